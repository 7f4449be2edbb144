"""Test that finite differences and the implicit methods need little memory beyond the result."""

import gc
import tracemalloc

import numba
import numpy as np
import pytest
from scipy.integrate import OdeSolver
from scipy.linalg import expm

from angcore import linearize, linearize_flow
from angcore.library._orbits.integrating import newton, solvers

D = 40


@numba.njit
def lattice(n, x):
    y = 3.9 * x * (1 - x)
    return 0.9 * y + 0.05 * (np.roll(y, 1) + np.roll(y, -1))


def lattice_map(steps):
    return linearize(lattice, np.linspace(0.1, 0.9, D), steps)


def lattice_flow(steps, method="euler"):
    x0 = np.linspace(0.1, 0.9, D)
    return linearize_flow(lattice, x0, steps, 0.01, method=method, substeps=1, max_step=np.inf)


@pytest.mark.slow
@pytest.mark.parametrize(
    "run", [lattice_map, lattice_flow, lambda steps: lattice_flow(steps, "DOP853")]
)
def test_peak_memory_is_at_most_one_and_a_half_times_the_result(run):
    for _ in range(2):  # compile first
        run(2)
    tracemalloc.start()
    try:
        result = run(500)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    arrays = [value for value in vars(result).values() if isinstance(value, np.ndarray)]
    assert peak <= 1.5 * sum(array.nbytes for array in arrays)


def linear_flow(A, dt, method, **options):
    options |= {"jacobian": lambda t, x: A, "method": method}
    return linearize_flow(lambda t, x: A @ x, np.ones(len(A)), 1, dt, **options)


def heat(d):
    return (d + 1) ** 2 * (np.eye(d, k=1) + np.eye(d, k=-1) - 2 * np.eye(d))


@pytest.mark.parametrize("method", newton.IMPLICIT_METHODS)
def test_heat_equation_in_dimension_60_needs_under_20_megabytes(method):
    linear_flow(heat(20), 1e-6, method)  # compile and import first
    tracemalloc.start()
    try:
        run = linear_flow(heat(60), 1e-5, method)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 20e6  # one dense Newton matrix takes 107e6
    assert abs(run.matrices - expm(1e-5 * heat(60))).max() < 1e-7


@pytest.mark.filterwarnings("ignore:The most strongly contracting")
@pytest.mark.parametrize("method", newton.IMPLICIT_METHODS)
@pytest.mark.parametrize("dt", [1, -1])
def test_sparse_newton_matrix_is_as_effective_as_the_dense_one(method, dt, monkeypatch):
    """A wrong Newton matrix shows in the number of calls, rather than in the result."""
    basis = np.eye(4) + 0.3 * np.random.default_rng(0).normal(size=(4, 4))
    A = dt * basis * [-0.5, -1, -1e3, -1e4] @ np.linalg.inv(basis)

    def count_calls():
        times = []

        def g(t, x):
            times.append(t)
            return A @ x

        options = {"jacobian": lambda t, x: A, "method": method, "rtol": 1e-5, "atol": 1e-7}
        run = linearize_flow(g, np.ones(4), 1, dt, **options)
        assert abs(run.matrices - expm(dt * A)).max() < 1e-4
        return len(times)

    dense_calls = count_calls()
    for module in (newton, solvers):
        monkeypatch.setattr(module, "MAX_DENSE_DIMENSION", 3)
    monkeypatch.setattr(solvers, "SPARE_ARRAYS", {})
    assert count_calls() < 1.5 * dense_calls


def test_solvers_release_their_factors_without_a_garbage_collection():
    gc.collect()
    gc.disable()
    try:
        linear_flow(heat(3), 1e-3, "Radau")
        # isinstance would raise an error on a dead weak proxy that another test has left.
        alive = [each for each in gc.get_objects() if issubclass(type(each), OdeSolver)]
        assert not any(map(vars, alive))
    finally:
        gc.enable()


@pytest.mark.parametrize("method", newton.IMPLICIT_METHODS)
def test_newton_matrix_counts_against_max_memory(method):
    with pytest.raises(ValueError, match=rf"{method}'s Newton matrix.*DOP853.*max_memory"):
        linear_flow(heat(30), 1e-5, method, max_memory=1e6)
    run = linear_flow(heat(30), 1e-5, "DOP853", max_memory=1e6)
    assert abs(run.matrices - expm(1e-5 * heat(30))).max() < 1e-9
