"""A global search for the trace space of one kind with the largest mean angle.

The landscape is rough, with hundreds of local maxima and with kinks. So the search scans at random,
scans again ever closer to the best points, and only then polishes with SciPy. Its effort is
counted in evaluations, never in seconds, so a result does not depend on the machine's speed.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .._base.limits import within_limit
from .._base.types import Array
from .averages import average
from .traces import Kind, Splitting, TraceSpace, balancing_lens, random_spaces

T = TypeVar("T")

BUDGET = 4e9  # operations that one round of searching may spend
FULL, LEAST = 4000, 60  # evaluations for one kind
FIRST_LOOK, FINALISTS, ELITE = 24, 3, 8
RADII = (0.1, 0.02, 0.004)


@dataclass(frozen=True)
class Found:
    """The best trace space of a search, its mean angle, and how far that lies above the worst."""

    space: TraceSpace
    value: float
    spread: float = 0.0


def step_cost(d: int, s: int) -> int:
    """Estimate the operations needed to measure one angle between `s`-spaces."""
    return 100 + 10 * d * s**2


def cost(splitting: Splitting, kind: Kind) -> int:
    """Estimate the operations needed to follow one trace space."""
    times, d, _ = splitting.rows.shape
    inside = sum(2 * k * m * (m + d) for k, m, _, _ in splitting.choices(kind))
    return times * (step_cost(d, len(kind)) + inside)


def in_threads(function: Callable[[TraceSpace], T], spaces: Iterable[TraceSpace]) -> list[T]:
    """Map over trace spaces, in threads if each takes long. The kernels release the GIL."""
    spaces = list(spaces)
    if len(spaces) < 2 or cost(spaces[0].splitting, spaces[0].kind) < 2e6:
        return [function(space) for space in spaces]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        return list(pool.map(function, spaces))


def freedom(splitting: Splitting, kind: Kind) -> int:
    """Return the dimension of the manifold of trace spaces of this kind."""
    return sum(k * (m - k) for k, m, _, _ in splitting.choices(kind))


def search_all(
    splitting: Splitting, kinds: list[Kind], weighted: bool, max_work: float
) -> list[Found]:
    """Search every kind. If they must share the budget, search the best few again in earnest."""

    def afforded(kind: Kind, share: int, least: int) -> int:
        return max(least, min(FULL, int(BUDGET / share / cost(splitting, kind))))

    first = {kind: afforded(kind, len(kinds), LEAST) for kind in kinds}
    earnest = {kind: afforded(kind, 1, 100 * freedom(splitting, kind)) for kind in kinds}
    final_round = sorted(earnest[kind] * cost(splitting, kind) for kind in kinds)[-FINALISTS:]
    work = sum(first[kind] * cost(splitting, kind) for kind in kinds) + sum(final_round)
    what = f"operations to search inside the bundles (kinds of trace space: {len(kinds):,})"
    within_limit(what, work, "max_work", max_work, "Use a smaller s or fewer steps")

    found = {kind: search(splitting, kind, first[kind], weighted) for kind in kinds}
    for kind in sorted(kinds, key=lambda kind: -found[kind].value)[:FINALISTS]:
        results = [found[kind]]
        if earnest[kind] > 1.5 * first[kind]:
            results.append(search(splitting, kind, earnest[kind], weighted))
        if (lens := balancing_lens(splitting, kind)) is not None:
            results.append(search(splitting, kind, earnest[kind], weighted, lens))
        found[kind] = max(results, key=lambda result: result.value)
    return list(found.values())


def search(
    splitting: Splitting, kind: Kind, evaluations: int, weighted: bool, lens: Array | None = None
) -> Found:
    """Maximise the mean angle over one kind, in about so many evaluations."""
    rng, size = np.random.default_rng(0), freedom(splitting, kind)

    def mean_angle(space: TraceSpace) -> float:
        return float(average(space.follow()[0], weighted))

    def ranked(spaces: list[TraceSpace]) -> list[Found]:
        return sorted(map(Found, spaces, in_threads(mean_angle, spaces)), key=lambda f: -f.value)

    def scan(count: int) -> list[Found]:
        # The dynamics squeezes what is wide at one time into a needle at another. Anchors spread
        # over all times give each feature its chance when it is wide.
        M = len(splitting.rows) - 1
        spaces = random_spaces(splitting, kind, np.linspace(0, M, count).astype(int).tolist(), rng)
        if lens is not None:
            spaces = [replace(space, anchor=M // 2, lens=lens) for space in spaces]
        return ranked(spaces)

    found = scan(FIRST_LOOK)
    worst = found[-1].value
    if found[0].value - worst < 1e-13:
        return found[0]

    # Sampling pays in few dimensions, and climbing in many.
    samples = int(evaluations * max(0.1, 0.9 / np.sqrt(size)))
    found += scan(samples // 2)
    worst = min(worst, found[-1].value)
    elite = sorted(found, key=lambda f: -f.value)[: ELITE if samples > 500 else 2]
    for radius in RADII:
        tries = samples // (2 * len(RADII) * len(elite))
        for i, best in enumerate(elite):
            centre = best.space.recentred()
            offsets = radius * rng.uniform(-1, 1, (tries, size))
            elite[i] = ranked([centre, *map(centre.moved, offsets)])[0]

    elite.sort(key=lambda f: -f.value)
    climbs = int(np.clip((evaluations - samples) // (60 * size), 1, len(elite)))
    best = max(
        (climb(f, mean_angle, (evaluations - samples) // climbs) for f in elite[:climbs]),
        key=lambda f: f.value,
    )
    return Found(best.space, best.value, best.value - worst)


def climb(best: Found, mean_angle: Callable[[TraceSpace], float], evaluations: int) -> Found:
    """Polish by quasi-Newton steps, and then by a simplex, which can settle on a kink."""
    from scipy.optimize import minimize  # slow to import, and many systems never search

    size = freedom(best.space.splitting, best.space.kind)
    if evaluations < 3 * size:
        return best

    def loss(offsets: Array) -> float:
        nonlocal best, evaluations
        space = centre.moved(offsets)
        value, evaluations = mean_angle(space), evaluations - 1
        if value > best.value:
            best = Found(space, value)
        return -value

    centre = best.space.recentred()
    options = {"maxfun": 0.8 * evaluations, "ftol": 1e-14, "gtol": 1e-9, "maxls": 10}
    minimize(loss, np.zeros(size), method="L-BFGS-B", options=options)

    if evaluations > 3 * size:
        centre = best.space.recentred()
        simplex = RADII[-1] / 4 * np.eye(size + 1, size, k=-1)
        settings = {"maxfev": evaluations, "xatol": 1e-10, "fatol": 1e-13}
        minimize(
            loss, simplex[0], method="Nelder-Mead", options={**settings, "initial_simplex": simplex}
        )
    return best
