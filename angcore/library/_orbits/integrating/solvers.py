"""One time step by the paper's explicit Euler method, or by one of SciPy's solvers."""

import math
import threading
import warnings
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from ..._base.compiling import jitable, kernel
from ..._base.types import Array
from ..calling.calls import select_backend
from ..jacobians.problem import Dynamics, jacobians_at
from .control import MIN_FACTOR, accept_step, check_step_size, update_tolerances
from .newton import IMPLICIT_METHODS, MAX_DENSE_DIMENSION, newton_matrix
from .variational import (
    MAX_STEPS,
    SOLVER_FAILED,
    STALLED,
    SUCCESS,
    TOO_MANY_STEPS,
    Scheme,
    StepResult,
    StepWorkspace,
    rhs,
    time_at,
)

# The number of internal steps after which a solver is restarted. In badly scaled units, LSODA can
# otherwise keep the tiny step size with which it began. The value is empirical.
RESTART_INTERVAL = 500

LSODA_LOCK = threading.RLock()  # before SciPy 1.17, LSODA keeps its state in global variables
# For each d and each length of y, LSODA's work arrays while no solver is using them.
SPARE_ARRAYS: dict[tuple[int, int], dict[int, Array]] = {}
WORK_ARGUMENTS = (4, 5)  # the positions of RWORK and IWORK in the arguments that SciPy passes on
OPTION_ENTRIES = 20  # the entries at the head of each array; LSODA initialises the others itself


@jitable
def euler_step(dynamics: Dynamics, scheme: Scheme, work: StepWorkspace, t: float) -> StepResult:
    """Advance ``work.y`` by explicit Euler steps. In the plain form, Psi is their Jacobian."""
    h = scheme.length / scheme.substeps
    derivative = work.K[0]
    mean_error = 0.0
    for k in range(scheme.substeps):
        time = time_at(scheme, t, k * h)
        error = rhs(dynamics, dynamics.differences, time, work.y, derivative, False)
        mean_error += error / scheme.substeps
        if not add_if_finite(work.y, scheme.direction * h, derivative):
            return STALLED, k * h, k, mean_error
    return SUCCESS, scheme.length, scheme.substeps, mean_error


@kernel
def add_if_finite(y: Array, h: float, derivative: Array) -> bool:
    """Add ``h * derivative`` to `y` if the sum is finite, and return whether it is."""
    for i in range(len(y)):
        if not abs(y[i] + h * derivative[i]) < np.inf:
            return False
    for i in range(len(y)):
        y[i] += h * derivative[i]
    return True


class OutsideDomain(Exception):
    """The right-hand side or its Jacobian is not finite. The argument is the time elapsed."""


@kernel
def rhs_kernel(dynamics: Dynamics, t: float, y: Array, out: Array, normalised: bool) -> float:
    """Call `rhs`. This is the entry point from Python to its compiled version."""
    return rhs(dynamics, dynamics.differences, t, y, out, normalised)


def reuse_work_arrays(solver: Any, arrays: dict[int, Array]) -> None:
    """Give a new LSODA solver the work arrays of an earlier one, or store its own in `arrays`.

    This avoids a memory leak: SciPy 1.17 never frees the arrays with which a solver has taken a
    step, and every time step needs a new solver. SciPy has no public way to supply the arrays, so
    this does nothing if its internals change.
    """
    with suppress(AttributeError):
        arguments = solver._lsoda_solver._integrator.call_args
        for k in WORK_ARGUMENTS:
            arrays.setdefault(k, arguments[k])[:OPTION_ENTRIES] = arguments[k][:OPTION_ENTRIES]
            arguments[k] = arrays[k]


def release(solver: Any) -> None:
    """Free a solver's LU factors now. It refers to itself, and would await a garbage collection.

    Deleting the attributes one by one is safe, whereas clearing ``vars(solver)`` can free the
    solver in the middle of that call, and crash Python 3.13.0.
    """
    for name in list(vars(solver)):
        delattr(solver, name)


def scipy_step(
    method: str, dynamics: Dynamics, scheme: Scheme, work: StepWorkspace, t: float
) -> StepResult:
    """Advance ``work.y`` by one time step from the time `t`, with one of SciPy's solvers.

    Under ``solve_ivp`` a solver may never return, and some cannot recover from NaN. So this
    function takes the internal steps one by one, and restarts the solver with a smaller step size
    if it leaves the domain of the vector field. The solvers do not copy `atol`, so they see its
    updates.
    """
    import scipy.integrate

    d = len(dynamics.scales)
    write_rhs = select_backend(rhs_kernel, dynamics.f)
    jacobian_error = 0.0  # at the solver's latest call
    banded = method == "LSODA" and MAX_DENSE_DIMENSION < d < len(work.y)
    # The solver sees y[order]. For the band this transposes Psi, which is its own inverse.
    order = np.r_[:d, d + np.arange(d * d).reshape(d, d).T.ravel(), -1] if banded else slice(None)
    atol = work.atol[order]

    def fun(elapsed: float, y: Array) -> Array:
        nonlocal jacobian_error
        out = np.empty(len(y))
        time = time_at(scheme, t, float(elapsed))
        jacobian_error = write_rhs(
            dynamics, time, y[order] if banded else np.ascontiguousarray(y), out, scheme.normalised
        )
        if not math.isfinite(sum(out.tolist())):
            raise OutsideDomain(elapsed)
        out = out[order] if banded else out
        return out if scheme.direction > 0 else -out

    def jac(elapsed: float, y: Array) -> Any:
        """Return the Jacobian of `fun`, as far as Newton's method needs it.

        SciPy's own finite differences could step outside the domain of the vector field.
        """
        times = np.array([time_at(scheme, t, elapsed)])
        (J,) = scheme.direction * jacobians_at(dynamics, times, np.array([y[:d]])).matrices
        if not np.isfinite(J).all():
            raise OutsideDomain(elapsed)
        return newton_matrix(method, J, scheme.normalised) if len(y) > d else J

    options = {"rtol": scheme.rtol, "atol": atol, "max_step": scheme.max_step}
    if method in IMPLICIT_METHODS:
        options["jac"] = jac
    solver = None
    elapsed = 0.0
    mean_error = 0.0
    small_steps = 0
    with ExitStack() as stack, ExitStack() as disposal:
        if method == "LSODA":
            options["lband"] = options["uband"] = d - 1 if banded else None
            stack.enter_context(LSODA_LOCK)
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", message="lsoda")  # `failures` reports these instead
            arrays = SPARE_ARRAYS.pop((d, len(work.y)), {})
            stack.callback(SPARE_ARRAYS.update, {(d, len(work.y)): arrays})
        for attempts in range(1, MAX_STEPS + int(scheme.length / scheme.max_step)):
            try:
                if solver is None or attempts % RESTART_INTERVAL == 0:
                    disposal.close()
                    solver = getattr(scipy.integrate, method)(
                        fun, elapsed, work.y[order].copy(), scheme.length, **options
                    )
                    disposal.callback(release, solver)
                    options["first_step"] = None
                    if method == "LSODA":
                        reuse_work_arrays(solver, arrays)
                solver.step()
            except OutsideDomain as failure:
                solver = None
                h = MIN_FACTOR * (failure.args[0] - elapsed)
                options["first_step"] = h
            else:
                if solver.status == "failed":
                    return SOLVER_FAILED, elapsed, attempts, mean_error
                y_new = np.ascontiguousarray(solver.y[order])
                status = accept_step(y_new, work.y, d, scheme.normalised, scheme.max_growth)
                h = solver.step_size
                elapsed = solver.t
                update_tolerances(dynamics, scheme, h, work.y, work.atol)
                if banded:  # otherwise `atol` is a view
                    atol[:] = work.atol[order]
                mean_error += jacobian_error * h / scheme.length
                if solver.status == "finished" or status != SUCCESS:
                    return status, elapsed, attempts, mean_error
            status, small_steps = check_step_size(scheme, elapsed, h, small_steps)
            if status != SUCCESS:
                return status, elapsed, attempts, mean_error
    return TOO_MANY_STEPS, elapsed, MAX_STEPS, mean_error
