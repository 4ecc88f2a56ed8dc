"""What happens to a state's stock whatever the plan is."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from wearplan.plant.plant import Plant


def arrivals_by_state(plant: Plant) -> list[dict[int, float]]:
    """By the step at which they count: past the schedule, that is their period's end. The opening stock comes at 0."""
    found = [defaultdict[int, float](float, {0: float(amount)}) for amount in plant.opening_stock]
    for state, step, amount in plant.supplies:
        found[state][step if step <= plant.steps else step + -step % plant.period_steps] += amount
    return [dict(own) for own in found]


def unavoidable_overflow(plant: Plant, state: int, arrivals: dict[int, float], steps: np.ndarray) -> np.ndarray:
    """At each of these steps, if no batch runs and no order ships."""
    changes = defaultdict[int, float](float, arrivals)
    for period, amount in enumerate(plant.demand[state], 1):
        changes[period * plant.period_steps] -= amount
    moments = sorted(changes)
    level = np.cumsum([changes[moment] for moment in moments])
    level -= np.minimum.accumulate(np.minimum(level, 0))  # demand that is not met is lost
    excess = level[np.searchsorted(moments, steps, side="right") - 1] - plant.capacity[state]
    return np.where(excess > 1e-9, excess, 0)
