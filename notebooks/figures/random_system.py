"""The figures of notebook 06, the random system."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from angcore.paper import show
from angcore.plots import NEUTRAL

Array = NDArray[Any]


def against_window(windows: Array, intervals: Array, rates: Array) -> Figure:
    """Draw the two spectral intervals against the length of the window."""
    figure, ax = plt.subplots(figsize=(6.2, 3.3))
    for i, colour in enumerate([show.GREEN, show.PURPLE][: intervals.shape[1]]):
        low, high = intervals[:, i].T
        label = f"interval of $W^{i + 1}$"
        ax.fill_between(windows, low, high, color=colour, alpha=0.4, label=label)
    label = "Lyapunov growth factors"
    ax.hlines(rates, 1, windows[-1], NEUTRAL, "--", lw=1, label=label)
    ax.set(xscale="log", xlabel="window $H$", ylabel="growth factor per step")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def error_bars(values: Array, errors: Array, covered: Array, exact: float) -> Figure:
    """Draw the error bar of each run, coloured by whether it holds the exact value."""
    figure, ax = plt.subplots(figsize=(6.2, 3.1))
    rank = np.argsort(np.argsort(values.round(9), kind="stable"))
    groups = [
        (covered, show.GREEN, "bar contains it"),
        (~covered, show.PURPLE, "bar misses it"),
    ]
    for chosen, colour, label in groups:
        bars = rank[chosen], values[chosen], errors[chosen]
        ax.errorbar(*bars, fmt=".", color=colour, lw=0.6, label=label)
    ax.axhline(exact, color="black", lw=1, label="exact value")
    ax.set(xlabel="runs, in order of their value", ylabel="first angular value (rad)")
    figure.legend(loc="outside upper center", ncols=3)
    return figure
