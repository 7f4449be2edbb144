"""One *round* of differences: four probes along a coordinate, at multiples of a step h.

For each component, a quartic passes through the probes and the centre. Its slope is the result. Its
two highest coefficients show what the result may have missed, and their sum is the *doubt*.
"""

from typing import Any

import numpy as np

from ..._base.compiling import part
from ..._base.types import EPS, Array
from .accuracy import TINY

# The probes lie on a grid of this many points to a step, and so can be placed without rounding.
GRID = 1024
INNER = 633 / GRID  # about the golden ratio; with 1/2, rounded values often agree by accident
PROBES = 4
BOTH, OUTWARD, INWARD = range(3)  # the sides: both, away from zero, and towards it
ONE_SIDE = INNER + np.arange(PROBES)
STENCILS = np.array([[1, -1, INNER, -INNER], ONE_SIDE, -ONE_SIDE])
# From the changes at a stencil's probes to the quartic's coefficients of h, h^2, h^3 and h^4.
WEIGHTS = np.linalg.inv(STENCILS[:, :, None] ** np.arange(1, PROBES + 1))
# By how much a stencil's slope magnifies independent errors in the probes and the centre.
GAINS = np.hypot(np.linalg.norm(WEIGHTS[:, 0], axis=1), WEIGHTS[:, 0].sum(axis=1))
FLAT = 100 * EPS  # a slope below this part of the bend is the rounding of the weights


@part
def place_probes(x: Array, j: int, side: int, step: float, points: Array) -> float:
    """List the points of a round. Return its h, which is near `step` and points away from zero."""
    coarse = min(GRID * abs(x[j]), 1 / TINY)  # which does not overflow
    h = (coarse + step) - coarse  # a multiple of GRID roundings of x[j]
    if x[j] < 0:
        h = -h
    for i in range(len(x)):
        shift = h if i == j else 0.0
        for k in range(PROBES):
            points[k, i] = x[i] + STENCILS[side, k] * shift
    return h


@part
def fit(samples: Array, i: int, centre: float, side: int, h: float, entry: Any) -> None:
    """Give `entry` the slope of component `i`, and the sizes of the other coefficients over h."""
    per_step = 1 / h
    slope = bend = third = fourth = 0.0
    for k in range(PROBES):
        quotient = (samples[k, i] - centre) * per_step
        slope += WEIGHTS[side, 0, k] * quotient
        bend += WEIGHTS[side, 1, k] * quotient
        third += WEIGHTS[side, 2, k] * quotient
        fourth += WEIGHTS[side, 3, k] * quotient
    entry.slope = 0.0 if abs(slope) < FLAT * abs(bend) else slope
    entry.bend = abs(bend)
    entry.fourth = abs(fourth)
    entry.doubt = abs(third) + abs(fourth)
