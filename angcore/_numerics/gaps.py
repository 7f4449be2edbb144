"""Which neighbouring directions of the QR sweep have a spectral gap between them.

The paper sees a gap wherever two computed intervals are disjoint. On finite data that is too
eager: the two directions of the Jordan block [[1, 1], [0, 1]] grow like ``n`` and ``1 / n``, which
gives disjoint intervals, although the spectrum is one point.

So we read *separation curves*. ``separation[j, n]`` is the logarithm of the factor by which
direction `j` has outgrown direction ``j + 1`` up to time `n`; its unit is the *e-fold*. A scalar
factor in the matrices does not alter it. Each pair of neighbours is judged in three steps.

1. If a direction on one side has lost much ground to one on the other, they are *exchanged*.
2. Else, if every window of half the data gathers more than polynomial growth can, the gap is
   *clear*. Only clear gaps split bundles.
3. Else, if the curve rises steadily, there may be a gap that the data is too short to show. It is
   *unresolved*. Any other pair has no gap.

With 2100 steps, a window must gather about 9 e-folds:

=====================================  ==========================  ==========
system                                 e-folds in a window         judgement
=====================================  ==========================  ==========
diag(2, 3)                             415                         clear
diag(1, 1.005)                         5, at a constant rate       unresolved
[[1, 1], [0, 1]]                       1.3 to 6, ever more slowly  no gap
diag(2, 1), and later on diag(1, 2)    first +700, then -700       exchanged
=====================================  ==========================  ==========
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._base.types import Array
from .buffer import AMPLE, least_buffer, steps_that_would_do

# Growth like n**p gathers p log 2 over the second half of the data. A Jordan block has p = 2, and
# so stays below this margin. A clear gap must gather log(window) more, since longer data has room
# for slower and flatter rotations, which look like a gap for a while. Both terms are empirical.
CLEAR_MARGIN = 2.0
# A direction that loses 36 e-folds is overtaken by its own rounding errors. This is close to that.
EXCHANGE = 28.0
BOUNDED = 20.0  # the range of the curve of A(rho, phi) is 4 log(1 / rho), so this allows 1/150
# What counts as a steady rise, all empirical.
SHORTEST_CURVE = 16  # four points in each quarter
LEAST_RISE = 1e-3  # e-folds from one quarter to the next
RISE_OVER_NOISE = 2.0  # standard deviations within a quarter
FLATTENING = 0.25  # the share of its slope that the curve may lose; log n loses more than half


@dataclass(frozen=True)
class Gaps:
    """The pairs of neighbours ``j, j + 1`` under each judgement, listed by `j`."""

    clear: list[int]
    exchanged: list[int]
    unresolved: dict[int, int]  # with the number of steps that would resolve each
    bounded: list[int]  # those with no clear gap whose curve stays within `BOUNDED`


def judge_gaps(separation: Array) -> Gaps:
    """Judge each pair of neighbours, as the head of this module describes."""
    steps = separation.shape[1] - 1
    curves = separation[:, least_buffer(steps) :]  # the first steps only forget the starting frame
    exchanged = exchanges(curves)
    clear = []
    unresolved = {}
    bounded = []
    for j, curve in enumerate(curves):
        if j in exchanged:
            continue
        if beats_polynomial_growth(curve):
            clear.append(j)
            continue
        if curve.max() - curve.min() < BOUNDED:
            bounded.append(j)
        rate = steady_rate(curve)
        if rate > 0:
            unresolved[j] = steps_that_would_do(AMPLE / rate)
    return Gaps(clear, exchanged, unresolved, bounded)


def dims_between(cuts: list[int], directions: int) -> tuple[int, ...]:
    """Return the sizes of the groups left by cutting after each direction in `cuts`."""
    inner = [j for j in cuts if j < directions - 1]
    return tuple(b - a for a, b in pairwise([-1, *inner, directions - 1]))


def beats_polynomial_growth(curve: Array) -> bool:
    """Tell whether every window of half the curve gathers enough for a clear gap."""
    window = max(1, (len(curve) - 1) // 2)
    gathered = curve[window:] - curve[:-window]
    return bool(gathered.min() > CLEAR_MARGIN + math.log(window))


def setback(curve: Array) -> float:
    """Return the largest fall of a curve from an earlier height."""
    falls = np.maximum.accumulate(curve)
    falls -= curve
    return float(falls.max())


def exchanges(curves: Array) -> list[int]:
    """List the gaps that lie between any two directions that trade places.

    The separation of two distant directions is the sum of the curves between them. Each curve can
    deepen its setback by no more than its own, which rules out most pairs at no cost.
    """
    setbacks = [setback(curve) for curve in curves]
    if sum(setbacks) <= EXCHANGE:
        return []
    behind = np.zeros((len(curves) + 1, curves.shape[1]))  # each direction's lag behind the first
    np.cumsum(curves, axis=0, out=behind[1:])
    crossed: set[int] = set()
    for first in range(len(curves)):
        bound = 0.0
        for last in range(first, len(curves)):
            bound += setbacks[last]
            if bound > EXCHANGE:
                bound = setback(behind[last + 1] - behind[first])
            if bound > EXCHANGE:
                crossed.update(range(first, last + 1))
    return sorted(crossed)


def steady_rate(curve: Array) -> float:
    """Return the slope of a curve that moves beyond its noise and does not flatten, or else 0.

    An exponential separation is convex. It may first fall, if the frame started near the slower
    direction, and then the slope is read at the start. A polynomial separation flattens out.
    """
    if len(curve) < SHORTEST_CURVE:
        return 0.0
    quarters = curve[len(curve) % 4 :].reshape(4, -1)
    early, _, late = np.diff(quarters.mean(axis=1))
    if late > -early:
        rise = late
        steepest = quarters[-1]
    else:
        rise = -early
        steepest = quarters[0]
    beyond_noise = rise > max(LEAST_RISE, RISE_OVER_NOISE * steepest.std())
    keeps_its_slope = late > early - FLATTENING * abs(early)
    if beyond_noise and keeps_its_slope:
        return rise / len(steepest)
    return 0.0
