"""The spectrum and the bundles of a system of period p, from its Floquet multipliers.

The spectrum consists of the p-th roots of their moduli, and the bundle of a modulus is its
invariant subspace, carried through the period. A Schur form finds it in a block of `monodromy`.

The angular value jumps where two moduli become equal. A system without damping lies exactly there,
and its computed matrices lie slightly off. So the gap between two moduli has three outcomes.

1. Within their uncertainties, they are equal, and form one bundle.
2. Clearly beyond them, they differ.
3. In between, or if an undeclared error would explain the gap, they differ *in doubt*. The spaces
   with these moduli merged are then kept as well, and `periods` compares the two angular values.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, takewhile
from typing import NamedTuple

import numpy as np

from .._base import inputs
from .._base.systems import System
from .._base.types import Array, Integers, Mask
from .eigenvalues import EigenvalueCluster, clusters_of, invariant_subspace
from .kernels.frames import TINY
from .monodromy import CORRUPTION, Block, closing_error, floquet_blocks, is_declared
from .singular import SHORTER_STEP, SingularStep, check_matrices, scaling_advice

DOUBT = 2  # a gap below this multiple of the uncertainties is in doubt
# So is a gap per step below this, if the accuracy is unknown. At their default tolerances, the
# integrators split the moduli of an undamped structure by up to 4e-9.
UNDECLARED_GAP = 1e-8
DEFECTIVE_CONDITION = 1e3  # multipliers with a larger condition number count as defective
MIN_SHEAR = 10  # times its error, by which a Jordan block differs from a multiple of the identity


class FloquetSpace(NamedTuple):
    """The spectral bundle of the multipliers of one modulus. Stored pickles contain the fields."""

    bases: Array  # orthonormal rows at the times 0, ..., p - 1
    uncertainty: float  # the relative error of the multipliers
    error: float  # the error that the bundle causes in a mean angle, away from any resonance
    defective: bool
    roundoff: float  # the part of the monodromy matrix's relative error that forming it causes
    may_resonate: bool = True  # false for a shear, whose mean angle changes continuously


@dataclass(frozen=True, eq=False)
class Floquet:
    """The Floquet spaces of a periodic system, with the methods of `qr.QRFactors`."""

    matrices: Array  # of one period
    spaces: list[FloquetSpace]  # by decreasing modulus
    warnings: list[str]  # about ill-conditioned matrices or multipliers
    precision: float  # of the entries
    merged: Sequence[Array]  # if a gap is in doubt, the bases of the bundles without that gap

    def bases(self, dims: Sequence[int], buffer: int) -> Array:
        """Return the stacked bases at the times 0, ..., p. They need no buffer."""
        rows = np.hstack([space.bases for space in self.spaces])
        return np.concatenate([rows, rows[:1]])

    def time_index(self, n: int, M: int) -> int:
        """Check the time `n`, and return its index in `bases`, which repeat after `M` steps."""
        return inputs.integer("n", n, 0) % M


def floquet_spaces(system: System, k: int, max_memory: float) -> Floquet:
    """Compute the Floquet spaces of the `k` largest multipliers."""
    blocks, growths = floquet_blocks(system, k, max_memory)
    try:
        warnings = list(check_matrices(system, growths[:, :k].T, growths[:, -1]))
    except SingularStep as error:
        raise ValueError(explain_singular_period(system, blocks, *error.args)) from None
    if any(block.corrupted for block in blocks):
        warnings.append(CORRUPTION)

    spaces = [space for block in blocks for space in split_block(system, block)]
    ends = list(accumulate(space.bases.shape[1] for space in spaces))
    if k not in ends:
        raise ValueError(
            f"leading={k} would separate multipliers of the same modulus, which form one bundle. "
            f"Pass leading={min(end for end in ends if end > k)}."
        )
    least = 0.0 if is_declared(system) else system.steps * UNDECLARED_GAP / 2
    coarser = [
        (block, cluster)
        for block in blocks
        for cluster in clusters_of(block.eigenvalues, DOUBT * block.uncertainties + least)[::-1]
    ]
    merged = [cluster_bases(*each)[1][:-1] for each in coarser] if len(coarser) < len(ends) else []
    A = system.dense(0, system.steps)
    return Floquet(A, spaces[: ends.index(k) + 1], warnings, system.precision, merged)


def split_block(system: System, block: Block) -> Iterator[FloquetSpace]:
    """Split a block into its Floquet spaces, by decreasing modulus."""
    clusters = clusters_of(block.eigenvalues, block.uncertainties)
    sensitivity = angle_sensitivity(system.dense(0, system.steps))
    accuracy = block.accuracy
    for cluster in reversed(clusters):
        eigenvalues, uncertainty = cluster
        T, bases = cluster_bases(block, cluster)
        others = [z for other in clusters if other is not cluster for z in other.eigenvalues]
        distance = abs(np.divide.outer(others, eigenvalues) - 1).min(initial=np.inf)
        closing = closing_error(block.bases) + closing_error(bases) + system.accuracy
        bases_error = block.condition * closing + uncertainty / distance + block.roundoff

        modulus = abs(eigenvalues).max() + TINY
        phase = abs(eigenvalues.imag).max() / modulus  # small if the multipliers are nearly real
        error = sensitivity * bases_error + np.minimum(phase, uncertainty) / system.steps
        error += block.condition * (system.precision + system.rtol)
        shear = abs(T - T[0, 0] * np.eye(len(T))).max() / modulus
        yield FloquetSpace(
            bases[:-1],
            uncertainty,
            float(error),
            defective=uncertainty >= min(DEFECTIVE_CONDITION * accuracy, accuracy ** (1 / 4)),
            roundoff=block.roundoff,
            may_resonate=bool(phase > uncertainty or shear < MIN_SHEAR * accuracy),
        )


def cluster_bases(block: Block, cluster: EigenvalueCluster) -> tuple[Array, Array]:
    """Return the Schur form of a cluster in a block, and its bases at the times 0, ..., p."""
    T, Z = invariant_subspace(block.products[-1], cluster)
    periodic_bases = np.concatenate([block.bases[:-1], block.bases[:1]])
    return T, np.linalg.qr(block.products @ Z).Q.mT @ periodic_bases


def angle_sensitivity(A: Array) -> float:
    """Return the factor by which an error of the bases enters a mean angle.

    Such an error moves with the system. So it cancels between the two ends of a step that is close
    to a multiple of the identity, and counts in full only where the period closes.
    """
    p, d, _ = A.shape
    scaled = A / (abs(A).max(axis=(1, 2), keepdims=True) + TINY)
    scalar_parts = np.linalg.trace(scaled)[:, None, None] / d * np.eye(d)
    deviation = np.linalg.matrix_norm(scaled - scalar_parts).mean()
    return min(1.0, float(2 * deviation + 1 / p))


def explain_singular_period(
    system: System, blocks: list[Block], detail: str, bad: Integers, lost: Mask
) -> str:
    """Describe the first of the `bad` steps, as `singular.explain_singular_step` does for a run."""
    sound = takewhile(lambda block: not block.corrupted, blocks)
    ends = accumulate(len(block.eigenvalues) for block in sound)
    leading = max((end for end in ends if end < len(lost) and not lost[:end].any()), default=0)
    advice = SHORTER_STEP
    if leading and system.accepts_leading:
        advice = (
            f"Pass leading={leading} to compute only the directions that do not vanish. {advice}"
        )
    rescale = scaling_advice(system.dense(bad[0], bad[0] + 1)[0], system.precision)
    return f"The matrix at step {bad[0]} is singular {detail}. {rescale or advice}"
