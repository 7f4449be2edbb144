"""A wrapper for a user's function, and the validation of its signature and result."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numba import TypingError
from numba.extending import is_jitted

from ..._base import inputs
from ..._base.types import Array
from ..._base.warning import warn

TIME_NAMES = {"t", "time"}
COUNTER_NAMES = {"n", "k", "i", "step", "tau", ""}  # possibly the time; "" stands for "_"
STATE_NAMES = {"x", "y", "z", "u", "v", "w", "q", "xy", "xyz", "state"}
SWAP_REMEDY = (
    "The time must come first, as in solve_ivp and unlike in odeint. To swap the arguments, pass "
    "lambda t, x, *args: function(x, t, *args)."
)


class Function(NamedTuple):
    """A user's function, with its extra arguments and its calling convention."""

    original: Callable[..., Any]
    args: tuple[Any, ...]
    time_type: type  # int for a map, and float for a flow
    scalar: bool  # whether the function receives the state as a number
    shape: tuple[int, ...] = ()  # the shape in which a map or vector field returns its result

    def __call__(self, t: float, x: Array) -> Any:
        """Evaluate the function at a copy of `x`, since it may overwrite its argument."""
        original, args, time_type, scalar, _ = self
        try:
            value = original(time_type(t), x[0] if scalar else x.copy(), *args)
        except Exception as error:
            error.add_note(f"angcore called the function at {self.format_arguments(t, x)}.")
            raise
        return value.toarray() if hasattr(value, "toarray") else value  # a sparse Jacobian

    def format_arguments(self, t: float, x: Array) -> str:
        """Format the time and the state with all their digits, and an ellipsis if it is long."""
        return (
            f"{'n' if self.time_type is int else 't'} = {self.time_type(t)}, "
            f"x = {np.array2string(x, precision=17, separator=', ', threshold=8)}"
        )


def first_call(name: str, function: Function, t: float, x: Array, shape: tuple[int, ...]) -> Array:
    """Return ``function(t, x)``, after checking that it is a real array of the given `shape`."""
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
                f"{name} could not be called as (time, x, *args) with {len(function.args)} args. "
                f"Check its signature against args. The call failed with: {error}"
            ) from error
        raise
    if swapped:
        warn(
            f"{name} is called as (time, x, *args), but the names of its parameters suggest that "
            f"they are swapped. {SWAP_REMEDY} If the order is right, rename the parameters."
        )
    return value


def checked_result(name: str, result: Any, shape: tuple[int, ...]) -> Array:
    """Return `result` as a real array, after checking its shape. Axes of length 1 are ignored."""
    if result is None:
        raise ValueError(
            f"{name} returned None, not real numbers. If it works in place, make it return the "
            "array that it fills."
        )
    value = inputs.real_array(f"{name}'s result", result)
    if value.shape != shape and value.squeeze().shape != tuple(n for n in shape if n > 1):
        raise ValueError(
            f"{name} must return shape {shape} for this x0, but returned {value.shape}."
        )
    return value


def names_are_swapped(function: Callable[..., Any]) -> bool:
    """Tell whether the names of the first two parameters suggest the order ``(state, time)``.

    Examples are ``(y, t)``, ``(theta, t)`` and ``(x, n)``. In contrast, ``(x, y)`` is the textbook
    notation for time and state, and the ``n`` in ``(t, n)`` or ``(_, n)`` is a population size.
    """
    try:
        first, second, *_ = parameter_names(function)
    except (TypeError, ValueError):  # no signature, or fewer than two parameters
        return False
    first = first.strip("_").lower()
    second = second.strip("_")  # the case matters here, because T is usually a temperature
    if second in TIME_NAMES:
        return first not in TIME_NAMES | COUNTER_NAMES
    return first in STATE_NAMES and second in COUNTER_NAMES


def parameter_names(function: Callable[..., Any]) -> Iterable[str]:
    """Return the names of the function's parameters."""
    if is_jitted(function):  # `inspect` would take a tenth of the time of a short compiled run
        return function.__code__.co_varnames[: function.__code__.co_argcount]
    return inspect.signature(function).parameters


def works_swapped(function: Function, t: float, x: Array, shape: tuple[int, ...]) -> bool:
    """Tell whether a function whose first call failed succeeds if the state is passed first."""
    if function.scalar:  # two numbers are valid in either order, so success would prove nothing
        return False
    try:
        checked_result(
            "", function.original(x.copy(), function.time_type(t), *function.args), shape
        )
    except Exception:
        return False
    return True
