"""Tests of the integrators: accuracy, consistency checks, and the diagnosis of failures."""

import _thread
import gc
import signal
import threading
import time
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba
import numpy as np
import pytest
import scipy
from scipy.integrate import ode, odeint, solve_ivp
from scipy.linalg import expm

from angcore import ConvergenceWarning, linearize, linearize_flow, models, sweep

pytestmark = pytest.mark.filterwarnings("error")  # SciPy's warnings fail a test too

ADAPTIVE = ["DOP853", "RK45", "Radau", "BDF", "LSODA"]
LOOSE = {"rtol": 1e-4, "atol": 1e-6}  # for speed, where only the error message matters
B = np.array([[-0.1, 2.0], [-1.0, -0.3]])
LORENZ = (models.lorenz_field, models.lorenz_jacobian, (10.0, 28.0, 8 / 3), [1, 1, 20])
GYRE = (models.double_gyre_field, models.double_gyre_jacobian, (0.1, 0.25, 0.63), [0.3, 0.4])
OSCILLATORS = (models.oscillator_field, models.oscillator_jacobian, (0.2, 0.55), [1, 0, 0.3, 0.2])


@pytest.mark.slow
@pytest.mark.parametrize(("g", "jacobian", "args", "x0"), [LORENZ, GYRE, OSCILLATORS])
def test_dop853_agrees_with_solve_ivp(g, jacobian, args, x0):
    d = len(x0)

    def variational(t, y):
        J = np.array(jacobian(t, y[:d], *args))
        return np.append(g(t, y[:d], *args), J @ y[d:].reshape(d, d))

    run = linearize_flow(g, x0, 3, 0.5, jacobian=jacobian, args=args, t0=2.0, transient=1)
    for n, t in enumerate([2.5, 3.0, 3.5]):
        start = np.append(run.orbit[n], np.eye(d))
        end = solve_ivp(variational, (t, t + 0.5), start, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
        assert abs(np.append(run.orbit[n + 1], run.matrices[n]) - end).max() < 1e-7
        assert np.array_equal(run.generators[n], jacobian(t, run.orbit[n], *args))


def test_dop853_has_order_eight():
    def error(h):
        options = {"rtol": 1, "atol": 1, "max_step": h, "jacobian": lambda t, x: -2 * t * x}
        run = linearize_flow(lambda t, x: -t * x * x, 2.0, 1, 2.0, **options)
        return abs(run.orbit[1, 0] - 2 / 5)  # x = 2 / (1 + t^2)

    assert 2**7 < error(1 / 4) / error(1 / 8) < 2**10


def test_compiled_and_python_integrators_agree_bitwise():
    g, jacobian, args, x0 = LORENZ
    fast = linearize_flow(g, x0, 40, 0.2, jacobian=jacobian, args=args)
    plain = linearize_flow(g.py_func, x0, 40, 0.2, jacobian=jacobian.py_func, args=args)
    assert np.array_equal(fast.matrices, plain.matrices)


@pytest.mark.parametrize("d", [1, 2, 3, 4, 7])
def test_dop853_is_accurate_for_linear_flows_of_several_dimensions(d):
    A = np.triu(np.random.default_rng(d).normal(size=(d, d)), -1)
    run = linearize_flow(lambda t, x: A @ x, np.ones(d), 2, 0.5)
    assert abs(run.matrices - expm(0.5 * A)).max() < 1e-9
    assert run.generators.shape == (3, d, d)
    assert abs(run.generators - A).max() < 1e-9


@pytest.mark.parametrize("method", ["DOP853", "euler"])
def test_integrators_preserve_an_antisymmetric_orbit_exactly(method):
    g, jacobian, args, _ = OSCILLATORS
    x0 = [0.1, 0.2, -0.1, -0.2]
    orbit = linearize_flow(g, x0, 300, 1.0, jacobian=jacobian, args=args, method=method).orbit
    assert np.array_equal(orbit[:, :2], -orbit[:, 2:])


def test_smooth_field_without_a_jacobian_needs_one_round_of_differences():
    times = []
    run = linearize_flow(lambda t, x: times.append(t) or B @ x, [1, 1], 20, 0.1)
    assert abs(run.matrices - expm(0.1 * B)).max() < 3e-12
    assert len(times) < 20 * 4 * 12 * 10  # a round takes 9 calls a stage


@pytest.mark.parametrize("method", [*ADAPTIVE, "euler"])
def test_integrators_start_at_t0(method):
    run = linearize_flow(lambda t, x: t * x, 1.0, 1, 0.1, t0=-3, transient=1, method=method)
    assert run.matrices == pytest.approx(np.exp((2.8**2 - 2.9**2) / 2), rel=1e-3)
    assert run.generators.ravel() == pytest.approx([-2.9, -2.8])


def test_max_memory_includes_the_generators():
    with pytest.raises(ValueError, match=r"8,000 bytes.*max_memory"):
        linearize_flow(lambda t, x: B @ x, [1, 0], 100, 0.1, max_memory=7000)


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize(
    ("g", "jacobian", "x0", "message"),
    [
        (lambda t, x: x * x, None, 1.0, "step 3.*blows up"),
        (lambda t, x: np.sqrt(x), lambda t, x: 0.5 / np.sqrt(x), -1.0, "step 0.*domain"),
        (lambda t, x: x if t < 0.7 else np.nan, None, 1.0, "step 2.*domain"),
        (lambda t, x: x, lambda t, x: 1 if t < 0.7 else np.nan, 1.0, "Jacobian at step 2"),
    ],
)
def test_adaptive_integrators_diagnose_blow_up_and_nan(method, g, jacobian, x0, message):
    with pytest.raises(ValueError, match=message):
        linearize_flow(g, x0, 10, 0.3, jacobian=jacobian, method=method, **LOOSE)


def test_euler_distinguishes_a_domain_error_from_divergence():
    with pytest.raises(ValueError, match=r"step 0.*domain"):
        linearize_flow(lambda t, x: np.sqrt(x), -1.0, 10, 0.3, method="euler")


def test_linearize_flow_rejects_a_step_whose_jacobian_underflows():
    with pytest.raises(ValueError, match=r"beyond the range.*shorter step"):
        linearize_flow(lambda t, x: -1e7 * (x - np.cos(t)), 1.0, 3, 1)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_adaptive_integrators_stop_early_on_a_sliding_mode(method):
    times = []

    def g(t, x):
        times.append(t)
        return -1.0 if x > 0 else 1.0

    with pytest.raises(ValueError, match=r"stalled at step 1.*slides along a jump"):
        linearize_flow(g, 1.5, 3, 1, jacobian=lambda t, x: 0.0, method=method)
    assert len(times) < 20_000


def counted(g):
    def counting(t, x):
        counting.calls += 1
        return g(t, x)

    counting.calls = 0
    return counting


def noisy_neuron(start=0.0, size=0.05):
    rng = np.random.default_rng(0)

    def g(t, y):
        noise = size * rng.normal() * (t >= start)
        return y[0] - y[0] ** 3 / 3 - y[1] + 0.5 + noise, 0.08 * (y[0] + 0.7 - 0.8 * y[1])

    return counted(g)


def neuron_jacobian(t, y):
    return [[1 - y[0] ** 2, -1], [0.08, -0.064]]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["DOP853", "LSODA"])
@pytest.mark.parametrize("jacobian", [None, neuron_jacobian])
@pytest.mark.parametrize("start", [0.0, 0.15])
def test_integrators_reject_a_random_field_early(method, jacobian, start):
    warnings.filterwarnings("ignore", "The vector field gives different")  # at the start of the run
    g = noisy_neuron(start)
    with pytest.raises(
        ValueError, match=r"different results for the same arguments.*beforehand.*map"
    ):
        linearize_flow(g, [0, 0], 3, 0.1, jacobian=jacobian, method=method)
    assert g.calls < 1_000_000


def test_random_field_works_with_presampled_noise_as_a_map_or_with_euler():
    times = np.linspace(0, 0.3, 31)
    noise = 0.05 * np.random.default_rng(0).normal(size=31)
    quiet = noisy_neuron(size=0)
    plain = linearize_flow(quiet, [0, 0], 3, 0.1).matrices

    def presampled(t, y):
        return np.add(quiet(t, y), [np.interp(t, times, noise), 0])

    assert abs(linearize_flow(presampled, [0, 0], 3, 0.1).matrices - plain).max() < 1e-3
    g = noisy_neuron()
    with pytest.warns(ConvergenceWarning, match="could not be checked"):
        euler = linearize_flow(g, [0, 0], 3, 0.1, jacobian=neuron_jacobian, method="euler")
    with pytest.warns(ConvergenceWarning, match="could not be checked"):
        mapped = linearize(
            lambda n, y: y + 0.1 * np.array(g(n, y)),
            [0, 0],
            3,
            jacobian=lambda n, y: np.eye(2) + 0.1 * np.array(neuron_jacobian(n, y)),
        )
    assert abs(euler.matrices - plain).max() < 1e-3
    assert abs(mapped.matrices - plain).max() < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize("jacobian", [None, lambda t, y: [[0.08 * y[0] + 5, -1], [0.004, -0.02]]])
def test_adaptive_integrators_reject_a_field_that_resets_its_argument_early(method, jacobian):
    @counted
    def izhikevich(t, y):
        if y[0] >= 30:
            y[0] = -65
        return 0.04 * y[0] ** 2 + 5 * y[0] + 150 - y[1], 0.02 * (0.2 * y[0] - y[1])

    with pytest.raises(ValueError, match=r"x = \[ *30\. .*cannot reset the state"):
        linearize_flow(izhikevich, [0, -3], 10, 0.1, jacobian=jacobian, method=method)
    assert izhikevich.calls < 500_000


@pytest.mark.slow
def test_dop853_does_not_mistake_a_burst_of_short_steps_for_a_stall():
    def g(t, x):
        return 1e7 * np.exp(-1e4 * t) * np.array([x[1], -x[0]])

    run = linearize_flow(g, [1, 0], 1, 1.0)
    assert abs(run.matrices - expm(1e3 * np.array([[0, 1], [-1, 0]]))).max() < 1e-5


def test_dop853_diagnoses_a_slow_orbit_that_reaches_the_boundary_of_its_domain():
    g = counted(lambda t, x: 1e-3 if x < 1 else np.nan)
    with pytest.raises(ValueError, match=r"step 0.*domain"):
        linearize_flow(g, 0.9995, 2, 1.0)
    assert g.calls < 500_000


@pytest.mark.slow
@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize("jacobian", [None, lambda t, x: [[0, 1], [-1 - 3 * (x[0] > 0), 0]]])
def test_adaptive_integrators_are_accurate_from_a_start_on_a_kink(method, jacobian):
    def g(t, x):
        return x[1], -x[0] - 3 * max(x[0], 0)

    run = linearize_flow(g, [0, 1], 1, 1.0, jacobian=jacobian, method=method)
    assert run.orbit[1] == pytest.approx([np.sin(2) / 2, np.cos(2)], abs=1e-7)
    assert abs(run.matrices - expm([[0, 1], [-4, 0]])).max() < 1e-6


@pytest.mark.parametrize("method", ADAPTIVE)
def test_adaptive_integrators_reject_a_tiny_max_step(method):
    with pytest.raises(ValueError, match=r"max_step = 1e-09.*Increase max_step"):
        linearize_flow(lambda t, x: -x, 1.0, 3, 1, max_step=1e-9, method=method)


@pytest.mark.parametrize("method", ["DOP853", "LSODA"])
@pytest.mark.parametrize("jacobian", [None, lambda t, x: [[0, 1], [0, -0.1]]])
def test_step_check_warns_of_a_discontinuous_field(method, jacobian):
    def relay(t, x):
        return x[1], -np.sign(x[0]) - 0.1 * x[1] + 0.5 * np.cos(t)

    with pytest.warns(
        ConvergenceWarning, match="step 18 disagrees with finite differences of the time"
    ):
        linearize_flow(relay, [1, 0], 40, 0.1, jacobian=jacobian, method=method)


@pytest.mark.parametrize(
    "force",
    [
        lambda t, x: -abs(x) - 2 * x,
        lambda t, x: -x + np.sign(np.sin(3 * t)),
        lambda t, x: -np.tanh(1e4 * x),
    ],
)
def test_step_check_accepts_a_kink_a_switch_in_time_and_a_steep_field(force):
    run = linearize_flow(lambda t, x: (x[1], force(t, x[0])), [1, 0], 20, 0.1)
    assert np.linalg.det(run.matrices) == pytest.approx(1)


def test_step_check_warns_if_it_cannot_run():
    def only_on_the_orbit(t, x):
        return 0.0 if x == 1 else np.nan

    with pytest.warns(ConvergenceWarning) as caught:
        linearize_flow(only_on_the_orbit, 1.0, 3, 0.1, jacobian=lambda t, x: 0.0)
    assert [str(w.message).split(":")[0] for w in caught] == [
        "The Jacobian could not be checked",
        "The Jacobians of the steps could not be checked",
    ]


@pytest.mark.parametrize("inner", ["dopri5", "dop853"])
def test_linearize_flow_accepts_a_field_that_calls_an_integrator(inner):
    def g(t, x):
        one = ode(lambda s, y: [1.0]).set_integrator(inner).set_initial_value([0.0]).integrate(1.0)
        return one * (B @ x)

    run = linearize_flow(g, [1, 0], 2, 0.1, jacobian=lambda t, x: B)
    assert abs(run.matrices - expm(0.1 * B)).max() < 1e-9


def test_lsoda_is_thread_safe():
    def end(x):
        run = linearize_flow(lambda t, y: B @ y, [x, 1], 10, 0.5, method="LSODA")
        return run.orbit[-1].tolist()

    with ThreadPoolExecutor(3) as pool:
        assert sweep(end, range(3), executor=pool) == sweep(end, range(3))


@pytest.fixture
def interruptible():
    """Let Ctrl-C through. A background job ignores it, and so does a collector's callback."""
    gc.collect()
    gc.disable()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
    gc.enable()


@pytest.mark.slow
def test_keyboard_interrupt_stops_a_compiled_run(interruptible):
    @numba.njit
    def g(t, x, clock):
        clock[0] = t
        return -x

    jacobian = numba.njit(lambda t, x, clock: -1.0)
    clock = np.zeros(1)
    options = {"jacobian": jacobian, "args": (clock,), "max_step": 1e-4}
    linearize_flow(g, 1.0, 1, 1.0, **options)

    def interrupt_once_it_runs():
        while clock[0] < 2:
            time.sleep(0.01)
        _thread.interrupt_main()

    threading.Thread(target=interrupt_once_it_runs, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        linearize_flow(g, 1.0, 10_000, 1.0, **options)
    assert clock[0] < 9_000


@pytest.mark.slow
def test_coulomb_friction_sticks_and_finishes_with_a_warning():
    g = numba.njit(lambda t, x: (x[1], -x[0] - 0.5 * np.sign(x[1]) + 0.7 * np.cos(t / 2)))
    jacobian = numba.njit(lambda t, x: ((0.0, 1.0), (-1.0, 0.0)))
    with pytest.warns(ConvergenceWarning, match="Jacobians? of"):
        run = linearize_flow(g, [2, 0.1], 80, 0.1, jacobian=jacobian, rtol=1e-6, atol=1e-7)
    # The mass stops at t = 4.05, and sticks while the other forces on it are below the friction.
    assert abs(run.orbit[41:50] - [-0.2941, 0]).max() < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("method", ["DOP853", "RK45", "LSODA"])
@pytest.mark.parametrize("x0", [[1, 0], [1, 1]])
def test_noise_below_the_tolerance_finishes_with_a_warning(method, x0):
    rng = np.random.default_rng(0)

    def g(t, x):
        return B @ x + [0, 1e-5 * rng.normal()]

    with pytest.warns(ConvergenceWarning, match="noisy|contracting direction|checked"):
        run = linearize_flow(g, x0, 2, 0.1, method=method, rtol=1e-3, atol=1e-6)
    assert abs(run.matrices - expm(0.1 * B)).max() < 3e-3


@pytest.mark.parametrize("method", ["BDF", "DOP853"])
def test_linearize_flow_leaves_a_kink_without_stalling_or_warning(method):
    @counted
    def bilinear(t, x):
        assert bilinear.calls < 50_000
        return x[1], np.cos(1.3 * t) - 0.1 * x[1] - x[0] - 3 * max(x[0], 0)

    run = linearize_flow(bilinear, [0, 0], 2, 0.25, method=method)
    assert abs(run.matrices - expm(0.25 * np.array([[0, 1], [-4, -0.1]]))).max() < 1e-6


def test_lsoda_leaves_no_memory_allocated():
    def run():
        options = {"jacobian": lambda t, x: -np.eye(10), "method": "LSODA"}
        linearize_flow(lambda t, x: -x, np.ones(10), 50, 0.01, **options)
        gc.collect()

    run()
    tracemalloc.start()
    run()
    allocated, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert allocated < 8 * 111**2  # less than the work array of a single solver


def field_that_calls_odeint(t, x):
    return -x * odeint(lambda y, s: 1.0, 0.0, [0, 1])[-1, 0]


@pytest.mark.parametrize("method", ["DOP853", "Radau", "LSODA"])
def test_nested_odeint_works_or_the_error_suggests_methods_that_do(method):
    run = partial(linearize_flow, field_that_calls_odeint, 1.0, 1, 0.1, method=method)
    # Before SciPy 1.17, odeint has a copy of LSODA to itself.
    if method == "LSODA" and np.lib.NumpyVersion(scipy.__version__) >= "1.17.0":
        with pytest.raises(ValueError, match=r"LSODA failed.*odeint.*DOP853.*Radau"):
            run()
    else:
        assert run().matrices == pytest.approx(np.exp(-0.1))
