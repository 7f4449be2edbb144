"""What JupyterLab does with the notebooks. It opens and saves them through jupytext's manager."""

import os
import re
import shutil

import matplotlib.pyplot as plt
import nbformat
import pytest
from jupyter_client.manager import run_kernel
from jupytext import TextFileContentsManager

from angcore.paper import show
from tools import notebooks
from tools.notebooks import FOLDER, ROOT

SUFFIXES = (".py", ".ipynb")


@pytest.mark.parametrize("newer", SUFFIXES)
@pytest.mark.parametrize("name", notebooks.names())
def test_notebook_opens_whichever_file_is_newer_and_saves_unchanged(tmp_path, name, newer):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "notebooks").mkdir()
    for suffix in SUFFIXES:
        file = shutil.copy(FOLDER / f"{name}{suffix}", tmp_path / "notebooks")
        if suffix != newer:
            os.utime(file, (1e9, 1e9))
    notary = nbformat.sign.NotebookNotary(db_file=":memory:", secret=b"test")
    manager = TextFileContentsManager(root_dir=str(tmp_path), notary=notary)

    path = f"notebooks/{name}.ipynb"
    model = manager.get(path)
    model["content"] = notebooks.as_in_a_browser(model["content"])
    manager.save(model, path)

    for suffix in SUFFIXES:
        saved = tmp_path / "notebooks" / f"{name}{suffix}"
        assert saved.read_bytes() == (FOLDER / saved.name).read_bytes()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A copy of the package, beside a module of figures that imports another."""
    folder = tmp_path_factory.mktemp("reader")
    shutil.copytree(ROOT / "angcore", folder / "angcore")
    (folder / "figures").mkdir()
    (folder / "figures/__init__.py").touch()
    (folder / "figures/colours.py").write_text("LINE = 'red'")
    (folder / "figures/toy.py").write_text("from figures.colours import LINE")
    return folder


@pytest.fixture(scope="module")
def kernel(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_PATH", str(ROOT / "tools/jupyter"))
        patch.setenv("PYTHONPATH", f"{folder}{os.pathsep}{ROOT}")
        with run_kernel(kernel_name="python3", cwd=folder) as client:
            yield client


def execute(kernel, *cells):
    """Run cells, and return what they print and display."""
    shown = []

    def collect(message):
        content = message["content"]
        shown.append(content.get("text") or content.get("data", {}).get("text/markdown", ""))

    for cell in cells:
        reply = kernel.execute_interactive(cell, output_hook=collect, timeout=300)["content"]
        assert reply["status"] == "ok", reply
    return "".join(shown)


@pytest.mark.slow
def test_kernel_reports_what_the_notebooks_store(kernel):
    reported = kernel.kernel_info(reply=True, timeout=120)["content"]["language_info"]
    assert reported == notebooks.METADATA["language_info"]
    assert "version" not in reported


PARAMETERS = "M, buffer, phi = 2000, 50, 1 / 3"
SETUP = """
from angcore import models, reference
from angcore.paper import indexing
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from figures import toy

reload_code()
ledger = Ledger("05_toy_model", globals())
"""
SPECTRUM = "intervals, _ = reference.dichotomy_spectrum(models.toy_model({}, phi, 200), 100)"
CHECK = "ledger.check_intervals('toy_two', intervals); ledger.verdicts()"


@pytest.mark.slow
def test_no_verdict_outlives_its_number(kernel):
    row = r"lower end of the third interval \| (\w+)"
    shown = execute(kernel, PARAMETERS, SETUP, SPECTRUM.format(2), CHECK)
    assert re.search(row, shown)[1] == "digits"
    shown = execute(kernel, SPECTRUM.format(3), CHECK)  # two of the three intervals merge
    assert re.search(row, shown)[1] == "unchecked"
    assert "expected if you have changed a cell" in shown


@pytest.mark.slow
def test_no_verdict_outlives_its_parameters(kernel):
    execute(kernel, PARAMETERS, SETUP)
    shown = execute(kernel, "phi = 1.2", SPECTRUM.format(2), CHECK)
    assert shown.count("The text describes the default parameters") == 1
    assert "not compared" in shown
    assert not re.search("matched|failed|unchecked", shown)
    assert "matched" in execute(kernel, PARAMETERS, SPECTRUM.format(2), CHECK)


@pytest.mark.slow
def test_edit_to_the_core_or_a_figure_takes_effect_when_all_cells_are_run(kernel, folder):
    cell = "print(reference.CLOSE, *indexing.on_whole_array.__defaults__, toy.LINE)"
    assert execute(kernel, PARAMETERS, SETUP, cell) == "0.1 0.1 red\n"
    core = folder / "angcore/reference.py"
    core.write_bytes(core.read_bytes().replace(b"CLOSE = 0.1", b"CLOSE = 0.25"))
    (folder / "figures/colours.py").write_text("LINE = 'blue'")
    assert execute(kernel, PARAMETERS, SETUP, cell) == "0.25 0.25 blue\n"


def test_style_overrides_the_users_own():
    with plt.rc_context():
        show.use_style()
        ours = dict(plt.rcParams)
        plt.rcParams.update({"text.usetex": True, "text.color": "white", "font.family": "missing"})
        show.use_style()
        assert dict(plt.rcParams) == ours
