"""Numba's compiler, with the options and the cache that the whole package uses."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable


class SharedCache(FunctionCache):
    """Numba's cache on disk, which only one process writes to at a time.

    Numba numbers the compiled versions of a function. Two processes that save different versions
    at once can take the same number, and then every later run loads the wrong code.
    """

    def save_overload(self, signature: Any, code: Any) -> None:
        """Save one compiled version. A cache that cannot be written only costs time."""
        with suppress(OSError):
            folder = Path(self.cache_path)
            folder.mkdir(parents=True, exist_ok=True)
            with (folder / "numba.lock").open("w") as lock:
                with suppress(ImportError):  # Windows has no such lock
                    import fcntl

                    fcntl.flock(lock, fcntl.LOCK_EX)
                super().save_overload(signature, code)


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` on first use, and cache the code if any folder is writable.

    Numba notices a stale cache only file by file. So cached functions that call each other must
    share a file.
    """
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # raised if no folder is writable
        dispatcher._cache = SharedCache(function)  # what Numba's own cache=True does
    return dispatcher


# Sums may run in any order, which lets them vectorise; never use this for an orbit. Such code
# cannot allocate, and takes its scratch space as an argument. In return its array views need no
# reference counts, which would otherwise cost more than the arithmetic.
FAST: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a fast loop that Python calls."""
    return compiled(function, **FAST)


def part(function: Callable[..., Any], **options: Any) -> Any:
    """Mark a part of kernels. It is compiled once for all of them, and not for Python to call."""
    options = FAST | {"error_model": "numpy", "forceinline": True} | options
    return register_jitable(**options)(function)
