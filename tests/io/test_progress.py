"""Tests of the progress bars: when they appear, and what they show."""

import io
import sys

import pytest
from jupyter_client.manager import run_kernel
from tqdm import tqdm

from angcore import angular_map, linearize, linearize_flow, models, sweep
from angcore.library._base import progress

JOBS = [
    lambda: linearize(lambda n, x: x / 2, 1.0, 5, transient=3),
    lambda: linearize(lambda n, x: x / 2, 1.0, 5, jacobian=lambda n, x: 0.5),
    lambda: linearize_flow(lambda t, x: -x, 1.0, 5, 0.1, transient=3),
    lambda: sweep(abs, range(5)),
    lambda: angular_map(lambda a, b: models.repeated([[a * b]], 20), [1, 2], [1, 2, 3]),
]


@pytest.mark.parametrize("job", JOBS)
def test_progress_bar_ends_at_its_total(monkeypatch, job):
    steps = []
    monkeypatch.setattr(progress, "is_interactive", lambda: True)
    monkeypatch.setattr(tqdm, "update", lambda bar, count: steps.append(count / bar.total))
    job()
    assert sum(steps) == pytest.approx(1)


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize("job", JOBS)
def test_progress_bar_appears_in_a_terminal_and_not_in_a_log(monkeypatch, job, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "DELAY", 0)
    job()
    assert "%|" in stream.getvalue() if terminal else stream.getvalue() == ""


IN_A_NOTEBOOK = """
import angcore
from angcore.library._base import progress

progress.DELAY = 0
progress.announce_compiling.cache_clear()
progress.announce_compiling()
with progress.progress_bar(1, "run"):
    angcore.sweep(abs, range(5))
"""


@pytest.mark.slow
def test_live_notebook_shows_bars_and_the_notice_without_red_and_then_erases_them():
    with run_kernel(kernel_name="python3") as client:
        for live in (True, False):
            messages = []
            client.execute_interactive(
                IN_A_NOTEBOOK, allow_stdin=live, output_hook=messages.append, timeout=120
            )
            assert {"stream", "error"}.isdisjoint(message["msg_type"] for message in messages)
            shown = [m["content"] for m in messages if "display_data" in m["msg_type"]]
            for text in ("0/1", "0/5", "is compiling"):
                assert (text in str(shown)) == live
            last = {content["transient"]["display_id"]: content["data"] for content in shown}
            assert list(last.values()) == ([{}, {}, {}] if live else [])


@pytest.mark.slow
@pytest.mark.parametrize("compiled", [True, False])
def test_progress_bar_suggests_numba_only_for_plain_python(monkeypatch, capsys, compiled):
    monkeypatch.setattr(progress, "is_interactive", lambda: True)
    monkeypatch.setattr(progress, "DELAY", 0)
    g = models.lorenz_field if compiled else models.lorenz_field.py_func
    options = {"jacobian": models.lorenz_jacobian, "args": (10.0, 28.0, 8 / 3)}
    linearize_flow(g, [1, 1, 20], 2, 0.01, **options)
    assert ("numba.njit" in capsys.readouterr().err) != compiled
