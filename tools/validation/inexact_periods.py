"""Random constant and periodic systems with values in closed form, given as inexactly as users do.

The angular value jumps where two moduli become equal, and at a resonance. Most families lie on
such a set, or close to it, and an integrator or rounding then moves the matrices slightly.

Several values follow from one fact. If the lines of a plane all turn one way, and by at most pi/2
in a step, their mean angle is their rotation number, in any linear coordinates.
"""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag, expm
from scipy.stats import ortho_group

from angcore import angular_speed, angular_value, linearize_flow, periodic, principal_angle
from angcore.library._base.types import Array
from angcore.models import normal_form, rotation

from .known_values import Problem

METHODS = ("DOP853", "RK45", "LSODA", "BDF", "Radau")
QUARTER_TURN = np.array([[0.0, -1], [1, 0]])
NARROW = 1e-3  # the widest useful error bar, unless the input or the quadrature is coarser
WIDE = 1e-2


def value_of(system: Any, **options: Any) -> Any:
    """Declare a system periodic, and return its first angular value."""
    return angular_value(periodic(system), **options)


def value_of_flow(field: Callable[..., Any], x0: Any, steps: int, T: float, **options: Any) -> Any:
    """Integrate over the period T, and return the first angular value."""
    return value_of(linearize_flow(field, x0, steps, T / steps, **options))


def rounded(A: Array, rng: Generator, fewest: int) -> Any:
    """Convert to float32, or round to between `fewest` and 8 significant digits and declare it."""
    digits = int(rng.integers(fewest, 10))
    if digits == 9:
        return A.astype(np.float32)
    matrices = np.char.mod(f"%.{digits - 1}e", A).astype(float)
    return SimpleNamespace(matrices=matrices, precision=5 * 10.0**-digits)


def two_modes(rng: Generator, damping: float = 0.0) -> tuple[Array, float]:
    """Return the generator of two orthogonal rotations, and the value if their moduli differ.

    In unit time one turns by an acute angle and the other by an obtuse one. So if neither is
    damped, some line between the two planes turns by pi/2 in every step.
    """
    acute, obtuse = rng.uniform([0.3, 1.9], [1.2, 2.8])
    Q = ortho_group.rvs(4, random_state=rng)
    J = block_diag(acute * QUARTER_TURN, obtuse * QUARTER_TURN - damping * np.eye(2))
    return Q @ J @ Q.T, max(acute, np.pi - obtuse)


def linear_run(J: Array, steps: int, method: str) -> Any:
    """Integrate u' = J u for some steps of length 1."""
    x0 = np.ones(len(J))
    return linearize_flow(lambda t, x: J @ x, x0, steps, 1, jacobian=lambda t, x: J, method=method)


def integrated_modes(rng: Generator) -> Problem:
    """Integrate undamped modes by any method, which damps them slightly and unequally."""
    J, _ = two_modes(rng)
    steps, method = int(rng.integers(1, 50)), str(rng.choice(METHODS))
    return Problem(lambda: value_of(linear_run(J, steps, method)), np.pi / 2, WIDE)


def stored_modes(rng: Generator) -> Problem:
    """Pass undamped modes as a plain array, which does not say how accurate it is."""
    J, _ = two_modes(rng)
    A = linear_run(J, int(rng.integers(1, 20)), "DOP853").matrices
    return Problem(partial(value_of, A), np.pi / 2)


def damped_modes(rng: Generator) -> Problem:
    """Damp one mode by as little as 3e-8 per step, which must not pass for an error."""
    J, value = two_modes(rng, damping=10 ** rng.uniform(-7.5, -2))
    return Problem(partial(value_of, expm(J)), value, NARROW)


def rounded_reflections(rng: Generator) -> Problem:
    """Round an oblique reflection. It swaps two perpendicular lines, and so has the value pi/2."""
    T = rotation(rng.uniform(0, np.pi))
    A = T @ [[1, rng.uniform(-3, 3)], [0, -1]] @ T.T
    return Problem(partial(value_of, rounded(A, rng, fewest=4)), np.pi / 2)


def rounded_resonances(rng: Generator) -> Problem:
    """Round a normal form of which the best line makes half a turn in q steps."""
    q = int(rng.integers(3, 8))
    T = rotation(rng.uniform(0, np.pi))
    A = T @ normal_form(rng.uniform(0.1, 0.5), np.pi / q) @ T.T
    return Problem(partial(value_of, rounded(A, rng, fewest=3)), np.pi / q)


def rounded_saddles(rng: Generator) -> Problem:
    """Round a system that is far from any special case. Its bundles are the columns of S."""
    steps, d = rng.integers([2, 2], [30, 5])
    S = np.eye(d) + rng.uniform(-0.2, 0.2, (steps, d, d))
    following = np.roll(S, -1, axis=0)
    A = following * 0.6 ** np.arange(d) @ np.linalg.inv(S)
    angles = np.asarray(principal_angle(S.mT[..., None], following.mT[..., None]))
    return Problem(partial(value_of, rounded(A, rng, fewest=5)), angles.mean(axis=0).max(), WIDE)


def rounded_periods(rng: Generator) -> Problem:
    """Round the period of an elliptic orbit, whose bundles turn by 2 pi in a period.

    The frequency depends on the amplitude. So the orbit has a defective double multiplier, unless
    it is made a limit cycle.
    """
    twist, width = rng.uniform([0.1, 0.5], [1, 1])
    attraction = rng.choice([0, 0.3])
    steps = int(rng.choice([40, 100, 400]))
    T = round(2 * np.pi / (1 + twist), int(rng.integers(5, 12)))

    def field(t: float, x: Array) -> tuple[float, float]:
        square = x[0] ** 2 + (x[1] / width) ** 2
        growth, frequency = attraction * (1 - square), 1 + twist * square
        return growth * x[0] - frequency * x[1] / width, growth * x[1] + frequency * x[0] * width

    value = 2 * np.pi / steps
    return Problem(partial(value_of_flow, field, [1, 0], steps, T), value, value / 20)


def switched_frequencies(rng: Generator) -> Problem:
    """Switch between two frequencies, with one of the jumps at the start of the period."""
    first, second, width = rng.uniform([1, 3, 0.5], [2, 5, 1])
    steps = 16
    duty = int(rng.integers(2, steps - 1)) / steps

    def field(t: float, x: Array) -> tuple[float, float]:
        frequency = first if t % 1 < duty else second
        return -frequency * x[1] / width, frequency * x[0] * width

    value = (duty * first + (1 - duty) * second) / steps
    return Problem(partial(value_of_flow, field, [1, 0], steps, 1), value, NARROW)


def reversing_rotations(rng: Generator) -> Problem:
    """Ask for the speed of a rotation at the rate a + b cos(t), whose modulus has kinks."""
    a, b, t0 = rng.uniform([0.1, 1, 0], [0.9, 2, 2 * np.pi])
    steps = int(rng.integers(20, 100))

    def field(t: float, x: Array) -> Array:
        return (a + b * np.cos(t)) * QUARTER_TURN @ x

    def speed() -> Any:
        run = linearize_flow(field, [1, 0], steps, 2 * np.pi / steps, t0=t0)
        return angular_speed(periodic(run))

    mean_modulus = 2 / np.pi * (np.sqrt(b**2 - a**2) + a * np.arcsin(a / b))
    return Problem(speed, mean_modulus, 20 / steps**2)


def open_orbits(rng: Generator) -> Problem:
    """Start a piecewise-linear field off its periodic orbit, though in the piece where it ends."""
    leak, start = rng.uniform([0.3, -0.4], [1, -0.1])

    def field(t: float, x: Array) -> tuple[float, float]:
        return np.sin(t) - 0.1 * x[0] - leak * max(x[0], 0), x[0] - x[1]

    return Problem(partial(value_of_flow, field, [start, 0], 30, 2 * np.pi), None)


def zero_multipliers(rng: Generator) -> Problem:
    """Ask for two bundles where round-off alone keeps the multipliers from being 1, 0 and 0."""
    steps = int(rng.integers(10, 150))
    U = np.triu(rng.uniform(0.5, 1, (steps, 3, 3)))
    survivor, *others = rng.permutation(3)
    U[:, survivor, survivor] = 1
    U[rng.choice(steps, 2, replace=False), others, others] = 0
    Q = ortho_group.rvs(3, steps, random_state=rng)
    return Problem(
        partial(value_of, np.roll(Q, -1, axis=0) @ U @ Q.mT, leading=2), None, may_refuse=True
    )


FAMILIES = {
    "integrated modes": integrated_modes,
    "stored modes": stored_modes,
    "damped modes": damped_modes,
    "rounded reflections": rounded_reflections,
    "rounded resonances": rounded_resonances,
    "rounded saddles": rounded_saddles,
    "rounded periods": rounded_periods,
    "switched frequencies": switched_frequencies,
    "reversing rotations": reversing_rotations,
    "open orbits": open_orbits,
    "zero multipliers": zero_multipliers,
}
