"""The stored notebooks, beyond what nbval sees."""

import ast
import base64
import io
import re

import nbformat
import numpy as np
import pytest
from PIL import Image

from angcore import models
from angcore.paper import algorithm, published, recipes
from tools import agreement, notebooks, scorecard
from tools.notebooks import FOLDER, ROOT
from tools.pages import ANIMATION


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


def counts_in(headline):
    return [int(n) for n in re.findall(r"(?<=[ (*])[1-9]\d*(?=\s)", headline)]


def test_no_number_fails_and_the_readme_has_the_totals(stored):
    records = scorecard.collect(stored.values())
    assert scorecard.shortfalls(records) == []
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    findings = re.search(r"- \*\*The method and its numbers.*?\n\n", readme, re.S).group()
    assert counts_in(findings) == list(scorecard.tally(records).values())
    assert f"by at most {scorecard.largest_difference(records):.3f}" in findings
    with Image.open(ROOT / "docs" / "agreement.png") as figure:
        assert figure.text["Description"] == scorecard.totals(records), "run make refresh"


def test_the_figure_of_the_whole_reproduction_has_each_number_in_its_place(stored):
    records = scorecard.collect(stored.values())
    assert {record["place"] for record in records} == set(scorecard.EXPERIMENTS)
    groups = {
        group: {entry.id: entry for row in rows.values() for entry, _ in row}
        for group, rows in agreement.rows_of(records).items()
    }
    assert sum(map(len, groups.values())) == sum(not record["repeats"] for record in records)
    assert agreement.distance(groups[agreement.FIXED]["row3.I1.low"], 2.9994) == pytest.approx(3.4)
    assert "henon2.peak" in groups[agreement.CHANCE]
    distances = {r["id"]: scorecard.deviations(r) for r in records if r["verdict"] == "statistical"}
    assert max(map(abs, distances.values())) <= published.DEVIATIONS
    assert distances["henon2.s1.W1"] == pytest.approx((0.3690 - 0.3629) / 0.0071)
    slips = groups[agreement.ERRATA]
    assert agreement.distance(slips["henon3.s1.max"], 0.824) == pytest.approx(111)
    assert agreement.distance(slips["random.stated.s1"], 0.1) == -agreement.FARTHEST


def test_the_animation_is_small_and_has_a_still_picture(stored):
    png = base64.b64decode(notebooks.figures(stored["00_introduction"])[ANIMATION]["image/png"])
    assert len(png) < 1e6
    with Image.open(io.BytesIO(png)) as film:
        assert film.default_image
        still = np.array(film.convert("RGB"))
        film.seek(1)
        assert not np.array_equal(film.convert("RGB"), still)
        film.seek(film.n_frames - 1)
        assert np.array_equal(film.convert("RGB"), still)


def test_each_erratum_is_listed(stored):
    listed = (ROOT / "docs" / "errata.md").read_text(encoding="utf-8")
    differing = scorecard.disagreements(scorecard.collect(stored.values()))
    errata = [record["id"] for record in differing if record["verdict"] != "inferred"]
    assert errata
    assert [name for name in errata if f"`{name}`" not in listed] == []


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
    assert max(map(len, texts)) < 2e6
    assert not any(
        re.search(r"nbval[-_](ignore|skip)|site-packages|/tmp/\w+/", t, re.I) for t in texts
    )


def names_in(cell, context):
    nodes = list(ast.walk(ast.parse(cell.source)))
    names = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, context)}
    if context is ast.Store:
        names |= {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
        names |= {n.arg for n in nodes if isinstance(n, ast.arg)}
    return names


@pytest.mark.parametrize("name", notebooks.names())
def test_a_visible_cell_uses_no_name_from_a_folded_one(stored, name):
    seen = {"ledger"}  # which the introduction explains
    folded = set()
    for cell in stored[name].cells:
        if cell.cell_type == "code" and "hide-input" in notebooks.tags(cell):
            folded |= names_in(cell, ast.Store)
        elif cell.cell_type == "code":
            seen |= names_in(cell, ast.Store)
            assert names_in(cell, ast.Load) & (folded - seen) == set()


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
