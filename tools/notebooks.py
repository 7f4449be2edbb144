"""Find, read and store the notebooks.

The make targets read only the ``.py`` file, and generate the ``.ipynb`` file from it. JupyterLab
saves both. If the ``.ipynb`` file is the newer one, JupyterLab opens it only if it converts to the
``.py`` file exactly.
"""

import ast
import json
import re
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from nbformat import NotebookNode

from angcore.paper.ledger import FALSE, KEPT

from .kernel import LANGUAGE_INFO

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "notebooks"
# What JupyterLab and jupytext write into a notebook, so that they find nothing to change.
METADATA = {
    "jupytext": {"cell_metadata_filter": "tags,-all", "notebook_metadata_filter": "-all"},
    "kernelspec": {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"},
    "language_info": LANGUAGE_INFO,
}
TIMINGS = ["execution", "papermill"]  # keys of a cell's metadata
FORMAT_MINOR = 5  # of notebook format 4; the first in which cells have ids


class Refusal(Exception):
    """An error that the user can correct. It is shown without a traceback."""


def names() -> list[str]:
    """List the notebooks in the order of their numbers."""
    return sorted(path.stem for path in FOLDER.glob("[0-9][0-9]_*.py"))


def full_name(name: str) -> str:
    """Find a notebook by its name, file or number."""
    for known in names():
        if Path(name).stem in (known, known[:2]):
            return known
    raise Refusal(f"There is no notebook {name!r}. Give NB= one of: {', '.join(names())}.")


def source(path: Path) -> NotebookNode:
    """Read a ``.py`` file as a notebook with no outputs."""
    return normalised(jupytext.read(path, fmt="py:percent"))


def tags(cell: NotebookNode) -> list[str]:
    """Return the tags of a cell."""
    return cell.metadata.get("tags", [])


def defaults(notebook: NotebookNode) -> dict[str, Any]:
    """Return the literals in a notebook's parameters cell."""
    (cell,) = [cell for cell in notebook.cells if "parameters" in tags(cell)]
    assignments: list[Any] = ast.parse(cell.source).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in assignments}


def normalised(notebook: NotebookNode) -> NotebookNode:
    """Remove whatever differs between two runs: timings, cell ids, and how streams are split."""
    notebook.metadata = nbformat.from_dict(METADATA)
    notebook.nbformat_minor = FORMAT_MINOR
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
        for key in TIMINGS:
            cell.metadata.pop(key, None)
        if not tags(cell):
            cell.metadata.pop("tags", None)
        if "hide-input" in tags(cell):
            cell.metadata.jupyter = {"source_hidden": True}  # JupyterLab folds it, as the book does
        if cell.cell_type == "code":
            cell.outputs = with_streams_joined(cell.outputs)
    return notebook


def without_kept_numbers(notebook: NotebookNode) -> NotebookNode:
    """Remove the numbers that are attached at full precision, whose last bits vary by machine."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if KEPT not in out.get("metadata", {})]
    return normalised(notebook)


def with_streams_joined(pieces: list[NotebookNode]) -> list[NotebookNode]:
    """Join successive outputs to one stream, which the kernel splits at every flush."""
    joined: list[NotebookNode] = []
    for output in pieces:
        is_stream = output.output_type == "stream"
        if is_stream and joined and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def write(notebook: NotebookNode, path: Path) -> None:
    """Store a notebook."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


def as_in_a_browser(notebook: NotebookNode) -> NotebookNode:
    """Turn 3.0 into 3, as JavaScript does. JupyterLab then saves the numbers as it found them."""

    def number(text: str) -> float:
        value = float(text)
        return int(value) if value.is_integer() else value

    return nbformat.from_dict(json.loads(json.dumps(notebook), parse_float=number))


def outputs(notebook: NotebookNode) -> list[NotebookNode]:
    """List the outputs of all cells."""
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def figures(notebook: NotebookNode) -> dict[str, NotebookNode]:
    """Return the data of each figure by its name, as `angcore.paper.show.figure` displayed it."""
    found = {}
    for output in outputs(notebook):
        if "figure" in output.get("metadata", {}):
            found[output.metadata.figure] = output.data
    return found


def is_caption(output: NotebookNode) -> bool:
    """Return whether an output is the caption of a figure."""
    return "caption" in output.get("metadata", {})


def false_statements(notebook: NotebookNode) -> list[str]:
    """List the checks that have failed with the paper's parameters."""
    printed = "".join(output.get("text", "") for output in outputs(notebook))
    return re.findall(f"{re.escape(FALSE)}.*", printed)
