"""Tests of `sweep` without an executor, and on threads, processes and a local Dask cluster."""

import os
import pickle
import threading
import time
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path
from uuid import uuid4

import dask
import numpy as np
import pytest
from distributed import Client, KilledWorker, LocalCluster

from angcore import SweepError, angular_value, autonomous_angular_value, models, sweep
from angcore.library.sweeps import outcomes

TIMEOUT = 60  # seconds that a test may wait before it fails


def henon_value(x):
    return angular_value(models.henon(400, (x, 0.1)))


def unique_id(_):
    return uuid4()


def exit_if_zero(x):
    if x == 0:
        os._exit(1)
    return x


def wait_for(path):
    deadline = time.monotonic() + TIMEOUT
    while not path.exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return path.name


@pytest.fixture(scope="module")
def dask_client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


# Worker processes are slow to start, because each of them imports angcore.
WITH_PROCESSES = [pytest.param(name, marks=pytest.mark.slow) for name in ("processes", "dask")]


@pytest.fixture(scope="module", params=["none", "threads", *WITH_PROCESSES])
def executor(request):
    if request.param == "none":
        yield None
    elif request.param == "dask":
        yield request.getfixturevalue("dask_client").get_executor()
    else:
        threads = request.param == "threads"
        with (
            ThreadPoolExecutor(2)
            if threads
            else ProcessPoolExecutor(2, get_context("spawn")) as pool
        ):
            yield pool


@pytest.mark.slow
def test_sweep_returns_the_same_ordered_results_on_every_executor(executor):
    starts = [0.3, 0.1, 0.2, 0.1]
    for x, result in zip(starts, sweep(henon_value, iter(starts), executor=executor), strict=True):
        assert np.array_equal(result.subspaces, henon_value(x).subspaces)
    assert sweep(henon_value, [], executor=executor) == []


def test_sweep_reports_a_failure_and_keeps_the_other_results(executor):
    with pytest.raises(SweepError, match=r"parameters\[1\] = 9.5: ValueError: The orbit") as caught:
        sweep(henon_value, [0.1, 9.5, 0.2], executor=executor)
    error = pickle.loads(pickle.dumps(caught.value))
    assert [r and r.value for r in error.results] == [
        henon_value(0.1).value,
        None,
        henon_value(0.2).value,
    ]
    assert list(error.failures) == [1]


def test_sweep_rejects_an_invalid_executor():
    with pytest.raises(ValueError, match="get_executor"):
        sweep(abs, [1], executor=2)


@pytest.mark.slow
def test_sweep_distinguishes_a_matrix_from_its_transpose(executor):
    M = models.coupled_rotations()
    results = sweep(autonomous_angular_value, [M, M.T], executor=executor)
    assert [float(result) for result in results] == pytest.approx([1.3550, 1.1284], abs=1e-4)


def test_sweep_calls_the_function_for_each_of_equal_parameters(executor):
    assert len(set(sweep(unique_id, [0, 0, 0], executor=executor))) == 3


def test_sweep_rereads_a_file_that_has_changed(executor, tmp_path):
    path = tmp_path / "data"
    path.write_text("old")
    with closing(outcomes(Path.read_text, [path, path], executor)) as unfinished:
        assert next(unfinished)[1] == "old"  # Dask caches this while the generator is open
        path.write_text("new")
        assert sweep(Path.read_text, [path], executor=executor) == ["new"]


def test_sweep_can_be_repeated_after_an_interrupt(executor, tmp_path):
    paths = [tmp_path / str(i) for i in range(6)]
    paths[0].touch()
    interrupted = outcomes(wait_for, paths, executor)
    assert next(interrupted) == (0, "0", None)
    with pytest.raises(KeyboardInterrupt):
        interrupted.throw(KeyboardInterrupt())
    for path in paths:
        path.touch()
    assert sweep(wait_for, paths, executor=executor) == list("012345")


def test_outcomes_yields_in_completion_order_and_cancels_on_close():
    gate = threading.Event()
    started = []

    def job(i):
        started.append(i)
        return i == 1 or gate.wait(TIMEOUT)

    with ThreadPoolExecutor(2) as pool:
        with closing(outcomes(job, range(20), pool)) as runs:
            assert next(runs) == (1, True, None)
        gate.set()
    assert set(started) <= {0, 1, 2}


def test_outcomes_reports_runs_cancelled_by_a_shutdown_as_failures():
    queued = threading.Event()

    def parameters():
        yield from range(3)
        queued.set()

    def shut_down(i):
        queued.wait(TIMEOUT)
        pool.shutdown(wait=False, cancel_futures=True)
        return "done"

    with ThreadPoolExecutor(1) as pool:
        found = {i: (result, type(e)) for i, result, e in outcomes(shut_down, parameters(), pool)}
    assert found == {0: ("done", type(None)), 1: (None, CancelledError), 2: (None, CancelledError)}


@pytest.mark.slow
def test_sweep_keeps_completed_results_when_a_process_dies():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        with pytest.raises(SweepError) as caught:
            sweep(exit_if_zero, [1, 2, 0, 3], executor=pool)
        assert caught.value.results == [1, 2, None, None]
        assert [type(e) for e in caught.value.failures.values()] == [BrokenProcessPool] * 2
        with pytest.raises(SweepError, match=r"(?s)2 of 2.*BrokenProcessPool"):
            sweep(abs, [1, 2], executor=pool)  # the broken pool rejects every run


@pytest.mark.slow
def test_outcomes_keeps_completed_results_when_a_dask_worker_dies(dask_client, tmp_path):
    def job(path):
        return exit_if_zero(int(wait_for(path)))

    (tmp_path / "1").touch()
    runs = outcomes(job, [tmp_path / "1", tmp_path / "0"], dask_client.get_executor())
    assert next(runs) == (0, 1, None)
    (tmp_path / "0").touch()
    ((index, result, error),) = runs
    assert (index, result, type(error)) == (1, None, KilledWorker)
