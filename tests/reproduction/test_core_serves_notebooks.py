"""The core reproduces the paper without the library's analyses."""

import ast
import inspect
import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import angcore
from angcore import reference
from angcore.paper import editing, show
from tools import notebooks
from tools.notebooks import FOLDER

SOURCES_OF_SYSTEMS = {"linearize", "linearize_flow"}
# Each notebook's share of the paper's Figures 6 to 15, and parameters that make its run short.
EXPERIMENTS = {
    "04_henon": ({6, 7, 8, 9, 10}, {"M": 200, "directions": 100}),
    "05_toy_model": ({11, 12}, {"M": 200}),
    "07_oscillators": ({13, 14, 15}, {"M": 200, "couplings": 3}),
}


@pytest.fixture
def without_library(monkeypatch):
    """Make every public function of the library fail, whichever module has imported it."""

    def refuse(*args, **options):
        raise AssertionError("The notebook has called the library.")

    names = set(angcore.__all__) - SOURCES_OF_SYSTEMS
    for function in filter(inspect.isfunction, (getattr(angcore, name) for name in names)):
        monkeypatch.setattr(function, "__code__", refuse.__code__)
    with pytest.raises(AssertionError, match="has called"):
        angcore.angular_value([[[1.0]]])


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_core_alone_draws_the_papers_figures(without_library, monkeypatch, name):
    wanted, parameters = EXPERIMENTS[name]
    drawn = set()

    def figure(drawing, file, *texts):
        assert any(ax.has_data() for ax in drawing.axes)
        drawn.update(map(int, re.findall(r"^fig(\d\d)", file)))

    monkeypatch.setattr(show, "figure", figure)
    monkeypatch.setattr(editing, "reload_code", lambda: None)
    cells = iter(notebooks.source(FOLDER / f"{name}.py").cells)
    variables = {"__name__": "__main__"}
    with plt.rc_context():
        while drawn != wanted:
            cell = next(cells)
            if cell.cell_type == "code":
                exec(cell.source, variables)
            if "parameters" in notebooks.tags(cell):
                variables.update(parameters)


def test_core_exports_what_the_notebooks_call():
    code = "".join(path.read_text(encoding="utf-8") for path in FOLDER.glob("*.py"))
    assert set(reference.__all__) == {"Run", *re.findall(r"\breference\.(\w+)\(", code)}


def test_core_is_one_short_file_that_needs_only_numpy_and_scipy():
    code = Path(reference.__file__).read_text(encoding="utf-8")
    imports = [n for n in ast.walk(ast.parse(code)) if isinstance(n, ast.Import | ast.ImportFrom)]
    packages = {re.split(r"[ .]", ast.unparse(node))[1] for node in imports}
    assert packages - sys.stdlib_module_names == {"numpy", "scipy"}
    assert len(code.splitlines()) <= 350
