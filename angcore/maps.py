"""The linear system along an orbit of a map (Section 4.2.3 of the paper)."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base.limits import MAX_MEMORY
from ._base.progress import progress_bar
from ._base.types import Array
from ._orbits.calls import Function, build_calls, can_compile, jit_if, remember_compiled, widen
from ._orbits.problem import (
    Linearization,
    check_derivatives,
    check_jacobian,
    checked_problem,
    escaped,
)

WORTH_COMPILING = 10_000  # steps; fewer take less time in Python than the compiler would


@remember_compiled
def build_loops(
    f: Function, jacobian: Function | None, scalar: bool, compile_it: bool
) -> tuple[Function, Function]:
    """Return the two loops over time: one for the orbit, and one for its Jacobians."""
    call, derive = build_calls(f, jacobian, scalar, compile_it)

    def iterate(first: int, orbit: Array, args: tuple[Any, ...]) -> None:
        x, image = orbit[0].copy(), orbit[0].copy()
        for n in range(len(orbit) - 1):
            call(first + n, x, args, image)
            for i in range(len(x)):
                if not abs(image[i]) < np.inf:
                    return
                x[i] = orbit[n + 1, i] = image[i]

    def differentiate(
        first: int, orbit: Array, args: tuple[Any, ...], scales: Array, out: Array, errors: Array
    ) -> None:
        x = orbit[0].copy()
        for n in range(len(out)):
            for i in range(len(x)):
                x[i] = orbit[n, i]
            errors[n] = derive(first + n, x, args, scales, out[n])

    return jit_if(compile_it)(iterate), jit_if(compile_it)(differentiate)


def linearize(
    f: Function,
    x0: ArrayLike,
    steps: int,
    *,
    jacobian: Function | None = None,
    args: Sequence[Any] = (),
    transient: int = 0,
    max_memory: float = MAX_MEMORY,
) -> Linearization:
    """Follow ``x[n+1] = f(n, x[n], *args)``, and record the Jacobian of each step.

    Parameters
    ----------
    f : callable
        The map. If it and `jacobian` are Numba functions, long runs are compiled around them.
    x0 : float or array_like of shape (d,)
        The state at ``n = 0``. If it is a number, `f` receives numbers.
    steps : int
        The number of matrices to return.
    jacobian : callable, optional
        ``jacobian(n, x, *args)[i, j]`` is the derivative of component `i` by ``x[j]``. It is
        checked against `f` along the orbit. By default, adaptive finite differences stand in.
    args : tuple
        Further arguments of both functions.
    transient : int
        Steps to take and drop first. They count towards `n`.
    max_memory : float
        Refuse a run that needs more bytes than this.
    """
    problem = checked_problem(f, x0, steps, jacobian, args, transient, max_memory, t0=0)
    d, steps, transient = len(problem.x0), problem.steps, problem.transient
    compile_it = can_compile(f, jacobian) and transient + steps >= WORTH_COMPILING
    iterate, differentiate = build_loops(f, jacobian, problem.scalar, compile_it)
    chunk = 50_000 if compile_it else 200

    orbit = np.empty((transient + steps + 1, d))
    orbit[0] = problem.x0
    matrices, errors = np.empty((steps, d, d)), np.empty(steps)
    with np.errstate(all="ignore"), progress_bar(transient + 2 * steps, "call") as bar:
        for n in range(0, transient + steps, chunk):
            piece = orbit[n : n + chunk + 1]
            piece[1:] = np.nan
            with suppress(OverflowError):  # Python's own floats raise where NumPy's give infinity
                iterate(n, piece, problem.args)
            if not np.isfinite(piece[-1]).all():
                step = n + int(np.isfinite(piece).all(axis=1).argmin())
                raise escaped(step, orbit[step - 1])
            bar.update(len(piece) - 1)

        scales = np.zeros(d)
        widen(scales, np.array([abs(coordinate).max() for coordinate in orbit.T]))
        orbit = orbit[transient:]
        check_jacobian(problem, orbit, scales, dt=1)
        for n in range(0, steps, chunk):
            out = matrices.reshape(steps, d * d)[n : n + chunk]
            differentiate(transient + n, orbit[n:], problem.args, scales, out, errors[n:])
            bar.update(len(out))
    check_derivatives(problem, matrices, errors)
    return Linearization(orbit, matrices)
