"""Inequalities that every valid plan meets, but that fractions of batches do not."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wearplan.model.matrices import Matrices
from wearplan.model.planned import mode_groups
from wearplan.model.stock import Arcs
from wearplan.solvers.highs import run_highs
from wearplan.solvers.milp import Milp

# Rows that are alike: their columns, their coefficients (broadcast against the columns), and their lower bounds.
Block = tuple[np.ndarray, np.ndarray, np.ndarray]
LONGEST_SPAN = 5
MOST_WEIGHTS = 40
MOST_WEIGHT_LPS = 400


@dataclass(frozen=True)
class Cuts:
    """`matrix @ x >= lower`."""

    matrix: sparse.csr_array
    lower: np.ndarray

    def widened(self, columns: int) -> Cuts:
        """For a model with more columns after these."""
        matrix = self.matrix.copy()
        matrix.resize((len(self.lower), columns))
        return Cuts(matrix, self.lower)

    def within(self, columns: int) -> Cuts:
        """Those that hold only the first so many columns."""
        kept = np.flatnonzero(abs(self.matrix[:, columns:]).sum(axis=1) == 0)
        return Cuts(self.matrix[kept][:, :columns], self.lower[kept])

    def joined(self, other: Cuts) -> Cuts:
        return Cuts(sparse.vstack([self.matrix, other.matrix], format="csr"), np.append(self.lower, other.lower))

    def carried_over(self, source: Matrices, target: Matrices) -> Cuts:
        """Those that hold only variables which two builds of one model have in the same shape."""
        place = np.full(self.matrix.shape[1], -1)
        for name in source.model.variables.keys() & target.model.variables.keys():
            if source.by_step or {"step", "moment"}.isdisjoint(source.model.variables[name].dims):
                place[source.columns_of(name)] = target.columns_of(name)
        kept = np.flatnonzero(abs(self.matrix) @ (place < 0) == 0)
        rows = self.matrix[kept]
        matrix = sparse.csr_array((rows.data, place[rows.indices], rows.indptr), (len(kept), len(target.milp.cost)))
        return Cuts(matrix, self.lower[kept])


def find_cuts(matrices: Matrices, stop: Callable[[], bool]) -> Cuts:
    width = len(matrices.milp.cost)
    parts = []
    lowers = []
    blocks = *_whole_batches_in_a_period(matrices), *_whole_batches_for_demand(matrices, stop)
    for columns, coefficients, lower in blocks:
        entries = np.broadcast_to(coefficients, columns.shape).ravel().astype(float)
        starts = np.arange(len(columns) + 1) * columns.shape[1]
        parts.append(sparse.csr_array((entries, columns.ravel(), starts), shape=(len(columns), width)))
        lowers.append(lower)
    matrix = sparse.vstack([sparse.csr_array((0, width)), *parts], format="csr")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return Cuts(matrix, np.concatenate([np.zeros(0), *lowers]))


def _whole_batches_in_a_period(matrices: Matrices) -> Iterator[Block]:
    """Five batches of 11 steps fit in 56, not 5.09: weigh the counts, and allow only the weight that truly fits."""
    arrays = matrices.model.arrays
    if not len(arrays.planned_periods):
        return
    time = matrices.plant.planned_time
    count = matrices.columns_of("batch_count")
    groups = mode_groups(arrays.spec) if "mode" in matrices.model.variables else {}
    sets = []
    if groups:
        switches = zip(matrices.columns_of("mode"), matrices.columns_of("mode_maintenance"), strict=True)
        sets += [(unit, members, *pair) for ((unit, _), members), pair in zip(groups.items(), switches, strict=True)]
    modeless = np.setdiff1d(arrays.operations, [member for members in groups.values() for member in members])
    always = np.full(count.shape[1], matrices.columns_of("one"))
    for unit, maintained in zip(arrays.units, matrices.columns_of("planned_maintenance"), strict=True):
        sets.append((unit, modeless[arrays.unit_of.values[modeless] == unit], always, maintained))

    for unit, members, chosen, maintained in sets:
        number = arrays.units.get_loc(unit)
        lengths = arrays.least_busy_steps.values[members]
        room = arrays.period_steps + time.most_head_start[number] + time.pinned_steps[number]
        beside_maintenance = (room - arrays.maintenance_steps.values[number]).clip(min=0)
        weightings = {
            tuple(rounded(lengths / size)) for size in {1, *lengths} for rounded in (np.floor, np.rint, np.ceil)
        }
        weightings |= {tuple(row) for row in np.eye(len(lengths))}
        for weights in sorted(filter(any, weightings))[:MOST_WEIGHTS]:
            most = _knapsack(lengths, weights, int(room.max()))
            loss = (most[room] - most[beside_maintenance]) / time.most_maintenances[number].clip(min=1)
            coefficients = np.column_stack([np.tile(weights, (len(room), 1)), -most[room], loss])
            yield np.column_stack([*count[members], chosen, maintained]), -coefficients, np.zeros(len(chosen))


def _knapsack(lengths: np.ndarray, weights: tuple[float, ...], steps: int) -> np.ndarray:
    """The most weight that fits in each number of steps."""
    most = np.zeros(steps + 1)
    for length, weight in zip(lengths, weights, strict=True):
        for copies in 2 ** np.arange(int(steps // length).bit_length()):
            most[copies * length :] = np.maximum(most[copies * length :], most[: -copies * length] + copies * weight)
    return most


def _whole_batches_for_demand(matrices: Matrices, stop: Callable[[], bool]) -> Iterator[Block]:
    """Demand that needs 2.3 batches of a task needs 3, unless stock or shortage makes up the 0.3.

    Weights `w >= 0` on the states, with `w·(outputs - inputs)` at most 1 for this task and 0 for any other, give

        amount of the task in a span + w·(stock before it + shortage in it) >= w·(demand - supply in it)

    and mixed-integer rounding by a batch size turns the amount into whole batches.
    """
    model = matrices.model
    plant = matrices.model.arrays
    if model.flow_states or not len(plant.states) or model.spec.time.scheduled > 1:
        return  # a plugin's own flows could stand in for the batches, and a long schedule has no count for each period
    count = np.hstack([matrices.columns_of("scheduled_count"), matrices.columns_of("batch_count")])
    stock = matrices.columns_of("end_stock")
    shortage = matrices.columns_of("shortage")
    periods = len(plant.periods)
    need = model.demand.values.copy()
    need[:, 0] -= matrices.plant.opening_stock
    for state, step, amount in matrices.plant.supplies:
        need[state, max(0, step - 1) // plant.period_steps] -= amount
    has_demand = model.demand.values.any(axis=1)
    for members, weights in _task_weights(matrices, stop):
        sizes = plant.batch_max.values[members]
        held = np.flatnonzero(weights)
        short = np.flatnonzero(weights * has_demand)
        so_far = np.append(0, np.cumsum(weights @ need))
        for span in range(1, periods + 1):
            # No span starts where work may run over into it, which is in no stock yet.
            may_start_later = span <= LONGEST_SPAN and not matrices.plant.timed
            first = np.array([0, *(range(2, periods - span + 1) if may_start_later else ())])
            inside = first[:, None] + np.arange(span)
            parts = [
                np.moveaxis(array[:, inside], 0, 1).reshape(len(first), -1)
                for array in (count[members], shortage[short])
            ]
            columns = np.hstack([*parts, stock[held][:, first - 1].T])
            relief = np.hstack(
                [np.tile(np.repeat(weights[short], span), (len(first), 1)), np.outer(first > 0, weights[held])]
            )
            for size in np.unique(sizes)[-3:]:
                batches = (so_far[first + span] - so_far[first]) / size
                part = (batches % 1)[:, None]
                useful = (batches > 0) & (part[:, 0] > 0.01) & (part[:, 0] < 0.99)
                # Scaled by `part`, which keeps the coefficients moderate.
                rounded = part * np.floor(sizes / size) + np.minimum(part, sizes / size % 1)
                coefficients = np.hstack([np.repeat(rounded, span, axis=1), relief / size])
                yield columns[useful], coefficients[useful], (part[:, 0] * np.ceil(batches))[useful]


def _task_weights(matrices: Matrices, stop: Callable[[], bool]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each task and product: how much of the task one amount of each state stands for (an LP's duals)."""
    plant = matrices.model.arrays
    arcs = Arcs(matrices.model)
    demand = matrices.model.demand.values.sum(axis=1)
    task_of = np.unique([operation.task for operation in plant.spec.operations], return_inverse=True)[1]
    net = np.zeros((task_of.max() + 1, len(plant.states)))
    leads = np.isin(arcs.operation.values, np.unique(task_of, return_index=True)[1])
    at = task_of[arcs.operation.values[leads]], plant.states.get_indexer(arcs.state.values[leads])
    np.add.at(net, at, arcs.share.values[leads])
    touches = sparse.csr_array(net != 0)
    chain = connected_components(touches.T @ touches, directed=False)[1]
    budget = MOST_WEIGHT_LPS
    for task in np.flatnonzero(net.any(axis=1)):
        states = np.flatnonzero(chain == chain[np.flatnonzero(net[task])[0]])
        found = set()
        for wanted in (demand[states], *np.diag(demand[states])[demand[states] > 0][:8]):
            if not wanted.any() or (budget := budget - 1) < 0:
                continue
            limits = np.arange(len(net)) == task
            box = np.zeros(len(states)), np.full(len(states), 1e3), np.zeros(len(states), dtype=bool)
            rows = sparse.csr_array(net[:, states]), np.full(len(net), -np.inf), limits.astype(float)
            best = run_highs(Milp(1e-5 - wanted / wanted.max(), *box, *rows), np.inf, stop).values
            weights = np.zeros(len(plant.states))
            weights[states] = 0 if best is None else np.where(best > 1e-9, best, 0)
            valid = (net @ weights <= limits + 1e-12).all() and weights.max() < 1e3
            if valid and weights @ demand > 0 and (key := tuple(weights.round(6))) not in found:
                found.add(key)
                yield np.flatnonzero(task_of == task), weights
