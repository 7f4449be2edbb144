"""Three plots of a result. Each draws on `ax`, or on a new figure, and returns the axes."""

from typing import Any

import numpy as np

try:
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.ticker import LogLocator, NullFormatter
except ImportError as error:
    raise ImportError("angcore.plots needs matplotlib: pip install matplotlib") from error

from ._base.tables import ranked, trace_label
from ._numerics.averages import BATCHES, average, error_bar
from .spectrum import Spectrum
from .values import AngularValue

__all__ = [
    "NEUTRAL",
    "STABLE",
    "UNSTABLE",
    "plot_candidates",
    "plot_running_average",
    "plot_spectrum",
]

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
STABLE, UNSTABLE, NEUTRAL = "#0072B2", "#D55E00", "#555555"
_BEST, _OTHER = "#009E73", "#BBBBBB"


def _axes(ax: Axes | None) -> Axes:
    return ax if ax is not None else plt.subplots(layout="constrained")[1]


def _require(result: Any, kind: type, maker: str) -> None:
    if not isinstance(result, kind):
        raise ValueError(f"Expected the result of {maker}, got {type(result).__name__}.")


def _log_axis(ax: Axes) -> None:
    """Make the horizontal axis logarithmic, with a few ticks in plain numbers."""
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    if high < 300 * low:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low else (1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def plot_spectrum(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the spectral intervals of a `Spectrum`, `Bundles` or `AngularValue`."""
    spectrum = getattr(result, "spectrum", result)
    _require(spectrum, Spectrum, "dichotomy_spectrum, spectral_bundles or angular_value")
    ax = _axes(ax)
    low, high = spectrum.intervals.T
    roles = np.select([low > 1 + 1e-9, high < 1 - 1e-9], ["unstable", "stable"], "neutral")
    for role, colour in {"unstable": UNSTABLE, "neutral": NEUTRAL, "stable": STABLE}.items():
        if (rows := np.flatnonzero(roles == role)).size:  # the edge keeps a point visible
            widths = (high - low)[rows]
            ax.barh(rows, widths, 0.3, low[rows], color=colour, ec=colour, lw=2.5, label=role)
    ax.axvline(1, color=_OTHER, lw=1, zorder=0)
    names = [f"W{i + 1}" + f" (dim {m})" * (m > 1) for i, m in enumerate(spectrum.dims)]
    every = 1 + len(names) // 12
    ax.set_yticks(range(0, len(names), every), names[::every])
    ax.set(xlabel="growth factor a step", ylim=(len(names) - 0.5, -0.5))
    ax.set_xlim(min(1, low.min()) / 1.25, max(1, high.max()) * 1.25)
    _log_axis(ax)
    ax.legend(loc="upper left", handlelength=1)
    return ax


def plot_running_average(result: AngularValue, *, ax: Axes | None = None) -> Axes:
    """Draw the mean angle of the best orbit over its first `n` steps, with an error band."""
    _require(result, AngularValue, "angular_value")
    ax, M = _axes(ax), len(result.angles)
    lengths = np.unique(np.geomspace(min(M, max(4 * BATCHES, M / 100)), M, 100).round().astype(int))
    means = np.array([average(result.angles[:n], result.weighted) for n in lengths])
    errors = np.array([error_bar(result.angles[:n], result.weighted) for n in lengths])
    errors += result.error - errors[-1]  # what the choice among subspaces adds
    ax.fill_between(lengths, means - errors, means + errors, color=_BEST, alpha=0.2, lw=0,
                    label="95 % band")  # fmt: skip
    ax.plot(lengths, means, color=_BEST, label="running average")
    ax.axhline(result.value, color=NEUTRAL, lw=1, ls="--", label=f"value {result.value:.4f}")
    ax.set_xlim(lengths[0] / 1.05, M * 1.05)
    _log_axis(ax)
    ax.set(xlabel="steps averaged over", ylabel="mean angle (rad)")
    ax.legend()
    return ax


def plot_candidates(result: AngularValue, *, ax: Axes | None = None, most: int = 15) -> Axes:
    """Draw the mean angle of the `most` best kinds of trace space, the largest first."""
    _require(result, AngularValue, "angular_value")
    ax = _axes(ax)
    best = ranked(result.candidates)[:most]
    values = [value for _, value in best]
    colours = [_BEST if round(value, 4) == round(result.value, 4) else _OTHER for value in values]
    ax.bar_label(ax.barh(range(len(values)), values, 0.6, color=colours), fmt="%.3f", padding=3)
    ax.set_yticks(range(len(values)), [trace_label(kind, result.splitting) for kind, _ in best])
    ax.set(xlabel="mean angle (rad)", xlim=(0, 1.25 * max(result.value, 1e-3)))
    ax.set_ylim(len(values) - 0.5, -0.5)
    return ax
