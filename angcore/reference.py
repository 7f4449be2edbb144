"""The core: the algorithm of Beyn and Hüls (2023), Section 4.1, in NumPy and SciPy.

The system u[n+1] = A[n] u[n] carries a subspace V[0] of R^d to V[n+1] = A[n] V[n].
Its s-th angular value is estimated by the largest mean angle over M steps,

    max over s-dimensional V[0] of  (1 / M) sum_{j=1..M} angle(V[j-1], V[j]).

Forward iteration can miss this maximum, because almost every subspace converges to
the fastest-growing one. The paper's reduction theorem restricts the maximum to trace
spaces, which have a basis taken from the spectral bundles. Hence the three steps:

1. `dichotomy_spectrum`: the intervals of growth factors, by the discrete QR method.
2. `spectral_bundles`: the invariant subspaces of each interval, by least squares.
3. `Run.candidates`: the largest mean angle for each choice of s bundles.

`run` joins them. For example, diag(3, 2) seen from a frame that turns by 0.25 per
step has two bundles, and both turn with the frame:

>>> from angcore import models, reference
>>> A = models.rotating_diagonal([3, 2], 0.25, 600)
>>> w = reference.run(A, buffer=100).candidates(s=1)
>>> round(max(w.values()), 6)
0.25

Throughout, `A` has shape (M + 2 * buffer, d, d), and holds the matrices of the times
-buffer, ..., M + buffer - 1. The buffers let the bundles converge, and no angle is
measured in them. In place of the array `A`, the three steps and `run` also take the
result of `angcore.linearize`. Numbers such as (4.2) refer to the paper's equations.

This file imports nothing from angcore, so the library is an independent check of it.
Like the paper's algorithm, it has no safeguards and no error estimate; for those, use
`angcore.angular_value`. The cost of each step is linear in the number of matrices.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import scipy
from numpy.random import Generator
from numpy.typing import NDArray

__all__ = [
    "Run",
    "angles",
    "bohl_exponents",
    "dichotomy_spectrum",
    "mean_angle",
    "run",
    "spectral_bundles",
]

Array = NDArray[np.floating]
System = Any  # an array of matrices, or an object that has them as `matrices`
Dims = Sequence[int]
Candidates = dict[tuple[int, ...], float]  # the mean angle for each choice of bundles

ROUND_OFF = 1e-9  # a relative gap between two intervals below this is round-off
CLOSE = 0.1  # the fraction of a spectral gap between an interval and its shifts
OUTER_GAP = 4.0  # the ratio used for the unbounded gaps above and below the spectrum
TOLERANCE = 1e-4  # the default of MATLAB's fminbnd and fminsearch, as in the paper


def matrices(A: System, buffer: int = 0) -> Array:
    """Return the matrices of a system, if there are enough to fill both buffers."""
    A = np.asarray(getattr(A, "matrices", A))
    if len(A) < 2 * buffer:
        raise ValueError(
            f"{len(A)} matrices are too few for two buffers of {buffer} steps. Pass "
            "M + 2 * buffer matrices. For a periodic system, repeat its period."
        )
    return A


# Step 1: the dichotomy (Sacker-Sell) spectrum


def bohl_exponents(A: System, H: int) -> Array:
    """Return the lower and upper Bohl exponents, as an array of shape (d, 2).

    The QR iteration Q[j] T[j] = A[j] Q[j-1] makes the system triangular. The exponents
    are the minimum and maximum over k of the geometric means (4.1),

        beta(i, k) = |T[k][i, i] * ... * T[k+H-1][i, i]| ** (1 / H).

    The paper's formula has H + 1 factors, which is a misprint.
    """
    A = matrices(A)
    if not 1 <= H <= len(A):
        raise ValueError(f"The window needs 1 <= H <= {len(A)} steps, but H = {H}.")
    Q = np.eye(A.shape[1])
    logarithms = [np.zeros(len(Q))]
    for matrix in A:
        Q, T = np.linalg.qr(matrix @ Q)
        logarithms.append(np.log(abs(T.diagonal())))
    sums = np.cumsum(logarithms, axis=0)
    beta = np.exp((sums[H:] - sums[:-H]) / H)
    return np.column_stack([beta.min(axis=0), beta.max(axis=0)])


def dichotomy_spectrum(A: System, H: int) -> tuple[Array, list[int]]:
    """Return the spectral intervals, largest first, and their bundles' dimensions.

    The spectrum is the union of the d intervals between the Bohl exponents. Where m of
    them overlap, they form one spectral interval, whose bundle has dimension m.
    """
    exponents = bohl_exponents(A, H)
    intervals: list[list[float]] = []
    dims: list[int] = []
    for low, high in exponents[np.argsort(-exponents[:, 1])]:
        if intervals and high * (1 + ROUND_OFF) >= intervals[-1][0]:
            intervals[-1][0] = min(low, intervals[-1][0])
            dims[-1] += 1
        else:
            intervals.append([low, high])
            dims.append(1)
    return np.array(intervals), dims


# Step 2: the spectral bundles


def solution_ends(B: Array) -> Array:
    """Return E[n], the last block of an orthonormal basis of the solutions up to n.

    The solutions of v[k+1] = B[k] v[k], written as long vectors (v[0], ..., v[n]), form
    a d-dimensional space. The solution with coordinates a in an orthonormal basis of
    that space has norm |a| and ends at v[n] = E[n] a. One more step appends the block
    B[n] E[n] to the basis, and a QR factorisation makes the basis orthonormal again.
    """
    d = B.shape[-1]
    identity = np.broadcast_to(np.eye(d), B[0].shape)
    ends = [identity]
    for matrix in B:
        # The old basis is orthonormal, so the identity can stand in for it.
        extended = np.concatenate([identity, matrix @ ends[-1]], axis=-2)
        ends.append(np.linalg.qr(extended).Q[..., d:, :])
    return np.array(ends)


def least_squares(B: Array) -> tuple[Array, Array]:
    """Solve v[n+1] = B[n] v[n] + delta(n, k) r for the v of least norm, for every k.

    The Kronecker delta adds the impulse r in step k only. The result is two arrays of
    matrices, with v[k] = before[k] @ r and v[k+1] = after[k] @ r. Each B[n] may be a
    stack of matrices, one for each of several systems.
    """
    past = solution_ends(B)[:-1]
    future = solution_ends(np.linalg.inv(B)[::-1])[::-1][1:]
    # On either side of step k, v solves the homogeneous equation. So v[k] = past[k] a
    # and v[k+1] = future[k] b, with |v|^2 = |a|^2 + |b|^2. Only d equations remain:
    # future[k] b - B[k] past[k] a = r.
    equations = np.concatenate([-B @ past, future], axis=-1)
    a, b = np.split(np.linalg.pinv(equations), 2, axis=-2)
    return past @ a, future @ b


def shifts(intervals: Array, close: float = CLOSE) -> tuple[Array, Array]:
    """Return a growth factor just below and one just above each spectral interval.

    For the i-th interval these are gamma_{i+1} and gamma_i in (4.2). The paper asks
    only that they be close to the interval. Here they lie the fraction `close` of the
    way across the neighbouring gap, on a logarithmic scale.
    """
    low, high = intervals.T
    gaps = np.array([OUTER_GAP, *(low[:-1] / high[1:]), OUTER_GAP])
    return low / gaps[1:] ** close, high * gaps[:-1] ** close


def fiber_projectors(A: Array, below: Array, above: Array, buffer: int) -> Array:
    """Return P[i, j], the projector (3.6) onto bundle i at the time j = 0, ..., M.

    P[i, j] r is approximated by u[j], where v and u are the least-norm solutions of

        v[n+1] = (A[n] / below[i]) v[n] + delta(n, j-1) r,
        u[n+1] = (A[n] / above[i]) u[n] - delta(n, j-1) (A[n] / below[i]) v[n].

    The first solve keeps the part of r that grows faster than below[i], and the second
    keeps the part of that which grows more slowly than above[i]. The paper's (4.2)
    omits the last division by below[i], which changes the length of u[j] only.
    """
    A_below = A[:, None] / below[:, None, None]
    A_above = A[:, None] / above[:, None, None]
    v, _ = least_squares(A_below)
    _, u = least_squares(A_above)
    impulse = -A_below @ v
    return (u @ impulse)[buffer - 1 : -buffer].swapaxes(0, 1)


def random_bases(projectors: Array, dims: Dims, rng: Generator) -> list[Array]:
    """Project dims[i] random vectors onto bundle i, and orthonormalise them."""
    bases = []
    for P, dim in zip(projectors, dims, strict=True):
        r = rng.standard_normal((P.shape[1], dim))
        bases.append(np.linalg.qr(P @ r).Q)
    return bases


def spectral_bundles(
    A: System, intervals: Array, dims: Dims, buffer: int, rng: Generator
) -> list[Array]:
    """Return orthonormal bases of each bundle, of shape (M + 1, d, dims[i]).

    The buffer must be at least 1.
    """
    A = matrices(A, buffer)
    below, above = shifts(intervals)
    return random_bases(fiber_projectors(A, below, above, buffer), dims, rng)


# Step 3: the angular values


def carried(A: Array, W: Array, buffer: int) -> Array:
    """Propagate the basis W[0] of a bundle, and project it back after each step.

    With orthonormal bases W[j], the result is X[0] = W[0] and, up to a scalar factor,
    X[j+1] = W[j+1] W[j+1]^T A[j] X[j]. Without the projection, round-off errors would
    grow, and turn X towards the fastest bundle.
    """
    if W.shape[2] == 1:
        return W  # a projection onto a line spans that line
    steps = W[1:].mT @ A[buffer : len(A) - buffer] @ W[:-1]
    coordinates = [np.eye(W.shape[2])]
    for step in steps:
        image = step @ coordinates[-1]
        coordinates.append(image / np.linalg.norm(image))
    return W @ np.array(coordinates)


def angles(V: Array) -> Array:
    """Return the largest principal angle between V[j-1] and V[j], for j = 1, ..., M.

    The columns of V[j], which has shape (d, s), are any basis of the j-th subspace.
    For orthonormal bases P and Q, the cosine of the angle is the smallest singular
    value of P^T Q, and its sine is the largest of Q - P P^T Q. Using both keeps the
    angle accurate near 0 and near pi / 2.
    """
    if V.shape[2] == 1:  # for lines, the singular values are norms
        v = V[..., 0] / np.linalg.norm(V, axis=1)
        inner = np.sum(v[:-1] * v[1:], axis=1, keepdims=True)
        sines = np.linalg.norm(v[1:] - inner * v[:-1], axis=1)
        cosines = abs(inner[:, 0])
    else:
        Q = np.linalg.qr(V).Q
        inner = Q[:-1].mT @ Q[1:]
        sines = np.linalg.svdvals(Q[1:] - Q[:-1] @ inner)[:, 0]
        cosines = np.linalg.svdvals(inner)[:, -1]
    return np.arctan2(sines, cosines)


def mean_angle(V: Array) -> float:
    """Return the mean (4.3) of the angles between successive subspaces."""
    return float(angles(V).mean())


def best_span(bundles: Sequence[Array]) -> float:
    """Maximise the mean angle of the span of one line from each propagated bundle.

    A one-dimensional bundle offers one line. A two-dimensional bundle X offers the
    lines X (cos t, sin t), and a local optimiser chooses t: Brent's method for one such
    bundle, and the Nelder-Mead method for two.
    """
    lines = [W for W in bundles if W.shape[2] == 1]
    planes = [W for W in bundles if W.shape[2] == 2]

    def loss(directions: Array | float) -> float:
        pairs = zip(planes, np.atleast_1d(directions), strict=True)
        chosen = [W @ [np.cos(t), np.sin(t)] for W, t in pairs]
        return -mean_angle(np.dstack(lines + chosen))

    if not planes:
        return mean_angle(np.dstack(lines))
    if len(planes) == 1:
        return -loss(scipy.optimize.fminbound(loss, 0, np.pi, xtol=TOLERANCE))
    start = np.ones(2)  # arbitrary, since the bases are random
    best = scipy.optimize.minimize(loss, start, method="Nelder-Mead", tol=TOLERANCE)
    return -float(best.fun)


def candidates(A: System, bundles: Sequence[Array], buffer: int, s: int) -> Candidates:
    """Return the largest mean angle for each choice of s bundles, counted from 0.

    The key (0, 1) stands for the planes spanned by one line from each of the first two
    bundles, and (1, 1) for the second bundle itself, if that is a plane. The values are
    the paper's numbers w, and their maximum is its estimate (4.4) of the angular value.
    """
    if s not in (1, 2) or any(W.shape[2] > 2 for W in bundles):
        raise ValueError(
            "The paper's step 3 covers only s = 1 or 2, and bundles of dimension 1 or 2. "
            "Use angcore.angular_value for higher dimensions."
        )
    A = matrices(A, buffer)
    propagated = [carried(A, W, buffer) for W in bundles]
    w = {}
    for choice in combinations_with_replacement(range(len(bundles)), s):
        if len(set(choice)) == s:
            w[choice] = best_span([propagated[i] for i in choice])
        elif bundles[choice[0]].shape[2] == 2:
            w[choice] = mean_angle(bundles[choice[0]])
    return w


# The three steps together


@dataclass(frozen=True)
class Run:
    """The result of `run`: all of steps 1 and 2 that needs no random vectors.

    `intervals` and `dims` are those of `dichotomy_spectrum`, and `projectors[i, j]`
    projects onto bundle i at the time j = 0, ..., M.
    """

    A: Array
    buffer: int
    intervals: Array
    dims: list[int]
    projectors: Array

    def bundles(self, seed: int = 0) -> list[Array]:
        """Finish step 2: draw bases of each bundle, of shape (M + 1, d, dims[i])."""
        return random_bases(self.projectors, self.dims, np.random.default_rng(seed))

    def candidates(self, s: int, seed: int = 0) -> Candidates:
        """Draw bases of the bundles and do step 3. The maximum is the angular value."""
        return candidates(self.A, self.bundles(seed), self.buffer, s)


def run(A: System, buffer: int, close: float = CLOSE, H: int | None = None) -> Run:
    """Do steps 1 and 2, by default with the paper's window H = M // 2.

    If you edit this file, keep buffer=1 working. That is far too short to converge, but
    `angcore.paper.indexing` passes it, and then discards 50 steps at each end itself.
    """
    A = matrices(A, buffer)
    if H is None:
        M = len(A) - 2 * buffer
        H = M // 2
    intervals, dims = dichotomy_spectrum(A, H)
    below, above = shifts(intervals, close)
    return Run(A, buffer, intervals, dims, fiber_projectors(A, below, above, buffer))
