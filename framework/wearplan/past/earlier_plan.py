"""An earlier plan in the terms of today's spec, whose clock and order book may have moved since."""

from __future__ import annotations

from typing import Any

from wearplan.errors import require
from wearplan.plugins.values import ROW_MOMENTS, Row
from wearplan.replay.replay import replay_plan
from wearplan.results.changes import within
from wearplan.results.files import source_of
from wearplan.results.plan import Plan, StockCorrection
from wearplan.spec.regions import regions_of
from wearplan.spec.schema import Spec


def on_a_later_clock(plan: Plan, offset: float, period: float) -> Plan:
    """Without what had been settled by its new time 0."""
    if not offset:
        return plan
    periods = round(offset / period)

    def moved(row: Row) -> Row:
        times = {name: round(row[name] - offset, 9) for name in ROW_MOMENTS if name in row}
        return row | times | {"period": row["period"] - periods}

    shipments = (row for row in plan.shipments if row.time > offset + 1e-9)
    shortages = (row for row in plan.shortages if row.period > periods)
    update = {
        "shipments": [row.model_copy(update={"time": round(row.time - offset, 9)}) for row in shipments],
        "shortages": [row.model_copy(update={"period": row.period - periods}) for row in shortages],
        "orders": [row.model_copy(update={"due": round(row.due - offset, 9)}) for row in plan.orders],
        "rows": {
            name: [moved(row) for row in rows if int(row["period"]) > periods] for name, rows in plan.rows.items()
        },
        "frozen_until": None,
    }
    update |= {name: [] for name in ("under_way", "running_ends", "stock_corrections", "wear_readings")}
    return within(plan, offset, float("inf")).model_copy(update=update)


def check_names(spec: Spec, plan: Plan, until: float) -> None:
    """Of the jobs that start before that time."""
    known = {(*operation.key, band) for operation in spec.operations for band in operation.open_bands()}
    batches = (row for row in plan.batches if (row.unit, row.task, row.mode, row.band or 0) not in known)
    strangers = [f"{row.task} on {row.unit}" for row in batches if min(row.start, row.setup_start or row.start) < until]
    repairs = (row for row in plan.maintenance if row.unit not in spec.wearing)
    strangers += [f"maintenance of {row.unit}" for row in repairs if row.start < until]
    cure = "put it back, or name this spec's own plan"
    require(not strangers, f"{source_of(plan)}: has {', '.join(strangers[:1])}, which this spec does not; {cure}")


def with_todays_orders(spec: Spec, plan: Plan, shipped_until: float, warnings: list[str]) -> Plan:
    """Each order is found again by what it is. Goods that left before that time for one that is gone have left."""
    orders: dict[tuple[Any, ...], list[int]] = {}
    for order in replay_plan(spec, regions_of(spec), Plan(objective=0)).orders:
        orders.setdefault((order.name, order.state, order.name or order.due), []).append(order.order)
    places = {o.order: orders[key].pop(0) for o in plan.orders if orders.get(key := (o.name, o.state, o.name or o.due))}
    gone = {order.order: order for order in plan.orders if order.order not in places and order.state in spec.stocked}
    left = [row for row in plan.shipments if row.order in gone and row.time < shipped_until - 1e-9]
    if names := ", ".join(dict.fromkeys(gone[row.order].title for row in left)):
        warnings.append(f"The spec no longer has {names}, but what the plan had shipped for that has left the stock.")
    corrections = [
        StockCorrection(state=gone[row.order].state, time=row.time, amount=-row.amount, reason="shipped")
        for row in left
    ]
    shipments = [row.model_copy(update={"order": places[row.order]}) for row in plan.shipments if row.order in places]
    kept = [row for row in plan.stock_corrections if row.state in spec.stocked]
    return plan.model_copy(update={"shipments": shipments, "stock_corrections": kept + corrections})
