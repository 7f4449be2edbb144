"""Tests of `periodic` on matrices that lie near equal moduli, or near a resonance."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

import angcore
from angcore import (
    ConvergenceWarning,
    angular_value,
    dichotomy_spectrum,
    linearize_flow,
    models,
    periodic,
)
from angcore.library._base.warning import collected_warnings
from angcore.models import normal_form, rotation
from tests.systems import turned, two_masses

STIFFNESS = np.array([[9, -2], [-2, 1]])
UNDAMPED_VALUE = 0.8181  # for steps of 0.3; it is 0.7940 if the two modes are separated


def springs(K, damping=0.0):
    return np.block([[np.zeros((2, 2)), np.eye(2)], [-np.array(K), -damping * np.diag([1, 0])]])


def linear_flow(J, steps, method="DOP853"):
    options = {"method": method, "jacobian": lambda t, x: J}
    return linearize_flow(lambda t, x: J @ x, np.eye(len(J))[0], steps, 0.3, **options)


def declared(matrices, precision):
    return periodic(SimpleNamespace(matrices=matrices, precision=precision))


def test_moduli_that_agree_to_the_accuracy_of_the_matrices_form_one_bundle():
    matrix = turned(np.diag([2, 1, -1 - 1e-8]))
    assert dichotomy_spectrum(periodic(matrix)).dims == (1, 1, 1)
    assert dichotomy_spectrum(periodic(matrix.astype(np.float32))).dims == (1, 2)


@pytest.mark.parametrize(("method", "steps"), [("BDF", 40), ("RK45", 200)])
def test_the_error_of_an_integrator_counts_in_every_step(method, steps):
    system = periodic(linear_flow(springs(STIFFNESS), steps, method))
    assert dichotomy_spectrum(system).dims == dichotomy_spectrum(periodic(system)).dims == (4,)


@pytest.mark.slow
def test_an_integrated_structure_without_damping_has_the_value_for_equal_moduli():
    result = angular_value(periodic(linear_flow(springs(STIFFNESS), 10, "BDF")))
    assert result.value == pytest.approx(UNDAMPED_VALUE, abs=1e-4)


@pytest.mark.parametrize(
    ("matrices", "value"),
    [
        (lambda: linear_flow(springs(STIFFNESS), 10).matrices, UNDAMPED_VALUE),
        (lambda: expm(10 * springs([[2, -1], [-1, 1]])), 1.381),
    ],
)
def test_an_undeclared_error_that_splits_equal_moduli_is_covered(matrices, value):
    with collected_warnings() as messages:
        result = angular_value(periodic(matrices()))
    assert abs(result.value - value) < result.error + 5e-4  # the values are rounded
    assert result.splitting == (4,) or "precision" in messages[0]


def test_a_gap_in_doubt_gives_a_warning_until_the_precision_is_declared():
    matrix = np.diag([1, -1 - 1e-10])
    for analyse in (angular_value, angcore.angular_spectrum):
        with pytest.warns(ConvergenceWarning, match="Equal moduli.*precision"):
            assert analyse(periodic(matrix)).error == pytest.approx(np.pi / 2)
    assert angular_value(declared(matrix, 1e-15)).value == pytest.approx(0)
    assert angular_value(declared(matrix, 1e-9)).value == pytest.approx(np.pi / 2)
    with pytest.warns(ConvergenceWarning, match="Equal moduli"):
        angular_value(declared(matrix, 3e-11))


def test_a_gap_in_doubt_that_does_not_change_the_value_gives_no_warning():
    result = angular_value(periodic(block_diag(1, 1 + 1e-9, 2 * rotation(0.5))))
    assert abs(result.value - 0.5) < result.error < 1e-3


@pytest.mark.parametrize("given", [lambda J: expm(0.3 * J), lambda J: linear_flow(J, 10)])
def test_light_damping_is_resolved_without_a_warning(given):
    J = springs(STIFFNESS, damping=2.3e-7)
    assert 0.3 * np.ptp(np.linalg.eigvals(J).real) == pytest.approx(3e-8, rel=0.1)
    result = angular_value(periodic(given(J)))
    assert result.splitting == (2, 2)
    assert abs(result.value - 0.794029) < result.error + 1e-6 < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(("damping", "warns"), [(0.003, False), (0.03, True)])
def test_a_gap_within_the_declared_precision_is_covered_or_gives_a_warning(damping, warns):
    with collected_warnings() as messages:
        result = angular_value(declared(two_masses(damping), 5e-5))
    assert result.splitting == (4,)
    assert bool(messages) == warns
    assert messages or abs(result.value - 0.67454) < result.error  # the value without a damper


@pytest.mark.parametrize("offset", [1e-6, 1e-11])
def test_a_near_resonance_gives_a_warning_and_an_error_bar_that_covers_the_limit(offset):
    with pytest.warns(ConvergenceWarning, match="near a resonance"):
        result = angular_value(periodic(normal_form(1 / 7, np.pi / 5 + offset)))
    assert abs(result.value - 0.438884) < result.error


def test_a_resonance_within_the_declared_precision_is_covered():
    with pytest.warns(ConvergenceWarning, match="near a resonance.*precision"):
        result = angular_value(declared([[2.63, -5.1616], [1.0243, -1.63]], 5e-5))
    assert abs(result.value - np.pi / 3) < result.error


def test_a_resonance_in_float32_gives_no_warning():
    result = angular_value(periodic(turned(normal_form(1 / 7, np.pi / 5)).astype(np.float32)))
    assert abs(result.value - np.pi / 5) < result.error < 1e-3


def test_a_rounded_matrix_far_from_a_resonance_gives_no_warning():
    result = angular_value(declared(turned(normal_form(1 / 7, 1 / 3)).round(4), 5e-5))
    assert abs(result.value - 0.32106177) < result.error < 1e-3


def test_the_wide_error_bar_of_four_digits_needs_no_warning():
    A = expm(0.1 * np.random.default_rng(0).normal(size=(20, 3, 3)))
    result = angular_value(declared(A.round(4), 5e-4))
    assert 1e-3 < result.error < 0.1
    assert abs(result.value - angular_value(periodic(A)).value) < result.error


def test_rotations_with_two_digits_give_no_warning():
    run = SimpleNamespace(matrices=models.repeated(rotation(0.7), 200), precision=0.01)
    assert angular_value(run).value == pytest.approx(0.7)
    result = angular_value(declared(rotation(0.7), 0.01))
    assert abs(result.value - 0.7) < result.error < 0.05


def test_a_finite_run_in_float32_does_not_take_its_rounding_for_a_drift():
    matrix = expm(0.3 * springs(STIFFNESS)).astype(np.float32)
    result = angular_value(np.tile(matrix, (2100, 1, 1)))
    assert abs(result.value - UNDAMPED_VALUE) < result.error < 0.01
