"""Replay each unit's scheduled jobs, and then its planned periods."""

from __future__ import annotations

import math
from collections import Counter, defaultdict

from wearplan.replay.batches import Release, ReplayedBatch
from wearplan.replay.ledger import Ledger
from wearplan.replay.utilisation import spread
from wearplan.results.plan import Batch, Maintenance, PlannedBatch
from wearplan.spec.operations import Operation
from wearplan.spec.schema import context_of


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
        self.worked_until = 0  # the step at which the scheduled work ends, if its last batch does not wait
        self.modes_of_task = Counter(task for task, _ in self.operations)

    def replay_schedule(self, jobs: list[Batch | Maintenance]) -> None:
        time = self.time
        free, self.worked_until = self._replay_work_under_way()
        for job in sorted(jobs, key=lambda job: job.start):
            start = round(job.start / time.step)
            where = f"{self.name} at {time.show(job.start)}"
            on_grid = 0 <= start < time.scheduled_steps and math.isclose(job.start, time.at(start))
            self._require(on_grid, f"{where}: is not on the grid of the schedule")
            busy = f"{where}: the unit is busy until {time.show(time.at(free))}"
            self.ledger.check(start >= free, "overlap", busy, job)
            if isinstance(job, Batch):
                is_free = job.setup_start is None or not 0 <= round(job.setup_start / time.step) < free <= start
                self.ledger.check(is_free, "setup", f"{busy}, which leaves too little time for its setup", job)
                released = self._replay_batch(job, where)
            else:
                released = self._replay_maintenance(job, start, where)
            free = max(free, released.free)
            self.worked_until = max(self.worked_until, released.without_wait)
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
            self.wear.end_period(time.scheduled, [], 0, 0)
        for period in time.planned:
            self._replay_period(period, planned[period], maintained[period])
        self._replay_time(planned, maintained)
        if self.wear:
            wear, maintenance = self.spec.wearing[self.name]
            self.ledger.add_cost("final_wear", maintenance.cost * self.wear.worst() / wear.threshold, time.periods)

    def _replay_work_under_way(self) -> Release:
        released = Release(0, 0)
        for work in self.spec.running:
            if work.unit != self.name:
                continue
            self._require(released.free == 0, f"{self.name}: more than one piece of work is under way")
            if work.task:
                released = ReplayedBatch(self.ledger, self.operations[work.task, work.mode]).finish(work)
            else:
                released = Release(self.spec.busy_until(work), self.spec.busy_until(work))
                spread(self.spec, self.ledger.busy, self.name, 0, released.free)
        return released

    def _replay_batch(self, batch: Batch, where: str) -> Release:
        operation = self.operations[batch.task, batch.mode]
        self._charge(operation, 1, batch.size, self.time.period_of(self.time.steps(batch.start)), where, batch)
        return ReplayedBatch(self.ledger, operation).run(batch, where)

    def _replay_maintenance(self, job: Maintenance, start: int, where: str) -> Release:
        maintenance = self.spec.wearing[self.name][1]
        self.ledger.add_cost("maintenance", maintenance.cost, self.time.period_of(start))
        self.ledger.wear[self.name].maintain(job.start, job.end)
        end = start + self.time.steps(maintenance.duration)
        self._require(math.isclose(job.end, self.time.at(end)), f"{where}: should end at {self.time.at(end):g}")
        return Release(end, end)

    def _replay_period(self, period: int, rows: list[PlannedBatch], maintenances: int) -> None:
        ledger = self.ledger
        time = self.time
        wear = self.wear
        where = f"{self.name} in period {period}"
        busy = min(max(0, self.worked_until - (period - 1) * time.steps_per_period), time.steps_per_period)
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
            work = [(self.operations[row.task, row.mode], self._work_of(row)) for row in rows]
            batches = [(operation, steps / self.spec.timing(operation).full_work) for operation, steps in work]
            wear.end_period(period, batches, time.at(sum(steps for _, steps in work)), maintenances)
            self._require(wear.is_within(), f"{where}: wear passes the threshold by {wear.excess():.4g}")

    def _replay_time(self, planned: dict[int, list[PlannedBatch]], maintained: Counter[int]) -> None:
        """Maintenance may use closed time. Under `tight`, a period's longest job may begin in the one before.

        On a unit with a batch that no period holds, any job may have begun as much earlier as that one could.
        """
        time = self.time
        steps = time.steps_per_period
        closed = context_of(self.spec).closures.mask(self.name, "batches")
        free = self.worked_until
        upkeep = time.steps(self.spec.wearing[self.name][1].duration) if maintained else 0
        most_open = int(
            (~closed[time.scheduled_steps : time.periods * steps]).reshape(-1, steps).sum(axis=1).max(initial=0)
        )
        timings = [(self.spec.timing(own), most_open if own.pauses else steps) for own in self.operations.values()]
        spans_periods = any(timing.least_work > most for timing, most in timings)
        reach = max(timing.full_work + timing.cleaning for timing, _ in timings) if spans_periods else 0
        spare = 0
        for period in time.planned:
            operations = [self.operations[row.task, row.mode] for row in planned[period] if row.count]
            lengths = [own.full_work + own.cleaning for own in map(self.spec.timing, operations)]
            longest = max([upkeep if maintained[period] else 0, *lengths]) if time.is_tight else 0
            longest = max(longest, reach)
            lost = max(int(closed[max((period - 1) * steps, free) : period * steps].sum()), maintained[period] * upkeep)
            needed = time.steps(self.ledger.busy[self.name, period]) + lost
            room = steps + min(spare, longest)
            spare = room - needed
            overhang = longest if period == time.periods else 0  # a pin may outlast the horizon
            too_much = f"{self.name} in period {period}: needs {time.at(needed):g} of {time.at(room):g}"
            self._require(spare + overhang >= 0, too_much)

    def _replay_planned_batches(self, row: PlannedBatch, where: str) -> int:
        """Returns the steps that they take."""
        spec = self.spec
        operation = self.operations[row.task, row.mode]
        timing = spec.timing(operation)
        work = self._work_of(row)
        self._charge(operation, row.count, row.amount, row.period, where)
        needed = (
            row.count * operation.duration + max(0, row.amount - self.ledger.tolerance) * operation.duration_per_size
        )
        has_time = max(self.time.steps(needed), row.count) <= work <= row.count * timing.full_work
        self._require(has_time or row.work is None, f"{where}: {row.task} does not take {self.time.at(work):g}")
        is_bearable = not self.wear or self.wear.fits_fresh(operation, work / max(1, row.count) / timing.full_work)
        self._require(is_bearable, f"{where}: {row.task} wears out a fresh unit")
        began = row.period - timing.periods_before
        self._require(began > self.time.scheduled, f"{where}: {row.task} would have to start in the schedule")
        for state, share in spec.tasks[row.task].inputs.items():
            self.ledger.add_supply(state, began * self.time.period, -share * row.amount)
        for state, share in spec.tasks[row.task].outputs.items():
            arrives = row.period + spec.quarantine(state) // self.time.steps_per_period
            self.ledger.add_supply(state, arrives * self.time.period, share * row.amount)
        return work + row.count * timing.cleaning

    def _work_of(self, row: PlannedBatch) -> int:
        full = row.count * self.spec.timing(self.operations[row.task, row.mode]).full_work
        return full if row.work is None else self.time.steps(row.work)

    def _charge(
        self, operation: Operation, count: int, amount: float, period: int, where: str, job: Batch | None = None
    ) -> None:
        ledger = self.ledger
        least, most = (count * limit for limit in self.spec.batch_limits(operation))
        outside = f"{where}: {amount:.10g} of {operation.task} is outside its limits of {least:g} to {most:g}"
        ledger.check(least - ledger.tolerance <= amount <= most + ledger.tolerance, "batch size", outside, job)
        ledger.add_cost("batches", count * operation.fixed_cost + amount * operation.variable_cost, period)

    def _require(self, holds: bool, message: str) -> None:
        self.ledger.check(holds, "plan", message)
