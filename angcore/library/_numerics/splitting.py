"""Invariant splittings: the bundles, together with the restriction of the system to each."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Array
from .gaps import Gaps
from .kernels import frames
from .qr import QRFactors, backward_iteration, bundle_slices

CHUNK = 4096  # the number of steps that are restricted at a time, which keeps temporaries small
COINCIDENCE_TOLERANCE = 1e-10  # two unit vectors this close are equal up to accumulated round-off
SEARCH_OPERATIONS = 8e9  # for all initial searches together, or for one final one; a few seconds


@dataclass(frozen=True, eq=False)
class Splitting:
    """Invariant bundles of the dimensions `dims`, ordered by decreasing growth rate.

    If a bundle of dimension m occupies the slice ``rows``, then ``bases[n, rows]`` is its
    orthonormal basis at time n. Up to a positive factor, ``transitions[0, n, rows, :m]`` maps
    coordinates in that basis to coordinates at time n + 1, and ``transitions[1, n, rows, :m]`` is
    its inverse. A one-dimensional bundle needs no transition matrices, and has zeros.
    """

    dims: tuple[int, ...]
    bases: Array  # shape (M + 1, k, d)
    transitions: Array  # shape (2, M, k, max(dims)), or empty if all bundles are lines
    standard: bool = False  # whether the basis is the standard basis of R^d at all times
    tolerance: float = 0.0  # a smaller variation of the mean angle is not worth a search
    operations: float = SEARCH_OPERATIONS  # what a search may cost; see `search.budget`

    @property
    def steps(self) -> int:
        """The number M of steps between the buffers."""
        return len(self.bases) - 1


def invariant_splitting(
    qr: QRFactors, dims: tuple[int, ...], buffer: int, bases: Array | None = None
) -> Splitting:
    """Return the splitting with the dimensions `dims`. Its `bases` are computed unless given."""
    if dims == (qr.Q.shape[2],):
        return whole_space(qr, buffer)
    if bases is None:
        bases = backward_iteration(qr, dims, buffer)
    return Splitting(dims, bases, transition_matrices(qr, dims, buffer, bases))


def whole_space(qr: QRFactors, buffer: int) -> Splitting:
    """Return R^d as a single bundle with the standard basis, which needs no backward iteration."""
    steps, d, _ = qr.R.shape
    M = steps - 2 * buffer
    transitions = np.empty((2, M, d, d))
    R = qr.R[buffer : buffer + M]
    frames.recombine(qr.Q[buffer:], R, transitions[0], np.empty((d, d)), frames.static_size(d, d))
    transitions[1] = inverses(transitions[0])
    return Splitting((d,), np.repeat([np.eye(d)], M + 1, axis=0), transitions, standard=True)


def transition_matrices(qr: QRFactors, dims: tuple[int, ...], buffer: int, bases: Array) -> Array:
    """Express each step and its inverse in the coordinates of each bundle."""
    if max(dims) == 1:
        return np.zeros((2, 0, len(dims), 1))
    M = len(bases) - 1
    Q = qr.Q[buffer : buffer + M + 1]
    R = qr.R[buffer : buffer + M]
    transitions = np.zeros((2, M, sum(dims), max(dims)))
    for rows, m in zip(bundle_slices(dims), dims, strict=True):
        if m == 1:
            continue
        for n in range(0, M, CHUNK):
            times = slice(n, n + CHUNK + 1)
            C = bases[times, rows] @ Q[times].mT  # the basis, in the coordinates of the QR frame
            forward = (C[:-1] @ R[n : n + CHUNK] @ C[1:].mT).mT
            transitions[:, n : n + CHUNK, rows, :m] = forward, inverses(forward)
    return transitions


def inverses(matrices: NDArray[Any]) -> Array:
    """Invert a stack of matrices."""
    if matrices.shape[1] != 2:
        return np.linalg.inv(matrices)
    # With LAPACK in place of Cramer's rule, a search in a plane takes 1.5 times as long.
    a, b, c, e = matrices.reshape(-1, 4).T
    return (np.array([e, -b, -c, a]) / (a * e - b * c)).T.reshape(-1, 2, 2)


def covariant_lines(qr: QRFactors, gaps: Gaps, finest: Splitting, buffer: int) -> list[Splitting]:
    """Return the covariant Lyapunov vectors as splittings into lines, where they add candidates.

    Inside a bundle of several dimensions, such a vector can follow a slowly growing solution, which
    an iteration from a single time loses to round-off. The search would miss these solutions. If
    directions are exchanged, a second splitting holds the lines after `reconnect`.
    """
    dims = (1,) * qr.Q.shape[1]
    # In a plane, the search finds the fast and the slow line from the two ends of the run.
    if finest.dims == dims or (finest.dims == (2,) and not gaps.exchanged):
        return []
    lines = [invariant_splitting(qr, dims, buffer)]
    if gaps.exchanged:
        lines.append(invariant_splitting(qr, dims, buffer, reconnect(lines[0].bases)))
    return lines


def reconnect(lines: Array) -> Array:
    """Swap the continuations of two lines at each time at which they coincide.

    When two solutions exchange their order of growth, round-off makes the computed vectors follow
    whichever is currently the faster and the slower. The two vectors coincide at the exchange, and
    swapping them there recovers the true solutions.
    """
    result = np.empty_like(lines)
    labels = np.arange(lines.shape[1])  # labels[i] is the row of the result that line i continues
    done = 0
    for time, i, j in sorted(coincidences(lines)):
        result[done:time, labels] = lines[done:time]
        labels[[i, j]] = labels[[j, i]]
        done = time
    result[done:, labels] = lines[done:]
    return result


def coincidences(lines: Array) -> Iterator[tuple[int, int, int]]:
    """Yield ``(time, i, j)`` for the closest approach in each period where two lines coincide."""
    for i, j in combinations(range(lines.shape[1]), 2):
        parallel = abs(lines[:, i] - lines[:, j]).max(axis=1)
        antiparallel = abs(lines[:, i] + lines[:, j]).max(axis=1)
        distance = np.minimum(parallel, antiparallel)
        close = np.flatnonzero(distance < COINCIDENCE_TOLERANCE)
        if close.size:
            for period in np.split(close, np.flatnonzero(np.diff(close) > 1) + 1):
                yield period[distance[period].argmin()], i, j
