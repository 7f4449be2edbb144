"""The timer of the benchmarks, and the rows of their table."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from angcore.library._base.types import Array


class Row(NamedTuple):
    """One measurement."""

    measure: str
    details: str
    result: float
    unit: str = "times"

    def __str__(self) -> str:
        return f"| {self.measure} | {self.details} | {self.result:,.1f} {self.unit} |"


def best_times(*jobs: Callable[[], Any], rounds: int = 5) -> Array:
    """Return the shortest time of each job, after one warm-up run.

    The jobs alternate, so that changes in the load of the machine affect them equally.
    """
    times = np.empty((rounds + 1, len(jobs)))
    for turn, k in np.ndindex(times.shape):
        began = time.perf_counter()
        jobs[k]()
        times[turn, k] = time.perf_counter() - began
    return times[1:].min(axis=0)
