"""Among solutions of equal cost, look for one that keeps further from the wear thresholds."""

from __future__ import annotations

import copy
import time
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from wearplan.model.algebra import terms
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.milp import Milp
from wearplan.solvers.parts import Part, Parts

FEW_DECISIONS, MOST_NODES = 300, 50
DELAY = 0.01  # a maintenance at the schedule's end, rather than at its start, counts as this share of the threshold


def safer(matrices: Matrices, values: np.ndarray, units: Sequence[str], seconds: float) -> np.ndarray | None:
    """Lowers these units' highest scheduled wear, and brings their maintenance forward. None if nothing moves.

    In a small model every decision may change, and in any other only when these units are maintained.
    """
    milp, columns, parts = matrices.milp, matrices.columns, Parts(matrices)
    own = matrices.plant.units.get_indexer(units)
    upkeep = matrices.columns_of("maintenance_start")[own]
    free = np.isin(np.arange(len(values)), upkeep) | (parts.decisions.sum() <= FEW_DECISIONS)
    if not values[free & parts.decisions].any():
        return None
    fixed = ~free & ~(columns.named(*matrices.model._derived) & np.isin(columns.unit, own) & (columns.stage > 0))
    fixed &= ~columns.named("final_wear", "idle") & ~np.char.endswith(columns.names, "_price")[columns.name]
    wear = _wear_rows(matrices, own)
    peaks = sparse.kron(sparse.eye_array(len(own)), -np.ones((upkeep.shape[1], 1)))
    cost = np.append(np.zeros(len(values)), np.ones(len(own)))
    cost[upkeep] = (DELAY + matrices.plant.worn_out.values[own, None]) * np.linspace(0.1, 1, upkeep.shape[1])
    spent, nothing = milp.cost @ values, np.zeros(len(own))
    wider = copy.copy(parts)
    wider.decisions = np.append(parts.decisions, nothing > 0)
    wider.milp = Milp(
        cost,
        np.append(np.where(fixed, values, milp.lower), nothing),
        np.append(np.where(fixed, values, milp.upper), nothing + np.inf),
        np.append(milp.integer, nothing > 0),
        sparse.block_array(
            [[milp.matrix, None], [sparse.csr_array(milp.cost[None]), None], [wear, peaks]], format="csr"
        ),
        np.append(milp.row_lower, np.full(wear.shape[0] + 1, -np.inf)),
        np.concatenate([milp.row_upper, [spent + 1e-7 + 1e-12 * abs(spent)], np.zeros(wear.shape[0])]),
    )
    start, until = np.append(values, (wear @ values).reshape(len(own), -1).max(axis=1)), time.monotonic() + seconds
    part, options = Part(np.append(free, nothing > 0)), {"mip_max_nodes": MOST_NODES}
    found = wider.solve(part, start, seconds, lambda: time.monotonic() > until + 0.2, improve=True, options=options)
    if found.values is None or (found.values[: len(values)] == values.round())[parts.decisions].all():
        return None
    return found.values[: len(values)] if milp.allows(found.values[: len(values)]) else None


def _wear_rows(matrices: Matrices, units: np.ndarray) -> sparse.csr_array:
    """For each of these units and each step, its wear as a share of its limit."""
    plant, wear = matrices.plant, terms(matrices.model.linopy.variables["wear"])
    if "wear_slope" in matrices.columns.names:
        wear += matrices.model._per_unit(terms(matrices.model.linopy.variables["wear_slope"]) * plant._health.per_run)
    return matrices.matrix_of((wear * (1 / plant._health.limit.clip(min=1e-9))).onto(plant.units[units]))
