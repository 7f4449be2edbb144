"""The Jacobian at one state, with an error for each entry, by a search for the best steps.

The error of a result is its truncation, which a round of `stencils` shows, plus the rounding of the
largest term in its row. A round has *settled* if its doubt is negligible, or mere rounding. Each
entry searches on its own:

1. Begin at a step that suits the coordinate's size, and is at most a radian. In ordinary units a
   smooth function settles there, after four calls a column.
2. If rounding drowns the entry, climb to longer steps: the coordinate's size, and then a radian.
   ``1e10 + 3 y`` needs that. So does ``exp(x) - 1`` at x = 1e-10, whose terms of order 1 show only
   as noise. If still nothing moves, go as far as it takes to tell a zero from ``1e20 + y``.
3. Until a round settles, shorten the step, as long as that can lower the error. This carries the
   probes past a nearby kink, jump or edge of the domain. If they straddle zero, where most of
   those lie, keep to the point's own side instead.
4. A long step never overrules a short one that it contradicts. It may have strode over a bounded
   term: ``x + sin(x)`` at x = 1e9 looks straight.
5. If short steps leave an error that matters, search each side alone. On a seam or an edge just one
   side settles. If both do, and disagree, there is a kink, and their gap is the error.

A column serves the longest wish of its entries first. All columns take their rounds together, so
that a plain Python function is called in batches. The constants are empirical.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._base.compiling import kernel, part
from ..._base.types import Array
from ..calling.calls import probe
from .accuracy import TINY, Accuracy, accuracy_for, weigh
from .stencils import BOTH, GAINS, INWARD, OUTWARD, PROBES, fit, place_probes

SHRINK = 8.0
NEAR = 4.0  # a round of up to this many times the step that an entry wished for will do
FAIR = 0.1  # a relative doubt at which a result starts to mean something; above it, shrink twice
ROUNDINGS = 4.0  # a doubt below this many is mere rounding
MARGIN = 10.0  # by which a true error may exceed what few probes show of it
SUSPICIOUS = 2.0  # times a result's error: too wide a gap to the next one for chance
SMALLEST = 1e-4  # of the rate: the least size of a matrix, against which its errors are weighed
LEAST_NORMAL = float(np.finfo(float).tiny)  # smaller numbers round as coarsely as this one
UNSETTLED = -1  # in place of a side


def records(floats: str, integers: str) -> np.dtype[Any]:
    """Make a type whose fields both a kernel and plain Python can set by name."""
    fields = [(name, float) for name in floats.split()] + [(name, int) for name in integers.split()]
    return np.dtype((np.record, fields))


# Beside the settings, record k holds two sizes of row k and the search of column k.
#   rate         the size of an ordinary derivative: 1 for a map, and 1 / dt for a flow
#   terms        the largest term of the row's component, which sets its rounding
#   span         the same, with each coordinate at its full size
#   x, unit      the coordinate's magnitude, and its size
#   first        the column's first step
#   step, side   its present round, which has the signed step h; a step of zero ends the search
LINE = records(" ".join(Accuracy._fields) + " rate terms span x unit first step h", "side")
#   slope, bend, fourth, doubt   what `fit` found in the present round
#   wish, side                   the round that the entry wants next; a wish of zero is none
#   longest                      the longest step that it has tried on that side
#   source, found                the step of its best result, and the side on which that settled
#   sharp, blur                  that result's error if the function is smooth, and if it is noisy
ENTRY = records("slope bend fourth doubt wish longest source sharp blur", "side found")


class Differences(NamedTuple):
    """The working memory of the differences."""

    lines: Any  # (d,) records
    entries: Any  # (d * d,) records, beside the flat Jacobian
    points: Array  # (PROBES * d, d)
    values: Array  # the function at those points


def prepare_differences(d: int, precision: float, rate: float) -> Differences:
    """Allocate what `differentiate` needs."""
    settings = (*accuracy_for(precision), rate)
    blanks = (0,) * (len(LINE.names or ()) - len(settings))
    lines = np.array([settings + blanks] * d, LINE)
    return Differences(lines, np.empty(d * d, ENTRY), *np.empty((2, PROBES * d, d)))


@part
def differentiate(
    function: Any,
    t: float,
    x: Array,
    centre: Array,
    sizes: Array,
    work: Differences,
    J: Array,
    errors: Array,
) -> float:
    """Write the Jacobian and its errors to two flat arrays. Return its worst relative error.

    `centre` is the function's value at `x`.
    """
    lines, entries, points, values = work
    count = np.int64(0)  # for a literal 0, Numba would compile a second version
    while True:
        count, worst = take_round(
            x, centre, sizes, count, lines, entries, points, values, J, errors
        )
        if count == 0:
            return worst
        probe(function, t, points, values, count)


@kernel
def take_round(
    x: Array,
    centre: Array,
    sizes: Array,
    probed: int,
    lines: Any,
    entries: Any,
    points: Array,
    values: Array,
    J: Array,
    errors: Array,
) -> tuple[int, float]:
    """Use the values that were `probed`, or begin if there are none.

    Return the number of points to probe next and, if there are none, the worst relative error.
    """
    d = len(x)
    if probed == 0:
        for j in range(d):
            begin(lines[j], abs(x[j]), sizes[j], abs(centre[j]))
        for n in range(d * d):
            forget(entries[n], J, errors, n)
    else:
        fit_all(values, centre, lines, entries)
    count = 0
    for j in range(d):
        column = lines[j]
        if probed > 0 and column.step > 0:
            judge_column(lines, entries, J, errors, j)
        if column.step > 0:
            column.h = place_probes(x, j, column.side, column.step, points[count:])
            count += PROBES
    if count > 0:
        return count, 0.0
    return 0, weigh(errors, J, centre, lines["unit"], SMALLEST * lines[0].rate)[0]


@part
def begin(line: Any, x: float, size: float, value: float) -> None:
    """Step 1, for a coordinate of magnitude `x` whose component has the magnitude `value`."""
    line.x = x
    line.unit = (max(size, x) or 1.0) + TINY
    line.terms = line.span = value + LEAST_NORMAL
    longest = max(1.0, SHRINK * line.least_step * x)
    line.first = line.step = min(line.first_step * line.unit, longest)
    line.side = BOTH


@part
def forget(entry: Any, J: Array, errors: Array, n: int) -> None:
    """Leave entry `n` with no result, and ready for any round."""
    J[n] = np.nan
    errors[n] = entry.blur = entry.source = entry.wish = np.inf
    entry.found = UNSETTLED
    entry.side = BOTH
    entry.longest = 0.0


@part
def fit_all(values: Array, centre: Array, lines: Any, entries: Any) -> None:
    """Fit every column that was probed, and learn from the fair slopes how large each row is."""
    d = len(lines)
    used = 0
    for j in range(d):
        column = lines[j]
        if not column.step > 0:
            continue
        samples = values[used:]
        used += PROBES
        for i in range(d):
            entry = entries[i * d + j]
            fit(samples, i, centre[i], column.side, column.h, entry)
            if entry.doubt < FAIR * abs(entry.slope):
                row = lines[i]
                row.terms = max(row.terms, abs(entry.slope) * column.x)
                row.span = max(row.span, abs(entry.slope) * column.unit)


@part
def judge_column(lines: Any, entries: Any, J: Array, errors: Array, j: int) -> None:
    """Offer the round to the entries that wished for it, and choose the column's next."""
    d = len(lines)
    column = lines[j]
    side = INWARD
    step = 0.0
    for i in range(d):
        n = i * d + j
        entry = entries[n]
        if entry.side == column.side and column.step <= NEAR * entry.wish:
            ordinary = min(column.rate, lines[i].span / column.unit) + TINY
            taken = offer(column, lines[i].terms, ordinary, entry, J, errors, n)
            choose_wish(column, lines[i].terms, ordinary, entry, taken, J[n], errors[n])
        if entry.wish > 0 and (entry.side < side or (entry.side == side and entry.wish > step)):
            side = entry.side
            step = entry.wish
    column.side = side
    column.step = step


@part
def grade(column: Any, terms: float, ordinary: float, entry: Any) -> tuple[bool, float, float]:
    """Tell whether a round has settled, and its error if the function is smooth, and if noisy.

    `ordinary` is the size that a derivative may be expected to have in this place.
    """
    h = abs(column.h)
    size = abs(entry.slope) + ordinary
    rounding = GAINS[column.side] * column.precision * (terms / h + abs(entry.slope) + entry.bend)
    # If the coefficients fall geometrically, this is the next one.
    truncation = entry.doubt * entry.doubt / (abs(entry.slope) + entry.bend + entry.doubt + TINY)
    negligible = column.slack * column.noise * size
    smooth = entry.doubt < column.agreement * size and truncation < negligible
    settled = smooth or entry.doubt < ROUNDINGS * rounding
    sharp = max(rounding, entry.fourth) + truncation
    if h > 1 and not is_still(entry):  # such a step can hide a bounded term in the rounding
        sharp = max(sharp, rounding * h / max(1.0, column.first_step * column.unit))
    return settled, sharp, rounding + MARGIN * entry.doubt


@part
def offer(
    column: Any, terms: float, ordinary: float, entry: Any, J: Array, errors: Array, n: int
) -> bool:
    """Steps 4 and 5: keep the better of an entry's results. Tell whether the new one holds."""
    settled, sharp, blur = grade(column, terms, ordinary, entry)
    error = sharp if settled else blur
    h = abs(column.h)
    gap = abs(entry.slope - J[n])
    longer = h > entry.source
    contradicts = gap > (1.0 if longer else MARGIN) * (blur + entry.blur)
    known = entry.found != UNSETTLED
    if settled and contradicts and entry.found == OUTWARD and column.side == INWARD:
        errors[n] = gap
        entry.found = UNSETTLED
        return True
    if (longer and not settled) or (contradicts and (longer or is_still(entry))):
        return False
    if settled and not known and gap < error and entry.sharp < error:
        errors[n] = entry.sharp  # this round confirms the one before, which has less rounding
        entry.found = column.side
        return True
    if settled:  # a longer step is better even if the doubt of the shorter one was noise
        better = contradicts or not known or error < (entry.blur if longer else errors[n])
    else:
        better = not known and error < errors[n]
    if better:
        # What a long step strides over shows only in the gap. In a huge row, long starts earlier.
        huge = column.precision * terms > column.agreement
        strode = h > (min(1.0, column.unit) if huge else 1.0) and gap > SUSPICIOUS * errors[n]
        errors[n] = max(error, gap) if strode else error
        J[n] = entry.slope
        entry.sharp = sharp
        entry.blur = blur
        entry.found = column.side if settled else UNSETTLED
        # A step that moved nothing may have been lost in a sum, so any other may overrule it.
        entry.source = np.inf if is_still(entry) else h
    return settled


@part
def is_still(entry: Any) -> bool:
    """Tell whether the component did not move at all in this round."""
    return entry.slope == 0 and entry.bend == 0


@part
def choose_wish(
    column: Any, terms: float, ordinary: float, entry: Any, holds: bool, best: float, error: float
) -> None:
    """Steps 2, 3 and 5, for an entry whose `best` result so far has this `error`."""
    size = abs(entry.slope) + ordinary
    longer = long_step(column, terms, ordinary, entry, holds)
    shorter = column.step * (1 / SHRINK if entry.doubt < FAIR * size else 1 / SHRINK**2)
    least = column.least_step * (column.x or column.unit) + LEAST_NORMAL
    may_gain = entry.found == UNSETTLED or column.precision * terms < error * shorter
    matters = not MARGIN * error <= column.unreliable * (abs(best) + ordinary)
    entry.longest = max(entry.longest, column.step)
    if longer > 0:
        entry.wish = longer
    elif not holds and matters and entry.side == BOTH and 0 < column.x < column.step:
        entry.side = OUTWARD
        entry.wish = column.step
    elif not holds and may_gain and shorter > least:
        entry.wish = shorter
    elif side_is_due(column, matters):
        entry.side += 1
        entry.longest = 0.0
        entry.wish = column.first
    else:
        entry.wish = 0.0


@part
def long_step(column: Any, terms: float, ordinary: float, entry: Any, settled: bool) -> float:
    """Step 2: return the next longer step, or 0 if none is needed."""
    if column.step < entry.longest or (column.side != BOTH and not is_still(entry)):
        return 0.0
    # A small coordinate may be a rare population, whose effects are those of a unit of 1.
    size = abs(entry.slope) + (min(ordinary, terms) if column.unit < 1 else ordinary)
    rung = column.unit if column.step < column.unit else 1.0
    if column.step >= rung:
        farthest = terms / size * (column.precision / column.agreement)
        return farthest if is_still(entry) and NEAR * column.step < farthest < np.inf else 0.0
    drowned = column.first_step * terms > column.slack * column.step * size
    # Noise may come from terms of order 1 or, if the step is too short to see a curve, any others.
    too_short = column.step == column.first < column.first_step
    most_noise = ROUNDINGS * MARGIN * column.precision * (max(1.0, terms) if too_short else 1.0)
    like_noise = not settled and entry.doubt * column.step < most_noise
    if (settled or like_noise) and drowned:
        return min(column.first_step * terms / size, rung)
    if (like_noise or is_still(entry)) and column.first_step > column.slack * column.step:
        return column.first_step
    return 0.0


@part
def side_is_due(column: Any, matters: bool) -> bool:
    """Step 5. Near zero there is no need to look across it, once the own side has served."""
    if column.side == BOTH:
        return matters and column.step < column.first
    return column.side == OUTWARD and (matters or not 0 < column.x < column.first)
