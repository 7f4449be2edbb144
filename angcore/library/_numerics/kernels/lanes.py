"""The compiled loops that process many subspaces at once, in the processor's vector registers.

The last axis of every array is the SIMD *lane*, with one subspace in each lane. All lanes perform
the same arithmetic, so the innermost loop, which runs over them, is vectorised. In the search, the
lanes hold different trace spaces. Along one orbit, they hold different times.

A vector has the shape ``(d, lanes)``, and a basis has the shape ``(s, d, lanes)``.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..._base.compiling import jitable, kernel
from ..._base.types import Array, Integers
from .frames import TINY, blas_multiply

# BLAS multiplies matrices with at least this many entries; for fewer, its call overhead dominates.
# Without BLAS, the search for a line in a bundle of dimension 12 takes 1.7 times as long.
MIN_BLAS_ENTRIES = 64
MAX_JACOBI_CYCLES = 30  # Jacobi's method converges quadratically, and needs far fewer
ORTHOGONALITY_TOLERANCE = 1e-30  # two rows with a smaller squared cosine need no further rotation
SMALLEST, LARGEST = 0, 1  # the rows of a work array that receive the extreme singular values

# The function arccos(c) / sqrt(1 - c) is smooth on [0, 1], and this polynomial matches it to 6e-9.
SERIES = Chebyshev.interpolate(lambda c: np.arccos(c) / np.sqrt(1 - c), deg=8, domain=[0, 1])
P = tuple(SERIES.convert(kind=Polynomial).coef.tolist())


@jitable
def fast_arccos(c: float) -> float:
    """Return ``arccos(c)`` to within 2e-8. Unlike the library function, this can be vectorised.

    The polynomial is evaluated by Estrin's scheme, in which few operations depend on each other.
    """
    c2 = c * c
    c4 = c2 * c2
    low = (P[0] + P[1] * c) + (P[2] + P[3] * c) * c2
    high = (P[4] + P[5] * c) + (P[6] + P[7] * c) * c2 + P[8] * c4
    return np.sqrt(abs(1.0 - c)) * (low + high * c4)


@jitable(inline=False)
def transform(matrix: Array, m: int, x: Array, out: Array) -> None:
    """Set ``out = matrix @ x`` in each lane. Only the first `m` columns of `matrix` are nonzero."""
    rows, columns = matrix.shape
    if rows * m >= MIN_BLAS_ENTRIES:
        blas_multiply(matrix, x[:columns], out[:rows])
        return
    for i in range(rows):
        a = matrix[i, 0]
        if m == 1:
            for lane in range(x.shape[1]):
                out[i, lane] = a * x[0, lane]
            continue
        b = matrix[i, 1]
        for lane in range(x.shape[1]):  # two columns at once, so that m = 2 needs a single pass
            out[i, lane] = a * x[0, lane] + b * x[1, lane]
        for k in range(2, m):
            c = matrix[i, k]
            for lane in range(x.shape[1]):
                out[i, lane] += c * x[k, lane]


@jitable(inline=False)
def dot(x: Array, y: Array, out: Array) -> None:
    """Compute the inner product of two vectors in each lane, adding two terms per pass."""
    odd = len(x) % 2
    if odd:
        for lane in range(len(out)):
            out[lane] = x[0, lane] * y[0, lane]
    for k in range(odd, len(x), 2):
        for lane in range(len(out)):
            pair = x[k, lane] * y[k, lane] + x[k + 1, lane] * y[k + 1, lane]
            out[lane] = pair + out[lane] if k > 0 else pair


@jitable(inline=False)
def subtract(c: Array, x: Array, y: Array) -> None:
    """Subtract ``c * x`` from `y` in each lane."""
    for k in range(len(y)):
        for lane in range(len(c)):
            y[k, lane] -= c[lane] * x[k, lane]


@jitable(inline=False)
def fast_gram_schmidt_step(Y: Array, first: int, i: int, length: int, reciprocals: Array) -> None:
    """Orthonormalise vector `i` against the vectors ``first, ..., i - 1`` in each lane.

    This is the vectorised variant of `frames.gram_schmidt_step`, without reorthogonalisation.
    `reciprocals` receives the reciprocal of the vector's original distance from their span.
    """
    y = Y[i, :length]
    for j in range(first, i):
        dot(y, Y[j], reciprocals)
        subtract(reciprocals, Y[j], y)
    dot(y, y, reciprocals)
    for lane in range(len(reciprocals)):
        reciprocals[lane] = 1.0 / np.sqrt(reciprocals[lane])
    for k in range(length):
        for lane in range(len(reciprocals)):
            y[k, lane] *= reciprocals[lane]


@kernel(reorder=True)
def extend_basis(Y: Array, i: int, reciprocals: Array) -> None:
    """Orthonormalise vector `i` against all preceding ones. This is the entry point for Python."""
    fast_gram_schmidt_step(Y, 0, i, Y.shape[1], reciprocals)


@jitable(inline=False)
def jacobi_rotation(x: Array, y: Array, work: Array) -> bool:
    """Rotate two rows so that they are orthogonal. Return whether any lane needed the rotation."""
    xx, yy, xy = work[0], work[1], work[2]
    dot(x, x, xx)
    dot(y, y, yy)
    dot(x, y, xy)
    cos, sin = xx, yy  # each lane overwrites the entries that it has already read
    needed = 0
    for lane in range(len(xy)):
        overlap = xy[lane]
        needed += overlap * overlap > ORTHOGONALITY_TOLERANCE * xx[lane] * yy[lane] + TINY
        half = 0.5 * (yy[lane] - xx[lane])
        adjacent = half + np.copysign(np.sqrt(half * half + overlap * overlap + TINY), half)
        scale = 1.0 / np.sqrt(adjacent * adjacent + overlap * overlap)
        cos[lane] = adjacent * scale
        sin[lane] = overlap * scale
    for k in range(len(x)):
        for lane in range(len(xy)):
            old = x[k, lane]
            x[k, lane] = cos[lane] * old - sin[lane] * y[k, lane]
            y[k, lane] = sin[lane] * old + cos[lane] * y[k, lane]
    return needed > 0


@kernel(reorder=True)
def extreme_singular_values(Y: Array, work: Array) -> None:
    """Store the extreme singular values of each lane in ``work[SMALLEST]`` and ``work[LARGEST]``.

    The one-sided Jacobi method makes the rows of `Y` orthogonal, in place. Their norms are then the
    singular values. `work` has the shape ``(3, lanes)``.
    """
    for _ in range(MAX_JACOBI_CYCLES):
        rotated = False
        for i in range(len(Y)):
            for j in range(i):
                rotated |= jacobi_rotation(Y[i], Y[j], work)
        if len(Y) == 2 or not rotated:  # two rows need only one rotation
            break
    smallest, largest, square = work[SMALLEST], work[LARGEST], work[2]
    for i in range(len(Y)):
        dot(Y[i], Y[i], square)
        for lane in range(len(square)):
            norm = np.sqrt(square[lane])
            smallest[lane] = min(smallest[lane], norm) if i > 0 else norm
            largest[lane] = max(largest[lane], norm) if i > 0 else norm


@jitable(inline=False)
def smallest_singular_values(C: Array, work: Array) -> None:
    """Store the smallest singular value of each square matrix in ``work[SMALLEST]``.

    `C` may be overwritten. A 2 by 2 matrix is the sum of a scaled rotation and a scaled reflection,
    and its smallest singular value is the difference of the two scales. Without this formula, a
    search in two planes takes 1.4 times as long.
    """
    out = work[SMALLEST]
    if len(C) == 1:
        for lane in range(len(out)):
            out[lane] = abs(C[0, 0, lane])
    elif len(C) == 2:
        for lane in range(len(out)):
            a, b, c, e = C[0, 0, lane], C[0, 1, lane], C[1, 0, lane], C[1, 1, lane]
            rotation = np.sqrt((a + e) ** 2 + (b - c) ** 2)
            reflection = np.sqrt((a - e) ** 2 + (b + c) ** 2)
            out[lane] = 0.5 * abs(rotation - reflection)
    else:
        extreme_singular_values(C, work)


@jitable(inline=False)
def overlaps(Y: Array, Z: Array, C: Array) -> None:
    """Set ``C = Y @ Z.T`` in each lane. Its singular values are the principal angles' cosines."""
    for i in range(len(Y)):
        for j in range(len(Z)):
            dot(Y[i], Z[j], C[i, j])


@kernel(reorder=True)
def sines_and_cosines(Y: Array, Z: Array, C: Array, sines: Array, cosines: Array) -> None:
    """Compute the sine and the cosine of the largest principal angle between orthonormal bases.

    They are stored in the rows ``sines[LARGEST]`` and ``cosines[SMALLEST]`` of two work arrays, and
    `Y` and `C` are overwritten. This is a fast variant of `angles.principal_angles`, whose
    calls to LAPACK would take a hundred times as long.
    """
    overlaps(Y, Z, C)
    for i in range(len(Y)):
        for j in range(len(Z)):
            subtract(C[i, j], Z[j], Y[i])
    smallest_singular_values(C, cosines)
    extreme_singular_values(Y, sines)


@jitable
def advance(transition: Array, spans: Integers, X: Array, image: Array) -> None:
    """Apply one step to the coordinates `X` of each vector, within that vector's bundle."""
    for i in range(len(spans)):
        low, high = spans[i, 0], spans[i, 1]
        if high - low > 1:
            transform(transition[low:high], high - low, X[i], image[i])


@jitable
def embed(bases: Array, spans: Integers, X: Array, Y: Array, scratch: Array) -> None:
    """Convert the coordinates `X` in the bundles into an orthonormal basis `Y` in R^d.

    The coordinates are orthonormalised too, so that they neither overflow nor become dependent.
    """
    first = 0  # the first vector in the current bundle
    for i in range(len(spans)):
        low, high = spans[i, 0], spans[i, 1]
        if low != spans[first, 0]:
            first = i
        if high - low > 1:
            fast_gram_schmidt_step(X, first, i, high - low, scratch)
        transform(bases[low:high].T, high - low, X[i], Y[i])
        if first > 0:  # the vectors in the first bundle are already orthonormal
            fast_gram_schmidt_step(Y, 0, i, Y.shape[1], scratch)


@jitable
def start_lanes(initial: Array, times: Integers, n: int, X: Array, totals: Array) -> None:
    """Reset each lane whose reference time is `n` to its initial coordinates and a total of 0."""
    for lane in range(len(times)):
        if times[lane] == n:
            totals[lane] = 0.0
            for i in range(X.shape[0]):
                for k in range(X.shape[1]):
                    X[i, k, lane] = initial[i, k, lane]


@kernel(reorder=True)
def sum_angles(
    bundles: tuple[Array, Array, Integers],
    initial: Array,
    times: Integers,
    direction: int,
    weights: Array,
    totals: Array,
    work: tuple[Array, Array, Array, Array, Array, Array],
) -> None:
    """Sum the weighted angles of each trace space, from its reference time to one end of the run.

    `direction` is 1 for forward and -1 for backward, and the reference `times` are sorted. All
    lanes are iterated from the first reference time on, but each is reset when it reaches its own.
    An angle is computed from its cosine alone, which limits the absolute accuracy to 2e-8.
    """
    bases, transitions, spans = bundles
    X, image, Y, previous, C, scratch = work
    cosines = scratch[SMALLEST]
    first, last, end = times[0], times[-1], len(bases)
    if direction < 0:
        first, last, end = last, first, -1
    for n in range(first, end, direction):
        step = min(n, n - direction)
        if n != first:
            advance(transitions[step], spans, X, image)
            X, image = image, X
        if direction * (last - n) >= 0:  # the last reference time has not been passed
            start_lanes(initial, times, n, X, totals)
        embed(bases[n], spans, X, Y, scratch[0])
        if n != first:
            overlaps(Y, previous, C)
            smallest_singular_values(C, scratch)
            weight = weights[step]
            for lane in range(len(totals)):
                if times[lane] != n:
                    totals[lane] += weight * fast_arccos(cosines[lane])
        Y, previous = previous, Y
