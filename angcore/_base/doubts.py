"""How a doubt about a result reaches the user."""

import inspect
import os
import warnings
from pathlib import Path

PACKAGE = str(Path(__file__).parents[1]) + os.sep


class ConvergenceWarning(UserWarning):
    """A result was returned, but the data gives a reason to doubt it."""


def warn(message: str) -> None:
    """Issue a `ConvergenceWarning` that points at the caller's line outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, ConvergenceWarning, stacklevel=level)
