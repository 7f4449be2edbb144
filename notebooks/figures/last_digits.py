"""The figures of notebook 12."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from angcore.paper import show

Choice = tuple[int, int]  # two integers of an indexing
Counts = Mapping[Choice, int]  # the number of mismatches for each choice

DARKEST = 25  # mismatches at the end of the colour scale; black text must stay legible


def distances(
    systems: Sequence[str], before: Sequence[float], after: Sequence[float]
) -> Figure:
    """Draw each number's distance from the printed one, grouped by its system."""
    titles = list(dict.fromkeys(systems))
    groups = np.array([titles.index(system) for system in systems])
    places = np.arange(len(systems)) + 3 * groups

    figure, ax = plt.subplots(figsize=(6.2, 6.4))
    ax.axvspan(-0.5, 1, color="0.92", label="matches the paper")
    ax.hlines(places, before, after, color="0.7", lw=0.8)
    ax.plot(
        before, places, "o", color=show.AMBER, mfc="white", ms=5.5, label="as stated"
    )
    ax.plot(after, places, "o", color=show.GREEN, ms=3.5, label="inferred indexing")
    ax.set_xscale("symlog", linthresh=1)
    ticks = [-100, -10, -1, 0, 1, 10]
    ax.set_xticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
    middles = [places[groups == i].mean() for i in range(len(titles))]
    ax.set_yticks(middles, titles)
    ax.set_ylim(places[-1] + 2, -2)
    ax.set_xlabel("computed − printed, in units of the last printed digit")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def draw_counts(ax: Axes, counts: Counts, ours: Choice) -> list[int]:
    """Draw a table of mismatches with our choice framed, and return its columns."""
    rows = list(dict.fromkeys(row for row, _ in counts))
    columns = list(dict.fromkeys(column for _, column in counts))
    table = np.array([[counts[i, j] for j in columns] for i in rows])
    ax.imshow(table, cmap="Oranges", vmin=0, vmax=DARKEST, aspect="auto")
    for i, j in np.ndindex(table.shape):
        ax.text(j, i, str(table[i, j]), ha="center", va="center")
        if (rows[i], columns[j]) == ours:
            frame = Rectangle((j - 0.5, i - 0.5), 1, 1, fill=False, clip_on=False)
            frame.set(edgecolor=show.GREEN, linewidth=3)
            ax.add_patch(frame)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    ax.set_yticks(range(len(rows)), map(str, rows))
    ax.set_xticks(range(len(columns)))
    return columns


def neighbours(
    by_mean: Counts, our_mean: Choice, by_window: Counts, our_window: Choice
) -> Figure:
    """Draw the mismatches for each range of the mean, and each start and window."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(6.4, 2.7))
    figure.set_layout_engine("constrained", wspace=0.1)
    left_outs = draw_counts(left, by_mean, our_mean)
    left.set_xticklabels([f"$N - {k}$" for k in left_outs])
    left.set(xlabel="last step of the mean", ylabel="first step of the mean")
    left.set_title("mismatched angles")
    widenings = draw_counts(right, by_window, our_window)
    right.set_xticklabels([f"$N/2 {k:+}$" if k else "$N/2$" for k in widenings])
    right.set(xlabel="window $H$", ylabel="start of the QR iteration")
    right.set_title("mismatched endpoints")
    return figure
