import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.linalg import expm

import angcore
from angcore import ConvergenceWarning, dichotomy_spectrum, linearize_flow
from angcore.models import double_gyre_field, lorenz_field, lorenz_jacobian

B = np.array([[-0.1, 2.0], [-1.0, -0.3]])


def lorenz(steps, dt, x0=(1, 1, 20), **options):
    options = {"jacobian": lorenz_jacobian, "args": (10.0, 28.0, 8 / 3)} | options
    return linearize_flow(lorenz_field, x0, steps, dt, **options)


def test_lorenz():
    run = lorenz(20_000, 0.05, transient=200)
    result = angcore.angular_value(run)
    assert result.spectrum.exponents_per_time == pytest.approx([0.906, 0, -14.57], abs=0.025)
    assert result.value == pytest.approx(0.422, abs=0.005)
    states = run.orbit[result.buffer : -result.buffer]
    flow = np.array([lorenz_field(0.0, x, 10.0, 28.0, 8 / 3) for x in states])
    assert np.median(angcore.principal_angle(result.subspaces, flow[..., None])) < 1e-6


def test_differences_give_the_same_matrices():
    assert abs(lorenz(20, 0.05, jacobian=None).matrices - lorenz(20, 0.05).matrices).max() < 1e-7


@pytest.mark.parametrize("method", ["DOP853", "RK45", "Radau", "BDF", "LSODA"])
def test_a_linear_flow_gives_the_exponential(method):
    run = linearize_flow(lambda t, x: B @ x, [1, 0], 2, 0.5, method=method)
    assert abs(run.matrices - expm(0.5 * B)).max() < 1e-6
    assert run.orbit[-1] == pytest.approx(expm(B)[:, 0], abs=1e-6)


@pytest.mark.parametrize("start", [0, 1e-12, 1e-6])
def test_a_forced_flow_may_start_near_rest(start):
    calls = itertools.count()

    def forced(t, x):
        assert next(calls) < 50_000, "the integrator is chasing the noise of the differences"
        return B @ x + [0, np.cos(t)]

    assert abs(linearize_flow(forced, [start, 0], 2, 0.5).matrices - expm(0.5 * B)).max() < 1e-7


@pytest.mark.parametrize(("width", "max_step"), [(0.02, None), (0.001, 0.002)])
def test_a_pulse_is_not_stepped_over(width, max_step):
    def pulsed(t, x):
        return np.exp(-(((t - 0.45) / width) ** 2)) / (width * np.sqrt(np.pi)) * x

    assert linearize_flow(pulsed, 1.0, 1, 1, max_step=max_step).matrices == pytest.approx(np.e)


def test_the_tolerances_matter():
    runs = [linearize_flow(lambda t, x: B @ x, [1, 0], 1, 5, rtol=t, atol=t) for t in (1e-5, 1e-12)]
    loose, tight = (abs(run.matrices - expm(5 * B)).max() for run in runs)
    assert tight < 1e-10 < loose


def test_euler_gives_the_jacobian_of_its_own_steps():
    run = linearize_flow(lambda t, x: B @ x, [1, 0], 2, 1, method="euler", substeps=10)
    assert abs(run.matrices - np.linalg.matrix_power(np.eye(2) + B / 10, 10)).max() < 1e-10


def test_the_time_counts_the_transient():
    run = linearize_flow(lambda t, x: t * x, 1.0, 2, 0.5, transient=1)
    assert run.orbit.ravel() == pytest.approx(np.exp(np.array([0.5, 1, 1.5]) ** 2 / 2))


@pytest.mark.parametrize(("steps", "dt"), [(2000, 5), (100, 100)])
def test_a_state_that_underflows(steps, dt):
    run = linearize_flow(lambda t, x: -x, [1, 2], steps, dt, jacobian=lambda t, x: -np.eye(2))
    spectrum = dichotomy_spectrum(run)
    assert spectrum.dims == (2,)
    assert spectrum.exponents_per_time == pytest.approx([-1, -1], abs=1e-9)


def test_a_step_that_loses_the_weakest_direction():
    with pytest.warns(ConvergenceWarning, match="weakest direction.*shorter step than dt = 3"):
        lorenz(10, 3)


def test_threads_do_not_disturb_each_other():
    def end(x):
        return lorenz(100, 0.05, x0=(x, 1, 20)).orbit[-1].tolist()

    with ThreadPoolExecutor(3) as pool:
        assert angcore.sweep(end, range(6), executor=pool) == angcore.sweep(end, range(6))


def test_an_exception_of_the_field_reaches_the_caller():
    def field(t, x):
        return -x if t < 0.25 else {}["missing"]

    with pytest.raises(KeyError, match="missing"):
        linearize_flow(field, [1.0], 5, 0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"g": lambda t, x: x * x, "jacobian": lambda t, x: np.diag(2 * x), "dt": 0.3},
            "at step 4",
        ),
        ({"g": lambda t, x: x * x, "dt": 0.3, "method": "euler"}, "finite numbers at step 4"),
        ({"g": lambda t, x: x * (1 if t < 0.25 else np.nan)}, "finite numbers at step 3"),
        ({"jacobian": lambda t, x: B.T}, "transposed"),
        ({"dt": 0}, "dt must be a positive"),
        ({"rtol": np.nan}, "rtol must be a positive"),
        ({"method": "rk4"}, "'DOP853'"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ValueError, match=message):
        linearize_flow(**{"g": lambda t, x: B @ x, "x0": [1, 0], "steps": 10, "dt": 0.1} | changes)


def test_the_double_gyre_follows_its_stream_function():
    def stream(x, y):
        a = 0.25 * np.sin(0.6 * 2.0)
        return 0.1 * np.sin(np.pi * (a * x**2 + (1 - 2 * a) * x)) * np.sin(np.pi * y)

    velocity = [-stream(0.7, 0.4 + 1e-20j).imag / 1e-20, stream(0.7 + 1e-20j, 0.4).imag / 1e-20]
    assert double_gyre_field(2.0, np.array([0.7, 0.4]), 0.1, 0.25, 0.6) == pytest.approx(velocity)
