"""The result of step 2, as step 3 sees it, whether the system is a finite run or is periodic.

The two implementations are `diagnostics.FiniteDecomposition` and `periods.PeriodicDecomposition`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .._base.types import Array
from .gaps import Gaps
from .search.optimiser import Candidate
from .splitting import Splitting
from .traces import Kind, Orbit

Assessment = tuple[float, list[str]]  # an error bar, and the text of the warnings


@dataclass(frozen=True, eq=False)
class Decomposition(ABC):
    """The splittings from which step 3 forms the trace spaces, and the means to judge a result."""

    finest: Splitting  # split at every clear gap, even where the spectral intervals overlap
    lines: list[Splitting]  # see `splitting.covariant_lines`
    gaps: Gaps
    whole: Splitting  # R^d as a single bundle if that was requested, and otherwise `finest`
    weighted: bool  # whether the means are to be weighted Birkhoff averages
    period: int  # the number of steps after which the matrices repeat, or 0 for a finite run

    @abstractmethod
    def error_bar(self, candidate: Candidate, series: Array) -> float:
        """Return the error bar for the mean of `series`, which belongs to the `candidate`."""

    @abstractmethod
    def assess_maximum(
        self,
        candidates: dict[Kind, Candidate],
        kind: Kind,
        error: float,
        series_of: Callable[[Orbit], Array],
        dt: float,
    ) -> Assessment:
        """Revise the `error` bar of the largest mean, which `kind` attains."""

    @abstractmethod
    def assess_ranges(self, maxima: dict[Kind, Candidate], error: float) -> Assessment:
        """Revise the `error` bar for both ends of the range of the mean angle in every kind."""

    def window_warnings(self, gap: float, window: int) -> Iterator[str]:
        """Yield a warning if the bundles resolve a `gap` per step that a `window` cannot see."""
        yield from ()
