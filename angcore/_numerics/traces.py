"""The trace spaces of an invariant splitting: their kinds, their coordinates and their orbits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import accumulate, combinations, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.types import Array
from ..bundles import Bundles, backward_bases, first_rows
from . import kernels

Kind = tuple[int, ...]
"""The bundle that each of the s vectors lies in. ``(0, 2, 2)`` is a line in W1, a plane in W3."""


class Choice(NamedTuple):
    """A bundle of `m` dimensions in which a kind leaves `k` open."""

    k: int
    m: int
    vectors: slice  # among the s of the trace space
    rows: slice  # among the d of the stacked bundles


@lru_cache(maxsize=1024)
def layout(dims: tuple[int, ...], kind: Kind) -> tuple[list[Choice], NDArray[np.int64]]:
    """Return a kind's open choices, and the range of rows that each of its vectors combines."""
    choices: list[Choice] = []
    spans: list[tuple[int, int]] = []
    for i, group in groupby(kind):
        k, m, first = len(list(group)), dims[i], sum(dims[:i])
        if k < m:
            choices.append(Choice(k, m, slice(len(spans), len(spans) + k), slice(first, first + m)))
            spans += [(first, first + m)] * k
        else:
            spans += [(row, row + 1) for row in range(first, first + m)]
    return choices, np.array(spans)


@dataclass(frozen=True, eq=False)
class Splitting:
    """Invariant bundles with the dynamics inside each, in the layout of `kernels.walk`."""

    dims: tuple[int, ...]
    rows: Array
    dynamics: Array

    def choices(self, kind: Kind) -> list[Choice]:
        """Return the bundles that `kind` takes only a part of."""
        return layout(self.dims, kind)[0]


@dataclass(frozen=True, eq=False)
class TraceSpace:
    """One trace space, given at the time `anchor`.

    For each choice it takes the first `k` rows of a frame, in that bundle's coordinates. If there
    is a `lens`, it acts on those rows.
    """

    splitting: Splitting
    kind: Kind
    frames: Sequence[Array] = ()
    anchor: int = 0
    lens: Array | None = None

    def follow(self, keep_path: bool = False) -> tuple[Array, Array, float]:
        """Return its orbit's angles, its path if wanted, and how independent its vectors stay."""
        (times, d, _), s = self.splitting.rows.shape, len(self.kind)
        (choices, spans), start = layout(self.splitting.dims, self.kind), np.zeros((s, d))
        for choice, frame in zip(choices, self.frames, strict=True):
            start[choice.vectors, choice.rows] = frame[: choice.k]
        start = start if self.lens is None else start @ self.lens
        sines, cosines = np.empty(times - 1), np.empty(times - 1)
        path = np.empty((times if keep_path else 0, d, s))
        work, sizes = np.zeros((5, s, d)), (kernels.size_of(d), kernels.size_of(s, range(1, 3)))
        independence = kernels.walk(
            self.splitting.rows, self.splitting.dynamics, spans, start, self.anchor,
            sines, cosines, path, work, *sizes,
        )  # fmt: skip
        return np.arctan2(sines, cosines, out=sines), path, independence

    def recentred(self) -> "TraceSpace":
        """Return the same space with full orthonormal frames, ready to be the centre of a chart."""
        frames = [np.linalg.qr(frame.T, mode="complete")[0].T for frame in self.frames]
        return replace(self, frames=frames)

    def moved(self, offsets: Array) -> "TraceSpace":
        """Return a centre's neighbour with the given ``sum(k * (m - k))`` chart coordinates."""
        frames = []
        for (k, m, _, _), frame in zip(self.splitting.choices(self.kind), self.frames, strict=True):
            tilt, offsets = offsets[: k * (m - k)].reshape(k, m - k), offsets[k * (m - k) :]
            frames.append(frame[:k] + tilt @ frame[k:])
        return replace(self, frames=frames)


def random_spaces(
    splitting: Splitting, kind: Kind, anchors: Sequence[int], rng: np.random.Generator
) -> list[TraceSpace]:
    """Draw one trace space of this kind at each anchor, uniformly as seen at that time."""
    stacks = [np.linalg.qr(rng.standard_normal((len(anchors), m, m)))[0].mT
              for _, m, _, _ in splitting.choices(kind)]  # fmt: skip
    return [
        TraceSpace(splitting, kind, [stack[i] for stack in stacks], anchor)
        for i, anchor in enumerate(anchors)
    ]


def balancing_lens(splitting: Splitting, kind: Kind) -> Array | None:
    """Return coordinates at the middle time in which all orbits of a bundle have one mean size.

    Polynomial growth, as in a Jordan block, lets a few directions swamp the others. An orbit that
    avoids them is a needle at every single time, but is wide in these coordinates. Returns None if
    no bundle that `kind` divides grows so unevenly, or if one does so beyond floating point.
    """
    _, M, d, _ = splitting.dynamics.shape
    lens, middle = np.eye(d), M // 2
    for _, m, _, block in splitting.choices(kind) if middle >= 32 else ():
        products = [np.eye(m)]
        for steps in (splitting.dynamics[0, middle:], splitting.dynamics[1, :middle][::-1]):
            pieces = steps[: len(steps) // 32 * 32, block, block].reshape(32, -1, m, m)
            with np.errstate(all="ignore"):
                pieces = pieces * np.exp(-np.linalg.slogdet(pieces)[1] / m)[..., None, None]
                chunks = reduce(lambda done, step: step @ done, pieces.swapaxes(0, 1))
                products += accumulate(chunks, lambda done, chunk: chunk @ done)
        if 1e3 < np.abs(products).max() < 1e14:
            lens[block, block] = np.linalg.inv(np.linalg.qr(np.vstack(products), mode="r")).T
    return None if np.array_equal(lens, np.eye(d)) else lens


def with_dynamics(bundles: Bundles, rows: Array, dims: tuple[int, ...]) -> Splitting:
    """Express each step, and its inverse, in the coordinates of each bundle."""
    M, b, d = len(rows) - 1, bundles.buffer, sum(dims)
    Q, R = bundles._sweep.Q[b : b + M + 1], bundles._sweep.R[b : b + M]
    dynamics = np.zeros((2, M if max(dims) > 1 else 0, d, d))
    for first, m in zip(first_rows(dims), dims, strict=True):
        for n in range(0, M if m > 1 else 0, 4096):  # in pieces, to keep the temporaries small
            steps, times, block = slice(n, n + 4096), slice(n, n + 4097), slice(first, first + m)
            C = rows[times, block] @ Q[times].mT
            step = (C[:-1] @ R[steps] @ C[1:].mT).mT
            dynamics[:, steps, block, block] = step, np.linalg.inv(step)
    return Splitting(dims, rows, dynamics)


def finest_splitting(bundles: Bundles) -> Splitting:
    """Split the bundles further wherever directions separate although their intervals overlap."""
    dims = bundles._sweep.splitting if bundles.method == "qr" else bundles.spectrum.dims
    same = dims == bundles.spectrum.dims
    return with_dynamics(
        bundles, bundles._rows if same else backward_bases(bundles._sweep, dims), dims
    )


def selections(dims: Sequence[int], s: int) -> Iterator[tuple[Kind, Kind]]:
    """Yield each choice of `s` of the `d` directions, with the kind that their span has."""
    owner = [i for i, m in enumerate(dims) for _ in range(m)]
    for chosen in combinations(range(len(owner)), s):
        yield chosen, tuple(owner[j] for j in chosen)


def single_directions(bundles: Bundles) -> Iterator[Splitting]:
    """Yield the backward pass's own vectors, as a splitting into lines.

    Each is an orbit even inside a merged bundle, and picks out a slow direction there, which no
    forward iteration can hold. If directions trade places, they are yielded untangled as well.
    """
    lines = (1,) * bundles._rows.shape[1]
    rows = backward_bases(bundles._sweep, lines)
    yield with_dynamics(bundles, rows, lines)
    if bundles._sweep.gaps.exchanged:
        yield with_dynamics(bundles, untangled(rows), lines)


def untangled(rows: Array) -> Array:
    """Swap the futures of two lines wherever they meet to rounding.

    When a fast and a slow direction trade places, the sweeps keep to "always fast" and "always
    slow", and these two touch at the change. Swapping there recovers the original directions.
    """
    meetings = []
    for i, j in combinations(range(rows.shape[1]), 2):
        u, v = rows[:, i], rows[:, j]
        distance = np.minimum(abs(u - v).max(axis=1), abs(u + v).max(axis=1))
        close = np.flatnonzero(distance < 1e-10)
        runs = np.split(close, np.flatnonzero(np.diff(close) > 1) + 1)
        meetings += [(run[distance[run].argmin()], i, j) for run in runs if run.size]
    result, order, done = np.empty_like(rows), np.arange(rows.shape[1]), 0
    for time, i, j in [*sorted(meetings), (len(rows), 0, 0)]:
        result[done:time] = rows[done:time, order]
        order, done = np.where(order == i, j, np.where(order == j, i, order)), time
    return result
