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
lengthened until the variation of a typical subspace is small. All constants are empirical.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base.limits import within_limit
from .._base.threads import map_in_threads
from .._base.types import Array
from .averages import average, birkhoff_weights
from .buffer import MIN_SEPARATION
from .decomposition import Assessment, Decomposition
from .floquet import Floquet, partial_products, restrict
from .gaps import NO_GAPS
from .kernels.plane import LANES
from .qr import bundle_slices
from .search.objective import Objective, random_coordinates
from .search.optimiser import MAX_BOX_DIMENSION, Candidate, maximise
from .splitting import Splitting, inverses
from .traces import Kind, Orbit, TraceSpace, kinds_of, manifold_of, orbit_cost

PERIODS = 64  # a window has a multiple of this many periods
MIN_STEPS = 4096  # and at least this many steps
GROWTH = 4  # the factor by which it is lengthened
FINE_VARIATION = 1e-7  # the aim for a window of fewer than `LONG_WINDOW` steps
COARSE_VARIATION = 3e-4  # the aim for a longer one
LONG_WINDOW = 16_384
PILOT_BUDGET = 256  # evaluations for the rough search that chooses the window
MAX_OPERATIONS = 5e9  # times s**2, for the variations of all kinds; about 0.3 s
SEARCH_OPERATIONS = 1.5e9  # fewer than for a finite run, since a long window smooths the objective
WORKING_COPIES = 4  # the peak memory, in copies of the bases
# The later windows reach so far ahead that the error of the multipliers could shift a phase by this
# angle. So a distance from a resonance that is well below that error counts as none.
MAX_PHASE_ERROR = 1e-3
MARGIN = 1.5  # by this factor, the windows that are sampled may underestimate the variation
MAX_SILENT_ERROR = 1e-3  # a larger error bar gives a warning


@dataclass(frozen=True, eq=False)
class PeriodicDecomposition(Decomposition):
    """The Floquet spaces, repeated over one window."""

    floquet: Floquet

    def error_bar(self, candidate: Candidate, series: Array) -> float:
        """Return the error bar for the mean of `series`, which belongs to the `candidate`."""
        error = max(space.error for space in self.floquet.spaces)
        if manifold_of(self.finest.dims, candidate.space.kind).dimension:
            error += MARGIN * max(variation(candidate.space, self.floquet), drift(candidate.space))
            error += min(candidate.spread, self.finest.tolerance)  # the search may stop there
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
        """Keep the error bar, which already includes the effect of a resonance."""
        return error, list(self.warnings(error, [*candidates], dt))

    def assess_ranges(self, maxima: dict[Kind, Candidate], error: float) -> Assessment:
        """Keep the error bar, as for the maximum."""
        return error, list(self.warnings(error, [*maxima]))

    def window_warnings(self, gap: float, window: int) -> Iterator[str]:
        """Yield a warning for a narrow gap, since Floquet spaces resolve one of any width."""
        if gap * window < MIN_SEPARATION:
            yield (
                f"The inner values may be transients: the narrowest spectral gap, {gap:.1g} per "
                f"step, does not show within a window of {window} steps. The outer values are not "
                "affected."
            )

    def warnings(self, error: float, kinds: list[Kind], dt: float = 1.0) -> Iterator[str]:
        """Yield a warning if the `error` bar is wide, or if the search is unreliable."""
        dims = self.finest.dims
        searched = {i for kind in kinds for i in kind if kind.count(i) < dims[i]}
        if any(dims[i] > 2 and self.floquet.spaces[i].defective for i in searched):
            yield (
                "The result may be inaccurate, because more than two Floquet multipliers of one "
                "modulus are defective, or nearly so. Under such a shear, the search can miss the "
                "few subspaces that turn fastest."
            )
        elif error > MAX_SILENT_ERROR:
            yield (
                f"The result is uncertain by {error / dt:.2g}. Either the Floquet multipliers are "
                "near a resonance, where the mean angle changes abruptly, or they are nearly "
                "defective, or the matrices are too inaccurate to separate them. For a flow, "
                "a smaller rtol may help."
            )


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
    periods = PERIODS * math.ceil(MIN_STEPS / (PERIODS * p))
    affordable = min(min(max_work, MAX_OPERATIONS * s**2) / max(work, 1), max_memory / memory)
    while kinds or with_whole:
        what = f"to follow the trace spaces for {periods:,} periods"
        within_limit(f"operations {what}", periods * work, "max_work", max_work, "Use a smaller s")
        within_limit(
            f"bytes {what}", periods * memory, "max_memory", max_memory, "Use fewer, longer steps"
        )
        run = repeated(period, periods)
        samples = [typical_space(run, kind) for kind in kinds]
        variations = map_in_threads(partial(variation, floquet=floquet), samples, periods * work)
        largest = max(variations, default=0.0)
        run = replace(run, tolerance=2 * largest, operations=SEARCH_OPERATIONS)
        aim = FINE_VARIATION if run.steps < LONG_WINDOW else COARSE_VARIATION
        if largest <= aim or GROWTH * periods > affordable:
            break
        periods *= GROWTH

    whole = repeated(one_period(A, [np.tile(np.eye(d), (p, 1, 1))]), periods) if with_whole else run
    return PeriodicDecomposition(
        finest=run,
        lines=[],
        gaps=NO_GAPS,
        whole=whole,
        weighted=run.steps > p,
        period=p,
        floquet=floquet,
    )


def one_period(A: Array, bundles: list[Array]) -> Splitting:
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


def variation(space: TraceSpace, floquet: Floquet) -> float:
    """Return the most by which the mean angle of an orbit changes in some later windows."""
    from scipy.linalg import schur  # SciPy is slow to import

    run = space.splitting
    p = len(floquet.matrices)
    uncertainty = max(floquet.spaces[i].uncertainty for i in space.kind)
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
