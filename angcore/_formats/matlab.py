"""What MATLAB's pages, cells, structs and sparse matrices mean, in a file of any version."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .variables import Numbers, Other, Variable, precision

MOST_SETTINGS = 30  # more cells of scalars than this are a system of size 1; empirical


@dataclass(frozen=True)
class Container:
    """A cell array or, if it has fields, a struct array.

    `members` goes through it element by element, and within an element field by field. It reads
    each header as it comes, so that a million cells need no list of a million headers.
    """

    shape: tuple[int, ...]
    members: Callable[[], Iterator["Node"]]
    fields: tuple[str, ...] = ()
    beside_fields: bool = False  # it stands for one of several fields of a struct array

    @property
    def matrices(self) -> int:
        """How many square matrices it holds, at any depth."""
        return sum(member.matrices for member in self.members())

    @property
    def has_ensemble(self) -> bool:
        """Whether an array in it has too many axes for one system."""
        return any(member.has_ensemble for member in self.members())


Node = Numbers | Other | Container


def variables(name: str, node: Node) -> Iterator[tuple[str, Variable]]:
    """Yield the variables in `node` with time first, under names such as ``"r.A"``."""
    if isinstance(node, Other):
        yield name, node
    elif isinstance(node, Numbers):
        yield name, marked(name, time_first(node))
    elif node.fields and math.prod(node.shape) == 1:
        for field, member in zip(node.fields, node.members(), strict=True):
            yield from variables(f"{name}.{field}", member)
    else:
        yield from sequences(name, node)


def marked(name: str, variable: Variable) -> Variable:
    """Note whether an array is the field of a struct. No other name in MATLAB has a dot."""
    if isinstance(variable, Numbers):
        return replace(variable, is_field="." in name)
    return variable


def time_first(array: Numbers) -> Numbers:
    """Turn pages ``d x d x N`` into ``(N, d, d)``, and leave any other array as it is."""
    if len(array.shape) != 3 or array.shape[0] != array.shape[1]:
        return array
    d, _, steps = array.shape
    return replace(array, shape=(steps, d, d), read=lambda: array.read().transpose(2, 0, 1))


def sequences(name: str, container: Container) -> Iterator[tuple[str, Variable]]:
    """Yield a cell array ``A{n}``, or each field ``r(n).A`` of a struct array, as one variable."""
    names = [f"{name}.{field}" for field in container.fields] or [name]
    surveys = [Survey() for _ in names]
    for survey, member in zip(cycle(surveys), container.members()):
        survey.add(member)
    beside_fields = container.beside_fields or len(names) > 1
    for position, survey in enumerate(surveys):
        cells = partial(every, container, position, len(names))
        variable = survey.variable(container.shape, cells, beside_fields)
        yield names[position], marked(names[position], variable)


def every(container: Container, start: int, step: int) -> Iterator[Node]:
    """Go through one field of a struct array or, with a step of 1, through all cells."""
    return islice(container.members(), start, None, step)


class Survey:
    """Finds out from their headers, one by one, whether some cells make a stack."""

    def __init__(self) -> None:
        self.count = 0
        self.matrices = 0
        self.has_ensemble = False
        self.common_shape: tuple[int, ...] = (0, 0)
        self.dtypes: set[np.dtype[Any]] = set()
        self.first_misfit: int | None = None  # counted from 1, as in MATLAB

    def add(self, cell: Node) -> None:
        """Take note of the next cell."""
        self.count += 1
        self.matrices += cell.matrices
        self.has_ensemble |= cell.has_ensemble
        if self.first_misfit is not None:
            return
        if self.count == 1 and isinstance(cell, Numbers) and len(cell.shape) == 2:
            self.common_shape = cell.shape
        if isinstance(cell, Numbers) and cell.shape == self.common_shape:
            self.dtypes.add(cell.dtype)
        else:
            self.first_misfit = self.count

    def variable(
        self, layout: tuple[int, ...], cells: Callable[[], Iterator[Node]], beside_fields: bool
    ) -> Variable:
        """Return the stack of the cells, or the reason why there is none."""
        if self.count == 0:
            return Other("an empty cell array or struct")
        if self.count != max(layout):
            reason = f"cells in the shape {layout}, which is not one row or column"
            return Other(reason, self.matrices, self.has_ensemble)
        if self.first_misfit is not None:
            reason = f"cells, of which cell {self.first_misfit} is not a matrix of the common size"
            return Other(reason, self.matrices, self.has_ensemble)
        shape = (self.count, *self.common_shape)
        dtype = np.result_type(*self.dtypes)
        # Such as the parameters {1.4, 0.3}, the times r(n).t, or one matrix in braces.
        scalars = self.common_shape == (1, 1) and (beside_fields or self.count <= MOST_SETTINGS)
        like_settings = scalars or self.count == 1
        return Numbers(shape, dtype, partial(stack, cells, shape, dtype), like_settings)


def stack(
    cells: Callable[[], Iterator[Node]], shape: tuple[int, ...], dtype: np.dtype[Any]
) -> NDArray[Any]:
    """Read cells that a `Survey` has found to be matrices of one size."""
    matrices = np.empty(shape, precision(dtype))
    all_single = True  # a sparse matrix shows that only in its entries
    for n, cell in enumerate(cells()):
        assert isinstance(cell, Numbers)
        matrix = cell.read()
        all_single &= matrix.dtype.type is np.float32
        matrices[n] = matrix
    return matrices.astype(np.float32, copy=False) if all_single else matrices


def dense(
    shape: tuple[int, ...], rows: NDArray[Any], starts: NDArray[Any], values: NDArray[Any]
) -> NDArray[Any]:
    """Fill in a sparse matrix, whose column `j` has the entries ``starts[j]:starts[j + 1]``.

    Entries in one place add up, as in SciPy.
    """
    counts: NDArray[Any] = np.diff(starts.astype(np.int64))
    columns = np.repeat(np.arange(shape[1]), counts)
    used = len(columns)  # MATLAB may store spare room after the entries
    matrix = np.zeros(shape, precision(values.dtype))
    np.add.at(matrix, (rows[:used], columns), values[:used])
    return matrix
