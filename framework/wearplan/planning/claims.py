"""What may be said of a plan: its bound, whether it is optimal, and whether its shortage is the least."""

from __future__ import annotations

import math

from wearplan.errors import is_strict
from wearplan.planning.options import Request, SolveOptions
from wearplan.planning.solved import Solved
from wearplan.plant.solution import Solution
from wearplan.results.plan import Progress, falls_short
from wearplan.search.incumbent import contradicts, proved, relative_gap
from wearplan.search.search import Search
from wearplan.spec.schema import context_of

# Proving a shortage may take this share of the time limit, within these seconds.
PROOF_SHARE = 0.1
LEAST_PROOF_SECONDS = 0.5
MOST_PROOF_SECONDS = 5


def state_claims(solved: Solved, search: Search, solution: Solution, options: SolveOptions, request: Request) -> None:
    incumbent = search.incumbent
    worth = context_of(search.problem.plant.spec).scales.cost
    objective = solved.plan.objective
    is_steered = bool(search.problem.matrices.model.steering)  # its bound and its progress are then of another cost
    was_cut_short = options.iterations is not None and incumbent.left() <= 0

    is_sound = True
    if incumbent.false_bound is not None:
        is_sound = _drop_bound(solved, incumbent.false_bound * worth)
    elif math.isfinite(incumbent.bound) and not is_steered:
        is_sound = state_bound(solved, incumbent.bound * worth, options.gap, worth, incumbent.cost * worth)
    if not falls_short(solved.plan):
        solved.ledger.update_plan(shortage_proved=True)
    elif is_sound and not request.trial:
        solved.ledger.update_plan(shortage_proved=_proves_shortage(search, solution, options))

    *earlier, (found_at, _) = incumbent.progress
    steps = [Progress(seconds=seconds, objective=cost * worth) for seconds, cost in earlier if cost * worth > objective]
    solved.ledger.update_plan(
        progress=[*([] if is_steered else steps), Progress(seconds=found_at, objective=objective)]
    )
    if was_cut_short and not request.trial:
        solved.warn("The time limit came before the last iteration, so another run may give another plan.")


def state_bound(solved: Solved, bound: float, gap: float, worth: float, modelled: float = math.inf) -> bool:
    """Returns whether the bound can be true. `worth` is the working unit of cost.

    The `modelled` cost may be a trace below the replay's, by what the solver's tolerances let through.
    """
    objective = solved.plan.objective
    if contradicts(bound / worth, objective / worth):
        return _drop_bound(solved, bound)
    bound = min(bound, objective)  # within the tolerances
    is_optimal = proved(min(objective, modelled) / worth, bound / worth, gap)
    status = "optimal" if is_optimal else "feasible"
    solved.ledger.update_plan(status=status, bound=bound, gap=relative_gap(objective, bound))
    return True


def _drop_bound(solved: Solved, bound: float) -> bool:
    fault = f"A bound of {bound:.10g} was found, but a valid plan costs {solved.plan.objective:.10g}"
    if is_strict():
        raise AssertionError(fault)
    solved.ledger.update_plan(status="feasible", bound=None, gap=None)
    solved.warn(
        f"{fault}. That is a fault in wearplan, or a plugin's replay prices the plan below its model. "
        "The plan is valid, but how far it is from the best is not known."
    )
    return False


def _proves_shortage(search: Search, solution: Solution, options: SolveOptions) -> bool:
    incumbent = search.incumbent
    seconds = max(LEAST_PROOF_SECONDS, min(MOST_PROOF_SECONDS, PROOF_SHARE * options.time_limit, incumbent.left()))
    try:
        return not incumbent.interrupted and search.proof.shortage_is_least(solution, seconds)
    except KeyboardInterrupt:
        incumbent.interrupted = True
        return False
