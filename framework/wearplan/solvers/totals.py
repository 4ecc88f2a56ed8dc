"""A small relaxation of the model, in which the scheduled period keeps only its totals.

Each rule is summed over the steps, and the columns that then do the same are merged. Where merged columns differ in
a row or in cost, the one most in the plan's favour stands for all. So every plan, a plugin's rules and costs
included, has a counterpart here that costs no more, and a bound on this model is a bound on the whole.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wearplan.solvers.cuts import Cuts
from wearplan.solvers.matrices import Places
from wearplan.solvers.milp import Milp
from wearplan.solvers.rules import Rules

# These say nothing once they are summed. The units' time gets rules of its own.
BY_STEP_ONLY = (
    "unit_allocation",
    "idle",
    "total_starts",
    "last_task",
    "last_task_stays",
    "no_task_yet",
    "changeover_cost",
)


class Totals:
    """`column_of` gives each of the whole model's columns its place here, or -1."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.matrices = rules, rules.matrices
        whole, columns = self.matrices.milp, self.matrices.columns
        late = np.maximum(np.arange(rules.starts.shape[1]) + rules.busy_steps[:, None] - rules.starts.shape[1], 0)
        kind = 2 * self._late_outputs(columns) + (columns.step == rules.starts.shape[1] - 1)
        kind[columns.named("batch_size")] //= 2
        kind[rules.starts] = late
        kind = np.where(rules.lower < 0, columns.step, kind)  # the favourable entry is known only for x >= 0
        live = ~columns.named(*BY_STEP_ONLY) & ((rules.lower != 0) | (rules.upper != 0))
        self.column_of = _numbered(columns.line, kind, live)
        group, members = self.column_of[live], np.bincount(self.column_of[live])

        cost, integer = np.full(len(members), np.inf), np.zeros(len(members), dtype=bool)
        np.minimum.at(cost, group, whole.cost[live])
        integer[group] = whole.integer[live]
        running_over = self.column_of[rules.starts[late > 0]]
        integer[running_over[running_over >= 0]] = False  # not worth a branch
        lower, upper = (np.bincount(group, bound[live]) for bound in (rules.lower, rules.upper))
        summed, row_lower, row_upper = map(_stacked, zip(self._summed_rows(), self._unit_time(late), strict=True))
        self.milp = Milp(
            cost, lower, upper, integer, *_merged(summed[:, np.flatnonzero(live)], group, row_lower, row_upper)
        )

    def columns_of(self, variable: str) -> np.ndarray:
        return self.column_of[self.matrices.columns_of(variable)]

    def of(self, values: np.ndarray) -> np.ndarray:
        """The counterpart of a solution of the whole model."""
        return np.bincount(self.column_of + 1, values, len(self.milp.cost) + 1)[1:]

    def read(self, values: np.ndarray, variable: str) -> np.ndarray:
        """A variable's values. Each entry that was merged has the total of all that it was merged with."""
        return np.append(values, 0)[self.columns_of(variable)]

    def on_time(self, values: np.ndarray, variable: str) -> np.ndarray:
        """By operation, the total of `batch_start` or `batch_size` over the batches that end within the period."""
        plant = self.matrices.plant
        lasts = plant.busy_steps if variable == "batch_start" else plant.batch_steps
        return (self.read(values, variable) * (plant.step + lasts <= len(plant.steps)).values.T).max(axis=1)

    def cuts_from(self, cuts: Cuts) -> Cuts:
        """The same cuts here. They must hold no column that has a step."""
        live = np.flatnonzero(self.column_of >= 0)
        shape = len(self.column_of), len(self.milp.cost)
        return Cuts(
            cuts.matrix @ sparse.csr_array((np.ones(len(live)), (live, self.column_of[live])), shape), cuts.lower
        )

    def _late_outputs(self, places: Places) -> np.ndarray:
        """How many of the operation's outputs come after the period, if it starts at that step."""
        plant = self.matrices.plant
        late = np.zeros((len(plant.operations) + 1, len(plant.steps) + 1), dtype=int)
        for index, operation in enumerate(plant.spec.operations):
            for _, _, release in plant.spec.releases(operation):
                late[index, len(plant.steps) - release + 1 : -1] += 1
        return late[places.operation, places.step]

    def _summed_rows(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        whole, rows = self.matrices.milp, self.matrices.rows
        line, steps = rows.line.copy(), len(self.matrices.plant.steps)
        ends = rows.named("period_balance") & (rows.period == 1)
        line[rows.named("stock_balance")] = np.repeat(line[ends], steps)
        kind = self._late_outputs(rows) * rows.named("batch_max", "batch_min")
        wanted = ~rows.named(*BY_STEP_ONLY) & ~self.rules.single
        row_of, kept = _numbered(line, kind, wanted)[wanted], np.flatnonzero(wanted)
        adder = sparse.csr_array((np.ones(len(kept)), (row_of, kept)), (row_of.max(initial=-1) + 1, len(line)))
        return adder @ whole.matrix, adder @ whole.row_lower, adder @ whole.row_upper

    def _unit_time(self, late: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """All work fits in the period, batches fit in the steps that one can cover, and one job at most runs over."""
        rules, plant = self.rules, self.matrices.plant
        units, steps = len(plant.units), len(plant.steps)
        is_batch = np.arange(len(rules.starts)) < len(plant.operations)
        begun = np.pad(rules.allowed.cumsum(axis=1), ((0, 0), (1, 0)))
        since = np.maximum(np.arange(1, steps + 1) - rules.busy_steps[:, None], 0)
        covered = np.zeros((units, steps), dtype=bool)
        np.logical_or.at(
            covered, rules.unit_of[is_batch], (begun[:, 1:] > np.take_along_axis(begun, since, 1))[is_batch]
        )
        inside = rules.busy_steps[:, None] - late
        at = np.repeat(rules.unit_of, steps), rules.starts.ravel()
        shape = units, len(self.column_of)
        blocks = [
            sparse.csr_array((x.ravel() * 1.0, at), shape) for x in (inside, inside * is_batch[:, None], late > 0)
        ]
        limits = np.concatenate([(steps - plant.free_from.values).clip(min=0), covered.sum(axis=1), np.ones(units)])
        return sparse.vstack(blocks, format="csr"), np.full(3 * units, -np.inf), limits


def _numbered(line: np.ndarray, kind: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A number from 0 for each pair of a line and a kind, and -1 where it is not `wanted`."""
    numbers = np.full(len(line), -1)
    numbers[wanted] = np.unique(
        (line.astype(np.int64) * (kind.max(initial=0) + 2) + kind + 1)[wanted], return_inverse=True
    )[1]
    return numbers


def _stacked(parts: tuple) -> np.ndarray:
    return sparse.vstack(parts, format="csr") if sparse.issparse(parts[0]) else np.concatenate(parts)


def _merged(
    matrix: sparse.csr_array, group: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """A row whose merged columns differ becomes two: its largest entries for `lower`, and its smallest for `upper`."""
    entries, members = sparse.coo_array(matrix), np.bincount(group)
    places, place_of, found = np.unique(
        entries.row.astype(np.int64) * len(members) + group[entries.col], return_inverse=True, return_counts=True
    )
    at = np.divmod(places, len(members))
    has_zero = found < members[at[1]]
    least, most = np.where(has_zero, 0, np.inf), np.where(has_zero, 0, -np.inf)
    np.minimum.at(least, place_of, entries.data)
    np.maximum.at(most, place_of, entries.data)
    differs = np.bincount(at[0], most - least > 1e-12, len(lower)) > 0
    smallest, largest = (sparse.csr_array((data, at), (len(lower), len(members))) for data in (least, most))
    first, second = ~differs | np.isfinite(upper), differs & np.isfinite(lower)
    merged = sparse.vstack([smallest[first], largest[second]], format="csr")
    merged.eliminate_zeros()
    return (
        merged,
        np.append(np.where(differs, -np.inf, lower)[first], lower[second]),
        np.append(upper[first], np.full(second.sum(), np.inf)),
    )
