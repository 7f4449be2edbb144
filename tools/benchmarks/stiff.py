"""Time `linearize_flow` against ``solve_ivp`` on three classical stiff problems.

The problems are those of Hairer and Wanner, Solving Ordinary Differential Equations II, Sections
IV.1 and IV.10. SciPy solves the plain variational equation, by the same method and to the same
tolerances. Both solvers call plain Python functions and are given the Jacobian of the field.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import angcore
from angcore.library._base.types import Array

from .timing import Row, best_times

IMPLICIT = ("LSODA", "BDF", "Radau")
STEPS = 10


def robertson(t: float, y: Array) -> Any:
    slow = 0.04 * y[0] - 1e4 * y[1] * y[2]
    fast = 3e7 * y[1] ** 2
    return -slow, slow - fast, fast


def robertson_jacobian(t: float, y: Array) -> Any:
    slow = np.array([0.04, -1e4 * y[2], -1e4 * y[1]])
    fast = np.array([0, 6e7 * y[1], 0])
    return -slow, slow - fast, fast


def oregonator(t: float, y: Array) -> Any:
    first = 77.27 * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1]))
    return first, (y[2] - (1 + y[0]) * y[1]) / 77.27, 0.161 * (y[0] - y[2])


def oregonator_jacobian(t: float, y: Array) -> Any:
    first = 77.27 * (1 - 1.675e-5 * y[0] - y[1]), 77.27 * (1 - y[0]), 0
    return first, (-y[1] / 77.27, -(1 + y[0]) / 77.27, 1 / 77.27), (0.161, 0, -0.161)


def van_der_pol(t: float, y: Array) -> Any:
    return y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]


def van_der_pol_jacobian(t: float, y: Array) -> Any:
    return (0, 1), (-2000 * y[0] * y[1] - 1, 1000 * (1 - y[0] ** 2))


class StiffProblem(NamedTuple):
    """A stiff problem, with a step that suits its slow time scale."""

    field: Callable[[float, Array], Any]
    jacobian: Callable[[float, Array], Any]
    x0: tuple[float, ...]
    dt: float

    def linearize(
        self, method: str, steps: int = STEPS, given: bool = True
    ) -> angcore.Linearization:
        options: Any = {"method": method, "jacobian": self.jacobian if given else None}
        return angcore.linearize_flow(self.field, self.x0, steps, self.dt, **options)

    def scipy_matrices(self, method: str, steps: int = STEPS) -> Array:
        """Return the Jacobian of each step, computed by ``solve_ivp``."""
        d = len(self.x0)

        def equation(t: float, y: Array) -> Array:
            variation = np.array(self.jacobian(t, y[:d])) @ y[d:].reshape(d, d)
            return np.append(self.field(t, y[:d]), variation)

        x = np.array(self.x0)
        matrices = []
        for _ in range(steps):
            start = np.append(x, np.eye(d))
            end = solve_ivp(equation, (0, self.dt), start, method, rtol=1e-9, atol=1e-11).y[:, -1]
            x = end[:d]
            matrices.append(end[d:].reshape(d, d))
        return np.array(matrices)


PROBLEMS = {
    "Robertson": StiffProblem(robertson, robertson_jacobian, (1, 0, 0), 1.0),
    "Oregonator": StiffProblem(oregonator, oregonator_jacobian, (1, 2, 3), 3.0),
    "van der Pol": StiffProblem(van_der_pol, van_der_pol_jacobian, (2, 0), 10.0),
}


def against_solve_ivp() -> Iterator[Row]:
    """Yield a row for each method. Its result is the largest ratio of angcore's time to SciPy's."""
    for method in IMPLICIT:
        ratios = {}
        for name, problem in PROBLEMS.items():
            jobs = partial(problem.linearize, method), partial(problem.scipy_matrices, method)
            ours, theirs = best_times(*jobs, rounds=2)
            ratios[name] = ours / theirs
        details = ", ".join(f"{name} {ratio:.1f}" for name, ratio in ratios.items())
        measure = f"stiff flows by {method}, relative to `solve_ivp`"
        yield Row(measure, details, max(ratios.values()), unit="times as long")
