"""A maintenance ends a run. So a tool is set up once for each of its cycles in which it works."""

from __future__ import annotations

from wearplan.bounds.buckets import Buckets
from wearplan.bounds.setups import Setup


def add_runs_per_cycle(buckets: Buckets, setups: dict[int, Setup]) -> list[int]:
    """Returns the columns that count the cycles. `setups` has the changes of task, to which this adds other setups."""
    plant = buckets.plant
    if "wear_slope" in buckets.outline.model.variables:  # the wear that is left is then no one column
        return []
    again = {}
    for number in (number for number in plant.with_setup if number in setups):
        kind = plant.kinds[number]
        terms = (plant.changeovers[kind.unit].setup_after(task, kind) for task in (kind.task, None))
        again[number] = buckets.builder.add_column(min(cost for _, cost in terms))
    found = []
    for unit in (unit for unit in plant.linked_units if plant.wear.wears[unit]):
        users = [number for number in plant.kinds_taking[unit] if not plant.kinds[number].is_maintenance]
        is_for_one_task = len({plant.kinds[number].task for number in users}) == 1  # others have runs to spare
        if is_for_one_task and all(number in again for number in users):
            runs = {column for number in users for column in (again[number], *setups[number].entered)}
            found += _add_unit(buckets, unit, runs)
    return found


def _add_unit(buckets: Buckets, unit: int, runs: set[int]) -> list[int]:
    """The batches' wear falls in the first cycle, in the last of several, which is left at the end, or in between."""
    builder = buckets.builder
    outline = buckets.outline
    limits = buckets.plant.wear
    health = outline.model.health
    use = outline.model.use
    first, between, last = cycles = [
        builder.add_column(upper=most, integer=True) for most in (1, buckets.plant.steps, 1)
    ]
    builder.add_row([*((column, 1) for column in runs), *((column, -1) for column in cycles)], lower=0)

    renewals = outline.matrix_of(health.renewals(use.maintenance).sum("step"))[[unit]]
    is_renewed = builder.add_column(upper=1, integer=True)
    builder.add_row(
        [*zip(renewals.indices.tolist(), renewals.data, strict=True), (between, -1), (is_renewed, -1)], lower=0
    )
    builder.add_row([(between, 1), (last, 1), (is_renewed, -buckets.plant.steps)], upper=0)

    headroom = limits.limit[unit] - limits.reset[unit]
    in_last = builder.add_column()
    builder.add_row([(in_last, 1), (last, -headroom)], upper=0)
    builder.add_row([(in_last, 1), (int(outline.columns_of("wear")[unit, -1]), -1)], upper=0)
    is_batch = (health.kind_of < len(health.operations)) * 1.0
    added = outline.matrix_of(health.per_unit(use.runs * (health.per_run * is_batch)).sum("step"))[[unit]]
    room = [(first, -max(0, limits.limit[unit] - limits.initial[unit])), (between, -headroom), (in_last, -1)]
    builder.add_row([*zip(added.indices.tolist(), added.data, strict=True), *room], upper=0)
    return [*cycles, is_renewed]
