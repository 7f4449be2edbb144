"""Tests of the error bar of the angular value, against known limits."""

import re

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.signal import lfilter

from angcore import ConvergenceWarning, angular_spectrum, angular_value, autonomous_angular_value
from angcore.library._base.warning import collected_warnings
from angcore.library._numerics.averages import average, error_bar
from angcore.models import normal_form, repeated, rotation
from tests.systems import assert_attained, frames, turned
from tools.validation import coverage as cases


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "count", "width"),
    [
        (cases.henon_orbits, 40, 0.04),
        (cases.coin_tosses, 40, 0.006),
        (cases.normal_forms, 10, 0.01),
        (cases.random_rotations, 5, 0.08),
    ],
)
def test_error_bar_covers_the_limit_and_is_narrow(make, count, width):
    found = cases.of_values(make(count))
    assert found.covered >= 0.9
    assert found.warned == 0
    assert found.error < width


def test_error_bar_covers_the_limit_of_correlated_angles():
    noise = lfilter([0.004], [1, -0.98], np.random.default_rng(0).standard_normal((100, 2600)))
    runs = [cases.Case(rotation(0.8 + series[500:]), 0.8, [0, 0]) for series in noise]
    assert cases.of_values(runs).covered >= 0.9


@pytest.mark.parametrize(
    ("matrix", "limit"),
    [
        ([[1, 1], [0, 1]], 0),
        ([[1, 1e-3], [0, 1]], 0),
        (turned(np.eye(3) + np.eye(3, k=1)), 0),
        (normal_form(0.05, 0.001), 0.001),
        (normal_form(0.4, 0.0002), 0.0002),
    ],
)
def test_error_bar_covers_a_bias_of_order_one_over_m(matrix, limit):
    result = angular_value(repeated(matrix))
    assert abs(result.value - limit) <= result.error < 25 / 2000
    assert_attained(repeated(matrix), result)


def test_error_bar_vanishes_for_a_rotation_and_is_maximal_for_few_steps():
    assert angular_value(repeated(rotation(0.7))).error < 1e-11
    assert angular_value(repeated(rotation(0.7), 10)).error == np.pi / 2


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("distance", [1e-3, 3e-4, -1e-4, 1e-5, 1e-6, -1e-8])
@pytest.mark.parametrize(("p", "q"), [(1, 5), (1, 2), (3, 13)])
def test_error_bar_covers_the_limit_near_a_resonance(p, q, distance, weighted):
    matrix = turned(normal_form(1 / 7, np.pi * p / q + distance))
    with collected_warnings():
        result = angular_value(repeated(matrix), weighted=weighted)
    assert abs(result.value - autonomous_angular_value(matrix)) <= result.error


@pytest.mark.parametrize("beside", [np.empty((0, 0)), 3, 1])
def test_near_resonance_warning_gives_a_range_that_contains_the_limit(beside):
    matrix = turned(block_diag(normal_form(1 / 7, np.pi / 5 + 1e-5), beside))
    with pytest.warns(ConvergenceWarning, match="near a resonance") as caught:
        angular_value(repeated(matrix))
    low, high = re.search(r"between (\S+) and (\S+)\. ", str(caught[0].message)).groups()
    assert float(low) < 0.4389 < float(high) < 0.63


def test_error_bar_covers_the_limit_for_an_unresolved_gap():
    with pytest.warns(ConvergenceWarning, match="too narrow"):
        result = angular_value(repeated(turned(np.diag([1, -1 - 1e-8]))))
    assert result.value <= result.error


@pytest.mark.parametrize(
    "matrix",
    [
        normal_form(1 / 7, np.pi / 5),
        normal_form(0.02, np.pi / 3),
        np.diag([1, -1]),
        block_diag(rotation(0.3), rotation(1.0)),
        block_diag(normal_form(0.3, 0.4), normal_form(0.5, 1.0)),
    ],
)
def test_angular_value_does_not_warn_if_the_limit_depends_on_the_initial_subspace(matrix):
    result = angular_value(repeated(turned(matrix)))
    assert result.warnings == ()
    assert result.error < 0.03


@pytest.mark.parametrize("distance", [1e-5, 1e-8])
def test_error_bar_covers_the_limit_if_noise_hides_the_drift(distance):
    def seen_through_noise(matrix, steps):
        S = frames(steps, 2, amplitude=0.08)
        return S[1:] @ matrix @ np.linalg.inv(S[:-1])

    result = angular_value(seen_through_noise(normal_form(1 / 7, np.pi / 5 + distance), 2100))
    assert result.value - result.error < 0.43 < 0.62 < result.value
    assert angular_value(seen_through_noise(normal_form(1 / 7, 1 / 3), 2100)).error < 0.01


@pytest.mark.parametrize("spread", [0, 0.01])
def test_weighted_error_bar_is_at_most_the_plain_bar_plus_the_distance_of_the_means(spread):
    rng = np.random.default_rng(0)
    for _ in range(100):
        periods, phase, noise = rng.uniform([3, 0, 0], [60, 2 * np.pi, 0.05])
        angles = 0.5 + 0.3 * np.cos(np.linspace(0, 2 * np.pi * periods, 1000) + phase)
        angles += rng.normal(0, noise, 1000)
        mean, bar = average(angles, True), error_bar(angles, True, spread)
        bound = error_bar(angles, False, spread) + abs(mean - angles.mean())
        assert abs(mean - 0.5) <= bar <= bound + 1e-12


def test_weighted_error_bars_of_a_slow_rotation_are_bounded_by_the_unweighted_ones():
    A = repeated(normal_form(0.5, 0.02), 5000)
    plain, weighted = angular_value(A), angular_value(A, weighted=True)
    assert abs(weighted.value - 0.02) <= weighted.error
    assert weighted.error <= plain.error + abs(weighted.value - plain.value)
    plain, weighted = angular_spectrum(A), angular_spectrum(A, weighted=True)
    assert weighted.error <= plain.error + abs(weighted.intervals - plain.intervals).max()
