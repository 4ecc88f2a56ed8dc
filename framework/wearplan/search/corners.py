"""Corners of each unit's uncertainty set. Wear is worst at one of them, so the annealer need follow only these."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wearplan.plugins.values import Region
from wearplan.solvers.matrices import Matrices
from wearplan.spec.regions import has_worst_corner

DIRECTIONS = 300


class Corners:
    """A polytope may have too many to list, so they are sampled, and added to when a plan shows that one is missing."""

    def __init__(self, matrices: Matrices, worst_case: bool) -> None:
        plant, rng = matrices.plant, np.random.default_rng(0)
        self.matrices = matrices
        self.points = [plant.worst_case_wear.values[plant.unit_of.values == unit][None, :] for unit in plant.units]
        self.regions = {
            plant.units.get_loc(unit): region
            for unit, region in plant.regions.items()
            if not (worst_case or has_worst_corner(region))
        }
        for unit, region in self.regions.items():
            self.points[unit] = _worst_points(region, rng.exponential(size=(DIRECTIONS, len(region.upper))) ** 2)

    def learn(self, values: np.ndarray) -> bool:
        """Add the corners that are worst for some run of this plan's batches. Returns whether any was new."""
        plant, found = self.matrices.plant, False
        for unit, region in self.regions.items():
            own = plant.unit_of.values == plant.units[unit]
            work = np.hstack([values[self.matrices.columns_of(name)[own]] for name in ("batch_start", "batch_count")])
            so_far = np.vstack([np.zeros(own.sum()), work.T[work.any(axis=0)].cumsum(axis=0)])
            since, until = np.triu_indices(len(so_far), 1)
            runs = np.unique(so_far[until] - so_far[since], axis=0)[: 10 * DIRECTIONS]
            if len(runs):
                points = _worst_points(region, runs)
                missed = (runs @ points.T > (runs @ self.points[unit].T).max(axis=1, keepdims=True) + 1e-7).any(axis=0)
                self.points[unit], found = np.vstack([self.points[unit], points[missed]]), found or missed.any()
        return found


def _worst_points(region: Region, directions: np.ndarray) -> np.ndarray:
    """One LP with a block for each direction."""
    from scipy.optimize import linprog

    region, scale = region._near_one()
    blocks, bounds = len(directions), np.column_stack([region.lower, region.upper])
    matrix = sparse.kron(sparse.eye_array(blocks), region.matrix)
    best = linprog(
        -(directions + 1e-5).ravel(), matrix, np.tile(region.limit, blocks), bounds=np.tile(bounds, (blocks, 1))
    )
    return np.unique(best.x.reshape(directions.shape).round(10), axis=0) * scale
