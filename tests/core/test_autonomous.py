"""Tests of `autonomous_angular_value` against known values and the general algorithm."""

import re

import numpy as np
import pytest
from scipy.linalg import block_diag

from angcore import ConvergenceWarning, angular_value, autonomous_angular_value, periodic
from angcore.models import coupled_rotations, normal_form, repeated, rotation
from tests.systems import turned

JORDAN = np.eye(2) + np.eye(2, k=1)


@pytest.mark.parametrize("transform", [np.asarray, turned, lambda A: -1e200 * turned(A, 2)])
@pytest.mark.parametrize(
    ("matrix", "value"),
    [
        (np.diag([2, -0.5]), 0),
        (JORDAN, 0),
        (np.diag([1, -1]), np.pi / 2),
        (np.diag([1, -1 - 1e-9]), 0),
        (block_diag(JORDAN, -1), np.pi / 2),
        (rotation(0.7), 0.7),
        (rotation(2.5), np.pi - 2.5),
        (normal_form(0.05, 0.001), 0.001),
        (normal_form(1 / 7, 1 / 3), 0.32106177),
        (normal_form(1 / 7, np.pi / 5), np.pi / 5),
        (normal_form(1 / 7, 2 * np.pi / 5), 0.78365694),
        (normal_form(1e-3, np.pi / 2), np.pi / 2),
        (coupled_rotations(), 1.35500261),
    ],
)
def test_autonomous_value_matches_known_values(matrix, value, transform):
    assert autonomous_angular_value(transform(matrix)) == pytest.approx(value, abs=2e-8)


@pytest.mark.parametrize("matrix", [rotation(0.7, 3), block_diag(rotation(0.3), rotation(0.7))])
def test_autonomous_value_handles_more_than_two_eigenvalues_of_equal_modulus(matrix):
    assert autonomous_angular_value(turned(matrix)) == pytest.approx(0.7, abs=1e-7)


@pytest.mark.slow
def test_autonomous_value_warns_when_the_search_is_inaccurate():
    with pytest.warns(
        ConvergenceWarning, match="4 eigenvalues share one modulus|defective"
    ) as caught:
        value = autonomous_angular_value(np.kron(JORDAN, normal_form(0.2, 0.7)))
    error = float(re.search(r"\+- ([\d.]+\d)", str(caught[0].message))[1])
    assert abs(value - autonomous_angular_value(normal_form(0.2, 0.7))) <= error < value / 2


@pytest.mark.parametrize(
    "matrix", [turned(np.eye(6) + np.eye(6, k=1)), block_diag(JORDAN, -1.00005)]
)
def test_autonomous_value_warns_about_defective_eigenvalues(matrix):
    with pytest.warns(ConvergenceWarning, match="defective"):
        autonomous_angular_value(matrix)


@pytest.mark.parametrize("seed", range(3))
def test_autonomous_value_agrees_with_the_general_algorithm(seed):
    T = np.eye(4) + 0.4 * np.random.default_rng(seed).standard_normal((4, 4))
    matrix = T @ block_diag(2 * rotation(0.4 + seed), rotation(1.3)) @ np.linalg.inv(T)
    general = angular_value(repeated(matrix), weighted=True).value
    assert autonomous_angular_value(matrix) == pytest.approx(general, abs=2e-4)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.ones((2, 2)), "singular"),
        (np.zeros((2, 2)), "singular"),
        (np.ones((5, 2, 2)), "use angular_value"),
        (np.ones((2, 3)), r"\(2, 3\)"),
        (1j * np.eye(2), "complex"),
        ([[1, np.inf], [0, 1]], "infinity"),
    ],
)
def test_autonomous_value_rejects_an_invalid_matrix(matrix, message):
    with pytest.raises(ValueError, match=message):
        autonomous_angular_value(matrix)


def test_a_periodic_system_in_place_of_one_matrix_is_named_as_the_cause():
    system = periodic(rotation(0.3))
    with pytest.raises(ValueError, match=r"one matrix.*PeriodicSystem.*angular_value"):
        autonomous_angular_value(system)
    with pytest.raises(ValueError, match=r"one matrix.*PeriodicSystem.*np\.tile"):
        repeated(system)
