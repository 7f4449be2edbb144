"""The angular speed: the angular value of a flow, in continuous time.

Under ``u' = J(t) u``, an orthonormal basis Y moves by ``h J Y`` in a short time h. Only the part of
this motion that is orthogonal to the span of Y turns the subspace. So with the orthogonal projector
P onto that span, the largest principal angle grows at the *rate* ``norm((I - P) J P, 2)``.

In this module, J is multiplied by the time step, so that rates are angles per step.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base import tables
from .._base.limits import MAX_CANDIDATES, MAX_MEMORY, MAX_WORK, Share
from .._base.types import Array
from .._base.warning import warn
from .._decompose import decompose
from .._numerics.averages import average, averaging_weights
from .._numerics.diagnostics import root_mean_square
from .._numerics.kernels import lanes
from .._numerics.maximum import maximise_mean
from .._numerics.qr import bundle_slices
from .._numerics.search.budget import search_kinds
from .._numerics.search.optimiser import Candidate
from .._numerics.splitting import Splitting
from .._numerics.traces import Kind, Orbit, TraceSpace, manifold_of
from .._orbits.linearization import Linearization
from .._problem import validate_problem
from ..floquet import PeriodicSystem
from ..spectrum import Spectrum
from ..values import NOISE, format_settings

SUBSTEP_ANGLE = 1e-3  # the largest angle of a substep, and so the relative error of its rate
MEMORY_FACTOR = 3  # relative to an angular value, since the substeps add a splitting twice as long
# These three constants of the aliasing test are empirical.
MAX_PERIOD = 128  # samples that repeat only after more steps resolve their period well enough
QUADRATURE_ERROR = 3.3  # the mean of q samples of |cos| has a relative error of about this / q**2
ALIASING_TOLERANCE = 0.05  # a smaller relative error widens the error bar, but gives no warning
CONSTANT_TOLERANCE = 1e-6  # relative; it admits the errors of an integrator and of differences


def angular_speed(
    flow: Linearization | PeriodicSystem,
    s: int = 1,
    *,
    buffer: int | None = None,
    weighted: bool = False,
    max_candidates: int = MAX_CANDIDATES,
    max_work: float = MAX_WORK,
    max_memory: float = MAX_MEMORY,
) -> AngularSpeed:
    r"""Compute the largest mean angular speed of the subspaces of dimension `s` under a flow.

    The result is the limit of ``angular_value(flow, s).value / dt`` as the time step ``dt`` tends
    to 0, but its computation does not need a small time step.

    Parameters
    ----------
    flow : Linearization or PeriodicSystem
        A result of `linearize_flow`, with ``N`` steps in dimension ``d``, or the result of
        `periodic` for one period of a flow.
    s : int, default 1
        The dimension of the subspaces, from 1 to ``d``.
    buffer : int, optional
        The number of steps to discard at each end, during which the iterations converge. It leaves
        ``M = N - 2 * buffer`` steps. By default, it is chosen from the measured spectral gaps.
    weighted : bool, default False
        Whether to use weighted Birkhoff averages. They converge much faster than arithmetic means
        for periodic and quasiperiodic motion, and slightly more slowly for chaotic or random data.
    max_candidates : int, default 20000
        The limit on the binomial coefficient ``d choose s``, which bounds the number of kinds of
        trace space.
    max_work : float, default 1e12
        The limit on the estimated number of floating-point operations. If it is exceeded only by
        the searches for narrow maxima, which often do not apply, there is a RuntimeWarning.
    max_memory : float, default 8 GiB
        The limit on the estimated memory, in bytes.

    Returns
    -------
    AngularSpeed
        The speed in radians per unit time, with its error bar and the subspaces that attain it.

    Raises
    ------
    ValueError
        If `flow` does not hold the Jacobians of a vector field, if one of its matrices is
        numerically singular, if an argument is out of range, or if the computation would exceed a
        limit.

    Warns
    -----
    ConvergenceWarning
        If the samples are aliased with a period of the flow or too few to resolve it, if the run
        or the buffer is too short for a spectral gap, if the system is near a resonance, if two
        directions exchange their order of growth, or if round-off may have corrupted the result.

    See Also
    --------
    linearize_flow : The linearisation of a flow along an orbit.
    angular_value : The mean angle per step of a discrete-time system.

    Notes
    -----
    Angular values in continuous time were introduced by Beyn and Hüls; the method here is not
    theirs. Let a subspace evolve under :math:`\dot u = J(t) u`, and let :math:`P(t)` be the
    orthogonal projector onto it. The angular speed is

    .. math::

        \sup_{P(0)} \limsup_{T \to \infty} \frac{1}{T} \int_0^T
        \| (I - P(t)) \, J(t) \, P(t) \|_2 \, dt.

    The flow has the same spectral bundles and trace spaces as its time-``dt`` map. The integrand is
    averaged along these trace spaces at the sample times. That causes no bias, unless ``dt`` is
    commensurate with a period of the flow.

    To detect such aliasing, the mean of the integrand is compared with the mean angle between
    successive samples. A discrepancy widens the error bar, and a large one gives a warning. The
    test cannot detect a forcing whose effect cancels within every step, so do not sample a forced
    flow at a multiple of its period. A periodic system is sampled at the same ``p`` times in every
    period, so its error bar also includes the error of a quadrature with ``p`` points.

    References
    ----------
    W.-J. Beyn and T. Hüls, "Smoothness properties of principal angles between subspaces with
    applications to angular values of dynamical systems", arXiv:2303.07918 (2023).

    Examples
    --------
    The orbits of this system are ellipses, with the mean angular speed 2.

    >>> import numpy as np
    >>> from angcore import angular_speed, linearize_flow
    >>> J = np.array([[0, -4], [1, 0]])
    >>> flow = linearize_flow(lambda t, x: J @ x, [1, 0], 200, 0.3, jacobian=lambda t, x: J)
    >>> round(angular_speed(flow, weighted=True).value, 3)
    2.0
    """
    jacobians = getattr(flow, "generators", None)
    if jacobians is None:
        raise ValueError(
            "angular_speed needs the Jacobians of a vector field, which only a result of "
            f"linearize_flow holds, but this {type(flow).__name__} has none. For a map or a "
            "sequence of matrices, use angular_value. For a flow stored by version 0.1, run "
            "linearize_flow again."
        )
    system, s = validate_problem(flow, s, None, max_candidates, max_work, max_memory)
    spectrum, decomposition = decompose(
        system, s, buffer, None, weighted, max_work, Share(max_memory, MEMORY_FACTOR)
    )
    weighted = decomposition.weighted

    dt = spectrum.dt  # positive, whereas flow.dt is negative for a flow that runs backward
    times = spectrum.buffer + np.arange(decomposition.finest.steps)
    J = flow.dt * jacobians[times % len(flow.matrices)]
    candidates, best, error, messages = maximise_mean(
        decomposition, s, max_work, partial(search_rates, J), partial(rates, J), dt
    )
    orbit = best.space.orbit()

    # Aliasing may have lowered the mean rate of any kind, or raised that of the best one.
    p = decomposition.period
    if p and is_constant(flow.matrices, J[0]):
        p = 0
    bounds = [each.value + aliasing_error(each, J, weighted, p) for each in candidates.values()]
    aliasing = max(bounds) - best.value
    if aliasing > max(error, ALIASING_TOLERANCE * best.value, NOISE):
        messages.append(aliasing_warning(aliasing / dt, dt, decomposition.period))
        warn(messages[-1])
    return AngularSpeed(
        value=best.value / dt,
        error=(error + aliasing) / dt,
        subspaces=orbit.subspaces,
        rates=rates(J, orbit) / dt,
        candidates={kind: candidate.value / dt for kind, candidate in candidates.items()},
        splitting=decomposition.finest.dims,
        spectrum=spectrum,
        weighted=weighted,
        warnings=(*spectrum.warnings, *messages),
    )


def rates(J: Array, orbit: Orbit) -> Array:
    """Return ``norm((I - P) J P, 2)`` at the start of each step of an orbit."""
    Y = orbit.subspaces[:-1]
    velocity = J @ Y
    normal_velocity = velocity - Y @ (Y.mT @ velocity)
    work = np.empty((3, len(Y)))
    lanes.extreme_singular_values(np.ascontiguousarray(normal_velocity.T), work)
    return work[lanes.LARGEST]


def is_constant(matrices: Array, J: Array) -> bool:
    """Tell whether every step is that of ``u' = J u``, so that the sample times do not matter."""
    from scipy.linalg import expm  # SciPy is slow to import

    return bool(abs(matrices - expm(J)).max() <= CONSTANT_TOLERANCE * abs(matrices).max())


def aliasing_warning(error: float, dt: float, period: int) -> str:
    """Return the warning that the sample times may have caused this error per unit time."""
    if period:
        return (
            f"The angular speed is uncertain by {error:.2g} per unit time, because the period has "
            f"too few steps. Use a shorter step than dt = {dt:g}."
        )
    return (
        "The angular speed may be wrong because of aliasing: the rates at the sample times and the "
        f"angles between the samples disagree by {error:.2g} per unit time. The time step is "
        f"probably commensurate with a period of the flow. Use a shorter step than dt = {dt:g}, "
        "or one that does not divide the period."
    )


def aliasing_error(candidate: Candidate, J: Array, weighted: bool, p: int) -> float:
    """Estimate the error that aliasing causes in the mean rate of a candidate.

    The angle of a step is at most the integral of the rate, with near equality for a short step.

    1. If the mean angle exceeds the mean rate, the samples have missed at least the difference.
    2. A smaller mean angle is normal for a long step. It indicates an error only if the rates have
       a short period q, and the error is then at most that of a quadrature with q points, plus the
       spread of the mean rate among the trace spaces of this kind.
    3. There is no error if the rates are the same for the whole kind, and each angle is its rate
       reduced to ``[0, pi/2]``. The subspace then rotates uniformly.

    `p` is the period of a periodic system whose J varies, and otherwise 0. However many periods the
    mean covers, it is then a quadrature with p points, and the first two errors are added.
    """
    orbit = candidate.space.orbit()
    excess = float(average(orbit.angles, weighted)) - candidate.value
    if p:
        return abs(excess) + QUADRATURE_ERROR * candidate.value / p**2
    if excess > 0:
        return excess
    series = rates(J, orbit)
    period = short_period(series)
    if period is None:
        return 0.0
    reduced = abs(series - np.pi * np.round(series / np.pi))
    if max(abs(reduced - orbit.angles).max(), candidate.spread) <= SUBSTEP_ANGLE * candidate.value:
        return 0.0
    return min(-excess, candidate.spread + QUADRATURE_ERROR * candidate.value / period**2)


def short_period(series: Array) -> int | None:
    """Return the period of the end of a series, or None if it has none up to `MAX_PERIOD`.

    The tolerance admits a phase that drifts by less than one cycle over the whole series.
    """
    tail = series[len(series) // 2 :][-2 * MAX_PERIOD :]
    tolerance = 2 * np.pi * root_mean_square(tail) / len(series)
    for period in range(1, min(MAX_PERIOD, len(tail) // 2) + 1):
        if root_mean_square(tail[period:] - tail[:-period]) <= tolerance:
            return period
    return None


def search_rates(
    J: Array, splitting: Splitting, s: int, weights: Array, max_work: float
) -> dict[Kind, Candidate]:
    """Return the trace space of each kind that maximises ``weights @ rates``.

    The search can only maximise angles. So each step is factored into a short Euler *substep*
    ``I + h J``, whose angle is h times the rate, and a remainder with the weight 0. Each step has
    its own h. With a common h, the angles would be tiny wherever J is small, and their round-off
    would corrupt the finite-difference gradients of the search.
    """
    if max(splitting.dims) == 1:  # each kind has a single trace space
        return search_kinds(splitting, s, weights, max_work)
    h = SUBSTEP_ANGLE / np.maximum(np.linalg.norm(J, axis=(1, 2)), SUBSTEP_ANGLE)
    substeps = np.eye(J.shape[1]) + h[:, None, None] * J
    substep_weights = np.zeros(2 * len(J))
    substep_weights[::2] = weights / h

    searched = search_kinds(insert_substeps(splitting, substeps), s, substep_weights, max_work)
    for kind, candidate in searched.items():
        space = remove_substeps(splitting, candidate.space)
        samples = tuple(remove_substeps(splitting, sample) for sample in candidate.samples)
        searched[kind] = candidate._replace(space=space, samples=samples)
    return searched


def insert_substeps(splitting: Splitting, substeps: Array) -> Splitting:
    """Return the splitting with 2 M steps, in which the odd times lie after the substeps."""
    bases = np.repeat(splitting.bases, 2, axis=0)[:-1]
    transitions = np.repeat(splitting.transitions, 2, axis=1)
    for rows, m in zip(bundle_slices(splitting.dims), splitting.dims, strict=True):
        basis, substep = np.linalg.qr(substeps @ splitting.bases[:-1, rows].mT)
        bases[1::2, rows] = basis.mT
        inverse = np.linalg.inv(substep)
        forward, backward = splitting.transitions[:, :, rows, :m]
        transitions[:, 0::2, rows, :m] = substep, inverse
        transitions[:, 1::2, rows, :m] = forward @ inverse, substep @ backward
    return replace(splitting, bases=bases, transitions=transitions, standard=False)


def remove_substeps(splitting: Splitting, space: TraceSpace) -> TraceSpace:
    """Express a trace space of the result of `insert_substeps` in the original `splitting`."""
    X = space.coordinates.copy()
    if space.time % 2 == 1:  # move the reference time back to before the substep
        inverse = space.splitting.transitions[1, space.time - 1]
        for _, m, vectors, rows in manifold_of(splitting.dims, space.kind).factors:
            X[vectors, :m] = X[vectors, :m] @ inverse[rows, :m].T
    return TraceSpace(splitting, space.kind, X, space.time // 2)


@dataclass(frozen=True, eq=False, repr=False)
class AngularSpeed:
    """An angular speed, with its error bar and the orbit of subspaces that attains it.

    Attributes
    ----------
    value : float
        The largest mean angular speed, in radians per unit time.
    error : float
        An approximate 95 % confidence half-width for the long-time limit.
    subspaces : ndarray of shape (M + 1, d, s)
        Orthonormal bases of the orbit that attains the value. Subspace ``n`` belongs to the state
        ``buffer + n`` of the flow.
    rates : ndarray of shape (M,)
        The angular speed of that orbit at the start of each step. The value is ``weights @ rates``.
    candidates : dict
        The largest mean angular speed of each kind of trace space.
        A key lists the bundle that contains each of the ``s`` basis vectors, counted from 0, so
        that ``(0, 1, 1)`` is a line in the first bundle plus a plane in the second.
    splitting : tuple of int
        The dimensions of the bundles that the keys refer to. They equal ``spectrum.dims``, unless
        two directions separate exponentially although their spectral intervals overlap.
    spectrum : Spectrum
        The dichotomy spectrum of the system.
    weighted : bool
        Whether the means are weighted Birkhoff averages.
    warnings : tuple of str
        The text of each `ConvergenceWarning` that was issued.
    """

    value: float
    error: float
    subspaces: Array
    rates: Array
    candidates: dict[Kind, float]
    splitting: tuple[int, ...]
    spectrum: Spectrum
    weighted: bool
    warnings: tuple[str, ...]

    @property
    def buffer(self) -> int:
        """The number of steps that were discarded at each end."""
        return self.spectrum.buffer

    @property
    def weights(self) -> Array:
        """The weight of each rate in the mean."""
        return averaging_weights(len(self.rates), self.weighted)

    def __repr__(self) -> str:
        noise = NOISE / self.spectrum.dt
        decimals = tables.decimals_for(self.value, max(noise, self.error))
        value = tables.with_error(self.value, self.error, noise, decimals)
        settings = format_settings(self.subspaces, self.spectrum, self.weighted)
        rows = tables.candidate_rows(self.candidates, self.splitting, decimals)
        title = f"Angular speed {value} per unit time ({settings})"
        return tables.table(title, ["trace space", "mean rate"], rows)
