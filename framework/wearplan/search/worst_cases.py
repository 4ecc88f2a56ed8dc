"""The vertices of each unit's uncertainty set. Wear is worst at one of them, so the annealer need follow only these."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wearplan.plant.plant import Plant
from wearplan.plant.solution import Solution
from wearplan.plant.wear import NO_ENTRY
from wearplan.plugins.values import Region, near_one
from wearplan.spec.regions import has_worst_corner

DIRECTIONS = 300


class WorstCases:
    """A polytope may have too many to list, so they are sampled, and added to when a plan shows that one is missing.

    `points` is by unit, with a row for each vertex and a column for each entry of its region, in its scale.
    """

    def __init__(self, plant: Plant, worst_case: bool) -> None:
        self.plant = plant
        self.points = [worst[None, :] for worst in plant.wear.worst]
        self.regions = {
            plant.units[unit]: region
            for unit, region in plant.regions.items()
            if not (worst_case or has_worst_corner(region))
        }
        rng = np.random.default_rng(0)
        for unit, region in self.regions.items():
            self.points[unit] = self._worst_points(unit, rng.exponential(size=(DIRECTIONS, len(region.upper))) ** 2)

    def learn(self, solution: Solution) -> bool:
        """Add the vertices that are worst for some cycle of this plan. Returns whether any was new."""
        found = False
        for unit in self.regions:
            cycles = self._cycles(unit, solution)
            points = self._worst_points(unit, cycles)
            known = (cycles @ self.points[unit].T).max(axis=1, keepdims=True)
            if (missed := (cycles @ points.T > known + 1e-7).any(axis=0)).any():
                self.points[unit] = np.vstack([self.points[unit], points[missed]])
                found = True
        return found

    def _cycles(self, unit: int, solution: Solution) -> np.ndarray:
        """The batches of each entry in every stretch that begins at time 0 or with a maintenance.

        A planned maintenance may leave some wear, so a stretch goes on through those.
        """
        plant = self.plant
        loads = (plant.wear.loads[number] for number in plant.wear.loads_on[unit])
        entries = {load.kind: load.entry for load in loads if load.entry != NO_ENTRY}
        upkeep = ((number, plant.kinds[number]) for number in plant.kinds_taking[unit])
        renewals = [number for number, kind in upkeep if kind.is_maintenance and unit in (kind.unit, *kind.renews)]
        cycles = [plant.wear.shares[unit].copy()]
        for job in solution.jobs:
            if job.kind in renewals:
                cycles.append(np.zeros(len(cycles[0])))
            elif job.kind in entries:
                cycles[-1][entries[job.kind]] += plant.kinds[job.kind].share_of(job.work)
        planned = np.zeros((plant.planned_periods, len(cycles[0])))
        for number, entry in entries.items():
            planned[:, entry] += solution.works[number] / plant.kinds[number].work_steps
        so_far = planned.cumsum(axis=0)
        later = [so_far[period:] - so_far[period] for period in np.flatnonzero(solution.counts[renewals].any(axis=0))]
        return np.unique(np.vstack([*cycles, cycles[-1] + so_far, *later]), axis=0)

    def _worst_points(self, unit: int, directions: np.ndarray) -> np.ndarray:
        return _worst_points(self.regions[unit], directions) / self.plant.wear.scale[unit]


def _worst_points(region: Region, directions: np.ndarray) -> np.ndarray:
    """One LP with a block for each direction."""
    from scipy.optimize import linprog

    region, scale = near_one(region)
    blocks = len(directions)
    bounds = np.tile(np.column_stack([region.lower, region.upper]), (blocks, 1))
    matrix = sparse.kron(sparse.eye_array(blocks), region.matrix)
    best = linprog(-(directions + 1e-5).ravel(), matrix, np.tile(region.limit, blocks), bounds=bounds)
    return np.unique(best.x.reshape(directions.shape).round(10), axis=0) * scale
