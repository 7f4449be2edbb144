"""The table, the checks and the verdicts of notebook 05, the toy model."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from angcore import angular_value, reference, spectral_bundles
from angcore.paper import indexing, show
from angcore.paper.ledger import ABSENT, Candidates, Ledger, mean_angles
from angcore.paper.recipes import intervals_with_start

Array = NDArray[np.floating]
Means = Mapping[int, Candidates]  # the results of step 3, by the dimension s
Cases = Mapping[str, tuple[reference.Run, Means]]  # by the first part of their ids

LABELS = {  # of the rows of the table, by the rest of their ids
    "I1": "$I_1$",
    "I2": "$I_2$",
    "I3": "$I_3$",
    "s1.W1": "line $W^1$",
    "s1.W2": "line in $W^2$",
    "s1.W3": "line $W^3$",
    "s1.max": r"$\hat\theta_1$",
    "s2.W2+W2": "plane $W^2$",
    "s2.W1+W2": "$W^1$ and a line in $W^2$",
    "s2.W1+W3": "$W^1$ and $W^3$",
    "s2.W2+W3": "$W^2$ and $W^3$",
    "s2.max": r"$\hat\theta_2$",
}


def drawn(ledger: Ledger, angles: Mapping[int, Array], means: Means) -> None:
    """Check that the line and the plane of a figure attain the angular values."""
    errors = [abs(angles[s].mean() - max(means[s].values())) for s in means]
    statement = "The green line and the green plane attain the angular values."
    ledger.claim(statement, np.less(errors, 1e-9))


def axes(ledger: Ledger, bundles: Sequence[Array], frames: Array) -> None:
    """Check that the bundles are the columns of the frames, in reverse order."""
    statement = "The computed bundles are the three rotating axes, to 1e-7."
    coordinates = frames.mT @ np.dstack(bundles[::-1])
    are_axes = abs(abs(coordinates) - np.eye(3)) < 1e-7
    ledger.claim(statement, len(bundles) == 3 and are_axes.all())


def columns(
    ledger: Ledger, name: str, run: reference.Run, means: Means
) -> dict[str, tuple[str, str]]:
    """Return the published and the computed entries of one case, by their row."""

    def published(key: str) -> str:  # as a fraction, if the paper prints one
        return ledger.published(f"{name}.{key}").split("=")[0].strip()

    entries = {}
    for i, interval in enumerate(run.intervals, 1):
        ends = f"[{published(f'I{i}.low')}, {published(f'I{i}.high')}]"
        entries[f"I{i}"] = ends, show.intervals(interval)
    for s, candidates in means.items():
        for key, angle in mean_angles(f"s{s}", candidates).items():
            entries[key] = published(key), f"{angle:.6f}"
    return entries


def table(ledger: Ledger, cases: Cases) -> None:
    """Show the spectral intervals and the mean angles of both cases side by side."""
    merged, split = (columns(ledger, name, *case) for name, case in cases.items())
    absent = ABSENT, ABSENT
    rows = [
        [label, *merged.get(key, absent), *split.get(key, absent)]
        for key, label in LABELS.items()
    ]
    show.table(["quantity", "λ = 1/2: paper", "core", "λ = 2: paper", "core"], rows)


def compare(ledger: Ledger, cases: Cases) -> None:
    """Judge the published numbers of both cases."""
    for name, (run, means) in cases.items():
        inferred = indexing.run(name)
        M = len(run.A) - 2 * run.buffer
        ends = intervals_with_start(run.A, M // 2), run.intervals
        ledger.check_intervals(name, *ends, inferred=inferred.intervals)
        bundles = spectral_bundles(run.A, buffer=run.buffer)
        for s, core in means.items():
            library = angular_value(bundles, s).candidates
            fitted = inferred.candidates(s)
            ledger.check_candidates(f"{name}.s{s}", library, core, inferred=fitted)
