"""Step 3 of the algorithm: the angular value (Sections 2.2, 3.2 and 4.1 of the paper).

The system maps a subspace forward, ``V[n+1] = A[n] V[n]``, and each step turns it by the largest
principal angle between ``V[n]`` and ``V[n+1]``. The *outer angular value* (Definition 2.6) is the
supremum of the long-time mean of these angles, over all subspaces of dimension s.

The orbit of every subspace approaches that of a *trace space*, which is a direct sum of subspaces
of the spectral bundles (Definition 3.2, Theorem 3.4). So it suffices to take the supremum over the
trace spaces (Theorem 3.6), which `_numerics.maximum` does as follows.

1. List the *kinds* of trace space. A kind says how many dimensions are taken from each bundle.
2. Where a kind takes a proper subspace of a bundle, search for the one with the largest mean angle.
3. Compute the mean angle (4.3) of the best trace space of each kind, and take the maximum (4.4).

The paper searches locally, whereas `_numerics.search` searches globally. The error bar and the
warnings are not in the paper; see `_numerics.averages` and `_numerics.diagnostics`.
"""

from __future__ import annotations

from dataclasses import dataclass

from ._base import tables
from ._base.limits import MAX_CANDIDATES, MAX_MEMORY, MAX_WORK
from ._base.systems import System
from ._base.types import Array, SystemLike
from ._base.warning import warn
from ._decompose import decompose
from ._numerics.averages import average, averaging_weights
from ._numerics.diagnostics import exchange_warnings
from ._numerics.finite_time import finite_time_orbit
from ._numerics.maximum import maximise_mean
from ._numerics.traces import Kind
from ._problem import validate_finite_time, validate_problem
from .bundles import Bundles
from .spectrum import Spectrum

NOISE = 1e-9  # a smaller value may be an error of the bundles, and is printed as zero


def angular_value(
    A: SystemLike | Bundles,
    s: int = 1,
    *,
    buffer: int | None = None,
    weighted: bool = False,
    finite_time: bool = False,
    leading: int | None = None,
    max_candidates: int = MAX_CANDIDATES,
    max_work: float = MAX_WORK,
    max_memory: float = MAX_MEMORY,
) -> AngularValue:
    r"""Compute the outer angular value of dimension `s` of the system ``u[n+1] = A[n] @ u[n]``.

    The angular value is the supremum, over all subspaces of dimension `s`, of the long-time mean of
    the angle between the subspace at one step and at the next.

    Parameters
    ----------
    A : array_like, Linearization, PeriodicSystem or Bundles
        The real invertible matrices ``A[0], ..., A[N-1]``: an array of shape ``(N, d, d)``, a
        sequence of sparse or dense matrices, or a `Linearization`. A result of `periodic` or of
        `spectral_bundles` may be passed in their place.
    s : int, default 1
        The dimension of the subspaces, from 1 to ``d``.
    buffer : int, optional
        The number of steps to discard at each end, where the bundles have not yet converged. This
        leaves ``M = N - 2 * buffer`` steps. The default is chosen from the measured spectral gaps.
    weighted : bool, default False
        Whether to use weighted Birkhoff averages. They converge much faster than arithmetic means
        for periodic and quasiperiodic motion, and slightly more slowly for chaotic or random data.
    finite_time : bool, default False
        Whether to maximise the mean over exactly the ``N`` given steps, among all subspaces. The
        result is then not an estimate of a limit, and has no buffer and no error bar. This option
        needs the matrices, and cannot be combined with `buffer` or `leading`.
    leading : int, optional
        Compute only this many of the fastest directions, at a cost of order ``d**2 * leading`` per
        step. The matrices may then be singular, if they map none of these directions to zero.
        Only subspaces of these directions are considered, so the result is a lower bound.
    max_candidates : int, default 20000
        The limit on the binomial coefficient ``d choose s``, which bounds the number of ways to
        distribute the `s` dimensions among the bundles. If `leading` is given, it replaces ``d``.
    max_work : float, default 1e12
        The limit on the estimated number of floating-point operations. If it is exceeded only by
        the searches for narrow maxima, which often do not apply, there is a RuntimeWarning.
    max_memory : float, default 8 GiB
        The limit on the estimated memory, in bytes.

    Returns
    -------
    AngularValue
        The value in radians per step, with its error bar and the subspaces that attain it.

    Raises
    ------
    ValueError
        If a matrix is not real, finite and invertible to the precision of its entries, if an
        argument is out of range, or if the computation would exceed a limit.

    Warns
    -----
    ConvergenceWarning
        If the run or the buffer is too short for a spectral gap, if the system is near a resonance,
        if two directions exchange their order of growth, if round-off may have corrupted the
        result, or if `leading` does not end at a spectral gap.

    See Also
    --------
    dichotomy_spectrum : Step 1 of the algorithm.
    spectral_bundles : Step 2, whose result can be reused for several `s`.
    periodic : A constant or periodic system, which needs no long run.
    angular_spectrum : All the mean angles that subspaces attain.
    angular_speed : The angular value of a flow, in continuous time.

    Notes
    -----
    Let :math:`\mathcal{G}(s, d)` be the Grassmannian of the :math:`s`-dimensional subspaces of
    :math:`\mathbb{R}^d`, and :math:`\angle` the largest principal angle. The upper outer angular
    value is

    .. math::

        \hat\theta_s = \sup_{V_0 \in \mathcal{G}(s, d)} \limsup_{n \to \infty}
        \frac{1}{n} \sum_{j=1}^{n} \angle(V_{j-1}, V_j), \qquad V_{j+1} = A_j V_j.

    By the reduction theorem of Beyn and Hüls, the supremum may be restricted to the trace spaces,
    which are the direct sums of subspaces of the spectral bundles. The algorithm has three steps.

    1. Compute the dichotomy (Sacker-Sell) spectrum by the discrete QR method.
    2. Compute its bundles by the backward iteration for covariant Lyapunov vectors.
    3. Maximise the mean angle over the ``M`` steps between the buffers, among the trace spaces.

    If a trace space contains a proper subspace of a bundle, step 3 is a global optimisation on a
    Grassmannian, by seeded random sampling and local refinement. The result is always the mean
    angle of some orbit. For a line in a plane it is the maximum to high accuracy, but in higher
    dimensions it may be too low if there are many local maxima. With ``finite_time=True`` and
    :math:`d \ge 3`, the search can also miss orbits that stay near one bundle for part of the run
    and then move to another. On random matrices, that made the result too low by up to 0.02.

    The error bar is an approximate 95 % confidence half-width for the limit. It combines the method
    of batch means with estimates of the bias from the ends of the run and from the maximisation,
    and it is widened near a resonance.

    References
    ----------
    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Definition 2.6, Theorem 3.6 and Section 4.1.

    S. Das, Y. Saiki, E. Sander and J. A. Yorke, "Quantitative quasiperiodicity", Nonlinearity 30
    (2017), 4111-4140.

    Examples
    --------
    >>> from angcore import angular_value, models
    >>> angular_value(models.henon())
    Angular value 0.7548 +- 0.0230 (s = 1, M = 2000, buffer 50)
      trace space  mean angle
      W2           0.7548
      W1           0.3729
    """
    system, s = validate_problem(
        A, s, leading, max_candidates, max_work, max_memory, accepts_leading=not finite_time
    )
    if finite_time:
        system = validate_finite_time(system, buffer, leading)
        return finite_time_value(system, s, weighted, max_work, max_memory)

    # Steps 1 and 2: the dichotomy spectrum, and its bundles.
    spectrum, decomposition = decompose(system, s, buffer, leading, weighted, max_work, max_memory)

    # Step 3: the largest mean angle among the trace spaces.
    candidates, best, error, messages = maximise_mean(decomposition, s, max_work)
    orbit = best.space.orbit()
    return AngularValue(
        value=best.value,
        error=error,
        subspaces=orbit.subspaces,
        angles=orbit.angles,
        candidates={kind: candidate.value for kind, candidate in candidates.items()},
        splitting=decomposition.finest.dims,
        spectrum=spectrum,
        weighted=decomposition.weighted,
        warnings=(*spectrum.warnings, *messages),
    )


@dataclass(frozen=True, eq=False, repr=False)
class AngularValue:
    """An angular value, with its error bar and the orbit of subspaces that attains it.

    Attributes
    ----------
    value : float
        The largest mean angle, in radians per step. It is a lower bound if ``spectrum.leading`` is
        set.
    error : float
        An approximate 95 % confidence half-width for the long-time limit. It is 0 for a finite-time
        value, which does not estimate a limit.
    subspaces : ndarray of shape (M + 1, d, s)
        Orthonormal bases of the orbit that attains the value. The matrix ``A[buffer + n]`` maps
        subspace ``n`` onto subspace ``n + 1``.
    angles : ndarray of shape (M,)
        The angles between successive subspaces. The value is ``weights @ angles``.
    candidates : dict
        The largest mean angle of each kind of trace space. A key is a *kind*: it lists the bundle,
        counted from 0, that contains each of the ``s`` basis vectors. For example, ``(0, 1, 1)``
        is a line in the first bundle plus a plane in the second.
    splitting : tuple of int
        The dimensions of the bundles in `candidates`. They equal ``spectrum.dims``, unless two
        directions separate exponentially although their spectral intervals overlap.
    spectrum : Spectrum
        The dichotomy spectrum of the system. Its exponents come from the QR iteration, even for a
        finite-time value. They differ from the finite-time Lyapunov exponent
        ``log(norm(A[N-1] @ ... @ A[0], 2)) / N``, which `angular_map` returns with
        ``finite_time=True``.
    weighted : bool
        Whether the means are weighted Birkhoff averages.
    warnings : tuple of str
        The text of each `ConvergenceWarning` that was issued.
    finite_time : bool
        Whether the value is the maximum over exactly the given steps. In that case, the whole space
        counts as a single bundle in `candidates` and `splitting`.
    """

    value: float
    error: float
    subspaces: Array
    angles: Array
    candidates: dict[Kind, float]
    splitting: tuple[int, ...]
    spectrum: Spectrum
    weighted: bool
    warnings: tuple[str, ...]
    finite_time: bool = False

    @property
    def buffer(self) -> int:
        """The number of steps that were discarded at each end."""
        return self.spectrum.buffer

    @property
    def weights(self) -> Array:
        """The weight of each angle in the mean."""
        return averaging_weights(len(self.angles), self.weighted)

    def __repr__(self) -> str:
        decimals = tables.decimals_for(self.value, max(NOISE, self.error))
        settings = format_settings(self.subspaces, self.spectrum, self.weighted)
        if self.finite_time:
            return f"Finite-time angular value {tables.number(self.value, decimals)} ({settings})"
        value = tables.with_error(self.value, self.error, NOISE, decimals)
        if self.spectrum.leading is not None:
            value = f">= {value}, a lower bound"
        rows = tables.candidate_rows(self.candidates, self.splitting, decimals)
        title = f"Angular value {value} ({settings})"
        return tables.table(title, ["trace space", "mean angle"], rows)


def format_settings(subspaces: Array, spectrum: Spectrum, weighted: bool) -> str:
    """Format the settings of a computation for the title of its result."""
    times, _, s = subspaces.shape
    settings = f"s = {s}, M = {times - 1}, buffer {spectrum.buffer}"
    if spectrum.leading is not None:
        settings += f", leading {spectrum.leading}"
    if weighted:
        settings += ", weighted"
    return settings


def finite_time_value(
    system: System, s: int, weighted: bool, max_work: float, max_memory: float
) -> AngularValue:
    """Compute ``angular_value(system, s, finite_time=True)``, which is equation (4.4)."""
    spectrum, decomposition = decompose(
        system, s, 0, None, weighted, max_work, max_memory, with_whole=True, check_buffer=False
    )
    weights = averaging_weights(system.steps, weighted)
    orbit = finite_time_orbit(decomposition, s, weights, max_work)
    value = float(average(orbit.angles, weighted))
    # Warnings about convergence to a limit do not apply, but this one is about round-off.
    messages = list(exchange_warnings(s, decomposition))
    for message in messages:
        warn(message)
    return AngularValue(
        value=value,
        error=0.0,
        subspaces=orbit.subspaces,
        angles=orbit.angles,
        candidates={(0,) * s: value},
        splitting=decomposition.whole.dims,
        spectrum=spectrum,
        weighted=decomposition.weighted,
        warnings=(*spectrum.warnings, *messages),
        finite_time=True,
    )
