"""A unit's scheduled jobs, and after them the jobs that its planned periods stand for.

In a planned period, each operation's batches and the idle time are spread evenly, and a maintenance comes before the
first batch that would take the worst case past the threshold, or else at the period's end. One that is booked comes
no later than its time allows.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from wearplan.failure.wear_walk import Job, WearWalk, jobs_of
from wearplan.plant.rules import DeclaredPin
from wearplan.plant.wear import after_planned_maintenance
from wearplan.plugins.values import Region
from wearplan.results.plan import Plan
from wearplan.spec.regions import places_of_operations
from wearplan.spec.scales import wear_tolerance
from wearplan.spec.schema import Spec, wear_of

LEAST_TIME = 1e-6  # of a period


def planned_jobs(spec: Spec, unit: str, region: Region, plan: Plan, pins: list[DeclaredPin]) -> list[Job]:
    is_worn_by_upkeep = any(unit in upkeep.wears for _, upkeep in spec.wearing.values())
    has_bands = any(operation.worn for operation in spec.operations_taking(unit))
    if spec.ageing(unit) or is_worn_by_upkeep or has_bands:
        return _AsAFlow(spec, unit, region, plan).jobs()
    return _Planned(spec, unit, region, plan, pins).jobs()


class _AsAFlow:
    """Where batches alone do not say when maintenance is due, a period's wear comes evenly.

    Its cycles are then equally long, and take off just what the totals do.
    """

    def __init__(self, spec: Spec, unit: str, region: Region, plan: Plan) -> None:
        self.spec = spec
        self.operations = spec.operations_taking(unit)
        self.scheduled = jobs_of(spec, plan, unit)
        self.walk = WearWalk(spec, unit)
        self.walk.follow(self.scheduled)
        self.limit = self.walk.wear.threshold - region.margin
        self.batches = {period: np.zeros(len(self.operations)) for period in spec.time.planned}
        self.added = defaultdict[int, float](float)
        self.renewals = defaultdict[int, list[float]](list)
        places = places_of_operations(spec, unit)
        for row in plan.planned_batches:
            if (place := places.get((row.unit, row.task, row.mode))) is not None:
                full = spec.time.at(spec.timing(spec.operation_of(row)).full_work)
                self.batches[row.period][place] += row.work / full if row.work else row.count
        for job in plan.planned_maintenance:
            upkeep = wear_of(spec, job.unit)[1]
            self.added[job.period] += upkeep.wears.get(unit, 0)
            self.renewals[job.period] += [spec.time.rounded(upkeep.duration)] * (unit in spec.renewed_with(job.unit))
        total = sum(self.batches.values(), self.walk.batches)
        self.charge = region.worst_point(total) if len(total) else total
        self.credit = 0 if any(job.renews for job in self.scheduled) else region.credit

    def jobs(self) -> list[Job]:
        jobs = list(self.scheduled)
        for period in self.spec.time.planned:
            self.walk.follow([], until=(period - 1) * self.spec.time.period)
            own = list(self._of(period))
            self.walk.follow(own)
            self.credit *= not self.renewals[period]
            jobs += own
        return jobs

    def _of(self, period: int) -> Iterator[Job]:
        walk = self.walk
        reset = walk.wear.reset
        renewals = self.renewals[period]
        length = self.spec.time.period
        time = max(period * length - walk.now - sum(renewals), LEAST_TIME * length)
        level = walk.level + float(walk.batches @ self.charge) - self.credit
        wear = float(self.batches[period] @ self.charge) + self.added[period] + walk.ageing * time
        cycle = min(self.limit - reset, (level - reset + wear) / max(len(renewals), 1))
        now = walk.now
        left = 1.0
        for duration in renewals:
            share = min(left, max(0, reset + cycle - level) / wear) if wear else left
            yield from self._part(period, share, now, now + share * time)
            now += share * time + duration
            yield Job(now - duration, now, None)
            left -= share
            level = reset
        yield from self._part(period, left, now, now + left * time)

    def _part(self, period: int, share: float, start: float, end: float) -> Iterator[Job]:
        """So much of the period's work."""
        work = zip(self.operations, self.batches[period].tolist(), strict=True)
        jobs = [Job(0, 0, operation, share * batches) for operation, batches in work if batches]
        jobs += [Job(0, 0, None, adds=share * self.added[period])] * bool(self.added[period])
        turns = np.linspace(start, end, len(jobs) + 1).tolist()
        for job, begin, stop in zip(jobs, turns, turns[1:], strict=False):
            if stop > begin:
                yield job._replace(start=begin, end=stop)


class _Planned:
    """`periods` has each planned period's operations in order, by their place among the unit's.

    `shares` has by period, for each of those, the share of a full batch's work that one of its batches has.
    """

    def __init__(self, spec: Spec, unit: str, region: Region, plan: Plan, pins: list[DeclaredPin]) -> None:
        self.spec = spec
        self.wear, self.upkeep = wear_of(spec, unit)
        self.operations = spec.operations_taking(unit)
        self.scheduled = jobs_of(spec, plan, unit)
        self.limit = self.wear.threshold - region.margin
        self.maintained = Counter(row.period for row in plan.planned_maintenance if unit in spec.renewed_with(row.unit))
        self.bookings = sorted(pin.start for pin in pins if pin.unit == unit and pin.operation is None)
        walk = WearWalk(spec, unit)
        walk.follow(self.scheduled)

        places = places_of_operations(spec, unit)
        spread = defaultdict[int, list[tuple[float, int]]](list)
        total = walk.batches.copy()
        self.full = np.array([spec.time.at(spec.timing(operation).full_work) for operation in self.operations])
        self.shares = {period: np.ones(len(places)) for period in spec.time.planned}
        for row in (row for row in plan.planned_batches if (row.unit, row.task, row.mode) in places):
            place = places[row.unit, row.task, row.mode]
            self.shares[row.period][place] = row.work / row.count / self.full[place] if row.work else 1
            spread[row.period] += [((k + 0.5) / row.count, place) for k in range(row.count)]
            total[place] += row.count * self.shares[row.period][place]
        self.periods = {period: [place for _, place in sorted(spread[period])] for period in spec.time.planned}
        self.charge = region.worst_point(total) if len(total) else total
        self.level = float(walk.level + walk.batches @ self.charge)
        if not any(job.operation is None for job in self.scheduled):
            self.level -= region.credit

    def jobs(self) -> list[Job]:
        """The totals may count on a part of a batch at the end of each cycle. Then whole ones cannot all stay within
        the threshold, and the maintenance goes where the totals have it, so that the cycles share the excess."""
        places, fits = self._places(whole=True)
        places = places if fits else self._places(whole=False)[0]
        jobs = list(self.scheduled)
        for period in self.spec.time.planned:
            work: list[int | None] = list(self.periods[period])
            for place in reversed(places[period]):
                work.insert(place, None)
            jobs += self._timed(work, max((period - 1) * self.spec.time.period, jobs[-1].end if jobs else 0), period)
        return jobs

    def _places(self, whole: bool) -> tuple[dict[int, list[int]], bool]:
        """After how many of its period's batches each maintenance comes, and whether all cycles then fit."""
        level = self.level
        places: dict[int, list[int]] = {}
        fits = True
        limit = self.limit + 100 * wear_tolerance(self.wear.threshold)
        for period in self.spec.time.planned:
            levels = level + np.cumsum([0, *(self.charge * self.shares[period])[self.periods[period]]])
            booked = self._latest_places(period)
            places[period] = []
            for left in range(self.maintained[period], 0, -1):
                place = max([0, int(np.searchsorted(levels, limit, side="right")) - 1, *places[period]])
                maintained_at = levels[place] if whole else self.limit
                if booked and (booked[0] <= place or len(booked) >= left):
                    place = max([min(place, booked.pop(0)), *places[period]])
                    maintained_at = levels[place]
                places[period].append(place)
                levels = np.array([after_planned_maintenance(own, maintained_at, self.wear.reset) for own in levels])
            level = levels[-1]
            fits = fits and level <= limit
        return places, fits

    def _latest_places(self, period: int) -> list[int]:
        """For each maintenance that is booked in the period, how many of its batches can come first."""
        time = self.spec.time
        begin = (period - 1) * time.period
        length = time.rounded(self.upkeep.duration) if time.is_tight else time.step
        works = self.full * self.shares[period]
        lengths = [works[place] + self.operations[place].cleaning for place in self.periods[period]]
        ends = begin + np.cumsum(sorted(map(time.rounded, lengths)))
        is_last = period == time.periods
        starts = [start for start in self.bookings if begin < start + length and start < begin + time.period]
        starts = [start for start in starts if is_last or start + length <= begin + time.period + 1e-9]
        return [int(np.searchsorted(ends, start + 1e-9)) for start in starts]

    def _timed(self, work: list[int | None], now: float, period: int) -> Iterator[Job]:
        time = self.spec.time
        shares = self.shares[period]
        lengths = [time.rounded(self.upkeep.duration) if k is None else float(self.full[k] * shares[k]) for k in work]
        idle = max(0, period * time.period - now - sum(lengths)) / max(len(work), 1)
        for place, length in zip(work, lengths, strict=True):
            job = Job(now + idle, now + idle + length, None)
            yield job if place is None else job._replace(operation=self.operations[place], share=float(shares[place]))
            now += idle + length
