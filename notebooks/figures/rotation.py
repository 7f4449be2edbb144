"""The figures and the long checks of notebook 11, on maps of rotation."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator

from angcore import (
    AngularMap,
    AngularValue,
    Linearization,
    autonomous_angular_value,
    models,
)
from angcore.library._base.types import Array, Mask
from angcore.paper import show
from angcore.plots import plot_map

Paths = Callable[[float, float], Linearization]  # the path from a starting point

BOX = (0, 2, 0, 1)  # the domain of the double gyre
GREY = "#BBBBBB"  # of a cell without a value, as in `plot_map`
DYE = "#00E5FF"  # far from every colour of the map "magma"
# The rim of a drop of dye, as complex numbers, and how long before time 0 it is round.
DROP = 1.13 + 0.92j + 0.07 * np.exp(1j * np.linspace(0, 2 * np.pi, 500))
DYE_AGE = 5
# The colour map and the label of each quantity in the pictures of the double gyre.
QUANTITIES = {
    "exponents": ("magma", "finite-time Lyapunov exponent\n(per unit time)"),
    "values": ("viridis", "mean speed of the needle\n(rad per unit time)"),
}
ERROR_RANGE = (1e-4, 1e-1)  # of the colours for the error of the sampled field
ESCAPE_RADIUS = 1e6  # beyond it, each step of the Hénon map roughly squares x1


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


def dye(constants: Sequence[float]) -> Array:
    """Carry the rim of the drop to time 0, and return its x and y as two rows."""

    def velocities(t: float, coordinates: Array) -> Array:
        points = coordinates.reshape(2, -1).T.copy()
        rows = [models.double_gyre_field(t, point, *constants) for point in points]
        return np.transpose(rows).ravel()

    start = [*DROP.real, *DROP.imag]
    solution = solve_ivp(velocities, (-DYE_AGE, 0), start, rtol=1e-6)
    return solution.y[:, -1].reshape(2, -1)


def four_boxes(height: float) -> tuple[Figure, Any]:
    """Make a figure with two rows of two pictures of a flow."""
    figure, axes = plt.subplots(2, 2, figsize=(6.6, height), sharex=True, sharey=True)
    for ax in axes.flat:
        ax.set(xlabel="$x$", ylabel="$y$", facecolor=GREY, aspect=1)
        ax.locator_params(nbins=4, steps=[1, 5, 10])
        ax.label_outer()
    return figure, axes


def paint(ax: Any, grid: AngularMap, numbers: Array, **style: Any) -> Any:
    """Colour the cells of a grid. One whose number is NaN shows the background."""
    return ax.pcolormesh(grid.x, grid.y, numbers, rasterized=True, **style)


def gyre(forward: AngularMap, backward: AngularMap, rim: Array, dt: float) -> Figure:
    """Draw the exponent and the speed in both directions of time, and the dye."""
    figure, axes = four_boxes(4.9)
    maps = {"forward": forward, "backward": backward}
    for column, quantity in zip(axes.T, QUANTITIES, strict=True):
        colours, label = QUANTITIES[quantity]
        for ax, name in zip(column, maps, strict=True):
            rates = getattr(maps[name], quantity) / dt
            top = np.quantile(rates, 0.99)
            image = paint(ax, forward, rates, cmap=colours, vmax=top)
            ax.set_title(f"{name} in time")
        figure.colorbar(image, ax=column, label=label, location="bottom")
    outline = [withStroke(linewidth=4, foreground="black")]
    axes[1, 0].plot(*rim, color=DYE, lw=2, path_effects=outline)
    axes[1, 0].fill(*rim, color=DYE, zorder=3)
    axes[1, 0].plot(DROP.real, DROP.imag, color=DYE, lw=1.6, path_effects=outline)
    return figure


def median_is_exceeded(result: AngularMap, points: Array) -> Mask:
    """Tell at which points, given as two rows, the exponent is above its median."""
    exponent_at = RegularGridInterpolator(
        (result.x, result.y), result.exponents.T, bounds_error=False, fill_value=None
    )
    return exponent_at(points.T) > np.median(result.exponents)


def mean_vorticity(paths: Paths, x: Array, y: Array) -> Array:
    """Return the mean absolute vorticity along the path from each cell of a grid."""
    J = np.array([[paths(a, b).generators for a in x] for b in y])
    return abs(J[..., 1, 0] - J[..., 0, 1]).mean(axis=-1)


def largest_x(paths: Paths, x: Array, y: Array) -> Array:
    """Return how far to the right the path from each cell of a grid reaches."""
    return np.array([[paths(a, b).orbit[:, 0].max() for a in x] for b in y])


def at(x: Array, y: Array, result: AngularMap) -> AngularMap:
    """Take the values and exponents of the cells of a map nearest to another grid."""
    rows = abs(np.subtract.outer(y, result.y)).argmin(axis=1)
    columns = abs(np.subtract.outer(x, result.x)).argmin(axis=1)
    cells = np.ix_(rows, columns)
    values, exponents = result.values[cells], result.exponents[cells]
    return replace(result, x=x, y=y, values=values, exponents=exponents)


def error(measured: AngularMap, exact: AngularMap, quantity: str) -> Array:
    """Return the absolute difference in the "values" or the "exponents" of two maps."""
    return abs(getattr(measured, quantity) - getattr(exact, quantity))


def from_data(
    measured: AngularMap, exact: AngularMap, dt: float, edge: float
) -> Figure:
    """Draw the maps from a field that is sampled up to x = `edge`, and their errors."""
    figure, axes = four_boxes(5.5)
    for (above, below), quantity in zip(axes.T, QUANTITIES, strict=True):
        colours, label = QUANTITIES[quantity]
        rates = getattr(measured, quantity) / dt
        top = np.nanquantile(rates, 0.99)
        image = paint(above, measured, rates, cmap=colours, vmax=top)
        figure.colorbar(image, ax=above, label=label, location="top")
        errors = error(measured, exact, quantity) / dt
        norm = LogNorm(*ERROR_RANGE, clip=True)
        image = paint(below, measured, errors, cmap="YlOrRd", norm=norm)
    label = "difference from the analytic flow (per unit time)"
    figure.colorbar(
        image, ax=axes[1], label=label, location="bottom", shrink=0.6, extend="both"
    )
    for ax in axes.flat:
        ax.axvline(edge, color="black", ls="--", lw=1)
    return figure


def two_panels(result: AngularMap, xlabel: str, ylabel: str) -> Figure:
    """Draw the angular value above the exponent."""
    figure, axes = plt.subplots(2, figsize=(5.4, 7.6), sharex=True)
    plot_map(result, ax=axes[0]).set(xlabel="", ylabel=ylabel)
    plot_map(result, ax=axes[1], quantity="exponents").set(xlabel=xlabel, ylabel=ylabel)
    return figure


def standard(upper: AngularMap) -> Figure:
    """Draw the standard map's cells with p > 0, and their mirror images."""
    whole: dict[str, Any] = {"y": np.concatenate([-upper.y[::-1], upper.y])}
    for name in ("values", "exponents", "doubtful"):
        half = getattr(upper, name)
        whole[name] = np.vstack([np.flip(half), half])
    return two_panels(replace(upper, **whole), r"angle $\theta$", "momentum $p$")


def span_of(numbers: Array) -> float:
    """Return the length of the range of some numbers, or 0 if there are none."""
    return np.ptp(numbers) if numbers.size else 0.0


def period_doubling(b: ArrayLike) -> Array:
    """Return the parameter a at which the Hénon map's fixed point loses stability."""
    return 0.75 * (1 - np.asarray(b)) ** 2


def henon(plane: AngularMap) -> Figure:
    """Draw the maps of the Hénon map, with the curve of period doubling."""
    figure = two_panels(plane, "$a$", "$b$")
    above, below = figure.axes[:2]
    above.plot(period_doubling(plane.y), plane.y, "w--", lw=1)
    below.collections[0].set_clim(-0.8, 0.8)
    return figure


def diverges(plane: AngularMap, steps: int) -> Mask:
    """Tell for each cell whether the Hénon orbit of the origin has escaped."""
    a, b = np.meshgrid(plane.x, plane.y)
    x1 = x2 = np.zeros_like(a)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(steps):
            x1, x2 = 1 + x2 - a * (x1 * x1), b * x1
    return np.isnan(x1) | (abs(x1) > ESCAPE_RADIUS)


def share_of_covered_limits(plane: AngularMap) -> float:
    """Return at what share of a sample of fixed points the error bar covers the limit.

    The sample leaves out the cells that warned or failed, and a margin along the curve
    of period doubling, where the orbit converges slowly.
    """
    covered = []
    for j, i in list(np.ndindex(plane.values.shape))[::7]:
        a, b = float(plane.x[i]), float(plane.y[j])
        sound = not plane.doubtful[j, i] and (j, i) not in plane.failures
        if sound and a < 0.9 * period_doubling(b):
            fixed_point = (b - 1 + np.sqrt((1 - b) ** 2 + 4 * a)) / (2 * a)
            limit = autonomous_angular_value([[-2 * a * fixed_point, 1], [b, 0]])
            covered.append(abs(plane.values[j, i] - limit) < plane.errors[j, i] + 1e-6)
    return float(np.mean(covered)) if covered else 0.0
