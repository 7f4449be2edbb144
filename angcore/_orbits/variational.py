"""The variational equation of a flow, and what every method that solves it shares.

The methods see one flat vector y: the state x, a matrix Psi, and a number ell. With J the Jacobian
of the field g, and m the mean of its diagonal,

    x' = g(t, x),    Psi' = (J - m I) Psi,    ell' = m.

Each step starts from Psi = I and ell = 0, and its Jacobian is exp(ell) Psi. So ell takes the mean
growth, and Psi keeps the determinant 1. Then an absolute tolerance cannot swallow a decaying
Jacobian, and the determinant checks the integration. A y of length d holds the state alone.
"""

from typing import NamedTuple

import numpy as np

from .._base.types import EPS, Array
from .calls import evaluate
from .differences import differentiate
from .loops import kernel, part
from .problem import System

MOST_STEPS = 100_000  # of an integrator within one dt, as in Hairer's DOP853
LEAST_STEP = 10 * EPS  # relative to the time gone by, as in SciPy
LARGEST_ENTRY = 1e100  # of Psi: far beyond any use, and still safe to square

# How a step ends.
FINISHED = 0
STALLED = 1  # the integrator's steps became too short to advance the time
EXHAUSTED = 2  # it took too many of them
OVERFLOWED = 3  # Psi outgrew LARGEST_ENTRY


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


class Outcome(NamedTuple):
    """How a step went."""

    ending: int
    elapsed: float  # the time from its start to the y that was reached
    effort: int  # the steps that the integrator tried
    error: float  # of the finite differences, as a mean over the time


@part
def slope(system: System, t: float, y: Array, out: Array, balanced: bool) -> float:
    """Write y' to `out`, and return the relative error of J. Unless `balanced`, m is 0."""
    d = len(system.scales)
    x = y[:d]
    field = out[:d]
    evaluate(system.f, t, x, field)
    if len(y) == d:
        return 0.0
    J = system.matrix
    error = 0.0
    if system.has_jacobian:
        evaluate(system.jacobian, t, x, J)
    else:
        error = differentiate(system.f, t, x, field, system.scales, system.differences, J)
    vary(d, J, y, out, balanced)
    return error


@kernel
def vary(d: int, J: Array, y: Array, out: Array, balanced: bool) -> None:
    """Fill in the slopes of Psi and ell. This overwrites J."""
    mean = 0.0
    if balanced:
        for i in range(d):
            mean += J[i * d + i]
        mean /= d
        for i in range(d):
            J[i * d + i] -= mean
    out[len(out) - 1] = mean
    # With a constant size the compiler unrolls the product.
    if d == 2:
        small_product(2, J, y, out)
    elif d == 3:
        small_product(3, J, y, out)
    elif d == 4:
        small_product(4, J, y, out)
    else:
        large_product(d, J, y, out)


@part
def small_product(d: int, J: Array, y: Array, out: Array) -> None:
    """Multiply J into Psi, entry by entry."""
    for i in range(d):
        for j in range(d):
            total = 0.0
            for k in range(d):
                total += J[i * d + k] * y[d + k * d + j]
            out[d + i * d + j] = total


@part
def large_product(d: int, J: Array, y: Array, out: Array) -> None:
    """Multiply J into Psi row by row, and skip its zeros, since most large fields are sparse."""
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


@kernel
def ending_at(y: Array, d: int) -> int:
    """Return FINISHED if the integration may go on from `y`, and otherwise how it ends."""
    for i in range(len(y)):
        if not abs(y[i]) < np.inf:
            return STALLED
    for i in range(d, len(y)):
        if abs(y[i]) > LARGEST_ENTRY:
            return OVERFLOWED
    return FINISHED
