"""What wear costs a plan, by the duals of the relaxed totals."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wearplan.solvers.highs import run_highs
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.rules import Rules
from wearplan.solvers.totals import Totals

WEAR = ("wear", "end_wear", "whole_wear", "end_whole_wear")


def wear_prices(matrices: Matrices, seconds: float) -> tuple[np.ndarray, np.ndarray] | None:
    """By operation, its batches over the horizon; and by unit, what a whole cycle's wear costs. Or None."""
    totals, plant, columns = Totals(Rules(matrices)), matrices.plant, matrices.columns
    milp = totals.milp.relaxed()
    answer = run_highs(milp, seconds, lambda: False, pool=(sparse.csr_array((0, len(milp.cost))), np.zeros(0)))
    if answer.status != "optimal" or answer.values is None or answer.duals is None:
        return None

    def merged(mask: np.ndarray) -> np.ndarray:
        return np.bincount(totals.column_of[mask] + 1, minlength=len(milp.cost) + 1)[1:] > 0

    batches, operation = columns.named("batch_start", "batch_count"), np.zeros(len(milp.cost) + 1, dtype=int)
    operation[totals.column_of[batches]] = columns.operation[batches]
    run = answer.values * merged(batches)
    usage, worth = np.bincount(operation[:-1], run, len(plant.operations)), np.abs(answer.duals * (milp.matrix @ run))
    health, prices = plant._health, np.zeros(len(plant.units))
    worn = np.bincount(plant.units.get_indexer(plant.unit_of.values), usage * health.per_run.values, len(prices))
    for unit in np.flatnonzero(worn > 0):
        rows = abs(milp.matrix) @ merged(columns.named(*WEAR) & (columns.unit == unit)) > 0
        prices[unit] = worth[rows].sum() / worn[unit] * (health.limit - health.reset).values[unit]
    return usage, prices
