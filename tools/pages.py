"""Fill in the templates in book/: the front page, the scorecard, the API reference and code."""

import importlib
import inspect
import os
import platform
import re
import subprocess
import tomllib
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
from nbformat import NotebookNode

import angcore
from angcore.paper import published
from angcore.paper.ledger import verdict_table
from angcore.paper.published import Record

from . import notebooks, places, scorecard
from .notebooks import ROOT
from .typeset import BOOK

PARTS = {"00": "The paper", "08": "Your own system", "09": "Beyond the paper"}  # by first notebook
ANIMATION = "intro_tangents"  # the figure that plays on the front page
LINK_TO_CODE = re.compile(r"\]\(([\w./-]+\.(?:py|toml))[#)]")
# The start of a function or class, with its decorators and a comment that introduces it.
DEFINITION = re.compile(r"^(?:# .*\n\n\n)?(?:@.*\n)*(?:def|class) (\w+)", re.MULTILINE)
PUBLIC_MODULES = ["angcore.reference", "angcore", "angcore.models", "angcore.plots"]
LIBRARIES = ["NumPy", "SciPy", "Numba", "Matplotlib"]
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(BOOK),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    extensions=["jinja2.ext.do"],
)
TEMPLATES.tests.update(isclass=inspect.isclass, ismodule=inspect.ismodule)


@dataclass(frozen=True)
class Chapter:
    """A notebook as the front page presents it."""

    name: str
    title: str
    part: str
    summary: str
    figure: str | None
    stopped: bool


def choices() -> dict[str, dict[str, Any]]:
    """Return what chapters.toml chooses for each notebook."""
    return tomllib.loads((BOOK / "chapters.toml").read_text(encoding="utf-8"))


def chapter(name: str, notebook: NotebookNode, stopped: bool) -> Chapter:
    """Describe a notebook, by default with its first figure and that figure's description."""
    heading = notebook.cells[0].source.splitlines()[0]
    chosen = choices().get(name, {})
    part = chosen.get("part") or PARTS[max(first for first in PARTS if first <= name)]
    figures = notebooks.figures(notebook)
    figure = chosen.get("figure")
    if figure not in figures:
        figure = next(iter(figures), None)
    summary = chosen.get("summary", "")
    if figure and not summary:
        summary = figures[figure]["text/plain"]
    return Chapter(name, heading.removeprefix("# "), part, summary, figure, stopped)


def write_front_page(
    chapters: list[Chapter], records: list[Record], targets: list[str], source: Path
) -> None:
    """Write the front page, with signposts to those `targets` that are tables or figures."""
    tables = {r["place"]: places.of_numbers(r) for r in records if r["place"].startswith("Table")}
    fill(
        "index.md",
        source / "index.md",
        chapters=chapters,
        counts=scorecard.tally(records),
        failures=scorecard.failures(records),
        animation=(source / "figures" / f"{ANIMATION}.png").exists() and ANIMATION,
        tables=tables,
        targets=targets,
        docs=sorted(path.stem for path in (source / "docs").glob("*.md")),
        modules=PUBLIC_MODULES,
    )


def write_scorecard(records: list[Record], targets: list[str], source: Path) -> None:
    """Write the scorecard, in which each row links to its evidence."""
    errata = (ROOT / "docs" / "errata.md").read_text(encoding="utf-8")
    fill(
        "scorecard.md",
        source / "scorecard.md",
        records=records,
        scorecard=scorecard,
        entries=published.read()[0],
        shown=published.values_shown,
        verdict_table=verdict_table,
        table_of=places.of_numbers,
        targets=targets,
        errata=re.findall(r"^### (.+)((?:\n(?!#).*)*)", errata, re.MULTILINE),
        notebooks=notebooks.names(),
        provenance=provenance(),
    )


def write_api(source: Path) -> None:
    """Write a page for each public module."""
    for name in PUBLIC_MODULES:
        module = importlib.import_module(name)
        members = {member: getattr(module, member) for member in module.__all__}
        fill("api.rst", source / "api" / f"{name}.rst", module=name, members=members)


def write_code(source: Path) -> None:
    """Put a page in the place of each file of code that the other pages link to."""
    files = set()
    for page in [*source.rglob("*.md"), *source.rglob("*.ipynb")]:
        for path in LINK_TO_CODE.findall(page.read_text(encoding="utf-8")):
            files.add(os.path.relpath(page.parent / path, source))
    for file in files:
        if (ROOT / file).is_file():  # if not, Sphinx reports the link
            code = (ROOT / file).read_text(encoding="utf-8")
            fill("code.md", source / file, file=file, code=code, definition=DEFINITION)


def fill(template: str, path: Path, **values: Any) -> None:
    """Write a page from its template."""
    text = TEMPLATES.get_template(f"{template}.jinja").render(values)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def provenance() -> dict[str, str]:
    """Return the versions and the platform of this run."""
    facts = {
        "angcore": angcore.__version__,
        "commit": commit(),
        "platform": platform.platform(),
        "Python": platform.python_version(),
    }
    return facts | {library: version(library) for library in LIBRARIES}


def commit() -> str:
    """Name the commit that is checked out, and say if its files differ from it."""
    git = ["git", "--git-dir=.git"]  # or git would describe a repository that encloses an archive
    try:
        head = subprocess.check_output(
            [*git, "rev-parse", "HEAD"], cwd=ROOT, text=True, stderr=subprocess.DEVNULL
        )
        # Untracked files do not count, since we run without the user's list of files to ignore.
        changes = subprocess.check_output([*git, "status", "--porcelain", "-uno"], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        return "unknown (not a git checkout)"
    if changes:
        return f"{head.strip()}, with uncommitted changes"
    return head.strip()
