"""The loop over the time steps of a flow, for any of the integration methods."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..._base.compiling import kernel
from ..._base.progress import ProgressCallback
from ..._base.types import Array
from ..calling.calls import chunks, select_backend
from ..jacobians.problem import Dynamics, Problem
from .control import max_useful_growth, should_normalise
from .failures import check_domain, describe_failure, is_noisy, is_sliding
from .solvers import euler_step, scipy_step
from .variational import (
    MAX_SMALL_STEPS,
    MAX_STEPS,
    SLOW_PROGRESS,
    SUCCESS,
    SWITCH_FORM,
    TOO_MANY_STEPS,
    Scheme,
    StepWorkspace,
    time_at,
)

METHODS = ("DOP853", "RK45", "Radau", "BDF", "LSODA", "euler")
MAX_STAGES = 12  # the number of stages of DOP853
SMALL_STEPS_FACTOR = 10  # multiplies `max_small_steps` each time that a slow step is repeated
MAX_PREDICTED_STEPS = 10 * MAX_STEPS  # per time step, as extrapolated from a short trial


class FlowSolution(NamedTuple):
    """The results of the time steps, where step n goes from ``orbit[n]`` to ``orbit[n + 1]``.

    The first two arrays include the transient, and the others do not.
    """

    times: Array  # the time at which each step starts
    orbit: Array
    matrices: Array  # the flattened Jacobians; no columns if the state is integrated alone
    log_growth: Array  # ell, so that each Jacobian should have the determinant exp(d ell)
    errors: Array  # the time average of the relative error of J
    attempts: Array  # the number of internal steps, including rejected ones


def integrate(
    problem: Problem,
    method: str,
    scheme: Scheme,
    times: Array,
    start: Array,
    kept: int,
    advance: ProgressCallback,
) -> FlowSolution:
    """Take one time step from each of the `times`, and store the Jacobians of the last `kept`.

    The inner loop runs until a time step does not succeed. That step is repeated with a changed
    scheme if it was slow or needs the other form of the equation. Any other status is an error.
    """
    solution, work = allocate(times, start, kept, with_jacobians=True)
    take_steps = select_backend(step_loop(method), problem.dynamics.f)
    for n, last in chunks(len(times), advance):
        while n < last:
            n, status, elapsed = take_steps(problem.dynamics, scheme, work, solution, n, last)
            x = work.y[: start.size]
            if status == SLOW_PROGRESS:
                status, elapsed, x = try_slow_step(problem, method, scheme, solution, n, elapsed, x)
                scheme = scheme._replace(
                    max_small_steps=SMALL_STEPS_FACTOR * scheme.max_small_steps
                )
            if status == SWITCH_FORM:
                scheme = switch_form(scheme, n, len(x))
            elif status != SUCCESS:
                t = time_at(scheme, times[n], elapsed)
                raise ValueError(describe_failure(problem, method, scheme, status, n, t, x))
    return solution


def switch_form(scheme: Scheme, n: int, d: int) -> Scheme:
    """Return the scheme that repeats time step `n` in the other form, and then keeps that form.

    A time step returns to the normalised form at most once, so the switching cannot cycle.
    """
    if scheme.normalised:
        return scheme._replace(normalised=False)
    max_growth = max(scheme.max_growth, max_useful_growth(d))
    return scheme._replace(normalised=True, max_growth=max_growth, renormalised_at=n)


def try_slow_step(
    problem: Problem,
    method: str,
    scheme: Scheme,
    solution: FlowSolution,
    n: int,
    elapsed: float,
    x: Array,
) -> tuple[int, float, Array]:
    """Find out whether time step `n`, which became slow at the state `x`, can be completed.

    The test integrates the state alone, which is far cheaper than the variational equation. The
    result is the status, the time elapsed and the state reached.
    """
    t = time_at(scheme, solution.times[n], elapsed)
    check_domain(problem, scheme, n, t, x)
    if is_noisy(problem, scheme, t, x) or is_sliding(problem, scheme, t, x):
        # These two causes persist, so a short trial predicts the cost of the whole time step.
        trial = scheme._replace(max_small_steps=MAX_SMALL_STEPS)
        _, progress, _ = integrate_state(problem.dynamics, method, trial, t, x)
        if progress / MAX_SMALL_STEPS < scheme.length / MAX_PREDICTED_STEPS:
            return TOO_MANY_STEPS, elapsed, x
    # The error norm is a root mean square over y. This factor keeps the same demand on the state.
    dilution = np.sqrt((len(x) + len(x) ** 2 + 1) / len(x))
    trial = scheme._replace(
        rtol=dilution * scheme.rtol, atol=dilution * scheme.atol, max_small_steps=MAX_STEPS
    )
    return integrate_state(problem.dynamics, method, trial, solution.times[n], solution.orbit[n])


def integrate_state(
    dynamics: Dynamics, method: str, scheme: Scheme, t: float, x: Array
) -> tuple[int, float, Array]:
    """Take one time step without its Jacobian. Return the status, time elapsed and final state."""
    solution, work = allocate(np.array([t]), x, 1, with_jacobians=False)
    take_steps = select_backend(step_loop(method), dynamics.f)
    _, status, elapsed = take_steps(dynamics, scheme, work, solution, 0, 1)
    return status, elapsed, work.y


def allocate(
    times: Array, start: Array, kept: int, with_jacobians: bool
) -> tuple[FlowSolution, StepWorkspace]:
    """Allocate an orbit that begins at `start`, the results of `kept` steps, and a workspace."""
    d = start.size
    orbit = np.empty((len(times) + 1, d))
    orbit[0] = start
    matrices = np.empty((kept, d * d if with_jacobians else 0))
    size = d + d * d + 1 if with_jacobians else d
    y, atol, y_new = np.empty((3, size))
    return (
        FlowSolution(times, orbit, matrices, *np.zeros((3, kept))),
        StepWorkspace(y, atol, y_new, np.zeros((MAX_STAGES, size)), np.array([np.inf])),
    )


@cache
def step_loop(method: str) -> Callable[..., Any]:
    """Build the loop over the time steps for one method. It is a kernel unless it calls SciPy."""
    adaptive = method != "euler"
    take_step: Any = partial(scipy_step, method) if adaptive else euler_step
    if method == "DOP853":
        from .dop853 import dop853_step as take_step  # SciPy's coefficients are slow to import

    def take_steps(
        dynamics: Dynamics,
        scheme: Scheme,
        work: StepWorkspace,
        solution: FlowSolution,
        first: int,
        last: int,
    ) -> tuple[int, int, float]:
        """Take the time steps in ``range(first, last)``, and stop at one that does not succeed.

        Return the index of that step or `last`, the status, and the time elapsed within the step.
        A named tuple would not do: Numba builds it by calling Python, which crashes after Ctrl-C.
        """
        times, orbit, matrices, log_growth, errors, attempts = solution
        transient = len(times) - len(matrices)
        has_two_forms = adaptive and matrices.size > 0  # the state alone has only one
        for n in range(first, last):
            start_step(orbit[n], dynamics.scales, scheme.atol, scheme.noise, work.y, work.atol)
            status, elapsed, count, error = take_step(dynamics, scheme, work, times[n])
            if status != SUCCESS:
                return n, status, elapsed
            may_normalise = has_two_forms and not scheme.normalised and n > scheme.renormalised_at
            if may_normalise and should_normalise(work.y, len(dynamics.scales)):
                return n, SWITCH_FORM, elapsed
            row = max(n - transient, 0)  # the results of the transient are overwritten
            log_growth[row] = store_step(work.y, orbit[n + 1], matrices[row], scheme.normalised)
            errors[row] = error
            attempts[row] = count
        return last, SUCCESS, 0.0

    take_steps.__qualname__ = f"take_steps_{method}"  # so that each method has its own cache file
    return take_steps if isinstance(take_step, partial) else kernel(take_steps)


@kernel
def start_step(x: Array, scales: Array, atol: float, noise: float, y: Array, atols: Array) -> None:
    """Set `y` to the state `x` with Psi = I and ell = 0. Update the scales and the tolerances."""
    d = len(x)
    for i in range(d):
        y[i] = x[i]
        scales[i] = max(scales[i], abs(x[i]))
        atols[i] = max(atol, noise * (scales[i] or 1.0))
    for i in range(d, len(y)):
        y[i] = 0.0
        atols[i] = max(atol, noise)
    for i in range(d, len(y) - 1, d + 1):
        y[i] = 1.0


@kernel
def store_step(y: Array, x: Array, matrix: Array, normalised: bool) -> float:
    """Extract from `y` the state `x` and the flattened Jacobian `matrix`, and return ell."""
    d = len(x)
    factor = np.exp(y[len(y) - 1]) if normalised else 1.0
    for i in range(d):
        x[i] = y[i]
    for i in range(len(matrix)):
        matrix[i] = factor * y[d + i]
    return float(y[len(y) - 1])
