"""The components' own whole numbers, as the annealer's moves see them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wearplan.search import _native
from wearplan.search.decisions import Decisions

MOST_IN_A_RULE = 8  # one with more of them does not say which should follow a change


def own_lines(decisions: Decisions, decision_of: np.ndarray) -> Iterator[_native.OwnLine]:
    """Each has the columns of one variable that differ only in their step or period."""
    matrices = decisions.matrices
    is_open = matrices.foreign & ((decisions.lower != 0) | (decisions.upper != 0))
    if not is_open.any():
        return
    ties = (matrices.milp.matrix[decisions.rules] != 0).multiply(is_open).tocsr()
    ties.eliminate_zeros()
    ties = ties[np.diff(ties.indptr) <= MOST_IN_A_RULE]
    peers = (ties.T @ ties).tolil().rows
    for name in np.unique(matrices.columns.name[is_open]):
        labels = matrices.model.linopy.variables[matrices.columns.names[name]].labels
        time = next((dim for dim in ("step", "period") if dim in labels.dims), None)
        in_order = labels.transpose(..., time) if time else labels
        for line in in_order.values.reshape(-1, labels.sizes.get(time, 1)):
            if columns := [column for column in matrices.column_of[line[line >= 0]].tolist() if is_open[column]]:
                others = [[int(decision_of[peer]) for peer in peers[own] if peer != own] for own in columns]
                yield _native.OwnLine(decision_of[columns].tolist(), others)
