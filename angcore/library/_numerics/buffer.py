"""The buffer: the number of steps discarded at each end, during which the iterations converge.

The error of a computed bundle is about ``exp(-S)``, where S is the separation (see `gaps`) that
accumulates during the buffer. The paper always discards 50 steps. That gives S = 20 for diag(2, 3),
but only about S = 1 for the two stable directions of the three-dimensional Hénon map. The default
is therefore the largest of three numbers.

1. The paper's 50 steps, but at most N / 10.
2. The steps that reduce the error at every clear gap to round-off, but at most N / 10.
3. The steps that reduce it to 1e-6, but at most N / 4.

The fractions of N are empirical. If the error remains above 1e-3, a warning says how many steps
are needed.
"""

import math
from collections.abc import Iterator

from .._base import inputs
from .._base.types import Array

PAPER_BUFFER = 50
FULL_SEPARATION = 36.0  # for an error of 2e-16
AMPLE_SEPARATION = 14.0  # for an error of 1e-6
MIN_SEPARATION = 7.0  # for an error of 1e-3
PERIODIC_ADVICE = " A constant or periodic system needs no long run: pass angcore.periodic(A)."


def validate_buffer(buffer: int, steps: int) -> int:
    """Check that a given buffer leaves at least one step to average over."""
    buffer = inputs.integer("buffer", buffer, 0)
    if steps <= 2 * buffer:
        raise ValueError(
            f"{steps} steps are too few for a buffer of {buffer} at each end. "
            f"Give at least {2 * buffer + 1} steps, or a buffer of at most {(steps - 1) // 2}."
        )
    return buffer


def min_buffer(steps: int) -> int:
    """Return the paper's buffer, or a tenth of the steps if that is less."""
    return min(PAPER_BUFFER, steps // 10)


def default_buffer(separation: Array, clear: list[int]) -> int:
    """Choose the buffer by the rule in the module's docstring."""
    steps = separation.shape[1] - 1
    full = min(required_buffer(separation, clear, FULL_SEPARATION), steps // 10)
    ample = min(required_buffer(separation, clear, AMPLE_SEPARATION), steps // 4)
    return max(min_buffer(steps), full, ample)


def buffer_warnings(separation: Array, clear: list[int], buffer: int, given: bool) -> Iterator[str]:
    """Yield a warning if the buffer, `given` by the user or not, is too short for a clear gap."""
    if buffer >= required_buffer(separation, clear, MIN_SEPARATION):
        return
    steps = separation.shape[1] - 1
    ample = required_buffer(separation, clear, AMPLE_SEPARATION)
    if given and 2 * ample < steps:
        cause = f"buffer={buffer}"
        remedy = f"A buffer of {ample} steps"
    else:
        cause = f"the run ({steps} steps, buffer {buffer})"
        remedy = f"About {recommended_steps(ample)} steps with the default buffer"
    j = max(clear, key=lambda j: steps_to_separate(separation[j], MIN_SEPARATION))
    yield (
        f"The spectral bundles have not converged: {cause} is too short for the gap between "
        f"directions {j + 1} and {j + 2}, whose Lyapunov exponents differ by only "
        f"{separation[j, -1] / steps:.2g} per step. {remedy} would be sufficient."
        f"{PERIODIC_ADVICE}"
    )


def required_buffer(separation: Array, clear: list[int], target: float) -> int:
    """Return the number of steps in which the separation at every clear gap reaches `target`."""
    return max((steps_to_separate(separation[j], target) for j in clear), default=0)


def steps_to_separate(curve: Array, target: float) -> int:
    """Return the number of steps in which a separation curve changes by `target`, at either end.

    If the whole curve rises by less, the number is extrapolated from its mean slope.
    """
    total = curve[-1] - curve[0]
    if total < target:
        return math.ceil((len(curve) - 1) * target / max(total, 1.0))
    from_start = (curve >= curve[0] + target).argmax()
    from_end = (curve <= curve[-1] - target)[::-1].argmax()
    return int(max(from_start, from_end))


def recommended_steps(buffer: float) -> int:
    """Return a number of steps N that is about five times `buffer`, rounded to two digits."""
    return int(float(f"{5 * (buffer + 1):.2g}"))
