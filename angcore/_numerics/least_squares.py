"""Step 2 as the paper states it: bundles from least-squares problems (Section 4.1).

The bounded solution of ``v[n+1] = A[n] v[n] / gamma + impulse`` splits the impulse into the parts
that grow faster and slower than `gamma`. Two such solves, with shifts on either side of a spectral
interval, project a vector onto its bundle. On finite data, "bounded" becomes "of least norm".
Each time needs solves of its own, so the cost is quadratic in the number of steps.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._base.types import Array
from ..spectrum import Spectrum

CHUNK = 64  # impulses solved for at once


def response(A: Array, gamma: float) -> Callable[[Array, int], Array]:
    """Factorise the equations for one shift, and return their solver.

    The solver takes one impulse for each step from `first` on, with shape ``(count, d)``. It
    returns each one's least-norm solution just before and just after it: ``(2, count, d)``.
    """
    steps, d, _ = A.shape
    blocks = sparse.bsr_array(
        (A / gamma, np.arange(steps), np.arange(steps + 1)), shape=(steps * d, (steps + 1) * d)
    )
    L = (sparse.eye_array(steps * d, (steps + 1) * d, k=d) - blocks).tocsc()
    normal_equations = splu((L @ L.T).tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)

    def solve(impulses: Array, first: int) -> Array:
        count = len(impulses)
        each = np.arange(count)
        right = np.zeros((count, steps, d))
        right[each, first + each] = impulses
        nearby = L[:, first * d : (first + count + 1) * d]
        solution = nearby.T @ normal_equations.solve(right.reshape(count, -1).T)
        solution = solution.reshape(count + 1, d, count)
        return np.stack([solution[each, :, each], solution[each + 1, :, each]])

    return solve


def least_squares_bases(A: Array, spectrum: Spectrum) -> Array:
    """Return orthonormal bases of all bundles, as the rows of an array ``(M + 1, d, d)``."""
    steps, d, _ = A.shape
    buffer, (low, high) = spectrum.buffer, spectrum.intervals.T
    shifts = [2 * high[0], *np.sqrt(low[:-1]) * np.sqrt(high[1:]), low[-1] / 2]
    solvers = [response(A, gamma) for gamma in shifts]
    random_vectors = np.random.default_rng(0).standard_normal((d, d))

    V = np.empty((steps - 2 * buffer + 1, d, d))
    for row, i in enumerate(np.repeat(range(len(spectrum.dims)), spectrum.dims)):
        for n in range(0, len(V), CHUNK):
            count, first = min(CHUNK, len(V) - n), buffer + n - 1
            before, _ = solvers[i + 1](np.tile(random_vectors[row], (count, 1)), first)
            faster_part = -np.einsum("nij,nj->ni", A[first : first + count] / shifts[i + 1], before)
            _, V[n : n + count, row] = solvers[i](faster_part, first)
    for block in np.split(V, np.cumsum(spectrum.dims)[:-1], axis=1):
        block[:] = np.linalg.qr(block.mT)[0].mT
    return V
