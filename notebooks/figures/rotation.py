"""The figures of notebook 11, on maps of rotation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from angcore import AngularMap, AngularValue, Linearization
from angcore.paper import show
from angcore.plots import plot_map

Array = NDArray[Any]

BOX = (0, 2, 0, 1)  # the domain of the double gyre
GREY = "#BBBBBB"  # of a cell without a value, as in `plot_map`
DYE = "#00E5FF"  # far from every colour of the map "magma"
# The colour map and the label of each quantity in the pictures of the double gyre.
QUANTITIES = {
    "exponents": ("magma", "finite-time Lyapunov exponent\n(per unit time)"),
    "values": ("viridis", "mean speed of the needle\n(rad per unit time)"),
}
ERROR_RANGE = (1e-4, 1e-1)  # of the colours for the error of the sampled field


def needles(paths: Sequence[Linearization], results: Sequence[AngularValue]) -> Figure:
    """Draw needles along their paths, over the streamlines at time 0."""
    figure, ax = plt.subplots(figsize=(6.2, 3.7))
    X, Y = np.meshgrid(np.linspace(0, 2, 81), np.linspace(0, 1, 41))
    psi = np.sin(np.pi * X) * np.sin(np.pi * Y)
    levels = np.linspace(-0.9, 0.9, 10)
    ax.contour(X, Y, psi, levels, colors="0.85", linestyles="-", linewidths=0.7)
    for i, (path, needle) in enumerate(zip(paths, results, strict=True)):
        colour = f"C{i}"
        label = f"{needle.value / path.dt:.2f} rad per unit time"
        ax.plot(*path.orbit.T, color=colour, lw=1, label=label)
        for n in range(0, len(path.orbit), max(1, round(1 / path.dt))):
            show.span(ax, needle.subspaces[n], colour, size=0.045, centre=path.orbit[n])
        ax.plot(*path.orbit[0], "ko", ms=4)
    ax.set(xlabel="$x$", ylabel="$y$", xlim=BOX[:2], ylim=BOX[2:], aspect=1)
    ax.spines[:].set_visible(True)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def four_boxes(height: float) -> tuple[Figure, Any]:
    """Make a figure with two rows of two pictures of a flow."""
    figure, axes = plt.subplots(2, 2, figsize=(6.6, height), sharex=True, sharey=True)
    for ax in axes.flat:
        ax.set(xlabel="$x$", ylabel="$y$", facecolor=GREY, aspect=1)
        ax.locator_params(nbins=4, steps=[1, 5, 10])
        ax.label_outer()
    return figure, axes


def paint(ax: Any, numbers: Array, **style: Any) -> Any:
    """Colour the box from the numbers of its cells. A NaN shows the background."""
    smooth = {"interpolation": "bilinear", "interpolation_stage": "rgba"}
    return ax.imshow(numbers, extent=BOX, origin="lower", **smooth, **style)


def gyre(
    forward: AngularMap, backward: AngularMap, drop: Array, rim: Array, dt: float
) -> Figure:
    """Draw the exponent and the speed in both directions of time, and the dye.

    `drop` and `rim` are its first and its last outline, as complex numbers.
    """
    figure, axes = four_boxes(4.9)
    maps = {"forward": forward, "backward": backward}
    for column, quantity in zip(axes.T, QUANTITIES, strict=True):
        colours, label = QUANTITIES[quantity]
        for ax, name in zip(column, maps, strict=True):
            rates = getattr(maps[name], quantity) / dt
            top = np.quantile(rates, 0.99)
            image = paint(ax, rates, cmap=colours, vmax=top)
            ax.set_title(f"{name} in time")
        figure.colorbar(image, ax=column, label=label, location="bottom")
    outline = [withStroke(linewidth=4, foreground="black")]
    axes[1, 0].plot(rim.real, rim.imag, color=DYE, lw=2, path_effects=outline)
    axes[1, 0].fill(rim.real, rim.imag, color=DYE, zorder=3)
    axes[1, 0].plot(drop.real, drop.imag, color=DYE, lw=1.6, path_effects=outline)
    return figure


def from_data(measured: AngularMap, exact: AngularMap, dt: float, gap: Array) -> Figure:
    """Draw the maps from a sampled field, their errors, and the outline of its gap."""
    figure, axes = four_boxes(5.5)
    names = {"exponents": "exponent", "values": "speed"}
    for (above, below), quantity in zip(axes.T, QUANTITIES, strict=True):
        colours, label = QUANTITIES[quantity]
        rates = getattr(measured, quantity) / dt
        true_rates = getattr(exact, quantity) / dt
        scale = {"vmin": true_rates.min(), "vmax": np.quantile(true_rates, 0.99)}
        image = paint(above, rates, cmap=colours, **scale)
        figure.colorbar(image, ax=above, label=label, location="top")
        norm = LogNorm(*ERROR_RANGE, clip=True)
        image = paint(below, abs(rates - true_rates), cmap="YlOrRd", norm=norm)
        above.set_title(f"{names[quantity]} from the samples")
        below.set_title(f"error of the {names[quantity]}")
    label = "difference from the analytic flow (per unit time)"
    figure.colorbar(
        image, ax=axes[1], label=label, location="bottom", shrink=0.6, extend="both"
    )
    for ax in axes.flat:
        ax.fill(*gap, facecolor="white", edgecolor="black", hatch="////", lw=0.8)
    return figure


def standard(upper: AngularMap) -> Figure:
    """Draw the standard map's cells with p > 0, and their mirror images."""
    whole: dict[str, Any] = {"y": np.concatenate([-upper.y[::-1], upper.y])}
    for name in ("values", "exponents", "doubtful"):
        half = getattr(upper, name)
        whole[name] = np.vstack([np.flip(half), half])
    result = replace(upper, **whole)
    figure, axes = plt.subplots(1, 2, figsize=(7.2, 3.2), sharey=True)
    titles = {"exponents": "Lyapunov exponent", "values": "angular value (rad)"}
    for ax, (quantity, title) in zip(axes, titles.items(), strict=True):
        plot_map(result, ax=ax, quantity=quantity).set_title(f"{title} per step")
        figure.axes[-1].set_ylabel("")  # the title replaces the label of the colour bar
        ax.set(xlabel=r"angle $\theta$", ylabel="momentum $p$")
        ax.label_outer()
    return figure
