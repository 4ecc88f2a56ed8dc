"""Try to schedule a plan's second period, and mend the first if it leaves a state from which that cannot be done.

No rule on counts sees every dead end, such as a full tank whose only user needs a feed that cannot be made beside it.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from wearplan.errors import NoPlanError, OutOfTime, WearplanError
from wearplan.model.algebra import along
from wearplan.model.matrices import Matrices
from wearplan.model.plan_model import PlanModel
from wearplan.model.stock import Arcs
from wearplan.plant.solution import Solution
from wearplan.replay.replay import Replay
from wearplan.results.plan import Plan, Progress, Work
from wearplan.search.incumbent import proved, relative_gap
from wearplan.spec.limits import grid_of
from wearplan.spec.loading import load
from wearplan.spec.regions import Regions, regions_of
from wearplan.spec.schema import Spec
from wearplan.studies.moving_on import next_window, planned_wear
from wearplan.studies.solving.effort import Brief, Effort, Held
from wearplan.studies.solving.once import Solved, solve_once

LOOK_AHEAD = 3
MENDED_PERIODS = 5
SCHEDULED = ("batches", "maintenance")
PLANNED = ("planned_batches", "planned_maintenance")
# Of the time that is left: to rehearse, to schedule two periods together, and then to plan the later ones anew.
REHEARSING = 0.35
MENDING = 0.6
LONGEST_REHEARSAL = 5
MOST_MENDED_SIZE = 3_000_000  # mending builds the model step by step
LEAST_LIMIT = 8
PATIENCE = 7
LEAST_BUILDS = 3
BUILDS_TO_MEND = 5  # the least time, in builds of the model


def is_rehearsed(spec: Spec, effort: Effort) -> bool:
    clock = spec.time
    wanted = effort.rehearse and effort.method == "search"
    return wanted and clock.planning == "tight" and clock.scheduled == 1 < clock.periods


def seconds_to_rehearse(limit: float) -> float:
    """Under a short limit the search has it all, and a rehearsal only what the search leaves."""
    return max(0.12 * limit, min(0.4 * limit, 4)) if limit >= LEAST_LIMIT else 0


def _as_if_it_stood_alone(model: PlanModel, overflows: bool) -> None:
    """Period 1 must be a schedule by itself: orders ship as planned, and its last outputs fit in their tanks."""
    plant = model.plant
    arcs = Arcs(model)
    end = model.plant.period_steps
    model._description.shipping_steps = end
    capacity = along(
        plant.states, (np.nan if own.capacity is None else own.capacity for own in model.spec.stocked.values())
    )
    taken = (arcs.carrying(model.batch_size.sel(step=end, drop=True)) * -(arcs.share < 0).astype(float)).grouped(
        arcs.state, plant.states
    )
    held = taken + model.stock.sel(step=end, drop=True)
    model.add_constraints(held <= capacity.fillna(0), "first_end_capacity", capacity.notnull() & (not overflows))


@dataclass
class Rehearsal:
    replay: Replay
    regions: Regions
    effort: Effort
    began: float
    until: float
    miss: float = math.inf  # what the rehearsal pays in penalties beyond those that the plan announces
    overflows: bool = False  # whether some of that is overflow

    def run(self) -> Solved:
        built = self.replay.plan.build_seconds
        if self.until - time.monotonic() < max(LEAST_BUILDS * min(built, 0.2), built):
            return Solved(self.replay, False)
        now = time.monotonic()
        if self.effort.iterations is None:  # a plan that was quick to find is not kept waiting
            self.until = min(self.until, now + max(PATIENCE, now - self.began))
        try:
            self._rehearse()
            if self.miss > 0:
                self._warn()
            if self.miss > 0 and time.monotonic() < self.until:
                self._mend()
        except KeyboardInterrupt:
            return Solved(self.replay, True)
        except (WearplanError, LookupError, ValueError):  # no time, or a plugin that knows only one scheduled period
            pass
        return Solved(self.replay, False)

    def _solve(self, spec: Spec, regions: Regions, brief: Brief, seconds: float) -> Replay:
        now = time.monotonic()
        trials = self.effort.iterations
        effort, until = (
            (self.effort, now + seconds)
            if trials is None
            else (replace(self.effort, iterations=trials // 3), self.until)
        )
        solved = solve_once(spec, regions, effort, brief, now, until)
        if solved.interrupted:
            raise KeyboardInterrupt
        return solved.replay

    def _rehearse(self) -> None:
        spec = self.replay.spec
        plan = self.replay.plan
        data = next_window(self.replay, planned_wear(self.replay))
        data["time"] |= {"periods": min(LOOK_AHEAD, spec.time.periods - 1), "planning": "totals"}  # quicker to build
        window = load(data, plugins=spec._registry.passed_in())
        brief = Brief(plan, shift=1, enough=self._is_as_announced, trial=True)
        left = self.until - time.monotonic()
        seconds = min(LONGEST_REHEARSAL, left * (REHEARSING if left >= BUILDS_TO_MEND * plan.build_seconds else 1))
        try:
            rehearsed = self._solve(window, regions_of(window), brief, seconds).plan
        except OutOfTime:
            raise
        except NoPlanError:
            return
        self.replay._ahead = _two_scheduled(plan, _joined(plan, rehearsed, spec.time.period))

    def _is_as_announced(self, matrices: Matrices, solution: Solution) -> bool:
        spec = self.replay.spec
        plan = self.replay.plan
        window = matrices.plant
        periods = window.spec.time.periods
        later = range(2, periods + 2)
        announced = sum(row.amount * spec.shortage_cost(row.state) for row in plan.shortages if row.period in later)
        shipped = defaultdict[int, float](float)
        for row in (row for row in plan.shipments if 1 + 1e-9 < row.time / spec.time.period <= periods + 1 + 1e-9):
            shipped[row.order] += row.amount
        scales = window.spec._scales
        for order in window.declared.orders:
            announced += (order.amount * scales.amount - shipped[order.number]) * spec.shortage_cost(order.state)
        # Overflow is charged at every step once it is scheduled, so one that the plan announces cannot be compared.
        is_new = not any(row.period in later for row in plan.overflows)
        short = window.shortage_cost @ solution.shortages.round(5).sum(axis=1)
        short += solution.unshipped.round(5) @ [order.shortage_cost for order in window.orders]
        short *= scales.cost
        over = solution.overflow_cost * scales.cost
        paid = short + over * is_new
        self.overflows = is_new and over > 0
        trace = 1e-4 * (announced + spec.penalties.shortage * spec.amount_scale)
        self.miss = paid - announced if paid > announced + trace else 0
        return not self.miss

    def _mend(self) -> None:
        """Schedule two periods together, keep the first, and plan the rest again."""
        spec = self.replay.spec
        plan = self.replay.plan
        keys = {"time.scheduled": 2, "time.periods": min(spec.time.periods, MENDED_PERIODS)}
        double = load(spec.to_dict(), set=keys, plugins=spec._registry.passed_in())
        if grid_of(double).whole_size > MOST_MENDED_SIZE:
            return
        urgent = any(row.start == 0 for row in plan.maintenance)  # a trial would not bring it forward again
        brief = Brief(
            self.replay._ahead or plan,
            extras=[partial(_as_if_it_stood_alone, overflows=bool(plan.overflows))],
            trial=not urgent,
        )
        both = self._solve(double, self.regions, brief, MENDING * (self.until - time.monotonic())).plan
        is_proved = both.status == "optimal"
        trace = 1e-4 * spec.penalties.shortage * spec.amount_scale
        if _penalties(both, spec, 2) > _penalties(plan, spec, 2) + 0.99 * self.miss and not is_proved:
            return
        first = {name: [row for row in getattr(both, name) if row.start < spec.time.period] for name in SCHEDULED}
        start = plan.model_copy(update=first)
        extras = [partial(_fall_short_as, plan=both)] if both.status == "optimal" and both.shortages else []
        seconds = max(LEAST_BUILDS * plan.build_seconds, self.until - time.monotonic())
        mended = self._solve(spec, self.regions, Brief(start, held=Held(both), extras=extras, trial=True), seconds)
        objective = mended.plan.objective
        # A trial is short, and may miss what a whole solve finds. Only a proof or an overflow is worth a new shortage.
        is_shorter = _penalties(mended.plan, spec) > _penalties(plan, spec) + trace
        if objective > plan.objective + 1.01 * self.miss or (is_shorter and not (is_proved or self.overflows)):
            return
        bound = None if plan.bound is None else min(plan.bound, objective)
        steps = [step for step in plan.progress if step.objective > objective]
        update = {
            "status": "optimal" if bound is not None and proved(objective, bound, self.effort.gap) else "feasible",
            "bound": bound,
            "gap": None if bound is None else relative_gap(objective, bound),
            "progress": [*steps, Progress(seconds=time.monotonic() - self.began, objective=objective)],
            "build_seconds": plan.build_seconds,
            "shortage_proved": mended.plan._shortfall()
            <= plan.shortage_proved * plan._shortfall() + 1e-5 * spec.amount_scale,
        }
        mended._ahead = _two_scheduled(mended.plan, both)
        mended.plan = mended.plan.model_copy(update=update)
        self.replay = mended
        if _penalties(both, spec, 2) > _penalties(mended.plan, spec, 2) + trace:
            self._warn()

    def _warn(self) -> None:
        text = (
            "A trial schedule of period 2 fell short of this plan, which may promise too much there. "
            "To be certain, raise the time limit or set time.scheduled = 2."
        )
        plan = self.replay.plan
        self.replay.plan = plan.model_copy(update={"warnings": [*plan.warnings, text]})


def _penalties(plan: Plan, spec: Spec, last: float = math.inf) -> float:
    """Up to that period."""
    short = [(row.state, row.amount) for row in plan.shortages if row.period <= last]
    short += [(order.state, order.missed) for order in plan.orders if order.due <= last * spec.time.period]
    over = sum(row.amount for row in plan.overflows if row.period <= last)
    return sum(amount * spec.shortage_cost(state) for state, amount in short) + over * spec.penalties.overflow


def _fall_short_as(model: PlanModel, plan: Plan) -> None:
    """Where it is proved that two scheduled periods can do no better, the plan announces their shortage."""
    least = model.demand * 0
    for row in plan.shortages:
        least.loc[row.state, row.period] = row.amount / model.spec._scales.amount
    model.add_constraints(model.shortage >= least, "rehearsed_shortage", least > 0)


def _joined(first: Work, second: Work, period: float) -> Work:
    def moved(rows: list[Any]) -> list[Any]:
        return [row.model_copy(update={"start": row.start + period, "end": row.end + period}) for row in rows]

    return Work(
        batches=first.batches + moved(second.batches), maintenance=first.maintenance + moved(second.maintenance)
    )


def _two_scheduled(plan: Plan, work: Work) -> Plan:
    """The plan with this work in place of its first two periods."""
    later = {name: [row for row in getattr(plan, name) if row.period > 2] for name in PLANNED}
    spec = {"time": (plan.spec or {})["time"] | {"scheduled": 2}}
    return plan.model_copy(update=later | {"batches": work.batches, "maintenance": work.maintenance, "spec": spec})
