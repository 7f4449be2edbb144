"""The commands behind the Makefile. Its variables arrive in the environment, as plain text."""

import os
import re
import shlex
import shutil
import sys
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

import angcore
from angcore.paper.published import MIME

from . import notebooks, pages, report, scorecard
from .notebooks import FOLDER, ROOT, Refusal

BUILD = ROOT / "build"
YOUR_SYSTEM = "08_your_system"


def option(name: str) -> str:
    """Return a variable of the make command line."""
    return os.environ.get(f"ANGCORE_{name}", "")


def execute_all(names: list[str]) -> tuple[dict[str, NotebookNode], list[str]]:
    """Run notebooks side by side. Return those that finished, and the complaints of the others."""
    executed, complaints, start = {}, [], time.monotonic()
    print(f"Running {len(names)} notebook(s). The first run also compiles the core.", flush=True)
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        futures = {pool.submit(notebooks.execute, FOLDER / f"{name}.py"): name for name in names}
        for count, future in enumerate(as_completed(futures), 1):
            name = futures[future]
            try:
                executed[name] = future.result()
            except Exception as error:
                complaints.append(
                    str(error) if isinstance(error, Refusal) else f"{name}: {error!r}"
                )
            outcome = "done" if name in executed else "FAILED"
            print(
                f"[{count}/{len(names)}] {name} {outcome}, {time.monotonic() - start:.0f} s",
                flush=True,
            )
    return dict(sorted(executed.items())), complaints


def reproduce() -> None:
    """Run every notebook, write the report, and fail unless every number is reproduced."""
    for stale in ("notebooks", "figures", "docs"):
        shutil.rmtree(BUILD / stale, ignore_errors=True)
    executed, complaints = execute_all(notebooks.names())
    records = scorecard.collect(executed.values())
    report.write_report(executed, records, BUILD)
    print(f"\n{scorecard.as_text(records)}\nThe report is build/index.html.")
    complaints += [f"{r['id']}: {r['verdict']}" for r in scorecard.shortfalls(records)]
    if complaints:
        raise Refusal("\n  ".join(["The paper is not reproduced:", *complaints]))


def refresh() -> None:
    """Regenerate the committed notebooks, or one of them, from their sources."""
    names = [notebooks.full_name(option("NB"))] if option("NB") else notebooks.names()
    executed, complaints = execute_all(names)
    for name, notebook in executed.items():
        notebooks.write(notebook, FOLDER / f"{name}.ipynb")
    if complaints:
        raise Refusal("\n".join(complaints))


def run_once(name: str, parameters: dict[str, Any], page: Path) -> None:
    """Run one notebook, print its text, and write it as a notebook and as a page."""
    notebook = notebooks.execute(FOLDER / f"{name}.py", parameters)
    notebooks.write(notebook, page.with_suffix(".ipynb"))
    pages.write_page(page, pages.notebook_html(notebook), BUILD)
    for output in notebooks.outputs(notebook):
        data = output.get("data", {})
        if "image/png" not in data and MIME not in data:
            print((output.get("text") or data.get("text/markdown") or data["text/plain"]).rstrip())
    if records := scorecard.records_in(notebook):
        print(scorecard.as_text(records))
    print(f"The page is {page.relative_to(ROOT)}")
    if any(record["verdict"] in ("failed", "unchecked") for record in records):
        raise Refusal("A published number is failed or unchecked.")


def run() -> None:
    """Run one notebook with other parameters."""
    name = notebooks.full_name(option("NB"))
    notebook = notebooks.source(FOLDER / f"{name}.py")
    parameters = notebooks.parse_parameters(notebook, shlex.split(option("PARAMS")))
    run_once(name, parameters, BUILD / "runs" / f"{name}.html")


def analyze() -> None:
    """Run the notebook for the user's own system on a file."""
    if not option("FILE"):
        raise Refusal("Name the data: make analyze FILE=data.mat [S=2] [VAR=name]")
    file = Path(option("FILE")).expanduser().resolve()
    notebook = notebooks.source(FOLDER / f"{YOUR_SYSTEM}.py")
    given = [f"file={file}", f"variable={option('VAR')}", f"s={option('S') or 1}"]
    parameters = notebooks.parse_parameters(notebook, given)
    try:  # refuse a bad file now, before a kernel starts
        angcore.load(file, option("VAR") or None)
    except (OSError, ValueError) as error:
        raise Refusal(
            str(error).replace("Choose one with name=", "Choose one with VAR=name")
        ) from None
    label = re.sub(r"\W+", "_", f"{file.name} {option('VAR')} s{parameters['s']}")
    run_once(YOUR_SYSTEM, parameters, BUILD / "analysis" / f"{label}.html")


if __name__ == "__main__":
    try:
        {"reproduce": reproduce, "refresh": refresh, "run": run, "analyze": analyze}[sys.argv[1]]()
    except Refusal as refusal:
        sys.exit(str(refusal))
