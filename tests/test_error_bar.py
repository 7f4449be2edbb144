import numpy as np
import pytest
from scipy.signal import lfilter

from angcore import angular_value
from angcore.models import normal_form, repeated, rotation
from measure import coverage as cases

from .systems import assert_witness, turned


@pytest.mark.parametrize(
    ("make", "count", "width"),
    [
        (cases.henon_orbits, 200, 0.04),
        (cases.coin_tosses, 200, 0.006),
        (cases.normal_forms, 10, 0.01),
        (cases.random_rotations, 5, 0.08),
    ],
)
def test_it_covers_the_limit_and_is_not_vacuous(make, count, width):
    share, median, _ = cases.coverage(make(count))
    assert share >= 0.9
    assert median < width


def test_it_allows_for_correlation():
    noise = lfilter([0.004], [1, -0.98], np.random.default_rng(0).standard_normal((100, 2600)))
    share, _, _ = cases.coverage([(rotation(0.8 + series[500:]), 0.8) for series in noise])
    assert share >= 0.9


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
def test_it_covers_a_bias_of_order_one_over_m(matrix, limit):
    result = angular_value(repeated(matrix))
    assert abs(result.value - limit) <= result.error < 25 / 2000
    assert_witness(repeated(matrix), result)


def test_it_vanishes_for_an_exact_value_and_gives_up_on_a_few_steps():
    assert angular_value(repeated(rotation(0.7))).error < 1e-11
    assert angular_value(repeated(rotation(0.7), 10)).error == np.pi / 2
