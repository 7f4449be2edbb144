"""Decorators that compile a function with Numba, and every use of Numba's internals.

- `compiled` is Numba's ``njit`` with a cache on disk.
- `kernel` is `compiled` with less overhead, for a function that allocates no memory.
- `jitable` marks a function that is compiled into the kernels that call it. When Python calls it,
  it runs as plain Python.

The following features are not in Numba's manual, so each has a fallback.

====================  =================================================  =======================
feature               reason                                             fallback
====================  =================================================  =======================
``_nrt=False``        With reference counting, the Rössler flow takes    Count references.
                      1.7 times as long, and a search in two planes
                      1.25 times.
``no_cfunc_wrapper``  It saves up to a tenth of the compilation time.    Build the wrapper.
``FunctionCache``     Concurrent writes corrupt Numba's own cache.       Use Numba's own cache.
``overloads``         It shows when a user's function was recompiled.    Compile a new adapter
                                                                         for every run.
====================  =================================================  =======================
"""

import zlib
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from .progress import announce_compiling

try:
    from numba.core.caching import FunctionCache
    from numba.core.cpu import CPUTargetOptions
except ImportError:
    FunctionCache = CPUTargetOptions = object

# Numba invalidates a cached function if its own file changes, but not if the file of a function
# that it calls does. The name of each cache file therefore contains a checksum of the whole
# library. The filter skips dangling links, such as an editor's lock files.
SOURCES = sorted(filter(Path.is_file, Path(__file__).parents[1].rglob("*.py")))
CHECKSUM = f"{zlib.crc32(b''.join(file.read_bytes() for file in SOURCES)):08x}"

REORDER_FLAGS = {"reassoc", "contract"}  # allow vectorised sums and fused multiply-adds


class SharedCache(FunctionCache):
    """Numba's cache on disk, with a lock that admits one writing process at a time.

    Numba numbers the compiled versions of a function. Two processes that save different versions
    at once can take the same number, and then every later run loads the wrong code.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load the code for one signature. If there is none, announce its compilation."""
        code = super().load_overload(signature, context)
        if code is None:
            announce_compiling()
        return code

    def save_overload(self, signature: Any, code: Any) -> None:
        """Save the code for one signature, and delete the files of other package versions."""
        with suppress(OSError):  # a failure only means that the next process compiles again
            folder = Path(self.cache_path)
            folder.mkdir(parents=True, exist_ok=True)
            with (folder / "numba.lock").open("w") as lock:
                with suppress(ImportError):  # Windows has no such lock
                    import fcntl

                    fcntl.flock(lock, fcntl.LOCK_EX)
                for file in folder.glob("*.nb[ic]"):
                    if CHECKSUM not in file.name:
                        file.unlink()
                super().save_overload(signature, code)


def supported_options(**options: bool) -> dict[str, bool]:
    """Return those of the undocumented `options` that the installed version of Numba supports."""
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# Options for code that allocates no memory, and is never called through a C function pointer.
LOW_OVERHEAD = supported_options(_nrt=False, no_cfunc_wrapper=True)
KERNEL_OPTIONS = {"forceinline": True, **LOW_OVERHEAD}


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` on first use, and cache the code if any folder is writable."""
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", **options)
    dispatcher = jit()
    name = function.__qualname__
    function.__qualname__ += f"_{CHECKSUM}"  # the cache reads this name when it is created
    with suppress(RuntimeError):  # raised if no folder is writable
        if FunctionCache is object or not hasattr(dispatcher, "_cache"):
            dispatcher = jit(cache=True)
        else:
            dispatcher._cache = SharedCache(function)
    function.__qualname__ = dispatcher.__qualname__ = name
    return dispatcher


def kernel(function: Callable[..., Any] | None = None, *, reorder: bool = False) -> Any:
    """Compile a function that allocates no memory, and receives any workspace as an argument.

    With `reorder`, the function and the `jitable` functions that it calls may reorder their sums.
    Never use this to compute an orbit, since a chaotic orbit depends on the last bit of each step.
    """
    if function is None:
        return partial(kernel, reorder=reorder)
    return compiled(function, fastmath=REORDER_FLAGS if reorder else False, **KERNEL_OPTIONS)


def jitable(
    function: Callable[..., Any] | None = None, *, inline: bool = True, allocates: bool = False
) -> Any:
    """Make a plain Python function callable from kernels.

    A function with many callers compiles faster with ``inline=False``. One that creates arrays
    needs ``allocates=True``.
    """
    if function is None:
        return partial(jitable, inline=inline, allocates=allocates)
    options = LOW_OVERHEAD | supported_options(_nrt=allocates)
    return register_jitable(error_model="numpy", forceinline=inline, **options)(function)


def compilation_token(function: Any) -> Hashable:
    """Return a token that changes whenever a Numba function is recompiled."""
    try:
        return tuple(version.library for version in function.overloads.values())
    except AttributeError:
        return object()


@intrinsic
def call_address(typing: Any, address: Any, arguments: Any) -> Any:
    """In compiled code, call the ``numba.cfunc`` at `address` with a tuple of `arguments`.

    Numba could pass the cfunc itself as an argument, but it would then infer its type on every call
    from Python. That takes 42 µs instead of 2 µs, and would double the time of a short map.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        prototype = ir.FunctionType(ir.VoidType(), [value.type for value in unpacked])
        builder.call(builder.inttoptr(values[0], prototype.as_pointer()), unpacked)
        return context.get_dummy_value()

    return numba.types.none(address, arguments), generate
