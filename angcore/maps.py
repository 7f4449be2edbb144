"""The linear system along an orbit of a map (Section 4.2.3 of the paper)."""

from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakSet

import numpy as np
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from ._base import inputs
from ._base.limits import MAX_MEMORY
from ._base.progress import Advance, progress_bar
from ._base.types import EPS, Array
from ._orbits import Linearization
from ._orbits.along import first_chunk, given_jacobians, iterate, measured_jacobians
from ._orbits.calls import evaluate
from ._orbits.differences import accuracy_for, widen
from ._orbits.failures import escaped
from ._orbits.jacobian_checks import (
    check_finite,
    check_given,
    check_precise,
    check_resolved,
    check_settled,
)
from ._orbits.loops import chunks
from ._orbits.problem import Problem, System, check_memory, checked_problem, checked_start

WORTH_COMPILING = 10_000  # steps; empirical: one shorter run takes less time than the compiler
LATEST_START = 2**52  # the loops count the time in floats, which are exact up to twice this

_maps_seen: WeakSet[Any] = WeakSet()


def linearize(
    f: Callable[..., Any],
    x0: ArrayLike,
    steps: int,
    *,
    jacobian: Callable[..., Any] | None = None,
    args: Sequence[Any] = (),
    transient: int = 0,
    n0: int = 0,
    max_memory: float = MAX_MEMORY,
) -> Linearization:
    """Follow ``x[n+1] = f(n, x[n], *args)``, and record the Jacobian of each step.

    Parameters
    ----------
    f : callable
        The map. If it and `jacobian` are Numba functions, a long or repeated run is compiled.
        If it computes in float32, the differences and checks adapt to that.
    x0 : float or array_like of shape (d,)
        The state at ``n = n0``. If it is a number, `f` receives numbers.
    steps : int
        The number of matrices to return.
    jacobian : callable, optional
        ``jacobian(n, x, *args)[i, j]`` is the derivative of component `i` by ``x[j]``, as an array
        or a sparse matrix. It is checked against `f` at 8 to 32 steps along the orbit. By default,
        adaptive finite differences of fourth order stand in.
    args : tuple
        Further arguments of both functions.
    transient : int
        Steps to take and drop first. They count towards `n`.
    n0 : int
        The time of `x0`. Messages count the steps from there.
    max_memory : float
        Refuse a run that needs more bytes than this.

    Returns
    -------
    Linearization
        The orbit after the transient, and the matrices along it.

    Warns
    -----
    ConvergenceWarning
        If finite differences are noisy or cannot resolve the derivative, if `jacobian` could not
        be checked, or if the names of a function's parameters put the state before the time.

    Examples
    --------
    >>> import angcore
    >>> run = angcore.linearize(lambda n, x: 4 * x * (1 - x), 0.1, 3)
    >>> run.matrices.ravel().round(4).tolist()
    [3.2, 1.12, -3.3728]
    """
    start = checked_start(x0)
    steps = inputs.integer("steps", steps, 1)
    transient = inputs.integer("transient", transient, 0)
    n0 = inputs.integer("n0", n0, -LATEST_START, LATEST_START)
    check_memory(start.size, steps, transient, 1, max_memory)
    problem = checked_problem(f, jacobian, args, start, n0)
    system = _system_for(problem, transient + steps)

    precision = problem.precision
    times = np.arange(n0, n0 + transient + steps, dtype=float)
    with np.errstate(all="ignore"), progress_bar(transient + 2 * steps, "call") as advance:
        orbit = _orbit(problem, system, times, advance)[transient:]
        times = times[transient:]
        if jacobian is None:
            matrices, errors = measured_jacobians(system, times, orbit, orbit[1:], advance)
            check_finite(problem, times, orbit, matrices, transient)
            check_precise(problem)
            check_settled(problem, errors, transient)
            check_resolved(problem, system.scales, matrices, transient)
            precision = max(precision, accuracy_for(EPS).noise)  # which fills up a missing rank
        else:
            matrices = given_jacobians(system, times, orbit, advance)
            check_finite(problem, times, orbit, matrices, transient)
            check_given(problem, system, times, orbit, matrices, transient)
    return Linearization(orbit, matrices, precision=precision)


def _system_for(problem: Problem, steps: int) -> System:
    """Choose the compiled loops for a long run, and for a Numba function that comes again."""
    f = problem.f.original
    if not is_jitted(f):
        return problem.plain_system()
    if steps >= WORTH_COMPILING or f in _maps_seen:
        return problem.fastest_system()
    _maps_seen.add(f)
    return problem.plain_system()


def _orbit(problem: Problem, system: System, times: Array, advance: Advance) -> Array:
    """Return the start and its images, or refuse an orbit that escapes."""
    orbit = np.empty((len(times) + 1, len(problem.x0)))
    orbit[0] = problem.x0
    widen(system.scales, problem.x0)
    for first, last in chunks(len(times), advance, first_chunk(system)):
        n = iterate(system, times, orbit, first, last)
        if n < last:
            evaluate(problem.f, times[n], orbit[n], orbit[n + 1])  # raises what compiled code hid
            raise escaped(n + 1, orbit[n])
    return orbit
