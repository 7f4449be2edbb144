"""The largest mean angle and the Lyapunov exponent over exactly the given steps."""

import numpy as np

from .._base.systems import System
from .._base.types import Array
from .decomposition import Decomposition
from .kernels import frames
from .maximum import MIN_INDEPENDENCE, all_candidates
from .search.budget import search_kinds
from .traces import Orbit


def finite_time_orbit(
    decomposition: Decomposition, s: int, weights: Array, max_work: float
) -> Orbit:
    """Return the orbit that maximises ``weights @ angles`` among all subspaces of dimension `s`.

    All of R^d is searched as a single bundle. A random subspace never stays near a
    bundle of intermediate growth rate, so the trace spaces are candidates as well.
    """
    searched = search_kinds(decomposition.finest, s, weights, max_work)
    candidates = [candidate for _, candidate in all_candidates(decomposition, searched)]
    if decomposition.whole is not decomposition.finest:
        candidates += search_kinds(decomposition.whole, s, weights, max_work).values()
    orbits = (candidate.space.orbit() for candidate in candidates)
    return max(
        orbits, key=lambda orbit: (orbit.independence > MIN_INDEPENDENCE, weights @ orbit.angles)
    )


def finite_time_exponent(system: System) -> float:
    """Return the finite-time Lyapunov exponent ``log(norm(A[N-1] @ ... @ A[0], 2)) / N``.

    Each column of the product is normalised separately, and the logarithm of its norm is stored. So
    no column overflows, and one that becomes relatively tiny can still dominate later.
    """
    columns = np.eye(system.d)  # stored as rows
    log_norms = np.zeros(system.d)
    for _, matrices in system.pieces():
        frames.iterate_vectors(matrices, columns, log_norms, np.empty(system.d))
    largest = log_norms.max()
    norm = np.linalg.svdvals(columns * np.exp(log_norms - largest)[:, None])[0]
    return float(largest + np.log(norm)) / system.steps
