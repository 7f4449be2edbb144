"""Why an orbit could not be followed, in words that say what to change."""

import numpy as np

from .._base.types import Array
from .along import measured_jacobians
from .jacobian_checks import not_differentiable
from .problem import Problem
from .variational import EXHAUSTED, MOST_STEPS, OVERFLOWED, Outcome, Scheme

LOOK_AHEAD = 1e-9  # of dt: past the point where the integrator stalled, and still close to it


def shown(x: Array) -> str:
    """Format a state for a message."""
    return np.array2string(x, precision=3, threshold=8)


def escaped(step: int, last: Array) -> ValueError:
    """Describe an orbit that does not stay bounded."""
    return ValueError(
        f"The orbit leaves the finite numbers at step {step}, coming from {shown(last)}. "
        "Start closer to an attractor, or check the parameters."
    )


def out_of_range(step: int, dt: float) -> ValueError:
    """Describe a step whose Jacobian cannot be stored."""
    return ValueError(
        f"The Jacobian of step {step} grows or shrinks beyond the range of floating point, "
        f"whatever the method. Use a shorter step than dt = {dt:g}."
    )


def broken_down(
    problem: Problem, method: str, scheme: Scheme, step: int, t: float, y: Array, outcome: Outcome
) -> ValueError:
    """Describe the step from the time `t` that the integrator could follow only as far as `y`."""
    if outcome.ending == OVERFLOWED:
        return out_of_range(step, scheme.dt)
    t += outcome.elapsed
    x = y[: len(problem.x0)]
    place = f"t = {t:.6g}, x = {shown(x)}"
    if outcome.ending == EXHAUSTED:
        remedy = "a shorter dt"
        if method in ("DOP853", "RK45"):
            remedy += ', or method="LSODA"'
        return ValueError(
            f"{method} gave up at step {step}, at {place}, after {MOST_STEPS:,} steps of its own. "
            f"If the field is stiff or oscillates fast, use {remedy}. If the orbit slides along a "
            "jump of the field, smooth that out. If the field is noisy, raise rtol and atol."
        )
    if method == "euler":
        problem.f(t, x)  # raises what a compiled loop turned into NaN
        return ValueError(
            f"{escaped(step, x)} If the true orbit is bounded, then Euler's steps are too long "
            "for this field: use more substeps."
        )
    return stalled(problem, scheme.dt, step, t, x, place)


def stalled(problem: Problem, dt: float, step: int, t: float, x: Array, place: str) -> ValueError:
    """Find out what stops the integrator, by calling the functions at `x` and just ahead of it."""
    field = np.ravel(problem.f(t, x))
    if np.isfinite(field).all():
        ahead = LOOK_AHEAD * dt + 2 * np.spacing(abs(t))
        t += ahead
        x = x + ahead * field
        field = np.ravel(problem.f(t, x))
    if not np.isfinite(field).all():
        return ValueError(
            f"The field leaves the finite numbers at step {step}, at {place}: it returns "
            f"{shown(field)}. Keep the orbit inside the field's domain, or check the field."
        )
    if not np.isfinite(jacobian_at(problem, t, x)).all():
        return not_differentiable(step)
    return ValueError(
        f"The orbit or its velocity leaves the finite numbers at step {step}: the solution blows "
        f"up, or the field is singular, at {place}. No method can pass that point. Stop before "
        "it, start elsewhere, or check the parameters."
    )


def jacobian_at(problem: Problem, t: float, x: Array) -> Array:
    """Return the Jacobian at one state, from Python."""
    if problem.jacobian is not None:
        return np.asarray(problem.jacobian(t, x))
    d = len(x)
    J = np.empty((1, d * d))
    system = problem.plain_system()
    measured_jacobians(system, np.array([t]), x[None], np.empty((1, d)), J, np.empty(1))
    return J
