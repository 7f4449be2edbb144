"""A fast variant of `lanes.sum_angles` for the most common search: lines in R^2, equally weighted.

Without it, a search in a plane takes 4.4 times as long. It avoids the inverse trigonometric
function in each step. If a step maps the vector x to w, the angle between their lines is the
argument of the complex number ``|x . w| + i |det(x, w)|``. The argument of the product of these
numbers is therefore the sum of the angles. Whenever the product leaves the first quadrant, it is
rotated back by pi / 2, and these quarter turns are counted.
"""

import math

import numpy as np

from ..._base.compiling import jitable, kernel
from ..._base.types import Array, Integers

SAFE_DECADES = 280  # the powers of ten that a product may gain or lose between two rescalings

# The state of a block of lanes is one flat array with five parts. Since their offsets are constant,
# the compiler need not check at run time whether they overlap, which would double the time.
LANES = 32
X, Y, REAL, IMAGINARY, QUARTERS = range(0, 5 * LANES, LANES)


def rescaling_interval(transitions: Array) -> int:
    """Return the number of steps that may pass between two rescalings without overflow.

    If the matrices and their inverses have norms of at most g, then j steps change the norm of a
    vector by a factor of at most ``g**j``, and the product by at most ``g**(j * j)``. A numerically
    invertible matrix has ``g < 1e17``, which still allows four steps.
    """
    g = 2 * max(transitions.max(), -transitions.min(), 1.0)
    return max(1, math.isqrt(int(SAFE_DECADES / math.log10(g))))


def total_angles(transitions: Array, interval: int, initial: Array, times: Integers) -> Array:
    """Return the sum of all angles of each line, given by a vector at its reference time.

    The reference `times` must be sorted within each block of `LANES` lines.
    """
    initial = initial.reshape(-1, LANES, 2)
    times = times.reshape(-1, LANES)
    states = np.ones((2, len(times), 5 * LANES))  # dummy values, until a lane is started
    accumulate_products(transitions[0], interval, initial, times, 1, states[0])
    accumulate_products(transitions[1], interval, initial, times, -1, states[1])
    angles = np.arctan2(states[..., IMAGINARY:QUARTERS], states[..., REAL:IMAGINARY])
    angles += np.pi / 2 * states[..., QUARTERS:]
    return angles[0] + angles[1]


@kernel(reorder=True)
def accumulate_products(
    matrices: Array, interval: int, initial: Array, times: Integers, direction: int, states: Array
) -> None:
    """Iterate each line from its reference time, forward if `direction` is 1 and backward if -1."""
    for block in range(len(states)):
        state = states[block]
        first, last, end = times[block, 0], times[block, -1], len(matrices)
        if direction < 0:
            first, last, end = last, first, 0
        unscaled_steps = 0
        for n in range(first, end + direction, direction):
            if direction * (last - n) >= 0:  # the last reference time has not been passed
                start_lanes(initial[block], times[block], n, state)
            if n == end:
                break
            advance(matrices[min(n, n + direction)], state)
            unscaled_steps += 1
            if unscaled_steps == interval:
                normalise(state, X, Y)
                normalise(state, REAL, IMAGINARY)
                unscaled_steps = 0


@jitable
def start_lanes(initial: Array, times: Integers, n: int, state: Array) -> None:
    """Reset each lane whose reference time is `n` to its initial vector and the product 1."""
    for lane in range(LANES):
        if times[lane] == n:
            norm = abs(initial[lane, 0]) + abs(initial[lane, 1])
            state[X + lane] = initial[lane, 0] / norm
            state[Y + lane] = initial[lane, 1] / norm
            state[REAL + lane] = 1.0
            state[IMAGINARY + lane] = 0.0
            state[QUARTERS + lane] = 0.0


@jitable
def normalise(state: Array, first: int, second: int) -> None:
    """Divide the pair of numbers at two offsets by its 1-norm, in each lane."""
    for lane in range(LANES):
        scale = 1.0 / (abs(state[first + lane]) + abs(state[second + lane]))
        state[first + lane] *= scale
        state[second + lane] *= scale


@jitable
def advance(matrix: Array, state: Array) -> None:
    """Apply `matrix` to each vector, and multiply the product by the factor of this step."""
    a, b, c, e = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    for lane in range(LANES):
        x, y = state[X + lane], state[Y + lane]
        u = a * x + b * y
        v = c * x + e * y
        cos = abs(x * u + y * v)
        sin = abs(x * v - y * u)
        real = state[REAL + lane] * cos - state[IMAGINARY + lane] * sin
        imaginary = state[REAL + lane] * sin + state[IMAGINARY + lane] * cos
        past_quadrant = real < 0
        state[X + lane] = u
        state[Y + lane] = v
        state[REAL + lane] = imaginary if past_quadrant else real
        state[IMAGINARY + lane] = -real if past_quadrant else imaginary
        state[QUARTERS + lane] += 1.0 if past_quadrant else 0.0
