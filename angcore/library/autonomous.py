"""The first angular value of an autonomous system, computed from Schur decompositions.

The method is that of Beyn, Froyland and Hüls, "Angular values of nonautonomous and random linear
dynamical systems: Part I". Section 4.2.2 of Part II compares the general algorithm with it.

SciPy is imported inside the functions, because it is slow to import and few programs need it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ._base import inputs
from ._base.types import Array
from ._base.warning import collected_warnings, warn
from ._numerics.eigenvalues import (
    MAX_UNCERTAINTY,
    EigenvalueCluster,
    cluster_by_modulus,
    invariant_subspace,
)
from ._numerics.singular import entrywise_condition
from .floquet import periodic
from .values import angular_value

EQUAL_MODULUS_TOLERANCE = 1e-12  # real eigenvalues this close in modulus were not split

RESONANCE_TOLERANCE = 1e-10  # the largest distance of a resonant phi / pi from p / q, in float64
MAX_DENOMINATOR = 1000  # the largest such q
FALSE_RESONANCE_RATE = 1e-3  # the approximate fraction of all angles that may be taken as resonant
GRID_POINTS = 1001  # ample, since a periodic mean has only a few maxima between two kinks

SEARCH_TOLERANCE = 1e-5  # a search with a larger error bar gives a warning


def autonomous_angular_value(matrix: ArrayLike) -> float:
    r"""Compute the first angular value of the autonomous system ``u[n+1] = matrix @ u[n]``.

    The first angular value is the supremum, over all lines through the origin, of the long-time
    mean of the angle between a line and its image. For a constant matrix it can be computed from
    Schur decompositions, in most cases without iterating the system.

    Parameters
    ----------
    matrix : array_like of shape (d, d)
        A real invertible matrix.

    Returns
    -------
    float
        The first angular value in radians per step, between 0 and ``pi/2``.

    Raises
    ------
    ValueError
        If `matrix` is not real, finite, square and invertible to working precision, or if its
        eigenvalues are too ill-conditioned to be grouped by modulus.

    Warns
    -----
    ConvergenceWarning
        If the value depends on defective or nearly defective eigenvalues, or if it needs a
        numerical search that does not reach five decimals.

    See Also
    --------
    periodic : The same system for `angular_value`, which gives any dimension and an error bar.
    angcore.models.normal_form : The normal form of a matrix with complex eigenvalues.

    Notes
    -----
    The spectral bundles are the invariant subspaces that belong to the eigenvalues of one modulus
    :math:`r`. The angular value is the maximum of the values on these subspaces, and there are
    four cases.

    1. If the eigenvalues are real and have the same sign, the value is 0.
    2. If they include both :math:`r` and :math:`-r`, the value is :math:`\pi/2`.
    3. If they are one complex pair, the restriction of the matrix is orthogonally similar to a
       multiple of the normal form :math:`A(\rho, \varphi)`, and the formulas below apply.
    4. In any other case, the value is that of ``angular_value(periodic(restriction))``.

    In case 3, the lines can be parametrised by :math:`t` modulo :math:`2\pi` such that one step
    adds :math:`2\varphi` to :math:`t` and turns the line by the angle

    .. math::

        \alpha(t) = \arctan \frac{2 \rho \sin\varphi}
                                 {|(1 + \rho^2) \cos\varphi + (1 - \rho^2) \cos t|}.

    If :math:`\varphi/\pi` is irrational, every orbit is equidistributed. If it is a fraction
    :math:`p/q` in lowest terms, which is called a resonance, every orbit has period :math:`q`. The
    angular value in these two situations is, respectively,

    .. math::

        \frac{1}{\pi} \int_0^\pi \alpha(t) \, dt \qquad \text{and} \qquad
        \max_t \frac{1}{q} \sum_{j=0}^{q-1} \alpha(t + 2 \pi j / q).

    The value is a discontinuous function of the matrix, so two decisions need tolerances. Moduli
    count as equal if they agree to within the relative uncertainty of the eigenvalues, which
    ranges from 1e-13 for well-conditioned eigenvalues to at most 1e-4. The ratio
    :math:`\varphi/\pi` counts as rational if its distance from a fraction with
    :math:`q \le 1000` is at most that uncertainty and at most 1e-10. For a float32 matrix, the
    tolerances 1e-13 and 1e-10 both become about 1e-7, and :math:`q \le 91`.

    References
    ----------
    W.-J. Beyn, G. Froyland and T. Hüls, "Angular values of nonautonomous and random linear
    dynamical systems: Part I", SIAM J. Appl. Dyn. Syst. 21 (2022), 1245-1286, Section 6.

    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Section 4.2.2.

    Examples
    --------
    >>> from angcore import autonomous_angular_value, models
    >>> round(autonomous_angular_value(models.normal_form(1 / 7, 1 / 3)), 5)
    0.32106
    """
    A, precision = validate_matrix(matrix)
    clusters = cluster_by_modulus(A, precision)
    values = [cluster_value(A, cluster, precision) for cluster in clusters]
    value = max(values)
    eigenvalues, uncertainty = clusters[values.index(value)]

    moduli = abs(eigenvalues)
    exactly_equal = (
        not eigenvalues.imag.any() and np.ptp(moduli) < EQUAL_MODULUS_TOLERANCE * moduli[0]
    )
    if value > 0 and uncertainty == MAX_UNCERTAINTY and not exactly_equal:
        warn(
            f"The angular value {value:.6g} may be wrong. It depends on eigenvalues that are "
            "defective or nearly so, and round-off may have split or merged their moduli. "
            "Compare it with angular_value(periodic(matrix)), which gives an error bar."
        )
    return value


def cluster_value(A: Array, cluster: EigenvalueCluster, precision: float) -> float:
    """Return the first angular value of `A` on the invariant subspace of one cluster."""
    eigenvalues, uncertainty = cluster
    moduli = abs(eigenvalues)
    real = eigenvalues.real[abs(eigenvalues.imag) <= uncertainty * moduli]
    if (real > 0).any() and (real < 0).any():
        return np.pi / 2
    if len(real) == len(eigenvalues):
        return 0.0

    # The restriction to the cluster is in an orthonormal basis, so it has the same angles.
    block, _ = invariant_subspace(A, cluster)
    if len(block) > 2:
        return value_by_search(block, uncertainty)
    return complex_pair_value(block, min(uncertainty, max(RESONANCE_TOLERANCE, precision)))


def complex_pair_value(block: Array, tolerance: float) -> float:
    """Return the angular value of a standardised Schur block ``[[a, b], [c, a]]``, ``b c < 0``.

    Up to a scalar factor and an orthogonal change of basis, the block is the normal form
    ``A(rho, phi)`` of equation (4.5) in Part II. It maps the vector ``(cos(psi), rho sin(psi))`` to
    the vector of the same form with ``psi + phi``. The angle between the two depends only on
    ``t = 2 psi + phi``. The ratio ``phi / pi`` counts as rational to within `tolerance`.
    """
    (a, b), (c, _) = block
    rho = np.sqrt(min(abs(b / c), abs(c / b)))
    phi = np.arctan2(np.sqrt(abs(b * c)), abs(a))
    cross = 2 * rho * np.sin(phi)
    offset = (1 + rho**2) * np.cos(phi)
    amplitude = 1 - rho**2

    def angle(t: Array) -> Array:
        return np.arctan2(cross, abs(offset + amplitude * np.cos(t)))

    # The angle is largest at t = peak, where the inner product of the two vectors is smallest.
    peak = np.arccos(-offset / amplitude) if offset < amplitude else np.pi
    max_denominator = min(MAX_DENOMINATOR, int(np.sqrt(FALSE_RESONANCE_RATE / tolerance)))
    ratio = Fraction(phi / np.pi).limit_denominator(max(2, max_denominator))
    if ratio > 0 and abs(phi / np.pi - ratio) <= tolerance:
        return max_periodic_mean(angle, peak, ratio.denominator)
    return ergodic_mean(angle, peak)


def ergodic_mean(angle: Callable[[Array], Array], peak: float) -> float:
    """Return the mean of `angle` over ``[0, pi]``, which is the value in the nonresonant case.

    The maximum at `peak` can be very narrow, so the quadrature starts from a mesh that is
    geometrically graded towards it.
    """
    from scipy.integrate import quad

    graded_mesh = peak + np.outer([-1, 1], 0.1 ** np.arange(8)).ravel()
    points = [t for t in (peak, *graded_mesh) if 0 < t < np.pi]
    integral, _ = quad(angle, 0, np.pi, points=points, epsabs=1e-11, limit=500)
    return float(integral / np.pi)


def max_periodic_mean(angle: Callable[[Array], Array], peak: float, period: int) -> float:
    """Maximise the mean of `angle` over orbits of this period, which gives the resonant value.

    A grid search locates the maximum, and Brent's bounded method refines it.
    """
    from scipy.optimize import minimize_scalar

    def orbit_mean(t: ArrayLike) -> Array:
        return angle(np.add.outer(t, 2 * np.pi * np.arange(period) / period)).mean(axis=-1)

    grid, spacing = np.linspace(peak, peak + 2 * np.pi / period, GRID_POINTS, retstep=True)
    best = grid[orbit_mean(grid).argmax()]
    refined = minimize_scalar(
        lambda t: -orbit_mean(best + t), bounds=(-spacing, spacing), options={"xatol": 1e-12}
    )
    return float(max(orbit_mean(best), -refined.fun))


def value_by_search(block: Array, uncertainty: float) -> float:
    """Compute the angular value of a Schur block larger than 2 by 2 as a periodic system."""
    with collected_warnings() as messages:
        result = angular_value(replace(periodic(block), _accuracy=uncertainty))
    if messages or result.error > SEARCH_TOLERANCE:
        warn(
            f"The angular value {result.value:.6f} +- {result.error:.1g} may have fewer than five "
            f"correct decimals. Since {len(block)} eigenvalues share one modulus, no formula "
            f"applies, and it comes from a numerical search. {' '.join(messages)}".strip()
        )
    return result.value


def validate_matrix(matrix: ArrayLike) -> tuple[Array, float]:
    """Check that `matrix` is real, square and invertible.

    Return it scaled to entries of order 1, together with the relative precision of its entries.
    """
    inputs.refuse_system("matrix", matrix, "Pass it to angular_value instead.")
    given = inputs.real_array("matrix", matrix)
    precision = inputs.precision_of(given.dtype)
    A = inputs.finite_array("matrix", given)
    if A.ndim != 2 or A.shape[0] != A.shape[1] or not A.size:
        raise ValueError(
            f"matrix must be one square matrix, but it has shape {A.shape}. "
            "For a sequence of matrices, use angular_value."
        )
    _, exponent = np.frexp(abs(A).max())
    A = np.ldexp(A, -exponent)  # scaling by a power of 2 is exact
    if np.linalg.matrix_rank(A) < len(A) or precision * entrywise_condition(A) >= 1:
        raise ValueError(
            f"The matrix is singular to working precision ({precision:.0e}), but it must be "
            "invertible. Restrict it to the invariant subspace of its nonzero eigenvalues."
        )
    return A, precision
