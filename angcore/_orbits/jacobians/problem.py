"""A user's map or flow with its start, checked once and made ready for the loops."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base import inputs
from ..._base.compiling import kernel
from ..._base.limits import within_limit
from ..._base.progress import Advance, unseen
from ..._base.types import Array
from ..calling.calls import chunks, suited, tabulate
from ..calling.functions import Function, try_out
from ..calling.native import Native, make_native
from .differences import Differences, differentiate, prepare_differences
from .precision import measured_precision


class Dynamics(NamedTuple):
    """What a loop needs to evaluate and differentiate a function. One run owns it."""

    f: Function | Native
    jacobian: Function | Native  # `f` again if there is none, since compiled code needs one type
    differences: Differences | None  # None if there is a Jacobian
    sizes: Array  # the largest that each coordinate has been
    matrix: Array  # room for one Jacobian, flat
    errors: Array  # two rows of that length: its errors, and the largest within a step of a flow


class Problem(NamedTuple):
    """A user's functions, after `checked_problem` has passed them."""

    f: Function
    jacobian: Function  # as in `Dynamics`
    f_precision: float
    precision: float  # of the function that gives the matrices
    rate: float  # the size of an ordinary derivative: one over the time of a step
    dynamics: Dynamics
    adapters: tuple[Any, ...]  # what compiled dynamics point to

    @property
    def units(self) -> Array:
        """The size of each coordinate, or 1 for one that rests at zero."""
        return np.where(self.dynamics.sizes > 0, self.dynamics.sizes, 1.0)


class Jacobians(NamedTuple):
    """The Jacobians at some states. A given one has no errors."""

    matrices: Array
    errors: Array  # of each entry
    worst: Array  # the relative error of each matrix


def checked_start(x0: ArrayLike, steps: int, transient: int, stacks: int, limit: float) -> Array:
    """Return the start with no or one axis, if its orbit and `stacks` of matrices fit in memory."""
    start = inputs.finite_array("x0", x0)
    if start.ndim > 1 or not start.size:
        raise ValueError(f"x0 must be a number or a flat vector, got shape {start.shape}.")
    d = start.size
    need = 8 * (d * (steps + transient) + stacks * d * d * steps)
    what = f"bytes of memory for {steps + transient:,} steps in dimension {d}"
    within_limit(what, need, "max_memory", limit, "Use fewer steps")
    return start


def checked_problem(
    f: Callable[..., Any],
    jacobian: Callable[..., Any] | None,
    args: Sequence[Any],
    start: Array,
    time: float,
    rate: float,
    worth_compiling: bool,
) -> Problem:
    """Try each function at the start. They will always get times of the type of `time`."""
    if not isinstance(args, tuple | list):
        raise ValueError(f"args must be a tuple, got {args!r}. For one argument write (value,).")
    d = start.size
    x0 = start.reshape(d)
    function = Function(f, tuple(args), clock=type(time), scalar=start.ndim == 0)
    results = [try_out("The function", function, time, x0, (d,))]
    functions = [function._replace(shape=results[0].shape or (1,))]
    if jacobian is not None:
        functions.append(function._replace(original=jacobian))
        results.append(try_out("The Jacobian", functions[1], time, x0, (d, d)))

    callees: Any = functions
    adapters = ()
    if worth_compiling:
        natives, adapters = zip(*(make_native(each, d) for each in functions), strict=True)
        callees = natives if all(natives) else functions
    pairs = zip(callees, results, strict=True)
    precisions = [measured_precision(callee, time, x0, result) for callee, result in pairs]
    differences = prepare_differences(d, precisions[0], rate) if jacobian is None else None
    room = np.zeros((3, d * d))
    dynamics = Dynamics(callees[0], callees[-1], differences, abs(x0), room[0], room[1:])
    return Problem(
        functions[0], functions[-1], precisions[0], precisions[-1], rate, dynamics, adapters
    )


def values_at(dynamics: Dynamics, times: Array, states: Array) -> Array:
    """Return the function's value at each time."""
    values = np.empty_like(states)
    suited(tabulate, dynamics.f)(dynamics.f, times, states, values)
    return values


def jacobians_at(
    dynamics: Dynamics,
    times: Array,
    states: Array,
    values: Array | None = None,
    advance: Advance = unseen,
) -> Jacobians:
    """Return the Jacobian at each time.

    Differences need the function's `values` at the states, and find them if they are not given.
    """
    f, jacobian, differences, sizes, *_ = dynamics
    if differences is not None and values is None:
        values = values_at(dynamics, times, states)
    d = len(sizes)
    matrices = np.empty((len(times), d * d))
    errors = (
        np.broadcast_to(0.0, matrices.shape) if differences is None else np.empty_like(matrices)
    )
    worst = np.zeros(len(times))
    for first, last in chunks(len(times), advance):
        if differences is None:
            suited(tabulate, f)(jacobian, times[first:], states[first:], matrices[first:last])
        else:
            loop = suited(differentiate_all, f)
            loop(f, times, states, values, sizes, differences, matrices, errors, worst, first, last)
    return Jacobians(matrices.reshape(-1, d, d), errors.reshape(-1, d, d), worst)


@kernel
def differentiate_all(
    f: Any,
    times: Array,
    states: Array,
    values: Array,
    sizes: Array,
    work: Differences,
    out: Array,
    errors: Array,
    worst: Array,
    first: int,
    last: int,
) -> None:
    """Fill the rows ``first:last`` of `out`, `errors` and `worst` by differences."""
    for n in range(first, last):
        worst[n] = differentiate(f, times[n], states[n], values[n], sizes, work, out[n], errors[n])
