"""How large the model would be step by step, told without building it."""

from __future__ import annotations

from wearplan.model.matrices import Matrices

TERMS_PER_START = 7
TERMS_PER_LENGTH = 8
TERMS_PER_SETUP = 30
TERMS_PER_STOCK = 4
TERMS_PER_CHANGEOVER = 3
TERMS_PER_SHIPMENT = 2


def terms_by_step(matrices: Matrices) -> int:
    """About so many entries are in its matrix."""
    if matrices.by_step:
        return matrices.milp.matrix.nnz
    plant = matrices.plant
    per_step = TERMS_PER_STOCK * len(plant.states)
    per_step += TERMS_PER_SHIPMENT * sum(order.late_cost is not None for order in plant.orders)
    for kind, windows in zip(plant.kinds, plant.windows, strict=True):
        if windows or not kind.is_maintenance:
            per_step += TERMS_PER_START + kind.busy_steps + len(kind.transfers) + sum(hold.steps for hold in kind.holds)
    for number in plant.timed:
        kind = plant.kinds[number]
        per_step += TERMS_PER_LENGTH * (1 + kind.work_steps - kind.least_work) + 2 * kind.longest_wait - kind.busy_steps
    per_step += TERMS_PER_SETUP * len(plant.with_setup)
    per_step += sum(len(kind.others) * (TERMS_PER_START + kind.least_busy) for kind in plant.kinds)
    for own in plant.changeovers:
        per_step += int(own.steps.sum() + (own.steps > 0).sum() + TERMS_PER_CHANGEOVER * (own.costs > 0).sum())
    return matrices.milp.matrix.nnz + per_step * plant.steps
