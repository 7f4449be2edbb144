"""The final error bar of the angular value of a finite run, and its warnings.

The error bar of `averages` fails near a resonance. Under the normal form A(1/7, pi/5), every line
has period 5, so its mean angle depends on the initial line for all time. The angular value is the
largest of these means, 0.628. Under A(1/7, pi/5 + 1e-6), the five lines of an orbit drift slowly,
every line has the same long-time mean, and the angular value is 0.439. Over 2000 steps the two
systems give almost the same mean, but the following test distinguishes them.

1. If the spread of the means that the search saw is within the error bar, nothing is to be done.
2. Otherwise take three sample subspaces, whose means lie between the smallest and the largest.
   Divide the angles of each into windows, and average them with a taper that removes oscillations.
3. If these local means change steadily, the subspaces *drift* through the whole range of means, and
   the limit can lie anywhere in it. The error bar is widened to cover that range, with a warning if
   it grows considerably.
4. If they change irregularly, noise may conceal a drift. For a line in a plane whose two directions
   have a bounded separation, only a resonance can cause a spread, and a resonance is rarely exact.
   So the error bar is widened in that case too.

5. In a larger bundle, beats make the local means irregular, and a spread is normal: the modes of an
   undamped structure keep their amplitudes. There `hides_a_gap` takes the place of item 4. With the
   solution operator Phi, the mean of ``Phi.T @ Phi`` over a window gives the mean square of every
   solution. If the ratio of two such forms becomes ill-conditioned at a steady rate as the window
   moves, some solutions outgrow others, and the subspaces drift.

In the example, the local mean changes by 7e-4 from one quarter of the run to the next, and by 1e-13
at the exact resonance. In a bundle of higher dimension, a drift that is concealed by noise goes
undetected. The constants are empirical.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter
from typing import Literal

import numpy as np

from .._base.types import Array
from .averages import error_bar
from .buffer import PERIODIC_ADVICE
from .decomposition import Assessment, Decomposition
from .search.objective import solution_operators
from .search.optimiser import Candidate
from .traces import Grassmannian, Kind, Orbit, manifold_of

END_EFFECT = 5 * np.pi  # the ends of a run can explain an error bar of up to this, divided by M
# For each number of windows, the largest ratio of second to first differences of the local means
# that counts as a steady drift. White noise gives about 1.7, and falls below either bound in at
# most 1 of 5000 runs. Few windows detect a slow drift beside a long period, and many a fast drift.
STEADY_RATIOS = {4: 0.02, 16: 0.7}
MIN_WINDOW = 12  # steps
KAISER_BETA = 20.0  # this taper damps periods below a seventh of its length by a factor of 1e-8
# These bound the change of the local mean between windows, relative to the spread.
MIN_DRIFT = 1e-9  # a smaller change is round-off
MIN_NOISE = 1e-6  # a smaller change may be the remainder of a damped oscillation
DRIFT_PER_ERROR = 2  # times the error of the matrices and the number of steps, what rounding causes
MAX_EXPLAINED_DRIFT = 1e-2  # a larger change biases the mean, whatever its cause
SPREAD_MARGIN = 1.05  # random sampling underestimates the spread by up to this factor
WARNING_RATIO = 3  # a drift gives a warning if the spread exceeds this multiple of the error bar
# The test for a hidden gap. The windows begin at these fractions of half the run, which no period
# divides evenly.
OFFSETS = np.sqrt([0, 0.07, 0.2, 0.43, 0.71, 1])
STEADY_RATE = 0.8  # the least ratio between the smallest and the largest rate of separation
NOISE_FACTOR = 100  # a gap must exceed the relative error of the matrices by this factor
MAX_OPERATOR = 1e3  # more growth is a shear, or a gap that other tests see


@dataclass(frozen=True, eq=False)
class FiniteDecomposition(Decomposition):
    """The bundles of a finite run, between its buffers."""

    noise: float  # see `qr.QRFactors`

    def error_bar(self, candidate: Candidate, series: Array) -> float:
        """Return the interval of `averages`."""
        return error_bar(series, self.weighted, candidate.spread)

    def assess_maximum(
        self,
        candidates: dict[Kind, Candidate],
        kind: Kind,
        error: float,
        series_of: Callable[[Orbit], Array],
        dt: float,
    ) -> Assessment:
        """Test the best kind for a resonance, an unresolved gap and an exchange of directions."""
        best = candidates[kind]
        error, resonance = check_resonance(best, kind, error, self, series_of, dt)
        # An unresolved gap also makes the mean drift, and is then the more specific explanation.
        drift = list(unresolved_gap_warnings(best, kind, self)) or resonance
        return error, [*exchange_warnings(len(kind), self), *drift]

    def assess_ranges(self, maxima: dict[Kind, Candidate], error: float) -> Assessment:
        """Test each kind for a resonance, which moves both ends of a range that is not a point."""
        end_effect = END_EFFECT / self.finest.steps
        messages = []
        for kind, high in maxima.items():
            widened, resonance = check_resonance(high, kind, end_effect, self)
            error = max(error, widened) if widened > end_effect else error
            messages += resonance
        return error, messages


def check_resonance(
    candidate: Candidate,
    kind: Kind,
    error: float,
    decomposition: FiniteDecomposition,
    series_of: Callable[[Orbit], Array] = attrgetter("angles"),
    dt: float = 1.0,
) -> Assessment:
    """Apply the test in the module's docstring. Return the new error bar and any warning."""
    spread = candidate.spread
    if spread <= error:
        return error, []
    samples = (series_of(space.orbit()) for space in candidate.samples)
    trends = {classify_trend(series, spread, decomposition.noise) for series in samples}
    factors, _, dimension = manifold_of(decomposition.finest.dims, kind)
    line_in_plane = dimension == 1 and factors[0].rows.start in decomposition.gaps.bounded
    drifting = "steady" in trends or any(hides_a_gap(decomposition, each) for each in factors)
    if not drifting and not (line_in_plane and "irregular" in trends):
        return error, []
    widened = max(error, min(SPREAD_MARGIN * spread + error, candidate.value))  # the limit is >= 0
    if not drifting or spread <= WARNING_RATIO * error:
        return widened, []
    lowest = max(candidate.value - widened, 0.0)
    return widened, [
        "The result has not converged: the mean angle depends on the initial subspace and is still "
        "drifting. Probably the system is near a resonance, or has a spectral gap that is too "
        f"narrow to resolve. The limit may lie anywhere between {lowest / dt:.4g} and "
        f"{candidate.value / dt:.4g}. Use a much longer run or, for a constant or periodic "
        "system, angcore.periodic."
    ]


def hides_a_gap(decomposition: FiniteDecomposition, factor: Grassmannian) -> bool:
    """Tell whether the solutions in a bundle of more than two dimensions separate steadily."""
    from scipy.linalg import eigvalsh  # SciPy is slow to import

    M = decomposition.finest.steps
    if factor.m == 2 or 2 * MIN_WINDOW * len(OFFSETS) > M:
        return False
    steps = decomposition.finest.transitions[0, :, factor.rows, : factor.m]
    operators = np.array(list(solution_operators(steps, 1)))
    if not abs(operators).max() < MAX_OPERATOR:
        return False
    delays = (OFFSETS * (M - M // 2)).astype(int)
    first, *later = (
        np.tensordot(taper(M // 2), (operators.mT @ operators)[n : n + M // 2], 1) for n in delays
    )
    rates = [np.ptp(np.log(eigvalsh(gram, first))) / 2 for gram in later] / delays[1:]
    return bool(rates.min() > max(STEADY_RATE * rates.max(), NOISE_FACTOR * decomposition.noise))


def classify_trend(
    series: Array, spread: float, noise: float
) -> Literal["steady", "irregular", "constant"]:
    """Classify the way in which the local mean of a series changes with time.

    A change that the relative error `noise` of the matrices would explain counts as none.
    """
    explained = min(DRIFT_PER_ERROR * noise * len(series), MAX_EXPLAINED_DRIFT)
    least_drift = max(MIN_DRIFT, explained) * spread
    least_change = np.inf
    for windows, steady_ratio in STEADY_RATIOS.items():
        length = len(series) // windows
        if length >= MIN_WINDOW:
            means = series[: windows * length].reshape(windows, length) @ taper(length)
            change = root_mean_square(np.diff(means))
            second_difference = root_mean_square(np.diff(means, 2))
            if change > least_drift and second_difference < steady_ratio * change:
                return "steady"
            least_change = min(least_change, change)
    return "irregular" if least_change > max(MIN_NOISE * spread, least_drift) else "constant"


def exchange_warnings(s: int, decomposition: Decomposition) -> Iterator[str]:
    """Yield a warning if two directions are exchanged, unless the subspace is all of R^d."""
    exchanged = decomposition.gaps.exchanged
    if exchanged and s < decomposition.finest.bases.shape[2]:
        yield (
            f"The angular value may be too low, because directions {exchanged[0] + 1} and "
            f"{exchanged[0] + 2} exchange their order of growth during the run. Some orbits are "
            "lost in round-off at such a change of regime. Analyse each regime separately."
        )


def unresolved_gap_warnings(
    best: Candidate, kind: Kind, decomposition: Decomposition
) -> Iterator[str]:
    """Yield a warning if the mean converges slowly in a bundle that may consist of two."""
    finest, unresolved = decomposition.finest, decomposition.gaps.unresolved
    factors = manifold_of(finest.dims, kind).factors
    relevant = [j for j in unresolved for *_, rows in factors if rows.start <= j < rows.stop]
    if relevant and best.error > END_EFFECT / finest.steps:
        j = max(relevant, key=lambda j: unresolved[j])
        yield (
            "The angular value may be a transient, because the run is too short to tell whether "
            f"there is a spectral gap between directions {j + 1} and {j + 2}. They separate "
            f"slowly, and the angles drift as they do. About {unresolved[j]} steps would be "
            f"sufficient.{PERIODIC_ADVICE}"
        )


@lru_cache(maxsize=4)  # the cache saves a seventh of the time of a run near a resonance
def taper(length: int) -> Array:
    """Return the Kaiser window of this length, normalised to the sum 1."""
    weights = np.kaiser(length, KAISER_BETA)
    return weights / weights.sum()


def root_mean_square(values: Array) -> float:
    """Return ``sqrt(mean(values**2))``."""
    return float(np.sqrt(np.mean(values**2)))
