"""Whether an orbit and its Jacobians can be trusted. `steps` holds the number of each step."""

import math
from collections.abc import Sequence

import numpy as np

from ..._base.doubts import warn
from ..._base.types import Array
from ..calling.calls import repeat
from .differences import accuracy_for, prepare_differences
from .precision import SINGLE
from .problem import Problem, jacobians_at, values_at

# The constants are empirical.
CHECKED_COLUMNS = 64  # in all, at four calls each
FEWEST_CHECKED = 8  # steps
MOST_CHECKED = 32
USABLE = 10.0  # times the differences' aim: a larger error makes them no witness
ALLOWED = 0.1  # of the error at which differences count as unreliable
NEGLIGIBLE = 1e-9  # of a matrix's largest entry
RESOLVED = 10.0  # times the rounding error of a difference: a derivative with one good digit


def shown(x: Array) -> str:
    """Format a state for a message."""
    return np.array2string(x, precision=3, threshold=8)


def escaped(step: int, last: Array) -> ValueError:
    """Describe an orbit that does not stay bounded."""
    return ValueError(
        f"The orbit leaves the finite numbers at step {step}, coming from {shown(last)}. "
        "Start closer to an attractor, or check the parameters."
    )


def check_finite(
    problem: Problem, times: Array, orbit: Array, matrices: Array, steps: Sequence[int]
) -> None:
    """Refuse Jacobians that are not finite."""
    if np.isfinite(matrices).all():
        return
    n = int(np.isfinite(matrices).all(axis=(1, 2)).argmin())
    if problem.dynamics.differences is None:
        repeat(problem.jacobian, times[n], orbit[n], matrices[n].size)
    raise ValueError(
        f"The Jacobian at step {steps[n]} is not finite. The orbit must stay where the "
        "function is differentiable: start elsewhere, or check the function."
    )


def check_settled(problem: Problem, errors: Array, steps: Sequence[int]) -> None:
    """Doubt finite differences that did not settle."""
    if errors.max() > accuracy_for(problem.f_precision).unreliable:
        warn(
            f"Finite differences did not settle at step {steps[int(errors.argmax())]} "
            f"(relative error {errors.max():.0e}): the function is noisy or not differentiable "
            "there. If it is noisy, pass jacobian=. If it has a kink or a jump, smooth that out, "
            "or start elsewhere."
        )


def check_precise(problem: Problem) -> None:
    """Doubt the differences of a map in single precision."""
    if problem.f_precision >= SINGLE:
        noise = accuracy_for(problem.f_precision).noise
        warn(
            f"The function rounds to a relative {problem.f_precision:.0e} (float32 has 1e-07), so "
            f"its finite differences are noisy, by about {noise:.0e}. Pass jacobian=, or compute "
            "in float64."
        )


def check_resolved(problem: Problem, matrices: Array, steps: Sequence[int]) -> None:
    """Doubt a map's differences where a whole row or column of them is rounding noise.

    An exponent is the mean logarithm of such numbers. At the fixed point of ``2 x (1 - x)`` the
    derivative is 0, but differences give 1e-13 and so an exponent of -30. Exact zeros pass: there
    the function did not move at all, as with delay coordinates or a ReLU that is off.
    """
    noise = accuracy_for(problem.f_precision).noise
    small = abs(matrices) < RESOLVED * noise * np.divide.outer(problem.units, problem.units)
    blurred = small & (matrices != 0)
    if not blurred.any():
        return
    rows = small.all(axis=2) & blurred.any(axis=2)
    columns = small.all(axis=1) & blurred.any(axis=1)
    unresolved = steps[0] + np.flatnonzero((rows | columns).any(axis=1))
    # A chaotic orbit passes that near a critical point by chance, in a share of about `noise` of
    # its steps. That moves no exponent.
    if len(unresolved) <= math.sqrt(noise) * len(steps):
        return
    remedy = "Pass jacobian="
    if unresolved[-1] - steps[0] < len(steps) / 2:
        remedy += f", or drop these steps with transient={unresolved[-1] + 1}"
    warn(
        f"The derivative at step {unresolved[0]} is below what finite differences resolve "
        f"(about {noise:.0e}), as it is at {len(unresolved):,} of {len(steps):,} steps. The lowest "
        f"exponent then holds rounding noise, and may truly be -inf. {remedy}."
    )


def check_given(
    problem: Problem, times: Array, orbit: Array, matrices: Array, steps: Sequence[int]
) -> None:
    """Compare the user's Jacobians with finite differences, at steps spread along the orbit."""
    d = orbit.shape[1]
    count = min(max(CHECKED_COLUMNS // d, FEWEST_CHECKED), MOST_CHECKED, len(matrices))
    chosen = np.arange(count) * (len(matrices) - 1) // max(count - 1, 1)
    times = times[chosen]
    states = orbit[chosen]
    dynamics = problem.dynamics._replace(differences=prepare_differences(d, problem.f_precision))
    values = values_at(dynamics, times, states)
    measured, errors = jacobians_at(dynamics, times, states, values)

    usable = errors <= USABLE * accuracy_for(problem.f_precision).agreement
    if not usable.any():
        warn(
            "The Jacobian could not be checked: finite differences of the function settled at "
            f"none of {count} steps, so it is noisy or not differentiable there. The Jacobian is "
            "used as given. Make sure that it is right."
        )
        return
    coarsest = accuracy_for(max(problem.f_precision, problem.precision))
    tolerances = np.maximum(ALLOWED * coarsest.unreliable, errors)
    allowed = allowance(measured, values, problem.units, tolerances)
    given = matrices[chosen]
    wrong = usable & (abs(given - measured) > allowed).any(axis=(1, 2))
    if wrong.any():
        k = wrong.argmax()
        raise disagreement(steps[chosen[k]], given[k], measured[k], allowed[k])


def allowance(measured: Array, values: Array, units: Array, tolerances: Array) -> Array:
    """Return how far each entry may be off: a part of its row, in the units of the coordinates."""
    sizes = abs(measured)
    row_sizes = (sizes * units).max(axis=2) + abs(values)
    allowed = (tolerances[:, None] * row_sizes)[:, :, None] / units
    return allowed + NEGLIGIBLE * sizes.max(axis=(1, 2), keepdims=True)


def disagreement(step: int, given: Array, measured: Array, allowed: Array) -> ValueError:
    """Describe the worst entry of a wrong Jacobian."""
    excess = abs(given - measured) - allowed
    i, j = np.unravel_index(excess.argmax(), excess.shape)
    hint = ""
    if (abs(given.T - measured) <= allowed).all():
        hint = " It looks transposed."
    return ValueError(
        f"The Jacobian disagrees with the function at step {step}: entry [{i}, {j}] is "
        f"{given[i, j]:.6g}, but differences give {measured[i, j]:.6g}.{hint} Row i must hold "
        "the derivatives of component i. Correct it, or leave jacobian out."
    )
