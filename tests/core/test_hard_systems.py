"""Simple systems with known values, on which a search or an error bar can easily go wrong."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from angcore import ConvergenceWarning, angular_value, linearize, models, principal_angle
from angcore.models import reflection, repeated, rotation
from tests.systems import assert_attained, planted, two_masses
from tools.validation import coverage
from tools.validation.known_values import known_system


def in_periodic_frames(B, T, steps):
    T = T[np.arange(steps + 1) % len(T)]
    return T[1:] @ B @ np.linalg.inv(T[:-1])


@pytest.mark.slow
def test_a_narrow_gap_inside_a_large_bundle_gives_a_warning_but_an_undamped_structure_does_not():
    with pytest.warns(ConvergenceWarning, match=r"too narrow.*angcore.periodic"):
        damped = angular_value(repeated(two_masses(0.001), 3000))
    assert abs(damped.value - 0.2409) < damped.error
    for dtype in (np.float64, np.float32):
        undamped = angular_value(repeated(two_masses(0), 3000).astype(dtype))
        assert abs(undamped.value - 0.6745) < undamped.error < 0.01


@pytest.mark.parametrize("weighted", [False, True])
def test_error_bar_covers_the_limit_of_a_slow_transient(weighted):
    """At its first period doubling, Hénon's map approaches its fixed point like 1 / sqrt(n)."""
    orbit = linearize(
        models.henon_map,
        [0, 0],
        10_000,
        jacobian=models.henon_jacobian,
        args=(0.3675, 0.3),
        transient=100,
    )
    result = angular_value(orbit, weighted=weighted)
    assert result.value < result.error < 0.07


@pytest.mark.parametrize("seed", range(10))
def test_a_turn_at_the_end_of_the_run_is_not_extrapolated(seed):
    """Under a shear, every line tends to the first axis, which the frames swing to and fro."""
    T = np.eye(2) + 0.25 * np.random.default_rng(seed).normal(size=(4, 2, 2))
    limit = principal_angle(T[..., :1], np.roll(T, 1, axis=0)[..., :1]).mean()
    result = angular_value(in_periodic_frames(np.array([[1, 1], [0, 1]]), T, 2100))
    assert abs(result.value - limit) < result.error < 0.02


@pytest.mark.parametrize("size", [2, 3, 4])
def test_weighted_error_bar_covers_the_limit_of_a_jordan_block(size):
    result = angular_value(repeated(np.eye(size) + np.eye(size, k=1)), weighted=True)
    assert result.value < result.error < 0.04


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_search_finds_a_summit_on_a_plateau(seed):
    mirror = reflection(np.random.default_rng(seed).uniform(0, np.pi))
    A = repeated(block_diag(2 * rotation(1.5), mirror), 300)
    assert angular_value(A, 2).value == pytest.approx(np.pi / 2, abs=1e-6)


def test_search_finds_a_line_that_changes_its_bundle_where_the_weights_are_large():
    n = np.arange(2001)
    swing = 0.3 * (-1) ** n
    S = np.tile(np.eye(4), (2001, 1, 1))
    S[:1000, 1:3, 1] = np.column_stack([np.cos(swing), np.sin(swing)])[:1000]
    S[1000:, [0, 3], 0] = np.column_stack([np.cos(swing), np.sin(swing)])[1000:]
    result = angular_value(planted(S, [4, 1 / 4, 1, 1 / 2]), finite_time=True, weighted=True)
    assert result.value > 0.6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_search_follows_a_ridge_as_high_as_a_dense_scan_of_the_sphere(seed):
    rng = np.random.default_rng(seed)
    T = np.eye(3) + 0.25 * rng.normal(size=(4, 3, 3))
    B = np.diag([-1, 1, 1])
    lines = np.array([T[0], T[1] @ B, T[2], T[3] @ B]) @ rng.normal(size=(3, 50_000))
    lines /= np.linalg.norm(lines, axis=1, keepdims=True)
    scan = np.arccos(abs(np.sum(lines * np.roll(lines, 1, axis=0), axis=1))).mean(axis=0)
    assert angular_value(in_periodic_frames(B, T, 2100)).value > scan.max() - 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("steps", [2100, 10_100])
def test_search_finds_the_invariant_plane_of_a_turning_shear_in_a_run_of_any_length(steps):
    A = repeated(np.kron([[1, 1], [0, 1]], rotation(1.4)), steps)
    result = angular_value(A, 2)
    assert result.value > 1.4 - 1e-6
    assert_attained(A, result)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_search_finds_the_invariant_planes_of_a_shear_of_rank_two(seed):
    rng = np.random.default_rng(seed)
    T = np.eye(4) + 0.25 * rng.normal(size=(2, 4, 4))
    N = np.diag([1, 0.5], k=2)
    x = rng.normal(size=(5000, 4, 1))
    planes = np.dstack([x, N @ x])
    attained = principal_angle(T[0] @ planes, T[1] @ planes).max()
    assert angular_value(in_periodic_frames(np.eye(4) + N, T, 6100), 2).value > attained - 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))  # make coverage runs more
def test_search_reaches_the_known_value_of_a_random_system_and_of_its_dual(seed):
    """The orthogonal complement of a subspace turns as it does, under the inverse transposes."""
    A, s, attained = known_system(seed, 700)  # this leaves whole periods between the buffers
    result, dual = angular_value(A, s), angular_value(np.linalg.inv(A).mT, 4 - s)
    assert min(result.value, dual.value) > attained - 1e-3
    assert abs(result.value - dual.value) < min(result.error, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_search_is_unaffected_by_a_faster_bundle_that_is_taken_whole(seed):
    A, s, attained = known_system(seed, 700)
    result = angular_value([block_diag(3, matrix) for matrix in A], s + 1)
    assert result.candidates[0, *[1] * s] > attained - 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("weighted", [False, True])
def test_error_bar_covers_the_limit_of_random_lightly_damped_structures(weighted):
    assert coverage.of_values(coverage.damped_structures(6), weighted).covered == 1
