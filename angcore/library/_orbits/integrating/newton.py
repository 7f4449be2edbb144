"""The matrix with which SciPy's implicit solvers perform Newton's method.

The state x and each column of Psi have the Jacobian J, up to a multiple of the identity. These
diagonal blocks suffice for Newton's method, so the dependence of Psi' on x is omitted. As a dense
array the matrix has about d**4 entries. For a large system only the blocks are stored, which hold
at most about d**3: in a sparse matrix for Radau and BDF, and in a band for LSODA. The band is
narrow only if each column of Psi is contiguous, so LSODA then sees Psi transposed.
"""

from typing import Any

import numpy as np

from ..._base.types import Array

# Each method's peak memory in bytes, divided by d**3. These are empirical, for a J without zeros.
IMPLICIT_METHODS = {"Radau": 200, "BDF": 100, "LSODA": 60}
MAX_DENSE_DIMENSION = 16  # empirical: up to about here, LSODA can be faster with the dense matrix


def newton_matrix(method: str, J: Array, normalised: bool) -> Any:
    """Return the diagonal blocks for x, Psi and ell, in the format that suits `method` and d."""
    import scipy

    d = len(J)
    shifted = J - J.trace() / d * np.eye(d) if normalised else J
    if d <= MAX_DENSE_DIMENSION:
        return scipy.linalg.block_diag(J, np.kron(shifted, np.eye(d)), 0)
    if method != "LSODA":
        columns = scipy.sparse.kron(shifted, scipy.sparse.eye_array(d), "coo")
        return scipy.sparse.block_diag([scipy.sparse.coo_array(J), columns, [[0]]], "csc")
    # LAPACK's band storage. SciPy 1.15 also wants the d - 1 further rows that pivoting fills.
    rows = 3 * d - 2 if scipy.__version__.startswith("1.15.") else 2 * d - 1
    band = np.zeros((rows, d + d * d + 1))
    i, j = np.indices((d, d))
    band[d - 1 + i - j, j + d * np.arange(d + 1)[:, None, None]] = [J] + d * [shifted]
    return band
