"""Measure how often the error bars contain the true limits: `make coverage`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from angcore import (
    angular_spectrum,
    angular_value,
    autonomous_angular_value,
    dichotomy_spectrum,
    models,
)
from angcore.library._base.warning import collected_warnings

STEPS = 2100  # the paper's M = 2000, and its buffers
BUFFER = 50
LONG_RUN = 10**6  # steps of the orbit that approximates the limit


class Case(NamedTuple):
    """A system with its true limits."""

    system: Any
    value: float
    exponents: ArrayLike
    others: tuple[float, ...] = ()  # the mean angles of the other kinds, where they differ


class Coverage(NamedTuple):
    """Fractions of the runs, and the medians of the error bar and of the true error."""

    covered: float
    warned: float
    error: float
    true_error: float


def henon_orbits(count: int) -> list[Case]:
    """Return orbit segments on the Hénon attractor, with a long orbit as the reference."""
    reference = angular_value(models.henon(LONG_RUN))
    starts = models.henon(200 * count, (0.1, 0.1)).orbit[200::200]
    exponents = reference.spectrum.lyapunov_exponents
    unstable = (reference.candidates[0,],)
    return [
        Case(models.henon(STEPS, start), reference.value, exponents, unstable) for start in starts
    ]


def coin_tosses(count: int) -> list[Case]:
    """Return realisations of the paper's random system."""
    exponents = np.log([15, 2, 2]) / 2
    return [Case(models.random_system(seed), 0.1, exponents, (0.0,)) for seed in range(count)]


def normal_form(rho: float, phi: float) -> Case:
    """Return one normal form, with the Schur method as the reference."""
    matrix = models.normal_form(rho, phi)
    return Case(models.repeated(matrix, STEPS), autonomous_angular_value(matrix), [0, 0])


def normal_forms(count: int) -> list[Case]:
    """Return normal forms with random rho in [0.05, 1] and phi in [0, pi/2]."""
    parameters = np.random.default_rng(0).uniform([0.05, 0], [1, np.pi / 2], (count, 2))
    return [normal_form(rho, phi) for rho, phi in parameters]


def random_rotations(count: int) -> list[Case]:
    """Return random rotations, which test selection bias: every line has the limit 1."""
    systems = [Rotation.random(STEPS, rng=seed).as_matrix() for seed in range(count)]
    return [Case(system, 1.0, [0, 0, 0]) for system in systems]


def near_resonances(count: int) -> list[Case]:
    """Return normal forms with phi at 1e-8 to 1e-3 from p pi / q, for q <= 12 and rho <= 0.5."""
    rng = np.random.default_rng(0)
    cases = []
    for _ in range(count):
        q = int(rng.integers(2, 13))
        p = int(rng.integers(1, q // 2 + 1))
        distance = float(rng.choice([-1, 1])) * 10 ** rng.uniform(-8, -3)
        cases.append(normal_form(rng.uniform(0.05, 0.5), np.pi * p / q + distance))
    return cases


def narrow_gaps(count: int) -> list[Case]:
    """Return diag(1 + gap, -1) in random bases, with unresolvable gaps of 1e-7 to 1e-3."""
    rng = np.random.default_rng(0)
    cases = []
    for _ in range(count):
        gap = 10 ** rng.uniform(-7, -3)
        T = models.rotation(rng.uniform(0, np.pi))
        matrix = T @ np.diag([1 + gap, -1]) @ T.T
        cases.append(Case(models.repeated(matrix, STEPS), 0.0, [np.log1p(gap), 0]))
    return cases


def damped_structures(count: int) -> list[Case]:
    """Return chains of two or three unit masses on random springs, with a weak damper at the first.

    The fastest mode turns by 0.3 to 1.5 radians per step. The damper is so weak that the gaps
    between the modes are unresolvable.
    """
    rng = np.random.default_rng(0)
    cases = []
    for _ in range(count):
        masses = int(rng.integers(2, 4))
        stretch = np.eye(masses) - np.eye(masses, k=-1)  # of each spring, given the positions
        K = stretch.T @ np.diag(10 ** rng.uniform(0, 2.5, masses)) @ stretch
        dt = rng.uniform(0.3, 1.5) / np.sqrt(np.linalg.norm(K, 2))
        C = np.zeros_like(K)
        C[0, 0] = 10 ** rng.uniform(-6, -3) / dt
        matrix = expm(dt * np.block([[0 * K, np.eye(masses)], [-K, -C]]))
        exponents = np.sort(np.log(abs(np.linalg.eigvals(matrix))))[::-1]
        system = models.repeated(matrix, STEPS)
        cases.append(Case(system, autonomous_angular_value(matrix), exponents))
    return cases


def of_values(cases: Sequence[Case], weighted: bool = False) -> Coverage:
    """Measure the error bars of the angular value."""
    with collected_warnings():
        results = [angular_value(case.system, buffer=BUFFER, weighted=weighted) for case in cases]
    true_errors = abs(
        np.subtract([result.value for result in results], [case.value for case in cases])
    )
    return coverage_of(results, true_errors)


def of_spectra(cases: Sequence[Case]) -> Coverage:
    """Measure the error bar of the angular spectrum, which must cover both ends of every range.

    In the limit each range of these systems is a point, or splits into several points. Both ends
    are compared with the largest of them.
    """
    with collected_warnings():
        results = [angular_spectrum(case.system, buffer=BUFFER) for case in cases]
    true_errors = []
    for case, result in zip(cases, results, strict=True):
        ranges = np.array(sorted(result.ranges.values(), reverse=True))
        limits = np.array([case.value, *case.others])
        true_errors.append(abs(ranges - limits[:, None]).max())
    return coverage_of(results, np.array(true_errors))


def coverage_of(results: Sequence[Any], true_errors: Any) -> Coverage:
    """Compare the error bars of the results with their true errors."""
    errors = np.array([result.error for result in results])
    warned = np.array([bool(result.warnings) for result in results])
    covered = true_errors <= errors
    fractions = [float(np.mean(runs)) for runs in (covered, warned)]
    return Coverage._make([*fractions, np.median(errors), np.median(true_errors)])


def of_exponents(cases: Sequence[Case]) -> tuple[float, float]:
    """Return the fraction of the exponents' error bars that cover the limit, and their median."""
    spectra = [dichotomy_spectrum(case.system, buffer=BUFFER) for case in cases]
    found = np.concatenate([spectrum.lyapunov_exponents for spectrum in spectra])
    errors = np.concatenate([np.asarray(spectrum.exponent_errors) for spectrum in spectra])
    true_errors = abs(found - np.concatenate([np.asarray(case.exponents) for case in cases]))
    return float(np.mean(true_errors <= errors)), float(np.median(errors))


RESULTS: dict[str, Callable[[Sequence[Case]], Coverage]] = {
    "value": of_values,
    "weighted value": partial(of_values, weighted=True),
    "spectrum": of_spectra,
}
FAMILIES: dict[str, tuple[Callable[[int], list[Case]], int]] = {
    "Hénon orbits": (henon_orbits, 200),
    "coin tosses": (coin_tosses, 200),
    "normal forms": (normal_forms, 400),
    "random rotations": (random_rotations, 40),
    "near resonances": (near_resonances, 400),
    "narrow gaps": (narrow_gaps, 100),
    "damped structures": (damped_structures, 60),
}


def main() -> None:
    """Print both tables in Markdown."""
    families = {name: make(count) for name, (make, count) in FAMILIES.items()}
    print(
        "| systems (runs) | result | % covered | % warned | median error bar | median true error |"
    )
    print("|---" * 6 + "|")
    for name, cases in families.items():
        label = f"{name} ({len(cases)})"
        for result, measure in RESULTS.items():
            found = measure(cases)
            fractions = " | ".join(f"{100 * fraction:.1f}" for fraction in found[:2])
            medians = f"{found.error:.2g} | {found.true_error:.2g}"
            print(f"| {label} | {result} | {fractions} | {medians} |", flush=True)
            label = ""
    print("\n| systems | % covered | median error bar |\n|---|---|---|")
    for name, cases in families.items():
        fraction, error = of_exponents(cases)
        print(f"| {name} | {100 * fraction:.1f} | {error:.2g} |")


if __name__ == "__main__":
    main()
