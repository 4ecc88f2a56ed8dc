"""What the batches that run in bands of wear lose, against the same batches on fresh units."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from wearplan.results.plan import Batch, Plan, PlannedBatch, Work, WornWork
from wearplan.spec.schema import Spec


def worn_work(spec: Spec, work: Work) -> list[WornWork]:
    """By unit and task."""
    rows: list[Batch | PlannedBatch] = [*work.batches, *(work.planned_batches if isinstance(work, Plan) else ())]
    totals = defaultdict[tuple[str, str], np.ndarray](lambda: np.zeros(4))
    for row in (row for row in rows if row.band):
        count, amount = (1, row.size) if isinstance(row, Batch) else (row.count, row.amount)
        worn = spec.operation_of(row)
        fresh = spec.operation(*worn.key)
        size = amount / max(count, 1)
        longer = spec.time.at(spec.timing(worn).work_for(size) - spec.timing(fresh).work_for(size))
        output = amount * (1 - worn.yield_share) * sum(spec.tasks[row.task].outputs.values())
        dearer = count * (worn.fixed_cost - fresh.fixed_cost) + amount * (worn.variable_cost - fresh.variable_cost)
        totals[row.unit, row.task] += count, count * longer, output, dearer
    return [
        WornWork(unit=unit, task=task, batches=round(count), time=time, output=spec.round_amount(output), cost=cost)
        for (unit, task), (count, time, output, cost) in ((key, own.tolist()) for key, own in sorted(totals.items()))
    ]
