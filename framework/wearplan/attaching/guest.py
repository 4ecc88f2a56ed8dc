"""Add to a model that is somebody else's: under names of our own, and on that model's coordinates."""

from __future__ import annotations

import copy
import itertools
import math
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from wearplan.attaching.reading import Runs
from wearplan.model.algebra import Sum


class Guest:
    """`units` is in the order of the table of wear, which the health model works in."""

    def __init__(self, model: linopy.Model, runs: Runs, units: pd.Index) -> None:
        self.model = model
        self.added: dict[str, linopy.Variable] = {}
        self.theirs = {"unit": ("unit", runs.units), "step": (runs.time_dim, runs.time)}
        self.order = units.get_indexer([*map(str, runs.units)])
        taken = [*model.variables, *model.constraints, *(dim for _, own in model.variables.items() for dim in own.dims)]
        names = (f"health{number if number > 1 else ''}_" for number in itertools.count(1))
        self.prefix = next(name for name in names if not any(str(other).startswith(name) for other in taken))

    def with_own_steps(self) -> Guest:
        """For rules whose steps are not the user's."""
        other = copy.copy(self)
        other.theirs = {"unit": self.theirs["unit"]}
        return other

    def add_variables(
        self, name: str, coords: Any = (), *, lower: float = 0, upper: Any = math.inf, integer: bool = False
    ) -> Sum:
        ours = xr.DataArray(np.zeros([*map(len, coords)]), list(coords))
        most = self.outward((ours + upper).transpose(*ours.dims))
        variable = self.model.add_variables(
            lower, most if coords else float(most), name=self.prefix + name, integer=integer
        )
        self.added[name] = variable
        labels = variable.labels.transpose(*most.dims).values
        if "unit" in ours.dims:
            labels = np.take(labels, np.argsort(self.order), axis=ours.dims.index("unit"))
        return Sum(self.model, labels[..., None], np.ones((*labels.shape, 1)), {index.name: index for index in coords})

    def add_constraints(self, constraint: linopy.Constraint, name: str, where: xr.DataArray | None = None) -> None:
        if constraint.rhs.size and (where is None or where.any()):
            theirs = linopy.Constraint(self.outward(constraint.data), self.model, skip_broadcast=True)
            mask = None if where is None else self.outward(where)
            self.model.add_constraints(theirs, name=self.prefix + name, mask=mask)

    def outward(self, data: Any) -> Any:
        """With the user's units and time, and our other dimensions under names that cannot clash."""
        if "unit" in data.dims:
            data = data.isel(unit=self.order)
        axes = {
            dim: self.theirs.get(dim) or (self.prefix + dim, data.get_index(dim).rename(self.prefix + dim))
            for dim in data.dims
            if dim != "_term"
        }
        data = data.drop_vars([*data.coords]).rename({dim: name for dim, (name, _) in axes.items() if dim != name})
        # linopy lays a mask over a rule by position, so the coordinates keep the order of the dimensions.
        for name, index in axes.values():
            is_multi = isinstance(index, pd.MultiIndex)
            data = data.assign_coords(xr.Coordinates.from_pandas_multiindex(index, name) if is_multi else {name: index})
        return data
