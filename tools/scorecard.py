"""Gather the notebooks' verdicts into one scorecard."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from nbformat import NotebookNode

from angcore.paper import published

from .notebooks import outputs

Record = dict[str, Any]


def records_in(notebook: NotebookNode) -> list[Record]:
    """Return the records that a notebook's ledger has put out."""
    bundles = [output.get("data", {}).get(published.MIME) for output in outputs(notebook)]
    return [dict(record) for bundle in bundles if bundle for record in bundle["records"]]


def collect(notebooks: Iterable[NotebookNode]) -> list[Record]:
    """Return a record for every published number. One that no notebook judged is "unchecked"."""
    found = {record["id"]: record for notebook in notebooks for record in records_in(notebook)}
    entries, _ = published.read()
    return [found.get(name) or entry.record(None, "unchecked") for name, entry in entries.items()]


def shortfalls(records: list[Record]) -> list[Record]:
    """Return the records that do not count as reproduced."""
    return [record for record in records if record["verdict"] not in published.REPRODUCED]


def totals(records: list[Record]) -> str:
    """Count the verdicts in one line."""
    counts = Counter(record["verdict"] for record in records)
    verdicts = dict.fromkeys([*published.REPRODUCED, "failed", *counts])
    return f"{len(records)} comparisons with the paper: " + ", ".join(
        f"{counts[v]} {v}" for v in verdicts
    )


def as_text(records: list[Record]) -> str:
    """Format the scorecard for a terminal."""
    rows = [("number", "published", "computed", "verdict")]
    rows += [(r["id"], r["printed"], published.shown(r["computed"]), r["verdict"]) for r in records]
    return (
        "".join("{:36} {:>16} {:>16}  {}\n".format(*row) for row in rows) + f"\n{totals(records)}"
    )
