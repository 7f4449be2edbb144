"""The figures and the long check of notebook 09, on the angular spectrum."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from angcore import plots
from angcore.library._base.types import Array
from angcore.paper import show
from angcore.paper.ledger import Ledger

Curve = tuple[Array, Sequence[float]]  # angles phi, and the angular value at each

MAX_LABELLED_DENOMINATOR = 7  # the labels of higher resonances would overlap
PHASES = 20_000  # enough to find an extremum at a kink to 1e-4


def mean_by_formula(rho: float, ratio: Fraction) -> Array:
    """Return mu at the resonance phi = pi * ratio, for the phases of its period."""
    phi = np.pi * float(ratio)
    starts = np.linspace(0, np.pi / ratio.denominator, PHASES, endpoint=False)
    psi = starts[:, None] + phi * np.arange(ratio.denominator)
    cosine = (1 + rho**2) * np.cos(phi) + (1 - rho**2) * np.cos(2 * psi + phi)
    return np.arctan2(2 * rho * np.sin(phi), abs(cosine)).mean(axis=1)


def check_resonances(
    ledger: Ledger, rho: float, intervals: Mapping[Fraction, Array], curve: Curve
) -> None:
    """Check the interval of each resonance against the formulas and the curve."""
    lower, upper = np.transpose(list(intervals.values()))
    mu = np.array([mean_by_formula(rho, ratio) for ratio in intervals])
    errors = np.abs([lower - mu.min(axis=1), upper - mu.max(axis=1)])
    statement = f"At all {len(intervals)} resonances the interval is the range of mu"
    ledger.claim(f"{statement}, to 1e-4.", errors < 1e-4)

    phis = np.pi * np.array(list(intervals), dtype=float)
    heights = np.interp(phis, *curve)
    inside = (lower - 1e-3 < heights) & (heights < upper + 1e-3)
    ledger.claim("The black curve passes through every interval.", inside)

    obtuse = (rho + 1 / rho) * np.sin(phis) > 2
    statement = "An interval has a width exactly if (rho + 1/rho) sin(phi) > 2."
    ledger.claim(statement, (upper - lower > 1e-6) == obtuse)


def resonances(intervals: Mapping[Fraction, Array], curve: Curve) -> Figure:
    """Draw the interval of each resonance over the curve of the nonresonant values."""
    resonant = np.pi * np.array(list(intervals), dtype=float)
    lower, upper = np.transpose(list(intervals.values()))
    figure, ax = plt.subplots(figsize=(6.2, 3.9))
    label = "spectrum at a resonance"
    ax.vlines(resonant, lower, upper, lw=2, color=show.GREEN, label=label)
    label = "its maximum, the angular value"
    ax.plot(resonant, upper, "o", ms=4, color=show.GREEN, label=label)
    ax.plot(*curve, color="black", lw=1, label="spectrum elsewhere: one point")
    for ratio, phi, value in zip(intervals, resonant, upper, strict=True):
        if ratio.denominator <= MAX_LABELLED_DENOMINATOR:
            ax.text(phi, value + 0.04, str(ratio), ha="center", size=9)
    ax.set(xlabel=r"$\varphi$ (rad)", ylabel="mean angle per step (rad)")
    ax.set_ylim(0, 1.75)
    ax.legend(loc="upper left")
    return figure


def closing(epsilons: Array, intervals: ArrayLike, limits: Array, M: int) -> Figure:
    """Draw the interval of a run of M steps against the distance from pi/5."""
    low, high = np.transpose(intervals)
    figure, ax = plt.subplots(figsize=(6.2, 3.3))
    ax.fill_between(epsilons, low, high, alpha=0.4, color=show.GREEN, label=f"$M={M}$")
    ax.plot(epsilons, limits, color="black", lw=1, label=r"limit $M \to \infty$")
    label = r"$\varepsilon = \pi / (5M)$"
    ax.axvline(np.pi / (5 * M), color=plots.NEUTRAL, ls=":", label=label)
    ax.set(xscale="log", xlabel=r"distance $\varepsilon = \varphi - \pi/5$")
    ax.set(ylabel="mean angle per step (rad)")
    ax.legend(loc="best")
    return figure
