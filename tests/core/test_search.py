"""Tests of the search over the Grassmannian, against exact orbits and brute force."""

import os
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from angcore import angular_spectrum, angular_speed, angular_value, models, spectral_bundles
from angcore.library._base.systems import as_system
from angcore.library._base.warning import collected_warnings
from angcore.library._decompose import decompose
from angcore.library._numerics.averages import averaging_weights
from angcore.library._numerics.search import optimiser
from angcore.library._numerics.search.budget import search_kinds
from angcore.library._numerics.search.objective import Objective, random_coordinates
from angcore.models import normal_form, repeated, rotation
from tests.kepler import best_periodic_means, kepler_flow
from tests.systems import assert_attained, frames, mean_angle, planted, scanned_means, turned


def in_random_frames(matrix, steps=300):
    S = frames(steps, len(matrix))
    return S[1:] @ matrix @ np.linalg.inv(S[:-1])


def squeezing(condition, d=2):
    """Return steps that contract by `condition` and expand again, so there is no spectral gap."""
    squeeze = np.diag([1 / condition, *[1] * (d - 1)])
    turn = turned(rotation(0.4, d))
    return np.array([squeeze, turn @ np.linalg.inv(squeeze)] * 150)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("A", "kind"),
    [
        (repeated(normal_form(0.1, 1.0), 300), (0,)),
        (squeezing(1e11), (0,)),
        (1e250 * squeezing(1e11, 3), (0, 0)),
        (repeated(models.coupled_rotations(), 900), (0, 1)),
        (in_random_frames(block_diag(3 * rotation(0.5), 1, 0.3 * rotation(0.9, 3))), (0, 1, 2, 2)),
        (in_random_frames(block_diag(*rotation(np.arange(6.0)))), (0, 0)),
    ],
)
def test_batched_objective_agrees_with_the_exact_orbits(A, kind, weighted):
    bundles = spectral_bundles(A)
    splitting = decompose(bundles, 1, None, None, False, 1e12, 1e9)[1].finest
    M = splitting.steps
    objective = Objective(splitting, kind, averaging_weights(M, weighted))
    times = np.linspace(0, M, 32).astype(int)
    coordinates = random_coordinates(splitting, kind, 32, np.random.default_rng(1))
    orbits = [objective.space(*point).orbit() for point in zip(times, coordinates, strict=True)]
    exact = [objective.weights @ orbit.angles for orbit in orbits]
    allowed = 5e-8 + 1e-16 * np.linalg.cond(A).max()  # the two round differently
    assert objective.evaluate(times, coordinates[None])[0] == pytest.approx(exact, abs=allowed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_search_finds_both_extrema_of_a_dense_scan_of_a_plane(seed):
    rho, phi = np.random.default_rng(seed).uniform([0.03, 0], [0.5, np.pi / 2])
    A = repeated(turned(normal_form(rho, phi), seed), 600)
    means = scanned_means(A)
    ((low, high),) = angular_spectrum(A, buffer=0).intervals
    assert low < means.min() + 1e-6
    assert high > means.max() - 1e-6


def test_search_on_the_papers_four_by_four_matrix_is_no_lower_than_in_version_0_1():
    A = repeated(models.coupled_rotations())
    for s, earlier in [(1, 1.3551044), (2, 1.1628306)]:
        result = angular_value(A, s)
        assert result.value > earlier - 2e-5
        assert_attained(A, result)


def test_search_finds_the_fastest_of_ten_rotations():
    A = repeated(turned(block_diag(*rotation(np.linspace(0.1, 1, 10)))), 100)
    assert angular_value(A).value == pytest.approx(1, abs=1e-7)


def test_search_with_a_small_budget_still_converges_for_the_best_kind():
    blocks = [
        turned(block_diag(*rotation([0.1, phi])), i) / 3**i
        for i, phi in enumerate([0.5, 0.9, 0.3, 0.7])
    ]
    A = repeated(block_diag(*blocks), 500)
    _, decomposition = decompose(as_system(A), 1, None, None, False, np.inf, np.inf)
    splitting = replace(decomposition.finest, operations=1e7)
    found = search_kinds(splitting, 1, averaging_weights(splitting.steps, False), np.inf)
    assert found[1,].space.orbit().angles.mean() == pytest.approx(0.9, abs=1e-8)


def test_search_is_independent_of_the_number_of_threads(monkeypatch):
    A = in_random_frames(block_diag(3 * rotation(0.5), rotation(0.9), rotation(0.3) / 3))
    results = []
    for cores in (1, 4):
        monkeypatch.setattr(os, "cpu_count", lambda cores=cores: cores)
        results.append(angular_value(A, 2))
    assert results[0].candidates == results[1].candidates
    assert np.array_equal(results[0].subspaces, results[1].subspaces)


def test_search_finds_a_line_of_intermediate_growth_in_a_merged_bundle():
    S = frames(1200, 3, amplitude=np.array([0.05, 0.4, 0.05]))
    pause = abs(np.arange(1200)[:, None] - 600) < 400
    result = angular_value(planted(S, np.where(pause, 1, [2, 1, 0.5])))
    assert result.splitting == (3,)
    assert result.value > mean_angle(S, [1], result.buffer) - 1e-6


def test_bfgs_step_is_that_of_the_dense_update_of_the_inverse_hessian():
    rng = np.random.default_rng(0)
    root = rng.standard_normal((5, 5))
    history = [(x, -root.T @ root @ x) for x in rng.standard_normal((4, 5))]  # a concave quadratic
    pairs = [(x1 - x0, g0 - g1) for (x0, g0), (x1, g1) in pairwise(history)]
    s, y = pairs[0]
    H = np.eye(5) * (s @ y) / (y @ y)
    for s, y in pairs:
        V = np.eye(5) - np.outer(y, s) / (s @ y)
        H = V.T @ H @ V + np.outer(s, s) / (s @ y)
    assert optimiser.bfgs_step(history) == pytest.approx(H @ history[-1][1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("e", "steps", "dt", "limit", "in_window"),
    [
        (0, 10_000, 0.05, 1.0917, 1.0920),
        (0.1, 10_000, 0.05, 1.1095, 1.1097),
        (0.3, 6000, 0.05, 1.1621, 1.1628),
        (0.6, 10_000, 0.01, 1.2845, 1.2503),
    ],
)
def test_search_finds_the_periodic_plane_of_a_kepler_orbit(e, steps, dt, limit, in_window):
    """The last window omits one of 16 pericentre passages, so its mean lies below the limit."""
    flow = kepler_flow(e, steps, dt)
    result = angular_speed(flow, 2)
    assert best_periodic_means(flow, result.buffer)[0] == pytest.approx(in_window, abs=1e-3)
    assert result.value == pytest.approx(in_window, abs=0.003)
    assert abs(result.value - limit) <= result.error


@pytest.mark.slow
def test_weighted_search_reaches_the_limit_of_an_eccentric_kepler_orbit():
    result = angular_speed(kepler_flow(0.6, 10_000, 0.01), 2, weighted=True)
    assert result.value == pytest.approx(1.2845, abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_search_is_no_lower_than_the_periodic_plane_of_a_random_kepler_orbit(seed):
    e, steps, dt = np.random.default_rng(seed).uniform([0, 800, 0.05], [0.7, 1600, 0.15])
    flow = kepler_flow(e, int(steps), dt)
    speed, angle = best_periodic_means(flow, 50)
    assert angular_speed(flow, 2, buffer=50).value > speed - 0.005
    result = angular_value(flow, 2, buffer=50)
    assert result.value / dt > angle - 0.005
    assert_attained(flow, result)


@pytest.mark.slow
def test_angular_spectrum_reaches_the_periodic_plane_of_a_kepler_orbit():
    flow = kepler_flow(0.3, 1200, 0.15)
    result = angular_spectrum(flow, 2)
    _, angle = best_periodic_means(flow, result.spectrum.buffer)
    assert result.intervals[0, 1] / flow.dt == pytest.approx(angle, abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_search_finds_a_plane_that_must_contain_the_direction_of_a_shear(seed):
    """The normal of a plane in R^3 evolves by the inverse transposes, and turns as the plane does.

    So the two systems have the same value, although the best line must avoid one direction and the
    best plane must contain one.
    """
    first, second = np.random.default_rng(seed).normal(0, 0.5, (2, 3, 3))
    phase = 0.13 * np.arange(1001)[:, None, None]
    S = expm(np.cos(phase) * first + np.sin(phase) * second)
    A = S[1:] @ block_diag([[1, 0.5], [0, 1]], 1) @ np.linalg.inv(S[:-1])
    with collected_warnings():
        planes, normals = angular_value(A, 2), angular_value(np.linalg.inv(A).mT)
    assert planes.value == pytest.approx(normals.value, abs=2e-4)
