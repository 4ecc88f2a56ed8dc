"""Failures over a plan's whole horizon, from its own maintenance cycles.

In a planned period, each operation's batches and the idle time are spread evenly, and a maintenance comes before the
first batch that would take the worst case past the threshold, or else at the period's end. One that is booked comes
no later than its time allows.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearplan.failure.probability import estimator_for, life_risk, stream
from wearplan.failure.timeline import Life, lives, span_of
from wearplan.failure.wear_walk import Job, WearWalk, jobs_of
from wearplan.plant.rules import DeclaredPin, declared_by_components
from wearplan.plant.wear import after_planned_maintenance
from wearplan.plugins.values import Region, Stretch
from wearplan.results.plan import LongRun, Plan
from wearplan.spec.regions import Regions
from wearplan.spec.scales import wear_tolerance
from wearplan.spec.schema import Spec, context_of

SAMPLES = 5000  # only for a process that the exact estimator does not cover
OUT_OF_REACH = 12  # standard deviations


def long_run(spec: Spec, regions: Regions, plan: Plan, seed: int = 0) -> dict[str, LongRun]:
    """A cycle fails at most once, since the repair leaves too little of it to fail again."""
    found = {}
    span = max(span_of(spec, plan), spec.time.periods * spec.time.period)
    pins = declared_by_components(spec).pins if plan.planned_maintenance else []
    for unit, (wear, _) in spec.wearing.items():
        estimator = estimator_for(spec, unit)
        rng = stream(seed, unit, 2)
        process = context_of(spec).processes[unit]
        known: dict[tuple[object, ...], float] = {}
        risks = []
        for life in lives(spec, unit, _Planned(spec, unit, regions[unit], plan, pins).jobs(), span):
            life = _merged(life) if process.monotone and process.divisible else life
            if (key := (life.initial, *(stretch[2:] for stretch in life.stretches))) not in known:
                _, _, mean, sd = np.array(life.stretches).T
                reach = mean.sum() + OUT_OF_REACH * max(np.linalg.norm(sd), *(sd**2 / np.where(mean > 0, mean, np.inf)))
                safe = life.initial + reach < wear.threshold
                known[key] = 0 if safe else float(life_risk(spec, unit, life, estimator, SAMPLES, rng).probability[-1])
            risks.append(known[key])
        found[unit] = LongRun(probability=1 - float(np.prod(1 - np.array(risks))), expected_failures=sum(risks))
    return found


def riskiest_planned_cycle(spec: Spec, unit: str, region: Region, plan: Plan, seed: int) -> tuple[float, float]:
    """Its failure probability until its last batch ends, and how long it stands idle by then."""
    jobs = _Planned(spec, unit, region, plan, declared_by_components(spec).pins).jobs()
    estimator = estimator_for(spec, unit)
    found = [(0.0, 0.0)]
    for life in lives(spec, unit, jobs, 0):
        worked = [place for place, stretch in enumerate(life.stretches) if stretch.mean]
        if worked and life.stretches[worked[-1]].end > spec.time.scheduled * spec.time.period:
            stretches = life.stretches[: worked[-1] + 1]
            risk = life_risk(spec, unit, replace(life, stretches=stretches), estimator, SAMPLES, stream(seed, unit, 3))
            found.append((float(risk.probability[-1]), sum(own.end - own.start for own in stretches if not own.mean)))
    return max(found)


def failure_cost(spec: Spec, failures: dict[str, LongRun]) -> float | None:
    """None unless every unit that wears has its price."""
    prices = {unit: upkeep.failure_cost for unit, (_, upkeep) in spec.wearing.items()}
    if not prices or None in prices.values():
        return None
    return sum(failures[unit].expected_failures * (price or 0) for unit, price in prices.items())


def _merged(life: Life) -> Life:
    """Wear that never falls does not care for the order, so like batches can be one stretch."""
    alike = defaultdict[tuple[float, float], int](int)
    for stretch in life.stretches:
        alike[round(stretch.mean, 12), round(stretch.sd, 12)] += 1
    return replace(life, stretches=[Stretch(0, 1, n * mean, n**0.5 * sd) for (mean, sd), n in sorted(alike.items())])


class _Planned:
    """`periods` has each planned period's operations in order, by their place among the unit's.

    `shares` has by period, for each of those, the share of a full batch's work that one of its batches has.
    """

    def __init__(self, spec: Spec, unit: str, region: Region, plan: Plan, pins: list[DeclaredPin]) -> None:
        self.spec = spec
        self.wear, self.upkeep = spec.wearing[unit]
        self.operations = spec.operations_on(unit)
        self.scheduled = jobs_of(spec, plan, unit)
        self.limit = self.wear.threshold - region.margin
        self.maintained = Counter(row.period for row in plan.planned_maintenance if row.unit == unit)
        self.bookings = sorted(pin.start for pin in pins if pin.unit == unit and pin.operation is None)
        walk = WearWalk(spec, unit)
        walk.follow(self.scheduled)

        places = {operation.key: place for place, operation in enumerate(self.operations)}
        spread = defaultdict[int, list[tuple[float, int]]](list)
        total = walk.batches.copy()
        self.full = np.array([spec.time.at(spec.timing(operation).full_work) for operation in self.operations])
        self.shares = {period: np.ones(len(places)) for period in spec.time.planned}
        for row in (row for row in plan.planned_batches if row.unit == unit):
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
