"""The numbers that the paper reports, and the rules that judge them.

published.toml holds the numbers, and docs/verdicts.md says what each verdict means.
"""

import ast
import math
import operator
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

Record = dict[str, Any]

DATA = Path(__file__).with_name("published.toml")
MIME = "application/vnd.angcore.verdicts+json"  # carries the verdicts out of a notebook

FAILING = ("failed", "unchecked")  # the verdicts that fail a run with any parameters
INDEXING = "Under the inferred indexing, the paper's algorithm gives the printed digits."
NO_BREAK = "\N{NO-BREAK SPACE}"
COLUMNS = {  # the heading of each column of values, and the field of a record that it shows
    "core": "paper_algorithm",
    "library": "computed",
    "inferred indexing": "inferred_value",
}
FIELDS_OF_RULE = {
    "digits": [],
    "tolerance": ["bound", "reason"],
    "statistical": ["reason"],
    "search": ["guard", "reason"],
    "erratum": ["corrected", "bound", "reason"],
    "none": ["guard", "reason"],
}
OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Div: operator.truediv,
}
FUNCTIONS = {"sqrt": math.sqrt, "log10": math.log10}
DECIMAL = r"\d+(?:\.\d+)?(?:e-?\d+)?"

EXACT_DECIMALS = 9  # well above round-off, and well below any effect of the finite window
MIN_ENSEMBLE = 30  # this many runs give a standard deviation to a relative error of about 1/8
DEVIATIONS = 3  # a normal variate is more standard deviations from its mean once in 370 draws
BASES = 40  # the searches that may be tried, for with ever more a match would mean ever less
SLACK = 1e-6  # in units of the last digit, since decimal fractions are not exact in binary


@dataclass(frozen=True)
class Entry:
    """One published number. The header of published.toml describes the fields.

    If `printed` is a formula, `read` derives its `value` and the `decimals` to compare from it.
    """

    id: str
    notebook: str
    place: str
    printed: str
    rule: str = "digits"
    quantity: str = ""
    value: float | None = None
    decimals: int | None = None
    exact: bool = False
    constant: bool = False
    misprint: bool = False
    bound: float | None = None
    corrected: float | None = None
    guard: Sequence[float] | None = None
    repeats: str | None = None
    inferred: bool = False
    reason: str = ""

    def __post_init__(self) -> None:
        if self.rule not in FIELDS_OF_RULE:
            rules = ", ".join(FIELDS_OF_RULE)
            raise ValueError(f"{self.id}: the rule must be one of {rules}, not {self.rule!r}.")
        missing = [name for name in FIELDS_OF_RULE[self.rule] if getattr(self, name) in (None, "")]
        if missing:
            raise ValueError(f"{self.id}: the rule {self.rule!r} needs {' and '.join(missing)}.")
        if self.guard is not None and not self.reason:
            raise ValueError(f"{self.id}: a guard needs a reason that says what is known.")
        if self.inferred and self.guard is None:
            raise ValueError(f"{self.id}: an inferred number needs a guard for the stated setting.")

    @property
    def published(self) -> float:
        """The printed value as a number."""
        return float(self.printed) if self.value is None else self.value

    @property
    def shown(self) -> str:
        """The printed value, followed by its decimal expansion if it is a formula."""
        if self.value is None:
            return self.printed
        formula = self.printed.replace(" ", NO_BREAK).replace("-", "−")
        return f"{formula} ={NO_BREAK}{self.rounded(self.value):.13g}"

    @property
    def last_place(self) -> int:
        """The decimal place of the last digit that is compared."""
        if self.bound is not None:
            return int(np.ceil(-np.log10(self.bound)))
        if self.exact:
            return EXACT_DECIMALS
        if self.decimals is not None:
            return self.decimals
        return decimal_places(self.printed)

    def excess(self, computed: float) -> float:
        """Return computed - published in units of the last digit, positive away from zero."""
        excess = (computed - self.published) * 10.0**self.last_place
        return -excess if self.published < 0 else excess

    def has_digits(self, computed: float) -> bool:
        """Return whether a value rounds or truncates to the printed one."""
        excess = self.excess(computed)
        rounds = abs(excess) <= 0.5 + SLACK
        truncates = 0 <= excess < 1 - SLACK
        return bool(rounds or truncates)

    def apply_rule(self, computed: float, ensemble: Sequence[float]) -> tuple[bool, str]:
        """Return whether the rule holds for a value, and a description of the test."""
        if self.rule == "digits":
            if self.exact:
                return self.has_digits(computed), f"equal to {EXACT_DECIMALS} decimals"
            return self.has_digits(computed), "rounds or truncates to the printed value"
        if self.rule == "statistical":
            return self.fits_ensemble(computed, ensemble)
        if self.rule == "search":
            return self.is_found(computed, ensemble)
        if self.bound is None:
            return False, "no test"
        as_printed = abs(computed - self.published) <= self.bound
        if self.corrected is None:
            return as_printed, f"within {self.bound:g}"
        as_corrected = abs(computed - self.corrected) <= self.bound
        test = f"should be {self.corrected:g}, within {self.bound:g}"
        return as_corrected and not as_printed, test

    def fits_ensemble(self, computed: float, ensemble: Sequence[float]) -> tuple[bool, str]:
        """Return whether the published and the computed value are both typical of an ensemble."""
        if len(ensemble) < MIN_ENSEMBLE:
            raise ValueError(f"{self.id} needs an ensemble of at least {MIN_ENSEMBLE} runs.")
        mean, deviation, places = self.statistics(ensemble)
        distances = abs(np.array([self.published, computed]) - mean)
        test = f"ensemble {mean:.{places}f} ± {deviation:.{places}f}"
        return bool(np.all(distances <= DEVIATIONS * deviation)), test

    def is_found(self, computed: float, searches: Sequence[float]) -> tuple[bool, str]:
        """Return whether a search from some random basis ends at the printed digits.

        The computed value may be another local maximum, so it need only lie within the guard.
        """
        test = f"one of {BASES} random bases gives the printed digits"
        found = any(self.has_digits(value) for value in searches[:BASES])
        return found and self.is_guarded(computed), test

    def is_guarded(self, computed: float) -> bool:
        """Return whether a value lies in the range that serves as its regression test."""
        return self.guard is not None and self.guard[0] <= computed <= self.guard[1]

    def statistics(self, ensemble: Sequence[float]) -> tuple[float, float, int]:
        """Return the mean and standard deviation of an ensemble, and the decimals to report."""
        deviation = float(np.std(ensemble, ddof=1))
        two_digits = 1 - int(np.floor(np.log10(deviation or 1.0)))
        return float(np.mean(ensemble)), deviation, max(self.last_place, 4, two_digits)

    def judge(
        self,
        values: Sequence[float],
        ensemble: Sequence[float] = (),
        inferred_value: float | None = None,
    ) -> tuple[str, str]:
        """Return the verdict and the test applied.

        `values` come from one or both algorithms, in the setting that the paper states. Unless the
        number is unexplained, the rule must hold under the inferred indexing too.
        """
        verdict, test = self.judge_stated(values, ensemble)
        if verdict in ("unexplained", "failed"):
            return verdict, test
        if inferred_value is None:
            holds = verdict != "inferred"
        elif self.rule == "search":  # the ensemble belongs to the stated setting
            holds = self.has_digits(inferred_value)
        else:
            holds, _ = self.apply_rule(inferred_value, ensemble)
        if not holds:
            return "failed", "disagrees under the inferred indexing"
        return verdict, test

    def judge_stated(self, values: Sequence[float], ensemble: Sequence[float]) -> tuple[str, str]:
        """Return the verdict and the test applied, from the values in the stated setting alone."""
        outcomes = [self.apply_rule(value, ensemble) for value in values]
        test = outcomes[0][1]
        if all(holds for holds, _ in outcomes):
            return ("statistical" if self.rule == "search" else self.rule), test
        # A search always has a guard, so there the guard alone does not excuse a violation.
        if self.guard is None or (self.rule == "search" and not self.inferred):
            return "failed", test
        low, high = self.guard
        test = f"computed value in [{low:g}, {high:g}]"
        if not all(self.is_guarded(value) for value in values):
            return "failed", test
        return ("inferred" if self.inferred else "unexplained"), test

    def rounded(self, computed: float | None) -> float | None:
        """Round a value to the digits that the verdict needs, which agree between machines."""
        if computed is None or not np.isfinite(computed):
            return None
        if self.exact:
            places = EXACT_DECIMALS
        elif self.rule in ("statistical", "search"):
            places = max(self.last_place, 4)
        elif self.rule == "digits":
            places = self.last_place + 2  # enough to tell rounding from truncation
        else:
            places = self.last_place + 1
        return round(float(computed), places) + 0.0  # the sum turns -0.0 into 0.0

    def record(
        self,
        computed: float | None,
        verdict: str,
        test: str = "",
        paper_algorithm: float | None = None,
        inferred_value: float | None = None,
        ensemble: Sequence[float] = (),
    ) -> Record:
        """Return a row of the scorecard. docs/verdicts.md describes its fields."""
        mean = deviation = None
        if "statistical" in (self.rule, verdict) and len(ensemble):
            *moments, places = self.statistics(ensemble)
            mean, deviation = (round(moment, places) for moment in moments)
        return {
            "id": self.id,
            "quantity": self.quantity or self.id,
            "notebook": self.notebook,
            "place": self.place,
            "printed": self.printed,
            "published": self.published,
            "paper_algorithm": self.rounded(paper_algorithm),
            "computed": self.rounded(computed),
            "verdict": verdict,
            "test": test,
            "reason": self.reason,
            "inferred": INDEXING if self.inferred else "",
            "inferred_value": self.rounded(inferred_value),
            "repeats": self.repeats,
            "ensemble_mean": mean,
            "ensemble_deviation": deviation,
        }


def decimal_places(decimal: str) -> int:
    """Return the decimal place of the last digit of a number, such as 5 for 3.1e-4."""
    return -int(Decimal(decimal).as_tuple().exponent)


def evaluate(formula: ast.expr) -> float:
    """Return the value of a parsed formula, such as pi/2 - 3e-5."""
    match formula:
        case ast.Constant(int(number) | float(number)):
            return float(number)
        case ast.Name("pi"):
            return math.pi
        case ast.UnaryOp(ast.USub(), operand):
            return -evaluate(operand)
        case ast.BinOp(left, operation, right) if type(operation) in OPERATORS:
            return OPERATORS[type(operation)](evaluate(left), evaluate(right))
        case ast.Call(ast.Name(function), [argument]) if function in FUNCTIONS:
            return FUNCTIONS[function](evaluate(argument))
    raise ValueError(f"{ast.unparse(formula)} is not allowed in a formula.")


def derived_fields(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    """Return the fields that follow from a printed formula, so that none can contradict it."""
    if fields.keys() & {"value", "decimals"}:
        raise ValueError(f"{name}: remove `value` and `decimals`, which follow from `printed`.")
    printed = fields["printed"]
    if re.fullmatch(f"-?{DECIMAL}", printed):
        return {}
    try:
        value = evaluate(ast.parse(printed, mode="eval").body)
    except (SyntaxError, ValueError, ZeroDivisionError) as error:
        raise ValueError(
            f"{name}: cannot evaluate {printed!r}. Write it with + - /, pi, sqrt and log10."
        ) from error
    # In a formula such as pi/4 + 3.1e-4, the last term says how many decimals are meant.
    last_term = re.search(f"[+-] ({DECIMAL})$", printed)
    return {"value": value, "decimals": decimal_places(last_term[1]) if last_term else None}


def read() -> tuple[dict[str, Entry], dict[str, dict[str, Any]]]:
    """Return the entries by id, and the paper's parameters for each notebook."""
    data = tomllib.loads(DATA.read_text(encoding="utf-8"))
    entries: dict[str, Entry] = {}
    for notebook, places in data["numbers"].items():
        for place, numbers in places.items():
            for name, fields in numbers.items():
                if name in entries:
                    raise ValueError(f"{DATA.name} lists {name} twice.")
                if "reason" in fields:
                    fields["reason"] = data["reasons"][fields["reason"]]
                fields |= derived_fields(name, fields)
                entries[name] = Entry(name, notebook, place, **fields)
    return entries, data["settings"]


def count(records: Iterable[Record]) -> Counter[str]:
    """Count the verdicts. A row that repeats another counts only if it fails."""
    return Counter(
        record["verdict"]
        for record in records
        if not record.get("repeats") or record["verdict"] in FAILING
    )


def values_shown(record: Record) -> list[str]:
    """Format a record's values for the `COLUMNS`. Older records lack some of the fields."""
    values = [record.get(field) for field in COLUMNS.values()]
    return ["" if value is None else f"{value:.13g}" for value in values]
