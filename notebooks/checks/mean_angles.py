"""The checks of notebook 09, on the angular spectrum."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from angcore import AngularSpectrum
from angcore.paper.ledger import Ledger

Array = NDArray[np.floating]
ResonantMean = Callable[[Array, Fraction], Array]  # the notebook's `mu`

PHASES = 20_000  # enough to find an extremum at a kink to 1e-4


def resonances(
    ledger: Ledger,
    rho: float,
    mu: ResonantMean,
    intervals: Mapping[Fraction, Array],
    curve: tuple[Array, Sequence[float]],
) -> None:
    """Check the interval of each resonance against the formulas and the curve."""
    lower, upper = np.transpose(list(intervals.values()))
    phases = np.linspace(0, np.pi, PHASES, endpoint=False)
    means = np.array([mu(phases / ratio.denominator, ratio) for ratio in intervals])
    errors = np.abs([lower - means.min(axis=1), upper - means.max(axis=1)])
    statement = f"At all {len(intervals)} resonances the interval is the range of mu"
    ledger.claim(f"{statement}, to 1e-4.", errors < 1e-4)

    phis = np.pi * np.array(list(intervals), dtype=float)
    heights = np.interp(phis, *curve)
    inside = (lower - 1e-3 < heights) & (heights < upper + 1e-3)
    ledger.claim("The black curve passes through every interval.", inside)

    obtuse = (rho + 1 / rho) * np.sin(phis) > 2
    statement = "An interval has a width exactly if (rho + 1/rho) sin(phi) > 2."
    ledger.claim(statement, (upper - lower > 1e-6) == obtuse)


def near_resonance(
    ledger: Ledger, epsilons: Array, runs: Sequence[AngularSpectrum], limits: Array
) -> None:
    """Check that the intervals contain the limit, and that misleading runs warn."""
    low, high = np.transpose([run.intervals[0] for run in runs])
    statement = "Every interval of a finite run contains the limit."
    ledger.claim(statement, (low <= limits) & (limits <= high))
    warned = np.array([bool(run.warnings) for run in runs])
    is_wide = high - low > 0.01
    statement = "Within 1e-5 of π/5, a run warns exactly if its interval is wide."
    ledger.claim(statement, (warned == is_wide)[epsilons < 1.1e-5])
