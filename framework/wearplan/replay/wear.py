"""Follow one unit's wear through a plan, maximising it over the uncertainty set directly."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from wearplan.plugins.process import Array
from wearplan.plugins.values import Region
from wearplan.results.plan import WearPoint
from wearplan.spec.operations import Operation
from wearplan.spec.regions import ageing_start, places_of_operations, unavoidable_ageing, unit_wear, wear_at_start
from wearplan.spec.scales import REPLAY_TOLERANCE, wear_scale, wear_tolerance
from wearplan.spec.schema import Spec


class ReplayedWear:
    """Wear is the largest of a few pieces, each a level plus counts of batches times their uncertain wear.

    The levels hold its ageing from the time `aged_from` until `aged`. It `is_worn_out` until its first renewal if the
    work under way takes it past its limit.
    """

    def __init__(self, spec: Spec, unit: str, region: Region) -> None:
        self.region = region
        self.unit = unit_wear(spec, unit)
        self.period = spec.time.period
        self.limit = self.unit.threshold - region.margin
        self.scale = wear_scale(self.unit.threshold)
        self.scheduled = spec.time.scheduled
        self.gauge = spec.gauge(unit)
        self.worst_cases: dict[bytes, float] = {}
        self.places = places_of_operations(spec, unit)
        self.ageing = spec.ageing(unit)
        self.aged = self.aged_from = spec.time.at(ageing_start(spec, unit).begins) if self.ageing else 0

        level, shares = wear_at_start(spec, unit, region)
        self.pieces: list[tuple[float, Array]] = [(level, np.zeros(len(shares)))]
        self.mean = wear_at_start(spec, unit)[0]
        self.variance = 0.0
        self.time = 0.0
        self.points: list[WearPoint] = []
        self._note(0)
        unavoidable = level + region.worst(shares) + unavoidable_ageing(spec, unit)
        self.is_worn_out = unavoidable > self.limit + wear_tolerance(self.unit.threshold)
        for work in spec.running:
            if work.maintenance and unit in spec.renewed_with(work.unit):
                self._note(spec.time.at(spec.busy_until(work)))
            elif work.is_batch and shares.any() and unit in spec.taken_by(work):
                self._add(shares)
                self._note(spec.time.at(spec.timing(spec.operation_of(work)).under_way(work).end))

    def worst(self) -> float:
        for _, counts in self.pieces:
            if counts.tobytes() not in self.worst_cases:
                self.worst_cases[counts.tobytes()] = self.region.worst(counts)
        return max(level + self.worst_cases[counts.tobytes()] for level, counts in self.pieces)

    def is_above(self, level: float, time: float) -> bool:
        """By the jobs so far, and its ageing until this time of the schedule."""
        aged = min(max(time, self.aged_from), max(self.aged, self.scheduled * self.period))
        return self.worst() + self.ageing * (aged - self.aged) > level + wear_tolerance(self.unit.threshold) * 10

    def excess(self) -> float:
        return self.worst() - self.limit

    def is_within(self) -> bool:
        return self.excess() <= REPLAY_TOLERANCE * self.scale

    def fits_fresh(self, operation: Operation, share: float) -> bool:
        worst = self.region.worst(self._one(operation)) * share
        return worst <= self.limit - self.unit.reset + wear_tolerance(self.unit.threshold)

    def run(self, operation: Operation, start: float, end: float, share: float) -> None:
        """So much of a full batch's work."""
        self.idle_until(start)
        self._add(self._one(operation) * share)
        self._note(end)

    def add_certain(self, wear: float, time: float) -> None:
        """That of another unit's maintenance."""
        self.idle_until(time)
        self._raise(wear)
        self._note(time)

    def maintain(self, start: float, end: float) -> None:
        self.idle_until(start)
        self.is_worn_out = False
        self.aged = self.aged_from = end
        self.pieces = [(self.unit.reset, np.zeros(len(self.unit.mean)))]
        self.mean = self.unit.reset
        self.variance = 0.0
        self._note(start)
        self._note(end)

    def end_period(
        self, period: int, work: Sequence[tuple[Operation, float]], worked: float, maintenances: int, certain: float = 0
    ) -> None:
        """`work` is in full batches, `worked` its time. A maintenance takes the headroom off, down to the reset.

        `certain` is what ageing and other units' maintenance add.
        """
        counts = sum((count * self._one(operation) for operation, count in work), np.zeros(len(self.unit.mean)))
        end = period * self.period
        self.variance += self.unit.idle_sd**2 * max(0, end - self.time - worked)
        self._age_until(end)
        before = self.worst()
        self._add(counts)
        self._raise(certain)
        if maintenances:
            self._draw_maintenances(maintenances, counts, certain, before, end)
            drop = maintenances * (self.limit - self.unit.reset)
            self.pieces = [(level - drop, counts) for level, counts in self.pieces]
            self.pieces.append((self.unit.reset, np.zeros(len(counts))))
            self._drop_dominated()
        if end > self.time or period > self.scheduled:
            self._note(end)

    def _draw_maintenances(self, maintenances: int, counts: Array, certain: float, before: float, end: float) -> None:
        """For the chart alone: each falls where the worst case reaches the limit, or else at the period's end."""
        reset = self.unit.reset
        grown = self.worst()
        for number in range(maintenances):
            taken_off = number * (self.limit - reset)
            share = min(1, max(0, (self.limit + taken_off - before) / (grown - before))) if grown > before else 1
            mean, variance = (float((1 - share) * counts @ each) for each in (self.unit.mean, self.unit.sd**2))
            mean += (1 - share) * certain
            at = min(end, self.time + share * (end - self.time))
            peak = max(reset, min(grown - taken_off, self.limit))
            self.points.append(self._point(at, self.mean - mean, self.variance - variance, peak))
            self.points.append(self._point(at, reset, 0, reset))
            self.mean = reset + mean
            self.variance = variance

    def _drop_dominated(self) -> None:
        """A piece whose worst case is below the floor can never be the largest again."""
        *older, floor = self.pieces
        self.pieces = [*(piece for piece in older if piece[0] + self.region.worst(piece[1]) > floor[0]), floor]

    def _one(self, operation: Operation) -> Array:
        return np.array([key == operation.key for key in self.places], dtype=float)

    def _raise(self, wear: float) -> None:
        self.pieces = [(level + wear, counts) for level, counts in self.pieces]
        self.mean += wear

    def _age_until(self, time: float) -> None:
        """Within the schedule."""
        if self.ageing and (until := min(time, self.scheduled * self.period)) > self.aged:
            self._raise(self.ageing * (until - self.aged))
            self.aged = until

    def _add(self, counts: Array) -> None:
        self.pieces = [(level, earlier + counts) for level, earlier in self.pieces]
        self.mean += float(counts @ self.unit.mean)
        self.variance += float(counts @ self.unit.sd**2)

    def idle_until(self, time: float) -> None:
        if time > self.time:
            self.variance += self.unit.idle_sd**2 * (time - self.time)
            self._note(time)

    def _note(self, time: float) -> None:
        self._age_until(time)
        self.time = time
        self.points.append(self._point(time, self.mean, self.variance, self.worst()))

    def _point(self, time: float, mean: float, variance: float, worst: float) -> WearPoint:
        digits = 6 - round(math.log10(wear_scale(max(self.gauge.threshold, self.gauge.reset))))
        sd = math.sqrt(max(variance, 0))
        read = self.gauge.read
        figures = read(mean), abs(read(mean + sd) - read(mean - sd)) / 2, read(worst)
        mean, sd, worst = (round(float(figure), digits) for figure in figures)
        return WearPoint(time=time, mean=mean, sd=sd, worst=worst)
