"""The tables, the checks and the verdicts of notebook 03, the constant matrices."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from angcore import angular_value, autonomous_angular_value, periodic, reference
from angcore.paper import indexing, show
from angcore.paper.ledger import Candidates, Ledger
from angcore.paper.recipes import intervals_with_start

Array = NDArray[np.floating]
Searches = Sequence[Candidates]  # the results of step 3, one for each random basis


def table(
    ledger: Ledger, name: str, run: reference.Run, searches: Searches, decimals: int
) -> None:
    """Show the published results, and the core's with their range over the bases."""

    def published(key: str) -> str:
        return ledger.published(f"{name}.{key}")

    def angle_row(label: str, key: str, angles: Sequence[float]) -> list[str]:
        low, high = f"{min(angles):.{decimals}f}", f"{max(angles):.{decimals}f}"
        return [label, published(key), low if low == high else f"{low} to {high}"]

    rows = []
    for i, interval in enumerate(run.intervals, 1):
        ends = f"[{published(f'I{i}.low')}, {published(f'I{i}.high')}]"
        rows.append([f"$I_{i}$", ends, show.intervals(interval)])
    if name == "normal_form":
        maxima = [max(candidates.values()) for candidates in searches]
        rows.append(angle_row(r"$\hat\theta_1$", "value", maxima))
    elif searches:
        for (i,) in searches[0]:
            angles = [candidates[i,] for candidates in searches]
            rows.append(angle_row(rf"$\theta_1(W^{i + 1})$", f"W{i + 1}", angles))
    show.table(["quantity", "published", "core"], rows)


def local_maxima(ledger: Ledger, means: Array, maxima: Array, limit: float) -> None:
    """Check that the mean angle has ripples, and that the searches overshoot."""
    peaks = (means > np.roll(means, 1)) & (means > np.roll(means, -1))
    ledger.claim("The mean angle has more than 100 local maxima.", peaks.sum() > 100)
    ledger.claim("Every run ends above the Schur value.", maxima > limit)


def compare_constants(ledger: Ledger, name: str, run: reference.Run) -> reference.Run:
    """Judge the Schur value and the intervals. Return the inferred indexing's run."""
    inferred = indexing.run(name)
    ledger.check(f"{name}.schur", autonomous_angular_value(run.A[0]))
    M = len(run.A) - 2 * run.buffer
    intervals = intervals_with_start(run.A, M // 2)
    ledger.check_intervals(name, intervals, run.intervals, inferred=inferred.intervals)
    return inferred


def compare_normal_form(
    ledger: Ledger, run: reference.Run, searches: Searches, means: Array
) -> None:
    """Judge the numbers of the normal form. `means` are those of all initial lines."""
    compare_constants(ledger, "normal_form", run)
    value = angular_value(run.A, buffer=run.buffer).value
    maxima = [max(candidates.values()) for candidates in searches]
    ledger.check("normal_form.value", value, maxima[0], maxima)
    statement = "The library finds the top of the hump, to 2e-5."
    ledger.claim(statement, abs(value - means.max()) < 2e-5)


def compare_coupled(ledger: Ledger, run: reference.Run, searches: Searches) -> None:
    """Judge the numbers of the coupled rotations."""
    inferred = compare_constants(ledger, "four", run)
    library = angular_value(run.A, buffer=run.buffer).candidates
    core = searches[0] if searches else {}
    ledger.check_candidates("four", library, core, searches, inferred.candidates(1))


def second_value(ledger: Ledger, coupled: Array, searches: Searches) -> None:
    """Check the core's second angular value, up to the bias of its finite run."""
    result = angular_value(periodic(coupled), s=2)
    errors = [abs(max(candidates.values()) - result.value) for candidates in searches]
    ledger.claim(
        f"The core's second angular value is the library's {result.value:.3f}, to 1e-3.",
        np.less(errors, 1e-3),
    )
    ledger.keep(second_value=result.value, second_error=result.error)
