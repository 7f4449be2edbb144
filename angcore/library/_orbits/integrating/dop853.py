"""One time step by DOP853, the explicit Runge-Kutta method of order 8 of Dormand and Prince.

See Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, Section II.10. The
coefficients, the error norm and the constants of the step-size control are those of SciPy. SciPy's
own solver cannot be compiled, and takes 2.3 times as long even for a Rössler field in plain Python.

Every entry of y goes through the same operations in the same order, so a symmetry of the vector
field is preserved to the last bit.
"""

import math

import numpy as np
from scipy.integrate import DOP853

from ..._base.compiling import jitable, kernel
from ..._base.types import Array
from ..jacobians.problem import Dynamics
from .control import MIN_FACTOR, accept_step, check_step_size, update_tolerances
from .variational import (
    MAX_STEPS,
    SUCCESS,
    TOO_MANY_STEPS,
    Scheme,
    StepResult,
    StepWorkspace,
    rhs,
    time_at,
)

N_STAGES = DOP853.n_stages
NODES = tuple(DOP853.C.tolist())
WEIGHTS = np.vstack([DOP853.A, DOP853.B])  # one row for each stage, and a last one for the result
# The weights of the embedded error estimates of orders 5 and 3, without SciPy's trailing zero.
E5 = DOP853.E5[:N_STAGES].copy()
E3 = DOP853.E3[:N_STAGES].copy()
E3_WEIGHT = 0.01  # see `error_norm`

# The error of J counts from this stage on, so that an orbit may start on a kink. Stages 1 to 4 have
# no weight in the result, and the step-size control compensates for a wrong derivative at stage 0.
FIRST_COUNTED_STAGE = 5

SAFETY = 0.9  # multiplies the step size that the error estimate suggests
MAX_FACTOR = 10.0  # the largest factor by which the step size may increase
CEILING_SLACK = 1 - 1e-9  # keeps round-off from turning a quotient of 4 into 5 steps


@jitable
def dop853_step(dynamics: Dynamics, scheme: Scheme, work: StepWorkspace, t: float) -> StepResult:
    """Advance ``work.y`` by one time step from the time `t`."""
    y, atol, y_new, K, next_step = work
    max_factor = MAX_FACTOR
    elapsed = 0.0
    mean_error = 0.0
    small_steps = 0
    for attempts in range(1, MAX_STEPS + int(scheme.length / scheme.max_step)):
        # Divide the remaining time into equal steps, so that the last step is not tiny.
        remaining = scheme.length - elapsed
        steps_left = np.ceil(CEILING_SLACK * remaining / min(next_step[0], scheme.max_step))
        h = remaining / steps_left
        jacobian_error = rk_step(dynamics, scheme, work, time_at(scheme, t, elapsed), h)
        update_tolerances(dynamics, scheme, h, y_new, atol)
        norm = error_norm(y, y_new, h, K, scheme.rtol, atol)
        next_step[0] = h * step_factor(norm, max_factor)
        max_factor = MAX_FACTOR if norm < 1 else 1.0  # no increase directly after a rejection
        if norm < 1:
            status = accept_step(
                y_new, y, len(dynamics.scales), scheme.normalised, scheme.max_growth
            )
            elapsed += h
            mean_error += jacobian_error * h / scheme.length
            if steps_left == 1 or status != SUCCESS:
                return status, elapsed, attempts, mean_error
        status, small_steps = check_step_size(scheme, elapsed, next_step[0], small_steps)
        if status != SUCCESS:
            return status, elapsed, attempts, mean_error
    return TOO_MANY_STEPS, elapsed, MAX_STEPS, mean_error


@jitable
def rk_step(dynamics: Dynamics, scheme: Scheme, work: StepWorkspace, t: float, h: float) -> float:
    """Take one Runge-Kutta step from ``work.y`` to ``work.y_new``. Return the error of J."""
    y, _, y_new, K, _ = work
    max_error = 0.0
    for stage in range(N_STAGES):
        time = time_at(scheme, t, NODES[stage] * h)
        point = y_new if stage > 0 else y
        error = rhs(dynamics, dynamics.differences, time, point, K[stage], scheme.normalised)
        max_error = max(max_error, error) if stage >= FIRST_COUNTED_STAGE else 0.0
        combine_stages(y, scheme.direction * h, stage + 1, K, y_new)
    return max_error


@jitable
def step_factor(norm: float, max_factor: float) -> float:
    """Return ``SAFETY * norm**(-1/8)``, clipped to ``[MIN_FACTOR, max_factor]``."""
    if not norm < np.inf:  # a stage lies outside the domain of the vector field
        return MIN_FACTOR
    eighth_root = math.sqrt(math.sqrt(math.sqrt(norm)))
    if eighth_root * max_factor <= SAFETY:
        return max_factor
    return max(SAFETY / eighth_root, MIN_FACTOR)


@kernel
def combine_stages(y: Array, h: float, stage: int, K: Array, out: Array) -> None:
    """Write ``y + h sum_k WEIGHTS[stage, k] K[k]`` to `out`, with the sum over ``k < stage``."""
    for i in range(len(y)):
        out[i] = WEIGHTS[stage, 0] * K[0, i]
    for k in range(1, stage):
        weight = WEIGHTS[stage, k]
        if weight != 0:
            for i in range(len(y)):
                out[i] += weight * K[k, i]
    for i in range(len(y)):
        out[i] = y[i] + h * out[i]


@kernel
def error_norm(y: Array, y_new: Array, h: float, K: Array, rtol: float, atol: Array) -> float:
    """Return the estimated local error of the step from `y` to `y_new`, in units of the tolerance.

    It is ``e5**2 / sqrt(e5**2 + 0.01 e3**2)``, where e5 and e3 are the root mean squares of the two
    embedded estimates, with each entry divided by ``atol + rtol max(|y|, |y_new|)``.
    """
    squares5 = 0.0
    squares3 = 0.0
    for i in range(len(y)):
        error5 = 0.0
        error3 = 0.0
        for k in range(N_STAGES):
            if E5[k] != 0:  # E3 is zero at the same four stages
                error5 += E5[k] * K[k, i]
                error3 += E3[k] * K[k, i]
        weight = h / (atol[i] + rtol * max(abs(y[i]), abs(y_new[i])))
        squares5 += (weight * error5) * (weight * error5)
        squares3 += (weight * error3) * (weight * error3)
    if squares5 == 0:
        return 0.0
    return squares5 / math.sqrt((squares5 + E3_WEIGHT * squares3) * len(y))
