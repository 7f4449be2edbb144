"""Step 2: the spectral bundles (Sections 3.1, 3.2 and 4.1 of the paper).

Each spectral interval has a *bundle*, equation (3.4). Its *fiber* at a given time consists of the
vectors whose growth rate is at most the upper end of the interval in the future, and at least its
lower end in the past. The bundles are invariant (3.7) and their fibers span R^d, as the generalised
eigenspaces of a constant matrix do. The *fiber projectors* (3.6) give the components of a vector.

The paper solves two least-squares problems (4.2) for each bundle and each time; see
`angcore.reference`. By default, we obtain all bundles from the QR factors of step 1 instead. The
forward iteration has accounted for the past, and one backward iteration accounts for the future.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import reference
from ._base import inputs, tables
from ._base.limits import MAX_MEMORY, MAX_WORK, within_limit
from ._base.systems import System, as_system
from ._base.types import Array, SystemLike
from ._numerics.floquet import Floquet
from ._numerics.gaps import Gaps
from ._numerics.qr import QRFactors, bundle_slices
from .angles import orthonormal_basis
from .spectrum import Spectrum, compute_spectrum, count_directions

# The empirical cost of the least-squares method, per step and bundle.
LEAST_SQUARES_WORK = 200  # operations, times d^3
LEAST_SQUARES_BYTES = 120  # bytes, times d^2
MAX_TOLERANCE = 1e-2  # of `trace_space`; a component this large cannot be round-off


def spectral_bundles(
    A: SystemLike,
    *,
    buffer: int | None = None,
    method: str = "qr",
    leading: int | None = None,
    max_memory: float = MAX_MEMORY,
    max_work: float = MAX_WORK,
) -> Bundles:
    r"""Compute the invariant bundle of each interval of the dichotomy (Sacker-Sell) spectrum.

    Parameters
    ----------
    A : array_like, Linearization or PeriodicSystem
        The real invertible matrices ``A[0], ..., A[N-1]``: an array of shape ``(N, d, d)``, a
        sequence of sparse or dense matrices, a `Linearization`, or a result of `periodic`.
    buffer : int, optional
        The number of steps to discard at each end, during which the iterations converge. It leaves
        ``M = N - 2 * buffer`` steps. By default, it is chosen from the measured spectral gaps.
    method : {"qr", "lstsq"}, default "qr"
        The method ``"qr"`` iterates backward through the triangular factors of the discrete QR
        method. The method ``"lstsq"`` solves the least-squares problems of Beyn and Hüls. It is far
        slower, needs a buffer of at least 1, and cannot be combined with `leading`. It does not
        separate directions whose spectral intervals overlap, so its bundles can give
        `angular_value` a coarser splitting, and with it another value.
    leading : int, optional
        Compute only this many of the fastest directions, at a cost of order ``d**2 * leading`` per
        step. The matrices may then be singular, if they map none of these directions to zero.
    max_memory : float, default 8 GiB
        The limit on the estimated memory, in bytes.
    max_work : float, default 1e12
        The limit on the estimated number of floating-point operations.
        It applies only with ``method="lstsq"`` or `leading`.

    Returns
    -------
    Bundles
        A sequence with the orthonormal bases of each bundle at all times, the fastest bundle first.

    Raises
    ------
    ValueError
        If a matrix is not real, finite and invertible to the precision of its entries, if an
        argument is out of range, or if the computation would exceed a limit.

    Warns
    -----
    ConvergenceWarning
        If the run or the buffer is too short for a spectral gap, if a matrix is ill-conditioned, or
        if `leading` does not end at a spectral gap.

    See Also
    --------
    dichotomy_spectrum : The spectral intervals alone.
    angular_value : The angular value, which can be computed from the result.
    trace_space : The trace space of a given subspace.

    Notes
    -----
    The spectral bundles :math:`\mathcal{W}^1, \dots, \mathcal{W}^\ell` form an invariant splitting,

    .. math::

        \mathbb{R}^d = \mathcal{W}_n^1 \oplus \dots \oplus \mathcal{W}_n^\ell, \qquad
        A_n \mathcal{W}_n^i = \mathcal{W}_{n+1}^i,

    and the growth rates of the solutions in :math:`\mathcal{W}^i` lie in the :math:`i`-th spectral
    interval. Each bundle is spanned by the covariant Lyapunov vectors whose exponents belong to it.

    The method ``"qr"`` is that of Ginelli et al. After the forward iteration
    :math:`A_n Q_n = Q_{n+1} R_n`, it iterates upper triangular matrices backward by
    :math:`C_n = R_n^{-1} C_{n+1}`, and orthonormalises the columns that belong to each bundle. The
    columns of :math:`Q_n C_n` are then bases of the bundles. Their error decays exponentially with
    the distance from the ends of the run, at the rate of the spectral gaps.

    References
    ----------
    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Sections 3.1 and 4.1.

    F. Ginelli, P. Poggi, A. Turchi, H. Chaté, R. Livi and A. Politi, "Characterizing dynamics with
    covariant Lyapunov vectors", Phys. Rev. Lett. 99 (2007), 130601.

    Examples
    --------
    >>> from angcore import models, spectral_bundles
    >>> unstable, stable = spectral_bundles(models.henon(), buffer=50)
    >>> stable.shape
    (2001, 2, 1)
    """
    inputs.one_of("method", method, "qr", "lstsq")
    system = as_system(A, max_memory)
    if method == "lstsq" and leading is not None:
        raise ValueError('method="lstsq" needs all directions. Use method="qr" with leading=.')
    inputs.refuse_for_periodic(method=system.periodic and method == "lstsq")
    check_leading_work(system, leading, max_work)

    spectrum, factors, gaps = compute_spectrum(system, buffer, leading, max_memory)
    if method == "qr":
        bases = factors.bases(spectrum.dims, spectrum.buffer)
    else:
        bases = least_squares_bases(system, spectrum, max_work, max_memory)
    return Bundles(spectrum, method, bases, factors, gaps)


def trace_space(
    A: SystemLike | Bundles, V: ArrayLike, n: int = 0, *, tolerance: float = 1e-10
) -> Array:
    r"""Compute the trace space of the subspace `V`.

    The trace space is a direct sum of subspaces of the spectral bundles. Under the system, the
    angle between `V` and its trace space decays exponentially.

    Parameters
    ----------
    A : array_like, Linearization, PeriodicSystem or Bundles
        The real invertible matrices ``A[0], ..., A[N-1]``: an array of shape ``(N, d, d)``, a
        sequence of sparse or dense matrices, or a `Linearization`. A result of `periodic` or of
        `spectral_bundles` may be passed in their place.
    V : array_like of shape (d,) or (d, s)
        A vector or a basis that spans a subspace at the time ``buffer + n``.
    n : int, default 0
        The time, counted from the end of the first buffer.
    tolerance : float, default 1e-10
        The trace space depends discontinuously on `V`. A component of `V` in a bundle counts as
        zero if, relative to the norm of the projector, it is below `tolerance` or below the
        precision of the data type of `V`. It must lie between 0 and 0.01.

    Returns
    -------
    ndarray of shape (d, s)
        An orthonormal basis of the trace space.

    Raises
    ------
    ValueError
        If `A` is not a valid system or holds only the leading bundles, if `V` is not a basis of a
        subspace, if an argument is out of range, or if the bundles are too close to parallel.

    Warns
    -----
    ConvergenceWarning
        If the bundles must be computed, and the run is too short or a matrix is ill-conditioned.

    See Also
    --------
    spectral_bundles : The bundles and their projectors.

    Notes
    -----
    Let :math:`P_1, \dots, P_\ell` be the fiber projectors, ordered from the fastest bundle to the
    slowest. From each bundle, the trace space takes the components of those vectors in :math:`V`
    that have no component in a faster bundle:

    .. math::

        \mathcal{T}(V) = \bigoplus_{i=1}^{\ell}
        P_i \, (V \cap \ker P_1 \cap \dots \cap \ker P_{i-1}).

    References
    ----------
    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, equation (3.16) and Theorem 3.4.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import models, trace_space
    >>> A = models.repeated(np.diag([3, 2, 1]))
    >>> abs(trace_space(A, [0, 1, 1])).round(6).ravel()
    array([0., 1., 0.])
    """
    remaining = orthonormal_basis("V", V)
    if not 0 < tolerance < MAX_TOLERANCE:
        raise ValueError(f"tolerance must lie between 0 and {MAX_TOLERANCE}, got {tolerance!r}.")
    threshold = max(tolerance, inputs.precision_of(inputs.real_array("V", V).dtype))
    bundles = A if isinstance(A, Bundles) else spectral_bundles(A)
    projectors = bundles.projectors(n)
    d = projectors.shape[1]
    if remaining.ndim != 2 or len(remaining) != d:
        raise ValueError(
            f"V must be one subspace of R^{d}, got shape {np.shape(V)}. "
            f"Pass a vector of length {d}, or a basis in the columns of a matrix with {d} rows."
        )

    summands = []
    for projector, dim in zip(projectors, bundles.spectrum.dims, strict=True):
        left, sigma, right = np.linalg.svd(projector @ remaining, full_matrices=False)
        rank = min(dim, int(np.sum(sigma > threshold * np.linalg.norm(projector, 2))))
        summands.append(left[:, :rank])
        remaining = remaining @ right[rank:].T  # the vectors with no component in this bundle
    if remaining.size:
        raise ValueError(
            f"V cannot be decomposed with tolerance={tolerance}, because the bundles are too close "
            f"to parallel at n={n}. Use a smaller tolerance, or another time."
        )
    return np.linalg.qr(np.hstack(summands))[0]


@dataclass(frozen=True, eq=False, repr=False)
class Bundles(Sequence[Array]):
    """The spectral bundles of a system, as a sequence that begins with the fastest bundle.

    Item ``i`` is a read-only array of shape ``(M + 1, d, spectrum.dims[i])``. Its entry ``n`` is an
    orthonormal basis of that bundle at the time ``buffer + n``. Pass the whole object to
    `angular_value` to reuse one computation for several dimensions ``s``.

    Attributes
    ----------
    spectrum : Spectrum
        The dichotomy spectrum, to whose intervals the bundles belong.
    method : {"qr", "lstsq"}
        The method by which the bundles were computed.
    """

    spectrum: Spectrum
    method: str
    # Stored pickles contain these names, so they must not change.
    _rows: Array  # the bases, stacked as rows, of shape (M + 1, k, d)
    _sweep: QRFactors | Floquet
    _gaps: Gaps

    @property
    def buffer(self) -> int:
        """The number of steps that were discarded at each end."""
        return self.spectrum.buffer

    def __len__(self) -> int:
        return len(self.spectrum.dims)

    def __getitem__(self, index: Any) -> Any:
        columns = self._rows.mT
        columns.flags.writeable = False
        return [columns[..., rows] for rows in bundle_slices(self.spectrum.dims)][index]

    def projectors(self, n: int = 0) -> Array:
        """Return the fiber projectors, each of which projects onto one bundle along all others.

        Parameters
        ----------
        n : int, default 0
            The time, counted from the end of the first buffer.

        Returns
        -------
        ndarray of shape (len(self), d, d)
            The projectors, in the order of the bundles. Their sum is the identity.

        Raises
        ------
        ValueError
            If `n` is out of range, or if only the leading bundles were computed.
        """
        if self.spectrum.leading is not None:
            raise ValueError(
                "Projectors need all the bundles, but these were computed with "
                f"leading={self.spectrum.leading}. Call spectral_bundles without that argument."
            )
        basis = self._rows[self._sweep.time_index(n, len(self._rows) - 1)]
        dual = np.linalg.inv(basis).T
        return np.array([basis[rows].T @ dual[rows] for rows in bundle_slices(self.spectrum.dims)])

    def __repr__(self) -> str:
        rows = [
            [f"W{i + 1}", f"[{low:#.5g}, {high:#.5g}]", str(self[i].shape)]
            for i, (low, high) in enumerate(self.spectrum.intervals)
        ]
        title = f"Spectral bundles (buffer {self.buffer}, method {self.method})"
        return tables.table(title, ["bundle", "interval", "bases"], rows)


def check_leading_work(system: System, leading: int | None, max_work: float) -> None:
    """Apply `max_work` to a QR iteration with `leading`. A full one reaches `max_memory` first."""
    if leading is not None:
        work = 2 * system.steps * system.d**2 * (count_directions(system, leading) + 1)
        what = f"operations for {system.steps:,} QR steps in dimension {system.d}"
        within_limit(what, work, "max_work", max_work, "Use fewer steps or a smaller leading=")


def least_squares_bases(
    system: System, spectrum: Spectrum, max_work: float, max_memory: float
) -> Array:
    """Compute the bundles by the paper's method, and return their bases stacked as rows."""
    entries = system.steps * len(spectrum.dims) * system.d**2
    purpose = f"for least squares on {system.steps:,} steps"
    remedy = 'Use method="qr"'
    work = LEAST_SQUARES_WORK * entries * system.d
    within_limit(f"operations {purpose}", work, "max_work", max_work, remedy)
    within_limit(
        f"bytes {purpose}", LEAST_SQUARES_BYTES * entries, "max_memory", max_memory, remedy
    )
    if spectrum.buffer == 0:
        raise ValueError('method="lstsq" needs a buffer of at least 1, got 0. Pass a larger one.')
    matrices = system.dense(0, system.steps)
    rng = np.random.default_rng(0)
    bases = reference.spectral_bundles(
        matrices, spectrum.intervals, spectrum.dims, spectrum.buffer, rng
    )
    return np.ascontiguousarray(np.dstack(bases).mT)
