"""Calls from compiled loops to a user's Numba function, through a function pointer.

Users' functions differ in the types of their arguments and results. An *adapter*, which is a
``numba.cfunc``, wraps each of them in a fixed signature. The loops therefore do not depend on the
function, and can be cached on disk.
"""

# mypy: allow-untyped-defs
# The arguments of an overload are Numba types, whereas those of its implementations are values.

import struct
from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import literal_unroll, types
from numba.extending import is_jitted, overload

from ..._base.compiling import call_address, compilation_token, jitable
from ..._base.types import Array
from .functions import Function

MAX_CACHED_ADAPTERS = 64  # compiling an adapter takes as long as a thousand short runs
FLOAT_POINTER = types.CPointer(types.float64)
FORMATS = {float: "d", np.float64: "d", int: "q", np.int64: "q"}  # `struct` codes of 8-byte numbers
# A loop can pass on these types without counting references, and without a user's class in the
# signature under which it is cached.
PLAIN_DATA = int | float | complex | np.ndarray | np.generic | None


class NativeFunction(NamedTuple):
    """The data with which a compiled loop calls a user's function.

    Extra arguments that are all floats and ints are packed into bytes, so that one compiled loop
    serves any number of them. Otherwise the loops are compiled again for each new tuple of types.
    """

    address: int  # the address of the adapter
    packed_args: Array  # the bytes of the extra arguments, if they can be packed
    other_args: tuple[Any, ...]  # the extra arguments, if they cannot be packed
    state: Array  # a buffer for a copy of the state, which the function may overwrite


@jitable
def call_native(function: NativeFunction, t: float, x: Array, out: Array) -> None:
    """Write the function's value to `out`. The arrays must be contiguous, and `x` may change."""
    address, packed, others, _ = function
    arguments = (t, x.ctypes.data, len(x), out.ctypes.data, out.size, packed.ctypes.data, others)
    call_address(address, arguments)


def make_native(function: Function, d: int) -> tuple[NativeFunction | None, Any]:
    """Return the native form of a function, and its adapter, which the caller must keep alive.

    Both are None if only Python can call the function.
    """
    target, others, time_type, scalar, _ = function
    if not is_jitted(target):
        return None, None
    numbers: tuple[Any, ...] = ()
    if all(type(arg) in FORMATS for arg in others):
        numbers, others = others, ()
    formats = "".join(FORMATS[type(number)] for number in numbers)
    try:
        packed = np.frombuffer(struct.pack(formats, *numbers))
        plain_args = as_plain_data(others)
        other_types = tuple(map(numba.typeof, others))
        adapter = compile_adapter(
            target, compilation_token(target), time_type, scalar, formats, other_types
        )
    except (TypeError, struct.error, numba.NumbaError):
        return None, None
    return NativeFunction(adapter.address, packed, plain_args, np.empty(d)), adapter


def as_plain_data(value: Any) -> Any:
    """Replace named tuples by plain ones, which have the same memory layout in Numba.

    Raise a TypeError for any other object that is not `PLAIN_DATA`.
    """
    if isinstance(value, tuple):
        return tuple(map(as_plain_data, value))
    if not isinstance(value, PLAIN_DATA):
        raise TypeError
    return value


@lru_cache(maxsize=MAX_CACHED_ADAPTERS)
def compile_adapter(
    target: Any, token: Hashable, time_type: type, scalar: bool, formats: str, other_types: Any
) -> Any:
    """Compile an adapter for the Numba function `target`. It writes NaN if the call fails.

    The adapter contains a copy of the target's machine code. The `token` is part of the cache key,
    so that a recompiled target gets a new adapter.
    """

    def adapter(t, x, d, out, size, numbers, others):
        result = numba.carray(out, size)
        state = x[0] if scalar else numba.carray(x, d)
        arguments = (time_type(t), state) + numbers[0] + others  # Numba cannot unpack here
        try:
            count = flatten(target(*arguments), result, 0)
        except Exception:  # an exception cannot propagate through a C function
            count = 0
        if count != size:
            for i in range(size):
                result[i] = np.nan

    arrays = (FLOAT_POINTER, types.intp, FLOAT_POINTER, types.intp)
    numbers = types.Tuple([numba.from_dtype(np.dtype(letter)) for letter in formats])
    signature = types.void(
        types.float64, *arrays, types.CPointer(numbers), types.Tuple(other_types)
    )
    return numba.cfunc(signature)(adapter)


def flatten(value: Any, out: Array, start: int) -> int:
    """Write the numbers in `value` to ``out[start:]`` if they fit. Return `start` + their count."""
    raise NotImplementedError("This function exists only in compiled code.")


@overload(flatten, jit_options={"forceinline": True})
def compiled_flatten(value, out, start):
    """Implement `flatten` by type. Unlike `np.asarray`, it takes mixed tuples and makes no copy."""

    def number(value, out, start):
        if start < len(out):
            out[start] = value
        return start + 1

    def array(value, out, start):
        destination = out[start:]
        entries = value.flat
        for i in range(min(value.size, len(destination))):
            destination[i] = entries[i]
        return start + value.size

    def sequence(value, out, start):
        for item in value:
            start = flatten(item, out, start)
        return start

    def mixed_tuple(value, out, start):
        for item in literal_unroll(value):
            start = flatten(item, out, start)
        return start

    if isinstance(value, types.Number):
        return number
    if isinstance(value, types.Array):
        return array
    if isinstance(value, types.Tuple):
        return mixed_tuple
    return sequence
