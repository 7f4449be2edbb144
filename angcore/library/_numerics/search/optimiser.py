"""The global maximisation of the mean angle over the trace spaces of one kind.

The objective function is not smooth, and has many local maxima. For 2000 steps of the matrix
``normal_form(1/7, 1/3)``, it varies by 1e-3 on the large scale, with hundreds of superimposed
oscillations of amplitude 1e-5, and most local maxima are kinks. So the method has two phases.

1. *Random sampling.* Draw trace spaces at reference times that cover the whole run, because a
   maximum that is wide in the coordinates of one time can be very narrow in those of another. Then
   draw as many again, near the reference times of the best ones.
2. *Successive halving.* Refine the best samples, keep the better half, refine those, and so on. On
   a manifold of dimension 1 or 2, a refinement evaluates a lattice in a shrinking box around each
   point. In higher dimensions it is a BFGS ascent.

Points are always evaluated in blocks, since a block costs little more than a single point. The
random numbers are seeded. To minimise the mean angle, negate the weights. All constants are
empirical; the tests compare the results with dense grids and with known values.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._base.types import Array, Integers
from ..averages import GOLDEN
from ..kernels.plane import LANES
from ..traces import TraceSpace
from .objective import SHORT_PIECE, Charts, Objective, random_coordinates

CONSTANT_TOLERANCE = 5e-8  # a smaller variation of the objective may be round-off in angles near 0
PROBES = 256  # random points that are tried on a short piece before an objective counts as constant
MIN_GAIN = 1e-10  # a refinement stops when it can gain less than this
SAMPLING_DIVISOR = 4  # phase 1 gets a quarter of the budget; with less it misses narrow maxima
BEST_TIMES = 8  # the number of reference times near which the second half of the samples is drawn
MAX_STARTS = 64  # the largest number of samples that are refined
BUDGET_PER_START = 256  # one sample is refined for every this many evaluations in the budget
# Under a shear, a preconditioned vector still changes by about its own length over the run, and so
# misses a narrow maximum. The second half of the samples is therefore multiplied in addition by the
# preconditioner's scale factors to this power.
EXTRA_POWER = 0.5
MAX_BOX_DIMENSION = 2  # in higher dimensions, one block is too coarse a lattice for a box
INITIAL_RADIUS = 0.1  # of a box, in radians; about the width of a large-scale maximum
FINAL_RADIUS = 1e-9
DIFFERENCE_STEP = 1e-7  # for the gradient; about the square root of the round-off in the objective
INITIAL_STEP = 0.1  # of a BFGS ascent, in radians
STEP_LENGTHS = 2.0 ** np.arange(3, -13, -1)  # the line search, in multiples of the BFGS step
# The values of `Candidate.samples`, on a scale from the smallest (0) to the largest (1) in phase 1.
SAMPLE_LEVELS = (0.25, 0.5, 0.75)


class Candidate(NamedTuple):
    """A trace space that may attain the maximum, and what is known about it.

    The search sets the first four fields. `maximum.select_candidates` then recomputes `value` to
    full precision, and sets the last two. The orbit is not stored, since there may be thousands of
    candidates.
    """

    space: TraceSpace
    value: float = np.nan  # the objective value, which is the mean angle
    spread: float = 0.0  # the largest minus the smallest objective value that the search saw
    samples: tuple[TraceSpace, ...] = ()  # of intermediate value, for `diagnostics.check_resonance`
    error: float = np.nan  # the error bar of `value`
    independence: float = np.nan  # of the spanning vectors; see `traces.orthonormalise`


def maximise(objective: Objective, budget: int) -> Candidate:
    """Return the best trace space that is found in about `budget` evaluations."""
    rng = np.random.default_rng(0)
    values, times, coordinates = sample(objective, budget // SAMPLING_DIVISOR, rng)
    largest, smallest = values[0], values[-1]
    if largest - smallest < tolerance_of(objective):
        return Candidate(objective.space(times[0], coordinates[0]), largest, largest - smallest)

    count = max(1, min(MAX_STARTS, budget // BUDGET_PER_START))
    starts = objective.charts(values[:count], times[:count], coordinates[:count])
    if objective.manifold.dimension <= MAX_BOX_DIMENSION:
        best = refine_by_boxes(objective, starts, rng)
    else:
        best = refine_by_bfgs(objective, starts, budget - len(values))

    samples = []
    # The resonance test would mistake the polynomial growth of preconditioned samples for a drift.
    if objective.preconditioner is None:
        for level in SAMPLE_LEVELS:
            i = abs(values - (smallest + level * (largest - smallest))).argmin()
            samples.append(objective.space(times[i], coordinates[i]))
    space = objective.space(best.times[0], best.centres[0])
    return Candidate(space, best.values[0], best.values[0] - smallest, tuple(samples))


def tolerance_of(objective: Objective) -> float:
    """Return the variation below which the objective counts as constant."""
    well_sampled = objective.manifold.dimension <= MAX_BOX_DIMENSION
    return max(CONSTANT_TOLERANCE, objective.splitting.tolerance if well_sampled else 0.0)


def sample(objective: Objective, count: int, rng: Generator) -> tuple[Array, Integers, Array]:
    """Draw about `count` points. Return their values, times and coordinates, the best first."""
    M = len(objective.weights)
    half = LANES * max(1, count // (2 * LANES))  # a whole number of blocks of `LANES` points
    coordinates = random_coordinates(objective.splitting, objective.kind, 2 * half, rng)
    if objective.preconditioner is not None:
        coordinates[half:] *= np.linalg.norm(objective.preconditioner, axis=1) ** EXTRA_POWER
    times = np.zeros(2 * half, dtype=np.int64)
    values = np.full(2 * half, -np.inf)

    def evaluate(part: slice) -> None:
        blocks = coordinates[part].reshape(-1, LANES, *coordinates.shape[1:])
        values[part] = objective.evaluate(times[part].reshape(-1, LANES), blocks).ravel()

    times[:half] = np.arange(half) * M // (half - 1)
    evaluate(slice(LANES))
    if values[:LANES].max() >= values[:LANES].min() + tolerance_of(objective) or varies(objective):
        evaluate(slice(LANES, half))
        best_times = times[np.argsort(-values)[:BEST_TIMES]]
        spacing = M // half + 1
        nearby = np.resize(best_times, half) + rng.integers(-spacing, spacing + 1, half)
        times[half:] = np.sort(nearby.clip(0, M))
        evaluate(slice(half, None))
    order = np.argsort(-values)[: np.isfinite(values).sum()]
    return values[order], times[order], coordinates[order]


def varies(objective: Objective) -> bool:
    """Test an objective that is constant on the first block, with a block that is better chosen.

    The first block holds only early reference times, and it may lie on a plateau. This one holds
    times from the whole run, and the best of many points on a short piece.
    """
    if objective.preconditioner is not None:
        return False
    M = len(objective.weights)
    length = min(M, SHORT_PIECE)
    rng = np.random.default_rng(0)
    points = random_coordinates(objective.splitting, objective.kind, PROBES, rng)
    scores = objective.piece(length).evaluate(np.array(length // 2), points[None])[0]
    times = np.linspace(0, M, LANES).astype(int)
    times[LANES // 2] = M // 2
    points[LANES // 2] = points[scores.argmax()]
    values = objective.evaluate(times, points[None, :LANES])
    return bool(values.max() >= values.min() + tolerance_of(objective))


def refine_by_boxes(objective: Objective, points: Charts, rng: Generator) -> Charts:
    """Evaluate randomly shifted lattices in shrinking boxes. Return the points, the best first."""
    dimension = objective.manifold.dimension
    count = LANES * dimension
    lattice = np.outer(np.arange(count), [1 / count, GOLDEN][:dimension])
    shrink = 2 / count ** (1 / dimension)  # the next box extends to the adjacent lattice points
    radius = INITIAL_RADIUS
    while radius > FINAL_RADIUS:
        boxes = len(points.values)
        shifted = (lattice + rng.random((boxes, 1, dimension))) % 1
        shifted[:, 0] = 0.5  # the centre is included, so that the maximum cannot decrease
        coordinates = points.coordinates(radius * (2 * shifted - 1))
        values = objective.evaluate(points.times[:, None], coordinates)

        best = np.argsort(-values, axis=None)[: max(1, boxes // 2)]
        box, i = np.divmod(best, count)
        points = Charts(
            values[box, i], points.times[box], coordinates[box, i], points.tangents[box]
        )
        if shrink * (values.max() - values.min()) < MIN_GAIN:
            break
        radius *= shrink
    return points


def refine_by_bfgs(objective: Objective, points: Charts, budget: int) -> Charts:
    """Ascend from all points, continue from the better half, and so on. Return the best point."""
    rounds = len(points.values).bit_length()
    for _ in range(rounds):
        count = len(points.values)
        share = budget // (rounds * count)
        maxima = [bfgs_ascent(objective, points.single(i), share) for i in range(count)]
        values, coordinates = map(np.array, zip(*maxima, strict=True))
        better = np.argsort(-values)[: max(1, count // 2)]
        points = objective.charts(values[better], points.times[better], coordinates[better])
    return points


def bfgs_ascent(objective: Objective, chart: Charts, budget: int) -> tuple[float, Array]:
    """Ascend from the centre of one chart, and return the final value and coordinates.

    Each iteration evaluates one block for the forward-difference gradient, and one for the line
    search. SciPy's BFGS would evaluate its line search point by point. It also stops at the first
    kink, and so reaches lower values on these functions.
    """
    dimension = chart.tangents.shape[1]
    stencil = DIFFERENCE_STEP * np.eye(dimension + 1, dimension, k=-1)

    def evaluate(parameters: Array) -> Array:
        return objective.evaluate(chart.times, chart.coordinates(parameters[None]))[0]

    value = chart.values[0]
    x = np.zeros(dimension)
    history: list[tuple[Array, Array]] = []  # the iterates and their gradients
    for _ in range(max(1, budget // (len(stencil) + len(STEP_LENGTHS)))):
        nearby = evaluate(x + stencil)
        if not np.isfinite(nearby).all() or nearby.min() == nearby.max():
            break
        history.append((x, (nearby[1:] - nearby[0]) / DIFFERENCE_STEP))
        line = x + np.outer(STEP_LENGTHS, bfgs_step(history))
        values = evaluate(line)
        if values.max() <= value + MIN_GAIN:
            break
        x = line[values.argmax()]
        value = values.max()
    return value, chart.coordinates(x[None, None])[0, 0]


def bfgs_step(history: list[tuple[Array, Array]]) -> Array:
    """Return the quasi-Newton ascent step, by the two-loop recursion (Nocedal, 1980).

    `history` holds the iterates x with their gradients g. As in the textbooks, s is the change of
    x, and y is the change of the gradient of the function to be minimised, which is -g.
    """
    changes = [(x1 - x0, g0 - g1) for (x0, g0), (x1, g1) in pairwise(history)]
    pairs = [(s, y) for s, y in changes if s @ y > 0]  # the curvature condition
    step = history[-1][1]
    if not pairs:
        return INITIAL_STEP * step / np.linalg.norm(step)
    alphas = []
    for s, y in reversed(pairs):
        alphas.append(s @ step / (s @ y))
        step = step - alphas[-1] * y
    s, y = pairs[0]  # as in full BFGS, the oldest pair scales the initial inverse Hessian
    step = step * (s @ y) / (y @ y)
    for (s, y), alpha in zip(pairs, reversed(alphas), strict=True):
        step = step + (alpha - y @ step / (s @ y)) * s
    return step
