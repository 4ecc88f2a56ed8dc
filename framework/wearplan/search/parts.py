"""Solve a part of the model: some decisions free, and the rest fixed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wearplan.model.matrices import Matrices
from wearplan.model.tightening import TOTALS
from wearplan.solvers.highs import Answer, run_highs
from wearplan.solvers.milp import FEASIBLE, Milp

# Parts are small and many, so whatever has a high fixed cost is off.
QUICK = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_rel_gap": 0.0,
}


class Parts:
    """The whole model, ready to be taken apart."""

    def __init__(self, matrices: Matrices) -> None:
        self.milp = matrices.milp
        self.decisions = self.milp.integer & ~matrices.columns.named(*TOTALS)

    def solve(
        self,
        free: np.ndarray,
        values: np.ndarray,
        seconds: float,
        stop: Callable[[], bool],
        *,
        improve: bool = False,
        options: Mapping[str, Any] | None = None,
    ) -> Answer:
        """The decisions that are not `free` keep their `values`. To `improve`, those must be a solution already.

        The answer's values are for every column.
        """
        milp = replace(self.milp, integer=free & self.decisions)
        keep = free | ~self.decisions
        values = values.copy()
        small, left = _without_fixed(milp.with_columns(keep, values), values, np.flatnonzero(keep))
        if small is None:
            return Answer("infeasible")
        if improve:
            near = _connected_to(small, small.integer)
            small = small.with_rows(abs(small.matrix) @ near > 0).with_columns(near, values[left])
            left = left[near]
        merged, leader = _without_copies(small)
        start = np.zeros(len(merged.cost))
        start[leader] = values[left]
        answer = run_highs(merged, seconds, stop, start=start if improve else None, options=QUICK | dict(options or {}))
        if answer.values is None:
            return Answer(answer.status)
        values[left] = np.where(merged.integer, answer.values.round(), answer.values)[leader]
        return Answer(answer.status, values)


def _without_copies(milp: Milp) -> tuple[Milp, np.ndarray]:
    """Merge the columns that a row says are equal, as is a stock from one step to the next while nothing happens.

    Returns each column's new place as well. HiGHS would need several times the memory to do the same.
    """
    matrix = milp.matrix
    width = len(milp.cost)
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & (milp.row_lower == 0) & (milp.row_upper == 0))
    rows = rows[matrix.data[matrix.indptr[rows]] == -matrix.data[matrix.indptr[rows] + 1]]
    pairs = matrix.indices[matrix.indptr[rows]], matrix.indices[matrix.indptr[rows] + 1]
    count, place = connected_components(sparse.coo_array((np.ones(len(rows)), pairs), (width, width)), directed=False)
    lower = np.full(count, -np.inf)
    upper = np.full(count, np.inf)
    kept = np.ones(len(milp.row_lower), dtype=bool)
    np.maximum.at(lower, place, milp.lower)
    np.minimum.at(upper, place, milp.upper)
    kept[rows] = False
    rest = milp.with_rows(kept)
    adder = sparse.csr_array((np.ones(width), (np.arange(width), place)), (width, count))
    sums = {"cost": milp.cost @ adder, "integer": milp.integer @ adder > 0, "matrix": rest.matrix @ adder}
    return replace(rest, lower=lower, upper=upper, **sums), place


def _without_fixed(milp: Milp, values: np.ndarray, positions: np.ndarray) -> tuple[Milp | None, np.ndarray]:
    """Turn rows with one column into bounds and remove what that fixes, which is most of a fixed schedule.

    HiGHS would do the same, several times more slowly. The fixed columns' values are written into `values`.
    """
    for _ in range(2):
        lengths = np.diff(milp.matrix.indptr)
        if _breaks_an_empty_row(milp):
            return None, positions
        lower, upper = milp.bounds_with(np.flatnonzero(lengths == 1))
        if (lower > upper + 5 * FEASIBLE).any():
            return None, positions
        fixed = lower >= upper
        values[positions[fixed]] = upper[fixed]
        milp = replace(milp, lower=lower, upper=upper).with_rows(lengths > 1).with_columns(~fixed, values[positions])
        positions = positions[~fixed]
    return None if _breaks_an_empty_row(milp) else milp.with_rows(np.diff(milp.matrix.indptr) > 0), positions


def _breaks_an_empty_row(milp: Milp) -> bool:
    empty = np.diff(milp.matrix.indptr) == 0
    return bool((empty & ((milp.row_lower > 5 * FEASIBLE) | (milp.row_upper < -5 * FEASIBLE))).any())


def _connected_to(milp: Milp, columns: np.ndarray) -> np.ndarray:
    """The columns that some chain of rows links to one of `columns`. The others cannot gain from a change."""
    matrix = milp.matrix
    width = len(milp.cost)
    first = np.repeat(matrix.indices[matrix.indptr[:-1]], np.diff(matrix.indptr))
    links = sparse.coo_array((np.ones(matrix.nnz), (first, matrix.indices)), shape=(width, width))
    group = connected_components(links, directed=False)[1]
    return np.isin(group, group[columns])
