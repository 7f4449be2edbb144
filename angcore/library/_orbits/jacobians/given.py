"""The check of a user's Jacobian against finite differences, at a few steps along the orbit.

Finite differences are a heuristic, and the user's Jacobian may itself be a difference quotient. So
there are two levels of evidence. The constants are empirical.

1. The *discrepancy* of an entry is its distance from our estimate, less what the error of that
   estimate can explain. A discrepancy that would affect the results gives a warning.
2. The Jacobian is refused only if its worst entry is also much further from our estimate than any
   forward or backward difference quotient with a plausible step size. These quotients include the
   slopes on both sides of a nearby kink, and the errors of a user's own differences.
"""

from collections.abc import Sequence

import numpy as np

from ..._base.types import Array
from ..._base.warning import warn
from ..calling.calls import probe, values_at
from .accuracy import SAFETY_FACTOR, accuracy_for, relative_error
from .differences import prepare_differences
from .problem import Problem, differences_at

CHECKED_COLUMNS = 64  # the target over all checked steps, at four calls each
MIN_CHECKED_STEPS = 8
MAX_CHECKED_STEPS = 32
REFUSAL_LEVEL = 1e-3  # a smaller relative error may be a deliberate approximation
WARNING_FLOOR = 0.1  # times the rate: lets forward differences pass near a critical point
PLAUSIBLE_STEPS = np.logspace(-1, 5, 19)  # multiples of the textbook step size, sqrt(precision)
MAX_PLAUSIBLE_STEP = 2e-3  # bounds them in float32
SPREAD_FACTOR = 1.5  # allows for the quotients at the step sizes in between


def check_given(
    problem: Problem, times: Array, orbit: Array, matrices: Array, steps: Sequence[int]
) -> None:
    """Refuse the user's Jacobians, `matrices`, if they are clearly wrong, and warn if they may be.

    `steps` holds the number by which a message refers to each step.
    """
    d = orbit.shape[1]
    count = min(max(CHECKED_COLUMNS // d, MIN_CHECKED_STEPS), MAX_CHECKED_STEPS, len(matrices))
    chosen = np.arange(count) * (len(matrices) - 1) // max(count - 1, 1)
    times = times[chosen]
    states = orbit[chosen]
    given = matrices[chosen]
    work = prepare_differences(d, problem.f_precision, problem.rate)
    dynamics = problem.dynamics._replace(differences=work)
    values = values_at(dynamics.f, times, states)
    estimated, errors, relative_errors = differences_at(dynamics, times, states, values)
    warning_level = accuracy_for(max(problem.f_precision, problem.precision)).warning_level
    reliable = relative_errors <= warning_level
    if not reliable.any():
        warn(
            "The Jacobian could not be checked: finite differences converged at none of "
            f"{count} steps. The function may be noisy or not differentiable there, or a "
            "coordinate may be huge. The Jacobian is used as given, so make sure that it is right."
        )

    allowed = SAFETY_FACTOR * errors
    distances = abs(given - estimated)
    worst = warning_level / SAFETY_FACTOR
    message = ""
    for k in np.flatnonzero(reliable & (distances > allowed).any(axis=(1, 2))):
        allowed[k] += SAFETY_FACTOR * hidden_slopes(problem, values[k], estimated[k])
        discrepancy = np.fmax(distances[k] - allowed[k], 0).ravel()
        reference = (estimated[k].ravel(), values[k], problem.scales)
        evidence = (steps[chosen[k]], given[k], estimated[k], allowed[k])

        # An estimate of exactly zero proves nothing: the function may round its result.
        error, n = relative_error(discrepancy * (estimated[k].ravel() != 0), *reference, 0.0)
        if error > max(REFUSAL_LEVEL, warning_level):
            spread = quotient_spread(problem, times[k], states[k], values[k], estimated[k], n)
            if discrepancy[n] > SPREAD_FACTOR * spread:
                raise ValueError(
                    f"{describe_discrepancy(*evidence, n)} Correct the Jacobian, or omit the "
                    "argument to use finite differences."
                )
        error, n = relative_error(discrepancy, *reference, WARNING_FLOOR * problem.rate)
        if error > worst:
            worst = error
            message = describe_discrepancy(*evidence, n)
    if message:
        warn(
            f"{message} The Jacobian is used as given, because the finite differences may be the "
            "less accurate of the two. Check the formula for that entry."
        )


def quotient_spread(problem: Problem, t: float, x: Array, value: Array, J: Array, n: int) -> float:
    """Return how far a one-sided difference quotient can be from the entry `n` of the Jacobian.

    The steps are of both signs, and both absolute and relative to ``x[j]``. A few quotients can be
    free of round-off by chance, so a bound on it is added. `value` is ``f(t, x)``.
    """
    i, j = divmod(n, len(x))
    step_sizes = np.minimum(np.sqrt(problem.f_precision) * PLAUSIBLE_STEPS, MAX_PLAUSIBLE_STEP)
    h = np.outer([1, -1, x[j], -x[j]], step_sizes).ravel()
    points = x + np.outer(h, np.eye(len(x))[j])
    values = np.empty_like(points)
    probe(problem.f, t, points, values, len(h))
    quotients = (values[:, i] - value[i]) / h
    roundoff = problem.f_precision * (abs(value[i]) + abs(J[i]) @ abs(x)) / step_sizes[0]
    return np.nanmax(abs(quotients - J[i, j]), initial=0.0) + roundoff


def hidden_slopes(problem: Problem, value: Array, estimated: Array) -> Array:
    """Bound the slope of a term that never rises above the round-off of the function's `value`.

    Finite differences assume that there is no such term. The assumption is unsafe where the
    function was constant, and in a row that is huge.
    """
    accuracy = accuracy_for(problem.f_precision)
    roundoff = accuracy.precision * abs(value)[:, None]
    widths = np.maximum(np.minimum(1.0, problem.scales), accuracy.min_step * problem.scales)
    unsafe = (estimated == 0) | (roundoff > accuracy.tolerance)
    return unsafe * roundoff / widths


def describe_discrepancy(step: int, given: Array, estimated: Array, allowed: Array, n: int) -> str:
    """Describe a user's Jacobian whose worst entry has the flat index `n`."""
    i, j = divmod(n, len(given))
    tolerance = allowed + REFUSAL_LEVEL * abs(estimated)
    fits, transpose_fits = ((abs(J - estimated) <= tolerance).all() for J in (given, given.T))
    hint = " It looks transposed: row i must hold the derivatives of component i."
    return (
        f"The Jacobian disagrees with the function at step {step}: entry [{i}, {j}] is "
        f"{given[i, j]:.6g}, but finite differences give {estimated[i, j]:.6g}."
        f"{hint if transpose_fits and not fits else ''}"
    )
