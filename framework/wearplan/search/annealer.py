"""Hand a part of the model's matrices to the compiled annealer."""

from __future__ import annotations

import ctypes
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wearplan.model.planned import mode_groups
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.milp import Milp
from wearplan.spec.regions import wear_at_start

DECISIONS = ("batch_start", "batch_count", "maintenance_start", "planned_maintenance")
SOFT = ("shortage", "overflow", "end_overflow")
MOST_ROWS = 5000  # its LP's inverse takes 16 bytes times the square of this
FAR = 1e9
FORBIDDEN = 1e20


@cache
def library() -> Any:
    """None where wearplan was installed without a C++ compiler."""
    try:
        return ctypes.CDLL(str(Path(__file__).with_name("native") / "annealer.bin"))
    except OSError:
        return None


@dataclass(frozen=True)
class Spell:
    """Where a spell ended, its best decisions, and for each shortage and overflow, the share of the time it had any."""

    values: np.ndarray
    best: np.ndarray
    best_cost: float
    soft_share: np.ndarray
    setup_seconds: float


class Annealer:
    """The decisions of some `units`, with all else fixed at `values`."""

    def __init__(
        self,
        matrices: Matrices,
        units: np.ndarray,
        values: np.ndarray,
        corners: list[np.ndarray],
        elastic: bool = False,
    ) -> None:
        columns, milp = matrices.columns, matrices.milp
        # It keeps to one mode and follows wear by itself, and needs no help with branching.
        own = columns.named(*matrices.model._derived)
        inside = np.isin(columns.unit, units)
        decided = columns.named(*DECISIONS) & inside
        amounts = ~milp.integer & ~own & (inside | (columns.unit < 0)) & (milp.lower < milp.upper)
        pattern = abs(milp.matrix)
        rows = pattern @ own == 0
        keep = decided | amounts
        if not inside[columns.unit >= 0].all():
            rows &= _reached_rows(pattern, rows, amounts, keep & inside)
            amounts &= rows @ pattern > 0
            keep = decided | amounts
        rows &= pattern @ keep > 0
        small, soft = milp.with_rows(rows).with_columns(keep, values), columns.named(*SOFT)[amounts]
        if elastic:
            small = _with_borrowing(small, np.flatnonzero(matrices.rows.named("stock_balance", "period_balance")[rows]))
            soft = np.pad(soft, (0, (~small.integer).sum() - len(soft)), constant_values=True)
        self.columns, self.offset = (
            np.flatnonzero(decided),
            small.offset - float(milp.cost[own & inside] @ values[own & inside]),
        )
        self.arrays: dict[str, Any] = self._split(small, soft)
        self.fits = self.size <= MOST_ROWS and bool(decided.any())
        self.arrays |= _describe(matrices, units, np.cumsum(decided) - 1, corners)

    def _split(self, milp: Milp, soft: np.ndarray) -> dict[str, Any]:
        """Sort the rows into rules, limits on one amount, and the rows of the LP."""
        whole, flows = milp.matrix[:, np.flatnonzero(milp.integer)], milp.matrix[:, np.flatnonzero(~milp.integer)]
        width, cost = np.diff(flows.indptr), milp.cost[~milp.integer]
        single, in_lp = np.flatnonzero(width == 1), np.flatnonzero(width > 1)
        self.size = len(in_lp)
        # Each row of the LP gets a slack, which is one more amount that the row limits.
        slack = flows.shape[1] + np.arange(self.size)
        amount_of = np.full(len(width), -1)
        amount_of[single], amount_of[in_lp] = flows.indices[flows.indptr[single]], slack
        factor = np.append(flows.data[flows.indptr[single]], -np.ones(self.size))
        limited = np.append(single, in_lp)
        limits = sparse.csr_array((factor, (amount_of[limited], limited)), shape=(len(cost) + self.size, len(width)))

        lp = sparse.csc_array(flows[in_lp])
        lp.sort_indices()
        alike: dict[Any, int] = {}
        spans = zip(cost.tolist(), soft.tolist(), lp.indptr[:-1].tolist(), lp.indptr[1:].tolist(), strict=True)
        keys = ((price, is_soft, lp.indices[a:b].tobytes(), lp.data[a:b].tobytes()) for price, is_soft, a, b in spans)
        variable_of = np.array([alike.setdefault(key, len(alike)) for key in keys], dtype=int)
        leaders = np.unique(variable_of, return_index=True)[1]
        variable_of = np.append(variable_of, len(leaders) + np.arange(self.size))
        lp = sparse.hstack([lp[:, leaders], sparse.eye_array(self.size)], format="csc")
        members = sparse.csr_array(
            (np.ones(len(variable_of)), (variable_of, np.arange(len(variable_of)))), (lp.shape[1], len(variable_of))
        )
        self.soft = np.flatnonzero(soft[leaders])
        self.penalty = cost[leaders][self.soft]
        # Tiny distinct costs keep the simplex from stalling among equally good amounts.
        noise = np.random.default_rng(0).uniform(1e-8, 1e-7, len(leaders))
        self.lp_cost = np.append(np.where(soft, 0, cost)[leaders] + noise, np.zeros(self.size))
        return {
            "cost": milp.cost[milp.integer],
            "least": milp.lower[milp.integer],
            "most": milp.upper[milp.integer],
            "row_lower": milp.row_lower,
            "row_upper": milp.row_upper,
            "amount_of_row": amount_of,
            "variable_of_amount": variable_of,
            "amount_lower": np.append(np.maximum(milp.lower[~milp.integer], -FAR), np.full(self.size, -FAR)),
            "amount_upper": np.append(np.minimum(milp.upper[~milp.integer], FAR), np.full(self.size, FAR)),
            "soft": self.soft,
            **_named(
                column=sparse.csc_array(whole), limit=limits, amount=members, lp_column=lp, lp_row=sparse.csr_array(lp)
            ),
        }

    def run(self, values: np.ndarray, prices: np.ndarray, **settings: Any) -> Spell | None:
        """Anneal from the decisions `values`, with shortage and overflow at `prices`."""
        lp_cost = self.lp_cost.copy()
        lp_cost[self.soft] += prices
        outputs = {
            "values": np.array(values, float),
            "best": np.zeros(len(values)),
            "seen": np.zeros(len(prices)),
            "report": np.zeros(3),
        }
        given = self.arrays | settings | outputs | {"lp_cost": lp_cost, "discount": self.penalty - prices}
        arrays = [np.ascontiguousarray(array, dtype=float) for array in given.values()]
        count = len(arrays)
        names = (ctypes.c_char_p * count)(*(name.encode() for name in given))
        data = (ctypes.c_void_p * count)(*(array.ctypes.data for array in arrays))
        if not library().anneal(count, names, data, (ctypes.c_int64 * count)(*(array.size for array in arrays))):
            return None
        best_cost, rounds, setup = outputs["report"]
        return Spell(
            outputs["values"], outputs["best"], best_cost + self.offset, outputs["seen"] / max(rounds, 1), setup
        )


def _with_borrowing(milp: Milp, balances: np.ndarray) -> Milp:
    """Stock may be borrowed from nowhere, so that a batch can come before the one that feeds it.

    No plan may keep any.
    """
    count = len(balances)
    borrowed = sparse.csr_array((-np.ones(count), (balances, np.arange(count))), shape=(len(milp.row_lower), count))
    cost, lower, upper, integer = (
        np.append(array, np.full(count, fill))
        for array, fill in ((milp.cost, FORBIDDEN), (milp.lower, 0), (milp.upper, np.inf), (milp.integer, False))
    )
    return Milp(
        cost,
        lower,
        upper,
        integer,
        sparse.hstack([milp.matrix, borrowed], format="csr"),
        milp.row_lower,
        milp.row_upper,
        milp.offset,
    )


def _reached_rows(pattern: sparse.csr_array, rows: np.ndarray, amounts: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The `rows` that hold one of `columns`, or an amount that such a row holds, and so on."""
    links = pattern[rows][:, np.flatnonzero(amounts)]
    group = connected_components(links.T @ links, directed=False)[1]
    first = ((pattern @ columns > 0) & rows) @ pattern[:, np.flatnonzero(amounts)] > 0
    reached = columns.copy()
    reached[amounts] |= np.isin(group, group[first])
    return pattern @ reached > 0


def _named(**matrices: Any) -> dict[str, np.ndarray]:
    parts = {"start": "indptr", "index": "indices", "value": "data"}
    return {
        f"{name}_{part}": getattr(matrix, field).astype(float)
        for name, matrix in matrices.items()
        for part, field in parts.items()
    }


def _describe(matrices: Matrices, units: np.ndarray, position: np.ndarray, corners: list[np.ndarray]) -> dict[str, Any]:
    plant = matrices.plant
    unit_of = plant.units.get_indexer(plant.unit_of.values)
    operations = np.concatenate([np.flatnonzero(unit_of == unit) for unit in units])
    mode_of = np.full(len(unit_of), -1)
    for number, members in enumerate(mode_groups(plant).values()):
        mode_of[members] = number
    initial = []
    for unit in units:
        if plant.wears[unit] and not plant.worn_out[unit]:
            level, shares = wear_at_start(plant.spec, plant.units[unit])
            initial.append(level + corners[unit] @ shares)
        else:
            initial.append(np.full(len(corners[unit]), plant.initial_wear.values[unit]))
    by_unit = ("maintenance_steps", "free_from", "wears", "wear_limit", "reset")
    return {
        "steps": len(plant.steps),
        "periods": len(plant.planned_periods),
        "has_own_rules": bool(plant.spec._components),
        "unit_of": np.searchsorted(units, unit_of[operations]),
        "task_of": np.unique([plant.spec.operations[index].task for index in operations], return_inverse=True)[1],
        "mode_of": mode_of[operations],
        "busy_steps": plant.busy_steps.values[operations],
        "wear_price": (plant.maintenance_cost / plant.threshold).values[units],
        "corners": [len(corners[unit]) for unit in units],
        "initial_wear": np.concatenate(initial),
        "wear": np.concatenate([corners[unit].T.ravel() for unit in units]),
        **{name: getattr(plant, name).values[units] for name in by_unit},
        **{name: position[matrices.columns_of(name)[operations if "batch" in name else units]] for name in DECISIONS},
    }
