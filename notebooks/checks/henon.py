"""The tables and checks of notebook 04."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

import angcore
from angcore import AngularValue, Bundles, Linearization, reference
from angcore.paper import indexing, show
from angcore.paper.ledger import Candidates, Ledger
from angcore.paper.recipes import forward_means, intervals_with_start

Array = NDArray[Any]
Theta = Callable[[Any, Any], Array]  # the mean angle from time k on, over M steps

LONGEST = 10_000  # the paper's largest length, and its latest starting time
REACH = 12  # steps to look at, before and after the smallest angle
NEAR = 0.01  # an angle between the two tangents that counts as a near tangency


# The paper's experiments


def table(
    ledger: Ledger, name: str, intervals: Array, angles: Mapping[int, Candidates]
) -> None:
    """Show the intervals and, for each s, the mean angles beside the published ones."""
    rows = []
    for i, ends in enumerate(intervals, 1):
        low, high = (ledger.published(f"{name}.I{i}.{end}") for end in ("low", "high"))
        rows.append([f"$I_{i}$", f"[{low}, {high}]", show.intervals(ends, 3)])
    for s, candidates in angles.items():
        for choice, angle in candidates.items():
            space = r" \oplus ".join(f"W^{i + 1}" for i in dict.fromkeys(choice))
            key = "+".join(f"W{i + 1}" for i in choice)
            published = ledger.published(f"{name}.s{s}.{key}")
            rows.append([rf"$\theta_{s}({space})$", published, f"{angle:.4f}"])
        published = ledger.published(f"{name}.s{s}.max")
        rows.append(
            [rf"$\hat\theta_{s}$", published, f"{max(candidates.values()):.4f}"]
        )
    show.table(["quantity", "published", "core"], rows)


def averages(
    ledger: Ledger, theta: Theta, later: Mapping[int, Array], M: int, value: float
) -> None:
    """Check the cumulative sums against the angular value, and their spread over k."""
    if M <= 2 * LONGEST:  # the length of the orbit behind the sums
        statement = f"At M = {M} the average from k = 0 equals the value in the table."
        ledger.claim(statement, abs(theta(0, M) - value) < 1e-12)
    ranges = [np.ptp(values) for values in later.values()]
    listed = ", ".join(f"{x:.2f}" for x in ranges)
    statement = f"The range of the values over k shrinks as M grows: {listed}."
    ledger.claim(statement, np.diff(ranges) < 0)


def other_lines(ledger: Ledger, theta: Theta, A: Array) -> None:
    """Check that some lines beat both tangents over 100 steps.

    Such a line starts within round-off of the stable tangent. So we choose its final
    direction, and iterate backward.
    """
    M = 100
    headings = np.linspace(0, np.pi, 180, endpoint=False)
    gains = []
    for k in range(0, LONGEST, 2 * M):
        backward = np.linalg.inv(A[k : k + M])[::-1]
        gains.append(forward_means(backward, headings).max() - theta(k, M))
    ledger.claim(
        f"At M = {M} we find lines that exceed the curve by up to {max(gains):.2f}.",
        0.01 < max(gains) < 0.05,
    )


def stable_direction(bundles: Sequence[Array] | Bundles) -> float:
    """Return the polar angle of the stable tangent at time 0."""
    x1, x2 = bundles[1][0, :, 0]
    return np.arctan2(x2, x1) % np.pi


def peak(
    ledger: Ledger, grid: Array, forward: Array, direction: float, unstable_mean: float
) -> None:
    """Check that forward iteration has a low peak, at the stable `direction`."""
    highest = grid[forward.argmax()]
    ledger.claim(
        f"The peak, at {highest:.3f}, is within one grid step of the stable direction.",
        abs(highest - direction) < np.pi / len(grid),
    )
    gain = forward.max() - unstable_mean
    ledger.claim(
        f"The peak exceeds the mean angle of the unstable tangent by only {gain:.4f}.",
        gain < 0.01,
    )


# Beyond the paper


def printed_angles(ledger: Ledger) -> list[str]:
    """Return the published mean angles of the unstable and the stable tangent."""
    return [ledger.published(f"henon2.s1.{bundle}") for bundle in ("W1", "W2")]


def mean_angles(results: Sequence[AngularValue]) -> Array:
    """Return the mean angles of the unstable and the stable tangent, in two columns."""
    return np.array([[run.candidates[(0,)], run.candidates[(1,)]] for run in results])


def typical(ledger: Ledger, angles: Array, ensemble: Sequence[Bundles]) -> None:
    """Check the published mean angles, and say where the ensemble has its peaks."""
    distances = abs(np.array(printed_angles(ledger), float) - angles.mean(axis=0))
    statement = "Both published angles lie within one standard deviation of the mean."
    ledger.claim(statement, distances < angles.std(axis=0))
    peaks = np.array([stable_direction(bundles) for bundles in ensemble])
    extremes = f"{peaks.min():.1f} to {peaks.max():.1f}"
    print(f"Over the ensemble, the stable direction at time 0 ranges from {extremes}.")


def other_arithmetic(
    ledger: Ledger, start: Array, a: float, b: float, N: int, buffer: int, angles: Array
) -> None:
    """Compare orbits from one point, in six orders of arithmetic, with the ensemble."""
    orders = [
        lambda x, y: 1 + y - a * (x * x),
        lambda x, y: 1 + y - (a * x) * x,
        lambda x, y: 1 - a * (x * x) + y,
        lambda x, y: 1 - (a * x) * x + y,
        lambda x, y: y - a * (x * x) + 1,
        lambda x, y: y - (a * x) * x + 1,
    ]
    runs = []
    for first_component in orders:
        x, y = start
        jacobians = []
        for _ in range(N):
            jacobians.append([[-2 * a * x, 1], [b, 0]])
            x, y = first_component(x, y), b * x
        runs.append(angcore.spectral_bundles(np.array(jacobians), buffer=buffer))
    reordered = mean_angles([angcore.angular_value(bundles) for bundles in runs])
    spread = reordered.std(axis=0, ddof=1)
    listed = " and ".join(f"{deviation:.3f}" for deviation in spread)
    ledger.claim(
        f"Six orders of the arithmetic give similar standard deviations, {listed}.",
        abs(np.log2(spread / angles.std(axis=0))) < 1,
    )
    published = [
        ledger.has_digits(f"henon2.s1.W{i + 1}", angle)
        for (_, i), angle in np.ndenumerate(reordered)
    ]
    peaks = np.array([stable_direction(bundles) for bundles in runs])
    ledger.claim("None of the six gives a published mean angle.", not any(published))
    ledger.claim("All six have the stable direction 1.18.", peaks.round(2) == 1.18)


def around_closest(between: Array) -> slice:
    """Return the steps around the smallest angle, away from the ends of the orbit."""
    show.require(len(between) > 2 * REACH, "long_run is too short. Try 1000 or more.")
    closest = REACH + int(between[REACH:-REACH].argmin())
    return slice(closest - REACH, closest + REACH)


def near_tangencies(between: Array) -> Array:
    """Return the time of the smallest angle in each near tangency."""
    smallest = minimum_filter1d(between, REACH + 1)
    return np.flatnonzero((between == smallest) & (between < NEAR))


def tangencies(ledger: Ledger, points: Array, exponents: Array) -> None:
    """Check the `points` of near tangency, and the `exponents` around the closest."""
    ledger.claim(
        "Every minimum below 0.01 lies at |x1| < 0.1.", abs(points[:, 0]) < 0.1
    )
    contraction = np.exp(-exponents[REACH : REACH + 5].sum())
    factor = f"{round(contraction, -2):.0f}"
    ledger.claim(
        f"In 5 steps from the smallest angle, unstable vectors shrink {factor}-fold.",
        contraction > 100,
    )


def long_time_table(
    short: Sequence[AngularValue], long: Sequence[AngularValue], M: int, long_run: int
) -> None:
    """Show the three angular values with their error bars, for both lengths."""
    names = [r"2-D, $\hat\theta_1$", r"3-D, $\hat\theta_1$", r"3-D, $\hat\theta_2$"]
    rows = []
    for name, *pair in zip(names, short, long, strict=True):
        rows.append([name, *(f"{run.value:.3f} ± {run.error:.3f}" for run in pair)])
    show.table(["angular value", f"{M} steps", f"{long_run:,} steps"], rows)


# The published numbers, from the core and from the library


def library_intervals(A: Array | Linearization, run: reference.Run) -> Array:
    """Return the library's intervals, with the start and the window of a core's run."""
    M = len(run.A) - 2 * run.buffer
    return intervals_with_start(A, M // 2)


def compare_plane(
    ledger: Ledger,
    run: reference.Run,
    result: AngularValue,
    orbits: Sequence[Linearization],
    ensemble: Sequence[AngularValue],
) -> None:
    """Judge the published numbers of the Hénon map against the ensemble."""
    library = library_intervals(run.A, run)
    intervals = [library_intervals(orbit, run) for orbit in orbits]
    ledger.check_intervals("henon2", library, run.intervals, intervals)
    angles = [member.candidates for member in ensemble]
    ledger.check_candidates("henon2.s1", result.candidates, run.candidates(1), angles)


def compare_space(
    ledger: Ledger,
    run: reference.Run,
    angles: Mapping[int, Candidates],
    results: Sequence[AngularValue],
) -> None:
    """Judge the published numbers of the three-dimensional map."""
    inferred = indexing.run("henon3")
    ends = library_intervals(run.A, run), run.intervals
    ledger.check_intervals("henon3", *ends, inferred=inferred.intervals)
    for s, core in angles.items():
        both = results[s - 1].candidates, core
        ledger.check_candidates(f"henon3.s{s}", *both, inferred=inferred.candidates(s))
