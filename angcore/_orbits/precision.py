"""How precisely a user's function computes.

The type of its result may say so. But ``tensor.tolist()`` hides float32, as does a float32 network
added to a float64 term. So the noise is also measured, after Moré and Wild, "Estimating
computational noise", SIAM J. Sci. Comput. 33 (2011):

1. Evaluate the function at close, evenly spaced points on a line near the start.
2. Take fourth differences. They remove what is smooth, and leave the rounding.
3. If that is more than float64 explains, repeat on another line with a wider spacing. Noise looks
   the same there, while a kink or a steep but smooth function does not.

The Lorenz field gives 2.2e-16 in float64, and 1.2e-7 in float32. The constants are empirical.
"""

import math
from typing import Any
from weakref import WeakSet

import numpy as np
from numba.extending import is_jitted

from .._base.inputs import precision_of
from .._base.types import EPS, Array
from .functions import Function

SINGLE = float(np.finfo(np.float32).eps)
POINTS = 8
FOURTH_DIFFERENCES = np.diff(np.eye(POINTS), 4, axis=0) / math.sqrt(70)  # keeps the size of noise
# Each line's distance from the start and its spacing, relative to the coordinates or to 1.
FIRST_LINE = (0.1 / math.e, 1e-6 * math.e)
SECOND_LINE = (0.1 / math.pi, 1e-5 * math.pi)
CLEAN = 1e-12  # the most noise that is put down to cancellation in float64
LIKE_SINGLE = (1e-10, 1e-6)  # taken for float32, which shows less noise where the values are small
ALIKE = 30.0  # the largest ratio between the noise on the two lines
SMALL = 0.1  # of the change along the line: more is no noise, but a wave or a jump

# Numba functions of float64 arguments that showed no noise. A map of rotation calls one of them for
# thousands of short runs, and the measurement would take a fifth of each.
_known_clean: WeakSet[Any] = WeakSet()


def measured_precision(function: Function, t: float, x: Array, dtype: np.dtype[Any]) -> float:
    """Return the relative rounding error of a function whose result at `x` has this type."""
    declared = precision_of(dtype)
    if declared > EPS:
        return declared
    remembered = is_jitted(function.original) and function.has_float_args
    if remembered and function.original in _known_clean:
        return EPS
    first = noise_on_line(function, t, x, *FIRST_LINE)
    if first <= CLEAN:
        if remembered:
            _known_clean.add(function.original)
        return EPS
    second = noise_on_line(function, t, x, *SECOND_LINE)
    noise = max(first, second)
    if noise > ALIKE * min(first, second):
        return EPS
    least, most = LIKE_SINGLE
    if least < noise < most:
        return SINGLE
    return 2.0 ** math.ceil(math.log2(noise))


def noise_on_line(function: Function, t: float, x: Array, distance: float, spacing: float) -> float:
    """Return the noise relative to the function's size and slope, or 0 if this line shows none."""
    direction = np.maximum(abs(x), 1.0) / np.sqrt(np.arange(1, len(x) + 1))  # no symmetry in it
    points = x + np.multiply.outer(distance + spacing * np.arange(POINTS), direction)
    try:
        values = np.array([np.array(function(t, point), dtype=float) for point in points])
    except Exception:  # the line leaves the function's domain
        return 0.0
    values = values.reshape(POINTS, -1)
    noise = abs(FOURTH_DIFFERENCES @ values).max()
    change = abs(values[-1] - values[0]).max()
    if not noise < SMALL * change:
        return 0.0
    slope = change / (spacing * (POINTS - 1))
    return float(noise / (abs(values[0]).max() + slope))
