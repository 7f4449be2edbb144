"""The book, built from the stored notebooks."""

import json
import re
from urllib.parse import unquote, urlsplit

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup

import angcore
from angcore import models, plots
from tools import __main__ as commands
from tools import notebooks, pages, report, running, scorecard
from tools.notebooks import FOLDER, ROOT

from .test_notebooks import counts_in

# Sphinx addresses these to the authors of its extensions.
pytestmark = pytest.mark.filterwarnings("ignore:.*Sphinx (API|\\d+):PendingDeprecationWarning")


@pytest.fixture(scope="module")
def stored():
    return {name: nbformat.read(FOLDER / f"{name}.ipynb", 4) for name in notebooks.names()}


@pytest.fixture(scope="module")
def records(stored):
    return scorecard.collect(stored.values())


@pytest.fixture(scope="module")
def build(stored, tmp_path_factory):
    """What `make reproduce` leaves. It refuses if a number falls short or Sphinx warns."""
    folder = tmp_path_factory.mktemp("build").resolve()
    for earlier in ("notebooks/99_gone.html", "docs/gone.html", "runs/kept.txt"):
        (folder / earlier).parent.mkdir()
        (folder / earlier).touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "execute_all", lambda names: (stored, []))
        patch.setattr(commands, "BUILD", folder)
        commands.reproduce()
    return folder


@pytest.fixture(scope="module")
def site(build):
    paths = [*build.glob("*.html"), *build.glob("[a-z]*/*.html")]
    return {path.relative_to(build).as_posix(): parsed(path) for path in paths}


def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def test_the_released_paths_stay(site, build, stored, records):
    assert json.loads((build / "scorecard.json").read_text()) == records
    figures = sorted(path.name[:5] for path in (build / "figures").glob("fig*.png"))
    assert figures == [f"fig{n:02}" for n in range(1, 16)]
    for name, notebook in stored.items():
        assert f"notebooks/{name}.html" in site
        assert nbformat.read(build / "notebooks" / f"{name}.ipynb", 4) == notebook
    for doc in ("errata", "method", "reference", "reproducing", "speed"):
        assert f"docs/{doc}.html" in site


def test_an_earlier_book_goes_and_the_users_runs_stay(site, build):
    assert [name for name in site if "gone" in name] == []
    assert (build / "runs/kept.txt").exists()


def test_no_link_is_dead(site, build):
    anchors = {build / name: {tag["id"] for tag in page(id=True)} for name, page in site.items()}
    for name, page in site.items():
        for tag in page.select("[href], [src]"):
            link = urlsplit(tag.get("href") or tag["src"])
            if link.scheme:
                continue
            target = build / name
            if link.path:
                target = (target.parent / unquote(link.path)).resolve()
            assert target.is_file(), (name, link)
            assert not link.fragment or unquote(link.fragment) in anchors[target], (name, link)


def test_nothing_is_fetched_from_the_network(site, build):
    for name, page in site.items():
        fetched = [tag.get("src") or tag["href"] for tag in page.select("[src], link[href]")]
        assert fetched
        assert [address for address in fetched if "//" in address] == [], name
    for sheet in build.rglob("*.css"):
        style = sheet.read_text(encoding="utf-8")
        assert not re.search(r"(url\(|@import)\s*['\"]?(https?:)?//", style), sheet.name


def test_no_page_shows_raw_tex_or_markdown(site):
    for name, page in site.items():
        strings = page.main.strings
        prose = "".join(text for text in strings if not is_code_or_formula(text))
        assert re.findall(r".*(?:\$|\\[a-z]+|\*\*\w[^*]*\*\*|`|\| ---).*", prose) == [], name
        if page.select(".math"):
            assert page.select("script[src*=mathjax]"), name
    assert site["notebooks/01_reduction_theory.html"].select(".math")


def is_code_or_formula(text):
    return any(
        tag.name in ("pre", "code") or {"math", "sig"} & set(tag.get("class", []))
        for tag in text.parents
    )


def test_the_front_page_counts_as_the_scorecard_does(site, records):
    front = site["index.html"].select_one(".bd-article")
    headline = front.select_one(".findings ul").text.replace("\n", " ")
    assert counts_in(headline) == list(scorecard.tally(records).values())
    assert not front.select(".error")
    pictures = [image["src"].split("/")[-1] for image in front.select(".leads img")]
    assert pictures[:3] == ["oscillator_jump.png", "agreement.png", "intro_tangents.png"]


def test_every_notebook_has_a_picture_and_a_line_on_the_front_page(site, stored):
    cards = site["index.html"].select(".gallery li")
    links = sorted(card.a["href"] for card in cards)
    assert links == [f"notebooks/{name}.html" for name in stored]
    for card in cards:
        assert card.img
        assert card.text.strip().endswith(".")


def test_what_is_chosen_by_name_exists(stored):
    for name, chosen in pages.blurbs().items():
        assert name in stored
        if "figure" in chosen:
            assert chosen["figure"] in notebooks.figures(stored[name])


@pytest.mark.parametrize(
    ("name", "part"),
    [("07_new", "The paper"), ("08_new", "Your own system"), ("12_new", "Beyond the paper")],
)
def test_a_new_notebook_finds_its_part_and_its_picture(stored, name, part):
    notebook = stored["04_henon"]
    figure, data = next(iter(notebooks.figures(notebook).items()))
    chapter = pages.chapter(name, notebook, stopped=False)
    assert (chapter.part, chapter.figure, chapter.line) == (part, figure, data["text/plain"])


def test_the_slowest_notebooks_start_first():
    slow = [f"{number}_slow" for number in running.SLOWEST_FIRST]
    assert sorted(["99_new", *reversed(slow)], key=running.place_in_queue) == [*slow, "99_new"]


def test_the_scorecard_has_every_record_and_says_what_ran(site, records):
    _, *tables, facts = site["scorecard.html"].select(".bd-article tbody")
    verdicts = [row("td")[1].text for table in tables for row in table("tr")]
    assert verdicts == [record["verdict"] for record in records]
    headings = [tag.text.rstrip("#") for tag in site["scorecard.html"].select(".bd-article h3")]
    assert "3-D Hénon map (Section 4.2.4, 3-D)" in headings
    for fact in (pages.commit(), angcore.__version__, np.__version__):
        assert fact in facts.text


def test_the_scorecard_opens_with_the_rows_that_disagree(site, records):
    page = site["scorecard.html"]
    rows = {row.code.text: row("td") for row in page.select_one(".bd-article tbody")("tr")}
    agreeing = ("digits", "tolerance", "statistical")
    differing = {r["id"]: r for r in records if r["verdict"] not in agreeing and not r["repeats"]}
    assert set(rows) == set(differing)
    for name, cells in rows.items():
        assert cells[-1].text.startswith(differing[name]["reason"][:8])
    assert rows["row4.value"][2].text.endswith("0.7857082")
    for record in records:
        assert page.find(id=scorecard.anchor(record["id"])).text == record["id"]
    assert site["docs/errata.html"].select("a[href='../scorecard.html#henon3-s1-max']")


def test_a_copy_without_git_says_so(monkeypatch):
    monkeypatch.setattr(pages, "ROOT", ROOT / "docs")
    assert pages.commit().startswith("unknown")


def test_tagged_cells_fold_and_figures_are_described(site, stored):
    for name, notebook in stored.items():
        page = site[f"notebooks/{name}.html"]
        hidden = [cell for cell in notebook.cells if "hide-input" in notebooks.tags(cell)]
        assert len(page.select(".cell details:not([open])")) == len(hidden)
        images = page.select(".cell_output img")
        for image, data in zip(images, notebooks.figures(notebook).values(), strict=True):
            assert data["text/plain"] in image["alt"]


@pytest.mark.parametrize("module", [angcore, models, plots])
def test_every_public_name_has_an_entry_that_the_search_knows(site, build, module):
    page = site[f"api/{module.__name__}.html"]
    index = (build / "searchindex.js").read_text(encoding="utf-8")
    for name in set(module.__all__) - {"models"}:
        assert page.find(id=f"{module.__name__}.{name}"), name
        assert f'"{name}"' in index


def test_a_page_of_its_own_links_into_the_book_and_shows_html_as_text(site, build):
    text = (
        "# Title\n\n<script>alert(1)</script>\n\n"
        "<b>See</b> [the method](../docs/method.md), [it](04_henon.ipynb#verdict) or [none](no.md)."
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
    page = build / "runs" / "page.html"
    assert report.write_page(notebooks.normalised(notebook), page, build) == []
    article = parsed(page).select_one(".bd-article")
    assert "<script>alert(1)</script>" in article.text
    assert "<b>See</b> the method, it or none." in article.text
    links = [tag["href"] for tag in article.select("p a")]
    assert links == ["../docs/method.html", "../notebooks/04_henon.html#verdict"]
    for tag in parsed(page).select("[src], link[href]"):
        assert (page.parent / urlsplit(tag.get("src") or tag["href"]).path).is_file()
