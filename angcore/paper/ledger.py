"""Record a notebook's checks: its published numbers, and the statements of its text.

No check raises an exception, for a reader who has changed a cell wants to see the rest. A failure
goes into the output instead, where the make targets look for it.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from IPython import get_ipython
from IPython.display import display, publish_display_data
from numpy.typing import ArrayLike

from . import published
from .published import Record
from .show import markdown_table

Numbers = Mapping[str, float]
Candidates = Mapping[tuple[int, ...], float]

VERDICTS_IN_WORDS = {
    "digits": "matched to the printed digits",
    "tolerance": "matched within a tolerance",
    "statistical": "matched within statistical error",
    "inferred": "matched only under the indexing that notebook 12 infers",
    "erratum": "wrong in the paper",
    "unexplained": "unexplained",
    "failed": "**failed**",
    "unchecked": "**unchecked**",
    "not compared": "not compared, because the parameters are not the paper's",
}
# Notebook viewers fold what stands between these tags.
FOLD = "<details><summary>Show every number and its verdict</summary>"
END_FOLD = "</details>"
FALSE = "✗ This does not hold: "  # marks a statement that fails with the paper's parameters
UNLISTED = (
    "angcore/paper/published.toml has the defaults of this notebook's parameters. Under "
    "[settings], write them all in one line: {notebook} = {{ name = value, ... }}"
)
EXPECTED = "That is to be expected if you have changed a cell or the core, or run only some cells."
KEPT = "angcore_numbers"  # the key in an output's metadata for numbers at full precision
ABSENT = "–"  # stands in a table for a number that the paper does not have


def interval_ends(name: str, intervals: ArrayLike) -> Numbers:
    """Return the endpoints of the intervals by id: ``name.I1.low`` and so on."""
    ends = {}
    for i, (low, high) in enumerate(np.asarray(intervals), 1):
        ends[f"{name}.I{i}.low"] = low
        ends[f"{name}.I{i}.high"] = high
    return ends


def mean_angles(name: str, candidates: Candidates) -> Numbers:
    """Return the mean angles by id: ``name.W1+W2`` and so on, and their maximum ``name.max``."""
    angles = {}
    for choice, angle in candidates.items():
        bundles = "+".join(f"W{i + 1}" for i in choice)
        angles[f"{name}.{bundles}"] = angle
    angles[f"{name}.max"] = max(candidates.values(), default=np.nan)
    return angles


class Ledger:
    """The verdicts of one notebook. It hands out published values for display only.

    Pass the notebook's ``globals()``, in which each check looks up the present parameters. If they
    differ from the paper's, the ledger says so, each number is reported as "not compared", and
    nothing fails. Parameters that are passed by name keep those values instead. A notebook with no
    published numbers uses only `claim` and `keep`.
    """

    def __init__(
        self, notebook: str, variables: Mapping[str, Any] | None = None, /, **parameters: Any
    ) -> None:
        entries, settings = published.read()
        self._entries = {key: entry for key, entry in entries.items() if entry.notebook == notebook}
        self._records: dict[str, Record] = {}
        self._computed: dict[str, float] = {}
        self._variables = parameters if variables is None else variables
        self._defaults = settings.get(notebook, {})
        self._announced: dict[str, Any] = {}
        if notebook not in settings or not self._defaults.keys() <= self._variables.keys():
            print(FALSE + UNLISTED.format(notebook=notebook))
        self._is_compared()

    def _is_compared(self) -> bool:
        """Return whether the parameters now are the defaults. Announce any new departure."""
        changed = {
            name: default
            for name, default in self._defaults.items()
            if not np.array_equal(self._variables.get(name, default), default)
        }
        if changed and changed.keys() != self._announced.keys():
            notice = notice_of(changed, has_numbers=bool(self._entries))
            display({"text/markdown": notice}, raw=True)
        self._announced = changed
        return not changed

    def _entry(self, name: str) -> published.Entry | None:
        """Look up a published number. Another system may have, say, more intervals than that."""
        if self._is_compared() and name not in self._entries:
            print(f"{FALSE}The paper has a number {name!r} for this notebook.")
        return self._entries.get(name)

    def check(
        self,
        name: str,
        computed: float,
        paper: float | None = None,
        ensemble: Sequence[float] = (),
        inferred: float | None = None,
    ) -> None:
        """Compare the published number `name` with the value `computed` by the library.

        `paper` is the value from the core, and `inferred` is the core's value under the inferred
        indexing. `ensemble` holds repeated runs, for a statistical comparison.
        """
        self._computed[name] = computed
        if paper is not None:
            self._computed[f"{name}.paper_algorithm"] = paper
        entry = self._entry(name)
        if entry is None:
            return
        if not self._is_compared():
            self._records[name] = entry.record(computed, "not compared", "", paper)
            return
        values = [computed] if paper is None else [computed, paper]
        if entry.rule == "statistical":
            inferred = None  # the indexing does not determine a random quantity
            if len(ensemble) < published.MIN_ENSEMBLE or not np.isfinite(ensemble).all():
                test = f"needs an ensemble of {published.MIN_ENSEMBLE} finite values"
                self._records[name] = entry.record(computed, "failed", test, paper)
                return
        verdict, test = entry.judge(values, ensemble, inferred)
        self._records[name] = entry.record(computed, verdict, test, paper, inferred, ensemble)

    def check_intervals(
        self,
        name: str,
        intervals: ArrayLike,
        paper: ArrayLike | None = None,
        ensemble: Sequence[ArrayLike] = (),
        inferred: ArrayLike | None = None,
    ) -> None:
        """Apply `check` to both endpoints of each spectral interval."""
        self._check_all(partial(interval_ends, name), intervals, paper, ensemble, inferred)

    def check_candidates(
        self,
        name: str,
        candidates: Candidates,
        paper: Candidates,
        ensemble: Sequence[Candidates] = (),
        inferred: Candidates | None = None,
    ) -> None:
        """Apply `check` to the mean angle of each choice of bundles, and to their maximum."""
        self._check_all(partial(mean_angles, name), candidates, paper, ensemble, inferred)

    def _check_all(
        self,
        numbers_of: Callable[[Any], Numbers],
        result: Any,
        paper: Any,
        ensemble: Sequence[Any],
        inferred: Any,
    ) -> None:
        def number(other: Any, name: str) -> float | None:
            # A missing number becomes NaN, which fails every rule.
            return None if other is None else numbers_of(other).get(name, np.nan)

        runs = [numbers_of(run) for run in ensemble]
        for name, computed in numbers_of(result).items():
            samples = [run[name] for run in runs if name in run]
            self.check(name, computed, number(paper, name), samples, number(inferred, name))

    def published(self, name: str) -> str:
        """Return a published number as the paper prints it, for display beside a computed one."""
        entry = self._entry(name)
        return ABSENT if entry is None else entry.shown

    def has_digits(self, name: str, value: float) -> bool:
        """Return whether a value rounds or truncates to the printed one, and record nothing."""
        entry = self._entry(name)
        return entry is not None and entry.has_digits(value)

    def mark(self, ax: Any, name: str, vertical: bool = False) -> None:
        """Draw a line at a published value, if the parameters are the paper's."""
        entry = self._entry(name)
        if self._is_compared() and entry is not None:
            line = ax.axvline if vertical else ax.axhline
            line(entry.published, color="black", ls=":", label=f"published: {entry.printed}")

    def claim(self, statement: str, holds: ArrayLike) -> None:
        """Check a statement of the text. With the paper's parameters, make fails on a false one."""
        if np.size(holds) and np.all(holds):
            print(f"✓ {statement}")
        elif self._is_compared():
            print(f"{FALSE}{statement}")
        else:
            print(f"✗ Not with these parameters: {statement}")

    def keep(self, **numbers: ArrayLike) -> None:
        """Attach numbers or arrays to the notebook at full precision, and show nothing.

        They travel in the metadata of an empty output, which nbval does not compare. `kept` reads
        them, and ``make run`` writes them to its JSON file.
        """
        if numbers and get_ipython() is not None:
            plain = {name: for_json(np.asarray(x).tolist()) for name, x in numbers.items()}
            publish_display_data({}, metadata={KEPT: plain})

    def verdicts(self) -> None:
        """Show a summary of the verdicts above a folded table, and attach the records.

        The verdicts are then forgotten, so that none outlives its number when cells are run again.
        Hence all checks of published numbers belong in the cell that calls this method.
        """
        self.keep(**self._computed)
        if not self._entries:
            print("The paper has no numbers to compare with these.")
            return
        default = "unchecked" if self._is_compared() else "not compared"
        records = [
            self._records.get(name, entry.record(None, default))
            for name, entry in self._entries.items()
        ]
        text = "\n\n".join([summary(records), FOLD, verdict_table(records), END_FOLD])
        display({"text/markdown": text, published.MIME: {"records": records}}, raw=True)
        self._records.clear()
        self._computed.clear()


def notice_of(defaults: Mapping[str, Any], has_numbers: bool) -> str:
    """Say that a run departs from these defaults, which the text of the notebook assumes."""
    listed = ", ".join(f"`{name} = {value!r}`" for name, value in defaults.items())
    notice = (
        f"**The text describes the default parameters,** with {listed}. This run uses others, so"
        " the text may not fit its output."
    )
    return f"{notice} Nothing is compared with the paper." if has_numbers else notice


def for_json(value: Any) -> Any:
    """Replace what JSON lacks: NaN and infinity by None, and a complex number by two floats."""
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return value


def kept(notebook: Mapping[str, Any]) -> dict[str, Any]:
    """Return the numbers that an executed notebook has kept or checked, at full precision."""
    numbers = {}
    for cell in notebook["cells"]:
        for output in cell.get("outputs", []):
            numbers.update(output.get("metadata", {}).get(KEPT, {}))
    return numbers


def summary(records: Sequence[Record]) -> str:
    """Count the verdicts in one sentence. A repeated number counts only if it fails."""
    counts = published.count(records)
    parts = [f"{counts[key]} {words}" for key, words in VERDICTS_IN_WORDS.items() if counts[key]]
    sentence = f"**Published numbers ({counts.total()}):** {', '.join(parts)}."
    has_failures = any(counts[verdict] for verdict in published.FAILING)
    return f"{sentence} {EXPECTED}" if has_failures else sentence


def verdict_table(
    records: Sequence[Record], title: Callable[[Record], str] = itemgetter("quantity")
) -> str:
    """Format records in Markdown, with numbered notes below. `title` labels each row."""
    entries, _ = published.read()
    notes: dict[str, int] = {}
    rows = []
    for record in records:
        remarks = []
        if record["verdict"] not in ("digits", "unchecked", "not compared"):
            remarks.append(record["test"])
            if note := record["reason"]:
                number = notes.setdefault(note, len(notes) + 1)
                remarks.append(f"note {number}")
        if record["repeats"]:
            remarks.append("repeats another row")
        numbers = [entries[record["id"]].shown, *published.values_shown(record)]
        rows.append([title(record), record["verdict"], *numbers, "; ".join(remarks)])
    header = ["quantity", "verdict", "published", *published.COLUMNS, "remarks"]
    numbered = "".join(f"\n{i}. {note}" for note, i in notes.items())
    return markdown_table(header, rows) + numbered
