"""The largest principal angle between two subspaces (Section 2.1 of the paper)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base.inputs import finite_array
from ._base.types import EPS, Array


def orthonormal_basis(name: str, spanning: ArrayLike) -> Array:
    """Check a vector, a basis or a stack of bases, and return orthonormal columns."""
    basis = finite_array(name, spanning)
    if basis.ndim == 0 or 0 in basis.shape[-2:]:
        raise ValueError(f"{name} must be a vector or a basis in columns, got shape {basis.shape}.")
    if basis.ndim == 1:
        basis = basis[:, None]
    d, s = basis.shape[-2:]
    peaks = np.abs(basis).max(axis=-2, keepdims=True)
    Q, R = np.linalg.qr(basis / np.where(peaks > 0, peaks, 1))
    singular = np.linalg.svd(R, compute_uv=False)
    dependent = (s > d) | (singular[..., -1] <= 4 * d * EPS * singular[..., 0])
    if dependent.any():
        place = np.argwhere(dependent)[0].tolist() if dependent.ndim else ""
        raise ValueError(
            f"The columns of {name}{place} (shape {(d, s)}) are zero or linearly dependent. "
            "Pass independent columns; n vectors at once go in as a stack of shape (n, d, 1)."
        )
    return Q


def principal_angle(U: ArrayLike, V: ArrayLike) -> Any:
    """Return the largest principal angle between the spans of `U` and `V`.

    With orthonormal bases, its cosine is the least singular value of ``U.T @ V`` and its sine
    the largest one of ``V - U @ U.T @ V``. Either alone loses half the digits at one end of
    ``[0, pi/2]``, so the angle is taken from both.

    Parameters
    ----------
    U, V : array_like
        Vectors ``(d,)``, bases ``(d, s)`` or stacks of bases ``(..., d, s)``, which broadcast.
        The columns must be independent, and need not be orthonormal.

    Returns
    -------
    float or ndarray
        The angle in radians; an array for stacks.
    """
    U, V = orthonormal_basis("U", U), orthonormal_basis("V", V)
    if U.shape[-2:] != V.shape[-2:]:
        (d, s), (e, t) = U.shape[-2:], V.shape[-2:]
        raise ValueError(
            f"The spans have unequal dimensions: {s} in R^{d} and {t} in R^{e}. "
            "The angle needs two subspaces of one dimension in one space."
        )
    overlap = U.mT @ V
    cosine = np.linalg.svd(overlap, compute_uv=False)[..., -1]
    sine = np.linalg.svd(V - U @ overlap, compute_uv=False)[..., 0]
    angle = np.arctan2(sine, cosine)
    return angle if angle.ndim else float(angle)
