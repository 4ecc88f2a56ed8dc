"""How much wear each unit has, may have and gets, in figures that suit a solver."""

from __future__ import annotations

import math

import numpy as np

from wearplan.plant.jobs import JobKind
from wearplan.spec.regions import Regions, least_shares, wear_at_start, worst_case_wear
from wearplan.spec.scales import wear_scale, wear_tolerance
from wearplan.spec.schema import Spec


class WearLimits:
    """Arrays by unit, each in that unit's own `scale`. A unit without wear has a threshold of 1 that it never nears.

    `limit` is the threshold less the set's margin. `initial` is the worst case at time 0, which is a known `level`
    and the `shares` of batches that are under way. By operation are those, `per_batch`, whether it is `usable` on
    a fresh unit, and whether it `can_start` in the schedule, where a new unit may be better than a maintained one.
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
        self.per_batch = np.zeros(len(spec.operations))
        self.shares = np.zeros(len(spec.operations))
        self.usable = np.ones(len(spec.operations), dtype=bool)
        self.can_start = np.ones(len(spec.operations), dtype=bool)
        for name, (wear, _) in spec.wearing.items():
            unit = units[name]
            own = self.unit_of == unit
            region = regions[name]
            scale = wear_scale(wear.threshold)
            tolerance = wear_tolerance(wear.threshold) / scale
            level, shares = wear_at_start(spec, name, region)
            initial = (level + region.worst(shares)) / scale

            self.wears[unit] = True
            self.scale[unit] = scale
            self.threshold[unit] = wear.threshold / scale
            self.limit[unit] = self.threshold[unit] - region.margin / scale
            self.reset[unit] = wear.reset / scale
            self.per_batch[own] = worst_case_wear(region) / scale
            least = self.per_batch[own] * least_shares(spec, name)
            self.usable[own] = least <= self.limit[unit] - self.reset[unit] + tolerance
            # A worn-out unit is maintained before anything else, so by how much it is over makes no difference.
            self.worn_out[unit] = initial > self.limit[unit] + tolerance
            self.initial[unit] = min(initial, self.limit[unit])
            self.level[unit] = self.initial[unit] if self.worn_out[unit] else level / scale
            is_first_fit = least <= self.limit[unit] - initial + tolerance
            self.can_start[own] = self.usable[own] | is_first_fit
            self.shares[own] = 0 if self.worn_out[unit] else shares

    def after(self, kind: JobKind, level: float, work: int = 0) -> float:
        """A unit's worst-case wear once it has begun a job of this kind."""
        return float(self.reset[kind.unit]) if kind.is_maintenance else level + kind.wear * kind.share_of(work)

    def most_work(self, kind: JobKind) -> int:
        """Of a batch that a fresh unit can run."""
        share = (self.limit[kind.unit] - self.reset[kind.unit]) / kind.wear if kind.wear else 1
        return max(kind.least_work, min(kind.work_steps, math.floor(share * kind.work_steps + 1e-9)))


def after_planned_maintenance(level: float, maintained_at: float, reset: float) -> float:
    """`level` is what a period would end with if it had no maintenance. What comes after that counts from the reset."""
    return reset + max(0, level - maintained_at)
