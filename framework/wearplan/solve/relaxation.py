"""The LP relaxation, tightened with the cuts that it violates."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wearplan.solve.cuts import Cuts, find_cuts
from wearplan.solve.highs import run_highs
from wearplan.solve.matrices import Matrices


@dataclass(frozen=True)
class Relaxation:
    status: str
    bound: float = -math.inf
    values: np.ndarray | None = None
    cuts: Cuts | None = None
    duals: np.ndarray | None = None


def relax(matrices: Matrices, seconds: float, stop: Callable[[], bool]) -> Relaxation:
    pool = find_cuts(matrices)
    lp = replace(matrices.milp, integer=np.zeros_like(matrices.milp.integer))
    answer = run_highs(lp, seconds, stop, pool=(pool.matrix, pool.lower))
    if answer.status != "optimal" or answer.duals is None:
        return Relaxation(answer.status)
    rows = len(lp.row_lower)
    binding = np.flatnonzero(np.abs(answer.duals[rows:]) > 1e-9)
    duals = np.append(answer.duals[:rows], answer.duals[rows:][binding])
    return Relaxation("optimal", answer.bound, answer.values, Cuts(pool.matrix[binding], pool.lower[binding]), duals)
