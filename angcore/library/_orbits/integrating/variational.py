"""The variational equation of a flow, and the data that all its integrators share.

The integrators see one flat vector y, which holds the state x, a d x d matrix Psi, and a number
ell. With the Jacobian J of the vector field g, and m = trace(J) / d, they solve::

    x' = g(t, x),    Psi' = (J - m I) Psi,    ell' = m.

Each time step starts from Psi = I and ell = 0, and its Jacobian is exp(ell) Psi. In this
*normalised form*, ell carries the mean growth and det Psi = 1. So a Jacobian that decays cannot
fall below the absolute tolerance. A vector y of length d holds the state alone.

The normalised form fails for a stiff field, where it makes the slow directions grow at the rate -m.
The *relative growth* of a time step measures this effect. It is max_i |Psi[i, i]| in the normalised
form, and does not depend on the units of the coordinates. If it is too large, the *plain form*
Psi' = J Psi is solved instead, with an absolute tolerance that shrinks with Psi. In both forms,
Liouville's formula says that the determinant of the Jacobian is exp(d ell), which gives a check.

The integrators count the time that has *elapsed* within a time step. It is positive even if dt < 0.
"""

from typing import Any, NamedTuple

from ..._base.compiling import jitable, kernel
from ..._base.types import Array
from ..calling.calls import evaluate
from ..jacobians.differences import Differences, differentiate
from ..jacobians.problem import Dynamics

MAX_STEPS = 100_000  # internal steps per time step, as in Hairer's DOP853
MAX_SMALL_STEPS = 200  # see `check_step_size`; empirical: crossing a jump takes fewer than 100

# The status of a time step.
SUCCESS = 0
STALLED = 1  # the step size is too small to advance the time, or the solution is not finite
TOO_MANY_STEPS = 2  # the limit on the number of internal steps was reached
OUT_OF_RANGE = 3  # the Jacobian would overflow or underflow
SWITCH_FORM = 4  # the relative growth calls for the other form of the equation
SLOW_PROGRESS = 5  # at the present step size, the limit on internal steps would be reached
SOLVER_FAILED = 6  # one of SciPy's solvers reported a failure

# The result of a time step: its status, the time elapsed, the number of internal steps attempted,
# and the time average of the relative error of J, which is zero for a user's Jacobian.
StepResult = tuple[int, float, int, float]


class Scheme(NamedTuple):
    """The settings of the integration, and the state of the loop over the time steps."""

    length: float  # |dt|
    direction: float  # the sign of dt
    t_bound: float  # the last time at which the user's functions may be called
    rtol: float
    atol: float
    noise: float  # a lower bound on each absolute tolerance, relative to the component's scale
    max_step: float  # the largest internal step size
    substeps: int  # the number of internal steps of Euler's method
    # `integrate` changes the remaining fields when it repeats a time step.
    normalised: bool  # whether the normalised form is solved
    max_growth: float  # the relative growth at which the normalised form is abandoned
    max_small_steps: int = MAX_SMALL_STEPS
    renormalised_at: int = -1  # the last time step that returned to the normalised form


class StepWorkspace(NamedTuple):
    """The arrays that an integrator modifies during a time step."""

    y: Array  # the current solution
    atol: Array  # the absolute tolerance for each entry of y
    y_new: Array  # the result of an internal step, before it is accepted
    K: Array  # the Runge-Kutta stages, one per row
    next_step: Array  # shape (1,): the step size that DOP853 carries over to the next time step


@jitable
def time_at(scheme: Scheme, start: float, elapsed: float) -> float:
    """Return the time ``start + direction * elapsed``, but do not go beyond `t_bound`."""
    t = start + scheme.direction * elapsed
    return scheme.t_bound if scheme.direction * (t - scheme.t_bound) > 0 else t


@jitable
def rhs(
    dynamics: Dynamics,
    differences: Differences | None,
    t: float,
    y: Array,
    out: Array,
    normalised: bool,
) -> float:
    """Write the right-hand side y' to `out`, and return the relative error of J.

    `differences` must be ``dynamics.differences``. It is an argument of its own because Numba then
    compiles only the branch that is needed.
    """
    f, jacobian, _, scales, J, errors = dynamics
    d = len(scales)
    x = y[:d]
    field = out[:d]
    evaluate(f, t, x, field)
    error = 0.0
    if len(y) > d:
        if differences is None:
            evaluate(jacobian, t, x, J)
        else:
            error = differentiate(jacobian, t, x, field, scales, differences, J, errors[0])
            update_max_errors(errors, differences.entries)
        linearised_rhs(d, J, y, out, normalised)
    return error


@kernel
def update_max_errors(errors: Array, entries: Any) -> None:
    """Update the maxima ``errors[1]`` with the latest errors of J, ``errors[0]``.

    The maxima loosen the tolerances. Only noise counts, since smaller steps do help at a kink.
    """
    for n in range(len(entries)):
        errors[1, n] = max(errors[1, n], min(errors[0, n], entries[n].noisy_error))


@kernel
def linearised_rhs(d: int, J: Array, y: Array, out: Array, normalised: bool) -> None:
    """Write Psi' and ell' to ``out[d:]``. This overwrites the flattened Jacobian `J`."""
    # For a constant dimension the compiler unrolls the loops. Without that, the compiled Rössler
    # flow takes 1.4 times as long.
    if d == 2:
        multiply_small(2, J, y, out, normalised)
    elif d == 3:
        multiply_small(3, J, y, out, normalised)
    elif d == 4:
        multiply_small(4, J, y, out, normalised)
    else:
        multiply_large(d, J, y, out, normalised)


@jitable
def shift_diagonal(d: int, J: Array, normalised: bool) -> float:
    """Return m = trace(J) / d. In the normalised form, also replace J by J - m I."""
    trace = 0.0
    for i in range(d):
        trace += J[i * d + i]
    mean = trace * (1 / d)
    for i in range(d if normalised else 0):
        J[i * d + i] -= mean
    return mean


@jitable
def multiply_small(d: int, J: Array, y: Array, out: Array, normalised: bool) -> None:
    """Implement `linearised_rhs` with one inner product for each entry of Psi'."""
    out[d + d * d] = shift_diagonal(d, J, normalised)
    for i in range(d):
        for j in range(d):
            total = J[i * d] * y[d + j]
            for k in range(1, d):
                total += J[i * d + k] * y[d + k * d + j]
            out[d + i * d + j] = total


@jitable
def multiply_large(d: int, J: Array, y: Array, out: Array, normalised: bool) -> None:
    """Implement `linearised_rhs` row by row, and skip the zeros of J, which is often sparse."""
    out[d + d * d] = shift_diagonal(d, J, normalised)
    for i in range(d):
        factors = J[i * d :]
        target = out[d + i * d :]
        for j in range(d):
            target[j] = 0.0
        for k in range(d):
            factor = factors[k]
            if factor != 0:
                source = y[d + k * d :]
                for j in range(d):
                    target[j] += factor * source[j]
