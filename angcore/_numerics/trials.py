"""The best trace space of each kind: sharing the search's effort, and measuring what it finds."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from .._base.limits import within_limit
from .._base.types import Array
from .averages import average, error_bar
from .landscape import Landscape, balancing_lens
from .search import FEW, Found, search
from .splitting import Decomposition, Splitting
from .traces import Kind, Orbit, TraceSpace, cost, kinds_of, layout, selections

P = TypeVar("P")
T = TypeVar("T")

# Effort is counted in heights. These are empirical.
LEAST_EFFORT = 128
ZOOM_EFFORT = (1024, 2048)  # one height for each step, since the ripples are as many, within these
CLIMB_EFFORT = 4096
EFFORT_A_FREEDOM = 80  # what a finalist gets however long the data is
BUDGET = 8e9  # operations that all kinds share: a few seconds
FINALISTS = 3

WORTH_A_THREAD = 2e6  # operations
MOST_THREADS = 4  # beyond that, memory is the bottleneck
WELL_APART = 1e-6  # single lines that come closer to dependence do not count as a trace space


@dataclass(frozen=True)
class Trial:
    """A trace space with its exact mean. Its orbit is not kept, since there may be thousands."""

    found: Found
    value: float
    error: float
    independence: float


def in_threads(function: Callable[[P], T], jobs: Sequence[P], operations: float) -> list[T]:
    """Map over independent jobs, in threads if each takes long. The kernels release the GIL."""
    if len(jobs) < 2 or operations < WORTH_A_THREAD:
        return [function(job) for job in jobs]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as pool:
        return list(pool.map(function, jobs))


def search_kinds(
    splitting: Splitting, s: int, weights: Array, max_work: float
) -> dict[Kind, Found]:
    """Return the trace space of each kind with the largest ``weights @ angles``.

    If the kinds that leave a choice are too many or too costly for the budget, each gets a share of
    it, and the best few are searched again in earnest.
    """
    found = {kind: Found(TraceSpace(splitting, kind)) for kind in kinds_of(splitting.dims, s)}
    costs = {kind: cost(splitting, kind) for kind in found if layout(splitting.dims, kind).freedom}
    if not costs:
        return found
    first = {}
    earnest = {}
    for kind in costs:
        freedom = layout(splitting.dims, kind).freedom
        full = CLIMB_EFFORT
        if freedom <= FEW:
            full = int(np.clip(len(weights), *ZOOM_EFFORT))
        affordable = int(BUDGET / costs[kind])
        first[kind] = max(LEAST_EFFORT, min(full, affordable // len(costs)))
        earnest[kind] = max(LEAST_EFFORT, min(full, affordable), EFFORT_A_FREEDOM * freedom)
    if len(costs) <= FINALISTS:
        first = earnest
    again = [kind for kind in costs if earnest[kind] > first[kind]]

    work = sum(first[kind] * costs[kind] for kind in costs)
    work += sum(sorted(earnest[kind] * costs[kind] for kind in again)[-FINALISTS:])
    what = f"operations to search inside the bundles (kinds of trace space: {len(costs):,})"
    within_limit(what, work, "max_work", max_work, "Use a smaller s or fewer steps")

    def first_search(kind: Kind) -> Found:
        return search(Landscape(splitting, kind, weights), first[kind])

    def final_search(kind: Kind) -> Found:
        results = [found[kind]]
        if kind in again:
            results.append(search(Landscape(splitting, kind, weights), earnest[kind]))
        lens = balancing_lens(splitting, kind)
        if lens is not None:
            results.append(search(Landscape(splitting, kind, weights, lens), earnest[kind]))
        return max(results, key=lambda result: result.height)

    operations = work / len(costs)
    found.update(zip(costs, in_threads(first_search, list(costs), operations), strict=True))
    finalists = sorted(costs, key=lambda kind: -found[kind].height)[:FINALISTS]
    found.update(zip(finalists, in_threads(final_search, finalists, operations), strict=True))
    return found


def angles_of(orbit: Orbit) -> Array:
    """Return the series whose mean is the angular value."""
    return orbit.angles


def measure(found: Found, weighted: bool, series_of: Callable[[Orbit], Array] = angles_of) -> Trial:
    """Follow a trace space, and take its exact mean."""
    orbit = found.space.follow()
    series = series_of(orbit)
    value = float(average(series, weighted))
    return Trial(found, value, error_bar(series, weighted, found.spread), orbit.independence)


def best_trials(
    decomposition: Decomposition,
    searched: dict[Kind, Found],
    weighted: bool,
    pick: Callable[..., Trial] = max,
    series_of: Callable[[Orbit], Array] = angles_of,
) -> dict[Kind, Trial]:
    """Measure what the search found, and let the spans of the single lines compete with it."""
    finest = decomposition.finest
    s = len(next(iter(searched)))
    entries = list(searched.items())
    for lines in decomposition.lines:
        for selection, kind in selections(finest.dims, s):
            if layout(finest.dims, kind).freedom:
                rival = searched[kind]
                span = TraceSpace(lines, selection)
                entries.append((kind, Found(span, spread=rival.spread, slopes=rival.slopes)))

    trial = partial(measure, weighted=weighted, series_of=series_of)
    trials = in_threads(trial, [found for _, found in entries], cost(finest, entries[0][0]))
    best: dict[Kind, Trial] = {}
    for (kind, _), tried in zip(entries, trials, strict=True):
        if kind not in best:
            best[kind] = tried
        elif tried.independence > WELL_APART:
            best[kind] = pick(best[kind], tried, key=lambda trial: trial.value)
    return best
