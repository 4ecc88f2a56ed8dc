"""Variables that change no plan, but give the solver better things to branch and cut on."""

from __future__ import annotations

import pandas as pd

from wearplan.model.algebra import along, first_of, terms
from wearplan.model.core import CoreModel
from wearplan.model.planned import mode_groups

# Each of these is a sum of decisions, so it is whole whenever they are.
TOTALS = ("scheduled_count", "total_starts", "total_count", "total_maintenance")
MOST_TOTALS = 10_000  # a model that needs more is too large to branch on


def add_totals(model: CoreModel) -> None:
    """Count batches and maintenance so far: "one more by now" is a far stronger branch than "one at this step"."""
    arrays = model.arrays
    periods = model.arrays.periods[model.spec.time.scheduled - 1 :]
    count = terms(model.add_variables("scheduled_count", [arrays.operations, periods[:1]], integer=True))
    model.add_constraints(count == terms(model.batch_start).sum("step"), "scheduled_count")

    routes: dict[tuple[str, str], int] = {}
    firsts = [routes.setdefault((op.unit, op.task), index) for index, op in enumerate(model.spec.operations)]
    route_of = arrays.by_operation(firsts, int)
    leaders = pd.Index(list(routes.values()), name="operation")
    batches = count.onto(periods) + terms(model.batch_count).onto(periods)
    scheduled = terms(model.maintenance_start).sum("step") * first_of(periods)
    totals = [
        ("total_count", leaders, periods, batches.grouped(route_of, leaders)),
        ("total_maintenance", arrays.units, periods, scheduled + terms(model.planned_maintenance).onto(periods)),
    ]
    if model.by_step:
        totals.insert(0, ("total_starts", leaders, arrays.steps, terms(model.batch_start).grouped(route_of, leaders)))
    for name, index, times, added in totals:
        if len(index) * len(times) > MOST_TOTALS:
            continue
        so_far = terms(model.add_variables(name, [index, times], integer=True))
        model.add_constraints(so_far == so_far.previous(times.name) + added, name)


def add_maintenance_by_mode(model: CoreModel) -> None:
    """Maintenance takes its time from the mode that is chosen, not from a blend of modes."""
    arrays = model.arrays
    groups = mode_groups(model.spec)
    if "mode" not in model.variables:
        return
    chosen = model.variables["mode"]
    modes = chosen.indexes["operation"]
    unit_of = along(modes, (unit for unit, _ in groups), object)
    share = terms(model.add_variables("mode_maintenance", [modes, arrays.planned_periods], upper=1))
    split = share.grouped(unit_of, arrays.units) - model.planned_maintenance
    model.add_constraints(split == 0, "mode_maintenance", where=arrays.by_unit(arrays.units.isin(unit_of.values), bool))
    model.add_constraints(share <= chosen, "mode_maintenance_limit")
