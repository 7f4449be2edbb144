"""Random test problems for `linearize` and `linearize_flow`, with their exact Jacobians.

Each problem is a forced network of two to four nodes. Its *family* selects a numerical difficulty,
and a seed determines its coefficients. The function `network` evaluates every problem. It accepts
complex states, so the complex-step method gives its derivatives to machine precision (Squire and
Trapp, SIAM Rev. 40, 1998).
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.integrate import solve_ivp

from angcore.library._base.types import Array

MAP_STEPS = 80
FLOW_STEPS = 6
DT = 0.6
COMPLEX_STEP = 1e-150  # the complex step, in natural units
COMPILED_SIZE = 3  # one dimension for all Numba functions, so that they compile once

# The coefficients form a table with one column per node. These are the indices of its rows:
#   UNIT, OFFSET        the state is x = OFFSET + UNIT * z, where z is in natural units
#   GAIN                the coefficient of the node's own state, or a population's growth rate
#   POPULATION          1 if the node grows in proportion to its own state
#   CROWDING            1 if the node's state enters its own sine terms and limits its growth
#   FORCING             the amplitude of the periodic forcing
#   PERIOD              the period modulo which a map reduces the node, or 0
#   THRESHOLD, BEYOND   above THRESHOLD the slope changes by BEYOND, and NaN ends the domain
#   WEIGHTS             the first row of three d x d blocks: sine, saturating and linear coupling
UNIT, OFFSET, GAIN, POPULATION, CROWDING, FORCING, PERIOD, THRESHOLD, BEYOND, WEIGHTS = range(10)

SCALES = ("units", "offsets", "growth", "rarity")
# The position of a family is part of its seed, so a new order would change the problems.
FAMILIES = ("ordinary", *SCALES, "mixed", "kinks", "angles", "edges", "float32", "Numba")


# This is compiled only for speed. angcore receives `Problem.value`, a plain Python function.
@numba.njit(error_model="numpy")
def network(t: float, x: Any, table: Array, flow: bool) -> Any:
    """Return the next state of a map, or the velocity of a flow."""
    d = len(x)
    z = (x - table[OFFSET]) / table[UNIT]
    result = np.empty_like(z)
    for i in range(d):
        drive = table[FORCING, i] * np.cos(t + i) + 0 * z[i]
        for j in range(d):
            drive += table[WEIGHTS + i, j] * np.sin(z[j] - z[i] * table[CROWDING, i] + j)
            drive += table[WEIGHTS + d + i, j] * z[j] / np.sqrt(1 + z[j] * z[j])
            drive += table[WEIGHTS + 2 * d + i, j] * z[j]
            if z[j].real > table[THRESHOLD, j]:
                drive += table[BEYOND, j] * (z[j] - table[THRESHOLD, j])
        if table[POPULATION, i]:
            rate = table[GAIN, i] + 0.2 * np.sin(drive) - table[CROWDING, i] * z[i]
            result[i] = z[i] * (3 * rate if flow else np.exp(rate))
        else:
            result[i] = (table[GAIN, i] - flow) * z[i] + drive
        if table[PERIOD, i] and not flow:
            result[i] -= table[PERIOD, i] * np.floor(result[i].real / table[PERIOD, i])
    return result * table[UNIT] + (not flow) * table[OFFSET]


def derivatives(t: float, x: Array, table: Array, flow: bool) -> Array:
    """Return the Jacobian of `network`."""
    J = np.empty((len(x), len(x)))
    for j in range(len(x)):
        step = COMPLEX_STEP * table[UNIT, j]
        shifted = x + 0j
        shifted[j] += 1j * step
        J[:, j] = network(t, shifted, table, flow).imag / step
    return J


# With scalar float arguments, this function shares the compiled loops of other Numba functions.
@numba.njit
def compiled_network(t: float, x: Array, *numbers: float) -> Array:
    """Evaluate `network` with the coefficients in the form of `Problem.args`."""
    return network(t, x, np.array(numbers[1:]).reshape(-1, COMPILED_SIZE), numbers[0] == 1)


class Problem(NamedTuple):
    """A map or a flow, with its initial state."""

    family: str
    flow: bool
    table: Array
    x0: Array

    @property
    def steps(self) -> int:
        return FLOW_STEPS if self.flow else MAP_STEPS

    @property
    def args(self) -> tuple[float, ...]:
        return (float(self.flow), *self.table.ravel().tolist())

    def value(self, t: float, x: Array) -> Array:
        """Evaluate the map or the vector field, in the precision of the family."""
        if self.family == "float32":
            rounded = x.astype(np.float32).astype(float)
            return network(t, rounded, self.table, self.flow).astype(np.float32)
        return network(t, x, self.table, self.flow)

    def jacobian(self, t: float, x: Array) -> Array:
        return derivatives(t, x, self.table, self.flow)

    def natural_units(self, orbit: Array) -> Array:
        """Return the scale of each coordinate at each step: its size if it grows, or its unit."""
        growing = self.table[GAIN] > 1
        return np.where(growing, np.maximum(abs(orbit[:-1]), 1), self.table[UNIT])

    def exact_matrices(self, orbit: Array) -> Array:
        """Return the Jacobian of each step of an orbit."""
        if not self.flow:
            return np.array([self.jacobian(n, x) for n, x in enumerate(orbit[:-1])])
        return np.array([self.exact_step(n * DT, x) for n, x in enumerate(orbit[:-1])])

    def exact_step(self, t: float, x: Array) -> Array:
        """Solve the variational equation by SciPy, in natural units and without the offsets."""
        d = len(x)
        plain = self.table.copy()
        plain[UNIT] = 1
        plain[OFFSET] = plain[BEYOND] = 0

        def equation(t: float, y: Array) -> Array:
            variation = derivatives(t, y[:d], plain, True) @ y[d:].reshape(d, d)
            return np.append(network(t, y[:d], plain, True), variation)

        units = self.table[UNIT]
        z = (x - self.table[OFFSET]) / units
        scales = np.append(np.where(self.table[POPULATION], z, 1), np.ones(d * d))
        start = np.append(z, np.eye(d))
        end = solve_ivp(equation, (t, t + DT), start, "DOP853", rtol=1e-11, atol=1e-12 * scales)
        return end.y[d:, -1].reshape(d, d) * units[:, None] / units


def random_problem(family: str, flow: bool, seed: int) -> Problem:
    """Generate the test problem of a family that belongs to a seed."""
    rng = np.random.default_rng([FAMILIES.index(family), flow, seed])
    d = COMPILED_SIZE if family == "Numba" else int(rng.integers(2, 5))
    table = np.zeros((WEIGHTS + 3 * d, d))
    table[UNIT] = 1
    table[GAIN] = rng.uniform(0.2, 0.7, d)
    table[CROWDING] = rng.integers(2, size=d)
    table[FORCING] = rng.uniform(0, 0.6, d)
    table[THRESHOLD] = np.inf
    table[WEIGHTS:] = rng.uniform(-0.6, 0.6, (3 * d, d)) * (rng.random((3 * d, d)) < 0.4)
    table[WEIGHTS + 2 * d :] /= 2 * d  # so that the linear terms alone cannot make it grow
    z = rng.uniform(0.1, 1.5, d)

    for node, scale in enumerate(scales_for(family, d, rng)):
        apply_scale(scale, table, z, node, flow, rng)
    if family == "angles":
        table[GAIN, 0] = 1
        table[PERIOD, 0] = 2 * np.pi
        table[WEIGHTS + d :, 0] = 0  # an angle enters only through the sine terms
        z[0] = rng.choice([0, z[0]])  # half of them start where the angle wraps around
    if family in ("kinks", "edges"):
        add_threshold(table, z, flow, 0.5 if family == "kinks" else np.nan, rng)
    return Problem(family, flow, table, z * table[UNIT] + table[OFFSET])


def scales_for(family: str, d: int, rng: np.random.Generator) -> list[str]:
    """Choose a scaling difficulty for each node. An empty name means none."""
    if family in SCALES:
        return [family, *rng.choice([family, ""], d - 1)]
    if family in ("mixed", "Numba"):
        return list(rng.choice(SCALES, d))
    if family == "ordinary":
        return []
    return ["", *rng.choice(["units", ""], d - 1)]


def apply_scale(
    scale: str, table: Array, z: Array, node: int, flow: bool, rng: np.random.Generator
) -> None:
    """Give a node extreme units, a large offset, exponential growth or a tiny population."""
    if scale == "units":
        table[UNIT, node] = 10 ** rng.uniform(-9, 9)
    if scale == "offsets":
        table[OFFSET, node] = 10 ** rng.uniform(1, 8)
    if scale == "growth":
        table[GAIN, node] = rng.uniform(2, 7) if flow else rng.uniform(1.05, 1.6)
        table[CROWDING, node] = 0
        table[WEIGHTS:, node] = 0
    if scale == "rarity":
        table[POPULATION, node] = table[CROWDING, node] = 1
        table[GAIN, node] = rng.uniform(-0.8, 0.9)
        z[node] = 10 ** rng.uniform(-14, -1)


def add_threshold(
    table: Array, z: Array, flow: bool, beyond: float, rng: np.random.Generator
) -> None:
    """Change the slope, or end the domain, just above the maximum of one coordinate."""
    plain = table.copy()
    plain[UNIT] = 1
    if flow:
        times = np.linspace(0, FLOW_STEPS * DT, 10_000)  # locates the maximum to 1e-7
        span = times[[0, -1]]
        options = {"t_eval": times, "args": (plain, True), "rtol": 1e-10, "atol": 1e-10}
        orbit = solve_ivp(network, span, z, "DOP853", **options).y.T
    else:
        orbit = [z]
        for n in range(MAP_STEPS):
            orbit.append(network(n, orbit[-1], plain, False))
    node = rng.integers(len(z))
    gap = 10 ** rng.uniform(-6 if flow else -10, -2)
    table[THRESHOLD, node] = np.max(orbit, axis=0)[node] + gap
    table[BEYOND, node] = beyond
