"""What wear costs a plan, by the duals of its relaxation."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wearplan.bounds.relaxation import Relaxation
from wearplan.model.matrices import Matrices
from wearplan.solvers.highs import run_highs

WEAR = ("wear", "end_wear", "whole_wear", "end_whole_wear")


def wear_prices(matrices: Matrices, seconds: float) -> tuple[np.ndarray, np.ndarray] | None:
    """By load, its runs over the horizon; and by unit, what a whole cycle's wear costs. Or None."""
    model = Relaxation(matrices)
    milp = model.milp.relaxed()
    answer = run_highs(milp, seconds, lambda: False, pool=(sparse.csr_array((0, len(milp.cost))), np.zeros(0)))
    if answer.status != "optimal" or answer.values is None or answer.duals is None:
        return None

    columns = matrices.columns
    wear = matrices.plant.wear
    batches = answer.values * model.columns(columns.named("batch_start", "batch_count"))
    batches += answer.values * model.columns(columns.named("scheduled_work", "batch_work"))
    use = matrices.model.use
    runs = use.runs.sum("step") + use.later[0].sum("period") if use.later else use.runs.sum("step")
    usage = matrices.matrix_of(runs) @ answer.values[: len(matrices.milp.cost)]
    worth = np.abs(answer.duals * (milp.matrix @ batches))
    worn = np.bincount([load.unit for load in wear.loads], usage * wear.per_load, len(wear.limit))
    prices = np.zeros(len(worn))
    for unit in np.flatnonzero(worn > 0):
        rows = abs(milp.matrix) @ model.columns(columns.named(*WEAR) & (columns.unit == unit)) > 0
        prices[unit] = worth[rows].sum() / worn[unit] * (wear.limit - wear.reset)[unit]
    return usage, prices
