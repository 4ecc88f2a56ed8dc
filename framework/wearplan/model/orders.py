"""Orders: goods leave at a scheduled step or at a period's end, and what never leaves is a shortage."""

from __future__ import annotations

import pandas as pd

from wearplan.model.algebra import along, terms
from wearplan.model.plan_model import PlanModel

SHIPMENTS = ("shipment", "end_shipment")


def add_shipments(model: PlanModel) -> None:
    """An order ships at the last moment up to its due time and, if it has a late cost, at any after that.

    An outline has only the shipments of the planned periods.
    """
    plant = model.plant
    orders = model._description.orders
    index = pd.Index([order.number for order in orders], name="order")
    first = along(index, (order.step for order in orders))
    amount = along(index, (order.amount for order in orders))
    due = along(index, (order.due for order in orders))
    may_be_late = along(index, (order.late_cost is not None for order in orders), bool)
    late_cost = along(index, (order.late_cost or 0 for order in orders))
    state = along(index, (None if order.state is None else plant.states[order.state] for order in orders), object)

    period = along(plant.periods, plant.periods)
    due_in = (first // plant.period_steps).clip(min=1) == period
    unshipped = terms(model.add_variables("unshipped", [index, plant.periods], upper=amount * due_in))
    model.add_cost("shortage", unshipped * along(index, (order.shortage_cost for order in orders)))
    total = unshipped.sum("period")

    # An inner period's end is a step.
    ends = period * plant.period_steps
    moments = [("end_shipment", plant.periods, ends, period >= model.spec.time.scheduled + (not model._by_step))]
    if model._by_step:
        moments.insert(0, ("shipment", plant.steps, plant.step, True))
    for name, times, at, exists in moments:
        allowed = ((first == at) | (may_be_late & (first < at))) & exists
        shipped = terms(model.add_variables(name, [index, times], upper=amount * allowed))
        model.add_cost("lateness", shipped * (late_cost * (at * model.spec.time.step - due).clip(min=0)))
        model._shipped[times.name] = shipped.grouped(state, plant.states)
        total += shipped.sum(times.name)
    model.add_constraints(total == amount, "order_amount")
