import io
import sys

import pytest
from jupyter_client.manager import run_kernel

from angcore import linearize, linearize_flow, sweep
from angcore._base import progress


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize(
    "job",
    [
        lambda: linearize(lambda n, x: x / 2, 1.0, 5),
        lambda: linearize_flow(lambda t, x: -x, 1.0, 5, 0.1),
        lambda: sweep(abs, range(5)),
    ],
)
def test_a_bar_shows_in_a_terminal_and_not_in_a_log(monkeypatch, job, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "DELAY", 0)
    job()
    assert "%|" in stream.getvalue() if terminal else stream.getvalue() == ""


def test_a_bar_shows_in_a_live_notebook_and_not_in_a_batch_run():
    code = "import angcore; angcore._base.progress.DELAY = 0; angcore.sweep(abs, range(5))"
    with run_kernel(kernel_name="python3") as client:
        for live in (True, False):
            messages = []
            client.execute_interactive(
                code, allow_stdin=live, output_hook=messages.append, timeout=120
            )
            assert any("%|" in m["content"].get("text", "") for m in messages) == live
