"""The time average of a series of angles, and its error bar."""

from functools import lru_cache

import numpy as np

from .._base.types import EPS, Array

BATCHES = 16
STUDENT = 2.131  # the 97.5 % point of Student's t with BATCHES - 1 degrees of freedom


@lru_cache(maxsize=4)
def bump(length: int) -> Array:
    """Return the weights ``exp(-1 / (t (1 - t)))`` of a weighted Birkhoff average, with sum 1.

    All their derivatives vanish at both ends, so the ends leave no error of order 1/M in a smooth
    quasiperiodic series. The idea is due to Das, Yorke and their co-authors.
    """
    t = (np.arange(length) + 0.5) / length
    weights = np.exp(np.maximum(-1 / (t * (1 - t)), -700))
    return weights / weights.sum()


def average(angles: Array, weighted: bool) -> Array:
    """Average along the last axis."""
    length = angles.shape[-1]
    return np.einsum("...n,n", angles, bump(length)) if weighted else angles.sum(axis=-1) / length


def error_bar(angles: Array, weighted: bool = False, spread: float = 0.0) -> float:
    """Estimate a 95 % half-width for the long-time limit of the average of `angles`.

    `spread` is how far the average varied among the subspaces that this one was picked from.
    """
    M = len(angles)
    if M < BATCHES:
        return np.pi / 2

    # Scatter: means of long batches are nearly independent. If not, widen as for an AR(1) series.
    means = average(angles[M % BATCHES :].reshape(BATCHES, -1), weighted)
    means -= means.mean()
    squares = means @ means
    correlation = np.clip(means[1:] @ means[:-1] / squares, 0, 0.85) if squares else 0.0
    variance = squares / (BATCHES - 1) / BATCHES * (1 + correlation) / (1 - correlation)
    scatter = STUDENT * float(np.sqrt(variance))

    # An unfinished oscillation biases a plain mean by up to the swing of the partial sums over M.
    if not weighted:
        scatter = max(scatter, float(np.ptp(np.cumsum(angles - angles.mean()))) / M)

    # Picking the best subspace gains up to half a turn in all, and the luck of the draw.
    selection = min(spread, np.pi / M + 1.5 * scatter)
    return float(min(scatter + selection + M * EPS, np.pi / 2))
