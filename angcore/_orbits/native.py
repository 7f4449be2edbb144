"""How compiled loops call a user's Numba function: by address, through an adapter.

Users' functions differ in the types of their arguments and results. An adapter gives them all one C
signature. It is the only code that is compiled for each new function, in a fraction of a second.
"""

# mypy: allow-untyped-defs
# Numba reads the arguments of overloads and intrinsics as types.

import sys
from functools import lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import literal_unroll, types
from numba.core.errors import NumbaError
from numba.experimental import structref
from numba.extending import intrinsic, is_jitted, overload

from .._base.compiling import compiled
from .._base.types import Array
from .functions import Function
from .loops import stamped, strict_part

REMEMBERED = 64  # adapters; each keeps its function alive
NUMBERS = types.CPointer(types.float64)

# Each copy of `adapter` has its own values of these three, which Numba takes for constants.
TARGET: Any = None
CLOCK: Any = None
SCALAR: Any = None


class Native(NamedTuple):
    """What a compiled loop needs to call a user's function."""

    adapter: int  # the address of its adapter
    args: int  # the address of its further arguments
    state: Array  # room for a copy of the state, to which it may write


def adapter(t: float, x: Any, d: int, args: Any, out: Any, size: int) -> None:
    """Write the function's result to `out`. C knows no exceptions, so a failure gives NaN."""
    result = numba.carray(out, size)
    state = x[0] if SCALAR else numba.carray(x, d)
    arguments = (CLOCK(t), state) + read(args)  # noqa: RUF005  # Numba stumbles over a star
    try:
        count = flatten(TARGET(*arguments), result, 0)
    except Exception:
        count = 0
    if count != size:
        for i in range(size):
            result[i] = np.nan


@intrinsic
def read(context, pointer):
    """Return what `pointer` points to. Numba's own ``pointer[0]`` fails on booleans."""

    def generate(context, builder, signature, values):
        value = context.unpack_value(builder, pointer.dtype, values[0])
        context.nrt.incref(builder, pointer.dtype, value)
        return value

    return pointer.dtype(pointer), generate


def flatten(value: Any, out: Array, start: int) -> int:
    """Write the numbers of `value` to ``out[start:]`` as far as they fit. Return where they end."""
    raise NotImplementedError("Only compiled code calls this.")


@overload(flatten, jit_options={"forceinline": True})
def compiled_flatten(value, out, start):
    """Choose by the type. Unlike `np.asarray` this allocates nothing, and takes mixed tuples."""

    def number(value, out, start):
        if start < len(out):
            out[start] = value
        return start + 1

    def array(value, out, start):
        room = out[start:]
        entries = value.flat
        for i in range(min(value.size, len(room))):
            room[i] = entries[i]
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


@lru_cache(maxsize=REMEMBERED)
def compile_adapter(target: Any, clock: type, scalar: bool, arg_types: tuple[Any, ...]) -> Any:
    """Return the compiled adapter, or None if Numba cannot build one."""
    constants = {"TARGET": target, "CLOCK": clock, "SCALAR": scalar}
    # Only for the package's own models does the stamp tell when a cached adapter is stale.
    models = sys.modules.get("angcore.models")
    title = target.__name__
    if getattr(models, title, None) is target:
        name = f"{title}_{clock.__name__}_{scalar}"
        dispatcher = compiled(stamped(adapter, name, **constants), no_cpython_wrapper=True)
    else:
        dispatcher = numba.njit(stamped(adapter, "adapter", **constants), no_cpython_wrapper=True)
    args = types.CPointer(types.Tuple(arg_types))
    signature = (types.float64, NUMBERS, types.intp, args, NUMBERS, types.intp)
    try:
        dispatcher.compile(signature)
    except NumbaError:
        return None
    return types.CompileResultWAP(dispatcher.overloads[signature])


@structref.register
class BoxType(types.StructRef):
    """Numba's type for `Box`."""


class Box(structref.StructRefProxy):
    """Arguments of any type, kept in memory in the form that compiled code reads."""

    @property
    def address(self) -> int:
        """Where they are."""
        return int(self._meminfo.data)


structref.define_proxy(Box, BoxType, ["args"])


def make_native(function: Function, d: int) -> tuple[Native, Any] | None:
    """Return a handle for compiled loops, and what must stay alive while it is in use.

    Returns None for a function that only Python can call.
    """
    target: Any = function.original
    if not is_jitted(target) or target.targetoptions.get("forceobj"):
        return None
    args = function.args
    memory: Any
    if function.has_float_args:  # they are laid out like an array, so nothing to compile
        arg_types = (types.float64,) * len(args)
        memory = np.array(args, dtype=float)
        address = memory.__array_interface__["data"][0]
    else:
        arg_types = tuple(numba.typeof(args))
        memory = Box(args)
        address = memory.address
    code = compile_adapter(target, function.clock, function.scalar, arg_types)
    if code is None:
        return None
    return Native(code.address, address, np.empty(d)), (code, memory)


@intrinsic
def jump(context, address, arguments):
    """Call the C function at `address` with a tuple of `arguments`, and ignore its result."""

    def generate(context, builder, signature, values):
        unpacked = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        prototype = ir.FunctionType(ir.VoidType(), [value.type for value in unpacked])
        builder.call(builder.inttoptr(values[0], prototype.as_pointer()), unpacked)
        return context.get_dummy_value()

    return types.none(address, arguments), generate


@strict_part
def call_native(function: Native, t: float, x: Array, out: Array) -> None:
    """Write the result at a copy of `x` to the contiguous array `out`."""
    state = function.state
    for i in range(len(state)):
        state[i] = x[i]
    arguments = (t, state.ctypes.data, len(state), function.args, out.ctypes.data, out.size)
    jump(function.adapter, arguments)
