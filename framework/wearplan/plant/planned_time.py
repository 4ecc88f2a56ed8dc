"""What each unit can do in the planned periods."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wearplan.plant.jobs import JobKind, PinnedJob
from wearplan.plant.wear import WearLimits
from wearplan.spec.schema import Spec, context_of


class PlannedTime:
    """Arrays by unit and planned period, in steps. Under `totals`, a job lies within its period, and that is all.

    Under `tight`, a job is listed in the period in which it ends. It may have begun before that, by as much as
    `most_head_start`. So may a batch under `totals`, on a unit that `spans_periods` with one that fits in none.
    A pin does so at its own time, which moves `pinned_steps` of room between the periods, and of those
    `pinned_open_steps` for batches. `bookings` has, by unit and period, the starts of booked maintenance.
    """

    def __init__(self, spec: Spec, kinds: Sequence[JobKind], wear: WearLimits, pins: Sequence[PinnedJob]) -> None:
        self.steps = spec.time.steps_per_period
        self.begins = np.array([(period - 1) * self.steps for period in spec.time.planned], dtype=int)
        self.most_head_start, self.pinned_steps, self.pinned_open_steps = np.zeros(
            (3, len(spec.units), len(self.begins)), dtype=int
        )
        self.most_maintenances = np.zeros(self.most_head_start.shape, dtype=int) + wear.wears[:, None]
        self.bookings = defaultdict[tuple[int, int], list[int]](list)
        self.spans_periods = np.zeros(len(spec.units), dtype=bool)
        if not spec.time.is_tight and not (spec.time.planned and any(kind.is_timed for kind in kinds)):
            return
        closures = context_of(spec).closures
        horizon = slice(spec.time.scheduled_steps, spec.time.periods * self.steps)
        self._is_open = [~closures.mask(unit, "batches")[horizon].reshape(-1, self.steps) for unit in spec.units]
        batches = defaultdict[int, list[JobKind]](list)
        for kind, is_usable in zip(kinds, wear.usable, strict=False):  # the maintenances come last
            if is_usable:
                batches[kind.unit].append(kind)
        for unit, own in batches.items():
            self.spans_periods[unit] = any(map(self._outlasts_a_period, own))
            if spec.time.is_tight or self.spans_periods[unit]:
                self._allow_head_starts(unit, own)
        for unit in np.flatnonzero(wear.wears).tolist() if spec.time.is_tight else ():
            self._allow_maintenances(unit, kinds, wear)
        for pin in pins if spec.time.is_tight else ():
            if self.begins[0] <= pin.start < horizon.stop:
                self._place(kinds[pin.kind], pin.start, kinds[pin.kind].work_for(pin.least))

    def steps_before(self, unit: int, place: int, step: int) -> int:
        """The most that a period's batches can have had by this step of it."""
        is_open = self._is_open[unit][place, : max(0, step - self.begins[place])]
        return int(is_open.sum() + self.most_head_start[unit, place] + max(0, self.pinned_open_steps[unit, place]))

    def _outlasts_a_period(self, kind: JobKind) -> bool:
        open_steps = self._is_open[kind.unit].sum(axis=1).max() if kind.pauses else self.steps
        return bool(kind.least_work > open_steps)

    def _allow_head_starts(self, unit: int, batches: list[JobKind]) -> None:
        """Only where the unit is open on both sides of a period's end, or the batch can pause."""
        is_open = self._is_open[unit].ravel()
        steps = np.arange(len(is_open))
        open_before = (steps - np.maximum.accumulate(np.where(is_open, -1, steps)))[self.steps - 1 :: self.steps]
        unbroken = open_before[:-1] * self._is_open[unit][1:, 0]
        in_all = is_open.cumsum()[self.steps - 1 :: self.steps][:-1]
        if not self.spans_periods[unit]:
            unbroken = np.minimum(unbroken, self.steps)
            in_all = np.diff(in_all, prepend=0)
        for pauses in {kind.pauses for kind in batches}:
            longest = max(kind.busy_steps for kind in batches if kind.pauses == pauses)
            most = np.minimum(in_all if pauses else unbroken, longest - 1)
            self.most_head_start[unit, 1:] = np.maximum(self.most_head_start[unit, 1:], most)

    def _allow_maintenances(self, unit: int, kinds: Sequence[JobKind], wear: WearLimits) -> None:
        """More than one only where a period's work can wear out a fresh unit, or take it into a band."""
        loads = [(wear.loads[number], wear.per_load[number]) for number in wear.loads_on[unit]]
        loads = [(load, added) for load, added in loads if kinds[load.kind].is_maintenance or wear.usable[load.kind]]
        headroom = wear.limit[unit] - wear.reset[unit]
        harshest = max((added for _, added in loads), default=0)
        rate = wear.ageing[unit] + max((added / kinds[load.kind].busy_steps for load, added in loads), default=0)
        if not rate or headroom <= 0:
            return
        fresh_band = min((load.cap for load, _ in loads), default=math.inf) - wear.reset[unit]
        least_wear = min(max(headroom - harshest, headroom / 2), max(0, fresh_band))
        shortest_cycle = least_wear / rate + kinds[len(wear.usable) + unit].busy_steps
        most = np.ceil((self.steps + self.most_head_start[unit]) / shortest_cycle)
        self.most_maintenances[unit] = np.maximum(1, most)

    def _place(self, kind: JobKind, start: int, work: int) -> None:
        unit = kind.unit
        last = len(self.begins) - 1
        begun = (start - self.begins[0]) // self.steps
        listed = math.ceil((kind.end(start, work) - self.begins[0]) / self.steps) - 1
        is_listed = listed <= last or kind.is_maintenance
        for place in range(begun, min(listed, last + (not is_listed))):
            begin = max(start, self.begins[place])
            end = self.begins[place] + self.steps
            early = int(kind.open_time.between(begin, end) if kind.pauses else end - begin)
            early = min(early, int(self._is_open[unit][place].sum()))
            self._move_room(unit, place, -early, for_batches=True)
            if listed <= last:
                self._move_room(unit, listed, early, for_batches=not kind.is_maintenance)
                self.most_head_start[unit, place + 1] = 0
        if not is_listed:
            return
        free = kind.after(kind.end(start, work), kind.cleaning)
        if (overhang := free - self.begins[last] - self.steps) > 0 and listed >= last:
            self._move_room(unit, last, int(overhang), for_batches=not kind.is_maintenance)
        if kind.is_maintenance:
            booked = self.bookings[unit, min(listed, last)]
            booked.append(start)
            self.most_maintenances[unit, min(listed, last)] += 1

    def _move_room(self, unit: int, place: int, steps: int, for_batches: bool) -> None:
        self.pinned_steps[unit, place] += steps
        self.pinned_open_steps[unit, place] += steps if for_batches else 0
