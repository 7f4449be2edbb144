"""The table, the checks and the verdicts of notebook 06, the random system."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angcore import angular_value, models, principal_angle, reference, spectral_bundles
from angcore.paper import indexing, show
from angcore.paper.ledger import Candidates, Ledger
from angcore.paper.recipes import intervals_with_start

Array = NDArray[Any]
Means = Mapping[int, Candidates]  # the results of step 3, by the dimension s
Bases = Mapping[tuple[int, ...], Sequence[Array]]  # of each type of trace space

# For each choice of bundles: the id of its published mean angle, and its name.
SPACES: dict[tuple[int, ...], tuple[str, str]] = {
    (0,): ("s1.W1", "the axis"),
    (1,): ("s1.W2", "a horizontal line"),
    (0, 1): ("s2.W1+W2", "a vertical plane"),
    (1, 1): ("s2.W2+W2", "the horizontal plane"),
}
TURNING = {1: (1,), 2: (0, 1)}  # for each s, the choice whose mean angle is random


def spectrum(factors: Array) -> Array:
    """Return the interval between the two growth factors of each bundle."""
    return np.sort(factors.T)


def longest_stretch(coins: Array, side: int) -> int:
    """Return the largest number of successive tosses that show one side."""
    lengths = [len(list(stretch)) for coin, stretch in groupby(coins) if coin == side]
    return max(lengths, default=0)


def full_width(
    ledger: Ledger, coins: Array, factors: Array, windows: Array, intervals: Array
) -> None:
    """Check that the intervals are full for as long as the window fits a stretch."""
    heads, tails = longest_stretch(coins, 0), longest_stretch(coins, 1)
    is_full = np.isclose(intervals, spectrum(factors)).all(axis=(1, 2))
    ledger.claim(
        f"The bands are full while H fits the longest stretches: {heads} heads, "
        f"{tails} tails.",
        is_full == (windows <= min(heads, tails)),
    )


def short_window(ledger: Ledger) -> None:
    """Check that a short window is far from the spectrum {1} of a constant matrix."""
    A = models.repeated(models.normal_form(1 / 7, 1 / 3), steps=200)
    intervals, _ = reference.dichotomy_spectrum(A, H=5)
    statement = f"For A(1/7, 1/3), H = 5 gives {show.intervals(intervals, 2)}."
    ledger.claim(statement, np.ptp(intervals) > 0.5)


def table(
    ledger: Ledger, factors: Array, exact: Candidates, run: reference.Run, means: Means
) -> None:
    """Show the exact, the published and the core's intervals and mean angles."""
    rows = []
    pairs = zip(spectrum(factors), run.intervals, strict=False)
    for i, (derived, computed) in enumerate(pairs, 1):
        low = ledger.published(f"random.I{i}.low")
        high = ledger.published(f"random.I{i}.high")
        ends = (
            show.intervals(derived, 0),
            f"[{low}, {high}]",
            show.intervals(computed, 2),
        )
        rows.append([f"interval of $W^{i}$", *ends])
    for choice, (name, words) in SPACES.items():
        printed = ledger.published(f"random.{name}")
        angle = means[len(choice)].get(choice, np.nan)
        numbers = f"{exact[choice]:.4f}", printed, f"{angle:.4f}"
        rows.append([f"mean angle of {words}", *numbers])
    show.table(["quantity", "exact", "paper's run", "core"], rows)


def compare_theory(
    ledger: Ledger, B: Array, bases: Bases, factors: Array, rates: Array
) -> None:
    """Judge the numbers that the paper derives by hand from the two matrices B."""
    for choice, (name, _) in SPACES.items():
        V = np.column_stack(bases[choice])
        ledger.check(f"random.exact.{name}", np.mean(principal_angle(V, B @ V)))
    for i, rate in enumerate(rates, 1):
        ledger.check(f"random.rate{i}", rate)
    ledger.check_intervals("random.spectrum", spectrum(factors))


def compare_run(
    ledger: Ledger,
    run: reference.Run,
    means: Means,
    systems: Sequence[Array],
    values: Array,
) -> None:
    """Judge the paper's run against an ensemble of systems and their angular values."""
    M = len(run.A) - 2 * run.buffer
    intervals, *ensemble = (intervals_with_start(A, M // 2) for A in [run.A, *systems])
    ledger.check_intervals("random", intervals, run.intervals, ensemble)
    inferred = indexing.run("random")
    bundles = spectral_bundles(run.A, buffer=run.buffer)
    for s, core in means.items():
        result = angular_value(bundles, s)
        ledger.check(f"random.stated.s{s}", result.value, max(core.values()))
        others = [{TURNING[s]: value} for value in values]
        fitted = inferred.candidates(s)
        ledger.check_candidates(f"random.s{s}", result.candidates, core, others, fitted)
