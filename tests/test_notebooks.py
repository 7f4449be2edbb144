"""The stored notebooks, beyond what nbval sees."""

import re

import nbformat
import numpy as np
import pytest

from angcore import models
from angcore.paper import algorithm, published, recipes
from tools import notebooks, scorecard
from tools.notebooks import FOLDER, ROOT


@pytest.fixture(scope="module")
def stored():
    return {name: nbformat.read(FOLDER / f"{name}.ipynb", 4) for name in notebooks.names()}


@pytest.mark.parametrize("name", notebooks.names())
def test_each_is_executed_and_in_step_with_its_source(name):
    assert notebooks.faults(FOLDER / f"{name}.py") == [], "run make refresh"


def test_none_is_without_a_source():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == notebooks.names()


def test_the_defaults_are_the_papers_parameters(stored):
    assert {name: notebooks.defaults(book) for name, book in stored.items()} == published.read()[1]


def test_no_number_fails_and_the_readme_has_the_totals(stored):
    records = scorecard.collect(stored.values())
    assert scorecard.shortfalls(records) == []
    *counted, failed = re.findall(r"\d+", scorecard.totals(records))
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    headline = re.search(r"\*\*Of .*?\*\*", readme, re.S).group()
    assert re.findall(r"\b\d+\b", headline) == counted
    assert failed == "0"


def test_each_erratum_is_listed(stored):
    listed = (ROOT / "docs" / "errata.md").read_text(encoding="utf-8")
    errata = [r["id"] for r in scorecard.collect(stored.values()) if r["verdict"] == "erratum"]
    patterns = [re.escape(x).replace(r"\*", ".*") for x in re.findall(r"`([\w.*]+)`", listed)]
    assert errata
    assert [name for name in errata if not re.fullmatch("|".join(patterns), name)] == []


def test_the_papers_algorithm_has_run_on_every_experiment(stored):
    records = scorecard.collect(stored.values())
    numerical = {record["place"] for record in records} - {"Section 3.2"}
    covered = {record["place"] for record in records if record["paper_algorithm"] is not None}
    assert covered == numerical


def test_the_indexing_reaches_every_number_of_that_algorithm_that_chance_leaves_alone(stored):
    records = scorecard.collect(stored.values())
    theirs = [record for record in records if record["paper_algorithm"] is not None]
    left_out = [record for record in theirs if record["inferred_value"] is None]
    excepted = ("random.spectrum", "random.stated", "row3.log10_width")
    for record in left_out:
        assert record["verdict"] == "statistical" or record["id"].startswith(excepted)
    assert len(left_out) < len(theirs) / 4
    still_open = [record["id"] for record in records if record["verdict"] == "unexplained"]
    assert still_open == ["henon2.peak", "nonsym.I4.high"]


def test_they_are_small_and_hide_nothing_from_nbval():
    texts = [path.read_text(encoding="utf-8") for path in FOLDER.glob("*.ipynb")]
    assert sum(map(len, texts)) < 8e6
    assert not any(
        re.search(r"nbval[-_](ignore|skip)|site-packages|/tmp/\w+/", t, re.I) for t in texts
    )


def test_forward_iteration_gives_each_line_its_own_mean_although_they_merge():
    A = models.henon(200).matrices
    headings = np.array([0.3, 1.0, 2.0])
    alone = []
    for heading in headings:
        path = [np.array([np.cos(heading), np.sin(heading)])]
        for matrix in A:
            path.append(matrix @ path[-1])
        alone.append(algorithm.mean_angle(np.array(path)[..., None]))
    assert recipes.forward_means(A, headings) == pytest.approx(alone, abs=1e-12)
