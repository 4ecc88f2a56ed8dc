"""A maintenance that is booked for a time does nothing for the wear of the batches after it."""

from __future__ import annotations

import numpy as np

from wearplan.model.algebra import along, terms
from wearplan.model.core import CoreModel
from wearplan.model.health.cycles import Rounding, life_of
from wearplan.model.health.worst_case import follow_measure


def add_bookings(model: CoreModel) -> None:
    """Wear is followed once more, with no price. In that measure, a period ends with all that cannot precede one."""
    arrays = model.arrays
    health = model.health
    time = model.plant.planned_time
    if not time.bookings:
        return
    per_run = along(health.loads, np.zeros(len(health.loads)))
    initial = arrays.by_unit(np.full(len(arrays.units), np.nan))
    before = np.full(time.most_maintenances.shape, np.inf)
    booked = np.zeros(before.shape)
    for (unit, place), starts in time.bookings.items():
        own = model.plant.wear.loads_on[unit]
        kinds = [model.plant.kinds[number] for number in health.kind_of[own]]
        wear, left, _ = life_of(health, arrays.units[unit])
        per_run[own] = wear
        initial[unit] = model.plant.wear.limit[unit] - left
        parts = [kind.work_steps if kind.has_rate else 1 for kind in kinds]  # a batch at a rate can stop at any step
        lengths = np.array([1 if kind.has_rate else kind.busy_steps for kind in kinds])
        before[unit, place] = _most_wear(wear / parts, lengths, time.steps_before(unit, place, max(starts)))
        booked[unit, place] = len(starts)
    for unit in {unit for unit, _ in time.bookings}:
        measure = Rounding(per_run.values[model.plant.wear.loads_on[unit]], float(initial[unit]))
        model.roundings[unit] = [measure, *model.roundings.get(unit, [])]
        model.wear_before_booking[unit] = before[unit]

    follow_measure(model, health, model.use, "booked_wear", per_run, initial)
    headroom = health.limit - health.reset
    has_booking = model.by_unit_and_period(booked > 0)
    assert model.use.later
    left_over = health.per_unit(model.use.later[0] * per_run) - health.renewals(model.planned_maintenance) * headroom
    least = health.reset + model.by_unit_and_period(booked) * headroom
    least -= model.by_unit_and_period(np.where(booked > 0, before, 0))
    at_end = terms(model.variables["end_booked_wear"])
    model.add_constraints(at_end - left_over >= least, "wear_after_booking", has_booking)


def _most_wear(wear: np.ndarray, lengths: np.ndarray, steps: int) -> float:
    """Of the batches that fit in so many steps."""
    fits = lengths <= steps
    if not fits.any():
        return 0
    return float(min((wear / lengths)[fits].max() * steps, wear[fits].max() * (steps // lengths[fits].min())))
