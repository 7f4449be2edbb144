"""Tests of `periodic` on one period of an orbit, and of the check that it closes."""

from itertools import combinations

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import ellipk

from angcore import (
    ConvergenceWarning,
    angular_speed,
    angular_value,
    linearize,
    linearize_flow,
    models,
    periodic,
)
from angcore.library._base.warning import collected_warnings
from tests.systems import (
    carried,
    mean_angle,
)


def mathieu(a):
    return lambda t, x: (x[1], -(a - 0.4 * np.cos(2 * t)) * x[0])


def van_der_pol(t, x):
    return x[1], (1 - x[0] ** 2) * x[1] - x[0]


def van_der_pol_jacobian(t, x):
    return [0, 1], [-2 * x[0] * x[1] - 1, 1 - x[0] ** 2]


CYCLE = [2.00861986087484, 0], 6.6632868593231  # a point on van der Pol's cycle, and its period
CYCLE_SPEED = 1.08916  # the mean rate of its tangent, by SciPy's solve_ivp


def test_lines_of_mathieus_equation_turn_by_its_characteristic_exponent():
    unstable = periodic(linearize_flow(mathieu(1), [1, 0], 40, np.pi / 40))
    assert angular_value(unstable).value == pytest.approx(np.pi / 40, abs=1e-9)
    assert angular_speed(unstable).value == pytest.approx(1, abs=1e-8)
    assert angular_value(periodic(carried(unstable.matrices, np.eye(2))[-1])).value < 1e-12

    stable = periodic(linearize_flow(mathieu(0.5), [1, 0], 40, np.pi / 40))
    half_trace = solve_ivp(mathieu(0.5), [0, np.pi], [1, 0], rtol=1e-11, atol=1e-12).y[0, -1]
    result = angular_speed(stable)
    assert abs(result.value - np.arccos(half_trace) / np.pi) < result.error < 2e-3


def test_van_der_pols_cycle_has_the_known_multiplier_and_an_honest_speed():
    x0, period = CYCLE
    orbit = linearize_flow(van_der_pol, x0, 40, period / 40)
    system = periodic(orbit)
    assert system.multipliers == pytest.approx([1, 8.59695e-4], rel=1e-6)
    tangents = np.transpose(van_der_pol(0, orbit.orbit.T))[..., None]
    assert angular_value(system).candidates[0,] == pytest.approx(mean_angle(tangents, [0], 0))

    speed = angular_speed(system)
    assert abs(speed.value - CYCLE_SPEED) < speed.error < 0.01


def test_a_finer_step_narrows_the_error_bar_of_a_cycle_that_barely_closes():
    errors = []
    for steps in (40, 400):
        options = {"jacobian": van_der_pol_jacobian, "max_step": np.inf}
        orbit = linearize_flow(van_der_pol, [2.0086, 0], steps, 6.6633 / steps, **options)
        speed = angular_speed(periodic(orbit))
        assert abs(speed.value - CYCLE_SPEED) < speed.error
        errors.append(speed.error)
    assert errors[1] < errors[0] < 0.01


@pytest.mark.parametrize(("amplitude", "period"), [(2, 4 * ellipk(np.sin(1) ** 2)), (1, 6.6999757)])
def test_a_pendulums_double_multiplier_forms_one_bundle(amplitude, period):
    orbit = linearize_flow(lambda t, x: (x[1], -np.sin(x[0])), [amplitude, 0], 40, period / 40)
    system = periodic(orbit)
    assert system.multipliers == pytest.approx([1, 1], abs=1e-3)
    assert repr(system).count("uncertain") == 2
    result = angular_value(system)
    assert result.splitting == (2,)
    assert abs(result.value - np.pi / 20) < result.error < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_both_orbits_of_the_oscillators_agree_with_their_monodromy_matrices(sign):
    lam, p, steps = 0.26, 0.55, 40
    half_period = np.pi / (p if sign > 0 else np.sqrt(p**2 - 4 * lam**2))  # that of the Jacobian
    orbit = linearize_flow(
        models.oscillator_field,
        [1, 0, sign, 0],
        steps,
        half_period / steps,
        jacobian=models.oscillator_jacobian,
        args=(lam, p),
        transient=10 * steps,
    )
    system = periodic(orbit)
    multipliers, vectors = np.linalg.eig(carried(orbit.matrices, np.eye(4))[-1])
    assert sorted(system.multipliers) == pytest.approx(sorted(multipliers), rel=1e-5, abs=0)
    assert abs(system.multipliers + 1).min() < 1e-7  # the velocity has changed its sign
    S = carried(orbit.matrices, vectors.real)
    for s in (1, 2, 3):
        truth = max(mean_angle(S, columns, 0) for columns in combinations(range(4), s))
        assert angular_value(system, s).value == pytest.approx(truth, abs=1e-7)


def test_an_orbit_that_does_not_close_gives_a_warning():
    with pytest.warns(ConvergenceWarning, match="does not close"):
        periodic(linearize_flow(van_der_pol, CYCLE[0], 20, 0.33))
    with pytest.warns(ConvergenceWarning, match="does not close"):
        periodic(linearize_flow(mathieu(1), [0, 0], 20, 0.15))
    with pytest.warns(ConvergenceWarning, match="does not close"):
        periodic(models.henon(5))
    with pytest.warns(ConvergenceWarning, match="does not close"):
        periodic(linearize(lambda n, x: (3.9 * x[0] * (1 - x[0]), x[1] / 2 + 5e4), [0.2, 1e5], 3))


def test_an_open_orbit_with_periodic_matrices_gives_no_warning():
    def rotor(t, x):
        return 1.0, np.cos(x[0]) * x[1]

    assert periodic(linearize_flow(rotor, [0, 0], 8, np.pi / 4)).multipliers == pytest.approx(
        [1, 1]
    )
    seasons = linearize(lambda n, x: (2 + (-1) ** n * 0.5) * x, 1.0, 2)
    assert periodic(seasons).multipliers == pytest.approx([3.75])
    circle = linearize(lambda n, x: x + np.pi + 0.1 * np.sin(x), 0.0, 2)
    assert periodic(circle).multipliers == pytest.approx([0.99])


@pytest.mark.parametrize("exponent", [1, 1.5])
def test_an_open_orbit_whose_jacobian_returns_to_a_constant_gives_a_warning(exponent):
    def clearance(t, x):
        contact = 4 * max(x[0] - 0.5, 0) ** exponent
        return x[1], np.cos(1.3 * t) - 0.1 * x[1] - x[0] - contact

    with collected_warnings() as messages:
        angular_value(periodic(linearize_flow(clearance, [0, 0], 50, 2 * np.pi / 1.3 / 50)))
    assert any("does not close" in message for message in messages)


def test_a_forced_linear_equation_with_smooth_coefficients_need_not_close():
    def forced(t, x):
        return x[1], mathieu(1)(t, x)[1] + 1

    free, driven = (linearize_flow(g, [1, 0], 20, np.pi / 20) for g in (mathieu(1), forced))
    assert periodic(driven).multipliers == pytest.approx(periodic(free).multipliers)


def test_a_square_wave_may_switch_where_the_period_ends():
    def meissner(t, x):
        return x[1], -(4 if t % 2 < 1 else 1) * x[0]

    monodromy = expm(np.array([[0, 1], [-1, 0]])) @ expm(np.array([[0, 1], [-4, 0]]))
    system = periodic(linearize_flow(meissner, [1, 0], 10, 0.2))
    assert system.multipliers.sum() == pytest.approx(np.trace(monodromy))
    assert angular_value(system).error < 1e-6
