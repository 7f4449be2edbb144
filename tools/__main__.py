"""The entry points of the Makefile, which passes its variables through the environment."""

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import nbformat
from nbformat import NotebookNode

from angcore.library.files import ChoiceNeeded, chosen_variable
from angcore.paper.published import FAILING, MIME
from angcore.paper.show import PDF_FOLDER

from . import agreement, notebooks, parameters, report, running, scorecard, studies, validating
from .notebooks import FOLDER, ROOT, Refusal

BUILD = ROOT / "build"
RUNS = BUILD / "runs"
YOUR_SYSTEM = "08_your_system"


def option(name: str) -> str:
    """Return a variable of the make command line."""
    return os.environ.get(f"ANGCORE_{name}", "")


def fail_if_any(heading: str, problems: list[str]) -> None:
    """End the command with an error that lists the problems, if there are any."""
    if problems:
        raise Refusal("\n  ".join([heading, *problems]))


def reproduce() -> None:
    """Run every notebook and write the book. Fail if any notebook, number or page has a problem."""
    executed, problems = running.execute_all(notebooks.names())
    for name, notebook in executed.items():
        problems += [f"{name}: {statement}" for statement in notebooks.false_statements(notebook)]
    records = scorecard.collect(executed.values())
    print(f"\n{scorecard.as_text(records)}", flush=True)
    for record in scorecard.failures(records):
        problems.append(f"{record['id']}: {record['verdict']}")
    problems += report.write_report(executed, records, BUILD)
    print("The book is build/index.html.")
    fail_if_any("The reproduction is not complete:", problems)


def chosen_notebooks() -> list[str]:
    """Return the notebook that NB names, or else all of them."""
    return [notebooks.full_name(option("NB"))] if option("NB") else notebooks.names()


def validate() -> None:
    """Check the stored notebooks, and let nbval compare them with a new run."""
    sources = [FOLDER / f"{name}.py" for name in chosen_notebooks()]
    faults = [f"{file.stem}: {fault}" for file in sources for fault in validating.faults(file)]
    fail_if_any("Mend these notebooks, and store them with make refresh:", faults)
    stored = [str(file.with_suffix(".ipynb")) for file in reversed(sources)]
    options = ["-q", "--nbval", "--nbval-current-env", "-p", validating.__name__]
    if len(stored) > 1:
        options += ["-n", str(running.KERNELS), "--dist", "loadfile", "--no-loadscope-reorder"]
    sys.exit(subprocess.call([sys.executable, "-m", "pytest", *options, *stored]))


def refresh() -> None:
    """Regenerate the stored notebooks, or one of them, and redraw docs/agreement.png."""
    executed, problems = running.execute_all(chosen_notebooks())
    for name, notebook in executed.items():
        failures = validating.failures(name, notebook)
        problems += [f"{name}: {failure}" for failure in failures]
        if not failures:
            notebooks.write(notebooks.as_in_a_browser(notebook), FOLDER / f"{name}.ipynb")
    fail_if_any("These notebooks failed, so their stored copies are unchanged:", problems)
    stored = [nbformat.read(path, as_version=4) for path in sorted(FOLDER.glob("[0-9]*.ipynb"))]
    agreement.write(scorecard.collect(stored), ROOT / "docs" / "agreement.png")


def print_text(notebook: NotebookNode) -> None:
    """Print the outputs of a notebook, except for its figures, their captions and its verdicts."""
    for output in notebooks.outputs(notebook):
        data = output.get("data", {})
        if "image/png" in data or MIME in data or notebooks.is_caption(output):
            continue
        text = output.get("text") or data.get("text/markdown") or data.get("text/plain", "")
        print(text.rstrip())


def run_once(name: str, values: dict[str, Any], latest: Path) -> None:
    """Run one notebook and print its text. Keep its files, and copy them to the page `latest`."""
    with TemporaryDirectory() as figures, patch.dict(os.environ, {PDF_FOLDER: figures}):
        notebook = running.execute(name, values)
        page = RUNS / f"{name}-{studies.label(notebook, values)}.html"
        studies.replace_folder(Path(figures), page.with_suffix(""))
    studies.write_numbers(name, notebook, values, page.with_suffix(".json"))
    notebook = notebooks.without_kept_numbers(notebook)
    print_text(notebook)
    records = scorecard.records_in(notebook)
    if records:
        print(scorecard.as_text(records))
    problems = report.write_page(notebook, page, BUILD)
    studies.copy_run(page, latest)
    stem = page.with_suffix("").relative_to(ROOT)
    print(f"This run is kept as {stem}.html, .ipynb and .json, with its figures in {stem}/")
    print(f"The page is {latest.relative_to(ROOT)}")
    problems += notebooks.false_statements(notebook)
    for record in records:
        if record["verdict"] in FAILING:
            problems.append(f"{record['id']}: {record['verdict']}")
    fail_if_any("The run is not complete:", problems)


def run() -> None:
    """Run one notebook with other parameters."""
    name = notebooks.full_name(option("NB"))
    notebook = notebooks.source(FOLDER / f"{name}.py")
    values = parameters.parse(notebook, parameters.split(option("PARAMS")))
    run_once(name, values, RUNS / f"{name}.html")


def check_file(file: Path, variable: str) -> None:
    """Check the headers of a data file, so that a bad one is reported before a kernel starts."""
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
        raise Refusal("Name the data file: make analyze FILE=data.mat [S=2] [VAR=name]")
    # pathlib would raise RuntimeError for an unknown user or a circular link. os.path leaves both
    # to `open`, whose error names the file.
    file = Path(os.path.realpath(os.path.expanduser(option("FILE"))))
    variable = option("VAR")
    s = option("S") or "1"
    notebook = notebooks.source(FOLDER / f"{YOUR_SYSTEM}.py")
    values = parameters.parse(notebook, [f"file={file}", f"variable={variable}", f"s={s}"])
    check_file(file, variable)
    label = re.sub(r"\W+", "_", f"{file.name} {variable} s{values['s']}")
    run_once(YOUR_SYSTEM, values, BUILD / "analysis" / f"{label}.html")


COMMANDS = {command.__name__: command for command in (reproduce, validate, refresh, run, analyze)}

if __name__ == "__main__":
    try:
        COMMANDS[sys.argv[1]]()
    except Refusal as refusal:
        sys.exit(str(refusal))
