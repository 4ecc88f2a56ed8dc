"""Take out of a solution the batches that make nothing."""

from __future__ import annotations

import numpy as np

from wearplan.model.sequence import sequence_cost
from wearplan.solvers.matrices import Matrices


def without_needless_batches(matrices: Matrices, values: np.ndarray) -> np.ndarray:
    """Wear just before a maintenance is free, so a solver may leave an empty batch there, which only adds risk.

    Wear, modes and totals are not brought up to date: fewer batches break none of their rules, and the replay works
    them out anew. If a plugin's rule or reward needs the batches, they stay.
    """
    milp, fewer = matrices.milp, values.copy()
    least = milp.bounds_with(np.flatnonzero(np.diff(milp.matrix.indptr) == 1))[0]
    for decision, amount, largest in (
        ("batch_start", "batch_size", matrices.plant.batch_max),
        ("batch_count", "batch_amount", matrices.model._largest),
    ):
        columns, most = matrices.columns_of(decision), np.maximum(largest.values[:, None], 1e-9)
        needed = np.ceil((values[matrices.columns_of(amount)] - 1e-7) / most)
        fewer[columns] = np.where(needed < values[columns].round(), np.maximum(needed, least[columns]), values[columns])
    starts = matrices.columns_of("batch_start")
    if sequence_cost(matrices.model, fewer[starts]) > sequence_cost(matrices.model, values[starts]):
        fewer[starts] = values[starts]
    indicators, members = matrices.indicators
    fewer[indicators] = members @ fewer > 0.5
    rules = milp.with_rows(matrices.rows_without(matrices.columns.named(*matrices.model._derived)))
    return fewer if rules.allows(fewer) and milp.objective(fewer) <= milp.objective(values) + 1e-9 else values
