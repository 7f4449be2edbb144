"""The maximum of the mean angle over all trace spaces, with its error bar and its warnings."""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import NamedTuple

from .._base.threads import map_in_threads
from .._base.types import Array
from .._base.warning import warn
from .averages import average, averaging_weights
from .decomposition import Decomposition
from .search.budget import search_kinds
from .search.optimiser import Candidate
from .splitting import Splitting
from .traces import Kind, Orbit, TraceSpace, manifold_of, orbit_cost, selections

# A span of covariant Lyapunov vectors is ignored if the vectors are this close to linear dependence
# (see `traces.orthonormalise`), since round-off has then cost it six digits.
MIN_INDEPENDENCE = 1e-6
NEARLY_DEPENDENT = 1e-9  # vectors of less independence determine their span to under seven digits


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
    best = candidates[kind]
    # Another kind with a smaller mean but a wide error bar may have the true maximum.
    error = max(other.value - best.value + other.error for other in candidates.values())
    error, doubts = decomposition.assess_maximum(candidates, kind, error, series_of, dt)
    messages = [*dependence_warnings(best), *doubts]
    for message in messages:
        warn(message)
    return Maximum(candidates, best, error, messages)


def dependence_warnings(best: Candidate) -> Iterator[str]:
    """Yield a warning if the maximising subspace is spanned by nearly dependent vectors."""
    if not best.independence > NEARLY_DEPENDENT:
        yield (
            "The angular value may be corrupted by round-off, because the bundles that attain it "
            f"come within an angle of {best.independence:.0e} of each other. The coordinates may "
            "be badly scaled; if so, rescale them."
        )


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
        error = decomposition.error_bar(candidate, series)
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
