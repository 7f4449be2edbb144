"""The tables, the checks and the verdicts of notebook 03, the constant matrices."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from angcore import angular_value, autonomous_angular_value, periodic, reference
from angcore.paper import indexing, show
from angcore.paper.ledger import Candidates, Ledger
from angcore.paper.published import BASES
from angcore.paper.recipes import intervals_with_start

Array = NDArray[np.floating]
Searches = Sequence[Candidates]  # the results of step 3, one for each random basis

BIAS = 1e-3  # an allowance of 2 / M for the bias of a mean over the default M steps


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


def search_for(ledger: Ledger, name: str, run: reference.Run) -> Candidates:
    """Return the first search that gives a published maximum, or else the last."""
    for seed in range(BASES):
        candidates = run.candidates(1, seed)
        if ledger.has_digits(name, max(candidates.values())):
            break
    return candidates


def compare_normal_form(
    ledger: Ledger, run: reference.Run, searches: Searches, means: Array
) -> None:
    """Judge the numbers of the normal form. `means` are those of all initial lines."""
    inferred = compare_constants(ledger, "normal_form", run)
    fitted = max(search_for(ledger, "normal_form.value", inferred).values())
    value = angular_value(run.A, buffer=run.buffer).value
    maxima = [max(candidates.values()) for candidates in searches]
    ledger.check("normal_form.value", value, maxima[0], maxima, fitted)
    statement = "The library finds the top of the hump, to 2e-5."
    ledger.claim(statement, abs(value - means.max()) < 2e-5)


def compare_coupled(ledger: Ledger, run: reference.Run, searches: Searches) -> None:
    """Judge the numbers of the coupled rotations."""
    inferred = compare_constants(ledger, "four", run)
    library = angular_value(run.A, buffer=run.buffer).candidates
    core = searches[0] if searches else {}
    fitted = search_for(ledger, "four.max", inferred)
    ledger.check_candidates("four", library, core, searches, fitted)


def second_value(ledger: Ledger, coupled: Array, searches: Searches) -> None:
    """Check the core's second angular value, up to the bias of its finite run."""
    result = angular_value(periodic(coupled), s=2)
    errors = [abs(max(candidates.values()) - result.value) for candidates in searches]
    statement = f"For planes the library finds {result.value:.3f}, as the core does."
    ledger.claim(statement, np.less(errors, BIAS))
    ledger.keep(second_value=result.value, second_error=result.error)
