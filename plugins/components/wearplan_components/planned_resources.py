"""Resources in the planned periods, which know how much is held but not when."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from wearplan_components.resource_uses import Resource

if TYPE_CHECKING:
    import linopy
    from wearplan import PlanModel

MOST_SHARES = 4


def add_planned_resources(model: PlanModel, resources: list[Resource]) -> None:
    """A period's batches hold no more than it has in all, and pay its mean price."""
    spec = model.spec
    periods = model.plant.planned_periods
    if limited := [resource for resource in resources if resource.has("capacity")]:
        spread = [1 / (spec.timing(operation).periods_before + 1) for operation in spec.operations]
        there = [_in_periods(model, resource.capacities(spec)).sum(axis=1) for resource in limited]
        limit = xr.DataArray(there, {"resource": np.arange(len(limited)), "period": periods})
        model.add_constraints(_held(model, limited, np.array(spread)) <= limit, "resource_time")
        if spec.time.planning == "tight":
            _add_whole_holds(model, limited)
    if priced := [resource for resource in resources if resource.has("price")]:
        prices = [resource.mean_prices(spec)[periods - 1] for resource in priced]
        price = xr.DataArray(prices, {"resource": np.arange(len(priced)), "period": periods})
        model.add_cost("resources", _held(model, priced, 1) * price)


def _held(model: PlanModel, resources: list[Resource], shares: np.ndarray | float) -> linopy.LinearExpression:
    """In amount times steps, by resource and period, with a share for each operation."""
    coords = {"resource": np.arange(len(resources)), "operation": model.plant.operations}
    uses = [[resource.planned_use(model.spec, op) for op in model.spec.operations] for resource in resources]
    per_batch, per_size, per_step = (xr.DataArray(own * shares, coords) for own in np.moveaxis(np.array(uses), 2, 0))
    held = model.weighted_sum(model.batch_count, per_batch) + model.weighted_sum(model.batch_amount, per_size)
    return held + model.weighted_sum(model.planned_work(), per_step)


def _in_periods(model: PlanModel, by_step: np.ndarray) -> np.ndarray:
    """By planned period, and by step in it."""
    return by_step.reshape(-1, model.plant.period_steps)[model.plant.planned_periods - 1]


def _add_whole_holds(model: PlanModel, resources: list[Resource]) -> None:
    """A resource serves only while one of its units is open, and three operators run one batch that needs two."""
    spec = model.spec
    plant = model.plant
    closed = model.closed_steps()
    within = [0 if own.periods_before else own.least_work for own in map(spec.timing, spec.operations)]
    weights = []
    limits = []
    for resource in resources:
        holds = [resource.holds(spec, operation) for operation in spec.operations]
        least = [
            [(hold.of(size), min(hold.steps, steps)) for hold in own]
            for own, size, steps in zip(holds, plant.batch_min.values, within, strict=True)
        ]
        units = sorted({op.unit for op, own in zip(spec.operations, holds, strict=True) if own})
        if not units:
            continue
        is_open = (~closed.sel(unit=units)).any("unit").transpose("period", "offset").values
        capacity = _in_periods(model, resource.capacities(spec))
        sizes = sorted({amount for own in least for amount, _ in own if amount})
        # Counted in shares of one use, no more whole shares are held at once than fit in the capacity.
        for size in [*sizes[-MOST_SHARES:], 0]:
            whole = partial(_shares, size=size)
            if not is_open.all() or (whole(capacity) * size < capacity * bool(size)).any():
                weights.append([sum(whole(amount) * steps for amount, steps in own) for own in least])
                limits.append((whole(capacity) * is_open).sum(axis=1))
    if weights:
        rules = {"share": np.arange(len(weights))}
        held = model.weighted_sum(model.batch_count, xr.DataArray(weights, rules | {"operation": plant.operations}))
        limit = xr.DataArray(limits, rules | {"period": plant.planned_periods})
        model.add_constraints(held <= limit, "whole_holds")


def _shares(amount: np.ndarray | float, size: float) -> np.ndarray:
    return np.floor(amount / size + 1e-9) if size else np.asarray(amount)
