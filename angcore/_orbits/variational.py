"""The variational equation of a flow, and what every method that solves it shares.

The methods see one flat vector y: the state x, a matrix Psi, and a number ell. With J the Jacobian
of the field g, and m the mean of its diagonal,

    x' = g(t, x),    Psi' = (J - m I) Psi,    ell' = m.

Each step starts from Psi = I and ell = 0, and its Jacobian is exp(ell) Psi. So ell takes the mean
growth, and Psi keeps the determinant 1. Then an absolute tolerance cannot swallow a decaying
Jacobian, and the determinant checks the integration. A y of length d holds the state alone.
"""

from typing import Any, NamedTuple

import numpy as np

from .._base.types import EPS, Array
from .calls import evaluate
from .differences import Differences, differentiate
from .loops import strict_kernel, strict_part
from .problem import System
from .rough_differences import differentiate_roughly

MOST_STEPS = 100_000  # of an integrator within one dt, as in Hairer's DOP853
LEAST_STEP = 10 * EPS  # relative to the time gone by, as in SciPy
# An orbit that slides along a jump never gets free. Both are empirical: passing one jump takes
# under a hundred such steps, and reaching a blow-up a few thousand.
CRAWL = 1e-8  # a step of less than this part of dt
MOST_CRAWLS = 10_000
LARGEST_ENTRY = 1e100  # of Psi: far beyond any use, and still safe to square
LARGEST_LOG = 600.0  # of ell: exp overflows at 709, and Psi needs room too

# How a step ends.
FINISHED = 0
STALLED = 1  # the integrator's steps became too short to advance the time
EXHAUSTED = 2  # it took too many of them
OVERFLOWED = 3  # Psi or ell outgrew its limit


class Scheme(NamedTuple):
    """The settings of the integration."""

    dt: float
    rtol: float
    atol: float
    noise: float  # no absolute tolerance is less than this part of its component's scale
    max_step: float
    substeps: int  # of Euler's method


class Work(NamedTuple):
    """The working memory of one step."""

    y: Array
    atol: Array  # for each entry of y
    trial: Array  # a y that is not yet accepted
    slopes: Array  # one row for each stage
    next_step: Array  # one number, which DOP853 hands on from one dt to the next


class Outcome(NamedTuple):
    """How a step went."""

    ending: int
    elapsed: float  # the time from its start to the y that was reached
    effort: int  # the steps that the integrator tried
    error: float  # of the finite differences, as a mean over the time


@strict_part
def slope(system: System, t: float, y: Array, out: Array, balanced: bool, rough: bool) -> float:
    """Write y' to `out`, and return the relative error of J.

    Unless `balanced`, m is 0. If `rough`, plain central differences stand in for adaptive ones.
    """
    f, jacobian, differences, scales, J = system
    d = len(scales)
    x = y[:d]
    field = out[:d]
    evaluate(f, t, x, field)
    error = 0.0
    if len(y) > d:
        error = write_jacobian(f, jacobian, differences, t, x, field, scales, rough, J)
        vary(d, J, y, out, balanced)
    return error


@strict_part
def write_jacobian(
    f: Any,
    jacobian: Any,
    differences: Differences | None,
    t: float,
    x: Array,
    field: Array,
    scales: Array,
    rough: bool,
    J: Array,
) -> float:
    """Fill J, and return its error. Numba compiles no differences if that argument is None."""
    if differences is None:
        evaluate(jacobian, t, x, J)
        return 0.0
    if rough:
        differentiate_roughly(f, t, x, scales, differences, J)
        return 0.0
    return differentiate(f, t, x, field, scales, differences, J)


@strict_kernel
def vary(d: int, J: Array, y: Array, out: Array, balanced: bool) -> None:
    """Fill in the slopes of Psi and ell. This overwrites J."""
    # With a constant size the compiler unrolls the loops.
    if d == 2:
        vary_small(2, J, y, out, balanced)
    elif d == 3:
        vary_small(3, J, y, out, balanced)
    elif d == 4:
        vary_small(4, J, y, out, balanced)
    else:
        vary_large(d, J, y, out, balanced)


@strict_part
def take_off_mean(d: int, J: Array, balanced: bool) -> float:
    """Subtract m from the diagonal of J, and return it."""
    if not balanced:
        return 0.0
    trace = 0.0
    for i in range(d):
        trace += J[i * d + i]
    mean = trace * (1 / d)
    for i in range(d):
        J[i * d + i] -= mean
    return mean


@strict_part
def vary_small(d: int, J: Array, y: Array, out: Array, balanced: bool) -> None:
    """Multiply J into Psi, entry by entry."""
    out[d + d * d] = take_off_mean(d, J, balanced)
    for i in range(d):
        for j in range(d):
            total = J[i * d] * y[d + j]
            for k in range(1, d):
                total += J[i * d + k] * y[d + k * d + j]
            out[d + i * d + j] = total


@strict_part
def vary_large(d: int, J: Array, y: Array, out: Array, balanced: bool) -> None:
    """Multiply J into Psi row by row, and skip its zeros, since most large fields are sparse."""
    out[d + d * d] = take_off_mean(d, J, balanced)
    for i in range(d):
        factors = J[i * d :]
        target = out[d + i * d :]
        for j in range(d):
            target[j] = 0.0
        for k in range(d):
            factor = factors[k]
            if factor != 0:
                source = y[d + k * d :]
                for j in range(d):
                    target[j] += factor * source[j]


@strict_kernel
def ending_at(y: Array, d: int) -> int:
    """Return FINISHED if the integration may go on from `y`, and otherwise how it ends."""
    for i in range(len(y)):
        if not abs(y[i]) < np.inf:
            return STALLED
    for i in range(d, len(y)):
        if abs(y[i]) > LARGEST_ENTRY:
            return OVERFLOWED
    if len(y) > d and abs(y[len(y) - 1]) > LARGEST_LOG:
        return OVERFLOWED
    return FINISHED
