"""The linear system along an orbit of a flow, from its variational equation."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import inputs
from ._base.compiling import compiled
from ._base.doubts import warn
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

METHODS = ("DOP853", "RK45", "Radau", "BDF", "LSODA", "euler")

# The integrators see one flat vector y: the state, a matrix Psi, and a number ell. The Jacobian of
# the step is exp(ell) * Psi.
Step = Callable[[float, Array], Array]


@compiled
def vary(J: Array, y: Array, out: Array, d: int, balance: bool) -> None:
    """Fill in the slopes of Psi and ell.

    With `balance`, ell takes the mean growth and Psi keeps determinant 1. Then an absolute
    tolerance cannot swallow a decaying Jacobian, and the determinant checks the integration.
    """
    mean = 0.0
    for i in range(d if balance else 0):
        mean += J[i * d + i] / d
    for i in range(d):
        for j in range(d):
            total = -mean * y[d + i * d + j]
            for k in range(d):
                total += J[i * d + k] * y[d + k * d + j]
            out[d + i * d + j] = total
    out[-1] = mean


@remember_compiled
def build_equation(
    g: Function, jacobian: Function | None, scalar: bool, compile_it: bool
) -> tuple[Function, Function]:
    """Return the right-hand side for y, and explicit Euler steps with it.

    Both keep the largest error of the Jacobian in ``error[0]``.
    """
    call, derive = build_calls(g, jacobian, scalar, compile_it)
    jit = jit_if(compile_it)

    @jit
    def slope(
        t: float, y: Array, args: tuple[Any, ...], scales: Array, error: Array, balance: bool
    ) -> Array:
        d = len(scales)
        out, J = np.empty(len(y)), np.empty(d * d)
        widen(scales, y[:d])
        call(t, y[:d].copy(), args, out[:d])
        error[0] = max(error[0], derive(t, y[:d].copy(), args, scales, J))
        vary(J, y, out, d, balance)
        return out

    @jit
    def euler(
        t: float, y: Array, args: tuple[Any, ...], scales: Array, error: Array, h: float, count: int
    ) -> Array:
        for k in range(count):
            change = slope(t + k * h, y, args, scales, error, False)
            for i in range(len(y)):
                y[i] += h * change[i]
        return y

    return slope, euler


def scipy_step(slope: Step, dt: float, method: str, **options: float) -> Step:
    """Return a function that advances y by `dt`, or gives NaN if SciPy gives up."""
    from scipy.integrate import ode, solve_ivp

    def general(t: float, y: Array) -> Array:
        solution = solve_ivp(slope, (t, t + dt), y, method=method, **options)
        return solution.y[:, -1] if solution.success else np.full_like(y, np.nan)

    # solve_ivp's DOP853 loops in Python, and would spend five times what a compiled field does.
    # The compiled DOP853 garbles exceptions, so they are carried around it.
    raised: list[BaseException] = []

    def guarded(t: float, y: Array) -> Array:
        try:
            return np.zeros_like(y) if raised else slope(t, y)
        except BaseException as error:
            raised.append(error)
            return np.zeros_like(y)

    first_step = min(dt, options["max_step"])
    solver = ode(guarded).set_integrator("dop853", nsteps=10**5, first_step=first_step, **options)

    def dop853(t: float, y: Array) -> Array:
        y = solver.set_initial_value(y, t).integrate(t + dt)
        if raised:
            raise raised[0]
        return y if solver.successful() else np.full_like(y, np.nan)

    return dop853 if method == "DOP853" else general


def linearize_flow(
    g: Function,
    x0: ArrayLike,
    steps: int,
    dt: float,
    *,
    jacobian: Function | None = None,
    args: Sequence[Any] = (),
    transient: int = 0,
    method: str = "DOP853",
    rtol: float = 1e-9,
    atol: float = 1e-11,
    max_step: float | None = None,
    substeps: int = 100,
    max_memory: float = MAX_MEMORY,
) -> Linearization:
    """Follow ``x' = g(t, x, *args)`` from ``t = 0``, and record the Jacobian of each time-`dt` map.

    An angular value is an angle for each step, so it depends on `dt`. The field must be continuous
    in `x`: the variational equation does not see a jump.

    Parameters
    ----------
    g, x0, steps, jacobian, args, transient, max_memory
        As for `linearize`, with the time `t` in place of `n`. `jacobian` is that of `g`, and
        `transient` counts steps.
    dt : float
        The time between two states of the orbit.
    method : {"DOP853", "RK45", "Radau", "BDF", "LSODA", "euler"}
        One of SciPy's integrators, or the paper's explicit Euler scheme, whose matrices are the
        exact Jacobians of its own steps.
    rtol, atol : float
        The tolerances of SciPy's integrators.
    max_step : float, optional
        Their longest step; by default ``dt / 4``. An adaptive integrator can step over a pulse of
        forcing without noticing, so make this shorter than any such pulse.
    substeps : int
        The number of Euler steps in `dt`.
    """
    inputs.one_of("method", method, *METHODS)
    options = {"rtol": rtol, "atol": atol} | ({} if max_step is None else {"max_step": max_step})
    for name, value in {"dt": dt, **options}.items():
        if not isinstance(value, Real) or not 0 < value < np.inf:
            raise ValueError(f"{name} must be a positive number, got {value!r}.")
    dt, substeps = float(dt), inputs.integer("substeps", substeps, 1)
    problem = checked_problem(g, x0, steps, jacobian, args, transient, max_memory, t0=0.0)
    d, steps, transient = len(problem.x0), problem.steps, problem.transient

    slope, euler = build_equation(g, jacobian, problem.scalar, can_compile(g, jacobian))
    scales, error = np.zeros(d), np.empty(1)
    shared = problem.args, scales, error
    if method == "euler":
        advance: Step = lambda t, y: euler(t, y, *shared, dt / substeps, substeps)  # noqa: E731
    else:
        options.setdefault("max_step", dt / 4)
        advance = scipy_step(lambda t, y: slope(t, y, *shared, True), dt, method, **options)

    orbit, matrices, errors = np.empty((steps + 1, d)), np.empty((steps, d, d)), np.empty(steps)
    logs, identity = np.empty(steps), np.append(np.eye(d), 0.0)
    x, sizes = problem.x0, np.zeros(d)
    with np.errstate(all="ignore"), progress_bar(transient + steps, "step") as bar:
        for n in range(-transient, steps):
            widen(sizes, x)
            scales[:], error[0] = sizes, 0.0  # forget the integrator's trial states
            y = advance((transient + n) * dt, np.concatenate([x, identity]))
            if not np.isfinite(y).all():
                raise broken_down(transient + n + 1, x, method)
            if n >= 0:
                orbit[n], orbit[n + 1], errors[n] = x, y[:d], error[0]
                matrices[n], logs[n] = y[d:-1].reshape(d, d), y[-1]
            x = y[:d].copy()
            bar.update()
        check_jacobian(problem, orbit, scales, dt)
        if method != "euler":
            check_volume(matrices, logs, transient, dt)
    matrices *= np.exp(logs)[:, None, None]
    check_derivatives(problem, matrices, errors)
    return Linearization(orbit, matrices, dt)


def broken_down(step: int, last: Array, method: str) -> ValueError:
    """Describe a step that the integrator could not finish."""
    remedy = {"euler": "more substeps", "DOP853": 'a shorter dt, or method="LSODA"'}
    return ValueError(
        f"{escaped(step, last)} If the true orbit is bounded, then the field is too stiff for "
        f"{method} or for one step's Jacobian: try {remedy.get(method, 'a shorter dt')}."
    )


def check_volume(balanced: Array, logs: Array, transient: int, dt: float) -> None:
    """Hold each step to Liouville's formula, which fails once the weakest direction is lost."""
    if abs(logs).max() > 600:
        raise ValueError(
            f"Step {transient + abs(logs).argmax()} grows or shrinks beyond the range of floating "
            f"point. Use a shorter step than dt = {dt:g}."
        )
    defects = np.nan_to_num(abs(np.linalg.det(balanced) - 1), nan=np.inf)
    if defects.max() > 1e-3:
        warn(
            f"The weakest direction is lost at step {transient + defects.argmax()}: the Jacobian's "
            f"determinant misses Liouville's formula by a relative {defects.max():.0e}. "
            f"Use a shorter step than dt = {dt:g}, or tighter tolerances."
        )
