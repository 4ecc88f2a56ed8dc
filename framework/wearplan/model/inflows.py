"""From when a component's flow can add to a state."""

from __future__ import annotations

import numpy as np

from wearplan.model.matrices import Matrices


def first_inflows(matrices: Matrices) -> dict[int, int]:
    """By state, the first step that counts it. Past the schedule, that is a period's end."""
    model = matrices.model
    ends = model.arrays.periods.values * model.plant.period_steps
    found: dict[int, int] = {}
    for flows, steps in ((model.flows, model.arrays.steps.values), (model.planned_flows, ends)):
        for flow in flows:
            is_open = (flow.labels >= 0) & (matrices.milp.upper[matrices.column_of[flow.labels]] > 0)
            adds = (is_open & (flow.coefficients > 0)).any(axis=-1)
            for state in np.flatnonzero(adds.any(axis=1)).tolist():
                found[state] = min(found.get(state, ends[-1]), int(steps[adds[state].argmax()]))
    return found
