"""Run all benchmarks and print one table: `make bench`.

No timing has to meet a threshold. The run fails only if two methods give different results.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from importlib.metadata import version

import numpy as np
from scipy.linalg import expm

import angcore
from angcore import angular_value, models
from angcore.library._base.types import Array

from .bundles import against_other_packages
from .orbits import against_heyoka
from .stiff import against_solve_ivp
from .timing import Row, best_times

SCANNED_LINES = 10_000
DAMPING = 0.05  # the two modes then decay at rates that differ by 8e-5 per step
PERIODIC_ACCURACY = 2e-5  # which both methods must reach
# The flow's two functions are new in each process, so its warm time includes compiling them.
NEW_FLOW = """
import angcore, numba
field = numba.njit(lambda t, x: (-x[1] - x[2], x[0] + 0.2 * x[1], 0.2 + x[2] * (x[0] - 5.7)))
jacobian = numba.njit(lambda t, x: ((0.0, -1.0, -1.0), (1.0, 0.2, 0.0), (x[2], 0.0, x[0] - 5.7)))
angcore.linearize_flow(field, [1, 1, 1], 100, 0.1, jacobian=jacobian)
"""
VALUE = "from angcore import angular_value, models; angular_value({})"
FIRST_RESULTS = {
    "a compiled flow of new functions": NEW_FLOW,
    "a search in a plane": VALUE.format("models.repeated(models.normal_form(1 / 7, 1 / 3))"),
    "a search in two planes": VALUE.format("models.repeated(models.coupled_rotations()), 2"),
    "the Hénon value": VALUE.format("models.henon()"),
}
PEAK_MEMORY = """
import angcore
def peak():
    return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
angcore.angular_value(angcore.models.henon3(20_000), 2)
before = peak()
A = angcore.models.henon3(1_000_000).matrices
angcore.angular_value(A, 2)
print((peak() - before) / A.nbytes)
"""


def dense_scan(A: Array) -> float:
    """Return the largest mean angle among many lines of the plane, by NumPy alone."""
    angles = np.linspace(0, np.pi, SCANNED_LINES, endpoint=False)
    u = np.array([np.cos(angles), np.sin(angles)])
    total = np.zeros(SCANNED_LINES)
    for matrix in A:
        v = matrix @ u
        total += np.arctan2(abs(u[0] * v[1] - u[1] * v[0]), abs(u[0] * v[0] + u[1] * v[1]))
        u = v / np.sqrt(v[0] ** 2 + v[1] ** 2)
    return float(total.max() / len(A))


def lorenz96(t: float, x: Array) -> Array:
    """Evaluate the Lorenz-96 vector field with forcing 8."""
    return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 8


def lorenz96_jacobian(t: float, x: Array) -> Array:
    """Return the Jacobian of `lorenz96`."""
    i = np.arange(len(x))
    J = -np.eye(len(x))
    J[i - 1, i] = x[i - 2]
    J[i, i - 2] = -x[i - 1]
    J[i, i - 1] = np.roll(x, -1) - x[i - 2]
    return J


def searches() -> Iterator[Row]:
    """Time the search in a plane, in two planes, and in a large bundle."""
    A = models.repeated(models.normal_form(1 / 7, 1 / 3))
    if angular_value(A).value < dense_scan(A[50:-50]) - 1e-6:
        sys.exit("The search found a smaller value than a dense scan.")
    ours, scan = best_times(partial(angular_value, A), partial(dense_scan, A[50:-50]), rounds=3)
    details = f"{1e3 * ours:.1f} and {1e3 * scan:.0f} ms"
    yield Row(f"search in a plane, against a scan of {SCANNED_LINES:,} lines", details, scan / ours)

    four = models.repeated(models.coupled_rotations())
    (seconds,) = best_times(partial(angular_value, four, 2))
    yield Row("search on the paper's 4 × 4 matrix, s = 2", "", 1e3 * seconds, unit="ms")

    start = 8 + np.random.default_rng(0).standard_normal(40)
    flow = angcore.linearize_flow(
        lorenz96, start, 2000, 0.05, jacobian=lorenz96_jacobian, transient=200
    )
    (seconds,) = best_times(partial(angular_value, flow), rounds=1)
    yield Row("search on Lorenz-96, d = 40, 2000 steps", "", seconds, unit="s")


def periodic_structure() -> Iterator[Row]:
    """Time `periodic` against the shortest tiling that is as accurate, on two damped masses."""
    K = np.array([[227, -201], [-201, 201]])
    matrix = expm(0.05 * np.block([[0 * K, np.eye(2)], [-K, -np.diag([DAMPING, 0])]]))
    exact = angcore.autonomous_angular_value(matrix)

    def by_floquet() -> float:
        return angular_value(angcore.periodic(matrix)).value

    def by_tiling(steps: int) -> float:
        return angular_value(models.repeated(matrix, steps), weighted=True).value

    if abs(by_floquet() - exact) > PERIODIC_ACCURACY:
        sys.exit("periodic disagrees with the Schur method.")
    steps = 2000
    while abs(by_tiling(steps) - exact) > PERIODIC_ACCURACY:
        steps *= 2
    ours, tiled = best_times(by_floquet, partial(by_tiling, steps), rounds=2)
    details = f"{1e3 * ours:.0f} and {1e3 * tiled:,.0f} ms, for {steps:,} steps"
    yield Row("`periodic` against tiling, two damped masses", details, tiled / ours)


def bundle_methods() -> Iterator[Row]:
    """Time the backward pass against least squares, and `leading` against all directions."""
    bundles = partial(angcore.spectral_bundles, models.henon3(2100), buffer=50)
    fast, slow = best_times(bundles, partial(bundles, method="lstsq"))
    details = f"{1e3 * fast:.2f} and {1e3 * slow:.0f} ms"
    yield Row("bundles against least squares, 3-D Hénon", details, slow / fast)

    A = np.random.default_rng(0).standard_normal((300, 200, 200)) * 0.8 ** np.arange(200).clip(0, 9)
    bundles = partial(angcore.spectral_bundles, A)
    few, every = best_times(partial(bundles, leading=5), bundles, rounds=2)
    details = f"{1e3 * few:.0f} and {1e3 * every:.0f} ms"
    yield Row("`leading=5` against all directions, d = 200", details, every / few)


def standard(K: float, theta: float, p: float) -> angcore.Linearization:
    """Linearise 1000 steps of the standard map."""
    jacobian = models.standard_jacobian
    return angcore.linearize(models.standard_map, [theta, p], 1000, jacobian=jacobian, args=(K,))


def maps() -> Iterator[Row]:
    """Time a cell inside the standard map's large island, and one in its chaotic sea."""
    few = np.linspace(-0.7, 0.7, 10)
    regular = partial(angcore.angular_map, partial(standard, 1.0), np.pi + few)
    chaotic = partial(angcore.angular_map, partial(standard, 8.0), 1 + few)
    for name, compute_map in {"regular": regular, "chaotic": chaotic}.items():
        times = best_times(partial(compute_map, few), partial(compute_map, few, finite_time=True))
        limit, finite = 1e3 * times / len(few) ** 2
        yield Row(f"a {name} cell of `angular_map`", "", limit, unit="ms")
        yield Row("the same with `finite_time=True`", "", finite, unit="ms")
    many = np.linspace(-0.7, 0.7, 100)
    short, long = best_times(partial(chaotic, few), partial(chaotic, many), rounds=2)
    yield Row("1000 against 100 cells", f"{long:.2f} and {short:.3f} s", long / short)


def in_new_process(code: str, **environment: str) -> tuple[float, str]:
    """Return the time that some code takes with a fresh interpreter, and what it prints."""
    began = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | environment, text=True
    )
    return time.perf_counter() - began, printed


def first_results() -> Iterator[Row]:
    """Time whole programs, including Python's start-up, on an empty and on a warm cache."""
    for name, code in FIRST_RESULTS.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, *warm = (in_new_process(code, NUMBA_CACHE_DIR=cache)[0] for _ in range(4))
        yield Row(f"first result: {name}", f"{min(warm):.1f} s on a warm cache", cold, unit="s")


def scaling() -> Iterator[Row]:
    """Measure time and memory on a long orbit."""
    A = models.henon3(1_000_000).matrices
    short, long = best_times(partial(angular_value, A[:100_000], 2), partial(angular_value, A, 2))
    yield Row("1e6 against 1e5 steps", f"{long:.2f} and {short:.3f} s", long / short)
    if sys.platform == "linux":
        _, peak = in_new_process(PEAK_MEMORY)
        measure = "peak memory at 1e6 steps, input included, relative to the input"
        yield Row(measure, "", float(peak))


def main() -> None:
    """Print the table in Markdown."""
    # In high dimensions some gaps are too narrow for the buffer. The benchmarks check their
    # results against other methods instead.
    warnings.simplefilter("ignore", angcore.ConvergenceWarning)
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "pynamicalsys"))
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {packages}\n")
    print("| benchmark | measurements | result |\n|---|---|---|")
    comparisons = (against_other_packages, against_heyoka, against_solve_ivp)
    own = (searches, periodic_structure, bundle_methods, maps, first_results, scaling)
    for benchmark in (*comparisons, *own):
        for row in benchmark():
            print(row, flush=True)
    print("\nThe covariant Lyapunov vectors of pynamicalsys and lyapynov lie in angcore's bundles.")


if __name__ == "__main__":
    main()
