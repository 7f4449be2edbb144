"""The linearisation of a map along an orbit (Section 4.2.3 of the paper)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakSet

import numpy as np
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from ._base import inputs
from ._base.compiling import kernel
from ._base.limits import MAX_MEMORY
from ._base.progress import ProgressCallback, progress_bar
from ._base.types import EPS, Array
from ._orbits import Linearization
from ._orbits.calling.calls import chunks, evaluate, evaluate_or_raise, select_backend
from ._orbits.jacobians import checks
from ._orbits.jacobians.accuracy import accuracy_for
from ._orbits.jacobians.given import check_given
from ._orbits.jacobians.problem import Problem, checked_initial_state, checked_problem, jacobians_at

MIN_COMPILED_STEPS = 10_000  # empirical: a single shorter run takes less time than compiling
MAX_INITIAL_TIME = 2**52  # the loops store the time as a float, which is exact up to 2**53

# The Numba functions that have been linearised before. Their later runs use the compiled loops even
# if they are short: without this, 300 steps of the standard map take 8.3 times as long. The two
# backends give bitwise identical results, so this global state cannot change a result.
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
    r"""Compute an orbit of the map ``x[n+1] = f(n, x[n], *args)`` and the Jacobians along it.

    The Jacobians form the linear system that governs small perturbations of the orbit. Pass the
    result to `angular_value` or `dichotomy_spectrum` to analyse that system.

    Parameters
    ----------
    f : callable
        The map ``f(n, x, *args)``, which receives the integer time `n` and the state `x`, and
        returns the next state. If `f` and `jacobian` are Numba functions, a long or repeated run
        uses compiled loops, with identical results.
    x0 : float or array_like of shape (d,)
        The state at the time `n0`. If it is a number, the functions receive the state as a number.
    steps : int
        The number of steps after the transient, which is the number of Jacobians returned.
    jacobian : callable, optional
        The Jacobian ``jacobian(n, x, *args)`` of the map, as an array or sparse matrix of shape
        ``(d, d)``. Its entry ``[i, j]`` is the derivative of component ``i`` with respect to
        ``x[j]``. By default, it is approximated by adaptive finite differences.
    args : tuple, optional
        Extra arguments for `f` and `jacobian`.
    transient : int, default 0
        The number of initial steps to discard. The first state returned has the time
        ``n0 + transient``.
    n0 : int, default 0
        The initial time. Errors and warnings number the steps from 0 at this time.
    max_memory : float, default 8 GiB
        The largest number of bytes that the orbit and the Jacobians may occupy.

    Returns
    -------
    Linearization
        The ``steps + 1`` states after the transient, and the Jacobians of the steps between them.

    Raises
    ------
    ValueError
        If an argument is invalid, if a function does not return real numbers of the right shape,
        if the run would exceed `max_memory`, if the orbit or a Jacobian contains inf or NaN, or if
        `jacobian` clearly disagrees with `f`. An exception from `f` or `jacobian` keeps its type,
        and gains a note with `n` and `x`.

    Warns
    -----
    ConvergenceWarning
        If finite differences are noisy, do not converge or cannot resolve the derivative, if
        `jacobian` may be wrong or could not be checked, or if the parameter names of a function
        suggest that it takes the state before the time.
    RuntimeWarning
        If a long run of Numba functions cannot use compiled loops because of the types in `args`.

    See Also
    --------
    linearize_flow : The corresponding function for a differential equation.
    angular_value : The angular values of the linearised system.
    dichotomy_spectrum : The Sacker-Sell spectrum of the linearised system.
    periodic : The periodic system that one period of a periodic orbit defines.

    Notes
    -----
    To first order, a perturbation :math:`u_n` of the orbit :math:`x_{n+1} = f(n, x_n)` obeys the
    variational equation

    .. math::

        u_{n+1} = A_n u_n, \qquad A_n = D_x f(n, x_n).

    **Finite differences.** Without `jacobian`, entry :math:`(i, j)` of :math:`A_n` is the
    coefficient :math:`a_1` of the quartic that interpolates :math:`f_i` at the five points
    :math:`c = 0, \pm 0.618, \pm 1`:

    .. math::

        f_i(n, x + c h e_j) = f_i(n, x) + h \sum_{k=1}^4 a_k c^k.

    The truncation error is :math:`O(h^4)`, and the round-off error is :math:`O(\varepsilon / h)`.
    The precision :math:`\varepsilon` of `f` is measured at `x0` by a method like that of Moré and
    Wild, so that a function in float32 is recognised. The step size starts at about
    :math:`\varepsilon^{1/5}` times the largest :math:`|x_j|` on the orbit. It is then adapted for
    each entry, using an error estimate based on :math:`|a_3| + |a_4|`. Near a kink, a jump or the
    boundary of the domain, the points are placed on one side of :math:`x`. A smooth map needs
    :math:`4 d` calls per Jacobian. In float64, the relative error is then typically 1e-12, and an
    estimated error above 1e-4 gives a warning.

    **The check of a given Jacobian.** The matrices from `jacobian` are compared with finite
    differences at up to 32 evenly spaced steps. A discrepancy that the estimated error of the
    differences cannot explain gives a warning. It raises an error only if it also exceeds a
    relative 1e-3, and is well outside the range of the forward and backward difference quotients.

    References
    ----------
    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Section 4.2.3.

    J. J. Moré and S. M. Wild, "Estimating computational noise", SIAM J. Sci. Comput. 33 (2011),
    1292-1314.

    Examples
    --------
    The logistic map has the derivative ``4 - 8 x``, and its orbit here is 0.1, 0.36, 0.9216.

    >>> import angcore
    >>> run = angcore.linearize(lambda n, x: 4 * x * (1 - x), 0.1, 3)
    >>> run.matrices.ravel().round(4).tolist()
    [3.2, 1.12, -3.3728]
    """
    steps = inputs.integer("steps", steps, 1)
    transient = inputs.integer("transient", transient, 0)
    n0 = inputs.integer("n0", n0, -MAX_INITIAL_TIME, MAX_INITIAL_TIME)
    start = checked_initial_state(x0, steps, transient, 1, max_memory)
    times = np.arange(n0, n0 + transient + steps, dtype=float)

    with (
        np.errstate(all="ignore"),
        progress_bar(transient + 2 * steps, "call", functions=(f, jacobian)) as advance,
    ):
        problem = checked_problem(
            f, jacobian, args, start, n0, rate=1.0, compile_loops=_should_compile(f, len(times))
        )
        if len(times) >= MIN_COMPILED_STEPS:
            checks.check_compiled(problem)
        orbit = _compute_orbit(problem, times, start, advance)[transient:]
        times = times[transient:]
        jacobians = jacobians_at(problem.dynamics, times, orbit, orbit[1:], advance)

        step_numbers = range(transient, transient + steps)
        checks.check_finite(problem, times, orbit, jacobians.matrices, step_numbers)
        if jacobian is not None:
            check_given(problem, times, orbit, jacobians.matrices, step_numbers)
            return Linearization(orbit, jacobians.matrices, precision=problem.precision)
        checks.check_map_differences(problem, times, orbit, jacobians, step_numbers)
    # The round-off of finite differences can make a singular Jacobian look invertible, so the test
    # for singularity must know its level.
    precision = max(problem.precision, accuracy_for(EPS).usual_error)
    return Linearization(orbit, jacobians.matrices, precision=precision)


def _should_compile(f: Any, steps: int) -> bool:
    """Tell whether `f` is a Numba function whose run is long, or is not its first."""
    if not is_jitted(f):
        return False
    seen = f in _maps_seen
    _maps_seen.add(f)
    return seen or steps >= MIN_COMPILED_STEPS


def _compute_orbit(
    problem: Problem, times: Array, start: Array, advance: ProgressCallback
) -> Array:
    """Return the initial state and its iterates, or raise an error if the orbit diverges."""
    f = problem.dynamics.f
    orbit = np.empty((len(times) + 1, start.size))
    orbit[0] = start
    for first, last in chunks(len(times), advance):
        n = select_backend(_iterate, f)(f, times, orbit, problem.dynamics.scales, first, last)
        if n < last:
            evaluate_or_raise(problem.f, times[n], orbit[n], start.size)
            raise ValueError(checks.describe_divergence(n, orbit[n]))
    return orbit


@kernel
def _iterate(f: Any, times: Array, orbit: Array, scales: Array, first: int, last: int) -> int:
    """Compute ``orbit[n + 1]`` for ``first <= n < last``. Return the n that failed, or `last`."""
    for n in range(first, last):
        image = orbit[n + 1]
        evaluate(f, times[n], orbit[n], image)
        if not _update_scales(scales, image):
            return n
    return last


@kernel
def _update_scales(scales: Array, x: Array) -> bool:
    """Set ``scales = max(scales, |x|)``, and return whether `x` is finite."""
    for j in range(len(x)):
        if not abs(x[j]) < np.inf:
            return False
        scales[j] = max(scales[j], abs(x[j]))
    return True
