"""Random linear systems with an orbit whose mean angle is known, as a test of the search.

A system is ``T[n+1] B inv(T[n])``, with periodic frames T and ``B = S (I + N)``. The matrix S is
periodic too, and N is nilpotent and commutes with it. A subspace that N leaves invariant has a
periodic orbit, so one period gives its mean angle exactly. The best such subspace that a random
search finds gives a lower bound for the angular value.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag

from angcore import angular_value, periodic, principal_angle
from angcore.library._base.types import Array
from angcore.models import normal_form

PERIOD = 24  # the period of the frames, and that of S, divides this
SAMPLES = 100  # of invariant subspaces, in each round of a random search
RADII = 0.5 ** np.arange(10)  # of the rounds, each of which samples around the best so far
STEPS = 700  # with the default buffers, this leaves whole periods to average over


class Problem(NamedTuple):
    """A computation, and what its result must be."""

    solve: Callable[[], Any]
    value: float | None  # None if the input has no right value, so that a warning is needed
    widest_bar: float | None = None  # None if the value is in doubt, so that a warning is fair
    is_lower_bound: bool = False  # whether the true value may exceed `value`
    may_refuse: bool = False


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
    if seed % 2:
        S, N = block_diag(first, first), rng.uniform(0.3, 2) * np.eye(4, k=2)
    else:
        S, N = block_diag(first, second if seed % 4 else np.diag([1, -1])), np.zeros((4, 4))

    frames = np.eye(4) + 0.15 * rng.standard_normal((rng.integers(1, 5), 4, 4))
    T = frames[np.arange(steps + 1) % len(frames)]
    propagators = np.array([T[n] @ np.linalg.matrix_power(S, n) for n in range(PERIOD + 1)])
    best = np.zeros((4, s))
    for radius in RADII:
        X = best + radius * rng.standard_normal((SAMPLES, 4, s))
        if N.any():
            X[..., 1] = X[..., 0] @ N.T
        orbits = propagators[:, None] @ X
        means = np.mean(principal_angle(orbits[:-1], orbits[1:]), axis=0)
        best = np.linalg.qr(X[means.argmax()]).Q
    return KnownSystem(T[1:] @ S @ (np.eye(4) + N) @ np.linalg.inv(T[:-1]), s, float(means.max()))


def search_problem(rng: Generator, form: str) -> Problem:
    """Draw a known system, and pose it as a "run", as the "dual" of a run, or as one "period".

    The orthogonal complement of a subspace turns as it does, under the inverse transposes.
    """
    seed = int(rng.integers(2**30))
    if form == "period":
        seed -= seed % 2  # no shear, since its four defective multipliers always give a warning
    A, s, attained = known_system(seed, STEPS)
    forms: dict[str, tuple[Any, int]] = {
        "run": (A, s),
        "dual": (np.linalg.inv(A).mT, 4 - s),
        "period": (periodic(A[:PERIOD]), s),
    }
    return Problem(partial(angular_value, *forms[form]), attained, is_lower_bound=True)


FAMILIES: dict[str, Callable[[Generator], Problem]] = {
    f"search: {form}s": partial(search_problem, form=form) for form in ("run", "dual", "period")
}
