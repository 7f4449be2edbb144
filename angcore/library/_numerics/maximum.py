"""The maximum of the mean angle over all trace spaces, with its error bar and its warnings."""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import NamedTuple

from .._base.threads import map_in_threads
from .._base.types import Array
from .._base.warning import warn
from .averages import average, averaging_weights, error_bar
from .diagnostics import assess
from .periods import PeriodicDecomposition
from .search.budget import search_kinds
from .search.optimiser import Candidate
from .splitting import Decomposition, Splitting
from .traces import Kind, Orbit, TraceSpace, manifold_of, orbit_cost, selections

# A span of covariant Lyapunov vectors is ignored if the vectors are this close to linear dependence
# (see `traces.orthonormalise`), since round-off has then cost it six digits.
MIN_INDEPENDENCE = 1e-6


class Maximum(NamedTuple):
    """The result of step 3."""

    candidates: dict[Kind, Candidate]  # the best of each kind
    best: Candidate  # the best of all
    error: float
    warnings: list[str]


def maximise_mean(
    decomposition: Decomposition,
    s: int,
    max_work: float,
    search: Callable[[Splitting, int, Array, float], dict[Kind, Candidate]] = search_kinds,
    series_of: Callable[[Orbit], Array] = attrgetter("angles"),
    dt: float = 1.0,
) -> Maximum:
    """Find the trace space of dimension `s` with the largest mean angle, and issue its warnings.

    To maximise the mean of another quantity, pass `series_of`, which computes it along an orbit,
    and a `search` that maximises it. The warnings divide the values that they quote by the time
    step `dt`, to give them per unit time.
    """
    weights = averaging_weights(decomposition.finest.steps, decomposition.weighted)
    searched = search(decomposition.finest, s, weights, max_work)
    candidates = select_candidates(decomposition, searched, max, series_of)
    kind = max(candidates, key=lambda kind: candidates[kind].value)
    error, messages = assess(candidates, kind, decomposition, series_of, dt)
    for message in messages:
        warn(message)
    return Maximum(candidates, candidates[kind], error, messages)


def all_candidates(
    decomposition: Decomposition, searched: dict[Kind, Candidate]
) -> Iterator[tuple[Kind, Candidate]]:
    """Yield the results of the search, and then the spans of s covariant Lyapunov vectors.

    The search can miss these spans; see `splitting.covariant_lines`. Each span inherits the
    `spread` and the `samples` from the search of its kind.
    """
    dims = decomposition.finest.dims
    s = len(next(iter(searched)))
    yield from searched.items()
    for lines in decomposition.lines:
        for selection, kind in selections(dims, s):
            if manifold_of(dims, kind).dimension:  # the kind has more than one trace space
                yield kind, searched[kind]._replace(space=TraceSpace(lines, selection))


def select_candidates(
    decomposition: Decomposition,
    searched: dict[Kind, Candidate],
    select: Callable[..., Candidate],
    series_of: Callable[[Orbit], Array] = attrgetter("angles"),
) -> dict[Kind, Candidate]:
    """Evaluate all candidates to full precision, and `select` (max or min) one of each kind."""

    def evaluate(candidate: Candidate) -> Candidate:
        orbit = candidate.space.orbit()
        series = series_of(orbit)
        value = float(average(series, decomposition.weighted))
        if isinstance(decomposition, PeriodicDecomposition):
            error = decomposition.error_bar(candidate, series)
        else:
            error = error_bar(series, decomposition.weighted, candidate.spread)
        return candidate._replace(value=value, error=error, independence=orbit.independence)

    kinds, candidates = zip(*all_candidates(decomposition, searched), strict=True)
    evaluated = map_in_threads(evaluate, candidates, orbit_cost(decomposition.finest, kinds[0]))
    selected: dict[Kind, Candidate] = {}
    for kind, candidate in zip(kinds, evaluated, strict=True):
        if kind not in selected:
            selected[kind] = candidate
        elif candidate.independence > MIN_INDEPENDENCE:
            selected[kind] = select(selected[kind], candidate, key=attrgetter("value"))
    return selected
