"""The figures of notebook 03, the constant matrices."""

from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from angcore.paper import show

Array = NDArray[np.floating]
Mark = Callable[[Axes, str], None]  # draws a line at the published number with this id


def ellipse(psi: Array, angles: Array, rho: float, phi: float) -> Figure:
    """Draw successive lines on the ellipse, and the angle of a step at each psi."""
    figure, (top, bottom) = plt.subplots(2, figsize=(6.4, 4.2), height_ratios=[1, 1.5])
    top.plot(np.cos(2 * psi), rho * np.sin(2 * psi), color="0.6", lw=1)
    for n in range(10):
        if n * phi > np.pi:  # half a turn is complete
            break
        v = np.array([np.cos(n * phi), rho * np.sin(n * phi)])
        top.plot([0, v[0]], [0, v[1]], "o-", color=show.GREEN, ms=5, markevery=[1])
        normal = np.array([rho * np.cos(n * phi), np.sin(n * phi)])
        offset = 11 * normal / np.linalg.norm(normal)
        centred = {"ha": "center", "va": "center", "size": 11}
        top.annotate(str(n), v, offset, textcoords="offset points", **centred)
    top.set(aspect=1, xlim=(-1.1, 1.1), ylim=(-rho - 0.03, rho + 0.12))
    top.set_axis_off()
    mean = angles.mean()
    bottom.plot(psi, angles, label=r"angle $\alpha(\psi)$")
    bottom.axhline(mean, color="black", ls="--", lw=1, label=f"mean: {mean:.5f}")
    bottom.set(xlabel=r"parameter $\psi$ on the ellipse", ylabel="angle (rad)")
    bottom.set_xticks([0, np.pi / 2, np.pi], ["0", "π/2", "π"])
    bottom.legend(loc="upper right", fontsize=10)
    return figure


def landscape(
    directions: Array, means: Array, maxima: Array, limit: float, mark: Mark
) -> Figure:
    """Draw the mean angle of every initial line, and the results of the optimiser."""
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(6.6, 3.5), width_ratios=[2, 1], sharey=True
    )
    (curve,) = left.plot(directions, means, lw=0.9, label="mean over $M$ steps")
    right.plot(np.sort(maxima), ".", color=show.AMBER, label="result of the core")
    for ax in (left, right):
        ax.axhline(limit, color="black", lw=1, label="Schur method")
        mark(ax, "normal_form.value")
    left.set(xlabel="direction of the initial line (rad)", ylabel="mean angle (rad)")
    right.set(xlabel="runs, sorted")
    handles = [curve, *right.get_lines()]
    figure.legend(handles=handles, loc="outside upper center", ncols=2, fontsize=10)
    return figure
