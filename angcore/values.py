"""Step 3: the angular value, as the largest mean angle among the trace spaces (Section 4.1)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._base import inputs
from ._base.doubts import warn
from ._base.limits import MAX_CANDIDATES, MAX_MEMORY, MAX_WORK, within_limit
from ._base.tables import table, trace_label
from ._base.types import Array
from ._numerics.averages import average, bump, error_bar
from ._numerics.search import in_threads, search_all, step_cost
from ._numerics.traces import (
    Kind,
    Splitting,
    TraceSpace,
    finest_splitting,
    selections,
    single_directions,
)
from .bundles import Bundles, as_bundles
from .spectrum import Spectrum

INDEPENDENT = 1e-9  # closer to dependence than this, vectors fix their span to under 7 digits


@dataclass(frozen=True, eq=False, repr=False)
class AngularValue:
    """An angular value with the evidence for it.

    Attributes
    ----------
    value : float
        The largest mean angle a step, in radians.
    error : float
        About a 95 % half-width for the long-time limit.
    subspaces : ndarray, shape (M + 1, d, s)
        Orthonormal bases of the orbit that attains the value: ``A[buffer + n]`` maps subspace
        `n` onto subspace ``n + 1``.
    angles : ndarray, shape (M,)
        The angles between successive subspaces; ``weights @ angles`` is the value.
    candidates : dict
        The value of each kind of trace space. A key lists the bundle that each of the `s` vectors
        lies in, counted from 0: ``(0, 1, 1)`` is a line in the first and a plane in the second.
    splitting : tuple of int
        The dimensions of those bundles. They are ``spectrum.dims`` unless directions separate
        although their intervals overlap.
    spectrum : Spectrum
        The dichotomy spectrum.
    weighted : bool
        Whether the means are weighted Birkhoff averages.
    warnings : tuple of str
        The doubts that were issued as `ConvergenceWarning`.
    """

    value: float
    error: float
    subspaces: Array
    angles: Array
    candidates: dict[Kind, float]
    splitting: tuple[int, ...]
    spectrum: Spectrum
    weighted: bool
    warnings: tuple[str, ...]

    @property
    def buffer(self) -> int:
        """The steps dropped at each end."""
        return self.spectrum.buffer

    @property
    def weights(self) -> Array:
        """The weight of each angle in the value."""
        M = len(self.angles)
        return bump(M).copy() if self.weighted else np.full(M, 1 / M)

    def _ranked(self) -> list[tuple[Kind, float]]:
        """List the candidates from the best down, with ties in a fixed order."""
        return sorted(self.candidates.items(), key=lambda item: (-round(item[1], 4), item[0]))

    def __repr__(self) -> str:
        title = (
            f"Angular value {self.value:.4f} +- {math.ceil(self.error * 1e4) / 1e4:.4f} "
            f"(s = {self.subspaces.shape[2]}, M = {len(self.angles)}, buffer {self.buffer}"
            f"{', weighted' * self.weighted})"
        )
        rows = [
            [trace_label(kind, self.splitting), f"{value:.4f}"] for kind, value in self._ranked()
        ]
        return table(title, ["trace space", "mean angle"], rows)


def angular_value(
    A: Any,
    s: int = 1,
    *,
    buffer: int | None = None,
    weighted: bool = False,
    max_candidates: int = MAX_CANDIDATES,
    max_work: float = MAX_WORK,
    max_memory: float = MAX_MEMORY,
) -> AngularValue:
    """Compute the largest average rotation that ``u[n+1] = A[n] @ u[n]`` gives an `s`-space.

    This estimates the outer angular value of Beyn and Hüls. By their reduction theorem it is
    enough to try the trace spaces, which take their basis from the spectral bundles. Where a
    bundle leaves a choice, a seeded global search makes it. That search gives a lower bound, which
    is sharp in few dimensions and may fall short on a rough landscape in many.

    Parameters
    ----------
    A : array_like of shape (N, d, d), Linearization or Bundles
        The system, or the result of `spectral_bundles`.
    s : int
        The dimension of the subspaces, from 1 to ``d``.
    buffer : int, optional
        As for `dichotomy_spectrum`.
    weighted : bool
        Use weighted Birkhoff averages. They converge much faster for periodic and quasiperiodic
        angles, and a little slower for chaotic or random ones.
    max_candidates, max_work, max_memory
        Refuse at once if ``d choose s``, the floating-point operations needed to follow and
        search the trace spaces, or the bytes of memory would exceed these.
    """
    s = checked_dimension(A, s, max_candidates, max_work)
    bundles = as_bundles(A, buffer, max_memory)
    splitting = finest_splitting(bundles)

    best = best_of_each_kind(bundles, splitting, s, weighted, max_work)
    kind, winner = max(best.items(), key=lambda item: item[1].value)
    angles, subspaces, _ = winner.space.follow(keep_path=True)
    # A runner-up with a wide error bar may hold the true maximum.
    error = max(trial.value - winner.value + trial.error for trial in best.values())

    doubts = list(doubts_about(winner, kind, bundles))
    for doubt in doubts:
        warn(doubt)
    return AngularValue(
        value=winner.value,
        error=error,
        subspaces=subspaces,
        angles=angles,
        candidates={kind: best[kind].value for kind in sorted(best)},
        splitting=splitting.dims,
        spectrum=bundles.spectrum,
        weighted=bool(weighted),
        warnings=(*bundles.spectrum.warnings, *doubts),
    )


def checked_dimension(
    A: Any, s: int, max_candidates: float, max_work: float, extra: int = 0
) -> int:
    """Check `s`, and refuse a hopeless job before any entry of `A` is read."""
    steps, d, _ = (A._sweep.R if isinstance(A, Bundles) else inputs.system_view(A)).shape
    s = inputs.integer(f"s, a dimension in R^{d},", s, 1, d)
    count, remedy = math.comb(d, s), "Use a smaller s"
    what = f"trace spaces ({d} choose {s})"
    within_limit(what, count, "max_candidates", max_candidates, remedy)
    what = f"operations to follow {count + extra:,} trace spaces for {steps:,} steps"
    work = (count + extra) * steps * step_cost(d, s)
    within_limit(what, work, "max_work", max_work, f"{remedy} or fewer steps")
    return s


@dataclass(frozen=True)
class Trial:
    """A trace space with its mean angle. Its path is not kept, since there may be thousands."""

    space: TraceSpace
    value: float
    error: float
    independence: float


def best_of_each_kind(
    bundles: Bundles, splitting: Splitting, s: int, weighted: bool, max_work: float
) -> dict[Kind, Trial]:
    """Return the best trace space of each kind."""

    def trial(space: TraceSpace, spread: float = 0.0) -> Trial:
        angles, _, independence = space.follow()
        value = float(average(angles, weighted))
        return Trial(space, value, error_bar(angles, weighted, spread), independence)

    kind_of = dict(selections(splitting.dims, s))
    kinds = list(dict.fromkeys(kind_of.values()))
    fixed = [TraceSpace(splitting, kind) for kind in kinds if not splitting.choices(kind)]
    best = {tried.space.kind: tried for tried in in_threads(trial, fixed)}

    searched = search_all(
        splitting, [kind for kind in kinds if kind not in best], weighted, max_work
    )
    spreads = {found.space.kind: found.spread for found in searched}
    best |= {found.space.kind: trial(found.space, found.spread) for found in searched}

    for lines in single_directions(bundles) if searched and bundles.method == "qr" else ():
        spans = [TraceSpace(lines, chosen) for chosen in kind_of if kind_of[chosen] in spreads]
        for tried in in_threads(lambda span: trial(span, spreads[kind_of[span.kind]]), spans):
            kind = kind_of[tried.space.kind]
            if tried.independence > 1e3 * INDEPENDENT and tried.value > best[kind].value:
                best[kind] = tried
    return best


def doubts_about(winner: Trial, kind: Kind, bundles: Bundles) -> Iterator[str]:
    """Yield the reasons, beyond those of the spectrum, not to trust the winner."""
    gaps, M = bundles._sweep.gaps, len(bundles._rows) - 1
    if not winner.independence > INDEPENDENT:
        yield (
            f"The bundles that attain the value come within {winner.independence:.0e} of each "
            "other, so rounding spoils their span there. Use better-scaled coordinates."
        )
    if gaps.exchanged and len(winner.space.kind) < sum(bundles.spectrum.dims):
        j = gaps.exchanged[0]
        yield (
            f"Directions {j + 1} and {j + 2} trade places. Rounding hides some orbits around the "
            "change, so the value may be too low. Analyse each regime on its own."
        )
    # An unresolved gap matters if the angles drift by more than a half turn in all can explain.
    dims = bundles._sweep.splitting
    divided = [0 < kind.count(i) < m for i, m in enumerate(dims) for _ in range(m)]
    slow = {j: steps for j, steps in gaps.unresolved.items() if divided[j]}
    if slow and winner.error > 5 * np.pi / M:
        j = max(slow, key=slow.__getitem__)
        yield (
            f"The data is too short to tell whether directions {j + 1} and {j + 2} have a gap: "
            "they part slowly, and the angles drift with them, so the value may be a transient. "
            f"About {slow[j]} steps would do."
        )
