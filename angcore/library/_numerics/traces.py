"""Trace spaces (Definition 3.2 of the paper): their kinds, their coordinates and their orbits.

A trace space is a direct sum of subspaces of the bundles. Its *kind* lists the bundle that contains
each of its s basis vectors, counted from 0: ``(0, 2, 2)`` is a line in W1 plus a plane in W3.

The trace spaces of one kind form a product of Grassmannians, with one factor for each bundle of
which the kind takes a proper subspace. If there is no such bundle, the kind has only one trace
space. Otherwise a trace space is specified by its coordinates at one time, the *reference time*,
from which it is propagated forward and backward.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Integers
from .kernels import frames, lanes
from .splitting import Splitting

Kind = tuple[int, ...]

TIMES_PER_BLOCK = 2048  # processed together by `lanes`; few enough to fit in the processor's cache
REORTHOGONALISE_BELOW = 0.03  # the distance of a unit vector from the span of the preceding ones


class Grassmannian(NamedTuple):
    """The subspaces of dimension k in a bundle of dimension ``m > k``."""

    k: int
    m: int
    vectors: slice  # the k vectors, among the s basis vectors of the trace space
    rows: slice  # the m rows of the bundle in `Splitting.bases`


class Manifold(NamedTuple):
    """The set of all trace spaces of one kind."""

    factors: list[Grassmannian]
    spans: Integers  # basis vector i is a combination of the rows spans[i, 0]:spans[i, 1]
    dimension: int


@lru_cache(maxsize=1024)  # the cache saves a tenth of the time of a short run
def manifold_of(dims: tuple[int, ...], kind: Kind) -> Manifold:
    """Describe the trace spaces of one kind in a splitting with the dimensions `dims`."""
    factors = []
    spans: list[tuple[int, int]] = []
    for bundle, members in groupby(kind):
        k = len(list(members))
        m = dims[bundle]
        low = sum(dims[:bundle])
        if k < m:
            vectors = slice(len(spans), len(spans) + k)
            factors.append(Grassmannian(k, m, vectors, slice(low, low + m)))
            spans += [(low, low + m)] * k
        else:
            spans += [(row, row + 1) for row in range(low, low + m)]
    return Manifold(factors, np.array(spans), sum(k * (m - k) for k, m, _, _ in factors))


def selections(dims: tuple[int, ...], s: int) -> Iterator[tuple[Kind, Kind]]:
    """Yield each selection of `s` directions, together with the kind of their span."""
    bundle_of = np.repeat(range(len(dims)), dims).tolist()
    for selection in combinations(range(len(bundle_of)), s):
        yield selection, tuple(bundle_of[j] for j in selection)


def kinds_of(dims: tuple[int, ...], s: int) -> list[Kind]:
    """List the kinds of trace space of dimension `s`."""
    return sorted({kind for _, kind in selections(dims, s)})


class Orbit(NamedTuple):
    """A subspace at all times, and the largest principal angle between successive subspaces."""

    subspaces: Array  # orthonormal bases, of shape (M + 1, d, s)
    angles: Array  # shape (M,)
    independence: float  # see `orthonormalise`; the bases have an error of EPS / independence


class TraceSpace(NamedTuple):
    """A trace space, given by its coordinates in the bases of the bundles at a reference time."""

    splitting: Splitting
    kind: Kind
    coordinates: Array = np.empty(0)  # shape (s, max(dims)); not needed if the kind has one space
    time: int = 0

    def spanning_vectors(self) -> Array:
        """Return unit vectors that span the trace space at all times, of shape (M + 1, s, d)."""
        factors, spans, _ = manifold_of(self.splitting.dims, self.kind)
        path = self.splitting.bases.take(spans[:, 0], axis=1)
        n = self.time
        for _, m, vectors, rows in factors:
            forward, backward = self.splitting.transitions[:, :, rows, :m]
            bases = self.splitting.bases[:, rows]
            X = self.coordinates[vectors, :m]
            path[n:, vectors] = propagate(X, forward[n:], bases[n:])
            path[n::-1, vectors] = propagate(X, backward[:n][::-1], bases[n::-1])
        return path

    def orbit(self) -> Orbit:
        """Return the orbit of the trace space, with every angle to full precision."""
        path = self.spanning_vectors()
        angles = np.empty(len(path) - 1)
        if len(self.kind) == 1:
            cosines = np.empty_like(angles)
            frames.line_sines_and_cosines(path.reshape(len(path), -1), angles, cosines)
            return Orbit(path.mT, np.arctan2(angles, cosines, out=angles), 1.0)
        independence = 1.0
        for n in range(0, len(angles), TIMES_PER_BLOCK):
            times = slice(n, n + TIMES_PER_BLOCK + 1)
            Y = path[times].transpose(1, 2, 0).copy()
            independence = min(independence, orthonormalise(Y))
            path[times] = Y.transpose(2, 0, 1)
            angles[n : n + TIMES_PER_BLOCK] = successive_angles(Y)
        return Orbit(path.mT, angles, independence)


def propagate(X: Array, transitions: Array, bases: Array) -> Array:
    """Propagate the subspace with the coordinates `X` within one bundle, and return its bases."""
    k, m = X.shape
    path = np.zeros((len(bases), k, bases.shape[2]))
    transitions, bases = np.ascontiguousarray(transitions), np.ascontiguousarray(bases)
    frames.propagate_in_bundle(transitions, bases, X.copy(), path, np.empty((2, m)))
    return path


def orthonormalise(Y: Array) -> float:
    """Orthonormalise each set of unit vectors ``Y[:, :, n]`` in place.

    Return their *independence*: the least distance of a vector from the span of the preceding ones.
    """
    s, _, count = Y.shape
    reciprocals = np.empty(count)
    independence = 1.0
    for i in range(1, s):
        lanes.extend_basis(Y, i, reciprocals)
        distance = 1 / reciprocals.max()
        if distance < REORTHOGONALISE_BELOW:
            lanes.extend_basis(Y, i, reciprocals)
        independence = min(independence, distance)
    return independence


def successive_angles(Y: Array) -> Array:
    """Return the largest principal angle between the bases ``Y[..., n]`` and ``Y[..., n + 1]``."""
    s, _, times = Y.shape
    sines, cosines = np.empty((2, 3, times - 1))
    overlap = np.empty((s, s, times - 1))
    lanes.sines_and_cosines(Y[..., :-1].copy(), Y[..., 1:].copy(), overlap, sines, cosines)
    return np.arctan2(sines[lanes.LARGEST], cosines[lanes.SMALLEST])


def angle_cost(d: int, s: int) -> int:
    """Estimate the operations for one angle between `s`-dimensional subspaces; empirical."""
    return 100 + 10 * d * s**2


def orbit_cost(splitting: Splitting, kind: Kind) -> int:
    """Estimate the operations for the orbit of one trace space."""
    times, _, d = splitting.bases.shape
    factors = manifold_of(splitting.dims, kind).factors
    propagation = sum(2 * k * m * (m + d) for k, m, _, _ in factors)
    return times * (angle_cost(d, len(kind)) + propagation)
