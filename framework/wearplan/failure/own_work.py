"""Each unit's part of a plant's work, so that no unit has to look through all of it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from wearplan.results.plan import Batch, PlannedBatch, Work
from wearplan.spec.schema import Spec

AnyWork = TypeVar("AnyWork", bound=Work)


def work_by_unit(spec: Spec, work: AnyWork) -> dict[str, AnyWork]:
    """For each unit that wears, a copy with only the batches, maintenance and phases that can bear on its wear."""
    taken = {operation.key: operation.taken for operation in spec.operations}
    taken_with = defaultdict[str, set[str]](set)
    for operation in spec.operations:
        taken_with[operation.unit].update(operation.taken)

    def of_batch(row: Batch | PlannedBatch) -> Iterable[str]:
        return taken.get((row.unit, row.task, row.mode), ())

    units_of: dict[str, Callable[[Any], Iterable[str]]] = {
        "batches": of_batch,
        "planned_batches": of_batch,
        "maintenance": lambda row: spec.taken_to_maintain(row.unit),
        "planned_maintenance": lambda row: spec.taken_to_maintain(row.unit),
        "phases": lambda row: taken_with[row.unit],
    }
    tables = [table for table in units_of if hasattr(work, table)]
    rows = defaultdict[tuple[str, str], list[Any]](list)
    for table in tables:
        for row in getattr(work, table):
            for unit in set(units_of[table](row)):
                rows[unit, table].append(row)
    return {unit: work.model_copy(update={table: rows[unit, table] for table in tables}) for unit in spec.wearing}
