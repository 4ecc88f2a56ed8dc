"""What becomes of the orders over a rolling run."""

from __future__ import annotations

from wearplan.results.plan import OrderFate, Plan, Shipment
from wearplan.results.roll import Run
from wearplan.spec.schema import Spec


def carried_orders(run: Run, plan: Plan, spec: Spec) -> tuple[list[Shipment], list[OrderFate]]:
    """The run's shipments and orders with this window's first period added. Only what is past due counts as missed."""
    period = spec.time.period
    offset = len(run.windows) * period
    shipments = run.shipments + [
        row.model_copy(update={"time": round(row.time + offset, 9)})
        for row in plan.shipments
        if row.time <= period * (1 + 1e-12)
    ]
    orders = {row.order: row.model_copy(update={"due": round(row.due + offset, 9)}) for row in plan.orders}
    orders |= {row.order: row for row in run.orders}
    fates = [
        order.given(shipments, order.due <= (offset + period) * (1 + 1e-12)) for _, order in sorted(orders.items())
    ]
    return shipments, fates


def missed_cost(orders: list[OrderFate], spec: Spec) -> float:
    return sum(order.missed * spec.shortage_cost(order.state) for order in orders)
