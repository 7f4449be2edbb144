"""Whether the Jacobians along an orbit can be trusted. `first` is the number of the first step."""

import math

import numpy as np

from .._base.doubts import warn
from .._base.types import Array
from .along import measured_jacobians, values_at
from .differences import accuracy_for, prepare_differences
from .precision import SINGLE
from .problem import Problem, System

# The constants are empirical.
CHECKED_COLUMNS = 64  # in all, at four calls each
CHECKED_STEPS = (8, 32)  # the fewest and the most
USABLE = 10.0  # times the differences' aim: a larger error makes them no witness
ALLOWED = 0.1  # of the error at which differences count as unreliable
NEGLIGIBLE = 1e-9  # of a matrix's largest entry
RESOLVED = 10.0  # times the rounding error of a difference: a derivative with one good digit


def check_finite(problem: Problem, times: Array, orbit: Array, matrices: Array, first: int) -> None:
    """Refuse Jacobians that are not finite."""
    if np.isfinite(matrices).all():
        return
    n = int(np.isfinite(matrices).all(axis=(1, 2)).argmin())
    if problem.jacobian is not None:
        problem.jacobian(times[n], orbit[n])  # raises what a compiled loop turned into NaN
    raise not_differentiable(first + n)


def not_differentiable(step: int) -> ValueError:
    """Describe a Jacobian that is not finite."""
    return ValueError(
        f"The Jacobian at step {step} is not finite. The orbit must stay where the "
        "function is differentiable: start elsewhere, or check the function."
    )


def check_settled(problem: Problem, errors: Array, first: int) -> None:
    """Doubt finite differences that did not settle."""
    if errors.max() > accuracy_for(problem.f_precision).unreliable:
        warn(
            f"Finite differences did not settle at step {first + errors.argmax()} "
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


def check_resolved(problem: Problem, scales: Array, matrices: Array, first: int) -> None:
    """Doubt a map's differences where a whole row or column of them is rounding noise.

    An exponent is the mean logarithm of such numbers. At the fixed point of ``2 x (1 - x)`` the
    derivative is 0, but differences give 1e-13 and so an exponent of -30. Exact zeros pass: there
    the function did not move at all, as with delay coordinates or a ReLU that is off.
    """
    noise = accuracy_for(problem.f_precision).noise
    units = units_of(scales)
    small = abs(matrices) < RESOLVED * noise * np.outer(units, 1 / units)
    blurred = small & (matrices != 0)
    if not blurred.any():
        return
    rows = small.all(axis=2) & blurred.any(axis=2)
    columns = small.all(axis=1) & blurred.any(axis=1)
    steps = np.flatnonzero((rows | columns).any(axis=1))
    # A chaotic orbit passes that near a critical point by chance, in a share of about `noise` of
    # its steps. That moves no exponent.
    if len(steps) <= math.sqrt(noise) * len(matrices):
        return
    remedy = "Pass jacobian="
    if steps[-1] < len(matrices) / 2:
        remedy += f", or drop these steps with transient={first + steps[-1] + 1}"
    warn(
        f"The derivative at step {first + steps[0]} is below what finite differences resolve "
        f"(about {noise:.0e}), as it is at {len(steps):,} of {len(matrices):,} steps. The lowest "
        f"exponent then holds rounding noise, and may truly be -inf. {remedy}."
    )


def units_of(scales: Array) -> Array:
    """Return the scales, or ones for an orbit that rests at the origin."""
    return np.where(scales > 0, scales, 1.0)


def check_given(
    problem: Problem, system: System, times: Array, orbit: Array, matrices: Array, first: int
) -> None:
    """Compare the user's Jacobians with finite differences, at steps spread along the orbit."""
    d = orbit.shape[1]
    fewest, most = CHECKED_STEPS
    count = min(max(CHECKED_COLUMNS // d, fewest), most, len(matrices))
    chosen = np.arange(count) * (len(matrices) - 1) // max(count - 1, 1)
    times = times[chosen]
    states = orbit[chosen]
    values = values_at(system, times, states)
    system = system._replace(differences=prepare_differences(d, problem.f_precision))
    measured, errors = measured_jacobians(system, times, states, values)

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
    allowed = allowance(measured, values, units_of(system.scales), tolerances)
    given = matrices[chosen]
    wrong = usable & (abs(given - measured) > allowed).any(axis=(1, 2))
    if wrong.any():
        k = wrong.argmax()
        raise disagreement(first + chosen[k], given[k], measured[k], allowed[k])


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
