"""The systems of the paper, each defined once, and three that it does not treat.

A function that builds a sequence takes the number of matrices. The default, 2100, is the paper's
``M = 2000`` with a buffer of 50 at each end. The maps and fields are compiled. All but the standard
map and the double gyre use only ``+ - *`` in a fixed order, so that a chaotic orbit of a map or of
Euler's scheme is the same on every machine.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ._base.compiling import compiled
from ._base.inputs import integer
from ._base.types import Array
from ._orbits import Linearization
from .flows import linearize_flow
from .maps import linearize

__all__ = [
    "alternating_rotations",
    "coupled_rotations",
    "double_gyre_field",
    "double_gyre_jacobian",
    "growing_rotation",
    "henon",
    "henon3",
    "henon3_jacobian",
    "henon3_map",
    "henon_jacobian",
    "henon_map",
    "lorenz_field",
    "lorenz_jacobian",
    "normal_form",
    "oscillator_field",
    "oscillator_jacobian",
    "oscillators",
    "random_system",
    "reflection",
    "reflections_and_contractions",
    "repeated",
    "rotating_diagonal",
    "rotation",
    "standard_jacobian",
    "standard_map",
    "toy_model",
]

_Row = tuple[float, ...]


def _times(steps: int, first: int = 0) -> Array:
    return np.arange(first, first + integer("steps", steps, 1), dtype=float)


def repeated(matrix: ArrayLike, steps: int = 2100) -> Array:
    """Return the autonomous system of one matrix.

    Examples
    --------
    >>> from angcore import models
    >>> models.repeated([[1, 1], [0, 1]], 5).shape
    (5, 2, 2)
    """
    return np.tile(matrix, (integer("steps", steps, 1), 1, 1))


def rotation(phi: ArrayLike, d: int = 2) -> Array:
    """Return the rotation of the first two of `d` coordinates, or a stack for many angles.

    Examples
    --------
    >>> from angcore import models
    >>> models.rotation(0.5).round(3).tolist()
    [[0.878, -0.479], [0.479, 0.878]]
    """
    T = np.tile(np.eye(d), (*np.shape(phi), 1, 1))
    T[..., 0, 0] = T[..., 1, 1] = np.cos(phi)
    T[..., 1, 0] = np.sin(phi)
    T[..., 0, 1] = -np.sin(phi)
    return T


def alternating_rotations(phi0: float, phi1: float, steps: int) -> Array:
    """Section 3.2, example 1: rotations by two angles, in runs that double in length.

    Examples
    --------
    >>> from angcore import models
    >>> models.alternating_rotations(0.0, 1.0, 5)[:, 1, 0].round(2).tolist()
    [0.0, 0.84, 0.0, 0.0, 0.84]
    """
    bits = np.frexp(_times(steps))[1]  # 2**(bits - 1) <= n < 2**bits
    return rotation(np.where(bits % 2 == 0, phi0, phi1))


def reflections_and_contractions(steps: int) -> Array:
    """Section 3.2, example 2: ``2**l`` reflections, then ``2**l`` contractions, for each l >= 1.

    Examples
    --------
    >>> from angcore import models
    >>> models.reflections_and_contractions(6)[:, 0, 0].tolist()
    [-1.0, -1.0, 1.0, 1.0, -1.0, -1.0]
    """
    reflects = np.frexp(_times(steps, first=4))[0] < 0.75  # 2 * 2**l <= n + 4 < 3 * 2**l
    return np.where(reflects[:, None, None], np.diag([-1.0, 1.0]), np.diag([1.0, 0.5]))


def reflection(phi: float) -> Array:
    """Table 1, row 2: the reflection in the line at the angle ``phi / 2``.

    Examples
    --------
    >>> from angcore import models
    >>> models.reflection(0.5).round(3).tolist()
    [[0.878, 0.479], [0.479, -0.878]]
    """
    return rotation(phi) @ np.diag([1.0, -1.0])


def rotating_diagonal(rates: ArrayLike, phi: float, steps: int = 2100, first: int = -50) -> Array:
    """Table 1, row 3: ``T((n + 1) phi) diag(rates) T(-n phi)``, from ``n = first`` on.

    Examples
    --------
    >>> from angcore import models
    >>> models.rotating_diagonal([2, 3], 0.3).shape
    (2100, 2, 2)
    """
    D = np.diag(np.asarray(rates, dtype=float))
    T = rotation(phi * _times(integer("steps", steps, 1) + 1, first), len(D))
    return T[1:] @ D @ T[:-1].mT


def growing_rotation(phi: float, steps: int = 2100, first: int = -50) -> Array:
    """Table 1, row 4: the rotations by ``n phi``, from ``n = first`` on.

    Examples
    --------
    >>> from angcore import models
    >>> models.growing_rotation(0.5, 3, first=0)[:, 1, 0].round(3).tolist()
    [0.0, 0.479, 0.841]
    """
    return rotation(phi * _times(steps, first))


def normal_form(rho: float, phi: float) -> Array:
    """Section 4.2.2: ``A(rho, phi)``, a rotation seen in coordinates squeezed by `rho`.

    Examples
    --------
    >>> from angcore import models
    >>> models.normal_form(0.5, 0.3).round(3).tolist()
    [[0.955, -0.591], [0.148, 0.955]]
    """
    return rotation(phi) * [[1, 1 / rho], [rho, 1]]


def coupled_rotations(eta: float = 1.2) -> Array:
    """Section 4.2.2: the 4 by 4 matrix with two normal forms on its diagonal.

    Examples
    --------
    >>> from angcore import models
    >>> models.coupled_rotations()[0].round(3).tolist()
    [0.878, -0.479, 1.0, 0.0]
    """
    first = normal_form(1, 0.5)
    second = eta * normal_form(0.5, 1.4)
    return np.block([[first, np.eye(2)], [np.zeros((2, 2)), second]])


@compiled
def henon_map(n: int, x: Array, a: float = 1.4, b: float = 0.3) -> _Row:
    """Section 4.2.4: the Hénon map.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.henon_map(0, np.array([1.0, 0.5]), 1.0, 0.25)
    (0.5, 0.25)
    """
    return 1 + x[1] - a * (x[0] * x[0]), b * x[0]


@compiled
def henon_jacobian(n: int, x: Array, a: float = 1.4, b: float = 0.3) -> tuple[_Row, ...]:
    """The Jacobian of `henon_map`.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.henon_jacobian(0, np.array([1.0, 0.5]), 1.4, 0.3)
    ((-2.8, 1.0), (0.3, 0.0))
    """
    return (-2 * a * x[0], 1.0), (1.0 * b, 0.0)


def henon(steps: int = 2100, x0: ArrayLike = (0.7555, 0.1671)) -> Linearization:
    """Linearise the Hénon map. The default start is the paper's point at ``n = -50``.

    Examples
    --------
    >>> from angcore import models
    >>> models.henon(100).matrices.shape
    (100, 2, 2)
    """
    return linearize(henon_map, x0, steps, jacobian=henon_jacobian, args=(1.4, 0.3))


@compiled
def henon3_map(n: int, x: Array) -> _Row:
    """Section 4.2.4: the three-dimensional map, in the order that gives the paper's orbit.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.henon3_map(0, np.zeros(3))
    (1.0, 0.0, 0.0)
    """
    return 1 + x[2] - 1.4 * (x[0] * x[0]), x[0] + x[2], 0.2 * x[0] + 0.1 * x[1]


@compiled
def henon3_jacobian(n: int, x: Array) -> tuple[_Row, ...]:
    """The Jacobian of `henon3_map`.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.henon3_jacobian(0, np.array([1.0, 0.5, 2.0]))
    ((-2.8, 0.0, 1.0), (1.0, 0.0, 1.0), (0.2, 0.1, 0.0))
    """
    return (-2.8 * x[0], 0.0, 1.0), (1.0, 0.0, 1.0), (0.2, 0.1, 0.0)


def henon3(steps: int = 2100, x0: ArrayLike = (0.2, 0.1, 0.0)) -> Linearization:
    """Linearise the three-dimensional map from ``n = -50`` on; `x0` is its point at ``n = -81``.

    Examples
    --------
    >>> from angcore import models
    >>> models.henon3(100).matrices.shape
    (100, 3, 3)
    """
    return linearize(henon3_map, x0, steps, jacobian=henon3_jacobian, transient=31)


def toy_model(lam: float, phi: float = 1 / 3, steps: int = 2100) -> Array:
    """Section 4.2.5: ``diag(1/2, lam, 3)`` in a frame that turns, from ``n = -50`` on.

    Examples
    --------
    >>> from angcore import models
    >>> models.toy_model(2.0).shape
    (2100, 3, 3)
    """
    return rotating_diagonal([0.5, lam, 3], phi, steps, first=1)


def random_system(seed: int, phi: float = 0.2, steps: int = 2100) -> Array:
    """Section 4.2.6: a fair coin picks ``diag(2 T(phi), 3)`` or ``diag(1, 1, 5)`` at each step.

    Examples
    --------
    >>> from angcore import models
    >>> models.random_system(seed=0, steps=10).shape
    (10, 3, 3)
    """
    pair = np.array([rotation(phi, 3) * [2, 2, 3], np.diag([1, 1, 5])])
    return pair[np.random.default_rng(seed).integers(2, size=integer("steps", steps, 1))]


@compiled
def oscillator_field(t: float, x: Array, lam: float, p: float = 0.55) -> _Row:
    """Section 4.2.7: two coupled oscillators of frequency `p`.

    Both halves are computed by the same operations, so rounding keeps a symmetric or an
    antisymmetric state exactly so. The antisymmetric orbit is unstable, and needs that.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.oscillator_field(0.0, np.array([1.0, 0.0, -1.0, 0.0]), 0.25, 0.5)
    (-0.5, -1.0, 0.5, 1.0)
    """
    pull = lam * ((x[0] + x[1]) - (x[2] + x[3]))
    first = 1 - (x[0] * x[0] + x[1] * x[1])
    second = 1 - (x[2] * x[2] + x[3] * x[3])
    return (
        first * x[0] + p * x[1] - pull,
        first * x[1] - p * x[0] - pull,
        second * x[2] + p * x[3] + pull,
        second * x[3] - p * x[2] + pull,
    )


@compiled
def oscillator_jacobian(t: float, x: Array, lam: float, p: float = 0.55) -> Array:
    """The Jacobian of `oscillator_field`.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.oscillator_jacobian(0.0, np.array([1.0, 0.0, -1.0, 0.0]), 0.25, 0.5)[0].tolist()
    [-2.25, 0.25, 0.25, 0.25]
    """
    J = np.full((4, 4), 1.0 * lam)
    for i in (0, 2):
        u = x[i]
        v = x[i + 1]
        J[i, i] = 1 - 3 * u * u - v * v - lam
        J[i, i + 1] = p - 2 * u * v - lam
        J[i + 1, i] = -p - 2 * u * v - lam
        J[i + 1, i + 1] = 1 - u * u - 3 * v * v - lam
    return J


def oscillators(
    lam: float, x0: ArrayLike, steps: int = 1100, substeps: int = 100, p: float = 0.55
) -> Linearization:
    """Linearise the oscillators' time-1 map, taken by Euler steps as in the paper.

    Examples
    --------
    >>> from angcore import models
    >>> models.oscillators(0.1, [1, 0, -1, 0], steps=5).matrices.shape
    (5, 4, 4)
    """
    return linearize_flow(
        oscillator_field,
        x0,
        steps,
        1.0,
        jacobian=oscillator_jacobian,
        args=(float(lam), float(p)),
        method="euler",
        substeps=substeps,
    )


@compiled
def lorenz_field(t: float, x: Array, sigma: float, rho: float, beta: float) -> _Row:
    """The Lorenz equations, which the paper does not treat.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.lorenz_field(0.0, np.array([1.0, 0.5, 2.0]), 10.0, 28.0, 2.5)
    (-5.0, 25.5, -4.5)
    """
    return sigma * (x[1] - x[0]), x[0] * (rho - x[2]) - x[1], x[0] * x[1] - beta * x[2]


@compiled
def lorenz_jacobian(t: float, x: Array, sigma: float, rho: float, beta: float) -> tuple[_Row, ...]:
    """The Jacobian of `lorenz_field`.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.lorenz_jacobian(0.0, np.array([1.0, 0.5, 2.0]), 10.0, 28.0, 2.5)
    ((-10.0, 10.0, 0.0), (26.0, -1.0, -1.0), (0.5, 1.0, -2.5))
    """
    return (-1.0 * sigma, 1.0 * sigma, 0.0), (rho - x[2], -1.0, -x[0]), (x[1], x[0], -1.0 * beta)


@compiled
def standard_map(n: int, x: Array, K: float) -> _Row:
    """Chirikov's standard map on (angle, momentum), both modulo 2 pi.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.standard_map(0, np.array([0.0, 0.5]), 1.0)
    (0.5, 0.5)
    """
    momentum = x[1] + K * math.sin(x[0])
    return (x[0] + momentum) % math.tau, momentum % math.tau


@compiled
def standard_jacobian(n: int, x: Array, K: float) -> tuple[_Row, ...]:
    """The Jacobian of `standard_map`.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.standard_jacobian(0, np.zeros(2), 1.0)
    ((2.0, 1.0), (1.0, 1.0))
    """
    kick = K * math.cos(x[0])
    return (1 + kick, 1.0), (kick, 1.0)


@compiled
def double_gyre_field(t: float, x: Array, A: float, eps: float, omega: float) -> _Row:
    """The double gyre on [0, 2] x [0, 1] of Shadden, Lekien and Marsden, Physica D 212 (2005).

    Its stream function is ``A sin(pi f) sin(pi x[1])``, with ``f = a x[0]^2 + (1 - 2 a) x[0]`` and
    ``a = eps sin(omega t)``. The usual parameters are ``(0.1, 0.25, 2 pi / 10)``.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> np.round(models.double_gyre_field(0.0, np.array([0.5, 0.0]), 0.1, 0.25, 0.6), 3).tolist()
    [-0.314, 0.0]
    """
    a = eps * math.sin(omega * t)
    across = math.pi * (a * x[0] + 1 - 2 * a) * x[0]  # pi f
    up = math.pi * x[1]
    stretch = 2 * a * x[0] + 1 - 2 * a  # df / dx
    speed = math.pi * A
    return (
        -speed * math.sin(across) * math.cos(up),
        speed * math.cos(across) * math.sin(up) * stretch,
    )


@compiled
def double_gyre_jacobian(
    t: float, x: Array, A: float, eps: float, omega: float
) -> tuple[_Row, ...]:
    """The Jacobian of `double_gyre_field`.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> np.round(models.double_gyre_jacobian(0.0, np.zeros(2), 0.1, 0.25, 0.6), 3).tolist()
    [[-0.987, 0.0], [0.0, 0.987]]
    """
    a = eps * math.sin(omega * t)
    across = math.pi * (a * x[0] + 1 - 2 * a) * x[0]
    up = math.pi * x[1]
    stretch = 2 * a * x[0] + 1 - 2 * a
    speed = math.pi * A
    strain = math.pi * speed * math.cos(across) * math.cos(up) * stretch
    shear = math.pi * speed * math.sin(across) * math.sin(up)
    bend = 2 * a * speed * math.cos(across) * math.sin(up)
    return (-strain, shear), (bend - shear * stretch * stretch, strain)
