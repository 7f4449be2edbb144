"""The figures of notebook 09, on the angular spectrum."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from angcore import plots
from angcore.paper import show

from .averages import Array

Curve = tuple[Array, Sequence[float]]  # angles phi, and the angular value at each

MAX_LABELLED_DENOMINATOR = 7  # the labels of higher resonances would overlap


def initial_lines(phases: Array, means: Array, average: float) -> Figure:
    """Draw the mean angle at a resonance against the phase of the initial line."""
    figure, ax = plt.subplots(figsize=(6.2, 3.1))
    label = "angular spectrum"
    ax.axhspan(min(means), max(means), color=show.GREEN, alpha=0.15, label=label)
    ax.plot(phases, means, color=show.GREEN, lw=2, label=r"$\mu(\psi)$")
    ax.axhline(average, color="black", lw=1, label="average over all phases")
    ticks = ["0", r"$\pi/5$", r"$2\pi/5$", r"$3\pi/5$", r"$4\pi/5$", r"$\pi$"]
    ax.set_xticks(np.linspace(0, np.pi, len(ticks)), ticks)
    ax.set(xlim=(0, np.pi), xlabel=r"phase $\psi$ of the initial line")
    ax.set(ylim=(0, 1.1 * means.max()), ylabel="mean angle per step (rad)")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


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
