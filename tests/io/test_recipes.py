"""The code of docs/data.md, run on data whose results are known."""

import re
import sys
import warnings
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.stats import rice

import angcore
from angcore import ConvergenceWarning, models

PAGE = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")
RECIPES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
TEXT, DIGITS, CUMULATIVE, SERIES, ORIENTATIONS, SHOOTING, STIFF, PARALLEL, SAVING = RECIPES
LORENZ_EXPONENTS = [0.906, 0, -14.572]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*recipes, **given):
    """Run recipes after the imports of the earlier ones, and return their variables."""
    variables = {"np": np, "angcore": angcore, "SimpleNamespace": SimpleNamespace, **given}
    for recipe in recipes:
        exec(recipe, variables)
    return SimpleNamespace(**variables)


def lorenz(steps, dt):
    options = {"jacobian": models.lorenz_jacobian, "args": (10.0, 28.0, 8 / 3)}
    return angcore.linearize_flow(
        models.lorenz_field, [1, 1, 20], steps, dt, transient=round(20 / dt), **options
    ).matrices


def write_five_digits(A, **options):
    np.savetxt("matrices.csv", A.reshape(len(A), -1), "%.4e", ",", **options)


@pytest.mark.parametrize("options", [{}, {"encoding": "utf-8-sig", "newline": "\r\n"}])
def test_text_with_few_digits_gives_the_result_of_the_exact_matrices(options):
    A = lorenz(2000, 0.1)
    write_five_digits(A, **options)
    result = run(TEXT, DIGITS).result
    assert result.value == pytest.approx(angcore.angular_value(A).value, abs=1e-3)
    assert result.spectrum.exponents_per_time == pytest.approx(LORENZ_EXPONENTS, abs=0.1)


def test_text_with_a_column_of_times_is_not_misread():
    # With 18 lines the numbers would fill 20 matrices exactly.
    np.savetxt("matrices.csv", np.ones((18, 10)), delimiter=",")
    with pytest.raises(ValueError, match="reshape"):
        run(TEXT)


def test_text_with_a_spreadsheet_error_does_not_lose_a_step():
    Path("matrices.csv").write_text("1,0,0,0,1,0,0,0,1\n#N/A,0,0,0,1,0,0,0,1\n")
    with pytest.raises(ValueError, match="#N/A"):
        run(TEXT)


def test_declared_precision_reveals_an_exponent_that_rounding_has_destroyed():
    write_five_digits(lorenz(500, 1.0))
    A = run(TEXT).A
    assert angcore.dichotomy_spectrum(A).lyapunov_exponents[2] == pytest.approx(-11.5, abs=0.3)
    with pytest.raises(ValueError, match=r"precision of its entries.*leading=1"):
        run(DIGITS.replace("dt=0.1", "dt=1.0"), A=A)
    declared = SimpleNamespace(matrices=A, precision=5e-5)
    exponents = angcore.dichotomy_spectrum(declared, leading=1).lyapunov_exponents
    assert exponents == pytest.approx(LORENZ_EXPONENTS[:1], abs=0.05)


@pytest.mark.parametrize("dt", [0.2, 0.3, 0.5, 0.7])
def test_declared_precision_gives_the_right_exponents_or_says_so(dt):
    A = lorenz(500, dt)
    write_five_digits(A)
    exact = angcore.dichotomy_spectrum(A).lyapunov_exponents
    declared = SimpleNamespace(matrices=run(TEXT).A, precision=5e-5)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        try:
            rounded = angcore.dichotomy_spectrum(declared).lyapunov_exponents
        except (ValueError, ConvergenceWarning) as complaint:
            assert dt > 0.2
            assert "5e-05" in str(complaint)
        else:
            assert rounded == pytest.approx(exact, abs=1e-3)


def test_cumulative_gradients_give_the_steps_to_the_stated_precision():
    A = lorenz(6, 0.1)
    F = [np.eye(3)]
    for matrix in A:
        F.append(matrix @ F[-1])
    nine_digits = np.char.mod("%.8e", F).astype(float)
    system = run(CUMULATIVE, F=nine_digits).system
    errors = np.linalg.norm(system.matrices - A, axis=(1, 2)) / np.linalg.norm(A, axis=(1, 2))
    assert 5e-9 < errors.max() < system.precision < 1e-3
    value = angcore.angular_value(system, finite_time=True).value
    assert value == pytest.approx(angcore.angular_value(A, finite_time=True).value, abs=1e-3)


def test_fit_to_a_series_of_the_henon_map_has_the_value_of_the_exact_jacobians():
    series = models.henon(3000).orbit[:, 0]
    fitted = run(SERIES.replace("= 3, 20", "= 2, 20"), series=series).A
    exact = [[[0, 1], [0.3, -2.8 * x]] for x in series[1:-1]]  # in delay coordinates
    assert np.median(abs(fitted - exact).max(axis=(1, 2))) < 0.05
    value = angcore.angular_value(exact).value
    assert angcore.angular_value(fitted).value == pytest.approx(value, abs=0.005)


@pytest.mark.parametrize(("delays", "quoted"), [(2, 0.81), (3, 0.93)])
def test_value_of_a_series_of_the_ikeda_map_depends_on_the_embedding(delays, quoted):
    z = [0j]
    for _ in range(10_100):
        z.append(1 + 0.9 * z[-1] * np.exp(0.4j - 6j / (1 + abs(z[-1]) ** 2)))
    A = run(SERIES.replace("= 3, 20", f"= {delays}, 20"), series=np.real(z[101:])).A
    # The orbit is chaotic, so it differs between processors. The error bar is about 0.01.
    assert angcore.angular_value(A).value == pytest.approx(quoted, abs=0.025)


def test_mean_angle_of_orientations_is_exact_without_noise_and_biased_with_it():
    rng = np.random.default_rng(0)
    p = models.rotation(0.02 * np.arange(20_000), d=3)[..., 0]
    assert run(ORIENTATIONS, p=p * rng.choice([-1, 2], (len(p), 1))).mean_angle == pytest.approx(
        0.02
    )
    assert np.ndim(angcore.principal_angle(p[:-1, :2], p[1:, :2])) == 0  # two planes in R^19999

    # A step is then the length of a Gaussian vector in the tangent plane, with Rice's distribution.
    spread = 0.01 * np.sqrt(2)
    expected = rice.mean(0.02 / spread, scale=spread)
    assert round(expected, 3) == 0.026
    noisy = run(ORIENTATIONS, p=p + rng.normal(0, 0.01, p.shape)).mean_angle
    assert noisy == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("series", [np.ones(50), np.ones((50, 3)), np.ones((50, 3, 1))])
@pytest.mark.parametrize("function", [angcore.angular_value, angcore.periodic])
def test_error_for_a_series_names_the_headings_of_its_recipes(function, series):
    with pytest.raises(ValueError, match=r"docs/data\.md") as refusal:
        function(series)
    first, second = re.findall(r'"(.*?)"', str(refusal.value))
    assert f"## {first}\n" in PAGE
    assert f"## {second}\n" in PAGE


def test_shooting_finds_the_shortest_unstable_orbit_of_the_lorenz_flow():
    done = run(SHOOTING)
    period = done.T
    assert period == pytest.approx(1.5586522107, abs=1e-9)
    unstable, neutral, stable = done.system.multipliers
    assert (round(unstable, 3), neutral) == pytest.approx((4.713, 1))
    liouville = np.exp(-(10 + 1 + 8 / 3) * period)
    assert unstable * stable == pytest.approx(liouville, rel=1e-6, abs=0)
    orbit = angcore.linearize_flow(done.lorenz, [done.x, done.y, 27], 100, period / 100).orbit
    tangents = np.transpose(done.lorenz(0, orbit.T))
    value = angcore.angular_value(done.system).value
    assert value == pytest.approx(run(ORIENTATIONS, p=tangents).mean_angle)


@pytest.mark.slow
def test_parallel_recipe_runs_on_two_local_workers_that_know_the_old_module_path():
    def old_path_is_an_alias():
        return import_module("angcore.beyond.maps") is import_module("angcore.library.beyond.maps")

    done = run(PARALLEL)
    with done.client as client:
        has_worked = client.run(lambda: "angcore" in sys.modules)
        aliased = client.run(old_path_is_an_alias)
    assert any(has_worked.values())
    assert list(aliased.values()) == [True, True]
    assert all(address.startswith("tcp://127.0.0.1:") for address in aliased)
    serial = angcore.angular_map(done.henon, done.grid.x, done.grid.y)
    assert done.grid.values == pytest.approx(serial.values)


@pytest.mark.slow
def test_stiff_recipe_has_the_known_state_and_conserves_mass():
    with pytest.warns(ConvergenceWarning, match="leading=2"):
        done = run(STIFF)
    known = [0.7158270687, 9.185534764e-6, 0.2841637457]
    assert done.system.orbit[40] == pytest.approx(known, rel=1e-6)
    assert done.system.matrices.sum(axis=1) == pytest.approx(1, abs=1e-6)
    spectrum = done.result.spectrum
    assert spectrum.lyapunov_exponents[0] == pytest.approx(0, abs=spectrum.exponent_errors[0])


def test_saved_result_is_read_back_from_both_formats():
    result = angcore.angular_value(models.henon())
    run(SAVING, result=result)
    with np.load("result.npz") as arrays:
        for record in (arrays, loadmat("result.mat")):
            assert record["version"].item() == angcore.__version__
            assert record["value"].item() == result.value
            assert record["error"].item() == result.error
            assert np.array_equal(record["intervals"], result.spectrum.intervals)
            assert np.array_equal(record["subspaces"], result.subspaces)
