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
MOST_NODES = 200


def is_least_shortage(models: Iterator[Extended], shortage: float, seconds: float) -> bool:
    """True only if one of these ever closer `models` shows that no plan has less shortage, whatever it costs."""
    until = time.monotonic() + seconds
    tolerance = 1e-5 + 1e-7 * shortage
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": tolerance / 2, "mip_max_nodes": MOST_NODES}

    def is_over() -> bool:
        return time.monotonic() > until

    for model in models:
        milp = _least_of(model, model.shortages)
        for program in [milp.relaxed(), milp][: 1 + (milp.matrix.nnz <= MOST_TERMS)]:
            if run_highs(program, until - time.monotonic(), is_over, options=options).bound >= shortage - tolerance:
                return True
        if is_over():
            break
    return False


def least_lacking(matrices: Matrices, seconds: float = 1.5) -> float:
    """No plan has less than this short or late, by a relaxation."""
    model = Relaxation(matrices, detailed=True)
    milp = _least_of(model, model.shortages | model.late_shipments).relaxed()
    return max(0, run_highs(milp, seconds, lambda: False).bound)


def _least_of(model: Extended, columns: np.ndarray) -> Milp:
    return replace(model.milp, cost=columns * 1.0, offset=0)
