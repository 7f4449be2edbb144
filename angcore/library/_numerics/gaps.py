"""The detection of spectral gaps between adjacent directions of the QR iteration.

The paper assumes a gap wherever two computed intervals are disjoint. On a finite run that finds
spurious gaps. The two directions of the Jordan block [[1, 1], [0, 1]] grow like ``n`` and
``1 / n``, which gives disjoint intervals although the spectrum is a single point.

We therefore examine the *separation* of the directions j and j + 1 as a function of time,

    separation[j, n] = sum over i < n of log(R[i, j, j] / R[i, j + 1, j + 1]),

where ``R[i]`` are the triangular factors. Scaling the matrices does not change it. Each pair of
adjacent directions is classified by the first of these rules that applies.

1. *Exchanged*: a direction up to j has fallen far behind a direction after j, so the order of the
   growth rates changes during the run.
2. *Clear*: over every window of half the run, the separation increases by more than polynomial
   growth can explain. Only a clear gap separates two bundles.
3. *Unresolved*: the separation increases steadily, so a longer run may reveal a gap.
4. Otherwise there is no gap.

With 2100 steps, a clear gap requires an increase of about 9 in every window:

=====================================  ==========================  ==============
system                                 increase in a window        classification
=====================================  ==========================  ==============
diag(2, 3)                             415                         clear
diag(1, 1.005)                         5, at a constant rate       unresolved
[[1, 1], [0, 1]]                       1.3 to 6, ever more slowly  no gap
diag(2, 1), followed by diag(1, 2)     first +700, then -700       exchanged
=====================================  ==========================  ==============
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._base.types import Array
from .buffer import AMPLE_SEPARATION, min_buffer, recommended_steps

# If two directions separate like n**p, the separation increases by p log 2 over the second half of
# the run. A Jordan block has p = 2, and so stays below this margin. A clear gap must exceed the
# margin by log(window), because a longer run admits slower and more eccentric rotations, which
# resemble a gap for some time. Both terms are empirical.
CLEAR_MARGIN = 2.0
# A direction that falls behind by a factor of exp(36) is lost in round-off. This is a little less.
EXCHANGE_THRESHOLD = 28.0
# The separation of the normal form A(rho, phi) has the range 4 log(1 / rho).
BOUNDED_RANGE = 20.0  # this admits rho >= 1 / 150
# These empirical constants define a steady increase, in terms of the four quarters of the curve.
MIN_CURVE_LENGTH = 16  # four points in each quarter
MIN_INCREASE = 1e-3  # of the mean, from one quarter to the next
MIN_SIGNAL_TO_NOISE = 2.0  # that increase, divided by the standard deviation within a quarter
MAX_FLATTENING = 0.25  # the fraction of its slope that the curve may lose; log n loses over half


@dataclass(frozen=True)
class Gaps:
    """The classification of the pairs of directions ``j, j + 1``, each identified by `j`."""

    clear: list[int]
    exchanged: list[int]
    unresolved: dict[int, int]  # with the number of steps that would resolve each gap
    bounded: list[int]  # neither clear nor exchanged, with a separation within `BOUNDED_RANGE`


NO_GAPS = Gaps([], [], {}, [])  # for a periodic system, whose gaps need no classification


def classify_gaps(separation: Array) -> Gaps:
    """Classify each pair of adjacent directions by the rules in the module's docstring."""
    steps = separation.shape[1] - 1
    curves = separation[:, min_buffer(steps) :]  # the first steps depend on the initial frame
    gaps = Gaps(clear=[], exchanged=find_exchanges(curves), unresolved={}, bounded=[])
    for j, curve in enumerate(curves):
        if j in gaps.exchanged:
            continue
        if exceeds_polynomial_growth(curve):
            gaps.clear.append(j)
            continue
        if curve.max() - curve.min() < BOUNDED_RANGE:
            gaps.bounded.append(j)
        rate = steady_rate(curve)
        if rate > 0:
            gaps.unresolved[j] = recommended_steps(AMPLE_SEPARATION / rate)
    return gaps


def dims_between(cuts: list[int], directions: int) -> tuple[int, ...]:
    """Return the sizes of the groups of directions that end at each index in `cuts`."""
    inner = [j for j in cuts if j < directions - 1]
    return tuple(b - a for a, b in pairwise([-1, *inner, directions - 1]))


def exceeds_polynomial_growth(curve: Array) -> bool:
    """Tell whether a separation curve increases enough, in every window, for a clear gap."""
    window = max(1, (len(curve) - 1) // 2)
    increases = curve[window:] - curve[:-window]
    return bool(increases.min() > CLEAR_MARGIN + math.log(window))


def max_decrease(curve: Array) -> float:
    """Return the maximum of ``curve[m] - curve[n]`` over all ``m <= n``."""
    decreases = np.maximum.accumulate(curve)
    decreases -= curve
    return float(decreases.max())


def find_exchanges(curves: Array) -> list[int]:
    """List the gaps that lie between any two directions whose order of growth is exchanged.

    The separation of two distant directions is the sum of the curves between them. Since
    `max_decrease` is subadditive, a running upper bound excludes most pairs without forming it.
    """
    decreases = [max_decrease(curve) for curve in curves]
    if sum(decreases) <= EXCHANGE_THRESHOLD:
        return []
    lags = np.zeros((len(curves) + 1, curves.shape[1]))  # the separation from the first direction
    np.cumsum(curves, axis=0, out=lags[1:])
    exchanged: set[int] = set()
    for first in range(len(curves)):
        bound = 0.0
        for last in range(first, len(curves)):
            bound += decreases[last]
            if bound > EXCHANGE_THRESHOLD:
                bound = max_decrease(lags[last + 1] - lags[first])
            if bound > EXCHANGE_THRESHOLD:
                exchanged.update(range(first, last + 1))
    return sorted(exchanged)


def steady_rate(curve: Array) -> float:
    """Return the slope of a separation curve that indicates an exponential gap, or else 0.

    The slope must exceed the noise, and must not decay: the curve is convex for an exponential gap,
    but flattens for polynomial growth. If the frame starts near the slower direction, the curve
    first decreases at the rate of the gap, and the slope is then measured at the start.
    """
    if len(curve) < MIN_CURVE_LENGTH:
        return 0.0
    quarters = curve[len(curve) % 4 :].reshape(4, -1)
    early, _, late = np.diff(quarters.mean(axis=1))
    change = max(late, -early)
    steepest = quarters[-1] if late > -early else quarters[0]
    significant = change > max(MIN_INCREASE, MIN_SIGNAL_TO_NOISE * steepest.std())
    keeps_its_slope = late > early - MAX_FLATTENING * abs(early)
    return change / len(steepest) if significant and keeps_its_slope else 0.0
