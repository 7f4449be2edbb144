"""Type aliases for arrays and systems, and the machine epsilon."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

EPS = float(np.finfo(float).eps)


class SupportsToArray(Protocol):
    """A sparse matrix, such as one of SciPy's."""

    def toarray(self) -> Any:
        """Return the matrix as a dense array."""


class SupportsMatrices(Protocol):
    """An object that holds the matrices of a system, such as a `Linearization`."""

    @property
    def matrices(self) -> ArrayLike | Sequence[ArrayLike | SupportsToArray]:
        """The matrices, as one array or as a sequence."""


SystemLike: TypeAlias = ArrayLike | Sequence[ArrayLike | SupportsToArray] | SupportsMatrices
"""The real matrices of a linear system ``u[n+1] = A[n] @ u[n]``, in one of three forms.

- An array-like of shape ``(N, d, d)``, with time along the first axis.
- A list or tuple of ``N`` matrices of shape ``(d, d)``, any of which may be sparse.
- An object whose attribute ``matrices`` has one of these two forms, such as a `Linearization`. If
  the object has the attributes ``dt`` (the time step) and ``precision`` (the relative rounding
  error of the entries), they are used as well. Entries with five significant digits have the
  precision 5e-5. The time step may also be an array of equal steps.
"""
