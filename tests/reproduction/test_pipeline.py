"""Tests of the make targets and their errors, on a copy of the project with one tiny notebook.

test_book.py tests a `make reproduce` that succeeds.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from scipy.io import savemat

from angcore import models
from angcore.paper.ledger import FALSE
from tools import __main__ as commands
from tools import notebooks, studies, validating
from tools.notebooks import FOLDER, ROOT

from .test_notebooks import assert_follows_the_rules

HEAD = """\
# %% [markdown]
# # A square

# %% tags=["parameters"]
x = 1.5

# %%
"""
LEDGER = """\
from angcore.paper.ledger import Ledger

ledger = Ledger("00_tiny", globals())
ledger.check("square", x * x)
print("the square is", x * x)
ledger.verdicts()
"""
FIGURE = """
# %%
import matplotlib.pyplot as plt

from angcore.paper import show

show.require(x > 0, "x must be positive.")
show.use_style()
figure, ax = plt.subplots()
ax.set_title("$x^2$ & more")
show.figure(figure, "parabola", 'The "square" of x.')
ledger.keep(third=x / 3)
"""
NUMBERS = """\
[settings]
00_tiny = { x = 1.5 }
[numbers.00_tiny."Section 1"]
square = { printed = "2.25" }
"""
MORE_NUMBERS = """\
square = { printed = "2.25" }
wrong = { printed = "2.27" }
forgotten = { printed = "1" }
[numbers.01_broken."Section 2"]
lost = { printed = "1" }
"""


def run(project, *command, **variables):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(project), "MAKEFLAGS": ""}
    for name in ("ENV", "PYTHON", "MAKELEVEL"):  # the make that runs the tests passes its own on
        environment.pop(name, None)
    done = subprocess.run(
        command, cwd=project, env=environment | variables, capture_output=True, encoding="utf-8"
    )
    return done.returncode, done.stdout + done.stderr


def make(project, *arguments, **variables):
    return run(project, "make", "ENV=active", *arguments, **variables)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture
def copy(tmp_path):
    for folder in ("angcore", "tools"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for file in ("Makefile", "conftest.py"):
        shutil.copy(ROOT / file, tmp_path)
    for folder in ("docs", "notebooks"):
        (tmp_path / folder).mkdir()
    for doc in ("verdicts", "errata", "contributing"):
        (tmp_path / f"docs/{doc}.md").write_text(f"# {doc}\n")
    return tmp_path


@pytest.fixture
def project(copy):
    (copy / "notebooks/00_tiny.py").write_text(HEAD + LEDGER)
    (copy / "angcore/paper/published.toml").write_text(NUMBERS)
    return copy


def text_of(page):
    return BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser").article.text


@pytest.mark.slow
def test_make_reproduce_reports_every_failure_and_still_writes_the_book(project):
    (project / "notebooks/01_broken.py").write_text(HEAD + "x / 0\n")
    edit(project / "angcore/paper/published.toml", 'square = { printed = "2.25" }', MORE_NUMBERS)
    edit(project / "notebooks/00_tiny.py", "print(", 'ledger.check("wrong", x * x)\nprint(')
    edit(project / "notebooks/00_tiny.py", "print(", 'ledger.claim("It is 2.", x == 2)\nprint(')
    (project / "docs/errata.md").write_text(
        "# errata\n\n[dead](nowhere.md), [alive](../notebooks/01_broken.ipynb#A-square)\n"
    )

    code, output = make(project, "reproduce")
    assert code != 0
    records = json.loads((project / "build/scorecard.json").read_text())
    assert [row["verdict"] for row in records] == ["digits", "failed", "unchecked", "unchecked"]
    problems = re.findall(r"^  (.*)", output.split("not complete:")[1], re.M)
    problems.remove("00_tiny: ✗ This does not hold: It is 2.")
    stop, *rows, warning = problems
    assert stop.startswith("01_broken stopped in code cell 2. ZeroDivisionError")
    assert rows == ["wrong: failed", "forgotten: unchecked", "lost: unchecked"]
    assert re.match(r"docs/errata.md:3: WARNING.*nowhere", warning)
    front = text_of(project / "build/index.html")
    for fact in (
        "does not reproduce",
        "A square stopped",
        "failed: 1",
        "unchecked: 2",
        "1 computed",
    ):
        assert fact in front
    assert "are reproduced" not in front
    assert "This notebook stopped" in text_of(project / "build/notebooks/01_broken.html")


def test_faults_of_a_stored_notebook_are_detected(tmp_path):
    source = Path(shutil.copy(FOLDER / "05_toy_model.py", tmp_path))
    stored = source.with_suffix(".ipynb")
    assert validating.faults(source) == ["has no stored notebook"]

    nbformat.write(notebooks.source(source), stored)
    assert validating.faults(source)[0] == "was not executed from top to bottom"
    assert "toy_two.s1.max: unchecked" in validating.faults(source)

    shutil.copy(FOLDER / stored.name, stored)
    assert validating.faults(source) == []
    edit(stored, '"verdict": "inferred"', '"verdict": "failed"')
    assert "toy_two.I2.low: failed" in validating.faults(source)

    shutil.copy(FOLDER / stored.name, stored)
    edit(stored, "✓ ", FALSE)
    assert validating.faults(source)[0].startswith(FALSE)

    shutil.copy(FOLDER / stored.name, stored)
    edit(source, "# # ", "# # New: ")
    assert validating.faults(source) == ["is out of step with its source"]


@pytest.mark.slow
def test_changed_result_stops_no_reader_but_fails_validate_and_refresh(project):
    source = project / "notebooks/00_tiny.py"
    stored = source.with_suffix(".ipynb")
    model = project / "notebooks/model.py"
    model.write_text("def square(x): return x * x\n")
    claim = 'ledger.claim("It is small.", square(x) < 3)\n'
    cell = LEDGER.replace("x * x", "square(x)")
    source.write_text(f"{HEAD}from model import square\n{cell}{claim}")
    assert make(project, "refresh", "NB=00")[0] == 0
    content = stored.read_bytes()

    model.write_text("def square(x): return x * x * x\n")
    code, output = make(project, "validate")
    assert code != 0
    assert "FAILED notebooks/00_tiny.ipynb" in output
    assert re.search(r"have moved.*^square +2.25 +3.375 +failed$", output, re.S | re.M)

    code, output = make(project, "refresh")
    assert code != 0
    assert f"00_tiny: {FALSE}It is small.\n  00_tiny: square: failed" in output
    assert stored.read_bytes() == content


def test_make_test_includes_validate(copy):
    assert "-m tools validate" in make(copy, "--dry-run", "test")[1]


def users_settings(home):
    """Fill a home folder with settings that each break a run. Return the variables to match."""
    ipython = "c.InteractiveShell.ast_node_interactivity = 'all'"
    kernel = json.dumps({"argv": ["false"], "display_name": "Other", "language": "python"})
    files = {
        ".ipython/profile_default/startup/numpy.py": "from numpy import *; print('hello')",
        ".ipython/profile_default/ipython_config.py": ipython,
        ".config/matplotlib/matplotlibrc": "text.usetex: True\ntext.color: white\nno_such_key: 1",
        ".config/dask/dask.yaml": "mine: 1",
        ".local/share/jupyter/kernels/python3/kernel.json": kernel,
        "startup.py": "print('hello')",
    }
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    return {
        "HOME": str(home),
        "IPYTHONDIR": str(home / ".ipython"),
        "JUPYTER_PATH": str(home / ".local/share/jupyter"),
        "MATPLOTLIBRC": str(home / ".config/matplotlib"),
        "MPLCONFIGDIR": str(home / ".config/matplotlib"),
        "XDG_CONFIG_HOME": str(home / ".config"),
        "PYTHONSTARTUP": str(home / "startup.py"),
        "PYTHONIOENCODING": "latin-1",  # as a Latin-1 locale does, where one is installed
        "LC_ALL": "de_DE.ISO-8859-1",
        "MPLBACKEND": "no_such_backend",
        "DASK_MINE": "1",
    }


@pytest.mark.slow
def test_skeleton_of_the_manual_is_stored_alike_whatever_the_users_settings(copy):
    manual = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")
    (skeleton,) = re.findall(r"```python\n(.*?)```", manual, re.S)
    (line,) = re.findall(r"```toml\n(.*?)```", manual, re.S)
    edit(copy / "angcore/paper/published.toml", "[settings]\n", f"[settings]\n{line}")
    source = copy / "notebooks" / f"{line.split()[0]}.py"
    stored = source.with_suffix(".ipynb")
    dask = "\n# %%\nimport dask.config\n\nprint(dask.config.get('mine', None), max(-1, 0))\n"
    source.write_text(skeleton + dask, encoding="utf-8")
    code, output = make(copy, "refresh")
    assert code == 0, output
    content = stored.read_bytes()
    assert "✓" in content.decode()
    assert b"angcore_numbers" not in content
    assert_follows_the_rules(nbformat.read(stored, 4))

    settings = users_settings(copy / "home")
    for target in ("validate", "refresh"):
        code, output = make(copy, target, **settings)
        assert code == 0, output
    assert stored.read_bytes() == content


@pytest.mark.slow
def test_make_run_keeps_each_run_with_its_numbers_and_figures(project):
    claim = 'ledger.claim("The square is small.", x * x < 2)\n'
    (project / "notebooks/00_tiny.py").write_text(HEAD + LEDGER + claim + FIGURE)
    runs = project / "build/runs"
    settings = users_settings(project / "home")
    code, output = make(project, "run", "NB=00", **settings)
    assert code != 0
    assert "not complete:\n  ✗ This does not hold: The square is small." in output

    code, output = make(project, "run", "NB=00", "PARAMS=x=3.1", **settings)
    assert code == 0, output
    assert output.startswith("**The text describes the default parameters,** with `x = 1.5`.")
    assert "✗ Not with these parameters: The square is small." in output
    assert "1 not compared" in output

    for name, x in [("00_tiny-default", 1.5), ("00_tiny-x=3.1", 3.1), ("00_tiny", 3.1)]:
        results = json.loads((runs / f"{name}.json").read_text())
        assert results["parameters"] == {"x": x}
        assert results["numbers"] == {"square": x * x, "third": x / 3}
        assert results["versions"]["NumPy"] == np.__version__
        assert f"the square is {x * x}" in text_of(runs / f"{name}.html")
        assert (runs / name / "parabola.pdf").read_bytes().startswith(b"%PDF")
        figure = notebooks.figures(nbformat.read(runs / f"{name}.ipynb", 4))["parabola"]
        assert set(figure) == {"image/png", "text/plain"}
        page = BeautifulSoup((runs / f"{name}.html").read_text(encoding="utf-8"), "html.parser")
        assert page.select_one(".cell_output img")["alt"] == 'The "square" of x.'


def test_different_runs_have_different_names():
    notebook = notebooks.source(FOLDER / "08_your_system.py")
    assert studies.label(notebook, {"s": 1}) == "default"
    assert studies.label(notebook, {"dt": 1e-5, "s": 2}) == "s=2,dt=1e-05"
    files = ["a/J.mat", "b/J.mat", "j.mat", "J.mat", "J 1", "J_1", "é" * 300, "x" * 300, "x" * 301]
    labels = {studies.label(notebook, {"file": file}).lower() for file in files}
    assert len(labels) == len(files)
    assert all(re.fullmatch(r"[\w=.-]{1,150}", label, re.ASCII) for label in labels)


@pytest.mark.slow
@pytest.mark.parametrize("text", ["buffer=0", "M=1"])
def test_run_explains_a_parameter_that_is_too_small(monkeypatch, text):
    message = error_message(monkeypatch, commands.run, NB="05", PARAMS=text)
    name = text.partition("=")[0]
    assert re.match(rf"05_toy_model cannot run with these parameters\. .*\b{name}\b", message)


def error_message(monkeypatch, command, **options):
    for name, value in options.items():
        monkeypatch.setenv(f"ANGCORE_{name}", str(value))
    with pytest.raises(notebooks.Refusal) as caught:
        command()
    return str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y=3", "Cannot set 'y=3'"),
        ("M", "Cannot set 'M'"),
        ("M='5", "No closing quotation"),
        ("M=5\\", "No escaped character"),
        ("M=", "M takes an integer"),
        ("M=2.5", "M takes an integer"),
        ("M=True", "M takes an integer"),
        ("M={[]:1}", "M takes an integer"),
        pytest.param("M=" + "-" * 100_000 + "1", "M takes an integer", id="deep"),
        ("rho=three", "rho takes a float"),
        pytest.param("rho=" + "9" * 400, "rho takes a float", id="huge"),
    ],
)
def test_run_rejects_invalid_parameters(monkeypatch, text, message):
    assert message in error_message(monkeypatch, commands.run, NB="03", PARAMS=text)


def test_run_rejects_an_unknown_notebook(monkeypatch):
    assert "one of: 00_introduction" in error_message(monkeypatch, commands.run, NB="77")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"FILE": ""}, "Name the data"),
        ({"FILE": "missing.npy"}, "missing.npy"),
        ({"FILE": "~no_such_user/data.npy"}, "no_such_user"),
        ({"FILE": "circle.npy"}, "circle.npy"),
        ({"FILE": "two.npz"}, "Give VAR= one of: 'first', 'second'."),
        ({"FILE": "two.npz", "VAR": "third"}, "no variable 'third'. Give VAR= one of: 'first'"),
        ({"FILE": "none.npz", "VAR": "third"}, "None of its variables"),
        ({"FILE": "none.npz"}, "Cannot load"),
        ({"FILE": "two.npz", "VAR": "first", "S": "two"}, "s takes an integer"),
    ],
)
def test_analyze_rejects_invalid_input_before_starting_a_kernel(
    monkeypatch, tmp_path, options, message
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(commands, "run_once")
    np.savez("two.npz", first=np.ones((5, 2, 2)), second=np.ones((5, 2, 2)))
    np.savez("none.npz", x=np.ones(5))
    Path("circle.npy").symlink_to("circle.npy")
    assert message in error_message(monkeypatch, commands.analyze, **options)


@pytest.mark.slow
def test_make_analyze_prints_the_values_and_escapes_the_file_name(copy):
    shutil.copy(FOLDER / "08_your_system.py", copy / "notebooks")
    name = "Hé <b>'x' \"y\" $(HOME) $a$ {math}`z` [l](m.md) {{s}} #;*_.MAT"
    pages = models.toy_model(2).transpose(1, 2, 0)
    savemat(copy / name, {"first": pages, "second_J": pages}, appendmat=False)

    code, output = make(copy, "analyze", f"FILE={name}", "VAR=second_J", "S=2")
    assert code == 0, output
    assert f"file: {name}" in output
    assert "Angular value 0.33333333 +- 1e-08 (s = 2" in output
    (page,) = (copy / "build/analysis").glob("*.html")
    assert f"file: {name}" in text_of(page)
    assert "<b>" not in page.read_text(encoding="utf-8")
    numbers = json.loads(page.with_suffix(".json").read_text())["numbers"]
    assert numbers["value"] == pytest.approx(1 / 3, abs=1e-9)
    assert 0 <= numbers["error"] < 1e-3
    assert np.allclose(numbers["intervals"], [[3, 3], [2, 2], [0.5, 0.5]])
    (kept_page,) = (copy / "build/runs").glob("08_your_system-*.html")
    assert kept_page.read_bytes() == page.read_bytes()
