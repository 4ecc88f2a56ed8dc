"""Replay each unit's planned periods."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

from wearplan.replay.batches import charge
from wearplan.replay.ledger import Ledger
from wearplan.results.plan import PlannedBatch
from wearplan.spec.operations import Operation
from wearplan.spec.schema import context_of, wear_of, with_bands
from wearplan.spec.timing import Timing

Rows = defaultdict[int, list[PlannedBatch]]  # by period
InBand = tuple[str, str, str, int]  # a unit, a task, a mode and a band


class _Timed(NamedTuple):
    operation: Operation
    timing: Timing


def replay_periods(ledger: Ledger, worked_until: dict[str, int]) -> None:
    """`worked_until` has the step at which each unit's scheduled work ends."""
    spec = with_bands(ledger.spec)
    timed = {_in_band(operation): _Timed(operation, spec.timing(operation)) for operation in spec.operations}
    units = {name: _Unit(ledger, name, worked_until[name], timed) for name in spec.units}
    for name, unit in units.items():
        unit.operations = spec.operations_on(name)
    for row in ledger.plan.planned_batches:
        units[row.unit].own[row.period].append(row)
        for tool in units[row.unit].operation_of(row).uses:
            units[tool].served[row.period].append(row)
    for job in ledger.plan.planned_maintenance:
        for name in spec.taken_to_maintain(job.unit):
            units[name].maintained[job.period].append(job.unit)
    for unit in units.values():
        unit.replay()


def _in_band(operation: Operation) -> InBand:
    return *operation.key, operation.band


class _Unit:
    """By period, it has its `own` batches, those that it has `served` as a tool, and the units `maintained` with it."""

    def __init__(self, ledger: Ledger, name: str, worked_until: int, timed: dict[InBand, _Timed]) -> None:
        self.ledger = ledger
        self.spec = ledger.spec
        self.time = ledger.spec.time
        self.name = name
        self.wear = ledger.wear.get(name)
        self.worked_until = worked_until
        self.operations: list[Operation] = []
        self.own: Rows = defaultdict(list)
        self.served: Rows = defaultdict(list)
        self.maintained = defaultdict[int, list[str]](list)
        self._timed = timed

    def operation_of(self, row: PlannedBatch) -> Operation:
        return self._timed[row.unit, row.task, row.mode, row.band or 0].operation

    def _timing_of(self, row: PlannedBatch) -> Timing:
        return self._timed[row.unit, row.task, row.mode, row.band or 0].timing

    def replay(self) -> None:
        time = self.time
        in_range = all(period in time.planned for period in (*self.own, *self.maintained))
        self._require(in_range, f"{self.name}: has planned work outside the planned periods")
        for period in time.planned:
            self._replay_period(period)
            self._replay_wear(period)
        self._replay_time()
        if self.wear:
            wear, maintenance = wear_of(self.spec, self.name)
            self.ledger.add_cost("final_wear", maintenance.cost * self.wear.worst() / wear.threshold, time.periods)

    def _replay_period(self, period: int) -> None:
        ledger = self.ledger
        time = self.time
        where = f"{self.name} in period {period}"
        rows = self.own[period]
        busy = min(max(0, self.worked_until - (period - 1) * time.steps_per_period), time.steps_per_period)
        for row in rows:
            busy += self._replay_planned_batches(row, where)
        ledger.busy[self.name, period] = time.at(busy)
        if served := self.served[period]:
            ledger.lent[self.name, period] = time.at(sum(map(self._steps_of, served)))
        if maintenances := self.maintained[period].count(self.name):
            ledger.add_cost("maintenance", maintenances * wear_of(self.spec, self.name)[1].cost, period)
        if not time.is_tight:
            modes_of_task = Counter(operation.task for operation in self.operations if not operation.band)
            modes = {row.mode for row in rows if modes_of_task[row.task] > 1}
            self._require(len(modes) <= 1, f"{where}: mixes the modes {sorted(modes)}")
            self._require(maintenances <= 1, f"{where}: is maintained more than once")

    def _replay_wear(self, period: int) -> None:
        spec = self.spec
        if not (wear := self.wear):
            return
        where = f"{self.name} in period {period}"
        rows = self.own[period] + self.served[period]
        batches = [(self.operation_of(row), self._work_of(row) / self._timing_of(row).full_work) for row in rows]
        for row, (operation, share) in zip(rows, batches, strict=True):
            is_bearable = wear.fits_fresh(operation, share / max(1, row.count))
            self._require(is_bearable, f"{where}: {row.task} wears out a fresh unit")
        upkeep = [wear_of(spec, unit)[1] for unit in self.maintained[period]]
        renewals = [self.time.rounded(own.duration) for own in upkeep if self.name not in own.wears]
        certain = sum(own.wears.get(self.name, 0) for own in upkeep) + wear.ageing * (self.time.period - sum(renewals))
        wear.end_period(period, batches, self.time.at(sum(map(self._work_of, rows))), len(renewals), certain)
        self._require(wear.is_within(), f"{where}: wear passes the threshold by {wear.excess():.4g}")

    def _replay_time(self) -> None:
        """Maintenance may use closed time. Under `tight`, a period's longest job may begin in the one before.

        On a unit with a batch that no period holds, any job may have begun as much earlier as that one could.
        """
        time = self.time
        steps = time.steps_per_period
        closed = context_of(self.spec).closures.mask(self.name, "batches")
        free = self.worked_until
        most_open = int(
            (~closed[time.scheduled_steps : time.periods * steps]).reshape(-1, steps).sum(axis=1).max(initial=0)
        )
        timings = [(self._timed[_in_band(own)].timing, most_open if own.pauses else steps) for own in self.operations]
        spans_periods = any(timing.least_work > most for timing, most in timings)
        reach = max(timing.full_work + timing.cleaning for timing, _ in timings) if spans_periods else 0
        spare = 0
        for period in time.planned:
            used = [self._timing_of(row) for row in self.own[period] if row.count]
            upkeep = [time.steps(wear_of(self.spec, unit)[1].duration) for unit in self.maintained[period]]
            lengths = [own.full_work + own.cleaning for own in used]
            longest = max([0, *upkeep, *lengths]) if time.is_tight else 0
            longest = max(longest, reach)
            lost = max(int(closed[max((period - 1) * steps, free) : period * steps].sum()), sum(upkeep))
            needed = time.steps(self.ledger.busy[self.name, period]) + lost
            room = steps + min(spare, longest)
            spare = room - needed
            overhang = longest if period == time.periods else 0  # a pin may outlast the horizon
            too_much = f"{self.name} in period {period}: needs {time.at(needed):g} of {time.at(room):g}"
            self._require(spare + overhang >= 0, too_much)

    def _replay_planned_batches(self, row: PlannedBatch, where: str) -> int:
        """Returns the steps that they take."""
        spec = self.spec
        operation = self.operation_of(row)
        timing = self._timing_of(row)
        work = self._work_of(row)
        charge(self.ledger, operation, row.count, row.amount, row.period, where)
        needed = (
            row.count * operation.duration + max(0, row.amount - self.ledger.tolerance) * operation.duration_per_size
        )
        has_time = max(self.time.steps(needed), row.count) <= work <= row.count * timing.full_work
        self._require(has_time or row.work is None, f"{where}: {row.task} does not take {self.time.at(work):g}")
        began = row.period - timing.periods_before
        self._require(began > self.time.scheduled, f"{where}: {row.task} would have to start in the schedule")
        for state, share in spec.tasks[row.task].inputs.items():
            self.ledger.add_supply(state, began * self.time.period, -share * row.amount)
        for state, share, _ in spec.releases(operation):
            arrives = row.period + spec.quarantine(state) // self.time.steps_per_period
            self.ledger.add_supply(state, arrives * self.time.period, share * row.amount)
        return self._steps_of(row)

    def _steps_of(self, row: PlannedBatch) -> int:
        return self._work_of(row) + row.count * self._timing_of(row).cleaning

    def _work_of(self, row: PlannedBatch) -> int:
        full = row.count * self._timing_of(row).full_work
        return full if row.work is None else self.time.steps(row.work)

    def _require(self, holds: bool, message: str) -> None:
        self.ledger.check(holds, "plan", message)
