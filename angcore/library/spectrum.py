"""Step 1: the dichotomy spectrum (Sections 3.1 and 4.1 of the paper).

A growth factor gamma lies in the *resolvent set* if ``u[n+1] = A[n] @ u[n] / gamma`` has an
exponential dichotomy (Definition 3.1): its solutions split into those that decay and those that
grow, uniformly in time. The other factors form the *dichotomy spectrum*, or Sacker-Sell spectrum,
which consists of at most d intervals. It is computed as follows.

1. The discrete QR method, ``A[n] Q[n] = Q[n+1] R[n]``, makes the system triangular. The j-th column
   of the orthonormal frame Q is called *direction* j, and ``R[n][j, j]`` is its growth factor.
2. The *Bohl exponents* (4.1) of a direction are the smallest and the largest geometric mean of its
   growth factors over a sliding *Steklov window*. They are the ends of that direction's interval.
3. Intervals that overlap are merged.

There are two additions to the paper. Disjoint intervals are merged too, unless the gap between them
passes the test in `_numerics.gaps`. And the buffer is chosen from the gaps, in `_numerics.buffer`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ._base import inputs, tables
from ._base.limits import MAX_MEMORY
from ._base.systems import System, as_system
from ._base.types import EPS, Array, SystemLike
from ._base.warning import warn
from ._numerics.averages import exponent_error_bars
from ._numerics.buffer import buffer_warnings, default_buffer, validate_buffer
from ._numerics.floquet import Floquet, floquet_spaces
from ._numerics.gaps import NO_GAPS, Gaps, classify_gaps, dims_between
from ._numerics.monodromy import restrict
from ._numerics.qr import QRFactors, bundle_slices, qr_iteration

EXPONENT_ULPS = 16  # the round-off in an exponent, in units of the entries' precision; empirical
ZERO_EXPONENT = 1e-9  # a smaller exponent per step is printed as zero


def dichotomy_spectrum(
    A: SystemLike,
    *,
    buffer: int | None = None,
    window: int | None = None,
    frame: str = "generic",
    leading: int | None = None,
    max_memory: float = MAX_MEMORY,
) -> Spectrum:
    r"""Compute the dichotomy (Sacker-Sell) spectrum of the system ``u[n+1] = A[n] @ u[n]``.

    Parameters
    ----------
    A : array_like, Linearization or PeriodicSystem
        The real invertible matrices ``A[0], ..., A[N-1]``: an array of shape ``(N, d, d)``, a
        sequence of sparse or dense matrices, a `Linearization`, or a result of `periodic`.
    buffer : int, optional
        The number of steps to discard at each end, during which the iterations converge. It leaves
        ``M = N - 2 * buffer`` steps. By default, it is chosen from the measured spectral gaps.
    window : int, optional
        The length H of the Steklov window, over which the growth rates are averaged. The default is
        ``M // 2``, as in the paper by Beyn and Hüls.
    frame : {"generic", "identity"}, default "generic"
        The initial frame of the QR iteration: a seeded random one, or the identity. The identity
        reproduces the paper's intervals, but its vectors can remain in invariant subspaces. It
        cannot be combined with `leading`.
    leading : int, optional
        Compute only this many of the fastest directions, at a cost of order ``d**2 * leading`` per
        step. The matrices may then be singular, if they map none of these directions to zero.
    max_memory : float, default 8 GiB
        The limit on the estimated memory, in bytes.

    Returns
    -------
    Spectrum
        The spectral intervals, the dimensions of their bundles, and the Lyapunov exponents.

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
    spectral_bundles : The invariant bundle of each interval.
    angcore.plots.plot_spectrum : A plot of the intervals.

    Notes
    -----
    The spectrum is the set of all :math:`\gamma > 0` for which :math:`u_{n+1} = A_n u_n / \gamma`
    has no exponential dichotomy. For a constant matrix, it consists of the moduli of the
    eigenvalues.

    The discrete QR method computes :math:`A_n Q_n = Q_{n+1} R_n`, with orthogonal :math:`Q_n` and
    upper triangular :math:`R_n`. The :math:`j`-th diagonal entry contributes the interval

    .. math::

        \left[ \min_n \beta_j(n), \; \max_n \beta_j(n) \right], \qquad
        \beta_j(n) = \left( \prod_{i=n}^{n+H-1} (R_i)_{jj} \right)^{1/H},

    where the windows range over the ``M`` steps between the buffers. Two adjacent intervals are
    merged unless they are disjoint and the ratio of their solutions grows faster than polynomial
    growth can explain. The second condition prevents a spurious gap for a Jordan block.

    The Lyapunov exponents are the means of :math:`\log (R_n)_{jj}` over the ``M`` steps. Their
    error bars are based on the method of batch means.

    References
    ----------
    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Sections 3.1 and 4.1.

    R. J. Sacker and G. R. Sell, "A spectral theory for linear differential systems",
    J. Differential Equations 27 (1978), 320-358.

    L. Dieci and E. S. Van Vleck, "Lyapunov spectral intervals: theory and computation",
    SIAM J. Numer. Anal. 40 (2002), 516-542.

    Examples
    --------
    >>> from angcore import dichotomy_spectrum, models
    >>> dichotomy_spectrum(models.rotating_diagonal([2, 3], 0.4))
    Dichotomy spectrum (buffer 92, window 958)
      bundle  interval          dim  exponents
      W1      [3.0000, 3.0000]  1    1.09861229 +- 1e-08
      W2      [2.0000, 2.0000]  1    0.69314718 +- 1e-08
    """
    inputs.one_of("frame", frame, "generic", "identity")
    if frame == "identity" and leading is not None:
        raise ValueError(
            'With frame="identity", the iteration may never reach the fastest directions, which '
            "leading= asks for. Omit one of the two arguments."
        )
    system = as_system(A, max_memory)
    return compute_spectrum(system, buffer, leading, max_memory, window, frame == "identity")[0]


def compute_spectrum(
    system: System,
    buffer: int | None,
    leading: int | None,
    max_memory: float,
    window: int | None = None,
    from_identity: bool = False,
    check_buffer: bool = True,
) -> tuple[Spectrum, QRFactors | Floquet, Gaps]:
    """Run step 1, and issue its warnings. Return the spectrum, and what step 2 needs as well."""
    k = count_directions(system, leading)
    if system.periodic:
        inputs.refuse_for_periodic(buffer=buffer, window=window is not None, frame=from_identity)
        floquet = floquet_spaces(system, k, max_memory)
        return floquet_spectrum(system, floquet), floquet, NO_GAPS

    given = None if buffer is None else validate_buffer(buffer, system.steps)
    qr = qr_iteration(system, k, max_memory, from_identity)
    rates = qr.rates
    if from_identity:  # only a generic frame orders its directions by growth rate
        rates = rates[np.argsort(-rates.sum(axis=1))]
    growth = np.zeros((len(rates), system.steps + 1))  # the logarithm of the growth up to each time
    np.cumsum(rates, axis=1, out=growth[:, 1:])

    separation = growth[:-1] - growth[1:]
    gaps = classify_gaps(separation)
    buffer = default_buffer(separation, gaps.clear) if given is None else given
    messages = [*qr.warnings, *leading_warnings(k, system.d, gaps)]
    if check_buffer:
        messages += buffer_warnings(separation, gaps.clear, buffer, given is not None)

    M = system.steps - 2 * buffer
    window = max(1, M // 2) if window is None else inputs.integer("window", window, 1, M)
    growth = growth[:, buffer : buffer + M + 1]
    intervals, dims = bohl_intervals(growth[:k], window, gaps.clear)

    rates = rates[:k, buffer : buffer + M]
    exponents = rates.sum(axis=1) / M
    errors = exponent_error_bars(growth, gaps.clear)[:k]
    errors += EXPONENT_ULPS * system.precision * (1 + abs(exponents))
    order = np.argsort(-exponents)

    for message in messages:
        warn(message)
    spectrum = Spectrum(
        intervals=intervals,
        dims=dims,
        lyapunov_exponents=exponents[order],
        buffer=buffer,
        window=window,
        dt=system.dt,
        warnings=tuple(messages),
        exponent_errors=errors[order],
        local_exponents=rates[order].T,
        leading=k if k < system.d else None,
    )
    return spectrum, qr, gaps


def floquet_spectrum(system: System, floquet: Floquet) -> Spectrum:
    """Return the spectrum of a periodic system, and issue its warnings."""
    dims = tuple(space.bases.shape[1] for space in floquet.spaces)
    volumes = [np.linalg.slogdet(restrict(floquet.matrices, x.bases))[1] for x in floquet.spaces]
    rates = np.transpose(volumes) / dims  # all directions of a bundle share its rate
    exponents = rates.mean(axis=0)
    errors = np.array([space.uncertainty for space in floquet.spaces]) / system.steps
    for message in floquet.warnings:
        warn(message)
    return Spectrum(
        intervals=np.exp(np.column_stack([exponents, exponents])),
        dims=dims,
        lyapunov_exponents=np.repeat(exponents, dims),
        buffer=0,
        window=system.steps,
        dt=system.dt,
        warnings=tuple(floquet.warnings),
        exponent_errors=np.repeat(errors + EXPONENT_ULPS * EPS * abs(exponents), dims),
        local_exponents=np.repeat(rates, dims, axis=1),
        leading=sum(dims) if sum(dims) < system.d else None,
    )


def bohl_intervals(growth: Array, window: int, clear: list[int]) -> tuple[Array, tuple[int, ...]]:
    """Return the spectral intervals, and the number of directions in each."""
    increments = growth[:, window:] - growth[:, :-window]
    lower = increments.min(axis=1) / window
    upper = increments.max(axis=1) / window
    inner_gaps = [j for j in clear if j < len(growth) - 1]
    cuts = [j for j in inner_gaps if lower[: j + 1].min() > upper[j + 1 :].max()]
    firsts = [0, *(j + 1 for j in cuts)]
    ends = [np.minimum.reduceat(lower, firsts), np.maximum.reduceat(upper, firsts)]
    return np.exp(np.column_stack(ends)), dims_between(cuts, len(growth))


def count_directions(system: System, leading: int | None) -> int:
    """Return the number k of directions to compute."""
    if leading is None:
        return system.d
    return inputs.integer(f"leading, a number of directions in R^{system.d},", leading, 1, system.d)


def leading_warnings(k: int, d: int, gaps: Gaps) -> Iterator[str]:
    """Yield a warning if the `k` leading directions are not followed by a clear gap."""
    if k < d and k - 1 not in gaps.clear:
        alternative = (
            f" There is a clear gap at leading={gaps.clear[-1] + 1}." if gaps.clear else ""
        )
        yield (
            f"leading={k} does not cut at a clear gap: directions {k} and {k + 1} do not separate "
            "exponentially, so the last bundle is only part of a spectral bundle. Try a larger "
            f"leading=, or more steps.{alternative}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """The dichotomy (Sacker-Sell) spectrum and the Lyapunov exponents, from a finite run.

    Attributes
    ----------
    intervals : ndarray of shape (len(dims), 2)
        The spectral intervals, as growth factors per step, in decreasing order.
    dims : tuple of int
        The dimension of the bundle of each interval.
    lyapunov_exponents : ndarray of shape (d,)
        The mean growth rates per step, as natural logarithms, in decreasing order.
    buffer : int
        The number of steps that were discarded at each end, which leaves ``M`` steps.
    window : int
        The length of the Steklov window, over which the growth rates were averaged.
    dt : float
        The positive length of a step in time. It is 1 unless the system came from a flow.
    warnings : tuple of str
        The text of each `ConvergenceWarning` that was issued.
    exponent_errors : ndarray of shape (d,)
        Approximate 95 % confidence half-widths for the limits of `lyapunov_exponents`, per step.
        They are infinite for fewer than 16 steps, and None in a result stored by version 0.1.
    local_exponents : ndarray of shape (M, d)
        The growth rates in each step of the QR iteration, with the step ``buffer + n`` in row
        ``n``. The means of the columns are `lyapunov_exponents`. The attribute is None in a result
        stored by version 0.1.
    leading : int or None
        The number of directions, if not all were computed. It then replaces ``d`` in the shapes.
    """

    intervals: Array
    dims: tuple[int, ...]
    lyapunov_exponents: Array
    buffer: int
    window: int
    dt: float
    warnings: tuple[str, ...]
    exponent_errors: Array | None = None
    local_exponents: Array | None = None
    leading: int | None = None

    @property
    def exponents_per_time(self) -> Array:
        """The Lyapunov exponents per unit time."""
        return self.lyapunov_exponents / self.dt

    def _format_exponent(self, j: int) -> str:
        """Format one exponent per unit time, with its error bar if it has one."""
        exponent = self.exponents_per_time[j]
        error = np.nan if self.exponent_errors is None else self.exponent_errors[j] / self.dt
        noise = ZERO_EXPONENT / self.dt
        if np.isfinite(error):
            decimals = tables.decimals_for(max(abs(exponent), error), noise)
            return tables.with_error(exponent, error, noise, decimals)
        text = tables.number(exponent, tables.decimals_for(abs(exponent), noise))
        return f"{text} +- inf" if np.isinf(error) else text

    def __repr__(self) -> str:
        rows = []
        for i, directions in enumerate(bundle_slices(self.dims)):
            low, high = self.intervals[i]
            exponents = self._format_exponent(directions.start)
            if self.dims[i] > 1:
                separator = ", " if self.dims[i] == 2 else " to "
                exponents += separator + self._format_exponent(directions.stop - 1)
            rows.append([f"W{i + 1}", f"[{low:#.5g}, {high:#.5g}]", str(self.dims[i]), exponents])
        settings = f"buffer {self.buffer}, window {self.window}"
        if self.leading is not None:
            settings += f", leading {self.leading}"
        header = ["bundle", "interval", "dim", "exponents"]
        if self.dt != 1:
            header[-1] += " per unit time"
        return tables.table(f"Dichotomy spectrum ({settings})", header, rows)
