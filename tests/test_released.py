"""What version 0.1 promised: its interface keeps working, and what it stored still opens.

The files in data/format1 were written by that version (commit 94f70f1), and never change.
"""

import inspect
import json
import pickle
import pkgutil
import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

from angcore import angular_speed, angular_value, dichotomy_spectrum, plots
from tools import notebooks, scorecard

DATA = Path(__file__).parent / "data" / "format1"
RELEASED = json.loads((DATA / "interface.json").read_text())


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((DATA / "results.pickle").read_bytes())


@pytest.mark.parametrize(("name", "parameters"), RELEASED["calls"].items())
def test_each_name_takes_the_same_arguments(name, parameters):
    thing = pkgutil.resolve_name(name)
    if parameters:
        now = inspect.signature(getattr(thing, "py_func", thing)).parameters.values()
        texts = [
            str(p.replace(annotation=p.empty)) + " keyword" * (p.kind == p.KEYWORD_ONLY)
            for p in now
        ]
        positional = [text for text in parameters if not text.endswith("keyword")]
        assert texts[: len(positional)] == positional
        assert set(parameters) <= set(texts)
        assert all("=" in text for text in set(texts) - set(parameters))


def test_the_targets_parameters_and_scorecard_stay():
    targets = re.findall(r"^([a-z]+):", (notebooks.ROOT / "Makefile").read_text(), re.M)
    assert set(RELEASED["targets"]) <= set(targets)
    books = {
        name: nbformat.read(notebooks.FOLDER / f"{name}.ipynb", 4)
        for name in RELEASED["parameters"]
    }
    for name, parameters in RELEASED["parameters"].items():
        assert set(parameters) <= set(notebooks.defaults(books[name]))
    records = scorecard.collect(books.values())
    assert set(RELEASED["scorecard ids"]) <= {record["id"] for record in records}
    assert all(set(RELEASED["scorecard fields"]) <= set(record) for record in records)


def test_a_stored_value_is_whole(stored):
    old, new = stored["value"], angular_value(stored["map"])
    assert old.candidates == pytest.approx(new.candidates, abs=1e-12)
    assert old.weights @ old.angles == pytest.approx(old.value)
    assert repr(old) == repr(new) == repr(pickle.loads(pickle.dumps(old)))
    plt.switch_backend("agg")
    for plot in (plots.plot_spectrum, plots.plot_candidates, plots.plot_running_average):
        plt.close(plot(old).figure)


def test_a_stored_spectrum_prints_without_the_error_bars_that_it_never_had(stored):
    old, new = stored["spectrum"], dichotomy_spectrum(stored["map"])
    assert old.intervals == pytest.approx(new.intervals)
    assert old.exponent_errors is old.local_exponents is old.leading is None
    assert f"{old.lyapunov_exponents[0]:.4f}" in repr(old)
    assert "+-" not in repr(old)


def test_a_stored_flow_gives_its_value_and_is_told_why_it_has_no_speed(stored):
    flow = stored["flow"]
    assert flow.orbit[-1] == pytest.approx([np.cos(2), -np.sin(2)])
    assert "dt = 0.1" in repr(flow)
    assert angular_value(flow).value == pytest.approx(0.1)
    with pytest.raises(ValueError, match="run linearize_flow again"):
        angular_speed(flow)
