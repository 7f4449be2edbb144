"""One step of length dt, by the adaptive Runge-Kutta method of order 8 of Dormand and Prince.

See Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, Section II.10. The
coefficients are SciPy's, and so are the error norm and the constants of the step control.

Every entry of y goes through the same operations in the same order, so a symmetry of the field
holds to the last bit.
"""

import math

import numpy as np
from scipy.integrate import DOP853

from .._base.types import Array
from .loops import kernel, part
from .problem import System
from .variational import (
    EXHAUSTED,
    FINISHED,
    LEAST_STEP,
    MOST_STEPS,
    STALLED,
    Outcome,
    Scheme,
    Work,
    ending_at,
    slope,
)

STAGES = DOP853.n_stages
NODES = tuple(DOP853.C.tolist())
WEIGHTS = np.vstack([DOP853.A, DOP853.B])  # a row for each stage, and a last one for the result
# Of the two embedded estimates. SciPy's have one more entry, which is zero.
FIFTH_ORDER = DOP853.E5[:STAGES].copy()
THIRD_ORDER = DOP853.E3[:STAGES].copy()
THIRD_ORDER_SHARE = 0.01

SAFETY = 0.9
LEAST_FACTOR = 0.2
MOST_FACTOR = 10.0
STRETCH = 1 + 1e-9  # lets a step reach the end, where rounding would leave a sliver


@part
def dop853_step(system: System, scheme: Scheme, work: Work, t: float) -> Outcome:
    """Advance ``work.y`` from the time `t` by ``scheme.dt``."""
    y, atol, trial, slopes = work
    h = scheme.max_step
    most_factor = MOST_FACTOR
    elapsed = 0.0
    mean_error = 0.0
    for effort in range(1, MOST_STEPS + int(scheme.dt / scheme.max_step)):
        is_last = elapsed + STRETCH * h >= scheme.dt
        if is_last:
            h = scheme.dt - elapsed
        error = 0.0
        for stage in range(STAGES):
            combine(y, h, stage, slopes, trial)
            time = t + (elapsed + NODES[stage] * h)
            error = max(error, slope(system, time, trial, slopes[stage], True))
        combine(y, h, STAGES, slopes, trial)
        norm = error_norm(y, trial, h, slopes, scheme.rtol, atol)

        if norm < 1:
            accept(trial, y)
            elapsed += h
            mean_error += error * h / scheme.dt
            ending = ending_at(y, len(system.scales))
            if is_last or ending != FINISHED:
                return Outcome(ending, elapsed, effort, mean_error)
            h = min(h * step_factor(norm, most_factor), scheme.max_step)
            most_factor = MOST_FACTOR
        else:
            h *= step_factor(norm, 1.0)
            most_factor = 1.0  # do not grow straight after a rejection
        if h <= LEAST_STEP * elapsed:
            return Outcome(STALLED, elapsed, effort, mean_error)
    return Outcome(EXHAUSTED, elapsed, MOST_STEPS, mean_error)


@part
def step_factor(norm: float, most: float) -> float:
    """Return the factor on the step that should bring the error norm just below 1."""
    if not norm < np.inf:
        return LEAST_FACTOR
    eighth_root = math.sqrt(math.sqrt(math.sqrt(norm)))
    if eighth_root * most <= SAFETY:
        return most
    return max(SAFETY / eighth_root, LEAST_FACTOR)


@kernel
def combine(y: Array, h: float, stage: int, slopes: Array, out: Array) -> None:
    """Write the y of a stage to `out`, from the slopes of the stages before it."""
    for i in range(len(y)):
        out[i] = 0.0
    for k in range(stage):
        weight = WEIGHTS[stage, k]
        if weight != 0:
            for i in range(len(y)):
                out[i] += weight * slopes[k, i]
    for i in range(len(y)):
        out[i] = y[i] + h * out[i]


@kernel
def error_norm(y: Array, trial: Array, h: float, slopes: Array, rtol: float, atol: Array) -> float:
    """Return the estimated error of the step from `y` to `trial`, in units of the tolerance."""
    fifth_squares = 0.0
    third_squares = 0.0
    for i in range(len(y)):
        fifth = 0.0
        third = 0.0
        for k in range(STAGES):
            fifth += FIFTH_ORDER[k] * slopes[k, i]
            third += THIRD_ORDER[k] * slopes[k, i]
        weight = h / (atol[i] + rtol * max(abs(y[i]), abs(trial[i])))
        fifth_squares += (weight * fifth) * (weight * fifth)
        third_squares += (weight * third) * (weight * third)
    if fifth_squares == 0:
        return 0.0
    return fifth_squares / math.sqrt((fifth_squares + THIRD_ORDER_SHARE * third_squares) * len(y))


@kernel
def accept(trial: Array, y: Array) -> None:
    """Copy the trial to `y`."""
    for i in range(len(y)):
        y[i] = trial[i]
