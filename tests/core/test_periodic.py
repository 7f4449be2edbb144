"""Tests of `periodic` on exact matrices, against independent Floquet computations."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from scipy.sparse import csr_array

import angcore
from angcore import (
    ConvergenceWarning,
    angular_value,
    autonomous_angular_value,
    dichotomy_spectrum,
    models,
    periodic,
    plots,
    principal_angle,
    spectral_bundles,
)
from angcore.models import coupled_rotations, normal_form, rotation
from tests.systems import (
    assert_periodic_orbit,
    carried,
    frames,
    mean_angle,
    planted,
    turned,
    two_masses,
)


def closed_frames(p, d, seed=0):
    S = frames(p, d, seed)
    S[-1] = S[0]
    return S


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
        assert abs(result.value - truth) <= result.error + 100 * np.finfo(float).eps < 1e-8
        assert_periodic_orbit(system, result)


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
        assert_periodic_orbit(system, result)


@pytest.mark.parametrize("rates", [[10, 1, 0.1], [1 + 1e-7, 1, 1e-3], [30, 1, 1 - 1e-7]])
def test_bundles_are_the_floquet_spaces_for_narrow_and_for_wide_gaps(rates):
    S = closed_frames(100, 3)
    system = periodic(planted(S, rates))
    bundles = spectral_bundles(system)
    error = 100 * np.finfo(float).eps * rates[0] / rates[-1]  # of the smallest rate, per step
    assert system.multipliers == pytest.approx(np.power(rates, 100.0), rel=100 * error, abs=0)
    assert bundles.spectrum.intervals == pytest.approx(np.outer(rates, [1, 1]), rel=error)
    # Round-off is relative to the largest rate, and turns a bundle by that error over the gap.
    tolerance = 100 * np.finfo(float).eps * rates[0] / abs(np.diff(rates)).min()
    for j, bundle in enumerate(bundles):
        assert principal_angle(bundle, S[:, :, [j]]).max() < tolerance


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


@pytest.mark.parametrize("size", [3, 5])
def test_a_large_jordan_block_gives_a_warning(size):
    with pytest.warns(ConvergenceWarning, match="defective"):
        assert angular_value(periodic(turned(np.eye(size) + np.eye(size, k=1)))).value < 0.01


def test_badly_scaled_coordinates_get_the_advice_to_rescale():
    with pytest.raises(ValueError, match="rescale them: use x /"):
        angular_value(periodic([[1, 1e9], [2e-9, 1.5]]))


def test_projectors_exist_at_every_time():
    bundles = spectral_bundles(periodic(planted(closed_frames(3, 2), [2, 1])))
    assert np.array_equal(bundles.projectors(100), bundles.projectors(1))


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
    assert result.outer == pytest.approx(0, abs=1e-12)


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


def test_bundles_are_refused_with_the_order_of_the_two_calls():
    with pytest.raises(ValueError, match=r"spectral_bundles\(periodic"):
        periodic(spectral_bundles(periodic(rotation(1))))


@pytest.mark.slow
def test_the_search_at_an_exact_resonance_does_not_depend_on_how_often_the_period_is_given():
    rng = np.random.default_rng(46)
    rng.integers(2, 6), rng.choice(6)  # these draws lead to a system with a narrow maximum
    A = [np.eye(4)[rng.permutation(4)] * rng.choice([-1, 1, 2, 0.5], 4) for _ in range(12)]
    result = angular_value(periodic(2 * A), 3)
    assert result.value == pytest.approx(5 * np.pi / 12, abs=1e-4)
