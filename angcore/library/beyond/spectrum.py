"""The angular spectrum: the set of all mean angles that the subspaces of one dimension attain."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._base import tables
from .._base.limits import MAX_CANDIDATES, MAX_MEMORY, MAX_WORK, Share
from .._base.types import Array, SystemLike
from .._base.warning import warn
from .._decompose import decompose
from .._numerics.averages import averaging_weights
from .._numerics.maximum import maximise_mean, select_candidates
from .._numerics.search.budget import search_kinds
from .._numerics.traces import Kind
from .._problem import validate_problem
from ..bundles import Bundles
from ..spectrum import Spectrum
from ..values import NOISE

MERGE_TOLERANCE = 1e-7  # a smaller gap between two ranges may be an error of the search


def angular_spectrum(
    A: SystemLike | Bundles,
    s: int = 1,
    *,
    buffer: int | None = None,
    weighted: bool = False,
    max_candidates: int = MAX_CANDIDATES,
    max_work: float = MAX_WORK,
    max_memory: float = MAX_MEMORY,
) -> AngularSpectrum:
    r"""Compute the set of all mean angles that the trace spaces of dimension `s` attain.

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
    weighted : bool, default False
        Whether to use weighted Birkhoff averages. They converge much faster than arithmetic means
        for periodic and quasiperiodic motion, and slightly more slowly for chaotic or random data.
    max_candidates : int, default 20000
        The limit on the binomial coefficient ``d choose s``, which bounds the number of kinds of
        trace space.
    max_work : float, default 1e12
        The limit on the estimated number of floating-point operations.
        The searches for the minima and for the maxima each get half of it.
    max_memory : float, default 8 GiB
        The limit on the estimated memory, in bytes.

    Returns
    -------
    AngularSpectrum
        The range of the mean angle for each kind of trace space, and the union of these ranges.

    Raises
    ------
    ValueError
        If a matrix is not real, finite and invertible to the precision of its entries, if an
        argument is out of range, or if the computation would exceed a limit.

    Warns
    -----
    ConvergenceWarning
        If the run or the buffer is too short for a spectral gap, if the system is near a resonance,
        if two directions exchange their order of growth, or if round-off may have corrupted the
        result.

    See Also
    --------
    angular_value : The maximum of the angular spectrum.
    angcore.plots.plot_angular_spectrum : A plot of the ranges.

    Notes
    -----
    The angular spectrum was introduced by Beyn and Hüls (2024); the method here is not theirs. By
    their reduction theorem (2023), every subspace has the same long-time mean angle as its trace
    space. The trace spaces of one kind, which take fixed dimensions from each spectral bundle, form
    a product of Grassmannians. This set is compact and connected, so the continuous function

    .. math::

        V_0 \mapsto \frac{1}{M} \sum_{j=1}^{M} \angle(V_{j-1}, V_j)

    maps it onto an interval. Both ends of each interval are found by a global search. They are
    always attained, so a range is never too wide, but in high dimensions it may be too narrow.

    The ranges are those of the finite run. A range whose width is of order :math:`1/M` is a single
    point in the limit, and it shrinks much faster with ``weighted=True``.

    References
    ----------
    W.-J. Beyn and T. Hüls, "Angular spectra of linear dynamical systems in discrete time",
    arXiv:2404.02694 (2024).

    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Theorem 3.6.

    Examples
    --------
    >>> import numpy as np
    >>> from angcore import angular_spectrum, models
    >>> A = models.repeated(models.normal_form(1 / 7, np.pi / 5))
    >>> angular_spectrum(A).intervals.round(4)
    array([[0.3314, 0.6283]])
    """
    max_work = Share(max_work, 2)
    system, s = validate_problem(A, s, None, max_candidates, max_work, max_memory)
    spectrum, decomposition = decompose(system, s, buffer, None, weighted, max_work, max_memory)
    weighted = decomposition.weighted

    maxima, _, error, messages = maximise_mean(decomposition, s, max_work)
    M = decomposition.finest.steps
    searched = search_kinds(decomposition.finest, s, -averaging_weights(M, weighted), max_work)
    minima = select_candidates(decomposition, searched, min)

    ranges = {
        kind: (min(minima[kind].value, high.value), high.value) for kind, high in maxima.items()
    }
    error = max(error, *(end.error for end in [*minima.values(), *maxima.values()]))
    error, doubts = decomposition.assess_ranges(maxima, error)
    if doubts and not messages:
        messages = doubts[:1]
        warn(doubts[0])
    return AngularSpectrum(
        ranges=ranges,
        intervals=union(ranges.values()),
        splitting=decomposition.finest.dims,
        spectrum=spectrum,
        weighted=weighted,
        warnings=(*spectrum.warnings, *messages),
        error=error,
    )


def union(ranges: Iterable[tuple[float, float]]) -> Array:
    """Merge the ranges that overlap or touch, and return the intervals in decreasing order."""
    merged: list[list[float]] = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1][1] + MERGE_TOLERANCE:
            merged[-1][1] = max(merged[-1][1], high)
        else:
            merged.append([low, high])
    return np.array(merged[::-1])


@dataclass(frozen=True, eq=False, repr=False)
class AngularSpectrum:
    """The mean angles that the trace spaces attain, in radians per step.

    Attributes
    ----------
    ranges : dict
        The smallest and the largest mean angle of each kind of trace space.
        A key lists the bundle that contains each of the ``s`` basis vectors, counted from 0, so
        that ``(0, 1, 1)`` is a line in the first bundle plus a plane in the second.
    intervals : ndarray of shape (n, 2)
        The union of the ranges, in decreasing order. The angular value is ``intervals[0, 1]``.
    splitting : tuple of int
        The dimensions of the bundles that the keys refer to. They equal ``spectrum.dims``, unless
        two directions separate exponentially although their spectral intervals overlap.
    spectrum : Spectrum
        The dichotomy spectrum of the system. If ``spectrum.leading`` is set, the bundles were those
        of the leading directions alone, and the result is only a part of the angular spectrum.
    weighted : bool
        Whether the means are weighted Birkhoff averages.
    warnings : tuple of str
        The text of each `ConvergenceWarning` that was issued.
    error : float
        An approximate 95 % confidence half-width for the long-time limit of each end of a range. It
        is NaN in a result stored by version 0.2.
    """

    ranges: dict[Kind, tuple[float, float]]
    intervals: Array
    splitting: tuple[int, ...]
    spectrum: Spectrum
    weighted: bool
    warnings: tuple[str, ...]
    error: float = np.nan

    def __repr__(self) -> str:
        decimals = tables.decimals_for(self.intervals[0, 1], NOISE)
        decimals = tables.decimals_for_error(self.error, NOISE, decimals)
        maxima = {kind: high for kind, (_, high) in self.ranges.items()}
        rows = []
        for kind, _ in tables.ranked(maxima, decimals):
            ends = [tables.number(end, decimals) for end in self.ranges[kind]]
            rows.append([tables.trace_label(kind, self.splitting), *ends])
        s = len(next(iter(self.ranges)))
        title = "Angular spectrum"
        if not np.isnan(self.error):
            title += f", each end {tables.plus_minus(self.error, decimals)}"
        title += f" (s = {s}, buffer {self.spectrum.buffer})"
        if self.spectrum.leading is not None:
            title += f", partial: only of the leading {self.spectrum.leading} directions"
        return tables.table(title, ["trace space", "min", "max"], rows)
