"""Numba's compiler, with the options and the cache that the whole package uses."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache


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


def kernel(function: Callable[..., Any], inline: bool = True) -> Any:
    """Compile with sums in any order, which lets them vectorise. Never use this for an orbit.

    A kernel cannot allocate, and takes its scratch space as an argument. In return its array views
    need no reference counts, which would otherwise cost more than the arithmetic.
    """
    options = {"_nrt": False, "no_cfunc_wrapper": True, "forceinline": inline}
    return compiled(function, fastmath={"reassoc", "contract"}, **options)
