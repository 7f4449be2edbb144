"""The mean angles of a periodic system: the number of periods to take, and the error bar.

A whole Floquet space returns after one period, so one period gives its mean angle exactly. A proper
subspace of it moves quasiperiodically, and needs a weighted mean over many periods. In this module,
a *window* is the stretch of time that such a mean covers.

The long-time mean angle of a subspace is an average of its means over successive windows. So the
angular value is at most the largest mean of any subspace over one window, which the search finds.
And it is at least the smallest mean of that subspace over a later window. Powers of the monodromy
matrix reach later windows at no cost, even 1e10 periods ahead. The largest change of the mean among
a sample of them is called the *variation*, and gives the error bar.

The variation is small if a window samples the phases evenly, and also at an exact resonance, where
the motion is periodic. Near a resonance it is large, however slowly the phase drifts. The window is
lengthened until the variation of a typical subspace is small, and shortened at an exact resonance.

Inexact matrices leave two doubts, and the error bar covers both. A long window may resolve a drift
of the phase that is only an error, so the variation is also measured over a window too short for
that. And where `floquet` doubts a gap, a rough search estimates the value without the gap.

All constants are empirical.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base.limits import within_limit
from .._base.threads import map_in_threads
from .._base.types import Array
from .averages import average, birkhoff_weights
from .buffer import MIN_SEPARATION
from .decomposition import Assessment, Decomposition
from .floquet import Floquet
from .gaps import NO_GAPS
from .kernels.plane import LANES
from .monodromy import partial_products, restrict
from .qr import bundle_slices
from .search.objective import Objective, random_coordinates
from .search.optimiser import MAX_BOX_DIMENSION, Candidate, maximise
from .splitting import Splitting, inverses
from .traces import Kind, Orbit, TraceSpace, kinds_of, manifold_of, orbit_cost

PERIODS = 64  # a window has a multiple of this many periods
MIN_STEPS = 4096  # and at least this many steps
SHORTEST_WINDOW = 256  # steps, after it has been `shortened`
GROWTH = 4  # the factor by which it is lengthened
FINE_VARIATION = 1e-7  # the aim for a window of fewer than `LONG_WINDOW` steps
COARSE_VARIATION = 3e-4  # the aim for a longer one, and at an exact resonance
LONG_WINDOW = 16_384
RESONANT_DRIFT = 1e-8  # a mean with less `drift` is periodic, and a longer window gains nothing
RESONANT_ORDERS = np.arange(1, 25)  # at a higher order, the mean hardly depends on the phase
RESONANT_PHASE = 1e-6  # a smaller distance from such a resonance counts as none
PILOT_BUDGET = 256  # evaluations for the rough search that chooses the window
MAX_OPERATIONS = 5e9  # times s**2, for the variations of all kinds; about 0.3 s
SEARCH_OPERATIONS = 1.5e9  # fewer than for a finite run, since a long window smooths the objective
WORKING_COPIES = 4  # the peak memory, in copies of the bases
# The later windows reach so far ahead that the error of the multipliers could shift a phase by this
# angle. So a distance from a resonance that is well below that error counts as none.
MAX_PHASE_ERROR = 1e-3
MAX_RESONANT_VARIATION = 0.03  # of the spread; a phase that drifts by its error alone gives less
MIN_PERIODS = 16  # of the window that is too short to resolve the error of a phase
DOUBT_BUDGET = 1024  # evaluations for the rough search in a bundle that may have no gap
MAX_DOUBT_OPERATIONS = 5e10  # for all these searches; beyond it, the gap is assumed to matter
MARGIN = 1.5  # by this factor, the windows that are sampled may underestimate the variation
RESONANT_SHORTFALL = 5e-4  # by this much, the search may miss the maximum on a `shortened` window
MAX_SILENT_ERROR = 1e-3  # a larger error bar gives a warning, unless few digits explain it
# Far from any special case, rounding explains this much of a bar, in units of the precision.
BUNDLE_ULPS = 200  # of the bound from the bundles, which adds the worst case of every step
WINDOW_ULPS = 10  # of the rest
MAX_EXPLAINED_ERROR = 0.1
PRECISION_ADVICE = (
    "Declare the relative error of the entries, as in periodic(SimpleNamespace(matrices=A, "
    "precision=1e-8)), or 1e-15 if they are exact. For a flow, pass the Linearization itself, and "
    "try a smaller rtol."
)


@dataclass(frozen=True, eq=False)
class PeriodicDecomposition(Decomposition):
    """The Floquet spaces, repeated over one window."""

    floquet: Floquet

    @property
    def bundle_error(self) -> float:
        """The error that the Floquet spaces cause in a mean angle, away from any resonance."""
        return max(space.error for space in self.floquet.spaces)

    def error_bar(self, candidate: Candidate, series: Array) -> float:
        """Return the error bar for the mean of `series`, which belongs to the `candidate`."""
        error = self.bundle_error
        dimension = manifold_of(self.finest.dims, candidate.space.kind).dimension
        if dimension:
            later = variation(candidate.space, self.floquet, short=True)
            error += MARGIN * max(later, drift(candidate.space))
            # The search may stop within its tolerance. And if the mean of a line in a plane varies
            # by more than a resonance allows, then in the end it drifts through the whole spread.
            spread, tolerance = candidate.spread, self.finest.tolerance
            drifting = dimension == 1 and tolerance > MAX_RESONANT_VARIATION * spread
            error += spread if drifting else min(spread, tolerance)
            if dimension > MAX_BOX_DIMENSION and self.finest.steps < MIN_STEPS:
                room = abs(np.pi / 2 - float(average(series, self.weighted)))
                error += min(spread, room, RESONANT_SHORTFALL)
        else:  # the plain mean is exact
            error += abs(float(average(series, self.weighted) - average(series, False)))
        return min(float(error), np.pi / 2)

    def assess_maximum(
        self,
        candidates: dict[Kind, Candidate],
        kind: Kind,
        error: float,
        series_of: Callable[[Orbit], Array],
        dt: float,
    ) -> Assessment:
        """Widen the error bar by what the maximum would gain without the gaps in doubt."""
        merged = self.search_merged(len(kind))
        value = average(candidates[kind].space.orbit().angles, self.weighted) if merged else 0.0
        gain = max((each.value - float(value) for each in merged), default=0.0)
        return self.assess(error, gain, [*candidates], dt)

    def assess_ranges(self, maxima: dict[Kind, Candidate], error: float) -> Assessment:
        """Widen the error bar by the ranges that there would be without the gaps in doubt."""
        merged = self.search_merged(len(next(iter(maxima))))
        return self.assess(error, max((each.spread for each in merged), default=0.0), [*maxima])

    def window_warnings(self, gap: float, window: int) -> Iterator[str]:
        """Yield a warning for a narrow gap, since Floquet spaces resolve one of any width."""
        if gap * window < MIN_SEPARATION:
            yield (
                f"The inner values may be transients: the narrowest spectral gap, {gap:.1g} per "
                f"step, does not show within a window of {window} steps. The outer values are not "
                "affected."
            )

    def search_merged(self, s: int) -> list[Candidate]:
        """Search roughly among the trace spaces that exist only if the gaps in doubt are errors."""
        if not self.floquet.merged:
            return []
        period = one_period(self.floquet.matrices, self.floquet.merged)
        run = repeated(period, first_window(self.period))
        known = bundle_slices(self.finest.dims)
        kinds = [
            kind
            for kind in kinds_of(run.dims, s)
            if bundle_slices(run.dims)[kind[-1]].start < known[-1].stop  # among the leading ones
            and any(factor.rows not in known for factor in manifold_of(run.dims, kind).factors)
        ]
        if DOUBT_BUDGET * sum(orbit_cost(run, kind) for kind in kinds) > MAX_DOUBT_OPERATIONS:
            return [Candidate(TraceSpace(run, kinds[0]), np.pi / 2, np.pi / 2)]
        weights = birkhoff_weights(run.steps)
        return [maximise(Objective(run, kind, weights), DOUBT_BUDGET) for kind in kinds]

    def assess(self, error: float, jump: float, kinds: list[Kind], dt: float = 1.0) -> Assessment:
        """Let the `error` bar cover the `jump` to equal moduli, and explain it if it is wide."""
        dims = self.finest.dims
        searched = {i for kind in kinds for i in kind if kind.count(i) < dims[i]}
        widened = max(error, min(MARGIN * jump, np.pi / 2))
        if any(dims[i] > 2 and self.floquet.spaces[i].defective for i in searched):
            return widened, [
                "The result may be inaccurate, because more than two Floquet multipliers of one "
                "modulus are defective, or nearly so. Under such a shear, the search can miss the "
                "few subspaces that turn fastest."
            ]
        precision = self.floquet.precision
        explained = min(self.bundle_error, BUNDLE_ULPS * precision) + WINDOW_ULPS * precision
        if widened <= np.clip(explained, MAX_SILENT_ERROR, MAX_EXPLAINED_ERROR):
            return widened, []
        cause = (
            "The moduli of some Floquet multipliers differ so little that errors in the matrices "
            "may have separated them. Equal moduli, as without damping, give another result."
            if widened > error
            else "Either the Floquet multipliers are near a resonance, where the mean angle "
            "changes abruptly, or they are nearly defective, or the matrices are too inaccurate "
            "to separate them."
        )
        return widened, [
            f"The result is uncertain by {widened / dt:.2g}. {cause} {PRECISION_ADVICE}"
        ]


def periodic_decomposition(
    floquet: Floquet, s: int, max_work: float, max_memory: float, with_whole: bool
) -> PeriodicDecomposition:
    """Repeat the Floquet spaces as often as the trace spaces of dimension `s` require."""
    A = floquet.matrices
    p, d, _ = A.shape
    run = period = one_period(A, [space.bases for space in floquet.spaces])
    kinds = [kind for kind in kinds_of(run.dims, s) if manifold_of(run.dims, kind).dimension]

    work = LANES * sum(orbit_cost(period, kind) for kind in kinds)  # these two are per period
    memory = WORKING_COPIES * (period.bases[:p].nbytes + period.transitions.nbytes)
    periods = first_window(p)
    affordable = min(min(max_work, MAX_OPERATIONS * s**2) / max(work, 1), max_memory / memory)
    while kinds or with_whole:
        what = f"to follow the trace spaces for {periods:,} periods"
        within_limit(f"operations {what}", periods * work, "max_work", max_work, "Use a smaller s")
        within_limit(
            f"bytes {what}", periods * memory, "max_memory", max_memory, "Use fewer, longer steps"
        )
        window = repeated(period, periods)
        samples = [typical_space(window, kind) for kind in kinds]
        variations = map_in_threads(partial(variation, floquet=floquet), samples, periods * work)
        largest = max(variations, default=0.0)
        # Just off a resonance, a longer window only shows more of the error in the phase. But in
        # a large bundle the samples are not typical enough to prefer a shorter one.
        if run is period or 2 * largest < run.tolerance or max(run.dims) > 2:
            run = replace(window, tolerance=2 * largest, operations=SEARCH_OPERATIONS)
        if largest <= FINE_VARIATION or GROWTH * periods > affordable:
            break
        is_long = window.steps >= LONG_WINDOW
        if largest <= COARSE_VARIATION and (is_long or max(map(drift, samples)) < RESONANT_DRIFT):
            break
        periods *= GROWTH

    if kinds and is_resonant(period) and not with_whole:
        run = shortened(run, period, kinds)
    whole = run
    if with_whole:
        whole = repeated(one_period(A, [np.tile(np.eye(d), (p, 1, 1))]), run.steps // p)
    return PeriodicDecomposition(
        finest=run,
        lines=[],
        gaps=NO_GAPS,
        whole=whole,
        weighted=run.steps > p,
        period=p,
        floquet=floquet,
    )


def is_resonant(period: Splitting) -> bool:
    """Tell whether a low power of the monodromy matrix has real eigenvalues in a large bundle."""
    for rows, m in zip(bundle_slices(period.dims), period.dims, strict=True):
        if m > 2:
            products, _ = partial_products(period.transitions[0, :, rows, :m])
            powers = np.sign(np.linalg.eigvals(products[-1])) ** RESONANT_ORDERS[:, None]
            if abs(powers.imag).max(axis=1).min() < RESONANT_PHASE:
                return True
    return False


def shortened(run: Splitting, period: Splitting, kinds: list[Kind]) -> Splitting:
    """Shorten a window for as long as that changes the mean of no random trace space.

    At an exact resonance the objective has many local maxima, and the search can afford more
    samples on a shorter window.
    """

    def means(window: Splitting) -> Array:
        rng = np.random.default_rng(0)
        weights = birkhoff_weights(window.steps)
        values = []
        for kind in kinds:
            coordinates = random_coordinates(window, kind, LANES, rng)
            values.append(Objective(window, kind, weights).evaluate(np.array(0), coordinates[None]))
        return np.array(values)

    limits = means(run)
    # The number of periods must remain a multiple of 4, for `drift`.
    while run.steps >= GROWTH * SHORTEST_WINDOW and run.steps % (4 * GROWTH * period.steps) == 0:
        window = repeated(period, run.steps // period.steps // GROWTH)
        if not abs(means(window) - limits).max() <= FINE_VARIATION:
            break
        run = replace(window, tolerance=run.tolerance, operations=run.operations)
    return run


def first_window(p: int) -> int:
    """Return the number of periods in the shortest window."""
    return PERIODS * math.ceil(MIN_STEPS / (PERIODS * p))


def one_period(A: Array, bundles: Sequence[Array]) -> Splitting:
    """Return the splitting into `bundles`, each given by its bases at the times 0 to p - 1."""
    dims = tuple(bases.shape[1] for bases in bundles)
    transitions = np.zeros((2, len(A), sum(dims), max(dims)))
    for rows, m, bases in zip(bundle_slices(dims), dims, bundles, strict=True):
        steps = restrict(A, bases)
        steps /= abs(steps).max(axis=(1, 2), keepdims=True)
        transitions[:, :, rows, :m] = steps, inverses(steps)
    return repeated(Splitting(dims, np.hstack(bundles), transitions), 1)


def repeated(period: Splitting, count: int) -> Splitting:
    """Repeat a splitting of one period `count` times."""
    p = period.transitions.shape[1]
    times = np.arange(count * p + 1) % p
    return Splitting(period.dims, period.bases[times], period.transitions.take(times[:-1], axis=1))


def typical_space(run: Splitting, kind: Kind) -> TraceSpace:
    """Return a trace space whose mean converges about as fast as that of the best one.

    In a plane any line will do. In a larger bundle, a random one may hardly contain the slow modes.
    """
    objective = Objective(run, kind, birkhoff_weights(run.steps))
    if objective.manifold.dimension > MAX_BOX_DIMENSION:
        piece = objective.piece(MIN_STEPS)
        space = maximise(piece, PILOT_BUDGET).space
        return space._replace(splitting=run, time=space.time + (run.steps - MIN_STEPS) // 2)
    (coordinates,) = random_coordinates(run, kind, 1, np.random.default_rng(0))
    return TraceSpace(run, kind, coordinates, run.steps // 2)


def variation(space: TraceSpace, floquet: Floquet, short: bool = False) -> float:
    """Return the most by which the mean angle of an orbit changes in some later windows.

    With `short`, windows that are too short to resolve the error of the phases are tried as well.
    """
    from scipy.linalg import schur  # SciPy is slow to import

    run = space.splitting
    p = len(floquet.matrices)
    searched = [floquet.spaces[i] for i in space.kind if space.kind.count(i) < run.dims[i]]
    uncertainty = max(each.uncertainty for each in searched)
    horizon = max(GROWTH * run.steps // p, int(MAX_PHASE_ERROR / uncertainty))
    delays = [0, *np.random.default_rng(0).integers(horizon, size=LANES - 1)]  # in periods
    later = np.repeat([space.coordinates], LANES, axis=0)
    for _, m, vectors, rows in manifold_of(run.dims, space.kind).factors:
        products, _ = partial_products(
            run.transitions[0, (space.time + np.arange(p)) % p, rows, :m]
        )
        # In the Schur basis, the round-off in a power does not move the eigenvalues.
        T, Z = schur(products[-1], output="complex")
        T /= abs(np.diag(T))  # the moduli are equal, up to an error that must not grow
        powers = Z @ [np.linalg.matrix_power(T, n) for n in delays] @ Z.conj().T
        later[:, vectors, :m] = later[:, vectors, :m] @ powers.real.mT
    objective = Objective(run, space.kind, birkhoff_weights(run.steps))
    (means,) = objective.evaluate(np.array(space.time), later[None])
    phase_error = max(each.uncertainty * each.may_resonate for each in searched)
    if short and phase_error * run.steps > p:
        steps = p * max(MIN_PERIODS, int(1 / phase_error))
        first = replace(run, bases=run.bases[: steps + 1], transitions=run.transitions[:, :steps])
        objective = Objective(first, space.kind, birkhoff_weights(steps))
        means = np.append(means, objective.evaluate(np.array(space.time % p), later[None]))
    return float(abs(means - means[0]).max())


def drift(space: TraceSpace) -> float:
    """Return the change in the mean angle of an orbit when its window moves by a quarter.

    `variation` takes the moduli in a bundle for equal. But those of inaccurate matrices can differ
    enough to carry a subspace away within one window, and to bias its mean by about this amount.
    """
    M = space.splitting.steps
    first = space.time - (M // 4 if space.time > M // 2 else 0)  # M // 4 is a multiple of p
    times = np.array([first, first + M // 4])
    objective = Objective(space.splitting, space.kind, birkhoff_weights(M))
    return float(np.ptp(objective.evaluate(times, np.array([[space.coordinates] * 2]))))
