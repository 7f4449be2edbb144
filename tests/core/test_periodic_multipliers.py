"""Tests of Floquet multipliers that are zero, tiny or ill-conditioned."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import block_diag, expm
from scipy.sparse import csr_array

from angcore import (
    ConvergenceWarning,
    angular_value,
    dichotomy_spectrum,
    linearize_flow,
    periodic,
)
from angcore.models import rotation
from tests.systems import assert_periodic_orbit, frames, planted, turned


@pytest.mark.parametrize(
    "A",
    [
        [np.diag([3, 1 / 3])] * 16 + [np.diag([1 / 3, 3])] * 16 + [np.diag([2, 1])],
        [[[2, 1], [1, 1]]] * 30 + [[[1, -1], [-1, 2]]] * 30 + [[[2, 0], [0, 1]]],
    ],
)
def test_growth_that_is_undone_within_the_period_gives_a_warning(A):
    with pytest.warns(ConvergenceWarning, match="transient growth"):
        dichotomy_spectrum(periodic(A))
    with pytest.warns(ConvergenceWarning, match="transient growth"):
        assert len(periodic(A).multipliers) == 2


def test_singular_matrices_work_with_the_leading_directions_that_the_error_names():
    leslie = np.diag([0.5] * 4, -1)
    leslie[0, 1:3] = 1, 2
    system = periodic([csr_array(leslie), csr_array(2 * leslie)])
    assert system.multipliers == pytest.approx([2, 1j, -1j, 0, 0], abs=1e-12)
    with pytest.raises(ValueError, match=r"singular.*leading=3"):
        angular_value(system)
    with pytest.raises(ValueError, match=r"same modulus.*leading=3"):
        angular_value(system, leading=2)
    result = angular_value(system, leading=3)
    assert result.splitting == (1, 2)
    assert "lower bound" in repr(result)
    assert_periodic_orbit(system, result)


def test_a_stiff_cycle_works_with_leading():
    generator = block_diag([[0, -1], [1, 0]], -500)
    system = periodic(turned(expm(0.3 * generator)))
    assert angular_value(system, leading=2).value == pytest.approx(0.3)


def test_the_multipliers_of_a_narrow_stable_band_give_a_warning_and_say_so_in_print():
    def hill(t, x):  # its multipliers are i and -i
        return x[1], (100 * np.cos(2 * t) + 86.1125385285282) * x[0]

    system = periodic(linearize_flow(hill, [1, 0], 60, np.pi / 60))
    assert "corrupted" in repr(system)
    with pytest.warns(ConvergenceWarning, match="transient growth"):
        assert len(system.multipliers) == 2


def test_transient_growth_amplifies_the_declared_precision():
    stretch = turned(np.diag([3, 1 / 3]))
    A = [stretch] * 5 + [np.linalg.inv(stretch)] * 5 + [rotation(1)]
    assert periodic(A).multipliers == pytest.approx(np.exp([1j, -1j]))
    with pytest.warns(ConvergenceWarning, match="transient growth"):
        dichotomy_spectrum(periodic(SimpleNamespace(matrices=A, precision=5e-5)))


def test_a_zero_multiplier_that_round_off_makes_positive_is_no_bundle():
    A = np.triu(np.random.default_rng(0).uniform(0.05, 1, (151, 3, 3)) + np.diag([0, 3, 0]))
    A[0, 1, 1] = A[-1, 0, 0] = 0
    system = periodic(A / A.sum(axis=2, keepdims=True))
    assert system.multipliers == pytest.approx([1, 0, 0], abs=0, rel=1e-12)
    with pytest.raises(ValueError, match="leading=1"):
        angular_value(system)
    assert angular_value(system, leading=1).value == pytest.approx(0)
    with pytest.warns(ConvergenceWarning, match="multiplier is zero"):
        dichotomy_spectrum(system, leading=2)


def test_a_multiple_zero_is_not_split():
    matrix = turned(block_diag(1, 0.5, np.eye(2, k=1)))
    assert periodic(matrix).multipliers == pytest.approx([1, 0.5, 0, 0], abs=0, rel=1e-12)


def test_the_tiny_multipliers_of_a_graded_product_are_well_determined():
    rates = np.array([1, 0.1, 0.01, 0.001])
    S = frames(99, 4)
    S[-1] = S[0]
    system = periodic(planted(S, rates))
    assert system.multipliers == pytest.approx(rates**99, rel=1e-8, abs=0)
    assert dichotomy_spectrum(system).lyapunov_exponents == pytest.approx(np.log(rates))
