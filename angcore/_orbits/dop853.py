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
from . import packs
from .loops import strict_kernel, strict_part
from .problem import System
from .rough_differences import rough_will_do
from .variational import (
    CRAWL,
    EXHAUSTED,
    FINISHED,
    LEAST_STEP,
    MOST_CRAWLS,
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
SLACK = 1 - 1e-9  # keeps rounding from turning four parts into five
SHORTEST = 1e-100  # of dt: ends the shrinking where not even the first step succeeds


@strict_part
def dop853_step(system: System, scheme: Scheme, work: Work, t: float) -> Outcome:
    """Advance ``work.y`` from the time `t` by ``scheme.dt``."""
    y, atol, trial, slopes, next_step = work
    most_factor = MOST_FACTOR
    elapsed = 0.0
    mean_error = 0.0
    crawls = 0
    for effort in range(1, MOST_STEPS + int(scheme.dt / scheme.max_step)):
        # Cut what remains into equal parts, so that no sliver is left at the end.
        remaining = scheme.dt - elapsed
        parts = np.ceil(SLACK * remaining / min(next_step[0], scheme.max_step))
        h = remaining / parts
        error = attempt(system, scheme, work, t + elapsed, h)
        norm = error_norm(y, trial, h, slopes, scheme.rtol, atol)
        next_step[0] = h * step_factor(norm, most_factor)

        if norm < 1:
            accept(trial, y)
            elapsed += h
            mean_error += error * h / scheme.dt
            most_factor = MOST_FACTOR
            ending = ending_at(y, len(system.scales))
            if parts == 1 or ending != FINISHED:
                return Outcome(ending, elapsed, effort, mean_error)
        else:
            most_factor = 1.0  # do not grow straight after a rejection
        if next_step[0] <= LEAST_STEP * elapsed + SHORTEST * scheme.dt:
            return Outcome(STALLED, elapsed, effort, mean_error)
        crawls += h < CRAWL * scheme.dt
        if crawls > MOST_CRAWLS:
            break
    return Outcome(EXHAUSTED, elapsed, MOST_STEPS, mean_error)


@strict_part
def attempt(system: System, scheme: Scheme, work: Work, t: float, h: float) -> float:
    """Take one Runge-Kutta step from ``work.y`` to ``work.trial``. Return the error of J."""
    y, _, trial, slopes, _ = work
    rough = False
    if len(y) > len(system.scales):
        # Over this step Psi changes by about h J, which turns its tolerances into those of J.
        x = y[: len(system.scales)]
        atol = scheme.atol / h
        rough = rough_will_do(system.f, t, x, system.scales, system.differences, scheme.rtol, atol)
    error = 0.0
    for stage in range(STAGES + 1):
        combine(y, h, stage, slopes, trial)
        if stage < STAGES:
            time = t + NODES[stage] * h
            error = max(error, slope(system, time, trial, slopes[stage], True, rough))
    return error


@strict_part
def step_factor(norm: float, most: float) -> float:
    """Return the factor on the step that should bring the error norm just below 1."""
    if not norm < np.inf:
        return LEAST_FACTOR
    eighth_root = math.sqrt(math.sqrt(math.sqrt(norm)))
    if eighth_root * most <= SAFETY:
        return most
    return max(SAFETY / eighth_root, LEAST_FACTOR)


@strict_kernel
def combine(y: Array, h: float, stage: int, slopes: Array, out: Array) -> None:
    """Write the y of a stage to `out`, from the slopes of the stages before it."""
    weights = WEIGHTS[stage]
    if len(y) < packs.WIDTH or not packs.AVAILABLE:
        for i in range(len(y)):
            total = 0.0
            for k in range(stage):
                total += weights[k] * slopes[k, i]
            out[i] = y[i] + h * total
        return
    for start in range(0, len(y), packs.WIDTH):
        i = min(start, len(y) - packs.WIDTH)  # the last pack overlaps the one before it
        totals = packs.zeros()
        for k in range(stage):
            totals = packs.add_multiple(totals, weights[k], packs.load(slopes[k], i))
        packs.store(out, i, packs.add_multiple(packs.load(y, i), h, totals))


@strict_kernel
def error_norm(y: Array, trial: Array, h: float, slopes: Array, rtol: float, atol: Array) -> float:
    """Return the estimated error of the step from `y` to `trial`, in units of the tolerance."""
    fifth_squares = 0.0
    third_squares = 0.0
    for i in range(len(y)):
        fifth = 0.0
        third = 0.0
        for k in range(STAGES):
            if FIFTH_ORDER[k] != 0:  # the same four stages have no weight in either estimate
                fifth += FIFTH_ORDER[k] * slopes[k, i]
                third += THIRD_ORDER[k] * slopes[k, i]
        weight = h / (atol[i] + rtol * max(abs(y[i]), abs(trial[i])))
        fifth_squares += (weight * fifth) * (weight * fifth)
        third_squares += (weight * third) * (weight * third)
    if fifth_squares == 0:
        return 0.0
    return fifth_squares / math.sqrt((fifth_squares + THIRD_ORDER_SHARE * third_squares) * len(y))


@strict_kernel
def accept(trial: Array, y: Array) -> None:
    """Copy the trial to `y`."""
    for i in range(len(y)):
        y[i] = trial[i]
