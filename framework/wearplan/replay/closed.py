"""Check a plan against its units' closed time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from wearplan.results.plan import Plan
from wearplan.spec.schema import Spec


def closed_time_faults(
    spec: Spec, plan: Plan, free_at: Mapping[str, float], busy: Mapping[tuple[str, int], float]
) -> Iterator[str]:
    time, steps = spec.time, spec.time.steps_per_period
    for unit, governs in spec._closures.by_kind:
        closed = spec._closures.mask(unit, governs)
        if governs == "maintenance":
            starts = [row.start for row in plan.maintenance if row.unit == unit]
            counts = [(row.period, 1) for row in plan.planned_maintenance if row.unit == unit]
        else:
            starts = [row.start for row in plan.batches if row.unit == unit]
            counts = [(row.period, row.count) for row in plan.planned_batches if row.unit == unit]
        yield from (
            f"{unit} at {start:g}: starts when it is closed to {governs}"
            for start in starts
            if closed[time.steps(start)]
        )
        for period in {period for period, _ in counts}:
            if (
                sum(count for own, count in counts if own == period)
                > (~closed[(period - 1) * steps : period * steps]).sum()
            ):
                yield f"{unit} in period {period}: has more starts than open steps"
        if governs != "batches":
            continue
        for batch in (batch for batch in plan.batches if batch.unit == unit):
            free = time.steps(batch.end) + time.steps(spec.operation(unit, batch.task, batch.mode).cleaning)
            if closed[time.steps(batch.start) : free].any():
                yield f"{unit} at {batch.start:g}: runs in downtime"
        for period in time.planned:
            lost = closed[max((period - 1) * steps, time.steps(free_at[unit])) : period * steps].sum()
            if time.steps(busy[unit, period]) + lost > steps:
                yield f"{unit} in period {period}: its work does not fit beside its downtime"
