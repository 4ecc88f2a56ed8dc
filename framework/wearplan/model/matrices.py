"""The built model as matrices, with each column's and row's place in the plant."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from wearplan.errors import PluginError
from wearplan.model.algebra import Sum
from wearplan.model.arrays import first_own_step
from wearplan.model.core import CoreModel
from wearplan.plant.jobs import Job
from wearplan.solvers.milp import Milp

DECISIONS = ("batch_start", "batch_count", "maintenance_start", "planned_maintenance", "batch_work", "leaves")
SHORTAGES = ("shortage", "unshipped")
OVERFLOWS = ("overflow", "end_overflow", "store_overflow", "end_store_overflow")


@dataclass(frozen=True)
class Places:
    """For each column or row: its name, and its unit, operation, step and period, with -1 where it has none.

    A `step` is a place among the model's steps, and those that differ only in it are on the same `line`. `stage` is 1
    in the schedule, however many periods that has, and counts on from there. `names` are linopy's, and `meanings`
    has for each what it is to wearplan, or "" if it is a component's.
    """

    names: list[str]
    meanings: list[str]
    name: np.ndarray
    unit: np.ndarray
    operation: np.ndarray
    step: np.ndarray
    period: np.ndarray
    stage: np.ndarray
    line: np.ndarray

    def named(self, *meanings: str) -> np.ndarray:
        """A mask of wearplan's own of these meanings."""
        return np.isin(self.meanings, meanings)[self.name]

    def among(self, names: Iterable[str]) -> np.ndarray:
        """The same for linopy's names, as the model has noted them."""
        return np.isin(self.names, list(names))[self.name]


class Matrices:
    """They are the whole model's if they go `by_step`, and otherwise its outline's."""

    def __init__(self, model: CoreModel) -> None:
        self.model = model
        self.plant = model.plant
        self.by_step = model.by_step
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
        self._row_labels = built.clabels
        self.columns = _places(model, model.linopy.variables, model.variables, built.vlabels)
        self.rows = _places(model, model.linopy.constraints, model.constraints, built.clabels)

    def columns_of(self, variable: str) -> np.ndarray:
        """The column of each entry of one of wearplan's own variables, in its shape."""
        return self.column_of[self.model.variables[variable].labels.values]

    def rows_of(self, constraint: str) -> np.ndarray:
        """The same for a constraint's rows, with -1 where it has none."""
        labels = self.model.constraints[constraint].labels.values
        return np.where(labels < 0, -1, np.searchsorted(self._row_labels, labels))

    @cached_property
    def starts(self) -> np.ndarray:
        """The columns of the scheduled jobs, by kind and by the model's step."""
        return np.vstack([self.columns_of("batch_start"), self.columns_of("maintenance_start")])

    @cached_property
    def counts(self) -> np.ndarray:
        """The columns of the planned jobs, by kind and planned period."""
        return np.vstack([self.columns_of("batch_count"), self.columns_of("planned_maintenance")])

    @cached_property
    def works(self) -> np.ndarray:
        """The columns of the planned batches' work, by operation and planned period, or -1 if it has no rate."""
        found = np.full(self.columns_of("batch_count").shape, -1)
        if "batch_work" in self.model.variables:
            found[self.plant.at_a_rate] = self.columns_of("batch_work")
        return found

    def leaving(self, unit: int) -> np.ndarray:
        """The columns of a timed batch that frees the unit, by step after the schedule. The last has all later."""
        timed = self.model.timed
        name = self.model.arrays.units[unit]
        if timed.leaves is None or name not in timed.units:
            return np.zeros(0, dtype=int)
        return self.columns_of("leaves")[timed.units.get_loc(name)]

    def columns_for(self, job: Job) -> list[int]:
        """The decisions that are 1 for this job."""
        kind = self.plant.kinds[job.kind]
        found = [int(self.starts[job.kind, self.place_of(job.kind, job.start)])]
        if kind.is_timed and (late := int(kind.free(job.start, job.work)) - self.plant.steps) > 0:
            found += self.leaving(kind.unit)[:late][-1:].tolist()
        return found

    def first_own_step(self, kind: int) -> int:
        """Each start from this step on has a column of its own. All earlier ones share the first."""
        return 1 if self.by_step else first_own_step(self.plant, kind)

    def place_of(self, kind: int, start: int) -> int:
        """Among the model's steps."""
        return start - self.plant.steps + self.starts.shape[1] if start >= self.first_own_step(kind) else 0

    def matrix_of(self, sums: Sum) -> sparse.csr_array:
        """A row for each of the sums."""
        labels, entries = (array.reshape(-1, array.shape[-1]) for array in (sums.labels, sums.coefficients))
        real = (labels >= 0) & (entries != 0)
        shape = (len(labels), len(self.milp.cost))
        return sparse.csr_array((entries[real], (np.nonzero(real)[0], self.column_of[labels[real]])), shape)

    @cached_property
    def indicators(self) -> tuple[np.ndarray, sparse.csr_array]:
        """The columns that are 1 just where some decisions are above 0, and for each a row of those decisions."""
        indicators = self.model.indicators
        labels = [np.zeros(0, dtype=int), *(own.variable.labels.values.ravel() for own in indicators)]
        columns = self.column_of[np.concatenate(labels)]
        rows = [sparse.csr_array((0, len(self.milp.cost))), *(self.matrix_of(own.batches) for own in indicators)]
        return columns, sparse.vstack(rows, format="csr")

    @cached_property
    def derived(self) -> np.ndarray:
        """A mask of the columns that only follow the decisions."""
        return self.columns.among(self.model.derived) | self.columns.named("head_start")

    @cached_property
    def foreign(self) -> np.ndarray:
        """A mask of the components' own whole numbers."""
        found = self.milp.integer & ~self.columns.named(*DECISIONS) & ~self.derived
        found[self.indicators[0]] = False
        return found

    def rows_without(self, columns: np.ndarray) -> np.ndarray:
        """A mask of the rows that hold none of these columns."""
        matrix = self.milp.matrix
        so_far = np.append(0, np.cumsum(columns[matrix.indices], dtype=np.int32))
        return so_far[matrix.indptr[1:]] == so_far[matrix.indptr[:-1]]


def _compact(matrix: sparse.csr_array) -> sparse.csr_array:
    indexes = matrix.indices.astype(np.int32, copy=False), matrix.indptr.astype(np.int32, copy=False)
    return sparse.csr_array((matrix.data, *indexes), shape=matrix.shape)


def _places(model: CoreModel, all_named: Any, own: Mapping[str, Any], order: np.ndarray) -> Places:
    """`all_named` are linopy's variables or constraints, and `own` are wearplan's among them, by meaning."""
    plant = model.arrays
    labelled = {name: all_named[name].labels for name in all_named}
    size = max(int(labels.values.max(initial=0)) for labels in labelled.values()) + 2
    fields = {
        field: np.full(size, -1, dtype=np.int32) for field in ("name", "unit", "operation", "step", "period", "line")
    }
    indexes = {"unit": plant.units, "operation": plant.operations, "step": plant.steps, "period": plant.periods}
    lines = 0
    for number, labels in enumerate(labelled.values()):
        shape = [1 if dim == "step" else length for dim, length in labels.sizes.items()]
        fields["line"][labels.values] = lines + np.arange(math.prod(shape)).reshape(shape)
        lines += math.prod(shape)
        fields["name"][labels.values] = number
        for axis, dim in enumerate(labels.dims):
            if dim in indexes:
                positions = indexes[dim].get_indexer(labels.indexes[dim]) + (dim == "period")
                fields[dim][labels.values] = positions.reshape([-1 if at == axis else 1 for at in range(labels.ndim)])
    name, unit, operation, step, period, line = (field[order] for field in fields.values())
    unit = np.where(operation >= 0, model.plant.wear.unit_of[operation], unit)
    period = np.where((step >= 0) & (period < 0), plant.steps.values[step] // plant.period_steps + 1, period)
    stage = np.where(period > 0, np.maximum(period - plant.spec.time.scheduled + 1, 1), -1)
    meaning_of = {entry.name: meaning for meaning, entry in own.items()}
    meanings = [meaning_of.get(linopy_name, "") for linopy_name in labelled]
    return Places(list(labelled), meanings, name, unit, operation, step, period, stage, line)
