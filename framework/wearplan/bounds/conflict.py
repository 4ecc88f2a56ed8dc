"""Say why a model has no plan: the fewest rules, and the fewest units, that still conflict."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from wearplan.model.matrices import Matrices
from wearplan.solvers.highs import run_highs

RULES = {
    "unit_allocation": "a unit does one thing at a time, work under way included",
    "worn_out_at_start": "a unit that begins above its threshold is maintained in the schedule",
    "maintenance_first": "a unit above its threshold starts no batch before its maintenance",
    "period_capacity": "a planned period's work fits in the period",
    "wear_growth": "wear stays within the threshold",
    "end_wear_growth": "wear stays within the threshold in the planned periods",
    "downtime": "no batch or cleaning runs in closed time",
    "one_length": "a batch runs and is cleaned in open time, and ends in time",
    "length_size": "a batch has the time that its size needs",
    "longest_wait": "a batch waits in its unit for no longer than its hold",
    "setup_before_run": "a run has its setup first, in open time",
    "min_run": "a run adds up to its min_run within the schedule",
    "changeover": "a changeover's wait is kept",
    "resource": "batches hold no more of a resource than its capacity",
    "fixed_batch": "a fixed batch is in the plan",
    "fixed_maintenance": "a booked maintenance is in the plan",
    "held_batch": "the batches that are frozen or given stay as they are",
    "held_maintenance": "the maintenance that is frozen or given stays as it is",
    "whole_batches": "whole batches fit in a planned period's open spans",
    "amount_through_tank": "a planned batch is no larger than its tanks and their other batches can pass",
    "lead_time": "a chain has the time to feed a planned batch",
    "end_whole_wear_growth": "a maintenance cycle holds whole batches",
    "stock_by_due": "an order takes only what is there when it is due",
    "recycle": "a recipe's own output is there before it is used again",
    "wear_after_booking": "a booked maintenance comes at its own time",
    "stock_balance": "stock is never negative",
    "period_balance": "stock is never negative at a period's end",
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
        meaning = RULES.get(rows.meanings[number]) or matrices.model.meanings.get(name)
        lines.append(f"  {name}{f' ({meaning})' if meaning else ''}{f': {where}' if where else ''}")
    under_way = sorted({work.unit for work in matrices.plant.spec.running})
    if under_way and not (rows.unit[keep] >= 0).any():
        lines.append(f"  with work under way on {', '.join(under_way)}")
    return "\n".join(lines)
