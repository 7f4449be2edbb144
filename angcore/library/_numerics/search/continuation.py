"""Improve on the *plain* search, `optimiser.maximise`, by continuation in the length of the run.

On a short piece from the middle of the run, samples are cheap and narrow maxima are wide. So this
search draws many samples there, and follows the best few maxima by BFGS ascents while the piece
grows to the whole run. It finds a narrow maximum where the objective is otherwise constant, and it
travels along a ridge, where the plain search stops early.

The samples come from a linear *family* of coordinates, which is usually the whole space. A shear is
the exception. Let the steps be ``R (I + N)``, where R rotates and N is nilpotent. Every subspace
then tends to one that N leaves invariant, and almost all tend to the same few. To find the others
in M steps, a sample must hit them to within an angle of about 1 / M. If ``N @ N = 0``, they are
spanned by some pairs ``x, N x`` and by vectors in the kernel of N, and there is one family for each
number of pairs.

A family is stored as a basis of the shape ``(parameters, s, width)``; see `objective`. A budget is
a number of evaluations of the objective. All constants are empirical.
"""

from itertools import chain, repeat
from operator import attrgetter

import numpy as np

from ..._base.types import Array
from .objective import MAX_GROWTH, MIN_GROWTH, SHORT_PIECE, Charts, Objective, solutions_from_middle
from .optimiser import MAX_BOX_DIMENSION, Candidate, bfgs_ascent, refine_by_boxes

GROWTH = 4  # the ratio of the lengths of successive pieces
# The number of ascents on each piece, from the shortest on. The last entry repeats.
STARTS = [16, 8, 4, 2]
BOX_STARTS = [4, 2, 1]  # on a manifold of dimension 2, where the plain search is far cheaper
BOX_BUDGET = 1280  # the largest budget in that case
BUDGET_DIVISOR = 8  # each ascent gets this fraction of the budget
# N is only estimated, so a family extends beyond the invariant subspaces by this fraction of the
# extent of a maximum, which is 1 / |M N| along the kernel of N, and 1 / |M N|**2 across it.
SLACK = 0.5


def search_again(objective: Objective, plain: Candidate, budget: int) -> Candidate:
    """Return the best of the result of the `plain` search and those of continuation."""
    found = families(objective)
    results = [follow(objective, family, budget // len(found)) for family in found]
    best = max([plain, *results], key=attrgetter("value"))
    if objective.manifold.dimension > MAX_BOX_DIMENSION:
        return best
    # An ascent stops at the first sharp ridge, and a new sequence of boxes climbs further.
    space = best.space
    start = objective.charts(
        np.array([best.value]), np.array([space.time]), space.coordinates[None]
    )
    end = refine_by_boxes(objective, start, np.random.default_rng(0))
    return Candidate(objective.space(space.time, end.centres[0]), end.values[0])


def follow(objective: Objective, family: Array, budget: int) -> Candidate:
    """Return the best trace space that continuation finds in one family."""
    M = len(objective.weights)
    lengths = [M]
    while lengths[0] >= GROWTH * SHORT_PIECE:
        lengths.insert(0, lengths[0] // GROWTH)
    counts = STARTS
    if objective.manifold.dimension <= MAX_BOX_DIMENSION:
        counts, budget = BOX_STARTS, min(budget, BOX_BUDGET)

    parameters = np.random.default_rng(0).standard_normal((budget, len(family)))
    points = np.tensordot(parameters, family, 1) / np.sqrt(family.shape[2])
    points[:, ~family.any(axis=(0, 2)), 0] = 1  # the vectors of the bundles that are taken whole
    for length, count in zip(lengths, chain(counts, repeat(counts[-1])), strict=False):
        piece = objective.piece(length)
        times = np.full(len(points), length // 2)
        values = piece.evaluate(times, points[None])[0]
        starts = np.argsort(-values)[:count]
        charts = [Charts(values[[i]], times[[i]], points[[i]], family[None]) for i in starts]
        maxima = [bfgs_ascent(piece, chart, budget // BUDGET_DIVISOR) for chart in charts]
        values, points = map(np.array, zip(*maxima, strict=True))
    return Candidate(objective.space(M // 2, points[values.argmax()]), values.max())


def families(objective: Objective) -> list[Array]:
    """Return the families of a shear of rank 2 or more, or else the whole space.

    For a line, a hyperplane or a shear of rank 1, `objective.preconditioner` does the same job.
    """
    s, width = len(objective.kind), max(objective.splitting.dims)
    whole = np.zeros((s, width, s, width))  # the vector and entry of a parameter, and of its effect
    for _, m, vectors, _ in objective.manifold.factors:
        for i in range(vectors.start, vectors.stop):
            whole[i, :m, i, :m] = np.eye(m)
    found = []
    for k, m, vectors, rows in objective.manifold.factors:
        if not 1 < k < m - 1:
            continue
        MN = shear(objective.splitting.transitions[:, :, rows, :m])
        _, growth, directions = np.linalg.svd(MN)
        kernel = directions[growth < MIN_GROWTH]
        if len(kernel) >= m - 1:
            continue
        slack = SLACK * (kernel.T @ kernel + np.eye(m) / growth[0]) / growth[0]
        for pairs in range(1, k // 2 + 1):
            # The first `pairs` vectors x are free, the next are N x, and the rest lie in ker N.
            family = whole.copy()
            for i in range(vectors.start, vectors.start + pairs):
                family[i, :m, i + pairs, :m] = MN.T / growth[0]
                family[i + pairs, :m, i + pairs, :m] = slack
            for i in range(vectors.start + 2 * pairs, vectors.stop):
                family[i, :m, i, :m] = kernel.T @ kernel + slack
            found.append(family)
    return [family[family.any(axis=(2, 3))] for family in found or [whole]]


def shear(transitions: Array) -> Array:
    """Estimate the shear ``M N / 2`` of a bundle over half the run. Return 0 if that overflows.

    If ``Phi(n)`` is the solution operator from the middle time, then ``Phi(n) (I - n N)`` is
    bounded. So N is the matrix that makes it small in the sense of least squares.
    """
    times, operators = solutions_from_middle(*transitions)
    m = operators.shape[1]
    if not abs(operators).max() < MAX_GROWTH:
        return np.zeros((m, m))
    scaled = times[:, None, None] * operators
    return np.linalg.lstsq(scaled.reshape(-1, m), operators.reshape(-1, m))[0].astype(float)
