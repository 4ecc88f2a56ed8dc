"""A small relaxation of a model that goes step by step, in which each scheduled period keeps only its totals.

Each rule is summed over the steps, and the columns that then do the same are merged. Where merged columns differ in
a row or in cost, the one most in the plan's favour stands for all. So every plan has a counterpart here that costs no
more. It knows less of time than an outline's relaxation does, but it sees any plugin's rules and costs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from wearplan.bounds.cuts import Cuts
from wearplan.model.matrices import Matrices, Places
from wearplan.solvers.milp import Milp

# These say nothing once they are summed. The units' time gets rules of its own.
BY_STEP_ONLY = (
    "unit_allocation",
    "unit_allocation_slack",
    "total_starts",
    "last_task",
    "last_task_stays",
    "no_task_yet",
    "changeover_cost",
)


class SummedRows(NamedTuple):
    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray

    def joined(self, other: SummedRows) -> SummedRows:
        matrix = sparse.vstack([self.matrix, other.matrix], format="csr")
        return SummedRows(matrix, np.append(self.lower, other.lower), np.append(self.upper, other.upper))


class Totals:
    """`column_of` gives each of the whole model's columns its place in this `milp`, or -1."""

    def __init__(self, matrices: Matrices) -> None:
        self.matrices = matrices
        self.plant = plant = matrices.plant
        whole = matrices.milp
        self.is_bound = (np.diff(whole.matrix.indptr) == 1) & matrices.rows_without(~whole.integer)
        self.lower, self.upper = whole.bounds_with(np.flatnonzero(self.is_bound))
        self.busy = np.array([kind.least_busy for kind in plant.kinds])[:, None]
        # By kind of job and start, the steps by which it runs over its period.
        self.late = np.maximum(np.arange(plant.steps) % plant.period_steps + self.busy - plant.period_steps, 0)

        live = ~matrices.columns.named(*BY_STEP_ONLY) & ((self.lower != 0) | (self.upper != 0))
        self.column_of = _numbered(matrices.columns.line, self._column_kinds(), live)
        group = self.column_of[live]
        self.members = np.bincount(group)
        cost = np.full(len(self.members), np.inf)
        np.minimum.at(cost, group, whole.cost[live])
        integer = np.zeros(len(self.members), dtype=bool)
        integer[group] = whole.integer[live]
        running_over = self.column_of[matrices.starts[self.late > 0]]
        integer[running_over[running_over >= 0]] = False  # not worth a branch
        summed = self._summed_rows().joined(self._unit_time())
        rows = _merged(summed._replace(matrix=summed.matrix[:, np.flatnonzero(live)]), group)
        lower = np.bincount(group, self.lower[live])
        upper = np.bincount(group, self.upper[live])
        self.milp = Milp(cost, lower, upper, integer, *rows)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """For the whole model's columns, with each total shared evenly. It is a guide, and keeps no rule."""
        return np.append(values / self.members, 0)[self.column_of]

    def cuts_from(self, cuts: Cuts) -> Cuts:
        """The same cuts here. They must hold no column that has a step."""
        live = np.flatnonzero(self.column_of >= 0)
        shape = len(self.column_of), len(self.milp.cost)
        merger = sparse.csr_array((np.ones(len(live)), (live, self.column_of[live])), shape)
        return Cuts(cuts.matrix @ merger, cuts.lower)

    def _column_kinds(self) -> np.ndarray:
        """Columns on one line are merged if they are of one kind."""
        columns = self.matrices.columns
        kind = 2 * self._late_outputs(columns) + (columns.step == self.plant.steps - 1)
        kind[columns.named("batch_size")] //= 2
        kind[self.matrices.starts] = self.late
        kind = self._by_period(kind, columns)
        return np.where(self.lower < 0, columns.step, kind)  # the favourable entry is known only for x >= 0

    def _by_period(self, kind: np.ndarray, places: Places) -> np.ndarray:
        """Keeps apart the scheduled periods, and each step at which one of them ends and the next begins."""
        steps = self.plant.period_steps
        part = 2 * (places.step // steps) - ((places.step > 0) & (places.step % steps == 0))
        return kind + (kind.max(initial=0) + 1) * np.maximum(part, 0)

    def _late_outputs(self, places: Places) -> np.ndarray:
        """How many of the operation's outputs come after the period, if it starts at that step."""
        plant = self.plant
        steps = plant.period_steps
        late = np.zeros((len(plant.operations) + 1, steps + 1), dtype=int)
        for number, kind in enumerate(plant.kinds[: len(plant.operations)]):
            for output in kind.outputs:
                late[number, max(0, steps - output.delay + 1) : -1] += 1
        return late[places.operation, np.where(places.step < 0, -1, places.step % steps)]

    def _summed_rows(self) -> SummedRows:
        """A stock's balances are summed up to each period's end."""
        plant = self.plant
        whole = self.matrices.milp
        rows = self.matrices.rows
        scheduled = plant.spec.time.scheduled
        kind = self._by_period(self._late_outputs(rows) * rows.named("batch_max", "batch_min"), rows)
        line = rows.line.copy()
        balances = rows.named("stock_balance")
        ends = line[rows.named("period_balance") & (rows.stage == 1)].reshape(-1, scheduled)
        line[balances] = ends[:, np.maximum(np.arange(plant.steps) - 1, 0) // plant.period_steps].ravel()
        kind[balances] = 0
        wanted = ~rows.named(*BY_STEP_ONLY) & ~self.is_bound
        row_of = _numbered(line, kind, wanted)[wanted]
        shape = row_of.max(initial=-1) + 1, len(line)
        adder = sparse.csr_array((np.ones(len(row_of)), (row_of, np.flatnonzero(wanted))), shape)
        summed = SummedRows(adder @ whole.matrix, adder @ whole.row_lower, adder @ whole.row_upper)
        inner = whole.with_rows(rows.named("period_balance") & (rows.period < scheduled))
        return summed.joined(SummedRows(inner.matrix, inner.row_lower, inner.row_upper))

    def _unit_time(self) -> SummedRows:
        """All work fits in its period, batches fit in the steps that one can cover, and one job at most runs over."""
        plant = self.plant
        starts = self.matrices.starts
        steps = plant.period_steps
        periods = plant.spec.time.scheduled
        step = np.arange(plant.steps)
        unit_of = np.array([kind.unit for kind in plant.kinds])
        is_batch = np.array([not kind.is_maintenance for kind in plant.kinds])
        begun = np.pad((self.upper[starts] > 0).cumsum(axis=1), ((0, 0), (1, 0)))
        may_run = begun[:, 1:] > np.take_along_axis(begun, np.maximum(step + 1 - self.busy, 0), 1)
        covered = np.zeros((len(plant.units), plant.steps), dtype=bool)
        np.logical_or.at(covered, unit_of[is_batch], may_run[is_batch])
        row = unit_of[:, None] * periods + step // steps
        shape = len(plant.units) * periods, len(self.column_of)

        def block(own: np.ndarray, later: np.ndarray) -> sparse.csr_array:
            """What a start takes of its own period, and of the next."""
            goes_on = np.broadcast_to(step // steps < periods - 1, row.shape)
            at = np.append(row, row[goes_on] + 1), np.append(starts, starts[goes_on])
            return sparse.csr_array((np.append(own, later[goes_on]) * 1.0, at), shape)

        inside = self.busy - self.late
        over = np.minimum(self.late, steps)
        batches = is_batch[:, None]
        blocks = block(inside, over), block(inside * batches, over * batches), block(self.late > 0, 0 * self.late)
        rooms = [room.reshape(-1, steps).sum(axis=1) for room in (step >= plant.free_from[:, None], covered)]
        upper = np.concatenate([*rooms, np.ones(shape[0])])
        return SummedRows(sparse.vstack(blocks, format="csr"), np.full(len(upper), -np.inf), upper)


def _numbered(line: np.ndarray, kind: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A number from 0 for each pair of a line and a kind, and -1 where it is not `wanted`."""
    pairs = line.astype(np.int64) * (kind.max(initial=0) + 2) + kind + 1
    numbers = np.full(len(line), -1)
    numbers[wanted] = np.unique(pairs[wanted], return_inverse=True)[1]
    return numbers


def _merged(rows: SummedRows, group: np.ndarray) -> SummedRows:
    """A row whose merged columns differ becomes two: its largest entries for `lower`, and its smallest for `upper`."""
    entries = sparse.coo_array(rows.matrix)
    members = np.bincount(group)
    keys = entries.row.astype(np.int64) * len(members) + group[entries.col]
    places, place_of, found = np.unique(keys, return_inverse=True, return_counts=True)
    at = np.divmod(places, len(members))
    has_zero = found < members[at[1]]
    least = np.where(has_zero, 0, np.inf)
    most = np.where(has_zero, 0, -np.inf)
    np.minimum.at(least, place_of, entries.data)
    np.maximum.at(most, place_of, entries.data)
    differs = np.bincount(at[0], most - least > 1e-12, len(rows.lower)) > 0
    smallest, largest = (sparse.csr_array((data, at), (len(rows.lower), len(members))) for data in (least, most))
    first = ~differs | np.isfinite(rows.upper)
    second = differs & np.isfinite(rows.lower)
    merged = SummedRows(smallest[first], np.where(differs, -np.inf, rows.lower)[first], rows.upper[first])
    merged = merged.joined(SummedRows(largest[second], rows.lower[second], np.full(second.sum(), np.inf)))
    merged.matrix.eliminate_zeros()
    return merged
