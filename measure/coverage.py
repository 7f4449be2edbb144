"""Measure how often `.error` contains the true value: `make coverage`."""

import numpy as np
from scipy.spatial.transform import Rotation

from angcore import angular_value, autonomous_angular_value, models, sweep


def henon_orbits(count):
    """Stretches of the Hénon attractor, against the value of a long orbit."""
    truth = angular_value(models.henon(10**6)).value
    starts = models.henon(200 * count, (0.1, 0.1)).orbit[200::200]
    return [(models.henon(2100, start), truth) for start in starts]


def coin_tosses(count):
    return [(models.random_system(seed), 0.1) for seed in range(count)]


def normal_forms(count):
    parameters = np.random.default_rng(0).uniform([0.05, 0], [1, np.pi / 2], (count, 2))
    matrices = [models.normal_form(rho, phi) for rho, phi in parameters]
    return [(models.repeated(matrix), autonomous_angular_value(matrix)) for matrix in matrices]


def random_rotations(count):
    """Every line has the mean angle 1 in the limit, so the search can only pick a lucky one."""
    return [(Rotation.random(2100, rng=seed).as_matrix(), 1.0) for seed in range(count)]


def near_resonance(count):
    shifts = np.random.default_rng(0).uniform(-1e-4, 1e-4, count)
    matrices = [models.normal_form(1 / 7, np.pi / 5 + shift) for shift in shifts]
    return [(models.repeated(matrix), autonomous_angular_value(matrix)) for matrix in matrices]


def coverage(cases, weighted=False):
    """Return the share of error bars that contain the truth, their median, and the median miss."""

    def miss_and_error(case):
        result = angular_value(case[0], buffer=50, weighted=weighted)
        return abs(result.value - case[1]), result.error

    misses, errors = np.transpose(sweep(miss_and_error, cases))
    return np.mean(misses <= errors), np.median(errors), np.median(misses)


if __name__ == "__main__":
    print("| systems | runs | average | covered | median error bar | median true error |")
    print("|---|---|---|---|---|---|")
    sizes = {henon_orbits: 200, coin_tosses: 200, normal_forms: 100, random_rotations: 40}
    for make, count in {**sizes, near_resonance: 20}.items():
        for weighted in (False, True):
            share, error, miss = coverage(make(count), weighted)
            name, average = make.__name__.replace("_", " "), "weighted" if weighted else "plain"
            print(
                f"| {name} | {count} | {average} | {share:.1%} | {error:.2g} | {miss:.2g} |",
                flush=True,
            )
