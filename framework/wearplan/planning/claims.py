"""What may be said of a plan: its bound, and whether it is optimal. Both speak of the model that was solved."""

from __future__ import annotations

import math

from wearplan.errors import is_strict
from wearplan.planning.options import Request, SolveOptions
from wearplan.planning.solved import Solved
from wearplan.results.plan import Progress, falls_short
from wearplan.search.incumbent import contradicts, proved, relative_gap
from wearplan.search.search import Search
from wearplan.spec.schema import context_of


def state_claims(solved: Solved, search: Search, options: SolveOptions, request: Request) -> None:
    incumbent = search.incumbent
    worth = context_of(search.problem.plant.spec).scales.cost
    objective = solved.plan.objective
    is_steered = bool(search.problem.matrices.model.steering)  # its bound and its progress are then of another cost
    was_cut_short = options.iterations is not None and incumbent.left() <= 0

    if incumbent.false_bound is not None:
        _drop_bound(solved, incumbent.false_bound * worth)
    elif math.isfinite(incumbent.bound) and not is_steered:
        state_bound(solved, incumbent.bound * worth, options.gap, worth, incumbent.cost * worth)
    solved.is_settled = proved(incumbent.cost, incumbent.bound, options.gap) or solved.plan.status == "optimal"
    solved.ledger.update_plan(shortage_proved=not falls_short(solved.plan))

    *earlier, (found_at, _) = incumbent.progress
    steps = [Progress(seconds=seconds, objective=cost * worth) for seconds, cost in earlier if cost * worth > objective]
    solved.ledger.update_plan(
        progress=[*([] if is_steered else steps), Progress(seconds=found_at, objective=objective)]
    )
    if was_cut_short and not request.trial:
        solved.warn("The time limit came before the last iteration, so another run may give another plan.")


def state_bound(solved: Solved, bound: float, gap: float, worth: float, modelled: float = math.inf) -> None:
    """`worth` is the working unit of cost.

    The `modelled` cost may be a trace below the replay's, by what the solver's tolerances let through.
    """
    objective = solved.plan.objective
    if contradicts(bound / worth, objective / worth):
        _drop_bound(solved, bound)
        return
    bound = min(bound, objective)  # within the tolerances
    is_optimal = proved(min(objective, modelled) / worth, bound / worth, gap)
    status = "optimal" if is_optimal else "feasible"
    solved.ledger.update_plan(status=status, bound=bound, gap=relative_gap(objective, bound))


def _drop_bound(solved: Solved, bound: float) -> None:
    fault = f"A bound of {bound:.10g} was found, but a valid plan costs {solved.plan.objective:.10g}"
    if is_strict():
        raise AssertionError(fault)
    solved.ledger.update_plan(status="feasible", bound=None, gap=None)
    solved.warn(
        f"{fault}. That is a fault in wearplan, or a plugin's replay prices the plan below its model. "
        "The plan is valid, but how far it is from the best is not known."
    )
