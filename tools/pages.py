"""Fill in the templates in book/: the front page, the scorecard, the API reference and code."""

import importlib
import inspect
import platform
import re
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

from . import links, notebooks, places, scorecard
from .notebooks import FOLDER, ROOT
from .places import Place
from .typeset import BOOK

PARTS = {"00": "The paper", "08": "Your own system", "09": "Beyond the paper"}  # by first notebook
APPENDIX = "Appendix"  # the part that follows the manual
FINDINGS = ["findings", "errata", "verdicts"]  # pages of docs/; the others form the manual
MANUAL = ["reproducing", "data", "conventions", "method", "validation", "speed", "contributing"]
ANIMATION = "intro_tangents"  # the figure that plays on the front page
INDEXING = Place("12_last_digits", "Before and after")  # shows every "inferred" number
REFERENCE = Path("angcore/reference.py")
PUBLIC_MODULES = ["angcore.reference", "angcore", "angcore.models", "angcore.plots"]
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


def write_all(
    book: dict[str, NotebookNode], stopped: list[str], records: list[Record], source: Path
) -> None:
    """Write every page that is not a notebook or a file of docs/."""
    chapters = [chapter(name, notebook, name in stopped) for name, notebook in book.items()]
    shown_in = places_of_numbers(records, book)
    for module in PUBLIC_MODULES:
        uses = partial(places.of_uses, module, book=book)
        page = source / "api" / f"{module}.rst"
        fill("api.rst", page, module=module, members=members(module), uses=uses)
    tables = {r["place"]: shown_in[r["id"]] for r in reversed(records) if "Table" in r["place"]}
    write_front_page(chapters, records, source, tables, places.of_figures(book))
    write_scorecard(records, source, shown_in)
    for file in links.linked_code(source):
        if (ROOT / file).is_file():  # if not, Sphinx reports the link
            write_code(file, source)


def places_of_numbers(records: list[Record], book: dict[str, NotebookNode]) -> dict[str, Place]:
    """Return the section that shows each published number, by the number's id."""
    chosen = choices()
    found = {}
    for record in records:
        name = record["notebook"]
        sections = chosen.get(name, {}).get("sections", {})
        headings = links.notebook_headings(book[name]) if name in book else []
        found[record["id"]] = places.of_number(record, sections, headings)
    return found


def write_front_page(
    chapters: list[Chapter],
    records: list[Record],
    source: Path,
    tables: dict[str, Place],
    figures: dict[int, Place],
) -> None:
    """Write the front page, with signposts to the paper's tables and figures."""
    docs = sorted(path.stem for path in (source / "docs").glob("*.md"))
    unlisted = [doc for doc in docs if doc not in [*FINDINGS, *MANUAL, "bibliography"]]
    fill(
        "index.md",
        source / "index.md",
        parts=grouped(chapters, [chapter.part for chapter in chapters]),
        stopped=[chapter for chapter in chapters if chapter.stopped],
        counts=scorecard.tally(records),
        appendix=APPENDIX,
        failures=scorecard.failures(records),
        animation=(source / "figures" / f"{ANIMATION}.png").exists() and ANIMATION,
        tables=dict(sorted(tables.items())),
        figures=figures,
        docs=docs,
        findings=[doc for doc in FINDINGS if doc in docs],
        manual=[doc for doc in MANUAL if doc in docs] + unlisted,
        modules=PUBLIC_MODULES,
    )


def write_scorecard(records: list[Record], source: Path, shown_in: dict[str, Place]) -> None:
    """Write the scorecard, in which each row links to its evidence."""
    errata = places.of_errata((ROOT / "docs" / "errata.md").read_text(encoding="utf-8"), records)

    def evidence(record: Record) -> str:
        place = shown_in[record["id"]]
        found = [f"[notebook&nbsp;{place.number}]({place.address()})"]
        if record["id"] in errata:
            label = "erratum" if record["verdict"] == "erratum" else "errata"
            found.append(f"[{label}](docs/errata.md#{errata[record['id']]})")
        if record["verdict"] == "inferred":
            found.append(f"[indexing]({INDEXING.address()})")
        return f"[{' · '.join(found)}]{{.evidence}}"

    def row_title(record: Record) -> str:
        target = scorecard.anchor(record["id"])
        label = f"[[`{record['id']}`](#{target})]{{#{target}}}"
        return f"{record['quantity']} {label} {evidence(record)}"

    fill(
        "scorecard.md",
        source / "scorecard.md",
        counts=scorecard.tally(records),
        disagreements=scorecard.disagreements(records),
        anchor=scorecard.anchor,
        place_anchor=scorecard.place_anchor,
        evidence=evidence,
        indexing=INDEXING.notebook in notebooks.names() and INDEXING,
        entries=published.read()[0],
        shown=values_shown,
        places=grouped(records, [record["place"] for record in records]),
        experiment=scorecard.experiment,
        table=partial(verdict_table, title=row_title),
        provenance=provenance(),
    )


def write_code(file: Path, source: Path) -> None:
    """Write the page that shows a file of code."""
    fill(
        "code.md",
        source / f"{file}.md",
        file=file.as_posix(),
        code=(ROOT / file).read_text(encoding="utf-8").rstrip(),
        language="python" if file.suffix == ".py" else "toml",
        searchable=file == REFERENCE,
    )


def download_note(name: str, notebook: NotebookNode) -> str:
    """Return the link to a notebook's file, with a word on what the notebook needs to run."""
    code = "\n".join(cell.source for _, cell in links.cells_by_section(notebook))
    imports = " ".join(re.findall(r"^(?:from|import) figures\b.*", code, re.MULTILINE))
    available = sorted(path.stem for path in (FOLDER / "figures").glob("*.py"))
    modules = [module for module in available if module in re.findall(r"\w+", imports)]
    return TEMPLATES.get_template("download.md.jinja").render(name=name, modules=modules)


def fill(template: str, path: Path, **values: Any) -> None:
    """Write a page from its template."""
    text = TEMPLATES.get_template(f"{template}.jinja").render(values)
    path.parent.mkdir(parents=True, exist_ok=True)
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
    """Return the versions and the platform of this run."""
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
        return "unknown (not a git checkout)"
    if changes:
        return f"{head.strip()}, with uncommitted changes"
    return head.strip()
