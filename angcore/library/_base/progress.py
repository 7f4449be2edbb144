"""Progress bars and notices, which appear in interactive sessions and never in logs."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

DELAY = 2.0  # seconds before a progress bar appears
COMPILING = "angcore is compiling the parts that are not yet in its cache. That can take 20 s."

ProgressCallback = Callable[[int], object]  # receives the number of newly completed units


def notebook_shell() -> Any:
    """Return IPython's shell if this process is the kernel of a notebook, and otherwise None."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def is_interactive() -> bool:
    """Return True in a terminal or live notebook, and False in a pipe, file or batch run."""
    if shell := notebook_shell():
        # An interactive front end offers to answer input(), whereas papermill and nbval do not.
        return bool(shell.kernel.get_parent().get("content", {}).get("allow_stdin"))
    return bool(sys.stderr and sys.stderr.isatty())


class StatusLine:
    """A line of a notebook's output, as a stream in which each text replaces the last.

    A notebook would show standard error in a red box, which stays after the text is erased.
    """

    encoding = "utf-8"  # tells tqdm that it may draw with block characters

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        """Show a text. A blank one removes the line."""
        from IPython.display import display

        line = text.strip()
        data = {"text/plain": line} if line else {}
        if self._handle is not None:
            self._handle.update(data, raw=True)
        elif line:
            self._handle = display(data, raw=True, display_id=True)


@cache
def announce_compiling() -> None:
    """Tell an interactive user that Numba is compiling, at most once per process."""
    if not is_interactive():
        return
    shell = notebook_shell()
    if shell is None:
        print(COMPILING, file=sys.stderr)
        return
    line = StatusLine()
    line.write(COMPILING)

    def erase(result: object) -> None:
        line.write("")
        shell.events.unregister("post_run_cell", erase)

    shell.events.register("post_run_cell", erase)


def ignore_progress(count: int) -> None:
    """Do nothing. This is the callback when there is no progress bar."""


@contextmanager
def progress_bar(
    total: int, unit: str, functions: Sequence[object] = ()
) -> Iterator[ProgressCallback]:
    """Yield a callback that advances a progress bar, which appears only in long interactive runs.

    If any of the user's `functions` is plain Python, the bar suggests compiling it.
    """
    if is_interactive():
        from tqdm import tqdm

        any_plain = any(callable(f) and not hasattr(f, "py_func") for f in functions)
        hint = "faster with numba.njit" if any_plain else None
        # A status line has no second row, to which tqdm would move for a bar inside another.
        place = {"file": StatusLine(), "position": 0} if notebook_shell() else {}
        with tqdm(total=total, unit=unit, delay=DELAY, leave=False, postfix=hint, **place) as bar:
            yield bar.update
    else:
        yield ignore_progress  # even a disabled tqdm bar would slow down a short run
