"""The commands behind the Makefile. Its variables arrive in the environment, as plain text."""

import os
import re
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from angcore.files import ChoiceNeeded, chosen_variable
from angcore.paper.published import MIME

from . import agreement, notebooks, parameters, report, running, scorecard
from .notebooks import FOLDER, ROOT, Refusal

BUILD = ROOT / "build"
YOUR_SYSTEM = "08_your_system"


def option(name: str) -> str:
    """Return a variable of the make command line."""
    return os.environ.get(f"ANGCORE_{name}", "")


def refuse_if_any(heading: str, complaints: list[str]) -> None:
    """End the command with a list of complaints, unless it is empty."""
    if complaints:
        raise Refusal("\n  ".join([heading, *complaints]))


def reproduce() -> None:
    """Run every notebook and write the book. Fail if a notebook, a number or a page does."""
    executed, complaints = running.execute_all(notebooks.names())
    records = scorecard.collect(executed.values())
    print(f"\n{scorecard.as_text(records)}", flush=True)
    for record in scorecard.shortfalls(records):
        complaints.append(f"{record['id']}: {record['verdict']}")
    complaints += report.write_report(executed, records, BUILD)
    print("The book is build/index.html.")
    refuse_if_any("The reproduction is not complete:", complaints)


def refresh() -> None:
    """Regenerate the committed notebooks, or one of them, and the README's figure of them."""
    names = notebooks.names()
    if option("NB"):
        names = [notebooks.full_name(option("NB"))]
    executed, complaints = running.execute_all(names)
    for name, notebook in executed.items():
        notebooks.write(notebook, FOLDER / f"{name}.ipynb")
    refuse_if_any("These notebooks were left as they were:", complaints)
    stored = [nbformat.read(path, as_version=4) for path in sorted(FOLDER.glob("[0-9]*.ipynb"))]
    agreement.write(scorecard.collect(stored), ROOT / "docs" / "agreement.png")


def print_text(notebook: NotebookNode) -> None:
    """Print what a notebook has put out, apart from its figures and its verdicts."""
    for output in notebooks.outputs(notebook):
        data = output.get("data", {})
        if "image/png" in data or MIME in data:
            continue
        text = output.get("text") or data.get("text/markdown") or data.get("text/plain", "")
        print(text.rstrip())


def run_once(name: str, values: dict[str, Any], page: Path) -> None:
    """Run one notebook, print its text, and write it as a notebook and as a page."""
    notebook = running.execute(name, values)
    print_text(notebook)
    records = scorecard.records_in(notebook)
    if records:
        print(scorecard.as_text(records))
    complaints = report.write_page(notebook, page, BUILD)
    print(f"The page is {page.relative_to(ROOT)}")
    for record in records:
        if record["verdict"] in ("failed", "unchecked"):
            complaints.append(f"{record['id']}: {record['verdict']}")
    refuse_if_any("The run is not complete:", complaints)


def run() -> None:
    """Run one notebook with other parameters."""
    name = notebooks.full_name(option("NB"))
    notebook = notebooks.source(FOLDER / f"{name}.py")
    values = parameters.parse(notebook, parameters.split(option("PARAMS")))
    run_once(name, values, BUILD / "runs" / f"{name}.html")


def check_file(file: Path, variable: str) -> None:
    """Refuse a bad file from its headers, before a kernel starts to read it."""
    try:
        chosen_variable(file, variable or None)
    except ChoiceNeeded as choice:
        problem = f"It is not clear which variable of '{file}' is meant."
        if variable:
            problem = f"'{file}' has no variable {variable!r}."
        remedy = "None of its variables is a stack of matrices."
        if choice.names:
            remedy = f"Give VAR= one of: {', '.join(map(repr, choice.names))}."
        raise Refusal(f"{problem} {remedy}") from None
    except (OSError, ValueError) as error:
        raise Refusal(str(error)) from None


def analyze() -> None:
    """Run the notebook for the user's own system on a file."""
    if not option("FILE"):
        raise Refusal("Name the data: make analyze FILE=data.mat [S=2] [VAR=name]")
    # Unlike their likes in pathlib, these two leave an unknown user or a circular link to `open`.
    file = Path(os.path.realpath(os.path.expanduser(option("FILE"))))
    variable = option("VAR")
    s = option("S") or "1"
    notebook = notebooks.source(FOLDER / f"{YOUR_SYSTEM}.py")
    values = parameters.parse(notebook, [f"file={file}", f"variable={variable}", f"s={s}"])
    check_file(file, variable)
    label = re.sub(r"\W+", "_", f"{file.name} {variable} s{values['s']}")
    run_once(YOUR_SYSTEM, values, BUILD / "analysis" / f"{label}.html")


COMMANDS = {"reproduce": reproduce, "refresh": refresh, "run": run, "analyze": analyze}

if __name__ == "__main__":
    command = COMMANDS[sys.argv[1]]
    try:
        command()
    except Refusal as refusal:
        sys.exit(str(refusal))
