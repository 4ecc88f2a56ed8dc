"""What `attach` is given: the table of wear, and the user's own variables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from wearplan.attaching.ceilings import first_above_one
from wearplan.attaching.steps import check_steps
from wearplan.errors import InputError, did_you_mean, require
from wearplan.files.documents import plain
from wearplan.files.text import PathLike
from wearplan.model.algebra import Sum, terms
from wearplan.plugins.base import Plugin
from wearplan.spec.loading import load, read_document
from wearplan.spec.raw import rows, table
from wearplan.spec.schema import Spec

KEYS = ("format", "name", "units", "modes", "uncertainty", "maintenance")
MODE_KEYS = ("unit", "mode", "wear_mean", "wear_sd")
LINKS = ("part_of", "renews", "wears")
TASK = "run"


def spec_of(wear: PathLike | Mapping[str, Any], steps: int, plugins: Iterable[type[Plugin]]) -> Spec:
    """As a plant in which each mode is an operation of one step, so that every process and set reads it as usual."""
    name = "wear" if isinstance(wear, Mapping) else str(wear)
    data = plain(wear if isinstance(wear, Mapping) else read_document(Path(wear))[0], name)
    require(isinstance(data, dict), f"{name}: must be a table with `units` and `modes`")
    for key in (key for key in data if key not in KEYS):
        raise InputError(f'{name}: unknown key "{key}"{did_you_mean(key, KEYS)}')
    modes = rows(data, "modes")
    require(
        modes and len(modes) == len(data["modes"]),
        f"{name}: needs `modes`, a list of unit, mode, wear_mean and wear_sd",
    )
    for index, key in ((index, key) for index, row in modes for key in row if key not in MODE_KEYS):
        raise InputError(f'{name}: modes[{index}]: unknown key "{key}"{did_you_mean(key, MODE_KEYS)}')
    for unit, keys in table(data, "units").items():
        for key in (key for key in LINKS if isinstance(keys, dict) and (keys | table(keys, "maintenance")).get(key)):
            cure = "attach knows each unit by itself, so remove it, and tie their maintenance in your own model"
            raise InputError(f'{name}: units.{unit}: has "{key}"; {cure}')
    for _, constraint in rows(table(data, "uncertainty"), "constraints"):
        for _, term in rows(constraint, "terms"):
            term["task"] = TASK
    for _, row in modes:
        row |= {key: str(row[key]) for key in ("unit", "mode") if key in row} | {"task": TASK, "duration": 1}
    plant: dict[str, Any] = {key: value for key, value in data.items() if key != "modes"} | {
        "format": data.get("format", 1),
        "time": {"step": 1, "period": steps, "periods": 1, "unit": "steps"},
        "states": {TASK: {}},
        "tasks": {TASK: {}},
        "units": {
            unit: {"batch_max": 1} | keys if isinstance(keys, dict) else keys
            for unit, keys in table(data, "units").items()
        },
        "operations": data["modes"],
    }
    try:
        return load(plant, plugins=plugins)
    except InputError as error:
        text = str(error).replace("spec", name, 1).replace("operations[", "modes[")
        raise type(error)(
            text.replace("a period of", "the horizon of").replace("lengthen time.period", "give it in steps")
        ) from None


class Runs:
    """`units` and `time` are the user's own coordinates."""

    def __init__(self, model: linopy.Model, runs: Any) -> None:
        kinds = linopy.Variable | linopy.LinearExpression
        require(
            isinstance(runs, kinds), f"runs must be a linopy variable or linear expression, not a {type(runs).__name__}"
        )
        require(runs.model is model, "runs belongs to another linopy model; pass the model that it was made in")
        is_variable = isinstance(runs, linopy.Variable)
        self.terms = terms(runs if is_variable else runs.reset_const())
        dims = list(self.terms.indexes)
        others = [dim for dim in dims if dim not in ("unit", "mode")]
        cure = 'rename or sum them, as in runs.rename(name="unit")'
        require(
            "unit" in dims and len(others) == 1,
            f"runs needs the dimensions unit, perhaps mode, and one for time, not {dims}; {cure}",
        )
        self.units = self.terms.indexes["unit"]
        self.time = self.terms.indexes[others[0]]
        self.time_dim = others[0]
        self.modes = self.terms.indexes.get("mode")
        self.constant = (
            np.zeros(self.terms.labels.shape[:-1]) if is_variable else runs.const.transpose(*dims).fillna(0).values
        )
        can_run = ((self.terms.labels >= 0) & (self.terms.coefficients != 0)).any(axis=-1) | (self.constant != 0)
        self.can_run = xr.DataArray(
            can_run & (runs.upper.transpose(*dims).values > 0 if is_variable else True), dims=dims
        )
        for index in (self.units, self.time, self.modes):
            require(
                index is None or (len(index) and index.is_unique),
                f"runs has no labels, or one twice, along {index is not None and index.name}",
            )
        self.warnings = check_steps(model, self.time, self.time_dim)
        self._require_at_most_one(model)

    def _require_at_most_one(self, model: linopy.Model) -> None:
        """Or else the rule that stops a unit for maintenance would cap it, in silence."""
        place = first_above_one(model, self.terms.labels, self.terms.coefficients, self.constant)
        if place is not None:
            at = zip(self.terms.indexes.items(), np.unravel_index(place, self.constant.shape), strict=True)
            where = ", ".join(f"{dim} {index[own]}" for (dim, index), own in at)
            raise InputError(
                f"runs can exceed 1 at {where}, as the status of a modular generator does, but a unit is one machine. "
                "Give each machine a unit of its own. If it is one, limit runs to 1 by a bound or a constraint first"
            )

    def by_operation(self, spec: Spec, one: Sum) -> Sum:
        """By the spec's operations, and by steps from 0. Labels are matched by name."""
        units = [*map(str, self.units)]
        modes = None if self.modes is None else [*map(str, self.modes)]
        for unit in (unit for unit in spec.units if unit not in units):
            raise InputError(f'the unit "{unit}" is in the table of wear, but not in runs{did_you_mean(unit, units)}')
        for unit in (unit for unit in units if unit not in spec.units):
            cure = "list it under `units`, with no `wear` if it has none, or leave it out of runs"
            raise InputError(f'the unit "{unit}" is in runs, but not in the table of wear; {cure}')
        order = ["unit", *["mode"] * bool(modes), self.time_dim]
        places = []
        for op in spec.operations:
            if modes is None:
                require(
                    len(spec.operations_on(op.unit)) == 1,
                    f'"{op.unit}" has several modes, so runs needs a dimension mode',
                )
            elif op.mode not in modes:
                raise InputError(f'the mode "{op.mode}" of "{op.unit}" is not in runs{did_you_mean(op.mode, modes)}')
            places.append(units.index(op.unit) * len(modes or [0]) + (modes.index(op.mode) if modes else 0))
        for place in np.flatnonzero(self.can_run.transpose(*order).values.any(axis=-1)):
            unit = units[place // len(modes or [0])]
            mode = modes[place % len(modes)] if modes else "default"
            lacking = (
                f'"{unit}" can run in the mode "{mode}", which `modes` lacks; add it, with a wear_mean of 0 if need be'
            )
            require(place in places or unit not in spec.wearing, lacking)
        axes = [list(self.terms.indexes).index(dim) for dim in order]

        def picked(array: np.ndarray) -> np.ndarray:
            return array.transpose(*axes, -1).reshape(-1, len(self.time), array.shape[-1])[places]

        indexes = {
            "operation": pd.RangeIndex(len(places), name="operation"),
            "step": pd.RangeIndex(len(self.time), name="step"),
        }
        constant = xr.DataArray(picked(self.constant[..., None])[..., 0], indexes)
        return (
            Sum(self.terms.model, picked(self.terms.labels), np.nan_to_num(picked(self.terms.coefficients)), indexes)
            + one * constant
        )
