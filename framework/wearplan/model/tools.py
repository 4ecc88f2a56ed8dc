"""The time that jobs take of other units than their own: of tools, of what they renew or wear, and of wholes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wearplan.model.algebra import Sum, along, terms
from wearplan.model.core import CoreModel


def stopping_parts(model: CoreModel) -> tuple[pd.Index, list[int]]:
    """The parts whose maintenance stops their whole without taking it, and the number of each one's whole."""
    upkeep = model.plant.kinds[len(model.plant.operations) :]
    wholes = {kind.unit: kind.stops for kind in upkeep if kind.stops is not None and kind.stops not in kind.taken}
    return model.arrays.units[list(wholes)], list(wholes.values())


def add_stops(model: CoreModel, with_batches: Sum) -> None:
    """No batch has a whole while one of its parts is maintained. `with_batches` is 1 where one has a unit."""
    arrays = model.arrays
    parts, wholes = stopping_parts(model)
    if not wholes:
        return
    at_start = model.plant.at_start
    maintained = terms(model.maintenance_start).lasting(arrays.maintenance_steps).onto(parts)
    working = with_batches.combine("unit", parts, range(len(parts)), wholes)
    is_free = arrays.step >= along(parts, at_start.free_of_batches[wholes])
    model.add_constraints(working + maintained <= is_free * 1, "stop")
    is_stopped = arrays.step < arrays.by_unit(at_start.stopped_until)
    model.add_constraints(with_batches <= 0, "stop_under_way", where=is_stopped)


def add_planned_stops(model: CoreModel, batch_steps: Sum, room: np.ndarray) -> None:
    """A whole's batches fit beside the maintenance of each of its parts, or with a single crew, of them all."""
    parts, wholes = stopping_parts(model)
    if not wholes:
        return
    arrays = model.arrays
    places = arrays.units.get_indexer(parts)
    steps = terms(model.planned_maintenance) * arrays.maintenance_steps
    steps += model.run_over(model.maintenance_start, arrays.maintenance_steps)
    in_turn = model.plant.declared.crews == 1
    pairs = [
        (part, other)
        for part, whole in zip(places, wholes, strict=True)
        for other in ([whole, *places[np.equal(wholes, whole)]] if in_turn else [part])
    ]
    used = batch_steps.combine("unit", arrays.units, places, wholes) + steps.combine(
        "unit", arrays.units, *zip(*pairs, strict=True)
    )
    limit = np.zeros(room.shape)
    limit[places] = room[wholes]
    is_part = arrays.by_unit(arrays.units.isin(parts), bool)
    model.add_constraints(used <= model.by_unit_and_period(limit), "stop_capacity", where=is_part)


def add_tool_capacity(model: CoreModel) -> None:
    """In a planned period, a tool has time for its batches and its maintenance, and open time for its batches.

    A batch may have begun as much earlier as its own unit allows.
    """
    plant = model.plant
    arrays = model.arrays
    time = plant.planned_time
    earlier = np.zeros(time.most_head_start.shape)
    is_tool = np.zeros(len(plant.units), dtype=bool)
    for kind in (kind for kind in plant.operation_kinds if kind.others):
        is_tool[list(kind.others)] = True
        own = time.most_head_start[kind.unit] + time.pinned_steps[kind.unit].clip(min=0)
        earlier[list(kind.others)] = np.maximum(earlier[list(kind.others)], own)
    if not is_tool.any():
        return
    earlier = np.maximum(earlier, time.most_head_start) + time.pinned_steps.clip(min=0)
    where = arrays.by_unit(is_tool, bool)
    batches = model.per_taken_unit(model.planned_busy_steps())
    upkeep = model.taken_by_maintenance(terms(model.planned_maintenance) * arrays.maintenance_steps)
    room = model.by_unit_and_period(arrays.period_steps + earlier)
    model.add_constraints(batches + upkeep <= room, "tool_capacity", where)
    open_room = model.by_unit_and_period(plant.open_steps.clip(min=0) + earlier)
    model.add_constraints(batches <= open_room, "tool_open_time", where & (open_room < room))
