"""Random linear systems with an orbit whose mean angle is known, as a test of the search.

A system is ``T[n+1] B inv(T[n])``, with periodic frames T and ``B = S (I + N)``. The matrix S is
periodic too, and N is nilpotent and commutes with it. A subspace that N leaves invariant has a
periodic orbit, so one period gives its mean angle exactly. The best of many such subspaces is a
lower bound for the angular value, and in low dimensions a sharp one.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from angcore import principal_angle
from angcore.library._base.types import Array
from angcore.models import normal_form

PERIOD = 12  # every period of the frames, and that of S up to its sign, divides this
SAMPLES = 1000  # of invariant subspaces


class KnownSystem(NamedTuple):
    """A system, and a mean angle that a subspace of dimension `s` attains in the limit."""

    matrices: Array
    s: int
    attained: float


def known_system(seed: int, steps: int) -> KnownSystem:
    """Draw a resonant matrix or a shear of rank 2 in dimension 4, and see it in moving frames."""
    rng = np.random.default_rng(seed)
    first, second = (normal_form(rng.uniform(0.3, 1), np.pi / q) for q in rng.choice([2, 3, 4], 2))
    s = 2 if seed % 2 else int(rng.integers(1, 4))
    X = rng.standard_normal((SAMPLES, 4, s))
    if seed % 2:
        S, N = block_diag(first, first), rng.uniform(0.3, 2) * np.eye(4, k=2)
        X[..., 1] = X[..., 0] @ N.T
    else:
        S, N = block_diag(first, second if seed % 4 else np.diag([1, -1])), np.zeros((4, 4))

    frames = np.eye(4) + 0.15 * rng.standard_normal((rng.integers(1, 5), 4, 4))
    T = frames[np.arange(steps + 1) % len(frames)]
    orbits = np.array([T[n] @ np.linalg.matrix_power(S, n) @ X for n in range(PERIOD + 1)])
    means = np.mean(principal_angle(orbits[:-1], orbits[1:]), axis=0)
    return KnownSystem(T[1:] @ S @ (np.eye(4) + N) @ np.linalg.inv(T[:-1]), s, float(means.max()))
