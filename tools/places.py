"""Mark the places in a notebook to which the book links, and link its figures to their code."""

import re

import nbformat
from nbformat import NotebookNode

from angcore.paper.published import MIME, Record

from . import notebooks, scorecard

PACKAGES = ("figures", "checks")  # the folders beside the notebooks that hold their modules
DISTINCTIVE = re.compile(r"\d\.\d{2,}")  # a number that a table does not contain by chance


def of_numbers(record: Record) -> str:
    """Return the link target of the table that shows a record, with the others of its place."""
    return scorecard.anchor(f"table of {record['notebook']} {record['place']}")


def table_of(records: list[Record], notebook: NotebookNode) -> NotebookNode:
    """Return the output that shows most of these published numbers, or else the verdicts."""
    numbers = [record["printed"] for record in records if DISTINCTIVE.match(record["printed"])]

    def rank(output: NotebookNode) -> tuple[int, bool]:
        data = output.get("data", {})
        if MIME in data:
            return 0, True
        text = output.get("text") or data.get("text/markdown", "")
        return sum(number in text for number in numbers), False

    return max(notebooks.outputs(notebook), key=rank)


def mark(notebook: NotebookNode) -> list[str]:
    """Put a link target before each of the paper's tables and figures, and return the targets."""
    marked = {}
    records = scorecard.records_in(notebook)
    for target in dict.fromkeys(map(of_numbers, records)):
        marked[target] = table_of([r for r in records if of_numbers(r) == target], notebook)
    for output in notebooks.outputs(notebook):
        if number := re.match(r"fig(\d\d)", output.get("metadata", {}).get("figure", "")):
            marked[f"figure-{number[1]}"] = output
    for cell in notebook.cells:
        for target, output in marked.items():
            if output in cell.get("outputs", []):
                label = nbformat.v4.new_output("display_data", {"text/markdown": f"({target})="})
                cell.outputs.insert(cell.outputs.index(output), label)
    return list(marked)


def modules(notebook: NotebookNode) -> dict[str, str]:
    """Return the files that a notebook imports from `PACKAGES`, by the names that it gives them."""
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    files = {}
    for package in PACKAGES:
        for names in re.findall(rf"^from {package} import (.+)", code, re.MULTILINE):
            for module, alias in re.findall(r"(\w+)(?: as (\w+))?", names):
                files[alias or module] = f"{package}/{module}.py"
    return files


def link_captions(notebook: NotebookNode) -> None:
    """End each caption with links to the functions of figures/ that its cell calls."""
    files = {name: file for name, file in modules(notebook).items() if file.startswith("figures/")}
    for cell in notebook.cells:
        calls = dict.fromkeys(re.findall(r"(\w+)\.(\w+)\(", cell.source))
        links = [f"[`{f}`]({files[module]}#{f})" for module, f in calls if module in files]
        for output in cell.get("outputs", []):
            if links and notebooks.is_caption(output):
                output.data["text/markdown"] += f" Drawn by {', '.join(links)}."
