"""The linear system along an orbit of a flow, from its variational equation."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import inputs
from ._base.doubts import warn
from ._base.limits import MAX_MEMORY
from ._base.progress import Advance, progress_bar
from ._base.types import EPS, Array
from ._orbits import Linearization
from ._orbits.along import given_jacobians, measured_jacobians, values_at
from ._orbits.differences import accuracy_for
from ._orbits.failures import broken_down
from ._orbits.jacobian_checks import check_finite, check_given, check_settled
from ._orbits.loops import chunks
from ._orbits.problem import Problem, System, check_memory, checked_problem, checked_start
from ._orbits.step_checks import check_steps, keeps_volume
from ._orbits.stepping import METHODS, Steps, prepare_steps, stepper
from ._orbits.variational import MOST_STEPS, Scheme

LEAST_RTOL = 100 * EPS  # as in SciPy
ROUNDINGS = 8  # empirical: the noise that a field's rounding puts into an error estimate
FEWEST_STEPS = 4  # of an integrator within dt, by default


def linearize_flow(
    g: Callable[..., Any],
    x0: ArrayLike,
    steps: int,
    dt: float,
    *,
    jacobian: Callable[..., Any] | None = None,
    args: Sequence[Any] = (),
    transient: int = 0,
    t0: float = 0.0,
    method: str = "DOP853",
    rtol: float = 1e-9,
    atol: float = 1e-11,
    max_step: float | None = None,
    substeps: int = 100,
    max_memory: float = MAX_MEMORY,
) -> Linearization:
    """Follow ``x' = g(t, x, *args)``, and record the Jacobian of each time-`dt` map.

    An angular value is an angle for each step, so it depends on `dt`. The field must be continuous
    in `x`, since the variational equation does not see a jump. Under the adaptive methods, a few
    steps are compared with differences of the step itself, which warns of one.

    Parameters
    ----------
    g, x0, steps, jacobian, args, transient, max_memory
        As for `linearize`, with the time `t` in place of `n`. `jacobian` is that of `g`, and
        `transient` counts steps.
    dt : float
        The time between two states of the orbit.
    t0 : float
        The time of `x0`.
    method : {"DOP853", "RK45", "Radau", "BDF", "LSODA", "euler"}
        The Runge-Kutta method of order 8 of Dormand and Prince, one of SciPy's other solvers, or
        the paper's explicit Euler scheme, whose matrices are the exact Jacobians of its own steps.
        Around Numba functions, the first and the last run compiled.
    rtol, atol : float
        The tolerances of the adaptive methods. For a field in float32 they are raised to what it
        can meet, with a warning.
    max_step : float, optional
        Their longest step; by default ``dt / 4``, and at least ``dt / 100_000``. An adaptive method
        can step over a pulse of forcing without noticing, so make this shorter than any such pulse.
    substeps : int
        The number of Euler steps in `dt`.

    Returns
    -------
    Linearization
        The orbit after the transient, the matrices of its steps, and the Jacobian of the field at
        each of its states.

    Warns
    -----
    ConvergenceWarning
        As `linearize` does, and if a step loses its weakest direction or fails its check.

    Examples
    --------
    >>> import angcore
    >>> run = angcore.linearize_flow(lambda t, x: -x, 1.0, 2, dt=1.0)
    >>> run.matrices.ravel().round(6).tolist()
    [0.367879, 0.367879]
    """
    inputs.one_of("method", method, *METHODS)
    scheme = _checked_scheme(method, dt, rtol, atol, max_step, substeps)
    if not isinstance(t0, Real) or not np.isfinite(float(t0)):
        raise ValueError(f"t0 must be a finite number, got {t0!r}.")
    start = checked_start(x0)
    steps = inputs.integer("steps", steps, 1)
    transient = inputs.integer("transient", transient, 0)
    check_memory(start.size, steps, transient, 2, max_memory)
    problem = checked_problem(g, jacobian, args, start, float(t0))
    if method != "euler":
        scheme = _suited_to_precision(scheme, problem)
    system = problem.fastest_system()

    d = start.size
    times = float(t0) + scheme.dt * np.arange(transient + steps + 1)
    with np.errstate(all="ignore"), progress_bar(transient + steps, "step") as advance:
        orbit, taken = _integrate(problem, system, method, scheme, times, steps, advance)
        generators = _generators(problem, system, times[transient:], orbit, transient)
        check_settled(problem, taken.errors, transient)
        matrices = taken.variations.reshape(steps, d, d)
        if method != "euler":
            intact = keeps_volume(matrices, transient, scheme.dt)
            matrices *= np.exp(taken.logs)[:, None, None]
            if intact:
                check_steps(system, method, scheme, taken, matrices, transient)
    return Linearization(orbit, matrices, scheme.dt, problem.precision, generators)


def _positive(name: str, value: Any) -> float:
    """Return `value` as a finite, positive float."""
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number, got {value!r}.")
    return float(value)


def _checked_scheme(
    method: str, dt: float, rtol: float, atol: float, max_step: float | None, substeps: int
) -> Scheme:
    """Check the settings of the integration."""
    dt = _positive("dt", dt)
    if max_step is None:
        max_step = dt / FEWEST_STEPS
    max_step = _positive("max_step", max_step)
    if method != "euler" and dt / max_step > MOST_STEPS:
        raise ValueError(
            f"max_step = {max_step:g} forces {dt / max_step:.3g} steps of the integrator within "
            f"dt = {dt:g}, but it takes at most {MOST_STEPS:,}. Raise max_step, or shorten dt."
        )
    return Scheme(
        dt=dt,
        rtol=max(_positive("rtol", rtol), LEAST_RTOL),
        atol=_positive("atol", atol),
        noise=0.0,
        max_step=max_step,
        substeps=inputs.integer("substeps", substeps, 1),
    )


def _suited_to_precision(scheme: Scheme, problem: Problem) -> Scheme:
    """Keep the tolerances above the field's rounding noise, which an integrator would chase."""
    precision = max(problem.f_precision, problem.precision)
    if precision == EPS:
        return scheme
    noise = ROUNDINGS * precision
    if problem.jacobian is None:
        noise = max(noise, accuracy_for(precision).noise)
    if scheme.rtol < noise:
        warn(
            f"The field or its Jacobian rounds to a relative {precision:.0e} (float32 has "
            f"1e-07), so the tolerances are raised from rtol = {scheme.rtol:g} to {noise:.1e}. "
            "Compute in float64 for more digits, or pass a larger rtol to accept this."
        )
    return scheme._replace(rtol=max(scheme.rtol, noise), noise=noise)


def _integrate(
    problem: Problem,
    system: System,
    method: str,
    scheme: Scheme,
    times: Array,
    kept: int,
    advance: Advance,
) -> tuple[Array, Steps]:
    """Step through all the times. Return the last `kept` steps, and the orbit along them."""
    orbit = np.empty((len(times), len(problem.x0)))
    orbit[0] = problem.x0
    steps, work = prepare_steps(times[:-1], orbit[:-1], orbit[1:], kept, varied=True)
    follow = stepper(method)
    for first, last in chunks(len(steps.times), advance):
        n, ending, elapsed = follow(system, scheme, work, steps, first, last)
        if n < last:
            x = work.y[: len(problem.x0)]
            raise broken_down(problem, method, scheme.dt, n + 1, ending, times[n] + elapsed, x)
    return orbit[-kept - 1 :], steps


def _generators(problem: Problem, system: System, times: Array, orbit: Array, first: int) -> Array:
    """Return the checked Jacobian of the field at each state."""
    if problem.jacobian is None:
        generators, _ = measured_jacobians(system, times, orbit, values_at(system, times, orbit))
        check_finite(problem, times, orbit, generators, first)
    else:
        generators = given_jacobians(system, times, orbit)
        check_finite(problem, times, orbit, generators, first)
        check_given(problem, system, times, orbit, generators, first)
    return generators
