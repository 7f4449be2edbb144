"""One step of length dt, by the paper's Euler scheme or by one of SciPy's solvers."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base.types import Array
from .loops import Loop, strict_kernel, strict_part
from .problem import System
from .variational import (
    CRAWL,
    EXHAUSTED,
    FINISHED,
    LEAST_STEP,
    MOST_CRAWLS,
    MOST_STEPS,
    STALLED,
    Outcome,
    Scheme,
    Work,
    ending_at,
    slope,
)

LSODA_TURN = threading.RLock()

slope_from_python = Loop(slope)


@strict_part
def euler_step(system: System, scheme: Scheme, work: Work, t: float) -> Outcome:
    """Advance ``work.y`` by explicit Euler steps, so that Psi is their exact Jacobian."""
    h = scheme.dt / scheme.substeps
    change = work.slopes[0]
    mean_error = 0.0
    for k in range(scheme.substeps):
        mean_error += slope(system, t + k * h, work.y, change, False, False) / scheme.substeps
        if not add_if_finite(work.y, h, change):
            return Outcome(STALLED, k * h, k, mean_error)
    return Outcome(FINISHED, scheme.dt, scheme.substeps, mean_error)


@strict_kernel
def add_if_finite(y: Array, h: float, change: Array) -> bool:
    """Add ``h * change`` to `y`, or leave it and return False if the sum is not finite."""
    for i in range(len(y)):
        if not abs(y[i] + h * change[i]) < np.inf:
            return False
    for i in range(len(y)):
        y[i] += h * change[i]
    return True


class Equation:
    """The right-hand side for SciPy, which notes what its solvers would not report."""

    def __init__(self, system: System, start: float) -> None:
        self.system = system
        self.start = start
        self.error = 0.0  # the largest of the finite differences, in the solver's current step
        self.fault: tuple[float, Array] | None = None  # its first time and y with no finite slope

    def __call__(self, elapsed: float, y: Array) -> Array:
        out = np.empty(len(y))
        time = float(self.start + elapsed)
        error = slope_from_python(self.system, time, np.ascontiguousarray(y), out, True, False)
        if ending_at(out, len(out)) == FINISHED:
            self.error = max(self.error, error)
        elif self.fault is None:
            self.fault = (float(elapsed), y.copy())
        return out


def scipy_step(method: str, system: System, scheme: Scheme, work: Work, t: float) -> Outcome:
    """Advance ``work.y`` by SciPy's solver.

    Left to themselves the solvers may never return, so they are stepped and watched from here.
    """
    import scipy.integrate

    equation = Equation(system, t)
    equation(0.0, work.y)
    if equation.fault is not None:  # RK45 would never return from its first step
        return Outcome(STALLED, 0.0, 0, 0.0)
    options = {"rtol": scheme.rtol, "atol": work.atol, "max_step": scheme.max_step}
    elapsed = 0.0
    mean_error = 0.0
    crawls = 0
    with undisturbed(method):
        solver = getattr(scipy.integrate, method)(
            equation, 0.0, work.y.copy(), scheme.dt, **options
        )
        for effort in range(1, MOST_STEPS + int(scheme.dt / scheme.max_step)):
            ending = watched_step(solver, equation)
            if ending == STALLED:
                if equation.fault is not None and np.isfinite(equation.fault[1]).all():
                    elapsed, work.y[:] = equation.fault
                return Outcome(STALLED, elapsed, effort, mean_error)
            work.y[:] = solver.y
            elapsed = solver.t
            mean_error += equation.error * solver.step_size / scheme.dt
            if solver.status == "finished" or ending != FINISHED:
                return Outcome(ending, elapsed, effort, mean_error)
            crawls += solver.step_size < CRAWL * scheme.dt
            if crawls > MOST_CRAWLS:
                break
    return Outcome(EXHAUSTED, elapsed, MOST_STEPS, mean_error)


def watched_step(solver: Any, equation: Equation) -> int:
    """Let the solver take one of its own steps, and return FINISHED if it may take another."""
    equation.error = 0.0
    equation.fault = None
    try:
        solver.step()
    except ValueError:
        if equation.fault is None:
            raise  # the user's own
        return STALLED  # Radau and BDF cannot factor a matrix with NaN in it
    stuck = solver.status == "running" and solver.step_size <= LEAST_STEP * solver.t
    if solver.status == "failed" or stuck:
        return STALLED
    return int(ending_at(solver.y, len(equation.system.scales)))


@contextmanager
def undisturbed(method: str) -> Iterator[None]:
    """Let one thread at a time use LSODA, and drop its warnings, which our errors replace.

    Before SciPy 1.17 it keeps its state in global variables.
    """
    if method != "LSODA":
        yield
        return
    with LSODA_TURN, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="lsoda")
        yield
