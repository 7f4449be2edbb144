"""The plots of notebook 04. `henon_manifolds` draws its pictures of the attractors."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from angcore.paper import show
from angcore.plots import STABLE, UNSTABLE

Array = NDArray[Any]

BACKDROP = 30_000  # enough points of an orbit to outline the attractor


def against_length(lengths: Array, values: Array) -> Figure:
    """Draw the angular value against the length of the average."""
    figure, ax = plt.subplots(figsize=(6.4, 2.7))
    ax.semilogx(lengths, values)
    ax.set(xlabel="length $M$", ylabel=r"$\theta_1(0, M)$ (rad)")
    return figure


def against_start(later: Mapping[int, Array]) -> Figure:
    """Draw the angular value against the starting time, for each length."""
    figure, ax = plt.subplots(figsize=(6.4, 3))
    widths = np.interp(range(len(later)), [0, 1, 2], [0.5, 1.4, 2])
    for length, width in zip(later, widths, strict=True):
        ax.plot(later[length], lw=width, label=f"$M = {length}$")
    ax.set(xlabel="starting time $k$", ylabel=r"$\theta_1(k, M)$ (rad)")
    figure.legend(loc="outside upper center", ncols=3, fontsize=10)
    return figure


def forward_iteration(
    grid: Array, forward: Array, means: Sequence[float], stable_direction: float
) -> Figure:
    """Draw the mean angle against the initial direction, to scale and magnified.

    `means` holds the mean angles of the unstable and the stable tangent.
    """
    figure, (whole, magnified) = plt.subplots(1, 2, figsize=(7, 3.4))
    unstable, stable = means
    for ax in (whole, magnified):
        ax.plot(grid, forward, color=show.GREEN, lw=2, label="iterated lines")
        ax.axhline(unstable, color=UNSTABLE, ls="--", lw=1, label="unstable tangent")
        ax.set_xlabel("initial direction (rad)")
    whole.plot(stable_direction, stable, "o", color=STABLE, label="stable tangent")
    whole.annotate(
        f"angular value {max(means):.2f}",
        (stable_direction, max(means)),
        xytext=(7, 0),
        textcoords="offset points",
        va="center",
    )
    magnified.axvline(stable_direction, color=STABLE, ls=":", lw=1)
    whole.set(ylim=(0, 1.12 * max(means)), ylabel="mean angle (rad)", title="to scale")
    magnified.set_title("magnified")
    legend = whole.get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=3, fontsize=10)
    return figure


def histograms(angles: Array, printed: Sequence[str], M: int) -> Figure:
    """Draw the distributions of the two columns of angles, and the published values."""
    figure, ax = plt.subplots(figsize=(6.4, 2.8))
    bins = np.arange(0.3, 0.85, 0.004).tolist()
    for i, colour, name in [(0, UNSTABLE, "unstable"), (1, STABLE, "stable")]:
        values = angles[:, i]
        label = f"{name}: {values.mean():.3f} ± {values.std(ddof=1):.3f}"
        ax.hist(values, bins, histtype="stepfilled", color=colour, label=label)
        label = f"published: {printed[i]}"
        ax.axvline(float(printed[i]), color="black", ls=":", label=label)
    ax.set(xlabel=f"mean angle over {M} steps (rad)", ylabel="number of orbits")
    ax.legend(loc="upper center", bbox_to_anchor=(0.47, 1), fontsize=10)
    return figure


def tangencies(points: Array, times: Array, between: Array, exponents: Array) -> Figure:
    """Draw the points of an orbit at the `times` of its near tangencies, and one event.

    The event is given by the angles `between` the tangents and the local `exponents`,
    and the smallest angle is in the middle of these arrays.
    """
    offsets = np.arange(len(between)) - len(between) // 2
    figure, axes = plt.subplot_mosaic(
        "ab;ac", figsize=(6.8, 3.7), width_ratios=[1.2, 1]
    )
    plane, angle, rate = axes.values()
    plane.plot(*points[:BACKDROP].T, ",", color="0.6")
    plane.plot(*points[times].T, "o", color=show.PURPLE, ms=6, label="smallest angle")
    plane.plot(*points[times + 1].T, "s", color="black", ms=4, label="one step later")
    plane.set(xlabel="$x_1$", ylabel="$x_2$", title="near tangencies")
    plane.legend(loc="center left", handletextpad=0.1, edgecolor="0.8")
    angle.semilogy(offsets, between, ".-", color=show.PURPLE)
    angle.set(ylabel="angle (rad)", title="around the smallest angle")
    angle.tick_params(labelbottom=False)
    rate.sharex(angle)
    rate.bar(offsets, exponents, color=UNSTABLE)
    rate.set(xlabel="steps from the smallest angle", ylabel="local exponent")
    return figure
