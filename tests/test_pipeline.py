"""The make targets and their guards, on a copy of the project with one tiny notebook."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from scipy.io import savemat

from angcore import models
from tools import notebooks
from tools.notebooks import FOLDER, ROOT

TINY = """\
# %% [markdown]
# # A square

# %% tags=["parameters"]
x = 1.5

# %%
from angcore.paper.ledger import Ledger

ledger = Ledger("00_tiny", x=x)
ledger.check("square", x * x)
print("the square is", x * x)
ledger.verdicts()
"""
NUMBERS = """\
[settings]
00_tiny = { x = 1.5 }
[numbers.00_tiny."Section 1"]
square = { printed = "2.25" }
"""


def run(project, *command):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(project), "MAKEFLAGS": ""}
    done = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def make(project, *arguments):
    return run(project, "make", "ENV=active", *arguments)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture
def copy(tmp_path):
    for folder in ("angcore", "tools"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "Makefile", tmp_path)
    (tmp_path / "notebooks").mkdir()
    return tmp_path


@pytest.fixture
def project(copy):
    (copy / "notebooks/00_tiny.py").write_text(TINY)
    (copy / "angcore/paper/published.toml").write_text(NUMBERS)
    return copy


@pytest.mark.parametrize(
    ("file", "old", "new", "verdict"),
    [
        ("notebooks/00_tiny.py", "A square", "The square", "digits"),
        ("angcore/paper/published.toml", "2.25", "2.27", "failed"),
        ("notebooks/00_tiny.py", 'ledger.check("square", x * x)', "", "unchecked"),
        ("notebooks/00_tiny.py", "x * x)", "x / 0)", "unchecked"),
    ],
)
def test_reproduce_passes_only_if_every_number_does(project, file, old, new, verdict):
    edit(project / file, old, new)
    code, output = make(project, "reproduce")
    (record,) = json.loads((project / "build/scorecard.json").read_text())
    assert (record["verdict"], code == 0) == (verdict, verdict == "digits"), output
    assert verdict in (project / "build/index.html").read_text(encoding="utf-8")


def test_the_stored_notebook_is_stable_and_guarded(project):
    source, stored = project / "notebooks/00_tiny.py", project / "notebooks/00_tiny.ipynb"
    assert notebooks.faults(source) == ["has no stored notebook"]
    assert make(project, "refresh")[0] == 0
    content = stored.read_bytes()
    assert make(project, "refresh", "NB=00")[0] == 0
    assert stored.read_bytes() == content
    assert notebooks.faults(source) == []

    changed = Path(shutil.copy(stored, stored.with_name("changed.ipynb")))
    edit(changed, "the square is 2.25", "the square is 2.26")
    nbval = sys.executable, "-m", "pytest", "-p", "tools", "--nbval", "--nbval-current-env"
    code, output = run(project, *nbval, stored, changed)
    assert code == 1
    assert "FAILED notebooks/changed.ipynb" in output
    assert "1 failed, 3 passed" in output

    nbformat.write(notebooks.source(source), stored)
    assert notebooks.faults(source) == ["was not executed from top to bottom"]

    stored.write_bytes(content)
    edit(source, "A square", "A cube")
    assert notebooks.faults(source) == ["is out of step with its source"]


def test_other_parameters_are_not_compared_and_bad_ones_are_refused(project):
    code, output = make(project, "run", "NB=00", "PARAMS=x=3")
    assert code == 0
    assert "the square is 9.0" in output
    assert "1 not compared" in output
    book = notebooks.source(project / "notebooks/00_tiny.py")
    for assignment, message in [("y=3", "Cannot set 'y=3'"), ("x=three", "x takes a float")]:
        with pytest.raises(notebooks.Refusal, match=message):
            notebooks.parse_parameters(book, [assignment])
    with pytest.raises(notebooks.Refusal, match="one of: 00_introduction"):
        notebooks.full_name("77")


def test_analyze_prints_the_values_and_keeps_names_plain(copy):
    shutil.copy(FOLDER / "08_your_system.py", copy / "notebooks")
    name = "Hé <b>'x' \"y\" $(HOME) `z` {s} #;*_.MAT"
    pages = models.toy_model(2).transpose(1, 2, 0)
    savemat(copy / name, {"first": pages, "second_J": pages}, appendmat=False)

    code, output = make(copy, "analyze", f"FILE={name}")
    assert code != 0
    assert "'second_J'" in output
    assert "VAR=" in output

    code, output = make(copy, "analyze", f"FILE={name}", "VAR=second_J", "S=2")
    assert code == 0, output
    assert f"file: {name}" in output
    assert "Angular value 0.3333 +- 0.0001 (s = 2" in output
    (page,) = (copy / "build/analysis").glob("*.html")
    assert "file: Hé &lt;b&gt;" in page.read_text(encoding="utf-8")
    assert "<b>" not in page.read_text(encoding="utf-8")
