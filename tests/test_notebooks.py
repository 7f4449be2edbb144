"""The stored notebooks, beyond what nbval sees."""

import re

import nbformat
import pytest

from angcore.paper import published
from tools import notebooks, pages, report, scorecard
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


def test_every_number_is_reproduced_and_the_readme_says_so(stored):
    records = scorecard.collect(stored.values())
    assert scorecard.shortfalls(records) == []
    assert scorecard.totals(records) in (ROOT / "README.md").read_text(encoding="utf-8")


def test_each_erratum_is_listed(stored):
    listed = (ROOT / "docs" / "errata.md").read_text(encoding="utf-8")
    errata = [r["id"] for r in scorecard.collect(stored.values()) if r["verdict"] == "erratum"]
    patterns = [re.escape(x).replace(r"\*", ".*") for x in re.findall(r"`([\w.*]+)`", listed)]
    assert errata
    assert [name for name in errata if not re.fullmatch("|".join(patterns), name)] == []


def test_they_are_small_and_hide_nothing_from_nbval():
    texts = [path.read_text(encoding="utf-8") for path in FOLDER.glob("*.ipynb")]
    assert sum(map(len, texts)) < 8e6
    assert not any(
        re.search(r"nbval[-_](ignore|skip)|site-packages|/tmp/\w+/", t, re.I) for t in texts
    )


def test_the_report_is_whole_and_needs_no_network(stored, tmp_path):
    report.write_report(stored, scorecard.collect(stored.values()), tmp_path)
    figures = sorted(path.name[:5] for path in (tmp_path / "figures").glob("fig*.png"))
    assert figures == [f"fig{n:02}" for n in range(1, 16)]
    for page in tmp_path.rglob("*.html"):
        html = page.read_text(encoding="utf-8")
        assert not re.search(r'<script|<link|src="(?!data:)|url\("http', html)
        for target, anchor in re.findall(r'<a href="(?!http)([^"#]*)#?([^"]*)"', html):
            linked = (page.parent / target if target else page).read_text(encoding="utf-8")
            assert not anchor or f'id="{anchor}"' in linked, (page.name, target, anchor)
        prose = re.sub(r"<(pre|code|style).*?</\1>", "", html, flags=re.S)
        assert not re.search(r"\$|\\[a-z]+", prose), f"{page.name} shows raw TeX"
    assert "<math" in (tmp_path / "notebooks" / "01_reduction_theory.html").read_text(
        encoding="utf-8"
    )


def test_markdown_cannot_smuggle_html():
    assert "<script>" not in pages.markdown("<script>alert(1)</script>")
