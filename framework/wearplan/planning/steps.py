"""One solve, step by step."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial

import numpy as np

from wearplan.errors import Interrupted, NoPlanError, OutOfTime, PlanNotFound
from wearplan.model.building import build_least_model, build_model
from wearplan.model.health.upkeep import choose_formulation
from wearplan.model.matrices import Matrices
from wearplan.planning.blame import why_no_plan
from wearplan.planning.claims import state_claims
from wearplan.planning.options import Request, SolveOptions
from wearplan.planning.solved import Solved
from wearplan.planning.time_budget import TimeBudget
from wearplan.plant.plant import Frozen, Plant
from wearplan.plant.solution import Solution
from wearplan.plant.waits import with_shortest_waits
from wearplan.replay.replay import replay_plan
from wearplan.results.extraction import frozen_until, rows_of, sketch_of
from wearplan.results.files import versions
from wearplan.results.own_rows import check_table_name
from wearplan.search.direct import solve_directly
from wearplan.search.incumbent import Incumbent, cost_tolerance
from wearplan.search.problem import SearchProblem
from wearplan.search.search import Search
from wearplan.spec.limits import least_seconds
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec, context_of
from wearplan.spec.working_units import in_working_units

TIDYING_SECONDS = 1
MOST_FAULTS_SHOWN = 20


def solve_once(spec: Spec, regions: Regions, options: SolveOptions, request: Request, budget: TimeBudget) -> Solved:
    problem = build(spec, regions, options, request, budget)
    search = run_search(problem, options, request)
    if has_no_plan_within_tanks(problem, request):
        problem = build(spec, regions, options, request, budget._replace(until=budget.until + 1), may_overflow=True)
        search = run_search(problem, options, request)
    best = best_solution(spec, problem, options, request)
    try:
        return finish(spec, search, tidy(search, best), options, request)
    except KeyboardInterrupt:
        problem.incumbent.interrupted = True
        return finish(spec, search, search.finish(best, lambda: True), options, request)


def finish(spec: Spec, search: Search, solution: Solution, options: SolveOptions, request: Request) -> Solved:
    problem = search.problem
    solved = replay(spec, problem.plant, problem.formulation, solution)
    if solution.emptied or any(job.wait for job in solution.jobs):
        solved = replay(spec, problem.plant, problem.formulation, cut_waits(problem.plant, solution, solved))
    state_claims(solved, search, options, request)
    note_origin(solved, problem, options)
    return solved


def build(
    spec: Spec,
    regions: Regions,
    options: SolveOptions,
    request: Request,
    budget: TimeBudget,
    may_overflow: bool = False,
) -> SearchProblem:
    """In working units. The model goes step by step only if a rule or the method calls for that."""
    started = time.monotonic()
    working = in_working_units(spec)
    formulation = choose_formulation(regions, options.formulation)
    is_search = options.method == "search"
    frozen = frozen_until(working, *request.fixed) if request.fixed else Frozen([], 0)
    frozen = frozen._replace(barred=request.barred_starts)

    def build_whole() -> Matrices:
        model = build_model(
            working,
            regions,
            formulation,
            tighten=is_search,
            extras=request.extras,
            frozen=frozen,
            may_overflow=may_overflow,
            is_cautious=request.is_cautious,
        )
        return Matrices(model)

    if is_search and not request.extras:
        model = build_least_model(
            working,
            regions,
            formulation,
            tighten=True,
            frozen=frozen,
            may_overflow=may_overflow,
            is_cautious=request.is_cautious,
        )
        matrices = Matrices(model)
    else:
        matrices = build_whole()
    for name, table in matrices.model.row_tables.items():
        check_table_name(name, table.owner)
    finishing, rehearsing = budget.after_search(started, least_seconds(spec))
    incumbent = Incumbent(
        budget.began, budget.until - finishing, options.gap, rehearsing, budget.spare_share, overtime=finishing
    )
    return SearchProblem(matrices, build_whole, formulation, incumbent, options.settings)


def run_search(problem: SearchProblem, options: SolveOptions, request: Request) -> Search:
    """By the tuned search or the direct method, until the plan is proved or the time is up."""
    incumbent = problem.incumbent
    working = problem.plant.spec
    worth = context_of(working).scales.cost
    if request.enough:
        incumbent.enough = partial(request.enough, problem.matrices)
    start = sketch_of(working, request.start, request.shift) if request.start else None
    search = Search(problem, options.seed, start, options.iterations)

    def directly() -> None:
        search.try_start()
        solve_directly(problem.whole, options.solver, options.threads)

    def on_progress(seconds: float, cost: float | None, bound: float | None) -> None:
        if request.on_progress:
            request.on_progress(seconds, cost and cost * worth, bound and bound * worth)

    incumbent.run(search.threads(options.threads) if options.method == "search" else [directly], on_progress)
    return search


def has_no_plan_within_tanks(problem: SearchProblem, request: Request) -> bool:
    """Firm tanks give way where no plan can keep them."""
    return problem.incumbent.verdict == "infeasible" and problem.matrices.model.firm_tanks and not request.trial


def best_solution(spec: Spec, problem: SearchProblem, options: SolveOptions, request: Request) -> Solution:
    """Or the reason why there is none."""
    incumbent = problem.incumbent
    if incumbent.verdict == "unbounded":
        raise NoPlanError("the cost has no lower limit: a plugin rewards a variable that nothing bounds")
    if incumbent.best is not None:
        return incumbent.best
    if incumbent.interrupted:
        raise Interrupted
    if incumbent.verdict:
        seconds = min(20, max(1.5, incumbent.left()))
        is_explained = request.explains_no_plan and not request.trial
        raise PlanNotFound(why_no_plan(spec, problem, request, seconds) if is_explained else "no plan was found")
    raise OutOfTime(f"no plan found in {options.time_limit:g} s; raise the time limit")


def tidy(search: Search, solution: Solution) -> Solution:
    """With no needless batch."""
    until = time.monotonic() + max(TIDYING_SECONDS, search.incumbent.left())
    return search.finish(solution, lambda: time.monotonic() > until)


def replay(spec: Spec, plant: Plant, formulation: str, solution: Solution) -> Solved:
    """The replay has the last word on whether the plan is valid, and on what it costs."""
    plan = rows_of(plant, solution)
    worth = context_of(plant.spec).scales.cost
    ledger = replay_plan(spec, _as_charged(plant) if formulation == "worst-case" else plant.regions, plan)
    solved = Solved(ledger)
    for name, by_period in solution.named_costs.items():
        ledger.costs.setdefault(name, {period: cost * worth for period, cost in by_period.items()})
        solved.modelled_costs[name] = sum(by_period.values()) * worth
    ledger.update_plan(**ledger.outcome())
    # The solver may leave slack in wear or overflow, so the replay can come out cheaper, but never dearer.
    objective = ledger.plan.objective
    fits = objective <= plan.objective + cost_tolerance(solution.cost) * worth
    ledger.check(fits, "cost", f"it costs {objective}, but the model says {plan.objective}")
    if ledger.faults:
        faults = "".join(f"\n  {fault.message}" for fault in ledger.faults[:MOST_FAULTS_SHOWN])
        raise NoPlanError(f"the solver's plan failed its replay, a fault in wearplan or in a plugin:{faults}")
    return solved


def cut_waits(plant: Plant, solution: Solution, solved: Solved) -> Solution:
    """Each batch waits only for as long as the replay's stock calls for."""
    time = plant.spec.time
    names = list(plant.states)
    stock = {}
    for state in plant.held_states:
        points = solved.plan.stock[names[state]]
        places = np.searchsorted([time.steps(point.time) for point in points], np.arange(plant.steps + 1), side="right")
        stock[state] = np.array([point.value for point in points])[places - 1] / context_of(plant.spec).scales.amount
    return with_shortest_waits(plant, solution, stock)


def note_origin(solved: Solved, problem: SearchProblem, options: SolveOptions) -> None:
    spec = solved.ledger.spec
    solved.interrupted = problem.incumbent.interrupted
    solved.ledger.update_plan(
        build_seconds=problem.build_seconds,
        method=options.method,
        formulation=problem.formulation,
        versions=versions(context_of(spec).registry, options.solver),
        spec=spec.to_dict(),
    )


def _as_charged(plant: Plant) -> Regions:
    """Boxes in which each batch has its own worst case."""
    wear = plant.wear
    regions = {}
    for unit, region in plant.regions.items():
        number = plant.units[unit]
        charged = wear.worst[number] * wear.scale[number]
        regions[unit] = replace(region, upper=charged, matrix=np.zeros(0), limit=np.zeros(0))
    return regions
