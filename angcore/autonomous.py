"""The first angular value of a single matrix, by Schur decomposition.

The method comes from Part I, the paper's predecessor. Section 4.2.2 of the paper outlines it, and
compares the general algorithm with it.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base import inputs
from ._base.doubts import gathered, warn
from ._base.types import EPS, Array
from ._numerics.averages import error_bar
from ._numerics.singular import entrywise_condition
from .values import angular_value

# The relative uncertainty of an eigenvalue's modulus. All four are empirical.
ROUNDINGS = 16  # that the eigenvalue solver commits
LEAST_UNCERTAIN = 1e-13
MOST_UNCERTAIN = 1e-4  # the fourth root of rounding: how far a Jordan block of size 4 splits
EXACTLY_EQUAL = 1e-12  # real moduli this close were not split by rounding

RESONANT = 1e-10  # the largest distance of phi / pi from a fraction, for float64
LARGEST_DENOMINATOR = 1000
BY_CHANCE = 1e-3  # the share of all angles that may pass for resonant
GRID = 1001  # starts of a periodic orbit; its mean has only a few peaks between two kinks

STEPS = 4100  # for a group that has no formula; twice the paper's length
SETTLED = 1e-5  # the error bar that such a group should reach
COMPARE = "angular_value(np.tile(matrix, (N, 1, 1)))"


class Group(NamedTuple):
    """Eigenvalues of one modulus, which span one spectral bundle."""

    eigenvalues: NDArray[Any]
    uncertainty: float  # of their moduli, relative


def autonomous_angular_value(matrix: ArrayLike) -> float:
    """Return the first angular value of ``u[n+1] = matrix @ u[n]``.

    The eigenvalues of equal modulus span the spectral bundles, and the value is the largest of
    theirs. Real eigenvalues of one sign give 0, and ``+r`` with ``-r`` gives ``pi/2``. One complex
    pair ``r exp(+-i phi)`` gives an integral if ``phi / pi`` is irrational, and otherwise a maximum
    over periodic orbits. Any other group goes through `angular_value`, with a
    `ConvergenceWarning` if that cannot give five decimals.

    The value is discontinuous in the matrix, so two decisions must be made in floating point.
    Moduli count as equal if they agree within the eigenvalues' rounding uncertainty, which is
    1e-13 for well-conditioned ones and never more than 1e-4. And ``phi / pi`` counts as rational
    if it is that close, and within 1e-10, to a fraction with a denominator up to 1000. For a
    float32 matrix these bounds are about 1e-7, and the denominator goes up to 91.

    Parameters
    ----------
    matrix : array_like of shape (d, d)
        One real invertible matrix.

    Returns
    -------
    float
        The value in radians a step.

    Examples
    --------
    >>> from angcore import autonomous_angular_value, models
    >>> round(autonomous_angular_value(models.normal_form(1 / 7, 1 / 3)), 5)
    0.32106
    """
    A, precision = checked_matrix(matrix)
    groups = groups_of_equal_modulus(A, precision)
    values = [group_value(A, group, precision) for group in groups]
    value = max(values)
    eigenvalues, uncertainty = groups[values.index(value)]

    moduli = abs(eigenvalues)
    exact = not eigenvalues.imag.any() and np.ptp(moduli) < EXACTLY_EQUAL * moduli[0]
    if value > 0 and uncertainty == MOST_UNCERTAIN and not exact:
        warn(
            f"The value {value:.6g} rests on eigenvalues that are defective or nearly so, and "
            f"rounding may have split or merged them. Compare {COMPARE}, which has an error bar."
        )
    return value


def group_value(A: Array, group: Group, precision: float) -> float:
    """Return the value on the invariant subspace of one group."""
    from scipy.linalg import schur  # SciPy is slow to import, and most callers never get here

    eigenvalues, uncertainty = group
    moduli = abs(eigenvalues)
    real = eigenvalues.real[abs(eigenvalues.imag) <= uncertainty * moduli]
    if (real > 0).any() and (real < 0).any():
        return np.pi / 2
    if len(real) == len(eigenvalues):
        return 0.0

    # Ordering the group first gives its invariant subspace an orthonormal basis.
    low = moduli.min() * (1 - uncertainty / 2)
    high = moduli.max() * (1 + uncertainty / 2)
    T, _, size = schur(A, sort=lambda x, y: low <= np.hypot(x, y) <= high)
    if size != len(eigenvalues):
        raise ValueError(
            "The eigenvalues are too ill-conditioned to be grouped by modulus. "
            f"Use {COMPARE}, which has an error bar."
        )
    if size > 2:
        return searched(T[:size, :size])
    return complex_pair(T[:2, :2], min(uncertainty, max(RESONANT, precision)))


def complex_pair(block: Array, tolerance: float) -> float:
    """Return the value of a standardised Schur block ``[[a, b], [c, a]]`` with ``b c < 0``.

    Up to a factor and an orthogonal change of basis, this is the normal form ``A(rho, phi)`` of
    equation (4.5). It takes the line through ``(cos(psi), rho sin(psi))`` to that with
    ``psi + phi``, and the angle between the two depends on ``t = 2 psi + phi`` alone.
    """
    (a, b), (c, _) = block
    rho = np.sqrt(min(abs(b / c), abs(c / b)))
    phi = np.arctan2(np.sqrt(abs(b * c)), abs(a))
    cross = 2 * rho * np.sin(phi)
    mean = (1 + rho**2) * np.cos(phi)
    swing = 1 - rho**2

    def angle(t: Array) -> Array:
        return np.arctan2(cross, abs(mean + swing * np.cos(t)))

    peak = np.arccos(-mean / swing) if mean < swing else np.pi
    largest = min(LARGEST_DENOMINATOR, int(np.sqrt(BY_CHANCE / tolerance)))
    ratio = Fraction(phi / np.pi).limit_denominator(max(2, largest))
    if ratio > 0 and abs(phi / np.pi - ratio) <= tolerance:
        return best_periodic_mean(angle, peak, ratio.denominator)
    return mean_over_all_lines(angle, peak)


def mean_over_all_lines(angle: Callable[[Array], Array], peak: float) -> float:
    """Integrate the angle. Its peak can be very narrow, so the quadrature looks ever closer."""
    from scipy.integrate import quad

    near = peak + np.outer([-1, 1], 0.1 ** np.arange(8)).ravel()
    points = [t for t in (peak, *near) if 0 < t < np.pi]
    integral, _ = quad(angle, 0, np.pi, points=points, epsabs=1e-11, limit=500)
    return float(integral / np.pi)


def best_periodic_mean(angle: Callable[[Array], Array], peak: float, period: int) -> float:
    """Maximise the mean angle over orbits of this period: on a grid, then near its best point."""
    from scipy.optimize import minimize_scalar

    def orbit_mean(t: ArrayLike) -> Array:
        return angle(np.add.outer(t, 2 * np.pi * np.arange(period) / period)).mean(axis=-1)

    grid, spacing = np.linspace(peak, peak + 2 * np.pi / period, GRID, retstep=True)
    best = grid[orbit_mean(grid).argmax()]
    polished = minimize_scalar(
        lambda t: -orbit_mean(best + t), bounds=(-spacing, spacing), options={"xatol": 1e-12}
    )
    return float(max(orbit_mean(best), -polished.fun))


def searched(block: Array) -> float:
    """Estimate the value of a group that has no formula."""
    with gathered() as doubts:
        result = angular_value(np.broadcast_to(block, (STEPS, *block.shape)), weighted=True)
    if doubts or error_bar(result.angles, weighted=True) > SETTLED:
        warn(
            f"{len(block)} eigenvalues share one modulus, so the value comes from a search over "
            f"{STEPS} steps: {result.value:.6f} +- {result.error:.1g}. For more accuracy, use "
            f"{COMPARE} with weighted=True and a larger N."
        )
    return result.value


def groups_of_equal_modulus(A: Array, precision: float) -> list[Group]:
    """Group the eigenvalues whose moduli agree within what rounding can do to them."""
    from scipy.linalg import eig

    eigenvalues, left, right = eig(A, left=True)
    moduli = np.maximum(abs(eigenvalues), EPS**2)
    overlaps = abs(np.sum(left.conj() * right, axis=0))
    conditions = np.linalg.norm(A) / np.maximum(overlaps, EPS) / moduli
    uncertainties = max(ROUNDINGS * EPS, precision) * conditions
    uncertainties = uncertainties.clip(LEAST_UNCERTAIN, MOST_UNCERTAIN)

    order = np.argsort(moduli)
    apart = np.diff(np.log(moduli[order])) > uncertainties[order[1:]] + uncertainties[order[:-1]]
    members = np.split(order, np.flatnonzero(apart) + 1)
    return [Group(eigenvalues[group], float(uncertainties[group].max())) for group in members]


def checked_matrix(matrix: ArrayLike) -> tuple[Array, float]:
    """Return one real invertible matrix, scaled to entries of order 1, and its precision."""
    given = inputs.real_array("matrix", matrix)
    precision = inputs.precision_of(given.dtype)
    A = inputs.finite_array("matrix", given)
    if A.ndim != 2 or A.shape[0] != A.shape[1] or not A.size:
        raise ValueError(
            f"matrix must be one square matrix, got shape {A.shape}. "
            "For a sequence of matrices use angular_value."
        )
    _, exponent = np.frexp(abs(A).max())
    A = np.ldexp(A, -exponent)  # a power of 2 rounds nothing
    if np.linalg.matrix_rank(A) < len(A) or precision * entrywise_condition(A) >= 1:
        raise ValueError(
            f"The matrix is singular to its precision ({precision:.0e}), but it must be "
            "invertible. Restrict it to the invariant subspace of its nonzero eigenvalues."
        )
    return A, precision
