"""Loops that are written once, and run either compiled or as plain Python.

Such a loop is a `kernel` that calls the user's function only through `evaluate` and `probe`, each
of which has a plain and a compiled implementation. For a plain Python function, the source of the
loop is interpreted, and only the other kernels that it calls are compiled. The two backends give
bitwise identical results.

Where the function is undefined, the loop receives NaN, and can try a shorter step or a one-sided
difference. If that fails too, `evaluate_or_raise` lets the function's own exception propagate.
`evaluate` treats a complex or masked value as undefined too.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.extending import overload
from numpy.ma import MaskedArray

from ..._base.compiling import KERNEL_OPTIONS, kernel
from ..._base.progress import ProgressCallback
from ..._base.types import Array
from .functions import Function
from .native import NativeFunction, call_native

DOMAIN_ERRORS = (ArithmeticError, ValueError)  # the exceptions of a function outside its domain
MAX_IMAGINARY = 1e-6  # relative to the value or the state; above the round-off of float32
CHUNK_SECONDS = 0.1  # the target time between updates of the progress bar
MAX_CHUNK_GROWTH = 1000  # a limit, because the time of a short chunk is a poor predictor


def evaluate(function: Any, t: float, x: Array, out: Array, caught: Any = DOMAIN_ERRORS) -> None:
    """Write ``function(t, x)`` to the flat array `out`, or NaN if it raises one of `caught`."""
    try:
        result = function(t, x)
        value = np.asarray(result)
        if value.dtype.kind == "c" or isinstance(result, MaskedArray):
            check_real(function, t, x, np.asanyarray(result))
    except caught:
        value = np.full(out.size, np.nan)
    if value.size != out.size:
        raise ValueError(
            f"The function changed the size of its result along the orbit, from {out.size} to "
            f"{value.size}. Make every branch of the function return the same shape."
        )
    out[...] = value.ravel()


def check_real(function: Function, t: float, x: Array, value: Any) -> None:
    """Raise a ValueError if ``value = function(t, x)`` is masked, or is clearly not real.

    An imaginary part that may be round-off passes, and NumPy warns when it is discarded.
    """
    is_masked = np.ma.is_masked(value)
    roundoff = MAX_IMAGINARY * max(abs(value.real).max(), abs(x).max())
    if is_masked or (np.iscomplexobj(value) and not abs(value.imag).max() <= roundoff):
        raise ValueError(
            f"The function or its Jacobian has {'masked' if is_masked else 'complex'} entries at "
            f"{function.format_arguments(t, x)}, so the orbit has probably left its real domain. "
            "Start from another state, or make the function return real numbers there."
        )


def probe(function: Any, t: float, points: Array, values: Array, count: int) -> None:
    """Write the function's values at ``points[:count]`` to `values`, or NaN where it raises.

    Finite differences spend nearly all their time here, so this omits the copy and the check that
    `evaluate` makes. The function may therefore overwrite the points.
    """
    original, args, time_type, scalar, shape = function
    time = time_type(t)
    states = points[:, 0] if scalar else points
    results = values.reshape(-1, *shape)
    for k in range(count):
        try:
            results[k] = original(time, states[k], *args)
        except Exception:  # the point is off the orbit, and may lie outside a lookup table
            results[k] = np.nan


@overload(evaluate, jit_options=KERNEL_OPTIONS, strict=False)
def compiled_evaluate(*types: Any) -> Callable[..., None]:
    """Implement `evaluate` for a `NativeFunction`, which turns every exception into NaN."""

    def call(function: NativeFunction, t: float, x: Array, out: Array) -> None:
        for i in range(len(x)):
            function.state[i] = x[i]
        call_native(function, t, function.state, out)

    return call


@overload(probe, jit_options=KERNEL_OPTIONS, strict=False)
def compiled_probe(*types: Any) -> Callable[..., None]:
    """Implement `probe` for a `NativeFunction`."""

    def loop(function: NativeFunction, t: float, points: Array, values: Array, count: int) -> None:
        for k in range(count):
            call_native(function, t, points[k], values[k])

    return loop


def evaluate_or_raise(function: Function, t: float, x: Array, size: int) -> Array:
    """Repeat a call that gave NaN in a loop. Return its result, or let its exception propagate."""
    out = np.empty(size)
    evaluate(function, t, x, out, caught=OverflowError)  # the caller reports this as divergence
    return out


def select_backend(loop: Any, function: Function | NativeFunction) -> Callable[..., Any]:
    """Return the compiled `loop` for a `NativeFunction`, and otherwise its Python source."""
    if isinstance(function, NativeFunction):
        return loop
    return getattr(loop, "py_func", loop)  # with NUMBA_DISABLE_JIT, the loop is plain Python


@kernel
def tabulate(function: Any, times: Array, states: Array, out: Array) -> None:
    """Write ``function(times[n], states[n])`` to each row ``out[n]``."""
    for n in range(len(out)):
        evaluate(function, times[n], states[n], out[n])


def values_at(function: Any, times: Array, states: Array, size: int | None = None) -> Array:
    """Return the function's values as rows of length `size`, which by default is the dimension."""
    values = np.empty((len(states), size or states.shape[1]))
    select_backend(tabulate, function)(function, times, states, values)
    return values


def chunks(total: int, advance: ProgressCallback) -> Iterator[tuple[int, int]]:
    """Split ``range(total)`` into ranges that take about `CHUNK_SECONDS` each, and report progress.

    Compiled code cannot be interrupted by Ctrl-C, so it must return to Python at short intervals,
    whatever the cost of a step.
    """
    first = 0
    size = 1
    while first < total:
        last = min(first + size, total)
        start_time = time.perf_counter()
        yield first, last
        seconds = time.perf_counter() - start_time
        advance(last - first)
        growth = CHUNK_SECONDS / max(seconds, CHUNK_SECONDS / MAX_CHUNK_GROWTH)
        size = max(1, int(size * growth))
        first = last
