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
    excess = idle_stock(plant, state, arrivals, steps) - plant.capacity[state]
    return np.where(excess > 1e-9, excess, 0)


def idle_stock(plant: Plant, state: int, arrivals: dict[int, float], steps: np.ndarray) -> np.ndarray:
    """At each of these steps, if no batch runs and no order ships."""
    changes = defaultdict[int, float](float, arrivals)
    for period, amount in enumerate(plant.demand[state], 1):
        changes[period * plant.period_steps] -= amount
    moments = sorted(changes)
    level = np.cumsum([changes[moment] for moment in moments])
    level -= np.minimum.accumulate(np.minimum(level, 0))  # demand that is not met is lost
    return level[np.searchsorted(moments, steps, side="right") - 1]


def most_usable(plant: Plant, state: int) -> np.ndarray:
    """By each step of the horizon and its end: the most of what arrives then that batches, demand and orders take."""
    last = plant.spec.time.periods * plant.period_steps
    begin = np.arange(last + 1)
    end = np.minimum(begin + plant.shelf_lives.get(state, last), last)
    leaving = np.zeros(last + 1)
    leaving[plant.period_steps :: plant.period_steps] = plant.demand[state]
    may_be_late = np.zeros(last + 1)
    for order in (order for order in plant.orders if order.state == state):
        (leaving if order.late_cost is None else may_be_late)[order.step] += order.amount
    so_far = np.append(0, leaving.cumsum())
    most = so_far[end + 1] - so_far[begin] + may_be_late.cumsum()[end]
    for numbers in plant.kinds_on:
        feeds = [(plant.kinds[number], feed) for number in numbers for feed in plant.kinds[number].inputs]
        if own := [(-feed.share * kind.batch_max, kind.least_busy) for kind, feed in feeds if feed.state == state]:
            most += max(amount for amount, _ in own) + (end - begin) * max(amount / steps for amount, steps in own)
    return most
