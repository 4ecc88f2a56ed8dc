"""Solve a spec: build the model, search or solve it, and replay the plan before returning it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from wearplan.errors import Interrupted, NoPlanError, OutOfTime, did_you_mean, require
from wearplan.failure.probability import SAMPLES, work_risk
from wearplan.files.text import PathLike
from wearplan.model.advice import advice
from wearplan.model.building import build_model, choose_formulation
from wearplan.plugins.contracts import overrides
from wearplan.replay.replay import Replay
from wearplan.results.extraction import plugin_costs, rows_of, values_of
from wearplan.results.files import versions
from wearplan.results.learning import Tuning
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan, Progress
from wearplan.search.lanes import Search, is_compiled
from wearplan.search.settings import Settings
from wearplan.search.workspace import Workspace
from wearplan.solvers import highs
from wearplan.solvers.board import Board, OnProgress, proved, relative_gap
from wearplan.solvers.conflict import explain_conflict
from wearplan.solvers.direct import check_solver, solve_directly
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.shortage import is_least_shortage
from wearplan.solvers.tidying import without_needless_batches
from wearplan.spec.regions import Regions, regions_of, unit_wear
from wearplan.spec.schema import Spec
from wearplan.studies.checking import check, warn
from wearplan.studies.shared.arguments import LONGEST_TIME_LIMIT, check_count, check_seed, check_time_limit, cores

METHODS = ("search", "direct")
MOST_TIGHTENINGS = 12
# Proving a shortage may take this share of the time limit, within these seconds.
PROOF_SHARE, PROOF_SECONDS = 0.1, (0.5, 5)


class _Usual(int):
    """A default that can be told from the same number given on purpose."""


USUAL_TIME_LIMIT = _Usual(30)


@dataclass(frozen=True)
class Effort:
    """How to solve."""

    time_limit: float = 30
    gap: float = 0.005
    threads: int = field(default_factory=cores)
    solver: str = "highs"
    method: str = "search"
    formulation: str | None = None
    seed: int = 0
    iterations: int | None = None
    settings: Settings = field(default_factory=Settings)

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)
        require(0 <= self.gap <= 1, f"the gap is a share from 0 to 1, such as 0.005, not {self.gap}")
        check_count("threads", self.threads, 256)
        check_seed(self.seed)
        require(self.method in METHODS, f'unknown method "{self.method}"{did_you_mean(self.method, METHODS)}')
        check_solver(self.solver)
        if self.iterations is not None:
            check_count("iterations", self.iterations, 10**12, least=0)
            require(
                self.method == "search", "iterations count the search's trials; leave them out for the direct method"
            )
        require(
            self.method == "direct" or self.solver == "highs",
            f"the search runs on HiGHS; use {self.solver} with the direct method",
        )


def solve(
    spec: Spec,
    *,
    time_limit: float = USUAL_TIME_LIMIT,
    gap: float = 0.005,
    threads: int | None = None,
    solver: str = "highs",
    method: str | None = None,
    formulation: str | None = None,
    start: Plan | Tuning | PathLike | None = None,
    seed: int = 0,
    iterations: int | None = None,
    on_progress: Callable[[float, float | None, float | None], None] | None = None,
) -> Plan:
    """The cheapest plan found within `time_limit` seconds, or sooner once it is proved within `gap` of the best.

    `method` is "search" on HiGHS and "direct" on any other solver. `start` is an earlier plan, which need not fit.
    With `iterations`, the search makes so many trials on one core, and the same `seed` always gives the same plan;
    there is then no time limit unless one is given.
    `on_progress` is called with the seconds so far, the best cost and the bound. Raises `NoPlanError` if there is no
    plan, and on Ctrl-C `Interrupted`, which carries the best one.
    """
    method = method or ("search" if solver == "highs" else "direct")
    if iterations is not None and time_limit is USUAL_TIME_LIMIT:
        time_limit = LONGEST_TIME_LIMIT
    threads = cores() if threads is None else threads
    effort = Effort(time_limit, gap, threads, solver, method, formulation, seed, iterations)
    earlier = None if start is None else as_result(start, Plan)
    check(spec)
    if method == "search" and not is_compiled():
        warn(
            [
                "wearplan was installed without a C++ compiler, "
                "so the search is much slower. Install one, then wearplan again."
            ]
        )
    return find_plan(spec, effort, earlier, on_progress=on_progress).plan


def find_plan(
    spec: Spec, effort: Effort, start: Plan | None = None, shift: int = 0, on_progress: OnProgress | None = None
) -> Replay:
    """Solve, and solve again for as long as the uncertainty set finds a scheduled cycle too risky."""
    began, regions, may_tighten = time.monotonic(), regions_of(spec), overrides(spec._uncertainty_set, "tighten")
    deadline = began + effort.time_limit
    highs.warm_up(min(effort.threads, 2))
    for _ in range(MOST_TIGHTENINGS):
        now = time.monotonic()
        until = now + (deadline - now) * (0.75 if may_tighten else 1)
        replay, interrupted = _solve_once(spec, regions, effort, began, until, start, shift, on_progress)
        stricter = _assess(replay, regions, effort.seed, may_tighten)
        replay.plan = replay.plan.model_copy(update={"seconds": time.monotonic() - began})
        if interrupted:
            raise Interrupted(None if stricter else replay.plan)
        if not stricter:
            return replay
        regions, start, shift = {**regions, **stricter}, replay.plan, 0
    raise NoPlanError(
        f'no plan was found whose cycles on {", ".join(stricter)} satisfy the set "{spec.uncertainty.set}"'
    )


def find_plan_patiently(spec: Spec, effort: Effort, start: Plan | None, shift: int = 0) -> Replay:
    """For a step of a study, which one slow moment on a busy machine must neither end nor mislead.

    If time ran out with no plan, or with only the first one, which may run no batch at all, it gets more, once.
    """
    with suppress(OutOfTime):
        replay = find_plan(spec, effort, start, shift)
        if replay.plan.status == "optimal" or len(replay.plan.progress) > 1 or not replay.plan._falls_short():
            return replay
    return find_plan(spec, replace(effort, time_limit=5 * effort.time_limit), start, shift)


def _solve_once(
    spec: Spec,
    regions: Regions,
    effort: Effort,
    began: float,
    until: float,
    start: Plan | None,
    shift: int,
    on_progress: OnProgress | None,
) -> tuple[Replay, bool]:
    formulation, searching = choose_formulation(regions, effort.formulation), effort.method == "search"
    matrices = Matrices(build_model(spec, regions, formulation, tighten=searching))
    built = time.monotonic() - began
    board = Board(matrices.milp, began, until, effort.gap)
    space = Workspace(matrices, board, effort.settings)
    earlier = None if start is None else values_of(matrices, start, shift)
    search = Search(space, formulation, effort.seed, earlier, effort.iterations)

    def directly() -> None:
        search.try_start()
        solve_directly(matrices, board, effort.solver, effort.threads)

    board.run(search.lanes(effort.threads) if searching else [directly], on_progress)
    if board.verdict == "unbounded":
        raise NoPlanError("the cost has no lower limit: a plugin rewards a variable that nothing bounds")
    if board.values is None:
        if board.interrupted:
            raise Interrupted
        if board.verdict:
            raise NoPlanError(explain_conflict(matrices, min(20, max(1.5, board.left()))))
        raise OutOfTime(f"no plan found in {effort.time_limit:g} s; raise the time limit")
    with board._lock:
        values, found = board.values, list(board.progress)
    replay = _replayed(matrices, regions, without_needless_batches(matrices, values))
    objective, warnings = replay.plan.objective, advice(spec, regions)
    if effort.iterations is not None and board.left() <= 0:
        warn(cut_short := ["The time limit came before the last iteration, so another run may give another plan."])
        warnings += cut_short
    bound = min(board.bound, objective) if math.isfinite(board.bound) else None
    steps = [Progress(seconds=seconds, objective=cost) for seconds, cost in found[:-1] if cost > objective]
    replay.plan = replay.plan.model_copy(
        update={
            "status": "optimal" if bound is not None and proved(objective, bound, effort.gap) else "feasible",
            "bound": bound,
            "gap": None if bound is None else relative_gap(objective, bound),
            "progress": [*steps, Progress(seconds=found[-1][0], objective=objective)],
            "build_seconds": built,
            "method": effort.method,
            "formulation": formulation,
            "versions": versions(spec._registry, effort.solver),
            "shortage_proved": not replay.plan._falls_short() or _proves_shortage(space, values, effort),
            "warnings": warnings,
            "spec": spec.to_dict(),
        }
    )
    return replay, board.interrupted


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


def _replayed(matrices: Matrices, regions: Regions, values: np.ndarray) -> Replay:
    """The replay has the last word on whether the plan is valid, and on what it costs."""
    plant, plan = matrices.plant, rows_of(matrices, values)
    if plant.spec.wearing and "wear_slope" not in matrices.columns.names:  # each batch was charged its own worst case
        own = {unit: plant.worst_case_wear.values[plant.unit_of.values == unit] for unit in regions}
        regions = {
            unit: replace(region, upper=own[unit], matrix=np.zeros(0), limit=np.zeros(0))
            for unit, region in regions.items()
        }
    replay = Replay(plant.spec, regions, plan)
    for name, by_period in plugin_costs(matrices, values).items():
        replay._costs.setdefault(name, by_period)
        replay._modelled_costs[name] = sum(by_period.values())
    outcome = replay._outcome()
    # The solver may leave slack in wear or overflow, so the replay can come out cheaper, but never dearer.
    fits = outcome["objective"] <= plan.objective + 0.01 + 1e-5 * abs(plan.objective)
    replay.require(fits, f"it costs {outcome['objective']}, but the model says {plan.objective}")
    if replay._faults:
        faults = "".join(f"\n  {fault}" for fault in replay._faults[:20])
        raise NoPlanError(f"the solver's plan failed its replay, a fault in wearplan or in a plugin:{faults}")
    replay.plan = plan.model_copy(update=outcome)
    return replay


def _assess(replay: Replay, regions: Regions, seed: int, may_tighten: bool) -> Regions:
    """Add period 1's risk to the plan. Returns a stricter region for each unit whose set finds it too high."""
    spec, stricter = replay.spec, {}
    risks = work_risk(spec, replay.plan, samples=SAMPLES if may_tighten else SAMPLES // 5, seed=seed)
    replay.plan = replay.plan.model_copy(update={"risk": {unit: risk.probability for unit, risk in risks.items()}})
    for unit, risk in risks.items():
        cycles = [cycle.probability + 2 * cycle.stderr for cycle in risk.cycles if cycle.new_batches]
        if cycles and (region := spec._uncertainty_set.tighten(unit_wear(spec, unit), regions[unit], max(cycles))):
            stricter[unit] = region
    return stricter
