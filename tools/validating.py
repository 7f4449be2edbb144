"""Validate the stored notebooks. This module is also the pytest plugin that accompanies nbval."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import pytest
from nbformat import NotebookNode

from . import notebooks, scorecard

MOVED = "moved"  # the name under which a worker of pytest reports a record


def failures(name: str, notebook: NotebookNode) -> list[str]:
    """List the false statements and the failed numbers of a run with the paper's parameters."""
    records = [record for record in scorecard.collect([notebook]) if record["notebook"] == name]
    numbers = [f"{record['id']}: {record['verdict']}" for record in scorecard.failures(records)]
    return notebooks.false_statements(notebook) + numbers


def faults(source: Path) -> list[str]:
    """List the defects of the stored notebook of a ``.py`` file that nbval would not detect."""
    if not source.with_suffix(".ipynb").exists():
        return ["has no stored notebook"]
    stored = nbformat.read(source.with_suffix(".ipynb"), as_version=4)
    found = []
    if jupytext.writes(stored, "py:percent") != source.read_text(encoding="utf-8"):
        found.append("is out of step with its source")
    counts = [cell.execution_count for cell in stored.cells if cell.cell_type == "code"]
    if counts != list(range(1, len(counts) + 1)):
        found.append("was not executed from top to bottom")
    outputs = notebooks.outputs(stored)
    if any(out.output_type == "error" or out.get("name") == "stderr" for out in outputs):
        found.append("holds an error or a warning")
    return found + failures(source.stem, stored)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: Any) -> Generator[None, None, None]:
    """After nbval has run a cell, report each of its records that differs from the stored one."""
    try:
        yield
    finally:
        stored = scorecard.records_in(nbformat.from_dict({"cells": [item.cell]}))
        rerun = nbformat.from_dict({"cells": [{"outputs": item.test_outputs or []}]})
        for record in scorecard.records_in(rerun):
            if record not in stored:
                item.user_properties.append((MOVED, record))


def pytest_terminal_summary(terminalreporter: Any) -> None:
    """Print the rows of the scorecard that have moved."""
    reports = sorted(terminalreporter.getreports("failed"), key=lambda report: report.nodeid)
    moved = [record for report in reports for key, record in report.user_properties if key == MOVED]
    if moved:
        terminalreporter.section("These published numbers have moved")
        terminalreporter.line(scorecard.as_text(moved))
