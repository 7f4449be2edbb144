"""The principal angles between two subspaces (Section 2.1 of the paper).

With orthonormal bases `U` and `V`, their cosines are the singular values of ``U.T @ V``, and their
sines those of ``V - U @ U.T @ V``. Either alone loses half the digits at one end of ``[0, pi/2]``,
so each angle is taken from both.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base.inputs import finite_array, precision_of, real_array
from ._base.types import EPS, Array

ROUNDINGS = 4  # in each coordinate; columns that are independent by less count as dependent


def principal_angle(U: ArrayLike, V: ArrayLike) -> Any:
    """Return the largest principal angle between the spans of `U` and `V`.

    This is the angle of the paper: a metric on the subspaces of one dimension (Proposition 2.2).

    Parameters
    ----------
    U, V : array_like
        Vectors ``(d,)``, bases ``(d, s)`` or stacks of bases ``(..., d, s)``, which broadcast.
        The columns must be independent, and need not be orthonormal.

    Returns
    -------
    float or ndarray
        The angle in radians; an array for stacks.

    Examples
    --------
    >>> from angcore import principal_angle
    >>> round(principal_angle([1, 0], [-1, 1]), 4)
    0.7854
    """
    U = orthonormal_basis("U", U)
    V = orthonormal_basis("V", V)
    if U.shape[-2:] != V.shape[-2:]:
        raise unequal(U, V, "The largest angle needs two subspaces of one dimension in one space.")
    return principal_angles(U, V)[-1]


def smallest_angle(U: ArrayLike, V: ArrayLike) -> Any:
    """Return the least principal angle between the spans of `U` and `V`.

    It is the least angle between a line in one and a line in the other, and 0 if they share one.
    Between the stable and the unstable bundle it measures hyperbolicity: that keeps it from 0.

    Parameters
    ----------
    U, V : array_like
        As for `principal_angle`, but the spans may differ in dimension.

    Returns
    -------
    float or ndarray
        The angle in radians; an array for stacks.

    Examples
    --------
    >>> from angcore import smallest_angle
    >>> floor = [[1, 0], [0, 1], [0, 0]]
    >>> round(smallest_angle(floor, [1, 0, 1]), 4)
    0.7854
    """
    U = orthonormal_basis("U", U)
    V = orthonormal_basis("V", V)
    if U.shape[-2] != V.shape[-2]:
        raise unequal(U, V, "The angle needs two subspaces of one space.")
    if U.shape[-1] < V.shape[-1]:
        return principal_angles(V, U)[0]
    return principal_angles(U, V)[0]


def principal_angles(U: Array, V: Array) -> Any:
    """Return all the angles, the least first along the first axis. `V` is not the wider basis."""
    try:
        overlap = U.mT @ V
    except ValueError:
        raise ValueError(
            f"The stacks have the shapes {U.shape[:-2]} and {V.shape[:-2]}, which do not "
            "broadcast. Give both the same times."
        ) from None
    cosines = singular_values(overlap)
    sines = singular_values(V - U @ overlap)[..., ::-1]
    angles = np.moveaxis(np.arctan2(sines, cosines), -1, 0)
    if angles.ndim == 1:
        return angles.tolist()
    return angles


def singular_values(matrices: Array) -> NDArray[Any]:
    """Return the singular values, largest first. For single columns that needs no SVD."""
    if matrices.shape[-1] == 1:
        return np.hypot.reduce(matrices, axis=-2, initial=0)
    return np.linalg.svd(matrices, compute_uv=False)


def unequal(U: Array, V: Array, reason: str) -> ValueError:
    """Describe two spans that do not fit together."""
    return ValueError(
        f"The spans have unequal dimensions: {U.shape[-1]} in R^{U.shape[-2]} and "
        f"{V.shape[-1]} in R^{V.shape[-2]}. {reason}"
    )


def orthonormal_basis(name: str, spanning: ArrayLike) -> Array:
    """Check a vector, a basis or a stack of bases, and return orthonormal columns."""
    given = real_array(name, spanning)
    basis = finite_array(name, given)
    if basis.ndim == 0 or 0 in basis.shape[-2:]:
        raise ValueError(f"{name} must be a vector or a basis in columns, got shape {basis.shape}.")
    if basis.ndim == 1:
        basis = basis[:, None]
    d, s = basis.shape[-2:]
    peaks = np.abs(basis).max(axis=-2, keepdims=True)
    basis /= np.where(peaks > 0, peaks, 1)

    singular = singular_values(basis)
    noise = max(ROUNDINGS * d * EPS, precision_of(given.dtype))
    dependent = (s > d) | (singular[..., -1] <= noise * singular[..., 0])
    if dependent.any():
        if dependent.ndim:
            name += str(np.argwhere(dependent)[0].tolist())
        raise ValueError(
            f"The columns of {name} (shape {(d, s)}) are zero or linearly dependent. "
            "Pass independent columns; n vectors at once go in as a stack of shape (n, d, 1)."
        )
    if s == 1:
        return basis / singular[..., None]
    return np.linalg.qr(basis)[0]
