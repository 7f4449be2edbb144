"""Calls to the user's function and its Jacobian, from plain Python or from compiled code.

Each loop around a user's function is written once, as a closure, and handed to a `Jit`: Numba's
compiler if the function is compiled itself, and otherwise nothing at all.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted, overload

from .._base.compiling import compiled
from .._base.types import EPS, Array

Function = Callable[..., Any]
Jit = Callable[[Function], Function]

AGREEMENT = 1e-6  # between two central differences; their extrapolation is good to its square
UNRELIABLE = 1e-4
INNER = 0.618034  # the ratio of their steps; with 1/2, rounded values often agree by accident


def can_compile(f: Function, jacobian: Function | None) -> bool:
    """Tell whether compiled code can call both functions."""
    return is_jitted(f) and (jacobian is None or is_jitted(jacobian))


def jit_if(wanted: bool) -> Jit:
    """Return Numba's compiler, without fast-math, or the identity."""
    jit = numba.njit(nogil=True, error_model="numpy", forceinline=True)
    return jit if wanted else lambda function: function


def store(out: Array, value: Any) -> None:
    """Write a number, a sequence or a matrix into the flat array `out`."""
    out[:] = np.asarray(value).reshape(len(out))


@overload(store, jit_options={"forceinline": True})
def compiled_store(out, value):  # type: ignore[no-untyped-def]  # Numba compares the signatures
    """The same in a loop, which compiles many times faster."""

    def loop(out, value):  # type: ignore[no-untyped-def]
        array = np.asarray(value)
        if array.size != len(out):
            raise ValueError("The function changed the size of its result along the orbit.")
        entries = array.flat
        for i in range(len(out)):
            out[i] = entries[i]

    return loop


@compiled
def extrapolate(samples: Array, h: float, scale: float, best: float, column: Array) -> float:
    """Form a derivative from the values at ``0, +-h, +-INNER * h``, and rate its relative error.

    Writes it to `column` if that error is below `best`, and returns the error.
    """
    centre, error, largest = samples[0], 0.0, 0.0
    wide, narrow = (samples[1] - samples[2]) / (2 * h), (samples[3] - samples[4]) / (2 * INNER * h)
    for slope in narrow:
        largest = max(largest, abs(slope))
    for i in range(len(column)):
        outer_bend = samples[1, i] + samples[2, i] - 2 * centre[i]
        kink = outer_bend - (samples[3, i] + samples[4, i] - 2 * centre[i]) / INNER**2
        doubt = abs(wide[i] - narrow[i]) + (abs(kink) + EPS * abs(centre[i])) / h
        if not np.isfinite(doubt):
            return np.inf
        size = abs(narrow[i]) + abs(centre[i]) / scale + 1e-3 * largest + 1e-300
        error = max(error, doubt / size)
    if error < best:
        for i in range(len(column)):
            column[i] = (narrow[i] - INNER**2 * wide[i]) / (1 - INNER**2)
    return error


@compiled
def widen(scales: Array, x: Array) -> None:
    """Let the scale for each coordinate's differences cover the state `x`.

    It is the largest size seen, but at least a hundredth of the others'. It must never shrink with
    a decaying orbit, or the steps would vanish in the function's own rounding.
    """
    largest = 0.0
    for entry in x:
        largest = max(largest, abs(entry))
    for j in range(len(x)):
        scales[j] = max(scales[j], abs(x[j]), 0.01 * largest)


def caller(f: Function, scalar: bool, jit: Jit) -> Function:
    """Return ``call(t, x, args, out)``. `f` may write to `x`, so pass a copy."""

    def with_number(t: Any, x: Array, args: tuple[Any, ...], out: Array) -> None:
        store(out, f(t, x[0], *args))

    def with_vector(t: Any, x: Array, args: tuple[Any, ...], out: Array) -> None:
        store(out, f(t, x, *args))

    return jit(with_number if scalar else with_vector)


def tolerant(call: Function) -> Function:
    """Make a plain Python call give NaN where a probe leaves the function's domain."""

    def probe(t: Any, x: Array, args: tuple[Any, ...], out: Array) -> None:
        try:
            call(t, x, args, out)
        except (ArithmeticError, ValueError):
            out[:] = np.nan

    return probe


def build_calls(
    f: Function, jacobian: Function | None, scalar: bool, compile_it: bool
) -> tuple[Function, Function]:
    """Return `caller`'s function, and ``derive(t, x, args, scales, J)``.

    `derive` writes the Jacobian to the flat array `J`, and returns its estimated relative error.
    """
    jit = jit_if(compile_it)
    call = caller(f, scalar, jit)
    probe = call if compile_it else tolerant(call)
    given = caller(jacobian, scalar, jit) if jacobian is not None else call

    def exact(t: Any, x: Array, args: tuple[Any, ...], scales: Array, J: Array) -> float:
        given(t, x, args, J)
        return 0.0

    def differences(t: Any, x: Array, args: tuple[Any, ...], scales: Array, J: Array) -> float:
        # The step shrinks until two differences agree. That carries it past a nearby jump, kink
        # or edge of the domain, such as the seam of a map taken modulo 2 pi. If shrinking makes a
        # fair result worse, rounding has taken over, and a tiny coordinate gets a larger step.
        d, worst = len(x), 0.0
        samples, moved = np.empty((5, d)), x.copy()
        call(t, moved, args, samples[0])
        for j in range(d):
            J[j::d], best = np.nan, np.inf
            for scale in (scales[j] or 1.0, max(scales[j], 1.0)):
                h, previous = 4.3e-4 * scale, np.inf
                while best > AGREEMENT and h > 1e-10 * scale:
                    for k, fraction in enumerate((1.0, -1.0, INNER, -INNER)):
                        store(moved, x)
                        moved[j] += fraction * h
                        probe(t, moved, args, samples[k + 1])
                    error = extrapolate(samples, h, scale, best, J[j::d])
                    best = min(best, error)
                    if previous < min(0.1, error / 3):
                        break
                    h, previous = h / 8, error
            worst = max(worst, best)
        return worst

    return call, jit(differences if jacobian is None else exact)


def remember_compiled(build: Function) -> Function:
    """Keep what `build` compiles, if its last argument asks for that, for the next call."""
    remembered = lru_cache(maxsize=16)(build)
    return lambda *arguments: (remembered if arguments[-1] else build)(*arguments)
