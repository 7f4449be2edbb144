"""Independent jobs in threads, which stop soon after the user interrupts the program."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")

MIN_THREAD_OPERATIONS = 2e6  # a smaller job does not repay the cost of a thread
MAX_THREADS = 4  # with more, memory bandwidth is the bottleneck

WORKER = threading.local()  # in a worker thread, `abandoned` is the event of its pool


def map_in_threads(function: Callable[[Any], T], jobs: Sequence[Any], operations: float) -> list[T]:
    """Apply `function` to each job, in threads if the `operations` per job repay their cost.

    The threads run in parallel, because the compiled loops release the global interpreter lock.
    Only the main thread receives Ctrl-C, so a long job must call `stop_if_abandoned` regularly.
    """
    if len(jobs) < 2 or operations < MIN_THREAD_OPERATIONS:
        return [function(job) for job in jobs]
    abandoned = threading.Event()
    count = min(os.cpu_count() or 1, MAX_THREADS)
    with ThreadPoolExecutor(
        count, initializer=lambda: setattr(WORKER, "abandoned", abandoned)
    ) as pool:
        try:
            return list(pool.map(function, jobs))
        finally:
            abandoned.set()


def stop_if_abandoned() -> None:
    """End the current job if nobody waits for its result any more."""
    if hasattr(WORKER, "abandoned") and WORKER.abandoned.is_set():
        raise CancelledError
