"""Validate `linearize` and `linearize_flow` on random test problems.

Each problem is run four times, with these requirements:

1. Without a Jacobian, inaccurate matrices come with a warning, and accurate ones come without.
2. The exact Jacobian is accepted.
3. A Jacobian with a sign error does not pass unnoticed.
4. A Jacobian from forward differences is not rejected as wrong.
"""

import itertools
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import approx_fprime

from angcore import Linearization, linearize, linearize_flow
from angcore.library._base.types import Array
from angcore.library._base.warning import collected_warnings

from .random_problems import DT, FAMILIES, Problem, compiled_network, random_problem

INACCURATE = 1e-3  # a relative error above this requires a warning
ACCURATE = 1e-6  # a relative error below this must not cause a warning
HUGE = 1e9  # above this size, round-off in a coordinate can hide a term and justifies a warning
SIGNIFICANT = 0.05  # a sign error must be detected in an entry of this size relative to the largest
MAX_CALLS = 50_000  # ten times what a flow of four ordinary nodes needs
MAPS = 150  # problems per family in `make coverage`
FLOWS = 30


class Report(NamedTuple):
    """The result of validating one test problem."""

    error: float  # the largest relative error of the matrices from finite differences
    warned: bool
    warned_of_exact: bool  # whether the exact Jacobian caused a warning
    violations: list[str]  # the requirements that were not met


class Attempt(NamedTuple):
    """One run, with its warnings or its error message."""

    run: Linearization | None  # None if the run raised an error
    messages: list[str]


def attempt(
    problem: Problem, jacobian: Callable[..., Array] | None = None, **options: Any
) -> Attempt:
    """Linearize a problem through the public interface, and record the messages."""
    calls = itertools.count()

    def counted(t: float, x: Array) -> Array:
        if next(calls) > MAX_CALLS:
            raise TimeoutError(f"over {MAX_CALLS:,} calls")
        return problem.value(t, x)

    function: Any = counted
    options["jacobian"] = jacobian
    if problem.family == "Numba" and jacobian is None:
        function = compiled_network
        options = {"args": problem.args}
    with collected_warnings() as messages:
        try:
            if problem.flow:
                run = linearize_flow(function, problem.x0, problem.steps, DT, **options)
            else:
                run = linearize(function, problem.x0, problem.steps, **options)
        except (ValueError, TimeoutError) as exception:
            return Attempt(None, [str(exception)])
    return Attempt(run, messages)


def error_of(problem: Problem, run: Linearization) -> float:
    """Return the largest relative error of a matrix, in the user's units or in the natural ones."""
    exact = problem.exact_matrices(run.orbit)
    units = problem.natural_units(run.orbit)
    errors = []
    for factors in (1.0, units[:, None, :] / units[:, :, None]):
        differences = np.linalg.matrix_norm(factors * (run.matrices - exact))
        errors.append(differences / np.linalg.matrix_norm(factors * exact))
    return float(np.max(errors))


def with_a_wrong_sign(problem: Problem, orbit: Array) -> Callable[..., Array]:
    """Return the Jacobian with a sign error in the entry of smallest significant median size."""
    times = np.arange(len(orbit)) * (DT if problem.flow else 1)
    sizes = abs(np.array([problem.jacobian(t, x) for t, x in zip(times, orbit, strict=True)]))
    relative_sizes = np.median(sizes / sizes.max(axis=(1, 2), keepdims=True), axis=0)
    smallest = relative_sizes[relative_sizes >= min(SIGNIFICANT, relative_sizes.max())].min()
    signs = np.where(relative_sizes == smallest, -1, 1)
    return lambda t, x: signs * problem.jacobian(t, x)


def forward_differences(problem: Problem) -> Callable[..., Array]:
    """Return the Jacobian that SciPy's `approx_fprime` gives, with a step that suits the dtype."""
    step = np.sqrt(np.finfo(problem.value(0, problem.x0).dtype).eps, dtype=float)
    return lambda t, x: approx_fprime(x, lambda y: problem.value(t, y).astype(float), step)


def is_rejected_as_wrong(problem: Problem, jacobian: Callable[..., Array]) -> bool:
    """Return whether the consistency check rejects a Jacobian."""
    # Euler's method has fixed steps, so noise in the Jacobian cannot stall it.
    options: dict[str, Any] = {"method": "euler", "substeps": 20} if problem.flow else {}
    run, messages = attempt(problem, jacobian, **options)
    return run is None and "disagrees" in messages[0]


def examine(problem: Problem) -> Report:
    """Run a problem four times, and list the requirements that are violated."""
    run, messages = attempt(problem)
    if run is None:
        return Report(np.inf, True, False, [f"the problem was rejected: {messages[0]}"])
    error = error_of(problem, run)
    given = attempt(problem, problem.jacobian)
    wrong_sign = attempt(problem, with_a_wrong_sign(problem, run.orbit))
    # float32 always gets a warning, since it halves the digits that a user expects.
    warning_allowed = abs(run.orbit).max() > HUGE or problem.family == "float32"
    unnecessary = error < ACCURATE and messages and not warning_allowed
    forward_rejected = is_rejected_as_wrong(problem, forward_differences(problem))
    unnoticed = wrong_sign.run is not None and wrong_sign.messages == given.messages == []
    conditions = {
        f"an error of {error:.0e} without a warning": not error < INACCURATE and not messages,
        f"an unnecessary warning: {messages}": unnecessary,
        f"the exact Jacobian was rejected: {given.messages}": given.run is None,
        "forward differences were rejected": forward_rejected,
        "a wrong sign was accepted": unnoticed,
    }
    violations = [text for text, happened in conditions.items() if happened]
    warned_of_exact = any("float32" not in text for text in given.messages)
    return Report(error, bool(messages), warned_of_exact, violations)


def main(first: int = 0) -> None:
    """Print a table in Markdown for the seeds from `first` on, and then any violations."""
    print(
        "| family | largest error without a warning | warned "
        "| warned with the exact Jacobian | violations |"
    )
    print("|---" * 5 + "|")
    violations = []
    for family in FAMILIES:
        keys = [(family, False, seed) for seed in range(first, first + MAPS)]
        keys += [(family, True, seed) for seed in range(first, first + FLOWS)]
        reports = {key: examine(random_problem(*key)) for key in keys}
        counts: Counter[str] = Counter()
        for key, report in reports.items():
            counts.update(warned=int(report.warned), warned_of_exact=int(report.warned_of_exact))
            counts.update(violations=len(report.violations))
            violations += [f"random_problem{key}: {violation}" for violation in report.violations]
        unwarned_errors = [report.error for report in reports.values() if not report.warned]
        worst = f"{max(unwarned_errors):.0e}" if unwarned_errors else ""
        others = " | ".join(
            str(counts[name]) for name in ("warned", "warned_of_exact", "violations")
        )
        print(f"| {family} | {worst} | {others} |", flush=True)
    print(*violations, sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
