"""The paper's algorithm against known answers, and the library against the paper's algorithm."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import block_diag, subspace_angles

import angcore
from angcore import models, principal_angle, reference
from angcore.paper import algorithm, indexing

from ..systems import frames, planted


def test_reference_keeps_its_earlier_import_path():
    assert algorithm is reference


def test_core_takes_a_linearization_for_its_matrices():
    henon = models.henon(120)
    run = reference.run(henon.matrices, 10)
    assert reference.run(henon, 10).candidates(1) == run.candidates(1)
    intervals, dims = reference.dichotomy_spectrum(henon, 50)
    bundles = reference.spectral_bundles(henon, intervals, dims, 10, np.random.default_rng(0))
    assert np.array_equal(bundles, run.bundles())
    assert reference.candidates(henon, bundles, 10, s=1) == run.candidates(1)


@pytest.mark.parametrize(("steps", "message"), [(40, "repeat its period"), (101, "1 <= H")])
def test_core_refuses_too_few_matrices(steps, message):
    with pytest.raises(ValueError, match=message):
        reference.run(angcore.periodic(models.rotation(np.linspace(0, 1, steps))), buffer=50)


@pytest.mark.parametrize("s", [1, 2])
def test_angles_of_single_steps_are_the_principal_angles(s):
    V = np.random.default_rng(0).standard_normal((9, 4, s))
    expected = [subspace_angles(P, Q).max() for P, Q in pairwise(V)]
    assert reference.angles(V) == pytest.approx(expected, abs=1e-12)


def test_bohl_exponents_are_the_extreme_means_over_the_window():
    A = np.array([np.diag([a, 10.0]) for a in (1, 4, 1, 1 / 9, 1)])
    assert reference.bohl_exponents(A, 2) == pytest.approx(np.array([[1 / 3, 2], [10, 10]]))


def test_dichotomy_spectrum_sorts_intervals_and_merges_overlapping_ones():
    A = np.array([np.diag([1, 8, 2, 0.5]), np.diag([3, 9, 5, 0.5])])
    intervals, dims = reference.dichotomy_spectrum(A, 1)
    assert intervals == pytest.approx(np.array([[8, 9], [1, 5], [0.5, 0.5]]))
    assert dims == [1, 2, 1]


def test_dichotomy_spectrum_merges_intervals_separated_only_by_round_off():
    assert reference.dichotomy_spectrum(models.toy_model(0.5, steps=200), 100)[1] == [1, 2]


def test_least_squares_agrees_with_the_dense_pseudoinverse():
    N, d = 12, 3
    B = np.random.default_rng(0).standard_normal((N, d, d))
    equations = np.eye(N * d, (N + 1) * d, k=d)
    equations[:, :-d] -= block_diag(*B)
    solutions = np.linalg.pinv(equations).reshape(N + 1, d, N, d)
    before, after = reference.least_squares(B)
    for k in range(N):
        assert before[k] == pytest.approx(solutions[k, :, k], abs=1e-12)
        assert after[k] == pytest.approx(solutions[k + 1, :, k], abs=1e-12)


def impulse_response(A, gamma, j, impulse):
    """The least-norm solution of one system of (4.2), densely. Time counts from A[0]."""
    N, d, _ = A.shape
    equations = np.eye(N * d, (N + 1) * d, k=d)
    equations[:, :-d] -= block_diag(*A / gamma)
    right = np.zeros((N, d))
    right[j - 1] = impulse
    return np.linalg.lstsq(equations, right.ravel())[0].reshape(N + 1, d)


@pytest.mark.slow
@pytest.mark.parametrize("j", [0, 7, 20])
def test_fiber_projectors_agree_with_dense_solutions_of_equation_4_2(j):
    """The buffer is far too short to converge, so only the same equations can agree."""
    buffer = 5
    A = models.henon3(20 + 2 * buffer).matrices
    below, above = reference.shifts(np.array([[1.4, 1.45], [0.38, 0.39], [0.32, 0.33]]))
    projectors = reference.fiber_projectors(A, below, above, buffer)
    r = np.random.default_rng(0).standard_normal(3)
    n = buffer + j
    for i in range(3):
        v = impulse_response(A, below[i], n, r)
        u = impulse_response(A, above[i], n, -A[n - 1] @ v[n - 1])
        assert u[n] == pytest.approx(below[i] * projectors[i, j] @ r, abs=1e-10)
        assert abs(u[n]).max() > 1e-3


def test_shifts_lie_in_the_gaps_close_to_their_interval():
    below, above = reference.shifts(np.array([[8.0, 9.0], [1.0, 2.0]]))
    assert 1 > below[1] > 0.8
    assert 2 < above[1] < 4 < below[0] < 8
    assert 9 < above[0] < 11


def test_indexing_averages_over_the_steps_52_to_n_minus_50():
    A = models.rotation(np.arange(1, 201) / 1000)  # A(k) turns by k / 1000
    run = indexing.averaged(indexing.on_whole_array(A))
    assert run.candidates(1)[0,] == pytest.approx(np.arange(52, 151).mean() / 1000, abs=1e-12)


def test_fiber_projectors_recover_planted_projectors():
    S = frames(700, 3)
    intervals = np.array([[4, 4], [1, 1], [0.25, 0.25]])
    below, above = reference.shifts(intervals)
    found = reference.fiber_projectors(planted(S, [4, 1, 0.25]), below, above, 300)
    assert len(found) == 3
    for i, P in enumerate(found):
        exact = S[:, :, [i]] @ np.linalg.inv(S)[:, [i]]
        assert abs(P - exact[300:-300]).max() < 1e-10


@pytest.mark.parametrize("scale", [1, 1e200, 1e-200])
@pytest.mark.parametrize("rates", [[2, 1, 0.5], [1e4, 1, 1e-4]])
def test_spectral_bundles_recover_planted_bundles_of_any_dimension(rates, scale):
    S = frames(200, 6)
    dims = [3, 1, 2]
    A = scale * planted(S, np.repeat(rates, dims))
    intervals = scale * np.column_stack([rates, rates])
    bundles = reference.spectral_bundles(A, intervals, dims, 60, np.random.default_rng(0))
    for W, exact in zip(bundles, np.split(S[60:-60], [3, 4], axis=2), strict=True):
        assert W.shape == exact.shape
        assert principal_angle(W, exact).max() < 1e-6
        assert abs(W.mT @ W - np.eye(W.shape[2])).max() < 1e-13


@pytest.mark.slow
@pytest.mark.parametrize("s", [1, 2])
@pytest.mark.parametrize(
    ("make", "shortfall"),
    [
        (lambda: models.henon3(700).matrices, 1e-8),
        (lambda: models.toy_model(0.5, steps=700), 1e-8),
        # With planes to search, a local optimiser may stop short of the maximum.
        (lambda: models.repeated(models.coupled_rotations(), 700), 5e-3),
    ],
)
def test_angular_value_agrees_with_the_reference(make, shortfall, s):
    A = make()
    expected = reference.run(A, 200).candidates(s)
    found = angcore.angular_value(A, s, buffer=200).candidates
    assert expected.keys() == found.keys()
    for kind, value in expected.items():
        assert found[kind] - shortfall < value < found[kind] + min(shortfall, 2e-5)


def test_best_span_finds_the_maximum_with_either_optimiser():
    mirror = models.reflection(1 / 3)
    one = reference.run(models.repeated(mirror, 40), 10)
    assert one.candidates(1)[0,] == pytest.approx(np.pi / 2, abs=1e-4)
    turn = models.rotation(0.3)
    two = reference.run(models.repeated(block_diag(2 * mirror, turn), 140), 50)
    assert two.candidates(2)[0, 1] == pytest.approx(np.pi / 2, abs=1e-3)


@pytest.mark.parametrize(("d", "s"), [(3, 1), (2, 3)])
def test_candidates_reject_dimensions_above_two(d, s):
    with pytest.raises(ValueError, match="dimension 1 or 2"):
        reference.run(models.repeated(np.eye(d), 30), 5).candidates(s)


@pytest.mark.parametrize("buffer", [1, 7])
def test_library_spectrum_uses_exactly_the_steps_between_the_buffers(buffer):
    """Each step has its own factor, so a shift by one at either end changes an interval's end."""
    factors = np.arange(1.0, 41)
    spectrum = angcore.dichotomy_spectrum(factors.reshape(-1, 1, 1), buffer=buffer, window=1)
    inside = factors[buffer:-buffer]
    assert spectrum.intervals == pytest.approx(np.array([[inside[0], inside[-1]]]), rel=1e-12)
    assert spectrum.lyapunov_exponents == pytest.approx([np.log(inside).mean()], rel=1e-12)


def test_the_oscillators_have_the_stable_equilibrium_on_which_a_random_start_can_end():
    near = [0.07, -0.735, -0.07, 0.735]
    x = models.oscillators(0.28, np.add(near, [0.01, 0, 0, 0]), 300).orbit[-1]
    assert x == pytest.approx(near, abs=5e-4)
    assert np.linalg.eigvals(models.oscillator_jacobian(0.0, x, 0.28, 0.55)).real.max() < 0
