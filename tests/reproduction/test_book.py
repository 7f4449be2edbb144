"""The book, built from the stored notebooks."""

import html
import json
import os
import re
import subprocess
import sys
from functools import cache
from urllib.parse import quote, unquote, urljoin, urlsplit
from zipfile import ZipFile

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup

import angcore
from angcore import models, plots, reference
from tools import __main__ as commands
from tools import notebooks, pages, report, running, scorecard
from tools.notebooks import FOLDER, ROOT
from tools.typeset import jupyter_anchor

from .test_notebooks import assert_states_the_result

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
    """The output of `make reproduce`, which raises an error if a number fails or Sphinx warns."""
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
def texts(build):
    """The HTML of every page."""
    paths = [path for path in build.rglob("*.html") if "_static" not in path.parts]
    return {path.relative_to(build).as_posix(): path.read_text(encoding="utf-8") for path in paths}


@pytest.fixture(scope="module")
def site(texts):
    """The article of every page, parsed. The copies of the library's modules are left out."""
    return {name: article(text) for name, text in texts.items() if not name.startswith("_modules")}


def article(page):
    """Parse the article of a page without the colours of its code, which are most of its tags."""
    text = page[page.find("<article") : page.find("</article>")]
    plain = re.sub(r'<span class="\w{1,3}">([^<]*)</span>', r"\1", text)
    return BeautifulSoup(plain, "html.parser")


def attributes(page, pattern):
    """List the values of the attributes that match a pattern. That is faster than parsing."""
    return [html.unescape(value) for value in re.findall(f'<{pattern}="([^"]*)"', page)]


ANY_ID = r"\w[^<>]* id"
ANY_ADDRESS = r"\w[^<>]* (?:href|src)"
FETCHED = r"(?:\w[^<>]* src|link[^<>]* href)"


@pytest.mark.slow
def test_build_keeps_the_released_paths(site, build, stored, records):
    assert json.loads((build / "scorecard.json").read_text()) == records
    figures = sorted(path.name[:5] for path in (build / "figures").glob("fig*.png"))
    assert figures == [f"fig{n:02}" for n in range(1, 16)]
    for name, notebook in stored.items():
        assert f"notebooks/{name}.html" in site
        assert nbformat.read(build / "notebooks" / f"{name}.ipynb", 4) == notebook
    for doc in ("errata", "method", "conventions", "reproducing", "speed"):
        assert f"docs/{doc}.html" in site


@pytest.mark.slow
def test_build_removes_an_earlier_book_and_keeps_the_users_runs(site, build):
    assert [name for name in site if "gone" in name] == []
    assert (build / "runs/kept.txt").exists()


@pytest.mark.slow
def test_book_has_no_dead_link(texts, build):
    anchors = {name: set(attributes(page, ANY_ID)) for name, page in texts.items()}
    is_file = cache(lambda name: (build / name).is_file())
    for name, page in texts.items():
        addresses = set(attributes(page, ANY_ADDRESS))
        assert addresses
        for link in (urlsplit(urljoin(f"/book/{name}", address)) for address in addresses):
            target = unquote(link.path).removeprefix("/book/")
            if not link.scheme:
                assert is_file(target), (name, link)
                assert not link.fragment or unquote(link.fragment) in anchors[target], (name, link)


@pytest.mark.slow
def test_book_fetches_nothing_from_the_network(texts, build):
    for name, page in texts.items():
        fetched = attributes(page, FETCHED)
        assert fetched
        assert [address for address in fetched if "//" in address] == [], name
    for sheet in build.rglob("*.css"):
        style = sheet.read_text(encoding="utf-8")
        assert not re.search(r"(url\(|@import)\s*['\"]?(https?:)?//", style), sheet.name


@pytest.mark.slow
def test_book_shows_no_raw_tex_or_markdown(site, texts):
    for name, page in site.items():
        assert re.findall(r"(?:\$|\\[a-z]+|\*\*\w[^*]*\*\*|`|\| ---).*", prose(page)) == [], name
        if 'class="math' in texts[name]:
            assert re.search("<script[^>]*src=[^>]*mathjax", texts[name]), name
    assert site["notebooks/01_reduction_theory.html"].select(".math")


def prose(tag):
    """Return the text of an element without its code and formulas."""
    if isinstance(tag, str):
        return tag
    if tag.name in ("pre", "code") or {"math", "sig"} & set(tag.get("class", [])):
        return ""
    return "".join(map(prose, tag.children))


@pytest.mark.slow
def test_front_page_has_the_counts_of_the_scorecard(site, records):
    front = site["index.html"].select_one(".bd-article")
    assert_states_the_result(front.text, records)
    assert f"include {scorecard.tally(records)['constants']} exact constants" in front.text
    assert front.text.index("The core") < front.text.index("The library")
    assert not front.select(".error")
    assert front.img["src"].endswith("/intro_tangents.png")
    assert front.select("img[src$='oscillator_jump.png']")
    assert front.select("a[href='docs/findings.html']")
    assert site["docs/findings.html"].select("img[src$='agreement.png']")


@pytest.mark.slow
def test_sidebar_lists_the_notebooks_in_order_and_the_appendix_last(texts, stored):
    page = BeautifulSoup(texts["index.html"], "html.parser")
    listed = [tag["href"] for tag in page.select(".bd-links .toctree-l1 > a")]
    chapters = [f"notebooks/{name}.html" for name in stored]
    assert [link for link in listed if link in chapters] == chapters
    assert listed[-2:] == ["notebooks/12_last_digits.html", "docs/bibliography.html"]
    assert next(link for link in listed if link.startswith("api/")) == "api/angcore.reference.html"


@pytest.mark.slow
def test_front_page_has_a_picture_and_a_summary_of_every_notebook(site, stored):
    cards = site["index.html"].select(".gallery li")
    addresses = sorted(card.a["href"] for card in cards)
    assert addresses == [f"notebooks/{name}.html" for name in stored]
    for card in cards:
        assert card.img
        assert card.text.strip().endswith(".")


def test_front_page_choices_name_existing_notebooks_and_figures(stored):
    for name, chosen in pages.choices().items():
        assert name in stored
        if "figure" in chosen:
            assert chosen["figure"] in notebooks.figures(stored[name])


@pytest.mark.parametrize(
    ("name", "part"),
    [("07_new", "The paper"), ("08_new", "Your own system"), ("12_new", "Beyond the paper")],
)
def test_chapter_gets_a_default_part_picture_and_summary(stored, name, part):
    notebook = stored["04_henon"]
    figure, data = next(iter(notebooks.figures(notebook).items()))
    chapter = pages.chapter(name, notebook, stopped=False)
    assert (chapter.part, chapter.figure, chapter.summary) == (part, figure, data["text/plain"])


@pytest.mark.slow
def test_scorecard_shows_every_record_and_the_versions(site, records):
    tables = site["scorecard.html"].select(".verdicts tbody")
    facts = site["scorecard.html"].select_one("#this-run tbody")
    verdicts = [row("td")[1].text for table in tables for row in table("tr")]
    assert verdicts == [record["verdict"] for record in records]
    headings = [tag.text.rstrip("#") for tag in site["scorecard.html"].select(".bd-article h3")]
    assert "3-D Hénon map (Section 4.2.4, 3-D)" in headings
    for fact in (pages.commit(), angcore.__version__, np.__version__):
        assert fact in facts.text


@pytest.mark.slow
def test_scorecard_opens_with_the_rows_that_disagree(site, records):
    page = site["scorecard.html"]
    rows = {row.code.text: row("td") for row in page.select_one(".reasons tbody")("tr")}
    agreeing = ("digits", "tolerance", "statistical")
    differing = {r["id"]: r for r in records if r["verdict"] not in agreeing and not r["repeats"]}
    assert set(rows) == set(differing)
    for name, cells in rows.items():
        assert cells[-1].text.startswith(differing[name]["reason"][:8])
    headings = [tag.text for tag in page.select_one(".reasons")("th")]
    assert headings[2:5] == ["published", "core", "library"]
    assert rows["row4.value"][2].text.endswith("0.7857082")
    assert site["docs/errata.html"].select("a[href='../scorecard.html#henon3-s1-max']")


@pytest.fixture(scope="module")
def rows(site):
    """The rows of the scorecard, by the ids of their numbers."""
    labels = [label for label in site["scorecard.html"]("span", id=True) if label.code]
    assert all(label["id"] == scorecard.anchor(label.text) for label in labels)
    return {label.text: label.find_parent("tr") for label in labels}


def followed(site, start, link):
    """Return the element at which a link on the page `start` lands."""
    address = urlsplit(urljoin(start, link["href"]))
    return site[address.path].find(id=unquote(address.fragment))


@pytest.mark.slow
def test_each_row_of_the_scorecard_leads_to_a_table_of_its_experiment(site, rows, records):
    targets = {}
    for record in records:
        row = rows[record["id"]]
        link = row.find(href=re.compile(f"^notebooks/{record['notebook']}.html#"))
        targets.setdefault(link["href"], []).append(record["printed"])
        if record["verdict"] == "inferred":
            assert row.find(href="notebooks/12_last_digits.html")
    for address, printed in targets.items():
        cell = followed(site, "scorecard.html", {"href": address}).find_parent(class_="cell_output")
        assert cell.select(".verdicts") or any(number in cell.text for number in printed), address


@pytest.mark.slow
def test_each_erratum_and_its_row_link_to_one_another(site, rows, records):
    wrong = [record for record in records if record["verdict"] in ("erratum", "unexplained")]
    assert wrong
    for record in wrong:
        row = rows[record["id"]]
        erratum = followed(site, "scorecard.html", row.select_one("a[href*=errata]"))
        back = scorecard.anchor(record["repeats"] or record["id"])
        assert erratum.h3 and not erratum.h2
        assert erratum.select(f"a[href='../scorecard.html#{back}']")
        assert erratum.select(f"a[href^='../notebooks/{record['notebook']}.html#']")


@pytest.mark.slow
def test_front_page_leads_straight_to_each_table_and_figure_of_the_paper(site, records):
    signposts = site["index.html"].select(".signposts a")
    labels = [f"Table\xa0{n}" for n in (1, 2, 3)] + [str(n) for n in range(1, 16)]
    assert [link.text for link in signposts] == labels
    targets = [followed(site, "index.html", link) for link in signposts]
    for n, target in enumerate(targets[:3], 1):
        table = target if target.name == "table" else target.find_next("table")
        assert not table.find_parent("details")
        printed = [r["printed"] for r in records if r["place"] == f"Table {n}"]
        assert all(number in table.text for number in printed if re.fullmatch(r"\d\.\d+", number))
    for n, target in enumerate(targets[3:], 1):
        assert re.search(rf"Figure\s{n}\b", target.find_next(class_="figure-caption").text)


def download(site, build, name):
    note = site[f"notebooks/{name}.html"].select_one(".download-note")
    return ZipFile(build / "notebooks" / note.select_one("a[download]")["href"])


@pytest.mark.slow
def test_download_holds_the_plain_notebook_and_says_what_to_install(site, build, stored):
    for name, notebook in stored.items():
        with download(site, build, name) as archive:
            assert nbformat.reads(archive.read(f"{name}/{name}.ipynb").decode(), 4) == notebook
            assert b"pip install" in archive.read(f"{name}/README.md")
            has_modules = any(file.endswith(".py") for file in archive.namelist())
        assert has_modules == (name != "08_your_system")
        assert "pip install" in site[f"notebooks/{name}.html"].select_one(".download-note").text


@pytest.mark.slow
def test_download_runs_in_an_empty_folder(site, build, tmp_path):
    name = "05_toy_model"
    with download(site, build, name) as archive:
        archive.extractall(tmp_path)
    folder = tmp_path / name
    cells = nbformat.read(folder / f"{name}.ipynb", 4).cells
    # The other archives have the same modules, so import them all.
    imports = [f"import {file.parent.name}.{file.stem}" for file in FOLDER.glob("[a-z]*/[a-z]*.py")]
    code = "\n".join([*imports, *(cell.source for cell in cells if cell.cell_type == "code")])
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    command = [sys.executable, "-c", code]
    printed = subprocess.check_output(command, cwd=folder, env=environment, encoding="utf-8")
    assert "Published numbers" in printed
    assert "✗" not in printed


@pytest.mark.slow
def test_linked_code_is_a_page_with_a_section_for_each_function(site):
    link = site["index.html"].find("a", string="The core")
    page = site[link["href"]]
    lines = [line for block in page("pre") for line in block.text.splitlines() if line]
    code = (ROOT / "angcore/reference.py").read_text(encoding="utf-8")
    assert lines == [line for line in code.splitlines() if line]
    assert page.find(id="least-squares").pre.text.startswith("def least_squares(")


@pytest.mark.slow
def test_caption_leads_to_the_function_that_draws_its_figure(site):
    start = "notebooks/04_henon.html"
    captions = site[start].select(".figure-caption")
    assert captions
    for caption in captions:
        link = caption.find(href=re.compile("^figures/"))
        assert f"def {link.text}(" in followed(site, start, link).pre.text


@pytest.mark.slow
def test_api_entry_links_to_its_source(site, texts):
    entry = site["api/angcore.html"].find(id="angcore.angular_value")
    address = urlsplit(urljoin("api/", entry.select_one("a[href*=_modules]")["href"]))
    assert "def angular_value(" in article(texts[address.path]).find(id=address.fragment).text


@pytest.mark.slow
def test_formulas_of_the_core_keep_their_form(site):
    entry = site["api/angcore.reference.html"].find(id="angcore.reference.bohl_exponents").parent
    assert entry.pre.text.startswith("beta(i, k) = |T[k][i, i]")


@pytest.mark.slow
def test_search_finds_names_without_their_accents(build):
    script = (build / "searchindex.js").read_text(encoding="utf-8")
    index = json.loads(script.removeprefix("Search.setIndex(").removesuffix(")"))
    for stem, page in [("hul", "docs/bibliography"), ("henon", "notebooks/04_henon")]:
        assert index["docnames"].index(page) in np.atleast_1d(index["titleterms"][stem])


def markdown_of(notebook):
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    shown = [out.get("data", {}).get("text/markdown", "") for out in notebooks.outputs(notebook)]
    return "\n".join(cells + shown)


def test_links_to_sections_are_written_as_jupyterlab_and_github_need_them(stored):
    """Sphinx is more lenient. GitHub ignores capitals, but drops a heading's punctuation."""
    docs = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    texts = {doc: doc.read_text(encoding="utf-8") for doc in docs}
    texts |= {FOLDER / f"{name}.ipynb": markdown_of(notebook) for name, notebook in stored.items()}
    wrong = []
    for page, text in texts.items():
        for link in re.finditer(r"\[([^\[\]]+)\]\(([\w./-]*)(?:#([^)\s]+))?\)", text):
            label, path, anchor = link.groups()
            target = (page.parent / path).resolve() if path else page
            if anchor or (target.name == "bibliography.md" and re.search(r"\d{4}", label)):
                plain = r"[\w -]+" if target.suffix == ".md" else ".+"
                headings = re.findall(f"^#{{1,3}} ({plain})$", texts[target], re.MULTILINE)
                if anchor not in map(jupyter_anchor, headings):
                    wrong.append(f"{page.name}: {link[0]} names no section")
                elif page.suffix == ".ipynb" and not anchor.isascii():
                    alias = f'<a id="{quote(anchor)}"></a>'  # JupyterLab does not decode an anchor
                    if alias not in texts[target]:
                        wrong.append(f"{page.name}: {link[0]} needs {alias} above its heading")
    assert not wrong, "\n".join(wrong)


def test_commit_is_marked_only_if_a_tracked_file_has_changed(monkeypatch, tmp_path):
    monkeypatch.setattr(pages, "ROOT", tmp_path)
    (tmp_path / "tracked.txt").write_text("old")
    git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=no"]
    for command in (["init"], ["add", "."], ["commit", "-m", "Begin"]):
        subprocess.run([*git, *command], cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / ".DS_Store").touch()
    assert re.fullmatch(r"[0-9a-f]+", pages.commit())
    (tmp_path / "tracked.txt").write_text("changed")
    assert pages.commit().endswith("with uncommitted changes")


def test_commit_is_unknown_outside_a_git_checkout(monkeypatch):
    monkeypatch.setattr(pages, "ROOT", ROOT / "docs")
    assert pages.commit().startswith("unknown")


@pytest.mark.slow
def test_book_folds_tagged_cells_and_describes_figures(site, stored):
    for name, notebook in stored.items():
        page = site[f"notebooks/{name}.html"]
        hidden = [cell for cell in notebook.cells if "hide-input" in notebooks.tags(cell)]
        assert len(page.select(".cell details.hide:not([open])")) == len(hidden)
        images = page.select(".cell_output img")
        for image, data in zip(images, notebooks.figures(notebook).values(), strict=True):
            assert data["text/plain"] in image["alt"]
        assert len(page.select(".cell_output .figure-caption")) == len(images)


@pytest.mark.slow
def test_book_folds_each_table_of_verdicts_below_its_summary(site, stored):
    for name, notebook in stored.items():
        page = site[f"notebooks/{name}.html"]
        rows = page.select(".verdicts details:not([open]) tbody tr")
        assert len(rows) == len(scorecard.records_in(notebook))
        if rows:
            summary = page.select_one(".verdicts").find_previous_sibling("p")
            assert summary.text.startswith("Published numbers")


@pytest.mark.parametrize("module", [reference, angcore, models, plots])
@pytest.mark.slow
def test_api_pages_have_a_searchable_entry_for_every_public_name(texts, build, module):
    ids = attributes(texts[f"api/{module.__name__}.html"], ANY_ID)
    index = (build / "searchindex.js").read_text(encoding="utf-8")
    for name in set(module.__all__) - {"models", "reference"}:
        assert f"{module.__name__}.{name}" in ids
        assert f'"{name}"' in index


@pytest.mark.slow
def test_standalone_page_links_into_the_book_and_shows_html_as_text(site, build):
    text = (
        "# Title\n\n<script>alert(1)</script>\n\n"
        "<b>See</b> [the method](../docs/method.md), [it](04_henon.ipynb#A-Hénon-map) or "
        "[none](no.py)."
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
    page = build / "runs" / "page.html"
    assert report.write_page(notebooks.normalised(notebook), page, build) == []
    written = page.read_text(encoding="utf-8")
    shown = article(written)
    assert "<script>alert(1)</script>" in shown.text
    assert "<b>See</b> the method, it or none." in shown.text
    addresses = [tag["href"] for tag in shown.select("p a")]
    assert addresses == ["../docs/method.html", "../notebooks/04_henon.html#a-henon-map"]
    for address in attributes(written, FETCHED):
        assert (page.parent / urlsplit(address).path).is_file()
