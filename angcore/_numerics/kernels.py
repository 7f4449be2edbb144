"""The loops over time, compiled by Numba.

Nothing here checks its input. Vectors are stored as *rows*, so that every inner loop runs over
contiguous memory. The kernels that call each other share this file because Numba notices a stale
cache only file by file.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.compiling import compiled
from .._base.types import Array

Size = tuple[int, ...]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with sums in any order, which lets them vectorise. Never use this for an orbit.

    A kernel cannot allocate, and takes its scratch space as an argument. In return its array views
    need no reference counts, which would otherwise cost more than the arithmetic.
    """
    options = {"_nrt": False, "no_cfunc_wrapper": True, "forceinline": True}
    return compiled(function, fastmath={"reassoc", "contract"}, **options)


def size_of(d: int, small: range = range(2, 5)) -> Size:
    """Encode a small dimension as the length of a tuple, which Numba knows at compile time.

    A kernel reads it back by ``len(size) or d``. One source thus gives unrolled code for each
    small dimension, and one general version for all the others.
    """
    return (0,) * d if d in small else ()


@partial(compiled, _nrt=True)
def blas_multiply(X: Array, Y: Array, out: Array) -> None:
    """Reach BLAS from a kernel, which cannot call `np.dot` itself."""
    np.dot(X, Y, out)


@kernel
def multiply(X: Array, Y: Array, out: Array, size: Size) -> None:
    """Set ``out = X @ Y`` for square matrices: unrolled if they are small, else by BLAS."""
    if len(size) == 0:
        blas_multiply(X, Y, out)
    for i in range(len(size)):
        for j in range(len(size)):
            total = 0.0
            for k in range(len(size)):
                total += X[i, k] * Y[k, j]
            out[i, j] = total


@kernel
def dot(x: Array, y: Array, length: int) -> float:
    """Return the inner product of two vectors."""
    total = 0.0
    for k in range(length):
        total += x[k] * y[k]
    return total


@kernel
def add(c: float, x: Array, y: Array, length: int) -> None:
    """Add ``c * x`` to `y`."""
    for k in range(length):
        y[k] += c * x[k]


@kernel
def orthonormalise(Y: Array, first: int, j: int, length: int, R: Array) -> None:
    """Make row `j` of `Y` a unit vector orthogonal to the rows ``first..j-1``.

    This is a step of modified Gram-Schmidt, with the coefficients in ``R[j]``. A row that
    cancels heavily is treated a second time, which restores orthogonality to rounding.
    """
    for i in range(first, j):
        R[j, i] = 0.0
    for _ in range(2):
        removed = 0.0
        for i in range(first, j):
            c = dot(Y[i], Y[j], length)
            R[j, i] += c
            removed += c * c
            add(-c, Y[i], Y[j], length)
        left = dot(Y[j], Y[j], length)
        if left >= 1e-3 * removed:
            break
    R[j, j] = np.sqrt(left)
    scale = 1.0 / R[j, j]
    for k in range(length):
        Y[j, k] *= scale


@kernel
def forward(A: Array, Q: Array, R: Array, growth: Array, scaled: Array, size: Size) -> None:
    """Run the QR sweep from the frame ``Q[0]``: ``Q[n] @ A[n].T = peak * R[n] @ Q[n+1]``.

    Each matrix is first divided by its largest entry, the peak, so its scale cannot cause
    overflow. ``growth[:, n+1]`` receives the diagonal of ``R[n]``, and then the peak.
    """
    d = len(size) or A.shape[1]
    for n in range(len(A)):
        peak = 1e-300
        for i in range(d):
            for j in range(d):
                peak = max(peak, abs(A[n, i, j]))
        growth[d, n + 1] = peak
        for i in range(d):
            for j in range(d):
                scaled[j, i] = A[n, i, j] * (1.0 / peak)
        frame, factor = Q[n + 1], R[n]
        multiply(Q[n], scaled, frame, size)
        for j in range(d):
            orthonormalise(frame, 0, j, d, factor)
            growth[j, n + 1] = factor[j, j]


@kernel
def backward(
    Q: Array, R: Array, firsts: NDArray[np.int64], V: Array, work: Array, size: Size
) -> None:
    """Iterate a frame backward through the triangular factors, and fill ``V[n]`` from time 0.

    Row `j` of `C` holds coordinates in the first ``j + 1`` vectors of ``Q[n]``, and tends to the
    slowest direction among them. It is kept orthogonal to the rows from ``firsts[j]`` on, which
    belong to the same bundle.
    """
    d = len(size) or Q.shape[1]
    C, unused = work[0], work[1]  # C comes in as the identity
    for n in range(len(R), -1, -1):
        if n < len(R):
            for i in range(d - 1, -1, -1):
                reciprocal = 1.0 / R[n, i, i]
                for j in range(i, d):
                    C[j, i] *= reciprocal
                    add(-C[j, i], R[n, i], C[j], i)
            for j in range(d):
                orthonormalise(C, firsts[j], j, d, unused)
        if n < len(V):
            multiply(C, Q[n], V[n], size)


@kernel
def singular_range(Y: Array, s: int, length: int) -> tuple[float, float]:
    """Return the least and the largest singular value of `Y`, by Jacobi rotations of its rows."""
    for _ in range(30 if s > 2 else 1):
        rotated = False
        for i in range(s):
            for j in range(i):
                a, b, c = dot(Y[i], Y[i], length), dot(Y[j], Y[j], length), dot(Y[i], Y[j], length)
                if c * c > 1e-30 * a * b + 1e-300:
                    rotated = True
                    half = 0.5 * (b - a)
                    t = c / (half + np.copysign(np.sqrt(half * half + c * c), half))
                    cos = 1.0 / np.sqrt(1.0 + t * t)
                    for k in range(length):
                        x, y = Y[i, k], Y[j, k]
                        Y[i, k], Y[j, k] = cos * (x - t * y), cos * (y + t * x)
        if not rotated:
            break
    least, most = np.inf, 0.0
    for i in range(s):
        square = dot(Y[i], Y[i], length)
        least, most = min(least, square), max(most, square)
    return np.sqrt(least), np.sqrt(most)


@kernel
def sine_and_cosine(X: Array, Y: Array, C: Array, d: int, s: int) -> tuple[float, float]:
    """Measure the largest angle between two orthonormal bases. `X` and `C` are overwritten."""
    for i in range(s):
        for j in range(s):
            C[i, j] = dot(X[i], Y[j], d)
        for j in range(s):
            add(-C[i, j], Y[j], X[i], d)
    if s == 1:
        return np.sqrt(dot(X[0], X[0], d)), abs(C[0, 0])
    sine = singular_range(X, s, d)[1]
    return sine, np.sqrt(1.0 - sine * sine) if sine < 0.9 else singular_range(C, s, s)[0]


@kernel
def walk(
    V: Array, B: Array, spans: NDArray[np.int64], start: Array, anchor: int,
    sines: Array, cosines: Array, path: Array, work: Array, size: Size, rank: Size,
) -> float:  # fmt: skip
    """Follow one trace space from the time `anchor` to both ends, and measure each step.

    Its vector `i` combines the rows ``spans[i, 0]:spans[i, 1]`` of ``V[n]``, with coefficients
    that are ``start[i]`` at the anchor. If that is more than one row, they evolve by the block
    diagonal matrices ``B[0]`` forward and ``B[1]`` backward, so none can leak into another bundle.

    Fills `path` unless it is empty. Returns the least distance of a vector from the span of those
    before it: near 0, rounding has spoilt the span.
    """
    d, s = len(size) or V.shape[1], len(rank) or len(spans)
    X, image, Y, previous, R = work[0], work[1, 0], work[2], work[3], work[4]
    independence = 1.0
    for way in range(2):
        for count in range(anchor + 1 if way else len(V) - anchor):
            n = anchor - count if way else anchor + count
            step, first = n - 1 + way, 0
            for i in range(s):
                low, high = spans[i, 0], spans[i, 1]
                if high - low == 1:
                    for k in range(d):
                        Y[i, k] = V[n, low, k]
                else:
                    if len(size):  # unrolled loops gain more than skipping the zeros would
                        low, high = 0, d
                    for j in range(low, high):
                        if count:
                            image[j] = dot(B[way, step, j, low:], X[i, low:], high - low)
                        else:
                            image[j] = start[i, j]
                    for j in range(low, high):
                        X[i, j] = image[j]
                    first = first if spans[first, 0] == spans[i, 0] else i
                    orthonormalise(X, first, i, d, R)
                    for k in range(d):
                        Y[i, k] = 0.0
                    for j in range(low, high):
                        add(X[i, j], V[n, j], Y[i], d)
                if i:
                    orthonormalise(Y, 0, i, d, R)
                    independence = min(independence, R[i, i])
            if count:
                sines[step], cosines[step] = sine_and_cosine(previous, Y, R, d, s)
            for i in range(s):
                for k in range(d):
                    previous[i, k] = Y[i, k]
            for i in range(s if len(path) else 0):
                for k in range(d):
                    path[n, k, i] = Y[i, k]
    return independence
