"""The angular value of a two-parameter family of systems, on a rectangular grid."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import inputs, tables
from .._base.limits import MAX_MEMORY, within_limit
from .._base.progress import progress_bar
from .._base.systems import as_system
from .._base.types import Array, Mask, SystemLike
from .._base.warning import collected_warnings, warn
from .._numerics.finite_time import finite_time_exponent
from ..sweeps import outcomes
from ..values import NOISE, angular_value

# An executor spends about a millisecond on each task, so cells are submitted in batches. There must
# be enough batches to balance the load, and none so large that the progress bar stalls.
BATCHES = 64  # empirical
MAX_BATCH_SIZE = 64  # empirical
BYTES_PER_CELL = 400  # its results, its place in a batch, and possibly a message
NO_ERROR_BAR = (
    "The run is too short to give its exponent an error bar. If the system is periodic, return "
    "angcore.periodic(A). For exactly these steps, pass finite_time=True."
)


class Cell(NamedTuple):
    """The results at one point of the grid."""

    value: float = np.nan
    error: float = np.nan
    exponent: float = np.nan
    exponent_error: float = np.nan
    warning: str = ""  # the first warning, if there was any
    failure: str = ""  # the exception, if one was raised
    lost: bool = False  # whether that exception came from the executor rather than the computation


def angular_map(
    make_system: Callable[[Any, Any], SystemLike],
    x: ArrayLike,
    y: ArrayLike,
    s: int = 1,
    *,
    executor: Executor | None = None,
    **options: Any,
) -> AngularMap:
    """Compute the angular value and the largest Lyapunov exponent on a grid of two parameters.

    The cell ``[j, i]`` holds the results of ``angular_value(make_system(x[i], y[j]), s,
    **options)``. A cell whose computation raises an exception is NaN, and the others continue.

    Parameters
    ----------
    make_system : callable
        A function of two numbers that returns a system, such as an array of shape ``(N, d, d)`` or
        a `Linearization`.
    x, y : array_like of shape (n,)
        The values of the two parameters. Their lengths may differ.
    s : int, default 1
        The dimension of the subspaces, from 1 to ``d``.
    executor : concurrent.futures.Executor, optional
        A thread pool, a process pool, or ``client.get_executor()`` for a Dask cluster. A process
        pool must be able to pickle `make_system`. The executor is left open. By default, the cells
        are computed one by one in the calling thread.
    **options
        Keyword arguments of `angular_value`, such as ``finite_time=True``. Its limits on work and
        memory apply to each cell.

    Returns
    -------
    AngularMap
        The values and exponents with their error bars, and the cells that warned or failed.

    Raises
    ------
    ValueError
        If an argument is invalid, if the grid would exceed ``max_memory``, or if every cell fails.

    Warns
    -----
    ConvergenceWarning
        Once if any cells gave a warning, and once if the executor lost any cells.

    See Also
    --------
    angular_value : The computation in each cell.
    sweep : Any computation for a list of parameters.
    angcore.plots.plot_map : A plot of the result.

    Notes
    -----
    If a worker dies, the cells that were lost with it are submitted again, one at a time. That
    succeeds on a Dask cluster, but a ``ProcessPoolExecutor`` cannot be used after a worker has
    died. Cells that are lost a second time are NaN.

    Examples
    --------
    >>> from angcore import angular_map, models
    >>> def spiral(phi, growth):
    ...     return models.repeated(growth * models.rotation(phi), 100)
    >>> angular_map(spiral, [0.1, 0.2, 0.3], [1, 2]).values.round(6)
    array([[0.1, 0.2, 0.3],
           [0.1, 0.2, 0.3]])
    """
    check_arguments(make_system, s, options)
    x = validate_axis("x", x)
    y = validate_axis("y", y)
    count = len(x) * len(y)
    what = f"bytes of memory for {count:,} cells"
    limit = options.get("max_memory", MAX_MEMORY)
    within_limit(what, BYTES_PER_CELL * count, "max_memory", limit, "Use a coarser grid")

    points = [(a, b) for b in y.tolist() for a in x.tolist()]
    cells = compute_grid(partial(compute_batch, make_system, s, options), points, executor)
    if all(cell.failure for cell in cells):
        raise ValueError(f"Every cell failed. At x = {x[0]:g}, y = {y[0]:g}: {cells[0].failure}")
    messages = tuple(grid_warnings(points, cells))
    for message in messages:
        warn(message)

    shape = (len(y), len(x))
    return AngularMap(
        x=x,
        y=y,
        values=np.reshape([cell.value for cell in cells], shape),
        errors=np.reshape([cell.error for cell in cells], shape),
        exponents=np.reshape([cell.exponent for cell in cells], shape),
        doubtful=np.reshape([bool(cell.warning) for cell in cells], shape),
        failures={divmod(n, len(x)): cell.failure for n, cell in enumerate(cells) if cell.failure},
        warnings=messages,
        finite_time=bool(options.get("finite_time")),
        exponent_errors=np.reshape([cell.exponent_error for cell in cells], shape),
    )


def compute_grid(
    compute: Callable[[list[Any]], list[Cell]], points: list[Any], executor: Executor | None
) -> list[Cell]:
    """Compute the cells of all `points` in batches, and retry those that the executor loses."""
    size = min(max(1, len(points) // BATCHES), MAX_BATCH_SIZE)
    batches = (points[n : n + size] for n in range(0, len(points), size))
    cells = [Cell(lost=True)] * len(points)
    results = outcomes(compute, batches, executor)
    with progress_bar(len(points), "cell") as advance, closing(results):
        for number, batch, error in results:
            if error is None:
                cells[number * size : (number + 1) * size] = batch
                advance(len(batch))

        # A worker that dies loses its whole batch, and the batches that were queued for it. Since a
        # single cell may be the cause, each lost cell is retried while no other is running.
        for n, point in enumerate(points):
            if cells[n].lost:
                [(_, batch, error)] = outcomes(compute, [[point]], executor)
                cells[n] = batch[0] if error is None else failed_cell(error, lost=True)
                advance(1)
    return cells


def compute_batch(
    make_system: Callable[[Any, Any], Any], s: int, options: dict[str, Any], points: list[Any]
) -> list[Cell]:
    """Compute the cells of some points. With an executor, this function runs on a worker."""
    cells = []
    for point in points:
        try:
            with collected_warnings() as messages:
                system = make_system(*point)
                result = angular_value(system, s, **options)
        except Exception as error:
            cells.append(failed_cell(error, lost=False))
            continue
        exponent = float(result.spectrum.lyapunov_exponents[0])
        exponent_error = float(np.asarray(result.spectrum.exponent_errors)[0])
        if result.finite_time:
            exponent = finite_time_exponent(as_system(system))
            exponent_error = 0.0
        if not np.isfinite(exponent_error):
            messages.append(NO_ERROR_BAR)
        warning = messages[0] if messages else ""
        cells.append(Cell(result.value, result.error, exponent, exponent_error, warning))
    return cells


def failed_cell(error: BaseException, lost: bool) -> Cell:
    """Return a cell that holds only the exception that it failed with."""
    return Cell(failure=f"{type(error).__name__}: {error}", lost=lost)


def grid_warnings(points: list[Any], cells: list[Cell]) -> Iterator[str]:
    """Yield one warning for all the cells that warned, and one for all that were lost."""
    warned = [n for n, cell in enumerate(cells) if cell.warning]
    if warned:
        x, y = points[warned[0]]
        yield (
            f"{len(warned)} of {len(cells)} cells gave a warning, and are marked in .doubtful. "
            f"The first is at x = {x:g}, y = {y:g}: {cells[warned[0]].warning}"
        )
    lost = [cell for cell in cells if cell.lost]
    if lost:
        yield (
            f"{len(lost)} of {len(cells)} cells were lost by the executor. They are NaN, and are "
            f"listed in .failures. The first reason is {lost[0].failure} If a worker died, a "
            "single cell may have caused the loss of the others. Compute them again on a new pool, "
            "or on a Dask cluster."
        )


def validate_axis(name: str, values: ArrayLike) -> NDArray[Any]:
    """Check the values of one parameter, and return a copy in which integers stay integers."""
    array = inputs.real_array(name, values).copy()
    if array.ndim != 1 or not array.size:
        raise ValueError(
            f"{name} must be a flat list of one or more numbers, got shape {array.shape}. "
            "Pass the values along the axis, not a meshgrid."
        )
    inputs.finite_array(name, array)
    return array


def check_arguments(make_system: Any, s: int, options: dict[str, Any]) -> None:
    """Reject arguments that would make every cell fail, before any cell is computed."""
    if not callable(make_system):
        raise ValueError(
            f"make_system must be a function of two numbers, got {type(make_system).__name__}."
        )
    inputs.integer("s", s, 1)
    known = list(inspect.signature(angular_value).parameters)[2:]
    for name in options:
        if name not in known:
            raise ValueError(f"angular_value has no option {name}=. It has {', '.join(known)}.")


@dataclass(frozen=True, eq=False, repr=False)
class AngularMap:
    """Angular values and Lyapunov exponents on a grid of two parameters.

    The entry ``[j, i]`` of each two-dimensional array belongs to ``x[i]`` and ``y[j]``.

    Attributes
    ----------
    x, y : ndarray
        The values of the two parameters.
    values : ndarray of shape (len(y), len(x))
        The angular values, in radians per step. They are NaN where a cell failed.
    errors : ndarray of shape (len(y), len(x))
        The error bars of the values, which are approximate 95 % confidence half-widths.
    exponents : ndarray of shape (len(y), len(x))
        The largest Lyapunov exponent per step, from the discrete QR method. If `finite_time` is
        true, it is the finite-time exponent ``log(norm(A[N-1] @ ... @ A[0], 2)) / N``.
    doubtful : ndarray of bool, of shape (len(y), len(x))
        Whether a cell gave a `ConvergenceWarning`, or was too short for its exponent to have an
        error bar. To read the warning, call `angular_value` for that cell.
    failures : dict
        The exception of each failed cell, as text, with the index ``(j, i)`` as its key.
    warnings : tuple of str
        The text of each `ConvergenceWarning` that was issued for the whole grid.
    finite_time : bool
        Whether the values and exponents are those of exactly the given steps. Their error bars are
        then 0.
    exponent_errors : ndarray of shape (len(y), len(x))
        Approximate 95 % confidence half-widths for the exponents. They are NaN in a result stored
        by version 0.3 or earlier.
    """

    x: Array
    y: Array
    values: Array
    errors: Array
    exponents: Array
    doubtful: Mask
    failures: dict[tuple[int, ...], str]
    warnings: tuple[str, ...]
    finite_time: bool = False
    exponent_errors: Array = field(default_factory=lambda: np.array(np.nan))

    def __repr__(self) -> str:
        rows = []
        for name in ("values", "exponents"):
            numbers = getattr(self, name)
            decimals = tables.decimals_for(np.nanmax(abs(numbers)), NOISE)
            ends = [np.nanmin(numbers), np.nanmax(numbers)]
            rows.append([name, *(tables.number(end, decimals) for end in ends)])
        title = (
            f"Angular map ({len(self.x)} x {len(self.y)} cells, "
            f"{self.doubtful.sum()} with warnings, {len(self.failures)} failed)"
        )
        return tables.table(title, ["", "min", "max"], rows)
