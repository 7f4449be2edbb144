"""An estimate of the relative round-off error of a user's function.

The dtype of the result may reveal the precision. But ``tensor.tolist()`` hides float32, as does a
float32 network added to a float64 term. So the noise is also measured, following Moré and Wild,
"Estimating computational noise", SIAM J. Sci. Comput. 33 (2011).

1. Evaluate the function at closely and evenly spaced points on a line near the initial state.
2. Take fourth differences, which remove the smooth part and leave the round-off.
3. If the result is too large for float64, repeat the measurement with a wider spacing. Noise has
   the same level there, whereas a kink or a steep but smooth function does not.
4. For a phase near 1e6, or a length in units of 1e-8, both spacings can exceed the period of an
   oscillation, which then looks like noise. So repeat once more, with a spacing for those cases.

The Lorenz field gives 2.2e-16 in float64, and 1.2e-7 in float32. The constants are empirical.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._base.inputs import precision_of
from ..._base.types import EPS, Array
from ..calling.calls import values_at

FLOAT32_EPS = float(np.finfo(np.float32).eps)
POINTS = 8
# The stencil (1, -4, 6, -4, 1) is divided by its norm, to preserve the variance of white noise.
FOURTH_DIFFERENCES = np.diff(np.eye(POINTS), 4, axis=0) / math.sqrt(70)
# The offsets of the points from the initial state, relative to the scales of the coordinates.
NARROW_OFFSETS: Array = 0.1 / math.e + 1e-6 * math.e * np.arange(POINTS, dtype=float)
WIDE_OFFSETS: Array = 0.1 / math.pi + 1e-5 * math.pi * np.arange(POINTS, dtype=float)
MAX_SCALE = 100.0  # in step 4, the scale of a nonzero x[j] is at most this times min(1, |x[j]|)
MAX_FLOAT64_NOISE = 1e-12  # noise up to this level is attributed to cancellation in float64
FLOAT32_NOISE = (1e-10, 1e-6)  # noise in this range is attributed to float32
MAX_NOISE_RATIO = 30.0  # two measurements within this factor show the same noise
MAX_NOISE_FRACTION = 0.1  # of the change along the line; more indicates an oscillation or a jump


def measured_precision(function: Any, t: float, x: Array, value: Array) -> float:
    """Return the relative round-off error of a function, given ``value = function(t, x)``."""
    if precision_of(value.dtype) > EPS:
        return precision_of(value.dtype)
    noise_at = partial(noise_on_line, function, t, x, value.size)
    scales = np.maximum(abs(x), 1.0)
    narrow = noise_at(scales, NARROW_OFFSETS)
    if not narrow > MAX_FLOAT64_NOISE:
        return EPS
    wide = noise_at(scales, WIDE_OFFSETS)
    limits = np.where(x != 0, MAX_SCALE * abs(x), 1.0)
    fine = noise_at(np.minimum(scales, limits).clip(max=MAX_SCALE), NARROW_OFFSETS)
    if not narrow / MAX_NOISE_RATIO < wide < narrow * MAX_NOISE_RATIO or (
        fine < narrow / MAX_NOISE_RATIO
    ):
        return EPS
    noise = max(narrow, wide)
    if FLOAT32_NOISE[0] < noise < FLOAT32_NOISE[1]:
        return FLOAT32_EPS
    return 2.0 ** math.ceil(math.log2(noise))


def noise_on_line(
    function: Any, t: float, x: Array, size: int, scales: Array, offsets: Array
) -> float:
    """Return the noise relative to ``max |f| + max |f'|`` along the line, or NaN if that fails."""
    direction = scales / np.sqrt(np.arange(1.0, len(x) + 1))  # the roots break symmetries
    points = x + offsets[:, None] * direction
    try:
        values = values_at(function, np.full(POINTS, float(t)), points, size)
    except Exception:  # the line leaves the function's domain
        return math.nan
    noise = abs(FOURTH_DIFFERENCES @ values).max()
    change = abs(values[-1] - values[0]).max()
    if not noise < MAX_NOISE_FRACTION * change:
        return math.nan
    slope = change / (offsets[-1] - offsets[0])
    return float(noise / (abs(values[0]).max() + slope))
