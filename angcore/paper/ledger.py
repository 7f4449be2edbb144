"""A notebook's account of what it has checked."""

from dataclasses import replace
from typing import Any

import numpy as np
from IPython.display import display
from numpy.typing import ArrayLike

from . import published
from .show import PURPLE, markdown_table


def interval_ends(name: str, intervals: ArrayLike) -> list[tuple[str, float]]:
    """List both ends of each interval under their ids, ``name.I1.low`` and so on."""
    ends = np.ndenumerate(intervals)
    return [(f"{name}.I{i + 1}.{('low', 'high')[end]}", value) for (i, end), value in ends]


class Ledger:
    """Collects the verdicts of one notebook. Published values go in only, never out.

    Pass every parameter of the notebook. If they are not the paper's, each number is reported as
    "not compared", and nothing fails.
    """

    def __init__(self, notebook: str, **parameters: Any) -> None:
        entries, settings = published.read()
        if parameters.keys() != settings[notebook].keys():
            raise ValueError(
                f"Pass exactly the parameters of {notebook}: {', '.join(settings[notebook])}."
            )
        self._compared = parameters == settings[notebook]
        self._entries = {key: entry for key, entry in entries.items() if entry.notebook == notebook}
        self._records: dict[str, dict[str, Any]] = {}

    def check(self, name: str, computed: float, ensemble: ArrayLike | None = None) -> None:
        """Judge one computed number against its entry."""
        entry = self._entries.get(name)
        if entry is None:
            if self._compared:
                raise KeyError(f"{published.DATA.name} has no number {name!r} for this notebook.")
            return  # other parameters may give, say, more intervals than the paper has
        verdict = entry.judge(computed, ensemble) if self._compared else ("not compared", "")
        self._records[name] = entry.record(computed, *verdict)

    def check_intervals(self, name: str, intervals: ArrayLike, ensemble: Any = None) -> None:
        """Judge both ends of each spectral interval."""
        runs = [dict(interval_ends(name, run)) for run in ensemble or []]
        for key, computed in interval_ends(name, intervals):
            self.check(key, computed, [run[key] for run in runs if key in run])

    def check_candidates(self, name: str, result: Any, ensemble: Any = None) -> None:
        """Judge each kind of trace space, as ``name.W1+W2`` and so on, and ``name.max``."""
        for kind, computed in result.candidates.items():
            runs = ensemble and [run.candidates[kind] for run in ensemble if kind in run.candidates]
            self.check(f"{name}.{'+'.join(f'W{i + 1}' for i in kind)}", computed, runs)
        self.check(f"{name}.max", result.value, ensemble and [run.value for run in ensemble])

    def ends_as_printed(self, name: str, intervals: ArrayLike) -> int:
        """Count the intervals' ends that have the printed digits. This gives no verdict."""
        count = 0
        for key, computed in interval_ends(name, intervals):
            if entry := self._entries.get(key):
                count += replace(entry, rule="digits", bound=None).judge(computed)[0] == "digits"
        return count

    def mark(self, ax: Any, name: str) -> None:
        """Draw a published value across a plot, if the parameters are the paper's."""
        if self._compared:
            ax.axhline(self._entries[name].published, color=PURPLE, ls=":", label="the paper")

    def claim(self, statement: str, holds: ArrayLike) -> None:
        """Check a statement of the text. With the paper's parameters, a false one is an error."""
        if np.size(holds) and np.all(holds):
            print(f"✓ {statement}")
        elif self._compared:
            raise AssertionError(f"This does not hold: {statement}")
        else:
            print(f"✗ Not with these parameters: {statement}")

    def verdicts(self) -> None:
        """Show published beside computed, and hand the records to the scorecard."""
        missing = "unchecked" if self._compared else "not compared"
        records = [
            self._records.get(name) or entry.record(None, missing)
            for name, entry in self._entries.items()
        ]
        reasons = list(dict.fromkeys(r["reason"] for r in records if r["reason"] and r["test"]))
        marks = {reason: f" (note {i})" for i, reason in enumerate(reasons, 1)}
        rows = [
            [f"`{r['id']}`", r["printed"], published.shown(r["computed"]), r["verdict"],
             r["test"] + marks.get(r["reason"], "")]
            for r in records
        ]  # fmt: skip
        table = markdown_table(["number", "published", "computed", "verdict", "test"], rows)
        notes = "".join(f"\n{i}. {reason}" for i, reason in enumerate(reasons, 1))
        display(
            {"text/markdown": f"{table}\n{notes}", published.MIME: {"records": records}}, raw=True
        )
