"""The numbers that the paper reports, and the rules that judge them. See published.toml."""

import tomllib
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

DATA = Path(__file__).with_name("published.toml")
REPRODUCED = ("digits", "tolerance", "statistical", "erratum")
MIME = "application/vnd.angcore.verdicts+json"  # carries the verdicts out of a notebook
EXACT_DECIMALS = 9
LEAST_ENSEMBLE = 30


@dataclass(frozen=True)
class Entry:
    """One published number."""

    id: str
    notebook: str
    place: str
    printed: str
    rule: str = "digits"
    value: float | None = None
    exact: bool = False
    bound: float | None = None
    corrected: float | None = None
    reason: str = ""

    def __post_init__(self) -> None:
        needs = {
            "digits": [],
            "tolerance": ["bound", "reason"],
            "statistical": ["reason"],
            "erratum": ["corrected", "bound", "reason"],
        }
        if self.rule not in needs:
            raise ValueError(f"{self.id}: the rule must be one of {REPRODUCED}, not {self.rule!r}.")
        if missing := [field for field in needs[self.rule] if getattr(self, field) in (None, "")]:
            raise ValueError(f"{self.id}: the rule {self.rule!r} needs {' and '.join(missing)}.")

    @property
    def published(self) -> float:
        """The printed value as a number."""
        return float(self.printed) if self.value is None else self.value

    @property
    def decimals(self) -> int:
        """The place of the last digit that counts."""
        if self.bound is not None:
            return int(np.ceil(-np.log10(self.bound)))
        return EXACT_DECIMALS if self.exact else -int(Decimal(self.printed).as_tuple().exponent)

    def judge(self, computed: float, ensemble: ArrayLike | None = None) -> tuple[str, str]:
        """Return the verdict on a computed value, and the test that was applied."""
        if self.rule == "statistical":
            sample = np.asarray([] if ensemble is None else ensemble, dtype=float)
            if sample.size < LEAST_ENSEMBLE:
                raise ValueError(f"{self.id} needs an ensemble of at least {LEAST_ENSEMBLE} runs.")
            mean, deviation = sample.mean(), sample.std(ddof=1)
            holds = all(abs(x - mean) <= 3 * deviation for x in (self.published, computed))
            test = f"ensemble {mean:.4f} ± {deviation:.4f}"
        elif self.corrected is not None and self.bound is not None:
            holds = abs(computed - self.corrected) <= self.bound < abs(computed - self.published)
            test = f"should be {self.corrected:g}, within {self.bound:g}"
        else:
            bound = 10.0**-self.decimals if self.bound is None else self.bound
            holds = abs(computed - self.published) <= bound * (1 + 1e-9)
            test = f"within {bound:g}"
        return self.rule if holds else "failed", test

    def record(self, computed: float | None, verdict: str, test: str = "") -> dict[str, Any]:
        """Return a row of the scorecard, rounded so that it holds no rounding noise."""
        decimals = EXACT_DECIMALS if self.exact else self.decimals + 1
        rounded = None
        if computed is not None and np.isfinite(computed):
            rounded = round(float(computed), decimals) + 0.0
        return {
            "id": self.id,
            "notebook": self.notebook,
            "place": self.place,
            "printed": self.printed,
            "published": self.published,
            "computed": rounded,
            "verdict": verdict,
            "test": test,
            "reason": self.reason,
        }


def read() -> tuple[dict[str, Entry], dict[str, dict[str, Any]]]:
    """Return the entries by id, and the paper's parameters for each notebook."""
    data = tomllib.loads(DATA.read_text(encoding="utf-8"))
    entries: dict[str, Entry] = {}
    for notebook, places in data["numbers"].items():
        for place, numbers in places.items():
            for name, fields in numbers.items():
                if name in entries:
                    raise ValueError(f"{DATA.name} lists {name} twice.")
                reason = data["reasons"][fields["reason"]] if "reason" in fields else ""
                entries[name] = Entry(name, notebook, place, **{**fields, "reason": reason})
    return entries, data["settings"]


def shown(computed: float | None) -> str:
    """Format a record's computed value."""
    return "none" if computed is None else f"{computed:.13g}"
