"""The first angular value of a single matrix, by Schur decomposition.

The method comes from Part I, the paper's predecessor. Section 4.2.2 of the paper outlines it, and
compares the general algorithm with it.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ._base import inputs
from ._base.doubts import warn
from ._base.types import EPS, Array
from ._numerics.averages import error_bar
from .values import angular_value

LARGEST_DENOMINATOR = 1000
MOST_UNCERTAIN = 1e-4
STEPS = 4100  # for groups that need the general search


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
    if it is that close, and within 1e-10, to a fraction with a denominator up to 1000.
    """
    A = checked_matrix(matrix)
    scored = [(group_value(A, *group), *group) for group in groups_of_equal_modulus(A)]
    value, group, uncertainty = max(scored, key=lambda entry: entry[0])
    exact = not group.imag.any() and np.ptp(abs(group)) < 1e-12 * abs(group[0])
    if value and uncertainty == MOST_UNCERTAIN and not exact:
        warn(
            f"The value {value:.6g} rests on eigenvalues that are defective or nearly so, and "
            "rounding may have split or merged them. Compare angular_value(np.tile(matrix, "
            "(N, 1, 1))), which reports an error bar."
        )
    return value


def group_value(A: Array, group: np.ndarray, uncertainty: float) -> float:
    """Return the value on the invariant subspace of one group of eigenvalues."""
    from scipy.linalg import schur

    moduli = abs(group)
    real = group.real[abs(group.imag) <= uncertainty * moduli]
    if (real > 0).any() and (real < 0).any():
        return np.pi / 2
    if len(real) == len(group):
        return 0.0
    # Ordering the group first gives its invariant subspace an orthonormal basis.
    low, high = moduli.min() * (1 - uncertainty / 2), moduli.max() * (1 + uncertainty / 2)
    T, _, size = schur(A, sort=lambda x, y: low <= np.hypot(x, y) <= high)
    if size != len(group):
        raise ValueError(
            "The eigenvalues are too ill-conditioned to be grouped by modulus. "
            "Use angular_value(np.tile(matrix, (N, 1, 1))), which reports an error bar."
        )
    block = T[:size, :size]
    return complex_pair(block, min(uncertainty, 1e-10)) if size == 2 else searched(block)


def checked_matrix(matrix: ArrayLike) -> Array:
    """Return one real invertible matrix, scaled to entries of order 1."""
    A = inputs.finite_array("matrix", matrix)
    if A.ndim != 2 or A.shape[0] != A.shape[1] or not A.size:
        raise ValueError(
            f"matrix must be one square matrix, got shape {A.shape}. "
            "For a sequence of matrices use angular_value."
        )
    A = np.ldexp(A, -np.frexp(abs(A).max())[1])
    if np.linalg.matrix_rank(A) < len(A):
        raise ValueError(
            "The matrix is singular to working precision, but it must be invertible. "
            "Restrict it to the invariant subspace of its nonzero eigenvalues."
        )
    return A


def groups_of_equal_modulus(A: Array) -> list[tuple[np.ndarray, float]]:
    """Group the eigenvalues, and give each group's relative uncertainty from rounding."""
    from scipy.linalg import eig

    eigenvalues, left, right = eig(A, left=True)
    overlap = abs(np.sum(left.conj() * right, axis=0))  # the reciprocal condition numbers
    moduli = np.maximum(abs(eigenvalues), 1e-100)
    uncertainty = 16 * EPS * np.linalg.norm(A) / np.maximum(overlap, EPS) / moduli
    order = np.argsort(moduli)
    moduli, uncertainty = moduli[order], uncertainty[order].clip(1e-13, MOST_UNCERTAIN)
    apart = np.diff(np.log(moduli)) > uncertainty[1:] + uncertainty[:-1]
    groups = np.split(np.arange(len(A)), np.flatnonzero(apart) + 1)
    return [(eigenvalues[order[group]], float(uncertainty[group].max())) for group in groups]


def complex_pair(block: Array, tolerance: float) -> float:
    """Return the value of a standardised Schur block ``[[a, b], [c, a]]`` with ``b c < 0``.

    Up to a factor and an orthogonal change of basis, this is the normal form ``A(rho, phi)``. It
    takes the line through ``(cos(psi), rho sin(psi))`` to that with ``psi + phi``, and the angle
    between the two depends on ``t = 2 psi + phi`` alone.
    """
    from scipy.integrate import quad
    from scipy.optimize import minimize_scalar

    (a, b), (c, _) = block
    rho, phi = np.sqrt(min(abs(b / c), abs(c / b))), np.arctan2(np.sqrt(abs(b * c)), abs(a))
    cross, mean, swing = 2 * rho * np.sin(phi), (1 + rho**2) * np.cos(phi), 1 - rho**2

    def angle(t: Array) -> Array:
        return np.arctan2(cross, abs(mean + swing * np.cos(t)))

    peak = np.arccos(-mean / swing) if mean < swing else np.pi
    ratio = Fraction(phi / np.pi).limit_denominator(LARGEST_DENOMINATOR)
    if not ratio or abs(phi / np.pi - ratio) > tolerance:
        # The peak can be very narrow, so the quadrature is told to look ever closer to it.
        near = peak + np.outer([-1, 1], 0.1 ** np.arange(8)).ravel()
        points = [t for t in (peak, *near) if 0 < t < np.pi]
        return float(quad(angle, 0, np.pi, points=points, epsabs=1e-11, limit=500)[0] / np.pi)

    q = ratio.denominator

    def orbit_mean(t: ArrayLike) -> Array:
        return angle(np.add.outer(t, 2 * np.pi * np.arange(q) / q)).mean(axis=-1)

    grid, spacing = np.linspace(peak, peak + 2 * np.pi / q, 1001, retstep=True)
    best = grid[orbit_mean(grid).argmax()]
    polished = minimize_scalar(
        lambda t: -orbit_mean(best + t), bounds=(-spacing, spacing), options={"xatol": 1e-12}
    )
    return float(max(orbit_mean(best), -polished.fun))


def searched(block: Array) -> float:
    """Estimate the value of a group that has no formula."""
    result = angular_value(np.broadcast_to(block, (STEPS, *block.shape)), weighted=True)
    if error_bar(result.angles, weighted=True) > 1e-5:  # the angles themselves have not settled
        warn(
            f"{len(block)} eigenvalues share one modulus, so the value comes from a search over "
            f"{STEPS} steps: {result.value:.6f} +- {result.error:.1g}. For more accuracy, use "
            "angular_value(np.tile(matrix, (N, 1, 1)), weighted=True) with a larger N."
        )
    return result.value
