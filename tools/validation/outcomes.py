"""Count how often a result is right or warns, on problems with known values: `make coverage`.

To run only this part, on the seeds from FIRST on: ``python -m tools.validation.outcomes [FIRST]``.
"""

import sys
from collections import Counter
from typing import NamedTuple

import numpy as np

from angcore.library._base.warning import collected_warnings

from . import inexact_periods, known_values
from .known_values import Problem

FAMILIES = inexact_periods.FAMILIES | known_values.FAMILIES
SEEDS = 20  # in each family
ROUND_OFF = 1e-7  # of the known values, and of an integrator, which the error bars leave out

RIGHT = "right"
WARNED = "warned"
NEEDLESS = "overcautious"  # a needless warning, or a wide error bar
WRONG = "wrong"
COLUMNS = (WARNED, NEEDLESS, WRONG)  # all other results are right


class Outcome(NamedTuple):
    """The name of an outcome, the true error if there was no warning, and the evidence."""

    name: str
    error: float
    evidence: str


def judge(problem: Problem) -> Outcome:
    """Solve a problem, and compare the result with the known value."""
    with collected_warnings() as messages:
        try:
            result = problem.solve()
        except ValueError as refusal:
            return Outcome(WARNED if problem.may_refuse else WRONG, 0.0, str(refusal))
    evidence = f"{result.value:.8f} +- {result.error:.1e} for {problem.value} {messages}"
    if messages:
        return Outcome(WARNED if problem.widest_bar is None else NEEDLESS, 0.0, evidence)
    if problem.value is None:
        return Outcome(WRONG, 0.0, evidence)
    shortfall = problem.value - result.value
    error = max(shortfall, 0.0) if problem.is_lower_bound else abs(shortfall)
    if not error <= result.error + ROUND_OFF:
        return Outcome(WRONG, error, evidence)
    is_wide = problem.widest_bar is not None and result.error > problem.widest_bar
    return Outcome(NEEDLESS if is_wide else RIGHT, error, evidence)


def outcome_of(family: str, seed: int) -> Outcome:
    """Draw a problem from a family, and judge its result."""
    return judge(FAMILIES[family](np.random.default_rng(seed)))


def main(first: int = 0) -> None:
    """Print a table in Markdown for the seeds from `first` on, and then each bad outcome."""
    header = ["family", *COLUMNS, "largest error"]
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    faults = []
    for family in FAMILIES:
        outcomes = {seed: outcome_of(family, seed) for seed in range(first, first + SEEDS)}
        counts = Counter(outcome.name for outcome in outcomes.values())
        largest = max(outcome.error for outcome in outcomes.values())
        row = [
            family,
            *(str(counts[name]) for name in COLUMNS),
            f"{largest:.0e}" if largest else "",
        ]
        print(f"| {' | '.join(row)} |", flush=True)
        for seed, outcome in outcomes.items():
            if outcome.name in (NEEDLESS, WRONG):
                faults.append(f"{outcome.name}: {family}, seed {seed}: {outcome.evidence}")
    print(*faults, sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
