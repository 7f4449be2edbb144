"""The Jacobian at one state, by adaptive finite differences of fourth order.

Each column is found in these steps.

1. Take the coordinate's scale: the largest size that it has had along the orbit.
2. Form two central differences, with the steps h and ``INNER * h``, and extrapolate them to h = 0.
3. Rate the result by how far the two differ, and by how far the two second differences do, which
   exposes a kink. If they agree, stop. A smooth function stops here, after four calls.
4. Otherwise shrink h, and go back to 2. That carries the probes past a nearby jump, kink or edge of
   the domain. For ``x % (2 * pi)`` at 1e-5 from the seam, the fourth round is clear of it.
5. If shrinking made a fair result worse, or h has become tiny, rounding has taken over. A scale
   below 1 then gets a second try with the scale 1: ``exp(x) - 1`` at x = 1e-10 needs that.

The best-rated result is kept. All columns take their rounds together, so that a plain Python
function is called in batches. The constants are empirical, except where a reason is given.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base.types import EPS, Array
from .calls import probe
from .loops import patient_kernel, strict_part

INNER = 0.618034  # the ratio of the two steps; with 1/2, rounded values often agree by accident
OFFSETS = (1.0, -1.0, INNER, -INNER)  # of a column's probes, in steps
PROBES = len(OFFSETS)
SHRINK = 8.0
FAIR = 0.1  # a relative error at which a result starts to mean something
WORSE = 3.0  # times the last error
LEAST_SCALE = 0.01  # of a coordinate, relative to the largest
LEAST_SLOPE = 1e-3  # by which an error is divided, relative to the column's largest and the bend
TINY = 1e-300  # keeps 0 / 0 away


def record_type(*names: str) -> np.dtype[Any]:
    """Return the type of a record of floats, whose fields a kernel can read and set by name."""
    return np.dtype((np.record, [(name, float) for name in names]))


# The search for one column. A step of zero marks it as finished.
SEARCH = record_type("scale", "step", "last_error", "least_error")


class Accuracy(NamedTuple):
    """What differences can achieve for a function of some precision. All is relative."""

    precision: float
    first_step: float
    least_step: float
    agreement: float  # ends the search; the extrapolated result is good to about its square
    unreliable: float  # an error that deserves a warning
    rough_step: float  # of `differentiate_roughly`

    @property
    def noise(self) -> float:
        """The rounding error of a derivative."""
        return self.precision / self.first_step


ACCURACY = record_type(*Accuracy._fields)


@cache
def accuracy_for(precision: float) -> Accuracy:
    """Scale the settings for float64 to another precision.

    The truncation error h^4 balances the rounding error precision / h at h = precision^(1/5), and
    two central differences then agree to h^2. Without extrapolation the error is h^2, and
    the balance is at precision^(1/3).
    """
    coarser = precision / EPS
    return Accuracy(
        precision=precision,
        first_step=4.3e-4 * coarser ** (1 / 5),
        least_step=1e-10 * coarser ** (2 / 3),
        agreement=1e-6 * coarser ** (2 / 5),
        unreliable=1e-4 * coarser ** (1 / 4),
        rough_step=precision ** (1 / 3),
    )


class Differences(NamedTuple):
    """The settings and the working memory of the differences."""

    accuracy: Any  # one record with the fields of `Accuracy`: a tuple is slower to hand to a kernel
    searches: Any  # (d,) records of type SEARCH
    points: Array  # (PROBES * d, d)
    values: Array  # the function at those points
    spare: Array  # room for a value and two Jacobians, for `rough_will_do`


def prepare_differences(d: int, precision: float) -> Differences:
    """Allocate what `differentiate` needs."""
    accuracy = np.array([accuracy_for(precision)], ACCURACY)
    points = np.empty((PROBES * d, d))
    spare = np.empty(d + 2 * d * d)
    return Differences(accuracy, np.empty(d, SEARCH), points, np.empty_like(points), spare)


@patient_kernel
def widen(scales: Array, x: Array) -> bool:
    """Let the scales cover the state `x`, or return False if it is not finite.

    A scale never shrinks with a decaying orbit, or the steps would vanish in the function's own
    rounding.
    """
    for j in range(len(x)):
        if not abs(x[j]) < np.inf:
            return False
    least = least_scale(x)
    for j in range(len(x)):
        scales[j] = max(scales[j], abs(x[j]), least)
    return True


@strict_part
def least_scale(x: Array) -> float:
    """Return the scale of a coordinate that is zero, or far smaller than the others."""
    largest = 0.0
    for j in range(len(x)):
        largest = max(largest, abs(x[j]))
    return LEAST_SCALE * largest


@strict_part
def scale_at(coordinate: float, scale: float, least: float) -> float:
    """Return a coordinate's scale at a state that the orbit's scales may not cover yet."""
    scale = max(scale, abs(coordinate), least)
    if scale == 0:
        return 1.0
    return scale


@strict_part
def differentiate(
    function: Any, t: float, x: Array, centre: Array, scales: Array, work: Differences, J: Array
) -> float:
    """Write the Jacobian to the flat array `J`, and return its estimated relative error.

    `centre` is the function's value at `x`.
    """
    accuracy, searches, points, values, _ = work
    count = begin_searches(x, scales, accuracy, searches, points, J)
    worst = 0.0
    while count:
        probe(function, t, points, values, count)
        count, worst = continue_searches(x, centre, values, accuracy, searches, points, J)
    return worst


@patient_kernel
def begin_searches(
    x: Array, scales: Array, accuracy: Any, searches: Any, points: Array, J: Array
) -> int:
    """Step 1, for all columns. Place the first probes, and return their number."""
    least = least_scale(x)
    for j in range(len(x)):
        restart(searches[j], scale_at(x[j], scales[j], least), accuracy[0])
        searches[j].least_error = np.inf
    for i in range(len(J)):
        J[i] = np.nan
    return place_probes(x, searches, points)


@patient_kernel
def continue_searches(
    x: Array, centre: Array, values: Array, accuracy: Any, searches: Any, points: Array, J: Array
) -> tuple[int, float]:
    """Steps 2 to 5, for the unfinished columns. Return the number of new probes, and the error."""
    d = len(x)
    row = 0
    worst = 0.0
    for j in range(d):
        search = searches[j]
        if search.step != 0:
            samples = values[row : row + PROBES]
            row += PROBES
            error = rate(samples, centre, search.step, search.scale, accuracy[0].precision)
            if error < search.least_error:
                search.least_error = error
                extrapolate(samples, search.step, J, j)
            choose_step(search, error, accuracy[0])
        worst = max(worst, search.least_error)
    return place_probes(x, searches, points), worst


@strict_part
def restart(search: Any, scale: float, accuracy: Any) -> None:
    """Begin with the widest step for this scale."""
    search.scale = scale
    search.step = accuracy.first_step * scale
    search.last_error = np.inf


@strict_part
def choose_step(search: Any, error: float, accuracy: Any) -> None:
    """Stop, shrink the step, or try the scale 1."""
    got_worse = search.last_error < min(FAIR, error / WORSE)
    too_small = not search.step / SHRINK > accuracy.least_step * search.scale
    if error <= accuracy.agreement:
        search.step = 0.0
    elif not (got_worse or too_small):
        search.step /= SHRINK
        search.last_error = error
    elif search.scale < 1:
        restart(search, 1.0, accuracy)
    else:
        search.step = 0.0


@strict_part
def place_probes(x: Array, searches: Any, points: Array) -> int:
    """List the points that the unfinished columns need next, and return their number."""
    count = 0
    for j in range(len(x)):
        step = searches[j].step
        if step == 0:
            continue
        for i in range(len(x)):
            for k in range(PROBES):
                points[count + k, i] = x[i]
        for k in range(PROBES):
            points[count + k, j] = x[j] + OFFSETS[k] * step
        count += PROBES
    return count


@strict_part
def rate(samples: Array, centre: Array, h: float, scale: float, precision: float) -> float:
    """Return the relative error of a column: infinite if a probe left the function's domain.

    The comparison is made between the changes over a step h, which saves dividing by it.
    """
    largest = 0.0
    for i in range(len(centre)):
        largest = max(largest, abs(samples[2, i] - samples[3, i]) * (0.5 / INNER))
    error = 0.0
    for i in range(len(centre)):
        wide = (samples[0, i] - samples[1, i]) * 0.5
        narrow = (samples[2, i] - samples[3, i]) * (0.5 / INNER)
        wide_bend = samples[0, i] + samples[1, i] - 2 * centre[i]
        narrow_bend = (samples[2, i] + samples[3, i] - 2 * centre[i]) * (1 / (INNER * INNER))
        doubt = abs(wide - narrow) + abs(wide_bend - narrow_bend) + precision * abs(centre[i])
        if not doubt < np.inf:
            return np.inf
        least = LEAST_SLOPE * (largest + abs(wide_bend)) + TINY
        size = abs(narrow) + abs(centre[i]) * (h / scale) + least
        error = max(error, doubt / size)
    return error


@strict_part
def extrapolate(samples: Array, h: float, J: Array, j: int) -> None:
    """Fill column `j` by Richardson's rule, which cancels the h^2 term of the two differences."""
    d = samples.shape[1]
    for i in range(d):
        wide = (samples[0, i] - samples[1, i]) * 0.5
        narrow = (samples[2, i] - samples[3, i]) * (0.5 / INNER)
        J[i * d + j] = (narrow - INNER * INNER * wide) / ((1 - INNER * INNER) * h)
