"""Stock above capacity, and the room that a batch gives while it waits in its unit."""

from __future__ import annotations

from collections import defaultdict

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Sum, along, terms
from wearplan.model.core import CoreModel
from wearplan.model.stock import later_arrivals
from wearplan.plant.plant import Plant
from wearplan.plant.stock import arrivals_by_state, idle_stock, unavoidable_overflow


def add_room(model: CoreModel) -> None:
    """By the states that may wait in a unit. No planned batch still waits at the end of the last period."""
    plant = model.plant
    arrays = model.arrays
    states = arrays.states[plant.held_states]
    outer = arrays.periods[model.spec.time.scheduled - 1 :]
    period = along(outer, outer)
    is_planned = period > model.spec.time.scheduled
    most = along(states, _vessels(plant)).where(is_planned, np.inf).where(~is_planned | (period < outer[-1]), 0)
    end_room = terms(model.add_variables("end_room", [states, outer], upper=most))
    if model.by_step:
        moments = pd.RangeIndex(plant.steps + 1, name="moment")
        room = terms(model.add_variables("room", [states, moments]))
        change = model.add_variables("room_change", [states, moments], lower=-np.inf)
        model.add_constraints(room - room.previous("moment") == change, "room_balance")
        model.add_constraints(end_room.onto(outer[:1]) == room.last("moment"), "room_at_end")


def add_planned_room(model: CoreModel) -> None:
    """Only what has arrived in a planned period can still be in a unit at its end."""
    periods = model.arrays.planned_periods
    room = terms(model.variables["end_room"]).onto(periods)
    states = room.indexes["state"]
    arriving, given = later_arrivals(model)
    fresh = room - arriving.onto(states).onto(periods) <= given.sel(state=states, period=periods)
    model.add_constraints(fresh, "end_room")


def _vessels(plant: Plant) -> list[float]:
    """By held state, the most that all units can hold."""
    most = defaultdict[int, dict[int, float]](dict)
    for kind in plant.kinds:
        for output in (output for output in kind.outputs if output.is_held):
            most[output.state][kind.unit] = max(most[output.state].get(kind.unit, 0), output.share * kind.batch_max)
    return [sum(most[state].values()) for state in plant.held_states]


def add_overflow(model: CoreModel) -> None:
    """A state without a capacity has no limit."""
    arrays = model.arrays
    plant = model.plant
    limited = np.flatnonzero(np.isfinite(plant.capacity)).tolist()
    if not limited:
        return
    tanks = arrays.states[limited]
    capacity = along(tanks, plant.capacity[limited])
    is_held = along(tanks, np.isin(limited, plant.held_states), bool)
    arrivals = arrivals_by_state(plant)
    for prefix, stock, times, steps in _counts(model):
        unavoidable = [unavoidable_overflow(plant, state, arrivals[state], steps) for state in limited]
        most = xr.DataArray(unavoidable, [tanks, times]) if model.firm_tanks else np.inf
        overflow = model.add_variables(f"{prefix}overflow", [tanks, times], upper=most)
        in_tank = terms(stock).onto(tanks).onto(times) - overflow
        model.add_constraints(in_tank <= capacity, f"{prefix}stock_capacity", ~is_held if is_held.any() else None)
        if is_held.any():
            room = _room_at(model, times).onto(tanks)
            model.add_constraints(in_tank - room <= capacity, f"{prefix}held_capacity", where=is_held)
        model.add_cost("overflow", terms(overflow) * model.spec.penalties.overflow)


def add_stores(model: CoreModel) -> None:
    """The room that several states share. What waits in a unit takes none."""
    plant = model.plant
    stores = plant.declared.stores
    states = model.arrays.states
    index = pd.RangeIndex(len(stores), name="store")
    weights = np.array([[store.room.get(state, 0) for state in states] for store in stores])
    rows, members = np.nonzero(weights)
    capacity = along(index, (store.capacity for store in stores))
    held = states[np.intersect1d(plant.held_states, members).astype(int)]
    arrivals = arrivals_by_state(plant)
    for prefix, stock, times, steps in _counts(model):
        stored = terms(stock).onto(times)
        if len(held):
            out_of_units = terms(model.add_variables(f"{prefix}stored", [held, times]))
            model.add_constraints(
                out_of_units >= (stored.onto(held) - _room_at(model, times).onto(held)), f"{prefix}stored"
            )
            stored = stored * along(states, ~states.isin(held)) + out_of_units.onto(states)
        idle = weights @ [idle_stock(plant, state, arrivals[state], steps) for state in range(len(states))]
        most = (xr.DataArray(idle, [index, times]) - capacity).clip(min=0) if model.firm_tanks else np.inf
        overflow = model.add_variables(f"{prefix}store_overflow", [index, times], upper=most)
        taken = stored.combine("state", index, rows, members, weights[rows, members])
        model.add_constraints(taken - overflow <= capacity, f"{prefix}store")
        model.add_cost("overflow", terms(overflow) * model.spec.penalties.overflow)


def _counts(model: CoreModel) -> list[tuple[str, linopy.Variable, pd.Index, np.ndarray]]:
    """For the steps and for the periods' ends after those: a prefix for names, the stock, its index and its steps."""
    arrays = model.arrays
    outer = arrays.periods[model.spec.time.scheduled - 1 :]
    at_ends = "end_", model.end_stock, outer, outer.values * arrays.period_steps
    return [("", model.stock, arrays.steps, arrays.steps.values), at_ends] if model.by_step else [at_ends]


def _room_at(model: CoreModel, times: pd.Index) -> Sum:
    if times.name == "period":
        return terms(model.variables["end_room"])
    return terms(model.variables["room"]).combine("moment", times, times, times)
