"""Counts may promise what no schedule keeps, or forbid what one could do. So try the next periods as a schedule."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from wearplan.errors import InputError, PlanNotFound, WearplanError, is_strict
from wearplan.planning.blame import Blame, first_planned_want
from wearplan.planning.commitments import committed_reach, unscheduled_ends
from wearplan.planning.lengthening import Lengthening, reach_of
from wearplan.planning.options import Request, SolveOptions
from wearplan.planning.rehearsal import Miss, Rehearsal, fell_short
from wearplan.planning.solved import Solved
from wearplan.planning.trial_solver import TrialSolver
from wearplan.plant.rules import declared_by_components
from wearplan.spec.schema import Spec

PATIENCE = 7  # seconds
LEAST_BUILDS = 3  # the least time, in builds of the model


def looks_ahead(spec: Spec, options: SolveOptions, request: Request) -> bool:
    wanted = options.rehearse and options.method == "search" and not (request.trial or request.has_own_rules)
    return wanted and spec.time.is_tight and _has_anything_to_try(spec)


def _has_anything_to_try(spec: Spec) -> bool:
    """With several periods scheduled there is no rehearsal, and a longer schedule is for what is wanted after them."""
    time = spec.time
    if time.scheduled == 1 or committed_reach(spec):
        return True
    has_demand = any(spec.demand_in(state, period) for state in spec.demand for period in time.planned)
    return has_demand or any(order.due > time.scheduled * time.period for order in declared_by_components(spec).orders)


def look_ahead(solved: Solved, solver: TrialSolver, blame: Blame, request: Request) -> Solved:
    """The plan, or one that a longer schedule shows to be better or truer."""
    built = solved.plan.build_seconds
    budget = solver.budget
    is_committed = committed_reach(solved.ledger.spec) > 0
    if is_committed:
        solved.warn(unscheduled_ends(reach_of(solved.ledger.spec)))
    if budget.left() < max(LEAST_BUILDS * min(built, 0.2), built):
        return solved
    if solver.options.iterations is None and not is_committed:  # a plan that was quick to find is not kept waiting
        patience = time.monotonic() + max(PATIENCE, budget.elapsed())
        solver = replace(solver, budget=budget._replace(until=min(budget.until, patience)))
    try:
        return (
            _lengthened(solved, solver, request) if is_committed else _rehearsed_and_lengthened(solved, solver, blame)
        )
    except KeyboardInterrupt:
        solved.interrupted = True
    except PlanNotFound:
        pass  # the plan stands as it is
    except WearplanError as error:  # such as a plugin that knows only one scheduled period
        if is_strict() and not isinstance(error, InputError):
            raise
        solved.warn(f"The next period could not be scheduled on trial, so the plan may promise too much: {error}")
    return solved


def _lengthened(solved: Solved, solver: TrialSolver, request: Request) -> Solved:
    """Counts are no guide to what long batches commit the plant to, so the longer schedule is always preferred."""
    spec = solved.ledger.spec
    scheduled = (request.start.spec or {}).get("time", {}).get("scheduled", 1) if request.start else 0
    earlier = request if scheduled - request.shift > spec.time.scheduled else None
    return Lengthening(solved, solver, reach_of(spec), Miss(math.inf, overflows=True), earlier).run()


def _rehearsed_and_lengthened(solved: Solved, solver: TrialSolver, blame: Blame) -> Solved:
    spec = solved.ledger.spec
    reach = reach_of(spec)
    miss = Rehearsal(solved, solver, reach).run() if spec.time.scheduled == 1 else Miss()
    is_in_want = (first_planned_want(spec, solved.plan) or math.inf) <= reach
    if miss.cost:
        solved.warn(fell_short(reach))
    elif not is_in_want or blame.is_unavoidable(solved.plan, counting_late=True):
        return solved
    return Lengthening(solved, solver, reach, miss).run() if solver.budget.left() > 0 else solved
