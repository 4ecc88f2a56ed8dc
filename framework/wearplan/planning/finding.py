"""Find a plan: solve, try its next periods as a schedule, and solve again if the uncertainty set finds it too risky."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

from wearplan.errors import Interrupted, OutOfTime, PlanNotFound
from wearplan.planning.blame import Blame
from wearplan.planning.caution import with_least_total
from wearplan.planning.commitments import committed_reach
from wearplan.planning.look_ahead import look_ahead, looks_ahead
from wearplan.planning.options import Request, SolveOptions
from wearplan.planning.risks import note_long_run, stricter_regions
from wearplan.planning.solved import Solved
from wearplan.planning.steps import solve_once
from wearplan.planning.time_budget import TimeBudget
from wearplan.planning.trial_solver import TrialSolver
from wearplan.plugins.contracts import overrides
from wearplan.results.plan import falls_short
from wearplan.solvers import highs
from wearplan.solvers.memory import rare_collections
from wearplan.spec.limits import require_batches_in_proportion
from wearplan.spec.regions import regions_of
from wearplan.spec.schema import Spec, context_of

MOST_TIGHTENINGS = 12
SHARE_IF_TIGHTENED = 0.75  # of the time that is left, where the set may ask for another solve
# Where a longer schedule decides the plan, the first solve is only for a bound and a plan to fall back on.
SHARE_FOR_LONGER_SCHEDULE = 0.8
PATIENCE = 5  # times the limit


@rare_collections()
def find_plan(spec: Spec, options: SolveOptions, request: Request | None = None) -> Solved:
    request = request or Request()
    if options.method == "search" and not request.trial:
        require_batches_in_proportion(spec)
    began = time.monotonic()
    blame = Blame(spec, options.time_limit, is_wanted=request.looks_for_blame and not request.trial)
    find = partial(_find_within_risk, blame=blame)
    if context_of(spec).uncertainty_set.prices_failure and spec.wearing and not request.regions:
        solved = with_least_total(spec, options, request, find)
    else:
        solved = find(spec, options, request)
    blame.state(solved, request)
    solved.ledger.update_plan(seconds=time.monotonic() - began)
    if solved.interrupted:
        raise Interrupted(solved.plan)
    return solved


def _find_within_risk(spec: Spec, options: SolveOptions, request: Request, blame: Blame) -> Solved:
    began = time.monotonic()
    deadline = began + options.time_limit
    share = SHARE_IF_TIGHTENED if overrides(context_of(spec).uncertainty_set, "tighten") else 1
    regions = request.regions or regions_of(spec)
    highs.warm_up(min(options.threads, 2))
    for _ in range(MOST_TIGHTENINGS):
        now = time.monotonic()
        budget = TimeBudget(began, now + (deadline - now) * share, looks_ahead(spec, options, request))
        if budget.looks_ahead and committed_reach(spec):
            budget = budget._replace(spare_share=SHARE_FOR_LONGER_SCHEDULE)
        solved = solve_once(spec, regions, options, request, budget)
        try:
            if budget.looks_ahead and not solved.interrupted and not stricter_regions(solved, regions, options.seed):
                solved = look_ahead(solved, TrialSolver(regions, options, budget), blame, request)
            stricter = stricter_regions(solved, regions, options.seed)
        except KeyboardInterrupt:
            solved.interrupted = True
            stricter = stricter_regions(solved, regions, options.seed)
        if not stricter:
            return _delivered(solved, options, budget)
        if solved.interrupted:
            raise Interrupted
        regions = {**regions, **stricter}
        request = replace(request, start=solved.plan, shift=0)
    units = ", ".join(stricter)
    raise PlanNotFound(
        f'no plan was found that keeps the risk on {units} as low as the set "{spec.uncertainty.set}" asks'
    )


def find_plan_patiently(spec: Spec, options: SolveOptions, request: Request) -> Solved:
    """For a step of a study, which one slow moment on a busy machine must neither end nor mislead.

    If time ran out with no plan, or with only the first one, which may run no batch at all, it gets more, once.
    """
    with suppress(OutOfTime):
        solved = find_plan(spec, options, request)
        plan = solved.plan
        if plan.status == "optimal" or len(plan.progress) > 1 or solved.ahead or not falls_short(plan):
            return solved
    return find_plan(spec, replace(options, time_limit=PATIENCE * options.time_limit), request)


def _delivered(solved: Solved, options: SolveOptions, budget: TimeBudget) -> Solved:
    try:
        note_long_run(solved, options.seed)
    except KeyboardInterrupt:
        solved.interrupted = True
    solved.ledger.update_plan(seconds=budget.elapsed())
    if solved.interrupted:
        raise Interrupted(solved.plan)
    return solved
