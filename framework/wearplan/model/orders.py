"""Orders: goods leave at a scheduled step or at a period's end, and what never leaves is a shortage."""

from __future__ import annotations

import pandas as pd

from wearplan.model.algebra import along, terms
from wearplan.model.plan_model import PlanModel

SHIPMENTS = ("shipment", "end_shipment")


def add_shipments(model: PlanModel) -> None:
    """An order ships at the last moment up to its due time and, if it has a late cost, at any after that."""
    plant, spec, orders, steps = model.plant, model.spec, model._orders, model.plant.period_steps
    index = pd.Index([order.number for order in orders], name="order")
    first, amount, due = (along(index, (getattr(o, key) for o in orders)) for key in ("step", "amount", "due"))
    may_be_late = along(index, (order.late_cost is not None for order in orders), bool)
    late_cost, state = along(index, (o.late_cost or 0 for o in orders)), along(index, (o.state for o in orders), object)
    period = along(plant.periods, plant.periods)

    due_in = (first // steps).clip(min=1) == period
    unshipped = terms(model.add_variables("unshipped", [index, plant.periods], upper=amount * due_in))
    model.add_cost("shortage", unshipped * along(index, (spec.shortage_cost(order.state) for order in orders)))
    total = unshipped.sum("period")
    for name, times, at in zip(SHIPMENTS, (plant.steps, plant.periods), (plant.step, period * steps), strict=True):
        allowed = (first == at) | (may_be_late & (first < at))
        allowed &= (name == SHIPMENTS[0]) | (at >= len(plant.steps))  # an inner period's end is a step
        shipped = terms(model.add_variables(name, [index, times], upper=amount * allowed))
        model.add_cost("lateness", shipped * (late_cost * (at * spec.time.step - due).clip(min=0)))
        model._shipped[times.name] = shipped.grouped(state, plant.states)
        total += shipped.sum(times.name)
    model.add_constraints(total == amount, "order_amount")
