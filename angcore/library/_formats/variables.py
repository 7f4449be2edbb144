"""Descriptions of the variables in a file, obtained from the headers without reading the data."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class LazyArray:
    """An array whose shape and type are known, and whose data is loaded by calling `read`."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[], NDArray[Any]]
    looks_like_parameters: bool = False  # it is more likely parameters or times than a system
    is_field: bool = False  # it is a field of a MATLAB struct
    missing_bytes: int = 0  # by how much the file is shorter than the header states

    def __str__(self) -> str:
        return f"shape {self.shape}"

    @property
    def is_stack(self) -> bool:
        """Whether the array is a nonempty stack of square matrices, of shape ``(N, d, d)``.

        A complex stack counts, although `load` rejects it. Otherwise an unrelated real variable
        could silently be selected in its place.
        """
        square = len(self.shape) == 3 and self.shape[1] == self.shape[2]
        return square and 0 not in self.shape and self.dtype.kind in "biufc"

    @property
    def is_matrix(self) -> bool:
        """Whether the array is one nonempty square matrix."""
        square = len(self.shape) == 2 and self.shape[0] == self.shape[1] > 0
        return square and self.dtype.kind in "biufc"

    @property
    def matrix_count(self) -> int:
        """The largest number of square matrices, at least 2 by 2, along any two adjacent axes."""
        counts = [0]
        for axis, (rows, columns) in enumerate(pairwise(self.shape)):
            others = self.shape[:axis] + self.shape[axis + 2 :]
            if len(others) > 1:  # a third axis of that size suggests tensors, such as Hessians
                others = tuple(length for length in others if length != rows)
            if rows == columns > 1:
                counts.append(math.prod(others))
        return max(counts)

    @property
    def has_ensemble(self) -> bool:
        """Whether the array has more than three axes, as an ensemble of several systems does."""
        return len(self.shape) > 3


@dataclass(frozen=True)
class Unreadable:
    """A variable that cannot be read as a numeric array, with a description for error messages."""

    description: str
    matrix_count: int = 0  # the number of square matrices nested in it, at any depth
    has_ensemble: bool = False  # an array nested in it has more than three axes

    def __str__(self) -> str:
        return self.description


Variable = LazyArray | Unreadable
Listing = dict[str, Variable]


def result_dtype(stored: np.dtype[Any]) -> np.dtype[Any]:
    """Return the type that `load` converts to: float16 and float32 stay, all else is float64."""
    if stored.type in (np.float16, np.float32):
        return np.dtype(stored.type)  # in native byte order
    return np.dtype(float)
