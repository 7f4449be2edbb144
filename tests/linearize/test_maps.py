"""Tests of `linearize`: orbits, Jacobians by finite differences, compilation and errors."""

import math
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from angcore import ConvergenceWarning, angular_value, dichotomy_spectrum, linearize
from angcore.library._orbits import Linearization
from angcore.library._orbits.calling.functions import Function
from angcore.models import henon_jacobian, henon_map, standard_jacobian, standard_map

ROOT = Path(__file__).parents[2]


def henon(n, x, a=1.4, b=0.3):
    return [1 + x[1] - a * x[0] ** 2, b * x[0]]


def exact(orbit):
    return np.array([henon_jacobian(0, x) for x in orbit[:-1]])


def test_henon_map_has_the_known_lyapunov_exponents():
    run = linearize(henon_map, [0, 0], 200_000, jacobian=henon_jacobian, transient=100)
    assert dichotomy_spectrum(run).lyapunov_exponents == pytest.approx([0.419, -1.623], abs=0.003)


@pytest.mark.slow
def test_linearize_gives_identical_results_for_compiled_and_python_functions():
    compiled, plain = (linearize(f, [0, 0], 10_000) for f in (henon_map, henon_map.py_func))
    assert np.array_equal(compiled.orbit, plain.orbit)
    assert np.array_equal(compiled.matrices, plain.matrices)
    assert abs(plain.matrices - exact(plain.orbit)).max() < 1e-10


@pytest.mark.parametrize("wrap", [lambda f: f, numba.njit])
def test_linearize_accepts_a_scalar_state(wrap):
    run = linearize(wrap(lambda n, x, r: r * math.fabs(x) * (1 - x)), 0.3, 10_000, args=(4,),
                    jacobian=wrap(lambda n, x, r: r * (1 - 2 * x)))  # fmt: skip
    assert run.orbit.shape == (10_001, 1)
    assert dichotomy_spectrum(run).lyapunov_exponents == pytest.approx([np.log(2)], abs=2e-3)


def test_linearize_includes_the_transient_in_the_time():
    run = linearize(lambda n, x: (n + 1) * x, [1.0], 3, transient=2)
    assert run.orbit.ravel().tolist() == [2, 6, 24, 120]
    assert run.matrices.ravel() == pytest.approx([3, 4, 5])


def test_linearize_accepts_a_function_that_modifies_its_argument():
    def in_place(n, x):
        x[:] = henon(n, x)
        return x

    start = np.array([0.1, 0.1])
    run, reference = linearize(in_place, start, 50), linearize(henon, start, 50)
    assert np.array_equal(run.orbit, reference.orbit)
    assert np.array_equal(run.matrices, reference.matrices)
    assert start.tolist() == [0.1, 0.1]


@pytest.mark.parametrize("units", [[1e-9, 1e-9], [1e9, 1e9], [1e3, 1e-3]])
def test_differences_are_accurate_in_any_units(units):
    units = np.array(units)
    run = linearize(lambda n, x: units * henon(n, x / units), 0.1 * units, 300)
    assert abs(run.matrices * units / units[:, None] - exact(run.orbit / units)).max() < 1e-7


@pytest.mark.parametrize("wrap", [lambda x: x % (2 * np.pi), lambda x: x])
def test_differences_are_accurate_for_wrapped_and_unwrapped_angles(wrap):
    def standard(n, x):
        p = x[1] + 5 * np.sin(x[0])
        return wrap(np.array([x[0] + p, p]))

    run = linearize(standard, [1, 1], 4000)
    assert abs(run.matrices[:, 1, 0] - 5 * np.cos(run.orbit[:-1, 0])).max() < 1e-5


def test_differences_stay_inside_the_domain():
    run = linearize(lambda n, x: math.sqrt(x), 1e-7, 30)
    assert run.matrices.ravel() == pytest.approx(0.5 / np.sqrt(run.orbit[:-1, 0]), rel=1e-8)


@pytest.mark.parametrize(("x0", "transient"), [(0.1, 300), (1e-10, 0), (0, 0)])
def test_differences_are_accurate_on_an_orbit_that_converges_to_the_origin(x0, transient):
    def spiral(n, x):
        return 0.5 * x[0] - 0.6 * (np.exp(x[1]) - 1), 0.6 * x[0] + 0.5 * x[1]

    J = np.array([[0.5, -0.6], [0.6, 0.5]])
    for jacobian in (None, lambda n, x: J):
        run = linearize(spiral, [x0, x0], 100, transient=transient, jacobian=jacobian)
        assert abs(run.matrices - J).max() < 1e-7


def test_linearize_warns_of_a_float32_map_unless_its_jacobian_is_given():
    def coarse(n, x):
        return np.float32(henon(n, x))

    with pytest.warns(ConvergenceWarning, match="noisy"):
        linearize(coarse, [0, 0], 200)
    run = linearize(coarse, [0, 0], 200, jacobian=henon_jacobian)
    assert np.array_equal(run.matrices, exact(run.orbit))


def test_linearize_warns_of_a_kink_on_the_orbit():
    with pytest.warns(ConvergenceWarning, match="step 0.*not differentiable"):
        linearize(lambda n, x: [1 + x[1] - 1.7 * abs(x[0]), 0.5 * x[0]], [0, 0], 50)


def test_linearize_without_a_jacobian_gives_the_henon_angular_value():
    value = angular_value(linearize(henon, [0, 0], 5000, transient=100)).value
    assert value == pytest.approx(0.748, abs=0.025)


@pytest.mark.parametrize(
    ("f", "steps"),
    [(henon, 100), (henon_map, 10**5), (lambda n, x: henon(n, x.tolist()), 100)],
)
def test_linearize_reports_the_step_at_which_the_orbit_diverges(f, steps):
    with pytest.raises(ValueError, match=r"diverged \(inf or NaN\) at step 10"):
        linearize(f, [2, 2], steps)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"jacobian": lambda n, x: np.transpose(henon_jacobian(n, x))}, "disagrees.*transposed"),
        ({"jacobian": lambda n, x: henon_jacobian(n, x, 1.4, 0.301)}, r"disagrees.*\[1, 0\]"),
        ({"jacobian": lambda n, x: henon_jacobian(n, abs(x))}, "disagrees"),
        ({"jacobian": lambda n, x: np.eye(3)}, r"shape \(2, 2\).*\(3, 3\)"),
        ({"jacobian": np.eye(2)}, "callable"),
        ({"f": lambda n, x: x[0]}, r"shape \(2,\)"),
        ({"f": lambda n, x: None}, "real numbers"),
        ({"f": lambda n, x: 1j * x}, "complex"),
        ({"x0": [[0, 0]]}, "flat vector"),
        ({"x0": [0, np.nan]}, "NaN"),
        ({"steps": 1e3}, "integer"),
        ({"steps": 10**12}, "max_memory"),
        ({"args": 1.4}, r"\(value,\)"),
    ],
)
def test_linearize_rejects_invalid_arguments(changes, message):
    with pytest.raises(ValueError, match=message):
        linearize(**{"f": henon, "x0": [0, 0], "steps": 100} | changes)


def test_linearize_shows_the_signature_if_the_function_lacks_a_time_argument():
    with pytest.raises(ValueError, match=r"\(time, x, \*args\)"):
        linearize(lambda x: x, [0, 0], 10)


def test_linearize_starts_at_n0_and_passes_integer_times():
    times = set()
    run = linearize(lambda n, x: times.add(type(n)) or n * x, 1.0, 2, n0=-5, transient=1)
    assert run.orbit.ravel().tolist() == [-5, 20, -60]
    assert run.matrices.ravel() == pytest.approx([-4, -3])
    assert times == {int}


@pytest.mark.parametrize("jacobian", [None, standard_jacobian])
def test_linearize_uses_the_compiled_loop_from_the_second_short_run(monkeypatch, jacobian):
    def run():
        return linearize(standard_map, [1, 2], 500, jacobian=jacobian, args=(5.0,))

    reference = linearize(standard_map.py_func, [1, 2], 500, args=(5.0,))
    run()
    calls = []
    call = Function.__call__
    monkeypatch.setattr(Function, "__call__", lambda *given: calls.append(1) or call(*given))
    second = run()
    assert len(calls) < 50
    assert np.array_equal(second.orbit, reference.orbit)
    assert abs(second.matrices - reference.matrices).max() < 1e-7
    assert np.linalg.det(second.matrices) == pytest.approx(1)
    assert 0 <= second.orbit.min() < second.orbit.max() < 2 * np.pi


def test_linearization_has_defaults_for_fields_missing_from_old_pickles():
    stored = Linearization.__new__(Linearization)  # as pickle does
    vars(stored).update(orbit=np.zeros((2, 1)), matrices=np.ones((1, 1, 1)), dt=1.0)
    assert stored.precision == np.finfo(float).eps
    assert stored.generators is None
    assert "(1, 1, 1)" in repr(stored)


@pytest.mark.slow
def test_linearize_compiles_no_loop_for_a_first_short_run(tmp_path):
    code = "import angcore; angcore.models.henon(300)"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], env=environment, cwd=ROOT, check=True)
    names = {file.name.split(".")[1].rsplit("_", 1)[0] for file in tmp_path.rglob("*.nbi")}
    assert names == {"henon_map", "henon_jacobian", "_update_scales", "advance"}


def test_map_with_a_reset_has_a_positive_exponent_despite_regular_spiking():
    def neuron(n, y):
        v = y[0] + 0.1 * (0.04 * y[0] ** 2 + 5 * y[0] + 150 - y[1])
        u = y[1] + 0.01 * (0.2 * y[0] - y[1])
        return (-65, u + 2) if v >= 30 else (v, u)

    run = linearize(neuron, [-65, -13], 4000, transient=3000)
    spikes = np.flatnonzero(run.orbit[:, 0] == -65)
    assert np.ptp(np.diff(spikes)) <= 2  # it fires regularly
    exponent = dichotomy_spectrum(run, leading=1).lyapunov_exponents[0] / 0.1
    assert exponent == pytest.approx(0.09, abs=0.01)
