"""Which rules a schedule breaks, where only the model knows them, and the sizes that break the fewest."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wearplan.solvers.highs import run_highs
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.milp import Milp

FIRM = ("batch_max", "batch_min", "amount_max", "amount_min", "order_amount", "period_balance")
BROKEN, SECONDS = 1e-3, 10


def least_breaches(
    matrices: Matrices, starts: np.ndarray, sizes: np.ndarray, upkeep: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The sizes, with each NaN chosen, and the rows of the components' constraints that must be broken."""
    milp, columns, rows, plant = matrices.milp, matrices.columns, matrices.rows, matrices.plant
    lower, upper = milp.lower.copy(), milp.upper.copy()
    for name, fixed in (("batch_start", starts), ("maintenance_start", upkeep)):
        lower[matrices.columns_of(name)] = upper[matrices.columns_of(name)] = fixed
    given, size = (starts > 0) & ~np.isnan(sizes), matrices.columns_of("batch_size")
    lower[size[given]] = upper[size[given]] = sizes.clip(
        plant.batch_min.values[:, None], plant.batch_max.values[:, None]
    )[given]
    owned = rows.named(*matrices.model._owners)
    soft = np.flatnonzero(owned | rows.named("stock_balance"))
    slack = sparse.csr_array((np.ones(len(soft)), (soft, np.arange(len(soft)))), (len(owned), len(soft)))
    # Stock that is lacking is dearer early on, so that it is made up at the batch that needs it.
    price = np.tile(2 - rows.step[soft].clip(min=0) / len(plant.steps), 2)
    elastic = Milp(
        np.append(np.zeros(len(lower)), price),
        np.append(lower, price * 0),
        np.append(upper, price * np.inf),
        np.append(
            milp.integer & ~columns.named("batch_count", "planned_maintenance", *matrices.model._derived), price < 0
        ),
        sparse.hstack([milp.matrix, slack, -slack], format="csr"),
        milp.row_lower,
        milp.row_upper,
    )
    kept = owned | rows.named("stock_balance", *FIRM)
    values = run_highs(elastic.with_rows(kept), SECONDS, lambda: False).values
    if values is None:
        values = run_highs(elastic.with_rows(kept).relaxed(), SECONDS, lambda: False).values
    if values is None:
        return np.where(given, sizes, plant.batch_min.values[:, None]), soft[:0]
    broken = soft[values[len(lower) :].reshape(2, -1).sum(axis=0) > BROKEN]
    return np.where(given, sizes, values[size]), broken[owned[broken]]
