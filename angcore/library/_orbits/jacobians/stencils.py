"""A finite-difference formula of fourth order, and its error model.

A *stencil* consists of four points ``x + c h e_j`` along coordinate j, with a step h. For each
component of f, one quartic interpolates these points and x itself::

    f_i(x + c h e_j) = f_i(x) + h (a1 c + a2 c^2 + a3 c^3 + a4 c^4).

Then a1 estimates J[i, j]. For a smooth function the *remainder* ``R = |a3| + |a4|`` is O(h^2). It
is far larger if f is noisy, or has a kink or a jump within the stencil. The error model is::

    round-off error     r = G eps (T / |h| + |a1| + |a2|)
    truncation error    t = R^2 / (|a1| + |a2| + R)
    error of a1         max(r, |a4|) + t    if f is smooth
                        r + 10 R            if f is noisy

Here eps is the precision of f, T is the largest term of f_i, and G is the factor by which the
stencil amplifies errors. If the coefficients decay geometrically, t is about the first omitted one.

The estimate has *converged* if its remainder is negligible, or is mere round-off::

    R < tolerance S  and  t < error_slack usual_error S,    or    R < 4 r.

The tolerances are those of `Accuracy`. The reference size ``S = |a1| + typical`` lets a zero
converge too. Here ``typical = min(rate, output_scale[i] / scale[j])`` is the size that the entry
can be expected to have, in terms of the fields of `Coordinate`.

The model has one correction. A step beyond 1 can pass over a bounded term such as sin(x[j]) whose
amplitude is within the round-off of f_i. So the error for such a step is taken to be at least the
round-off error of the step ``max(1, initial_step scale[j])``.
"""

import numpy as np

from ..._base.compiling import jitable
from ..._base.types import EPS, Array
from .accuracy import SAFETY_FACTOR, TINY
from .records import Coordinate, Entry

POINTS = 4
# Each c is a multiple of 1 / GRID, so that the points can be placed without round-off.
GRID = 1024
INNER = 633 / GRID  # about the golden ratio; with 1/2, rounded values often agree by accident
ONE_SIDED = INNER + np.arange(POINTS)
OFFSETS = np.array([[1, -1, INNER, -INNER], ONE_SIDED, -ONE_SIDED])  # the c of each stencil
# For each stencil, the matrix that takes the four values (f_i(x + c h e_j) - f_i(x)) / h to a1..a4.
WEIGHTS = np.linalg.inv(OFFSETS[:, :, None] ** np.arange(1, POINTS + 1))
# G, for independent errors in the five values of f.
AMPLIFICATION = np.hypot(np.linalg.norm(WEIGHTS[:, 0], axis=1), WEIGHTS[:, 0].sum(axis=1))
WEIGHT_ROUNDOFF = 100 * EPS  # an a1 below this fraction of a2 is due to round-off in WEIGHTS
ROUNDOFF_FACTOR = 4.0  # empirical: a quantity below this many round-off errors is not significant


@jitable
def place_stencil(x: Array, j: int, stencil: int, step: float, points: Array) -> float:
    """Write the points of a stencil to `points`. Return h, which has the sign of ``x[j]``."""
    coarse = min(GRID * abs(x[j]), 1 / TINY)  # the bound prevents overflow
    h = (coarse + step) - coarse  # `step`, rounded to a multiple of GRID ulps of x[j]
    if x[j] < 0:
        h = -h
    for i in range(len(x)):
        shift = h if i == j else 0.0
        for k in range(POINTS):
            points[k, i] = x[i] + OFFSETS[stencil, k] * shift
    return h


@jitable
def fit_quartic(values: Array, i: int, centre: float, stencil: int, h: float, entry: Entry) -> None:
    """Store in `entry` the coefficients for component `i`, whose value at x is `centre`."""
    reciprocal = 1 / h
    a1 = a2 = a3 = a4 = 0.0
    for k in range(POINTS):
        quotient = (values[k, i] - centre) * reciprocal
        a1 += WEIGHTS[stencil, 0, k] * quotient
        a2 += WEIGHTS[stencil, 1, k] * quotient
        a3 += WEIGHTS[stencil, 2, k] * quotient
        a4 += WEIGHTS[stencil, 3, k] * quotient
    entry.slope = 0.0 if abs(a1) < WEIGHT_ROUNDOFF * abs(a2) else a1
    entry.second = abs(a2)
    entry.fourth = abs(a4)
    entry.remainder = abs(a3) + abs(a4)


@jitable
def is_constant(entry: Entry) -> bool:
    """Tell whether the component showed neither slope nor curvature on the latest stencil."""
    return entry.slope == 0 and entry.second == 0


@jitable
def estimate_errors(
    column: Coordinate, T: float, typical: float, entry: Entry
) -> tuple[bool, float, float]:
    """Return whether the latest estimate has converged, and its errors for smooth and noisy f."""
    h = abs(column.h)
    a1 = abs(entry.slope)
    R = entry.remainder
    S = a1 + typical
    roundoff = AMPLIFICATION[column.stencil] * column.precision * (T / h + a1 + entry.second)
    truncation = R * R / (a1 + entry.second + R + TINY)
    acceptable = column.error_slack * column.usual_error
    negligible = column.tolerance * S > R and truncation < acceptable * S
    converged = negligible or ROUNDOFF_FACTOR * roundoff > R
    smooth_error = max(roundoff, entry.fourth) + truncation
    if h > 1 and not is_constant(entry):
        usual_step = max(1.0, column.initial_step * column.scale)
        smooth_error = max(smooth_error, roundoff * h / usual_step)
    return converged, smooth_error, roundoff + SAFETY_FACTOR * R
