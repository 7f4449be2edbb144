"""A notebook's account of what it has checked."""

from typing import Any

import numpy as np
from IPython.display import display
from numpy.typing import ArrayLike

from . import published
from .show import markdown_table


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
        """Judge both ends of each spectral interval, as ``name.I1.low`` and so on."""
        for (i, end), computed in np.ndenumerate(intervals):
            runs = None if ensemble is None else [run[i, end] for run in ensemble if i < len(run)]
            self.check(f"{name}.I{i + 1}.{('low', 'high')[end]}", computed, runs)

    def check_candidates(self, name: str, result: Any, ensemble: Any = None) -> None:
        """Judge each kind of trace space, as ``name.W1+W2`` and so on, and ``name.max``."""
        for kind, computed in result.candidates.items():
            runs = ensemble and [run.candidates[kind] for run in ensemble if kind in run.candidates]
            self.check(f"{name}.{'+'.join(f'W{i + 1}' for i in kind)}", computed, runs)
        self.check(f"{name}.max", result.value, ensemble and [run.value for run in ensemble])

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
