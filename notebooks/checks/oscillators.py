"""The paper's tables in notebook 07, and the checks of its experiments."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

import angcore
from angcore import Linearization, reference
from angcore.paper import indexing, show
from angcore.paper.ledger import ABSENT, Candidates, Ledger
from angcore.paper.recipes import intervals_with_start
from figures.oscillators import PLANES, TITLES

Array = NDArray[Any]
Runs = Mapping[str, reference.Run]  # by the name of the start, "anti" or "nonsym"
Angles = Mapping[tuple[str, int], Candidates]  # by the start and the dimension s

BUNDLES = 4  # of each orbit in the paper's tables


def sweep(ledger: Ledger, systems: Sequence[Linearization], values: Array) -> None:
    """Check where the orbits of the sweep end, and what its figure shows."""
    if np.isnan(values).any():
        print("Where three or more intervals merge, the paper's step 3 gives no value.")
    z, w = np.hsplit(np.array([system.orbit[-1] for system in systems]), 2)
    ledger.claim("Every run ends with z = w.", abs(z - w) < 1e-12)
    first, second = values.T
    ledger.claim("The first value stays within 0.001 of p.", abs(first - 0.55) < 0.001)
    ledger.claim(
        f"The second value rises steadily from {second[0]:.3f} to {second[-1]:.3f}.",
        np.diff(second) > 0,
    )


def orbits(ledger: Ledger, systems: Mapping[str, Linearization]) -> None:
    """Check the plane in which each orbit ends."""
    z, w = np.hsplit(systems["anti"].orbit, 2)
    statement = "From the antisymmetric start, z = -w holds exactly throughout."
    ledger.claim(statement, z == -w)
    z, w = np.hsplit(systems["nonsym"].orbit[-1], 2)
    ledger.claim("The nonsymmetric start ends with z = w.", abs(z - w) < 1e-12)


def label(choice: tuple[int, ...]) -> str:
    """Name the trace space of a choice of bundles."""
    return " ⊕ ".join("W" + "¹²³⁴"[i] for i in choice)


def angle_cells(
    ledger: Ledger, runs: Runs, angles: Angles, name: str, choice: tuple[int, ...]
) -> tuple[str, str]:
    """Format the published and the computed mean angle, each in bold if largest."""
    s = len(choice)
    printed = ledger.published(f"{name}.s{s}." + "+".join(f"W{i + 1}" for i in choice))
    if printed == ledger.published(f"{name}.s{s}.max"):
        printed = f"**{printed}**"
    if len(runs[name].dims) != BUNDLES:
        return printed, ABSENT
    ours = f"{angles[name, s][choice]:.4f}"
    if ours == f"{max(angles[name, s].values()):.4f}":
        ours = f"**{ours}**"
    return printed, ours


def interval_cells(ledger: Ledger, runs: Runs, name: str, i: int) -> tuple[str, str]:
    """Format the published and the computed interval."""
    low, high = (ledger.published(f"{name}.I{i + 1}.{end}") for end in ("low", "high"))
    intervals = runs[name].intervals
    ours = show.intervals(intervals[i]) if len(intervals) == BUNDLES else ABSENT
    return f"[{low}, {high}]", ours


def table_2(ledger: Ledger, runs: Runs, angles: Angles) -> None:
    """Show the paper's Table 2, with the core's numbers below the published ones."""
    rows: list[tuple[str, ...]] = []
    for i in range(BUNDLES):
        columns = [(f"{label((i,))} paper", "core")]
        for name in TITLES:
            columns.append(interval_cells(ledger, runs, name, i))
            columns.append(angle_cells(ledger, runs, angles, name, (i,)))
        rows += zip(*columns, strict=True)
    show.table(["", "antisym. interval", "θ₁", "nonsym. interval", "θ₁"], rows)
    for name, title in TITLES.items():
        if len(runs[name].dims) != BUNDLES:
            print(f"Spectral intervals merge from the {title} start, hence the dashes.")


def table_3(ledger: Ledger, runs: Runs, angles: Angles) -> None:
    """Show the paper's Table 3, with the core's numbers beside the published ones."""
    rows = []
    for choice in combinations(range(BUNDLES), 2):
        row = [label(choice).replace(" ", "\N{NO-BREAK SPACE}")]
        for name in TITLES:
            row += angle_cells(ledger, runs, angles, name, choice)
        rows.append(row)
    show.table(["", "antisym., paper", "core", "nonsym., paper", "core"], rows)


def planes(ledger: Ledger, fibers: Mapping[str, Sequence[Array]]) -> None:
    """Check that each fiber lies in an invariant plane."""
    for name, title in TITLES.items():
        vectors = np.hstack(fibers[name])
        lengths = [np.linalg.norm(basis @ vectors, axis=0) for basis in PLANES.values()]
        statement = f"From the {title} start, each bundle lies in one of the planes."
        ledger.claim(statement, np.max(lengths, axis=0) > 1 - 1e-6)


def compare(ledger: Ledger, name: str, run: reference.Run, angles: Angles) -> None:
    """Judge the numbers of Tables 2 and 3 that belong to one start."""
    if max(run.dims) > 2:
        print(f"From the {TITLES[name]} start, the core has no angles to compare.")
        return
    M = len(run.A) - 2 * run.buffer
    intervals = intervals_with_start(run.A, window=M // 2)
    with show.convergence_warnings():
        bundles = angcore.spectral_bundles(run.A, buffer=run.buffer)
        library = {s: angcore.angular_value(bundles, s).candidates for s in (1, 2)}
    inferred = indexing.run(name)
    ledger.check_intervals(name, intervals, run.intervals, inferred=inferred.intervals)
    for s in (1, 2):
        both = library[s], angles[name, s]
        ledger.check_candidates(f"{name}.s{s}", *both, inferred=inferred.candidates(s))
