"""Plots of the results. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

try:
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
except ImportError as error:
    raise ImportError("angcore.plots needs matplotlib: pip install matplotlib") from error

from ._base import inputs, tables
from ._base.tables import ranked, trace_label
from ._numerics.averages import BATCHES, average, error_bar
from .beyond.maps import AngularMap
from .beyond.spectrum import AngularSpectrum
from .spectrum import Spectrum
from .values import NOISE, AngularValue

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

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
#: The colour of an interval below 1.
STABLE = "#0072B2"
#: The colour of an interval above 1.
UNSTABLE = "#D55E00"
#: The colour of an interval that contains 1.
NEUTRAL = "#555555"
_BEST = "#009E73"
_OTHER = "#BBBBBB"

_MARGIN = 1.25  # room beside the data, as a factor
_NEAR_ONE = 1e-6  # a growth factor this close to 1 may be neutral but for rounding to float32
_LEAST_RANGE = 1e-6  # of a colour bar; a narrower one would paint rounding noise
_MOST_LABELS = 12  # on the vertical axis
_CURVE_POINTS = 100
_EDGE = 2.5  # points; a bar's edge keeps it visible where an interval is a point
# The colour map and the label of each quantity of a map.
_QUANTITIES = {
    "values": ("viridis", "angular value (rad a step)"),
    "errors": ("cividis", "error bar (rad a step)"),
    "exponents": ("magma", "largest exponent a step"),
}
_BOTH_SIGNS = "RdBu_r"
_MAP_WIDTH = 200.0  # points, about; a cross is as wide as a cell,
_CROSS_SIZES = (3.0, 8.0)  # within these bounds
_FINITE_TIME_EXPONENT = "finite-time Lyapunov exponent a step"


def plot_spectrum(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the intervals of a dichotomy spectrum.

    Parameters
    ----------
    result : Spectrum, or any result that holds one
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> from angcore import dichotomy_spectrum, models, plots
    >>> ax = plots.plot_spectrum(dichotomy_spectrum(models.henon()))
    >>> len(ax.patches)
    2
    """
    spectrum = getattr(result, "spectrum", result)
    _require(spectrum, Spectrum, "dichotomy_spectrum, spectral_bundles or angular_value")
    ax = _axes(ax)
    low, high = spectrum.intervals.T
    unstable = low > 1 + _NEAR_ONE
    stable = high < 1 - _NEAR_ONE
    roles = [
        ("unstable", UNSTABLE, unstable),
        ("neutral", NEUTRAL, ~unstable & ~stable),
        ("stable", STABLE, stable),
    ]
    for role, colour, chosen in roles:
        if chosen.any():
            _bars(ax, np.flatnonzero(chosen), low[chosen], high[chosen], colour, role)
    ax.axvline(1, color=_OTHER, lw=1, zorder=0)

    names = []
    for i, m in enumerate(spectrum.dims, 1):
        names.append(f"W{i}" if m == 1 else f"W{i} (dim {m})")
    _name_rows(ax, names, every=1 + len(names) // _MOST_LABELS)
    ax.set_xlabel("growth factor a step")
    ax.set_xlim(min(1, low.min()) / _MARGIN, max(1, high.max()) * _MARGIN)
    _log_axis(ax)
    ax.legend(loc="upper left", handlelength=1)
    return ax


def plot_running_average(result: AngularValue, *, ax: Axes | None = None) -> Axes:
    """Draw the mean angle of the best orbit over its first `n` steps, with an error band.

    A finite-time value has no band.

    Parameters
    ----------
    result : AngularValue
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> from angcore import angular_value, models, plots
    >>> plots.plot_running_average(angular_value(models.henon())).get_xlabel()
    'steps averaged over'
    """
    _require(result, AngularValue, "angular_value")
    ax = _axes(ax)
    M = len(result.angles)
    shortest = min(
        (M + 1) // 2, max(4 * BATCHES, M / 100)
    )  # an error bar needs a few steps in each batch
    lengths = np.unique(np.geomspace(shortest, M, _CURVE_POINTS).round().astype(int))
    means = np.array([average(result.angles[:n], result.weighted) for n in lengths])
    if not result.finite_time:
        errors = np.array([error_bar(result.angles[:n], result.weighted) for n in lengths])
        errors += result.error - errors[-1]  # what the choice among subspaces adds
        band = (means - errors, means + errors)
        ax.fill_between(lengths, *band, color=_BEST, alpha=0.2, lw=0, label="95 % band")
    ax.plot(lengths, means, color=_BEST, label="running average")
    ax.axhline(result.value, color=NEUTRAL, lw=1, ls="--", label=f"value {result.value:.4f}")
    ax.set_xlim(lengths[0] / 1.05, M * 1.05)
    _log_axis(ax)
    ax.set(xlabel="steps averaged over", ylabel="mean angle (rad)")
    ax.legend()
    return ax


def plot_candidates(result: AngularValue, *, ax: Axes | None = None, most: int = 15) -> Axes:
    """Draw the mean angle of the best kinds of trace space, the largest first.

    Parameters
    ----------
    result : AngularValue
    ax : matplotlib.axes.Axes, optional
    most : int
        How many kinds to draw.

    Examples
    --------
    >>> from angcore import angular_value, models, plots
    >>> ax = plots.plot_candidates(angular_value(models.henon()))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['W2', 'W1']
    """
    _require(result, AngularValue, "angular_value")
    ax = _axes(ax)
    decimals = tables.decimals_for(result.value, NOISE)
    best = ranked(result.candidates, decimals)[:most]
    values = [value for _, value in best]
    top = round(result.value, decimals)
    colours = [_BEST if round(value, decimals) == top else _OTHER for value in values]
    bars = ax.barh(range(len(values)), values, 0.6, color=colours)
    ax.bar_label(bars, [tables.number(value, decimals - 1) for value in values], padding=3)
    _name_rows(ax, [trace_label(kind, result.splitting) for kind, _ in best])
    ax.set(xlabel="mean angle (rad)", xlim=(0, _MARGIN * (top or 1e-3)))
    return ax


def plot_angular_spectrum(
    result: AngularSpectrum, *, ax: Axes | None = None, most: int = 15
) -> Axes:
    """Draw the range of each kind of trace space, and their union below.

    Parameters
    ----------
    result : AngularSpectrum
    ax : matplotlib.axes.Axes, optional
    most : int
        How many kinds to draw, the highest first. The union is that of all.

    Examples
    --------
    >>> from angcore import angular_spectrum, models, plots
    >>> ax = plots.plot_angular_spectrum(angular_spectrum(models.henon()))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['W2', 'W1', 'spectrum']
    """
    _require(result, AngularSpectrum, "angular_spectrum")
    ax = _axes(ax)
    highs = {kind: high for kind, (_, high) in result.ranges.items()}
    kinds = [kind for kind, _ in ranked(highs)[:most]]
    low, high = np.transpose([result.ranges[kind] for kind in kinds])
    _bars(ax, range(len(kinds)), low, high, NEUTRAL)
    low, high = result.intervals.T
    _bars(ax, [len(kinds)] * len(low), low, high, _BEST)
    _name_rows(ax, [*(trace_label(kind, result.splitting) for kind in kinds), "spectrum"])
    right = _MARGIN * max(high[0], 1e-3)
    ax.set(xlabel="mean angle (rad)", xlim=(-right / 50, right))
    return ax


def plot_map(result: AngularMap, *, ax: Axes | None = None, quantity: str = "values") -> Axes:
    """Draw a map in colours, with a colour bar. Failed cells are grey, and doubtful ones crossed.

    Exponents of both signs are blue below zero, white at it, and red above.

    Parameters
    ----------
    result : AngularMap
    ax : matplotlib.axes.Axes, optional
    quantity : {"values", "errors", "exponents"}
        What to draw.

    Examples
    --------
    >>> from angcore import angular_map, models, plots
    >>> def spiral(phi, growth):
    ...     return models.repeated(growth * models.rotation(phi), 100)
    >>> plots.plot_map(angular_map(spiral, [0.1, 0.2], [1, 2])).get_xlabel()
    'x'
    """
    _require(result, AngularMap, "angular_map")
    inputs.one_of("quantity", quantity, *_QUANTITIES)
    ax = _axes(ax)
    name, label = _QUANTITIES[quantity]
    if quantity == "exponents" and result.finite_time:
        label = _FINITE_TIME_EXPONENT
    x, columns = np.unique(result.x, return_index=True)
    y, rows = np.unique(result.y, return_index=True)
    numbers = getattr(result, quantity)[np.ix_(rows, columns)]
    mesh = ax.pcolormesh(_edges(x), _edges(y), numbers, rasterized=True)
    low, high = mesh.get_clim()
    if low < 0 < high:
        name = _BOTH_SIGNS
        high = max(-low, high, _LEAST_RANGE)
        low = -high
    mesh.set_cmap(plt.get_cmap(name).with_extremes(bad=_OTHER))
    mesh.set_clim(low, max(high, low + _LEAST_RANGE))
    j, i = np.nonzero(result.doubtful)
    if len(j):
        size = np.clip(_MAP_WIDTH / max(len(x), len(y)), *_CROSS_SIZES)
        ax.plot(result.x[i], result.y[j], "kX", ms=size, mec="white", mew=size / 8)
        label += "\n× doubtful"
    ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel="x", ylabel="y")
    return ax


def _edges(centres: Any) -> Any:
    """Return the edges of cells around ascending centres. A lone cell gets the width 1."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.array([2 * centres[0] - middles[0], *middles, 2 * centres[-1] - middles[-1]])


def _axes(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new figure."""
    if ax is None:
        _, ax = plt.subplots(layout="constrained")
    return ax


def _require(result: Any, kind: type, maker: str) -> None:
    """Refuse the result of another function."""
    if not isinstance(result, kind):
        raise ValueError(f"Expected the result of {maker}, got {type(result).__name__}.")


def _bars(ax: Axes, rows: Any, low: Any, high: Any, colour: str, label: str = "") -> None:
    """Draw intervals as horizontal bars."""
    ax.barh(rows, high - low, 0.3, low, color=colour, ec=colour, lw=_EDGE, label=label)


def _name_rows(ax: Axes, names: Sequence[str], every: int = 1) -> None:
    """Label the rows of bars, from the top down."""
    ax.set_yticks(range(0, len(names), every), names[::every])
    ax.set_ylim(len(names) - 0.5, -0.5)


def _log_axis(ax: Axes) -> None:
    """Make the horizontal axis logarithmic. Up to 2.5 decades get a few ticks in plain numbers."""
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    decades = np.log10(high / low)
    if decades < 0.5:
        ax.xaxis.set_major_locator(MaxNLocator(4))
        ax.xaxis.set_major_formatter("{x:g}")
    elif decades < 2.5:
        ticks = (1, 2, 5) if decades < 1.5 else (1, 3)
        ax.xaxis.set_major_locator(LogLocator(subs=ticks))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
