"""A component's own decisions, as rows of a plan."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import linopy
import numpy as np
import xarray as xr

from wearplan.model.core import CoreModel, RowTable
from wearplan.plugins.contracts import blaming
from wearplan.plugins.values import TABLE_NAME, OwnRows, Row
from wearplan.spec.schema import Spec, context_of

LEAST_VALUE = 1e-7  # less than this is a solver's noise


def add_row_table(model: CoreModel, owner: str, name: str, columns: Mapping[str, linopy.Variable]) -> None:
    if not re.fullmatch(TABLE_NAME, name):
        raise ValueError(f'the table "{name}" needs a name of up to 26 small letters, digits and underscores')
    if name in model.row_tables:
        raise ValueError(f'the table "{name}" is already that of "{model.row_tables[name].owner}"')
    if not columns or not all(isinstance(variable, linopy.Variable) for variable in columns.values()):
        raise ValueError(f'the table "{name}" needs one variable or more, as in add_rows("{name}", amount=variable)')
    first, *others = (variable.labels for variable in columns.values())
    if any(other.dims != first.dims or not other.coords.equals(first.coords) for other in others):
        raise ValueError(f'the variables of the table "{name}" differ in their dimensions or labels')
    labels = {"time", "period", *first.dims, *(("unit", "task", "mode") if "operation" in first.dims else ())}
    if taken := sorted(labels & set(columns)):
        raise ValueError(f'the table "{name}" has a column {taken[0]} already; give the variable another')
    model.row_tables[name] = RowTable(owner, dict(columns))
    if (to_come := after_the_freeze(model.spec, first)) is not None:
        for variable in columns.values():
            variable.update(lower=variable.lower.where(to_come, 0), upper=variable.upper.where(to_come, 0))


def after_the_freeze(spec: Spec, array: xr.DataArray) -> xr.DataArray | None:
    """By its steps or its period ends. None if it has neither, or no past is frozen."""
    now = context_of(spec).now
    if not now or not {"step", "period"} & set(array.dims):
        return None
    return array.step >= now if "step" in array.dims else array.period * spec.time.steps_per_period >= now


def has_rows_by_step(model: CoreModel) -> bool:
    return any("step" in variable.dims for table in model.row_tables.values() for variable in table.columns.values())


def own_rows(model: CoreModel, column_of: np.ndarray, values: np.ndarray) -> OwnRows:
    """`values` are by column, and `column_of` is by linopy's label."""
    found: OwnRows = {}
    for component in context_of(model.spec).components:
        tables = ((name, table) for name, table in model.row_tables.items() if table.owner == component.name)
        if own := {name: _rows(model, table, column_of, values) for name, table in tables}:
            with blaming(component, "finish its rows"):
                found |= component.finish_rows(model.spec, own)
    return found


def _rows(model: CoreModel, table: RowTable, column_of: np.ndarray, values: np.ndarray) -> list[Row]:
    first = next(iter(table.columns.values())).labels
    labels = np.array([variable.labels.values for variable in table.columns.values()])
    solved = np.where(labels < 0, 0, values[column_of[labels]])
    solved = np.where(np.abs(solved - solved.round()) < LEAST_VALUE, solved.round(), solved.round(9)) + 0.0
    moves_stock = any(np.isin(labels[labels >= 0], flow.labels).any() for flow in model.flows)
    indexes = {str(dim): first.get_index(dim).tolist() for dim in first.dims}
    rows = []
    for place in np.argwhere(solved.any(axis=0)).tolist():
        own_labels = {dim: index[at] for (dim, index), at in zip(indexes.items(), place, strict=True)}
        cells = dict(zip(table.columns, (float(column[tuple(place)]) for column in solved), strict=True))
        rows.append(_moment(model, own_labels, moves_stock) | _names(model, own_labels) | cells)
    return sorted(rows, key=lambda row: (row["period"], row.get("time", 0)))


def _moment(model: CoreModel, labels: Mapping[str, Any], moves_stock: bool) -> Row:
    """Stock that moves at a period's very end belongs to that period, whose demand it can still meet."""
    time = model.spec.time
    if "step" in labels:
        step = labels["step"]
        return {"period": time.period_of(max(0, step - 1) if moves_stock else step), "time": time.at(step)}
    if "period" in labels:
        return {"period": labels["period"], "time": time.at(labels["period"] * time.steps_per_period)}
    return {"period": 1}


def _names(model: CoreModel, labels: Mapping[str, Any]) -> Row:
    names: Row = {}
    for dim, label in labels.items():
        if dim == "operation":
            names |= dict(zip(("unit", "task", "mode"), model.spec.operations[label].key, strict=True))
        elif dim not in ("step", "period"):
            names[dim] = label if isinstance(label, int | float) else str(label)
    return names
