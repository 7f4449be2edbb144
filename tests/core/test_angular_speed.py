"""Tests of `angular_speed`, the angular value of a flow per unit time."""

import pickle

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from angcore import (
    ConvergenceWarning,
    Linearization,
    angular_speed,
    angular_value,
    linearize_flow,
    models,
    periodic,
)
from tests.systems import turned


def block(w, rho, b=0.0):
    return np.array([[b, -w / rho], [rho * w, b]])


def linear_flow(J, dt, steps=2100):
    """Return the exact linearization of u' = J u."""
    matrices = models.repeated(expm(dt * J), steps)
    generators = models.repeated(J, steps + 1)
    return Linearization(np.zeros((steps + 1, len(J))), matrices, dt, generators=generators)


@pytest.mark.slow
@pytest.mark.parametrize("dt", [0.05, 0.7, 2.3])
@pytest.mark.parametrize(("w", "rho", "b"), [(1, 1 / 3, 0), (0.6, 0.2, -0.5)])
def test_angular_speed_of_an_ellipse_is_its_frequency_for_any_step(w, rho, b, dt):
    plain, weighted = (
        angular_speed(linear_flow(block(w, rho, b), dt), weighted=x) for x in (False, True)
    )
    assert abs(plain.value - w) <= plain.error < 0.2
    assert weighted.value == pytest.approx(w, abs=1e-4)
    assert weighted.weights @ weighted.rates == pytest.approx(weighted.value)


@pytest.mark.slow
def test_angular_speed_of_two_ellipses_matches_the_integral_over_both_phases():
    J = block_diag(block(1, 1 / 3), block(2**-0.5, 1 / 4, -0.5))
    t = np.linspace(0, np.pi, 1000, endpoint=False)
    first, second = (
        rho * w / (np.cos(t) ** 2 + rho**2 * np.sin(t) ** 2)
        for w, rho in [(1, 1 / 3), (2**-0.5, 1 / 4)]
    )
    assert np.maximum.outer(first, second).mean() == pytest.approx(1.269340, abs=2e-6)
    result = angular_speed(linear_flow(turned(J), 0.3, 6000), 2, weighted=True)
    assert result.value == pytest.approx(1.269340, abs=3e-4)


def test_angular_speed_maximises_the_rate_and_not_the_angle_per_step():
    flow = linear_flow(turned(block_diag(block(1, 1), block(2.9, 1))), 1.0, 300)
    assert angular_value(flow).value == pytest.approx(np.pi / 2)  # on a line between the planes
    with pytest.warns(
        ConvergenceWarning, match="commensurate with a period"
    ):  # constant rates may be aliased
        assert angular_speed(flow).value == pytest.approx(2.9, abs=1e-6)


@pytest.mark.slow
def test_angular_speed_of_the_lorenz_flow_matches_reference_values():
    given = {"jacobian": models.lorenz_jacobian, "args": (10.0, 28.0, 8 / 3), "transient": 200}
    flow = linearize_flow(models.lorenz_field, [1, 1, 20], 50_000, 0.1, **given)
    lines, planes = angular_speed(flow), angular_speed(flow, 2)
    assert list(lines.candidates.values()) == pytest.approx([7.56, 8.45, 4.21], abs=0.08)
    assert list(planes.candidates.values()) == pytest.approx([1.42, 7.14, 8.35], abs=0.08)
    assert "per unit time" in repr(pickle.loads(pickle.dumps(lines)))


@pytest.mark.slow
def test_angular_speed_of_a_forced_saddle_matches_the_exact_rates():
    """A saddle whose axes rotate by the angle sin(t) has the rate |cos(t)|, with mean 2 / pi."""

    def jacobian(t, x):
        T = models.rotation(np.sin(t))
        return np.cos(t) * block(1, 1) + T @ np.diag([1, -1]) @ T.T

    flow = linearize_flow(
        lambda t, x: jacobian(t, x) @ x, [0, 0], 500, 0.25, jacobian=jacobian, t0=1.0
    )
    result = angular_speed(flow, weighted=True)
    assert result.rates == pytest.approx(
        abs(np.cos(1 + 0.25 * np.arange(500)[result.buffer : -result.buffer])), abs=1e-7
    )
    assert result.value == pytest.approx(2 / np.pi, abs=2e-3)
    assert angular_value(flow, weighted=True).value / 0.25 == pytest.approx(result.value, abs=0.01)


@pytest.mark.parametrize("dt", [np.pi, 2 * np.pi, np.pi / 2, np.pi / 4, np.pi * (1 + 1e-5)])
def test_angular_speed_warns_of_aliasing(dt):
    with pytest.warns(ConvergenceWarning) as caught:
        result = angular_speed(linear_flow(block(1, 1 / 3), dt))
    assert "alias" in str(caught[-1].message)
    assert abs(result.value - 1) <= result.error


def test_angular_speed_error_bar_covers_slight_aliasing_without_a_warning():
    result = angular_speed(linear_flow(block(1, 1 / 3), np.pi / 7, 7100), buffer=50)
    assert 0.01 < result.value - 1 <= result.error < 0.03
    long_steps = linear_flow(block(1, 1 / 3), 12 * np.pi / 13)
    assert angular_speed(long_steps).value == pytest.approx(1, abs=1e-3)


def mathieu(a, q, steps):
    def jacobian(t, x):
        return np.array([[0, 1], [2 * q * np.cos(2 * t) - a, 0]])

    return periodic(linearize_flow(lambda t, x: jacobian(t, x) @ x, [1, 0], steps, np.pi / steps))


def test_error_bar_of_a_periodic_flow_covers_the_error_of_the_quadrature():
    """The reference is the mean rate at 3000 times and 801 phases of SciPy's Floquet solution."""
    coarse, fine = (angular_speed(mathieu(6.64, 3.68, steps)) for steps in (20, 200))
    assert 0.03 < abs(coarse.value - 2.18685) < coarse.error < 0.1
    assert abs(fine.value - 2.18685) < fine.error < 0.002


@pytest.mark.parametrize("steps", [1, 8])
def test_too_few_steps_in_a_period_get_only_the_advice_to_shorten_them(steps):
    with pytest.warns(ConvergenceWarning, match=r"too few steps. Use a shorter step than [^,]*$"):
        result = angular_speed(mathieu(6.64, 3.68, steps))
    assert abs(result.value - 2.18685) < result.error


def test_a_constant_flow_has_no_error_of_quadrature():
    J = block(1, 1 / 3)
    result = angular_speed(periodic(linearize_flow(lambda t, x: J @ x, [1, 0], 1, 0.7)))
    assert abs(result.value - 1) < result.error < 1e-4


def test_angular_speed_prints_the_significant_digits_of_a_small_value():
    assert "1.0000000e-05 +- " in repr(angular_speed(linear_flow(block(1e-5, 1), 3600, 200)))


def test_angular_speed_rejects_maps_and_invalid_options():
    for other in (models.henon(), models.henon().matrices):
        with pytest.raises(ValueError, match=r"linearize_flow.*angular_value"):
            angular_speed(other)
    for option in ("s", "max_candidates", "max_work", "max_memory"):
        with pytest.raises(ValueError, match=option):
            angular_speed(linear_flow(block(1, 1), 0.1), **{option: 0})


def test_angular_speed_is_exact_for_a_circle_and_within_its_error_bar_for_a_flat_ellipse():
    assert angular_speed(linear_flow(block(1, 1), 2.0, 300)).value == pytest.approx(1)
    result = angular_speed(linear_flow(block(1, 0.01), np.pi / 50, 1000))
    assert 1 < result.value - 1 <= result.error


def test_weighted_angular_speed_error_bar_is_bounded_by_the_unweighted_one():
    flow = linear_flow(np.array([[0.0, 1], [-4, 0]]), 0.01, 5000)
    plain, weighted = angular_speed(flow), angular_speed(flow, weighted=True)
    assert weighted.value == pytest.approx(2, abs=1e-4)
    assert weighted.error <= plain.error + abs(weighted.value - plain.value)
