"""A maintenance cycle holds whole batches: where one takes 6 of a headroom of 10, it uses up all 10.

So wear is followed again with each batch's rounded to a whole share of the headroom. No cycle that a schedule can
have holds more shares than there are.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.plan_model import PlanModel
from wearplan.model.plant import Plant
from wearplan.model.worst_case import follow_wear
from wearplan.spec.regions import wear_at_start

# Where a cycle holds many batches of several kinds, they fill it nearly to the brim.
FEW_BATCHES, MOST_BATCHES, LEAST_WASTE, MOST_ROUNDINGS = 6, 1000, 0.03, 3
TOLERANCE = 1e-6


class Rounding(NamedTuple):
    """In the model's scale of wear. `per_batch` is by the unit's operations."""

    per_batch: np.ndarray
    initial: float


def add_whole_cycles(model: PlanModel) -> None:
    plant = model.plant
    found = {unit: own for unit in plant.regions if (own := [*_roundings(plant, unit)][:MOST_ROUNDINGS])}
    if not found:
        return
    index = pd.RangeIndex(max(map(len, found.values())), name="rounding")
    per_batch = xr.DataArray(np.zeros((len(index), len(plant.operations))), [index, plant.operations])
    initial = xr.DataArray(np.full((len(index), len(plant.units)), np.nan), [index, plant.units])
    for unit, own in found.items():
        for number, rounding in enumerate(own):
            per_batch[number, plant.unit_of.values == unit], initial.loc[number, unit] = rounding
    model._roundings = {plant.units.get_loc(unit): own for unit, own in found.items()}
    follow_wear(model, "whole_wear", per_batch, initial.fillna(0), initial.notnull())


def _roundings(plant: Plant, unit: str) -> Iterator[Rounding]:
    """At one point of the uncertainty set, since a schedule must hold at all of them."""
    health, at, region = plant._health, plant.units.get_loc(unit), plant.regions[unit]
    scale, limit, reset = (float(array.values[at]) for array in (health.scale, health.limit, health.reset))
    point, (level, shares) = region.worst_point(np.ones(len(region.upper))), wear_at_start(plant.spec, unit)
    left = 0.0 if plant.worn_out.values[at] else max(0.0, limit - float(level + point @ shares) / scale)
    wear, headroom = point / scale * plant.usable.values[plant.unit_of.values == unit], limit - reset
    sizes = np.unique(wear[wear > 0])
    most, waste = (MOST_BATCHES, TOLERANCE) if len(sizes) == 1 else (FEW_BATCHES, LEAST_WASTE)
    for batches in sorted({int((headroom + TOLERANCE) / size) for size in sizes if headroom / size < most + 1}):
        weights = np.floor((batches + 1) * wear / headroom - 1e-9).clip(min=0).astype(int)
        fresh, first = (_most_weight(weights, wear, life) for life in (headroom, left))
        if 0 < fresh >= first and (weights * headroom / fresh > wear * (1 + waste)).any():
            yield Rounding(weights * headroom / fresh, limit - first * headroom / fresh)


def _most_weight(weights: np.ndarray, wear: np.ndarray, life: float) -> int:
    """Of any batches whose wear fits in `life`."""
    kinds = {(int(weight), float(own)) for weight, own in zip(weights, wear, strict=True) if weight}
    least = [0.0]  # wear that makes up each weight or more
    while kinds and least[-1] <= life + TOLERANCE and len(least) <= 2 * MOST_BATCHES:
        least.append(min(own + least[max(0, len(least) - weight)] for weight, own in kinds))
    return max(0, len(least) - 2)
