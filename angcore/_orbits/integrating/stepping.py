"""Many steps of a flow, each with its Jacobian, by any of the methods."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..._base.compiling import kernel
from ..._base.progress import Advance
from ..._base.types import Array
from ..calling.calls import chunks, suited
from ..jacobians.problem import Dynamics, Problem
from .failures import broken_down, check_slow
from .solvers import euler_step, scipy_step
from .variational import FINISHED, MOST_STEPS, SLOW, SPREAD, Scheme, Work, time_at

METHODS = ("DOP853", "RK45", "Radau", "BDF", "LSODA", "euler")
MORE_PATIENCE = 10  # a factor, each time that a slow step proves passable
MOST_STAGES = 12  # those of DOP853

# The step that failed or is next, how it ended, and the time that had elapsed within it. It is a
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
    variations: Array  # the Jacobians, flat; it has no columns if only the states are wanted
    logs: Array  # ell
    errors: Array
    efforts: Array


def integrate(
    problem: Problem,
    method: str,
    scheme: Scheme,
    times: Array,
    start: Array,
    kept: int,
    advance: Advance,
) -> tuple[Array, Steps]:
    """Step through all the times. Return the orbit along the last `kept` steps, and the steps.

    A step starts again if it outgrows the balanced form, which is then given up for good. It also
    does if it is slow, but the state alone gets through. That costs far less to find out.
    """
    orbit = np.empty((len(times), start.size))
    orbit[0] = start
    steps, work = prepare_steps(times[:-1], orbit[:-1], orbit[1:], kept, varied=True)
    dynamics = problem.dynamics
    follow = suited(loop_for(method), dynamics.f)
    for n, last in chunks(len(steps.times), advance):
        while n < last:
            n, ending, elapsed = follow(dynamics, scheme, work, steps, n, last)
            x = work.y[: start.size]
            if ending == SLOW:
                check_slow(problem, method, scheme, n + 1, time_at(scheme, times[n], elapsed), x)
                patient = scheme._replace(patience=MOST_STEPS)
                ending, elapsed, x = step_alone(dynamics, method, patient, times[n], orbit[n])
                scheme = scheme._replace(patience=MORE_PATIENCE * scheme.patience)
            if ending == SPREAD:
                scheme = scheme._replace(balanced=False)
            elif ending != FINISHED:
                raise broken_down(problem, method, scheme, n + 1, ending, times[n], elapsed, x)
    return orbit[-kept - 1 :], steps


def step_alone(
    dynamics: Dynamics, method: str, scheme: Scheme, t: float, x: Array
) -> tuple[int, float, Array]:
    """Take one step of the state alone. Return how it ends, the time elapsed, and the state."""
    steps, work = prepare_steps(np.array([t]), np.array([x]), np.array([x]), 1, varied=False)
    follow = suited(loop_for(method), dynamics.f)
    _, ending, elapsed = follow(dynamics, scheme, work, steps, 0, 1)
    return ending, elapsed, work.y


def prepare_steps(
    times: Array, starts: Array, ends: Array, kept: int, varied: bool
) -> tuple[Steps, Work]:
    """Allocate the results of the last `kept` steps, and the working memory."""
    d = starts.shape[1]
    entries = d * d if varied else 0
    size = d + entries + 1 if varied else d
    steps = Steps(times, starts, ends, np.empty((kept, entries)), *np.zeros((3, kept)))
    y, atol, trial = np.empty((3, size))
    return steps, Work(y, atol, trial, np.zeros((MOST_STAGES, size)), np.array([np.inf]))


@cache
def loop_for(method: str) -> Callable[..., Progress]:
    """Build the loop over the steps around one method."""
    take_step: Any = partial(scipy_step, method)
    if method == "euler":
        take_step = euler_step
    if method == "DOP853":
        from .dop853 import dop853_step as take_step  # importing SciPy's tables takes a while

    def follow(
        dynamics: Dynamics, scheme: Scheme, work: Work, steps: Steps, first: int, last: int
    ) -> Progress:
        """Take the steps in ``range(first, last)`` until one fails. Tell how far that got."""
        transient = len(steps.times) - len(steps.logs)
        for n in range(first, last):
            begin(steps.starts[n], dynamics.sizes, scheme.atol, scheme.noise, work.y, work.atol)
            ending, elapsed, effort, error = take_step(dynamics, scheme, work, steps.times[n])
            if ending != FINISHED:
                return n, ending, elapsed
            row = max(n - transient, 0)  # the transient's results are overwritten
            steps.logs[row] = finish(work.y, steps.ends[n], steps.variations[row], scheme.balanced)
            steps.errors[row] = error
            steps.efforts[row] = effort
        return last, FINISHED, 0.0

    follow.__qualname__ = f"follow_{method}"  # so that each has a cache of its own
    return follow if isinstance(take_step, partial) else kernel(follow)


@kernel
def begin(x: Array, sizes: Array, atol: float, noise: float, y: Array, atols: Array) -> None:
    """Set `y` to the state `x` with Psi = I and ell = 0. Update the sizes and the tolerances."""
    d = len(x)
    for i in range(d):
        y[i] = x[i]
        sizes[i] = max(sizes[i], abs(x[i]))
        atols[i] = max(atol, noise * (sizes[i] or 1.0))
    for i in range(d, len(y)):
        y[i] = 0.0
        atols[i] = max(atol, noise)
    for i in range(d, len(y) - 1, d + 1):
        y[i] = 1.0


@kernel
def finish(y: Array, x: Array, variation: Array, balanced: bool) -> float:
    """Take `y` apart into the state `x` and the Jacobian, and return its last entry, ell."""
    d = len(x)
    factor = np.exp(y[len(y) - 1]) if balanced else 1.0
    for i in range(d):
        x[i] = y[i]
    for i in range(len(variation)):
        variation[i] = factor * y[d + i]
    return float(y[len(y) - 1])
