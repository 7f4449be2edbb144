"""The step-size control for one entry of the Jacobian.

After each stencil, `update_estimate` decides whether the new estimate replaces the best one so far,
and `select_next_step` decides what to try next. Each applies the first of its numbered rules that
fits. The symbols T, S and `typical` are defined in `stencils`. The constants are empirical.
"""

import numpy as np

from ..._base.compiling import jitable
from .accuracy import SAFETY_FACTOR
from .records import CENTRAL, INWARD, NO_STENCIL, OUTWARD, Coordinate, Entry
from .stencils import ROUNDOFF_FACTOR, estimate_errors, is_constant

REDUCTION = 8.0  # the factor by which a step size is reduced
ONE_DIGIT = 0.1  # an estimate whose relative remainder is below this has about one correct digit
STEP_SLACK = 4.0  # step sizes within this factor of each other serve equally well
SIGNIFICANT_GAP = 2.0  # two estimates differ significantly if by this many times the error
SMALLEST_NORMAL = float(np.finfo(float).tiny)  # smaller numbers have the same absolute round-off


@jitable
def reset_entry(entry: Entry) -> None:
    """Discard the best estimate, and accept a central stencil of any step size next.

    `largest_step` is kept, so that a step which `origin` has reduced does not grow again.
    """
    entry.value = np.nan
    entry.error = entry.noisy_error = entry.step = entry.next_step = np.inf
    entry.converged_on = NO_STENCIL
    entry.next_stencil = CENTRAL


@jitable
def is_inaccurate(column: Coordinate, typical: float, entry: Entry) -> bool:
    """Tell whether the best estimate may be wrong by enough to warrant a warning."""
    return not SAFETY_FACTOR * entry.error <= column.warning_level * (abs(entry.value) + typical)


@jitable
def update_estimate(column: Coordinate, T: float, typical: float, entry: Entry) -> bool:
    """Compare the new estimate with the best one. Return True if it converged and is credible.

    Two estimates *conflict* if they differ by more than the sum of their errors for a noisy f. If
    the new step is the smaller one, they must differ by ten times that sum.

    1. Both one-sided estimates have converged, and conflict. Then x lies on a kink, and the error
       is their difference.
    2. Reject an estimate from a larger step unless it has converged without conflict: at x = 1e9,
       ``x + sin(x)`` looks straight over a large step. Reject also a conflicting zero from a
       constant stencil, since its step may have been lost in round-off.
    3. The first estimate to converge agrees with the best one so far, which has less round-off.
       Keep the latter, and regard it as converged.
    4. Otherwise keep the better estimate. A converged one beats any that has not converged, or
       that conflicts with it. In all other cases the smaller error wins. A larger step is tried
       only if noise is suspected, so it competes with the best estimate's error for a noisy f.

    A large step may pass over a bounded term, which then shows only in the gap to the estimate that
    it replaces. So a significant gap counts as error. A step is large beyond 1, the period of a
    typical angle. In a row whose round-off exceeds the tolerance, with the unit taken to be 1, it
    is also large beyond the scale of the coordinate.
    """
    converged, smooth_error, noisy_error = estimate_errors(column, T, typical, entry)
    error = smooth_error if converged else noisy_error
    h = abs(column.h)
    larger_step = h > entry.step
    had_converged = entry.converged_on != NO_STENCIL
    gap = abs(entry.slope - entry.value)
    conflict = gap > (1.0 if larger_step else SAFETY_FACTOR) * (noisy_error + entry.noisy_error)

    if converged and conflict and entry.converged_on == OUTWARD and column.stencil == INWARD:  # 1
        entry.error = gap
        entry.converged_on = NO_STENCIL
        return True
    if (larger_step and (conflict or not converged)) or (conflict and is_constant(entry)):  # 2
        return False
    if converged and not had_converged and gap < error and entry.smooth_error < error:  # 3
        entry.error = entry.smooth_error
        entry.converged_on = column.stencil
        return True
    if converged:  # 4
        error_to_beat = entry.noisy_error if larger_step else entry.error
        better = conflict or not had_converged or error < error_to_beat
    else:
        better = not had_converged and error < entry.error
    if better:
        huge_row = column.precision * T > column.tolerance
        safe_step = min(1.0, column.scale) if huge_row else 1.0
        passed_over = h > safe_step and gap > SIGNIFICANT_GAP * entry.error
        entry.error = max(error, gap) if passed_over else error
        entry.value = entry.slope
        entry.smooth_error = smooth_error
        entry.noisy_error = noisy_error
        entry.converged_on = column.stencil if converged else NO_STENCIL
        entry.step = np.inf if is_constant(entry) else h  # rule 2 does not protect a zero
    return converged


@jitable
def select_next_step(
    column: Coordinate, T: float, typical: float, entry: Entry, converged: bool
) -> None:
    """Choose the entry's next stencil and step size. A step size of zero means stop.

    1. If round-off dominates, increase the step (see `increased_step`).
    2. If a central stencil has not converged and reaches across zero, where most kinks and domain
       boundaries lie, switch to the outward stencil.
    3. If the estimate has not converged, reduce the step for as long as that can lower the error.
       This moves the stencil clear of a nearby kink, jump or boundary.
    4. If reduced central steps leave the entry inaccurate, start again with the outward stencil.
       Follow every outward estimate with an inward one: at a jump or a boundary only one of them
       converges, and on a kink they conflict. The exception is an accurate outward estimate for a
       coordinate near zero, which `origin` tests instead.
    5. Otherwise stop.
    """
    inaccurate = is_inaccurate(column, typical, entry)
    increased = increased_step(column, T, typical, entry, converged)
    has_a_digit = entry.remainder < ONE_DIGIT * (abs(entry.slope) + typical)
    reduced = column.step / (REDUCTION if has_a_digit else REDUCTION**2)
    length = column.magnitude or column.first_step / column.initial_step  # at zero, the scale
    can_improve = entry.converged_on == NO_STENCIL or column.precision * T < entry.error * reduced
    reaches_across_zero = column.stencil == CENTRAL and 0 < column.magnitude < column.step
    if column.stencil == CENTRAL:
        needs_next_stencil = inaccurate and column.step < column.first_step
    else:
        needs_next_stencil = column.stencil == OUTWARD and (inaccurate or not is_near_zero(column))

    entry.largest_step = max(entry.largest_step, column.step)
    if increased > 0:  # 1
        entry.next_step = increased
    elif not converged and reaches_across_zero:  # 2
        entry.next_stencil = OUTWARD
        entry.next_step = column.step
    elif (
        not converged and can_improve and reduced > column.min_step * length + SMALLEST_NORMAL
    ):  # 3
        entry.next_step = reduced
    elif needs_next_stencil:  # 4
        entry.next_stencil += 1
        entry.next_step = column.first_step
        entry.largest_step = 0.0
    else:  # 5
        entry.next_step = 0.0


@jitable
def is_near_zero(column: Coordinate) -> bool:
    """Tell whether the coordinate is nonzero, but closer to zero than its first step size."""
    return 0 < column.magnitude < column.first_step


@jitable
def increased_step(
    column: Coordinate, T: float, typical: float, entry: Entry, converged: bool
) -> float:
    """Return a larger step size if round-off dominates the latest estimate, and otherwise 0.

    The step never grows again after a reduction. A one-sided step grows only if f_i was constant.
    There are three cases.

    a. The row has a large term, as in ``1e10 + 3 y``. Take the step that gives the usual relative
       round-off. But go no further than the coordinate's scale or, once there, than 1.
    b. The step is tiny, and f_i is constant or looks noisy. It may contain terms of order 1 that
       cancel, as ``exp(x) - 1`` does at x = 1e-10. Take the initial step for the scale 1.
    c. Even beyond both limits of case a, f_i is constant. Go as far as is needed to tell a true
       zero from ``1e20 + y``.
    """
    constant = is_constant(entry)
    if column.step < entry.largest_step or (column.stencil != CENTRAL and not constant):
        return 0.0
    # A small scale need not be a small unit. A population that stays near 1e-12 may enter f_i with
    # a slope of order T, which is far below `typical`.
    size = abs(entry.slope) + (min(typical, T) if column.scale < 1 else typical)
    limit = column.scale if column.step < column.scale else 1.0
    if column.step >= limit:  # c
        decisive = T / size * (column.precision / column.tolerance)
        return decisive if constant and STEP_SLACK * column.step < decisive < np.inf else 0.0

    # A small first step sees no curvature, so its remainder may be the round-off of any term.
    small_first_step = column.step == column.first_step < column.initial_step
    hidden_term = max(1.0, T) if small_first_step else 1.0
    max_noise = ROUNDOFF_FACTOR * SAFETY_FACTOR * column.precision * hidden_term
    noisy = not converged and entry.remainder * column.step < max_noise
    roundoff_dominates = column.initial_step * T > column.error_slack * column.step * size
    if (converged or noisy) and roundoff_dominates:  # a
        return min(column.initial_step * T / size, limit)
    if (noisy or constant) and column.initial_step > column.error_slack * column.step:  # b
        return column.initial_step
    return 0.0
