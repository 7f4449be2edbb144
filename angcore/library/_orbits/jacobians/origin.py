"""Kinks that pass through the origin, seen from a point x with several coordinates near zero.

The outward stencil gives the right derivative if the kink lies at ``x[j] = 0``, as it does for a
population that is clipped by ``max(x[j], 0)``. But the kinks of a ReLU network lie on planes
``w . x = 0``. As the orbit decays, an outward step can cross such a plane so close to x that the
stencil converges, to the slope on the wrong side. Two steps deal with this.

1. *Test.* Evaluate f once more, at x + v, where v moves all the small coordinates outward at once.
   If ``f_i(x + v) - f_i(x) = (J v)_i``, then no kink of f_i runs between the axes. Otherwise the
   difference counts as an error of the outward estimates in row i.
2. *Rescale.* If the Jacobian is inaccurate, reduce the step sizes of the small coordinates in
   proportion to the largest of them, and estimate the inaccurate entries again. Where the round-off
   of f_i forbids so small a step, the error stands, and leads to a warning.

If some coordinates are still small on the new scale, both steps are repeated.
"""

from typing import Any

import numpy as np

from ..._base.compiling import jitable
from ..._base.types import Array
from .accuracy import TINY
from .records import CENTRAL, OUTWARD
from .stencils import ROUNDOFF_FACTOR
from .step_control import is_inaccurate, is_near_zero, reset_entry


@jitable
def place_test_point(x: Array, coordinates: Any, entries: Any, point: Array) -> bool:
    """Write x + v to `point`, and v to the columns' steps h. Return whether the test is needed."""
    d = len(x)
    small = 0
    any_outward = False
    for j in range(d):
        column = coordinates[j]
        column.h = 0.0
        if is_near_zero(column):
            small += 1
            # The step is small enough for a first-order difference. The root breaks symmetries.
            column.h = np.sign(x[j]) * column.first_step * column.initial_step / np.sqrt(j + 1)
            for i in range(d):
                any_outward |= entries[i * d + j].converged_on == OUTWARD
        point[j] = x[j] + column.h
    return any_outward and small > 1


@jitable
def apply_test(value: Array, centre: Array, coordinates: Any, entries: Any) -> None:
    """Raise the errors of the outward estimates, given ``value = f(x + v)``.

    A tested estimate counts as central from then on, so that it is not tested again.
    """
    d = len(centre)
    for i in range(d):
        row = coordinates[i]
        defect = value[i] - centre[i]
        for j in range(d):
            defect -= entries[i * d + j].value * coordinates[j].h
        excess = abs(defect) - ROUNDOFF_FACTOR * row.precision * row.largest_term
        for j in range(d):
            entry = entries[i * d + j]
            h = abs(coordinates[j].h)
            if entry.converged_on == OUTWARD and is_near_zero(coordinates[j]):
                entry.converged_on = CENTRAL
                if excess > entry.error * h > 0:
                    entry.error = excess / h


@jitable
def rescale(coordinates: Any, entries: Any) -> bool:
    """Restart the inaccurate entries with smaller steps. Return False if no coordinate is small."""
    d = len(coordinates)
    factor = 0.0
    for j in range(d):
        column = coordinates[j]
        if is_near_zero(column):
            factor = max(factor, column.initial_step * column.magnitude / column.first_step)
    if factor == 0:
        return False
    for j in range(d):
        column = coordinates[j]
        if column.magnitude >= column.first_step:
            continue
        column.first_step *= factor
        column.stencil = CENTRAL
        for i in range(d):
            entry = entries[i * d + j]
            T = coordinates[i].largest_term
            # The new round-off error, precision T / h, must be negligible beside the present error.
            resolvable = column.precision * T < column.tolerance * column.first_step * entry.error
            if resolvable and column.first_step > TINY and is_inaccurate(column, 0.0, entry):
                reset_entry(entry)
                column.step = column.first_step
    return True
