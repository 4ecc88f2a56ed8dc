import math
from statistics import NormalDist
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AfterValidator
from wearplan import Region, UncertaintySet, UnitWear

from wearplan_uncertainty_sets.cycle_risk import cycle_risk, with_doubt_as_spread


def _a_probability(limit: float) -> float:
    if not 1e-8 <= limit < 1:
        hint = f"; it is a share, so for {limit:g}% type {limit / 100:g}" if 1 <= limit < 100 else ""
        raise ValueError(f"must be at least 1e-8 and below 1, not {limit:g}{hint}")
    return limit


class RiskLimit(UncertaintySet):
    """No set to size: each maintenance cycle fails with at most a given probability.

    A cycle of mean M and variance V is safe enough while M + z √V is within the headroom. Any tangent lies above the
    square root, √V <= s/2 + V/(2s), which makes that a charge per batch and a margin off the threshold. V holds the
    noise of the time that a cycle stands idle.
    """

    name = "risk"
    tunable: ClassVar = {"limit": (0.001, 0.3)}

    limit: Annotated[float, AfterValidator(_a_probability)]
    """The highest failure probability of one maintenance cycle, such as 0.01."""

    def region(self, unit: UnitWear) -> Region:
        unit = with_doubt_as_spread(unit)
        headroom = unit.threshold - unit.reset
        scheduled_idle = unit.idle_sd**2 * (unit.scheduled_time or unit.horizon)
        idle = max(scheduled_idle, unit.idle_sd**2 * unit.cycle_idle_time)
        variance = float((unit.sd**2).sum())
        if not variance and not idle:
            return Region(unit.mean, unit.mean)
        # The tangent touches at a full cycle of the unit's average mix of operations, which just meets the limit.
        ratio = variance / max(float(unit.mean.sum()), 1e-11 * unit.threshold)
        mean = self._most_mean(unit, ratio, idle, headroom)
        sd = math.sqrt(ratio * mean + idle)
        z = max((headroom - mean) / sd, 0.1)
        margin = min(z * (sd / 2 + idle / (2 * sd)), headroom)
        # The cycle under way is shorter, so the tangent overstates its spread. It gets that back.
        credit = 0.0
        if (left := unit.threshold - unit.initial) >= 0:
            first = self._most_mean(unit, ratio, scheduled_idle, left) if left else 0
            credit = min(max(0, first * (1 + z * ratio / (2 * sd)) + margin - left), margin, unit.initial)
        return Region(unit.mean, unit.mean + z * unit.sd**2 / (2 * sd), margin=margin, credit=credit)

    def tighten(self, unit: UnitWear, region: Region, risk: float) -> Region | None:
        if risk <= self.limit:
            return None
        wanted, reached = (max(0.1, -NormalDist().inv_cdf(min(p, 0.5))) for p in (self.limit, risk))
        factor = min(2.0, max(1.15, wanted / reached if self.limit < 0.4 else 2))
        margin = min(region.margin * factor, unit.threshold - unit.reset)
        left = unit.threshold - unit.initial
        credit = max(region.credit, margin - left) if left >= 0 else 0  # a unit that stands still needs no maintenance
        return Region(unit.mean, unit.mean + (region.upper - unit.mean) * factor, margin=margin, credit=credit)

    def loosest_region(self, unit: UnitWear) -> Region:
        """By Cantelli's inequality, a cycle whose mean is further past the threshold is too likely to fail."""
        if unit.rate_doubt or unit.initial_doubt:
            return (
                Region(unit.mean, unit.mean)
                if unit.process.family == "normal" and self.limit < 0.25
                else super().loosest_region(unit)
            )
        if unit.process.family == "normal" and self.limit < 0.5:
            return Region(unit.mean, unit.mean)
        if (unit.sd[unit.mean == 0] > 0).any() or unit.idle_sd:
            return super().loosest_region(unit)
        spread = (unit.sd**2 / np.where(unit.mean > 0, unit.mean, 1)).max(initial=0) * self.limit / (1 - self.limit)
        return Region(unit.mean, unit.mean, margin=-spread / 2 - math.sqrt(spread**2 / 4 + spread * unit.threshold))

    def _most_mean(self, unit: UnitWear, ratio: float, idle: float, headroom: float) -> float:
        """Of a cycle that keeps the limit, whose variance is `idle` and `ratio` times its mean."""
        low = 0.0
        high = headroom
        for _ in range(40):
            mean = (low + high) / 2
            if self._too_risky(unit, mean, math.sqrt(ratio * mean + idle), headroom):
                high = mean
            else:
                low = mean
        return mean

    def _too_risky(self, unit: UnitWear, mean: float, sd: float, headroom: float) -> bool:
        if unit.process.family != "normal":
            return unit.process.quantile(mean, sd, 1 - self.limit) > headroom
        return bool(cycle_risk(unit.process, np.array([mean]), np.array([sd]), headroom)[0] > self.limit)
