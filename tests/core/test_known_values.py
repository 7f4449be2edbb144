"""A sample of the problems with known values in `make coverage`, and tests of their judge."""

from types import SimpleNamespace

import pytest

from angcore.library._base.warning import warn
from tools.validation import inexact_periods
from tools.validation.known_values import Problem
from tools.validation.outcomes import NEEDLESS, RIGHT, WARNED, WRONG, judge, outcome_of


@pytest.mark.parametrize("family", inexact_periods.FAMILIES)
def test_periodic_is_right_or_warns_on_inexact_input(family):
    outcome = outcome_of(family, seed=0)
    assert outcome.name in (RIGHT, WARNED), outcome.evidence


@pytest.mark.slow
@pytest.mark.parametrize("seed", [14, 18])  # on a long window, the search misses by 0.001 and 0.01
def test_periodic_search_reaches_an_attained_mean_at_an_exact_resonance(seed):
    outcome = outcome_of("search: periods", seed)
    assert outcome.name == RIGHT, outcome.evidence


def quiet():
    return SimpleNamespace(value=1.0, error=0.01)


def warning():
    warn("Doubtful.")
    return quiet()


def refusal():
    raise ValueError("Refused.")


@pytest.mark.parametrize(
    ("problem", "name"),
    [
        (Problem(quiet, 1.005, widest_bar=0.1), RIGHT),
        (Problem(quiet, 0.98), WRONG),
        (Problem(quiet, 0.98, is_lower_bound=True), RIGHT),
        (Problem(quiet, 1.02, is_lower_bound=True), WRONG),
        (Problem(quiet, None), WRONG),
        (Problem(quiet, 1.0, widest_bar=0.001), NEEDLESS),
        (Problem(warning, 1.0, widest_bar=0.1), NEEDLESS),
        (Problem(warning, 0.5), WARNED),
        (Problem(refusal, None), WRONG),
        (Problem(refusal, None, may_refuse=True), WARNED),
    ],
)
def test_judge_tells_the_outcomes_apart(problem, name):
    assert judge(problem).name == name
