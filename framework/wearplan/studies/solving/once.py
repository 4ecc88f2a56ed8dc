"""One solve: build the model, search or solve it, and replay the plan."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wearplan.errors import Interrupted, NoPlanError, OutOfTime
from wearplan.model.building import build_model
from wearplan.model.health.upkeep import choose_formulation
from wearplan.model.plan_model import PlanModel
from wearplan.replay.replay import Replay
from wearplan.results.extraction import plugin_costs, rows_of, values_of
from wearplan.results.files import versions
from wearplan.results.plan import Progress
from wearplan.search.lanes import Search
from wearplan.search.workspace import Workspace
from wearplan.solvers.board import Board, proved, relative_gap
from wearplan.solvers.conflict import explain_conflict
from wearplan.solvers.direct import solve_directly
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.rules import OVERFLOWS
from wearplan.solvers.safer import safer
from wearplan.solvers.shortage import is_least_shortage
from wearplan.solvers.tidying import without_needless_batches
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec
from wearplan.spec.working_units import in_working_units
from wearplan.studies.solving.effort import Brief, Effort
from wearplan.studies.solving.risks import risks_of

# Proving a shortage may take this share of the time limit, within these seconds.
PROOF_SHARE, PROOF_SECONDS = 0.1, (0.5, 5)
NEGLIGIBLE_RISK, TIE_SECONDS = 1e-4, 0.4
BUILDS_TO_SPARE = 4  # time that is too short for so many builds is not worth setting aside


@dataclass
class Solved:
    replay: Replay
    interrupted: bool


def solve_once(
    spec: Spec, regions: Regions, effort: Effort, brief: Brief, began: float, until: float, spare: float = 0
) -> Solved:
    """Times are by the monotonic clock. The last `spare` seconds are left to the caller, if there is a plan by then."""
    formulation, searching = choose_formulation(regions, effort.formulation), effort.method == "search"
    working = in_working_units(spec)
    worth = working._scales.cost
    matrices = Matrices(build_model(working, regions, formulation, tighten=searching, extras=brief.extras))
    built = time.monotonic() - began
    board = Board(matrices.milp, began, until - spare * (spare >= BUILDS_TO_SPARE * built), effort.gap)
    board.aside = np.flatnonzero(matrices.columns.named(*OVERFLOWS))
    if brief.enough:
        board.enough = partial(brief.enough, matrices)
    space = Workspace(matrices, board, effort.settings)
    earlier = None if brief.start is None else values_of(matrices, brief.start, brief.shift)
    search = Search(space, formulation, effort.seed, earlier, effort.iterations)

    def directly() -> None:
        search.try_start()
        solve_directly(matrices, board, effort.solver, effort.threads)

    def on_progress(seconds: float, cost: float | None, bound: float | None) -> None:
        if brief.on_progress:
            brief.on_progress(seconds, cost and cost * worth, bound and bound * worth)

    board.run(search.lanes(effort.threads) if searching else [directly], on_progress)
    if board.values is None and board.deadline < until and not (board.interrupted or board.verdict):
        return solve_once(spec, regions, effort, brief, began, until)
    if board.verdict == "infeasible" and matrices.model._firm_tanks and not brief.trial:
        return solve_once(
            spec, regions, effort, replace(brief, extras=[*brief.extras, _may_overflow]), began, until + 1
        )
    _require_a_plan(space, effort, brief)
    with board._lock:
        values, found = space.latest(), [(seconds, cost * worth) for seconds, cost in board.progress]
    replay = _replayed(spec, matrices, regions, values)
    if not brief.trial:
        replay = _safest(space, regions, values, replay, effort)
    objective, warnings = replay.plan.objective, []
    if effort.iterations is not None and board.left() <= 0 and not brief.trial:
        warnings = ["The time limit came before the last iteration, so another run may give another plan."]
    steered = matrices.model._steering
    bound = min(board.bound * worth, objective) if math.isfinite(board.bound) and not steered else None
    # The solver's plan may cost a trace less than its replay, by what its tolerances let through.
    is_optimal = bound is not None and proved(min(objective / worth, board.cost), bound / worth, effort.gap)
    steps = [Progress(seconds=seconds, objective=cost) for seconds, cost in found[:-1] if cost > objective]
    is_least = not replay.plan._falls_short() or (not brief.trial and _proves_shortage(space, values, effort))
    replay.plan = replay.plan.model_copy(
        update={
            "status": "optimal" if is_optimal else "feasible",
            "bound": bound,
            "gap": None if bound is None else relative_gap(objective, bound),
            "progress": [*steps * (not steered), Progress(seconds=found[-1][0], objective=objective)],
            "build_seconds": built,
            "method": effort.method,
            "formulation": formulation,
            "versions": versions(spec._registry, effort.solver),
            "shortage_proved": is_least,
            "warnings": warnings,
            "spec": spec.to_dict(),
        }
    )
    return Solved(replay, board.interrupted)


def _may_overflow(model: PlanModel) -> None:
    model._firm_tanks = False


def _require_a_plan(space: Workspace, effort: Effort, brief: Brief) -> None:
    board = space.board
    if board.verdict == "unbounded":
        raise NoPlanError("the cost has no lower limit: a plugin rewards a variable that nothing bounds")
    if board.values is not None:
        return
    if board.interrupted:
        raise Interrupted
    if board.verdict:
        seconds = min(20, max(1.5, board.left()))
        raise NoPlanError("no plan exists" if brief.trial else explain_conflict(space.matrices, seconds))
    raise OutOfTime(f"no plan found in {effort.time_limit:g} s; raise the time limit")


def _safest(space: Workspace, regions: Regions, values: np.ndarray, replay: Replay, effort: Effort) -> Replay:
    """Of this plan and one that costs no more, the one that is less likely to fail. It comes with its risks."""
    before = risks_of(replay, effort.seed)
    risky = [unit for unit, risk in before.items() if risk.probability > NEGLIGIBLE_RISK]
    if not risky or space.board.interrupted:
        return replay
    try:
        found = safer(space.matrices, values, risky, TIE_SECONDS if effort.iterations is None else 60)
    except KeyboardInterrupt:
        space.board.interrupted, found = True, None
    if found is None:
        return replay
    other = _replayed(replay.spec, space.matrices, regions, found)
    gain = sum(before[unit].probability - risk.probability for unit, risk in risks_of(other, effort.seed).items())
    worth = space.matrices.plant.spec._scales.cost
    is_as_cheap = proved(other.plan.objective / worth, replay.plan.objective / worth, 0)
    return other if gain > NEGLIGIBLE_RISK and is_as_cheap else replay


def _proves_shortage(space: Workspace, values: np.ndarray, effort: Effort) -> bool:
    board, (least, most) = space.board, PROOF_SECONDS
    seconds = max(least, min(most, PROOF_SHARE * effort.time_limit, board.left()))
    until = time.monotonic() + seconds
    try:
        return not board.interrupted and is_least_shortage(
            space.totals, values, seconds, lambda: time.monotonic() > until
        )
    except KeyboardInterrupt:
        board.interrupted = True
        return False


def _replayed(spec: Spec, matrices: Matrices, regions: Regions, values: np.ndarray) -> Replay:
    """The replay has the last word on whether the plan is valid, and on what it costs."""
    values = without_needless_batches(matrices, values)
    plant, plan = matrices.plant, rows_of(matrices, values)
    if plant.spec.wearing and "wear_slope" not in matrices.columns.names:  # each batch was charged its own worst case
        own = {unit: plant.worst_case_wear.values[plant.unit_of.values == unit] for unit in regions}
        regions = {
            unit: replace(region, upper=own[unit], matrix=np.zeros(0), limit=np.zeros(0))
            for unit, region in regions.items()
        }
    replay = Replay(spec, regions, plan)
    for name, by_period in plugin_costs(matrices, values).items():
        replay._costs.setdefault(name, by_period)
        replay._modelled_costs[name] = sum(by_period.values())
    outcome = replay._outcome()
    # The solver may leave slack in wear or overflow, so the replay can come out cheaper, but never dearer.
    fits = outcome["objective"] <= plan.objective + 0.01 * plant.spec._scales.cost + 1e-5 * abs(plan.objective)
    replay.require(fits, f"it costs {outcome['objective']}, but the model says {plan.objective}")
    if replay._faults:
        faults = "".join(f"\n  {fault.message}" for fault in replay._faults[:20])
        raise NoPlanError(f"the solver's plan failed its replay, a fault in wearplan or in a plugin:{faults}")
    replay.plan = plan.model_copy(update=outcome)
    return replay
