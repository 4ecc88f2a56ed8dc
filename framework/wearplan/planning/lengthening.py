"""Schedule more periods than the user asked for, keep theirs, and give the rest as counts again."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wearplan.errors import InputError
from wearplan.model.algebra import along, terms
from wearplan.model.building import Rule
from wearplan.model.core import CoreModel
from wearplan.model.matrices import Matrices
from wearplan.model.stock import Arcs
from wearplan.planning.claims import state_bound
from wearplan.planning.commitments import (
    FEWEST_STARTS,
    committed_reach,
    rules_on_setups,
    starts_across_period_ends,
    starts_in_a_period,
)
from wearplan.planning.options import FixedWork, Request
from wearplan.planning.real_problem import with_schedule_of
from wearplan.planning.rehearsal import Miss, fell_short, trace_of_penalty, with_longer_schedule
from wearplan.planning.solved import Solved
from wearplan.planning.trial_solver import TrialSolver
from wearplan.plant.solution import Solution
from wearplan.results.plan import Plan, Progress, falls_short, late_amount, shortfall
from wearplan.search.incumbent import contradicts
from wearplan.spec.limits import grid_of
from wearplan.spec.schema import Spec, context_of
from wearplan.spec.working_units import in_working_units

MOST_STARTS = 2500  # places for a job to start, in a schedule that is searched well within a second or two
COUNTED_AFTER = 3  # periods, which keep the longer schedule from using up what they need
MOST_SIZE = 3_000_000  # the model may have to be built step by step
SHARE_OF_TIME = 0.6  # of what is left
SHARE_IF_COMMITTED = 0.8  # where the longer schedule is what decides the plan
LEAST_BUILDS = 3  # the least time for the counts, in builds of the model


def reach_of(spec: Spec) -> int:
    """How many periods are looked at as a schedule: one more than the plan has, and more on a small plant."""
    wanted = max(spec.time.scheduled + 1, MOST_STARTS // starts_in_a_period(spec), committed_reach(spec))
    return min(spec.time.periods, wanted)


@dataclass
class Lengthening:
    """Up to period `reach`. `miss` is by how much the plan is known to promise too much.

    `earlier` has the longer schedule of an earlier plan, to start from.
    """

    solved: Solved
    solver: TrialSolver
    reach: int
    miss: Miss
    earlier: Request | None = None

    @property
    def spec(self) -> Spec:
        return self.solved.ledger.spec

    def run(self) -> Solved:
        """The plan that comes of it, if that is to be preferred."""
        found = self._longer_schedule()
        if found is None:
            return self.solved
        longer = found.plan
        is_whole = self.reach == self.spec.time.periods
        is_settled = found.is_settled or starts_in_a_period(self.spec) * self.reach <= FEWEST_STARTS
        self.solved.settled_periods = self.reach if is_settled and not self._rules_on_setups() else 0
        gain = _penalties(self.solved.plan, self.spec, self.reach) - _penalties(longer, self.spec, self.reach)
        is_better = gain + 0.99 * self.miss.cost > 1e-6 * trace_of_penalty(self.spec)
        if is_whole and not self.miss.cost:
            is_better &= longer.objective < self.solved.plan.objective - 1e-6 * trace_of_penalty(self.spec)
        if not (is_better or (is_settled and self.miss.cost)):
            return self.solved
        counted = self._in_counts(longer, is_settled)
        return self._adopted(counted, longer) if self._is_preferred(counted.plan, is_settled) else self.solved

    def _longer_schedule(self) -> Solved | None:
        """None if the plant is too large for that."""
        plan = self.solved.plan
        periods = min(self.spec.time.periods, self.reach + COUNTED_AFTER)
        try:
            longer = with_schedule_of(self.spec, self.reach, periods)
        except InputError:  # a pin may outlast the last period only if that is planned in counts
            if self.reach == self.spec.time.scheduled + 1:
                return None
            self.reach -= 1
            return self._longer_schedule()
        if grid_of(longer).whole_size > MOST_SIZE:
            return None
        is_urgent = any(row.start == 0 for row in plan.maintenance)  # a trial would not bring it forward again
        start, shift = (self.earlier.start, self.earlier.shift) if self.earlier else (self.solved.ahead or plan, 0)
        request = Request(start, shift, extras=self._rules_on_setups(), trial=not is_urgent)
        is_committed = committed_reach(self.spec) > 0
        if is_committed or any(operation.hold for operation in self.spec.operations):
            request = replace(request, barred_starts=starts_across_period_ends(self.spec, self.reach))
        else:
            request = replace(request, extras=[*request.extras, *self._rules_at_period_ends()])
        share = SHARE_IF_COMMITTED if is_committed else SHARE_OF_TIME
        return self.solver.solve(longer, request, share * self.solver.budget.left())

    def _rules_on_setups(self) -> list[Rule]:
        """With several periods scheduled, a rolling run carries setups over, so only the schedule's end counts."""
        scheduled = self.spec.time.scheduled
        return rules_on_setups(self.spec, range(scheduled, self.reach if scheduled == 1 else scheduled + 1))

    def _rules_at_period_ends(self) -> list[Rule]:
        taken = {state for task in self.spec.tasks.values() for state in task.inputs}
        has_tanks = any(own.capacity is not None for state, own in self.spec.stocked.items() if state in taken)
        periods = range(self.spec.time.scheduled, self.reach)
        is_needed = has_tanks and not self.solved.plan.overflows
        return [partial(_stand_alone, period=period) for period in periods if is_needed]

    def _in_counts(self, longer: Plan, is_settled: bool) -> Solved:
        plan = self.solved.plan
        spec = self.spec
        is_whole = self.reach == spec.time.periods
        is_in_want = falls_short(longer) or late_amount(longer)
        announces = is_in_want and (is_whole or is_settled)
        request = Request(
            with_longer_schedule(plan, longer, self.reach),
            fixed=FixedWork(longer),
            extras=[partial(_fall_short_as, plan=longer, periods=self.reach)] if announces else [],
            enough=partial(_lacks_no_more, longer) if is_whole else None,
            trial=True,
            is_cautious=not is_whole,
        )
        return self.solver.solve(spec, request, max(LEAST_BUILDS * plan.build_seconds, self.solver.budget.left()))

    def _is_preferred(self, counted: Plan, is_settled: bool) -> bool:
        """A trial is short, and may miss what a whole solve finds. Only a proof or an overflow is worth a shortage."""
        plan = self.solved.plan
        if not self.miss.cost:
            return counted.objective < plan.objective
        is_shorter = _penalties(counted, self.spec) > _penalties(plan, self.spec) + trace_of_penalty(self.spec)
        is_too_dear = counted.objective > plan.objective + 1.01 * self.miss.cost
        is_whole = is_settled and self.reach == self.spec.time.periods
        return is_whole or (not is_too_dear and (is_settled or self.miss.overflows or not is_shorter))

    def _adopted(self, counted: Solved, longer: Plan) -> Solved:
        """With the bound of the first solve, since that of a fixed schedule says nothing of the plant."""
        plan = self.solved.plan
        objective = counted.plan.objective
        steps = [step for step in plan.progress if step.objective > objective]
        counted.ledger.update_plan(
            status="feasible",
            bound=None,
            gap=None,
            progress=[*steps, Progress(seconds=self.solver.budget.elapsed(), objective=objective)],
            build_seconds=plan.build_seconds,
        )
        worth = context_of(in_working_units(self.spec)).scales.cost
        # Counts that a schedule vouches for are not held to the cautious rules, so they may beat the bound of those.
        if plan.bound is not None and not contradicts(plan.bound / worth, objective / worth):
            state_bound(counted, plan.bound, self.solver.options.gap, worth)
        counted.ahead = with_longer_schedule(counted.plan, longer, self.reach)
        counted.settled_periods = self.solved.settled_periods
        promised = _shortage_cost(counted.plan, self.spec, self.reach)
        if _shortage_cost(longer, self.spec, self.reach) > promised + trace_of_penalty(self.spec):
            counted.warn(fell_short(self.reach))
        shown = {(row.state, row.period) for row in counted.plan.overflows}
        if hidden := [row for row in longer.overflows if (row.state, row.period) not in shown]:
            counted.warn(
                f"A trial schedule overfills the tank of {hidden[0].state} in period {hidden[0].period}, which the "
                f"rough plan for it does not show or pay for. To see it, set time.scheduled = {self.reach}."
            )
        return counted


def _lacks_no_more(longer: Plan, matrices: Matrices, solution: Solution) -> bool:
    """Then the counts are those of the schedule, and a search could only find some that none vouches for."""
    scales = context_of(matrices.plant.spec).scales
    is_as_full = solution.overflow_cost * scales.cost <= longer.costs.get("overflow", 0) + 1e-5 * scales.cost
    return is_as_full and solution.shortfall * scales.amount <= shortfall(longer) + 1e-5 * scales.amount


def _shortage_cost(plan: Plan, spec: Spec, last: float) -> float:
    """Up to that period."""
    short = [(row.state, row.amount) for row in plan.shortages if row.period <= last]
    short += [(order.state, order.missed) for order in plan.orders if order.due <= last * spec.time.period]
    return sum(amount * spec.shortage_cost(state) for state, amount in short)


def _penalties(plan: Plan, spec: Spec, last: float = math.inf) -> float:
    """For shortage and overflow up to that period, and for lateness."""
    over = sum(row.amount for row in plan.overflows if row.period <= last)
    return _shortage_cost(plan, spec, last) + over * spec.penalties.overflow + plan.costs.get("lateness", 0)


def _stand_alone(model: CoreModel, period: int) -> None:
    """The period will be a schedule by itself, so its last outputs fit in their tanks before the next takes any."""
    states = model.arrays.states
    arcs = Arcs(model)
    end = period * model.plant.period_steps
    capacity = along(states, model.plant.capacity)
    is_tank = np.isfinite(capacity)
    taken = arcs.carrying(model.batch_size.sel(step=end, drop=True)) * -(arcs.share < 0).astype(float)
    held = taken.grouped(arcs.state, states) + model.stock.sel(step=end, drop=True)
    if not model.spec.penalties.firm_tanks:
        excess = terms(model.add_variables("excess_at_end", [states]))
        model.steering.append(excess * model.spec.penalties.overflow)
        held -= excess
    model.add_constraints(held <= capacity.where(is_tank, 0), "capacity_at_end", is_tank)


def _fall_short_as(model: CoreModel, plan: Plan, periods: int) -> None:
    """Where a schedule of so many periods does no better, the counts announce what it leaves short or late."""
    scale = context_of(model.spec).scales.amount
    least = model.demand * 0
    for row in plan.shortages:
        least.loc[row.state, row.period] = row.amount / scale * (row.period <= periods)
    model.add_constraints(model.shortage >= least, "rehearsed_shortage", least > 0)
    if model.plant.orders:
        _ship_as(model, plan, periods)


def _ship_as(model: CoreModel, plan: Plan, periods: int) -> None:
    scale = context_of(model.spec).scales.amount
    steps = model.plant.period_steps
    unshipped = model.variables["unshipped"]
    index = unshipped.indexes["order"]
    fates = {fate.order: fate for fate in plan.orders}
    orders = model.plant.orders
    is_known = along(index, (order.number in fates and order.step <= periods * steps for order in orders), bool)
    on_time = along(index, (fates[number].on_time / scale if number in fates else 0 for number in index))
    due = along(index, (order.step for order in orders))
    period = along(model.arrays.periods, model.arrays.periods)
    punctual = (terms(model.variables["shipment"]) * (model.arrays.step <= due)).sum("step")
    punctual += (terms(model.variables["end_shipment"]) * (period * steps <= due)).sum("period")
    if "due_shipment" in model.variables:
        punctual += terms(model.variables["due_shipment"]).sum("period")
    is_in_time = along(index, (order.due >= 0 for order in orders), bool)
    model.add_constraints(punctual <= on_time, "rehearsed_lateness", is_known & is_in_time)
    if periods == model.spec.time.periods:
        missed = along(index, (fates[number].missed / scale if number in fates else 0 for number in index))
        model.add_constraints(terms(unshipped).sum("period") >= missed, "rehearsed_misses", missed > 0)
