"""Two computations that the notebooks use for comparison. Neither is a recommended method."""

from typing import Any

import numpy as np

from .. import reference
from ..library._base.types import Array
from ..library.spectrum import dichotomy_spectrum
from . import show

MERGED = 1e-14  # lines at a smaller angle than this coincide up to round-off


def forward_means(A: Array, headings: Array) -> Array:
    """Return the mean angle per step of lines in the plane, under plain forward iteration.

    `headings` holds the polar angles of the initial lines. The core measures the angles.
    """
    u = np.array([np.cos(headings), np.sin(headings)])
    total = np.zeros(len(headings))
    for matrix in A:
        v = matrix @ u
        pairs = np.stack([u, v], axis=-1).reshape(2, -1)  # each line, followed by its image
        total += reference.angles(pairs.T[..., None])[::2]
        u = v / np.sqrt(v[0] ** 2 + v[1] ** 2)
        if abs(u[0] * u[1, 0] - u[1] * u[0, 0]).max() < MERGED:
            u = u[:, :1]  # all lines have converged to one, so iterate only that
    return total / len(A)


def intervals_with_start(A: Any, window: int) -> Array:
    """Return the library's spectral intervals under the conventions of the paper's step 1.

    The QR iteration starts from the identity, and its transient is not discarded. The library warns
    that the iteration has not converged, which is expected here.
    """
    with show.convergence_warnings(expected=True):
        return dichotomy_spectrum(A, buffer=0, window=window, frame="identity").intervals
