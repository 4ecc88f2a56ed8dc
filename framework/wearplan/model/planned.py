"""The periods after the schedule, which are planned in whole counts of batches."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from wearplan.model.algebra import along, terms
from wearplan.model.core import CoreModel
from wearplan.model.tools import add_planned_stops
from wearplan.spec.schema import Spec


def add_amount_limits(model: CoreModel) -> None:
    """The amount fits the count of batches."""
    arrays = model.arrays
    count = terms(model.batch_count)
    amount = terms(model.batch_amount)
    model.add_constraints(amount <= count * arrays.batch_max, "amount_max")
    model.add_constraints(amount >= count * arrays.batch_min, "amount_min", where=arrays.batch_min > 0)


def add_head_starts(model: CoreModel) -> None:
    """A period's first job may begin in the one before, by less than its own length."""
    arrays = model.arrays
    most = model.by_unit_and_period(model.plant.planned_time.most_head_start)
    if not most.any():
        return
    head_start = terms(model.add_variables("head_start", [arrays.units, arrays.planned_periods], upper=most))
    head_start *= (most > 0) * 1.0
    later = np.arange(1, len(arrays.planned_periods))
    model.time_lent = head_start.combine("period", arrays.planned_periods, later - 1, later) - head_start
    if not model.by_step:  # the search keeps the rest by itself, and it adds next to nothing to a bound
        return
    # Unless a job longer than this is there, the head start is less than this.
    batches = terms(model.batch_count)
    maintenances = terms(model.planned_maintenance)
    lengths = pd.Index(np.unique([1, *arrays.busy_steps.values, *arrays.maintenance_steps.values]), name="length")
    length = along(lengths, lengths)
    longer = model.per_unit(batches * (arrays.busy_steps > length)) + maintenances * (arrays.maintenance_steps > length)
    has_length = (arrays.busy_steps == length).groupby(arrays.unit_of.rename("unit")).any()
    matters = (
        has_length.reindex(unit=arrays.units, fill_value=False) | (arrays.maintenance_steps == length) | (length == 1)
    )
    matters &= ~arrays.by_unit(model.plant.planned_time.spans_periods, bool)  # that job may be listed much later
    model.add_constraints(head_start - longer * most <= length - 1, "head_start_within_job", matters & (most >= length))


def add_period_capacity(model: CoreModel) -> None:
    """Batches, cleaning, run-over and maintenance fit in the period."""
    arrays = model.arrays
    batches = model.planned_batch_steps()
    batches = sum(filter(None, (model.time_lent, model.timed.running_over(counts_closed=True))), batches)
    upkeep = terms(model.planned_maintenance) * arrays.maintenance_steps
    upkeep += model.run_over(model.maintenance_start, arrays.maintenance_steps)
    time = model.plant.planned_time
    under_way = np.clip(arrays.free_from.values[:, None] - time.begins, 0, arrays.period_steps)
    room = arrays.period_steps + time.pinned_steps - under_way
    used = batches + model.taken_by_maintenance(upkeep)
    model.add_constraints(used <= model.by_unit_and_period(room), "period_capacity")
    add_planned_stops(model, batches, room + under_way - _batches_under_way(model))


def _batches_under_way(model: CoreModel) -> np.ndarray:
    """By unit and planned period, in steps."""
    plant = model.plant
    return np.clip(plant.at_start.free_of_batches[:, None] - plant.planned_time.begins, 0, plant.period_steps)


def add_whether_maintained(model: CoreModel) -> None:
    """Where a period may have several maintenances, the wear's floor needs to know whether it has any."""
    arrays = model.arrays
    health = model.health
    own = model.plant.planned_time.most_maintenances
    most = model.by_unit_and_period(np.zeros(own.shape, dtype=int))
    np.add.at(most.values, health.renewed, own[health.renewer])
    several = (most > 1) & (health.reset > 0)
    if several.any():
        coords = [arrays.units, arrays.planned_periods]
        any_at_all = terms(model.add_variables("is_maintained", coords, upper=several * 1, integer=True))
        renewals = health.renewals(model.planned_maintenance)
        model.add_constraints(any_at_all * most >= renewals, "is_maintained", several)
        model.use = model.use._replace(renewed_later=any_at_all + renewals * ~several)


def mode_groups(spec: Spec) -> dict[tuple[str, str], list[int]]:
    """For each unit and mode, its operations among the tasks that have a choice of modes on that unit."""
    operations = spec.operations
    choices = Counter((operation.unit, operation.task) for operation in operations if not operation.band)
    groups: dict[tuple[str, str], list[int]] = {}
    for index, operation in enumerate(operations):
        if choices[operation.unit, operation.task] > 1:
            groups.setdefault((operation.unit, operation.mode), []).append(index)
    return groups


def add_one_mode(model: CoreModel) -> None:
    """Under `totals`, a unit keeps to one mode in a period, and runs no batch in any other."""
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
    busy = terms(model.batch_count).combine("operation", modes, rows, members, arrays.least_busy_steps.values[members])
    head_start = model.plant.planned_time.most_head_start.max(axis=1)[arrays.units.get_indexer(unit_of.values)]
    model.add_constraints(busy <= chosen * along(modes, arrays.period_steps + head_start), "mode_capacity")
