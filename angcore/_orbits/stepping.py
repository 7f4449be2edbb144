"""Many steps of a flow, each with its Jacobian, by any of the methods."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .differences import widen
from .loops import Loop, strict_kernel
from .other_methods import euler_step, scipy_step
from .problem import System
from .variational import FINISHED, Scheme, Work

METHODS = ("DOP853", "RK45", "Radau", "BDF", "LSODA", "euler")
MOST_STAGES = 12  # those of DOP853

# The step that failed or is next, how it ended, and the time that had gone by within it. It is a
# plain tuple: Numba builds a named one by calling Python, and crashes if Ctrl-C is pending then.
Progress = tuple[int, int, float]


class Steps(NamedTuple):
    """The steps to take, and room for their results.

    Step n goes from ``starts[n]`` at ``times[n]`` to ``ends[n]``. Along an orbit, those are two
    views of one array. The other arrays leave out the transient.
    """

    times: Array
    starts: Array
    ends: Array
    variations: Array  # Psi, flat; it has no columns if only the states are wanted
    logs: Array  # ell
    errors: Array
    efforts: Array


def prepare_steps(
    times: Array, starts: Array, ends: Array, kept: int, varied: bool
) -> tuple[Steps, Work]:
    """Allocate the results of the last `kept` steps, and the working memory."""
    d = starts.shape[1]
    entries = d * d if varied else 0
    size = d + entries + 1 if varied else d
    logs, errors, efforts = np.zeros((3, kept))
    steps = Steps(times, starts, ends, np.empty((kept, entries)), logs, errors, efforts)
    y, atol, trial = np.empty((3, size))
    return steps, Work(y, atol, trial, np.zeros((MOST_STAGES, size)), np.array([np.inf]))


@cache
def stepper(method: str) -> Callable[..., Progress]:
    """Return ``follow(system, scheme, work, steps, first, last)`` for this method."""
    if method == "euler":
        return Loop(following(euler_step), "follow_euler")
    if method == "DOP853":
        from .dop853 import dop853_step  # it imports SciPy's integrators, which takes a while

        return Loop(following(dop853_step), "follow_dop853")
    return following(partial(scipy_step, method))


def following(take_step: Any) -> Callable[..., Progress]:
    """Build the loop over the steps around one method."""

    def follow(
        system: System, scheme: Scheme, work: Work, steps: Steps, first: int, last: int
    ) -> Progress:
        """Take the steps in ``range(first, last)`` until one fails. Tell how far that got."""
        transient = len(steps.times) - len(steps.logs)
        for n in range(first, last):
            widen(system.scales, steps.starts[n])
            begin(steps.starts[n], system.scales, scheme.atol, scheme.noise, work.y, work.atol)
            outcome = take_step(system, scheme, work, steps.times[n])
            if outcome.ending != FINISHED:
                return n, outcome.ending, outcome.elapsed
            row = max(n - transient, 0)  # the transient's results are overwritten
            steps.logs[row] = finish(work.y, steps.ends[n], steps.variations[row])
            steps.errors[row] = outcome.error
            steps.efforts[row] = outcome.effort
        return last, FINISHED, 0.0

    return follow


@strict_kernel
def begin(x: Array, scales: Array, atol: float, noise: float, y: Array, atols: Array) -> None:
    """Set `y` to the state `x` with Psi = I and ell = 0, and set its absolute tolerances."""
    d = len(x)
    for i in range(d):
        y[i] = x[i]
        atols[i] = max(atol, noise * scales[i])
    for i in range(d, len(y)):
        y[i] = 0.0
        atols[i] = max(atol, noise)
    for i in range(d, len(y) - 1, d + 1):
        y[i] = 1.0


@strict_kernel
def finish(y: Array, x: Array, variation: Array) -> float:
    """Take `y` apart into the state `x` and Psi, and return its last entry, ell."""
    d = len(x)
    for i in range(d):
        x[i] = y[i]
    for i in range(len(variation)):
        variation[i] = y[d + i]
    return float(y[len(y) - 1])
