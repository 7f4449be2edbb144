"""What finite differences can achieve, and the one rule that says whether an error matters."""

from typing import NamedTuple

from ..._base.compiling import part
from ..._base.types import EPS, Array

TINY = 1e-300  # keeps 0 / 0 away


class Accuracy(NamedTuple):
    """The settings for a function of some precision. All are relative, and empirical."""

    precision: float
    first_step: float
    least_step: float
    agreement: float  # a negligible doubt; the slope is then good to about its square
    unreliable: float  # an error that matters
    noise: float  # the usual rounding error of a derivative
    slack: float  # a factor on that which is not worth another round


def accuracy_for(precision: float) -> Accuracy:
    """Scale the settings for float64 to another precision.

    The truncation error h^4 balances the rounding error precision / h at h = precision^(1/5), and
    the doubt is then h^2.
    """
    coarser = precision / EPS
    first_step = 4.3e-4 * coarser ** (1 / 5)
    return Accuracy(
        precision=precision,
        first_step=first_step,
        least_step=1e-12 * coarser ** (3 / 4),
        agreement=1e-6 * coarser ** (2 / 5),
        unreliable=1e-4 * coarser ** (1 / 4),
        noise=precision / first_step,
        slack=1000 / coarser ** (1 / 5),
    )


@part
def weigh(errors: Array, J: Array, value: Array, units: Array, floor: float) -> tuple[float, int]:
    """Return the worst relative error in the flat Jacobian `J`, and the index of its entry.

    An entry's error is held against two sizes, and the smaller one counts.

    1. The largest entry of the matrix, since angles are measured in the user's coordinates.
    2. The size of its row, with each coordinate in its own `units`. Exponents do not depend on the
       units, so an entry of 1e-9 can decide them if the one across from it is 1e9.

    A matrix counts as no smaller than `floor`, or else any error would matter at a critical point.
    """
    d = len(units)
    largest = floor + TINY
    for n in range(d * d):
        largest = max(largest, abs(J[n]))
    worst = 0.0
    place = 0
    for i in range(d):
        row = abs(value[i]) + floor * units[i] + TINY
        for j in range(d):
            row += abs(J[i * d + j]) * units[j]
        per_row = 1 / row
        for j in range(d):
            relative = errors[i * d + j] * max(1 / largest, units[j] * per_row)
            if relative > worst:
                worst = relative
                place = i * d + j
    return worst, place
