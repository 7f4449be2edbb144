"""The Jacobian at one state, by adaptive finite differences of fourth order.

A *round* probes four points along one coordinate, at multiples of a step h. For each component, a
quartic passes through them and the centre. Its slope is the result, and its two highest
coefficients are the *doubt*. A round has *settled* if each doubt is negligible, or mere rounding.

1. Begin at the coordinate's own *size*, the largest that it has had along the orbit. A smooth
   function settles at once, after four calls.
2. If a small coordinate does not, or its steps drown in larger terms, begin again at the scale 1.
   ``exp(x) - 1`` at x = 1e-10 needs that.
3. Shrink h until a round settles. That carries the probes past a nearby kink, jump or edge of the
   domain.
4. A step can settle by striding over what matters: ``x + sin(x)`` at x = 1e9 looks straight. So
   go on until h suits the coordinate's size, and is at most a radian.
5. If that leaves the column in doubt, search each side of the point alone. On a seam or an edge
   just one side settles. If both do, and disagree, there is a kink, and their gap is the error.

Each entry keeps its least doubtful result, unless a later one settles and contradicts it. All
columns take their rounds together, so that a plain Python function is called in batches. The
constants are empirical, except where a reason is given.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._base.compiling import kernel, part
from ..._base.types import EPS, Array
from ..calling.calls import probe

# The probes lie on a grid of this many points to a step, and so can be placed without rounding.
GRID = 1024
INNER = 633 / GRID  # about the golden ratio; with 1/2, rounded values often agree by accident
PROBES = 4
ONE_SIDE = INNER + np.arange(PROBES)
STENCILS = np.array([[1, -1, INNER, -INNER], ONE_SIDE, -ONE_SIDE])  # tried in this order
# From the changes at a stencil's probes to the quartic's coefficients of h, h^2, h^3 and h^4.
WEIGHTS = np.linalg.inv(STENCILS[:, :, None] ** np.arange(1, PROBES + 1))
UNSETTLED = -1  # in place of a stencil

SHRINK = 8.0
FAIR = 0.1  # a relative doubt at which a result starts to mean something; above it, shrink twice
ROUNDINGS = 8.0  # a doubt below this many is mere rounding
CONTRADICTS = 100.0  # times a result's doubt: its distance from one that it overrules
DROWNED = 200.0  # times the usual rounding error of a derivative
LEAST_SLOPE = 1e-3  # by which a doubt is divided, relative to the bend or to the column's largest
FLAT = 100 * EPS  # a slope below this part of the bend is the rounding of the weights
TINY = 1e-300  # keeps 0 / 0 away


class Accuracy(NamedTuple):
    """What differences can achieve for a function of some precision. All is relative."""

    precision: float
    first_step: float
    least_step: float
    agreement: float  # a negligible doubt; the slope is then good to about its square
    unreliable: float  # an error that deserves a warning
    noise: float  # the rounding error of a derivative


def accuracy_for(precision: float) -> Accuracy:
    """Scale the settings for float64 to another precision.

    The truncation error h^4 balances the rounding error precision / h at h = precision^(1/5), and
    the doubt is then h^2.
    """
    coarser = precision / EPS
    first_step = 4.3e-4 * coarser ** (1 / 5)
    return Accuracy(
        precision=precision,
        first_step=first_step,
        least_step=1e-12 * coarser ** (3 / 4),
        agreement=1e-6 * coarser ** (2 / 5),
        unreliable=1e-4 * coarser ** (1 / 4),
        noise=precision / first_step,
    )


# Records, whose fields a kernel can set by name. The search for one column has the settings too.
SEARCH = np.dtype(
    [(name, float) for name in (*Accuracy._fields, "size", "scale", "step", "h", "kink", "error")]
    + [("stencil", int)]
)
ENTRY = np.dtype([("doubt", float), ("stencil", int)])  # that of a result, and where it settled


class Differences(NamedTuple):
    """The working memory of the differences."""

    searches: Any  # (d,) records; a step of zero marks one as finished
    entries: Any  # (d * d,) records, beside the flat Jacobian
    points: Array  # (PROBES * d, d)
    values: Array  # the function at those points


def prepare_differences(d: int, precision: float) -> Differences:
    """Allocate what `differentiate` needs."""
    searches = np.array([(*accuracy_for(precision), 0, 0, 0, 0, 0, 0, 0)] * d, SEARCH)
    return Differences(searches, np.empty(d * d, ENTRY), *np.empty((2, PROBES * d, d)))


@part
def differentiate(
    function: Any, t: float, x: Array, centre: Array, sizes: Array, work: Differences, J: Array
) -> float:
    """Write the Jacobian to the flat array `J`, and return its estimated relative error.

    `centre` is the function's value at `x`.
    """
    searches, entries, points, values = work
    count = np.int64(0)  # for a literal 0, Numba would compile a second version
    while True:
        count, error = take_round(x, centre, sizes, count, searches, entries, points, values, J)
        if count == 0:
            return error
        probe(function, t, points, values, count)


@kernel
def take_round(
    x: Array,
    centre: Array,
    sizes: Array,
    probed: int,
    searches: Any,
    entries: Any,
    points: Array,
    values: Array,
    J: Array,
) -> tuple[int, float]:
    """Use the values that were `probed`, or begin if there are none.

    Return the number of points to probe next, and the Jacobian's relative error so far.
    """
    d = len(x)
    used = 0
    count = 0
    error = 0.0
    for j in range(d):
        search = searches[j]
        if probed == 0:
            search.size = max(sizes[j], abs(x[j])) or 1.0
            begin(search, search.size, entries, J, j, d)
        elif search.step != 0:
            worst, drowned, doubted = fit(values[used:], centre, x, search, entries, J, j)
            used += PROBES
            if search.scale < 1 and (worst > 0 or drowned):
                begin(search, 1.0, entries, J, j, d)
            else:
                search.error = (
                    column_error(centre, search, entries, J, j) if doubted else search.kink
                )
                choose_step(search, worst)
        if search.step != 0:
            place_probes(x, search, j, points[count:])
            count += PROBES
        else:
            error = max(error, search.error)
    return count, error


@part
def begin(search: Any, scale: float, entries: Any, J: Array, j: int, d: int) -> None:
    """Steps 1 and 2: forget column `j`, and start on both sides, with the step for this scale."""
    search.scale = scale
    search.step = search.first_step * scale
    search.stencil = 0
    search.kink = 0.0
    for n in range(j, d * d, d):
        J[n] = np.nan
        entries[n].doubt = np.inf
        entries[n].stencil = UNSETTLED


@part
def choose_step(search: Any, worst: float) -> None:
    """Steps 3 to 5, after a round whose `worst` doubt is as `fit` returns it."""
    least = search.least_step * search.size
    trusted = min(search.first_step * search.size, max(1.0, SHRINK * least))
    shorter = search.step / (SHRINK if worst < FAIR else SHRINK * SHRINK)
    side_is_due = search.stencil == 1 or (search.stencil == 0 and search.error > search.unreliable)
    if worst > 0 and shorter > least:
        search.step = shorter
    elif search.step > trusted:
        search.step = trusted
    elif side_is_due:
        search.stencil += 1
        search.step = search.first_step * search.scale
    else:
        search.step = 0.0


@part
def place_probes(x: Array, search: Any, j: int, points: Array) -> None:
    """List the points of a column's next round."""
    coarse = min(GRID * abs(x[j]), 1 / TINY)  # which does not overflow
    search.h = (coarse + search.step) - coarse  # a multiple of GRID roundings of x[j]
    for i in range(len(x)):
        h = search.h if i == j else 0.0
        for k in range(PROBES):
            points[k, i] = x[i] + STENCILS[search.stencil, k] * h


@part
def fit(
    samples: Array, centre: Array, x: Array, search: Any, entries: Any, J: Array, j: int
) -> tuple[float, bool, bool]:
    """Offer a round's results to column `j`.

    Return the worst relative doubt that has not settled, or 0; whether the changes drown in the
    rounding of the function's terms; and whether any entry is left in doubt.
    """
    weights = WEIGHTS[search.stencil]
    per_step = 1 / search.h
    per_scale = 1 / search.scale
    worst = steepest = terms = 0.0
    doubted = False
    for i in range(len(x)):
        slope = bend = third = fourth = 0.0
        for k in range(PROBES):
            quotient = (samples[k, i] - centre[i]) * per_step
            slope += weights[0, k] * quotient
            bend += weights[1, k] * quotient
            third += weights[2, k] * quotient
            fourth += weights[3, k] * quotient
        if abs(slope) < FLAT * abs(bend):
            slope = 0.0
        rounding = search.precision * (abs(centre[i]) + abs(slope * x[j])) * per_step
        doubt = abs(third) + abs(fourth) + rounding
        size = abs(slope) + min(abs(centre[i]) * per_scale, 1.0) + LEAST_SLOPE * abs(bend) + TINY
        agreed = doubt < search.agreement * size
        settled = agreed or doubt < ROUNDINGS * rounding
        if not settled:
            worst = max(worst, doubt / size if doubt < np.inf else np.inf)
        # A component that does not move may be the difference of two terms of order 1.
        still = slope == 0 and bend == 0
        terms = max(terms, abs(centre[i]), 1.0 * still)
        steepest = max(steepest, abs(slope))

        n = i * len(x) + j
        entry = entries[n]
        gap = abs(slope - J[n])
        finer = entry.stencil == search.stencil
        overrules = settled and gap > CONTRADICTS * doubt and not (finer and still)
        if overrules and entry.stencil != UNSETTLED and (not finer or is_lost(x, search)):
            search.kink = max(search.kink, gap / (size + abs(J[n])))
        if overrules or doubt < entry.doubt:
            J[n] = slope
            entry.doubt = 0.0 if agreed else doubt
            entry.stencil = search.stencil if settled else UNSETTLED
        doubted |= entry.doubt > 0
    drowned = search.precision * terms * per_step > DROWNED * search.noise * steepest
    return worst, drowned, doubted


@part
def is_lost(x: Array, search: Any) -> bool:
    """Tell whether the step would vanish in a sum with another coordinate.

    Then ``p + sin(1 + p)`` shows the slope 1, and no probe can tell that from a true fine feature.
    """
    lost = False
    for coordinate in x:
        lost |= search.h < search.precision * min(1.0, abs(coordinate))
    return lost


@part
def column_error(centre: Array, search: Any, entries: Any, J: Array, j: int) -> float:
    """Return the worst doubt in column `j`, relative to the entry, its component or the column."""
    d = len(centre)
    largest = 0.0
    for i in range(d):
        largest = max(largest, abs(J[i * d + j]))
    error = search.kink
    for i in range(d):
        n = i * d + j
        size = abs(J[n]) + abs(centre[i]) / search.scale + LEAST_SLOPE * largest + TINY
        error = max(error, entries[n].doubt / size if size < np.inf else np.inf)
    return error
