"""The stored notebooks, beyond what nbval sees."""

import ast
import base64
import io
import re

import nbformat
import numpy as np
import pytest
from PIL import Image

from angcore import models, reference
from angcore.paper import published, recipes
from tools import __main__ as commands
from tools import agreement, notebooks, scorecard
from tools.notebooks import FOLDER, ROOT
from tools.pages import ANIMATION


@pytest.fixture(scope="module")
def stored():
    return {name: nbformat.read(FOLDER / f"{name}.ipynb", 4) for name in notebooks.names()}


def test_stored_notebooks_all_have_a_source():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == notebooks.names()


def test_default_parameters_are_the_papers(stored):
    assert {name: notebooks.defaults(book) for name, book in stored.items()} == published.read()[1]


def assert_states_the_result(text, records):
    """The paragraph that the README and the front page share has the scorecard's counts."""
    sentences = re.search(r"The paper reports .*?unexplained", text, re.S).group()
    counts = scorecard.tally(records)
    names = ["total", "agreeing", "inferred", "erratum", "unexplained"]
    assert [int(n) for n in re.findall(r"\d+", sentences)] == [counts[name] for name in names]


def test_readme_has_the_counts_of_the_stored_notebooks(stored):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert_states_the_result(readme, scorecard.collect(stored.values()))


def test_findings_have_the_counts_of_the_stored_notebooks(stored):
    records = scorecard.collect(stored.values())
    counts = scorecard.tally(records)
    findings = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    column = [int(n) for n in re.findall(r"\| (\d+) \|$", findings, re.M)]
    rows = "decimals constants tolerance statistical inferred misprints errors unexplained"
    assert column == [counts[name] for name in rows.split()]
    assert sum(column) == counts["total"]
    assert f"reports {counts['total']} numbers, and {counts['agreeing']} of them agree" in findings
    assert f", {counts['truncated']} agree by truncation" in findings
    assert f"by at most {scorecard.largest_difference(records):.3f}" in findings
    with Image.open(ROOT / "docs" / "agreement.png") as figure:
        assert figure.text["Description"] == scorecard.totals(records), "run make refresh"


def test_agreement_figure_places_each_number_correctly(stored):
    records = scorecard.collect(stored.values())
    assert {record["place"] for record in records} == set(scorecard.EXPERIMENTS)
    panels = agreement.panels(records)
    drawn = {panel: {entry.id: entry for entry, _ in rows} for panel, rows in panels.items()}
    counts = scorecard.tally(records)
    assert sum(map(len, drawn.values())) == counts["total"] - counts["constants"]
    assert len(drawn["agree"]) == counts["decimals"] + counts["tolerance"]
    assert "henon2.peak" in drawn["random"]
    distances = {r["id"]: scorecard.deviations(r) for r in records if r["verdict"] == "statistical"}
    assert max(map(abs, distances.values())) <= published.DEVIATIONS
    assert distances["henon2.s1.W1"] == pytest.approx((0.3690 - 0.3629) / 0.0071)
    differ = drawn["differ"]
    assert agreement.distance(differ["row3.I1.low"], 2.9994) == pytest.approx(3.4)
    assert agreement.distance(differ["henon3.s1.max"], 0.824) == pytest.approx(111)
    assert agreement.distance(differ["random.spectrum.I1.low"], 3) == -agreement.FARTHEST


def test_animation_is_small_and_has_a_still_picture(stored):
    png = base64.b64decode(notebooks.figures(stored["00_introduction"])[ANIMATION]["image/png"])
    assert len(png) < 1e6
    with Image.open(io.BytesIO(png)) as animation:
        assert animation.default_image
        still = np.array(animation.convert("RGB"))
        animation.seek(1)
        assert not np.array_equal(animation.convert("RGB"), still)
        animation.seek(animation.n_frames - 1)
        assert np.array_equal(animation.convert("RGB"), still)


def test_errata_list_each_erratum_and_unexplained_number(stored):
    listed = (ROOT / "docs" / "errata.md").read_text(encoding="utf-8")
    differing = scorecard.disagreements(scorecard.collect(stored.values()))
    errata = [record["id"] for record in differing if record["verdict"] != "inferred"]
    assert errata
    assert [name for name in errata if f"`{name}`" not in listed] == []


def test_reference_has_run_on_every_experiment(stored):
    records = scorecard.collect(stored.values())
    numerical = {record["place"] for record in records}
    covered = {record["place"] for record in records if record["paper_algorithm"] is not None}
    assert covered == numerical


def test_indexing_covers_every_deterministic_result_of_the_reference(stored):
    records = scorecard.collect(stored.values())
    from_reference = [record for record in records if record["paper_algorithm"] is not None]
    left_out = [record for record in from_reference if record["inferred_value"] is None]
    excepted = ("example", "random.spectrum", "random.stated", "row3.log10_width")
    for record in left_out:
        assert record["verdict"] == "statistical" or record["id"].startswith(excepted)
    assert len(left_out) < len(from_reference) / 4
    still_open = [record["id"] for record in records if record["verdict"] == "unexplained"]
    assert still_open == ["henon2.peak", "nonsym.I4.high"]


def test_stored_notebooks_are_small_and_hide_nothing_from_nbval():
    texts = [path.read_text(encoding="utf-8") for path in FOLDER.glob("*.ipynb")]
    assert sum(map(len, texts)) < 7e6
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


def assert_follows_the_rules(notebook):
    """Open cells use neither the ledger nor a folded name, and each figure has a titled caption."""
    seen = set()
    folded = set()
    for cell in notebook.cells:
        if cell.cell_type == "code" and "hide-input" in notebooks.tags(cell):
            folded |= names_in(cell, ast.Store)
        elif cell.cell_type == "code":
            seen |= names_in(cell, ast.Store)
            assert names_in(cell, ast.Load) & (folded - seen) == set()
            assert names_in(cell, ast.Load) & {"ledger", "Ledger"} == set(), cell.source

    outputs = notebooks.outputs(notebook)
    images = [i for i, output in enumerate(outputs) if "image/png" in output.get("data", {})]
    assert [i - 1 for i, output in enumerate(outputs) if notebooks.is_caption(output)] == images
    for i in images:
        figure, caption = outputs[i : i + 2]
        assert caption.metadata.caption == figure.metadata.figure
        assert re.fullmatch(r"> \*\*.+\*\*.+", caption.data["text/markdown"]), figure.metadata


@pytest.mark.parametrize("name", notebooks.names())
def test_notebook_follows_the_rules_of_the_manual(stored, name):
    assert_follows_the_rules(stored[name])


def test_print_text_omits_figures_captions_and_the_table_of_verdicts(stored, capsys):
    commands.print_text(stored["06_random"])
    text = capsys.readouterr().out
    assert "✓" in text
    assert not re.search(r"^> |<details>", text, re.M)


def test_forward_means_differ_between_lines_that_converge():
    A = models.henon(200).matrices
    directions = np.array([0.3, 1.0, 2.0])
    alone = []
    for direction in directions:
        path = [np.array([np.cos(direction), np.sin(direction)])]
        for matrix in A:
            path.append(matrix @ path[-1])
        alone.append(reference.mean_angle(np.array(path)[..., None]))
    assert recipes.forward_means(A, directions) == pytest.approx(alone, abs=1e-12)
