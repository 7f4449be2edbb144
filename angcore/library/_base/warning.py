"""The package's warning class, and the functions that issue and collect its warnings."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

PACKAGE_PREFIX = str(Path(__file__).parents[2]) + os.sep

# The list of the innermost `collected_warnings` block in this thread. Python's own catch_warnings
# cannot be used instead, because all threads share its state.
COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class ConvergenceWarning(UserWarning):
    """Warning that a result was computed, but may be inaccurate.

    The message says which check failed, the likely cause, and what to change. Typical causes are
    an orbit that is too short for an average to converge, a spectral gap that the data do not
    resolve, and a function that is too noisy for finite differences.

    See Also
    --------
    angular_value : Warns if the mean angle or the spectral bundles have not converged.
    linearize : Warns if the Jacobians along an orbit of a map may be inaccurate.
    linearize_flow : Warns if the Jacobians along an orbit of a flow may be inaccurate.

    Notes
    -----
    The checks are heuristics, so a warning does not prove that a result is wrong, and the absence
    of one does not prove that it is right. Input that is clearly invalid raises a ValueError.

    This is a subclass of UserWarning, and the filters of the `warnings` module apply to it. To turn
    it into an exception, call ``warnings.simplefilter("error", angcore.ConvergenceWarning)``.

    Examples
    --------
    The map ``x -> |x|`` is not differentiable at its fixed point 0.

    >>> import warnings
    >>> import angcore
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     run = angcore.linearize(lambda n, x: abs(x), 0.0, 3)
    >>> caught[0].category.__name__
    'ConvergenceWarning'
    """


def warn(message: str) -> None:
    """Issue a `ConvergenceWarning`, and attribute it to the first caller outside this package."""
    collected = COLLECTED.get()
    if collected is None:
        frame = inspect.currentframe()
        level = 1
        while frame and frame.f_code.co_filename.startswith(PACKAGE_PREFIX):
            frame = frame.f_back
            level += 1
        warnings.warn(message, ConvergenceWarning, stacklevel=level)
    else:
        collected.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Collect the messages that this thread passes to `warn` in a list, instead of issuing them."""
    messages: list[str] = []
    token = COLLECTED.set(messages)
    try:
        yield messages
    finally:
        COLLECTED.reset(token)
