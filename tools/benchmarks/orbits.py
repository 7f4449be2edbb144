"""Time `linearize_flow` against heyoka's variational integrator.

Both return the orbit of the Lorenz flow and the Jacobian of each step. heyoka compiles a Taylor
method from symbolic equations. A Python loop resets its fundamental matrix to the identity at each
step, and the ratio of the times includes that loop. The table also gives heyoka's time without the
overhead of the loop, which is measured with steps of length zero. Compilation is not timed.

The error of each method is the largest relative error in the Jacobian of a step, from the same
states, against heyoka in extended precision. heyoka is timed at the loosest tolerance at which it
is as accurate as angcore.
"""

from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

import angcore
from angcore import models
from angcore.library._base.types import Array

from .timing import Row, best_times

PARAMETERS = (10.0, 28.0, 8 / 3)
START = (1.0, 1.0, 20.0)
DT = 0.05
STEPS = 10_000
COMPARED = 500  # the number of steps on which the errors are measured
ROUNDS = 7
TOLERANCES = [10.0**-digits for digits in range(6, 17)]
SETTINGS: dict[str, dict[str, float]] = {"by default": {}, "with `max_step=dt`": {"max_step": DT}}


def our_run(steps: int, **options: Any) -> angcore.Linearization:
    return angcore.linearize_flow(
        models.lorenz_field,
        START,
        steps,
        DT,
        jacobian=models.lorenz_jacobian,
        args=PARAMETERS,
        **options,
    )


def their_integrator(tolerance: Any, number: Any = float) -> Any:
    import heyoka

    sigma, rho, beta = PARAMETERS
    x, y, z = heyoka.make_vars("x", "y", "z")
    field = [(x, sigma * (y - x)), (y, x * (rho - z) - y), (z, x * y - beta * z)]
    equations = heyoka.var_ode_sys(field, heyoka.var_args.vars)
    start = np.array(START, dtype=number)
    return heyoka.taylor_adaptive(equations, start, tol=number(tolerance), fp_type=number)


def their_matrices(integrator: Any, states: Array) -> Array:
    """Return the Jacobian of the step from each state."""
    y = integrator.state
    matrices = np.empty((len(states), 9))
    for n, x in enumerate(states):
        y[:3] = x
        y[3:] = np.eye(3).ravel()
        integrator.propagate_for(y.dtype.type(DT))
        matrices[n] = y[3:]
    return matrices.reshape(-1, 3, 3)


def their_run(integrator: Any, dt: float) -> None:
    y = integrator.state
    y[:3] = START
    variation = y[3:]
    identity = np.eye(3).ravel()
    results = np.empty((STEPS, len(y)))
    for n in range(STEPS):
        variation[:] = identity
        integrator.propagate_for(dt)
        results[n] = y


def relative_error(matrices: Array, exact: Array) -> float:
    return float((abs(matrices - exact).max(axis=(1, 2)) / abs(exact).max(axis=(1, 2))).max())


def compare(options: dict[str, float], reference: Any) -> tuple[str, float]:
    """Return the measurements as text, and the ratio of heyoka's time to angcore's."""
    run = our_run(COMPARED, **options)
    states = run.orbit[:-1]
    exact = their_matrices(reference, states)
    our_error = relative_error(run.matrices, exact)
    for tolerance in TOLERANCES:
        integrator = their_integrator(tolerance)
        their_error = relative_error(their_matrices(integrator, states), exact)
        if their_error <= our_error:
            break
    seconds = best_times(
        lambda: our_run(STEPS, **options),
        lambda: their_run(integrator, DT),
        lambda: their_run(integrator, 0.0),
        rounds=ROUNDS,
    )
    ours, theirs, idle = 1e6 * seconds / STEPS
    details = (
        f"{ours:.3g} and {theirs:.3g} µs per step ({theirs - idle:.2g} without its Python loop), "
        f"errors {our_error:.0e} and {their_error:.0e}"
    )
    return details, theirs / ours


def against_heyoka() -> Iterator[Row]:
    """Yield a row for each setting, if heyoka is installed."""
    if find_spec("heyoka") is None:
        print("heyoka is not installed, so the rows for flows are skipped.")
        return
    reference = their_integrator(np.finfo(np.longdouble).eps, np.longdouble)
    for name, options in SETTINGS.items():
        details, ratio = compare(options, reference)
        yield Row(f"Lorenz flow against heyoka, {name}", details, ratio)
