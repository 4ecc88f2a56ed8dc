"""Which rules a schedule breaks, where only the model knows them, and the sizes that break the fewest."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wearplan.model.matrices import Matrices
from wearplan.model.pins import JobsByStep
from wearplan.solvers.highs import run_highs
from wearplan.solvers.milp import Milp

FIRM = ("batch_max", "batch_min", "amount_max", "amount_min", "order_amount", "period_balance")
BROKEN = 1e-3
SECONDS = 10


def least_breaches(matrices: Matrices, given: JobsByStep) -> tuple[np.ndarray, np.ndarray]:
    """The sizes, with each that is open chosen, and the rows of the components' constraints that must be broken."""
    milp = matrices.milp
    columns = matrices.columns
    rows = matrices.rows
    plant = matrices.model.plant
    lower = milp.lower.copy()
    upper = milp.upper.copy()
    lower[matrices.starts] = upper[matrices.starts] = np.vstack([given.batches, given.maintenance])
    size = matrices.columns_of("batch_size")
    sized = ((given.batches > 0) & (given.least == given.most)).values
    lower[size[sized]] = upper[size[sized]] = given.least.clip(plant.batch_min, plant.batch_max).values[sized]

    owned = rows.among(matrices.model._owners)
    soft = np.flatnonzero(owned | rows.named("stock_balance"))
    slack = sparse.csr_array((np.ones(len(soft)), (soft, np.arange(len(soft)))), (len(owned), len(soft)))
    # Stock that is lacking is dearer early on, so that it is made up at the batch that needs it.
    price = np.tile(2 - rows.step[soft].clip(min=0) / len(plant.steps), 2)
    elastic = Milp(
        np.append(np.zeros(len(lower)), price),
        np.append(lower, price * 0),
        np.append(upper, price * np.inf),
        np.append(
            milp.integer & ~columns.among(["batch_count", "planned_maintenance", *matrices.model._derived]), price < 0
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
        return np.where(sized, given.least, plant.batch_min.values[:, None]), soft[:0]
    broken = soft[values[len(lower) :].reshape(2, -1).sum(axis=0) > BROKEN]
    return np.where(sized, given.least, values[size]), broken[owned[broken]]
