"""Finite-time estimates of all eight angular values (Definition 2.6 of the paper)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ._base import inputs
from ._base.limits import MAX_CANDIDATES, MAX_MEMORY, MAX_WORK
from ._base.tables import table
from ._base.threads import map_in_threads
from ._base.types import Array, SystemLike
from ._base.warning import warn
from ._decompose import decompose
from ._numerics.search.objective import random_coordinates
from ._numerics.splitting import Splitting
from ._numerics.traces import Kind, TraceSpace, kinds_of, manifold_of, orbit_cost
from ._problem import validate_problem
from .bundles import Bundles

# These three constants are empirical.
WINDOWS = 64  # the default window is the run divided by this
MIN_LENGTH = 1 / 8  # the fraction of the run from which a running mean approximates a limit
OUTER_DIVISOR = 8  # the inner values use this many times as many samples as the outer values


def angular_variants(
    A: SystemLike | Bundles,
    s: int = 1,
    *,
    buffer: int | None = None,
    window: int | None = None,
    samples: int = 1024,
    max_candidates: int = MAX_CANDIDATES,
    max_work: float = MAX_WORK,
    max_memory: float = MAX_MEMORY,
) -> AngularVariants:
    r"""Estimate the lower and upper, inner and outer, plain and uniform angular values.

    The suprema are taken over random samples, without optimisation and without an error bar. If the
    mean angles converge, `angular_value` is more accurate.

    Parameters
    ----------
    A : array_like, Linearization, PeriodicSystem or Bundles
        The real invertible matrices ``A[0], ..., A[N-1]``: an array of shape ``(N, d, d)``, a
        sequence of sparse or dense matrices, or a `Linearization`. A result of `periodic` or of
        `spectral_bundles` may be passed in their place.
    s : int, default 1
        The dimension of the subspaces, from 1 to ``d``.
    buffer : int, optional
        The number of steps to discard at each end, during which the iterations converge. It leaves
        ``M = N - 2 * buffer`` steps. By default, it is chosen from the measured spectral gaps.
    window : int, optional
        The length H of the windows for the uniform values. The default is ``M // 64``.
    samples : int, default 1024
        The number of random subspaces for the inner values, at least 8. The outer values use an
        eighth as many.
    max_candidates : int, default 20000
        The limit on the binomial coefficient ``d choose s``, which bounds the number of kinds of
        trace space.
    max_work : float, default 1e12
        The limit on the estimated number of floating-point operations.
    max_memory : float, default 8 GiB
        The limit on the estimated memory, in bytes.

    Returns
    -------
    AngularVariants
        The four outer and the four inner values, in radians per step.

    Raises
    ------
    ValueError
        If a matrix is not real, finite and invertible to the precision of its entries, if `A` holds
        only the leading bundles, if an argument is out of range, or if the computation would exceed
        a limit.

    Warns
    -----
    ConvergenceWarning
        If the run or the buffer is too short for a spectral gap, or if a matrix is ill-conditioned.

    See Also
    --------
    angular_value : The outer angular value, with a global search and an error bar.

    Notes
    -----
    Let :math:`a_{m,n}(V)` be the sum of the angles in the steps :math:`m` to :math:`n` of the orbit
    of :math:`V`. The upper outer and the upper inner value differ in the order of the supremum and
    the limit:

    .. math::

        \hat\theta_s = \sup_V \limsup_{n \to \infty} \frac{a_{1,n}(V)}{n}, \qquad
        \bar\theta_s = \limsup_{n \to \infty} \sup_V \frac{a_{1,n}(V)}{n}.

    The lower values have the limit inferior instead. On a finite run, these two limits are replaced
    by the maximum and the minimum over the multiples :math:`n` of :math:`H` with
    :math:`M/8 \le n \le M`. The uniform upper and lower values are estimated by

    .. math::

        \sup_V \max_k \frac{a_{k+1,k+H}(V)}{H} \qquad \text{and} \qquad
        \sup_V \min_k \frac{a_{k+1,k+H}(V)}{H}.

    An outer value fixes its subspace in advance, so its samples are random trace spaces at time 0.
    An inner value may choose another subspace for each :math:`n`, so its samples also include
    arbitrary random subspaces, chosen at times throughout the run.

    References
    ----------
    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Definition 2.6.

    Examples
    --------
    >>> from angcore import angular_variants, models
    >>> A = models.alternating_rotations(0.3, 1.2, 4096)
    >>> angular_variants(A, buffer=0, samples=8).outer.round(1)
    array([0.3, 0.6, 0.9, 1.2])
    """
    samples = inputs.integer("samples", samples, OUTER_DIVISOR)
    system, s = validate_problem(A, s, None, max_candidates, max_work, max_memory, extra=samples)
    if isinstance(system, Bundles) and system.spectrum.leading is not None:
        raise ValueError(
            "The inner values need all directions, but these bundles hold only the leading ones. "
            "Call spectral_bundles without leading=."
        )
    spectrum, decomposition = decompose(
        system, s, buffer, None, False, max_work, max_memory, with_whole=True
    )
    finest, whole = decomposition.finest, decomposition.whole
    M = finest.steps
    window = max(1, M // WINDOWS) if window is None else inputs.integer("window", window, 1, M)
    gap = -np.diff(np.log(spectrum.intervals[:, 0])).max(initial=-np.inf)
    for message in decomposition.window_warnings(gap, window):
        warn(message)

    rng = np.random.default_rng(0)
    kinds = kinds_of(finest.dims, s)
    per_kind = max(1, samples // OUTER_DIVISOR // len(kinds))
    traces = []
    for kind in kinds:
        count = per_kind if manifold_of(finest.dims, kind).dimension else 1
        traces += random_spaces(finest, kind, [0] * count, rng)
    times = np.linspace(0, M, samples).astype(int).tolist()
    arbitrary = random_spaces(whole, (0,) * s, times, rng)

    cost = orbit_cost(whole, (0,) * s)
    means = np.array(map_in_threads(partial(partial_means, window), traces + arbitrary, cost))
    outer = four_limits(means[: len(traces)]).max(axis=1)  # the supremum of the limits
    inner = four_limits(means.max(axis=0))  # the limits of the supremum
    return AngularVariants(outer, inner, window)


def random_spaces(
    splitting: Splitting, kind: Kind, times: list[int], rng: np.random.Generator
) -> list[TraceSpace]:
    """Draw one trace space of this kind at each of the reference `times`."""
    coordinates = random_coordinates(splitting, kind, len(times), rng)
    return [TraceSpace(splitting, kind, X, n) for X, n in zip(coordinates, times, strict=True)]


def partial_means(window: int, space: TraceSpace) -> Array:
    """Return the smallest window mean, the running means, and the largest window mean."""
    angles = space.orbit().angles
    sums = np.concatenate([[0], np.cumsum(angles)])
    window_means = (sums[window:] - sums[:-window]) / window
    lengths = np.arange(window, len(sums), window)
    lengths = lengths[lengths >= MIN_LENGTH * len(angles)]
    running_means = sums[lengths] / lengths
    return np.array([window_means.min(), *running_means, window_means.max()])


def four_limits(means: Array) -> Array:
    """Reduce `partial_means` to the uniform lower, lower, upper and uniform upper limit."""
    running = means[..., 1:-1]
    return np.array([means[..., 0], running.min(axis=-1), running.max(axis=-1), means[..., -1]])


@dataclass(frozen=True, eq=False, repr=False)
class AngularVariants:
    """Finite-time estimates of the eight angular values, in radians per step.

    Attributes
    ----------
    outer : ndarray of shape (4,)
        The uniform lower, lower, upper and uniform upper outer value. The supremum over the
        subspaces is taken after the limit in time.
    inner : ndarray of shape (4,)
        The inner values in the same order. The supremum is taken before the limit.
    window : int
        The length of the windows for the uniform values.
    """

    outer: Array
    inner: Array
    window: int

    def __repr__(self) -> str:
        header = ["", "uniform lower", "lower", "upper", "uniform upper"]
        rows = [[name, *(f"{x:.3f}" for x in getattr(self, name))] for name in ("outer", "inner")]
        return table(f"Eight angular values (window {self.window})", header, rows)
