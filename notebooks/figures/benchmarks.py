"""The figures of notebook 02, the four planar systems."""

from collections.abc import Callable, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from angcore.plots import NEUTRAL

Array = NDArray[np.floating]
Mark = Callable[[Axes, str], None]  # draws a line at the published number with this id


def kink(
    directions: Array, means: Sequence[float], shortfalls: Array, mark: Mark
) -> Figure:
    """Draw the mean angle of every line under the reflection, and the errors."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(6.4, 2.8))
    left.plot(directions, means)
    left.axhline(np.pi / 2, color=NEUTRAL, ls="--", lw=1)
    left.set(xlabel="direction $t$ of the line (rad)", ylabel="mean angle")
    left.set_ylim(0, 1.7)
    left.set_yticks([0, np.pi / 4, np.pi / 2], ["0", "π/4", "π/2"])
    right.plot(np.sort(shortfalls), ".")
    mark(right, "row2.error")
    right.set(xlabel="runs, sorted by error", ylabel="error (rad)")
    if right.get_legend_handles_labels()[0]:
        right.legend(loc="upper left", fontsize=10)
    return figure


def window(starts: Array, errors: Array, bound: float) -> Figure:
    """Draw the error of row 4 against the starting time of the average."""
    scaled = 1e4 * errors
    figure, ax = plt.subplots(figsize=(6.4, 2.7))
    ax.axhspan(-1e4 * bound, 1e4 * bound, color="0.92", label="bound")
    ax.plot(starts, scaled, ".-", lw=0.7, label="computed")
    entry = starts[starts == 0], scaled[starts == 0]
    ax.plot(*entry, "o", mfc="none", mew=1.5, ms=10, label="our table entry")
    ax.set(xlabel="starting time of the average", ylabel="error ($10^{-4}$ rad)")
    figure.legend(loc="outside upper center", ncols=3, fontsize=10)
    return figure
