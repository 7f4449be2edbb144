"""The whole reproduction in one figure: how far each published number lies from ours."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from angcore.paper import published, show
from angcore.paper.published import DEVIATIONS, Entry, Record

from . import scorecard

FIXED = "Numbers that the setting determines"
CHANCE = "Numbers that depend on chance"
ERRATA = "Slips of the paper"
UNTESTED = "Its peak"  # a row of its own, below the 2-D Hénon map
STATED: dict[str, Any] = {
    "marker": "o",
    "ms": 6.5,
    "mec": "#B87800",
    "mfc": "white",
    "mew": 1.2,
    "ls": "",
}
INFERRED: dict[str, Any] = {"marker": "o", "ms": 4, "color": show.GREEN, "ls": ""}
MARKS: dict[str, dict[str, Any]] = {
    FIXED: STATED,
    ERRATA: {"marker": "X", "ms": 7.5, "color": show.PURPLE, "ls": ""},
    CHANCE: {"marker": "D", "ms": 4.5, "color": "0.35", "ls": ""},
}
LABELLED = {"unexplained": "open", "failed": "failed"}  # the verdicts whose numbers are named
FARTHEST = 3000  # units; what lies farther, such as a slip in an exact value, is drawn there
LEAST_ROW = 8  # the height of a row, in the room that one number takes
HEADING = 10  # that of a group's heading
BAND = "0.91"  # the grey of the range that counts as agreement
WIDEST = 5  # standard deviations on the axis of chance
DPI = 150  # sharp at the full width of a page


Rows = dict[str, list[tuple[Entry, Record]]]  # the numbers of each experiment


def group_of(entry: Entry) -> str:
    """Say in which part of the figure a number belongs."""
    if entry.rule == "erratum":
        return ERRATA
    if entry.rule in ("statistical", "none"):
        return CHANCE
    return FIXED


def distance(entry: Entry, value: float) -> float:
    """Return a value less the printed one, in units of the last digit that counts."""
    if entry.rule == "tolerance" and entry.bound:  # no digit counts; the bound is half a unit
        return (value - entry.published) / (2 * entry.bound)
    if entry.rule == "erratum":  # its bound belongs to the correction
        entry = replace(entry, rule="digits", bound=None, exact="." not in entry.printed)
    if entry.exact:  # the scorecard rounds our value, and that of 1/3 must be rounded alike
        entry = replace(entry, value=entry.rounded(entry.published))
    return float(np.clip(entry.excess(value), -FARTHEST, FARTHEST))


def rows_of(records: list[Record]) -> dict[str, Rows]:
    """Sort the numbers that count, and that have a value, by group and by experiment."""
    entries, _ = published.read()
    groups: dict[str, Rows] = {group: {} for group in MARKS}
    for record in records:
        if not record["repeats"] and record["computed"] is not None:
            entry = entries[record["id"]]
            name = UNTESTED if entry.rule == "none" else scorecard.experiment(entry.place)
            groups[group_of(entry)].setdefault(name, []).append((entry, record))
    return groups


def draw_number(ax: Axes, y: float, entry: Entry, record: Record) -> None:
    """Mark one number as stated and, where that applies, under the inferred indexing."""
    group = group_of(entry)
    stated = (
        scorecard.deviations(record) if group == CHANCE else distance(entry, record["computed"])
    )
    if stated is None:
        label = f"{record['printed']}: open, for no test could fail"
        ax.text(0, y, label, ha="center", va="center_baseline")
        return
    ax.plot(stated, y, **MARKS[group], zorder=3)
    if group == FIXED and record["inferred_value"] is not None:
        inferred = distance(entry, record["inferred_value"])
        ax.plot([stated, inferred], [y, y], color="0.6", lw=0.7)
        ax.plot(inferred, y, **INFERRED, zorder=4)
    if record["verdict"] in LABELLED:
        label = f"{record['printed']}: {LABELLED[record['verdict']]}"
        leader = {"arrowstyle": "-", "ls": ":", "color": "0.3", "shrinkB": 5}
        edge = ax.get_yaxis_transform()
        ax.annotate(label, (stated, y), (0.005, y), "data", edge, leader, va="center")


def draw_groups(ax: Axes, groups: dict[str, Rows], band: list[float]) -> None:
    """Draw a row for each experiment, with a lane for each of its numbers."""
    ticks = {}
    top = 0.0
    for group, rows in groups.items():
        ax.axhline(top, color="0.2", lw=0.8)
        heading = {"fontweight": "bold", "va": "center"}
        ax.text(0.005, top + HEADING / 2, group, heading, transform=ax.get_yaxis_transform())
        top += HEADING
        for name, numbers in rows.items():
            height = max(len(numbers) + 4, LEAST_ROW)
            middle = top + height / 2
            ticks[middle] = name
            ax.axhline(top, color="0.85", lw=0.5)
            if name != UNTESTED:
                ax.fill_between(band, top, top + height, color=BAND, lw=0)
            for lane, number in enumerate(numbers):
                draw_number(ax, middle + lane - (len(numbers) - 1) / 2, *number)
            top += height
    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.set_ylim(top, 0)


def draw(records: list[Record]) -> Figure:
    """Draw digits on one axis, and the numbers that depend on chance on another."""
    figure = Figure(figsize=(7.4, 9), layout="constrained")
    digits, chance = figure.subplots(2, height_ratios=[3.3, 1])
    groups = rows_of(records)
    draw_groups(chance, {CHANCE: groups.pop(CHANCE)}, [-DEVIATIONS, DEVIATIONS])
    chance.set(xlim=(-WIDEST, WIDEST), xticks=range(-DEVIATIONS, DEVIATIONS + 1))
    chance.set_xlabel("our ensemble's mean − published, in standard deviations")

    draw_groups(digits, groups, [-0.5, 1])
    digits.set_xscale("symlog", linthresh=1)
    units = [-FARTHEST, -100, -10, -1, 0, 1, 10, 100, FARTHEST]
    digits.set_xticks(units, ["far", "−100", "−10", "−1", "0", "1", "10", "100", "far"])
    digits.minorticks_off()
    digits.set_xlim(-2 * FARTHEST, 2 * FARTHEST)
    digits.set_xlabel("ours − published, in units of the last printed digit")
    legend = {
        "as stated": Line2D([], [], **STATED),
        "inferred indexing": Line2D([], [], **INFERRED),
        "counts as agreement": Line2D([], [], color=BAND, lw=10, solid_capstyle="butt"),
    }
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=3, frameon=False)
    return figure


def write(records: list[Record], path: Path) -> None:
    """Store the figure, with the scorecard's totals as its description."""
    with plt.rc_context({"font.size": 12}):
        metadata = {"Software": None, "Description": scorecard.totals(records)}
        draw(records).savefig(path, dpi=DPI, metadata=metadata)
