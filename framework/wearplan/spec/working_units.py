"""Solvers' tolerances are absolute, so a plant with very small or very large figures is solved in other units."""

from __future__ import annotations

from statistics import median_low
from typing import Any

from wearplan.errors import InputError
from wearplan.spec.loading import load_like
from wearplan.spec.scales import Scales, scale_for
from wearplan.spec.schema import Spec, context_of, with_context

ORDINARY_COSTS = 0.1, 1e7
AMOUNT = (1, 0)
COST = (0, 1)
PRICE = (-1, 1)
BY_NAME = ("states", "units", "demand")
DIMENSIONS = {
    **dict.fromkeys(("states.initial", "states.capacity", "demand", "running.size"), AMOUNT),
    **dict.fromkeys(("units.batch_min", "units.batch_max", "operations.batch_min", "operations.batch_max"), AMOUNT),
    **dict.fromkeys(("units.maintenance.cost", "units.maintenance.failure_cost", "operations.fixed_cost"), COST),
    **dict.fromkeys(("states.storage_cost", "states.price", "states.shortage_cost", "operations.variable_cost"), PRICE),
    **dict.fromkeys(("penalties.shortage", "penalties.overflow"), PRICE),
    "operations.duration_per_size": (-1, 0),
    "operations.worn.duration_per_size": (-1, 0),
    "operations.worn.fixed_cost": COST,
    "operations.worn.variable_cost": PRICE,
    "operations.setup.cost": COST,
    "operations.setup.min_run": AMOUNT,
}


def in_working_units(spec: Spec) -> Spec:
    """`spec` itself if its figures are ordinary, or if a component does not state its `dimensions`."""
    scales = Scales(spec.amount_scale, _cost_scale(spec))
    if scales == Scales() or any(component.dimensions is None for component in context_of(spec).components):
        return spec
    try:
        return in_units(spec, scales)
    except InputError:  # a figure would pass the largest that a spec can hold
        return spec


def in_units(spec: Spec, scales: Scales) -> Spec:
    dimensions = dict(DIMENSIONS)
    for component in context_of(spec).components:
        dimensions |= component.dimensions or {}

    def divided(data: Any, path: str, by_name: bool = False) -> Any:
        if isinstance(data, list):
            return [divided(item, path) for item in data]
        if isinstance(data, dict):
            paths = {key: path if by_name else f"{path}.{key}".lstrip(".") for key in data}
            return {key: divided(item, paths[key], not path and key in BY_NAME) for key, item in data.items()}
        if path not in dimensions or isinstance(data, str):
            return data
        amount, cost = dimensions[path]
        return float(f"{data / scales.amount**amount / scales.cost**cost:.14g}")

    working = load_like(divided(spec.to_dict(), ""), spec)
    return with_context(working, scales=scales, path=context_of(spec).path, now=context_of(spec).now)


def _cost_scale(spec: Spec) -> float:
    """By what a maintenance, a batch or a batch's worth of stock costs, or where nothing does, its shortage."""
    size = spec.typical_batch
    costs = [upkeep.cost for _, upkeep in spec.wearing.values()]
    costs += [cost for op in spec.operations for cost in (op.fixed_cost, op.variable_cost * size)]
    costs += [op.setup.cost for op in spec.operations if op.setup]
    costs += [price * size for state in spec.states.values() for price in (state.price, state.storage_cost)]
    typical = median_low([abs(cost) for cost in costs if cost] or [spec.penalties.shortage * size / 10_000 or 1])
    dearest = max(spec.penalties.overflow, spec.penalties.shortage) * spec.amount_scale
    scale = scale_for(typical, *ORDINARY_COSTS)
    while dearest / scale > 1e12:
        scale *= 10
    return scale
