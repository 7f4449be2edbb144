"""The Floquet multipliers of a system of period p, and how well its matrices determine them.

The multipliers are the eigenvalues of the *monodromy matrix* ``A[p-1] @ ... @ A[0]``. That product
loses every multiplier below 1e-16 of the largest, whereas an iteration needs 1e8 periods for a gap
of 1e-7. So each does what it does well.

1. The QR iteration runs through the period many times. It converges across every *wide* gap, and so
   divides the directions into *blocks*. The same iteration for the transposed matrices, backward in
   time, gives the invariant subspace of each block (Kuptsov and Parlitz, arXiv:1105.5228).
2. The multipliers within a block are of similar size, so its monodromy matrix can be formed.

Each multiplier gets one *uncertainty*, a first-order bound on its relative error, on which every
later decision rests. If x[n] and y[n] are its right and left Floquet vectors, an error E in step n
changes it by the fraction ``y[n+1] @ E @ x[n] / (y[n+1] @ A[n] @ x[n])``. The precision of the
entries and the tolerance of an integrator bound E entry by entry, in every step, so their effect
does not depend on the units. Round-off and the closing error of an orbit are bounded in norm.
The constants are empirical.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.systems import System
from .._base.types import EPS, Array
from .eigenvalues import EIGENSOLVER_ERROR, MIN_UNCERTAINTY, eigensystem
from .kernels.frames import TINY
from .qr import bundle_slices, iterate

# A gap is wide if, over all passes through the period, the logarithms of the growth on its two
# sides differ by this much. Convergence needs 36 = -log(EPS), and transient growth can add 36.
WIDE_SEPARATION = 72.0
# With 8 k passes for k directions, a narrow gap is a factor of at most exp(72 / (8 k)). So the
# multipliers in a block differ by less than exp(9), which costs the Schur form four digits.
PASSES_PER_DIRECTION = 8
PASSES = (64, 512)  # the least and the largest number
SHORT_PERIOD = 8192  # with fewer entries, several passes share the overhead of one call
INVARIANCE_TOLERANCE = 1e-6  # a subspace that returns less exactly after a period is not invariant
STEP_ERROR = 4  # of an integrator in one time step, in units of rtol; BDF comes closest to it
CLOSING_MARGIN = 4  # the error of the monodromy matrix, in units of the orbit's closing error
# A block is corrupted if forming its monodromy matrix costs more than the first of these, or if the
# errors of the steps cost more than the second, and grow by more than the third within the period.
MAX_ROUNDOFF = 1e-6
MAX_STEP_ERRORS = 1e-2
MAX_AMPLIFICATION = 100
SPLIT_ZERO = 1e-3  # round-off splits a multiple zero by less, relative to the largest multiplier
CORRUPTION = (
    "Round-off or the errors of the matrices may have corrupted the Floquet multipliers and their "
    "bundles. Either there is a very large transient growth within the period, or the coordinates "
    "are badly scaled, or a multiplier is zero. Analyse each part of the period separately, or "
    "rescale."
)


class Block(NamedTuple):
    """The invariant subspace of the multipliers between two wide gaps."""

    bases: Array  # orthonormal rows at the times 0, ..., p
    condition: float  # the largest norm of its spectral projector, which amplifies every error
    products: Array  # see `partial_products`; the last is the scaled monodromy matrix
    log_scale: float
    eigenvalues: NDArray[Any]  # of the scaled monodromy matrix
    uncertainties: Array
    accuracy: float  # the relative error of that matrix, if no error grows within the period
    roundoff: float  # the part of it that forming the matrix causes
    corrupted: bool


def floquet_blocks(system: System, k: int, max_memory: float) -> tuple[list[Block], Array]:
    """Return the blocks that hold the `k` largest multipliers, and the growth factors of a period.

    The matrices may be singular. The growth factors are those of `qr.iterate`.
    """
    count = k
    cuts: list[int] = []
    while max(cuts, default=-1) < k - 1:  # until a block ends at direction k or later
        count = min(2 * count, system.d)
        right, growths, cuts = converged_frames(system, count, range(count - 1), max_memory)
    transposed = replace(system, source=system.dense(0, system.steps)[::-1].mT.copy())
    inner_cuts = [j for j in cuts if j < count - 1]
    left = converged_frames(transposed, count, inner_cuts, max_memory)[0][::-1]
    blocks = [
        analyse_block(system, block_bases(right, left, rows), block_bases(left, right, rows))
        for rows in bundle_slices(np.diff([-1, *cuts]).tolist())
        if rows.start < k
    ]
    return blocks, growths


@np.errstate(over="ignore", invalid="ignore")  # beyond the range of floating point
def multipliers(system: System) -> tuple[NDArray[Any], Array, bool]:
    """Return all multipliers by decreasing modulus, their uncertainties, and if any is corrupted.

    If a matrix is singular, then the small multipliers that round-off decides are taken for zero.
    """
    blocks, _ = floquet_blocks(system, system.d, np.inf)
    A = system.dense(0, system.steps)
    log_moduli = [each.log_scale + np.log(abs(each.eigenvalues).max() + TINY) for each in blocks]
    negligible = max(log_moduli[0] + np.log(SPLIT_ZERO), np.log(TINY))
    found = []
    corrupted = False
    for block, log_modulus in zip(blocks, log_moduli, strict=True):
        vanishes = block.corrupted and log_modulus <= negligible
        if vanishes and np.linalg.matrix_rank(A).min() < system.d:
            found += [(0.0, 0.0)] * len(block.eigenvalues)
        else:
            scaled = [
                (z if z.imag else z.real) * np.exp(block.log_scale) for z in block.eigenvalues
            ]
            found += zip(scaled, block.uncertainties, strict=True)
            corrupted |= block.corrupted
    found.sort(key=lambda pair: (-abs(pair[0]), -pair[0].imag))
    values, uncertainties = map(np.array, zip(*found, strict=True))
    return values, uncertainties, corrupted


def converged_frames(
    system: System, k: int, gaps: Sequence[int], max_memory: float
) -> tuple[Array, Array, list[int]]:
    """Iterate `k` directions through many periods, or until all the given `gaps` are wide.

    Return the frames and the growth factors of the last period, as `qr.iterate` does, and the last
    direction of each complete block. Gap j follows direction j.
    """
    p = system.steps
    passes = np.clip(PASSES_PER_DIRECTION * k, *PASSES)
    repeats = int(np.clip(SHORT_PERIOD // (p * system.d**2), 1, PASSES_PER_DIRECTION))
    if repeats > 1:
        source = np.tile(system.dense(0, p), (repeats, 1, 1))
        system = replace(system, source=source, steps=repeats * p)
    frame = None
    growth = np.zeros(k)
    wide: list[int] = []
    for _ in range(0, passes, repeats):
        Q, _, growths = iterate(system, k, max_memory, frame)
        if len(wide) == len(gaps):  # so the frames had converged before these passes
            break
        frame = Q[-1]
        growth += np.log(growths[:, :k]).sum(axis=0)
        wide = [j for j in gaps if growth[j] - growth[j + 1] > WIDE_SEPARATION]
    Q, growths = Q[-p - 1 :], growths[-p:]
    cuts = [j for j in wide if closing_error(Q[:, : j + 1]) < INVARIANCE_TOLERANCE]
    return Q, growths, [*cuts, k - 1] if k == system.d else cuts


def block_bases(frames: Array, adjoint_frames: Array, rows: slice) -> Array:
    """Return the part of the span of ``frames[:stop]`` orthogonal to ``adjoint_frames[:start]``."""
    fastest = frames[:, : rows.stop]
    if not rows.start:
        return fastest
    overlap = fastest @ adjoint_frames[:, : rows.start].mT
    return np.linalg.qr(overlap, "complete").Q[..., rows.start :].mT @ fastest


@np.errstate(divide="ignore", over="ignore")  # in the block of a zero multiplier
def analyse_block(system: System, bases: Array, adjoint_bases: Array) -> Block:
    """Compute the multipliers of one block, and their uncertainties."""
    A = system.dense(0, system.steps)
    steps = restrict(A, bases[:-1])
    products, log_scale = partial_products(steps)
    U, cosines, Vt = np.linalg.svd(adjoint_bases[:-1] @ bases[:-1].mT)
    cosines = np.maximum(cosines, EPS)
    condition = 1 / cosines.min()

    # Round-off is relative to the largest entry of a matrix, so it weighs more in a block that the
    # matrix hardly stretches.
    weights = (abs(A).max(axis=(1, 2)) + TINY) / abs(steps).max(axis=(1, 2))
    amplification = min(condition * weights.sum(), 1 / EPS)
    roundoff = min(EPS * condition * np.linalg.cond(products).sum(), 1.0)
    in_norm = max(EPS * amplification + roundoff, EIGENSOLVER_ERROR)
    in_norm += CLOSING_MARGIN * system.accuracy
    eigenvalues, left, right, condition_numbers = eigensystem(products[-1])

    entrywise = np.zeros(len(eigenvalues))
    if is_declared(system):
        duals = (Vt.mT / cosines[:, None]) @ U.mT @ adjoint_bases[:-1]  # duals @ bases.mT is I
        adjoint_products = partial_products(steps[::-1].mT)[0][::-1]
        X = bases[:-1].mT @ (products[:-1] @ right)
        Y = np.roll(duals, -1, axis=0).mT @ (adjoint_products[1:] @ left.conj())
        entrywise = entrywise_uncertainties(system, X, Y)

    # Near a double multiplier the first-order bound diverges like the reciprocal of the distance,
    # which is no sign of corruption. An error e splits a Jordan block of size 4 by e**(1 / 4).
    distances = abs(eigenvalues[:, None] - eigenvalues) / (abs(eigenvalues) + TINY)
    np.fill_diagonal(distances, 1.0)
    step_errors = EPS * amplification + (entrywise * distances.min(axis=0)).max()
    unamplified = system.steps * (system.precision + STEP_ERROR * system.rtol)
    accuracy = in_norm + unamplified
    largest = (accuracy + step_errors) ** (1 / 4)
    uncertainties = (in_norm * condition_numbers + entrywise).clip(MIN_UNCERTAINTY, largest)
    amplified = step_errors > max(MAX_STEP_ERRORS, MAX_AMPLIFICATION * unamplified)
    corrupted = bool(amplified or roundoff > MAX_ROUNDOFF)
    return Block(
        bases,
        condition,
        products,
        log_scale,
        eigenvalues,
        uncertainties,
        accuracy,
        roundoff,
        corrupted,
    )


def is_declared(system: System) -> bool:
    """Tell whether anything is known about the errors of the matrices, beyond their round-off."""
    return system.precision > EPS or system.rtol > 0


def entrywise_uncertainties(system: System, X: NDArray[Any], Y: NDArray[Any]) -> Array:
    """Return the effect of the precision and of the integrator on each multiplier.

    The columns of ``X[n]`` are the right Floquet vectors at time n, and those of ``Y[n]`` the left
    ones at time n + 1. Their lengths do not matter.
    """
    A = system.dense(0, system.steps)
    images = A @ X
    errors = system.precision * abs(A) @ abs(X) + STEP_ERROR * system.rtol * abs(images)
    changes = (abs(Y) * errors).sum(axis=1)
    overlaps = np.maximum(abs((Y * images).sum(axis=1)), EPS * changes + TINY)
    return np.sum(changes / overlaps, axis=0)


def restrict(A: Array, bases: Array) -> Array:
    """Express each step in the coordinates of periodic `bases`, given at the times 0 to p - 1."""
    return np.roll(bases, -1, axis=0) @ A @ bases.mT


def partial_products(steps: Array) -> tuple[Array, float]:
    """Return the products of the first 0, ..., p steps, each scaled, and the last log scale."""
    if steps.shape[1] == 1:  # without the loop, real multipliers take half as long
        signs = np.cumprod(np.append(1.0, np.sign(steps)), dtype=np.float64)
        return signs[:, None, None], float(np.log(abs(steps) + TINY).sum())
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
