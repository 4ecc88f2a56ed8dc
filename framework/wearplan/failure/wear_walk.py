"""How a unit's wear grows and is reset, job by job. Risks, rolling runs and `advance` all follow it here."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wearplan.plugins.values import Region, Stretch
from wearplan.results.plan import Work
from wearplan.spec.operations import Operation
from wearplan.spec.regions import unit_wear
from wearplan.spec.schema import Spec


class Job(NamedTuple):
    """A span of a batch's work with its `share` of a full batch's wear, or with no operation, maintenance.

    A batch that pauses has several, each with the `batch` that it belongs to: when that starts and ends. A batch that
    is under way began before 0.
    """

    start: float
    end: float
    operation: Operation | None
    share: float = 1
    batch: tuple[float, float] | None = None

    @property
    def whole(self) -> tuple[float, float]:
        return self.batch or (self.start, self.end)


class Leg(NamedTuple):
    """The part of a `job` that was walked, or with no job, idle time. Its `stretch` has the wear that it adds."""

    job: Job | None
    stretch: Stretch

    @property
    def is_maintenance(self) -> bool:
        return self.job is not None and self.job.operation is None


class WearWalk:
    """Wear is a known `level`, from time 0 or the last maintenance, and the `batches` of each operation since.

    Nothing wears during maintenance, and a unit that does no work has noise but no drift.
    """

    def __init__(self, spec: Spec, unit: str) -> None:
        self.wear = unit_wear(spec, unit)
        self.level = self.wear.initial
        self.batches = np.zeros(len(self.wear.operations))
        self.now = 0.0
        self._places = {operation: place for place, operation in enumerate(self.wear.operations)}

    def follow(self, jobs: Iterable[Job], until: float | None = None) -> list[Leg]:
        """Through these jobs, which are in order. With `until`, to just that time."""
        legs = []
        for job in jobs:
            if until is not None and job.start >= until * (1 - 1e-12):
                break
            legs += self._idle_until(job.start)
            legs.append(self.do(job, math.inf if until is None else until))
        return legs if until is None else legs + self._idle_until(until)

    def do(self, job: Job, until: float = math.inf) -> Leg:
        """A batch wears evenly, so the part of it from time 0 to `until` adds its share."""
        start = max(job.start, 0)
        self.now = min(job.end, until)
        if job.operation is None:
            self.level = self.wear.reset
            self.batches = np.zeros(len(self.batches))
            return Leg(job, Stretch(start, self.now, 0, 0))
        share = job.share * (self.now - start) / (job.end - job.start)
        self.batches[self.place_of(job.operation)] += share
        mean = share * job.operation.wear_mean
        sd = math.sqrt(share) * job.operation.wear_sd
        return Leg(job, Stretch(start, self.now, mean, sd))

    def place_of(self, operation: Operation) -> int:
        """Among `batches`."""
        return self._places[operation.task, operation.mode]

    def mean(self) -> float:
        return self.level + float(self.wear.mean @ self.batches)

    def worst(self, region: Region) -> float:
        return self.level + region.worst(self.batches)

    def _idle_until(self, time: float) -> list[Leg]:
        since = self.now
        if time <= since + 1e-9:
            return []
        self.now = time
        return [Leg(None, Stretch(since, time, 0, self.wear.idle_sd * math.sqrt(time - since)))]


def jobs_of(spec: Spec, work: Work, unit: str) -> list[Job]:
    """The unit's work under way and its new work, in order."""
    operations = {operation.key: operation for operation in spec.operations_on(unit)}
    pauses = sorted((row.start, row.end) for row in work.phases if row.unit == unit and row.kind == "pause")
    jobs = [Job(row.start, row.end, None) for row in work.maintenance if row.unit == unit]
    for row in (row for row in work.batches if row.unit == unit):
        jobs += _spans_of(spec, operations[unit, row.task, row.mode], (row.start, row.end), pauses)
    for entry in (entry for entry in spec.running if entry.unit == unit and not entry.waiting):
        end = spec.time.rounded(entry.remaining)
        if entry.maintenance:
            jobs.append(Job(0, end, None))
        elif entry.is_batch:
            operation = operations[unit, entry.task or "", entry.mode]
            for begin, stop in pauses if operation.pauses else ():
                end += stop - begin if begin < end - 1e-9 else 0
            jobs += _spans_of(spec, operation, (-spec.time.step, end), pauses)
    return sorted(jobs, key=lambda job: job[:2])


def _spans_of(
    spec: Spec, operation: Operation, batch: tuple[float, float], pauses: list[tuple[float, float]]
) -> list[Job]:
    """A batch of a fixed duration has all of its wear, however long it took."""
    start, end = batch
    inside = [time for pause in pauses if start <= pause[0] < end and operation.pauses for time in pause]
    turns = [max(start, 0), *inside, end]
    spans = [(begin, stop) for begin, stop in zip(turns[::2], turns[1::2], strict=True) if begin < stop]
    worked = sum(stop - begin for begin, stop in spans)
    full = spec.time.at(spec.timing(operation).full_work)
    whole = max(full, worked) if operation.duration_per_size or start < 0 else worked
    return [Job(begin, stop, operation, (stop - begin) / whole, batch) for begin, stop in spans]
