"""How a unit's wear grows and is reset, job by job. Risks, rolling runs and `advance` all follow it here."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wearplan.plugins.process import DegradationProcess
from wearplan.plugins.values import Region, Stretch
from wearplan.results.facts import with_running_ends
from wearplan.results.plan import Work
from wearplan.spec.operations import Operation
from wearplan.spec.regions import places_of_operations, unit_wear
from wearplan.spec.schema import Spec


class Job(NamedTuple):
    """A span of a batch's work with its `share` of a full batch's wear, or with no operation, maintenance.

    A batch that pauses has several, each with the `batch` that it belongs to: when that starts and ends. A batch that
    is under way began before 0. Another unit's maintenance that `adds` wear does so in its first step.
    """

    start: float
    end: float
    operation: Operation | None
    share: float = 1
    batch: tuple[float, float] | None = None
    adds: float | None = None

    @property
    def whole(self) -> tuple[float, float]:
        return self.batch or (self.start, self.end)

    @property
    def renews(self) -> bool:
        return self.operation is None and self.adds is None


class Leg(NamedTuple):
    """The part of a `job` that was walked, or with no job, idle time.

    Its `stretch` has the wear that the unit's process adds. What is `certain` comes on top, evenly.
    """

    job: Job | None
    stretch: Stretch
    certain: float = 0

    @property
    def is_maintenance(self) -> bool:
        return self.job is not None and self.job.renews

    def stretches(self, process: DegradationProcess) -> list[Stretch]:
        """With the certain wear, which only normal wear can take into its mean."""
        stretch = self.stretch
        if self.certain and stretch.sd and process.family != "normal":
            return [stretch._replace(mean=self.certain, sd=0), stretch]
        return [stretch._replace(mean=stretch.mean + self.certain)]


class WearWalk:
    """Wear is a known `level`, from time 0 or the last maintenance, and the `batches` of each operation since.

    Nothing wears during maintenance. A unit that does no work has noise, and no drift but its ageing. That is
    left out from `ages_until` on, where what becomes of an idle unit is not known.
    """

    def __init__(self, spec: Spec, unit: str, ages_until: float = math.inf) -> None:
        self.ages_until = ages_until
        self.wear = unit_wear(spec, unit)
        self.ageing = spec.ageing(unit)
        self.level = self.wear.initial
        self.batches = np.zeros(len(self.wear.operations))
        self.now = self.seen_at = 0.0
        self._places = places_of_operations(spec, unit)

    def see(self, time: float, level: float) -> None:
        """Begin at this time, whatever came before."""
        self.now = self.seen_at = time
        self.level = level

    def follow(self, jobs: Iterable[Job], until: float | None = None) -> list[Leg]:
        """Through these jobs, which are in order. With `until`, to just that time."""
        legs = []
        for job in jobs:
            if until is not None and job.start >= until * (1 - 1e-12):
                break
            if 0 < self.seen_at >= job.end:
                continue
            legs += self._idle_until(job.start)
            legs.append(self.do(job, math.inf if until is None else until))
        return legs if until is None else legs + self._idle_until(until)

    def do(self, job: Job, until: float = math.inf) -> Leg:
        """A batch wears evenly, so the part of it from time 0 to `until` adds its share."""
        start = max(job.start, self.seen_at)
        self.now = max(start, min(job.end, until))
        if job.renews:
            self.level = self.wear.reset
            self.batches = np.zeros(len(self.batches))
            return Leg(job, Stretch(start, self.now, 0, 0))
        if job.operation is None:
            return self._leg(job, Stretch(start, self.now, 0, 0), job.adds or 0)
        share = job.share * (self.now - start) / (job.end - job.start)
        place = self.place_of(job.operation)
        self.batches[place] += share
        mean = share * float(self.wear.mean[place])
        return self._leg(job, Stretch(start, self.now, mean, math.sqrt(share) * float(self.wear.sd[place])))

    def place_of(self, operation: Operation) -> int:
        """Among `batches`."""
        return self._places[operation.key]

    def mean(self) -> float:
        return self.level + float(self.wear.mean @ self.batches)

    def worst(self, region: Region) -> float:
        return self.level + region.worst(self.batches)

    def _idle_until(self, time: float) -> list[Leg]:
        since = self.now
        if time <= since + 1e-9:
            return []
        self.now = time
        return [self._leg(None, Stretch(since, time, 0, self.wear.idle_sd * math.sqrt(time - since)))]

    def _leg(self, job: Job | None, stretch: Stretch, added: float = 0) -> Leg:
        aged_until = stretch.end if job else min(stretch.end, self.ages_until)
        certain = added + self.ageing * max(0, aged_until - stretch.start)
        self.level += certain
        return Leg(job, stretch, certain)


def jobs_of(spec: Spec, work: Work, unit: str) -> list[Job]:
    """The work under way and the new work that bear on the unit's wear, in order."""
    spec = with_running_ends(spec, work)
    operations = {operation.key: operation for operation in spec.operations_taking(unit)}
    pauses = defaultdict[str, list[tuple[float, float]]](list)
    for phase in sorted((row for row in work.phases if row.kind == "pause"), key=lambda row: row.start):
        pauses[phase.unit].append((phase.start, phase.end))
    maintenances = ((row.unit, row.start, row.end) for row in work.maintenance)
    jobs = [job for row in maintenances if (job := maintenance_job(spec, unit, *row))]
    for row in work.batches:
        if operation := operations.get((row.unit, row.task, row.mode)):
            jobs += _spans_of(spec, operation.in_band(row.band or 0), (row.start, row.end), pauses[row.unit], row.work)
    for entry in (entry for entry in spec.running if not entry.waiting):
        left = spec.time.rounded(entry.remaining)
        end = left if entry.end is None else max(spec.time.rounded(entry.end), 1e-6 * spec.time.step)
        if entry.maintenance and unit in spec.renewed_with(entry.unit):
            jobs.append(Job(0, end, None))
        elif entry.is_batch and (entry.unit, entry.task, entry.mode) in operations:
            operation = spec.operation_of(entry)
            for begin, stop in pauses[entry.unit] if operation.pauses and entry.end is None else ():
                end += stop - begin if begin < end - 1e-9 else 0
            jobs += _spans_of(spec, operation, (-spec.time.step, end), pauses[entry.unit], left)
    return sorted(jobs, key=lambda job: job[:2])


def maintenance_job(spec: Spec, unit: str, maintained: str, start: float, end: float) -> Job | None:
    """What the maintenance of one unit is to this one, if anything."""
    if unit in spec.renewed_with(maintained):
        return Job(start, end, None)
    upkeep = spec.units[maintained].maintenance
    if not (upkeep and unit in upkeep.wears):
        return None
    return Job(start, min(end, start + spec.time.step), None, adds=upkeep.wears[unit])


def _spans_of(
    spec: Spec, operation: Operation, batch: tuple[float, float], pauses: list[tuple[float, float]], work: float | None
) -> list[Job]:
    """A batch has the wear of its `work`, or if its duration is fixed all of it, however long it took."""
    start, end = batch
    inside = [time for pause in pauses if start <= pause[0] < end and operation.pauses for time in pause]
    turns = [max(start, 0), *inside, end]
    spans = [(begin, min(stop, end)) for begin, stop in zip(turns[::2], turns[1::2], strict=True) if begin < stop]
    spans = spans or [(turns[0], end)]
    worked = sum(stop - begin for begin, stop in spans)
    full = spec.time.at(spec.timing(operation).full_work)
    whole = max(full, worked) if operation.duration_per_size else worked
    if work:
        whole = worked * max(1, full / work)
    return [Job(begin, stop, operation, (stop - begin) / whole, batch) for begin, stop in spans]
