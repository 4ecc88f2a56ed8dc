"""Replay a plan against its spec, apart from the solver: find what is wrong with it, and what it costs."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from wearplan.replay.wear_walk import WearWalk
from wearplan.results.plan import COSTS, Batch, Excess, Maintenance, Outage, Plan, PlannedBatch, Point
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Operation, Spec

SLACK = 5e-5


class Replay:
    """A plan on its way through the rules. A model component checks and prices its own part through this.

    `spec` and `plan` are what is replayed. `free_at[unit]` is when period 1's work ends, and
    `busy[unit, period]` is the time that batches, cleaning and run-over take in a period.
    """

    def __init__(self, spec: Spec, regions: Regions, plan: Plan) -> None:
        self.spec, self.plan = spec, plan
        self.free_at: dict[str, float] = {}
        self.busy: dict[tuple[str, int], float] = defaultdict(float)
        self._faults: list[str] = []
        self._costs: dict[str, dict[int, float]] = {name: defaultdict(float) for name in COSTS}
        self._modelled_costs: dict[str, float] = {}
        self._transfers: dict[str, dict[int, float]] = {state: defaultdict(float) for state in spec.states}
        self._stock: dict[str, list[Point]] = {}
        self._overflows: list[Excess] = []
        self._outages: list[Outage] = []
        self._operations = {operation.key: operation for operation in spec.operations}
        self._wear = {unit: WearWalk(spec, unit, regions[unit]) for unit in spec.wearing}
        self._steps = spec.time.steps_per_period
        for unit in spec.units:
            self._scheduled_period(unit)
            self._planned_periods(unit)
        for component in spec._components:
            component.replay(self)
        for state in spec.stocked:
            self._follow_stock(state)

    def require(self, holds: bool, fault: str) -> None:
        """Reject the plan unless this holds."""
        if not holds:
            self._faults.append(fault)

    def add_cost(self, name: str, amount: float, period: int = 1) -> None:
        """Price something that happens in `period`."""
        self._costs.setdefault(name, defaultdict(float))[period] += amount

    def add_supply(self, state: str, time: float, amount: float) -> None:
        """Add to stock at `time`, rounded up to the grid; past period 1, it counts at its period's end."""
        step = self.spec.time.steps(time)
        self._transfers[state][step if step <= self._steps else math.ceil(step / self._steps) * self._steps] += amount

    def add_outage(self, unit: str, start: float, end: float, reason: str) -> None:
        """Show in reports that a unit cannot run batches in this span."""
        self._outages.append(Outage(unit=unit, start=start, end=end, reason=reason))

    def _outcome(self) -> dict[str, Any]:
        """The fields of the plan that follow from its rows."""
        spec, costs = self.spec, {name: sum(by_period.values()) + 0.0 for name, by_period in self._costs.items()}
        taken = self._time_taken()
        shortest = {
            unit: min(
                (spec.time.rounded(op.duration) + spec.time.rounded(op.cleaning) for op in spec.operations_on(unit)),
                default=0,
            )
            for unit in spec.units
        }
        return {
            "objective": sum(costs.values()),
            "costs": costs,
            "overflows": self._overflows,
            "outages": self._outages,
            "stock": self._stock,
            "wear": {unit: walk.points for unit, walk in self._wear.items()},
            "utilisation": {
                unit: [round(min(1, time / spec.time.period), 4) for time in times] for unit, times in taken.items()
            },
            "fully_used": {
                unit: [
                    p
                    for p, time in enumerate(times, 1)
                    if spec.time.period - time < max(shortest[unit], spec.time.period / 20)
                ]
                for unit, times in taken.items()
            },
        }

    def _time_taken(self) -> dict[str, list[float]]:
        """By unit and period, the time that goes to batches, cleaning, maintenance and outages."""
        spec, length = self.spec, self.spec.time.period
        lost: dict[tuple[str, int], float] = defaultdict(float)
        for row in self.plan.maintenance:
            lost[row.unit, 1] += min(row.end, length) - row.start
        for planned in self.plan.planned_maintenance:
            lost[planned.unit, planned.period] += spec.time.rounded(spec.wearing[planned.unit][1].duration)
        down: dict[tuple[str, int], float] = defaultdict(float)
        for outage in self._outages:
            for period in range(
                int(outage.start // length) + 1, min(spec.time.periods, int(outage.end // length) + 1) + 1
            ):
                down[outage.unit, period] += min(outage.end, period * length) - max(outage.start, (period - 1) * length)
        periods = range(1, spec.time.periods + 1)
        return {unit: [self.busy[unit, p] + max(lost[unit, p], down[unit, p]) for p in periods] for unit in spec.units}

    def _charge(self, operation: Operation, count: int, amount: float, period: int, where: str) -> None:
        least, most = self.spec.batch_limits(operation)
        fits = count * least - SLACK <= amount <= count * most + SLACK
        self.require(fits, f"{where}: an amount of {amount} is outside the batch limits")
        self.add_cost("batches", count * operation.fixed_cost + amount * operation.variable_cost, period)

    def _release(self, operation: Operation, start: int, size: float) -> None:
        for state, share, delay in self.spec.releases(operation):
            if start + delay > 0:
                self.add_supply(state, self.spec.time.at(start + delay), share * size)

    def _scheduled_period(self, unit: str) -> None:
        spec, time, wear, free = self.spec, self.spec.time, self._wear.get(unit), 0
        for work in (work for work in spec.running if work.unit == unit):
            self.require(free == 0, f"{unit}: more than one piece of work is under way")
            free = spec.busy_until(work)
            if work.task:
                operation = self._operations[unit, work.task, work.mode]
                self._release(operation, time.steps(work.remaining) - time.steps(operation.duration), work.size or 0)
        self.busy[unit, 1] = time.at(min(free, self._steps))
        jobs: list[Batch | Maintenance] = [*self.plan.batches, *self.plan.maintenance]
        for job in sorted((job for job in jobs if job.unit == unit), key=lambda job: job.start):
            start, where = round(job.start / time.step), f"{unit} at {job.start:g}"
            on_grid = 0 <= start < self._steps and math.isclose(job.start, time.at(start))
            self.require(on_grid, f"{where}: is not on the grid of period 1")
            self.require(start >= free, f"{where}: the unit is busy until {time.at(free):g}")
            if isinstance(job, Batch):
                operation = self._operations[unit, job.task, job.mode]
                end = start + time.steps(operation.duration)
                free = end + time.steps(operation.cleaning)
                self.require(time.periods > 1 or end <= self._steps, f"{where}: ends after the only period")
                self._charge(operation, 1, job.size, 1, where)
                for state, share in spec.tasks[job.task].inputs.items():
                    self.add_supply(state, job.start, -share * job.size)
                self._release(operation, start, job.size)
                self.busy[unit, 1] += time.at(min(free, self._steps) - start)
                if wear:
                    wear.run(operation, job.start, job.end)
                    self.require(wear.excess() <= SLACK, f"{where}: wear passes the threshold by {wear.excess():.4g}")
            else:
                upkeep = spec.wearing[unit][1]
                free = end = start + time.steps(upkeep.duration)
                self.add_cost("maintenance", upkeep.cost)
                self._wear[unit].maintain(job.start, job.end)
            self.require(math.isclose(job.end, time.at(end)), f"{where}: should end at {time.at(end):g}")
        self.require(not wear or wear.excess() <= SLACK, f"{unit}: ends period 1 above its threshold")
        self.free_at[unit] = time.at(free)

    def _planned_periods(self, unit: str) -> None:
        spec, time, wear = self.spec, self.spec.time, self._wear.get(unit)
        choices = Counter(operation.task for operation in spec.operations_on(unit))
        maintained = Counter(row.period for row in self.plan.planned_maintenance if row.unit == unit)
        planned: dict[int, list[PlannedBatch]] = defaultdict(list)
        for row in self.plan.planned_batches:
            if row.unit == unit:
                planned[row.period].append(row)
        in_range = all(2 <= period <= time.periods for period in (*planned, *maintained))
        self.require(in_range, f"{unit}: has planned work outside periods 2 to {time.periods}")
        if wear:
            wear.end_period(1, [], False)
        for period in range(2, time.periods + 1):
            where, end = f"{unit} in period {period}", period * time.period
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
                self.require(wear.excess() <= SLACK, f"{where}: wear passes the threshold by {wear.excess():.4g}")
        if wear:
            health, upkeep = spec.wearing[unit]
            self.add_cost("final_wear", upkeep.cost * wear.worst() / health.threshold, time.periods)

    def _follow_stock(self, name: str) -> None:
        spec, state, steps = self.spec, self.spec.states[name], self._steps
        short = {row.period: row.amount for row in self.plan.shortages if row.state == name}
        level, capacity = float(state.initial), math.inf if state.capacity is None else state.capacity
        points, over = self._stock.setdefault(name, []), defaultdict[int, float](float)
        for step in (*range(steps), *range(steps, steps * spec.time.periods + 1, steps)):
            period, at = max(1, step // steps), spec.time.at(step)
            level += self._transfers[name][step]
            if step >= steps:
                demand, missed = spec.demand_in(name, period), short.get(period, 0)
                self.require(0 <= missed <= demand + SLACK, f"{name} in period {period}: is short by more than demand")
                if demand:
                    points.append(Point(time=at, value=round(level, 6) + 0.0))
                level += missed - demand
                self.add_cost("shortage", spec.penalties.shortage * missed, period)
                self.add_cost("storage", state.storage_cost * level, period)
            self.require(level >= -10 * SLACK, f"{name} at {at:g}: stock of {level:.4f} is negative")
            if level > capacity + 2 * SLACK:
                over[period] = max(over[period], level - capacity)
                self.add_cost("overflow", spec.penalties.overflow * (level - capacity), period)
            if step == 0 or step >= steps or self._transfers[name][step]:
                points.append(Point(time=at, value=max(0.0, round(level, 6))))
        self._overflows += [Excess(state=name, period=period, amount=amount) for period, amount in over.items()]
        self.add_cost("final_stock", -state.price * level, spec.time.periods)


def _net_shares(spec: Spec, task: str) -> Iterator[tuple[str, float]]:
    yield from ((state, -share) for state, share in spec.tasks[task].inputs.items())
    yield from spec.tasks[task].outputs.items()
