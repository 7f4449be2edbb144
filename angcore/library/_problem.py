"""The checks of the arguments of step 3, which reject an infeasible problem before it starts."""

import math
from dataclasses import replace

from ._base import inputs
from ._base.limits import within_limit
from ._base.systems import System, as_system
from ._base.types import SystemLike
from ._numerics.traces import angle_cost
from .bundles import Bundles, check_leading_work
from .spectrum import count_directions


def validate_problem(
    A: SystemLike | Bundles,
    s: int,
    leading: int | None,
    max_candidates: float,
    max_work: float,
    max_memory: float,
    extra: int = 0,
    accepts_leading: bool = False,
) -> tuple[System | Bundles, int]:
    """Check `A`, `s` and the limits, without reading an entry of `A`. Return the system and `s`.

    `extra` is the number of orbits that will be computed in addition to those of the trace spaces.
    `accepts_leading` says whether the user could pass `leading` to this computation.
    """
    system = A if isinstance(A, Bundles) else as_system(A, max_memory)
    if isinstance(system, Bundles):
        times, d, _ = system[0].shape
        steps = times - 1 + 2 * system.buffer
        k = sum(system.spectrum.dims)
    else:
        system = system if accepts_leading else replace(system, accepts_leading=False)
        steps, d = system.steps, system.d
        k = count_directions(system, leading)
        check_leading_work(system, leading, max_work)
    space = f"R^{d}" if k == d else f"the {k} leading directions"
    s = inputs.integer(f"s, a dimension in {space},", s, 1, k)

    count = math.comb(k, s)
    what = f"trace spaces ({k} choose {s})"
    within_limit(what, count, "max_candidates", max_candidates, "Use a smaller s")
    what = f"operations to follow {count + extra:,} trace spaces for {steps:,} steps"
    work = (count + extra) * steps * angle_cost(d, s)
    within_limit(what, work, "max_work", max_work, "Use a smaller s or fewer steps")
    return system, s


def validate_finite_time(A: System | Bundles, buffer: int | None, leading: int | None) -> System:
    """Reject arguments that contradict a maximum over all steps and all subspaces. Return `A`."""
    if isinstance(A, Bundles):
        raise ValueError(
            "finite_time=True needs the matrices, but A is a result of spectral_bundles. "
            "Pass the system itself."
        )
    inputs.refuse_for_periodic(finite_time=A.periodic)
    if buffer not in (None, 0):
        raise ValueError(
            f"finite_time=True averages over all the steps, so it takes no buffer, got {buffer!r}. "
            "Omit buffer=, and pass only the matrices to be averaged over."
        )
    if leading is not None:
        raise ValueError(
            "finite_time=True searches all subspaces, but leading= restricts the search to some of "
            "them. Omit one of the two arguments."
        )
    return A
