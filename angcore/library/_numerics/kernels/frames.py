"""The compiled loops that iterate a single frame.

Vectors are stored as rows, so that every inner loop runs over contiguous memory. The lengths of
vectors are passed as arguments, so that the compiler can unroll a loop whose length it knows.
"""

import numpy as np

from ..._base.compiling import jitable, kernel
from ..._base.types import Array, Integers

Size = tuple[int, ...]

# The loops are unrolled in these dimensions. Otherwise the bundles of the three-dimensional Hénon
# map would take 3.5 times as long.
UNROLLED = range(2, 5)
# If orthogonalisation reduces the squared norm of a vector below this fraction, cancellation may
# have left it orthogonal to only 14 digits, and it is orthogonalised again.
HEAVY_CANCELLATION = 1e-3
ZERO_NORM = 1e-30  # a norm, relative to the matrix, that is far below even the round-off
TINY = 1e-300  # is added to a divisor that may vanish, such as the scale of a matrix


def static_size(k: int, d: int) -> Size:
    """Encode the dimension of a small square frame as the length of a tuple, or return ``()``.

    Numba knows the length of a tuple at compile time. A kernel reads it by ``len(size) or d``, so
    one source gives unrolled code for each small dimension, and general code for all others.
    """
    return (0,) * d if k == d and d in UNROLLED else ()


@jitable(inline=False, allocates=True)
def blas_multiply(X: Array, Y: Array, out: Array) -> None:
    """Set ``out = X @ Y`` by BLAS. A kernel cannot call `np.dot` directly."""
    np.dot(X, Y, out)


@jitable
def multiply(X: Array, Y: Array, out: Array, size: Size) -> None:
    """Set ``out = X @ Y``, by unrolled loops if the size is static, and otherwise by BLAS."""
    if len(size) == 0:
        blas_multiply(X, Y, out)
    for i in range(len(size)):
        for j in range(len(size)):
            total = 0.0
            for k in range(len(size)):
                total += X[i, k] * Y[k, j]
            out[i, j] = total


@jitable
def copy(X: Array, out: Array, rows: int, columns: int) -> None:
    """Set ``out[:rows, :columns] = X[:rows, :columns]``."""
    for i in range(rows):
        for k in range(columns):
            out[i, k] = X[i, k]


@jitable
def dot(x: Array, y: Array, length: int) -> float:
    """Return the inner product of two vectors."""
    total = 0.0
    for k in range(length):
        total += x[k] * y[k]
    return total


@jitable
def axpy(a: float, x: Array, y: Array, length: int) -> None:
    """Add ``a * x`` to `y`."""
    for k in range(length):
        y[k] += a * x[k]


@jitable
def rescale(a: float, x: Array, length: int) -> None:
    """Multiply `x` by `a`."""
    for k in range(length):
        x[k] *= a


@jitable
def project_out_four(Y: Array, i: int, y: Array, length: int, coefficients: Array) -> None:
    """Remove from `y` its components along the rows ``i, ..., i + 3``, in two passes over `y`.

    Without this blocked variant, the bundles in dimension 40 take 1.1 to 1.2 times as long.
    """
    a = b = c = e = 0.0
    for k in range(length):
        a += Y[i, k] * y[k]
        b += Y[i + 1, k] * y[k]
        c += Y[i + 2, k] * y[k]
        e += Y[i + 3, k] * y[k]
    for k in range(length):
        y[k] -= a * Y[i, k] + b * Y[i + 1, k] + c * Y[i + 2, k] + e * Y[i + 3, k]
    coefficients[i] += a
    coefficients[i + 1] += b
    coefficients[i + 2] += c
    coefficients[i + 3] += e


@jitable
def project_out(Y: Array, first: int, j: int, length: int, coefficients: Array) -> None:
    """Move the components of row `j` along the rows ``first, ..., j - 1`` into `coefficients`."""
    if length > 4:  # this test removes the blocked variant from the unrolled code
        while first + 4 <= j:
            project_out_four(Y, first, Y[j], length, coefficients)
            first += 4
    for i in range(first, j):
        component = dot(Y[i], Y[j], length)
        axpy(-component, Y[i], Y[j], length)
        coefficients[i] += component


@jitable
def gram_schmidt_step(Y: Array, first: int, j: int, length: int, coefficients: Array) -> float:
    """Orthonormalise row `j` against the rows ``first, ..., j - 1`` by modified Gram-Schmidt.

    Store its components along those rows in `coefficients`, and return the norm of the remainder.
    After heavy cancellation, a second pass restores orthogonality to working precision.
    """
    for i in range(first, j):
        coefficients[i] = 0.0
    square = dot(Y[j], Y[j], length)
    for _ in range(2 * (first < j)):
        before = square
        project_out(Y, first, j, length, coefficients)
        square = dot(Y[j], Y[j], length)
        if square >= HEAVY_CANCELLATION * before:
            break
    norm = np.sqrt(square)
    rescale(1.0 / norm, Y[j], length)
    return norm


@jitable
def absolute_sum(matrix: Array, d: int) -> float:
    """Return the sum of the absolute values of the entries. It is finite only if they all are."""
    total = TINY
    for i in range(d):
        for k in range(d):
            total += abs(matrix[i, k])
    return total


@jitable(inline=False)
def replace_row(Y: Array, j: int, spares: Array, unused: Array) -> None:
    """Replace row `j`, which a singular matrix has annihilated, by row `j` of `spares`."""
    copy(spares[j:], Y[j:], 1, Y.shape[1])
    gram_schmidt_step(Y, 0, j, Y.shape[1], unused)


@kernel(reorder=True)
def forward(A: Array, Q: Array, R: Array, growths: Array, work: Array, size: Size) -> None:
    """Run the QR iteration ``Q[n] @ A[n].T = scale * R[n] @ Q[n+1]``.

    Dividing by the scale of each matrix prevents overflow in the squared norms. ``growths[n]``
    receives the diagonal of ``R[n]``, followed by the scale. ``work[0]`` holds the initial frame on
    entry and the final frame on exit; it may have one more row than is stored in `Q`.
    """
    frame, spares, image, factor = work[0], work[1], work[2], work[3]
    d = len(size) or A.shape[1]
    iterated = len(size) or len(frame)
    stored = len(size) or Q.shape[1]
    for n in range(len(A)):
        scale = absolute_sum(A[n], d)
        growths[n, iterated] = scale
        multiply(frame, A[n].T, image, size)
        for j in range(iterated):
            rescale(1.0 / scale, image[j], d)
            growth = gram_schmidt_step(image, 0, j, d, factor[j])
            if growth < ZERO_NORM:
                growth = ZERO_NORM
                replace_row(image, j, spares, frame[j])
            factor[j, j] = growth
            growths[n, j] = growth
        copy(image, frame, iterated, d)
        copy(image, Q[n + 1], stored, d)
        copy(factor, R[n], stored, stored)


@jitable
def solve_triangular(C: Array, R: Array, k: int) -> None:
    """Replace `C` by ``C @ inv(R)``, where both matrices are lower triangular."""
    for i in range(k - 1, -1, -1):
        reciprocal = 1.0 / R[i, i]
        for j in range(i, k):
            C[j, i] *= reciprocal
            axpy(-C[j, i], R[i], C[j], i)


@kernel(reorder=True)
def backward(Q: Array, R: Array, firsts: Integers, V: Array, work: Array, size: Size) -> None:
    """Iterate ``C = C @ inv(R[n])`` backward in time, and store the bases ``V[n] = C @ Q[n]``.

    Row j of C holds coordinates in the first j + 1 vectors of ``Q[n]``, and converges to the
    slowest direction in their span. It is orthonormalised against the preceding rows of the same
    bundle, which begin at ``firsts[j]``. On entry, ``work[0]`` holds the identity as the initial C.
    """
    C, unused = work[0], work[1]
    k = len(size) or Q.shape[1]
    for n in range(len(R), -1, -1):
        if n < len(R):
            solve_triangular(C, R[n], k)
            for j in range(k):
                gram_schmidt_step(C, firsts[j], j, k, unused[j])
        if n < len(V):
            multiply(C, Q[n], V[n], size)


@kernel(reorder=True)
def recombine(Q: Array, R: Array, out: Array, work: Array, size: Size) -> None:
    """Set ``out[n] = Q[n+1].T @ R[n].T @ Q[n]``, which is ``A[n]`` divided by its scale."""
    for n in range(len(R)):
        multiply(R[n].T, Q[n], work, size)
        multiply(Q[n + 1].T, work, out[n], size)


@kernel(reorder=True)
def propagate_in_bundle(
    transitions: Array, bases: Array, X: Array, path: Array, work: Array
) -> None:
    """Iterate the rows of `X` within one bundle, and add them to `path` as vectors in R^d.

    The rows are coordinates in ``bases[0]``, and ``transitions[n]`` maps coordinates in
    ``bases[n]`` to those in ``bases[n+1]``. So round-off cannot move a vector out of the bundle.
    """
    image, unused = work[0], work[1]
    k, m = X.shape
    d = bases.shape[2]
    for n in range(len(bases)):
        for i in range(k):
            if n > 0:
                for j in range(m):
                    image[j] = dot(transitions[n - 1, j], X[i], m)
                for j in range(m):
                    X[i, j] = image[j]
            gram_schmidt_step(X, 0, i, m, unused)
            for j in range(m):
                axpy(X[i, j], bases[n, j], path[n, i], d)


@kernel(reorder=True)
def iterate_vectors(A: Array, vectors: Array, log_norms: Array, image: Array) -> None:
    """Iterate and normalise each row of `vectors`, and add the log of its norm to `log_norms`."""
    d = len(vectors)
    for n in range(len(A)):
        for j in range(d):
            norm = 0.0
            for i in range(d):
                image[i] = dot(A[n, i], vectors[j], d)
                norm += abs(image[i])
            for i in range(d):
                vectors[j, i] = image[i] / norm
            log_norms[j] += np.log(norm)


@kernel(reorder=True)
def line_sines_and_cosines(path: Array, sines: Array, cosines: Array) -> None:
    """Compute the sine and the cosine of the angle between the lines of successive unit vectors.

    This is a fast variant of `lanes.sines_and_cosines` for s = 1. Without it, the first angular
    value of the three-dimensional Hénon map takes 1.3 times as long.
    """
    d = path.shape[1]
    for n in range(len(sines)):
        overlap = dot(path[n], path[n + 1], d)
        square = 0.0
        for k in range(d):
            square += (path[n, k] - overlap * path[n + 1, k]) ** 2
        sines[n] = np.sqrt(square)
        cosines[n] = abs(overlap)
