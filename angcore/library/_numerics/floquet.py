"""The spectrum and the bundles of a system of period p, from its Floquet multipliers.

The multipliers are the eigenvalues of the *monodromy matrix* ``A[p-1] @ ... @ A[0]``. The spectrum
consists of the p-th roots of their moduli, and the bundle of a modulus is its invariant subspace,
carried through the period. But the product itself loses every multiplier below 1e-16 of the
largest, whereas an iteration needs 1e8 periods for a gap of 1e-7. So each does what it does well.

1. The QR iteration runs through the period many times. It converges across every *wide* gap, and so
   divides the directions into *blocks*. The same iteration for the transposed matrices, backward in
   time, gives the invariant subspace of each block (Kuptsov and Parlitz, arXiv:1105.5228).
2. The multipliers within a block are of similar size, so its monodromy matrix can be formed. Its
   Schur form splits the block at the narrow gaps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import inputs
from .._base.systems import System
from .._base.types import EPS, Array, Integers, Mask
from .eigenvalues import EIGENSOLVER_ERROR, cluster_by_modulus, invariant_subspace
from .gaps import dims_between
from .kernels.frames import TINY
from .qr import bundle_slices, iterate
from .singular import SHORTER_STEP, SingularStep, check_matrices, scaling_advice

# A gap is wide if, over all passes through the period, the logarithms of the growth on its two
# sides differ by this much. Convergence needs 36 = -log(EPS), and transient growth can add 36.
WIDE_SEPARATION = 72.0
# With 8 k passes for k directions, a narrow gap is a factor of at most exp(72 / (8 k)). So the
# multipliers in a block differ by less than exp(9), which costs the Schur form four digits.
PASSES_PER_DIRECTION = 8
PASSES = (64, 512)  # the least and the largest number
INVARIANCE_TOLERANCE = 1e-6  # a subspace that returns less exactly after a period is not invariant
MAX_ROUNDOFF = 1e-6  # a larger effect of round-off on the multipliers gives a warning
DEFECTIVE_CONDITION = 1e3  # multipliers with a larger condition number count as defective


class FloquetSpace(NamedTuple):
    """The spectral bundle of the multipliers of one modulus."""

    bases: Array  # orthonormal rows at the times 0, ..., p - 1
    uncertainty: float  # the relative error of the multipliers
    error: float  # the error of the bases, in radians
    defective: bool
    roundoff: float  # the part of the monodromy matrix's relative error that forming it causes


@dataclass(frozen=True, eq=False)
class Floquet:
    """The Floquet spaces of a periodic system, with the methods of `qr.QRFactors`."""

    matrices: Array  # of one period
    spaces: list[FloquetSpace]  # by decreasing modulus
    warnings: list[str]  # about ill-conditioned matrices

    def bases(self, dims: Sequence[int], buffer: int) -> Array:
        """Return the stacked bases at the times 0, ..., p. They need no buffer."""
        rows = np.hstack([space.bases for space in self.spaces])
        return np.concatenate([rows, rows[:1]])

    def time_index(self, n: int, M: int) -> int:
        """Check the time `n`, and return its index in `bases`, which repeat after `M` steps."""
        return inputs.integer("n", n, 0) % M


def floquet_spaces(system: System, k: int, max_memory: float) -> Floquet:
    """Compute the Floquet spaces of the `k` largest multipliers."""
    count = k
    cuts: list[int] = []
    while max(cuts, default=-1) < k - 1:  # until a block ends at direction k or later
        count = min(2 * count, system.d)
        right, growths, cuts = converged_frames(system, count, max_memory)
    try:
        warnings = list(check_matrices(system, growths[:, :k].T, growths[:, -1]))
    except SingularStep as error:
        raise ValueError(explain_singular_period(system, cuts, *error.args)) from None

    A = system.dense(0, system.steps)
    transposed = replace(system, source=A[::-1].mT.copy())
    left = converged_frames(transposed, count, max_memory)[0][::-1]
    blocks = []
    for rows in bundle_slices(np.diff([-1, *cuts]).tolist()):
        if rows.start < k:
            # The block is the part of the span of the first rows.stop right vectors that is
            # orthogonal to the first rows.start left vectors.
            fastest = right[:, : rows.stop]
            overlap = fastest @ left[:, : rows.start].mT
            blocks.append(np.linalg.qr(overlap, "complete").Q[..., rows.start :].mT @ fastest)

    # Nearly parallel blocks amplify every error by the norm of their projectors.
    condition = 1 / np.maximum(np.linalg.svdvals(np.hstack(blocks))[:, -1].min(), EPS)
    spaces = [space for block in blocks for space in split_block(system, block, condition)]
    ends = np.cumsum([space.bases.shape[1] for space in spaces]).tolist()
    if k not in ends:
        raise ValueError(
            f"leading={k} would separate multipliers of the same modulus, which form one bundle. "
            f"Pass leading={min(end for end in ends if end > k)}."
        )
    spaces = spaces[: ends.index(k) + 1]
    if not max(space.roundoff for space in spaces) < MAX_ROUNDOFF:
        warnings.append(
            "Round-off may have corrupted the Floquet multipliers and their bundles. Either there "
            "is a very large transient growth within the period, or the coordinates are badly "
            "scaled. Analyse each part of the period separately, or rescale."
        )
    return Floquet(A, spaces, warnings)


def multipliers(system: System, max_memory: float) -> NDArray[Any]:
    """Return all multipliers by decreasing modulus. The matrices may be singular."""
    Q, _, cuts = converged_frames(system, system.d, max_memory)
    A = system.dense(0, system.steps)
    found = []
    for rows in bundle_slices(dims_between(cuts, system.d)):
        products, log_scale = partial_products(restrict(A, Q[:-1, rows]))
        scaled = np.linalg.eigvals(products[-1])  # always complex, from NumPy 2.5 on
        found += [(z if z.imag else z.real) * np.exp(log_scale) for z in scaled]
    return np.array(sorted(found, key=lambda z: (-abs(z), -z.imag)))


def converged_frames(system: System, k: int, max_memory: float) -> tuple[Array, Array, list[int]]:
    """Iterate `k` directions through many periods.

    Return the frames and the growth factors of the last period, as `qr.iterate` does, and the last
    direction of each complete block.
    """
    frame = None
    growth = np.zeros(k)
    for _ in range(np.clip(PASSES_PER_DIRECTION * k, *PASSES)):
        Q, _, growths = iterate(system, k, max_memory, frame)
        frame = Q[-1]
        growth += np.log(growths[:, :k]).sum(axis=0)
    wide = np.flatnonzero(-np.diff(growth) > WIDE_SEPARATION).tolist()
    cuts = [j for j in wide if closing_error(Q[:, : j + 1]) < INVARIANCE_TOLERANCE]
    return Q, growths, [*cuts, k - 1] if k == system.d else cuts


def split_block(system: System, block: Array, condition: float) -> Iterator[FloquetSpace]:
    """Split a block, given by its bases at the times 0, ..., p, into its Floquet spaces."""
    A = system.dense(0, system.steps)
    steps = restrict(A, block[:-1])
    products, _ = partial_products(steps)
    monodromy = products[-1]

    # An error in a matrix is relative to its largest entry, so it weighs more in a block that the
    # matrix hardly stretches. An error of the size e splits a Jordan block of size 4 by e**(1 / 4).
    amplification = condition * abs(A).max(axis=(1, 2)) / abs(steps).max(axis=(1, 2))
    roundoff = EPS * condition * np.linalg.cond(products).sum()
    accuracy = max(
        amplification.sum() * system.precision + roundoff + system.accuracy, EIGENSOLVER_ERROR
    )
    clusters = cluster_by_modulus(monodromy, accuracy, accuracy ** (1 / 4))

    for cluster in reversed(clusters):
        _, Z = invariant_subspace(monodromy, cluster)
        bases = np.linalg.qr(products @ Z).Q.mT @ np.concatenate([block[:-1], block[:1]])
        others = [z for other in clusters if other is not cluster for z in other.eigenvalues]
        distance = abs(np.divide.outer(others, cluster.eigenvalues) - 1).min(initial=np.inf)
        inherited = closing_error(block) + closing_error(bases) + system.precision + system.accuracy
        error = condition * inherited + cluster.uncertainty / distance + roundoff
        defective = cluster.uncertainty >= min(DEFECTIVE_CONDITION * accuracy, accuracy ** (1 / 4))
        yield FloquetSpace(bases[:-1], cluster.uncertainty, float(error), defective, roundoff)


def restrict(A: Array, bases: Array) -> Array:
    """Express each step in the coordinates of periodic `bases`, given at the times 0 to p - 1."""
    return np.roll(bases, -1, axis=0) @ A @ bases.mT


def partial_products(steps: Array) -> tuple[Array, float]:
    """Return the products of the first 0, ..., p steps, each scaled, and the last log scale."""
    products = [np.eye(steps.shape[1])]
    log_scale = 0.0
    for step in steps:
        product = step @ products[-1]
        scale = abs(product).max() + TINY
        products.append(product / scale)
        log_scale += np.log(scale)
    return np.array(products), log_scale


def closing_error(bases: Array) -> float:
    """Bound the sine of the angle between the spans of the first and the last orthonormal basis."""
    return float(np.linalg.norm(bases[-1] - bases[-1] @ bases[0].T @ bases[0]))


def explain_singular_period(
    system: System, cuts: list[int], detail: str, bad: Integers, lost: Mask
) -> str:
    """Describe the first of the `bad` steps, as `singular.explain_singular_step` does for a run."""
    leading = max((j + 1 for j in cuts if j + 1 < len(lost) and not lost[: j + 1].any()), default=0)
    advice = SHORTER_STEP
    if leading and system.accepts_leading:
        advice = (
            f"Pass leading={leading} to compute only the directions that do not vanish. {advice}"
        )
    rescale = scaling_advice(system.dense(bad[0], bad[0] + 1)[0], system.precision)
    return f"The matrix at step {bad[0]} is singular {detail}. {rescale or advice}"
