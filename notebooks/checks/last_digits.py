"""The counting, the tables and the checks of notebook 12.

Numbers are keyed by their ids in ``published.toml``, such as "row3.I1.low".
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angcore import reference
from angcore.paper import indexing, published, show
from angcore.paper.ledger import Candidates, Ledger, Numbers, interval_ends, mean_angles

Array = NDArray[Any]
Runs = Mapping[str, reference.Run]  # by the name of the system
Counts = Mapping[tuple[int, int], int]  # the mismatches for each pair of integers
Found = Mapping[tuple[str, int], bool]  # by the system and the number of steps
Draws = Mapping[float, Sequence[Candidates]]  # by the position of the factors gamma

ENTRIES, _ = published.read()
TITLES = {
    "row3": "row 3",
    "row4": "row 4",
    "normal_form": "2 × 2",
    "four": "4 × 4",
    "henon3": "3-D Hénon",
    "toy_two": "toy model",
    "anti": "antisymmetric",
    "nonsym": "nonsymmetric",
}
# The published values that come from a search, for the two constant matrices.
SEARCHED = {"normal_form": ENTRIES["normal_form.value"], "four": ENTRIES["four.W1"]}
OUR_MEAN = indexing.FIRST, indexing.LEFT_OUT
OUR_WINDOW = 1, 0  # from A(1) on, with H = N / 2


def decimals(numbers: Numbers) -> dict[str, float]:
    """Keep the numbers that are printed as decimals, without repeats or searches."""
    kept = {}
    for name, value in numbers.items():
        entry = ENTRIES.get(name)
        if entry and entry.rule == "digits" and not (entry.exact or entry.repeats):
            kept[name] = value
    return kept


def angles_of(runs: Runs) -> dict[str, float]:
    """Do step 3 of the algorithm, and return the mean angles that the paper prints."""
    numbers: dict[str, float] = {}
    for name, run in runs.items():
        lines = run.candidates(1)
        numbers |= mean_angles(name, lines)
        numbers |= mean_angles(f"{name}.s1", lines)
        numbers[f"{name}.value"] = max(lines.values())
        if max(run.dims) == 1 and len(run.dims) > 2:  # the paper also lists the planes
            numbers |= mean_angles(f"{name}.s2", run.candidates(2))
    return decimals(numbers)


def endpoints_of(spectra: Mapping[str, Array]) -> dict[str, float]:
    """Return the endpoints that the paper prints, from the intervals of each system."""
    numbers: dict[str, float] = {}
    for name, intervals in spectra.items():
        numbers |= interval_ends(name, intervals)
    return decimals(numbers)


def numbers_of(runs: Runs) -> Numbers:
    """Collect the interval endpoints and the mean angles, one system after another."""
    numbers: dict[str, float] = {}
    for name, run in runs.items():
        numbers |= endpoints_of({name: run.intervals}) | angles_of({name: run})
    return numbers


def mismatches(numbers: Numbers) -> list[str]:
    """List the ids of the values that do not match their printed number."""
    return [name for name, x in numbers.items() if not ENTRIES[name].has_digits(x)]


def distances(
    before: Numbers, after: Numbers
) -> tuple[list[str], list[float], list[float]]:
    """Return each number's system, and its two distances in units of the last digit."""
    systems = [TITLES[name.split(".")[0]] for name in after]
    old = [ENTRIES[name].excess(before[name]) for name in after]
    new = [ENTRIES[name].excess(after[name]) for name in after]
    return systems, old, new


def mismatch_table(before: Numbers, after: Numbers) -> None:
    """Show the numbers that do not match in one setting or in both."""

    def cell(name: str, value: float) -> str:
        text = f"{value:.{ENTRIES[name].last_place + 2}f}"
        return text if ENTRIES[name].has_digits(value) else f"**{text}**"

    rows = []
    for name in dict.fromkeys(mismatches(before) + mismatches(after)):
        system, *words = [word for word in name.split(".") if word not in ("s1", "s2")]
        title = f"{TITLES[system]}, {' '.join(words)}".replace("value", "angular value")
        values = cell(name, before[name]), cell(name, after[name])
        rows.append([title, ENTRIES[name].printed, *values])
    show.table(["number", "printed", "as stated", "inferred indexing"], rows)


def fit(ledger: Ledger, before: Numbers, after: Numbers) -> None:
    """Check the size of the mismatches, and what the inferred indexing does to them."""
    worst = max(abs(x - ENTRIES[name].published) for name, x in before.items())
    ledger.claim(f"As stated, the largest difference is {worst:.3f}.", worst < 0.01)
    statement = "Under the inferred indexing, the only mismatch is the printed 0.0749."
    ledger.claim(statement, mismatches(after) == ["nonsym.I4.high"])
    rounding = sum(abs(ENTRIES[name].excess(x)) <= 0.5 for name, x in after.items())
    truncating = len(after) - rounding - len(mismatches(after))
    print(f"{rounding} values round to the printed number, and {truncating} truncate.")
    old, new = (ends["row3.I1.high"] - ends["row3.I1.low"] for ends in (before, after))
    width = ENTRIES["row3.log10_width"]
    agrees = [width.apply_rule(np.log10(x), ())[0] for x in (old, new)]
    ledger.claim(
        f"Row 3's width is about 0.001 as stated ({old:.4f}), but not as inferred "
        f"({new:.4f}).",
        agrees == [True, False],
    )


def searches(run: reference.Run, bases: int) -> Iterator[float]:
    """Yield ``run.candidates(1, seed)[(0,)]`` for each seed below `bases`.

    Propagation is linear, so we save time by propagating one basis for all the seeds.
    """
    W = run.bundles()[0]
    path = reference.carried(run.A, W, run.buffer)
    at_time_0 = run.projectors[:1, :1]
    for rng in map(np.random.default_rng, range(bases)):
        (basis,) = reference.random_bases(at_time_0, run.dims[:1], rng)
        yield reference.best_span([path @ (W[0].T @ basis[0])])


def is_printed(name: str, value: float) -> bool:
    """Return whether a search for a constant matrix has given the printed value."""
    return SEARCHED[name].has_digits(value)


def search_table(ledger: Ledger, found: Found) -> None:
    """Show whether some search gives the printed value, and check where both do."""
    lengths = list(dict.fromkeys(steps for _, steps in found))
    rows = []
    for steps in lengths:
        rows.append(
            [steps, *("yes" if found[name, steps] else "no" for name in SEARCHED)]
        )
    header = [f"{entry.printed} ({TITLES[name]})" for name, entry in SEARCHED.items()]
    show.table(["steps averaged", *header], rows)
    missing = {key for key, is_found in found.items() if not is_found}
    ledger.claim(
        "Only 0.32175 at 2000 steps and 1.355095 at 1900 steps are never found.",
        missing == {("normal_form", 2000), ("four", 1900)},
    )


def accident(ledger: Ledger, whole: reference.Run, bases: int) -> None:
    """Check that an unrelated length gives the printed value for the 2 × 2 matrix."""
    run = indexing.averaged(whole, first=25, left_out=24)
    ledger.claim(
        "A search also gives 0.32175 at 1952 steps, an unrelated length.",
        any(is_printed("normal_form", value) for value in searches(run, bases)),
    )


def neighbours(ledger: Ledger, by_mean: Counts, by_window: Counts) -> None:
    """Check that every nearby indexing has more mismatches than ours."""
    cases = [("range of the mean", by_mean, OUR_MEAN)]
    cases.append(("start and window", by_window, OUR_WINDOW))
    for what, counts, ours in cases:
        best = [choice for choice in counts if counts[choice] == min(counts.values())]
        ledger.claim(f"Every other {what} has more mismatches.", best == [ours])


def short_buffer(ledger: Ledger, draws: Draws) -> None:
    """Check which angles of the 3-D Hénon map depend on the factors of step 2."""
    everything = [w for group in draws.values() for w in group]
    moving = [
        key for key in everything[0] if np.ptp([w[key] for w in everything]) > 2e-4
    ]
    ledger.claim(
        "Only the angles of W2 and W1 + W2 vary by more than 0.0002.",
        moving == [(1,), (0, 1)],
    )

    def matches(w: Candidates) -> bool:
        return not mismatches({"henon3.s1.W2": w[(1,)], "henon3.s2.W1+W2": w[(0, 1)]})

    shares = {close: np.mean([matches(w) for w in draws[close]]) for close in draws}
    near, middle = shares[min(shares)], shares[max(shares)]
    ledger.claim(
        f"Both match in {near:.0%} of the draws with close factors, and in "
        f"{middle:.0%} with the others.",
        near > 0.5 > middle,
    )
    ledger.keep(share_with_close_factors=near, share_with_middle_factors=middle)
