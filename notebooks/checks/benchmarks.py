"""The table and the verdicts of notebook 02, the four planar systems."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angcore import AngularValue, angular_value, reference
from angcore.paper import indexing, show
from angcore.paper.ledger import Ledger
from angcore.paper.recipes import intervals_with_start

Array = NDArray[np.floating]
Runs = Mapping[int, reference.Run]  # by the row of Table 1
Values = Mapping[int, float]  # likewise

SMALL = 1e-8  # smaller errors differ from one machine to the next
NAMES = {1: "1. diagonal", 2: "2. reflection", 3: "3. rotating axes", 4: "4. rotations"}
SYMBOLS = {1: "0", 2: "π/2", 3: "φ", 4: "π/4"}
PUBLISHED_INTERVALS = {1: 2, 2: 1, 3: 2, 4: 1}  # how many each row of Table 1 lists


def published_line(ledger: Ledger, row: int) -> list[str]:
    """Return a row of Table 1 in the paper's form, with entries such as π/2 − 3e−5."""

    def entry(name: str) -> str:
        text = ledger.published(f"row{row}.{name}").split("=")[0].strip()
        return text.replace("pi", "π").replace("-", "−")

    numbers = range(1, PUBLISHED_INTERVALS[row] + 1)
    ends = ", ".join(f"[{entry(f'I{i}.low')}, {entry(f'I{i}.high')}]" for i in numbers)
    return [f"**{NAMES[row]}**, published", ends, entry("value"), entry("error")]


def computed_line(row: int, intervals: Array, error: float) -> list[str]:
    """Format the core's results as the paper formats its own."""
    if abs(error) < SMALL:
        return ["core", show.intervals(intervals), SYMBOLS[row], "<1e−8"]
    size = f"{abs(error):.1e}".replace("e-0", "e-").replace("-", "−")
    sign = "+" if error > 0 else "−"
    return ["core", show.intervals(intervals), f"{SYMBOLS[row]} {sign} {size}", size]


def table(ledger: Ledger, runs: Runs, values: Values, exact: Values) -> None:
    """Show Table 1, with the core's results below the published ones."""
    lines = []
    for row in NAMES:
        lines.append(published_line(ledger, row))
        lines.append(computed_line(row, runs[row].intervals, values[row] - exact[row]))
    show.table(["$A_n$", "spectral intervals", r"$\hat\theta_1$", "error"], lines)


def check_maximiser(ledger: Ledger, reflection: Array, result: AngularValue) -> None:
    """Check that the library's best line is perpendicular to its mirror image."""
    best = result.subspaces[0, :, 0]
    statement = "In row 2, the library finds a line at 45 degrees to the mirror."
    ledger.claim(statement, abs(best @ reflection @ best) < SMALL)


def compare(
    ledger: Ledger, runs: Runs, values: Values, exact: Values, maxima: Array
) -> None:
    """Judge every published number. `maxima` are those of row 2 for random bases."""
    for row, run in runs.items():
        M = len(run.A) - 2 * run.buffer
        intervals = intervals_with_start(run.A, M // 2)
        result = angular_value(run.A, buffer=run.buffer)
        inferred = indexing.run(f"row{row}")
        ledger.check_intervals(
            f"row{row}", intervals, run.intervals, inferred=inferred.intervals
        )
        found: dict[str, Any] = {
            "computed": result.value,
            "paper": values[row],
            "inferred": max(inferred.candidates(1).values()),
            "ensemble": maxima if row == 2 else np.array([]),  # only row 2 is random
        }
        ledger.check(f"row{row}.value", **found)
        errors = {key: abs(value - exact[row]) for key, value in found.items()}
        ledger.check(f"row{row}.error", **errors)

        if row == 2:
            check_maximiser(ledger, run.A[0], result)
        elif row == 3:
            widths = [np.ptp(ends, axis=1).max() for ends in (intervals, run.intervals)]
            ledger.check("row3.log10_width", *np.log10(widths))
        elif row == 4:
            counts = len(intervals), len(run.intervals)
            ledger.check("row4.interval_index", *counts, inferred=len(inferred.dims))
