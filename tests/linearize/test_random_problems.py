"""Tests on random problems that a Jacobian is accurate or comes with a warning."""

import numpy as np
import pytest

from tools.validation import jacobians
from tools.validation.random_problems import FAMILIES, THRESHOLD, UNIT, random_problem


@pytest.mark.slow
@pytest.mark.parametrize(("flow", "count"), [(False, 3), (True, 1)], ids=["maps", "flows"])
@pytest.mark.parametrize("family", FAMILIES)
def test_linearization_is_accurate_or_warns_on_random_problems(family, flow, count):
    reports = [jacobians.examine(random_problem(family, flow, seed)) for seed in range(count)]
    assert {
        seed: report.violations for seed, report in enumerate(reports) if report.violations
    } == {}
    assert not any(report.warned_of_exact for report in reports)
    if family == "float32":  # these always warn, so check their accuracy separately
        assert max(report.error for report in reports) < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize(
    "key",
    [
        *(("mixed", False, seed) for seed in (23, 71, 148, 1139, 1170, 1211)),
        *(("Numba", False, seed) for seed in (35, 71, 130, 1201)),
        ("rarity", False, 144),
        ("edges", False, 26),
        ("edges", True, 21),
        ("offsets", True, 3),
        ("float32", True, 8),
        ("units", False, 12),
    ],
)
def test_linearization_is_accurate_or_warns_on_the_hardest_known_problems(key):
    assert jacobians.examine(random_problem(*key)).violations == []


@pytest.mark.slow
def test_validation_detects_a_corrupted_jacobian(monkeypatch):
    def corrupted(f, x0, steps, jacobian):
        run = linearize(f, x0, steps)
        run.matrices[5] *= 1.01
        return run

    linearize = jacobians.linearize
    monkeypatch.setattr(jacobians, "linearize", corrupted)
    violations = jacobians.examine(random_problem("ordinary", False, 0)).violations
    assert violations == ["an error of 1e-02 without a warning", "a wrong sign was accepted"]


@pytest.mark.parametrize("family", ["kinks", "edges"])
def test_random_problems_place_the_threshold_close_to_the_orbit(family):
    def is_near_threshold(system):
        run = jacobians.attempt(system, system.jacobian).run
        outward = run.orbit + 1e-4 * abs(run.orbit).max(axis=0)
        return (outward / system.table[UNIT] > system.table[THRESHOLD]).any()

    assert (
        np.mean([is_near_threshold(random_problem(family, False, seed)) for seed in range(10)])
        >= 0.5
    )


def test_validation_recognises_the_refusal_of_a_wrong_jacobian():
    problem = random_problem("ordinary", False, 0)
    assert jacobians.is_rejected_as_wrong(problem, lambda t, x: -problem.jacobian(t, x))
