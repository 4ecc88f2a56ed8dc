"""A unit's schedule as stretches of wear, cycle by cycle."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from wearplan.failure.wear_walk import Job, WearWalk
from wearplan.plugins.values import Stretch
from wearplan.results.plan import Plan, Work
from wearplan.spec.schema import Spec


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


def span_of(spec: Spec, work: Work) -> float:
    """To the end of the last period in which work starts, or of the last batch if that is later."""
    return max([end_of_periods(spec, work), *(batch.end for batch in work.batches)])


def end_of_periods(spec: Spec, work: Work) -> float:
    last_start = max(
        (row.start for rows in (work.batches, work.maintenance) for row in rows if row.end > row.start), default=0
    )
    periods = math.floor(last_start / spec.time.period + 1e-9) + 1
    periods = max(periods, spec.time.scheduled if isinstance(work, Plan) else 1)
    return periods * spec.time.period


def lives(spec: Spec, unit: str, jobs: Iterable[Job], span: float, ages_until: float = math.inf) -> list[Life]:
    """To the end of the `span`, or of the jobs if that is later."""
    walk = WearWalk(spec, unit, ages_until)
    found = [Life(0, walk.level)]
    for leg in walk.follow(jobs) + walk.follow([], until=span):
        if leg.is_maintenance:
            found.append(Life(leg.stretch.end, walk.wear.reset))
        else:
            found[-1].stretches += leg.stretches(walk.wear.process)
            found[-1].new_batches += leg.job is not None and leg.job.start == leg.job.whole[0]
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


def as_far_as_known(spec: Spec, work: Work, unit: str, found: Iterable[Life]) -> Iterable[Life]:
    """Wear that was seen begins anew from there. A life that a log or a reading shows to be over holds no risk."""
    gauge = spec.gauge(unit)
    if not isinstance(work, Plan):
        windows = [window for window in getattr(work, "windows", ()) if unit in window.wear]
        seen = {(own.period - 1) * spec.time.period: gauge.counted(own.wear[unit]) for own in windows}
        return restarted(found, seen) if seen else found
    seen = {row.time: gauge.counted(row.wear) for row in work.wear_readings if row.unit == unit}
    known_until = max([0, *seen])
    if work.frozen_until and any(row.actual for rows in (work.batches, work.maintenance) for row in rows):
        known_until = work.frozen_until
    return (life for life in (restarted(found, seen) if seen else found) if life.end > known_until + 1e-9)
