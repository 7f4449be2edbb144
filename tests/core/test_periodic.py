"""Tests of `periodic` against independent Floquet computations, and on known orbits."""

import pickle
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag, expm
from scipy.sparse import csr_array
from scipy.special import ellipk

import angcore
from angcore import (
    ConvergenceWarning,
    angular_speed,
    angular_value,
    autonomous_angular_value,
    dichotomy_spectrum,
    linearize,
    linearize_flow,
    models,
    periodic,
    plots,
    principal_angle,
    spectral_bundles,
)
from angcore.library._base.warning import collected_warnings
from angcore.models import coupled_rotations, normal_form, rotation
from tests.systems import frames, mean_angle, planted, turned, two_masses


def closed_frames(p, d, seed=0):
    S = frames(p, d, seed)
    S[-1] = S[0]
    return S


def carried(A, X):
    """Return the images of the columns of X at the times 0, ..., p."""
    path = [X]
    for matrix in A:
        path.append(matrix @ path[-1])
    return np.array(path)


def assert_orbit(system, result):
    V = result.subspaces
    A = system.matrices[np.arange(len(V) - 1) % len(system.matrices)]
    assert principal_angle(A @ V[:-1], V[1:]).max() < 1e-8
    assert result.weights @ result.angles == pytest.approx(result.value, abs=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_real_multipliers_give_the_exact_value_in_every_dimension(seed):
    rng = np.random.default_rng(seed)
    d, p = rng.integers(2, 7), rng.integers(1, 30)
    rates = np.exp(-np.cumsum(10 ** rng.uniform(-4, 0.3, d))) * rng.choice([-1, 1], d)
    S = closed_frames(p, d, seed)
    system = periodic(planted(S, rates))
    assert system.multipliers == pytest.approx(rates**p, rel=1e-9, abs=0)
    for s in range(1, d + 1):
        result = angular_value(system, s)
        truth = max(mean_angle(S, columns, 0) for columns in combinations(range(d), s))
        assert abs(result.value - truth) <= result.error + 1e-15 < 1e-8
        assert result.value == pytest.approx(truth, abs=1e-9)
        assert_orbit(system, result)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_random_matrices_agree_with_a_quadrature_over_the_floquet_spaces(seed):
    """Without a resonance, the lines in a pair are equidistributed in the eigenvector's phase."""
    rng = np.random.default_rng(seed)
    d, p = rng.integers(2, 6), rng.integers(1, 6)
    A = np.linalg.qr(rng.normal(size=(p, d, d))).Q + 0.3 * rng.normal(size=(p, d, d)) / d**0.5
    multipliers, vectors = np.linalg.eig(carried(A, np.eye(d))[-1])
    order = np.lexsort([-multipliers.imag, -abs(multipliers)])
    system = periodic(A)
    assert system.multipliers == pytest.approx(multipliers[order])

    Z = carried(A, vectors[:, [j for j in order if multipliers[j].imag >= 0]])
    for s in range(1, d):
        result = angular_value(system, s)
        means = []
        for kind in result.candidates:
            count = 4001 if s == 1 else 61
            lines = [i for i in set(kind) if kind.count(i) == 1 and Z[0, :, i].imag.any()]
            grid = np.meshgrid(*[np.pi * np.arange(count) / count] * len(lines))
            phases = np.zeros((count ** len(lines), s))
            for column, i in enumerate(kind):
                phases[:, column] = np.pi / 2 * kind[:column].count(i)
                if i in lines:
                    phases[:, column] = grid[lines.index(i)].ravel()
            V = (Z[:, :, list(kind)] * np.exp(1j * phases)[:, None, None]).real
            means.append(principal_angle(V[:, :-1], V[:, 1:]).mean())
        quadrature_error = 1e-6 if s == 1 else 1e-4
        assert abs(result.value - max(means)) < result.error + quadrature_error
        assert result.error < 1e-3
        assert_orbit(system, result)


@pytest.mark.parametrize("rates", [[10, 1, 0.1], [1 + 1e-7, 1, 1e-3], [30, 1, 1 - 1e-7]])
def test_bundles_are_the_floquet_spaces_for_narrow_and_for_wide_gaps(rates):
    S = closed_frames(100, 3)
    system = periodic(planted(S, rates))
    bundles = spectral_bundles(system)
    assert system.multipliers == pytest.approx(np.power(rates, 100.0), rel=1e-10, abs=0)
    assert bundles.spectrum.intervals == pytest.approx(np.outer(rates, [1, 1]), rel=1e-13)
    for j, bundle in enumerate(bundles):
        assert principal_angle(bundle, S[:, :, [j]]).max() < 1e-9


def test_multipliers_that_agree_to_the_accuracy_of_the_matrices_form_one_bundle():
    matrix = turned(np.diag([2, 1, -1 - 1e-8]))
    assert dichotomy_spectrum(periodic(matrix)).dims == (1, 1, 1)
    assert dichotomy_spectrum(periodic(matrix.astype(np.float32))).dims == (1, 2)


@pytest.mark.slow
@pytest.mark.parametrize("damping", [0.003, 0.01, 0.03, 0.3])
def test_a_gap_within_the_declared_precision_is_covered_or_gives_a_warning(damping):
    system = periodic(SimpleNamespace(matrices=two_masses(damping), precision=5e-5))
    with collected_warnings() as messages:
        result = angular_value(system)
    assert result.splitting == (4,)
    assert bool(messages) == (damping > 0.005)
    assert messages or abs(result.value - 0.67454) < result.error  # the value without a damper


def test_multipliers_beyond_floating_point_leave_the_exponents_right():
    system = periodic(np.tile(turned(np.diag([1e3, 1e-3])), (200, 1, 1)))
    assert list(system.multipliers) == [np.inf, 0]
    assert dichotomy_spectrum(system).lyapunov_exponents == pytest.approx(np.log([1e3, 1e-3]))


@pytest.mark.parametrize(
    ("matrix", "value"),
    [
        (normal_form(1 / 7, 1 / 3), 0.32106177),
        (coupled_rotations(), 1.35500261),
        (normal_form(1 / 7, np.pi / 5), np.pi / 5),
        (normal_form(1 / 7, np.pi / 5 + 1e-3), 0.43913510),
        (np.diag([1, -1]), np.pi / 2),
        (two_masses(0.001), 0.24090030),
    ],
)
def test_constant_matrices_have_the_values_of_the_schur_method(matrix, value):
    assert autonomous_angular_value(matrix) == pytest.approx(value, abs=1e-7)
    result = angular_value(periodic(matrix))
    assert abs(result.value - value) < min(result.error + 1e-7, 2e-5)


@pytest.mark.parametrize("offset", [1e-6, 1e-11])
def test_a_near_resonance_gives_a_warning_and_an_error_bar_that_covers_the_limit(offset):
    with pytest.warns(ConvergenceWarning, match="near a resonance"):
        result = angular_value(periodic(normal_form(1 / 7, np.pi / 5 + offset)))
    assert abs(result.value - 0.438884) < result.error


@pytest.mark.parametrize("size", [3, 5])
def test_a_large_jordan_block_gives_a_warning(size):
    with pytest.warns(ConvergenceWarning, match="defective"):
        assert angular_value(periodic(turned(np.eye(size) + np.eye(size, k=1)))).value < 0.01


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


def test_badly_scaled_coordinates_get_the_advice_to_rescale():
    with pytest.raises(ValueError, match="rescale them: use x /"):
        angular_value(periodic([[1, 1e9], [2e-9, 1.5]]))


def test_projectors_exist_at_every_time():
    bundles = spectral_bundles(periodic(planted(closed_frames(3, 2), [2, 1])))
    assert np.array_equal(bundles.projectors(100), bundles.projectors(1))


def mathieu(a):
    return lambda t, x: (x[1], -(a - 0.4 * np.cos(2 * t)) * x[0])


def van_der_pol(t, x):
    return x[1], (1 - x[0] ** 2) * x[1] - x[0]


CYCLE = [2.00861986087484, 0], 6.6632868593231  # a point on van der Pol's cycle, and its period


def test_lines_of_mathieus_equation_turn_by_its_characteristic_exponent():
    unstable = periodic(linearize_flow(mathieu(1), [1, 0], 40, np.pi / 40))
    assert angular_value(unstable).value == pytest.approx(np.pi / 40, abs=1e-9)
    assert angular_speed(unstable).value == pytest.approx(1, abs=1e-8)
    assert angular_value(periodic(carried(unstable.matrices, np.eye(2))[-1])).value < 1e-12

    stable = periodic(linearize_flow(mathieu(0.5), [1, 0], 40, np.pi / 40))
    half_trace = solve_ivp(mathieu(0.5), [0, np.pi], [1, 0], rtol=1e-11, atol=1e-12).y[0, -1]
    result = angular_speed(stable)
    assert abs(result.value - np.arccos(half_trace) / np.pi) < result.error < 2e-3


@pytest.mark.parametrize("steps", [40, 150])
def test_van_der_pols_cycle_has_the_known_multiplier_and_an_honest_speed(steps):
    x0, period = CYCLE
    orbit = linearize_flow(van_der_pol, x0, steps, period / steps)
    system = periodic(orbit)
    assert system.multipliers == pytest.approx([1, 8.59695e-4], rel=1e-6)
    tangents = np.transpose(van_der_pol(0, orbit.orbit.T))[..., None]
    assert angular_value(system).candidates[0,] == pytest.approx(mean_angle(tangents, [0], 0))

    fine = angular_value(periodic(linearize_flow(van_der_pol, x0, 1000, period / 1000)))
    speed = angular_speed(system)
    assert abs(speed.value - fine.value * 1000 / period) < speed.error < 0.01


def test_a_pendulums_double_multiplier_forms_one_bundle():
    period = 4 * ellipk(np.sin(1) ** 2)
    orbit = linearize_flow(lambda t, x: (x[1], -np.sin(x[0])), [2, 0], 40, period / 40)
    result = angular_value(periodic(orbit))
    assert result.splitting == (2,)
    assert abs(result.value - 2 * np.pi / 40) < result.error < 1e-3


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


def test_singular_matrices_work_with_the_leading_directions_that_the_error_names():
    leslie = np.diag([0.5] * 4, -1)
    leslie[0, 1:3] = 1, 2
    system = periodic([csr_array(leslie), csr_array(2 * leslie)])
    assert system.multipliers == pytest.approx([2, 1j, -1j, 0, 0], abs=1e-6)
    with pytest.raises(ValueError, match=r"singular.*leading=3"):
        angular_value(system)
    with pytest.raises(ValueError, match=r"same modulus.*leading=3"):
        angular_value(system, leading=2)
    result = angular_value(system, leading=3)
    assert result.splitting == (1, 2)
    assert "lower bound" in repr(result)
    assert_orbit(system, result)


def test_a_stiff_cycle_works_with_leading():
    generator = block_diag([[0, -1], [1, 0]], -500)
    system = periodic(turned(expm(0.3 * generator)))
    assert angular_value(system, leading=2).value == pytest.approx(0.3)


def test_every_analysis_accepts_a_periodic_system_and_its_bundles():
    system = pickle.loads(pickle.dumps(periodic(csr_array(coupled_rotations()))))
    bundles = pickle.loads(pickle.dumps(spectral_bundles(system)))
    result = angular_value(bundles)
    assert result.value == angular_value(system).value
    assert result.spectrum.local_exponents.mean(axis=0) == pytest.approx(np.log([1.2, 1.2, 1, 1]))
    ranges = angcore.angular_spectrum(system)
    assert ranges.intervals.ravel() == pytest.approx([1.355003] * 2 + [0.5] * 2, abs=1e-5)
    assert angcore.angular_variants(bundles, samples=8).outer == pytest.approx(1.355, abs=0.005)
    assert angcore.trace_space(system, [1, 0, 0, 0]).shape == (4, 1)
    grid = angcore.angular_map(lambda phi, r: periodic(r * rotation(phi)), [0.1, 0.2], [3])
    assert grid.values[0] == pytest.approx([0.1, 0.2])
    assert grid.exponents == pytest.approx(np.log(3))
    assert len(repr(system).splitlines()) == 6
    for each in (result, angular_value(periodic(np.diag([2, 1])))):
        for plot in (plots.plot_spectrum, plots.plot_candidates, plots.plot_running_average):
            plot(each)


def test_inner_values_warn_of_a_gap_that_their_window_cannot_see():
    with pytest.warns(ConvergenceWarning, match="inner values may be transients"):
        result = angcore.angular_variants(periodic(turned(np.diag([1, -1 - 1e-7]))), samples=8)
    assert result.outer == pytest.approx(0, abs=1e-8)


@pytest.mark.slow
def test_an_undamped_structure_has_one_bundle_and_a_narrow_error_bar():
    result = angular_value(periodic(two_masses(0)))
    long_run = angular_value(models.repeated(two_masses(0), 10_000), weighted=True)
    assert result.splitting == (4,)
    assert abs(result.value - long_run.value) < long_run.error
    assert result.error < 1e-3


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (angular_value, {"buffer": 5}),
        (angular_value, {"finite_time": True}),
        (dichotomy_spectrum, {"window": 5}),
        (dichotomy_spectrum, {"frame": "identity"}),
        (spectral_bundles, {"method": "lstsq"}),
    ],
)
def test_options_for_a_finite_run_are_refused(function, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}= applies to a finite run"):
        function(periodic(rotation(1)), **options)


@pytest.mark.parametrize(
    ("A", "message"),
    [(np.ones((2, 3)), "square"), ([[np.nan]], "NaN"), (1j * np.eye(2), "complex"), (3, "square")],
)
def test_an_invalid_matrix_is_refused(A, message):
    with pytest.raises(ValueError, match=message):
        periodic(A)
