"""Replay a plan against its spec, apart from the solver: find what is wrong with it, and what it costs."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from wearplan.plugins.values import COSTS
from wearplan.replay.closed import closed_time_faults
from wearplan.replay.utilisation import spread, utilisation
from wearplan.replay.wear_walk import WearWalk
from wearplan.results.plan import (
    Batch,
    Excess,
    Level,
    Load,
    Maintenance,
    Mark,
    OrderFate,
    Outage,
    Plan,
    PlannedBatch,
    Point,
)
from wearplan.results.risk import UnitRisk
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Operation, Spec

SLACK = 5e-5


class Fault(NamedTuple):
    """`job` is the scheduled batch or maintenance that breaks the rule, where that is known."""

    message: str
    rule: str
    job: Batch | Maintenance | None


class Replay:
    """A plan on its way through the rules. A model component checks and prices its own part through this.

    `spec` and `plan` are what is replayed. `free_at[unit]` is when the scheduled work ends, and
    `busy[unit, period]` is the time that batches, cleaning and run-over take in a period. For `replay_stock`,
    `end_stock[state, period]` is what is left after demand.
    """

    def __init__(self, spec: Spec, regions: Regions, plan: Plan) -> None:
        self.spec = spec
        self.plan = plan
        self._regions = regions
        self.free_at: dict[str, float] = {}
        self.busy: dict[tuple[str, int], float] = defaultdict(float)
        self.end_stock: dict[tuple[str, int], float] = {}
        self._marks: list[Mark] = []
        self._loads: list[Load] = []
        self._levels: list[Level] = []
        self._orders: list[OrderFate] = []
        self._faults: list[Fault] = []
        self._slack = SLACK * spec.amount_scale
        self._rule = "plan"  # that of the faults which name none
        self._risks: dict[str, UnitRisk] | None = None
        self._ahead: Plan | None = None  # the same work with period 2 scheduled too, where that was rehearsed
        self._supplies: list[tuple[str, int, float]] = []  # each with its step
        self._costs: dict[str, dict[int, float]] = {name: defaultdict(float) for name in COSTS}
        self._modelled_costs: dict[str, float] = {}
        self._transfers: dict[str, dict[int, float]] = {state: defaultdict(float) for state in spec.states}
        self._stock: dict[str, list[Point]] = {}
        self._overflows: list[Excess] = []
        self._outages: list[Outage] = []
        self._operations = {operation.key: operation for operation in spec.operations}
        self._wear = {unit: WearWalk(spec, unit, regions[unit]) for unit in spec.wearing}
        self._steps = spec.time.steps_per_period
        self._span = spec.time.scheduled_steps
        planned = defaultdict[str, list[PlannedBatch]](list)
        for row in plan.planned_batches:
            planned[row.unit].append(row)
        for unit in spec.units:
            self._schedule(unit)
            self._planned_periods(unit, planned[unit])
        self._closed_time()
        for component in spec._components:
            self._rule = component.name
            component.replay(self)
        self._rule = "stock"
        for state in spec.stocked:
            self._follow_stock(state)
        for component in spec._components:
            self._rule = component.name
            component.replay_stock(self)

    def require(self, holds: bool, fault: str, job: Batch | Maintenance | None = None) -> None:
        """Reject the plan unless this holds. `job` is the row of the schedule to blame, if there is one."""
        self._check(holds, self._rule, fault, job)

    def _check(self, holds: bool, rule: str, fault: str, job: Batch | Maintenance | None = None) -> None:
        if not holds:
            self._faults.append(Fault(fault, rule, job))

    def add_cost(self, name: str, amount: float, period: int = 1) -> None:
        """Price something that happens in `period`."""
        self._costs.setdefault(name, defaultdict(float))[period] += amount

    def add_supply(self, state: str, time: float, amount: float) -> None:
        """Add to stock at `time`, rounded up to the grid; past the schedule, it counts at its period's end."""
        step = self.spec.time.steps(time)
        self._supplies.append((state, step, amount))
        self._transfers[state][step if step <= self._span else math.ceil(step / self._steps) * self._steps] += amount

    def add_outage(self, unit: str, start: float, end: float, reason: str) -> None:
        """Show in reports that a unit cannot run batches in this span."""
        self._outages.append(Outage(unit=unit, start=start, end=end, reason=reason))

    def add_mark(self, unit: str, start: float, end: float, label: str) -> None:
        """Point out a span of a unit's time in reports."""
        self._marks.append(Mark(unit=unit, start=start, end=end, label=label))

    def add_load(self, resource: str, capacity: float, used: list[float]) -> None:
        """Show in reports how much of a shared resource is `used` at each scheduled step."""
        for step, amount in enumerate([*used, used[-1]]):
            if step in (0, len(used)) or amount != used[step - 1]:
                at = self.spec.time.at(step)
                self._loads.append(Load(resource=resource, time=at, used=round(amount, 6), capacity=capacity))

    def add_level(self, state: str, amount: float, label: str) -> None:
        """Draw a line in a state's chart."""
        self._levels.append(Level(state=state, amount=amount, label=label))

    def add_order(self, number: int, name: str | None, state: str, amount: float, due: float) -> None:
        """Report what the plan's shipments make of an order, and price what never ships."""
        fate = OrderFate(order=number, name=name, state=state, amount=amount, due=due).given(self.plan.shipments)
        self._orders.append(fate)
        self.add_cost("shortage", fate.missed * self.spec.shortage_cost(state), period=0)  # a rolling run has its own

    def _closed_time(self) -> None:
        time = self.spec.time
        closures = self.spec._closures
        for fault, job in closed_time_faults(self.spec, self.plan, self.free_at, self.busy):
            self._check(False, "closed time", fault, job)
        for closure in (closure for own in closures.by_kind.values() for closure in own):
            start = time.at(closures.steps(closure).start)
            end = time.at(closures.steps(closure).stop)
            if closure.governs == "batches" and start < end:
                self.add_outage(closure.unit, start, end, closure.reason)
            elif start < min(end, (time.scheduled + 1) * time.period):
                self.add_mark(closure.unit, start, end, f"no {closure.governs}")

    def _outcome(self) -> dict[str, Any]:
        """The fields of the plan that follow from its rows."""
        costs = {name: sum(by_period.values()) + 0.0 for name, by_period in self._costs.items()}
        return {
            "objective": sum(costs.values()),
            "costs": costs,
            "overflows": self._overflows,
            "outages": self._outages,
            "orders": self._orders,
            "loads": self._loads,
            "marks": self._marks,
            "levels": self._levels,
            "stock": self._stock,
            "wear": {unit: walk.points for unit, walk in self._wear.items()},
            **utilisation(self.spec, self.plan, self.busy, self._outages),
        }

    def _charge(
        self, operation: Operation, count: int, amount: float, period: int, where: str, job: Batch | None = None
    ) -> None:
        least, most = (count * limit for limit in self.spec.batch_limits(operation))
        outside = f"{where}: {amount:.10g} of {operation.task} is outside its limits of {least:g} to {most:g}"
        self._check(least - self._slack <= amount <= most + self._slack, "batch size", outside, job)
        self.add_cost("batches", count * operation.fixed_cost + amount * operation.variable_cost, period)

    def _release(self, operation: Operation, start: int, size: float) -> None:
        for state, share, delay in self.spec.releases(operation):
            if start + delay > 0:
                self.add_supply(state, self.spec.time.at(start + delay), share * size)

    def _schedule(self, unit: str) -> None:
        spec = self.spec
        time = self.spec.time
        wear = self._wear.get(unit)
        free = 0
        for work in (work for work in spec.running if work.unit == unit):
            self.require(free == 0, f"{unit}: more than one piece of work is under way")
            free = spec.busy_until(work)
            if work.task:
                operation = self._operations[unit, work.task, work.mode]
                self._release(operation, time.steps(work.remaining) - time.steps(operation.duration), work.size or 0)
        spread(spec, self.busy, unit, 0, free)
        jobs: list[Batch | Maintenance] = [*self.plan.batches, *self.plan.maintenance]
        for job in sorted((job for job in jobs if job.unit == unit), key=lambda job: job.start):
            start = round(job.start / time.step)
            where = f"{unit} at {time.show(job.start)}"
            on_grid = 0 <= start < self._span and math.isclose(job.start, time.at(start))
            self.require(on_grid, f"{where}: is not on the grid of the schedule")
            self._check(start >= free, "overlap", f"{where}: the unit is busy until {time.show(time.at(free))}", job)
            before = free
            if isinstance(job, Batch):
                operation = self._operations[unit, job.task, job.mode]
                end = start + time.steps(operation.duration)
                free = end + time.steps(operation.cleaning)
                self._check(
                    bool(time.planned) or end <= self._span, "horizon", f"{where}: ends after the last period", job
                )
                self._charge(operation, 1, job.size, time.period_of(start), where, job)
                for state, share in spec.tasks[job.task].inputs.items():
                    self.add_supply(state, job.start, -share * job.size)
                self._release(operation, start, job.size)
                spread(spec, self.busy, unit, start, free)
                if wear:
                    wear.run(operation, job.start, job.end)
                    worn = f"{where}: wear passes the threshold by {wear.excess():.4g}; maintain it first"
                    self._check(wear.is_within(), "wear", worn, job)
            else:
                upkeep = spec.wearing[unit][1]
                free = end = start + time.steps(upkeep.duration)
                self.add_cost("maintenance", upkeep.cost, time.period_of(start))
                self._wear[unit].maintain(job.start, job.end)
            self.require(math.isclose(job.end, time.at(end)), f"{where}: should end at {time.at(end):g}")
            free = max(free, before)
        self._check(not wear or wear.is_within(), "worn out", f"{unit}: ends the schedule above its threshold")
        self.free_at[unit] = time.at(free)

    def _planned_periods(self, unit: str, rows: list[PlannedBatch]) -> None:
        spec = self.spec
        time = self.spec.time
        wear = self._wear.get(unit)
        choices = Counter(operation.task for operation in spec.operations_on(unit))
        maintained = Counter(row.period for row in self.plan.planned_maintenance if row.unit == unit)
        planned: dict[int, list[PlannedBatch]] = defaultdict(list)
        for row in rows:
            planned[row.period].append(row)
        in_range = all(period in time.planned for period in (*planned, *maintained))
        self.require(in_range, f"{unit}: has planned work outside the planned periods")
        if wear:
            wear.end_period(time.scheduled, [], False)
        for period in time.planned:
            where = f"{unit} in period {period}"
            end = period * time.period
            busy = max(0, time.steps(self.free_at[unit]) - (period - 1) * self._steps)
            work = [(self._operations[unit, row.task, row.mode], row.count) for row in planned[period]]
            for row, (operation, count) in zip(planned[period], work, strict=True):
                self._charge(operation, count, row.amount, period, where)
                self.require(not wear or wear.fits_fresh(operation), f"{where}: {row.task} wears out a fresh unit")
                busy += count * (time.steps(operation.duration) + time.steps(operation.cleaning))
                for state, share in _net_shares(spec, row.task):
                    self.add_supply(state, end, share * row.amount)
            self.busy[unit, period] = time.at(busy)
            if maintained[period]:
                busy += time.steps(spec.wearing[unit][1].duration)
                self.add_cost("maintenance", spec.wearing[unit][1].cost, period)
            self.require(maintained[period] <= 1, f"{where}: is maintained more than once")
            self.require(busy <= self._steps, f"{where}: needs {time.at(busy):g} of {time.period:g}")
            modes = {row.mode for row in planned[period] if choices[row.task] > 1}
            self.require(len(modes) <= 1, f"{where}: mixes the modes {sorted(modes)}")
            if wear:
                wear.end_period(period, work, bool(maintained[period]))
                self.require(wear.is_within(), f"{where}: wear passes the threshold by {wear.excess():.4g}")
        if wear:
            health, upkeep = spec.wearing[unit]
            self.add_cost("final_wear", upkeep.cost * wear.worst() / health.threshold, time.periods)

    def _follow_stock(self, name: str) -> None:
        spec = self.spec
        state = self.spec.states[name]
        steps = self._steps
        short = {row.period: row.amount for row in self.plan.shortages if row.state == name}
        level = float(state.initial)
        capacity = math.inf if state.capacity is None else state.capacity
        points = self._stock.setdefault(name, [])
        over = defaultdict[int, float](float)
        ends = range(steps, steps * spec.time.periods + 1, steps)
        changes = (*self._transfers[name], *(end + 1 for end in ends))
        moments = sorted({0, *ends, *(step for step in changes if 0 < step < self._span)})
        for step, following in zip(moments, [*moments[1:], 0], strict=True):
            period = max(1, math.ceil(step / steps))
            at = spec.time.at(step)
            is_end = step > 0 == step % steps
            level += self._transfers[name][step]
            if is_end:
                demand = spec.demand_in(name, period)
                missed = short.get(period, 0)
                self.require(
                    0 <= missed <= demand + self._slack, f"{name} in period {period}: is short by more than demand"
                )
                if demand:
                    points.append(Point(time=at, value=spec.round_amount(level)))
                level += missed - demand
                self.add_cost("shortage", spec.shortage_cost(name) * missed, period)
                self.end_stock[name, period] = level
                self.add_cost("storage", state.storage_cost * level, period)
            if level < -10 * self._slack:
                self._lacks(name, at, level)
            if level > capacity + 2 * self._slack:
                over[period] = max(over[period], level - capacity)
                lasts = following - step if step < self._span else 1
                self.add_cost("overflow", spec.penalties.overflow * (level - capacity) * lasts, period)
            if step == 0 or is_end or self._transfers[name][step]:
                points.append(Point(time=at, value=max(0.0, spec.round_amount(level))))
        self._overflows += [Excess(state=name, period=period, amount=amount) for period, amount in over.items()]
        self.add_cost("final_stock", -state.price * level, spec.time.periods)

    def _lacks(self, state: str, at: float, level: float) -> None:
        tasks = self.spec.tasks
        where = f"{state} at {self.spec.time.show(at)}"
        users = [b for b in self.plan.batches if b.start == at and b.size * tasks[b.task].inputs.get(state, 0)]
        self.require(bool(users), f"{where}: there is {-level:.6g} too little")
        for job in users:
            self.require(False, f"{where}: there is {-level:.6g} too little for {job.task} on {job.unit}", job)


def _net_shares(spec: Spec, task: str) -> Iterator[tuple[str, float]]:
    yield from ((state, -share) for state, share in spec.tasks[task].inputs.items())
    yield from spec.tasks[task].outputs.items()
