"""A small relaxation of the model, in which each scheduled period keeps only its totals.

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
        self.steps = steps = self.matrices.plant.period_steps
        late = np.maximum(self.matrices.plant.step.values % steps + rules.busy_steps[:, None] - steps, 0)
        kind = 2 * self._late_outputs(columns) + (columns.step == rules.starts.shape[1] - 1)
        kind[columns.named("batch_size")] //= 2
        kind[rules.starts] = late
        kind = self._by_period(kind, columns)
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
        summed, row_lower, row_upper = _stacked(self._summed_rows(), self._unit_time(late))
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
        """By operation, the total of `batch_start` or `batch_size` over the batches that end within the schedule."""
        plant = self.matrices.plant
        lasts = plant.busy_steps if variable == "batch_start" else plant.batch_steps
        merged = np.sort(np.where((plant.step + lasts <= len(plant.steps)).values.T, self.columns_of(variable), -1))
        return (np.append(values, 0)[merged] * (np.diff(merged, prepend=-1) > 0)).sum(axis=1)

    def cuts_from(self, cuts: Cuts) -> Cuts:
        """The same cuts here. They must hold no column that has a step."""
        live = np.flatnonzero(self.column_of >= 0)
        shape = len(self.column_of), len(self.milp.cost)
        return Cuts(
            cuts.matrix @ sparse.csr_array((np.ones(len(live)), (live, self.column_of[live])), shape), cuts.lower
        )

    def _by_period(self, kind: np.ndarray, places: Places) -> np.ndarray:
        """Keeps apart the scheduled periods, and each step at which one of them ends and the next begins."""
        part = 2 * (places.step // self.steps) - ((places.step > 0) & (places.step % self.steps == 0))
        return kind + (kind.max(initial=0) + 1) * np.maximum(part, 0)

    def _late_outputs(self, places: Places) -> np.ndarray:
        """How many of the operation's outputs come after the period, if it starts at that step."""
        plant = self.matrices.plant
        late = np.zeros((len(plant.operations) + 1, self.steps + 1), dtype=int)
        for index, operation in enumerate(plant.spec.operations):
            for _, _, release in plant.spec.releases(operation):
                late[index, self.steps - release + 1 : -1] += 1
        return late[places.operation, np.where(places.step < 0, -1, places.step % self.steps)]

    def _summed_rows(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """A stock's balances are summed up to each period's end."""
        whole, rows, plant = self.matrices.milp, self.matrices.rows, self.matrices.plant
        kind = self._by_period(self._late_outputs(rows) * rows.named("batch_max", "batch_min"), rows)
        line, balances = rows.line.copy(), rows.named("stock_balance")
        ends = line[rows.named("period_balance") & (rows.stage == 1)].reshape(-1, plant.spec.time.scheduled)
        line[balances], kind[balances] = ends[:, np.maximum(plant.step.values - 1, 0) // self.steps].ravel(), 0
        wanted = ~rows.named(*BY_STEP_ONLY) & ~self.rules.single
        row_of, kept = _numbered(line, kind, wanted)[wanted], np.flatnonzero(wanted)
        adder = sparse.csr_array((np.ones(len(kept)), (row_of, kept)), (row_of.max(initial=-1) + 1, len(line)))
        summed = adder @ whole.matrix, adder @ whole.row_lower, adder @ whole.row_upper
        if plant.spec.time.scheduled == 1:
            return summed
        inner = whole.with_rows(rows.named("period_balance") & (rows.period < plant.spec.time.scheduled))
        return _stacked(summed, (inner.matrix, inner.row_lower, inner.row_upper))

    def _unit_time(self, late: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """All work fits in its period, batches fit in the steps that one can cover, and one job at most runs over."""
        rules, plant = self.rules, self.matrices.plant
        units, step, periods = len(plant.units), plant.step.values, plant.spec.time.scheduled
        is_batch = np.arange(len(rules.starts)) < len(plant.operations)
        begun = np.pad(rules.allowed.cumsum(axis=1), ((0, 0), (1, 0)))
        since = np.maximum(step + 1 - rules.busy_steps[:, None], 0)
        covered = np.zeros((units, len(step)), dtype=bool)
        np.logical_or.at(
            covered, rules.unit_of[is_batch], (begun[:, 1:] > np.take_along_axis(begun, since, 1))[is_batch]
        )
        row, shape = rules.unit_of[:, None] * periods + step // self.steps, (units * periods, len(self.column_of))

        def block(own: np.ndarray, later: np.ndarray) -> sparse.csr_array:
            """What a start takes of its own period, and of the next."""
            goes_on = np.broadcast_to(step // self.steps < periods - 1, row.shape)
            at = np.append(row, row[goes_on] + 1), np.append(rules.starts, rules.starts[goes_on])
            return sparse.csr_array((np.append(own, later[goes_on]) * 1.0, at), shape)

        inside, over, batches = rules.busy_steps[:, None] - late, np.minimum(late, self.steps), is_batch[:, None]
        blocks = block(inside, over), block(inside * batches, over * batches), block(late > 0, 0 * late)
        limits = [
            room.reshape(-1, self.steps).sum(axis=1) for room in (step >= plant.free_from.values[:, None], covered)
        ]
        upper = np.concatenate([*limits, np.ones(shape[0])])
        return sparse.vstack(blocks, format="csr"), np.full(len(upper), -np.inf), upper


def _numbered(line: np.ndarray, kind: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A number from 0 for each pair of a line and a kind, and -1 where it is not `wanted`."""
    numbers = np.full(len(line), -1)
    numbers[wanted] = np.unique(
        (line.astype(np.int64) * (kind.max(initial=0) + 2) + kind + 1)[wanted], return_inverse=True
    )[1]
    return numbers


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


def _stacked(top: tuple, bottom: tuple) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Each is a matrix and its rows' lower and upper limits."""
    return sparse.vstack([top[0], bottom[0]], format="csr"), np.append(top[1], bottom[1]), np.append(top[2], bottom[2])
