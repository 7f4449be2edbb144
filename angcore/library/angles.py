"""The principal angles between two subspaces (Section 2.1 of the paper).

For orthonormal bases U and V, the cosines of the angles are the singular values of ``U.T @ V``, and
the sines are those of ``V - U @ U.T @ V``. The cosine alone loses half the digits of an angle near
0, and the sine those of an angle near pi / 2, so each angle is computed from both.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base.inputs import finite_array, precision_of, real_array
from ._base.types import EPS, Array

RANK_TOLERANCE = 4 * EPS  # times d, the relative singular value below which columns are dependent


def principal_angle(U: ArrayLike, V: ArrayLike) -> Any:
    r"""Compute the largest principal angle between two subspaces of equal dimension.

    Parameters
    ----------
    U, V : array_like of shape (d,), (d, s) or (..., d, s)
        Vectors, bases or stacks of bases that span the subspaces. Stacks are broadcast against each
        other. The columns must be linearly independent, but need not be orthonormal.

    Returns
    -------
    float or ndarray
        The angle in radians, between 0 and ``pi/2``. For stacks it is an array.

    Raises
    ------
    ValueError
        If the entries are not real and finite, if the columns are linearly dependent, or if the
        shapes do not match.

    See Also
    --------
    smallest_angle : The smallest principal angle.

    Notes
    -----
    The largest principal angle is a metric on the Grassmannian, and is the angle whose mean defines
    the angular values. For orthonormal bases :math:`U` and :math:`V`, it satisfies

    .. math::

        \cos \angle(U, V) &= \sigma_{\min}(U^T V), \\
        \sin \angle(U, V) &= \sigma_{\max}(V - U U^T V).

    Both formulas are used, so that the result is accurate near 0 as well as near :math:`\pi/2`.

    References
    ----------
    Å. Björck and G. H. Golub, "Numerical methods for computing angles between linear subspaces",
    Math. Comp. 27 (1973), 579-594.

    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Section 2.1.

    Examples
    --------
    >>> from angcore import principal_angle
    >>> round(principal_angle([1, 0], [-1, 1]), 4)
    0.7854
    """
    U = orthonormal_basis("U", U)
    V = orthonormal_basis("V", V)
    if U.shape[-2:] != V.shape[-2:]:
        raise mismatch(U, V, "Pass two subspaces of equal dimension in one space.")
    return principal_angles(U, V)[-1]


def smallest_angle(U: ArrayLike, V: ArrayLike) -> Any:
    r"""Compute the smallest principal angle between two subspaces.

    This is the smallest angle between a line in one subspace and a line in the other. Along a
    uniformly hyperbolic orbit, the angle between the stable and the unstable bundle is bounded away
    from 0.

    Parameters
    ----------
    U : array_like of shape (d,), (d, r) or (..., d, r)
        A vector, a basis or a stack of bases. The columns must be linearly independent, but need
        not be orthonormal.
    V : array_like of shape (d,), (d, s) or (..., d, s)
        The second subspace, whose dimension may differ. Stacks are broadcast against each other.

    Returns
    -------
    float or ndarray
        The angle in radians, between 0 and ``pi/2``. For stacks it is an array.

    Raises
    ------
    ValueError
        If the entries are not real and finite, if the columns are linearly dependent, or if the
        shapes do not match.

    See Also
    --------
    principal_angle : The largest principal angle.

    Notes
    -----
    For orthonormal bases with :math:`r \ge s`, the angle is computed from its cosine
    :math:`\sigma_{\max}(U^T V)` and its sine :math:`\sigma_{\min}(V - U U^T V)`.

    References
    ----------
    Å. Björck and G. H. Golub, "Numerical methods for computing angles between linear subspaces",
    Math. Comp. 27 (1973), 579-594.

    Examples
    --------
    >>> from angcore import smallest_angle
    >>> plane = [[1, 0], [0, 1], [0, 0]]
    >>> round(smallest_angle(plane, [1, 0, 1]), 4)
    0.7854
    """
    U = orthonormal_basis("U", U)
    V = orthonormal_basis("V", V)
    if U.shape[-2] != V.shape[-2]:
        raise mismatch(U, V, "Pass two subspaces of one space, with their bases in columns.")
    if U.shape[-1] < V.shape[-1]:
        return principal_angles(V, U)[0]
    return principal_angles(U, V)[0]


def principal_angles(U: Array, V: Array) -> Any:
    """Return all principal angles, in increasing order along the first axis.

    The bases must be orthonormal, and `U` must have at least as many columns as `V`.
    """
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
    return angles.tolist() if angles.ndim == 1 else angles


def singular_values(matrices: Array) -> NDArray[Any]:
    """Return the singular values in decreasing order. That of a single column is its norm."""
    if matrices.shape[-1] == 1:
        return np.hypot.reduce(matrices, axis=-2, initial=0)
    return np.linalg.svd(matrices, compute_uv=False)


def mismatch(U: Array, V: Array, remedy: str) -> ValueError:
    """Return the error for two bases of incompatible shapes."""
    return ValueError(
        f"The subspaces have unequal dimensions: {U.shape[-1]} in R^{U.shape[-2]} and "
        f"{V.shape[-1]} in R^{V.shape[-2]}. {remedy}"
    )


def orthonormal_basis(name: str, spanning: ArrayLike) -> Array:
    """Check the argument `name`, a vector, a basis or a stack, and return orthonormal columns."""
    given = real_array(name, spanning)
    basis = finite_array(name, given)
    if basis.ndim == 0 or 0 in basis.shape[-2:]:
        raise ValueError(f"{name} must be a vector or a basis in columns, got shape {basis.shape}.")
    if basis.ndim == 1:
        basis = basis[:, None]
    d, s = basis.shape[-2:]
    scales = np.abs(basis).max(axis=-2, keepdims=True)
    basis /= np.where(scales > 0, scales, 1)

    sigma = singular_values(basis)
    tolerance = max(RANK_TOLERANCE * d, precision_of(given.dtype))
    dependent = (s > d) | (sigma[..., -1] <= tolerance * sigma[..., 0])
    if dependent.any():
        index = np.argwhere(dependent)[0].tolist() if dependent.ndim else ""
        raise ValueError(
            f"The columns of {name}{index} (shape {(d, s)}) are zero or linearly dependent. Pass "
            "independent columns or, for n separate vectors, a stack of shape (n, d, 1)."
        )
    return basis / sigma[..., None] if s == 1 else np.linalg.qr(basis)[0]
