"""Whether a plan's shortage is the plant's own limit, or may be the search's miss."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearplan.bounds.relaxation import Relaxation
from wearplan.model.extended import Extended
from wearplan.model.matrices import Matrices
from wearplan.solvers.highs import run_highs
from wearplan.solvers.milp import Milp

# For branch and bound.
MOST_TERMS = 20_000
MOST_NODES = 2000


def least_shortage(models: Iterator[Extended], enough: float, seconds: float, counting_late: bool) -> float:
    """No plan has less shortage, whatever it costs, by the first of these ever closer `models` that shows `enough`."""
    until = time.monotonic() + seconds
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": 5e-6, "mip_max_nodes": MOST_NODES}
    least = 0.0

    def is_over() -> bool:
        return time.monotonic() > until

    for model in models:
        until = max(until, time.monotonic() + seconds / 2)  # its build may have used up the time
        milp = _least_of(model, model.shortages | (model.late_shipments & counting_late))
        for program in [milp.relaxed(), milp][: 1 + (milp.matrix.nnz <= MOST_TERMS)]:
            answer = run_highs(program, until - time.monotonic(), is_over, options=options)
            if answer.status != "infeasible":  # a plant with no schedule at all has no least shortage
                least = max(least, answer.bound)
            if least >= enough:
                return least
        if is_over():
            break
    return least


def has_no_plan(milp: Milp, seconds: float) -> bool:
    """True only if that is proved."""
    return run_highs(replace(milp, cost=0 * milp.cost), seconds, lambda: False).status == "infeasible"


def least_lacking(matrices: Matrices, seconds: float = 1.5) -> float:
    """No plan has less than this short or late, by a relaxation."""
    model = Relaxation(matrices, detailed=True)
    milp = _least_of(model, model.shortages | model.late_shipments).relaxed()
    return max(0, run_highs(milp, seconds, lambda: False).bound)


def _least_of(model: Extended, columns: np.ndarray) -> Milp:
    return replace(model.milp, cost=columns * 1.0, offset=0)
