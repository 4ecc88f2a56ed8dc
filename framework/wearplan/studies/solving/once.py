"""One solve: build the model, search or solve it, and replay the plan."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wearplan.bounds.conflict import explain_conflict
from wearplan.errors import Interrupted, NoPlanError, OutOfTime
from wearplan.model.building import build_model, needs_steps
from wearplan.model.health.upkeep import choose_formulation
from wearplan.model.matrices import Matrices
from wearplan.model.plan_model import PlanModel
from wearplan.plant.plant import Plant
from wearplan.plant.solution import Solution
from wearplan.replay.replay import Replay
from wearplan.results.extraction import frozen_until, rows_of, sketch_of
from wearplan.results.files import versions
from wearplan.results.plan import Progress
from wearplan.search.direct import solve_directly
from wearplan.search.incumbent import Incumbent, proved, relative_gap
from wearplan.search.problem import Problem
from wearplan.search.search import Search
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec
from wearplan.spec.working_units import in_working_units
from wearplan.studies.solving.effort import Brief, Effort

# Proving a shortage may take this share of the time limit, within these seconds.
PROOF_SHARE = 0.1
PROOF_SECONDS = (0.5, 5)
BUILDS_TO_SPARE = 4  # time that is too short for so many builds is not worth setting aside
TIDYING_SECONDS = 1
USUAL_BUILD_SECONDS = 0.7
BUILDS_TO_FINISH = 1.5
MOST_FINISHING_SHARE = 0.2


@dataclass
class Solved:
    replay: Replay
    interrupted: bool


def solve_once(
    spec: Spec, regions: Regions, effort: Effort, brief: Brief, began: float, until: float, spare: float = 0
) -> Solved:
    """Times are by the monotonic clock. The last `spare` seconds are left to the caller, if there is a plan by then."""
    started = time.monotonic()
    formulation = choose_formulation(regions, effort.formulation)
    problem = _built(spec, regions, formulation, effort, brief, Incumbent(began, until, effort.gap))
    incumbent = problem.incumbent
    built = time.monotonic() - began
    is_time_spared = bool(spare) and spare >= BUILDS_TO_SPARE * built
    # On a large plant, the replay and the risks take somewhat longer than the build did.
    slow = max(0, time.monotonic() - started - USUAL_BUILD_SECONDS)
    finishing = min(BUILDS_TO_FINISH * slow, MOST_FINISHING_SHARE * (until - started))
    incumbent.deadline -= spare if is_time_spared else finishing
    search = _searched(problem, formulation, effort, brief)

    if incumbent.best is None and is_time_spared and not (incumbent.interrupted or incumbent.verdict):
        return solve_once(spec, regions, effort, brief, began, until)
    if incumbent.verdict == "infeasible" and problem.matrices.model._firm_tanks and not brief.trial:
        brief = replace(brief, extras=[*brief.extras, _may_overflow])
        return solve_once(spec, regions, effort, brief, began, until + 1)
    solution = _finished(search, _best_plan(problem, effort, brief))
    replay = _replayed(spec, problem.plant, formulation, solution)
    is_least = not replay.plan._falls_short() or (not brief.trial and _proves_shortage(search, solution, effort))
    was_cut_short = effort.iterations is not None and incumbent.left() <= 0 and not brief.trial
    update = {
        **_standing(problem, replay.plan.objective, effort),
        "build_seconds": built,
        "method": effort.method,
        "formulation": formulation,
        "versions": versions(spec._registry, effort.solver),
        "shortage_proved": is_least,
        "warnings": ["The time limit came before the last iteration, so another run may give another plan."]
        * was_cut_short,
        "spec": spec.to_dict(),
    }
    replay.plan = replay.plan.model_copy(update=update)
    return Solved(replay, incumbent.interrupted)


def _built(
    spec: Spec, regions: Regions, formulation: str, effort: Effort, brief: Brief, incumbent: Incumbent
) -> Problem:
    """The model goes step by step only if a rule or the method calls for that."""
    working = in_working_units(spec)
    is_search = effort.method == "search"
    frozen = brief.held and frozen_until(working, *brief.held)

    def build(by_step: bool) -> Matrices:
        rules = brief.extras
        return Matrices(
            build_model(working, regions, formulation, by_step=by_step, tighten=is_search, extras=rules, frozen=frozen)
        )

    matrices = build(not is_search or bool(brief.extras) or needs_steps(working))
    if not matrices.by_step and matrices.model._planned_flows:  # an outline has no balance at a scheduled period's end
        matrices = build(True)
    return Problem(matrices, partial(build, True), incumbent, effort.settings)


def _searched(problem: Problem, formulation: str, effort: Effort, brief: Brief) -> Search:
    incumbent = problem.incumbent
    working = problem.plant.spec
    worth = working._scales.cost
    if brief.enough:
        incumbent.enough = partial(brief.enough, problem.matrices)
    start = sketch_of(working, brief.start, brief.shift) if brief.start else None
    search = Search(problem, formulation, effort.seed, start, effort.iterations)

    def directly() -> None:
        search.try_start()
        solve_directly(problem.whole, effort.solver, effort.threads)

    def on_progress(seconds: float, cost: float | None, bound: float | None) -> None:
        if brief.on_progress:
            brief.on_progress(seconds, cost and cost * worth, bound and bound * worth)

    incumbent.run(search.threads(effort.threads) if effort.method == "search" else [directly], on_progress)
    return search


def _may_overflow(model: PlanModel) -> None:
    model._firm_tanks = False


def _best_plan(problem: Problem, effort: Effort, brief: Brief) -> Solution:
    incumbent = problem.incumbent
    if incumbent.verdict == "unbounded":
        raise NoPlanError("the cost has no lower limit: a plugin rewards a variable that nothing bounds")
    if incumbent.best is not None:
        return incumbent.best
    if incumbent.interrupted:
        raise Interrupted
    if incumbent.verdict:
        seconds = min(20, max(1.5, incumbent.left()))
        raise NoPlanError("no plan exists" if brief.trial else explain_conflict(problem.whole.matrices, seconds))
    raise OutOfTime(f"no plan found in {effort.time_limit:g} s; raise the time limit")


def _finished(search: Search, solution: Solution) -> Solution:
    until = time.monotonic() + max(TIDYING_SECONDS, search.incumbent.left())
    try:
        return search.finish(solution, lambda: time.monotonic() > until)
    except KeyboardInterrupt:
        search.incumbent.interrupted = True
        return search.finish(solution, lambda: True)


def _proves_shortage(search: Search, solution: Solution, effort: Effort) -> bool:
    incumbent = search.incumbent
    least, most = PROOF_SECONDS
    seconds = max(least, min(most, PROOF_SHARE * effort.time_limit, incumbent.left()))
    try:
        return not incumbent.interrupted and search.proof.shortage_is_least(solution, seconds)
    except KeyboardInterrupt:
        incumbent.interrupted = True
        return False


def _standing(problem: Problem, objective: float, effort: Effort) -> dict[str, object]:
    """How good the plan is known to be, and how it came about. Costs that steered the search hide both."""
    incumbent = problem.incumbent
    worth = problem.plant.spec._scales.cost
    is_steered = bool(problem.matrices.model._steering)
    bound = min(incumbent.bound * worth, objective) if math.isfinite(incumbent.bound) and not is_steered else None
    # The solver's plan may cost a trace less than its replay, by what its tolerances let through.
    is_optimal = bound is not None and proved(min(objective / worth, incumbent.cost), bound / worth, effort.gap)
    *earlier, (found_at, _) = incumbent.progress
    steps = [Progress(seconds=seconds, objective=cost * worth) for seconds, cost in earlier if cost * worth > objective]
    return {
        "status": "optimal" if is_optimal else "feasible",
        "bound": bound,
        "gap": None if bound is None else relative_gap(objective, bound),
        "progress": [*steps * (not is_steered), Progress(seconds=found_at, objective=objective)],
    }


def _replayed(spec: Spec, plant: Plant, formulation: str, solution: Solution) -> Replay:
    """The replay has the last word on whether the plan is valid, and on what it costs."""
    plan = rows_of(plant, solution)
    regions = plant.regions
    worth = plant.spec._scales.cost
    if formulation == "worst-case":  # each batch was charged its own
        wear = plant.wear
        charged = {
            unit: (wear.per_batch * wear.scale[number])[wear.unit_of == number] for unit, number in plant.units.items()
        }
        regions = {
            unit: replace(region, upper=charged[unit], matrix=np.zeros(0), limit=np.zeros(0))
            for unit, region in regions.items()
        }
    replay = Replay(spec, regions, plan)
    for name, by_period in solution.named_costs.items():
        replay._costs.setdefault(name, {period: cost * worth for period, cost in by_period.items()})
        replay._modelled_costs[name] = sum(by_period.values()) * worth
    outcome = replay._outcome()
    # The solver may leave slack in wear or overflow, so the replay can come out cheaper, but never dearer.
    fits = outcome["objective"] <= plan.objective + 0.01 * worth + 1e-5 * abs(plan.objective)
    replay.require(fits, f"it costs {outcome['objective']}, but the model says {plan.objective}")
    if replay._faults:
        faults = "".join(f"\n  {fault.message}" for fault in replay._faults[:20])
        raise NoPlanError(f"the solver's plan failed its replay, a fault in wearplan or in a plugin:{faults}")
    replay.plan = plan.model_copy(update=outcome)
    return replay
