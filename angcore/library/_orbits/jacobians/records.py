"""The state of the finite-difference algorithm at one point x.

`Coordinate` and `Entry` are never instantiated. They declare the fields of NumPy records, which
Numba and plain Python can both modify in place.
"""

from typing import Any, get_type_hints

import numpy as np

from .accuracy import Accuracy

# The stencils: central, one-sided away from zero, and one-sided towards zero. An entry of the
# Jacobian goes through them in this order, and never returns to an earlier one.
CENTRAL, OUTWARD, INWARD = range(3)
NO_STENCIL = -1


class Coordinate(Accuracy):
    """Record k describes row k of the Jacobian (the output f[k]) and column k (the input x[k]).

    Each record begins with a copy of the `Accuracy`. As an argument of its own, that would slow
    each call from Python.
    """

    rate: float  # the expected size of a derivative: 1 for a map, and 1 / |dt| for a flow

    # The row.
    largest_term: float  # T = max(|f[k]|, |J[k, j] x[j]|), which sets the round-off error of f[k]
    output_scale: float  # the same maximum, with each |x[j]| replaced by its scale

    # The column.
    magnitude: float  # |x[k]|
    scale: float  # the largest |x[k]| along the orbit, or 1 if that is zero
    first_step: float  # the step size with which the column starts
    stencil: int  # the stencil that is being evaluated
    step: float  # its nominal step size, or 0 when the column is finished
    h: float  # its actual, signed step


class Entry:
    """One entry of the Jacobian. The symbols are those of the error model in `stencils`."""

    # The latest estimate.
    slope: float  # a1
    second: float  # |a2|
    fourth: float  # |a4|
    remainder: float  # R = |a3| + |a4|

    # The best estimate so far.
    value: float
    error: float
    step: float  # its step size
    converged_on: int  # the stencil on which it converged, or NO_STENCIL; see also `origin`
    smooth_error: float  # its error if f is smooth
    noisy_error: float  # its error if f is noisy

    # The request for the next estimate.
    next_stencil: int
    next_step: float  # 0 when the entry is finished
    largest_step: float  # of those tried so far; `increased_step` never returns from a smaller one


def record_dtype(declaration: type) -> Any:
    """Return the NumPy record type whose fields a class declares or inherits."""
    return np.dtype((np.record, list(get_type_hints(declaration).items())))


COORDINATE = record_dtype(Coordinate)
ENTRY = record_dtype(Entry)


def new_coordinates(d: int, accuracy: Accuracy, rate: float) -> Any:
    """Return `d` records that hold the settings, and zeros in their other fields."""
    settings = (*accuracy, rate)
    zeros = (0,) * (len(COORDINATE) - len(settings))
    return np.array([settings + zeros] * d, COORDINATE)
