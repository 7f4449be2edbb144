"""Execute notebooks through papermill, each in a fresh kernel."""

import logging
import os
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any

import papermill
from nbformat import NotebookNode

from . import notebooks
from .notebooks import FOLDER, Refusal

KERNEL_OPTIONS = ["--log-level=CRITICAL", "--HistoryManager.enabled=False"]
KERNELS = min(os.cpu_count() or 1, 4)  # with more, the slowest notebook determines the total time


def execute(name: str, parameters: dict[str, Any] | None = None, **options: Any) -> NotebookNode:
    """Run a notebook from its source. The `options` are papermill's."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        notebook = papermill.execute_notebook(
            notebooks.source(FOLDER / f"{name}.py"),
            output_path=None,
            parameters=parameters,
            kernel_name="python3",
            cwd=FOLDER,
            progress_bar=False,
            extra_arguments=KERNEL_OPTIONS,
            **options,
        )
    except papermill.PapermillExecutionError as error:
        if error.ename == "ParameterError":
            raise Refusal(f"{name} cannot run with these parameters. {error.evalue}") from None
        raise Refusal(
            f"{name} stopped in code cell {error.exec_count}. {error.ename}: {error.evalue}"
        ) from None
    return notebooks.normalised(notebook)


def timed(name: str) -> tuple[NotebookNode, float]:
    """Run a notebook, and also return the seconds that it took."""
    start = time.monotonic()
    # Only the outputs are needed, and an orderly shutdown of the kernel takes about a second.
    notebook = execute(name, shutdown_kernel="immediate")
    return notebooks.without_kept_numbers(notebook), time.monotonic() - start


def execute_all(names: list[str]) -> tuple[dict[str, NotebookNode], list[str]]:
    """Run notebooks in parallel. Return those that finished, and the errors of the others."""
    executed = {}
    errors = []
    print(f"Running {len(names)} notebook(s). The first run also compiles the library.", flush=True)
    with ProcessPoolExecutor(KERNELS) as pool:
        # The last notebooks are the slowest, and would leave cores idle if they started last.
        futures = {pool.submit(timed, name): name for name in reversed(names)}
        for count, future in enumerate(as_completed(futures), 1):
            name = futures[future]
            outcome = "FAILED"
            try:
                executed[name], seconds = future.result()
                outcome = f"took {seconds:.0f} s"
            except Refusal as refusal:
                errors.append(str(refusal))
            except Exception as error:  # such as a kernel that died
                errors.append(f"{name}: {error!r}")
            print(f"[{count}/{len(names)}] {name} {outcome}", flush=True)
    return dict(sorted(executed.items())), errors
