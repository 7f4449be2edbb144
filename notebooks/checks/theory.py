"""The tables and checks of notebook 01: its theorems, and the lemmas at random."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.linalg import inv, norm
from numpy.random import Generator
from numpy.typing import NDArray

from angcore import angular_variants, dichotomy_spectrum, principal_angle, reference
from angcore.paper import show
from angcore.paper.ledger import Ledger

Array = NDArray[np.floating]
Reduction = Callable[[Array, Array], Array]  # the notebook's `reduction_step`
Constant = Callable[[Array, Array], float]  # its `rho`
Projector = Callable[[int, int], Array]  # its `slow`: the gap, and the time

SETTLED = 500  # steps, after which a plane has reached its trace space to round-off
WINDOWS = 16  # the length of the runs for Theorem 3.8, in windows
GRID_LINES = 400  # in each plane, for the max-min of Proposition 2.1
COSTLY_TRIALS = 100  # the most trials of a check that is not vectorised


# The theorems of Section 3


def convergence_rate(orbit: Array, trace: Array) -> float:
    """Fit the factor per step by which a subspace approaches its trace space."""
    distance = np.asarray(principal_angle(orbit, trace))
    decaying = np.flatnonzero((distance > 1e-10) & (distance < 1e-2))
    if len(decaying) < 2:
        return np.nan
    return np.exp(np.polyfit(decaying, np.log(distance[decaying]), 1)[0])


def reduction(ledger: Ledger, pairs: Sequence[tuple[Array, Array]], q0: float) -> None:
    """Check Theorems 3.4 and 3.6 on pairs of a subspace's orbit and its trace space."""
    rates = [convergence_rate(orbit, trace) for orbit, trace in pairs]
    statement = f"The planes converge by {rates[0]:.2f} and {rates[1]:.2f} per step"
    ledger.claim(f"{statement}, both below q0.", np.less(rates, q0))
    ledger.keep(rates=rates[:2], q0=q0)

    drifts = []
    for orbit, trace in pairs:
        difference = np.cumsum(reference.angles(orbit) - reference.angles(trace))
        drifts.append(np.ptp(difference[SETTLED:]))
    statement = f"From step {SETTLED} on, each turns like its trace space, to 1e-10."
    ledger.claim(statement, np.less(drifts, 1e-10))


def projectors(ledger: Ledger, run: reference.Run, slow: Projector) -> None:
    """Compare the core's fiber projectors with the paper's four formulas (3.6)."""
    errors = []
    for i, computed in enumerate(run.projectors, 1):
        for n in range(0, len(computed), 250):
            P_s, next_P_s = slow(i, n), slow(i + 1, n)
            P_u, next_P_u = np.eye(3) - P_s, np.eye(3) - next_P_s
            forms = [P_s @ next_P_u, next_P_u @ P_s, P_s - next_P_s, next_P_u - P_u]
            errors += [form - computed[n] for form in forms]
    statement = "The core's fiber projectors are the products above, to 1e-12."
    ledger.claim(statement, np.abs(errors) < 1e-12)


def inner_values_of_bundles(bundles: Sequence[Array], H: int) -> tuple[float, float]:
    """Return the largest upper and uniform upper inner value of bundles of lines.

    The means are those that `angular_variants` takes, over WINDOWS windows of H steps.
    """
    M = WINDOWS * H
    from_zero: list[float] = []
    in_windows: list[float] = []
    for W in bundles:
        angles = reference.angles(W[: M + 1])
        from_zero.extend(float(angles[:n].mean()) for n in range(2 * H, M + 1, H))
        in_windows.extend(np.convolve(angles, np.ones(H) / H, "valid"))
    return max(from_zero), max(in_windows)


def crossings(ledger: Ledger, run: reference.Run, windows: Sequence[int]) -> None:
    """Tabulate Theorem 3.8 for each window, and check it and Theorem 3.7."""
    bundles = run.bundles()
    rows = []
    excesses = []
    for H in windows:
        A = run.A[: WINDOWS * H + 2 * run.buffer]
        all_lines = angular_variants(A, buffer=run.buffer, window=H).inner[2:]
        alone = inner_values_of_bundles(bundles, H)
        excess = H * (all_lines - alone)
        rows.append([H, f"{all_lines[1]:.3f}", f"{alone[1]:.3f}", f"{excess[1]:z.2f}"])
        excesses.append(excess)
    show.table(["H", "all lines", "bundles alone", "H × difference"], rows)
    statement = (
        "H times the difference stays below 2, here and for the upper inner value."
    )
    ledger.claim(statement, np.abs(excesses) < 2)


# The two examples of Section 3.2


def eight_values(
    ledger: Ledger, computed: Sequence[Array], exact: Sequence[Array]
) -> None:
    """Tabulate and check the values of example 1, and both rows of example 2."""
    names = ["1: outer and inner", "2: outer, for one line", "2: inner"]
    rows = []
    for name, values, limits in zip(names, computed, exact, strict=True):
        pairs = zip(values, limits, strict=True)
        rows.append([name, *(f"{x:z.3f} ({limit:.3f})" for x, limit in pairs)])
    header = ["example", "uniform lower", "lower", "upper", "uniform upper"]
    show.table(header, rows)
    statement = "All estimates lie within 0.01 of the exact values, in parentheses."
    ledger.claim(statement, abs(np.subtract(computed, exact)) < 0.01)


def spectra(
    ledger: Ledger, examples: Sequence[Array], from_core: Sequence[Array], H: int
) -> None:
    """Check the published spectra against those of the core and of the library."""
    for i, (A, intervals) in enumerate(zip(examples, from_core, strict=True), 1):
        with show.convergence_warnings():
            from_library = dichotomy_spectrum(A, window=H).intervals
        ledger.check_intervals(f"example{i}", from_library, intervals)


# The lemmas of Section 2.1


def random_planes(rng: Generator, trials: int) -> Array:
    """Return random planes in four dimensions, as orthonormal bases."""
    return np.linalg.qr(rng.standard_normal((trials, 4, 2))).Q


def angle_is_a_metric(rng: Generator, trials: int) -> bool:
    """Test the max-min, both projector formulas, and the triangle inequality."""
    U, V, W = (random_planes(rng, trials) for _ in range(3))
    angle = np.asarray(principal_angle(V, W))
    grid, spacing = np.linspace(0, np.pi, GRID_LINES, retstep=True)
    circle = np.array([np.cos(grid), np.sin(grid)])
    products = (V.mT @ W)[:COSTLY_TRIALS]
    cosines = [abs(circle.T @ C @ circle).max(axis=1).min() for C in products]
    distance = norm(V @ V.mT - W @ W.mT, 2, axis=(1, 2))
    conditions = [
        abs(np.arccos(cosines) - angle[:COSTLY_TRIALS]) < spacing,
        abs(distance - np.sin(angle)) < 1e-13,
        (2 / np.pi * angle <= distance) & (distance <= angle),
        angle <= principal_angle(V, U) + principal_angle(U, W),
    ]
    return all(holds.all() for holds in conditions)


def angle_estimates(rng: Generator, trials: int) -> bool:
    """Test both parts of Lemma 2.3: for two vectors v and w, and for a subspace V."""
    V = random_planes(rng, trials)
    w = rng.standard_normal((trials, 4, 1))
    lengths = norm(w, axis=1, keepdims=True) * rng.uniform(0.05, 0.95, (trials, 1, 1))
    v = V[..., :1] * lengths
    vv = (v**2).sum(axis=(1, 2))
    ww = (w**2).sum(axis=(1, 2))
    first = np.tan(principal_angle(v + w, w)) ** 2 <= vv / (ww - vv)

    PV = (np.eye(4) + 0.15 * rng.standard_normal((trials, 4, 4))) @ V
    epsilon = norm((V - PV) @ np.linalg.pinv(PV), 2, axis=(1, 2))  # the least possible
    applies = epsilon < 1
    epsilon = epsilon[applies]
    angle = np.asarray(principal_angle(V, PV))[applies]
    second = angle <= epsilon / np.sqrt(1 - epsilon**2)
    return bool(first.all() and second.all())


def reduction_lemma(
    rng: Generator, trials: int, reduce: Reduction, rho: Constant
) -> list[bool]:
    """Test Lemma 2.4 for oblique projectors in five dimensions.

    A trial succeeds if the reduction gives the direct sum, and if rho bounds the slow
    error of random vectors of V.
    """
    outcomes = []
    for T in np.eye(5) + 0.2 * rng.standard_normal((min(trials, COSTLY_TRIALS), 5, 5)):
        P = T[:, :2] @ inv(T)[:2]  # a projector of rank 2
        common = T[:, :1] / norm(T[:, 0])  # spans the part of V in the range of P
        V = np.column_stack([common, rng.standard_normal((5, 2))])
        direct_sum = np.column_stack([common, (V - P @ V)[:, 1:]])
        onto = principal_angle(reduce(V, P), direct_sum) < 1e-10
        x = V @ rng.standard_normal((3, COSTLY_TRIALS))
        errors = norm(P @ (x - common @ common.T @ x), axis=0)
        bounded = errors <= rho(V, P) * norm(x - P @ x, axis=0) + 1e-10
        outcomes.append(bool(onto and bounded.all()))
    return outcomes


def lemmas(
    ledger: Ledger, seed: int, trials: int, reduce: Reduction, rho: Constant
) -> None:
    """Check the three facts of the appendix on random subspaces."""
    rng = np.random.default_rng(seed)
    statement = f"Propositions 2.1 and 2.2 hold for {trials} random triples of planes."
    ledger.claim(statement, angle_is_a_metric(rng, trials))
    statement = f"Both parts of Lemma 2.3 hold in {trials} random trials."
    ledger.claim(statement, angle_estimates(rng, trials))
    holds = reduction_lemma(rng, trials, reduce, rho)
    ledger.claim(f"Lemma 2.4 holds for {len(holds)} oblique projectors.", holds)
