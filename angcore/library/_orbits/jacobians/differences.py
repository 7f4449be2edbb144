"""The Jacobian at one point by adaptive finite differences, with an error estimate for each entry.

Each entry has its own step size, because the rows of a column can differ greatly in round-off and
in smoothness. The algorithm is a loop.

1. Start each column with a central stencil, whose step suits the scale of the coordinate.
2. Evaluate f at the stencils of all unfinished columns. This is done in one batch, since calls to a
   plain Python function dominate the cost.
3. For each entry, fit a quartic and estimate its error (`stencils`). Keep the best estimate so far,
   and request the next stencil and step size, if any (`step_control`).
4. In each column, grant the request with the earliest stencil and the largest step. Go to step 2.
5. When no request is left, check for kinks through the origin (`origin`), which may restart some
   entries.

A smooth function in ordinary units is finished after one pass, with four calls per column.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._base.compiling import jitable, kernel
from ..._base.types import Array
from ..calling.calls import probe
from .accuracy import SAFETY_FACTOR, TINY, accuracy_for, relative_error
from .origin import apply_test, place_test_point, rescale
from .records import CENTRAL, ENTRY, INWARD, Coordinate, new_coordinates
from .stencils import POINTS, fit_quartic, place_stencil
from .step_control import (
    ONE_DIGIT,
    REDUCTION,
    SMALLEST_NORMAL,
    STEP_SLACK,
    reset_entry,
    select_next_step,
    update_estimate,
)

NORM_FLOOR = 1e-4  # empirical: the `floor` of `relative_error`, as a fraction of the rate


class Differences(NamedTuple):
    """The workspace of `differentiate`."""

    coordinates: Any  # d records of the type `Coordinate`
    entries: Any  # d * d records of the type `Entry`, row by row
    points: Array  # shape (POINTS * d, d): where f is evaluated next
    values: Array  # the same shape: the values of f there


def prepare_differences(d: int, precision: float, rate: float) -> Differences:
    """Allocate the workspace. `rate` is the expected size of a derivative."""
    coordinates = new_coordinates(d, accuracy_for(precision), rate)
    return Differences(coordinates, np.empty(d * d, ENTRY), *np.empty((2, POINTS * d, d)))


@jitable
def differentiate(
    function: Any,
    t: float,
    x: Array,
    centre: Array,
    scales: Array,
    work: Differences,
    J: Array,
    errors: Array,
) -> float:
    """Fill the flattened Jacobian `J` and its absolute `errors`, and return its relative error.

    `centre` is ``f(t, x)``, and `scales` holds the largest magnitude of each coordinate so far.
    """
    coordinates, entries, points, values = work
    count = np.int64(0)  # for a literal 0, Numba would compile a second version
    while True:
        count, error = advance(
            x, centre, scales, count, coordinates, entries, points, values, J, errors
        )
        if count == 0:
            return error
        probe(function, t, points, values, count)


@kernel
def advance(
    x: Array,
    centre: Array,
    scales: Array,
    evaluated: int,
    coordinates: Any,
    entries: Any,
    points: Array,
    values: Array,
    J: Array,
    errors: Array,
) -> tuple[int, float]:
    """Do all the work between two batches of calls to f. `evaluated` is the size of the last one.

    Return the size of the next batch and, if that is zero, the relative error of the Jacobian.
    """
    d = len(x)
    if evaluated == 0:
        for j in range(d):
            initialise(coordinates[j], abs(x[j]), scales[j], abs(centre[j]))
        for n in range(d * d):
            reset_entry(entries[n])
            entries[n].largest_step = 0.0
    elif evaluated == 1:  # a stencil has more points, so this was the test point
        apply_test(values[0], centre, coordinates, entries)
    else:
        fit_columns(values, centre, coordinates, entries)
        for j in range(d):
            if coordinates[j].step > 0:
                update_column(coordinates, entries, j)

    settings = coordinates[0]
    while True:
        count = place_stencils(x, coordinates, points)
        if count > 0:
            return count, 0.0
        if place_test_point(x, coordinates, entries, points[0]):
            return 1, 0.0
        for n in range(d * d):
            J[n] = entries[n].value
            errors[n] = entries[n].error
        floor = NORM_FLOOR * settings.rate
        error, _ = relative_error(errors, J, centre, coordinates["scale"], floor)
        if SAFETY_FACTOR * error <= settings.warning_level or not rescale(coordinates, entries):
            return 0, error


@jitable
def initialise(coordinate: Coordinate, magnitude: float, scale: float, output: float) -> None:
    """Step 1 for coordinate k, given ``magnitude = |x[k]|`` and ``output = |f[k]|``."""
    coordinate.largest_term = coordinate.output_scale = output + SMALLEST_NORMAL
    coordinate.magnitude = magnitude
    coordinate.scale = (max(scale, magnitude) or 1.0) + TINY
    # A large coordinate may be an angle, so the step is at most 1 where round-off allows that.
    max_step = max(1.0, REDUCTION * coordinate.min_step * magnitude)
    coordinate.first_step = min(coordinate.initial_step * coordinate.scale, max_step)
    coordinate.step = coordinate.first_step
    coordinate.stencil = CENTRAL


@jitable
def place_stencils(x: Array, coordinates: Any, points: Array) -> int:
    """Write the stencils of all unfinished columns to `points`, and return the number of points."""
    count = 0
    for j in range(len(x)):
        column = coordinates[j]
        if column.step > 0:
            column.h = place_stencil(x, j, column.stencil, column.step, points[count:])
            count += POINTS
    return count


@jitable
def fit_columns(values: Array, centre: Array, coordinates: Any, entries: Any) -> None:
    """Fit a quartic for each entry of the unfinished columns, and update the sizes of the rows."""
    d = len(coordinates)
    used = 0
    for j in range(d):
        column = coordinates[j]
        if not column.step > 0:
            continue
        samples = values[used:]
        used += POINTS
        for i in range(d):
            entry = entries[i * d + j]
            fit_quartic(samples, i, centre[i], column.stencil, column.h, entry)
            slope = abs(entry.slope)
            if entry.remainder < ONE_DIGIT * slope:
                row = coordinates[i]
                row.largest_term = max(row.largest_term, slope * column.magnitude)
                row.output_scale = max(row.output_scale, slope * column.scale)


@jitable
def update_column(coordinates: Any, entries: Any, j: int) -> None:
    """Update the entries of column `j` that requested this stencil, and choose the next one."""
    d = len(coordinates)
    column = coordinates[j]
    stencil = INWARD
    step = 0.0
    for i in range(d):
        row = coordinates[i]
        entry = entries[i * d + j]
        if entry.next_stencil == column.stencil and column.step <= STEP_SLACK * entry.next_step:
            typical = min(column.rate, row.output_scale / column.scale) + TINY
            converged = update_estimate(column, row.largest_term, typical, entry)
            select_next_step(column, row.largest_term, typical, entry, converged)
        is_larger = entry.next_stencil == stencil and entry.next_step > step
        if entry.next_step > 0 and (entry.next_stencil < stencil or is_larger):
            stencil = entry.next_stencil
            step = entry.next_step
    column.stencil = stencil
    column.step = step
