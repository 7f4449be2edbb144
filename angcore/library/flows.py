"""The linearisation of a flow along an orbit, by integration of its variational equation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import inputs
from ._base.limits import MAX_MEMORY, within_limit
from ._base.progress import progress_bar
from ._base.types import EPS, Array
from ._base.warning import warn
from ._orbits import Linearization
from ._orbits.integrating.checks import check_against_differences, check_determinants
from ._orbits.integrating.control import MAX_ENTRY
from ._orbits.integrating.failures import adapt_to_noise
from ._orbits.integrating.newton import IMPLICIT_METHODS, MAX_DENSE_DIMENSION
from ._orbits.integrating.stepping import METHODS, integrate
from ._orbits.integrating.variational import MAX_STEPS, Scheme
from ._orbits.jacobians import checks
from ._orbits.jacobians.given import check_given
from ._orbits.jacobians.problem import Problem, checked_initial_state, checked_problem, jacobians_at

MIN_RTOL = 100 * EPS  # as in SciPy
ROUNDOFF_AMPLIFICATION = 8  # empirical: noise in a local error estimate per unit of round-off
LONG_RUN_STEPS = 200  # at 48 or more calls each, this is as costly as a map that is worth compiling
MIN_INTERNAL_STEPS = 4  # per time step, if the user gives no `max_step`
# The relative growth at which an implicit method first tries the plain form of the variational
# equation. There it can take large steps over a decay, whereas the normalised form makes it resolve
# a growth. The value is empirical.
MAX_IMPLICIT_GROWTH = 1e8
# The final time is moved inwards by this many units in the last place. Otherwise 30 steps of 0.1
# would end at 3.0000000000000004, where data that were tabulated up to 3 are undefined.
END_MARGIN_ULPS = 4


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
    r"""Compute an orbit of ``x' = g(t, x, *args)`` and the Jacobians of its time-`dt` maps.

    The Jacobians form a linear system in discrete time, which governs small perturbations of the
    orbit. Pass the result to `angular_value` or `dichotomy_spectrum` to analyse that system. An
    angular value is an angle per step, so it depends on `dt`.

    Parameters
    ----------
    g : callable
        The vector field ``g(t, x, *args)``, which receives the time `t` and the state `x`, and
        returns the derivative of the state. It must be continuous in `x`.
    x0 : float or array_like of shape (d,)
        The state at the time `t0`. If it is a number, the functions receive the state as a number.
    steps : int
        The number of time steps after the transient, which is the number of Jacobians returned.
    dt : float
        The time between consecutive states of the orbit. If it is negative, the equation is solved
        backward in time.
    jacobian : callable, optional
        The Jacobian ``jacobian(t, x, *args)`` of the vector field, as an array or sparse matrix of
        shape ``(d, d)``. Its entry ``[i, j]`` is the derivative of component ``i`` with respect to
        ``x[j]``. By default, it is approximated by adaptive finite differences.
    args : tuple, optional
        Extra arguments for `g` and `jacobian`.
    transient : int, default 0
        The number of initial time steps to discard. The first state returned has the time
        ``t0 + transient * dt``.
    t0 : float, default 0
        The initial time. Errors and warnings number the time steps from 0 at this time.
    method : {"DOP853", "RK45", "Radau", "BDF", "LSODA", "euler"}, default "DOP853"
        The integration method. ``"DOP853"`` is the explicit Runge-Kutta method of order 8 of
        Dormand and Prince. ``"euler"`` is the explicit Euler method with a fixed step size, as in
        the paper, and gives the Jacobians of the discretised flow. These two run in compiled loops
        if `g` and `jacobian` are Numba functions. The others are SciPy's solvers of the same names.
        For a stiff field, choose ``"LSODA"``, ``"BDF"`` or ``"Radau"``. If a time step then loses
        its most strongly contracting directions, pass ``leading=`` to `angular_value`; but
        `angular_speed` and ``finite_time=True`` need every direction, and hence a shorter `dt`.
        LSODA cannot be nested: if `g` itself calls it, choose another method. Otherwise the run
        fails or, before SciPy 1.17, never returns.
    rtol, atol : float, default 1e-9 and 1e-11
        The relative and absolute tolerances of the adaptive methods. If `g` or `jacobian` computes
        in float32, they are raised to an attainable level, with a warning.
    max_step : float, optional
        The largest internal step size of the adaptive methods. The default is ``abs(dt) / 4``, the
        minimum is ``abs(dt) / 100000``, and ``np.inf`` means no limit. An adaptive method can step
        over a pulse in the forcing without noticing it, so choose a value below its duration.
    substeps : int, default 100
        The number of Euler steps per time step. The adaptive methods ignore it.
    max_memory : float, default 8 GiB
        The largest number of bytes that the orbit and the Jacobians may occupy. The same limit
        applies separately to the Newton matrix of an implicit method and its factors, which need
        up to ``200 * d**3`` bytes for Radau, and less for BDF and LSODA.

    Returns
    -------
    Linearization
        The ``steps + 1`` states after the transient, the Jacobians of the time steps between them,
        and the Jacobian of the vector field at each state.

    Raises
    ------
    ValueError
        If an argument is invalid, if a function does not return real numbers of the right shape,
        if the run would exceed `max_memory`, or if `jacobian` clearly disagrees with `g`. Also if
        the integration fails, because the solution blows up, the orbit leaves the domain of `g`,
        the step size becomes too small, or the Jacobian of a time step overflows or underflows.
        An exception from `g` or `jacobian` keeps its type, and gains a note with `t` and `x`.

    Warns
    -----
    ConvergenceWarning
        If `g` is random or too imprecise for the tolerances, if finite differences do not converge,
        if `jacobian` may be wrong or could not be checked, if the Jacobian of a time step fails one
        of the checks below, or if the parameter names of a function suggest that it takes the
        state before the time.
    RuntimeWarning
        If a long run of Numba functions cannot use compiled loops because of the types in `args`.

    See Also
    --------
    linearize : The corresponding function for a map.
    angular_value : The angular values of the linearised system, in radians per time step.
    angular_speed : The corresponding rate of rotation per unit time.
    periodic : The periodic system that one period of a periodic orbit defines.

    Notes
    -----
    Let :math:`t_n = t_0 + n \, \Delta t` and :math:`J(t) = D_x g(t, x(t))`. The Jacobian of time
    step :math:`n` is :math:`A_n = \Phi(t_{n+1})`, where :math:`\Phi` solves the variational
    equation

    .. math::

        \dot \Phi = J(t) \, \Phi, \qquad \Phi(t_n) = I.

    It is integrated together with the state. The adaptive methods write
    :math:`\Phi = e^\ell \Psi` with :math:`\dot \ell = \operatorname{tr}(J) / d`, so that
    :math:`\det \Psi = 1`, and a decaying solution cannot fall below `atol`. For a stiff field, in
    which :math:`\Psi` would grow too much, they integrate :math:`\Phi` itself.

    **Finite differences.** Without `jacobian`, each entry of :math:`J` is the derivative of a
    quartic that interpolates `g` at five points along one coordinate. The truncation error is
    :math:`O(h^4)`. The step size :math:`h` is adapted for each entry to the round-off and
    smoothness of `g`, and the points are placed on one side near a kink or the boundary of the
    domain. A smooth field needs :math:`4 d + 1` calls per Runge-Kutta stage. In float64, a warning
    is given if the estimated relative error, averaged over a time step, exceeds 1e-4.

    **The check of a given Jacobian.** The matrices from `jacobian` are compared with finite
    differences at up to 32 evenly spaced states. A discrepancy that the estimated error of the
    differences cannot explain gives a warning. It raises an error only if it also exceeds a
    relative 1e-3, and is well outside the range of the forward and backward difference quotients.

    **The checks of the time steps.** With an adaptive method, each :math:`A_n` is tested against
    Liouville's formula

    .. math::

        \det A_n = \exp \int_{t_n}^{t_{n+1}} \operatorname{tr} J(t) \, dt,

    which fails if the most strongly contracting direction is not resolved. If it holds, up to five
    of the :math:`A_n` are also compared with central differences of the time-`dt` map. This can
    reveal a jump of `g` in `x`, across which the variational equation is not valid.

    References
    ----------
    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Section 4.2.7.

    E. Hairer, S. P. Nørsett and G. Wanner, "Solving Ordinary Differential Equations I: Nonstiff
    Problems", 2nd edition, Springer (1993), Sections I.14 and II.10.

    Examples
    --------
    For ``x' = -x``, each time step of length 1 has the Jacobian ``exp(-1)``.

    >>> import angcore
    >>> run = angcore.linearize_flow(lambda t, x: -x, 1.0, 2, dt=1.0)
    >>> run.matrices.ravel().round(6).tolist()
    [0.367879, 0.367879]
    """
    inputs.one_of("method", method, *METHODS)
    steps = inputs.integer("steps", steps, 1)
    transient = inputs.integer("transient", transient, 0)
    start = checked_initial_state(x0, steps, transient, 2, max_memory)
    if method in IMPLICIT_METHODS and start.size > MAX_DENSE_DIMENSION:
        within_limit(
            f"bytes of memory, at most, for {method}'s Newton matrix in dimension {start.size}",
            IMPLICIT_METHODS[method] * start.size**3,
            "max_memory",
            max_memory,
            'Use method="DOP853"',
        )
    times = _checked_times(t0, dt, transient + steps)
    scheme = _checked_scheme(method, float(dt), times[-1], rtol, atol, max_step, substeps)

    with (
        np.errstate(all="ignore"),
        progress_bar(transient + steps, "step", functions=(g, jacobian)) as advance,
    ):
        problem = checked_problem(
            g, jacobian, args, start, float(t0), rate=1 / scheme.length, compile_loops=True
        )
        if len(times) > LONG_RUN_STEPS:
            checks.check_compiled(problem)
        if method != "euler":
            scheme = _adapt_to_precision(scheme, problem)
            problem = adapt_to_noise(problem, scheme, times[0], start.ravel())
        solution = integrate(problem, method, scheme, times[:-1], start, steps, advance)
        orbit = solution.orbit[transient:]
        times = times[transient:]
        generators = jacobians_at(problem.dynamics, times, orbit).matrices

        step_numbers = range(transient, transient + steps + 1)
        checks.check_finite(problem, times, orbit, generators, step_numbers)
        if jacobian is not None:
            check_given(problem, times, orbit, generators, step_numbers)
        checks.check_converged(problem, times[1:], orbit[1:], solution.errors, step_numbers)
        matrices = solution.matrices.reshape(generators[1:].shape)
        if method != "euler" and check_determinants(
            scheme, matrices, solution.log_growth, transient
        ):
            check_against_differences(problem, method, scheme, solution, matrices, transient)
    return Linearization(orbit, matrices, float(dt), problem.precision, generators, scheme.rtol)


def _checked_times(t0: Any, dt: Any, steps: int) -> Array:
    """Validate `t0` and `dt`, and return the times of the ``steps + 1`` states."""
    if not isinstance(t0, Real) or not np.isfinite(float(t0)):
        raise ValueError(f"t0 must be a finite number, got {t0!r}.")
    if not isinstance(dt, Real) or not 0 < abs(float(dt)) < np.inf:
        raise ValueError(
            f"dt must be a positive number, or a negative one for backward time; got {dt!r}."
        )
    times = float(t0) + float(dt) * np.arange(steps + 1, dtype=float)
    margin = END_MARGIN_ULPS * np.spacing(max(abs(times[0]), abs(times[-1])))
    times[-1] -= np.copysign(min(margin, abs(times[-1] - times[-2])), float(dt))
    return times


def _positive(name: str, value: Any) -> float:
    """Return `value` as a float, after checking that it is finite and positive."""
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number, got {value!r}.")
    return float(value)


def _checked_scheme(
    method: str, dt: float, t_bound: float, rtol: float, atol: float, max_step: Any, substeps: int
) -> Scheme:
    """Validate the settings of the integration, and fill in their defaults."""
    length = abs(dt)
    if max_step is None:
        max_step = length / MIN_INTERNAL_STEPS
    if isinstance(max_step, Real):
        max_step = min(float(max_step), length)
    max_step = _positive("max_step", max_step)
    if method != "euler" and length / max_step > MAX_STEPS:
        raise ValueError(
            f"max_step = {max_step:g} requires {length / max_step:.3g} internal steps for "
            f"dt = {dt:g}, but the limit is {MAX_STEPS:,}. Increase max_step, or shorten dt."
        )
    return Scheme(
        length=length,
        direction=dt / length,
        t_bound=float(t_bound),
        rtol=max(_positive("rtol", rtol), MIN_RTOL),
        atol=_positive("atol", atol),
        noise=0.0,
        max_step=max_step,
        substeps=inputs.integer("substeps", substeps, 1),
        normalised=method != "euler",
        max_growth=MAX_IMPLICIT_GROWTH if method in IMPLICIT_METHODS else MAX_ENTRY,
    )


def _adapt_to_precision(scheme: Scheme, problem: Problem) -> Scheme:
    """Raise the tolerances above the round-off error of the field, which no step size reduces."""
    precision = max(problem.f_precision, problem.precision)
    if precision == EPS:
        return scheme
    noise = ROUNDOFF_AMPLIFICATION * precision
    if scheme.rtol < noise:
        warn(
            f"The vector field or its Jacobian has a relative round-off error of {precision:.0e} "
            f"(float32 has 1e-07), so the tolerances are raised from rtol = {scheme.rtol:g} to "
            f"{noise:.1e}. Compute in float64 for more digits, or pass a larger rtol to accept "
            "this accuracy."
        )
    return scheme._replace(rtol=max(scheme.rtol, noise), noise=noise)
