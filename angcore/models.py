"""Example systems: those of the paper, the Lorenz system, the standard map and the double gyre.

The paper is W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems:
Part II", SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, cited below as Beyn and Hüls (2023).

A linear model returns the matrices of ``u[n+1] = A[n] @ u[n]``. The default number, 2100, is the
paper's ``M = 2000`` plus a buffer of 50 steps at each end. Angles are in radians.

The nonlinear maps, vector fields and Jacobians are compiled with Numba, and can be passed to
`angcore.linearize` or `angcore.linearize_flow`. Except for the standard map and the double gyre,
they only add, subtract and multiply, in a fixed order. A chaotic orbit of such a map, or of the
explicit Euler method, is therefore the same on every machine.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .library._base.compiling import compiled
from .library._base.inputs import integer, refuse_system
from .library._base.types import Array
from .library._orbits import Linearization
from .library.flows import linearize_flow
from .library.maps import linearize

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

# Compiled functions return tuples where they can, because a tuple needs no memory allocation.
_Vector = tuple[float, ...]


def _times(steps: int, first: int = 0) -> Array:
    """Return the times ``first, ..., first + steps - 1`` as floats."""
    return np.arange(first, first + integer("steps", steps, 1), dtype=float)


def repeated(matrix: ArrayLike, steps: int = 2100) -> Array:
    """Return the autonomous system ``A[n] = matrix``.

    Parameters
    ----------
    matrix : array_like of shape (d, d)
        The matrix that is applied at every step.
    steps : int, default 2100
        The number of matrices.

    Returns
    -------
    ndarray of shape (steps, d, d)
        The matrices ``A[n]`` in the order of time.

    Raises
    ------
    ValueError
        If `steps` is not a positive integer, or if `matrix` is a system, such as a result of
        `angcore.periodic`.

    See Also
    --------
    angcore.autonomous_angular_value : The first angular value from the matrix alone.

    Examples
    --------
    >>> from angcore import models
    >>> models.repeated([[1, 1], [0, 1]], 5).shape
    (5, 2, 2)
    """
    remedy = "Analyse it as it is, or repeat it n times by np.tile(A.matrices, (n, 1, 1))."
    refuse_system("matrix", matrix, remedy)
    return np.tile(matrix, (integer("steps", steps, 1), 1, 1))


def rotation(phi: ArrayLike, d: int = 2) -> Array:
    """Return the matrix of a rotation in the plane of the first two coordinates.

    In two dimensions, the rotation is ::

        T(phi) = [[cos(phi), -sin(phi)],
                  [sin(phi),  cos(phi)]]

    Any further coordinates are left unchanged.

    Parameters
    ----------
    phi : float or array_like
        The counterclockwise angle in radians, or an array of such angles.
    d : int, default 2
        The dimension of the space, at least 2.

    Returns
    -------
    ndarray of shape (..., d, d)
        One matrix for each angle. The leading axes are those of `phi`.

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
    """Return rotations by two alternating angles, in blocks of time that double in length.

    ``A[n]`` is the plane rotation by `phi0` if ``n = 0`` or ``2**(2*l - 1) <= n < 2**(2*l)`` for an
    integer ``l >= 1``, and the rotation by `phi1` otherwise.

    Parameters
    ----------
    phi0 : float
        The angle in radians at the times 0, 2 to 3, 8 to 15, and so on.
    phi1 : float
        The angle in radians at the times 1, 4 to 7, 16 to 31, and so on.
    steps : int
        The number of matrices.

    Returns
    -------
    ndarray of shape (steps, 2, 2)
        The matrices ``A[n]`` in the order of time.

    Raises
    ------
    ValueError
        If `steps` is not a positive integer.

    Notes
    -----
    This is the first example in Section 3.2 of Beyn and Hüls (2023). In general its mean angle does
    not converge, so the upper and lower angular values differ.

    Examples
    --------
    >>> from angcore import models
    >>> models.alternating_rotations(0.0, 1.0, 5)[:, 1, 0].round(2).tolist()
    [0.0, 0.84, 0.0, 0.0, 0.84]
    """
    bits = np.frexp(_times(steps))[1]  # 2**(bits - 1) <= n < 2**bits
    return rotation(np.where(bits % 2 == 0, phi0, phi1))


def reflections_and_contractions(steps: int) -> Array:
    """Return alternating blocks of reflections and contractions that double in length.

    For ``l = 1, 2, ...`` in turn, the system applies the reflection ``diag(-1, 1)`` for ``2**l``
    steps, and then the contraction ``diag(1, 1/2)`` for ``2**l`` steps.

    Parameters
    ----------
    steps : int
        The number of matrices.

    Returns
    -------
    ndarray of shape (steps, 2, 2)
        The matrices ``A[n]`` in the order of time.

    Raises
    ------
    ValueError
        If `steps` is not a positive integer.

    Notes
    -----
    This is the second example in Section 3.2 of Beyn and Hüls (2023).

    Examples
    --------
    >>> from angcore import models
    >>> models.reflections_and_contractions(6)[:, 0, 0].tolist()
    [-1.0, -1.0, 1.0, 1.0, -1.0, -1.0]
    """
    is_reflection = np.frexp(_times(steps, first=4))[0] < 0.75  # 2 * 2**l <= n + 4 < 3 * 2**l
    return np.where(is_reflection[:, None, None], np.diag([-1.0, 1.0]), np.diag([1.0, 0.5]))


def reflection(phi: float) -> Array:
    """Return the matrix of the reflection in a line through the origin of the plane.

    The matrix is ::

        [[cos(phi),  sin(phi)],
         [sin(phi), -cos(phi)]]

    Parameters
    ----------
    phi : float
        Twice the angle between the first coordinate axis and the line, in radians.

    Returns
    -------
    ndarray of shape (2, 2)
        The reflection matrix.

    Notes
    -----
    This is row 2 of Table 1 in Beyn and Hüls (2023), where ``phi = 1/3``. The first angular value
    is ``pi/2`` for every `phi`.

    Examples
    --------
    >>> from angcore import models
    >>> models.reflection(0.5).round(3).tolist()
    [[0.878, 0.479], [0.479, -0.878]]
    """
    return rotation(phi) @ np.diag([1.0, -1.0])


def rotating_diagonal(rates: ArrayLike, phi: float, steps: int = 2100, first: int = -50) -> Array:
    """Return a constant diagonal system in a rotating coordinate frame.

    With ``T(phi)`` the rotation of the first two coordinates by ``phi``, the matrices are ::

        A[n] = T((n + 1) phi) diag(rates) T(-n phi),    n = first, first + 1, ...

    Parameters
    ----------
    rates : array_like of shape (d,)
        The diagonal entries, which are growth factors per step. There must be at least two.
    phi : float
        The rotation of the frame in radians per step.
    steps : int, default 2100
        The number of matrices.
    first : int, default -50
        The time ``n`` of the first matrix. The default leaves a buffer of 50 steps before time 0.

    Returns
    -------
    ndarray of shape (steps, d, d)
        The matrices ``A[n]`` in the order of time.

    Raises
    ------
    ValueError
        If `steps` is not a positive integer.

    Notes
    -----
    The dichotomy spectrum consists of the moduli of `rates`. Row 3 of Table 1 in Beyn and Hüls
    (2023) has ``rates = (2, 3)`` and ``phi = 1/3``, and its first angular value is `phi`.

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
    """Return plane rotations whose angle grows linearly in time.

    ``A[n]`` is the rotation by the angle ``n phi``, for ``n = first, first + 1, ...``.

    Parameters
    ----------
    phi : float
        The increase of the angle in radians per step.
    steps : int, default 2100
        The number of matrices.
    first : int, default -50
        The time ``n`` of the first matrix. The default leaves a buffer of 50 steps before time 0.

    Returns
    -------
    ndarray of shape (steps, 2, 2)
        The matrices ``A[n]`` in the order of time.

    Raises
    ------
    ValueError
        If `steps` is not a positive integer.

    Notes
    -----
    This is row 4 of Table 1 in Beyn and Hüls (2023), where ``phi = 1/3``. If ``phi / pi`` is
    irrational, the first angular value is ``pi/4``.

    Examples
    --------
    >>> from angcore import models
    >>> models.growing_rotation(0.5, 3, first=0)[:, 1, 0].round(3).tolist()
    [0.0, 0.479, 0.841]
    """
    return rotation(phi * _times(steps, first))


def normal_form(rho: float, phi: float) -> Array:
    """Return the normal form of a real 2 by 2 matrix with eigenvalues ``exp(+-i phi)``.

    The normal form ``A(rho, phi)`` is a rotation whose invariant circles are scaled to ellipses::

        [[      cos(phi), -sin(phi) / rho],
         [rho * sin(phi),  cos(phi)      ]]

    Parameters
    ----------
    rho : float
        The ratio of the second axis of the ellipses to the first, usually in ``(0, 1]``. The value
        1 gives a rigid rotation.
    phi : float
        The argument of the eigenvalues in radians, usually in ``(0, pi/2]``.

    Returns
    -------
    ndarray of shape (2, 2)
        The matrix ``A(rho, phi)``.

    See Also
    --------
    angcore.autonomous_angular_value : The formula for the first angular value of this matrix.

    Notes
    -----
    This is equation (4.5) in Section 4.2.2 of Beyn and Hüls (2023).

    Examples
    --------
    >>> from angcore import models
    >>> models.normal_form(0.5, 0.3).round(3).tolist()
    [[0.955, -0.591], [0.148, 0.955]]
    """
    return rotation(phi) * [[1, 1 / rho], [rho, 1]]


def coupled_rotations(eta: float = 1.2) -> Array:
    """Return a block triangular 4 by 4 matrix with two pairs of complex eigenvalues.

    With ``A(rho, phi)`` from `normal_form` and the 2 by 2 identity ``I``, the matrix is ::

        [[A(1, 0.5), I              ],
         [0,         eta A(0.5, 1.4)]]

    Parameters
    ----------
    eta : float, default 1.2
        The factor of the second diagonal block. Its eigenvalues have the modulus ``abs(eta)``, and
        those of the first block have the modulus 1.

    Returns
    -------
    ndarray of shape (4, 4)
        The block triangular matrix.

    Notes
    -----
    This example from Section 4.2.2 of Beyn and Hüls (2023) shows that the diagonal blocks alone do
    not determine the angular value.

    Examples
    --------
    >>> from angcore import models
    >>> models.coupled_rotations()[0].round(3).tolist()
    [0.878, -0.479, 1.0, 0.0]
    """
    return np.block(
        [[normal_form(1, 0.5), np.eye(2)], [np.zeros((2, 2)), eta * normal_form(0.5, 1.4)]]
    )


@compiled
def henon_map(n: int, x: Array, a: float = 1.4, b: float = 0.3) -> _Vector:
    """Evaluate the Hénon map ``(x, y) -> (1 + y - a x**2, b x)``.

    Parameters
    ----------
    n : int
        The time index. It is not used, because the map is autonomous.
    x : ndarray of shape (2,)
        The state ``(x, y)``.
    a : float, default 1.4
        The coefficient of the quadratic term.
    b : float, default 0.3
        The coefficient in the second component. The Jacobian determinant is ``-b``.

    Returns
    -------
    tuple of float
        The image of `x`.

    See Also
    --------
    henon_jacobian : The Jacobian matrix of the map.
    henon : The linearisation along an orbit.

    Notes
    -----
    Section 4.2.4 of Beyn and Hüls (2023) uses the default parameters, which are Hénon's.

    References
    ----------
    M. Hénon, "A two-dimensional mapping with a strange attractor", Comm. Math. Phys. 50 (1976),
    69-77.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.henon_map(0, np.array([1.0, 0.5]), 1.0, 0.25)
    (0.5, 0.25)
    """
    return 1 + x[1] - a * (x[0] * x[0]), b * x[0]


@compiled
def henon_jacobian(n: int, x: Array, a: float = 1.4, b: float = 0.3) -> tuple[_Vector, ...]:
    """Evaluate the Jacobian matrix of the Hénon map.

    The map is ``(x, y) -> (1 + y - a x**2, b x)``, so the matrix is ::

        [[-2 a x, 1],
         [ b,     0]]

    Parameters
    ----------
    n : int
        The time index. It is not used, because the map is autonomous.
    x : ndarray of shape (2,)
        The state ``(x, y)``.
    a : float, default 1.4
        The coefficient of the quadratic term.
    b : float, default 0.3
        The coefficient in the second component. The Jacobian determinant is ``-b``.

    Returns
    -------
    tuple of tuple of float
        The two rows of the Jacobian matrix at `x`.

    See Also
    --------
    henon_map : The map itself.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.henon_jacobian(0, np.array([1.0, 0.5]), 1.4, 0.3)
    ((-2.8, 1.0), (0.3, 0.0))
    """
    return (-2 * a * x[0], 1.0), (1.0 * b, 0.0)


def henon(steps: int = 2100, x0: ArrayLike = (0.7555, 0.1671)) -> Linearization:
    """Linearise the Hénon map along an orbit.

    The map is ``(x, y) -> (1 + y - 1.4 x**2, 0.3 x)``, and ``A[n]`` is its Jacobian matrix at point
    ``n`` of the orbit.

    Parameters
    ----------
    steps : int, default 2100
        The number of matrices.
    x0 : array_like of shape (2,), default (0.7555, 0.1671)
        The first point of the orbit. The default lies close to the attractor.

    Returns
    -------
    Linearization
        The orbit, of shape ``(steps + 1, 2)``, and the Jacobian matrix of each step along it.

    Raises
    ------
    ValueError
        If `steps` is not a positive integer, if `x0` is not a finite point of the right dimension,
        or if the orbit diverges.

    See Also
    --------
    henon_map : The map with variable parameters.
    angcore.linearize : Linearise any map.

    Notes
    -----
    The defaults are those of Section 4.2.4 of Beyn and Hüls (2023), where `x0` is the state at time
    -50.

    Examples
    --------
    >>> from angcore import models
    >>> models.henon(100).matrices.shape
    (100, 2, 2)
    """
    return linearize(henon_map, x0, steps, jacobian=henon_jacobian, args=(1.4, 0.3))


@compiled
def henon3_map(n: int, x: Array) -> _Vector:
    """Evaluate a three-dimensional variant of the Hénon map.

    The map is ::

        (x, y, z) -> (1 + z - 1.4 x**2, x + z, 0.2 x + 0.1 y)

    Parameters
    ----------
    n : int
        The time index. It is not used, because the map is autonomous.
    x : ndarray of shape (3,)
        The state ``(x, y, z)``.

    Returns
    -------
    tuple of float
        The image of `x`.

    See Also
    --------
    henon3_jacobian : The Jacobian matrix of the map.
    henon3 : The linearisation along an orbit.

    Notes
    -----
    The map is from Section 4.2.4 of Beyn and Hüls (2023). A chaotic orbit depends on every rounding
    error, so the operations are carried out in the order that reproduces the orbit used there.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.henon3_map(0, np.zeros(3))
    (1.0, 0.0, 0.0)
    """
    return 1 + x[2] - 1.4 * (x[0] * x[0]), x[0] + x[2], 0.2 * x[0] + 0.1 * x[1]


@compiled
def henon3_jacobian(n: int, x: Array) -> tuple[_Vector, ...]:
    """Evaluate the Jacobian matrix of the three-dimensional Hénon map.

    At the state ``(x, y, z)``, the matrix is ::

        [[-2.8 x, 0,   1],
         [ 1,     0,   1],
         [ 0.2,   0.1, 0]]

    Parameters
    ----------
    n : int
        The time index. It is not used, because the map is autonomous.
    x : ndarray of shape (3,)
        The state ``(x, y, z)``.

    Returns
    -------
    tuple of tuple of float
        The three rows of the Jacobian matrix at `x`.

    See Also
    --------
    henon3_map : The map itself.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.henon3_jacobian(0, np.array([1.0, 0.5, 2.0]))
    ((-2.8, 0.0, 1.0), (1.0, 0.0, 1.0), (0.2, 0.1, 0.0))
    """
    return (-2.8 * x[0], 0.0, 1.0), (1.0, 0.0, 1.0), (0.2, 0.1, 0.0)


def henon3(steps: int = 2100, x0: ArrayLike = (0.2, 0.1, 0.0)) -> Linearization:
    """Linearise the three-dimensional Hénon map along an orbit.

    The map is ::

        (x, y, z) -> (1 + z - 1.4 x**2, x + z, 0.2 x + 0.1 y)

    The first 31 steps from `x0` are discarded as a transient.

    Parameters
    ----------
    steps : int, default 2100
        The number of matrices.
    x0 : array_like of shape (3,), default (0.2, 0.1, 0.0)
        The state before the transient.

    Returns
    -------
    Linearization
        The orbit, of shape ``(steps + 1, 3)``, and the Jacobian matrix of each step along it.

    Raises
    ------
    ValueError
        If `steps` is not a positive integer, if `x0` is not a finite point of the right dimension,
        or if the orbit diverges.

    See Also
    --------
    henon3_map : The map itself.
    angcore.linearize : Linearise any map.

    Notes
    -----
    The defaults are those of Section 4.2.4 of Beyn and Hüls (2023), where `x0` is the state at time
    -81 and the matrices start at time -50.

    Examples
    --------
    >>> from angcore import models
    >>> models.henon3(100).matrices.shape
    (100, 3, 3)
    """
    return linearize(henon3_map, x0, steps, jacobian=henon3_jacobian, transient=31)


def toy_model(lam: float, phi: float = 1 / 3, steps: int = 2100) -> Array:
    """Return the diagonal system ``diag(1/2, lam, 3)`` in a rotating coordinate frame.

    With ``T(phi)`` the rotation of the first two coordinates by ``phi``, the matrices are ::

        A[n] = T((n + 52) phi) diag(1/2, lam, 3) T(-(n + 51) phi),    n = -50, -49, ...

    Parameters
    ----------
    lam : float
        The second growth factor, which is positive. The dichotomy spectrum is ``{1/2, lam, 3}``.
    phi : float, default 1/3
        The rotation of the frame in radians per step.
    steps : int, default 2100
        The number of matrices.

    Returns
    -------
    ndarray of shape (steps, 3, 3)
        The matrices ``A[n]`` in the order of time.

    Raises
    ------
    ValueError
        If `steps` is not a positive integer.

    See Also
    --------
    rotating_diagonal : The same construction for any diagonal matrix.

    Notes
    -----
    This is the model of Section 4.2.5 of Beyn and Hüls (2023). The spectral bundles depend on
    `lam`, but with the default `phi` the first and second angular values equal 1/3 for every `lam`.

    Examples
    --------
    >>> from angcore import models
    >>> models.toy_model(2.0).shape
    (2100, 3, 3)
    """
    return rotating_diagonal([0.5, lam, 3], phi, steps, first=1)


def random_system(seed: int, phi: float = 0.2, steps: int = 2100) -> Array:
    """Return a random sequence of two fixed 3 by 3 matrices.

    With ``T(phi)`` the plane rotation by ``phi``, each ``A[n]`` is drawn independently and with
    equal probability from the block diagonal matrices ::

        B1 = diag(2 T(phi), 3),    B2 = diag(1, 1, 5)

    Parameters
    ----------
    seed : int
        The seed of NumPy's default random number generator.
    phi : float, default 0.2
        The rotation angle of ``B1`` in radians.
    steps : int, default 2100
        The number of matrices.

    Returns
    -------
    ndarray of shape (steps, 3, 3)
        The matrices ``A[n]`` in the order of time.

    Raises
    ------
    ValueError
        If `steps` is not a positive integer.

    Notes
    -----
    This is the model of Section 4.2.6 of Beyn and Hüls (2023). Its Lyapunov exponents are
    ``log(sqrt(15))`` and, twice, ``log(sqrt(2))``. With the default `phi`, the first and second
    angular values are ``phi / 2 = 0.1``.

    Examples
    --------
    >>> from angcore import models
    >>> models.random_system(seed=0, steps=10).shape
    (10, 3, 3)
    """
    pair = np.array([rotation(phi, 3) * [2, 2, 3], np.diag([1, 1, 5])])
    return pair[np.random.default_rng(seed).integers(2, size=integer("steps", steps, 1))]


@compiled
def oscillator_field(t: float, x: Array, lam: float, p: float = 0.55) -> _Vector:
    """Evaluate the vector field of two identical, linearly coupled oscillators.

    With the coupling term ``c = lam (x1 + x2 - x3 - x4)``, the equations are ::

        x1' = (1 - x1**2 - x2**2) x1 + p x2 - c
        x2' = (1 - x1**2 - x2**2) x2 - p x1 - c
        x3' = (1 - x3**2 - x4**2) x3 + p x4 + c
        x4' = (1 - x3**2 - x4**2) x4 - p x3 + c

    Parameters
    ----------
    t : float
        The time. It is not used, because the vector field is autonomous.
    x : ndarray of shape (4,)
        The state ``(x1, x2, x3, x4)``.
    lam : float
        The coupling strength.
    p : float, default 0.55
        The angular frequency of each uncoupled oscillator.

    Returns
    -------
    tuple of float
        The time derivative of the state.

    See Also
    --------
    oscillator_jacobian : The Jacobian matrix of the vector field.
    oscillators : The linearisation along an orbit.

    Notes
    -----
    This is the model of Section 4.2.7 of Beyn and Hüls (2023). Both oscillators are evaluated by
    the same operations, so a symmetric or antisymmetric state, ``(x3, x4) = +-(x1, x2)``, remains
    exactly so in floating-point arithmetic. Otherwise round-off would drive a computed orbit away
    from the antisymmetric periodic orbit, which is unstable.

    References
    ----------
    D. G. Aronson, E. J. Doedel and H. G. Othmer, "An analytical and numerical study of the
    bifurcations in a system of linearly-coupled oscillators", Physica D 25 (1987), 20-104.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.oscillator_field(0.0, np.array([1.0, 0.0, -1.0, 0.0]), 0.25, 0.5)
    (-0.5, -1.0, 0.5, 1.0)
    """
    coupling = lam * ((x[0] + x[1]) - (x[2] + x[3]))
    radial1 = 1 - (x[0] * x[0] + x[1] * x[1])
    radial2 = 1 - (x[2] * x[2] + x[3] * x[3])
    return (
        radial1 * x[0] + p * x[1] - coupling,
        radial1 * x[1] - p * x[0] - coupling,
        radial2 * x[2] + p * x[3] + coupling,
        radial2 * x[3] - p * x[2] + coupling,
    )


@compiled
def oscillator_jacobian(t: float, x: Array, lam: float, p: float = 0.55) -> Array:
    """Evaluate the Jacobian matrix of the two coupled oscillators.

    With ``E`` the 2 by 2 matrix of ones, the Jacobian has the block form ::

        [[B(x1, x2) - lam E, lam E            ],
         [lam E,             B(x3, x4) - lam E]]

    where the Jacobian ``B(u, v)`` of one uncoupled oscillator is ::

        [[1 - 3 u**2 - v**2, p - 2 u v        ],
         [-p - 2 u v,        1 - u**2 - 3 v**2]]

    Parameters
    ----------
    t : float
        The time. It is not used, because the vector field is autonomous.
    x : ndarray of shape (4,)
        The state ``(x1, x2, x3, x4)``.
    lam : float
        The coupling strength.
    p : float, default 0.55
        The angular frequency of each uncoupled oscillator.

    Returns
    -------
    ndarray of shape (4, 4)
        The Jacobian matrix at `x`.

    See Also
    --------
    oscillator_field : The vector field itself.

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
    """Linearise the time-1 map of two coupled oscillators along an orbit.

    One step of the map consists of `substeps` explicit Euler steps ``x -> x + h G(x)``, where ``h =
    1 / substeps`` and ``G`` is the vector field `oscillator_field`.

    Parameters
    ----------
    lam : float
        The coupling strength.
    x0 : array_like of shape (4,)
        The first point of the orbit.
    steps : int, default 1100
        The number of matrices, each of which covers one unit of time.
    substeps : int, default 100
        The number of Euler steps per unit time.
    p : float, default 0.55
        The angular frequency of each uncoupled oscillator.

    Returns
    -------
    Linearization
        The orbit, of shape ``(steps + 1, 4)``, and the Jacobian matrix of each step along it.

    Raises
    ------
    ValueError
        If `steps` or `substeps` is not a positive integer, if `x0` is not a finite point of
        dimension 4, or if the orbit diverges.

    See Also
    --------
    oscillator_field : The differential equations.
    angcore.linearize_flow : Linearise any flow, also with a method of higher order.

    Notes
    -----
    The defaults are those of Section 4.2.7 of Beyn and Hüls (2023): the step size ``h = 0.01``, and
    ``M = 1000`` steps plus a buffer of 50 at each end.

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
def lorenz_field(t: float, x: Array, sigma: float, rho: float, beta: float) -> _Vector:
    """Evaluate the vector field of the Lorenz system.

    The equations are ::

        x' = sigma (y - x)
        y' = x (rho - z) - y
        z' = x y - beta z

    Parameters
    ----------
    t : float
        The time. It is not used, because the vector field is autonomous.
    x : ndarray of shape (3,)
        The state ``(x, y, z)``.
    sigma : float
        The Prandtl number. The classical value is 10.
    rho : float
        The Rayleigh number relative to its critical value. The classical value is 28.
    beta : float
        The geometric factor. The classical value is 8/3.

    Returns
    -------
    tuple of float
        The time derivative of the state.

    See Also
    --------
    lorenz_jacobian : The Jacobian matrix of the vector field.
    angcore.linearize_flow : Linearise the flow along an orbit.

    References
    ----------
    E. N. Lorenz, "Deterministic nonperiodic flow",
    J. Atmos. Sci. 20 (1963), 130-141.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.lorenz_field(0.0, np.array([1.0, 0.5, 2.0]), 10.0, 28.0, 2.5)
    (-5.0, 25.5, -4.5)
    """
    return sigma * (x[1] - x[0]), x[0] * (rho - x[2]) - x[1], x[0] * x[1] - beta * x[2]


@compiled
def lorenz_jacobian(
    t: float, x: Array, sigma: float, rho: float, beta: float
) -> tuple[_Vector, ...]:
    """Evaluate the Jacobian matrix of the Lorenz system.

    At the state ``(x, y, z)``, the matrix is ::

        [[-sigma,   sigma,  0   ],
         [rho - z, -1,     -x   ],
         [y,        x,     -beta]]

    Parameters
    ----------
    t : float
        The time. It is not used, because the vector field is autonomous.
    x : ndarray of shape (3,)
        The state ``(x, y, z)``.
    sigma : float
        The Prandtl number. The classical value is 10.
    rho : float
        The Rayleigh number relative to its critical value. The classical value is 28.
    beta : float
        The geometric factor. The classical value is 8/3.

    Returns
    -------
    tuple of tuple of float
        The three rows of the Jacobian matrix at `x`.

    See Also
    --------
    lorenz_field : The vector field itself.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> models.lorenz_jacobian(0.0, np.array([1.0, 0.5, 2.0]), 10.0, 28.0, 2.5)
    ((-10.0, 10.0, 0.0), (26.0, -1.0, -1.0), (0.5, 1.0, -2.5))
    """
    return (-1.0 * sigma, 1.0 * sigma, 0.0), (rho - x[2], -1.0, -x[0]), (x[1], x[0], -1.0 * beta)


@compiled
def standard_map(n: int, x: Array, K: float) -> _Vector:
    """Evaluate Chirikov's standard map.

    This area-preserving map of the torus is ::

        p[n+1] = p[n] + K sin(q[n])    (mod 2 pi)
        q[n+1] = q[n] + p[n+1]         (mod 2 pi)

    Parameters
    ----------
    n : int
        The time index. It is not used, because the map is autonomous.
    x : ndarray of shape (2,)
        The angle ``q`` and the momentum ``p``, in this order.
    K : float
        The kick strength. The map is integrable for ``K = 0``.

    Returns
    -------
    tuple of float
        The new angle and the new momentum.

    See Also
    --------
    standard_jacobian : The Jacobian matrix of the map.
    angcore.linearize : Linearise the map along an orbit.

    References
    ----------
    B. V. Chirikov, "A universal instability of many-dimensional oscillator systems", Phys. Rep. 52
    (1979), 263-379.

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
def standard_jacobian(n: int, x: Array, K: float) -> tuple[_Vector, ...]:
    """Evaluate the Jacobian matrix of Chirikov's standard map.

    At the state ``(q, p)``, the matrix is ::

        [[1 + K cos(q), 1],
         [    K cos(q), 1]]

    Parameters
    ----------
    n : int
        The time index. It is not used, because the map is autonomous.
    x : ndarray of shape (2,)
        The angle ``q`` and the momentum ``p``, in this order.
    K : float
        The kick strength. The map is integrable for ``K = 0``.

    Returns
    -------
    tuple of tuple of float
        The two rows of the Jacobian matrix at `x`.

    See Also
    --------
    standard_map : The map itself.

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
def double_gyre_field(t: float, x: Array, A: float, eps: float, omega: float) -> _Vector:
    """Evaluate the velocity field of the periodically forced double gyre.

    The equations are ``x' = -dpsi/dy`` and ``y' = dpsi/dx``, with the stream function ::

        psi = A sin(pi f) sin(pi y)
        f = a x**2 + (1 - 2 a) x
        a = eps sin(omega t)

    Parameters
    ----------
    t : float
        The time.
    x : ndarray of shape (2,)
        The position ``(x, y)`` in the rectangle ``[0, 2] x [0, 1]``.
    A : float
        The amplitude of the stream function. The usual value is 0.1.
    eps : float
        The amplitude with which the boundary between the gyres oscillates. The usual value is 0.25,
        and 0 gives a steady flow.
    omega : float
        The angular frequency of that oscillation. The usual value is ``2 pi / 10``.

    Returns
    -------
    tuple of float
        The two components of the velocity.

    See Also
    --------
    double_gyre_jacobian : The Jacobian matrix of the velocity field.
    angcore.linearize_flow : Linearise the flow along an orbit.

    References
    ----------
    S. C. Shadden, F. Lekien and J. E. Marsden, "Definition and properties of Lagrangian coherent
    structures from finite-time Lyapunov exponents in two-dimensional aperiodic flows", Physica D
    212 (2005), 271-304.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> np.round(models.double_gyre_field(0.0, np.array([0.5, 0.0]), 0.1, 0.25, 0.6), 3).tolist()
    [-0.314, 0.0]
    """
    a = eps * math.sin(omega * t)
    phase_x = math.pi * (a * x[0] + 1 - 2 * a) * x[0]  # pi f
    phase_y = math.pi * x[1]
    df_dx = 2 * a * x[0] + 1 - 2 * a
    amplitude = math.pi * A
    return (
        -amplitude * math.sin(phase_x) * math.cos(phase_y),
        amplitude * math.cos(phase_x) * math.sin(phase_y) * df_dx,
    )


@compiled
def double_gyre_jacobian(
    t: float, x: Array, A: float, eps: float, omega: float
) -> tuple[_Vector, ...]:
    """Evaluate the Jacobian matrix of the double gyre's velocity field.

    The matrix consists of second partial derivatives, ::

        [[-psi_xy, -psi_yy],
         [ psi_xx,  psi_xy]]

    of the stream function ::

        psi = A sin(pi f) sin(pi y)
        f = a x**2 + (1 - 2 a) x
        a = eps sin(omega t)

    Parameters
    ----------
    t : float
        The time.
    x : ndarray of shape (2,)
        The position ``(x, y)`` in the rectangle ``[0, 2] x [0, 1]``.
    A : float
        The amplitude of the stream function. The usual value is 0.1.
    eps : float
        The amplitude with which the boundary between the gyres oscillates. The usual value is 0.25,
        and 0 gives a steady flow.
    omega : float
        The angular frequency of that oscillation. The usual value is ``2 pi / 10``.

    Returns
    -------
    tuple of tuple of float
        The two rows of the Jacobian matrix at `x`.

    See Also
    --------
    double_gyre_field : The velocity field itself.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models
    >>> np.round(models.double_gyre_jacobian(0.0, np.zeros(2), 0.1, 0.25, 0.6), 3).tolist()
    [[-0.987, 0.0], [0.0, 0.987]]
    """
    a = eps * math.sin(omega * t)
    phase_x = math.pi * (a * x[0] + 1 - 2 * a) * x[0]
    phase_y = math.pi * x[1]
    df_dx = 2 * a * x[0] + 1 - 2 * a
    amplitude = math.pi * A
    strain = math.pi * amplitude * math.cos(phase_x) * math.cos(phase_y) * df_dx
    shear = math.pi * amplitude * math.sin(phase_x) * math.sin(phase_y)
    curvature_term = 2 * a * amplitude * math.cos(phase_x) * math.sin(phase_y)
    return (-strain, shear), (curvature_term - shear * df_dx * df_dx, strain)
