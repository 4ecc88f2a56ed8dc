"""Ask the spec's uncertainty set what wear each unit must withstand."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wearplan.errors import InputError
from wearplan.plugins.process import Array
from wearplan.plugins.values import Region, UnitWear
from wearplan.spec.operations import Operation
from wearplan.spec.schema import Spec, context_of, wear_of

Regions = Mapping[str, Region]


def unit_wear(spec: Spec, unit: str) -> UnitWear:
    wear, upkeep = wear_of(spec, unit)
    operations = spec.operations_taking(unit)
    uses = [operation.wear_on(unit) for operation in operations]
    process = context_of(spec).processes[unit]
    return UnitWear(
        name=unit,
        process=process,
        operations=[(operation.task, operation.mode) for operation in operations],
        mean=np.array([use.wear_mean for use in uses]),
        sd=np.array([use.wear_sd for use in uses]),
        threshold=wear.threshold,
        initial=wear.initial,
        reset=wear.reset,
        idle_sd=0 if process.monotone else wear.idle_sd,
        horizon=spec.time.period * spec.time.periods,
        scheduled_time=spec.time.period * spec.time.scheduled,
        maintenance_cost=upkeep.cost,
        failure_cost=upkeep.failure_cost,
        rate_doubt=spec.doubt(unit).rate,
        initial_doubt=spec.doubt(unit).initial,
    )


def fit_warnings(spec: Spec) -> list[str]:
    return [f"{unit}: {warning}" for unit in spec.wearing if (warning := spec.doubt(unit).warning)]


def regions_of(spec: Spec, learnt: Mapping[str, UnitWear] | None = None) -> dict[str, Region]:
    """`learnt` has, for some units, their wear with its `usage` and `strain`."""
    regions = {}
    for unit in spec.wearing:
        region = regions[unit] = context_of(spec).uncertainty_set.region(
            (learnt or {}).get(unit) or unit_wear(spec, unit)
        )
        where = f'{context_of(spec).name}: uncertainty: the set "{spec.uncertainty.set}" for "{unit}"'
        if not (np.isfinite(region.lower).all() and (region.lower >= 0).all()) or np.isnan(region.upper).any():
            raise InputError(f"{where} is unbounded below, or not a number; wear per batch needs a floor of 0 or more")
        try:
            region.worst_point(np.ones(len(region.upper)))
        except ValueError as cause:
            cure = "limit every operation's wear" if str(cause) == "unbounded" else "loosen its constraints"
            raise InputError(f"{where} is {cause}; {cure}") from None
    return regions


def loosest_regions(spec: Spec) -> dict[str, Region]:
    """They admit every schedule that the user's own rule of risk does."""
    return {unit: context_of(spec).uncertainty_set.loosest_region(unit_wear(spec, unit)) for unit in spec.wearing}


def worst_case_wear(region: Region) -> Array:
    """The most that one batch of each operation can wear."""
    return np.array([region.worst(batch) for batch in np.eye(len(region.upper))])


def least_shares(spec: Spec, unit: str) -> Array:
    """By the unit's operations, the share of a full batch's wear that the shortest batch has."""
    return np.array([own.least_work / own.full_work for own in map(spec.timing, spec.operations_taking(unit))])


def has_worst_corner(region: Region) -> bool:
    """Whether all operations can be at their worst at once. Then planning for that one point is exact."""
    return region.holds(worst_case_wear(region))


def wear_at_start(spec: Spec, unit: str, region: Region | None = None) -> tuple[float, Array]:
    """A unit's known wear at time 0, and the share of a batch of each operation that work under way adds to it.

    With a `region`, the wear is less its credit.
    """
    wear = wear_of(spec, unit)[0]
    places = places_of_operations(spec, unit)
    level = wear.initial - (region.credit if region else 0)
    shares = np.zeros(len(places))
    for work in spec.running:
        if work.maintenance and unit in spec.renewed_with(work.unit):
            level = wear.reset
        elif work.is_batch and (place := places.get((work.unit, work.task, work.mode))) is not None:
            timing = spec.timing(spec.operation_of(work))
            shares[place] += timing.under_way(work).left / timing.full_work
    return level, shares


def places_of_operations(spec: Spec, unit: str) -> dict[tuple[str | None, ...], int]:
    """By its key, the place of each operation that wears the unit, in the unit's region."""
    return {operation.key: place for place, operation in enumerate(spec.operations_taking(unit))}


def limits_to_start(spec: Spec, operation: Operation) -> dict[str, float]:
    """By unit, the most wear, as plans count it, with which a batch can start in the operation's band."""
    found: dict[str, float] = {}
    for unit, above in operation.wear_limits():
        found[unit] = min(found.get(unit, np.inf), spec.gauge(unit).counted_band(above))
    return found


class AgeingStart(NamedTuple):
    """The steps at which a unit `begins` to age, and at which the work under way lets it be `maintained`."""

    begins: int
    maintained: int


def ageing_start(spec: Spec, unit: str) -> AgeingStart:
    begins = maintained = context_of(spec).now
    for work in spec.running:
        in_the_way = {*spec.taken_to_maintain(unit), None if work.maintenance else spec.units[unit].part_of}
        if work.maintenance and unit in spec.renewed_with(work.unit):
            begins = spec.busy_until(work)
        if in_the_way.intersection(spec.taken_by(work)):
            maintained = max(maintained, spec.busy_until(work))
    return AgeingStart(begins, maintained)


def unavoidable_ageing(spec: Spec, unit: str) -> float:
    """What the unit ages by within the schedule before work under way lets it be maintained."""
    if not (ageing := spec.ageing(unit)):
        return 0
    begins, maintained = ageing_start(spec, unit)
    return ageing * spec.time.at(max(0, min(maintained, spec.time.scheduled_steps) - begins))
