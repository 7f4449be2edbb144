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

from ._checks import EPS, Array
from ._kernels import compiled

Function = Callable[..., Any]
Jit = Callable[[Function], Function]

AGREEMENT = 1e-6  # between two central differences; their extrapolation is good to its square
UNRELIABLE = 1e-4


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
    """Form a derivative from the values at ``0, h, -h, h/2, -h/2``, and rate its relative error.

    Writes it to `column` if that error is below `best`, and returns the smaller of the two.
    """
    centre, plus, minus = samples[0], samples[1], samples[2]
    half_plus, half_minus = samples[3], samples[4]
    error, largest = 0.0, 0.0
    for i in range(len(column)):
        largest = max(largest, abs(half_plus[i] - half_minus[i]) / h)
    if largest == 0 and best < np.inf:  # the step has dropped below the function's resolution
        return best
    for i in range(len(column)):
        wide, narrow = (plus[i] - minus[i]) / (2 * h), (half_plus[i] - half_minus[i]) / h
        kink = plus[i] + minus[i] - 4 * (half_plus[i] + half_minus[i]) + 6 * centre[i]
        doubt = abs(wide - narrow) + (abs(kink) + EPS * abs(centre[i])) / h
        if not np.isfinite(doubt):
            return best
        error = max(error, doubt / (abs(narrow) + abs(centre[i]) / scale + 1e-3 * largest + 1e-300))
    if error < best:
        for i in range(len(column)):
            column[i] = (8 * (half_plus[i] - half_minus[i]) - (plus[i] - minus[i])) / (6 * h)
    return min(error, best)


def difference_scales(sizes: Array) -> Array:
    """Turn the largest size seen of each coordinate into the scale for its differences."""
    return np.maximum(sizes, 0.01 * sizes.max() or 1.0)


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
        # or edge of the domain, such as the seam of a map taken modulo 2 pi.
        d, worst = len(x), 0.0
        samples, moved = np.empty((5, d)), x.copy()
        call(t, moved, args, samples[0])
        for j in range(d):
            h, error = 4.3e-4 * scales[j], np.inf
            J[j::d] = np.nan
            for _ in range(8):
                for k, fraction in enumerate((1.0, -1.0, 0.5, -0.5)):
                    store(moved, x)
                    moved[j] += fraction * h
                    probe(t, moved, args, samples[k + 1])
                error = extrapolate(samples, h, scales[j], error, J[j::d])
                if error < AGREEMENT:
                    break
                h /= 8
            worst = max(worst, error)
        return worst

    return call, jit(differences if jacobian is None else exact)


def remember_compiled(build: Function) -> Function:
    """Keep what `build` compiles, if its last argument asks for that, for the next call."""
    remembered = lru_cache(maxsize=16)(build)
    return lambda *arguments: (remembered if arguments[-1] else build)(*arguments)
