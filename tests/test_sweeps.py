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
from angcore.sweeps import outcomes

PATIENCE = 60  # seconds, after which a test that waits has failed


def henon_value(x):
    return angular_value(models.henon(400, (x, 0.1)))


def fresh_label(_):
    return uuid4()


def die_at_zero(x):
    if x == 0:
        os._exit(1)
    return x


def wait_for(path):
    deadline = time.monotonic() + PATIENCE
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


@pytest.fixture(scope="module", params=["none", "threads", "processes", "dask"])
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


def test_results_come_in_order_and_do_not_depend_on_the_executor(executor):
    starts = [0.3, 0.1, 0.2, 0.1]
    for x, result in zip(starts, sweep(henon_value, iter(starts), executor=executor), strict=True):
        assert np.array_equal(result.subspaces, henon_value(x).subspaces)
    assert sweep(henon_value, [], executor=executor) == []


def test_a_failure_is_named_and_the_rest_is_kept(executor):
    with pytest.raises(SweepError, match=r"parameters\[1\] = 9.5: ValueError: The orbit") as caught:
        sweep(henon_value, [0.1, 9.5, 0.2], executor=executor)
    error = pickle.loads(pickle.dumps(caught.value))
    assert [r and r.value for r in error.results] == [
        henon_value(0.1).value,
        None,
        henon_value(0.2).value,
    ]
    assert list(error.failures) == [1]


def test_something_else_than_an_executor_is_refused():
    with pytest.raises(ValueError, match="get_executor"):
        sweep(abs, [1], executor=2)


def test_a_matrix_and_its_transpose_are_two_runs(executor):
    M = models.coupled_rotations()
    results = sweep(autonomous_angular_value, [M, M.T], executor=executor)
    assert [float(result) for result in results] == pytest.approx([1.3550, 1.1284], abs=1e-4)


def test_equal_parameters_are_two_runs(executor):
    assert len(set(sweep(fresh_label, [0, 0, 0], executor=executor))) == 3


def test_a_rewritten_file_is_read_again(executor, tmp_path):
    path = tmp_path / "data"
    path.write_text("old")
    with closing(outcomes(Path.read_text, [path, path], executor)) as unfinished:
        assert next(unfinished)[1] == "old"  # while it is open, Dask holds on to its results
        path.write_text("new")
        assert sweep(Path.read_text, [path], executor=executor) == ["new"]


def test_a_sweep_can_be_run_again_after_an_interrupt(executor, tmp_path):
    paths = [tmp_path / str(i) for i in range(6)]
    paths[0].touch()
    interrupted = outcomes(wait_for, paths, executor)
    assert next(interrupted) == (0, "0", None)
    with pytest.raises(KeyboardInterrupt):
        interrupted.throw(KeyboardInterrupt())
    for path in paths:
        path.touch()
    assert sweep(wait_for, paths, executor=executor) == list("012345")


def test_outcomes_come_as_they_finish_and_closing_cancels_the_queue():
    gate = threading.Event()
    started = []

    def job(i):
        started.append(i)
        return i == 1 or gate.wait(PATIENCE)

    with ThreadPoolExecutor(2) as pool:
        with closing(outcomes(job, range(20), pool)) as runs:
            assert next(runs) == (1, True, None)
        gate.set()
    assert set(started) <= {0, 1, 2}


def test_runs_that_a_shutdown_cancels_are_failures():
    queued = threading.Event()

    def parameters():
        yield from range(3)
        queued.set()

    def shut_down(i):
        queued.wait(PATIENCE)
        pool.shutdown(wait=False, cancel_futures=True)
        return "done"

    with ThreadPoolExecutor(1) as pool:
        found = {i: (result, type(e)) for i, result, e in outcomes(shut_down, parameters(), pool)}
    assert found == {0: ("done", type(None)), 1: (None, CancelledError), 2: (None, CancelledError)}


def test_a_dead_process_loses_no_finished_run():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        with pytest.raises(SweepError) as caught:
            sweep(die_at_zero, [1, 2, 0, 3], executor=pool)
        assert caught.value.results == [1, 2, None, None]
        assert [type(e) for e in caught.value.failures.values()] == [BrokenProcessPool] * 2
        with pytest.raises(SweepError, match=r"(?s)2 of 2.*BrokenProcessPool"):
            sweep(abs, [1, 2], executor=pool)  # now the pool refuses each run


def test_a_dead_dask_worker_loses_no_finished_run(dask_client, tmp_path):
    def job(path):
        return die_at_zero(int(wait_for(path)))

    (tmp_path / "1").touch()
    runs = outcomes(job, [tmp_path / "1", tmp_path / "0"], dask_client.get_executor())
    assert next(runs) == (0, 1, None)
    (tmp_path / "0").touch()
    ((index, result, error),) = runs
    assert (index, result, type(error)) == (1, None, KilledWorker)
