"""A batch runs in a band only while the unit is no more worn than that band allows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearplan.model.algebra import Sum, along, first_of, terms
from wearplan.model.core import CoreModel
from wearplan.model.health.cycles import CYCLE_TOLERANCE, Rounding, add_roundings, fullest, life_of


def add_band_limits(model: CoreModel, wear: Sum) -> None:
    """`wear` is the worst case as each step ends. For each cap there is one row a step, for all jobs that it binds.

    A batch that does not take the unit also sees the wear of those that start on it at the same step.
    """
    limits = model.plant.wear
    health = model.health
    groups = defaultdict[tuple[int, float, int | None], list[int]](list)
    for load in (load for load in limits.loads if math.isfinite(load.cap)):
        groups[load.unit, load.cap, None if load.is_taken else model.plant.kinds[load.kind].unit].append(load.kind)
    if not groups:
        return
    index = pd.RangeIndex(len(groups), name="cap")
    units = [unit for unit, _, _ in groups]
    rows = []
    kinds = []
    for row, (unit, cap, watcher) in enumerate(groups):
        for (other, lower, others_watcher), members in groups.items():
            if (other, others_watcher) == (unit, watcher) and lower <= cap:
                rows += [row] * len(members)
                kinds += members
    started = terms(model.batch_start).combine("operation", index, rows, kinds)
    before = wear.previous("step") + model.use.one * (health.initial * first_of(model.arrays.steps))
    is_batch = along(health.loads, health.kind_of < len(health.operations))
    beside = health.per_unit(model.use.runs * (health.per_run * is_batch)).combine("unit", index, index, units)
    is_watched = along(index, (watcher is not None for _, _, watcher in groups))
    seen = before.combine("unit", index, index, units) + beside * is_watched
    limit = along(index, limits.limit[units]) + is_watched * along(
        index, (limits.worst[u].max(initial=0) for u in units)
    )
    model.add_constraints(seen + started * (limit - along(index, (cap for _, cap, _ in groups))) <= limit, "band")


def add_band_allowances(model: CoreModel) -> None:
    """A cycle has room for only so many batches below a cap. That holds the planned periods, and bounds, to the bands.

    So wear is followed again for each cap, counting just the batches that it binds, and scaled to fill the headroom.
    """
    found = {unit: own for unit in model.spec.wearing if (own := list(_allowances(model, unit)))}
    for unit, own in add_roundings(model, model.health, model.use, "band_wear", found).items():
        model.roundings[unit] = [*model.roundings.get(unit, []), *own]


def _allowances(model: CoreModel, name: str) -> Iterator[Rounding]:
    plant = model.plant
    unit = plant.units[name]
    loads = [plant.wear.loads[number] for number in plant.wear.loads_on[unit]]
    caps = np.array([load.cap for load in loads])
    if np.isinf(caps).all():
        return
    wear, left, headroom = life_of(model.health, name)
    kinds = [plant.kinds[load.kind] for load in loads]
    if _age_it_in_turn(model, unit, [load.kind for load in loads if math.isfinite(load.cap)]):
        wear = wear + plant.wear.ageing[unit] * np.array([kind.work_steps for kind in kinds])
    limit = plant.wear.limit[unit]
    for cap in np.unique(caps[np.isfinite(caps)]):
        counted = wear * (caps <= cap)
        is_whole = not any(kind.has_rate for kind, own in zip(kinds, counted, strict=True) if own)
        first, later = (_most_wear(counted, cap - limit + life, is_whole) for life in (left, headroom))
        if (most := max(first, later)) > 0 and headroom > 0:
            yield Rounding(counted * headroom / most, limit - first * headroom / most)


def _age_it_in_turn(model: CoreModel, unit: int, numbers: list[int]) -> bool:
    """Whether these kinds of batch run one after another, and never while the unit is being renewed."""
    plant = model.plant
    shared = set.intersection(*(set(plant.kinds[number].taken) for number in numbers))
    renewers = [plant.kinds[plant.maintenance_of(own)] for own in model.health.renewer[model.health.renewed == unit]]
    return all(shared.intersection(kind.stopped) for kind in renewers)


def _most_wear(wear: np.ndarray, room: float, is_whole: bool) -> float:
    """Of the batches that can start while there is so much `room` below the cap. The last may end above it."""
    if room < -CYCLE_TOLERANCE or not wear.any():
        return 0
    return (fullest(wear, room) if is_whole else room) + float(wear.max()) + CYCLE_TOLERANCE
