"""Loops that are written once, and run either compiled or as plain Python.

A loop reaches the user's function only through `calls.evaluate` and `calls.probe`. Compiled, these
jump to an address. So a compiled loop does not depend on the function, and is cached on disk.

There are three kinds of function:

- a `Loop` is where Python enters;
- a `strict_part` belongs to a loop, and is compiled or plain as that loop is;
- a `strict_kernel` does arithmetic only, and is compiled in either case, to speed up plain loops.

*Strict* code keeps the written order of its operations, on which a chaotic orbit depends. The
kernels of `_base.compiling` do not.

None of the three may allocate an array. In return Numba counts no references, which would
otherwise take longer than the arithmetic of a small system.
"""

import time
import zlib
from collections.abc import Callable, Iterator
from functools import cache, cached_property, wraps
from pathlib import Path
from types import FunctionType
from typing import Any

from numba.extending import overload, register_jitable

from .._base.compiling import compiled
from .._base.progress import Advance

CHUNK_SECONDS = 0.1  # between two looks at the progress bar and at Ctrl-C
CHUNK_GROWTH = 32  # at most, since the time of a short chunk says little
PATIENCE = 0.1  # seconds; a tenth of what compiling a kernel takes
INTERPRETED_DIMENSION = 10  # at most, so that one call stays far below that

INLINED = {"_nrt": False, "forceinline": True}
OPTIONS = {"error_model": "numpy", **INLINED}

strict_part = register_jitable(**OPTIONS)


def strict_kernel(function: Callable[..., Any]) -> Any:
    """Compile a function for both kinds of loop."""
    return compiled(function, no_cfunc_wrapper=True, **INLINED)


def patient_kernel(function: Callable[..., Any]) -> Any:
    """Make a kernel that plain loops interpret at first. Its first argument has d entries.

    A newcomer's first short run is over long before the compiler would be.
    """
    fast = strict_kernel(function)
    seconds_spent = 0.0

    @wraps(function)
    def call(first: Any, *rest: Any) -> Any:
        nonlocal seconds_spent
        if seconds_spent > PATIENCE or len(first) > INTERPRETED_DIMENSION:
            return fast(first, *rest)
        began = time.thread_time()
        result = function(first, *rest)
        seconds_spent += time.thread_time() - began
        return result

    overload(call, jit_options=OPTIONS, strict=False)(lambda *arguments: function)
    return call


@cache
def source_stamp() -> str:
    """Return a checksum of all the source that a cached loop or adapter can contain."""
    folder = Path(__file__).parent
    files = [*sorted(folder.glob("*.py")), *folder.parent.glob("models.py")]
    return f"{zlib.crc32(b''.join(file.read_bytes() for file in files)):08x}"


def stamped(function: Any, name: str, **names: Any) -> Any:
    """Copy a function for Numba's cache, under its own `name` and with further global `names`.

    Numba notices only changes to the function's own file. The stamp covers those that it calls.
    """
    copy = FunctionType(
        function.__code__, function.__globals__ | names, closure=function.__closure__
    )
    copy.__qualname__ = f"{name}_{source_stamp()}"
    return copy


class Loop:
    """A function of a `System` and more, which runs compiled if that system is."""

    def __init__(self, function: Callable[..., Any], name: str = "") -> None:
        self.plain = function
        self.name = name or function.__name__

    @cached_property
    def compiled(self) -> Any:
        """The same function for Numba."""
        return compiled(stamped(self.plain, self.name), no_cfunc_wrapper=True, _nrt=False)

    def __call__(self, system: Any, *arguments: Any) -> Any:
        if system.is_compiled:
            return self.compiled(system, *arguments)
        return self.plain(system, *arguments)


def chunks(total: int, advance: Advance, size: int = 1) -> Iterator[tuple[int, int]]:
    """Cut ``range(total)`` into pieces that each take a moment, and advance the progress bar.

    Compiled code hears no Ctrl-C, so it must return to Python often, however costly a step is.
    The first piece has the given `size`.
    """
    first = 0
    while first < total:
        last = min(first + size, total)
        began = time.perf_counter()
        yield first, last
        seconds = time.perf_counter() - began
        advance(last - first)
        growth = CHUNK_SECONDS / max(seconds, CHUNK_SECONDS / CHUNK_GROWTH)
        size = max(1, int(size * growth))
        first = last
