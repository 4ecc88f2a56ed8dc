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

from wearplan.errors import InputError, OutOfTime, PlanNotFound, WearplanError, is_strict
from wearplan.model.algebra import along
from wearplan.model.core import CoreModel
from wearplan.model.matrices import Matrices
from wearplan.model.stock import Arcs
from wearplan.planning.claims import state_bound
from wearplan.planning.next_period import next_window, planned_wear
from wearplan.planning.options import FixedWork, Request, SolveOptions
from wearplan.planning.solved import Solved
from wearplan.planning.steps import solve_once
from wearplan.planning.time_budget import TimeBudget
from wearplan.plant.plant import Plant
from wearplan.plant.solution import Solution
from wearplan.results.plan import Plan, Progress, Work, shortfall
from wearplan.spec.limits import grid_of
from wearplan.spec.loading import load_like
from wearplan.spec.regions import Regions, regions_of
from wearplan.spec.schema import Spec, context_of
from wearplan.spec.working_units import in_working_units

LOOK_AHEAD = 3
MENDED_PERIODS = 5
MOST_MENDED_SIZE = 3_000_000  # mending builds the model step by step
SCHEDULED = ("batches", "maintenance")
PLANNED = ("planned_batches", "planned_maintenance")
# Shares of the time that is left: to rehearse, and to schedule two periods together.
REHEARSING = 0.35
MENDING = 0.6
# In seconds.
LONGEST_REHEARSAL = 5
PATIENCE = 7
# The least time, in builds of the model.
LEAST_BUILDS = 3
BUILDS_TO_MEND = 5

FELL_SHORT = (
    "A trial schedule of period 2 fell short of this plan, which may promise too much there. "
    "To be certain, raise the time limit or set time.scheduled = 2."
)


def is_rehearsed(spec: Spec, options: SolveOptions, request: Request) -> bool:
    wanted = options.rehearse and options.method == "search" and not (request.trial or request.has_own_rules)
    return wanted and spec.time.planning == "tight" and spec.time.scheduled == 1 < spec.time.periods


@dataclass
class Rehearsal:
    solved: Solved
    regions: Regions
    options: SolveOptions
    budget: TimeBudget
    miss: float = math.inf  # what the rehearsal pays in penalties beyond those that the plan announces
    overflows: bool = False  # whether some of that is overflow

    def run(self) -> Solved:
        built = self.solved.plan.build_seconds
        if self.budget.left() < max(LEAST_BUILDS * min(built, 0.2), built):
            return self.solved
        if self.options.iterations is None:  # a plan that was quick to find is not kept waiting
            patience = time.monotonic() + max(PATIENCE, self.budget.elapsed())
            self.budget = self.budget._replace(until=min(self.budget.until, patience))
        try:
            self._rehearse()
            if self.miss > 0:
                self.solved.warn(FELL_SHORT)
            if self.miss > 0 and self.budget.left() > 0:
                self._mend()
        except KeyboardInterrupt:
            self.solved.interrupted = True
        except PlanNotFound:
            pass  # the plan stands as it is
        except WearplanError as error:  # such as a plugin that knows only one scheduled period
            if is_strict() and not isinstance(error, InputError):
                raise
            self.solved.warn(f"Period 2 could not be scheduled on trial, so the plan may promise too much: {error}")
        return self.solved

    def _solve(self, spec: Spec, regions: Regions, request: Request, seconds: float) -> Solved:
        now = time.monotonic()
        options = self.options
        until = now + seconds
        if options.iterations is not None:
            options = replace(options, iterations=options.iterations // 3)
            until = self.budget.until
        solved = solve_once(spec, regions, options, request, TimeBudget(now, until))
        if solved.interrupted:
            raise KeyboardInterrupt
        return solved

    def _rehearse(self) -> None:
        ledger = self.solved.ledger
        spec = ledger.spec
        plan = ledger.plan
        data = next_window(ledger, planned_wear(ledger))
        data["time"] |= {"periods": min(LOOK_AHEAD, spec.time.periods - 1), "planning": "totals"}  # quicker to build
        window = load_like(data, spec)
        request = Request(plan, shift=1, enough=self._is_as_announced, trial=True)
        left = self.budget.left()
        seconds = min(LONGEST_REHEARSAL, left * (REHEARSING if left >= BUILDS_TO_MEND * plan.build_seconds else 1))
        try:
            rehearsed = self._solve(window, regions_of(window), request, seconds).plan
        except OutOfTime:
            raise
        except PlanNotFound:
            return
        self.solved.ahead = _two_scheduled(plan, _joined(plan, rehearsed, spec.time.period))

    def _is_as_announced(self, matrices: Matrices, solution: Solution) -> bool:
        spec = self.solved.ledger.spec
        window = matrices.plant
        worth = context_of(window.spec).scales.cost
        later = range(2, window.spec.time.periods + 2)
        announced = _announced_shortage_cost(self.solved.plan, spec, window, later)
        # Overflow is charged at every step once it is scheduled, so one that the plan announces cannot be compared.
        is_new = not any(row.period in later for row in self.solved.plan.overflows)
        short = window.shortage_cost @ solution.shortages.round(5).sum(axis=1)
        short += solution.unshipped.round(5) @ [order.shortage_cost for order in window.orders]
        paid = worth * (short + solution.overflow_cost * is_new)
        self.overflows = is_new and solution.overflow_cost > 0
        self.miss = paid - announced if paid > announced * (1 + 1e-4) + _trace_of_penalty(spec) else 0
        return not self.miss

    def _mend(self) -> None:
        """Schedule two periods together, keep the first, and plan the rest again."""
        spec = self.solved.ledger.spec
        plan = self.solved.plan
        if (both := self._two_together()) is None:
            return
        is_proved = both.status == "optimal"
        if _penalties(both, spec, 2) > _penalties(plan, spec, 2) + 0.99 * self.miss and not is_proved:
            return
        mended = self._planned_after(both)
        # A trial is short, and may miss what a whole solve finds. Only a proof or an overflow is worth a new shortage.
        is_shorter = _penalties(mended.plan, spec) > _penalties(plan, spec) + _trace_of_penalty(spec)
        is_too_dear = mended.plan.objective > plan.objective + 1.01 * self.miss
        if is_too_dear or (is_shorter and not (is_proved or self.overflows)):
            return
        self._adopt(mended, both)
        if _penalties(both, spec, 2) > _penalties(mended.plan, spec, 2) + _trace_of_penalty(spec):
            mended.warn(FELL_SHORT)

    def _two_together(self) -> Plan | None:
        """None if the plant is too large for that."""
        spec = self.solved.ledger.spec
        plan = self.solved.plan
        keys = {"time.scheduled": 2, "time.periods": min(spec.time.periods, MENDED_PERIODS)}
        double = load_like(spec.to_dict(), spec, set=keys)
        if grid_of(double).whole_size > MOST_MENDED_SIZE:
            return None
        urgent = any(row.start == 0 for row in plan.maintenance)  # a trial would not bring it forward again
        rule = partial(_as_if_it_stood_alone, overflows=bool(plan.overflows))
        request = Request(self.solved.ahead or plan, extras=[rule], trial=not urgent)
        return self._solve(double, self.regions, request, MENDING * self.budget.left()).plan

    def _planned_after(self, both: Plan) -> Solved:
        spec = self.solved.ledger.spec
        plan = self.solved.plan
        first = {name: [row for row in getattr(both, name) if row.start < spec.time.period] for name in SCHEDULED}
        extras = [partial(_fall_short_as, plan=both)] if both.status == "optimal" and both.shortages else []
        request = Request(plan.model_copy(update=first), fixed=FixedWork(both), extras=extras, trial=True)
        return self._solve(spec, self.regions, request, max(LEAST_BUILDS * plan.build_seconds, self.budget.left()))

    def _adopt(self, mended: Solved, both: Plan) -> None:
        """With the claims of the first solve, since those of a fixed schedule say nothing of the plant."""
        spec = self.solved.ledger.spec
        plan = self.solved.plan
        objective = mended.plan.objective
        steps = [step for step in plan.progress if step.objective > objective]
        unavoidable = shortfall(plan) if plan.shortage_proved else 0
        mended.ledger.update_plan(
            status="feasible",
            bound=None,
            gap=None,
            progress=[*steps, Progress(seconds=self.budget.elapsed(), objective=objective)],
            build_seconds=plan.build_seconds,
            shortage_proved=shortfall(mended.plan) <= unavoidable + 1e-5 * spec.amount_scale,
        )
        if plan.bound is not None:
            state_bound(mended, plan.bound, self.options.gap, context_of(in_working_units(spec)).scales.cost)
        mended.ahead = _two_scheduled(mended.plan, both)
        self.solved = mended


def _as_if_it_stood_alone(model: CoreModel, overflows: bool) -> None:
    """Period 1 must be a schedule by itself: orders ship as planned, and its last outputs fit in their tanks."""
    states = model.arrays.states
    arcs = Arcs(model)
    end = model.plant.period_steps
    model.plant.shipping_steps = end
    capacity = along(states, model.plant.capacity)
    is_tank = np.isfinite(capacity)
    taken = arcs.carrying(model.batch_size.sel(step=end, drop=True)) * -(arcs.share < 0).astype(float)
    held = taken.grouped(arcs.state, states) + model.stock.sel(step=end, drop=True)
    model.add_constraints(held <= capacity.where(is_tank, 0), "first_end_capacity", is_tank & (not overflows))


def _trace_of_penalty(spec: Spec) -> float:
    return 1e-4 * spec.penalties.shortage * spec.amount_scale


def _announced_shortage_cost(plan: Plan, spec: Spec, window: Plant, periods: range) -> float:
    """In these periods of the plan, which the `window` covers."""
    cost = sum(row.amount * spec.shortage_cost(row.state) for row in plan.shortages if row.period in periods)
    shipped = defaultdict[int, float](float)
    for row in plan.shipments:
        if periods[0] - 1 + 1e-9 < row.time / spec.time.period <= periods[-1] + 1e-9:
            shipped[row.order] += row.amount
    scale = context_of(window.spec).scales.amount
    for order in window.declared.orders:
        cost += (order.amount * scale - shipped[order.number]) * spec.shortage_cost(order.state)
    return cost


def _penalties(plan: Plan, spec: Spec, last: float = math.inf) -> float:
    """Up to that period."""
    short = [(row.state, row.amount) for row in plan.shortages if row.period <= last]
    short += [(order.state, order.missed) for order in plan.orders if order.due <= last * spec.time.period]
    over = sum(row.amount for row in plan.overflows if row.period <= last)
    return sum(amount * spec.shortage_cost(state) for state, amount in short) + over * spec.penalties.overflow


def _fall_short_as(model: CoreModel, plan: Plan) -> None:
    """Where it is proved that two scheduled periods can do no better, the plan announces their shortage."""
    least = model.demand * 0
    for row in plan.shortages:
        least.loc[row.state, row.period] = row.amount / context_of(model.spec).scales.amount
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
