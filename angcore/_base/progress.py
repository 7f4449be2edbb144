"""A progress bar for people, and silence for logs."""

import sys
from typing import Any

DELAY = 2.0  # seconds before a bar appears


def someone_is_watching() -> bool:
    """Tell a terminal or a live notebook from a pipe, a file or a notebook run in batch."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        # A front end with a person at it offers to answer input(); papermill and nbval do not.
        return bool(shell.kernel.get_parent().get("content", {}).get("allow_stdin"))  # type: ignore[union-attr]
    return bool(sys.stderr and sys.stderr.isatty())


def progress_bar(total: int, unit: str) -> Any:
    """Return a tqdm bar that shows only on long runs, and only if someone is watching."""
    from tqdm import tqdm

    return tqdm(total=total, unit=unit, delay=DELAY, leave=False, disable=not someone_is_watching())
