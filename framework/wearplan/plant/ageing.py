"""How far below its threshold an ageing unit must end the schedule, to be maintained in time after it."""

from __future__ import annotations

import numpy as np

from wearplan.plant.plant import Plant
from wearplan.spec.schema import context_of

MOST_OF_A_LIFE = 0.5


def ageing_reserves(plant: Plant) -> np.ndarray:
    """By unit, what it ages by while it waits for work that runs over, for open time and for a crew."""
    wear = plant.wear
    found = np.zeros(len(plant.units))
    for name, unit in plant.units.items():
        if wear.ageing[unit] and plant.windows[plant.maintenance_of(unit)]:
            free = _free_at_the_latest(plant, unit) + _wait_for_a_crew(plant, unit)
            closed = context_of(plant.spec).closures.mask(name, "maintenance")[free:]
            waited = free - plant.steps + int(np.append(closed, False).argmin())
            found[unit] = min(wear.ageing[unit] * waited, MOST_OF_A_LIFE * (wear.limit[unit] - wear.reset[unit]))
    return found.clip(min=0)


def _free_at_the_latest(plant: Plant, unit: int) -> int:
    own = plant.maintenance_of(unit)
    needed = plant.kinds[own].stopped
    steps = [plant.steps]
    for number in {number for other in needed for number in plant.kinds_taking[other] if plant.windows[number]} - {own}:
        kind = plant.kinds[number]
        steps.append(int(kind.after(kind.end(plant.windows[number][-1][1]) + kind.longest_wait, kind.cleaning)))
    return max(steps)


def _wait_for_a_crew(plant: Plant, unit: int) -> int:
    """After the longest maintenance that may be under way, and those of all other ageing units."""
    if not plant.declared.crews:
        return 0
    is_other = plant.wear.wears & (np.arange(len(plant.units)) != unit)
    steps = np.array([kind.work_steps for kind in plant.kinds[len(plant.operations) :]]) * is_other
    return int(steps.max() + steps[plant.wear.ageing > 0].sum() // plant.declared.crews)
