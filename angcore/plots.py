"""Plots of dichotomy spectra, angular values, angular spectra and parameter maps.

Each function draws on the given Matplotlib axes, or on a new figure, and returns the axes. This
module needs Matplotlib, so ``import angcore`` leaves it out: use ``from angcore import plots``.
The constants `STABLE`, `NEUTRAL` and `UNSTABLE` are the colours of the spectral intervals.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

try:
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
except ImportError as error:
    raise ImportError(
        "angcore.plots needs Matplotlib, which could not be imported. Run: pip install matplotlib"
    ) from error

from .library._base import inputs, tables
from .library._base.tables import ranked, trace_label
from .library._base.types import Array
from .library._numerics.averages import BATCHES, average, error_bar
from .library.beyond.maps import AngularMap
from .library.beyond.spectrum import AngularSpectrum
from .library.spectrum import Spectrum
from .library.values import NOISE, AngularValue

__all__ = [
    "NEUTRAL",
    "STABLE",
    "UNSTABLE",
    "plot_angular_spectrum",
    "plot_candidates",
    "plot_map",
    "plot_running_average",
    "plot_spectrum",
]

# The hues are from the palette of Okabe and Ito, which colour-blind readers can distinguish.
#: The colour of a stable spectral interval, which lies below 1.
STABLE = "#0072B2"
#: The colour of an unstable spectral interval, which lies above 1.
UNSTABLE = "#D55E00"
#: The colour of a spectral interval that contains 1.
NEUTRAL = "#555555"
_HIGHLIGHT = "#009E73"
_LIGHT_GREY = "#BBBBBB"

_MARGIN = 1.25  # the factor by which an axis extends beyond the data
_NEUTRAL_TOLERANCE = 1e-6  # float32 round-off can move a growth factor of 1 this far
_MIN_COLOUR_RANGE = 1e-6  # a narrower colour scale would show only round-off
_MIN_HALF_RANGE = 10  # of the axis of a running average, in units of the value's last printed digit
_ROUND_STEPS = (1, 2, 5, 10)  # the distances between ticks, up to a power of ten
_MAX_LABELS = 12  # on the vertical axis
_CURVE_POINTS = 100
_BAR_EDGE_WIDTH = 2.5  # in points; the edge keeps an interval of length zero visible
_MAP_WIDTH = 200.0  # the approximate width of a map in points, which gives the width of a cell
_CROSS_SIZE_RANGE = (3.0, 8.0)  # in points; within this range, a cross is as wide as a cell
# The colour map and the colour bar label of each quantity that `plot_map` can draw.
_QUANTITIES = {
    "values": ("viridis", "angular value (rad per step)"),
    "errors": ("cividis", "error bar (rad per step)"),
    "exponents": ("magma", "largest Lyapunov exponent per step"),
}


def plot_spectrum(result: Any, *, ax: Axes | None = None) -> Axes:
    """Plot the intervals of a dichotomy (Sacker-Sell) spectrum.

    Each spectral interval is a horizontal bar on a logarithmic axis of growth factors per step,
    labelled with its spectral bundle. The colour shows whether the interval is stable (below 1),
    unstable (above 1) or neutral (within 1e-6 of 1).

    Parameters
    ----------
    result : Spectrum, Bundles or AngularValue
        The spectrum, or any result that holds one in its attribute ``spectrum``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the plot.

    Raises
    ------
    ValueError
        If `result` neither is nor holds an `angcore.Spectrum`.

    See Also
    --------
    angcore.dichotomy_spectrum : Compute the spectrum.

    Examples
    --------
    >>> from angcore import dichotomy_spectrum, models, plots
    >>> ax = plots.plot_spectrum(dichotomy_spectrum(models.henon()))
    >>> len(ax.patches)
    2
    """
    spectrum = getattr(result, "spectrum", result)
    _check_type(spectrum, Spectrum, "dichotomy_spectrum, spectral_bundles or angular_value")
    ax = _axes(ax)
    low, high = spectrum.intervals.T
    unstable = low > 1 + _NEUTRAL_TOLERANCE
    stable = high < 1 - _NEUTRAL_TOLERANCE
    classes = [
        ("unstable", UNSTABLE, unstable),
        ("neutral", NEUTRAL, ~unstable & ~stable),
        ("stable", STABLE, stable),
    ]
    for label, colour, selected in classes:
        if selected.any():
            _draw_intervals(
                ax, np.flatnonzero(selected), low[selected], high[selected], colour, label
            )
    ax.axvline(1, color=_LIGHT_GREY, lw=1, zorder=0)

    names = [f"W{i}" if m == 1 else f"W{i} (dim {m})" for i, m in enumerate(spectrum.dims, 1)]
    _label_rows(ax, names, stride=1 + len(names) // _MAX_LABELS)
    ax.set_xlabel("growth factor per step")
    ax.set_xlim(min(1, low.min()) / _MARGIN, max(1, high.max()) * _MARGIN)
    _set_log_axis(ax)
    ax.legend(loc="upper left", handlelength=1)
    return ax


def plot_running_average(result: AngularValue, *, ax: Axes | None = None) -> Axes:
    """Plot the convergence of the mean angle to the angular value.

    The curve is the mean of the first ``n`` angles along the maximising orbit of subspaces, as a
    function of ``n``. It is a weighted Birkhoff average if the result was computed with
    ``weighted=True``. A dashed line marks the angular value.

    Parameters
    ----------
    result : AngularValue
        The result of `angcore.angular_value`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the plot.

    Raises
    ------
    ValueError
        If `result` is not an `angcore.AngularValue`.

    See Also
    --------
    angcore.angular_value : Compute the angular value and its error bar.

    Notes
    -----
    The shaded band is an approximate 95 % confidence interval for the long-time limit. Its
    half-width at ``n`` is the error bar of the first ``n`` angles, based on batch means, plus a
    constant that makes it equal to ``result.error`` at the last step. A finite-time value does not
    estimate a limit, so its plot has no band. Nor has that of a periodic system, if its error bar
    is narrower than batch means could show.

    Examples
    --------
    >>> from angcore import angular_value, models, plots
    >>> plots.plot_running_average(angular_value(models.henon())).get_xlabel()
    'number of steps in the average'
    """
    _check_type(result, AngularValue, "angular_value")
    ax = _axes(ax)
    M = len(result.angles)
    # The method of batch means needs a few steps in each batch.
    shortest = min((M + 1) // 2, max(4 * BATCHES, M / 100))
    lengths = np.unique(np.geomspace(shortest, M, _CURVE_POINTS).round().astype(int))
    means = np.array([average(result.angles[:n], result.weighted) for n in lengths])
    errors = np.array([error_bar(result.angles[:n], result.weighted) for n in lengths])
    if result.error >= errors[-1]:  # otherwise the error bar does not come from batch means
        errors += result.error - errors[-1]  # add the allowance for selection bias
        ax.fill_between(
            lengths,
            means - errors,
            means + errors,
            color=_HIGHLIGHT,
            alpha=0.2,
            lw=0,
            label="95 % error band",
        )
    marker = "o" if len(lengths) == 1 else ""
    ax.plot(lengths, means, marker=marker, color=_HIGHLIGHT, label="running average")
    decimals = tables.decimals_for(result.value, NOISE)
    label = f"angular value {tables.number(result.value, decimals)}"
    ax.axhline(result.value, color=NEUTRAL, lw=1, ls="--", label=label)
    half_range = _MIN_HALF_RANGE * 10.0**-decimals  # a narrower axis would magnify round-off
    ax.update_datalim([(M, result.value - half_range), (M, result.value + half_range)])
    ax.autoscale(axis="y")
    ax.set_xlim(lengths[0] / 1.05, M * 1.05)
    _set_log_axis(ax, integer=True)
    ax.set(xlabel="number of steps in the average", ylabel="mean angle (rad per step)")
    ax.legend()
    return ax


def plot_candidates(result: AngularValue, *, ax: Axes | None = None, most: int = 15) -> Axes:
    """Plot the largest mean angle found for each kind of trace space.

    The kind of a trace space says how many dimensions it takes from each spectral bundle. The bars
    are sorted by decreasing mean angle, and those that attain the angular value are highlighted.

    Parameters
    ----------
    result : AngularValue
        The result of `angcore.angular_value`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.
    most : int, default 15
        The maximum number of kinds to draw. Those with the largest mean angles are drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the plot.

    Raises
    ------
    ValueError
        If `result` is not an `angcore.AngularValue`.

    See Also
    --------
    angcore.angular_value : Compute the mean angles.
    plot_angular_spectrum : Plot the whole range of mean angles of each kind.

    Examples
    --------
    >>> from angcore import angular_value, models, plots
    >>> ax = plots.plot_candidates(angular_value(models.henon()))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['W2', 'W1']
    """
    _check_type(result, AngularValue, "angular_value")
    ax = _axes(ax)
    decimals = tables.decimals_for(result.value, NOISE)
    best = ranked(result.candidates, decimals)[:most]
    values = [value for _, value in best]
    maximum = round(result.value, decimals)
    colours = [_HIGHLIGHT if round(value, decimals) == maximum else _LIGHT_GREY for value in values]
    bars = ax.barh(range(len(values)), values, 0.6, color=colours)
    ax.bar_label(bars, [tables.number(value, decimals - 1) for value in values], padding=3)
    _label_rows(ax, [trace_label(kind, result.splitting) for kind, _ in best])
    ax.set(xlabel="mean angle (rad per step)", xlim=(0, _MARGIN * (maximum or 1)))
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=_ROUND_STEPS))
    ax.xaxis.set_major_formatter("{x:g}")
    return ax


def plot_angular_spectrum(
    result: AngularSpectrum, *, ax: Axes | None = None, most: int = 15
) -> Axes:
    """Plot the range of mean angles of each kind of trace space, and the angular spectrum.

    The kind of a trace space says how many dimensions it takes from each spectral bundle. Each kind
    has one row. The bottom row is the angular spectrum, which is the union of all the ranges.

    Parameters
    ----------
    result : AngularSpectrum
        The result of `angcore.angular_spectrum`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.
    most : int, default 15
        The maximum number of kinds to draw. Those with the largest upper ends are drawn, but the
        bottom row always includes every kind.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the plot.

    Raises
    ------
    ValueError
        If `result` is not an `angcore.AngularSpectrum`.

    See Also
    --------
    angcore.angular_spectrum : Compute the angular spectrum.

    Examples
    --------
    >>> from angcore import angular_spectrum, models, plots
    >>> ax = plots.plot_angular_spectrum(angular_spectrum(models.henon()))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['W2', 'W1', 'spectrum']
    """
    _check_type(result, AngularSpectrum, "angular_spectrum")
    ax = _axes(ax)
    upper_ends = {kind: high for kind, (_, high) in result.ranges.items()}
    kinds = [kind for kind, _ in ranked(upper_ends)[:most]]
    low, high = np.transpose([result.ranges[kind] for kind in kinds])
    _draw_intervals(ax, range(len(kinds)), low, high, NEUTRAL)
    low, high = result.intervals.T
    _draw_intervals(ax, [len(kinds)] * len(low), low, high, _HIGHLIGHT)
    _label_rows(ax, [*(trace_label(kind, result.splitting) for kind in kinds), "spectrum"])
    right = _MARGIN * max(high[0], 1e-3)
    ax.set(xlabel="mean angle (rad per step)", xlim=(-right / 50, right))
    return ax


def plot_map(result: AngularMap, *, ax: Axes | None = None, quantity: str = "values") -> Axes:
    """Plot angular values or Lyapunov exponents over a grid of two parameters.

    The plot is a heat map with a colour bar. Cells whose computation failed are grey. Crosses mark
    the cells of ``result.doubtful``, whose computation gave a warning. If the quantity takes both
    signs, it is blue where negative, white at zero and red where positive.

    Parameters
    ----------
    result : AngularMap
        The result of `angcore.angular_map`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is created.
    quantity : {"values", "errors", "exponents"}, default "values"
        Whether to draw the angular values, their error bars or the largest Lyapunov exponents.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the plot.

    Raises
    ------
    ValueError
        If `result` is not an `angcore.AngularMap`, or if `quantity` is none of the three choices.

    See Also
    --------
    angcore.angular_map : Compute the values on the grid.

    Examples
    --------
    >>> from angcore import angular_map, models, plots
    >>> def spiral(phi, growth):
    ...     return models.repeated(growth * models.rotation(phi), 100)
    >>> plots.plot_map(angular_map(spiral, [0.1, 0.2], [1, 2])).get_xlabel()
    'x'
    """
    _check_type(result, AngularMap, "angular_map")
    inputs.one_of("quantity", quantity, *_QUANTITIES)
    ax = _axes(ax)
    colour_map, label = _QUANTITIES[quantity]
    if quantity == "exponents" and result.finite_time:
        label = "finite-time Lyapunov exponent per step"
    x, columns = np.unique(result.x, return_index=True)
    y, rows = np.unique(result.y, return_index=True)
    numbers = getattr(result, quantity)[np.ix_(rows, columns)]
    mesh = ax.pcolormesh(_cell_edges(x), _cell_edges(y), numbers, rasterized=True)
    low, high = mesh.get_clim()
    if low < 0 < high:
        colour_map = "RdBu_r"
        high = max(-low, high, _MIN_COLOUR_RANGE)
        low = -high
    mesh.set_cmap(plt.get_cmap(colour_map).with_extremes(bad=_LIGHT_GREY))
    mesh.set_clim(low, max(high, low + _MIN_COLOUR_RANGE))
    j, i = np.nonzero(result.doubtful)
    if len(j):
        size = np.clip(_MAP_WIDTH / max(len(x), len(y)), *_CROSS_SIZE_RANGE)
        ax.plot(result.x[i], result.y[j], "kX", ms=size, mec="white", mew=size / 8)
        label += "\n(crosses mark warnings)"
    ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel="x", ylabel="y")
    return ax


def _cell_edges(centres: Array) -> Array:
    """Return the edges of the cells around increasing centres. A single cell has width 1."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    midpoints = (centres[1:] + centres[:-1]) / 2
    return np.array([2 * centres[0] - midpoints[0], *midpoints, 2 * centres[-1] - midpoints[-1]])


def _axes(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure if it is None."""
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def _check_type(result: Any, expected: type, source: str) -> None:
    """Raise a ValueError unless `result` has the type that the function `source` returns."""
    if not isinstance(result, expected):
        raise ValueError(
            f"This plot cannot draw an object of type {type(result).__name__}. "
            f"Pass the result of {source}."
        )


def _draw_intervals(
    ax: Axes, rows: ArrayLike, low: Array, high: Array, colour: str, label: str = ""
) -> None:
    """Draw the intervals from `low` to `high` as horizontal bars at the positions `rows`."""
    ax.barh(rows, high - low, 0.3, low, color=colour, ec=colour, lw=_BAR_EDGE_WIDTH, label=label)


def _label_rows(ax: Axes, names: Sequence[str], stride: int = 1) -> None:
    """Label every `stride`-th row of bars, and put the first row at the top."""
    ax.set_yticks(range(0, len(names), stride), names[::stride])
    ax.set_ylim(len(names) - 0.5, -0.5)


def _set_log_axis(ax: Axes, integer: bool = False) -> None:
    """Make the horizontal axis logarithmic, with decimal tick labels if its range is short."""
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    decades = np.log10(high / low)
    if decades < 0.5:
        locator = MaxNLocator(5, steps=_ROUND_STEPS, integer=integer, min_n_ticks=1)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter("{x:g}")
    elif decades < 2.5:
        ticks = (1, 2, 5) if decades < 1.5 else (1, 3)
        ax.xaxis.set_major_locator(LogLocator(subs=ticks))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
