"""The two pictures of invariant manifolds and their tangents in notebook 04."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Wedge
from numpy.typing import NDArray
from scipy.spatial.distance import pdist

from angcore.paper import show
from angcore.plots import NEUTRAL, STABLE, UNSTABLE

Array = NDArray[Any]
Saddle = tuple[Array, Array, Array]  # the point, its stable and its unstable manifold

APART = 0.7  # the least distance at which two drawn tangents do not overlap
LABEL: dict[str, Any] = {"size": 13, "ha": "center", "va": "center"}
VIEW: dict[str, Any] = dict(projection="3d", proj_type="ortho", computed_zorder=False)


def draw_curves(ax: Axes, saddle: Saddle) -> None:
    """Draw and label the saddle point and its two manifolds."""
    point, stable, unstable = saddle
    ax.plot(*stable, color=STABLE, lw=0.8)
    ax.plot(*unstable, color=UNSTABLE, lw=1)
    ax.plot(*point, "o", color="black", mec="white", ms=9)
    ax.set(aspect=1, xlim=(-1.6, 1.6), ylim=(-0.75, 0.8))
    ax.set(xticks=[-1, 0, 1], yticks=[-0.5, 0, 0.5])
    ax.set_xlabel("$x_1$", size=13, labelpad=0)
    ax.set_ylabel("$x_2$", size=13, labelpad=-6)
    ax.set_title("How fast does the Hénon map turn a tangent line?", size=15, pad=10)
    pointer = {"arrowstyle": "-", "lw": 0.8, "shrinkB": 3}
    ax.text(-0.03, 0.5, "stable\nmanifold", color=STABLE, **LABEL)
    ax.text(-0.08, 0, "attractor\n(unstable manifold)", color=UNSTABLE, **LABEL)
    ax.annotate("saddle\npoint", tuple(point), (1.0, 0.42), arrowprops=pointer, **LABEL)


def draw_turn(ax: Axes, x: Array, tangents: Array, colour: str, label: str) -> None:
    """Draw the previous and the present tangent at x, and the angle between them."""
    radius = 0.36
    old, new = tangents
    new = new * np.sign(old @ new)
    start = np.degrees(np.arctan2(old[1], old[0]))
    turn = np.degrees(np.arcsin(old[0] * new[1] - old[1] * new[0]))
    shade = {"color": colour, "alpha": 0.3, "lw": 0, "zorder": 2}
    for side in (start, start + 180):
        low, high = sorted([side, side + turn])
        ax.add_patch(Wedge(tuple(x), radius, low, high, width=None, **shade))
    show.span(ax, old, colour, size=radius, centre=x, lw=1, ls=(0, (2, 1.5)))
    show.span(ax, new, colour, size=radius, centre=x, lw=2.6)
    ax.plot(*x, "o", color="black", ms=4.5)

    bisector = old + new
    normal = np.array([-bisector[1], bisector[0]]) / np.linalg.norm(bisector)
    x1, x2 = x + 0.2 * normal * np.sign(normal @ x)
    ax.text(x1, x2, label, **LABEL)


def typical_times(orbit: Array, turns: Array) -> range:
    """Choose four successive points that lie well apart, and have typical angles."""
    deviations = turns - turns.mean(axis=1, keepdims=True)
    times = range(1, turns.shape[1] - 3)
    apart = [n for n in times if pdist(orbit[n : n + 4]).min() > APART]

    def deviation(n: int) -> float:
        return abs(deviations[:, n - 1 : n + 3].mean(axis=1)).max()

    first = min(apart, key=deviation, default=1)
    return range(first, first + 4)


def in_the_plane(
    saddle: Saddle, orbit: Array, bundles: Sequence[Array], turns: Array
) -> Figure:
    """Draw the manifolds of the saddle point, and the tangents along the orbit.

    The orbit and the bundles begin at time 0. `turns[i]` holds the angles of bundle i.
    """
    figure, axes = plt.subplot_mosaic(
        "aa;bc", figsize=(7.4, 6.6), height_ratios=[1.5, 1]
    )
    draw_curves(axes["a"], saddle)
    *_, unstable = saddle
    times = typical_times(orbit, turns)
    panels = [(axes["b"], 1, STABLE, "stable"), (axes["c"], 0, UNSTABLE, "unstable")]
    for ax, i, colour, name in panels:
        ax.plot(*unstable[:, ::10], color="0.78", lw=0.7, zorder=1)
        for count, n in enumerate(times, 1):
            draw_turn(ax, orbit[n], bundles[i][n - 1 : n + 1, :, 0], colour, str(count))
        mean = turns[i].mean()
        title = f"The {name} tangent turns by\n{mean:.2f} rad per step on average."
        ax.set_title(title, color=colour, size=13)
        ax.set(aspect=1, xlim=(-1.7, 1.7), ylim=(-0.8, 0.85), xticks=[], yticks=[])
        ax.spines[:].set(visible=True, color="0.85")
    note = "Solid: the tangent at four successive points. Dashed: one step earlier."
    figure.supxlabel(note, size=12.5, color=NEUTRAL)
    return figure


def draw_tangent_spaces(ax: Any, orbit: Array, W: Array, colour: str) -> None:
    """Draw a tangent space at each of the first five points of an orbit."""
    # Where each label stands beside its point, in the plane of the page.
    places = [[-0.4, -0.2], [0.24, -0.2], [-0.38, 0], [0.14, -0.3], [-0.33, -0.03]]
    azimuth = np.radians(ax.azim)
    right = [-np.sin(azimuth), np.cos(azimuth), 0]
    away = [-np.cos(azimuth), -np.sin(azimuth), 0]
    for n, offset in enumerate(np.array(places) @ [right, away]):
        show.span(ax, W[n], colour, size=0.3, centre=orbit[n])
        ax.plot(*orbit[n], "ko", ms=4)
        ax.text(*(orbit[n] + offset), n, **LABEL)
    ax.set(xlim=(-1.5, 1.3), ylim=(-1.1, 1.7), zlim=(-1.35, 1.45))
    ax.set_box_aspect((1, 1, 1), zoom=1.65)
    ax.set_axis_off()


def in_space(saddle: Saddle, orbit: Array, bundles: Sequence[Array]) -> Figure:
    """Draw the manifolds of the saddle point, and the tangent spaces on the orbit."""
    point, stable, unstable = saddle

    figure = plt.figure(figsize=(7.2, 8.4), layout="none")
    ax: Any = figure.add_axes((0.02, 0.51, 0.96, 0.45), elev=28, azim=-50, **VIEW)
    surface = {"color": STABLE, "alpha": 0.2, "lw": 0.2, "ec": STABLE, "shade": False}
    ax.plot_surface(*stable, label="stable manifold", **surface)
    ax.plot(*unstable, color=UNSTABLE, lw=0.8, label="unstable manifold")
    ax.plot(*point, "o", color="black", mec="white", ms=8, label="saddle point")
    ax.set(xlabel="$x_1$", ylabel="$x_2$", zlabel="$x_3$")
    ax.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1], zticks=[0, 1])
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), zlim=(-0.7, 1.2))
    ax.set_box_aspect((2.8, 2.8, 1.9), zoom=1.02)
    figure.legend(loc="upper center", ncols=3, fontsize=12, columnspacing=1)

    panels = [
        (0.0, bundles[0], UNSTABLE, "unstable tangent lines"),
        (0.5, np.dstack(bundles[1:]), STABLE, "stable tangent planes"),
    ]
    for left, W, colour, title in panels:
        ax = figure.add_axes((left, 0, 0.5, 0.43), elev=60, azim=-70, **VIEW)
        ax.plot(*unstable, color="0.78", lw=0.6, zorder=0)
        draw_tangent_spaces(ax, orbit, W, colour)
        figure.text(left + 0.25, 0.44, title, color=colour, size=13, ha="center")
    return figure
