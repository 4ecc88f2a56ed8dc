"""Split a large plant into groups of units that are annealed one at a time."""

from __future__ import annotations

import numpy as np

from wearplan.model.plant import Plant
from wearplan.model.stock import Arcs

# The annealer's LP has a row for each state at each step and period, and slows down as the square of that.
COMFORTABLE_ROWS = 1500
MOST_UNITS = 60


def unit_groups(plant: Plant, rng: np.random.Generator) -> list[np.ndarray]:
    """Each unit is in at least one group, with the units that it shares most states with.

    Units that share no stock, however indirectly, are never together.
    """
    arcs, rows_per_state = Arcs(plant), len(plant.steps) + len(plant.periods)
    unit_of = plant.units.get_indexer(plant.unit_of.values)
    touches = np.zeros((len(plant.units), len(plant.states)), dtype=bool)
    touches[unit_of[arcs.operation.values], plant.states.get_indexer(arcs.state.values)] = True
    closeness = touches / np.maximum(touches.sum(axis=0), 1) ** 2  # a state that all units use says little
    groups, covered = [], np.zeros(len(plant.units), dtype=bool)
    for first in rng.permutation(np.unique(unit_of)):
        if covered[first]:
            continue
        group = [first]
        while len(group) < MOST_UNITS:
            states = touches[group].any(axis=0)
            pull = (closeness @ states) * rng.uniform(1, 1.5, len(covered))
            fits = (touches | states).sum(axis=1) <= max(COMFORTABLE_ROWS // rows_per_state, 6, states.sum())
            pull[group] = 0
            if not (pull * fits).any():
                break
            group.append(int((pull * fits).argmax()))
        covered[group] = True
        groups.append(np.sort(group))
    return groups
