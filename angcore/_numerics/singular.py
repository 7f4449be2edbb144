"""Steps that the theory does not allow: not finite, singular, or nearly singular."""

import numpy as np

from .._base.systems import System
from .._base.types import EPS, Array, Integers, Mask

# The sweep's diagonal picks out suspects, so that few steps, if any, need an SVD. It may overrate
# the least singular value by far, hence these wide, empirical margins.
SUSPECT = 1e-6
SUSPECT_ROUNDINGS = 1e4
ILL_CONDITIONED = 1e12  # leaves the weakest direction fewer than four digits
BLURRED = 1e-2  # a tolerable effect of the entries' rounding on the last exponent
LOST_ROUNDINGS = 4  # an image this many rounding errors long has no direction left
SHORTER = "If it comes from a flow or spans many steps, use a shorter step."


def check_matrices(system: System, diagonal: Array, scales: Array) -> list[str]:
    """Refuse a step that is not finite or loses a direction, and return doubts about others.

    ``diagonal[j, n]`` is the growth of direction `j` in step `n`, divided by ``scales[n]``.
    """
    finite = np.isfinite(scales)
    if not finite.all():
        raise ValueError(
            f"The matrix at step {finite.argmin()} contains NaN or infinity. "
            "Repair it, or cut the data there."
        )
    threshold = max(SUSPECT, SUSPECT_ROUNDINGS * system.precision)
    if diagonal.min() > threshold:
        return []
    lost = diagonal <= LOST_ROUNDINGS * system.precision
    if len(diagonal) < system.d:
        check_leading(lost)
        return []
    suspects = np.flatnonzero(diagonal.min(axis=0) <= threshold)
    return check_invertible(system, suspects, lost)


def check_leading(lost: Mask) -> None:
    """Refuse a step that annihilates one of the leading directions."""
    if lost.any():
        steps = np.flatnonzero(lost.any(axis=0))
        raise ValueError(
            f"The matrix at step {steps[0]} is singular on the {len(lost)} leading directions, "
            f"which must all survive. {remedies(steps[-1], lost)}"
        )


def check_invertible(system: System, suspects: Integers, lost: Mask) -> list[str]:
    """Examine the suspect steps, both for our arithmetic and for the precision they came in."""
    conditions = np.empty(len(suspects))
    blurs = np.zeros(len(suspects))
    for i, step in enumerate(suspects):
        matrix = system.dense(step, step + 1)[0]
        singular_values = np.linalg.svd(matrix, compute_uv=False)
        if singular_values[-1] <= system.d * EPS * singular_values[0]:
            advice = units_advice(matrix) or remedies(suspects[-1], lost)
            raise singular(step, "working precision", advice)
        conditions[i] = singular_values[0] / singular_values[-1]
        if system.precision > EPS:
            blurs[i] = system.precision * entrywise_condition(matrix)
        if blurs[i] >= 1:
            precision = f"the precision that it came in ({system.precision:.0e})"
            raise singular(step, precision, remedies(suspects[-1], lost))

    blurred = blurs.sum() / system.steps > BLURRED
    if conditions.max() < ILL_CONDITIONED and not blurred:
        return []
    step = suspects[conditions.argmax()]
    advice = units_advice(system.dense(step, step + 1)[0]) or SHORTER
    return [
        f"The matrix at step {step} has condition number {conditions.max():.0e}, so rounding to "
        f"{system.precision:.0e} may have spoilt its weakest direction. {advice}"
    ]


def units_advice(matrix: Array) -> str:
    """Name other units for the coordinates, if they would cure an ill-conditioned matrix."""
    from scipy.linalg import matrix_balance  # slow to import

    with np.errstate(invalid="ignore"):  # SciPy casts large factors to integers, and drops them
        balanced, (units, _) = matrix_balance(matrix, permute=False, separate=True)
    if not np.linalg.cond(balanced) < 1 / SUSPECT:
        return ""
    factors = np.array2string(units / units[0], formatter={"float": "{:.0e}".format}, threshold=8)
    return (
        f"The units of the coordinates are the cause, so rescale them: use x / {factors} as the "
        "state, or A * u / u[:, None] as the matrices, with u those factors. Angles depend on the "
        "units, so choose ones in which the coordinates are comparable."
    )


def entrywise_condition(matrix: Array) -> float:
    """Return the Bauer-Skeel condition number, the spectral radius of ``|inv(A)| |A|``.

    No change of the entries by a relative amount below its reciprocal makes `A` singular. Unlike
    the usual condition number it ignores units: it is 1 for ``diag(1, 1e-9)``.
    """
    amplification = abs(np.linalg.inv(matrix)) @ abs(matrix)
    return float(abs(np.linalg.eigvals(amplification)).max())


def singular(step: int, precision: str, advice: str) -> ValueError:
    """Describe a singular step."""
    return ValueError(
        f"The matrix at step {step} is singular to {precision}, but every step must be "
        f"invertible. {advice}"
    )


def remedies(last: int, lost: Mask) -> str:
    """Say what can help, given the `last` bad step, and ``lost[j, n]``: step `n` loses `j`."""
    directions, steps = lost.shape
    advice = []
    if last < steps / 2:
        advice.append(
            f"No step after {last} loses a direction: drop the first {last + 1}, "
            f"or add {last + 1} to transient= when you linearize."
        )
    survivors = min([directions - 1, *np.flatnonzero(lost.any(axis=1))])
    if survivors > 0:
        advice.append(f"Pass leading={survivors} to follow only the directions that survive.")
    advice.append(SHORTER)
    advice.append("If the coordinates differ much in size, rescale them. Else cut the data there.")
    return " ".join(advice)
