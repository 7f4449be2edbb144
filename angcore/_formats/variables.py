"""What the headers of a file tell about a variable."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Numbers:
    """An array that has not been read yet."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[], NDArray[Any]]
    only_by_name: bool = False  # it is more likely a list of settings or times than a system
    is_field: bool = False  # of a struct
    missing_bytes: int = 0  # what the header promises, but the file lacks

    def __str__(self) -> str:
        return f"shape {self.shape}"

    @property
    def is_stack(self) -> bool:
        """Whether this is a stack of square matrices.

        Complex ones count, so that a real bystander is never picked silently in their place.
        """
        if len(self.shape) != 3 or 0 in self.shape:
            return False
        return self.shape[1] == self.shape[2] and self.dtype.kind in "biufc"

    @property
    def matrices(self) -> int:
        """How many square matrices, other than scalars, two neighbouring axes could hold."""
        counts = [0]
        for axis, (rows, columns) in enumerate(pairwise(self.shape)):
            others = self.shape[:axis] + self.shape[axis + 2 :]
            if len(others) > 1:  # a further axis of that size makes tensors, such as Hessians
                others = tuple(length for length in others if length != rows)
            if rows == columns > 1:
                counts.append(math.prod(others))
        return max(counts)

    @property
    def has_ensemble(self) -> bool:
        """Whether it has too many axes for one system."""
        return len(self.shape) > 3


@dataclass(frozen=True)
class Other:
    """Anything that cannot be read as an array."""

    description: str
    matrices: int = 0  # square ones that it holds all the same, at any depth
    has_ensemble: bool = False

    def __str__(self) -> str:
        return self.description


Variable = Numbers | Other
Listing = dict[str, Variable]


def precision(stored: np.dtype[Any]) -> np.dtype[Any]:
    """Return the type to hand out: float64, but for floats that came with fewer digits."""
    if stored.type in (np.float16, np.float32):
        return np.dtype(stored.type)  # in the byte order of this machine
    return np.dtype(float)
