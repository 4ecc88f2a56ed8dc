"""A unit's schedule as stretches of wear, cycle by cycle."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from wearplan.plugins.values import Stretch
from wearplan.results.plan import Plan, Work
from wearplan.spec.regions import unit_wear
from wearplan.spec.schema import Operation, Spec


class Job(NamedTuple):
    """A batch, or with no operation, maintenance. A batch that is under way began before 0."""

    start: float
    end: float
    operation: Operation | None


@dataclass
class Life:
    """The time between two maintenances."""

    start: float
    initial: float
    stretches: list[Stretch] = field(default_factory=list)
    new_batches: int = 0

    @property
    def end(self) -> float:
        return self.stretches[-1].end if self.stretches else self.start


def jobs_of(spec: Spec, work: Work, unit: str) -> list[Job]:
    """The unit's work under way and its new work, in order."""
    operations = {operation.key: operation for operation in spec.operations_on(unit)}
    jobs = [Job(row.start, row.end, operations[unit, row.task, row.mode]) for row in work.batches if row.unit == unit]
    jobs += [Job(row.start, row.end, None) for row in work.maintenance if row.unit == unit]
    for entry in (entry for entry in spec.running if entry.unit == unit and not entry.cleaning):
        end = spec.time.rounded(entry.remaining)
        operation = operations.get((unit, entry.task or "", entry.mode))
        jobs.append(Job(end - spec.time.rounded(operation.duration) if operation else 0, end, operation))
    return sorted(jobs, key=lambda job: job[:2])


def span_of(spec: Spec, work: Work) -> float:
    """To the end of the last period in which work starts, or of the last batch if that is later."""
    last_start = max(
        (row.start for rows in (work.batches, work.maintenance) for row in rows if row.end > row.start), default=0
    )
    periods = math.floor(last_start / spec.time.period + 1e-9) + 1
    periods = max(periods, spec.time.scheduled if isinstance(work, Plan) else 1)
    return max([periods * spec.time.period, *(batch.end for batch in work.batches)])


def lives(spec: Spec, unit: str, jobs: Iterable[Job], span: float) -> list[Life]:
    """Nothing wears during maintenance, and an idle or cleaning unit has noise but no drift."""
    wear = unit_wear(spec, unit)
    found = [Life(0, wear.initial)]
    now = 0.0

    def idle_until(time: float) -> None:
        if time > now + 1e-9:
            found[-1].stretches.append(Stretch(now, time, 0, wear.idle_sd * math.sqrt(time - now)))

    for start, end, operation in jobs:
        idle_until(start)
        if operation is None:
            found.append(Life(end, wear.reset))
        else:
            share = (end - max(start, 0)) / (end - start)
            found[-1].stretches.append(
                Stretch(max(start, 0), end, share * operation.wear_mean, math.sqrt(share) * operation.wear_sd)
            )
            found[-1].new_batches += start >= 0
        now = end
    idle_until(span)
    return [life for life in found if life.stretches]


def restarted(found: Iterable[Life], seen: Mapping[float, float]) -> Iterator[Life]:
    """Wherever the wear was `seen`, what follows starts from that, whatever came before."""
    times = sorted(seen)
    for life in found:
        cuts = times[bisect.bisect_right(times, life.start + 1e-9) : bisect.bisect_left(times, life.end - 1e-9)]
        for start, end in itertools.pairwise([life.start, *cuts, life.end]):
            part = Life(start, seen[start] if start in cuts else life.initial, new_batches=life.new_batches)
            for stretch in (own for own in life.stretches if own.start < end - 1e-9 and own.end > start + 1e-9):
                first = max(start, stretch.start)
                last = min(end, stretch.end)
                share = (last - first) / (stretch.end - stretch.start)
                part.stretches.append(Stretch(first, last, share * stretch.mean, math.sqrt(share) * stretch.sd))
            if part.stretches:
                yield part
