"""Gather the notebooks' verdicts into one scorecard. docs/verdicts.md describes the records."""

import re
from collections.abc import Iterable

from nbformat import NotebookNode

from angcore.paper import published
from angcore.paper.published import Record

from .notebooks import outputs

LINE = "{:26} {:>14} {:>18} {:>15} {:>18}  {}\n"
AGREEING = ("digits", "tolerance", "statistical")
DIFFERING = ("erratum", "inferred", "unexplained")
ACCEPTED = AGREEING + DIFFERING  # the verdicts that do not fail the build
EXPERIMENTS = {
    "Section 3.2": "Two examples",
    "Table 1": "Four planar systems",
    "Section 4.2.1": "Four planar systems",
    "Section 4.2.2": "Constant matrices",
    "Section 4.2.4, 2-D": "2-D Hénon map",
    "Section 4.2.4, 3-D": "3-D Hénon map",
    "Section 4.2.5, lambda = 1/2": "Toy model",
    "Section 4.2.5, lambda = 2": "Toy model",
    "Section 4.2.6, exact": "Random system",
    "Section 4.2.6, computed": "Random system",
    "Table 2": "Coupled oscillators",
    "Table 3": "Coupled oscillators",
}


def experiment(place: str) -> str:
    """Return the name of the experiment at a place in the paper, or else the place itself."""
    return EXPERIMENTS.get(place, place)


def largest_difference(records: list[Record]) -> float:
    """Return the largest |computed - published| among deterministic numbers, errata excepted."""
    fixed = [r for r in records if r["inferred_value"] is not None and r["verdict"] != "erratum"]
    differences = [abs(r["computed"] - r["published"]) for r in fixed if r["computed"] is not None]
    return max(differences, default=0.0)


def tally(records: list[Record]) -> dict[str, int]:
    """Count each published number once, by its verdict.

    The verdict "digits" is split into computed `decimals`, some of them `truncated`, and exact
    `constants`. The errata are split into `misprints` and `errors`.
    """
    entries, _ = published.read()
    counted = [record for record in records if not record["repeats"]]
    counts = published.count(records)
    matched = [(entries[r["id"]], r["computed"]) for r in counted if r["verdict"] == "digits"]
    excesses = [entry.excess(x) for entry, x in matched if not (entry.exact or entry.constant)]
    misprints = sum(entries[r["id"]].misprint for r in counted if r["verdict"] == "erratum")
    return {
        "total": counts.total(),
        "agreeing": sum(counts[verdict] for verdict in AGREEING),
        **{verdict: counts[verdict] for verdict in ACCEPTED},
        "decimals": len(excesses),
        "truncated": sum(excess > 0.5 + published.SLACK for excess in excesses),
        "constants": len(matched) - len(excesses),
        "misprints": misprints,
        "errors": counts["erratum"] - misprints,
    }


def disagreements(records: list[Record]) -> list[Record]:
    """Return the counted records that do not agree as stated, and all that fail the build."""
    differing = [r for r in records if not r["repeats"] and r["verdict"] in DIFFERING]
    return failures(records) + sorted(differing, key=lambda r: DIFFERING.index(r["verdict"]))


def deviations(record: Record) -> float | None:
    """Return (ensemble mean - published) / standard deviation, or None without an ensemble."""
    if record["ensemble_mean"] is None:
        return None
    return float(record["ensemble_mean"] - record["published"]) / record["ensemble_deviation"]


def anchor(name: str) -> str:
    """Return the link target of the row with this id."""
    return re.sub(r"[^a-z0-9]+", "-", name.lower())


def place_anchor(place: str) -> str:
    """Return the link target of the rows of one place in the paper."""
    return anchor(f"rows of {place}")


def records_in(notebook: NotebookNode) -> list[Record]:
    """Return the records that a notebook's ledger has attached to its output."""
    records: list[Record] = []
    for output in outputs(notebook):
        data = output.get("data", {})
        if published.MIME in data:
            records.extend(dict(record) for record in data[published.MIME]["records"])
    return records


def collect(notebooks: Iterable[NotebookNode]) -> list[Record]:
    """Return a record for every published number. One that no notebook checked is "unchecked"."""
    entries, _ = published.read()
    records = {name: entry.record(None, "unchecked") for name, entry in entries.items()}
    for notebook in notebooks:
        for record in records_in(notebook):
            if record["id"] in records:
                records[record["id"]].update(record)
    return list(records.values())


def failures(records: list[Record]) -> list[Record]:
    """Return the records that fail the build."""
    return [record for record in records if record["verdict"] not in ACCEPTED]


def totals(records: list[Record]) -> str:
    """Count the verdicts in one line."""
    counts = published.count(records)
    verdicts = dict.fromkeys([*ACCEPTED, "failed", *counts])
    listed = ", ".join(f"{counts[verdict]} {verdict}" for verdict in verdicts)
    return f"{counts.total()} comparisons with the paper: {listed}"


def as_text(records: list[Record]) -> str:
    """Format the scorecard for a terminal."""
    text = LINE.format("number", "published", *published.COLUMNS, "verdict")
    for record in records:
        verdict = record["verdict"]
        if record.get("repeats"):
            verdict += f" (repeats {record['repeats']})"
        values = published.values_shown(record)
        text += LINE.format(record["id"], record["printed"], *values, verdict)
    return f"{text}\n{totals(records)}"
