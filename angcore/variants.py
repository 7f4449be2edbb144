"""Finite-time estimates of all eight angular values (Section 2.2 of the paper)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._base import inputs
from ._base.limits import MAX_CANDIDATES, MAX_MEMORY, MAX_WORK
from ._base.tables import table
from ._base.types import Array
from ._numerics.search import in_threads
from ._numerics.traces import TraceSpace, finest_splitting, random_spaces, selections, with_dynamics
from .bundles import as_bundles
from .values import checked_dimension

COLUMNS = ("uniform lower", "lower", "upper", "uniform upper")


@dataclass(frozen=True, eq=False, repr=False)
class AngularVariants:
    """Eight estimates. Each array holds the uniform lower, lower, upper and uniform upper value.

    Attributes
    ----------
    outer, inner : ndarray, shape (4,)
        With the supremum over subspaces outside, and inside, the limit.
    window : int
        The length of the windows behind the uniform values.
    """

    outer: Array
    inner: Array
    window: int

    def __repr__(self) -> str:
        rows = [[name, *(f"{x:.3f}" for x in getattr(self, name))] for name in ("outer", "inner")]
        return table(f"Eight angular values (window {self.window})", ["", *COLUMNS], rows)


def angular_variants(
    A: Any,
    s: int = 1,
    *,
    buffer: int | None = None,
    window: int | None = None,
    samples: int = 1024,
    max_candidates: int = MAX_CANDIDATES,
    max_work: float = MAX_WORK,
    max_memory: float = MAX_MEMORY,
) -> AngularVariants:
    """Estimate the lower and upper, inner and outer, plain and uniform angular values.

    Finite data has no limits, so each gets a stand-in. The limits inferior and superior become
    extremes of the running mean over ``M / 8 <= n <= M``, at multiples of `window`. The uniform
    limits become extremes over all windows. An outer value must fix its subspace before time
    runs, so it sees only trace spaces drawn at time 0. An inner value may pick a new one for every
    length, so it also sees subspaces drawn at all later times.

    The suprema are over samples, with no polishing and no error bar. For the value that exists as
    a plain limit, `angular_value` is the sharper tool.

    Parameters
    ----------
    A, s, buffer, max_candidates, max_work, max_memory
        As for `angular_value`.
    window : int, optional
        By default ``M // 64``.
    samples : int
        How many subspaces to draw for the inner values. The outer values draw an eighth as many.
    """
    samples = inputs.integer("samples", samples, 8)
    s = checked_dimension(A, s, max_candidates, max_work, extra=samples)
    bundles = as_bundles(A, buffer, max_memory)
    times, d, _ = bundles._rows.shape
    M = times - 1
    window = max(1, M // 64) if window is None else inputs.integer("window", window, 1, M)
    lengths = np.arange(window, M + 1, window)
    lengths = lengths[lengths >= M / 8]

    def means(space: TraceSpace) -> Array:
        """Return the least window mean, the running means, and the largest window mean."""
        sums = np.concatenate([[0], np.cumsum(space.follow()[0])])
        windows = (sums[window:] - sums[:-window]) / window
        return np.array([windows.min(), *sums[lengths] / lengths, windows.max()])

    def four(means: Array) -> Array:
        running = means[..., 1:-1]
        return np.array([means[..., 0], running.min(-1), running.max(-1), means[..., -1]])

    rng, splitting = np.random.default_rng(0), finest_splitting(bundles)
    kinds = dict.fromkeys(kind for _, kind in selections(splitting.dims, s))
    early = []
    for kind in kinds:
        count = max(1, samples // 8 // len(kinds)) if splitting.choices(kind) else 1
        early += random_spaces(splitting, kind, [0] * count, rng)
    frames = bundles._sweep.Q[bundles.buffer :][:times]
    anchors = np.linspace(0, M, samples).astype(int).tolist()
    late = random_spaces(with_dynamics(bundles, frames, (d,)), (0,) * s, anchors, rng)

    results = np.array(in_threads(means, early + late))
    outer, inner = four(results[: len(early)]).max(axis=1), four(results.max(axis=0))
    return AngularVariants(outer, inner, window)
