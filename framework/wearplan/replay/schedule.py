"""Replay the scheduled jobs in the order of their starts, each on all the units that it takes."""

from __future__ import annotations

import itertools
import math

from wearplan.replay.batches import Release, ReplayedBatch, charge
from wearplan.replay.ledger import Ledger
from wearplan.replay.utilisation import spread
from wearplan.results.facts import is_fact, span_on_grid
from wearplan.results.plan import Batch, Maintenance
from wearplan.spec.operations import Running
from wearplan.spec.regions import limits_to_start
from wearplan.spec.schema import wear_of


def replay_schedule(ledger: Ledger) -> dict[str, int]:
    """Returns, by unit, the step at which its own work ends if its last batch does not wait."""
    schedule = _Schedule(ledger)
    for work in ledger.spec.running:
        schedule.finish(work)
    jobs: list[Batch | Maintenance] = [*ledger.plan.batches, *ledger.plan.maintenance]
    for _, alike in itertools.groupby(sorted(jobs, key=lambda job: job.start), key=lambda job: job.start):
        schedule.start(list(alike))
    schedule.end()
    return schedule.worked_until


class _Schedule:
    """By unit, the steps from which it is `free`, free of batches alone, and no longer stopped by a part."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.spec = ledger.spec
        self.time = ledger.spec.time
        self.free = dict.fromkeys(self.spec.units, 0)
        self.free_of_batches = dict(self.free)
        self.stopped_until = dict(self.free)
        self.worked_until = dict(self.free)

    def finish(self, work: Running) -> None:
        spec = self.spec
        taken = spec.taken_by(work)
        for unit in taken:
            self._require(self.free[unit] == 0, f"{unit}: more than one piece of work is under way")
        if work.task:
            released = ReplayedBatch(self.ledger, spec.operation_of(work)).finish(work)
        else:
            released = Release(spec.busy_until(work), spec.busy_until(work))
            spread(spec, self.ledger.busy, work.unit, 0, released.free)
        self._take(taken, released, is_maintenance=work.maintenance)

    def start(self, jobs: list[Batch | Maintenance]) -> None:
        """A band that goes by another unit sees the batches that start with it, but not such maintenance."""
        batches = [job for job in jobs if isinstance(job, Batch)]
        for batch in batches:
            self._check_band(batch, of_taken_units=True)
            self._run(batch)
        for batch in batches:
            self._check_band(batch, of_taken_units=False)
        for job in (job for job in jobs if isinstance(job, Maintenance)):
            self._maintain(job)

    def end(self) -> None:
        for unit, wear in self.ledger.wear.items():
            wear.end_period(self.time.scheduled, [], 0, 0)
            self.ledger.check(wear.is_within(), "worn out", f"{unit}: ends the schedule above its threshold", unit=unit)
        self.ledger.free_at |= {unit: self.time.at(free) for unit, free in self.free.items()}

    def _run(self, batch: Batch) -> None:
        operation = self.spec.operation_of(batch)
        start = self._begin(batch, {unit: max(self.free[unit], self.stopped_until[unit]) for unit in operation.taken})
        charge(self.ledger, operation, 1, batch.size, self.time.period_of(start), self._where(batch), batch)
        replayed = ReplayedBatch(self.ledger, operation)
        released = (
            replayed.count(batch) if is_fact(self.ledger.plan, batch) else replayed.run(batch, self._where(batch))
        )
        self._take(operation.taken, released, is_maintenance=False)

    def _maintain(self, job: Maintenance) -> None:
        ledger = self.ledger
        spec = self.spec
        where = self._where(job)
        upkeep = wear_of(spec, job.unit)[1]
        taken = spec.taken_to_maintain(job.unit)
        whole = spec.units[job.unit].part_of
        start = self._begin(
            job, ({whole: self.free_of_batches[whole]} if whole else {}) | {u: self.free[u] for u in taken}
        )
        ledger.add_cost("maintenance", upkeep.cost, self.time.period_of(start))
        for unit, wear in ((unit, ledger.wear[unit]) for unit in taken if unit in ledger.wear):
            if unit in upkeep.wears:
                wear.add_certain(upkeep.wears[unit], job.start)
                worn = f"{where}: wears {unit} past its threshold by {wear.excess():.4g}; renew that first"
                ledger.check(wear.is_within(), "wear", worn, job, unit)
            else:
                was_within = wear.is_within()
                wear.idle_until(job.start)
                is_in_time = wear.is_within() or wear.is_worn_out or not was_within
                ledger.check(
                    is_in_time, "wear", f"{where}: {unit} has aged past its threshold; start it earlier", job, unit
                )
                wear.maintain(job.start, job.end)
        end = start + self.time.steps(upkeep.duration)
        if is_fact(ledger.plan, job):
            end = span_on_grid(spec, ledger.plan, job)[1]
        else:
            self._require(math.isclose(job.end, self.time.at(end)), f"{where}: should end at {self.time.at(end):g}")
        self._take(taken, Release(end, end), is_maintenance=True)

    def _check_band(self, batch: Batch, of_taken_units: bool) -> None:
        operation = self.spec.operation_of(batch)
        is_barred = operation.band not in operation.open_bands()
        self.ledger.check(not is_barred, "wear", f"{self._where(batch)}: band {batch.band} is barred", batch)
        for unit, most in limits_to_start(self.spec, operation).items():
            if (unit in operation.taken) == of_taken_units and self.ledger.wear[unit].is_above(most, batch.start):
                band = "" if operation.band == operation.open_bands()[-1] else f" in band {operation.band}"
                message = f"{self._where(batch)}: {unit} is too worn for {batch.task}{band}; maintain it first"
                self.ledger.check(False, "wear", message, batch, unit)

    def _begin(self, job: Batch | Maintenance, free: dict[str, int]) -> int:
        """Checks that the job finds these units free, and returns its step."""
        time = self.time
        if is_fact(self.ledger.plan, job):
            return span_on_grid(self.spec, self.ledger.plan, job)[0]
        start = round(job.start / time.step)
        on_grid = 0 <= start < time.scheduled_steps and math.isclose(job.start, time.at(start))
        self._require(on_grid, f"{self._where(job)}: is not on the grid of the schedule")
        unit = max(free, key=lambda unit: (free[unit], unit == job.unit))
        name = "the unit" if unit == job.unit else unit
        busy = f"{self._where(job)}: {name} is busy until {time.show(time.at(free[unit]))}"
        self.ledger.check(start >= free[unit], "overlap", busy, job)
        if isinstance(job, Batch) and job.setup_start is not None:
            is_free = not 0 <= round(job.setup_start / time.step) < free[unit] <= start
            self.ledger.check(is_free, "setup", f"{busy}, which leaves too little time for its setup", job)
        return start

    def _take(self, units: tuple[str, ...], released: Release, is_maintenance: bool) -> None:
        """The first unit is the job's own."""
        own = units[0]
        self.worked_until[own] = max(self.worked_until[own], released.without_wait)
        for unit in units:
            self.free[unit] = max(self.free[unit], released.free)
            if not is_maintenance:
                self.free_of_batches[unit] = max(self.free_of_batches[unit], released.free)
        if is_maintenance and (whole := self.spec.units[own].part_of):
            self.stopped_until[whole] = max(self.stopped_until[whole], released.free)

    def _where(self, job: Batch | Maintenance) -> str:
        return f"{job.unit} at {self.time.show(job.start)}"

    def _require(self, holds: bool, message: str) -> None:
        self.ledger.check(holds, "plan", message)
