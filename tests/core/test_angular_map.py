"""Tests of `angular_map`: its values and exponents, failed cells, and executors."""

import os
import pickle
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import reduce
from multiprocessing import get_context

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import sparse

from angcore import (
    ConvergenceWarning,
    angular_map,
    angular_value,
    linearize,
    linearize_flow,
    models,
    periodic,
)
from angcore.library.beyond import maps

A, B = [1.0, 1.4, 3.0], [0.1, 0.3]


def henon(a, b):
    given = {"jacobian": models.henon_jacobian, "args": (a, b), "transient": 100}
    return linearize(models.henon_map, [0, 0], 300, **given)


def spiral(phi, growth):
    return models.repeated(growth * models.rotation(phi), 20)


def exponent_by_definition(matrices):
    return np.log(np.linalg.norm(reduce(np.matmul, matrices[::-1]), 2)) / len(matrices)


def kills_its_worker(phi, growth):
    if (phi, growth) == (0.2, 2):
        os._exit(1)
    return spiral(phi, growth)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"finite_time": True}])
def test_angular_map_matches_angular_value_and_gives_nan_for_failed_cells(options):
    with ThreadPoolExecutor(2) as pool:
        found = [angular_map(henon, A, B, executor=e, **options) for e in (None, pool)]
    for result in pickle.loads(pickle.dumps(found)):
        for j, i in np.ndindex(2, 2):
            alone = angular_value(henon(A[i], B[j]), **options)
            assert (result.values[j, i], result.errors[j, i]) == (alone.value, alone.error)
            exponent = alone.spectrum.lyapunov_exponents[0]
            if options:
                exponent = pytest.approx(
                    exponent_by_definition(henon(A[i], B[j]).matrices), rel=1e-12
                )
            assert result.exponents[j, i] == exponent
        assert np.isnan([result.values[:, 2], result.errors[:, 2], result.exponents[:, 2]]).all()
        assert list(result.failures) == [(0, 2), (1, 2)]
        assert "The orbit diverged" in result.failures[0, 2]
        assert "3 x 2 cells, 0 with warnings, 2 failed" in repr(result)


SADDLE = np.diag(np.exp([0.2, -0.2]))
SHORT = np.random.default_rng(0).standard_normal((7, 3, 3))


@pytest.mark.parametrize(
    ("system", "exponent"),
    [
        (models.repeated(SADDLE, 5), 0.2),
        ([sparse.csr_array(SADDLE)] * 5, 0.2),
        (SHORT, exponent_by_definition(SHORT)),
        (1e200 * SHORT, exponent_by_definition(SHORT) + np.log(1e200)),
        (1e-200 * SHORT, exponent_by_definition(SHORT) - np.log(1e200)),
        (models.repeated(np.diag([1e3, 0.5]), 500), np.log(1e3)),
        (models.repeated([[1, 1], [0, 1]], 1000), np.arcsinh(500) / 1000),
        # The second direction falls behind by more than the range of floats, then dominates.
        (np.repeat([np.diag([1e3, 1]), np.diag([1, 1e3])], [200, 300], axis=0), 0.6 * np.log(1e3)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*exchange their order of growth")
def test_angular_map_finite_time_exponent_matches_its_definition(system, exponent):
    result = angular_map(lambda x, y: system, [0], [0], finite_time=True)
    assert result.exponents == pytest.approx(exponent, rel=1e-12)


@pytest.mark.slow
def test_angular_map_warns_of_cells_lost_to_a_broken_pool():
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.warns(ConvergenceWarning) as caught,
    ):
        result = angular_map(kills_its_worker, [0.1, 0.2, 0.3], [1, 2, 3, 4], executor=pool)
    (warning,) = result.warnings
    assert str(caught[-1].message) == warning
    assert np.isnan(result.values).sum() == len(result.failures) == 8
    assert warning.startswith("8 of 12 cells were lost")
    assert "BrokenProcessPool" in warning


def test_angular_map_merges_warnings_from_threads_and_marks_their_cells():
    def near(distance, rho):
        return models.repeated(models.normal_form(rho, np.pi / 5 + distance), 600)

    with ThreadPoolExecutor(2) as pool, pytest.warns(ConvergenceWarning) as caught:
        result = angular_map(near, [0, 1e-6, 1e-7], [0.1, 1], executor=pool)
    assert result.doubtful.tolist() == [[False, True, True], [False] * 3]
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert "2 of 6 cells" in result.warnings[0]
    assert caught[0].filename == __file__


@pytest.mark.slow
def test_angular_map_submits_cells_in_batches():
    class Counting(Executor):
        tasks = 0

        def submit(self, function, *args):
            self.tasks += 1
            future = Future()
            future.set_result(function(*args))
            return future

    phi, executor = np.linspace(0.1, 1, 65), Counting()
    result = angular_map(spiral, phi, [1, 2, 3], executor=executor)
    assert result.values == pytest.approx(np.array([phi] * 3))
    assert executor.tasks == 65


@pytest.mark.slow
def test_angular_map_on_dask_loses_only_the_cell_that_kills_its_worker(monkeypatch):
    monkeypatch.setattr(maps, "BATCHES", 2)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, **options) as cluster,
        Client(cluster) as client,
        pytest.warns(ConvergenceWarning, match="1 of 4 cells were lost.*KilledWorker"),
    ):
        result = angular_map(kills_its_worker, [0.1, 0.2], [1, 2], executor=client.get_executor())
    assert result.values[0] == pytest.approx([0.1, 0.2])
    assert result.values[1, 0] == pytest.approx(0.1)
    assert list(result.failures) == [(1, 1)]
    assert "KilledWorker" in result.failures[1, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"make_system": 3}, "function of two numbers"),
        ({"x": np.ones((2, 2))}, "meshgrid"),
        ({"y": []}, "one or more"),
        ({"y": [np.nan]}, "NaN"),
        ({"s": 0}, "at least 1"),
        ({"s": 3}, r"Every cell failed.*1\.\.2"),
        ({"max_work": 1}, "Every cell failed.*max_work"),
        ({"finite": True}, "no option finite=.*finite_time"),
        ({"executor": 2}, "get_executor"),
        ({"x": range(10**5), "y": range(10**5)}, "10,000,000,000 cells.*max_memory"),
    ],
)
def test_angular_map_rejects_invalid_arguments(changes, message):
    with pytest.raises(ValueError, match=message):
        angular_map(**{"make_system": spiral, "x": [0.1], "y": [1, 2]} | changes)


def mathieu_period(a, q):
    return linearize_flow(lambda t, x: (x[1], (2 * q * np.cos(2 * t) - a) * x[0]), [1, 0], 1, np.pi)


@pytest.mark.slow
def test_angular_map_warns_of_a_single_period_and_its_advice_works():
    grid = [0.5, 1, 2, 3, 6], [0.2]
    with pytest.warns(ConvergenceWarning, match="5 of 5 cells gave a warning.*angcore.periodic"):
        chart = angular_map(mathieu_period, *grid)
    assert chart.doubtful.all()
    assert np.isinf(chart.exponent_errors).all()

    chart = angular_map(lambda a, q: periodic(mathieu_period(a, q)), *grid)
    assert chart.exponents[0] == pytest.approx([0, 0.3127, 0, 0, 0], abs=1e-4)
    assert chart.exponent_errors.max() < 1e-6
    assert not angular_map(mathieu_period, *grid, finite_time=True).exponent_errors.any()


def test_angular_map_stores_the_error_bar_of_each_exponent():
    bars = angular_map(henon, A[1:], B[1:]).exponent_errors
    assert bars[0, 0] == angular_value(henon(1.4, 0.3)).spectrum.exponent_errors[0]
    assert np.isnan(bars[0, 1])
