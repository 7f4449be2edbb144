"""The tolerances of the finite differences, and the norm in which their errors are measured."""

from typing import NamedTuple

from ..._base.compiling import jitable
from ..._base.types import EPS, Array

TINY = 1e-300  # added to a denominator, to avoid 0 / 0
SAFETY_FACTOR = 10.0  # by which a true error may exceed an estimate made from four points


class Accuracy(NamedTuple):
    """Tolerances for a function of a given precision. All are relative, and empirical."""

    precision: float  # the relative round-off error of the function's values
    initial_step: float  # relative to the scale of the coordinate
    min_step: float  # relative to the magnitude of the coordinate
    tolerance: float  # on a stencil's remainder; the derivative is then good to about its square
    warning_level: float  # a larger error in a Jacobian is reported to the user
    usual_error: float  # the round-off error of a derivative: precision / initial_step
    error_slack: float  # an error of up to this many usual errors is not worth another stencil


def accuracy_for(precision: float) -> Accuracy:
    """Scale the tolerances for float64 to another precision.

    The truncation error ``h**4`` balances the round-off error ``precision / h`` at
    ``h = precision**(1/5)``. The remainder of the stencil is then of order ``h**2``.
    """
    ratio = precision / EPS
    initial_step = 4.3e-4 * ratio ** (1 / 5)
    return Accuracy(
        precision=precision,
        initial_step=initial_step,
        min_step=1e-12 * ratio ** (3 / 4),
        tolerance=1e-6 * ratio ** (2 / 5),
        warning_level=1e-4 * ratio ** (1 / 4),
        usual_error=precision / initial_step,
        error_slack=1000 / ratio ** (1 / 5),
    )


@jitable
def relative_error(
    errors: Array, J: Array, value: Array, scales: Array, floor: float
) -> tuple[float, int]:
    """Return the largest relative error of an entry of the flattened Jacobian `J`, and its index.

    With the absolute errors ``E``, the function's value ``f`` and the coordinates' scales ``s``,
    the relative error of entry (i, j) is the larger of two quotients::

        E[i, j] / max(floor, max |J|)
        E[i, j] s[j] / (|f[i]| + floor s[i] + sum_k |J[i, k]| s[k])

    The first matters for angles, which are measured in the user's coordinates. The second does not
    depend on the units, and matters for exponents: an entry of 1e-9 can decide them if the
    transposed entry is 1e9. Without the `floor`, any error would be large at a critical point.
    """
    d = len(scales)
    largest = floor + TINY
    for n in range(d * d):
        largest = max(largest, abs(J[n]))
    worst = 0.0
    index = 0
    for i in range(d):
        row_size = abs(value[i]) + floor * scales[i] + TINY
        for j in range(d):
            row_size += abs(J[i * d + j]) * scales[j]
        reciprocal = 1 / row_size
        for j in range(d):
            relative = errors[i * d + j] * max(1 / largest, scales[j] * reciprocal)
            if relative > worst:
                worst = relative
                index = i * d + j
    return worst, index
