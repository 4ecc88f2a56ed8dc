"""Setups step by step. A batch that does not continue a run takes over its unit from a setup, which may end earlier."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Entries, Sum, along, first_of, terms
from wearplan.model.core import CoreModel
from wearplan.model.routes import Routes
from wearplan.model.timed.runs import Runs
from wearplan.plant.plant import Plant


class Change(NamedTuple):
    """The setup of the operation `number` after any of the `earlier` tasks. None is the unit's state at time 0."""

    number: int
    steps: int
    cost: float
    earlier: list[int | None]


def all_changes(plant: Plant) -> list[Change]:
    found = defaultdict[tuple[int, int, float], list[int | None]](list)
    for number in plant.with_setup:
        kind = plant.kinds[number]
        changeovers = plant.changeovers[kind.unit]
        for earlier in (*changeovers.tasks, None):
            found[number, *changeovers.setup_after(earlier, kind)].append(earlier)
    return [Change(*terms_of_it, earlier) for terms_of_it, earlier in found.items()]


def changes_of(model: CoreModel) -> Iterator[tuple[Change, np.ndarray]]:
    """Each with its variables, by step."""
    if "setup_start" in model.variables:
        yield from zip(all_changes(model.plant), model.variables["setup_start"].labels.values, strict=True)


def add_setups(model: CoreModel) -> None:
    plant = model.plant
    arrays = model.arrays
    changes = all_changes(plant)
    index = pd.RangeIndex(len(changes), name="change")
    possible = xr.DataArray([_possible_starts(plant, change) * 1 for change in changes], [index, arrays.steps])
    setup_start = terms(model.add_variables("setup_start", [index, arrays.steps], upper=possible, integer=True))
    model.add_cost("changeovers", setup_start * along(index, (change.cost for change in changes)))
    routes = Routes(model, sorted({plant.kinds[number].unit for number in plant.with_setup}))
    runs = Runs(model, routes)
    runs.add_rules()
    _add_handover(model, runs.opened.onto(pd.Index(plant.with_setup, name="operation")))
    if len(changes) > len(plant.with_setup):
        _add_last_tasks(model, routes, changes)


def add_setups_within_periods(model: CoreModel, periods: range) -> None:
    """At the end of each of these, as at a schedule's, every setup has its batch and every run its least amount."""
    steps = model.arrays.steps
    ends = np.array(periods) * model.plant.period_steps
    is_last = along(steps, np.isin(steps.values + 1, ends), bool)
    for name in (name for name in ("setup_done", "run_owes") if name in model.variables):
        model.add_constraints(terms(model.variables[name]) <= 0, f"{name}_at_end", where=is_last)
    done = [model.plant.kinds[change.number].after(steps.values, change.steps) for change in all_changes(model.plant)]
    runs_over = np.searchsorted(ends, done, side="right") > np.searchsorted(ends, steps.values, side="right")
    start = terms(model.variables["setup_start"])
    model.add_constraints(start <= 0, "setup_at_end", where=xr.DataArray(runs_over, [start.indexes["change"], steps]))


def _possible_starts(plant: Plant, change: Change) -> np.ndarray:
    """Before a freeze, only the setups of frozen batches begin."""
    kind = plant.kinds[change.number]
    steps = np.arange(plant.steps)
    is_allowed = steps >= plant.frozen.until
    for job in (job for job in plant.frozen.jobs if change.number in plant.bands_of(job.kind)):
        is_allowed |= steps == job.start - job.lead if job.lead else steps <= job.start
    is_open = kind.open_time.is_open_for(steps, min(change.steps, 1) if kind.pauses else change.steps)
    is_in_time = (steps >= plant.at_start.first_step(kind)) & (kind.after(steps, change.steps) < plant.steps)
    return is_allowed & is_open & is_in_time


def _add_handover(model: CoreModel, opened: Sum) -> None:
    """Each run has one setup, which has ended by its start."""
    index = opened.indexes["operation"]
    steps = model.arrays.steps
    ended = Entries(model.linopy, index, steps)
    for change, labels in changes_of(model):
        ended.add(
            index.get_loc(change.number), model.plant.kinds[change.number].after(steps.values, change.steps), labels
        )
    may_wait = xr.DataArray(np.tile(steps < steps[-1], (len(index), 1)) * 1, [index, steps])
    ready = terms(model.add_variables("setup_done", [index, steps], upper=may_wait))
    model.add_constraints(ready - ready.previous("step") - ended.sum() + opened == 0, "setup_before_run")


def _add_last_tasks(model: CoreModel, routes: Routes, changes: list[Change]) -> None:
    """A setup is the one for the unit's very last batch. These are bounded from below, and sum to 1 on each unit."""
    arrays = model.arrays
    start = terms(model.batch_start)
    units = arrays.units[sorted({unit for unit, _ in routes.place})]
    last = terms(model.add_variables("last_batch", [routes.index, arrays.steps], upper=1))
    none = terms(model.add_variables("no_batch_yet", [units, arrays.steps], upper=1))
    at_first = terms(model.one) * first_of(arrays.steps)
    on_unit = model.per_unit(start)
    model.add_constraints(last >= routes.summed(start), "last_batch")
    model.add_constraints(last - last.previous("step") + routes.of_units(on_unit) >= 0, "last_batch_stays")
    model.add_constraints(none - none.previous("step") - at_first + on_unit.onto(units) >= 0, "no_batch_yet")
    unit_of = along(routes.index, (arrays.units[unit] for unit, _ in routes.place), object)
    model.add_constraints(last.grouped(unit_of, units) + none == 1, "one_last_batch")

    steps = arrays.steps.values
    unfounded = Entries(model.linopy, pd.RangeIndex(len(changes), name="change"), arrays.steps)
    for row, (change, labels) in enumerate(changes_of(model)):
        unit = model.plant.kinds[change.number].unit
        unfounded.add(row, steps, labels)
        for task in change.earlier:
            if task is None:
                unfounded.add(row, 0, model.one.labels.values, -1)
                unfounded.add(row, steps + 1, none.labels[units.get_loc(arrays.units[unit]), :, 0], -1)
            else:
                unfounded.add(row, steps + 1, last.labels[routes.place[unit, task], :, 0], -1)
    model.add_constraints(unfounded.sum() <= 0, "setup_after_last_batch")
