"""The spectral bundles of one matrix: the invariant subspaces of the eigenvalues of one modulus.

SciPy is imported inside the functions, because it is slow to import and few programs need it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.types import EPS, Array

# These three empirical constants bound the relative error in the modulus of an eigenvalue.
EIGENSOLVER_ERROR = 16 * EPS  # the backward error of the eigenvalue solver
MIN_UNCERTAINTY = 1e-13
MAX_UNCERTAINTY = 1e-4  # about EPS**(1/4), by which round-off splits a Jordan block of size 4


class EigenvalueCluster(NamedTuple):
    """Eigenvalues of numerically equal modulus, whose invariant subspace is a spectral bundle."""

    eigenvalues: NDArray[Any]
    uncertainty: float  # a bound on the relative error of their moduli


def cluster_by_modulus(A: Array, precision: float) -> list[EigenvalueCluster]:
    """Cluster the eigenvalues of a matrix with the relative error `precision`, the smallest first.

    The uncertainty is the first-order perturbation bound: the relative error of the matrix times
    the relative condition number of the eigenvalue.
    """
    eigenvalues, _, _, condition_numbers = eigensystem(A)
    uncertainties = max(EIGENSOLVER_ERROR, precision) * condition_numbers
    return clusters_of(eigenvalues, uncertainties.clip(MIN_UNCERTAINTY, MAX_UNCERTAINTY))


def eigensystem(A: Array) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], Array]:
    """Return the eigenvalues, left and right eigenvectors, and relative condition numbers."""
    from scipy.linalg import eig

    eigenvalues, left, right = eig(A, left=True)
    moduli = np.maximum(abs(eigenvalues), EPS**2)
    overlaps = abs(np.sum(left.conj() * right, axis=0))
    return eigenvalues, left, right, np.linalg.norm(A) / np.maximum(overlaps, EPS) / moduli


def clusters_of(eigenvalues: NDArray[Any], uncertainties: Array) -> list[EigenvalueCluster]:
    """Cluster the eigenvalues whose moduli agree to within their uncertainty, smallest first."""
    log_moduli = np.log(np.maximum(abs(eigenvalues), EPS**2))
    order = np.argsort(log_moduli)
    highest = np.maximum.accumulate((log_moduli + uncertainties)[order])
    lowest = np.minimum.accumulate((log_moduli - uncertainties)[order[::-1]])[::-1]
    separated = highest[:-1] < lowest[1:]
    members = np.split(order, np.flatnonzero(separated) + 1)
    return [
        EigenvalueCluster(eigenvalues[cluster], float(uncertainties[cluster].max()))
        for cluster in members
    ]


def invariant_subspace(A: Array, cluster: EigenvalueCluster) -> tuple[Array, Array]:
    """Return the restriction of `A` to a cluster, in real Schur form, and its orthonormal basis."""
    from scipy.linalg import schur

    moduli = abs(cluster.eigenvalues)
    low = moduli.min() * (1 - cluster.uncertainty / 2)
    high = moduli.max() * (1 + cluster.uncertainty / 2)
    T, Z, size = schur(A, sort=lambda x, y: low <= np.hypot(x, y) <= high)
    if size != len(moduli):
        raise ValueError(
            "The eigenvalues are too ill-conditioned to be grouped by modulus. Pass a finite run, "
            "as in angular_value(np.tile(matrices, (N, 1, 1))), which computes no eigenvalues."
        )
    return T[:size, :size], Z[:, :size]
