import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client, LocalCluster

from angcore import SweepError, angular_value, models, sweep


def henon_value(x):
    return angular_value(models.henon(400, (x, 0.1)))


@pytest.fixture(scope="module", params=["none", "threads", "processes", "dask"])
def executor(request):
    if request.param == "none":
        yield None
    elif request.param == "dask":
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
            yield client.get_executor()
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
