"""The discrete QR method, and the backward iteration that gives the covariant Lyapunov vectors.

The forward iteration factorises the image of an orthonormal frame in each step, which makes the
system triangular. Since the vectors of a frame are stored as rows, the textbook's formula
``A[n] Q[n] = Q[n+1] R[n]`` appears transposed, and the factors R are lower triangular. The j-th
vector of the frame is called *direction* j.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from .._base import inputs
from .._base.limits import within_limit
from .._base.systems import System
from .._base.types import Array
from .kernels import frames
from .singular import SingularStep, check_matrices, explain_singular_step

WORKING_COPIES = 9  # the peak memory, in copies of the frames; it is reached during the search


@dataclass(frozen=True, eq=False)
class QRFactors:
    """The factors in ``Q[n] @ A[n].T = c[n] * R[n] @ Q[n+1]``, where ``c[n] > 0`` is a scale.

    If ``k < d``, one more direction is iterated to show whether a spectral gap follows the first k.
    It appears only in `rates`.
    """

    Q: Array  # shape (N + 1, k, d), with orthonormal rows
    R: Array  # shape (N, k, k), lower triangular
    rates: Array  # rates[j, n] = log(c[n] * R[n, j, j]), the growth rate of direction j in step n
    warnings: list[str]  # about ill-conditioned matrices
    noise: float  # the relative error of the matrices

    def bases(self, dims: Sequence[int], buffer: int) -> Array:
        """Return the stacked bases of the bundles at all times between the buffers."""
        return backward_iteration(self, dims, buffer)

    def time_index(self, n: int, M: int) -> int:
        """Check that the time `n` lies within the `M` steps, and return its index in `bases`."""
        return inputs.integer("n", n, 0, M)


def qr_iteration(system: System, k: int, max_memory: float, from_identity: bool) -> QRFactors:
    """Iterate the `k` fastest directions. If a step is singular, say which remedies work."""

    def succeeds(first: int, directions: int) -> bool:
        rest = replace(system, source=system.source[first:], steps=system.steps - first)
        try:
            factorise(rest, directions, max_memory, from_identity and directions == k)
        except SingularStep:
            return False
        return True

    try:
        return factorise(system, k, max_memory, from_identity)
    except SingularStep as error:
        raise ValueError(explain_singular_step(system, succeeds, *error.args)) from None


def factorise(system: System, k: int, max_memory: float, from_identity: bool) -> QRFactors:
    """Run the forward iteration. Raise `SingularStep` if a matrix annihilates a direction."""
    Q, R, growths = iterate(system, k, max_memory, np.eye(k, system.d) if from_identity else None)
    diagonal = np.ascontiguousarray(growths[:, :-1].T)
    scales = growths[:, -1]
    warnings = list(check_matrices(system, diagonal[:k], scales))
    diagonal *= scales
    return QRFactors(
        Q, R, np.log(diagonal, out=diagonal), warnings, system.precision + system.accuracy
    )


def iterate(
    system: System, k: int, max_memory: float, initial: Array | None
) -> tuple[Array, Array, Array]:
    """Iterate the `k` rows of an `initial` frame, by default a generic one, with no checks.

    Return Q and R as in `QRFactors`, and for each step the diagonal of R followed by the scale.
    """
    steps, d = system.steps, system.d
    iterated = min(k + 1, d)
    need = WORKING_COPIES * 8 * steps * k * (d + 1)
    what = f"bytes of memory for {steps:,} steps in dimension {d}"
    within_limit(
        what,
        need,
        "max_memory",
        max_memory,
        "Use fewer steps" + " or a small leading=" * system.accepts_leading,
    )

    work = np.zeros((4, iterated, d))
    work[:2] = generic_frames(iterated, d)
    if initial is not None:
        work[0, :k] = initial
    Q = np.empty((steps + 1, k, d))
    Q[0] = work[0, :k]
    R = np.empty((steps, k, k))
    growths = np.empty((steps, iterated + 1))
    for n, matrices in system.pieces():
        frames.forward(matrices, Q[n:], R[n:], growths[n:], work, frames.static_size(k, d))
    return Q, R, growths


@lru_cache(maxsize=4)  # a periodic system asks for the same frames in each of many periods
def generic_frames(k: int, d: int) -> Array:
    """Return two seeded random frames: the initial one, and spare vectors for singular steps.

    The paper starts from the identity. Its vectors can lie in invariant subspaces, and then never
    converge to the fastest directions.
    """
    gaussian = np.random.default_rng(0).standard_normal((2, d, k))
    return np.linalg.qr(gaussian)[0].mT


def bundle_slices(dims: Sequence[int]) -> list[slice]:
    """Return the rows that each bundle occupies when the bases are stacked."""
    return [slice(low, high) for low, high in pairwise(accumulate(dims, initial=0))]


def backward_iteration(qr: QRFactors, dims: Sequence[int], buffer: int) -> Array:
    """Return orthonormal bases of the invariant bundles of dimensions `dims`, stacked as rows.

    The first j rows of ``Q[n]`` span the j fastest directions. Backward in time, the slowest
    direction in that span dominates, so iterating with the inverses of R converges to it (Ginelli
    et al., Phys. Rev. Lett. 99, 130601). The result has the shape ``(M + 1, k, d)``.
    """
    times, k, d = qr.Q.shape
    bases = np.empty((times - 2 * buffer, k, d))
    firsts = np.repeat([rows.start for rows in bundle_slices(dims)], dims)
    work = np.array([np.eye(k), np.eye(k)])
    frames.backward(qr.Q[buffer:], qr.R[buffer:], firsts, bases, work, frames.static_size(k, d))
    return bases
