"""Why a flow could not be followed, in words that say what to change."""

import numpy as np

from ..._base.types import Array
from ..calling.calls import repeat
from ..jacobians.checks import check_finite, escaped, shown
from ..jacobians.problem import Problem, jacobians_at
from .variational import EXHAUSTED, OVERFLOWED, Scheme, time_at

LOOK_AHEAD = 1e-9  # of dt: past the point where the integrator stalled, and still close to it
ESCAPED = 1e50  # empirical: at a larger state, NaN comes from overflow and not from the domain


def broken_down(
    problem: Problem,
    method: str,
    scheme: Scheme,
    step: int,
    ending: int,
    start: float,
    elapsed: float,
    x: Array,
) -> ValueError:
    """Describe a step from the time `start` that the integrator could follow only as far as `x`."""
    t = time_at(scheme, start, elapsed)
    place = f"t = {t:.6g}, x = {shown(x)}"
    if ending == OVERFLOWED:
        return ValueError(
            f"The Jacobian of step {step} grows or shrinks beyond the range of floating point: "
            "the field is too stiff for so long a step, whatever the method. "
            f"Use a shorter step than dt = {scheme.direction * scheme.length:g}."
        )
    if ending == EXHAUSTED:
        other = ', or method="LSODA"' if method in ("DOP853", "RK45") else ""
        return ValueError(
            f"{method} gave up at step {step}, at {place}, because its own steps have become too "
            f"short. If the field is stiff or oscillates fast, use a shorter dt{other}. If the "
            "orbit slides along a jump of the field, smooth that out. If the field is noisy, "
            "raise rtol."
        )
    if abs(x).max() < ESCAPED:
        check_defined(problem, scheme, step, t, x, place)
    if method == "euler":
        return ValueError(
            f"{escaped(step, x)} If the true orbit is bounded, then Euler's steps are too long "
            "for this field: use more substeps."
        )
    return ValueError(
        f"The orbit or its velocity leaves the finite numbers at step {step}: the solution blows "
        f"up, or the field is singular, at {place}. No method can pass that point. Stop before "
        "it, start elsewhere, or check the parameters."
    )


def check_defined(
    problem: Problem, scheme: Scheme, step: int, t: float, x: Array, place: str
) -> None:
    """Call the functions at `x` and just ahead of it, and refuse one that is undefined there."""
    field = repeat(problem.f, t, x, len(x))
    ahead = LOOK_AHEAD * scheme.length + 2 * np.spacing(abs(t))
    times = np.array([t, time_at(scheme, t, ahead)])
    states = np.array([x, x + scheme.direction * ahead * field])
    if np.isfinite(field).all():
        field = repeat(problem.f, times[1], states[1], len(x))
    if np.isnan(field).any():
        raise ValueError(
            f"The field leaves the finite numbers at step {step}, at {place}: it returns "
            f"{shown(field)}. Keep the orbit inside the field's domain, or check the field."
        )
    if np.isfinite(field).all():
        matrices = jacobians_at(problem.dynamics, times, states).matrices
        check_finite(problem, times, states, matrices, [step, step])
