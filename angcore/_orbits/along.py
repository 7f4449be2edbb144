"""A function along an orbit: its iterates, and its Jacobians, given or by finite differences."""

from typing import Any

import numpy as np

from .._base.progress import Advance, unseen
from .._base.types import Array
from .calls import evaluate
from .differences import differentiate, widen
from .loops import Loop, chunks
from .problem import System

FIRST_ENTRIES = 4096  # of Jacobians; empirical: a short run in the plane is then a single chunk


def first_chunk(system: System) -> int:
    """Return the number of states to begin with. A plain function may be slow, so it gets one."""
    if not system.is_compiled:
        return 1
    return max(1, FIRST_ENTRIES // len(system.matrix))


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
def tabulate(system: System, function: Any, times: Array, states: Array, out: Array) -> None:
    """Fill the rows of `out` with the results of one of the system's two functions."""
    for n in range(len(out)):
        evaluate(function, times[n], states[n], out[n])


@Loop
def differentiate_all(
    system: System, times: Array, states: Array, values: Array, out: Array, errors: Array
) -> None:
    """Fill the rows of `out` by differences, given the function's `values` at the states."""
    f, _, differences, scales, _ = system
    for n in range(len(out)):
        errors[n] = differentiate(f, times[n], states[n], values[n], scales, differences, out[n])


def values_at(system: System, times: Array, states: Array) -> Array:
    """Return the function's value at each time."""
    values = np.empty_like(states)
    tabulate(system, system.f, times, states, values)
    return values


def given_jacobians(
    system: System, times: Array, states: Array, advance: Advance = unseen
) -> Array:
    """Return the user's Jacobian at each time."""
    d = states.shape[1]
    matrices = np.empty((len(times), d * d))
    for first, last in chunks(len(times), advance, first_chunk(system)):
        tabulate(system, system.jacobian, times[first:], states[first:], matrices[first:last])
    return matrices.reshape(-1, d, d)


def measured_jacobians(
    system: System, times: Array, states: Array, values: Array, advance: Advance = unseen
) -> tuple[Array, Array]:
    """Return the Jacobian at each time by differences, and its estimated relative error."""
    d = states.shape[1]
    matrices = np.empty((len(times), d * d))
    errors = np.empty(len(times))
    for first, last in chunks(len(times), advance, first_chunk(system)):
        piece = slice(first, last)
        differentiate_all(
            system, times[piece], states[piece], values[piece], matrices[piece], errors[piece]
        )
    return matrices.reshape(-1, d, d), errors
