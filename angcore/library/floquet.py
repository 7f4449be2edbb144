"""Constant and periodic systems, whose spectrum and bundles are given by Floquet theory."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._base import inputs, tables
from ._base.limits import MAX_MEMORY, within_limit
from ._base.systems import Periodic, as_system
from ._base.types import Array, SystemLike
from ._base.warning import warn
from ._numerics.kernels.frames import TINY
from ._numerics.monodromy import CORRUPTION, multipliers
from ._orbits.linearization import Linearization
from .bundles import Bundles

# These two are relative errors, of an orbit or of its Jacobians.
CLOSING_TOLERANCE = 1e-4  # a period and an initial point with five digits pass
AGREEMENT = 1e-6  # well above the error of finite differences and of the integrator
LEAST_SIZE = 1e-3  # of a coordinate, relative to the largest, so that one that vanishes can close
SWITCH_RATIO = 8  # a change of the Jacobian that exceeds those nearby by this factor is a jump
PRINTED_DIGITS = 6


def periodic(A: SystemLike, *, max_memory: float = MAX_MEMORY) -> PeriodicSystem:
    r"""Declare that a matrix, or the matrices of one period, repeat for all time.

    Every analysis accepts the result, and needs no length. Only round-off and the matrices limit
    the accuracy of the spectrum and the bundles, however narrow a gap is. The library chooses the
    number of periods to average over.

    Parameters
    ----------
    A : array_like or Linearization
        One real matrix of shape ``(d, d)``, or the ``p`` matrices of one period: an array of shape
        ``(p, d, d)``, a sequence of sparse or dense matrices, or the `Linearization` of one period
        of an orbit. The matrices may be singular, if the analysis is called with ``leading=``.
    max_memory : float, default 8 GiB
        The limit on the memory for a dense copy of the matrices, in bytes.

    Returns
    -------
    PeriodicSystem
        The system, with its Floquet multipliers.

    Raises
    ------
    ValueError
        If a matrix is not real, finite and square, if `A` is a result of `spectral_bundles`, or if
        the copy would exceed the limit.

    Warns
    -----
    ConvergenceWarning
        If the orbit of a `Linearization` does not close to a relative error of 1e-4, unless its
        matrices are periodic all the same, as for a linear equation or an angle that gains 2 pi.
        A wrong period cannot always be seen if the equation is linear, or piecewise linear and
        homogeneous.

    See Also
    --------
    angular_value : The angular values of the result, for any dimension ``s``.
    angular_speed : Their counterpart in continuous time, if `A` came from `linearize_flow`.
    autonomous_angular_value : The first angular value of one matrix, by formulas.

    Notes
    -----
    The Floquet multipliers :math:`\mu_j` are the eigenvalues of the monodromy matrix
    :math:`A_{p-1} \cdots A_0`. The dichotomy spectrum consists of the points
    :math:`|\mu_j|^{1/p}`, and the bundle of a point is the Floquet space of the multipliers of that
    modulus. Wide gaps are found by the QR iteration and narrow ones by a Schur form, so the
    multipliers may differ by any factor, as long as each single matrix is well conditioned. But a
    large transient growth within the period lets the errors decide the multipliers, and that gives
    a warning.

    The angular value jumps where two moduli become equal, as without damping, and at a resonance.
    Moduli that agree to within the accuracy of the matrices count as equal. For a flow, that
    accuracy includes the tolerance of the integrator in every step, and the distance by which the
    orbit fails to close, so pass the `Linearization` and not its matrices. For other data, declare
    it, as in ``SimpleNamespace(matrices=A, precision=5e-5)``. A gap is in doubt if it barely
    exceeds the accuracy, or if it is below 1e-8 per step and no accuracy is known. The error bar
    then covers both cases, as it does for a resonance that the accuracy cannot rule out.

    If all bundles are lines, one period gives the angular value exactly. Otherwise a weighted
    Birkhoff average is taken over many periods, whatever the option ``weighted`` says, and the
    error bar measures how much that average changes if it begins far later. An error bar above
    1e-3 gives a warning, unless the declared precision explains it without a special case. The
    options ``buffer``, ``window``, ``frame``, ``finite_time`` and ``method="lstsq"`` describe a
    finite run, and are refused. Step ``n`` of a result belongs to ``matrices[n % p]``.

    Pass the steps of a period, and not their product. As a constant matrix, the product shows a
    subspace only once in each period, and so answers another question. In an unstable region of
    Mathieu's equation it has the angular value 0, although the lines turn by :math:`\pi` in every
    period.

    References
    ----------
    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Sections 4.2.2 and 4.2.7.

    P. V. Kuptsov and U. Parlitz, "Theory and computation of covariant Lyapunov vectors",
    arXiv:1105.5228.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import angular_value, linearize_flow, models, periodic
    >>> round(angular_value(periodic(models.normal_form(1 / 7, 1 / 3))).value, 5)
    0.32106

    Mathieu's equation has the period pi. Here its lines turn by pi in the 40 steps of a period.

    >>> def mathieu(t, x):
    ...     return x[1], -(1 - 0.4 * np.cos(2 * t)) * x[0]
    >>> system = periodic(linearize_flow(mathieu, [1, 0], 40, np.pi / 40))
    >>> system.multipliers.round(4)
    array([-1.3671, -0.7315])
    >>> round(40 * angular_value(system).value, 8)
    3.14159265
    """
    if isinstance(A, Bundles):
        raise ValueError(
            "periodic needs the matrices, but A is a result of spectral_bundles. Call periodic "
            "first, as in spectral_bundles(periodic(matrices))."
        )
    system = as_system(A, max_memory, accept_one=True)
    what = f"bytes for {system.steps:,} dense matrices of order {system.d}"
    within_limit(what, 8 * system.steps * system.d**2, "max_memory", max_memory, "Use fewer steps")
    matrices = inputs.finite_array("A", system.dense(0, system.steps))
    matrices.flags.writeable = False

    dt = float(A.dt) if isinstance(A, Linearization | PeriodicSystem) else system.dt
    generators = getattr(A, "generators", None)
    if not isinstance(A, Linearization):
        return PeriodicSystem(
            matrices, dt, system.precision, generators, system.accuracy, system.rtol
        )

    mismatch = orbit_mismatch(A)
    if mismatch > CLOSING_TOLERANCE:
        warn(
            f"The orbit does not close: after the {system.steps} steps, the state or its Jacobian "
            f"differs from the initial one by a relative {mismatch:.1g}. Check the period, and "
            "start on the periodic orbit, for example with transient=. If the equation is linear, "
            "omit any forcing term, and start at a time at which no coefficient jumps."
        )
    accuracy = min(mismatch, CLOSING_TOLERANCE)
    return PeriodicSystem(matrices, dt, system.precision, generators, accuracy, system.accuracy)


def orbit_mismatch(run: Linearization) -> float:
    """Return the relative amount by which the matrices of an orbit may fail to be periodic.

    An orbit need not close if it misses by multiples of 2 pi, if its equation is linear, or if it
    belongs to a flow whose Jacobian is continuous and does return. A Jacobian with jumps proves
    nothing by returning, since it may be piecewise constant. And it may jump where the period ends.
    """
    x = run.orbit
    sizes = abs(x).max(axis=0) + LEAST_SIZE * abs(x).max() + TINY
    gap = x[-1] - x[0]
    distance = (abs(gap - 2 * np.pi * np.round(gap / (2 * np.pi))) / sizes).max()
    if (abs((run.matrices @ x[:-1, :, None])[..., 0] - x[1:]) < AGREEMENT * sizes).all():
        distance = 0.0
    if run.generators is None:
        return float(distance)
    J = run.generators / (abs(run.generators).max() + TINY)
    difference = abs(J[-1] - J[0]).max()
    jumps = total_jump(J)
    if not jumps and difference < AGREEMENT and distance > CLOSING_TOLERANCE:
        return float(difference)
    # The jumps of a period sum to zero, so the others balance one at its end; 2 is a margin.
    return float(distance if difference < 2 * jumps else max(difference, distance))


def total_jump(J: Array) -> float:
    """Return the total size of the discontinuities in a sequence of matrices of order 1."""
    changes = abs(np.diff(J, axis=0)).max(axis=(1, 2))
    # Of five successive changes, the smallest may lie at an extremum, and two may be jumps.
    usual = np.sort([np.roll(changes, shift) for shift in range(-2, 3)], axis=0)[1]
    return float(changes[changes > SWITCH_RATIO * usual + CLOSING_TOLERANCE].sum())


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicSystem(Periodic):
    """A linear system whose matrices repeat for all time. This is the result of `periodic`.

    Attributes
    ----------
    matrices : ndarray of shape (p, d, d)
        The matrices of one period.
    dt : float
        The time step. It is 1 unless the matrices came from a flow.
    precision : float
        The relative round-off error of the entries.
    generators : ndarray of shape (p + 1, d, d), or None
        For a flow, the Jacobian of the vector field at each state of the orbit.

    See Also
    --------
    periodic : Make a periodic system.
    """

    matrices: Array
    dt: float
    precision: float
    generators: Array | None
    _accuracy: float  # the further relative error of a whole period, as of an orbit that is open
    _rtol: float = 0.0  # the tolerance of the integrator, which applies to each step

    @cached_property
    def multipliers(self) -> NDArray[Any]:
        """The Floquet multipliers by decreasing modulus, as a real array if all are real.

        There is a `ConvergenceWarning` if errors that grow within the period may have corrupted
        them. Print the system to see the uncertainty of each, which is large for a double one. If
        a matrix is singular, the small multipliers that round-off would decide are returned as 0.

        One that lies beyond the range of floating point is 0 or infinite, and has lost its
        argument. The Lyapunov exponents of the system are then still right.
        """
        values, _, corrupted = multipliers(as_system(self))
        if corrupted:
            warn(CORRUPTION)
        return values

    def __repr__(self) -> str:
        p, d, _ = self.matrices.shape
        values, uncertainties, corrupted = multipliers(as_system(self))
        rows = [
            [
                f"{abs(z):#.{PRINTED_DIGITS}g}",
                tables.number(np.angle(z) / np.pi, PRINTED_DIGITS) if 0 < abs(z) < np.inf else "",
                f"uncertain by a relative {error:.0e}" if error > 10**-PRINTED_DIGITS else "",
            ]
            for z, error in zip(values, uncertainties, strict=True)
        ]
        title = f"Floquet multipliers (d = {d}, period {p}, dt = {self.dt:g})"
        if corrupted:
            title += ", possibly corrupted by errors that grow within the period"
        return tables.table(title, ["modulus", "argument / pi", ""], rows)
