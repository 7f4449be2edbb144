"""Tests that the interfaces of earlier releases still work and that their pickles still load.

The files in data/format1 to data/format6 were written by the versions 0.1 to 0.6, which are the
commits 94f70f1, 0e783d7, 58cda84, 6d8408c, 2166f94 and ad7b362. They never change.
"""

import dataclasses
import inspect
import json
import pickle
import pkgutil
import re
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from scipy.linalg import block_diag

import angcore
from angcore import (
    angular_speed,
    angular_value,
    dichotomy_spectrum,
    models,
    plots,
    spectral_bundles,
)
from tools import notebooks, scorecard, studies

DATA = Path(__file__).parents[1] / "data"
RELEASES = [json.loads((DATA / f"format{n}" / "interface.json").read_text()) for n in range(1, 7)]


@pytest.fixture(scope="module")
def format1():
    return pickle.loads((DATA / "format1" / "results.pickle").read_bytes())


@pytest.fixture(scope="module")
def format2():
    return pickle.loads((DATA / "format2" / "results.pickle").read_bytes())


@pytest.fixture(scope="module")
def format3():
    return pickle.loads((DATA / "format3" / "results.pickle").read_bytes())


CALLS = {(name, tuple(texts)) for release in RELEASES for name, texts in release["calls"].items()}


@pytest.mark.parametrize(("name", "parameters"), sorted(CALLS))
def test_released_functions_accept_the_same_arguments(name, parameters):
    thing = pkgutil.resolve_name(name)
    if parameters:
        now = inspect.signature(getattr(thing, "py_func", thing)).parameters.values()
        texts = [
            str(p.replace(annotation=p.empty)) + " keyword" * (p.kind == p.KEYWORD_ONLY)
            for p in now
        ]
        positional = [text for text in parameters if not re.search(r"keyword$|^\*\*", text)]
        assert texts[: len(positional)] == positional
        assert set(parameters) <= set(texts)
        assert all("=" in text for text in set(texts) - set(parameters))


@pytest.mark.parametrize("release", RELEASES)
def test_released_targets_parameters_and_scorecard_fields_still_exist(release):
    targets = re.findall(r"^([a-z]+):", (notebooks.ROOT / "Makefile").read_text(), re.M)
    assert set(release["targets"]) <= set(targets)
    books = {
        name: nbformat.read(notebooks.FOLDER / f"{name}.ipynb", 4) for name in release["parameters"]
    }
    for name, parameters in release["parameters"].items():
        assert set(parameters) <= set(notebooks.defaults(books[name]))
    records = scorecard.collect(books.values())
    assert set(release["scorecard ids"]) <= {record["id"] for record in records}
    assert all(set(release["scorecard fields"]) <= set(record) for record in records)


def test_format_1_value_matches_a_new_one_and_can_be_plotted(format1):
    old, new = format1["value"], angular_value(format1["map"])
    assert old.candidates == pytest.approx(new.candidates, abs=1e-12)
    assert old.weights @ old.angles == pytest.approx(old.value)
    assert repr(old) == repr(new) == repr(pickle.loads(pickle.dumps(old)))
    for plot in (plots.plot_spectrum, plots.plot_candidates, plots.plot_running_average):
        plot(old)


def test_format_1_spectrum_prints_without_error_bars(format1):
    old, new = format1["spectrum"], dichotomy_spectrum(format1["map"])
    assert old.intervals == pytest.approx(new.intervals)
    assert old.exponent_errors is old.local_exponents is old.leading is None
    assert f"{old.lyapunov_exponents[0]:.4f}" in repr(old)
    assert "+-" not in repr(old)


def test_format_1_flow_has_an_angular_value_but_angular_speed_rejects_it(format1):
    flow = format1["flow"]
    assert flow.orbit[-1] == pytest.approx([np.cos(2), -np.sin(2)])
    assert "dt = 0.1" in repr(flow)
    assert angular_value(flow).value == pytest.approx(0.1)
    with pytest.raises(ValueError, match="run linearize_flow again"):
        angular_speed(flow)


def test_format_2_fixture_contains_every_class_of_its_release(format2):
    names = [name.removeprefix("angcore.") for name in RELEASES[1]["calls"]]
    classes = {name for name in names if inspect.isclass(getattr(angcore, name, None))}
    assert {type(result).__name__ for result in format2.values()} == classes - {
        "ConvergenceWarning"
    }


def spiral(phi, growth):
    return models.repeated(growth * models.rotation(phi), 100)


def stored_fields(result):
    """Return the attributes of an object, without the values that a property has cached."""
    cached = [name for name, x in vars(type(result)).items() if isinstance(x, cached_property)]
    return {name: value for name, value in vars(result).items() if name not in cached}


def assert_same(old, new, tolerance=1e-9):
    if dataclasses.is_dataclass(old):
        assert type(old) is type(new)
        assert set(stored_fields(old)) <= {field.name for field in dataclasses.fields(new)}
        for name, value in vars(old).items():
            assert_same(value, getattr(new, name), tolerance)
    elif isinstance(old, list | tuple):
        for old_item, new_item in zip(old, new, strict=True):
            assert_same(old_item, new_item, tolerance)
    elif isinstance(old, dict):
        assert list(old) == list(new)
        assert_same(np.array(list(old.values())), np.array(list(new.values())), tolerance)
    else:
        assert old == pytest.approx(new, abs=tolerance)


@pytest.mark.parametrize(
    ("name", "compute"),
    [
        ("map", lambda run: angcore.models.henon(120)),
        ("spectrum", dichotomy_spectrum),
        ("bundles", angcore.spectral_bundles),
        ("value", angular_value),
        ("variants", angcore.angular_variants),
        ("ranges", angcore.angular_spectrum),
    ],
)
def test_format_2_results_match_new_ones(format2, name, compute):
    assert_same(format2[name], compute(format2["map"]))
    assert repr(format2[name]) == repr(pickle.loads(pickle.dumps(format2[name])))


@pytest.mark.parametrize("name", ["bundles", "lstsq"])
def test_format_2_bundles_give_the_stored_angular_value(format2, name):
    assert angular_value(format2[name]).value == pytest.approx(format2["value"].value, abs=1e-6)


def test_format_2_results_can_be_printed_and_plotted(format2):
    assert repr(format2["speed"]) == repr(angular_speed(format2["flow"]))
    assert repr(format2["finite"]) == repr(angular_value(format2["map"], finite_time=True))
    assert format2["error"].results == [0.5, None]
    assert "1 of 2 parameters failed" in str(format2["error"])
    assert "2 x 1 cells, 0 with warnings, 1 failed" in repr(format2["grid"])
    assert np.isnan(format2["ranges"].error)
    assert "+-" not in repr(format2["ranges"])
    figure = plots.plot_map(format2["grid"], quantity="exponents").figure
    assert "finite-time" not in figure.axes[1].get_ylabel()  # they came from the QR iteration
    plots.plot_angular_spectrum(format2["ranges"])


def test_format_3_angular_spectrum_keeps_its_error_bar(format3):
    assert "error" in vars(format3["ranges"])
    assert_same(format3["ranges"], angcore.angular_spectrum(format3["map"]))
    assert "+- 0.0750" in repr(format3["ranges"])


@pytest.mark.parametrize(("name", "finite_time"), [("grid", False), ("finite grid", True)])
def test_format_3_angular_map_matches_a_new_one(format3, name, finite_time):
    old = format3[name]
    assert old.finite_time is finite_time
    new = angcore.angular_map(spiral, old.x, old.y, finite_time=finite_time)
    assert np.isnan(old.exponent_errors).all()
    assert_same(dataclasses.replace(old, exponent_errors=new.exponent_errors), new)
    figure = plots.plot_map(old, quantity="exponents").figure
    assert ("finite-time" in figure.axes[1].get_ylabel()) == finite_time


def test_format_2_angular_map_has_nan_for_its_exponent_errors(format2):
    result = format2["grid"]
    assert result.exponent_errors.shape == result.exponents.shape
    assert np.isnan(result.exponent_errors).all()


@pytest.fixture(scope="module", params=[3, 4, 5, 6])
def version(request):
    return request.param


@pytest.fixture(scope="module")
def classes(version):
    return pickle.loads((DATA / f"format{version}" / "classes.pickle").read_bytes())


def mathieu_field(t, x):
    return x[1], (0.4 * np.cos(2 * t) - 1) * x[0]


@pytest.fixture(scope="module")
def fresh():
    """Compute each object in the files classes.pickle by the call that produced it."""
    run = models.henon(120)
    flow = angcore.linearize_flow(lambda t, x: (x[1], -4 * x[0]), [1, 0], 60, 0.1)
    mixed = models.repeated(block_diag(3, models.normal_form(0.5, 1.0)), 120)
    cycle = angcore.periodic([mixed[0], block_diag(1, models.rotation(0.4))])
    mathieu = angcore.periodic(angcore.linearize_flow(mathieu_field, [0, 0], 40, np.pi / 40))
    with pytest.raises(angcore.SweepError) as caught:
        angcore.sweep(lambda p: 1 / p, [2, 0])
    return {
        "map": run,
        "flow": flow,
        "spectrum": dichotomy_spectrum(run),
        "bundles": spectral_bundles(run),
        "lstsq": spectral_bundles(run, method="lstsq"),
        "value": angular_value(run),
        "finite": angular_value(run, finite_time=True),
        "variants": angcore.angular_variants(run),
        "ranges": angcore.angular_spectrum(run),
        "speed": angular_speed(flow),
        "grid": angcore.angular_map(spiral, [0.2, 0.4], [1.0]),
        "error": caught.value,
        "line and plane": mixed,
        "bundles of a line and a plane": spectral_bundles(mixed),
        "value of a line and a plane": angular_value(spectral_bundles(mixed), 2),
        "leading": spectral_bundles(run, leading=1),
        "periodic": cycle,
        "periodic flow": mathieu,
        "periodic bundles": spectral_bundles(cycle),
        "periodic flow bundles": spectral_bundles(mathieu),
        "periodic spectrum": dichotomy_spectrum(cycle),
        "periodic value": angular_value(mathieu),
    }


def test_stored_classes_include_every_result_class_of_their_release(classes, version):
    names = [name.removeprefix("angcore.") for name in RELEASES[version - 1]["calls"]]
    public = [getattr(angcore, name, None) for name in names]
    expected = set(filter(inspect.isclass, public)) - {angcore.ConvergenceWarning}
    assert {type(result) for result in classes.values()} == expected | {np.ndarray}


def assert_complete(result):
    """Check that an unpickled object, and each object in it, has exactly its class's fields."""
    if dataclasses.is_dataclass(result):
        assert set(stored_fields(result)) == {field.name for field in dataclasses.fields(result)}
        for value in vars(result).values():
            assert_complete(value)


def test_stored_classes_have_all_their_fields_and_print_like_new_ones(classes, fresh):
    assert list(classes) == list(fresh)[: len(classes)]
    for name, old in classes.items():
        assert_complete(old)
        assert repr(old) == repr(pickle.loads(pickle.dumps(old)))
        if name == "periodic value":  # its bar counts the integrator's tolerance only once
            assert repr(dataclasses.replace(old, error=fresh[name].error)) == repr(fresh[name])
        elif name != "error":  # an exception keeps the wording of the release that raised it
            assert repr(old) == repr(fresh[name]), name


def test_stored_classes_hold_the_same_values_as_new_ones(classes, fresh, version):
    for name, old in classes.items():
        new = fresh[name]
        if name == "error":
            assert old.results == new.results == [0.5, None]
            assert "1 of 2 parameters failed" in str(old)
        elif name in ("finite", "speed", "value of a line and a plane", "periodic value"):
            # A search locates a maximiser only to about the square root of its value's accuracy.
            assert old.value == pytest.approx(new.value, abs=1e-8)
            assert_same(old, new, tolerance=1e-4)
        elif name == "periodic flow bundles":
            # The uncertainties of format 6 count the integrator's tolerance once, not in each step.
            assert_same(list(old), list(new))
            assert_same(old, new, tolerance=1e-6)
        elif name == "grid" and version == 3:
            assert np.isnan(old.exponent_errors).all()
            assert_same(dataclasses.replace(old, exponent_errors=new.exponent_errors), new)
        else:
            assert_same(old, new)


@pytest.mark.parametrize(
    ("name", "compute"),
    [
        ("map", angular_value),
        ("flow", angular_speed),
        ("bundles", angular_value),
        ("bundles", angcore.angular_variants),
        ("bundles", angcore.angular_spectrum),
        ("lstsq", angular_value),
        ("leading", angular_value),
        ("bundles of a line and a plane", lambda bundles: angular_value(bundles, 2)),
        ("bundles of a line and a plane", lambda bundles: bundles.projectors(7)),
    ],
)
def test_stored_classes_give_the_same_results_as_new_ones(classes, fresh, name, compute):
    assert_same(compute(classes[name]), compute(fresh[name]))


@pytest.mark.parametrize(
    ("name", "compute"),
    [
        ("periodic", angular_value),
        ("periodic flow", angular_speed),
        ("periodic bundles", angular_value),
        ("periodic bundles", lambda bundles: angular_value(bundles, 2)),
        ("periodic flow bundles", angular_value),
    ],
)
def test_format_6_periodic_systems_give_the_same_values_as_new_ones(fresh, name, compute):
    stored = pickle.loads((DATA / "format6" / "classes.pickle").read_bytes())
    old, new = compute(stored[name]), compute(fresh[name])
    assert old.value == pytest.approx(new.value, abs=1e-8)
    assert old.warnings == new.warnings


def test_format_6_file_of_a_run_has_the_fields_of_a_new_one(tmp_path):
    old = json.loads((DATA / "format6" / "run.json").read_text())
    notebook = notebooks.source(notebooks.FOLDER / f"{old['notebook']}.py")
    studies.write_numbers(old["notebook"], notebook, {"steps": 2000}, tmp_path / "run.json")
    new = json.loads((tmp_path / "run.json").read_text())
    assert old.keys() <= new.keys()
    assert old["parameters"].items() <= new["parameters"].items()
    assert old["versions"].keys() <= new["versions"].keys()


def test_convergence_warning_loads_from_its_released_module():
    stored = b"cangcore._base.doubts\nConvergenceWarning\n(Vtoo short\ntR."
    warning = pickle.loads(stored)
    assert type(warning) is angcore.ConvergenceWarning
    assert str(warning) == "too short"


@pytest.mark.slow
@pytest.mark.parametrize("release", range(1, len(RELEASES) + 1))
def test_copy_of_a_released_notebook_08_still_runs(release, capsys):
    code = (DATA / f"format{release}" / "notebook08.txt").read_text(encoding="utf-8")
    variables = {"__name__": "__main__"}
    with plt.rc_context():
        exec(code, variables)
    assert variables["result"].value == pytest.approx(0.42, abs=0.02)
    printed = capsys.readouterr().out
    assert "✓" in printed
    assert "✗" not in printed


@pytest.mark.slow
def test_released_module_paths_import_the_modules_of_today():
    code = """if True:
        import importlib, pkgutil, sys
        for name in reversed(sys.argv[1:]):
            module = importlib.import_module(name)
            assert module is sys.modules[module.__name__] is pkgutil.resolve_name(name + ":")
            assert module is eval(name, {"angcore": sys.modules["angcore"]})
        files = [m.__file__ for n, m in sys.modules.items() if n.startswith("angcore")]
        modules = {id(m) for n, m in sys.modules.items() if n.startswith("angcore")}
        assert len(set(files)) == len(modules), "a file was imported twice"
        assert "h5py" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code, *RELEASES[-1]["modules"]], check=True)
