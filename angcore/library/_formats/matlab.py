"""Interpret MATLAB's arrays, cell arrays, structs and sparse matrices as sequences of matrices.

The readers of all MAT-file versions share this module. As in MATLAB's documentation, the *pages* of
an array of size ``d x d x N`` are its ``N`` matrices ``A(:, :, n)``.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .variables import LazyArray, Unreadable, Variable, result_dtype

# Up to this many cells of scalars are taken for parameters, and more for a system with d = 1.
MAX_PARAMETER_CELLS = 30  # empirical


@dataclass(frozen=True)
class Container:
    """A cell array or, if it has `fields`, a struct array.

    `members` yields the contents element by element, and within an element field by field. It
    reads one header at a time, so that its memory use does not grow with the number of cells.
    """

    shape: tuple[int, ...]
    members: Callable[[], Iterator["Node"]]
    fields: tuple[str, ...] = ()
    has_sibling_fields: bool = False  # it represents one of several fields of a struct array

    @property
    def matrix_count(self) -> int:
        """The number of square matrices in the container, at any depth."""
        return sum(member.matrix_count for member in self.members())

    @property
    def has_ensemble(self) -> bool:
        """Whether an array in the container has more than three axes."""
        return any(member.has_ensemble for member in self.members())


Node = LazyArray | Unreadable | Container


def list_variables(name: str, node: Node) -> Iterator[tuple[str, Variable]]:
    """Yield each variable in `node` with its name, such as ``"r.A"`` for a field of a struct."""
    if isinstance(node, Unreadable):
        yield name, node
    elif isinstance(node, LazyArray):
        yield name, replace(time_first(node), is_field="." in name)
    elif node.fields and math.prod(node.shape) == 1:
        for field, member in zip(node.fields, node.members(), strict=True):
            yield from list_variables(f"{name}.{field}", member)
    else:
        yield from list_sequences(name, node)


def time_first(array: LazyArray) -> LazyArray:
    """Transpose pages ``d x d x N`` to the shape ``(N, d, d)``. Other arrays are unchanged."""
    if len(array.shape) != 3 or array.shape[0] != array.shape[1]:
        return array
    d, _, steps = array.shape
    return replace(array, shape=(steps, d, d), read=lambda: array.read().transpose(2, 0, 1))


def list_sequences(name: str, container: Container) -> Iterator[tuple[str, Variable]]:
    """Yield a cell array ``A{n}``, or each field ``r(n).A`` of a struct array, as one variable."""
    names = [f"{name}.{field}" for field in container.fields] or [name]
    scans = [CellScan() for _ in names]
    for scan, member in zip(cycle(scans), container.members()):
        scan.add(member)
    for position, scan in enumerate(scans):
        yield names[position], scan.variable(container, position, is_field="." in names[position])


class CellScan:
    """A single pass over the headers of cells that checks whether they are equal-sized matrices."""

    def __init__(self) -> None:
        self.count = 0
        self.matrix_count = 0
        self.has_ensemble = False
        self.common_shape: tuple[int, ...] = (0, 0)
        self.dtypes: set[np.dtype[Any]] = set()
        self.first_mismatch: int | None = None  # counted from 1, as in MATLAB

    def add(self, cell: Node) -> None:
        """Update the counts and the common shape with the next cell."""
        self.count += 1
        self.matrix_count += cell.matrix_count
        self.has_ensemble |= cell.has_ensemble
        if self.first_mismatch is not None:
            return
        if self.count == 1 and isinstance(cell, LazyArray) and len(cell.shape) == 2:
            self.common_shape = cell.shape
        if isinstance(cell, LazyArray) and cell.shape == self.common_shape:
            self.dtypes.add(cell.dtype)
        else:
            self.first_mismatch = self.count

    def variable(self, container: Container, position: int, is_field: bool) -> Variable:
        """Describe the cells as one stack of matrices, or say why they do not form one.

        The cells are those of `container` or, in a struct array, of its field at `position`.
        """
        if self.count == 0:
            return Unreadable("an empty cell array or struct")
        if self.count != max(container.shape):
            reason = (
                f"a cell or struct array of shape {container.shape}, which is not one row or column"
            )
            return Unreadable(reason, self.matrix_count, self.has_ensemble)
        if self.first_mismatch is not None:
            reason = f"cells of which cell {self.first_mismatch} is not a matrix of the common size"
            return Unreadable(reason, self.matrix_count, self.has_ensemble)
        shape = (self.count, *self.common_shape)
        dtype = np.result_type(*self.dtypes)
        has_sibling_fields = container.has_sibling_fields or len(container.fields) > 1
        # Parameters such as {1.4, 0.3}, times r(n).t and a single cell are unlikely to be a system.
        scalars = self.common_shape == (1, 1) and (
            has_sibling_fields or self.count <= MAX_PARAMETER_CELLS
        )
        looks_like_parameters = scalars or self.count == 1
        read = partial(read_cells, container, position, shape, dtype)
        return LazyArray(shape, dtype, read, looks_like_parameters, is_field)


def read_cells(
    container: Container, position: int, shape: tuple[int, ...], dtype: np.dtype[Any]
) -> NDArray[Any]:
    """Read cells that a `CellScan` has found to be matrices of one size into a single array."""
    cells = islice(container.members(), position, None, len(container.fields) or 1)
    matrices = np.empty(shape, result_dtype(dtype))
    all_single = True  # the header of a sparse matrix does not state its precision
    for n, cell in enumerate(cells):
        assert isinstance(cell, LazyArray)
        matrix = cell.read()
        all_single &= matrix.dtype.type is np.float32
        matrices[n] = matrix
    return matrices.astype(np.float32, copy=False) if all_single else matrices


def csc_to_dense(
    shape: tuple[int, ...], rows: NDArray[Any], column_pointers: NDArray[Any], values: NDArray[Any]
) -> NDArray[Any]:
    """Convert a matrix from compressed sparse column (CSC) format to a dense array.

    Column ``j`` has the entries ``column_pointers[j]:column_pointers[j + 1]`` of `rows` and
    `values`. Duplicate entries are summed, as in SciPy.
    """
    counts: NDArray[Any] = np.diff(column_pointers.astype(np.int64))
    columns = np.repeat(np.arange(shape[1]), counts)
    nonzeros = len(columns)  # MATLAB may store unused capacity after these entries
    matrix = np.zeros(shape, result_dtype(values.dtype))
    np.add.at(matrix, (rows[:nonzeros], columns), values[:nonzeros])
    return matrix
