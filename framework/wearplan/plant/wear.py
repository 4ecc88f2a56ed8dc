"""How much wear each unit has, may have and gets, in figures that suit a solver."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearplan.plant.jobs import JobKind
from wearplan.spec.regions import (
    Regions,
    ageing_start,
    limits_to_start,
    places_of_operations,
    unavoidable_ageing,
    wear_at_start,
    worst_case_wear,
)
from wearplan.spec.scales import wear_scale, wear_tolerance
from wearplan.spec.schema import Spec, wear_of

NO_ENTRY = -1


class Load(NamedTuple):
    """What a kind of job has to do with one unit's wear.

    It adds the uncertain wear at this `entry` of the unit's region, or else a `certain` wear. Its band lets it start
    only while the wear is at most the `cap`, which may be that of a unit that it does not take.
    """

    unit: int
    kind: int
    entry: int = NO_ENTRY
    certain: float = 0
    cap: float = math.inf
    is_taken: bool = True


class WearLimits:
    """Arrays by unit, each in that unit's own `scale`. A unit without wear has a threshold of 1 that it never nears.

    `limit` is the threshold less the set's margin. `initial` is the worst case at time 0, which is a known `level`
    and the `shares` of batches that are under way. Those, and the `worst` wear of a batch, are by the entries of the
    unit's region. Where a unit begins with less than no wear, all of its levels are raised by a `shift`. Its `ageing`
    is per step, and counts from the step `aged_from`.

    The first `loads` are those of the operations on their own units. By operation are their wear `per_batch`, whether
    it is `usable` on fresh units, and whether it `can_start` in the schedule, where a new unit may be better than a
    maintained one.
    """

    def __init__(self, spec: Spec, regions: Regions) -> None:
        units = {name: number for number, name in enumerate(spec.units)}
        self.unit_of = np.array([units[operation.unit] for operation in spec.operations], dtype=int)
        self.wears = np.zeros(len(units), dtype=bool)
        self.worn_out = np.zeros(len(units), dtype=bool)
        self.scale = np.ones(len(units))
        self.threshold = np.ones(len(units))
        self.limit = np.ones(len(units))
        self.reset = np.zeros(len(units))
        self.initial = np.zeros(len(units))
        self.level = np.zeros(len(units))
        self.shift = np.zeros(len(units))
        self.ageing = np.zeros(len(units))
        self.aged_from = np.zeros(len(units), dtype=int)
        self.worst = [np.zeros(0) for _ in units]
        self.shares = [np.zeros(0) for _ in units]
        self._tolerance = np.zeros(len(units))
        for name in spec.wearing:
            self._read_unit(spec, regions, name, units[name])

        self.loads = sorted(self._loads(spec, units), key=lambda load: not self._is_own(load))
        self.loads_on: list[list[int]] = [[] for _ in units]
        self.loads_of: list[list[int]] = [[] for _ in range(len(spec.operations) + len(units))]
        for number, load in enumerate(self.loads):
            self.loads_on[load.unit].append(number)
            self.loads_of[load.kind].append(number)
        self.per_load = np.zeros(len(self.loads))
        for unit, own in enumerate(self.loads_on):
            self.per_load[own] = self.at(unit, self.worst[unit])
        self.per_batch = self.per_load[: len(spec.operations)]
        self._find_what_can_run(spec)

    def at(self, unit: int, points: np.ndarray) -> np.ndarray:
        """The wear of each of the unit's loads, at one point of its region or at each of several."""
        loads = [self.loads[number] for number in self.loads_on[unit]]
        padded = np.concatenate([points, np.zeros((*points.shape[:-1], 1))], axis=-1)
        return padded[..., [load.entry for load in loads]] + [load.certain for load in loads]

    def by_entry(self, unit: int, by_load: np.ndarray) -> np.ndarray:
        """The sums of the unit's loads that have each entry of its region."""
        own = self.loads_on[unit]
        found = np.zeros(len(self.worst[unit]) + 1)
        np.add.at(found, [self.loads[number].entry for number in own], by_load[own])
        return found[:-1]

    def _read_unit(self, spec: Spec, regions: Regions, name: str, unit: int) -> None:
        wear = wear_of(spec, name)[0]
        region = regions[name]
        scale = wear_scale(wear.threshold)
        level, shares = wear_at_start(spec, name, region)
        shift = max(0, -wear.initial)
        initial = (level + shift + region.worst(shares)) / scale
        self._tolerance[unit] = wear_tolerance(wear.threshold) / scale
        self.wears[unit] = True
        self.scale[unit] = scale
        self.shift[unit] = shift / scale
        self.threshold[unit] = wear.threshold / scale
        self.limit[unit] = self.threshold[unit] + (shift - region.margin) / scale
        self.reset[unit] = (wear.reset + shift) / scale
        self.worst[unit] = worst_case_wear(region) / scale
        self.ageing[unit] = spec.ageing(name) * spec.time.step / scale
        self.aged_from[unit] = ageing_start(spec, name).begins if self.ageing[unit] else 0

        # A worn-out unit is maintained before anything else, so by how much it is over makes no difference.
        worn_out = initial + unavoidable_ageing(spec, name) / scale > self.limit[unit] + self._tolerance[unit]
        self.worn_out[unit] = worn_out
        self.initial[unit] = self.limit[unit] if worn_out else min(initial, self.limit[unit])
        self.level[unit] = self.limit[unit] if worn_out else (level + shift) / scale
        self.shares[unit] = shares * (not worn_out)

    def _loads(self, spec: Spec, units: dict[str, int]) -> Iterator[Load]:
        entries = {name: places_of_operations(spec, name) for name in spec.wearing}
        for kind, operation in enumerate(spec.operations):
            caps = limits_to_start(spec, operation)
            watched = [row.unit or operation.unit for row in operation.worn]
            for name in dict.fromkeys([*operation.taken, *watched]):
                if name in entries or name == operation.unit:
                    unit = units[name]
                    entry = entries.get(name, {}).get(operation.key, NO_ENTRY)
                    cap = caps.get(name, math.inf) / self.scale[unit] + self.shift[unit]
                    yield Load(
                        unit, kind, entry, 0, cap if cap < self.limit[unit] else math.inf, name in operation.taken
                    )
        for name, (_, upkeep) in spec.wearing.items():
            for other in (other for other in upkeep.wears if other in entries):
                added = upkeep.wears[other] / self.scale[units[other]]
                yield Load(units[other], len(spec.operations) + units[name], certain=added)

    def _is_own(self, load: Load) -> bool:
        return load.kind < len(self.unit_of) and load.unit == self.unit_of[load.kind]

    def _find_what_can_run(self, spec: Spec) -> None:
        """Also by operation, the `most_share` of a full batch that fresh units can bear."""
        self.usable = np.ones(len(spec.operations), dtype=bool)
        self.can_start = np.ones(len(spec.operations), dtype=bool)
        self.most_share = np.ones(len(spec.operations))
        for load, wear in zip(self.loads, self.per_load.tolist(), strict=True):
            if load.kind >= len(spec.operations) or not self.wears[load.unit]:
                continue
            unit = load.unit
            timing = spec.timing(spec.operations[load.kind])
            highest = min(load.cap, self.limit[unit] - wear * timing.least_work / timing.full_work)
            highest += self._tolerance[unit]
            self.usable[load.kind] &= self.reset[unit] <= highest
            self.can_start[load.kind] &= min(self.reset[unit], self.initial[unit]) <= highest
            if wear:
                share = (self.limit[unit] - self.reset[unit]) / wear
                self.most_share[load.kind] = min(self.most_share[load.kind], share)

    def after(self, kind: JobKind, level: float, work: int = 0) -> float:
        """A unit's worst-case wear once it has begun a job of this kind."""
        return float(self.reset[kind.unit]) if kind.is_maintenance else level + kind.wear * kind.share_of(work)


def after_planned_maintenance(level: float, maintained_at: float, reset: float) -> float:
    """`level` is what a period would end with if it had no maintenance. What comes after that counts from the reset."""
    return reset + max(0, level - maintained_at)
