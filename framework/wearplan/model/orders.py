"""Orders: goods leave at a scheduled step, at a period's end or when due, and what never leaves is a shortage."""

from __future__ import annotations

import pandas as pd

from wearplan.model.algebra import along, terms
from wearplan.model.core import CoreModel


def add_shipments(model: CoreModel) -> None:
    """An order ships at the last moment up to its due time and, if it has a late cost, at any after that.

    An outline has only the shipments of the planned periods.
    """
    arrays = model.arrays
    orders = model.plant.orders
    index = pd.Index([order.number for order in orders], name="order")
    first = along(index, (order.step for order in orders))
    amount = along(index, (order.amount for order in orders))
    due = along(index, (order.due for order in orders))
    may_be_late = along(index, (order.late_cost is not None for order in orders), bool)
    late_cost = along(index, (order.late_cost or 0 for order in orders))
    state = along(index, (None if order.state is None else arrays.states[order.state] for order in orders), object)

    period = along(arrays.periods, arrays.periods)
    is_inside = (first > arrays.scheduled_steps) & (first % arrays.period_steps > 0)  # only under `tight`
    due_in = (first // arrays.period_steps + is_inside).clip(min=1) == period
    unshipped = terms(model.add_variables("unshipped", [index, arrays.periods], upper=amount * due_in))
    model.add_cost("shortage", unshipped * along(index, (order.shortage_cost for order in orders)))
    total = unshipped.sum("period")

    # An inner period's end is a step.
    ends = period * arrays.period_steps
    moments = [("end_shipment", arrays.periods, ends, period >= model.spec.time.scheduled + (not model.by_step))]
    if model.by_step:
        moments.insert(0, ("shipment", arrays.steps, arrays.step, True))
    for name, times, at, exists in moments:
        allowed = ((first == at) | (may_be_late & (first < at))) & exists
        shipped = terms(model.add_variables(name, [index, times], upper=amount * allowed))
        model.add_cost("lateness", shipped * (late_cost * (at * model.spec.time.step - due).clip(min=0)))
        model.shipped[times.name] = shipped.grouped(state, arrays.states)
        total += shipped.sum(times.name)
    if is_inside.any():
        when_due = terms(
            model.add_variables("due_shipment", [index, arrays.periods], upper=amount * is_inside * due_in)
        )
        model.shipped["period"] += when_due.grouped(state, arrays.states)
        total += when_due.sum("period")
    model.add_constraints(total == amount, "order_amount")
