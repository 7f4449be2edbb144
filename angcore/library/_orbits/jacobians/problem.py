"""A user's map or vector field, validated and prepared for the loops, and its Jacobians."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base import inputs
from ..._base.compiling import kernel
from ..._base.limits import within_limit
from ..._base.progress import ProgressCallback, ignore_progress
from ..._base.types import Array
from ..calling.calls import chunks, select_backend, tabulate, values_at
from ..calling.functions import Function, first_call
from ..calling.native import NativeFunction, make_native
from .accuracy import SAFETY_FACTOR
from .differences import Differences, differentiate, prepare_differences
from .precision import measured_precision

BLOCK_ENTRIES = 2**15  # Jacobian entries per block, so that their errors fit in the CPU cache


class Dynamics(NamedTuple):
    """The functions and workspace that the loops use. They belong to one run, which modifies them.

    Compiled code needs one type per field, so `jacobian` repeats `f` if the user gave no Jacobian.
    """

    f: Function | NativeFunction
    jacobian: Function | NativeFunction
    differences: Differences | None  # None if the user gave a Jacobian
    scales: Array  # the largest magnitude of each coordinate so far
    matrix: Array  # a buffer for one flattened Jacobian
    errors: Array  # shape (2, d * d): its errors, and their maxima over an integration step


class Problem(NamedTuple):
    """A user's functions after validation, with their measured precision."""

    f: Function
    jacobian: Function  # `f` again if the user gave no Jacobian
    f_precision: float  # the relative round-off error of `f`
    precision: float  # the relative round-off error of `jacobian`
    rate: float  # the expected size of a derivative: 1 for a map, and 1 / |dt| for a flow
    dynamics: Dynamics
    adapters: tuple[Any, ...]  # these references keep the function pointers in `dynamics` valid

    @property
    def scales(self) -> Array:
        """The largest magnitude of each coordinate so far, or 1 if that is zero."""
        return np.where(self.dynamics.scales > 0, self.dynamics.scales, 1.0)


class Jacobians(NamedTuple):
    """The Jacobians at a sequence of states. The errors of a user's Jacobian count as zero."""

    matrices: Array
    relative_errors: Array  # for each matrix, its error in the norm of `relative_error`
    unresolved: Array  # for each matrix, the result of `unresolved_errors`


def checked_initial_state(
    x0: ArrayLike, steps: int, transient: int, matrices_per_step: int, max_memory: float
) -> Array:
    """Return `x0` as an array with at most one axis, after checking that the run fits in memory."""
    start = inputs.finite_array("x0", x0)
    if start.ndim > 1 or not start.size:
        raise ValueError(f"x0 must be a number or a flat vector, got shape {start.shape}.")
    d = start.size
    need = 8 * (d * (steps + transient) + matrices_per_step * d * d * steps)
    what = f"bytes of memory for {steps + transient:,} steps in dimension {d}"
    within_limit(what, need, "max_memory", max_memory, "Use fewer steps")
    return start


def checked_problem(
    f: Callable[..., Any],
    jacobian: Callable[..., Any] | None,
    args: Sequence[Any],
    start: Array,
    time: float,
    rate: float,
    compile_loops: bool,
) -> Problem:
    """Validate the functions at the initial state `start`, and measure their precision there.

    They will always receive times of the same type as `time`. With `compile_loops`, the loops are
    compiled if compiled code can call both functions.
    """
    if not isinstance(args, tuple | list):
        raise ValueError(f"args must be a tuple, got {args!r}. For one argument, write (value,).")
    d = start.size
    x0 = start.reshape(d)
    function = Function(f, tuple(args), time_type=type(time), scalar=start.ndim == 0)
    results = [first_call("The function", function, time, x0, (d,))]
    functions = [function._replace(shape=results[0].shape or (1,))]
    if jacobian is not None:
        functions.append(function._replace(original=jacobian))
        results.append(first_call("The Jacobian", functions[1], time, x0, (d, d)))

    callees: Any = functions
    adapters = ()
    if compile_loops:
        natives, adapters = zip(*(make_native(each, d) for each in functions), strict=True)
        callees = natives if all(natives) else functions
    pairs = zip(callees, results, strict=True)
    precisions = [measured_precision(callee, time, x0, result) for callee, result in pairs]
    differences = prepare_differences(d, precisions[0], rate) if jacobian is None else None
    buffers = np.zeros((3, d * d))
    dynamics = Dynamics(callees[0], callees[-1], differences, abs(x0), buffers[0], buffers[1:])
    return Problem(
        functions[0], functions[-1], precisions[0], precisions[-1], rate, dynamics, adapters
    )


def jacobians_at(
    dynamics: Dynamics,
    times: Array,
    states: Array,
    values: Array | None = None,
    advance: ProgressCallback = ignore_progress,
) -> Jacobians:
    """Return the Jacobian at each pair ``(times[n], states[n])``.

    Finite differences need the function's `values` at the states, and compute them if necessary.
    Their errors take as much memory as the matrices, so they are reduced one block at a time.
    """
    d = len(dynamics.scales)
    count = len(times)
    result = Jacobians(np.empty((count, d, d)), np.zeros(count), np.zeros(count))
    if dynamics.differences is None:
        loop = select_backend(tabulate, dynamics.f)
        flat = result.matrices.reshape(count, -1)
        for first, last in chunks(count, advance):
            loop(dynamics.jacobian, times[first:], states[first:], flat[first:last])
        return result
    if values is None:
        values = values_at(dynamics.f, times, states)
    length = max(1, BLOCK_ENTRIES // d**2)
    for first in range(0, count, length):
        block = slice(first, min(first + length, count))
        matrices, errors, result.relative_errors[block] = differences_at(
            dynamics, times[block], states[block], values[block], advance
        )
        result.matrices[block] = matrices
        result.unresolved[block] = unresolved_errors(matrices, errors)
    return result


def differences_at(
    dynamics: Dynamics,
    times: Array,
    states: Array,
    values: Array,
    advance: ProgressCallback = ignore_progress,
) -> tuple[Array, Array, Array]:
    """Return finite-difference Jacobians, their entries' errors, and their relative errors."""
    f, _, work, scales, *_ = dynamics
    d = len(scales)
    matrices, errors = np.empty((2, len(times), d * d))
    relative = np.empty(len(times))
    loop = select_backend(differentiate_all, f)
    for first, last in chunks(len(times), advance):
        loop(f, times, states, values, scales, work, matrices, errors, relative, first, last)
    return matrices.reshape(-1, d, d), errors.reshape(-1, d, d), relative


def unresolved_errors(matrices: Array, errors: Array) -> Array | float:
    """Return the largest error in each matrix that has an unresolved row or column, and else 0.

    A row or column is unresolved if none of its entries has a correct digit. Exact zeros do not
    count: there the function was constant, as with delay coordinates or an inactive ReLU.
    """
    small = abs(matrices) < SAFETY_FACTOR * errors
    noise = small & (matrices != 0)
    if not noise.any():
        return 0.0
    rows = small.all(axis=2) & noise.any(axis=2)
    columns = small.all(axis=1) & noise.any(axis=1)
    return np.where((rows | columns).any(axis=1), errors.max(axis=(1, 2)), 0.0)


@kernel
def differentiate_all(
    f: Any,
    times: Array,
    states: Array,
    values: Array,
    scales: Array,
    work: Differences,
    out: Array,
    errors: Array,
    relative: Array,
    first: int,
    last: int,
) -> None:
    """Fill the rows ``first:last`` of `out`, `errors` and `relative` with `differentiate`."""
    for n in range(first, last):
        relative[n] = differentiate(
            f, times[n], states[n], values[n], scales, work, out[n], errors[n]
        )
