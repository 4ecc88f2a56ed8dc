"""Split a large plant into groups of units that are annealed one at a time."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from wearplan.model.plant import Plant
from wearplan.model.stock import Arcs

# The annealer's LP has a row for each state at each step and period, and slows down as the square of that.
COMFORTABLE_ROWS = 1500
# A group ends where its ties to the next unit are this much weaker than those within it.
WEAK = 0.1


def unit_groups(plant: Plant, rng: np.random.Generator) -> list[np.ndarray]:
    """Each unit is in at least one group, with the units that it shares most states with.

    Units that share no stock, however indirectly, are never together.
    """
    arcs, rows_per_state = Arcs(plant), len(plant.steps) + len(plant.periods)
    unit_of = plant.units.get_indexer(plant.unit_of.values)
    touches = np.zeros((len(plant.units), len(plant.states)), dtype=bool)
    touches[unit_of[arcs.operation.values], plant.states.get_indexer(arcs.state.values)] = True
    closeness = touches / np.maximum(touches.sum(axis=0), 1) ** 2  # a state that all units use says little
    component = connected_components(touches @ touches.T, directed=False)[1]
    most_states = max(COMFORTABLE_ROWS // rows_per_state, 8)
    groups, covered = [], np.zeros(len(plant.units), dtype=bool)
    for first in rng.permutation(np.unique(unit_of)):
        if covered[first]:
            continue
        group = np.flatnonzero(component == component[first]).tolist()
        if touches[group].any(axis=0).sum() > most_states:
            group, strongest = [first], 0
            while True:
                states = touches[group].any(axis=0)
                fits = (touches | states).sum(axis=1) <= max(most_states, states.sum())
                pull = (closeness @ states) * rng.uniform(1, 1.5, len(covered)) * fits
                pull[group] = 0
                strongest = max(strongest, pull.max())
                if pull.max() <= WEAK * strongest:
                    break
                group.append(int(pull.argmax()))
        covered[group] = True
        groups.append(np.sort(group))
    return groups
