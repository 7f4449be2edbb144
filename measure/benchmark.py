"""Measure speed beside two other libraries, in one run: `make bench`.

Nothing here is a test. A missed target is reported, and only results that disagree are an error.
The peers are called through their documented interfaces.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from importlib.metadata import version

import lyapynov
import numba
import numpy as np
from pynamicalsys import DiscreteDynamicalSystem

import angcore
from angcore import models

BUFFER = 1000
COUPLING = np.array([0.02])
RINGS = {2: (100_000, 8), 4: (100_000, 5), 16: (20_000, 2), 40: (10_000, 1.5)}  # steps and target


@numba.njit
def ring(u, parameters):
    """Hénon maps on a ring, each coupled to its two neighbours."""
    d, c = len(u), parameters[0]
    out = np.empty(d)
    for i in range(0, d, 2):
        x = (1 - c) * u[i] + 0.5 * c * (u[i - 2] + u[(i + 2) % d])
        out[i], out[i + 1] = 1 + u[i + 1] - 1.4 * (x * x), 0.3 * u[i]
    return out


@numba.njit
def ring_jacobian(u, parameters, *unused):
    d, c = len(u), parameters[0]
    J = np.zeros((d, d))
    for i in range(0, d, 2):
        slope = -2.8 * ((1 - c) * u[i] + 0.5 * c * (u[i - 2] + u[(i + 2) % d]))
        J[i, i] += (1 - c) * slope
        J[i, i - 2] += 0.5 * c * slope
        J[i, (i + 2) % d] += 0.5 * c * slope
        J[i, i + 1], J[i + 1, i] = 1, 0.3
    return J


timed_ring = numba.njit(lambda n, u, parameters: ring(u, parameters))
timed_jacobian = numba.njit(lambda n, u, parameters: ring_jacobian(u, parameters))


@numba.njit
def bare_orbit(u, steps, parameters):
    """The least that any library must spend on the orbit: call both functions at each step."""
    total = 0.0
    for _ in range(steps):
        total += ring_jacobian(u, parameters)[0, 0]
        u = ring(u, parameters)
    return total


def best_times(*jobs, rounds=5):
    """Warm each job up, then time them in turn, so that a slow spell hits all alike."""
    times = np.empty((rounds + 1, len(jobs)))
    for index in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[index[1]]()
        times[index] = time.perf_counter() - start
    return times[1:].min(axis=0)


def report(measure, figures, achieved, target, at_least=True):
    met = achieved >= target if at_least else achieved <= target
    goal = f"{'≥' if at_least else '≤'} {target:g}"
    print(f"| {measure} | {figures} | {achieved:,.1f} | {goal} | {'met' if met else 'missed'} |")


def require_inside(vectors, bundles, name):
    """Stop unless each of a peer's vectors lies in the bundle that it should belong to.

    Bundles are pooled across gaps so narrow that no method converges within the buffer.
    """
    gaps, inner = -np.diff(bundles.spectrum.lyapunov_exponents), slice(BUFFER, 2 * BUFFER)
    cuts = [j for j in np.cumsum(bundles.spectrum.dims)[:-1] if gaps[j - 1] * BUFFER > 20]
    if not cuts:
        sys.exit("The spectrum has no wide gap, so there is nothing to compare.")
    theirs, ours = vectors[inner], np.dstack([W[inner] for W in bundles])
    for V, W in zip(np.split(theirs, cuts, 2), np.split(ours, cuts, 2), strict=True):
        V, W = V / np.linalg.norm(V, axis=1, keepdims=True), np.linalg.qr(W)[0]
        if not (worst := np.linalg.norm(V - W @ (W.mT @ V), axis=1).max()) < 1e-6:
            sys.exit(f"{name} and angcore disagree by {worst:.1e} in dimension {V.shape[1]}.")


def against_peers(d, M, target):
    N, x0 = M + 2 * BUFFER, np.random.default_rng(0).uniform(0, 0.2, d)
    peer = DiscreteDynamicalSystem(
        mapping=ring, jacobian=ring_jacobian, system_dimension=d, parameters=COUPLING
    )

    def orbit():
        return angcore.linearize(timed_ring, x0, N, jacobian=timed_jacobian, args=(COUPLING,))

    def theirs():
        return peer.CLV(x0, M, warmup_time=BUFFER, tail_time=BUFFER)

    A = orbit()
    bundles, (vectors, states) = angcore.spectral_bundles(A, buffer=BUFFER), theirs()
    if not np.array_equal(states, A.orbit[BUFFER:-BUFFER]):
        sys.exit(f"pynamicalsys followed another orbit in dimension {d}.")
    require_inside(vectors, bundles, "pynamicalsys")
    slow = lyapynov.DiscreteDS(
        x0, 0, lambda u, t: ring(u, COUPLING), lambda u, t: ring_jacobian(u, COUPLING)
    )
    vectors = lyapynov.CLV(slow, d, 0, BUFFER, 3 * BUFFER, BUFFER, traj=False)
    require_inside(np.array(vectors), bundles, "lyapynov")

    jobs = {"`spectral_bundles`": (angcore.spectral_bundles, target)}
    if d <= 4:
        jobs["`angular_value`"] = (angcore.angular_value, 1)
    for name, (job, goal) in jobs.items():
        whole, alone, peers, bare = 1e6 / N * best_times(
            lambda job=job: job(orbit(), buffer=BUFFER),
            lambda job=job: job(A, buffer=BUFFER),
            theirs,
            lambda: bare_orbit(x0, N, COUPLING),
        )  # fmt: skip
        for how, ours, other in [("without", alone, peers - bare), ("with", whole, peers)]:
            figures = f"{ours:.3g} and {other:.3g} µs a step"
            report(f"{name}, d = {d}, {how} the orbit", figures, other / ours, goal)


def against_least_squares():
    A = models.henon3(2100)
    jobs = [lambda m=m: angcore.spectral_bundles(A, buffer=50, method=m) for m in ("qr", "lstsq")]
    for W, V in zip(*(job() for job in jobs), strict=True):
        if angcore.principal_angle(W, V)[200:-200].max() > 1e-5:
            sys.exit("Least squares and the sweep disagree.")
    (fast,), (slow,) = best_times(jobs[0], rounds=20), best_times(jobs[1], rounds=1)
    report("against least squares", f"{1e3 * fast:.2f} ms and {slow:.1f} s", slow / fast, 1000)


def in_new_process(code, **environment):
    start = time.perf_counter()
    command, environment = [sys.executable, "-c", code], os.environ | environment
    done = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
    return time.perf_counter() - start, done.stdout


def first_value():
    code = "import angcore; angcore.angular_value(angcore.models.henon())"
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (in_new_process(code, NUMBA_CACHE_DIR=cache)[0] for _ in range(4))
    report("first Hénon value, nothing cached", "seconds", cold, 15, at_least=False)
    report("first Hénon value, cached", "seconds", min(warm), 2, at_least=False)


PEAK = """
import angcore
def peak():
    return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
angcore.angular_value(angcore.models.henon3(20_000), 2)
before = peak()
A = angcore.models.henon3(1_000_000).matrices
angcore.angular_value(A, 2)
print((peak() - before) / A.nbytes)
"""


def scaling():
    A = models.henon3(1_000_000).matrices
    short, long = best_times(*(lambda n=n: angcore.angular_value(A[:n], 2) for n in (10**5, 10**6)))
    report("1e6 against 1e5 steps", f"{long:.2f} and {short:.3f} s", long / short, 12, False)
    if sys.platform == "linux":
        peak = float(in_new_process(PEAK)[1])
        report("peak memory at 1e6 steps", "times the input, itself included", peak, 6, False)


if __name__ == "__main__":
    # With so many directions, some gaps are too narrow for the buffer. require_inside is the guard.
    warnings.simplefilter("ignore", angcore.ConvergenceWarning)
    sys.stdout.reconfigure(line_buffering=True)
    packages = ", ".join(f"{p} {version(p)}" for p in ("numpy", "numba", "pynamicalsys"))
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {packages}\n")
    print("| measure | angcore and the other | result | target | |\n|---|---|---|---|---|")
    for d, (M, target) in RINGS.items():
        against_peers(d, M, target)
    against_least_squares()
    first_value()
    scaling()
    print("\nThe vectors of both peers, and least squares, agree with angcore's bundles.")
