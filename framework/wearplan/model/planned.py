"""The periods after the schedule, which are planned in whole counts of batches."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from wearplan.model.algebra import along, first_of, terms
from wearplan.model.core import CoreModel
from wearplan.spec.schema import Spec


def add_amount_limits(model: CoreModel) -> None:
    """The amount fits the count of batches."""
    arrays = model.arrays
    count = terms(model.batch_count)
    amount = terms(model.batch_amount)
    model.add_constraints(amount <= count * arrays.batch_max, "amount_max")
    model.add_constraints(amount >= count * arrays.batch_min, "amount_min", where=arrays.batch_min > 0)


def add_period_capacity(model: CoreModel) -> None:
    """Batches, cleaning, run-over and maintenance fit in the period."""
    arrays = model.arrays
    steps = model.arrays.period_steps
    used = model.planned_steps() + terms(model.planned_maintenance) * arrays.maintenance_steps
    under_way = (arrays.free_from - arrays.scheduled_steps).clip(min=0) * first_of(arrays.planned_periods)
    model.add_constraints(used <= steps - under_way, "period_capacity")


def mode_groups(spec: Spec) -> dict[tuple[str, str], list[int]]:
    """For each unit and mode, its operations among the tasks that have a choice of modes on that unit."""
    operations = spec.operations
    choices = Counter((operation.unit, operation.task) for operation in operations)
    groups: dict[tuple[str, str], list[int]] = {}
    for index, operation in enumerate(operations):
        if choices[operation.unit, operation.task] > 1:
            groups.setdefault((operation.unit, operation.mode), []).append(index)
    return groups


def add_one_mode(model: CoreModel) -> None:
    """A unit keeps to one mode in a period, and runs no batch in any other."""
    arrays = model.arrays
    groups = mode_groups(model.spec)
    if not groups:
        return
    # A unit's mode goes by the first of its operations, which lets the search tell whose it is.
    modes = pd.Index([members[0] for members in groups.values()], name="operation")
    unit_of = along(modes, (unit for unit, _ in groups), object)
    chosen = terms(model.add_variables("mode", [modes, arrays.planned_periods], upper=1, integer=True))
    has_modes = arrays.by_unit(arrays.units.isin(unit_of.values), bool)
    model.add_constraints(chosen.grouped(unit_of, arrays.units) == 1, "one_mode", where=has_modes)

    rows = np.repeat(np.arange(len(modes)), [len(members) for members in groups.values()])
    members = np.concatenate(list(groups.values()))
    busy = terms(model.batch_count).combine("operation", modes, rows, members, arrays.busy_steps.values[members])
    model.add_constraints(busy <= chosen * arrays.period_steps, "mode_capacity")
