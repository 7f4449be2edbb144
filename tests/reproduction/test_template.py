"""Notebook 08, run with other systems in the cell that it invites the user to replace."""

import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.special import mathieu_a, mathieu_b

import angcore
from angcore import models
from tools import __main__ as commands
from tools import notebooks

pytestmark = pytest.mark.slow

NOTEBOOK = notebooks.source(notebooks.FOLDER / "08_your_system.py")
CODE = [cell for cell in NOTEBOOK.cells if cell.cell_type == "code"]
PROSE = "\n".join(cell.source for cell in NOTEBOOK.cells if cell.cell_type == "markdown")
(LORENZ,) = [cell.source for cell in CODE if "def my_system" in cell.source]
DUFFING, HENON, MATHIEU, CONSTANT, FILE = re.findall(r"```python\n(.*?)```", PROSE, re.DOTALL)

# Its limit cycle is the unit circle, with the frequency 2 and the Floquet exponents 0 and -2.
HOPF = """
def field(t, x):
    growth = 1 - x[0] ** 2 - x[1] ** 2
    return growth * x[0] - 2 * x[1], growth * x[1] + 2 * x[0]

def my_system():
    return angcore.linearize_flow(field, [1, 0], steps, dt)
"""

ROBERTSON = """
def reaction(t, y):
    slow = 0.04 * y[0] - 1e4 * y[1] * y[2]
    fast = 3e7 * y[1] ** 2
    return -slow, slow - fast, fast

def my_system():
    return angcore.linearize_flow(reaction, [1, 0, 0], steps, dt, method="LSODA")
"""


def run_template(system_cell, options="", **parameters):
    """Run all cells with one replaced, and with options for angular_value. Return the variables."""
    variables = {"__name__": "__main__"}
    with plt.rc_context():
        for cell in CODE:
            source = system_cell if cell.source == LORENZ else cell.source
            source = source.replace("value(system, s)", f"value(system, s, {options})")
            exec(source, variables)
            if "parameters" in notebooks.tags(cell):
                variables.update(parameters)
    return variables


def marks(output):
    return "".join(re.findall("^[✓✗]", output, re.MULTILINE))


def iterated_line(matrices):
    """Return the lines that plain iteration gives in the plane, as complex numbers."""
    vectors = [np.array([0.6, 0.8])]
    for matrix in matrices:
        image = matrix @ vectors[-1]
        vectors.append(image / np.linalg.norm(image))
    return np.array(vectors) @ [1, 1j]


def unstable_and_stable_means(matrices, buffer):
    """Find the mean angles of a planar system by forward and by backward iteration."""
    means = []
    for sequence in (matrices, np.linalg.inv(matrices[::-1])):
        lines = iterated_line(sequence)[buffer:-buffer]
        means.append(abs(np.angle((lines[1:] / lines[:-1]) ** 2) / 2).mean())
    return means


@pytest.fixture
def misreported_value(monkeypatch):
    correct = angcore.angular_value
    monkeypatch.setattr(
        angcore, "angular_value", lambda *args: replace(correct(*args), value=np.pi / 2)
    )


def test_template_analyses_a_forced_flow(capsys):
    variables = run_template(DUFFING)
    result = variables["result"]
    means = unstable_and_stable_means(variables["system"].matrices, result.buffer)
    assert [result.candidates[(0,)], result.candidates[(1,)]] == pytest.approx(means, abs=1e-6)
    # By Liouville's formula the exponents add up to the trace of the Jacobian.
    assert sum(result.spectrum.lyapunov_exponents) / variables["dt"] == pytest.approx(-0.3)
    output = capsys.readouterr().out
    assert "Angular speed" in output
    assert marks(output) == "✓✓"


def test_template_analyses_an_autonomous_flow_in_the_plane(capsys):
    result = run_template(HOPF, steps=200, dt=0.25)["result"]
    assert result.value == pytest.approx(2 * 0.25, abs=1e-6)
    assert result.spectrum.lyapunov_exponents / 0.25 == pytest.approx([0, -2], abs=1e-3)
    output = capsys.readouterr().out
    assert float(re.search(r"Angular speed (\S+)", output)[1]) == pytest.approx(2, abs=1e-3)
    assert marks(output) == "✓✓"


def test_template_analyses_a_map(capsys):
    variables = run_template(HENON)
    result = variables["result"]
    _, stable = unstable_and_stable_means(variables["system"].matrices, result.buffer)
    assert result.value == pytest.approx(stable, abs=1e-6)
    assert result.value == pytest.approx(0.75, abs=0.02)
    output = capsys.readouterr().out
    assert "Angular speed" not in output
    assert marks(output) == "✓✓"


@pytest.mark.parametrize(
    ("cell", "parameters"),
    [(FILE.replace("data.mat", "data.npy"), {}), (LORENZ, {"file": "data.npy", "s": 2})],
    ids=["in the cell", "as a parameter"],
)
def test_template_analyses_a_file(cell, parameters, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("data.npy", models.toy_model(2.0, phi=0.25, steps=400))
    result = run_template(cell, **parameters)["result"]
    assert result.value == pytest.approx(0.25, abs=1e-6)
    assert result.subspaces.shape[1:] == (3, parameters.get("s", 1))
    output = capsys.readouterr().out
    assert output.count("Angular value") == 1
    assert marks(output) == "✓✓"


@pytest.mark.parametrize("saved", [None, [[1, -1], [1, 0]], [[[1, -1], [1, 0]]]])
def test_template_takes_one_matrix_for_a_constant_system(saved, tmp_path, monkeypatch, capsys):
    if saved is None:
        run_template(CONSTANT)
    else:  # through make analyze, but without a kernel
        np.save(tmp_path / "data.npy", saved)
        monkeypatch.setenv("ANGCORE_FILE", str(tmp_path / "data.npy"))
        monkeypatch.setattr(
            commands, "run_once", lambda name, values, page: run_template(LORENZ, **values)
        )
        commands.analyze()
    output = capsys.readouterr().out
    assert float(re.search(r"Angular value (\S+)", output)[1]) == pytest.approx(np.pi / 3)
    assert "1 matrix of size 2 x 2" in output
    assert "paper" not in output
    assert marks(output) == "✓✓"


def test_template_analyses_a_stiff_flow_with_leading(capsys):
    result = run_template(ROBERTSON, "leading=2", steps=60, dt=1.0)["result"]
    # Mass is conserved, so one exponent is 0.
    error = result.spectrum.exponent_errors[0]
    assert result.spectrum.lyapunov_exponents[0] == pytest.approx(0, abs=error)
    output = capsys.readouterr().out
    assert "Angular speed" not in output
    assert marks(output) == "✓✓"


@pytest.mark.parametrize("end", [mathieu_b(1, 0.2), mathieu_a(1, 0.2)])
@pytest.mark.parametrize("offset", [-0.01, 0.01])
def test_template_finds_the_interval_of_instability_of_a_periodic_flow(end, offset, capsys):
    a = end + offset
    result = run_template(MATHIEU.replace("- 1)", f"- {a})"))["result"]
    unstable = mathieu_b(1, 0.2) < a < mathieu_a(1, 0.2)
    exponent_per_period = 40 * result.spectrum.lyapunov_exponents[0]
    assert exponent_per_period > 0.05 if unstable else abs(exponent_per_period) < 1e-6
    # A growing solution makes exactly half a turn in each period.
    assert (abs(40 * result.value - np.pi) < 1e-6) == unstable
    output = capsys.readouterr().out
    assert "Angular speed" in output
    assert "Warning" not in output
    assert marks(output) == "✓✓"


def test_template_finds_the_tangent_of_the_lorenz_example(capsys):
    variables = run_template(LORENZ)
    result = variables["result"]
    assert result.value == result.candidates[1,] == pytest.approx(0.42, abs=0.01)
    assert result.candidates[0,] == pytest.approx(0.38, abs=0.01)
    states = variables["system"].orbit[result.buffer : -result.buffer]
    velocities = np.array([models.lorenz_field(0.0, x, 10.0, 28.0, 8 / 3) for x in states])
    assert np.median(angcore.principal_angle(result.subspaces, velocities[..., None])) < 1e-6
    assert marks(capsys.readouterr().out) == "✓✓"


@pytest.mark.usefixtures("misreported_value")
def test_template_reports_a_failed_check(capsys):
    run_template(HENON)
    assert marks(capsys.readouterr().out) == "✓✗"


def test_template_code_names_its_example_only_in_the_cell_to_replace():
    others = [cell.source for cell in CODE if cell.source != LORENZ]
    assert "lorenz" not in "".join(others).lower()


def test_template_needs_no_module_beside_it():
    assert not any(re.search(r"(from|import) figures", cell.source) for cell in CODE)
