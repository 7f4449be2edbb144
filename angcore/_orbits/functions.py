"""The first calls of a user's function, which show whether it fits and how precise it is."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.core.errors import TypingError

from .._base import inputs
from .._base.doubts import warn
from .._base.types import EPS, Array

SINGLE = float(np.finfo(np.float32).eps)
NUDGES = (1e-3 / np.e, 1e-3 / np.pi)  # small relative shifts that fill all 53 bits of a state

TIME_NAMES = {"t", "time"}
COUNTER_NAMES = {"n", "k", "i", "step", "tau", ""}  # may be the time; "" stands for "_"
STATE_NAMES = {"x", "y", "z", "u", "v", "w", "q", "xy", "xyz", "state"}
SWAP_REMEDY = (
    "The time comes first here, as in solve_ivp and unlike odeint: pass "
    "lambda t, x, *args: function(x, t, *args)."
)


class Function(NamedTuple):
    """A user's function, with all that is needed to call it."""

    original: Callable[..., Any]
    args: tuple[Any, ...]
    clock: type  # of the time that it receives: int for a map, float for a flow
    scalar: bool  # whether it receives the state as a number

    def __call__(self, t: float, x: Array) -> Any:
        """Return the result at a copy of `x`, since the function may write to its argument."""
        state = x[0] if self.scalar else x.copy()
        return dense(self.original(self.clock(t), state, *self.args))


def dense(value: Any) -> Any:
    """Turn a sparse matrix into an array, and leave all else alone."""
    if hasattr(value, "toarray"):
        return value.toarray()
    return value


def try_out(name: str, function: Function, t: float, x: Array, shape: tuple[int, ...]) -> float:
    """Refuse a function that does not return real numbers of this shape. Return its precision."""
    if not callable(function.original):
        raise ValueError(f"{name} must be callable as (time, x, *args), got {function.original!r}.")
    swapped = names_are_swapped(function.original)
    try:
        value = checked_result(name, function(t, x), shape)
    except (TypeError, TypingError, IndexError, AttributeError, ValueError) as error:
        if swapped or works_swapped(function, t, x, shape):
            raise ValueError(
                f"{name} must accept (time, x, *args), but seems to take the state first. "
                f"{SWAP_REMEDY} The call failed with: {error}"
            ) from error
        if isinstance(error, TypeError | TypingError):
            raise ValueError(
                f"{name} must accept (time, x, *args), with the time first and "
                f"{len(function.args)} args, but that call failed: {error}"
            ) from error
        raise
    if swapped:
        warn(
            f"{name} is called as (time, x, *args), but the names of its parameters suggest that "
            f"they are swapped. {SWAP_REMEDY} If the order is right, rename them."
        )
    if value.dtype.kind == "f" and value.itemsize < 8:
        return float(np.finfo(value.dtype).eps)
    return SINGLE if hides_float32(function, t, x) else EPS


def checked_result(name: str, result: Any, shape: tuple[int, ...]) -> Array:
    """Return the result as a real array of this shape. In one dimension, any one number will do."""
    if result is None:
        raise ValueError(
            f"{name} returned None, not real numbers. If it works in place, end it by returning "
            "the array that it filled."
        )
    value = inputs.real_array(f"{name}'s result", result)
    one_number = shape[0] == 1 and value.size == 1
    if value.shape != shape and not one_number:
        raise ValueError(
            f"{name} must return shape {shape} for this x0, but returned {value.shape}."
        )
    return value


def names_are_swapped(function: Callable[..., Any]) -> bool:
    """Tell whether the parameters read like ``(state, time)``.

    So do ``(y, t)``, ``(theta, t)`` and ``(x, n)``. But ``(x, y)`` is a textbook's time and state,
    and in ``(t, n)`` or ``(_, n)`` the state is a population.
    """
    try:
        first, second, *_ = inspect.signature(function).parameters
    except (TypeError, ValueError):  # no signature, or fewer than two parameters
        return False
    first = first.strip("_").lower()
    second = second.strip("_")  # T is a temperature
    if second in TIME_NAMES:
        return first not in TIME_NAMES | COUNTER_NAMES
    return first in STATE_NAMES and second in COUNTER_NAMES


def works_swapped(function: Function, t: float, x: Array, shape: tuple[int, ...]) -> bool:
    """Tell whether a function of a vector, which has just failed, accepts the state first."""
    if function.scalar:  # two numbers fit either way round, so success would prove nothing
        return False
    try:
        result = function.original(x.copy(), function.clock(t), *function.args)
        checked_result("", dense(result), shape)
    except Exception:
        return False
    return True


def hides_float32(function: Function, t: float, x: Array) -> bool:
    """Tell whether float64 results were converted from float32, as ``tensor.tolist()`` does.

    They were if two states near `x` give different results, which all fit into 24 bits.
    """
    results = []
    for nudge in NUDGES:
        try:
            value = np.array(function(t, x + nudge * (abs(x) + nudge)), dtype=float)
        except Exception:  # the nudge left the function's domain
            return False
        if (value.astype(np.float32) != value).any():
            return False
        results.append(value)
    return not np.array_equal(*results)
