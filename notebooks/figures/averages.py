"""The running mean that two notebooks draw."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]


def running_mean(values: Array) -> Array:
    """Return the means of the first 1, 2, 3, ... values."""
    return np.cumsum(values) / np.arange(1, len(values) + 1)
