"""Plain central differences, which halve the calls of a flow that has no Jacobian.

They have no safeguard of their own. So at the start of each Runge-Kutta step they are compared with
the adaptive differences, and serve for that step's stages only if the two agree within the
integrator's tolerances. Should a stage come too near a jump or the edge of the domain for them, the
step is rejected like any other.
"""

from typing import Any

from .._base.types import Array
from .calls import evaluate, probe
from .differences import Differences, differentiate, least_scale, scale_at
from .loops import strict_kernel, strict_part


@strict_part
def rough_will_do(
    function: Any,
    t: float,
    x: Array,
    scales: Array,
    work: Differences | None,
    rtol: float,
    atol: float,
) -> bool:
    """Tell whether they give the Jacobian at `x` within these tolerances, if they are needed."""
    if work is None:
        return False
    d = len(x)
    centre = work.spare[:d]
    careful = work.spare[d : d + d * d]
    rough = work.spare[d + d * d :]
    evaluate(function, t, x, centre)
    error = differentiate(function, t, x, centre, scales, work, careful)
    if not error <= work.accuracy[0].agreement:
        return False
    differentiate_roughly(function, t, x, scales, work, rough)
    return are_close(rough, careful, rtol, atol)


@strict_kernel
def are_close(a: Array, b: Array, rtol: float, atol: float) -> bool:
    """Tell whether each entry of `a` is within the tolerances of that of `b`."""
    close = True
    for i in range(len(a)):
        close &= abs(a[i] - b[i]) <= atol + rtol * abs(b[i])
    return close


@strict_part
def differentiate_roughly(
    function: Any, t: float, x: Array, scales: Array, work: Differences, J: Array
) -> None:
    """Write one central difference for each column to `J`."""
    place_pairs(x, scales, work.accuracy, work.searches, work.points)
    probe(function, t, work.points, work.values, 2 * len(x))
    divide_pairs(work.values, work.searches, J)


@strict_kernel
def place_pairs(x: Array, scales: Array, accuracy: Any, searches: Any, points: Array) -> None:
    """List a point on either side of `x` for each coordinate."""
    least = least_scale(x)
    for j in range(len(x)):
        step = accuracy[0].rough_step * scale_at(x[j], scales[j], least)
        searches[j].step = step
        for i in range(len(x)):
            points[2 * j, i] = x[i]
            points[2 * j + 1, i] = x[i]
        points[2 * j, j] += step
        points[2 * j + 1, j] -= step


@strict_kernel
def divide_pairs(values: Array, searches: Any, J: Array) -> None:
    """Form the difference quotients from the values at those points."""
    d = len(searches)
    for j in range(d):
        factor = 0.5 / searches[j].step
        for i in range(d):
            J[i * d + j] = factor * (values[2 * j, i] - values[2 * j + 1, i])
