"""The error control that the adaptive methods share: tests after each step, and tolerances."""

import numpy as np

from ..._base.compiling import jitable, kernel
from ..._base.types import EPS, Array
from ..jacobians.problem import Dynamics
from .variational import (
    MAX_STEPS,
    OUT_OF_RANGE,
    SLOW_PROGRESS,
    STALLED,
    SUCCESS,
    SWITCH_FORM,
    Scheme,
)

MIN_STEP = 10 * EPS  # relative to the time elapsed, as in SciPy
MIN_FIRST_STEP = 1e-100  # relative to |dt|; this bound applies while no time has elapsed
MIN_FACTOR = 0.2  # the smallest factor by which a rejected step size is multiplied, as in SciPy
LARGE_STEP = 1e-3  # relative to |dt|; empirical: a larger step resets the count of small steps
MAX_ENTRY = 1e100  # of the normalised Psi: far beyond any useful value, and still safe to square
MAX_LOG = 600.0  # of |ell|: exp overflows at 709, and the factor Psi needs a margin
MIN_NORM = 1e-250  # of max |Psi| in the plain form, so that its tolerance does not underflow


@jitable
def check_step_size(scheme: Scheme, elapsed: float, h: float, small_steps: int) -> tuple[int, int]:
    """Return the status for the step size `h`, and the updated count of small steps.

    A step is small if ``h < |dt| / MAX_STEPS``. The status is SUCCESS if the integrator may go on.
    """
    if h > LARGE_STEP * scheme.length:
        return SUCCESS, 0
    if h < scheme.length / MAX_STEPS:
        small_steps += 1
    if h <= (MIN_STEP * elapsed or MIN_FIRST_STEP * scheme.length):
        return STALLED, small_steps
    return SLOW_PROGRESS if small_steps > scheme.max_small_steps else SUCCESS, small_steps


@kernel
def accept_step(y_new: Array, y: Array, d: int, normalised: bool, max_growth: float) -> int:
    """Copy `y_new` to `y` if it is finite. Return the status, which is SUCCESS if y is in range."""
    for i in range(len(y)):
        if not abs(y_new[i]) < np.inf:
            return STALLED
    for i in range(len(y)):
        y[i] = y_new[i]
    if len(y) == d:
        return SUCCESS
    norm = max_entry(y, d, 1)
    if not normalised:
        return SUCCESS if MIN_NORM < norm < np.exp(MAX_LOG) else OUT_OF_RANGE
    if norm > MAX_ENTRY or max_entry(y, d, d + 1) > max_growth:
        return SWITCH_FORM
    return OUT_OF_RANGE if abs(y[len(y) - 1]) > MAX_LOG else SUCCESS


@jitable
def max_useful_growth(d: int) -> float:
    """Return the largest relative growth for which the normalised form is worth its cost.

    The condition number of the Jacobian is at least the relative growth, and for d = 2 at least its
    square. So beyond this value the Jacobian is singular to working precision.
    """
    return 1e8 if d == 2 else 1e16


@kernel
def should_normalise(y: Array, d: int) -> bool:
    """Tell whether a time step that gave `y` in the plain form would suit the normalised form."""
    return bool(max_entry(y, d, d + 1) < max_useful_growth(d) * np.exp(y[len(y) - 1]))


@jitable
def max_entry(y: Array, d: int, stride: int) -> float:
    """Return max |Psi[i, j]| if `stride` is 1, and max |Psi[i, i]| if it is d + 1."""
    largest = 0.0
    for i in range(d, len(y) - 1, stride):
        largest = max(largest, abs(y[i]))
    return largest


@jitable
def update_tolerances(dynamics: Dynamics, scheme: Scheme, h: float, y: Array, out: Array) -> None:
    """Write the absolute tolerances to `out`, after an internal step of size `h` that gave `y`.

    With a user's Jacobian in the normalised form, they stay constant throughout a time step.
    """
    if dynamics.differences is not None or not scheme.normalised:
        set_tolerances(
            scheme.atol, scheme.noise, dynamics.scales, dynamics.matrix, dynamics.errors, h, y, out
        )


@kernel
def set_tolerances(
    atol: float,
    noise: float,
    scales: Array,
    J: Array,
    errors: Array,
    h: float,
    y: Array,
    out: Array,
) -> None:
    """Keep the absolute tolerances above the errors that no step size can reduce.

    With the largest errors ``E = errors[1]`` of J during the step, the tolerances are::

        for x[i]:        max(atol, noise scales[i], h EPS sum_j |J[i, j] x[j]|)
        for Psi[i, j]:   max(max(atol, noise) min(1, d max |Psi|), h sum_k E[i, k] |Psi[k, j]|)

    The minimum is 1 in the normalised form, where det Psi = 1. Afterwards E is reset to zero.
    """
    d = len(scales)
    floor = max(atol, noise) * min(1.0, d * max_entry(y, d, 1))
    for i in range(d if len(y) > d else 0):
        roundoff = 0.0
        for j in range(d):
            roundoff += EPS * abs(J[i * d + j] * y[j])
            error = 0.0
            for k in range(d):
                error += errors[1, i * d + k] * abs(y[d + k * d + j])
            out[d + i * d + j] = max(floor, h * error if error < np.inf else 0.0)
        out[i] = max(atol, noise * (scales[i] or 1.0), h * roundoff if roundoff < np.inf else 0.0)
    for n in range(d * d):
        errors[1, n] = 0.0
