"""Amounts that a component lets the plan add to stock, or take from it."""

from __future__ import annotations

from wearplan.errors import did_you_mean
from wearplan.model.algebra import Sum
from wearplan.model.core import CoreModel


def add_flow(model: CoreModel, amount: Sum) -> None:
    dims = list(amount.indexes)
    if "state" not in dims or ("step" in dims) == ("period" in dims):
        raise ValueError(f"a flow needs the dimension state, and either step or period, but it has {dims}")
    for state in amount.indexes["state"]:
        if state not in model.spec.states:
            raise ValueError(f'a flow is for the unknown state "{state}"{did_you_mean(state, model.spec.states)}')
    times = model.arrays.steps if "step" in dims else model.arrays.periods
    for dim in dims:
        if dim not in ("state", times.name):
            amount = amount.sum(dim)
    flow = amount.onto(times).onto(model.arrays.states)
    is_real = (flow.labels >= 0) & (flow.coefficients != 0)
    model.flow_states.update(model.arrays.states[is_real.any(axis=(1, 2))])
    (model.flows if "step" in dims else model.planned_flows).append(flow)
