"""The mean angle as a function on the trace spaces of one kind, and coordinates on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array, Integers
from . import lanes, plane
from .splitting import Splitting
from .traces import Kind, Layout, TraceSpace, layout

# A lens (see `Landscape`) is worth having between these condition numbers, both empirical. Below,
# random starts do as well. Above, floating point cannot hold the directions that it would reveal.
UNEVEN = 1e3
HOPELESS = 1e14
LENS_SAMPLES = 64  # times at which the orbits' sizes are compared


class Points(NamedTuple):
    """Some trace spaces of one kind, each with a chart of its neighbours.

    The neighbour of point `i` with the coordinates `t` has the start
    ``starts[i] + t @ tangents[i]``.
    """

    heights: Array
    anchors: Integers
    starts: Array  # each of shape (s, width), like TraceSpace.start
    tangents: Array  # each of shape (freedom, s, width)

    def take(self, indices: Any) -> "Points":
        """Return some of the points."""
        return Points(*(field[indices] for field in self))

    def neighbours(self, coordinates: Array) -> Array:
        """Return the starts at coordinates of the shape ``(points, lanes, freedom)``."""
        count, freedom, s, width = self.tangents.shape
        offsets = coordinates @ self.tangents.reshape(count, freedom, s * width)
        return self.starts[:, None] + offsets.reshape(count, -1, s, width)


@dataclass(frozen=True, eq=False)
class Landscape:
    """The *height* of a trace space is ``weights @ angles``.

    A `lens` is a change of coordinates at the middle time (see `balancing_lens`). With one, every
    start is anchored there, and is multiplied by it first.
    """

    splitting: Splitting
    kind: Kind
    weights: Array
    lens: Array | None = None  # shape (s, width, width)

    @property
    def layout(self) -> Layout:
        """Where the vectors come from."""
        return layout(self.splitting.dims, self.kind)

    @cached_property
    def plane_stretch(self) -> int:
        """The steps between two rescalings if the loop for the plane applies, and else 0."""
        in_the_plane = self.splitting.standard and self.splitting.dims == (2,)
        if in_the_plane and self.weights.min() == self.weights.max():
            return plane.safe_stretch(self.splitting.steps)
        return 0

    def space(self, anchor: Any, start: Array) -> TraceSpace:
        """Return one trace space."""
        if self.lens is not None:
            anchor = len(self.weights) // 2
            start = np.einsum("ijk,ik->ij", self.lens, start)
        return TraceSpace(self.splitting, self.kind, start, int(anchor))

    def heights(self, anchors: Integers, starts: Array) -> Array:
        """Return the heights of blocks of starts, to 2e-8.

        `starts` has the shape ``(blocks, lanes, s, width)``. `anchors` broadcasts to the shape of
        the result, ``(blocks, lanes)``, and ascends within each block.
        """
        if self.lens is not None:
            anchors = np.array(len(self.weights) // 2)
            starts = np.einsum("ijk,blik->blij", self.lens, starts)
        anchors = anchors + np.zeros(starts.shape[:2], dtype=np.int64)
        if self.plane_stretch:
            totals = plane.total_angles(self.splitting.steps, self.plane_stretch, starts, anchors)
            return self.weights[0] * totals.reshape(anchors.shape)
        return np.array([self._block(*block) for block in zip(anchors, starts, strict=True)])

    def _block(self, anchors: Integers, starts: Array) -> Array:
        """Return the heights of one block."""
        starts = np.ascontiguousarray(starts.transpose(1, 2, 0))
        s, _, count = starts.shape
        rows, steps = self.splitting.rows, self.splitting.steps
        totals = np.zeros((2, count))
        d = rows.shape[2]
        for i, way in enumerate((1, -1)):
            bundles = (rows, steps[i], self.layout.spans)
            scratch = [np.zeros((*shape, count)) for shape in [(s, d), (s, d), (s, s), (4,)]]
            work = (starts.copy(), starts.copy(), *scratch)
            lanes.sum_angles(bundles, starts, anchors, way, self.weights, totals[i], work)
        heights = totals.sum(axis=0)
        heights[np.isnan(heights)] = -np.inf  # its vectors were dependent to rounding
        return heights

    def charted(self, heights: Array, anchors: Integers, starts: Array) -> Points:
        """Give each start an orthonormal chart, in which each vector tilts out of its choice."""
        starts = starts.copy()
        tangents = np.zeros((len(starts), self.layout.freedom, *starts.shape[1:]))
        done = 0
        for k, m, vectors, _ in self.layout.choices:
            frames = np.linalg.svd(starts[:, vectors, :m])[2]
            starts[:, vectors, :m] = frames[:, :k]
            for i in range(vectors.start, vectors.stop):
                tangents[:, done : done + m - k, i, :m] = frames[:, k:]
                done += m - k
        return Points(heights, anchors, starts, tangents)


def random_starts(splitting: Splitting, kind: Kind, count: int, rng: np.random.Generator) -> Array:
    """Draw the starts of trace spaces, uniformly as seen at their anchors."""
    starts = np.zeros((count, len(kind), max(splitting.dims)))
    starts[:, :, 0] = 1  # a vector of a whole bundle is its own row
    for k, m, vectors, _ in layout(splitting.dims, kind).choices:
        starts[:, vectors, :m] = rng.standard_normal((count, k, m))
    return starts


def balancing_lens(splitting: Splitting, kind: Kind) -> Array | None:
    """Return coordinates at the middle time in which all orbits of a bundle have one mean size.

    Polynomial growth lets a few directions swamp the others. Beside a Jordan block of size 4, a
    line that follows a rotation for 2000 steps must avoid the block to nine digits at any single
    time, so no random start finds it. In these coordinates it is as likely as any other line.

    Returns None if no bundle needs that. A plane never does: its one slow direction is the one
    that every start approaches backward in time.
    """
    width = max(splitting.dims)
    lens = np.tile(np.eye(width), (len(kind), 1, 1))
    needed = False
    for _, m, vectors, rows in layout(splitting.dims, kind).choices:
        if m == 2:
            continue
        forward, backward = splitting.steps[:, :, rows, :m]
        middle = len(forward) // 2
        solutions = np.vstack([*products(forward[middle:]), *products(backward[:middle][::-1])])
        if UNEVEN < abs(solutions).max() < HOPELESS:
            lens[vectors, :m, :m] = np.linalg.inv(np.linalg.qr(solutions, mode="r"))
            needed = True
    return lens if needed else None


def products(steps: Array) -> list[Array]:
    """Return the solution operator at some times, scaled to keep volume, until it is hopeless."""
    m = steps.shape[1]
    stride = max(1, 2 * len(steps) // LENS_SAMPLES)
    found = [np.eye(m)]
    for n in range(0, len(steps), stride):
        stretch = steps[n : n + stride]
        product = found[-1]
        with np.errstate(all="ignore"):
            scales = np.exp(np.linalg.slogdet(stretch)[1] / m)
            for step in stretch / scales[:, None, None]:
                product = step @ product
        found.append(product)
        if not abs(product).max() < HOPELESS:
            break
    return found
