"""Draw the whole reproduction in one figure: computed minus published, with a row per number."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from angcore.paper import published, show
from angcore.paper.published import DEVIATIONS, Entry, Record

from . import scorecard

FARTHEST = 1000  # larger distances, in units of the last digit, are clipped to this one
DIGITS = "computed − published,\nin units of the last printed digit"
ROUNDED_OR_TRUNCATED = (-0.5, 1)  # the distances that count as agreement, in the same units
SPARE_ROWS = 2  # the height that a panel has even if it is empty

Rows = list[tuple[Entry, Record]]


def distance(entry: Entry, value: float) -> float:
    """Return value - published, in units of the last digit that is compared."""
    if entry.rule == "tolerance" and entry.bound:  # the tolerance is drawn as half a unit
        return (value - entry.published) / (2 * entry.bound)
    if entry.rule == "erratum":  # its tolerance applies to the corrected value only
        entry = replace(entry, rule="digits", bound=None, exact="." not in entry.printed)
    return float(np.clip(entry.excess(value), -FARTHEST, FARTHEST))


def panels(records: list[Record]) -> dict[str, Rows]:
    """Sort the computed numbers into the panels. Omit repeats, and constants that agree exactly."""
    entries, _ = published.read()
    rows: dict[str, Rows] = {"agree": [], "differ": [], "random": []}
    for record in records:
        entry = entries[record["id"]]
        is_constant = record["verdict"] == "digits" and (entry.exact or entry.constant)
        if record["repeats"] or record["computed"] is None or is_constant:
            continue
        if record["verdict"] == "statistical" or entry.rule == "none":
            rows["random"].append((entry, record))
        else:
            agrees = record["verdict"] in scorecard.AGREEING
            rows["agree" if agrees else "differ"].append((entry, record))
    return rows


def draw_rows(ax: Axes, rows: Rows, title: str, band: tuple[float, float]) -> None:
    """Draw each number in the stated setting and, if that differs, under the inferred indexing."""
    for y, (entry, record) in enumerate(rows):
        if entry.rule == "none":
            ax.text(0, y, "cannot be tested", ha="center", va="center_baseline", size=8)
        elif record["verdict"] == "statistical":
            ax.plot(np.array(scorecard.deviations(record)), y, "o", color="0.25", ms=5)
        elif record["verdict"] == "erratum":
            ax.plot(distance(entry, record["computed"]), y, "X", color=show.PURPLE, label="erratum")
        else:
            stated = distance(entry, record["computed"])
            ax.plot(stated, y, "o", color="0.25", mfc="white", label="stated setting", zorder=3)
            if record["verdict"] in scorecard.DIFFERING and record["inferred_value"] is not None:
                inferred = distance(entry, record["inferred_value"])
                ax.plot([stated, inferred], [y, y], color="0.5", lw=0.8)
                ax.plot(inferred, y, ".", color=show.GREEN, label="inferred indexing", zorder=4)
    ax.axvspan(*band, color="0.9", label="agreement", zorder=0)
    ax.set_yticks(range(len(rows)), [entry.id for entry, _ in rows], size=8.5)
    ax.grid(axis="y", color="0.85", lw=0.4)
    ax.set(title=f"{title} ({len(rows)})", ylim=(len(rows), -1), axisbelow=True)


def write(records: list[Record], path: Path) -> None:
    """Store the figure, with the scorecard's totals as its description."""
    rows = panels(records)
    figure = Figure(figsize=(7.6, 8.2), layout="constrained")
    heights = [len(rows[name]) + SPARE_ROWS for name in ("differ", "random")]
    axes = figure.subplot_mosaic("AD;AR", height_ratios=heights, width_ratios=[2, 3])
    draw_rows(axes["A"], rows["agree"], "Decimals that agree", ROUNDED_OR_TRUNCATED)
    axes["A"].set(xlim=(-1, 1.5), xticks=[-0.5, 0, 0.5, 1], xlabel=DIGITS)
    draw_rows(axes["D"], rows["differ"], "Numbers that differ", ROUNDED_OR_TRUNCATED)
    axes["D"].set_xscale("symlog", linthresh=1)
    ticks = {-FARTHEST: f"≤ −{FARTHEST}", -10: "−10", 0: "0", 10: "10", FARTHEST: f"≥ {FARTHEST}"}
    axes["D"].set_xticks(list(ticks), list(ticks.values()))
    axes["D"].set(xlim=(-3 * FARTHEST, 3 * FARTHEST), xlabel=DIGITS)
    draw_rows(axes["R"], rows["random"], "From random data", (-DEVIATIONS, DEVIATIONS))
    axes["R"].set_xlabel("ensemble mean − published,\nin standard deviations")
    handles, labels = axes["D"].get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=4, frameon=False)
    metadata = {"Software": None, "Description": scorecard.totals(records)}
    figure.savefig(path, dpi=show.DPI, metadata=metadata)
