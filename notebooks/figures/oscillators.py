"""The torus and the paper's figures in notebook 07.

Each mapping has the name of the start as its key, "anti" or "nonsym".
"""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from angcore.paper import show
from angcore.plots import NEUTRAL, STABLE, UNSTABLE

Array = NDArray[Any]

BREAKDOWN = 0.2607  # the coupling that the paper quotes
TITLES = {"anti": "antisymmetric", "nonsym": "nonsymmetric"}
PLANES = {  # the rows are an orthonormal basis
    "$z = w$": np.array([[1, 0, 1, 0], [0, 1, 0, 1]]) / np.sqrt(2),
    "$z = -w$": np.array([[1, 0, -1, 0], [0, 1, 0, -1]]) / np.sqrt(2),
}
ROLES = {"unstable": UNSTABLE, "neutral (along the flow)": NEUTRAL, "stable": STABLE}
RADIUS = 2.3  # of the centre line of the drawn torus


def embedded(longitude: Array, q: Array) -> Array:
    """Place the plane of the complex number q at a longitude round the vertical."""
    radius = RADIUS + q.real
    return np.array([radius * np.cos(longitude), radius * np.sin(longitude), q.imag])


def torus(angles: Array, grid: Array, longitude: Array, q: Array) -> Figure:
    """Draw the torus, its two periodic orbits, and some orbits on its upper half.

    `grid` holds the cross-section at each of the `angles`. The other two arrays have a
    row for each orbit, and the first is the antisymmetric one.
    """
    figure = plt.figure(figsize=(6.2, 3.7), layout="none")
    # Three-dimensional axes are square, so these reach beyond the figure.
    place = 0, -0.36, 1, 1.66
    ax: Any = figure.add_axes(place, projection="3d", computed_zorder=False)
    ax.view_init(elev=38, azim=-60)
    ax.set_proj_type("ortho")
    style = {"color": "white", "alpha": 0.3, "ec": "0.7", "lw": 0.2}
    ax.plot_surface(*embedded(angles[:, None], grid), rstride=1, cstride=2, **style)
    upper = np.flatnonzero(q.imag.mean(axis=1) > 0)
    for i in upper[10::20]:
        (other,) = ax.plot(*embedded(longitude[i], q[i]), "0.25", lw=0.6)
    other.set_label("other orbits")
    antisymmetric = embedded(longitude[0], q[0])
    ax.plot(*antisymmetric, color=UNSTABLE, lw=2.2, label="antisymmetric orbit")
    symmetric = embedded(angles, np.ones_like(angles))
    ax.plot(*symmetric, color=STABLE, lw=2.2, label="symmetric orbit")
    ax.set(xlim=(-3.3, 3.3), ylim=(-3.3, 3.3), zlim=(-1.1, 1.1))
    ax.set_box_aspect((3, 3, 1), zoom=1.08)
    ax.set_axis_off()
    figure.legend(loc="upper center", ncols=3, reverse=True)
    return figure


def sweep(lambdas: Array, values: Array) -> Figure:
    """Draw the first and the second angular value against the coupling."""
    figure, ax = plt.subplots(figsize=(6.2, 2.8))
    ax.plot(lambdas, values[:, 0], "o-", ms=4, label="first angular value")
    ax.plot(lambdas, values[:, 1], "s-", ms=4, label="second angular value")
    ax.axvline(BREAKDOWN, color=NEUTRAL, ls=":", label="quoted breakdown")
    ax.set(xlabel=r"coupling $\lambda$", ylabel="angle per unit time (rad)")
    ax.legend()
    return figure


def orbits(states: Mapping[str, Array]) -> Figure:
    """Draw two projections of both orbits, with their initial points circled."""
    figure, axes = plt.subplots(1, 2, figsize=(6.2, 3.3))
    for name, colour, ring in [("anti", UNSTABLE, 9), ("nonsym", STABLE, 14)]:
        for ax, j in zip(axes, [1, 2], strict=True):
            points = states[name][:, [0, j]]
            ax.plot(*points.T, ".", color=colour, ms=3, label=f"{TITLES[name]} start")
            ax.plot(*points[0], "o", color=colour, mfc="none", ms=ring)
            ax.set(xlabel="$x_1$", ylabel=f"$x_{j + 1}$", xticks=[-1, 0, 1])
            ax.set(aspect=1, xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), yticks=[-1, 0, 1])
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=2, markerscale=3)
    return figure


def colour_of(low: float, high: float) -> str:
    """Return the colour of a spectral interval: unstable, stable or neutral."""
    if low > 1.001:
        return UNSTABLE
    return STABLE if high < 0.999 else NEUTRAL


def floquet_spaces(
    fibers: Mapping[str, Sequence[Array]], intervals: Mapping[str, Array]
) -> Figure:
    """Draw each one-dimensional fiber in the invariant plane that contains it."""
    figure, axes = plt.subplots(2, 2, figsize=(5.6, 5.8), sharex=True, sharey=True)
    for column, name in zip(axes.T, TITLES, strict=True):
        for i, W in enumerate(fibers[name]):
            if W.shape[1] > 1:
                continue
            parts = [basis @ W[:, 0] for basis in PLANES.values()]
            plane = np.linalg.norm(parts, axis=1).argmax()
            line = parts[plane]
            colour = colour_of(*intervals[name][i])
            show.span(column[plane], line, colour)
            tip = 1.2 * line * np.sign(line[1]) * (1 if i < 2 else -1)
            column[plane].annotate(f"$W^{i + 1}$", tip, ha="center", va="center")
        for ax, equation in zip(column, PLANES, strict=True):
            ax.set(aspect=1, xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), xlabel="$x_1$")
            ax.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1], ylabel="$x_2$")
            ax.set_title(f"{TITLES[name]} start\nplane {equation}")
            ax.label_outer()
    handles = [Line2D([], [], color=colour, lw=2.2) for colour in ROLES.values()]
    figure.legend(handles, ROLES, loc="outside lower center", ncols=3)
    return figure
