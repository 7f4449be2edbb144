"""Two computations that the notebooks compare the core with. Neither is a method to recommend."""

from typing import Any

import numpy as np

from .._base.types import Array
from ..spectrum import dichotomy_spectrum
from . import show


def forward_means(A: Array, headings: Array) -> Array:
    """Iterate lines of the plane forward from these directions, and return their mean angles."""
    u, total = np.array([np.cos(headings), np.sin(headings)]), np.zeros(len(headings))
    for matrix in A:
        v = matrix @ u
        total += np.arctan2(abs(u[0] * v[1] - u[1] * v[0]), abs(u[0] * v[0] + u[1] * v[1]))
        u = v / np.sqrt(v[0] ** 2 + v[1] ** 2)
    return total / len(A)


def intervals_with_start(A: Any, window: int) -> Array:
    """Return the intervals of a QR sweep from the identity, with its first steps in the windows."""
    with show.doubts(expected=True):  # the core warns, rightly, that the frame has not converged
        return dichotomy_spectrum(A, buffer=0, window=window, frame="identity").intervals
