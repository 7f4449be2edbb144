"""The objective function of the search: the mean angle on the trace spaces of one kind.

These trace spaces form a manifold. It is a product of Grassmannians, each of the k-dimensional
subspaces of an m-dimensional bundle. As in `traces.TraceSpace`, a *point* is given by a reference
time and the coordinates of s basis vectors at that time, each in the basis of its own bundle. The
coordinates have the shape ``(s, width)``, where `width` is the largest dimension of a bundle, and
shorter rows are padded with zeros. A *block* is a set of points that are propagated together.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from ..._base.threads import stop_if_abandoned
from ..._base.types import Array, Integers
from ..kernels import lanes, plane
from ..splitting import Splitting
from ..traces import Kind, Manifold, TraceSpace, manifold_of

# A bundle is preconditioned if the largest entry of its solution operator lies between these
# empirical bounds. Below them, uniform sampling does as well. Above them, floating point cannot
# represent the slowly growing directions.
MIN_GROWTH = 10.0
MAX_GROWTH = 1e14
OPERATOR_SAMPLES = 512  # at most this many solution operators forward in time, and as many backward
# The largest ratio among the k largest scale factors of a preconditioner. The limit keeps k scaled
# vectors linearly independent.
MAX_ANISOTROPY = 1e6
SHORT_PIECE = 24  # steps; enough to rank the subspaces roughly


class Charts(NamedTuple):
    """Some points of the manifold, each with its objective value and a chart around it.

    The chart around point i maps a parameter vector t to ``centres[i] + t @ tangents[i]``.
    """

    values: Array  # shape (points,)
    times: Integers  # shape (points,)
    centres: Array  # shape (points, s, width)
    tangents: Array  # shape (points, dimension, s, width)

    def single(self, i: int) -> "Charts":
        """Return the chart around point `i` alone."""
        return Charts._make(field[[i]] for field in self)

    def coordinates(self, parameters: Array) -> Array:
        """Map `parameters` of shape ``(points, block size, dimension)`` to coordinates."""
        count, dimension, s, width = self.tangents.shape
        offsets = parameters @ self.tangents.reshape(count, dimension, s * width)
        return self.centres[:, None] + offsets.reshape(count, -1, s, width)


@dataclass(frozen=True, eq=False)
class Objective:
    """The function ``weights @ angles`` on the trace spaces of one kind.

    If there is a `preconditioner`, the coordinates of vector i are first multiplied by its matrix
    i, and the reference time is always the middle of the run.
    """

    splitting: Splitting
    kind: Kind
    weights: Array
    preconditioner: Array | None = None  # shape (s, width, width)

    @cached_property
    def manifold(self) -> Manifold:
        """The domain of the function."""
        return manifold_of(self.splitting.dims, self.kind)

    @cached_property
    def plane_interval(self) -> int:
        """The steps between rescalings in the fast kernel `plane`, or 0 if it does not apply."""
        in_the_plane = self.splitting.standard and self.splitting.dims == (2,)
        if in_the_plane and self.weights.min() == self.weights.max():
            return plane.rescaling_interval(self.splitting.transitions)
        return 0

    def piece(self, length: int) -> "Objective":
        """Return the function for the `length` steps in the middle of the run."""
        first = len(self.weights) // 2 - length // 2
        steps = slice(first, first + length)
        bases = self.splitting.bases[first : first + length + 1]
        splitting = replace(
            self.splitting, bases=bases, transitions=self.splitting.transitions[:, steps]
        )
        return Objective(splitting, self.kind, self.weights[steps])

    def space(self, time: int, coordinates: Array) -> TraceSpace:
        """Return the trace space that a point represents."""
        if self.preconditioner is not None:
            time = len(self.weights) // 2
            coordinates = np.einsum("ijk,ik->ij", self.preconditioner, coordinates)
        return TraceSpace(self.splitting, self.kind, coordinates, int(time))

    def evaluate(self, times: Integers, coordinates: Array) -> Array:
        """Return the objective values of blocks of points, to within about 2e-8.

        `coordinates` has the shape ``(blocks, block size, s, width)``. `times` broadcasts to the
        shape of the result, ``(blocks, block size)``, and must be sorted within each block.
        """
        if self.preconditioner is not None:
            times = np.array(len(self.weights) // 2)
            coordinates = np.einsum("ijk,blik->blij", self.preconditioner, coordinates)
        times = times + np.zeros(coordinates.shape[:2], dtype=np.int64)
        if self.plane_interval:
            transitions = self.splitting.transitions
            totals = plane.total_angles(transitions, self.plane_interval, coordinates, times)
            return self.weights[0] * totals.reshape(times.shape)
        return np.array(list(map(self._evaluate_block, times, coordinates)))

    def _evaluate_block(self, times: Integers, coordinates: Array) -> Array:
        """Sum the weighted angles of one block, forward and backward from the reference times."""
        stop_if_abandoned()
        initial = np.ascontiguousarray(coordinates.transpose(1, 2, 0))
        s, _, count = initial.shape
        d = self.splitting.bases.shape[2]
        totals = np.zeros((2, count))
        for i, direction in enumerate((1, -1)):
            bundles = (self.splitting.bases, self.splitting.transitions[i], self.manifold.spans)
            scratch = [np.zeros((*shape, count)) for shape in [(s, d), (s, d), (s, s), (3,)]]
            work = (initial.copy(), initial.copy(), *scratch)
            lanes.sum_angles(bundles, initial, times, direction, self.weights, totals[i], work)
        values = totals.sum(axis=0)
        values[np.isnan(values)] = -np.inf  # the vectors were numerically dependent
        return values

    def charts(self, values: Array, times: Integers, coordinates: Array) -> Charts:
        """Construct an orthonormal chart around each point.

        On a Grassmannian, each tangent vector moves one of the k basis vectors of the subspace
        towards one of the m - k basis vectors of its orthogonal complement.
        """
        centres = coordinates.copy()
        tangents = np.zeros((len(centres), self.manifold.dimension, *centres.shape[1:]))
        first = 0  # the index of the next tangent vector
        for k, m, vectors, _ in self.manifold.factors:
            frames = np.linalg.svd(centres[:, vectors, :m])[2]
            centres[:, vectors, :m] = frames[:, :k]
            for i in range(vectors.start, vectors.stop):
                tangents[:, first : first + m - k, i, :m] = frames[:, k:]
                first += m - k
        return Charts(values, times, centres, tangents)


def random_coordinates(
    splitting: Splitting, kind: Kind, count: int, rng: np.random.Generator
) -> Array:
    """Draw the coordinates of `count` trace spaces, uniformly distributed on each Grassmannian."""
    coordinates = np.zeros((count, len(kind), max(splitting.dims)))
    coordinates[:, :, 0] = 1  # a vector of a bundle that is taken whole has the single coordinate 1
    for k, m, vectors, _ in manifold_of(splitting.dims, kind).factors:
        coordinates[:, vectors, :m] = rng.standard_normal((count, k, m))
    return coordinates


def preconditioner(splitting: Splitting, kind: Kind, adjoint: bool) -> Array | None:
    """Return a change of coordinates at the middle time that compensates for polynomial growth.

    Under a shear, almost all subspaces approach a small family, and the maximiser may lie outside
    it. For example, along a Kepler orbit a plane moves periodically if it is tangent to the energy
    surface, or if it contains the direction of the flow. Over a time T, the condition must hold to
    within an angle of about 1 / T, so uniform sampling misses both families.

    Stack the solution operators of a bundle from the middle time to all other times, and let
    ``U S V.T`` be the SVD of the result. In the basis ``V inv(S)``, all unit vectors give solutions
    of the same mean square, so random subspaces avoid the growing directions. With `adjoint`, the
    same is done for the orthogonal complement, which evolves by the inverse transposes. That gives
    the basis ``V S``, in which random subspaces contain the directions of the shear.

    A line needs only ``V inv(S)``, and a hyperplane of the bundle only ``V S``. A line in a plane
    needs neither, since almost every line approaches the slow direction backward in time. The
    result is None if no bundle needs the requested basis.
    """
    width = max(splitting.dims)
    transforms = np.tile(np.eye(width), (len(kind), 1, 1))
    for k, m, vectors, rows in manifold_of(splitting.dims, kind).factors:
        if k == (1 if adjoint else m - 1):
            continue
        transitions = splitting.transitions[:, :, rows, :m]
        # Swapping the forward and the backward steps inverts each matrix.
        forward, backward = transitions[::-1].mT if adjoint else transitions
        solutions = solutions_from_middle(forward, backward)[1].reshape(-1, m)
        if MIN_GROWTH < abs(solutions).max() < MAX_GROWTH:
            _, growth, directions = np.linalg.svd(solutions, full_matrices=False)
            scales = growth if adjoint else 1 / growth
            scales = np.minimum(scales / np.sort(scales)[-k], MAX_ANISOTROPY)
            transforms[vectors, :m, :m] = directions.T * scales
    return None if (transforms == np.eye(width)).all() else transforms


def solutions_from_middle(forward: Array, backward: Array) -> tuple[Array, Array]:
    """Return some times, on a scale from -1 to 1, and the solution operators from 0 to them."""
    middle = len(forward) // 2
    stride = middle // OPERATOR_SAMPLES + 1
    with np.errstate(all="ignore"):  # an operator that overflows fails the test for `MAX_GROWTH`
        later = list(solution_operators(forward[middle:], stride))
        earlier = list(solution_operators(backward[:middle][::-1], stride))
    times = stride * np.r_[: len(later), : -len(earlier) : -1] / max(middle, 1)
    return times, np.array(later + earlier)


def solution_operators(matrices: Array, stride: int) -> Iterator[Array]:
    """Yield evenly spaced partial products, scaled to ``|det| = 1``, until one is too large."""
    m = matrices.shape[1]
    scaled = matrices / np.exp(np.linalg.slogdet(matrices)[1] / m)[:, None, None]
    operators = accumulate(scaled, lambda product, matrix: matrix.dot(product), initial=np.eye(m))
    for operator in islice(operators, 0, None, stride):
        yield operator
        if not abs(operator).max() < MAX_GROWTH:
            break
