"""Step 1: the dichotomy spectrum, from a QR sweep and Bohl exponents (Section 4.1)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ._base import inputs
from ._base.doubts import warn
from ._base.limits import MAX_MEMORY
from ._base.tables import table
from ._base.types import EPS, Array
from ._numerics import gaps as _gaps
from ._numerics import kernels


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """The dichotomy spectrum of a system, as far as finite data shows it.

    Attributes
    ----------
    intervals : ndarray, shape (l, 2)
        The spectral intervals, as growth factors a step, largest first.
    dims : tuple of int
        The dimension of each interval's bundle.
    lyapunov_exponents : ndarray, shape (d,)
        The mean growth rates a step, as natural logarithms, largest first.
    buffer, window : int
        The steps dropped at each end, and the length of the Steklov window.
    dt : float
        The time that one step stands for: 1 unless the system came from a flow.
    warnings : tuple of str
        The doubts that were issued as `ConvergenceWarning`.
    """

    intervals: Array
    dims: tuple[int, ...]
    lyapunov_exponents: Array
    buffer: int
    window: int
    dt: float
    warnings: tuple[str, ...]

    @property
    def exponents_per_time(self) -> Array:
        """The Lyapunov exponents per unit of time."""
        return self.lyapunov_exponents / self.dt

    def __repr__(self) -> str:
        groups = np.split(self.exponents_per_time.round(4) + 0.0, np.cumsum(self.dims)[:-1])
        rows = [
            [f"W{i + 1}", f"[{low:#.5g}, {high:#.5g}]", str(len(group)),
             (", " if len(group) < 3 else " to ").join(f"{x:.4f}" for x in ends(group))]
            for i, ((low, high), group) in enumerate(zip(self.intervals, groups, strict=True))
        ]  # fmt: skip
        exponents = "exponents" if self.dt == 1 else "exponents per unit time"
        title = f"Dichotomy spectrum (buffer {self.buffer}, window {self.window})"
        return table(title, ["bundle", "interval", "dim", exponents], rows)


def ends(values: Array) -> Array:
    """Return the first and the last value, or the only one."""
    return values[[0, -1]] if len(values) > 1 else values


@dataclass(frozen=True, eq=False)
class Sweep:
    """A QR sweep in the layout of `kernels.forward`, with what it shows about the gaps."""

    Q: Array
    R: Array
    gaps: _gaps.Gaps
    spectrum: Spectrum

    @property
    def splitting(self) -> tuple[int, ...]:
        """The dimensions of the finest splitting, which cuts at every clear gap."""
        return dims_between(self.gaps.clear, self.Q.shape[1])


def dims_between(cuts: list[int], d: int) -> tuple[int, ...]:
    """Return the sizes of the groups left by cutting after each direction in `cuts`."""
    return tuple(b - a for a, b in pairwise([-1, *cuts, d - 1]))


def dichotomy_spectrum(
    A: Any,
    *,
    buffer: int | None = None,
    window: int | None = None,
    frame: str = "generic",
    max_memory: float = MAX_MEMORY,
) -> Spectrum:
    """Compute the dichotomy (Sacker-Sell) spectrum of ``u[n+1] = A[n] @ u[n]``.

    Repeated QR factorisation makes the system triangular. Each diagonal entry yields an
    interval, from the least to the largest of its geometric means over a sliding window.
    Intervals that overlap, or whose gap polynomial growth could explain, are merged.

    Parameters
    ----------
    A : array_like of shape (N, d, d), or Linearization
        Real invertible matrices.
    buffer : int, optional
        Steps to drop at each end, leaving ``M = N - 2 * buffer``. By default, as many as the
        measured gaps call for.
    window : int, optional
        The Steklov window; by default ``M // 2``, as in the paper.
    frame : {"generic", "identity"}
        Where the sweep starts. The paper's identity can stay in invariant subspaces, and is
        here to reproduce its printed intervals.
    max_memory : float
        Refuse data that could need more bytes than this.
    """
    inputs.one_of("frame", frame, "generic", "identity")
    return run_sweep(A, buffer, max_memory, window, frame).spectrum


def run_sweep(
    A: Any, buffer: int | None, max_memory: float, window: int | None = None, frame: str = "generic"
) -> Sweep:
    """Check a system, make it triangular, and read off its gaps, buffer and spectrum."""
    matrices = inputs.system(A, max_memory)
    steps, d, _ = matrices.shape
    buffer = _gaps.checked_buffer(buffer, steps)

    Q, R = np.empty((steps + 1, d, d)), np.zeros((steps, d, d))
    generic = np.linalg.qr(np.random.default_rng(0).standard_normal((d, d)))[0]
    Q[0] = generic if frame == "generic" else np.eye(d)
    growth = np.ones((d + 1, steps + 1))  # the diagonal, with the matrices' scale as a last row
    kernels.forward(matrices, Q, R, growth, np.empty((d, d)), kernels.size_of(d))
    doubts = check_invertible(matrices, growth[:d, 1:])

    # From here on, growth[j, n] is the logarithm of the total growth up to time n.
    np.cumsum(np.log(growth, out=growth), axis=1, out=growth)
    growth, scale = growth[:d], growth[d]
    if frame == "identity":
        growth = growth[np.argsort(-growth[:, -1])]
    separation = growth[:-1] - growth[1:]
    gaps = _gaps.classify(separation)
    buffer, too_short = _gaps.choose_buffer(separation, gaps.clear, buffer)
    doubts += too_short

    M = steps - 2 * buffer
    window = max(1, M // 2) if window is None else inputs.integer("window", window, 1, M)
    growth += scale
    growth = growth[:, buffer : steps - buffer + 1]
    intervals, dims = bohl_intervals(growth, window, gaps.clear)
    exponents = -np.sort((growth[:, 0] - growth[:, -1]) / M)
    for doubt in doubts:
        warn(doubt)
    dt = getattr(A, "dt", 1.0)
    return Sweep(Q, R, gaps, Spectrum(intervals, dims, exponents, buffer, window, dt, (*doubts,)))


def bohl_intervals(growth: Array, window: int, clear: list[int]) -> tuple[Array, tuple[int, ...]]:
    """Return the spectral intervals and their dimensions. Only a clear gap can part two."""
    gathered = growth[:, window:] - growth[:, :-window]
    low, high = gathered.min(axis=1) / window, gathered.max(axis=1) / window
    cuts = [j for j in clear if low[: j + 1].min() > high[j + 1 :].max()]
    firsts = [0, *(j + 1 for j in cuts)]
    bounds = np.minimum.reduceat(low, firsts), np.maximum.reduceat(high, firsts)
    return np.exp(np.column_stack(bounds)), dims_between(cuts, len(growth))


def check_invertible(matrices: Array, diagonal: Array) -> list[str]:
    """Refuse a singular step, and doubt a nearly singular one.

    The sweep's diagonal picks out the suspects, so that few steps, if any, need an SVD.
    """
    if diagonal.min() > 1e-6:
        return []
    suspects = np.flatnonzero(~(diagonal.min(axis=0) > 1e-6))
    singular = np.linalg.svd(matrices[suspects], compute_uv=False)
    ratios = singular[:, -1] / np.maximum(singular[:, 0], 1e-300)
    advice = "If it comes from a flow or spans many steps, use a shorter step."
    if (lost := ~(ratios > len(diagonal) * EPS)).any():
        raise ValueError(
            f"The matrix at step {suspects[lost.argmax()]} is singular to working precision, "
            f"but every step must be invertible. {advice} Otherwise cut the data there."
        )
    if ratios.min() > 1e-12:
        return []
    return [
        f"The matrix at step {suspects[ratios.argmin()]} has condition number "
        f"{1 / ratios.min():.0e}, so rounding may have spoilt its weakest direction. {advice}"
    ]
