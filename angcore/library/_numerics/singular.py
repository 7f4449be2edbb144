"""The detection of matrices that are not finite, singular or ill-conditioned."""

from collections.abc import Callable, Iterator

import numpy as np

from .._base.systems import System
from .._base.types import EPS, Array, Integers, Mask

# A step is examined by an SVD only if a diagonal entry of its scaled factor R is below one of these
# thresholds. They are generous, because that entry can far exceed the smallest singular value.
SCREENING_THRESHOLD = 1e-6
SCREENING_ULPS = 1e4  # in units of the precision of the entries
ANNIHILATED_ULPS = 4  # an image of this length, in the same units, is only round-off
MAX_CONDITION = 1e12  # a larger condition number leaves the weakest direction under four digits
MAX_EXPONENT_ERROR = 1e-2  # the tolerated effect of the entries' round-off on the last exponent
INVERTIBLE = "but every matrix must be invertible"
SHORTER_STEP = "If it comes from a flow or is a product of many matrices, use a shorter step."


class SingularStep(Exception):
    """A matrix annihilates a direction. The arguments are passed to `explain_singular_step`."""


def check_matrices(system: System, diagonal: Array, scales: Array) -> Iterator[str]:
    """Reject a non-finite or singular matrix, and yield a warning for an ill-conditioned one.

    ``diagonal[j, n]`` is the growth factor of direction `j` in step `n`, divided by ``scales[n]``.
    If only the leading directions are computed, the matrices need to be injective only on these.
    """
    finite = np.isfinite(scales)
    if not finite.all():
        raise ValueError(
            f"The matrix at step {finite.argmin()} contains NaN or infinity. "
            "Correct that matrix, or truncate the sequence before it."
        )
    threshold = max(SCREENING_THRESHOLD, SCREENING_ULPS * system.precision)
    if diagonal.min() > threshold:
        return
    lost = diagonal <= ANNIHILATED_ULPS * system.precision
    if len(diagonal) == system.d:
        yield from check_invertible(system, np.flatnonzero(diagonal.min(axis=0) <= threshold), lost)
    elif lost.any():
        detail = f"on the {len(lost)} leading directions, none of which may be mapped to zero"
        raise SingularStep(detail, np.flatnonzero(lost.any(axis=0)), lost)


def check_invertible(system: System, suspects: Integers, lost: Mask) -> Iterator[str]:
    """Examine the steps `suspects`, both in double precision and in that of their entries."""
    conditions = np.empty(len(suspects))
    errors = np.zeros(len(suspects))  # the relative effect of round-off on the weakest direction
    for i, step in enumerate(suspects):
        matrix = system.dense(step, step + 1)[0]
        conditions[i] = np.linalg.cond(matrix)
        if conditions[i] >= 1 / (system.d * EPS):
            raise SingularStep(f"to working precision, {INVERTIBLE}", suspects[i:], lost)
        if system.precision > EPS:
            errors[i] = system.precision * entrywise_condition(matrix)
        if errors[i] >= 1:
            detail = f"to the precision of its entries ({system.precision:.0e}), {INVERTIBLE}"
            raise SingularStep(detail, suspects[i:], lost)

    # Even an orthogonal matrix has an entrywise condition number of up to d.
    tolerated = max(MAX_EXPONENT_ERROR, 2 * system.d * system.precision)
    if conditions.max() >= MAX_CONDITION or errors.sum() / system.steps > tolerated:
        step = suspects[conditions.argmax()]
        advice = scaling_advice(system.dense(step, step + 1)[0], system.precision) or SHORTER_STEP
        yield (
            f"The matrix at step {step} has condition number {conditions.max():.0e}, so rounding "
            f"to {system.precision:.0e} may have corrupted its most contracting direction. {advice}"
        )


def scaling_advice(matrix: Array, precision: float) -> str:
    """Recommend a scaling that makes `matrix` well-conditioned, or return an empty string."""
    from scipy.linalg import matrix_balance  # SciPy is slow to import

    with np.errstate(invalid="ignore"):  # SciPy casts large factors to integers that it discards
        balanced, (units, _) = matrix_balance(matrix, permute=False, separate=True)
    if not np.linalg.cond(balanced) < 1 / max(SCREENING_THRESHOLD, SCREENING_ULPS * precision):
        return ""
    factors = np.array2string(units / units[0], formatter={"float": "{:.0e}".format}, threshold=8)
    return (
        f"The coordinates are badly scaled, so rescale them: use x / {factors} as the state, or "
        "A * u / u[:, None] as the matrices, where u holds those factors. Angles depend on the "
        "units, so choose units in which the coordinates are of comparable size."
    )


def entrywise_condition(matrix: Array) -> float:
    """Return the Bauer-Skeel condition number, the spectral radius of ``|inv(A)| |A|``.

    No relative perturbation of the entries below its reciprocal makes A singular. Unlike the
    normwise condition number, it is invariant under scaling: it is 1 for ``diag(1, 1e-9)``.
    """
    amplification = abs(np.linalg.inv(matrix)) @ abs(matrix)
    return float(abs(np.linalg.eigvals(amplification)).max())


def explain_singular_step(
    system: System, succeeds: Callable[[int, int], bool], detail: str, bad: Integers, lost: Mask
) -> str:
    """Describe the first of the `bad` steps, with the remedies that work for this system.

    `detail` says in which sense the matrix is singular, and ``lost[j, n]`` whether step `n`
    annihilates direction `j`. ``succeeds(first, k)`` runs the QR iteration for `k` directions from
    the step `first` on. A remedy must be tested in this way: a Leslie matrix with post-reproductive
    age classes annihilates directions only in the first steps, wherever the iteration starts.
    """
    k, steps = lost.shape
    matrix = system.dense(bad[0], bad[0] + 1)[0]
    advice = []
    lasts = sorted({max([bad[0], *np.flatnonzero(lost.any(axis=0))]), bad[-1]})
    first = next((n + 1 for n in lasts if n < steps // 2 and succeeds(n + 1, k)), 0)
    if first:
        advice.append(
            f"Drop the first {first} of the matrices, or add {first} to transient= when you "
            "linearize."
        )
    most = min([k - 1, *np.flatnonzero(lost.any(axis=1))])
    leading = next((count for count in range(most, 0, -1) if succeeds(0, count)), 0)
    if leading and system.accepts_leading:
        advice.append(f"Pass leading={leading} to compute only the directions that do not vanish.")
    if bad[0] >= steps / 2 or (bad[0] > 0 and k == system.d and not leading):
        advice.append(f"Keep only the first {bad[0]} steps.")
    advice.append(SHORTER_STEP)
    sizes = abs(matrix[matrix != 0])
    if sizes.min(initial=np.inf) < SCREENING_THRESHOLD * sizes.max(initial=0.0):
        advice.append("If the coordinates differ greatly in magnitude, rescale them.")
    remedies = scaling_advice(matrix, system.precision) or " ".join(advice)
    return f"The matrix at step {bad[0]} is singular {detail}. {remedies}"
