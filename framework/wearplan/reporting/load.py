"""How each unit's open time is spent, by period."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from wearplan.reporting.spans import phases_of, repairs_of, working_spans
from wearplan.results.plan import Outcome, Plan
from wearplan.spec.schema import Spec

USES = ("batches", "setups", "cleaning_and_waits", "maintenance")
USE_OF_PHASE = {"setup": "setups", "cleaning": "cleaning_and_waits", "wait": "cleaning_and_waits"}


class Spans:
    """Spans of time that may overlap."""

    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        self.joined: list[tuple[float, float]] = []
        for start, end in sorted(spans):
            if self.joined and start <= self.joined[-1][1]:
                start, earlier_end = self.joined.pop()
                end = max(end, earlier_end)
            self.joined.append((start, end))
        self._edges = np.ravel(self.joined)
        lengths = np.diff(self._edges, prepend=0) * (np.arange(len(self._edges)) % 2)
        self._covered = lengths.cumsum()

    def within(self, start: float, end: float) -> float:
        """How much of this time they cover."""
        if not self.joined or end <= start:
            return 0
        before, after = np.interp([start, end], self._edges, self._covered)
        return float(after - before)


def closed_time(outcome: Outcome, spec: Spec) -> dict[str, Spans]:
    spans = defaultdict[str, list[tuple[float, float]]](list)
    for row in outcome.outages:
        spans[row.unit].append((row.start, row.end))
    return {unit: Spans(spans[unit]) for unit in spec.units}


def stopped_time(outcome: Outcome, spec: Spec) -> dict[str, Spans]:
    """By unit, when it or any other unit that stops it is maintained."""
    spans = defaultdict[str, list[tuple[float, float]]](list)
    for job in repairs_of(outcome, spec):
        for unit in spec.stopped_to_maintain(job.unit):
            spans[unit].append((job.start, job.end))
    return {unit: Spans(spans[unit]) for unit in spec.units}


@dataclass
class UnitLoad:
    """Only what lies in `open` time counts, so maintenance at night takes none."""

    open: float
    batches: float = 0
    setups: float = 0
    cleaning_and_waits: float = 0
    maintenance: float = 0

    @property
    def used(self) -> float:
        return sum(getattr(self, use) for use in USES)

    @property
    def free(self) -> float:
        return max(0, self.open - self.used)

    @property
    def share(self) -> float:
        return self.used / self.open if self.open > 1e-9 else 0


def total(loads: list[UnitLoad]) -> UnitLoad:
    return UnitLoad(*(sum(getattr(load, name) for load in loads) for name in ("open", *USES)))


def loads_of(outcome: Outcome, spec: Spec, periods: int) -> dict[str, list[UnitLoad]]:
    """By unit and period. A planned period has no setups, since their number follows from the order of its batches."""
    length = spec.time.period
    closed = closed_time(outcome, spec)
    loads = {
        unit: [UnitLoad(length - closed[unit].within(k * length, (k + 1) * length)) for k in range(periods)]
        for unit in spec.units
    }
    for unit, use, start, end in _scheduled(outcome, spec):
        for place in range(max(0, math.floor(start / length)), min(periods, math.ceil(end / length))):
            first = max(start, place * length)
            last = min(end, (place + 1) * length)
            load = loads[unit][place]
            setattr(load, use, getattr(load, use) + last - first - closed[unit].within(first, last))
    if isinstance(outcome, Plan):
        _add_planned(outcome, spec, loads)
    return loads


def _scheduled(outcome: Outcome, spec: Spec) -> Iterator[tuple[str, str, float, float]]:
    for _, batch in working_spans(outcome, spec):
        yield from ((unit, "batches", batch.start, batch.end) for unit in spec.operation_of(batch).taken)
    for phase in (phase for phase in phases_of(outcome, spec) if phase.kind in USE_OF_PHASE):
        yield phase.unit, USE_OF_PHASE[phase.kind], phase.start, phase.end
    for unit, stops in stopped_time(outcome, spec).items():
        yield from ((unit, "maintenance", start, end) for start, end in stops.joined)


def _add_planned(plan: Plan, spec: Spec, loads: dict[str, list[UnitLoad]]) -> None:
    """Their maintenance goes into closed time, as far as there is any."""
    time = spec.time
    for row in plan.planned_batches:
        operation = spec.operation_of(row)
        timing = spec.timing(operation)
        for load in (loads[unit][row.period - 1] for unit in operation.taken):
            load.batches += row.work or time.at(row.count * timing.full_work)
            load.cleaning_and_waits += time.at(row.count * timing.cleaning)
    stopped = defaultdict[tuple[str, int], float](float)
    for job in plan.planned_maintenance:
        for unit in spec.stopped_to_maintain(job.unit):
            stopped[unit, job.period] += time.rounded(spec.wearing[job.unit][1].duration)
    for (unit, period), duration in stopped.items():
        load = loads[unit][period - 1]
        load.maintenance += max(0, duration - (time.period - load.open))
