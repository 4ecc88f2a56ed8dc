"""Which rules a schedule breaks, where only the model knows them, and the sizes that break the fewest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from wearplan.model.matrices import Matrices
from wearplan.model.own_rows import own_rows
from wearplan.model.pins import JobsByStep
from wearplan.plugins.values import OwnRows
from wearplan.solvers.highs import run_highs
from wearplan.solvers.milp import Milp

FIRM = ("batch_max", "batch_min", "amount_max", "amount_min", "order_amount", "period_balance")
# A timed batch gives what it took, and a run's size counts from its setup.
TIMED = ("one_length", "one_size", "length_size", "release", "set_up_by_batch", "set_up_ends", "opens_run")
RUNS = ("set_up_stays", "set_up_only_by_batch", "min_run_unbroken")
LEAST_PRICE = 1e-6
BROKEN = 1e-3
SECONDS = 10


class Breaches(NamedTuple):
    """`sizes` has each that was open chosen. `broken` are the rows of the components' constraints that cannot hold."""

    sizes: np.ndarray
    own_rows: OwnRows
    broken: np.ndarray


def least_breaches(matrices: Matrices, given: JobsByStep) -> Breaches:
    milp = matrices.milp
    columns = matrices.columns
    rows = matrices.rows
    arrays = matrices.model.arrays
    lower = milp.lower.copy()
    upper = milp.upper.copy()
    lower[matrices.starts] = upper[matrices.starts] = np.vstack([given.batches, given.maintenance])
    size = matrices.columns_of("batch_size")
    sized = ((given.batches > 0) & (given.least == given.most)).values
    lower[size[sized]] = upper[size[sized]] = given.least.clip(arrays.batch_min, arrays.batch_max).values[sized]

    upper[columns.named("length_start")] = 1
    owned = rows.among(matrices.model.owners)
    soft = np.flatnonzero(owned | rows.named("stock_balance", "min_run"))
    slack = sparse.csr_array((np.ones(len(soft)), (soft, np.arange(len(soft)))), (len(owned), len(soft)))
    # Stock that is lacking is dearer early on, so that it is made up at the batch that needs it.
    price = np.tile(2 - rows.step[soft].clip(min=0) / len(arrays.steps), 2)
    relaxed = columns.named("batch_count", "planned_maintenance") | columns.among(matrices.model.derived)
    elastic = Milp(
        np.append(LEAST_PRICE * columns.named("length_size"), price),
        np.append(lower, price * 0),
        np.append(upper, price * np.inf),
        np.append(milp.integer & ~relaxed, price < 0),
        sparse.hstack([milp.matrix, slack, -slack], format="csr"),
        milp.row_lower,
        milp.row_upper,
    )
    kept = owned | rows.named("stock_balance", "min_run", *FIRM, *TIMED, *RUNS)
    values = run_highs(elastic.with_rows(kept), SECONDS, lambda: False).values
    if values is None:
        values = run_highs(elastic.with_rows(kept).relaxed(), SECONDS, lambda: False).values
    if values is None:
        return Breaches(np.where(sized, given.least, arrays.batch_min.values[:, None]), {}, soft[:0])
    broken = soft[values[len(lower) :].reshape(2, -1).sum(axis=0) > BROKEN]
    decided = own_rows(matrices.model, matrices.column_of, values)
    return Breaches(np.where(sized, given.least, values[size]), decided, broken[owned[broken]])
