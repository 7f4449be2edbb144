"""Why an orbit could not be followed, in words that say what to change."""

import numpy as np

from .._base.types import Array
from .along import given_jacobians, measured_jacobians, values_at
from .jacobian_checks import not_differentiable
from .problem import Problem
from .variational import EXHAUSTED, OVERFLOWED

LOOK_AHEAD = 1e-9  # of dt: past the point where the integrator stalled, and still close to it
ESCAPED = 1e50  # empirical: at a larger state, NaN comes from overflow and not from the domain


def shown(x: Array) -> str:
    """Format a state for a message."""
    return np.array2string(x, precision=3, threshold=8)


def place(t: float, x: Array) -> str:
    """Format a point of a flow for a message."""
    return f"t = {t:.6g}, x = {shown(x)}"


def escaped(step: int, last: Array) -> ValueError:
    """Describe an orbit that does not stay bounded."""
    return ValueError(
        f"The orbit leaves the finite numbers at step {step}, coming from {shown(last)}. "
        "Start closer to an attractor, or check the parameters."
    )


def out_of_range(step: int, dt: float) -> ValueError:
    """Describe a step whose Jacobian cannot be stored."""
    return ValueError(
        f"The Jacobian of step {step} grows or shrinks beyond the range of floating point: "
        "the field is too stiff for so long a step, whatever the method. "
        f"Use a shorter step than dt = {dt:g}."
    )


def broken_down(
    problem: Problem, method: str, dt: float, step: int, ending: int, t: float, x: Array
) -> ValueError:
    """Describe a step that the integrator could follow only as far as `x`, at the time `t`."""
    if ending == OVERFLOWED:
        return out_of_range(step, dt)
    if ending == EXHAUSTED:
        return exhausted(method, step, t, x)
    if abs(x).max() < ESCAPED:
        fault = faulty_function(problem, dt, step, t, x)
        if fault is not None:
            return fault
    if method == "euler":
        return ValueError(
            f"{escaped(step, x)} If the true orbit is bounded, then Euler's steps are too long "
            "for this field: use more substeps."
        )
    return ValueError(
        f"The orbit or its velocity leaves the finite numbers at step {step}: the solution blows "
        f"up, or the field is singular, at {place(t, x)}. No method can pass that point. Stop "
        "before it, start elsewhere, or check the parameters."
    )


def exhausted(method: str, step: int, t: float, x: Array) -> ValueError:
    """Describe an integrator that advances too slowly."""
    remedy = "a shorter dt"
    if method in ("DOP853", "RK45"):
        remedy += ', or method="LSODA"'
    return ValueError(
        f"{method} gave up at step {step}, at {place(t, x)}, because its own steps have become "
        f"too short. If the field is stiff or oscillates fast, use {remedy}. If the orbit slides "
        "along a jump of the field, smooth that out. If the field is noisy, raise rtol."
    )


def faulty_function(
    problem: Problem, dt: float, step: int, t: float, x: Array
) -> ValueError | None:
    """Call the functions at `x` and just ahead of it, and describe one that is undefined there.

    This also raises an exception of theirs that a compiled loop has turned into NaN.
    """
    field, jacobian = derivatives_at(problem, t, x)
    if np.isfinite(field).all():
        ahead = LOOK_AHEAD * dt + 2 * np.spacing(abs(t))
        field, next_jacobian = derivatives_at(problem, t + ahead, x + ahead * field)
        jacobian += next_jacobian  # not finite if either is not
    if np.isnan(field).any():
        return ValueError(
            f"The field leaves the finite numbers at step {step}, at {place(t, x)}: it returns "
            f"{shown(field)}. Keep the orbit inside the field's domain, or check the field."
        )
    if np.isfinite(field).all() and not np.isfinite(jacobian).all():
        return not_differentiable(step)
    return None


def derivatives_at(problem: Problem, t: float, x: Array) -> tuple[Array, Array]:
    """Return the field and its Jacobian at one state, from Python."""
    system = problem.plain_system()
    times = np.array([t])
    states = np.array([x])
    values = values_at(system, times, states)
    if problem.jacobian is None:
        matrices, _ = measured_jacobians(system, times, states, values)
    else:
        matrices = given_jacobians(system, times, states)
    return values[0], matrices[0]
