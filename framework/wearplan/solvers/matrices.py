"""The built model as matrices, with each column's and row's place in the plant."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse

from wearplan.errors import PluginError
from wearplan.model.algebra import Sum
from wearplan.model.plan_model import PlanModel
from wearplan.model.plant import Plant
from wearplan.solvers.milp import Milp


@dataclass(frozen=True)
class Places:
    """For each column or row: its name, and its unit, operation, step and period, with -1 where it has none.

    Those that differ only in their step are on the same `line`. `stage` is 1 in the schedule, however many periods
    that has, and counts on from there.
    """

    names: list[str]
    name: np.ndarray
    unit: np.ndarray
    operation: np.ndarray
    step: np.ndarray
    period: np.ndarray
    stage: np.ndarray
    line: np.ndarray

    def named(self, *names: str) -> np.ndarray:
        return np.isin(self.names, names)[self.name]


class Matrices:
    def __init__(self, model: PlanModel) -> None:
        self.model, self.plant = model, model.plant
        built = model.linopy.matrices
        if built.indicator_A is not None or (built.vtypes == "S").any() or any(model.linopy.variables.sos):
            raise PluginError("a model component may use only linear constraints and continuous or integer variables")
        self.milp = Milp(
            cost=built.c,
            lower=built.lb,
            upper=built.ub,
            integer=built.vtypes != "C",
            matrix=_compact(sparse.csr_array(built.A)),
            row_lower=np.where(built.sense == "<", -np.inf, built.b),
            row_upper=np.where(built.sense == ">", np.inf, built.b),
        )
        self.column_of = np.full(built.vlabels.max() + 1, -1)
        self.column_of[built.vlabels] = np.arange(len(built.vlabels))
        variables, constraints = model.linopy.variables, model.linopy.constraints
        self.columns = _places(self.plant, {name: variables[name].labels for name in variables}, built.vlabels)
        self.rows = _places(self.plant, {name: constraints[name].labels for name in constraints}, built.clabels)

    def columns_of(self, variable: str) -> np.ndarray:
        """The column of each entry of a variable, in the variable's shape."""
        return self.column_of[self.model.linopy.variables[variable].labels.values]

    def matrix_of(self, sums: Sum) -> sparse.csr_array:
        """A row for each of the sums."""
        labels, entries = (array.reshape(-1, array.shape[-1]) for array in (sums.labels, sums.coefficients))
        real, shape = (labels >= 0) & (entries != 0), (len(labels), len(self.milp.cost))
        return sparse.csr_array((entries[real], (np.nonzero(real)[0], self.column_of[labels[real]])), shape)

    @cached_property
    def indicators(self) -> tuple[np.ndarray, sparse.csr_array]:
        """The columns that are 1 just where some decisions are above 0, and for each a row of those decisions."""
        named = self.model._indicators
        columns = np.concatenate([np.zeros(0, dtype=int), *(self.columns_of(name).ravel() for name in named)])
        rows = [sparse.csr_array((0, len(self.milp.cost))), *map(self.matrix_of, named.values())]
        return columns, sparse.vstack(rows, format="csr")

    def rows_without(self, columns: np.ndarray) -> np.ndarray:
        """A mask of the rows that hold none of these columns."""
        matrix = self.milp.matrix
        so_far = np.append(0, np.cumsum(columns[matrix.indices], dtype=np.int32))
        return so_far[matrix.indptr[1:]] == so_far[matrix.indptr[:-1]]


def _compact(matrix: sparse.csr_array) -> sparse.csr_array:
    indexes = matrix.indices.astype(np.int32, copy=False), matrix.indptr.astype(np.int32, copy=False)
    return sparse.csr_array((matrix.data, *indexes), shape=matrix.shape)


def _places(plant: Plant, labelled: Mapping[str, xr.DataArray], order: np.ndarray) -> Places:
    size = max(int(labels.values.max(initial=0)) for labels in labelled.values()) + 2
    fields = {
        field: np.full(size, -1, dtype=np.int32) for field in ("name", "unit", "operation", "step", "period", "line")
    }
    lines = 0
    indexes = {"unit": plant.units, "operation": plant.operations, "step": plant.steps, "period": plant.periods}
    for number, labels in enumerate(labelled.values()):
        fields["name"][labels.values] = number
        shape = [1 if dim == "step" else length for dim, length in labels.sizes.items()]
        fields["line"][labels.values] = lines + np.arange(math.prod(shape)).reshape(shape)
        lines += math.prod(shape)
        for axis, dim in enumerate(labels.dims):
            if dim in indexes:
                positions = indexes[dim].get_indexer(labels.indexes[dim]) + (dim == "period")
                fields[dim][labels.values] = positions.reshape([-1 if at == axis else 1 for at in range(labels.ndim)])
    name, unit, operation, step, period, line = (field[order] for field in fields.values())
    unit = np.where(operation >= 0, plant.units.get_indexer(plant.unit_of.values)[operation], unit)
    period = np.where((step >= 0) & (period < 0), step // plant.period_steps + 1, period)
    stage = np.where(period > 0, np.maximum(period - plant.spec.time.scheduled + 1, 1), -1)
    return Places(list(labelled), name, unit, operation, step, period, stage, line)
