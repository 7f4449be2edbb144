"""Read a notebook's source, execute it through papermill, and store it reproducibly.

The ``.py`` file is the source and the ``.ipynb`` file is generated from it, never the other way:
a two-way sync goes by file times, and can undo an edit.
"""

import ast
import logging
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "notebooks"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
KERNEL_OPTIONS = ["--log-level=CRITICAL", "--HistoryManager.enabled=False"]


class Refusal(Exception):
    """A problem that the user can mend. It is shown without a traceback."""


def names() -> list[str]:
    """List the notebooks in reading order."""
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


def defaults(notebook: NotebookNode) -> dict[str, Any]:
    """Return the literals in a notebook's parameters cell."""
    (cell,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    lines: list[Any] = ast.parse(cell.source).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}


def parse_parameters(notebook: NotebookNode, assignments: list[str]) -> dict[str, Any]:
    """Read ``name=value`` pairs. papermill itself would only warn about a misspelt name."""
    known, parameters = defaults(notebook), {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals or name not in known:
            raise Refusal(f"Cannot set {assignment!r}. Write name=value with: {', '.join(known)}.")
        kind = type(known[name])
        try:
            value = text if kind is str else ast.literal_eval(text)
        except (ValueError, SyntaxError):
            value = None
        if type(value) is not kind and (kind, type(value)) != (float, int):
            raise Refusal(f"{name} takes a {kind.__name__} such as {known[name]!r}, not {text!r}.")
        parameters[name] = kind(value)
    return parameters


def execute(path: Path, parameters: dict[str, Any] | None = None) -> NotebookNode:
    """Run a notebook from its source in a fresh kernel."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        notebook = papermill.execute_notebook(
            source(path), None, parameters, kernel_name="python3", cwd=path.parent,
            progress_bar=False, extra_arguments=KERNEL_OPTIONS,
        )  # fmt: skip
    except papermill.PapermillExecutionError as error:
        raise Refusal(
            f"{path.stem} stopped in code cell {error.exec_count}. {error.ename}: {error.evalue}"
        ) from None
    return normalised(notebook)


def normalised(notebook: NotebookNode) -> NotebookNode:
    """Remove all that differs between two runs: timings, cell ids, and where streams were cut."""
    notebook.metadata, notebook.nbformat_minor = nbformat.from_dict({"kernelspec": KERNEL}), 5
    for position, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags")
        cell.id, cell.metadata = (
            f"cell-{position}",
            nbformat.from_dict({"tags": tags} if tags else {}),
        )
        if cell.cell_type == "code":
            outputs: list[NotebookNode] = []
            for output in cell.outputs:
                if outputs and "name" in output and outputs[-1].get("name") == output.name:
                    outputs[-1].text += output.text
                else:
                    outputs.append(output)
            cell.outputs = outputs
    return notebook


def write(notebook: NotebookNode, path: Path) -> None:
    """Store a notebook."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


def outputs(notebook: NotebookNode) -> list[NotebookNode]:
    """List the outputs of all cells."""
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def faults(path: Path) -> list[str]:
    """List what is wrong with the stored partner of a ``.py`` file. nbval sees none of this."""
    if not path.with_suffix(".ipynb").exists():
        return ["has no stored notebook"]
    stored = nbformat.read(path.with_suffix(".ipynb"), as_version=4)

    def content(notebook: NotebookNode) -> list[Any]:
        return [(c.cell_type, c.source, c.metadata.get("tags", [])) for c in notebook.cells]

    counts = [cell.execution_count for cell in stored.cells if cell.cell_type == "code"]
    troubled = any(o.output_type == "error" or o.get("name") == "stderr" for o in outputs(stored))
    checks = {
        "is out of step with its source": content(stored) != content(source(path)),
        "was not executed from top to bottom": counts != list(range(1, len(counts) + 1)),
        "holds an error or a warning": troubled,
    }
    return [fault for fault, found in checks.items() if found]
