"""Periods 2 onward, which are planned in whole counts of batches."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from wearplan.model.algebra import combine, first_of, total, total_by
from wearplan.model.plan_model import PlanModel
from wearplan.model.plant import Plant, along


def add_amount_limits(model: PlanModel) -> None:
    """The amount fits the count of batches."""
    plant, count, amount = model.plant, model.batch_count, model.batch_amount
    model.add_constraints(total(amount, (-plant.batch_max, count)) <= 0, "amount_max")
    model.add_constraints(total(amount, (-plant.batch_min, count)) >= 0, "amount_min", where=plant.batch_min > 0)


def add_period_capacity(model: PlanModel) -> None:
    """Batches, cleaning, run-over and maintenance fit in the period."""
    plant, steps = model.plant, len(model.plant.steps)
    used = total(model.planned_steps(), (plant.maintenance_steps, model.planned_maintenance))
    under_way = (plant.free_from - steps).clip(min=0) * first_of(plant.planned_periods)
    model.add_constraints(used <= steps - under_way, "period_capacity")


def mode_groups(plant: Plant) -> dict[tuple[str, str], list[int]]:
    """For each unit and mode, its operations among the tasks that have a choice of modes on that unit."""
    operations = plant.spec.operations
    choices = Counter((operation.unit, operation.task) for operation in operations)
    groups: dict[tuple[str, str], list[int]] = {}
    for index, operation in enumerate(operations):
        if choices[operation.unit, operation.task] > 1:
            groups.setdefault((operation.unit, operation.mode), []).append(index)
    return groups


def add_one_mode(model: PlanModel) -> None:
    """A unit keeps to one mode in a period, and runs no batch in any other."""
    plant, groups = model.plant, mode_groups(model.plant)
    if not groups:
        return
    # A unit's mode goes by the first of its operations, which lets the search tell whose it is.
    modes = pd.Index([members[0] for members in groups.values()], name="operation")
    unit_of = along(modes, (unit for unit, _ in groups), object)
    chosen = model.add_variables("mode", [modes, plant.planned_periods], upper=1, integer=True)
    has_modes = plant.by_unit(plant.units.isin(unit_of.values), bool)
    model.add_constraints(total_by(chosen, unit_of, plant.units) == 1, "one_mode", where=has_modes)

    rows = np.repeat(np.arange(len(modes)), [len(members) for members in groups.values()])
    members = np.concatenate(list(groups.values()))
    busy = combine(model.batch_count, "operation", modes, rows, members, plant.busy_steps.values[members])
    model.add_constraints(total(busy, (-len(plant.steps), chosen)) <= 0, "mode_capacity")
