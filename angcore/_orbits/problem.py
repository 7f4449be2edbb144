"""A user's map or flow with its start, checked once and made ready for the loops."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import inputs
from .._base.limits import within_limit
from .._base.types import Array
from .differences import prepare_differences
from .functions import Function, try_out
from .native import Native, make_native
from .precision import measured_precision


class System(NamedTuple):
    """What a loop needs to evaluate and differentiate a function. One run owns it."""

    f: Function | Native
    jacobian: Function | Native  # `f` again if there is none, since compiled code needs one type
    differences: Any  # `Differences`, or None if there is a Jacobian
    scales: Array  # the size of each coordinate, which grows as the orbit is followed
    matrix: Array  # room for one Jacobian, flat

    @property
    def is_compiled(self) -> bool:
        """Whether this is for the compiled loops."""
        return isinstance(self.f, Native)


@dataclass(frozen=True)
class Problem:
    """A user's functions with their start, after `checked_problem` has passed them."""

    f: Function
    jacobian: Function | None
    x0: Array
    f_precision: float
    precision: float  # of the function that gives the matrices
    kept_alive: list[Any] = field(default_factory=list)  # what a compiled system points to

    def plain_system(self) -> System:
        """Return a system for the plain loops."""
        d = len(self.x0)
        differences = None
        if self.jacobian is None:
            differences = prepare_differences(d, self.f_precision)
        return System(self.f, self.jacobian or self.f, differences, np.zeros(d), np.empty(d * d))

    def fastest_system(self) -> System:
        """Return a system for the compiled loops, if they can call both functions."""
        system = self.plain_system()
        f = jacobian = make_native(self.f, len(self.x0))
        if self.jacobian is not None:
            jacobian = make_native(self.jacobian, len(self.x0))
        if f is None or jacobian is None:
            return system
        self.kept_alive.extend([f, jacobian])
        return system._replace(f=f[0], jacobian=jacobian[0])


def checked_start(x0: ArrayLike) -> Array:
    """Return the start as an array with no or one axis."""
    start = inputs.finite_array("x0", x0)
    if start.ndim > 1 or not start.size:
        raise ValueError(f"x0 must be a number or a flat vector, got shape {start.shape}.")
    return start


def check_memory(d: int, steps: int, transient: int, stacks: int, max_memory: float) -> None:
    """Refuse a run whose orbit and `stacks` arrays of matrices would not fit."""
    need = 8 * (d * (steps + transient) + stacks * d * d * steps)
    what = f"bytes of memory for {steps + transient:,} steps in dimension {d}"
    within_limit(what, need, "max_memory", max_memory, "Use fewer steps")


def checked_problem(
    f: Callable[..., Any],
    jacobian: Callable[..., Any] | None,
    args: Sequence[Any],
    start: Array,
    time: float,
) -> Problem:
    """Try each function at the start. They will always get times of the type of `time`."""
    if not isinstance(args, tuple | list):
        raise ValueError(f"args must be a tuple, got {args!r}. For one argument write (value,).")
    d = start.size
    x0 = start.reshape(d)
    function = Function(f, tuple(args), clock=type(time), scalar=start.ndim == 0)
    with np.errstate(all="ignore"):
        value = try_out("The function", function, time, x0, (d,))
        f_precision = measured_precision(function, time, x0, value.dtype)
        if jacobian is None:
            return Problem(function, None, x0, f_precision, f_precision)
        derivative = function._replace(original=jacobian)
        value = try_out("The Jacobian", derivative, time, x0, (d, d))
        precision = measured_precision(derivative, time, x0, value.dtype)
    return Problem(function, derivative, x0, f_precision, precision)
