"""The two ways in which a loop calls a user's function, each in plain and in compiled form."""

from typing import Any

import numpy as np
from numba.extending import overload

from .._base.types import Array
from .loops import INLINED
from .native import call_native


def evaluate(function: Any, t: float, x: Array, out: Array) -> None:
    """Write the function's result to the flat array `out`.

    Its exceptions reach the caller, unless they come from numbers out of range: those give NaN.
    """
    try:
        value = np.asarray(function(t, x))
    except (ArithmeticError, ValueError) as error:
        if np.isfinite(x).all() and not isinstance(error, OverflowError):
            raise
        out[:] = np.nan
        return
    if value.size != out.size:
        raise ValueError("The function changed the size of its result along the orbit.")
    out[...] = value.ravel()


def probe(function: Any, t: float, points: Array, values: Array, count: int) -> None:
    """Write the results at the first `count` points to `values`, and NaN outside the domain.

    The points may be overwritten. Without a Jacobian, nearly all the time is spent here.
    """
    original = function.original
    args = function.args
    time = function.clock(t)
    states = points[:, 0] if function.scalar else points
    for k in range(count):
        try:
            values[k] = original(time, states[k], *args)
        except (ArithmeticError, ValueError):
            values[k] = np.nan


@overload(evaluate, jit_options=INLINED, strict=False)
def compiled_evaluate(function, t, x, out):  # type: ignore[no-untyped-def]
    """The same, except that every exception gives NaN. Python must repeat the call to see it."""
    return call_native


@overload(probe, jit_options=INLINED)
def compiled_probe(function, t, points, values, count):  # type: ignore[no-untyped-def]
    """The same for a `Native` function."""

    def loop(function, t, points, values, count):  # type: ignore[no-untyped-def]
        for k in range(count):
            call_native(function, t, points[k], values[k])

    return loop
