"""Split a plant into groups of units that have nothing to do with each other, and so can be annealed apart."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wearplan.solvers.matrices import Matrices


def independent_groups(matrices: Matrices) -> list[np.ndarray]:
    """For each group that can run a batch, a mask of its columns. No row holds columns of two groups."""
    milp, columns, units = matrices.milp, matrices.columns, len(matrices.plant.units)
    own = ~columns.named("one")
    # All columns of a unit are one node, and so are all of any other line.
    node = np.where(columns.unit >= 0, columns.unit, units + columns.line)
    nodes = sparse.csr_array((own * 1.0, (np.arange(len(node)), node)))
    rows = abs(milp.matrix) @ nodes
    group = connected_components(rows.T @ rows, directed=False)[1][node]
    return [(group == number) & own for number in np.unique(group[columns.named("batch_start")])]
