"""Variables that say whether any batch of a group runs in a period. The search works them out by itself."""

from __future__ import annotations

import linopy
import numpy as np
import xarray as xr

from wearplan.model.algebra import first_of, terms
from wearplan.model.core import CoreModel, Indicator


def add_indicators(model: CoreModel, name: str, members: xr.DataArray) -> linopy.Variable:
    """By group and period, from the last scheduled one. `members` is a mask, by group and operation."""
    arrays = model.arrays
    group = members.get_index(members.dims[0])
    periods = arrays.periods[model.spec.time.scheduled - 1 :]
    batches = terms(model.batch_start).sum("step") * first_of(periods) + terms(model.batch_count).onto(periods)
    batches = batches.combine("operation", group, *np.nonzero(members.values))
    most_planned = model.batch_count.upper.values.max(axis=1, initial=0)
    most = (members * np.maximum(arrays.scheduled_steps // arrays.least_busy_steps + 1, most_planned)).sum("operation")
    runs = model.add_other_variables(name, [group, periods], 0, 1, integer=True)
    model.indicators.append(Indicator(runs, batches))
    for side, rule in (("if", batches <= terms(runs) * most), ("only_if", batches >= runs)):
        if (added := model.add_other_constraints(rule, f"{name}_{side}", None)) is not None:
            model.followed.append(added.name)
    return runs
