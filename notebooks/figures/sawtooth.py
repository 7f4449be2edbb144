"""The figure of the sawtooth in notebook 07.

The arrays `grid`, `values` and `pairs` hold increasing couplings, and the first angular
value and the two Floquet multipliers at each of them.
"""

from collections.abc import Callable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import NDArray

from angcore.paper import show
from angcore.plots import NEUTRAL, STABLE

from .oscillators import BREAKDOWN

Array = NDArray[Any]
Speed = Callable[[Any], Any]  # omega as a function of the coupling

HALT = 0.275  # the coupling at which the antisymmetric orbit comes to a halt
SWEPT = [0.25, 0.26, 0.27]  # the couplings of the paper's Figure 13 within this figure
CLOSE_UP = 0.2604, 0.261
MULTIPLES = 7  # of omega that are drawn
BOTTOM, TOP = 0.1, 0.39  # of the upper panel
REAL: dict[str, Any] = {"color": "black", "lw": 1.5}
COMPLEX: dict[str, Any] = {"color": show.PURPLE, "lw": 2.4}
DOT: dict[str, Any] = {"color": show.GREEN, "ls": "", "marker": "o", "ms": 4.5}


def draw_curve(ax: Axes, x: Array, y: Array, pairs: Array) -> None:
    """Draw a curve in black, and in colour wherever the multipliers turn."""
    ax.plot(x, y, **REAL)
    arguments = abs(np.angle(pairs[:, 0]))
    for i in np.flatnonzero(np.diff(arguments)):
        ax.plot(x[i : i + 2], y[i : i + 2], **COMPLEX)


def draw_multiples(ax: Axes, omega: Speed, meeting: float) -> None:
    """Draw the curves k * omega, and mark where the multipliers first meet."""
    lam = HALT - np.linspace(0, 0.17, 300) ** 2  # denser where omega is steep
    for k in range(1, MULTIPLES + 1):
        ax.plot(lam, k * omega(lam), color="0.72", lw=0.8, zorder=1)
    ax.axvline(meeting, color=NEUTRAL, ls="--", lw=1, zorder=1)
    ax.set(xlabel=r"coupling $\lambda$", ylabel="first angular value (rad)")


def label_teeth(ax: Axes, omega: Speed, meeting: float) -> None:
    """Label the panel that shows all the teeth."""
    lam = np.linspace(SWEPT[0], HALT, 2000, endpoint=False)
    label: dict[str, Any] = {"color": NEUTRAL, "ha": "center", "va": "bottom"}
    for k in range(2, 6):
        place = lam[abs(k * omega(lam) - TOP).argmin()]
        ax.text(place, TOP, rf"${k}\omega$", **label)
    ax.text(0.2665, omega(0.2665) + 0.003, r"$\omega$", **label)
    ax.text(meeting + 0.0002, 0.11, "torus loses\nits tangent")
    ax.plot([], [], label="real multipliers", **REAL)
    ax.plot([], [], label="complex multipliers", **COMPLEX)
    ax.plot([], [], label="check by the library", **DOT)
    marks = [BOTTOM + 0.005] * len(SWEPT)
    ax.plot(SWEPT, marks, "v", color=NEUTRAL, label="couplings of Figure 13")
    ax.set(xlim=(0.2495, HALT + 0.0002), ylim=(BOTTOM, TOP))
    ax.legend(loc="upper left")


def label_rise(ax: Axes, omega: Speed, meeting: float) -> None:
    """Label the close-up of the first rise, with both couplings of the breakdown."""
    ax.axvline(BREAKDOWN, color=NEUTRAL, ls=":", lw=1.2, zorder=1)
    ax.text(BREAKDOWN + 1e-5, 0.2, "quoted\nbreakdown", fontsize=9)
    ax.text(meeting - 1e-5, 0.27, "torus loses\nits tangent", ha="right", fontsize=9)
    for k, name, place in [(1, r"$\omega$", 0.26096), (2, r"$2\omega$", 0.26043)]:
        ax.text(place, k * omega(place) + 0.004, name, color=NEUTRAL)
    ax.set(xlim=CLOSE_UP, ylim=(0.16, 0.38), xticks=[0.2605, 0.2607, 0.2609])
    ax.set_title("the first rise")


def draw_multipliers(ax: Axes, pairs: Array) -> None:
    """Draw the path of the two multipliers through the first rise."""
    # The second path is that of the outer multiplier, or of the upper one of a pair.
    ordered = [sorted(pair, key=lambda mu: (mu.imag, abs(mu))) for pair in pairs]
    inner, outer = np.transpose(ordered)
    ax.add_patch(Circle((0, 0), 1, color=STABLE, alpha=0.15, lw=0))
    ax.text(0, 0.45, r"$|\mu| < 1$", color=STABLE, ha="center", va="center")
    for path in (inner, outer):
        draw_curve(ax, path.real, path.imag, pairs)

    radius = abs(outer[abs(outer.real).argmin()])
    arrows = [(-3.3, 0, ">"), (-1.5, 0, "<"), (1.5, 0, "<"), (3.3, 0, ">")]
    for x, y, marker in arrows:
        ax.plot(x, y, marker, color="black", ms=6)
    ax.plot([0, 0], [radius, -radius], ">", color=COMPLEX["color"], ms=8)
    ax.text(-3.5, 0.3, "one\nhalf turn", ha="center")
    ax.text(3.55, 0.3, "two\nhalf turns", ha="center")
    ax.set(xlim=(-4.7, 4.7), ylim=(-2.95, 2.95), yticks=[-2, 0, 2], aspect=1)
    ax.set(xlabel=r"Re $\mu$", ylabel=r"Im $\mu$", title="its Floquet multipliers")


def figure(
    grid: Array,
    values: Array,
    pairs: Array,
    dots: Mapping[float, float],
    meeting: float,
    omega: Speed,
) -> Figure:
    """Draw the sawtooth, its first rise, and the path of the multipliers there."""
    drawing, axes = plt.subplot_mosaic(
        "aa;bc", figsize=(7.4, 6.2), height_ratios=[1.35, 1], width_ratios=[1, 1.05]
    )
    for ax in (axes["a"], axes["b"]):
        draw_multiples(ax, omega, meeting)
        draw_curve(ax, grid, values, pairs)
        ax.plot(list(dots), list(dots.values()), **DOT)
    label_teeth(axes["a"], omega, meeting)
    label_rise(axes["b"], omega, meeting)
    low, high = CLOSE_UP
    draw_multipliers(axes["c"], pairs[(low <= grid) & (grid <= high)])
    return drawing
