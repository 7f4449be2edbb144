"""Uniform access to a user's sequence of matrices, which is converted one block at a time."""

import reprlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from operator import length_hint
from typing import Any

import numpy as np

from . import inputs
from .types import EPS, Array, SystemLike
from .warning import warn

EQUAL_STEPS = 1e-3  # relative; it admits the differences of times that were stored in float32
BLOCK_BYTES = 2**22  # the size of a block of matrices after conversion to dense float64


class Periodic:
    """The mark of a container whose matrices repeat for all time; see `angcore.periodic`."""


@dataclass(frozen=True, eq=False)
class System:
    """The matrices ``A[0], ..., A[steps - 1]`` of order `d`, in the form that the user gave."""

    source: Any  # an array, or a list; see `is_kept_as_list`
    steps: int
    d: int
    precision: float  # the relative round-off error of the entries
    dt: float  # the absolute value of the time step
    periodic: bool = False  # whether the matrices are one period
    accuracy: float = 0.0  # the relative error beyond round-off, such as that of an integrator
    rtol: float = 0.0  # if the system is periodic, the integrator's part is here instead
    accepts_leading: bool = True  # whether a message may advise the argument leading=

    def dense(self, first: int, stop: int) -> Array:
        """Return ``A[first:stop]`` as a contiguous, read-only float64 array."""
        block = self.source[first:stop]
        if isinstance(block, list):
            block = [inputs.real_array("A", matrix) for matrix in block]
        matrices = np.ascontiguousarray(block, dtype=float).view()
        matrices.flags.writeable = False
        return matrices

    def pieces(self) -> Iterator[tuple[int, Array]]:
        """Yield consecutive dense blocks of the matrices, each after the index of its first one."""
        length = max(1, BLOCK_BYTES // (8 * self.d**2))
        for first in range(0, self.steps, length):
            yield first, self.dense(first, first + length)


def as_system(A: SystemLike, max_memory: float = np.inf, accept_one: bool = False) -> System:
    """Check the type and shape of a system, and wrap it without a copy beyond `max_memory`.

    With `accept_one`, a single matrix is a system of one step.
    """
    is_array = hasattr(A, "__array__") and hasattr(A, "shape")
    # The attributes of an array are unrelated metadata, unless it is a container with `matrices`.
    # An xarray, recognised by `coords`, exposes even the names of its axes as attributes.
    is_container = hasattr(A, "matrices") and not hasattr(A, "coords")
    container = A if is_container or not is_array else None
    source: Any = getattr(container, "matrices", A)
    if accept_one and inputs.is_sparse(source) and len(source.shape) == 2:
        source = [source]
    if inputs.is_sparse(source):
        inputs.check_system_shape(source.shape)
    if is_kept_as_list(source, max_memory):
        source = list(source)
        precision = check_matrix_list(source)
    else:
        source = inputs.real_array("A", source, inputs.PADDING_ADVICE)
        source = source[None] if accept_one and source.ndim == 2 else source
        inputs.check_system_shape(source.shape)
        precision = inputs.precision_of(source.dtype)
    return System(
        source,
        steps=len(source),
        d=np.shape(source[0])[0],
        precision=max(precision, declared_precision(container)),
        dt=declared_step(container),
        periodic=isinstance(A, Periodic),
        accuracy=getattr(container, "_accuracy", 0.0),
        rtol=getattr(container, "_rtol", 0.0),
    )


def declared_precision(container: Any) -> float:
    """Return the attribute ``precision`` of a container, the relative error of its entries."""
    given = getattr(container, "precision", EPS)
    precision = common_value(given)
    message = (
        f"The attribute precision must be a relative error between 0 and 1, got {given!r}. For "
        "entries with five significant digits, set it to 5e-5."
    )
    if precision >= 1:
        raise ValueError(message)
    if not precision >= 0:
        warn(f"{message} It is ignored.")
    return precision if precision >= 0 else EPS


def declared_step(container: Any) -> float:
    """Return the absolute value of the attribute ``dt`` of a container."""
    dt = abs(common_value(getattr(container, "dt", 1.0)))
    if not 0 < dt < np.inf:
        warn(
            f"The attribute dt must be one nonzero time step, got {reprlib.repr(container.dt)}. It "
            "is ignored, so all rates are per step. For unequal steps, set dt to their mean."
        )
    return dt if 0 < dt < np.inf else 1.0


def common_value(given: Any) -> float:
    """Return a number, or the value that all entries of an array share, or else NaN."""
    if isinstance(given, float):
        return given
    with suppress(TypeError, ValueError):
        values = np.asarray(given).astype(float)
        if values.size and np.allclose(values, values.flat[0], rtol=EQUAL_STEPS, atol=0):
            return float(values.mean())
    return np.nan


def is_kept_as_list(source: Any, max_memory: float) -> bool:
    """Tell whether `source` is a flat sequence whose matrices must be converted one by one."""
    is_cell_array = isinstance(source, np.ndarray) and source.dtype == object and source.ndim == 1
    if not (is_cell_array or isinstance(source, list | tuple)) or not len(source):
        return False
    kinds = set(map(type, source))
    is_special = any(inputs.is_sparse(kind) or hasattr(kind, "mask") for kind in kinds)
    return is_special or 8 * len(source) * length_hint(source[0]) ** 2 > max_memory


def check_matrix_list(matrices: list[Any]) -> float:
    """Check a list of sparse and dense matrices, and return their largest round-off error."""
    shape = np.shape(matrices[0])
    precision = EPS
    for step, matrix in enumerate(matrices):
        if np.shape(matrix) != shape:
            raise ValueError(
                f"A is ragged: the matrix at step {step} has shape {np.shape(matrix)}, but the "
                f"first has {shape}. They must all have the same shape.{inputs.PADDING_ADVICE}"
            )
        if not inputs.is_sparse(matrix):
            matrix = inputs.real_array("A", matrix)
        precision = max(precision, inputs.precision_of(matrix.dtype))
    inputs.check_system_shape((len(matrices), *shape))
    return precision
