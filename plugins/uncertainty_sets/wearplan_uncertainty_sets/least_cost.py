from collections.abc import Iterator

import numpy as np
from wearplan import Problem, Region, Spec, UncertaintySet, UnitWear

from wearplan_uncertainty_sets.cycle_risk import cycle_risk, with_doubt_as_spread

LENGTHS = 400  # of cycles that are compared, where there is a closed form
FEW_LENGTHS = 40  # where there is none


class LeastCost(UncertaintySet):
    """Nothing to choose: each unit gets the caution at which planned cost plus expected failure cost is least.

    A cycle of mean wear L costs a maintenance and a failure times its chance, and the best has the least per L.
    The cycle under way goes on for as long as more wear costs less than that rate. A charge per batch and a margin off
    the threshold are set so that both cycles end just there.
    """

    name = "cost"
    gives_way = True
    prices_failure = True

    def check(self, spec: Spec) -> Iterator[Problem]:
        if unpriced := [unit for unit, (_, upkeep) in spec.wearing.items() if upkeep.failure_cost is None]:
            cure = "add failure_cost to each one's `maintenance` table, or choose another set"
            yield Problem(("set",), f'"cost" prices failures, but {", ".join(unpriced)} has no failure_cost; {cure}')

    def region(self, unit: UnitWear) -> Region:
        unit = with_doubt_as_spread(unit)
        cycles = _Cycles(unit)
        headroom = unit.threshold - unit.reset
        if not (cycles.batch and unit.failure_cost and (cycles.by_wear or cycles.by_time)) or cycles.batch > headroom:
            return Region(unit.mean, unit.mean)
        lengths, failures = cycles.within(headroom)
        rates = (unit.strain * unit.maintenance_cost + failures) / lengths
        full = lengths[::-1][rates[::-1].argmin()]
        rate = rates.min()
        spare = headroom - full
        # With no cycle under way to go by, the line is the tangent to a safety margin that grows as the root of L.
        margin = spare / 2
        if 0 < (left := unit.threshold - unit.initial) < 0.9 * headroom:
            lengths, failures = cycles.within(left)
            first = np.append(0, lengths)[np.append(0, failures - rate * lengths).argmin()]
            if first < full:
                most, least = (
                    spare - (spare - left + own) * full / (full - own)
                    for own in (first, min(first + 0.9 * cycles.batch, 0.99 * full))
                )
                margin = float(
                    np.clip(np.clip(margin, least, most) if cycles.whole or not first else most, 0, min(spare, left))
                )
        variance = unit.sd**2 + cycles.by_time * unit.mean
        charge = (spare - margin) / full * variance / (cycles.by_wear + cycles.by_time)
        return Region(unit.mean, unit.mean + charge * (1 - 1e-9), margin=margin * (1 - 1e-9))

    def loosest_region(self, unit: UnitWear) -> Region:
        """Where failure costs nothing, the mean wear must still stay within the threshold."""
        return Region(unit.mean, unit.mean)


class _Cycles:
    """Of the unit's usual mix of batches. `by_wear` and `by_time` are the variance per mean wear: theirs, and idle."""

    def __init__(self, unit: UnitWear) -> None:
        known = unit.usage is not None and unit.usage @ unit.mean > 0
        mix = (unit.usage if known and unit.usage is not None else np.ones(len(unit.mean))) * (unit.mean > 0)
        self.unit = unit
        total = float(mix @ unit.mean)
        self.batch = total / mix.sum() if total else 0
        self.by_wear = float(mix @ unit.sd**2) / total if total else 0
        self.by_time = unit.idle_sd**2 * unit.horizon / 2 / max(total * known, unit.threshold - unit.reset)
        self.whole = len(np.unique(unit.mean[mix > 0.02 * mix.sum()])) == 1

    def within(self, headroom: float) -> tuple[np.ndarray, np.ndarray]:
        """The mean wear of the cycles that could be run, and what each is expected to cost in failures."""
        most = headroom / self.batch
        count = LENGTHS if self.unit.process.family else FEW_LENGTHS
        batches = np.linspace(min(1, most), most, count)
        batches = np.unique(np.floor(batches + 1e-9).clip(min=1)) if self.whole else batches
        lengths = batches * self.batch
        sd = np.sqrt(lengths * (self.by_wear + self.by_time))
        return lengths, (self.unit.failure_cost or 0) * cycle_risk(self.unit.process, lengths, sd, headroom)
