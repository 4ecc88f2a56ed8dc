"""The plant's own yardsticks, by which the annealer's temperatures and prices are set."""

from __future__ import annotations

import math
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from wearplan.plant.plant import Plant
from wearplan.plant.solution import Solution


class Typical(NamedTuple):
    """A batch's `size`, `steps` and `cost`, and what one change in a unit's order is apt to bring of other costs."""

    size: float
    steps: float
    cost: float
    changeover: float
    lateness: float

    def order_cost(self, plan: Solution | None = None) -> float:
        """Where orders have slack, lateness counts for little. A plan that is cheap for its jobs shows that."""
        per_job = abs(plan.cost) / len(plan.jobs) if plan and plan.jobs else math.inf
        return max(self.changeover, min(self.lateness, per_job))


def typical_of(plant: Plant) -> Typical:
    batches = plant.operation_kinds
    size = median(kind.batch_max for kind in batches)
    steps = median(kind.busy_steps for kind in batches)
    changeover = _changeover_cost(plant)
    lateness = _lateness_cost(plant, size, steps)
    return Typical(size, steps, _batch_cost(plant) or max(changeover, lateness) / 4 or 1, changeover, lateness)


def _batch_cost(plant: Plant) -> float:
    """Its wear and fixed cost, or a twentieth of the other costs that its size stands for."""
    states = list(plant.spec.stocked.values())
    costs = []
    wear = plant.wear
    for kind, loads in zip(plant.operation_kinds, wear.loads_of, strict=False):  # the maintenances come last
        held = sum(own.share * (states[own.state].storage_cost + abs(states[own.state].price)) for own in kind.outputs)
        worn = sum(wear.per_load[own] * _price_of_wear(plant, wear.loads[own].unit) for own in loads)
        per_batch = worn + abs(kind.fixed_cost)
        costs.append((per_batch, kind.batch_max * (abs(kind.variable_cost) + held) / 20))
    direct, by_size = np.mean(costs, axis=0)
    return float(max(direct, min(by_size, 2 * direct or by_size)))


def _price_of_wear(plant: Plant, unit: int) -> float:
    """With the wear that the unit's maintenance puts on other units."""
    wear = plant.wear
    loads = wear.loads_of[plant.maintenance_of(unit)]
    passed_on = sum(wear.per_load[own] * plant.wear_price(wear.loads[own].unit) for own in loads)
    return plant.wear_price(unit) + passed_on / wear.threshold[unit]


def _changeover_cost(plant: Plant) -> float:
    costs = np.concatenate([own.costs[own.costs > 0] for own in plant.least_changeovers])
    return float(costs.mean()) if len(costs) else 0


def _lateness_cost(plant: Plant, size: float, steps: float) -> float:
    """Of an order, or a batch's worth of it, that waits for one more batch."""
    costs = [min(order.amount, size) * order.late_cost for order in plant.orders if order.late_cost]
    return fmean(costs) * steps * plant.spec.time.step if costs else 0
