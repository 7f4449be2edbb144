"""Errors and warnings about an orbit and its finite-difference Jacobians.

The argument `steps` always holds the number by which a message refers to each step.
"""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numba.extending import is_jitted

from ..._base.types import Array
from ..._base.warning import warn
from ..calling.calls import evaluate_or_raise, values_at
from .accuracy import accuracy_for, relative_error
from .precision import FLOAT32_EPS
from .problem import Jacobians, Problem, differences_at


def format_vector(x: Array) -> str:
    """Format a vector for a message, with three decimals and an ellipsis if it is long."""
    return np.array2string(x, precision=3, threshold=8)


def describe_divergence(step: int, last_state: Array) -> str:
    """Describe an orbit whose next state after `last_state` is not finite."""
    return (
        f"The orbit diverged (inf or NaN) at step {step}, from x = {format_vector(last_state)}. "
        "It may be unbounded, or have left the function's domain. Start closer to an attractor, "
        "or check the parameters."
    )


def check_compiled(problem: Problem) -> None:
    """Warn if the user's functions are compiled, but the loops that call them cannot be."""
    jitted = is_jitted(problem.f.original) and is_jitted(problem.jacobian.original)
    if jitted and problem.dynamics.f is problem.f:
        names = ", ".join(type(arg).__name__ for arg in problem.f.args)
        warnings.warn(
            "The loops that call these Numba functions cannot be compiled for args of the types "
            f"({names}), and will be about 100 times slower. Pass only numbers, arrays and tuples.",
            RuntimeWarning,
            stacklevel=3,
        )


def check_finite(
    problem: Problem, times: Array, orbit: Array, matrices: Array, steps: Sequence[int]
) -> None:
    """Raise an error if one of the Jacobians in `matrices` contains inf or NaN."""
    if np.isfinite(matrices).all():
        return
    n = int(np.isfinite(matrices).all(axis=(1, 2)).argmin())
    size = matrices[n].size if problem.dynamics.differences is None else orbit[n].size
    evaluate_or_raise(problem.jacobian, times[n], orbit[n], size)
    raise ValueError(
        f"The Jacobian at step {steps[n]} is not finite, probably because the function is not "
        "differentiable there. Start from another state, or check the function."
    )


def check_converged(
    problem: Problem, times: Array, states: Array, errors: Array, steps: Sequence[int]
) -> bool:
    """Return True if all the relative `errors` of finite differences are small, and else warn."""
    if errors.max() <= accuracy_for(problem.f_precision).warning_level:
        return True
    n = int(errors.argmax())
    warn(
        f"Finite differences did not converge at step {steps[n]} (relative error "
        f"{errors[n]:.0e}): {describe_cause(problem, times[n : n + 1], states[n : n + 1])}"
    )
    return False


def describe_cause(problem: Problem, time: Array, state: Array) -> str:
    """Explain why finite differences failed at a `state` of shape (1, d), and give a remedy.

    Let J[i, j] be the least accurate entry. Round-off is the cause if the largest term of f[i],
    estimated by ``|J[i, k] x[k]|``, is large enough to hide that entry.
    """
    value = values_at(problem.dynamics.f, time, state)
    (J,), errors, _ = differences_at(problem.dynamics, time, state, value)
    _, n = relative_error(errors.ravel(), J.ravel(), value[0], problem.scales, 0.0)
    i, j = divmod(n, len(J))
    terms = abs(J[i] * state[0])
    terms[i] += abs(value[0, i])
    k = terms.argmax()
    accuracy = accuracy_for(problem.f_precision)
    if terms[k] * accuracy.usual_error > accuracy.tolerance * min(1.0, problem.scales[j]):
        return (
            f"x[{k}] = {state[0, k]:.3g} is so large that round-off hides entry [{i}, {j}]. Pass "
            f"jacobian=, or keep x[{k}] small: subtract its offset, wrap it if it is an angle, or "
            "stop before it has grown."
        )
    return (
        "the function is noisy or not differentiable there. If it is noisy, pass jacobian=. "
        "If it has a kink or a jump, smooth it, or start from another state."
    )


def check_map_differences(
    problem: Problem, times: Array, orbit: Array, jacobians: Jacobians, steps: Sequence[int]
) -> None:
    """Warn if a map's finite differences are noisy, have not converged, or are unresolved.

    They are unresolved if a whole row or column lacks a correct digit. This matters because a
    Lyapunov exponent is a mean of logarithms. At the fixed point 1/2 of ``2 x (1 - x)`` the
    derivative is 0, but finite differences give 1e-13, and hence an exponent of -30.
    """
    noise = accuracy_for(problem.f_precision).usual_error
    if problem.f_precision >= FLOAT32_EPS:
        warn(
            f"The function has a relative round-off error of {problem.f_precision:.0e} (float32 "
            f"has 1e-07), so its finite differences are noisy, with errors of about {noise:.0e}. "
            "Pass jacobian=, or compute in float64."
        )
    converged = check_converged(problem, times, orbit, jacobians.relative_errors, steps)
    unresolved = np.flatnonzero(jacobians.unresolved)
    # A chaotic orbit comes this close to a critical point by chance, in a fraction of about `noise`
    # of its steps. That is too rare to affect an exponent.
    if converged and len(unresolved) > math.sqrt(noise) * len(steps):
        remedy = "Pass jacobian="
        if unresolved[-1] < len(steps) / 2:
            remedy += f", or discard these steps with transient={steps[unresolved[-1]] + 1}"
        warn(
            f"The derivative is below what finite differences resolve at {len(unresolved):,} of "
            f"{len(steps):,} steps, first at step {steps[unresolved[0]]}, where the resolution is "
            f"about {jacobians.unresolved[unresolved[0]]:.0e}. The smallest Lyapunov exponent is "
            f"then determined by round-off, and its true value may be -inf. {remedy}."
        )
