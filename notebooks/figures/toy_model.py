"""The figures of notebook 05, the toy model."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import NDArray

from angcore.paper import show
from angcore.plots import STABLE, UNSTABLE

Array = NDArray[Any]

UP = np.array([0, 0, 0.65])  # half the height of the vertical plane


def colours(bundles: Sequence[Array]) -> list[str]:
    """Return a colour for each bundle."""
    return [UNSTABLE, show.PURPLE, STABLE] if len(bundles) == 3 else [UNSTABLE, STABLE]


def draw_sectors(ax: Any, line: Array, turned: float) -> None:
    """Shade the angle through which a line has turned, and point the camera at it."""
    start = np.arctan2(line[1, 0], line[0, 0])
    arc = start + np.linspace(0, turned, 20)
    rim = np.column_stack([np.cos(arc), np.sin(arc), 0 * arc])
    for side in (rim, -rim):
        sector = [np.vstack([np.zeros(3), side])]
        ax.add_collection3d(Poly3DCollection(sector, fc="0.3", alpha=0.3, zorder=2))
    show.span(ax, line, "0.3", lw=1, ls=":")
    ax.view_init(elev=35, azim=np.degrees(start) + 60)


def draw_maximiser(ax: Any, v: Array, s: int) -> None:
    """Draw the horizontal line through v, or for s = 2 the vertical plane."""
    if s == 1:
        show.span(ax, v, show.GREEN, lw=7, alpha=0.75, zorder=3, solid_capstyle="butt")
    else:
        door = [[v + UP, UP - v, -v - UP, v - UP]]
        style = {"fc": (show.GREEN, 0.3), "ec": show.GREEN, "lw": 2, "zorder": 3}
        ax.add_collection3d(Poly3DCollection(door, **style))


def turntable(
    bundles: Sequence[Array], line: Array, angles: Mapping[int, Array]
) -> Figure:
    """Draw the bundles at three times, with a line (top) and the plane through it.

    `angles[s]` holds the angle of each step, for the line (s = 1) and for the plane.
    """
    u, v = line[:2, :, 0]
    sense = np.sign(np.cross(u, v)[2] * (u @ v))  # 1 if the line turns anticlockwise
    view = {"projection": "3d", "proj_type": "ortho", "computed_zorder": False}
    figure, axes = plt.subplots(
        2, 3, figsize=(6.8, 5.4), layout="none", subplot_kw=view
    )
    figure.subplots_adjust(0.01, 0.08, 0.99, 0.94, wspace=0.02, hspace=0.12)
    for (row, n), ax in np.ndenumerate(axes):
        if len(bundles) == 3:  # the horizontal plane is no bundle, but guides the eye
            show.span(ax, np.eye(3, 2), "0.75", facecolor="0.97", zorder=0)
        draw_sectors(ax, line[0], sense * angles[row + 1][:n].sum())
        draw_maximiser(ax, line[n, :, 0], row + 1)
        for W, colour in zip(bundles, colours(bundles), strict=False):
            is_line = W.shape[2] == 1
            size = 1.15 if is_line else 1
            show.span(ax, W[n], colour, size=size, lw=2, zorder=4 if is_line else 1)
        ax.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
        ax.set_box_aspect((1, 1, 1), zoom=1.4)
        ax.set_axis_off()
        ax.set_title(f"$s = {row + 1}$, time {n}", size=12)
    handles: list[Artist] = []
    for i, colour in enumerate(colours(bundles), 1):
        handles.append(Line2D([], [], color=colour, lw=2.5, label=f"$W^{i}$"))
    handles.append(Patch(color=show.GREEN, alpha=0.6, label="turns fastest"))
    figure.legend(handles=handles, loc="lower center", ncols=4, fontsize=12)
    return figure
