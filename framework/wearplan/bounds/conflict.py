"""Say why a model has no plan: the fewest rules, and the fewest units, that still conflict."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from wearplan.model.matrices import Matrices
from wearplan.solvers.highs import run_highs

RULES = {
    "unit_allocation": "a unit does one thing at a time, work under way included",
    "worn_out_at_start": "a unit that is already worn out must be maintained in the schedule",
    "maintenance_first": "a worn-out unit runs nothing until it has been maintained",
    "crews": "no more units are maintained at once than there are crews",
    "crew_time": "a later period's maintenance must fit in the crews' time",
    "period_capacity": "a later period's work must fit in that period",
    "wear_growth": "no unit may wear past its threshold",
    "end_wear_growth": "no unit may wear past its threshold in a later period",
    "downtime": "no batch or cleaning runs while its unit is closed",
    "one_length": "a batch and its cleaning need open time, and must end in time",
    "length_size": "a larger batch takes longer",
    "longest_wait": "a batch may wait in its unit for no longer than its `hold`",
    "setup_before_run": "a run needs its setup first, in open time",
    "min_run": "a run must make its `min_run` within the schedule",
    "changeover": "a changeover's time must pass between two tasks",
    "resource": "batches may not need more of a resource than there is",
    "fixed_batch": "the batches under `fixed` must run",
    "fixed_maintenance": "the maintenance under `fixed` must be done",
    "held_batch": "the batches of your schedule must run when it says",
    "held_maintenance": "the maintenance in your schedule must be done when it says",
    "whole_batches": "each batch of a later period must fit in a shift",
    "amount_through_tank": "a batch of a later period must fit through the tanks before and after it",
    "lead_time": "the earlier steps of a recipe need time to feed a batch of a later period",
    "end_whole_wear_growth": "only so many whole batches fit between two maintenances",
    "stock_by_due": "an order can take only what is in stock when it is due",
    "recycle": "what a recipe uses again must have been made first",
    "starter": "a recipe that has run dry, or has blocked itself with a full tank, cannot start again",
    "wear_after_booking": "a booked maintenance cannot be brought forward",
    "closed_to_starts": "a batch may start only when its calendar allows",
    "closed_to_maintenance": "a maintenance may start only when its calendar allows",
    "changeover_under_way": "the changeover from the task under `finished` must pass first",
    "batch_min": "a batch is at least its `batch_min`",
    "batch_max": "a batch is at most its `batch_max`",
    "fixed_size": "a batch under `fixed` has the size that it gives",
    "fixed_count": "the batches under `fixed` must run in their later periods",
    "fixed_amount_min": "a batch under `fixed` in a later period has the size that it gives",
    "fixed_planned_maintenance": "the maintenance under `fixed` must be done in its later period",
    "downtime_capacity": "a later period's work must fit in its open time",
    "resource_time": "a later period's batches may not need more of a resource than there is",
    "stop": "nothing runs on a unit while one of its parts is maintained",
    "shelf_life": "nothing is used after its shelf life",
    "stock_balance": "a batch can take only what is in stock",
    "period_balance": "a period can use only what is in stock or is made by its end",
}


def conflicting_rules(matrices: Matrices, seconds: float) -> str:
    """Drop one rule after another, then one unit's part in each, for as long as the rest stays infeasible."""
    milp = replace(matrices.milp, cost=np.zeros_like(matrices.milp.cost))
    rows = matrices.rows
    deadline = time.monotonic() + seconds

    def without(keep: np.ndarray, group: np.ndarray) -> np.ndarray:
        left = min(deadline - time.monotonic(), seconds / 5)
        still = (
            run_highs(milp.with_rows(keep & ~group), left, lambda: time.monotonic() > deadline).status == "infeasible"
        )
        return keep & ~group if still else keep

    keep = np.ones(len(rows.name), dtype=bool)
    for name in np.unique(rows.name)[::-1]:
        keep = without(keep, rows.name == name)
    for unit in np.unique(rows.unit[keep & (rows.unit >= 0)]):
        keep = without(keep, rows.unit == unit)

    units = matrices.model.arrays.units
    lines = []
    for number in np.unique(rows.name[keep]):
        own = keep & (rows.name == number)
        name = rows.names[number]
        involved = rows.unit[own & (rows.unit >= 0)]
        if not len(involved) and not (rows.unit[keep] >= 0).any():
            involved = matrices.columns.unit[milp.matrix[own].indices]
        where = ", ".join(units[np.unique(involved[involved >= 0])])
        meaning = RULES.get(rows.meanings[number]) or matrices.model.meanings.get(name) or f'the rule "{name}"'
        lines.append(f"  - {meaning}" + f" ({where})" * bool(where))
    under_way = sorted({work.unit for work in matrices.plant.spec.running})
    if under_way and not (rows.unit[keep] >= 0).any():
        lines.append(f"  with work under way on {', '.join(under_way)}")
    return "\n".join(dict.fromkeys(lines))
