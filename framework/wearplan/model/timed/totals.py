"""The work that batches at a rate need, and all that timed batches can release."""

from __future__ import annotations

import numpy as np

from wearplan.model.algebra import Sum, along, terms
from wearplan.model.core import CoreModel
from wearplan.model.stock import Arcs


def add_scheduled_totals(model: CoreModel) -> None:
    """The lengths of single batches say as much, but an outline and a relaxation have only these."""
    timed = model.timed
    if timed.scheduled_work is not None:
        _add_work(model, "scheduled_work", timed.scheduled_work, terms(model.batch_start), terms(model.batch_size))
    if timed.released is not None:
        arcs = Arcs(model)
        made = (arcs.carrying(model.batch_size) * arcs.is_timed).sum("step").grouped(arcs.state, timed.states)
        model.add_constraints(timed.released.sum("moment") <= made, "released_in_all")


def add_planned_work(model: CoreModel) -> None:
    """No batch is longer than a fresh unit can bear."""
    plant = model.plant
    work = model.timed.planned_work
    if work is None:
        return
    count = terms(model.batch_count)
    _add_work(model, "planned_work", work, count, terms(model.batch_amount), planned_rounding(model)[plant.at_a_rate])
    index = model.timed.at_a_rate
    most = along(index, (plant.kinds[number].most_work for number in index))
    model.add_constraints(work <= count.onto(index) * most, "planned_work_max")


def planned_rounding(model: CoreModel) -> np.ndarray:
    """By operation, the part of a step that each planned batch but one is taken to lose, as a full one does."""
    kinds = model.plant.operation_kinds
    lost = [kind.work_steps - kind.base_work - kind.work_per_size * kind.batch_max for kind in kinds]
    return np.maximum(lost, 0) * model.arrays.has_rate.values * model.is_cautious


def _add_work(
    model: CoreModel, name: str, work: Sum, count: Sum, amount: Sum, rounding: np.ndarray | float = 0
) -> None:
    index = model.timed.at_a_rate
    kinds = [model.plant.kinds[number] for number in index]
    lost = along(index, np.broadcast_to(rounding, len(index)))
    count = count.onto(index)
    needed = count * (along(index, (kind.base_work for kind in kinds)) + lost)
    needed += amount.onto(index) * along(index, (kind.work_per_size for kind in kinds))
    model.add_constraints(needed - work <= lost, name)
    model.add_constraints(work >= count * along(index, (kind.least_work for kind in kinds)), f"{name}_min")
