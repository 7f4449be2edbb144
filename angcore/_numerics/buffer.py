"""How many steps to drop at each end, so that the frames have converged.

A frame's error is about ``exp(-separation)``, with the separation that the buffer gathers (see
`gaps`). The paper always drops 50 steps. That gathers 20 e-folds for diag(2, 3), but only about one
for the two stable directions of the 3-D Hénon map. So the default is chosen in three steps.

1. Take the paper's 50 steps, or a tenth of the data if that is less.
2. Spend up to a tenth of the data to bring every clear gap's error down to rounding.
3. Spend up to a quarter to bring it down to 1e-6.

If the error stays above 1e-3, a doubt says what would do. The shares of the data are empirical.
"""

import math

from .._base import inputs
from .._base.types import Array

PAPER_BUFFER = 50
ROUNDING = 36.0  # e-folds for an error of 2e-16
AMPLE = 14.0  # for 1e-6
NEEDED = 7.0  # for 1e-3


def checked_buffer(buffer: int | None, steps: int) -> int | None:
    """Refuse a buffer that leaves nothing to average over."""
    if buffer is None:
        return None
    buffer = inputs.integer("buffer", buffer, 0)
    if steps <= 2 * buffer:
        raise ValueError(
            f"{steps} steps are too few for a buffer of {buffer} at each end. "
            f"Give at least {2 * buffer + 1} steps, or a buffer of at most {(steps - 1) // 2}."
        )
    return buffer


def least_buffer(steps: int) -> int:
    """Return the paper's buffer, or a tenth of the data if that is less."""
    return min(PAPER_BUFFER, steps // 10)


def default_buffer(separation: Array, clear: list[int]) -> int:
    """Choose the buffer, as the head of this module describes."""
    steps = separation.shape[1] - 1
    exact = min(steps_for_all(separation, clear, ROUNDING), steps // 10)
    ample = min(steps_for_all(separation, clear, AMPLE), steps // 4)
    return max(least_buffer(steps), exact, ample)


def buffer_doubts(separation: Array, clear: list[int], buffer: int, given: bool) -> list[str]:
    """Return the doubt about a buffer that is too short for a clear gap, if there is one."""
    if buffer >= steps_for_all(separation, clear, NEEDED):
        return []
    steps = separation.shape[1] - 1
    ample = steps_for_all(separation, clear, AMPLE)
    if given and 2 * ample < steps:
        culprit = f"buffer={buffer}"
        remedy = f"A buffer of {ample} steps"
    else:
        culprit = f"The data ({steps} steps, buffer {buffer})"
        remedy = f"About {steps_that_would_do(ample)} steps with the default buffer"
    j = max(clear, key=lambda j: steps_to_gather(separation[j], NEEDED))
    return [
        f"{culprit} is too short for the gap between directions {j + 1} and {j + 2}, which "
        f"separate by {separation[j, -1] / steps:.2g} a step: the bundles have not converged. "
        f"{remedy} would do."
    ]


def steps_for_all(separation: Array, clear: list[int], target: float) -> int:
    """Count the steps in which every clear gap gathers `target`."""
    return max((steps_to_gather(separation[j], target) for j in clear), default=0)


def steps_to_gather(curve: Array, target: float) -> int:
    """Count the steps that gather `target` from either end. Beyond the data, extrapolate."""
    total = curve[-1] - curve[0]
    if total < target:
        return math.ceil((len(curve) - 1) * target / max(total, 1.0))
    from_start = (curve >= curve[0] + target).argmax()
    from_end = (curve <= curve[-1] - target)[::-1].argmax()
    return int(max(from_start, from_end))


def steps_that_would_do(buffer: float) -> int:
    """Return a length of data, rounded to two digits, of which `buffer` is just under a fifth."""
    return int(float(f"{5 * (buffer + 1):.2g}"))
