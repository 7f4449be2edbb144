"""The figures of notebook 10, on the angular speed."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from angcore.paper import show
from angcore.plots import NEUTRAL

Array = NDArray[Any]
Kind = tuple[int, ...]
Speeds = Mapping[Kind, float]


def name_of(kind: Kind) -> str:
    """Name a trace space by its bundles, as in "W1 + W3"."""
    return " + ".join(f"W{i + 1}" for i in kind)


def estimates(step_sizes: Array, speeds: Array, quotients: Array) -> Figure:
    """Draw the speed and the angular value per unit time against the step size."""
    figure, ax = plt.subplots(figsize=(6.2, 3))
    ax.semilogx(step_sizes, speeds, "o-", label="angular speed")
    ax.semilogx(step_sizes, quotients, "s-", ms=4, label=r"angular value / $\Delta t$")
    ax.set(xlabel=r"step size $\Delta t$", ylabel="radians per unit time")
    ax.set_ylim(0, 1.15 * speeds.max())
    ax.legend(loc="lower left")
    return figure


def attractor(orbit: Array, rates: Array, lines: Speeds, planes: Speeds) -> Figure:
    """Draw a finely sampled orbit, coloured by the tangent's rate, and the speeds."""
    layout = {"width_ratios": [5, 3], "wspace": 0.08}
    figure, (left, right) = plt.subplots(1, 2, figsize=(6.6, 3.7), gridspec_kw=layout)
    points = orbit[:, [0, 2]]
    segments = list(np.stack([points[:-1], points[1:]], axis=1))
    curve = LineCollection(segments, linewidths=0.8, cmap="viridis", capstyle="round")
    curve.set_array(rates[:-1])
    curve.set_clim(0, np.quantile(rates, 0.98))  # so that rare peaks set no scale
    left.add_collection(curve)
    left.autoscale()
    left.set(xlabel="$x_1$", ylabel="$x_3$", title="(a) the attractor")
    label = "rate of the tangent (rad per unit time)"
    figure.colorbar(curve, ax=left, label=label, extend="max")

    for speeds, colour in [(lines, show.GREEN), (planes, show.PURPLE)]:
        names = [name_of(kind) for kind in speeds]
        bars = right.barh(names, list(speeds.values()), 0.6, color=colour)
        right.bar_label(bars, fmt="%.1f", padding=3)
    right.invert_yaxis()
    right.margins(x=0.25)
    right.set(xlabel="rad per unit time", title="(b) the speeds")
    return figure


def convergence(short_steps: Array, differences: Array) -> Figure:
    """Draw by how much the mean angle per unit time falls short of the speed."""
    figure, ax = plt.subplots(figsize=(6.2, 3.3))
    for i, difference in enumerate(differences.T, 1):
        ax.loglog(short_steps, difference, "o-", label=f"$W^{i}$")
    guide = 10 * short_steps**2
    ax.loglog(
        short_steps, guide, "--", lw=1, color=NEUTRAL, label=r"$10 \, \Delta t^2$"
    )
    ax.set(xlabel=r"step size $\Delta t$", ylabel=r"speed $-$ mean angle / $\Delta t$")
    ax.legend()
    return figure
