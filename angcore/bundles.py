"""Step 2: the spectral bundles, and the trace space of a given subspace (Sections 3.1, 3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import inputs
from ._base.limits import MAX_MEMORY, MAX_WORK, within_limit
from ._base.tables import table
from ._base.types import Array
from ._numerics import kernels
from .angles import orthonormal_basis
from .spectrum import Spectrum, Sweep, run_sweep


def first_rows(dims: Sequence[int]) -> list[int]:
    """Return the row at which each bundle begins when their bases are stacked."""
    return np.cumsum([0, *dims[:-1]]).tolist()


def backward_bases(sweep: Sweep, dims: Sequence[int]) -> Array:
    """Return stacked orthonormal bases, in rows, of the invariant splitting with sizes `dims`."""
    b, d = sweep.spectrum.buffer, sum(dims)
    V = np.empty((len(sweep.Q) - 2 * b, d, d))
    firsts, work = np.repeat(first_rows(dims), dims), np.array([np.eye(d), np.eye(d)])
    kernels.backward(sweep.Q[b:], sweep.R[b:], firsts, V, work, kernels.size_of(d))
    return V


@dataclass(frozen=True, eq=False, repr=False)
class Bundles(Sequence[Array]):
    """The spectral bundles: item `i` holds orthonormal bases of shape ``(M + 1, d, d_i)``.

    Index `n` of an item belongs to the time ``buffer + n`` of the system. Pass the whole object
    to `angular_value` to use one computation for several `s`.

    Attributes
    ----------
    spectrum : Spectrum
        The intervals that the bundles belong to.
    method : str
        How they were computed.
    """

    spectrum: Spectrum
    method: str
    _rows: Array
    _sweep: Sweep

    @property
    def buffer(self) -> int:
        """The steps dropped at each end."""
        return self.spectrum.buffer

    def __len__(self) -> int:
        return len(self.spectrum.dims)

    def __getitem__(self, index: Any) -> Any:
        columns = self._rows.mT
        columns.flags.writeable = False
        return np.split(columns, first_rows(self.spectrum.dims)[1:], axis=2)[index]

    def projectors(self, n: int = 0) -> Array:
        """Return the fiber projectors at index `n`: onto each bundle, along all the others."""
        basis = self._rows[inputs.integer("n", n, 0, len(self._rows) - 1)]
        cuts = first_rows(self.spectrum.dims)[1:]
        pairs = zip(np.split(basis, cuts), np.split(np.linalg.inv(basis).T, cuts), strict=True)
        return np.array([fiber.T @ dual for fiber, dual in pairs])

    def __repr__(self) -> str:
        rows = [
            [f"W{i + 1}", f"[{low:#.5g}, {high:#.5g}]", str(self[i].shape)]
            for i, (low, high) in enumerate(self.spectrum.intervals)
        ]
        title = f"Spectral bundles (buffer {self.buffer}, method {self.method})"
        return table(title, ["bundle", "interval", "bases"], rows)


def spectral_bundles(
    A: Any,
    *,
    buffer: int | None = None,
    method: str = "qr",
    max_memory: float = MAX_MEMORY,
    max_work: float = MAX_WORK,
) -> Bundles:
    """Compute the invariant bundle that belongs to each interval of the dichotomy spectrum.

    Parameters
    ----------
    A, buffer, max_memory
        As for `dichotomy_spectrum`.
    method : {"qr", "lstsq"}
        ``"qr"`` runs backward through the triangular factors of the QR sweep (Ginelli et al.,
        Phys. Rev. Lett. 99, 130601), a bundle at a time, at a cost linear in ``N``. ``"lstsq"``
        solves the paper's least-squares problems, at a cost quadratic in ``N``.
    max_work : float
        Refuse ``"lstsq"`` if it would take more floating-point operations than this.
    """
    inputs.one_of("method", method, "qr", "lstsq")
    if method == "qr":
        sweep = run_sweep(A, buffer, max_memory)
        return Bundles(sweep.spectrum, method, backward_bases(sweep, sweep.spectrum.dims), sweep)

    from ._numerics.least_squares import (
        least_squares_bases,  # SciPy's sparse matrices are slow to import
    )

    steps, d, _ = inputs.system_view(A).shape
    what = f"operations for least squares on {steps:,} steps"
    within_limit(what, 16 * steps**2 * d**3, "max_work", max_work, 'Use method="qr"')
    sweep = run_sweep(A, buffer, max_memory)
    if sweep.spectrum.buffer == 0:
        raise ValueError('method="lstsq" needs a buffer of at least 1, got 0. Pass a larger one.')
    rows = least_squares_bases(inputs.system(A, max_memory), sweep.spectrum)
    return Bundles(sweep.spectrum, method, rows, sweep)


def as_bundles(A: Any, buffer: int | None, max_memory: float) -> Bundles:
    """Compute the bundles of a system, or accept bundles that were computed before."""
    if not isinstance(A, Bundles):
        return spectral_bundles(A, buffer=buffer, max_memory=max_memory)
    if buffer not in (None, A.buffer):
        raise ValueError(
            f"These bundles were computed with buffer={A.buffer}, not {buffer}. "
            "Give the buffer to spectral_bundles, and leave it out here."
        )
    return A


def trace_space(A: Any, V: ArrayLike, n: int = 0, *, tolerance: float = 1e-10) -> Array:
    """Return an orthonormal basis of the trace space of `V`, the one that its orbit approaches.

    From each bundle, the trace space takes the component of those vectors of `V` that have no
    component in a faster bundle (Section 3.2 of the paper).

    Parameters
    ----------
    A : array_like of shape (N, d, d), Linearization or Bundles
        The system, or its bundles.
    V : array_like of shape (d,) or (d, s)
        A subspace at the time ``buffer + n``.
    n : int
        An index into the bundles.
    tolerance : float
        The trace space is discontinuous in `V`. A component below this, relative to the norm of
        its projector, counts as zero.
    """
    bundles, remaining = as_bundles(A, None, MAX_MEMORY), orthonormal_basis("V", V)
    projectors, pieces = bundles.projectors(n), []
    d = projectors.shape[1]
    if remaining.ndim != 2 or len(remaining) != d:
        raise ValueError(f"V must be one subspace of R^{d}, got shape {np.shape(V)}.")
    if not 0 < tolerance < 1e-2:
        raise ValueError(f"tolerance must lie between 0 and 0.01, got {tolerance!r}.")
    for projector, dim in zip(projectors, bundles.spectrum.dims, strict=True):
        left, sizes, right = np.linalg.svd(projector @ remaining, full_matrices=False)
        rank = min(dim, np.count_nonzero(sizes > tolerance * np.linalg.norm(projector, 2)))
        pieces.append(left[:, :rank])
        remaining = remaining @ right[rank:].T
    if remaining.size:
        raise ValueError(
            f"The bundles are too close to parallel at n={n} to split V with "
            f"tolerance={tolerance}. Lower it, or use another time."
        )
    return np.linalg.qr(np.hstack(pieces))[0]
