"""The search over all kinds of trace space, and the evaluation budget of each kind.

A budget is a number of evaluations of the objective function, never a time, so that no result
depends on the speed of the machine. Every kind is searched with an *initial* budget, and the best
few, the *finalists*, with a *final* one. A search with no preconditioner and no `continuation` is
called *plain*. All constants are empirical.
"""

from operator import attrgetter
from typing import NamedTuple

from ..._base.limits import within_limit
from ..._base.threads import map_in_threads
from ..._base.types import Array
from ..splitting import Splitting
from ..traces import Kind, TraceSpace, kinds_of, manifold_of, orbit_cost
from .continuation import search_again
from .objective import Objective, preconditioner
from .optimiser import MAX_BOX_DIMENSION, Candidate, maximise

MIN_BUDGET = 128
MAX_BUDGET = 2**16
# With box refinement, the usual budget is the number M of steps, clipped to this range, because the
# objective has about M local maxima.
BOX_BUDGETS = (1024, 2048)
BFGS_BUDGET = 4096  # the usual budget with BFGS refinement
# A short run gets a larger budget, until budget * M reaches this value, which takes no noticeable
# time. The first entry is for a manifold of dimension 1, and the second for all others.
NEGLIGIBLE_WORK = (10**5, 10**6)
BUDGET_PER_DIMENSION = 80  # the least final budget per dimension of the manifold
FINALISTS = 3  # the number of kinds that are searched with their final budget
PRECONDITIONED_SHARE = 0.75  # of the final budget, spent in addition on preconditioned searches
# Only the plain search returns `Candidate.samples` for the resonance test. They are kept if the
# further searches raise the maximum by less than this fraction of the spread.
SMALL_GAIN = 0.1


class Plan(NamedTuple):
    """The cost and the evaluation budgets of one kind."""

    cost: int  # operations per evaluation
    initial: int
    final: int


def search_kinds(
    splitting: Splitting, s: int, weights: Array, max_work: float
) -> dict[Kind, Candidate]:
    """Return the trace space of each kind that maximises ``weights @ angles``.

    Every kind with more than one trace space is searched with its initial budget. The best few are
    searched again if their final budget is larger, or if a `preconditioner` applies. In tests with
    ten kinds and many local maxima, the final plain search raised the maximum by up to 0.026.
    """
    results = {kind: Candidate(TraceSpace(splitting, kind)) for kind in kinds_of(splitting.dims, s)}
    kinds = [kind for kind in results if manifold_of(splitting.dims, kind).dimension]
    if not kinds:
        return results
    plans = {kind: plan_search(splitting, kind, len(kinds)) for kind in kinds}
    work = check_work(list(plans.values()), max_work)

    def initial_search(kind: Kind) -> Candidate:
        objective = Objective(splitting, kind, weights)
        budget = plans[kind].initial
        plain = maximise(objective, budget)
        if objective.manifold.dimension == 1 or not plain.samples:  # a circle, or a constant
            return plain
        return best_of(plain, [search_again(objective, plain, budget)])

    def final_search(kind: Kind) -> Candidate:
        plain = results[kind]
        _, initial, final = plans[kind]
        if final > initial:
            repeated = maximise(Objective(splitting, kind, weights), final)
            plain = max(plain, repeated, key=attrgetter("value"))
        transforms = [preconditioner(splitting, kind, adjoint) for adjoint in (False, True)]
        objectives = [Objective(splitting, kind, weights, P) for P in transforms if P is not None]
        budget = int(PRECONDITIONED_SHARE * final)
        return best_of(plain, [maximise(each, budget // len(objectives)) for each in objectives])

    job_cost = work / len(kinds)
    results.update(zip(kinds, map_in_threads(initial_search, kinds, job_cost), strict=True))
    finalists = sorted(kinds, key=lambda kind: -results[kind].value)[:FINALISTS]
    results.update(zip(finalists, map_in_threads(final_search, finalists, job_cost), strict=True))
    return results


def best_of(plain: Candidate, others: list[Candidate]) -> Candidate:
    """Return the best of a plain search and of further ones, which have no samples."""
    best = max([plain, *others], key=attrgetter("value"))
    gain = best.value - plain.value
    if gain < SMALL_GAIN * plain.spread:
        return plain._replace(space=best.space, value=best.value)
    return best._replace(spread=best.spread or plain.spread + gain)


def plan_search(splitting: Splitting, kind: Kind, kind_count: int) -> Plan:
    """Choose the budgets of one kind, when `kind_count` kinds are to be searched."""
    dimension = manifold_of(splitting.dims, kind).dimension
    usual = BFGS_BUDGET
    if dimension <= MAX_BOX_DIMENSION:
        usual = min(max(splitting.steps, BOX_BUDGETS[0]), BOX_BUDGETS[1])
    negligible = min(NEGLIGIBLE_WORK[dimension > 1] // splitting.steps, MAX_BUDGET)
    wanted = max(usual, negligible)

    cost = orbit_cost(splitting, kind)
    affordable = int(splitting.operations / cost)
    final = max(MIN_BUDGET, min(wanted, affordable), BUDGET_PER_DIMENSION * dimension)
    if kind_count <= FINALISTS:
        return Plan(cost, final, final)
    return Plan(cost, max(MIN_BUDGET, min(usual, affordable // kind_count)), final)


def check_work(plans: list[Plan], max_work: float) -> int:
    """Apply `max_work`, and return the operations of the plain searches.

    The estimate takes the most expensive kinds for the finalists. The further searches often do not
    apply, so they give only a warning.
    """
    first_round = sum(cost * initial for cost, initial, _ in plans)
    finalists = sorted(plans, key=lambda plan: plan.cost * plan.final)[-FINALISTS:]
    plain = first_round + sum(cost * final for cost, initial, final in finalists if final > initial)
    further = first_round + PRECONDITIONED_SHARE * sum(cost * final for cost, _, final in finalists)
    what = f"operations to search inside the bundles (kinds of trace space: {len(plans):,})"
    within_limit(what, plain, "max_work", max_work, "Use a smaller s or fewer steps", further)
    return plain
