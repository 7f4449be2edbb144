"""What maps and flows share: the result, and the checks on a user's functions and orbit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import inputs
from .._base.doubts import warn
from .._base.limits import within_limit
from .._base.tables import table
from .._base.types import Array
from .calls import UNRELIABLE, Function, build_calls

CHECKED_STEPS = 32  # at most; each costs 4 d calls, so large systems get as few as 8


@dataclass(frozen=True, eq=False, repr=False)
class Linearization:
    """An orbit with the linear system along it. Whatever takes a system `A` takes this too.

    Attributes
    ----------
    orbit : ndarray, shape (N + 1, d)
        The states after the transient.
    matrices : ndarray, shape (N, d, d)
        The Jacobian of the step from ``orbit[n]`` to ``orbit[n + 1]``.
    dt : float
        The time that one step stands for: 1 for a map.
    """

    orbit: Array
    matrices: Array
    dt: float = 1.0

    def __repr__(self) -> str:
        rows = [[name, str(getattr(self, name).shape)] for name in ("orbit", "matrices")]
        return table(f"Linearization (dt = {self.dt:g})", ["array", "shape"], rows)


@dataclass(frozen=True)
class Problem:
    """A user's function with its start, after `checked_problem` has passed it."""

    f: Function
    jacobian: Function | None
    args: tuple[Any, ...]
    x0: Array
    scalar: bool
    steps: int
    transient: int


def checked_problem(
    f: Function, x0: ArrayLike, steps: int, jacobian: Function | None, args: Sequence[Any],
    transient: int, max_memory: float, t0: float,
) -> Problem:  # fmt: skip
    """Check the arguments, and try each function once at the start."""
    start = inputs.finite_array("x0", x0)
    if start.ndim > 1 or not start.size:
        raise ValueError(f"x0 must be a number or a flat vector, got shape {start.shape}.")
    if not isinstance(args, tuple | list):
        raise ValueError(f"args must be a tuple, got {args!r}. For one argument write (value,).")
    steps, transient = (
        inputs.integer("steps", steps, 1),
        inputs.integer("transient", transient, 0),
    )
    d = start.size
    what = f"bytes of memory for {steps + transient:,} steps in dimension {d}"
    need = 8 * (d * (d + 1) * steps + d * transient)
    within_limit(what, need, "max_memory", max_memory, "Use fewer steps")

    functions = [("The function", f, (d,)), ("The Jacobian", jacobian, (d, d))]
    for name, function, shape in functions[: 1 if jacobian is None else 2]:
        if not callable(function):
            raise ValueError(f"{name} must be callable as (time, x, *args), got {function!r}.")
        try:
            value = function(t0, start.copy()[()], *args)
        except TypeError as error:
            raise ValueError(
                f"{name} must accept (time, x, *args), with the time first and {len(args)} args, "
                f"but that call failed: {error}"
            ) from error
        got = inputs.real_array(f"{name}'s result", value).shape
        if got != shape and not (d == 1 and np.prod(got) == 1):
            raise ValueError(f"{name} must return shape {shape} for this x0, but returned {got}.")
    return Problem(f, jacobian, tuple(args), start.reshape(d), not start.ndim, steps, transient)


def escaped(step: int, last: Array) -> ValueError:
    """Describe an orbit that does not stay bounded."""
    state = np.array2string(last, precision=3, threshold=8)
    return ValueError(
        f"The orbit leaves the finite numbers at step {step}, coming from {state}. "
        "Start closer to an attractor, or check the parameters."
    )


def check_derivatives(problem: Problem, matrices: Array, errors: Array) -> None:
    """Refuse Jacobians that are not finite, and doubt finite differences that did not settle."""
    if not np.isfinite(matrices).all():
        step = problem.transient + np.isfinite(matrices).all(axis=(1, 2)).argmin()
        raise ValueError(
            f"The Jacobian at step {step} is not finite. The orbit must stay where the "
            "function is differentiable: start elsewhere, or check the function."
        )
    if errors.max() > UNRELIABLE:
        warn(
            f"Finite differences did not settle at step {problem.transient + errors.argmax()} "
            f"(relative error {errors.max():.0e}): the function is noisy or not differentiable "
            "there. If it is noisy, pass jacobian=. If it has a kink or a jump, smooth that out, "
            "or start elsewhere."
        )


def check_jacobian(problem: Problem, orbit: Array, scales: Array, dt: float) -> None:
    """Compare a given Jacobian with finite differences, at steps spread along the orbit."""
    if problem.jacobian is None:
        return
    call, differences = build_calls(problem.f, None, problem.scalar, False)
    _, exact = build_calls(problem.f, problem.jacobian, problem.scalar, False)
    d = orbit.shape[1]
    count = np.clip(2 * CHECKED_STEPS // d, 8, CHECKED_STEPS)
    chosen = np.unique(np.linspace(0, len(orbit) - 2, count).astype(int)).tolist()
    scales = np.where(scales > 0, scales, 1.0)
    value, given, measured = np.empty(d), np.empty((d, d)), np.empty((d, d))
    for n in chosen:
        t, x = (problem.transient + n) * dt, orbit[n]
        if differences(t, x.copy(), problem.args, scales, measured.ravel()) > UNRELIABLE / 10:
            continue
        call(t, x.copy(), problem.args, value)
        exact(t, x.copy(), problem.args, scales, given.ravel())
        # Each entry is judged against its own row, in the units of the coordinates.
        allowed = 1e-5 * np.outer((abs(measured) * scales).max(axis=1) + abs(value), 1 / scales)
        excess = abs(given - measured) - allowed - 1e-9 * abs(measured).max()
        if not excess.max() <= 0:
            i, j = np.unravel_index(excess.argmax(), excess.shape)
            transposed = np.allclose(given.T, measured, rtol=1e-4, atol=1e-8 * abs(given).max())
            raise ValueError(
                f"The Jacobian disagrees with the function at step {problem.transient + n}: entry "
                f"[{i}, {j}] is {given[i, j]:.6g}, but differences give {measured[i, j]:.6g}."
                f"{' It looks transposed.' * transposed} Row i must hold the derivatives of "
                "component i. Correct it, or leave jacobian out."
            )
