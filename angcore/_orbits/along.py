"""A function along an orbit: its iterates, and its Jacobians, given or by finite differences."""

from typing import Any

import numpy as np

from .._base.types import Array
from .calls import evaluate
from .differences import differentiate, widen
from .loops import Loop, chunks
from .problem import System


@Loop
def iterate(system: System, times: Array, orbit: Array, first: int, last: int) -> int:
    """Map ``orbit[n]`` on for n in ``range(first, last)``. Return the n that failed, or `last`."""
    for n in range(first, last):
        image = orbit[n + 1]
        evaluate(system.f, times[n], orbit[n], image)
        if not widen(system.scales, image):
            return n
    return last


@Loop
def given_jacobians(system: System, times: Array, states: Array, out: Array) -> None:
    """Fill the rows of `out` with the user's Jacobians."""
    for n in range(len(out)):
        evaluate(system.jacobian, times[n], states[n], out[n])


@Loop
def measured_jacobians(
    system: System, times: Array, states: Array, values: Array, out: Array, errors: Array
) -> None:
    """Fill the rows of `out` by differences, and give the function's values and the errors too."""
    for n in range(len(out)):
        evaluate(system.f, times[n], states[n], values[n])
        errors[n] = differentiate(
            system.f, times[n], states[n], values[n], system.scales, system.differences, out[n]
        )


def jacobians(system: System, times: Array, states: Array, bar: Any = None) -> tuple[Array, Array]:
    """Return the Jacobian at each time, and its estimated relative error."""
    d = states.shape[1]
    matrices = np.empty((len(times), d * d))
    errors = np.zeros(len(times))
    for first, last in chunks(len(times), bar):
        out = matrices[first:last]
        if system.has_jacobian:
            given_jacobians(system, times[first:], states[first:], out)
        else:
            values = np.empty((len(out), d))
            measured_jacobians(system, times[first:], states[first:], values, out, errors[first:])
    return matrices.reshape(-1, d, d), errors
