"""Which directions separate exponentially, and how long a buffer they need.

Everything here reads *separation curves*: ``separation[j, n]`` is the logarithm of the factor by
which direction `j` of the QR sweep has outgrown direction ``j + 1`` up to time `n`. A scalar
factor in the matrices, even one that changes with time, does not alter them.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._base.inputs import integer
from .._base.types import Array

PAPER_BUFFER = 50
# Separations, in e-folds, that a buffer can gather. The frames' error is about exp(-separation).
ROUNDING, AMPLE, NEEDED = 36.0, 14.0, 7.0
# After losing this much ground, a direction is close to being overtaken by its own rounding errors.
EXCHANGE = 28.0


@dataclass(frozen=True)
class Gaps:
    """The neighbours ``j, j + 1`` of each kind, listed by `j`."""

    clear: list[int]  # they separate exponentially in every window
    exchanged: list[int]  # they trade places
    unresolved: dict[int, int]  # they separate too slowly to tell; with the steps that would do


def least_buffer(steps: int) -> int:
    """Return the paper's buffer, or a tenth of the data if that is less."""
    return min(PAPER_BUFFER, steps // 10)


def classify(separation: Array) -> Gaps:
    """Sort the pairs of neighbours by how they separate.

    Growth like ``n**p`` gathers only ``p log 2`` over the second half of the data, and a Jordan
    block has ``p = 2``. So a gap is clear when *every* window of half the data gathers more than
    ``2 + log(window)``.
    """
    curves = separation[:, least_buffer(separation.shape[1] - 1) :]
    gaps = Gaps([], exchanges(curves), {})
    for j, curve in enumerate(curves):
        window = max(1, (len(curve) - 1) // 2)
        if j in gaps.exchanged:
            continue
        if (curve[window:] - curve[:-window]).min() > 2 + math.log(window):
            gaps.clear.append(j)
        elif rate := steady_rate(curve):
            gaps.unresolved[j] = steps_that_would_do(AMPLE / rate)
    return gaps


def setback(curve: Array) -> float:
    """Return the largest fall of a curve from an earlier height."""
    heights = np.maximum.accumulate(curve)
    return float(np.subtract(heights, curve, out=heights).max())


def exchanges(curves: Array) -> list[int]:
    """List the gaps that lie between any two directions that trade places."""
    setbacks = [setback(curve) for curve in curves]
    crossed: set[int] = set()
    for first in range(len(curves)):
        if sum(setbacks[first:]) > EXCHANGE:  # else no pair from here on can fall that far
            across = np.zeros(curves.shape[1])
            for last in range(first, len(curves)):
                across += curves[last]
                if sum(setbacks[first : last + 1]) > EXCHANGE < setback(across):
                    crossed.update(range(first, last + 1))
    return sorted(crossed)


def steady_rate(curve: Array) -> float:
    """Return the slope of a curve that drifts beyond its noise and is convex, or else 0.

    An exponential separation may first have to undo a bad start, but it never flattens out as a
    polynomial one does.
    """
    if len(curve) < 16:
        return 0.0
    quarters = np.array_split(curve, 4)
    early, _, late = np.diff([quarter.mean() for quarter in quarters])
    drift, end = (late, quarters[-1]) if late > -early else (-early, quarters[0])
    steady = drift > max(1e-3, 2 * end.std()) and late > early - abs(early) / 4
    return drift / len(end) if steady else 0.0


def steps_that_would_do(buffer: float) -> int:
    """Return a round length of data whose quarter holds `buffer` steps, with some to spare."""
    return int(float(f"{5 * buffer + 5:.2g}"))


def steps_to_gather(curve: Array, target: float) -> int:
    """Count the steps that gather `target` from either end; beyond the data, extrapolate."""
    steps, total = len(curve) - 1, curve[-1] - curve[0]
    if total < target:
        return math.ceil(steps * target / max(total, 1.0))
    head, tail = curve >= curve[0] + target, curve[::-1] <= curve[-1] - target
    return int(max(head.argmax(), tail.argmax()))


def choose_buffer(separation: Array, clear: list[int], given: int | None) -> tuple[int, list[str]]:
    """Return the buffer, and the doubt about it if it is too short for a clear gap.

    The default spends up to a tenth of the data at each end to converge to rounding, and up to a
    quarter to reach six digits.
    """
    steps = separation.shape[1] - 1

    def needs(target: float) -> int:
        return max((steps_to_gather(separation[j], target) for j in clear), default=0)

    ample = needs(AMPLE)
    if given is None:
        generous = min(needs(ROUNDING), steps // 10)
        buffer = max(least_buffer(steps), generous, min(ample, steps // 4))
    else:
        buffer = given
    if buffer >= ample or buffer >= needs(NEEDED):
        return buffer, []
    j = max(clear, key=lambda j: steps_to_gather(separation[j], NEEDED))
    if given is not None and 2 * ample < steps:
        problem, remedy = f"buffer={buffer} is", f"A buffer of {ample} steps would do"
    else:
        problem = f"The data ({steps} steps, buffer {buffer}) is"
        remedy = f"About {steps_that_would_do(ample)} steps with the default buffer would do"
    return buffer, [
        f"{problem} too short for the gap between directions {j + 1} and {j + 2}, which separate "
        f"by {separation[j, -1] / steps:.2g} a step: the bundles have not converged. {remedy}."
    ]


def checked_buffer(buffer: int | None, steps: int) -> int | None:
    """Refuse a buffer that leaves nothing to average over."""
    if buffer is not None and steps <= 2 * (buffer := integer("buffer", buffer, 0)):
        raise ValueError(
            f"{steps} steps are too few for a buffer of {buffer} at each end. "
            f"Give at least {2 * buffer + 1} steps, or a buffer of at most {(steps - 1) // 2}."
        )
    return buffer
