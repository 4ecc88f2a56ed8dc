"""Whether a plan's shortage is the plant's own limit, or may be the search's miss."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from wearplan.model.orders import SHIPMENTS
from wearplan.solvers.highs import run_highs
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.milp import Milp
from wearplan.solvers.rules import SHORTAGES, Rules
from wearplan.solvers.totals import Totals

MOST_TERMS, MOST_NODES = 20_000, 200  # for branch and bound


def is_least_shortage(totals: Totals, values: np.ndarray, seconds: float, stop: Callable[[], bool]) -> bool:
    """True only if no plan has less shortage than `values`, whatever it costs."""
    whole, until = totals.matrices.milp, time.monotonic() + seconds
    whole = replace(whole, cost=totals.matrices.columns.named(*SHORTAGES) * 1.0, offset=0)
    shortage = whole.objective(values)
    tolerance = 1e-5 + 1e-7 * shortage

    def relaxations() -> Iterator[tuple[Milp, np.ndarray | None]]:
        small = replace(totals.milp, cost=totals.of(whole.cost))
        yield small.relaxed(), None
        for milp, start in ((small, totals.of(values)), (whole, values)):
            if milp.matrix.nnz <= MOST_TERMS:
                yield milp, start

    options = {"mip_rel_gap": 0.0, "mip_abs_gap": tolerance / 2, "mip_max_nodes": MOST_NODES}
    return any(
        run_highs(milp, until - time.monotonic(), stop, start=start, options=options).bound >= shortage - tolerance
        for milp, start in relaxations()
    )


def lacking(matrices: Matrices) -> np.ndarray:
    """The columns of all that is short or late."""
    return matrices.columns.named(*SHORTAGES) | (matrices.columns.named(*SHIPMENTS) & (matrices.milp.cost > 0))


def least_lacking(matrices: Matrices, seconds: float = 1.5) -> float:
    """No plan has less than this short or late, by a relaxation. The totals do not know when an order ships."""
    short, wanted = matrices.columns.named(*SHORTAGES), lacking(matrices)
    if (wanted > short).any() and matrices.milp.matrix.nnz <= 10 * MOST_TERMS:
        milp = replace(matrices.milp, cost=wanted * 1.0, offset=0)
    else:
        totals = Totals(Rules(matrices))
        milp = replace(totals.milp, cost=totals.of(short * 1.0), offset=0)
    return max(0, run_highs(milp.relaxed(), seconds, lambda: False).bound)
