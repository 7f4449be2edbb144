"""Whether an orbit and its Jacobians can be trusted. `steps` holds the number of each step."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numba.extending import is_jitted

from ..._base.doubts import warn
from ..._base.types import Array
from ..calling.calls import repeat
from .accuracy import accuracy_for, weigh
from .differences import MARGIN, prepare_differences
from .precision import SINGLE
from .problem import Jacobians, Problem, jacobians_at, values_at

# The constants are empirical.
CHECKED_COLUMNS = 64  # in all, at four calls each
FEWEST_CHECKED = 8  # steps
MOST_CHECKED = 32
WRONG = 1e-3  # a given Jacobian that is closer than this may be the user's own approximation


def shown(x: Array) -> str:
    """Format a state for a message."""
    return np.array2string(x, precision=3, threshold=8)


def escaped(step: int, last: Array) -> ValueError:
    """Describe an orbit that does not stay bounded."""
    return ValueError(
        f"The orbit leaves the finite numbers at step {step}, coming from {shown(last)}. "
        "Start closer to an attractor, or check the parameters."
    )


def check_speed(problem: Problem) -> None:
    """Before a long run, say so if Numba functions will be called from Python."""
    jitted = is_jitted(problem.f.original) and is_jitted(problem.jacobian.original)
    if jitted and problem.dynamics.f is problem.f:
        kinds = ", ".join(type(arg).__name__ for arg in problem.f.args)
        message = (
            f"With args of the types ({kinds}), the loops around these Numba functions stay in "
            "Python, and are some 100 times slower. Pass only numbers, arrays and tuples."
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)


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


def check_settled(
    problem: Problem, times: Array, states: Array, worst: Array, steps: Sequence[int]
) -> bool:
    """Doubt finite differences whose errors matter, and tell whether all is well."""
    if worst.max() <= accuracy_for(problem.f_precision).unreliable:
        return True
    n = int(worst.argmax())
    warn(
        f"Finite differences did not settle at step {steps[n]} (relative error {worst[n]:.0e}): "
        f"{cause_at(problem, times[n : n + 1], states[n : n + 1])}"
    )
    return False


def cause_at(problem: Problem, time: Array, state: Array) -> str:
    """Tell rounding from a fault of the function, at the one state in `state`."""
    value = values_at(problem.dynamics, time, state)
    (J,), errors, _ = jacobians_at(problem.dynamics, time, state, value)
    _, n = weigh(errors.ravel(), J.ravel(), value[0], problem.units, 0.0)
    i, j = divmod(n, len(J))
    terms = abs(J[i] * state[0])
    terms[i] += abs(value[0, i])
    k = terms.argmax()
    accuracy = accuracy_for(problem.f_precision)
    if terms[k] * accuracy.noise > accuracy.agreement * min(1.0, problem.units[j]):
        return (
            f"x[{k}] = {state[0, k]:.3g} is so large that rounding hides entry [{i}, {j}]. Pass "
            f"jacobian=, or keep x[{k}] small: subtract its offset, wrap it if it is an angle, or "
            "stop before it has grown."
        )
    return (
        "the function is noisy or not differentiable there. If it is noisy, pass jacobian=. "
        "If it has a kink or a jump, smooth that out, or start elsewhere."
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


def check_resolved(problem: Problem, found: Jacobians, steps: Sequence[int]) -> None:
    """Doubt a map's differences where a whole row or column of them lacks one good digit.

    An exponent is the mean logarithm of such numbers. At the fixed point of ``2 x (1 - x)`` the
    derivative is 0, but differences give 1e-13 and so an exponent of -30. Exact zeros pass: there
    the function did not move at all, as with delay coordinates or a ReLU that is off.
    """
    small = abs(found.matrices) < MARGIN * found.errors
    blurred = small & (found.matrices != 0)
    if not blurred.any():
        return
    rows = small.all(axis=2) & blurred.any(axis=2)
    columns = small.all(axis=1) & blurred.any(axis=1)
    unresolved = steps[0] + np.flatnonzero((rows | columns).any(axis=1))
    # A chaotic orbit passes that near a critical point by chance, in a share of about `noise` of
    # its steps. That moves no exponent.
    noise = accuracy_for(problem.f_precision).noise
    if len(unresolved) <= math.sqrt(noise) * len(steps):
        return
    error = found.errors[unresolved[0] - steps[0]].max()
    remedy = "Pass jacobian="
    if unresolved[-1] - steps[0] < len(steps) / 2:
        remedy += f", or drop these steps with transient={unresolved[-1] + 1}"
    warn(
        f"The derivative at step {unresolved[0]} is below what finite differences resolve "
        f"(about {error:.0e}), as it is at {len(unresolved):,} of {len(steps):,} steps. The lowest "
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
    work = prepare_differences(d, problem.f_precision, problem.rate)
    dynamics = problem.dynamics._replace(differences=work)
    values = values_at(dynamics, times, states)
    measured, errors, worst = jacobians_at(dynamics, times, states, values)
    given = matrices[chosen]
    unreliable = accuracy_for(max(problem.f_precision, problem.precision)).unreliable
    sound = worst <= unreliable  # differences can judge only where their own errors do not matter

    # What the errors of the differences cannot explain is an error of the given Jacobian.
    allowed = MARGIN * errors
    misses = abs(given - measured)
    weighed = [(0.0, 0, 0)]
    for k in np.flatnonzero(sound & (misses > allowed).any(axis=(1, 2))).tolist():
        allowed[k] += MARGIN * hidden_slopes(problem, values[k], measured[k])
        excess = np.fmax(misses[k] - allowed[k], 0)
        error, n = weigh(excess.ravel(), measured[k].ravel(), values[k], problem.units, 0.0)
        weighed.append((error, n, k))
    error, n, k = max(weighed)
    if error > unreliable / MARGIN:
        message = disagreement(steps[chosen[k]], given[k], measured[k], allowed[k], n)
        if error > max(WRONG, unreliable):
            raise ValueError(message)
        warn(message)
    elif not sound.any():
        warn(
            "The Jacobian could not be checked: finite differences of the function settled at "
            f"none of {count} steps, so it is noisy or not differentiable there, or a coordinate "
            "is huge. The Jacobian is used as given. Make sure that it is right."
        )


def hidden_slopes(problem: Problem, value: Array, measured: Array) -> Array:
    """Bound the slope of a term that never rises above the rounding of the function's `value`.

    Differences take it that there is none. That is in doubt where nothing moved, or a row is huge.
    """
    accuracy = accuracy_for(problem.f_precision)
    rounding = accuracy.precision * abs(value)[:, None]
    widths = np.maximum(np.minimum(1.0, problem.units), accuracy.least_step * problem.units)
    in_doubt = (measured == 0) | (rounding > accuracy.agreement)
    return in_doubt * rounding / widths


def disagreement(step: int, given: Array, measured: Array, allowed: Array, n: int) -> str:
    """Describe a given Jacobian whose worst entry has the flat index `n`."""
    i, j = divmod(n, len(given))
    hint = ""
    if (abs(given.T - measured) <= allowed + WRONG * abs(measured)).all():
        hint = " It looks transposed."
    return (
        f"The Jacobian disagrees with the function at step {step}: entry [{i}, {j}] is "
        f"{given[i, j]:.6g}, but differences give {measured[i, j]:.6g}.{hint} Row i must hold "
        "the derivatives of component i. Correct it, or leave jacobian out."
    )
