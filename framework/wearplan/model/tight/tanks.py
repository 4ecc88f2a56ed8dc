"""A small tank, or none, limits what can pass at one instant."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from wearplan.model.algebra import along, terms
from wearplan.model.core import CoreModel
from wearplan.model.links import Links, overfilled_by_pins


def add_tank_limits(model: CoreModel) -> None:
    arrays = model.arrays
    plant = model.plant
    delivered = defaultdict[str, float](float)
    for supply in plant.supplies:
        delivered[arrays.states[supply.state]] += supply.amount
    wanted = arrays.states[model.demand.values.any(axis=1)]
    sold = {*wanted, *(order.state for order in plant.declared.orders)}
    links = Links(model.spec, delivered, sold, model.flow_states | overfilled_by_pins(model.spec, plant.declared))
    model.largest_planned = largest = arrays.by_operation(links.largest)
    fits = terms(model.batch_amount) <= terms(model.batch_count) * largest
    model.add_constraints(fits, "amount_through_tank", where=largest < arrays.batch_max)
    _add_order_limits(model, links)

    # Demand leaves at one instant, so it and the stock that is left were in the tank, or have only just been released.
    if len(tanks := wanted[wanted.isin(links.holds)]):
        released = along(tanks, (links.at_once(links.makers[tank]) for tank in tanks))
        demand = model.demand.sel(state=tanks, period=arrays.planned_periods)
        left = (terms(model.end_stock) - model.shortage).onto(tanks).onto(arrays.planned_periods)
        held = along(tanks, map(links.holds.get, tanks))
        model.add_constraints(left <= held + released - demand, "demand_through_tank", where=demand > released)


def _add_order_limits(model: CoreModel, links: Links) -> None:
    """An order that ships inside a period leaves at one instant too."""
    if "due_shipment" not in model.variables:
        return
    shipped = model.variables["due_shipment"]
    states = [order.state for order in model.plant.declared.orders]
    most = [links.holds.get(state, np.inf) + links.at_once(links.makers[state]) for state in states]
    limit = along(shipped.indexes["order"], most)
    model.add_constraints(
        terms(shipped).sum("period") <= limit.clip(max=1e12), "order_through_tank", np.isfinite(limit)
    )
