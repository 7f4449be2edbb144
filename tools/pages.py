"""Fill in the templates in book/: the front page, the scorecard, and the pages of the interface."""

import importlib
import inspect
import platform
import subprocess
import tomllib
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
from nbformat import NotebookNode

import angcore
from angcore.paper import published
from angcore.paper.ledger import verdict_table
from angcore.paper.published import Record, values_shown

from . import notebooks, scorecard
from .notebooks import ROOT
from .typeset import BOOK

PARTS = {"00": "The paper", "08": "Your own system", "09": "Beyond the paper"}  # by first notebook
LAST_DIGITS = "12_last_digits"
ANIMATION = "intro_tangents"  # the figure that plays on the front page
STEP = "oscillator_jump"  # the one that shows the step at the breakdown of the torus
PUBLIC_MODULES = ["angcore", "angcore.models", "angcore.plots"]
LIBRARIES = ["NumPy", "SciPy", "Numba", "Matplotlib"]
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(BOOK),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)


@dataclass(frozen=True)
class Chapter:
    """A notebook as the front page presents it."""

    name: str
    title: str
    part: str
    line: str
    figure: str | None
    stopped: bool


def blurbs() -> dict[str, dict[str, str]]:
    """Return the line, the figure and the part that have been chosen for each notebook."""
    return tomllib.loads((BOOK / "chapters.toml").read_text(encoding="utf-8"))


def chapter(name: str, notebook: NotebookNode, stopped: bool) -> Chapter:
    """Describe a notebook: by its first figure and that figure's text, unless others are chosen."""
    heading = notebook.cells[0].source.splitlines()[0]
    chosen = blurbs().get(name, {})
    part = chosen.get("part") or PARTS[max(first for first in PARTS if first <= name)]
    figures = notebooks.figures(notebook)
    figure = chosen.get("figure")
    if figure not in figures:
        figure = next(iter(figures), None)
    line = chosen.get("line", "")
    if figure and not line:
        line = figures[figure]["text/plain"]
    return Chapter(name, heading.removeprefix("# "), part, line, figure, stopped)


def write_all(chapters: list[Chapter], records: list[Record], source: Path) -> None:
    """Write every page that is not a notebook or a file of docs/."""
    names = [chapter.name for chapter in chapters]
    counts = scorecard.tally(records)
    (source / "api").mkdir()
    for module in PUBLIC_MODULES:
        fill("api.rst", source / "api" / f"{module}.rst", module=module, members=members(module))
    fill(
        "index.md",
        source / "index.md",
        parts=grouped(chapters, [chapter.part for chapter in chapters]),
        stopped=[chapter for chapter in chapters if chapter.stopped],
        counts=counts,
        shortfalls=scorecard.shortfalls(records),
        indexing=f"notebooks/{LAST_DIGITS}.ipynb" if LAST_DIGITS in names else "docs/verdicts.md",
        largest=scorecard.largest_difference(records),
        animation=(source / "figures" / f"{ANIMATION}.png").exists() and ANIMATION,
        step=(source / "figures" / f"{STEP}.png").exists() and STEP,
        docs=sorted(path.stem for path in (source / "docs").glob("*.md")),
        modules=PUBLIC_MODULES,
    )
    fill(
        "scorecard.md",
        source / "scorecard.md",
        counts=counts,
        disagreements=scorecard.disagreements(records),
        anchor=scorecard.anchor,
        entries=published.read()[0],
        shown=values_shown,
        places=grouped(records, [record["place"] for record in records]),
        experiment=scorecard.experiment,
        table=partial(verdict_table, title=row_title),
        titles={chapter.name: chapter.title for chapter in chapters},
        provenance=provenance(),
    )


def row_title(record: Record) -> str:
    """Head a row of the scorecard with its quantity, and with its name as a link target."""
    target = scorecard.anchor(record["id"])
    return f"{record['quantity']} [[`{record['id']}`](#{target})]{{#{target}}}"


def fill(template: str, path: Path, **values: Any) -> None:
    """Write a page from its template."""
    text = TEMPLATES.get_template(f"{template}.jinja").render(values)
    path.write_text(text, encoding="utf-8")


def grouped(items: list[Any], headings: list[str]) -> dict[str, list[Any]]:
    """Put each item under its heading, and keep the order of both."""
    groups: dict[str, list[Any]] = {}
    for item, heading in zip(items, headings, strict=True):
        groups.setdefault(heading, []).append(item)
    return groups


def members(module_name: str) -> dict[str, dict[str, Any]]:
    """Sort the public names of a module into functions, classes and constants."""
    module = importlib.import_module(module_name)
    kinds: dict[str, dict[str, Any]] = {"functions": {}, "classes": {}, "constants": {}}
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.isclass(member):
            kinds["classes"][name] = member
        elif callable(member):
            kinds["functions"][name] = member
        elif not inspect.ismodule(member):  # a module has a page of its own
            kinds["constants"][name] = member
    return kinds


def provenance() -> dict[str, str]:
    """Say what ran, and on what."""
    facts = {
        "angcore": angcore.__version__,
        "commit": commit(),
        "platform": platform.platform(),
        "Python": platform.python_version(),
    }
    return facts | {library: version(library) for library in LIBRARIES}


def commit() -> str:
    """Name the commit that is checked out, and say if the files differ from it."""
    git = ["git", "--git-dir=.git"]  # or git would describe a repository that encloses an archive
    try:
        head = subprocess.check_output(
            [*git, "rev-parse", "HEAD"], cwd=ROOT, text=True, stderr=subprocess.DEVNULL
        )
        changes = subprocess.check_output([*git, "status", "--porcelain"], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        return "unknown, for this is no git checkout"
    if changes:
        return f"{head.strip()}, with uncommitted changes"
    return head.strip()
