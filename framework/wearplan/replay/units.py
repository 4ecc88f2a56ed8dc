"""Replay each unit's scheduled jobs, and then its planned periods."""

from __future__ import annotations

import math
from collections import Counter, defaultdict

from wearplan.replay.ledger import Ledger
from wearplan.replay.utilisation import spread
from wearplan.results.plan import Batch, Maintenance, PlannedBatch
from wearplan.spec.schema import Operation, context_of


def replay_units(ledger: Ledger) -> None:
    plan = ledger.plan
    jobs = defaultdict[str, list[Batch | Maintenance]](list)
    planned = defaultdict[str, list[PlannedBatch]](list)
    for batch in plan.batches:
        jobs[batch.unit].append(batch)
    for maintenance in plan.maintenance:
        jobs[maintenance.unit].append(maintenance)
    for row in plan.planned_batches:
        planned[row.unit].append(row)
    for name in ledger.spec.units:
        unit = _Unit(ledger, name)
        unit.replay_schedule(jobs[name])
        unit.replay_periods(planned[name])


class _Unit:
    def __init__(self, ledger: Ledger, name: str) -> None:
        self.ledger = ledger
        self.spec = ledger.spec
        self.time = ledger.spec.time
        self.name = name
        self.wear = ledger.wear.get(name)
        self.operations = {(own.task, own.mode): own for own in self.spec.operations_on(name)}
        self.modes_of_task = Counter(task for task, _ in self.operations)

    def replay_schedule(self, jobs: list[Batch | Maintenance]) -> None:
        time = self.time
        free = self._replay_work_under_way()
        for job in sorted(jobs, key=lambda job: job.start):
            start = round(job.start / time.step)
            where = f"{self.name} at {time.show(job.start)}"
            on_grid = 0 <= start < time.scheduled_steps and math.isclose(job.start, time.at(start))
            self._require(on_grid, f"{where}: is not on the grid of the schedule")
            busy = f"{where}: the unit is busy until {time.show(time.at(free))}"
            self.ledger.check(start >= free, "overlap", busy, job)
            if isinstance(job, Batch):
                end, cleaned = self._replay_batch(job, start, where)
            else:
                end = cleaned = self._replay_maintenance(job, start)
            self._require(math.isclose(job.end, time.at(end)), f"{where}: should end at {time.at(end):g}")
            free = max(free, cleaned)
        is_fit = not self.wear or self.wear.is_within()
        self.ledger.check(is_fit, "worn out", f"{self.name}: ends the schedule above its threshold")
        self.ledger.free_at[self.name] = time.at(free)

    def replay_periods(self, rows: list[PlannedBatch]) -> None:
        time = self.time
        maintained = Counter(row.period for row in self.ledger.plan.planned_maintenance if row.unit == self.name)
        planned = defaultdict[int, list[PlannedBatch]](list)
        for row in rows:
            planned[row.period].append(row)
        in_range = all(period in time.planned for period in (*planned, *maintained))
        self._require(in_range, f"{self.name}: has planned work outside the planned periods")
        if self.wear:
            self.wear.end_period(time.scheduled, [], 0)
        for period in time.planned:
            self._replay_period(period, planned[period], maintained[period])
        self._replay_time(planned, maintained)
        if self.wear:
            wear, maintenance = self.spec.wearing[self.name]
            self.ledger.add_cost("final_wear", maintenance.cost * self.wear.worst() / wear.threshold, time.periods)

    def _replay_work_under_way(self) -> int:
        """Returns the step at which it frees the unit."""
        free = 0
        for work in self.spec.running:
            if work.unit != self.name:
                continue
            self._require(free == 0, f"{self.name}: more than one piece of work is under way")
            free = self.spec.busy_until(work)
            if work.task:
                operation = self.operations[work.task, work.mode]
                start = self.time.steps(work.remaining) - self.time.steps(operation.duration)
                self._release(operation, start, work.size or 0)
        spread(self.spec, self.ledger.busy, self.name, 0, free)
        return free

    def _replay_batch(self, batch: Batch, start: int, where: str) -> tuple[int, int]:
        """Returns the steps at which it ends, and at which its cleaning does."""
        ledger = self.ledger
        time = self.time
        operation = self.operations[batch.task, batch.mode]
        end = start + time.steps(operation.duration)
        cleaned = end + time.steps(operation.cleaning)
        in_time = bool(time.planned) or end <= time.scheduled_steps
        ledger.check(in_time, "horizon", f"{where}: ends after the last period", batch)
        self._charge(operation, 1, batch.size, time.period_of(start), where, batch)
        for state, share in self.spec.tasks[batch.task].inputs.items():
            ledger.add_supply(state, batch.start, -share * batch.size)
        self._release(operation, start, batch.size)
        spread(self.spec, ledger.busy, self.name, start, cleaned)
        if self.wear:
            self.wear.run(operation, batch.start, batch.end)
            worn = f"{where}: wear passes the threshold by {self.wear.excess():.4g}; maintain it first"
            ledger.check(self.wear.is_within(), "wear", worn, batch)
        return end, cleaned

    def _replay_maintenance(self, job: Maintenance, start: int) -> int:
        """Returns the step at which it ends."""
        maintenance = self.spec.wearing[self.name][1]
        self.ledger.add_cost("maintenance", maintenance.cost, self.time.period_of(start))
        self.ledger.wear[self.name].maintain(job.start, job.end)
        return start + self.time.steps(maintenance.duration)

    def _replay_period(self, period: int, rows: list[PlannedBatch], maintenances: int) -> None:
        ledger = self.ledger
        time = self.time
        wear = self.wear
        where = f"{self.name} in period {period}"
        busy = max(0, time.steps(ledger.free_at[self.name]) - (period - 1) * time.steps_per_period)
        for row in rows:
            busy += self._replay_planned_batches(row, where)
        ledger.busy[self.name, period] = time.at(busy)
        if maintenances:
            ledger.add_cost("maintenance", maintenances * self.spec.wearing[self.name][1].cost, period)
        if not time.is_tight:
            modes = {row.mode for row in rows if self.modes_of_task[row.task] > 1}
            self._require(len(modes) <= 1, f"{where}: mixes the modes {sorted(modes)}")
            self._require(maintenances <= 1, f"{where}: is maintained more than once")
        if wear:
            work = [(self.operations[row.task, row.mode], row.count) for row in rows]
            wear.end_period(period, work, maintenances)
            self._require(wear.is_within(), f"{where}: wear passes the threshold by {wear.excess():.4g}")

    def _replay_time(self, planned: dict[int, list[PlannedBatch]], maintained: Counter[int]) -> None:
        """Maintenance may use closed time. Under `tight`, a period's longest job may begin in the one before."""
        time = self.time
        steps = time.steps_per_period
        closed = context_of(self.spec).closures.mask(self.name, "batches")
        free = time.steps(self.ledger.free_at[self.name])
        upkeep = time.steps(self.spec.wearing[self.name][1].duration) if maintained else 0
        spare = 0
        for period in time.planned:
            operations = [self.operations[row.task, row.mode] for row in planned[period] if row.count]
            lengths = [time.steps(own.duration) + time.steps(own.cleaning) for own in operations]
            longest = max([upkeep if maintained[period] else 0, *lengths]) if time.is_tight else 0
            lost = max(int(closed[max((period - 1) * steps, free) : period * steps].sum()), maintained[period] * upkeep)
            needed = time.steps(self.ledger.busy[self.name, period]) + lost
            room = steps + min(spare, longest)
            spare = room - needed
            overhang = longest if period == time.periods else 0  # a pin may outlast the horizon
            too_much = f"{self.name} in period {period}: needs {time.at(needed):g} of {time.at(room):g}"
            self._require(spare + overhang >= 0, too_much)

    def _replay_planned_batches(self, row: PlannedBatch, where: str) -> int:
        """Returns the steps that they take."""
        operation = self.operations[row.task, row.mode]
        task = self.spec.tasks[row.task]
        end = row.period * self.time.period
        self._charge(operation, row.count, row.amount, row.period, where)
        self._require(not self.wear or self.wear.fits_fresh(operation), f"{where}: {row.task} wears out a fresh unit")
        for state, share in task.inputs.items():
            self.ledger.add_supply(state, end, -share * row.amount)
        for state, share in task.outputs.items():
            self.ledger.add_supply(state, end, share * row.amount)
        return row.count * (self.time.steps(operation.duration) + self.time.steps(operation.cleaning))

    def _charge(
        self, operation: Operation, count: int, amount: float, period: int, where: str, job: Batch | None = None
    ) -> None:
        ledger = self.ledger
        least, most = (count * limit for limit in self.spec.batch_limits(operation))
        outside = f"{where}: {amount:.10g} of {operation.task} is outside its limits of {least:g} to {most:g}"
        ledger.check(least - ledger.tolerance <= amount <= most + ledger.tolerance, "batch size", outside, job)
        ledger.add_cost("batches", count * operation.fixed_cost + amount * operation.variable_cost, period)

    def _release(self, operation: Operation, start: int, size: float) -> None:
        for state, share, delay in self.spec.releases(operation):
            if start + delay > 0:
                self.ledger.add_supply(state, self.time.at(start + delay), share * size)

    def _require(self, holds: bool, message: str) -> None:
        self.ledger.check(holds, "plan", message)
