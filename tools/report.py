"""Write the contents of build/: the book with its data, or the page of a single run."""

import base64
import copy
import json
import os
import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import nbformat
from docutils.nodes import make_id
from nbformat import NotebookNode
from PIL import Image

from angcore.paper.published import MIME, Record

from . import agreement, notebooks, pages, places, scorecard, typeset
from .notebooks import FOLDER, ROOT

INSTALL = 'To run it, install angcore from a clone with `pip install ".[plot]" jupyterlab`.'
LINK_TO_PAGE = re.compile(r"\[([^\[\]]+)\]\((?:([\w./-]+)\.(?:ipynb|md|py))?(?:#([^)\s]+))?\)")
STOPPED = "```{error}\nThis notebook stopped in this run, so it is shown without its output.\n```"
SINGLE_PAGE = {
    "html_sidebars": {"**": []},
    "html_theme_options.article_header_start": [],
    "html_theme_options.article_header_end": [],
    "html_theme_options.disable_search": True,
    "myst_all_links_external": True,
    "myst_disable_syntax": ["html_block", "html_inline"],  # a file's name may look like HTML
}
# The theme adds these tags to every page, even when the search is disabled.
SEARCH_FILES = re.compile(r'<script src="searchindex.js"></script>|<link rel="search"[^>]*>')


def write_report(
    executed: dict[str, NotebookNode], records: list[Record], build: Path
) -> list[str]:
    """Write the scorecard, the figures, the notebooks and the book. Return Sphinx's warnings."""
    write_results(executed, records, build)
    with TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        site = Path(scratch, "site")
        shutil.copytree(build / "figures", source / "figures")
        write_sources(executed, records, source)
        warnings = typeset.html(source, site)
        for folder in site.iterdir():
            if folder.is_dir() and folder.name != "notebooks":  # already cleared by `write_results`
                shutil.rmtree(build / folder.name, ignore_errors=True)
        shutil.copytree(site, build, dirs_exist_ok=True)
    return warnings


def write_results(executed: dict[str, NotebookNode], records: list[Record], build: Path) -> None:
    """Write the records, the notebooks and their figures, in place of those of an earlier run."""
    for folder in (build / "notebooks", build / "figures"):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
    (build / "scorecard.json").write_text(json.dumps(records, indent=1) + "\n", encoding="utf-8")
    for name, notebook in executed.items():
        notebooks.write(notebook, build / "notebooks" / f"{name}.ipynb")
        for figure, data in notebooks.figures(notebook).items():
            (build / "figures" / f"{figure}.png").write_bytes(base64.b64decode(data["image/png"]))
    agreement.write(records, build / "figures" / "agreement.png")
    animation = build / "figures" / f"{pages.ANIMATION}.png"
    if animation.exists():
        with Image.open(animation) as picture:
            picture.save(animation.with_stem(f"{pages.ANIMATION}_still"))


def write_sources(executed: dict[str, NotebookNode], records: list[Record], source: Path) -> None:
    """Gather the book's sources in the project's layout, so that relative links work in both."""
    shutil.copytree(ROOT / "docs", source / "docs")
    shutil.copy(source / "figures" / "agreement.png", source / "docs")  # the figure of this run
    link_rows(source / "docs" / "errata.md", records)
    (source / "notebooks").mkdir()
    chapters, targets = [], []
    for name in notebooks.names():
        if name in executed:
            notebook = copy.deepcopy(executed[name])
            note = write_download(notebook, source / "notebooks" / f"{name}.zip")
        else:  # keep its text, because other pages link to it
            notebook = notebooks.source(FOLDER / f"{name}.py")
            note = STOPPED
        chapters.append(pages.chapter(name, notebook, stopped=name not in executed))
        title, _, text = notebook.cells[0].source.partition("\n")
        notebook.cells[0].source = f"{title}\n\n{note}\n{text}"
        link_to_scorecard(notebook)
        places.link_captions(notebook)
        targets += places.mark(notebook)
        typeset.write_chapter(notebook, source / "notebooks" / f"{name}.ipynb")
    pages.write_front_page(chapters, records, targets, source)
    pages.write_scorecard(records, targets, source)
    pages.write_api(source)
    pages.write_code(source)


def write_download(notebook: NotebookNode, path: Path) -> str:
    """Pack a notebook, with all of figures/ and checks/ if it needs any. Return a note on that."""
    modules = places.modules(notebook).values()
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}/{path.stem}.ipynb", nbformat.writes(notebook))
        archive.writestr(f"{path.stem}/README.md", f"This notebook is part of angcore. {INSTALL}\n")
        for package in places.PACKAGES if modules else []:
            for file in sorted((FOLDER / package).glob("*.py")):
                archive.write(file, f"{path.stem}/{package}/{file.name}")
    template = pages.TEMPLATES.get_template("download.md.jinja")
    return template.render(archive=path.name, install=INSTALL, modules=modules)


def link_to_scorecard(chapter: NotebookNode) -> None:
    """Link the summary of a notebook's verdicts to their rows on the scorecard."""
    for output in notebooks.outputs(chapter):
        data = output.get("data", {})
        if records := data.get(MIME, {}).get("records"):
            link = f"See [the scorecard](#{scorecard.place_anchor(records[0]['place'])})."
            data["text/markdown"] = data["text/markdown"].replace("\n\n", f" {link}\n\n", 1)


def link_rows(page: Path, records: list[Record]) -> None:
    """Link the ids of published numbers to the scorecard, which exists only in the book."""
    text = page.read_text(encoding="utf-8")
    for name in (record["id"] for record in records):
        text = text.replace(f"`{name}`", f"[`{name}`](#{scorecard.anchor(name)})")
    page.write_text(text, encoding="utf-8")


def linked_into_book(notebook: NotebookNode, page: Path, build: Path) -> NotebookNode:
    """Copy a notebook, and lead its links from `page` to the book. Drop those that find no page."""

    def redirect(link: re.Match[str]) -> str:
        text, path, section = link.groups("")
        target = build / "notebooks" / f"{path}.html"
        if path and not target.exists():
            return text
        address = os.path.relpath(target, page.parent) if path else ""
        return f"[{text}]({address}#{make_id(section)})" if section else f"[{text}]({address})"

    linked = copy.deepcopy(notebook)
    for cell in linked.cells:
        if cell.cell_type == "markdown":
            cell.source = LINK_TO_PAGE.sub(redirect, cell.source)
    for output in notebooks.outputs(linked):
        if text := output.get("data", {}).get("text/markdown"):
            output.data["text/markdown"] = LINK_TO_PAGE.sub(redirect, text)
    return linked


def write_page(notebook: NotebookNode, page: Path, build: Path) -> list[str]:
    """Write a notebook and a standalone HTML page of it. Return Sphinx's warnings."""
    notebooks.write(notebook, page.with_suffix(".ipynb"))
    with TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        site = Path(scratch, "site")
        typeset.write_chapter(linked_into_book(notebook, page, build), source / "index.ipynb")
        warnings = typeset.html(source, site, **SINGLE_PAGE)
        html = (site / "index.html").read_text(encoding="utf-8")
        page.write_text(SEARCH_FILES.sub("", html), encoding="utf-8")
        for folder in ("_static", "_images"):
            if (site / folder).exists():
                shutil.copytree(site / folder, page.with_name(folder), dirs_exist_ok=True)
    return warnings
