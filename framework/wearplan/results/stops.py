"""Maintenance by stop: jobs that overlap or follow each other on one whole are one stop of it."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from wearplan.results.plan import Maintenance, Work
from wearplan.spec.schema import Spec


class Stop(NamedTuple):
    unit: str
    start: float
    end: float
    jobs: list[Maintenance]


def stops_of(spec: Spec, work: Work) -> list[Stop]:
    """In the order of their starts. A part's maintenance is a stop of its whole, and any other of its own unit."""
    jobs = defaultdict[str, list[Maintenance]](list)
    for job in work.maintenance:
        jobs[spec.units[job.unit].part_of or job.unit].append(job)
    return sorted((stop for unit, own in jobs.items() for stop in _joined(unit, own)), key=lambda stop: stop.start)


def stops_by_unit(spec: Spec, work: Work) -> dict[str, list[tuple[float, float]]]:
    """The spans in which any maintenance keeps each unit from running batches."""
    jobs = defaultdict[str, list[Maintenance]](list)
    for job in work.maintenance:
        for unit in spec.stopped_to_maintain(job.unit):
            jobs[unit].append(job)
    return {unit: [(stop.start, stop.end) for stop in _joined(unit, own)] for unit, own in jobs.items()}


def _joined(unit: str, jobs: list[Maintenance]) -> list[Stop]:
    found: list[Stop] = []
    for job in sorted(jobs, key=lambda job: job.start):
        if found and job.start <= found[-1].end + 1e-9:
            found[-1] = Stop(unit, found[-1].start, max(found[-1].end, job.end), [*found[-1].jobs, job])
        else:
            found.append(Stop(unit, job.start, job.end, [job]))
    return found


def has_shared_stops(spec: Spec) -> bool:
    """Whether any maintenance keeps more than its own unit from work."""
    return any(len(spec.stopped_to_maintain(unit)) > 1 for unit in spec.wearing)
