"""Time averages, and error bars for their long-time limits.

An error bar is the half-width of an interval that should contain the limit in 95 % of runs. For the
mean m of a series ``x[0], ..., x[M-1]``, it is built from three terms.

1. The *batch-means interval* B. The series is divided into 16 batches, whose means are nearly
   independent, so that Student's t interval applies. If successive batch means have the correlation
   r > 0, the interval is widened by ``sqrt((1 + r) / (1 - r))``, as for an AR(1) process.
2. The *endpoint bias* ``E = (max S - min S) / M``, where S are the partial sums of ``x - m``. It
   bounds the effect of an incomplete oscillation on the mean.
3. The *selection bias*. The maximum over many subspaces is biased upward, but by no more than the
   *spread* of their means, which is the difference between the largest and the smallest.

With ``e = max(B, E)``, the error bar is ``e + min(spread, pi / M + 1.5 e)``. The term ``pi / M``
allows for a subspace that gains half a revolution on the others during the whole run.

A weighted average has ``e = B``, computed from weighted batch means. These can vary far more than
the weighted mean of the whole series. But by the triangle inequality, the error bar of the plain
mean plus the distance between the two means is also valid, and the smaller of the two is used.

If the weighted batch means rise or fall throughout, the run ends inside a slow transient. The error
bar is then widened to reach the last batch mean, and the limit to which the trend extrapolates.
The extrapolation takes the smaller of the trend's first and last slopes. For a trend that steepens
is no approach to a limit: under a shear, the search often puts a brief turn at the end of the run.

For M = 2000, the Hénon map has an error bar of about 0.024, which is all B. The normal form
A(1/7, 1/3) has 0.005, of which 0.0012 is selection bias. A rigid rotation has only round-off.
`make coverage` measures how often the intervals contain the limit.
"""

from functools import lru_cache

import numpy as np

from .._base.types import EPS, Array, Integers

BATCHES = 16  # the usual compromise between the length and the number of batches
T_QUANTILE = 2.131  # the 97.5 % quantile of Student's t with BATCHES - 1 degrees of freedom
MAX_CORRELATION = 0.85  # about the most that 16 batches can show; it widens B by a factor of 3.5
SELECTION_FACTOR = 1.5  # the selection bias in units of e; empirical
# This share of B from the straddling batches covers a short transient, but rarely affects noise.
STRADDLING_SHARE = 0.5
REMAINING_BATCHES = 3 * BATCHES  # times its slope, what remains of a trend like n**(-1 / 3)
MAX_SAMPLES = 4096  # this many samples of a long curve suffice to estimate its range
GOLDEN = (5**0.5 - 1) / 2  # its multiples modulo 1 are evenly spread, and resonate with no period
MIN_EXPONENT = -700  # the exponential of a much smaller number underflows
# A QR frame that has not converged shows only the fraction cos(2 psi) of a small gap, where psi is
# its angle to the faster direction. For 95 % of all frames that fraction exceeds a tenth, and the
# logarithm of the total growth is wrong by less than 3.
HIDDEN_GAP_FACTOR = 10.0
MAX_HIDDEN_GROWTH = 3.0


@lru_cache(maxsize=4)  # the cache saves a quarter of the time of a short weighted run
def birkhoff_weights(length: int) -> Array:
    """Return the weights ``exp(-1 / (t (1 - t)))`` of a weighted Birkhoff average, with sum 1.

    All derivatives of this function vanish at t = 0 and t = 1, so the average of a smooth
    quasiperiodic series has no endpoint bias of order 1 / M (Das et al., Nonlinearity 30, 4111).
    """
    t = (np.arange(length) + 0.5) / length
    weights = np.exp(np.maximum(-1 / (t * (1 - t)), MIN_EXPONENT))
    return weights / weights.sum()


def averaging_weights(length: int, weighted: bool) -> Array:
    """Return the weight of each term in `average`."""
    return birkhoff_weights(length).copy() if weighted else np.full(length, 1 / length)


def average(series: Array, weighted: bool) -> Array:
    """Return the arithmetic mean or the weighted Birkhoff average along the last axis."""
    length = series.shape[-1]
    if weighted:
        return np.einsum("...n,n", series, birkhoff_weights(length))
    return series.sum(axis=-1) / length


def batch_means_interval(means: Array) -> Array:
    """Return the half-width B, given the `BATCHES` batch means along the last axis."""
    deviations = means - means.sum(axis=-1, keepdims=True) / BATCHES
    squares = np.vecdot(deviations, deviations)
    lagged = np.vecdot(deviations[..., 1:], deviations[..., :-1])
    correlation = lagged / np.maximum(squares, np.finfo(float).tiny)
    correlation = np.minimum(np.maximum(correlation, 0), MAX_CORRELATION)
    variance = squares / (BATCHES - 1) / BATCHES
    return T_QUANTILE * np.sqrt(variance * (1 + correlation) / (1 - correlation))


def error_bar(angles: Array, weighted: bool = False, spread: float = 0.0) -> float:
    """Return the error bar for the average of `angles`.

    If the subspace was selected from several, `spread` is the range of their averages.
    """
    M = len(angles)
    if M < BATCHES:
        return np.pi / 2
    batches = angles[M % BATCHES :].reshape(BATCHES, -1)

    def with_selection_bias(error: float) -> float:
        return error + min(spread, np.pi / M + SELECTION_FACTOR * error)

    mean = average(angles, weighted=False)
    sums = np.cumsum(angles - mean)
    endpoint_bias = float(sums.max() - sums.min()) / M
    # The series of batch means share one call, which costs little more than one of them.
    local = [average(batches, False), average(batches, True)]
    is_trend = is_monotone(local[1].tolist())
    if weighted or is_trend:
        # A weighted batch mean overlooks what happens where two batches meet.
        straddling = batches.ravel()[M // BATCHES // 2 :][: batches[1:].size]
        between = average(straddling.reshape(BATCHES - 1, -1), True)
        local.append(np.concatenate([between, local[1][-1:]]))
    batch_means = np.array(local)
    plain, *tapered = batch_means_interval(batch_means).tolist()

    error = with_selection_bias(max(plain, endpoint_bias))
    value = average(angles, True) if weighted else mean
    if weighted:
        own = with_selection_bias(max(tapered[0], STRADDLING_SHARE * tapered[1]))
        error = min(own, error + float(abs(value - mean)))
    if is_trend and is_monotone(batch_means[1:].T.ravel()[:-1].tolist()):
        late = batch_means[:2, BATCHES // 4 :]
        slope = abs(np.diff(late)[:, [0, -1]]).min(axis=1)
        reach = abs(value - late[:, -1]) + REMAINING_BATCHES * slope
        error = max(error, float(np.min(reach)))  # an oscillation can inflate either estimate
    return min(error + M * EPS, np.pi / 2)  # the term M * EPS allows for round-off


def is_monotone(means: list[float]) -> bool:
    """Tell whether the last three quarters of a sequence increase, or decrease, throughout."""
    late = means[len(means) // 4 :]
    return sorted(late) in (late, late[::-1])


def exponent_error_bars(growth: Array, clear: list[int]) -> Array:
    """Return the error bar ``max(B, E)`` of each Lyapunov exponent.

    ``growth[j, n]`` is the logarithm of the growth of direction `j` up to time `n`. Two adjacent
    directions without a clear gap may still be mixed in the QR frame, which hides part of the
    difference between their exponents. Their error bars are at least as large as that part.
    """
    M = growth.shape[1] - 1
    if M < BATCHES:
        return np.full(len(growth), np.inf)
    length = M // BATCHES
    errors = batch_means_interval(np.diff(growth[:, M % BATCHES :: length]) / length)

    times = sample_times(M)
    sampled = growth.take(times, axis=1)
    slopes = (growth[:, -1:] - growth[:, :1]) / M
    endpoint_bias = np.ptp(sampled - slopes * times, axis=1) / M
    errors = np.maximum(errors, endpoint_bias)

    for j in range(len(growth) - 1):
        if j not in clear:
            visible = np.ptp(sampled[j] - sampled[j + 1])
            hidden = min(MAX_HIDDEN_GROWTH, HIDDEN_GAP_FACTOR * visible)
            errors[j : j + 2] = np.maximum(errors[j : j + 2], hidden / M)
    return errors


def sample_times(M: int) -> Integers:
    """Return the times ``0, ..., M``, or a low-discrepancy sample of them if M is large.

    Where memory is slow, temporaries of length M would nearly double the time of step 1.
    """
    if M < MAX_SAMPLES:
        return np.arange(M + 1)
    return np.sort(np.arange(MAX_SAMPLES) * GOLDEN % 1 * M).astype(int)
