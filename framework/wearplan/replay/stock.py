"""Replay a state's stock, once every transfer is known."""

from __future__ import annotations

import math
from collections import defaultdict

from wearplan.replay.ledger import Count, Ledger
from wearplan.results.plan import Excess, Point
from wearplan.spec.schema import context_of


def replay_stock(ledger: Ledger, name: str) -> None:
    spec = ledger.spec
    time = spec.time
    state = spec.states[name]
    transfers = ledger.transfers[name].copy()
    shortages = {row.period: row.amount for row in ledger.plan.shortages if row.state == name}
    capacity = math.inf if state.capacity is None else state.capacity
    points = ledger.stock.setdefault(name, [])
    counts = ledger.counts.setdefault(name, [])
    may_wait = name in ledger.held_states
    overflows = defaultdict[int, float](float)
    transfers[context_of(spec).now] += float(state.initial)
    level = 0.0
    room = 0.0
    moments = _eventful_steps(ledger, name)
    for step, following in zip(moments, [*moments[1:], 0], strict=True):
        period = max(1, math.ceil(step / time.steps_per_period))
        is_end = step == period * time.steps_per_period
        level += transfers[step]
        if is_end:
            level = _take_demand(ledger, name, period, level, shortages.get(period, 0))
        if level < -10 * ledger.tolerance:
            _note_lack(ledger, name, time.at(step), -level)
        room += ledger.room[name][step]
        in_units = _planned_room(ledger, name, period) if step > time.scheduled_steps and may_wait else room
        counts.append(Count(step, level, in_units))
        excess = level - capacity - in_units
        if excess > 2 * ledger.tolerance:
            overflows[period] = max(overflows[period], excess)
            lasts = following - step if step < time.scheduled_steps else 1
            ledger.add_cost("overflow", spec.penalties.overflow * excess * lasts, period)
        if step == 0 or is_end or transfers[step]:
            points.append(Point(time=time.at(step), value=max(0.0, spec.round_amount(level))))
    ledger.overflows += [Excess(state=name, period=period, amount=amount) for period, amount in overflows.items()]
    ledger.add_cost("final_stock", -state.price * level, time.periods)


def _planned_room(ledger: Ledger, name: str, period: int) -> float:
    """What has arrived in a planned period may still wait in the units that can hold it, unless that is the last."""
    spec = ledger.spec
    vessels = defaultdict[str, float](float)
    for operation in (operation for operation in spec.operations if operation.hold):
        timing = spec.timing(operation)
        for state, share, delay in spec.releases(operation):
            if state == name and delay >= timing.full_work and timing.longest_wait > spec.quarantine(name):
                vessels[operation.unit] = max(vessels[operation.unit], share * spec.batch_limits(operation)[1])
    if not vessels or period == spec.time.periods:
        return 0
    arrivals = (row for row in ledger.supplies if row[0] == name and spec.time.period_ending(row[1]) == period)
    return min(sum(vessels.values()), sum(max(0, amount) for _, _, amount in arrivals))


def _eventful_steps(ledger: Ledger, name: str) -> list[int]:
    """Those at which the stock changes, or a period ends or has just begun."""
    time = ledger.spec.time
    ends = [period * time.steps_per_period for period in range(1, time.periods + 1)]
    changes = [context_of(ledger.spec).now, *ledger.transfers[name], *ledger.room[name], *(end + 1 for end in ends)]
    return sorted({0, *ends, *(step for step in changes if 0 < step < time.scheduled_steps)})


def _take_demand(ledger: Ledger, name: str, period: int, level: float, missed: float) -> float:
    """Returns what is left."""
    spec = ledger.spec
    demand = spec.demand_in(name, period)
    is_possible = 0 <= missed <= demand + ledger.tolerance
    ledger.check(is_possible, "stock", f"{name} in period {period}: is short by more than demand")
    if demand:
        end = spec.time.at(period * spec.time.steps_per_period)
        ledger.stock[name].append(Point(time=end, value=spec.round_amount(level)))
    level += missed - demand
    ledger.end_stock[name, period] = level
    ledger.add_cost("shortage", spec.shortage_cost(name) * missed, period)
    ledger.add_cost("storage", spec.states[name].storage_cost * level, period)
    return level


def _note_lack(ledger: Ledger, name: str, at: float, lack: float) -> None:
    tasks = ledger.spec.tasks
    message = f"{name} at {ledger.spec.time.show(at)}: there is {lack:.6g} too little"
    starting = (batch for batch in ledger.plan.batches if batch.start == at)
    users = [batch for batch in starting if batch.size * tasks[batch.task].inputs.get(name, 0)]
    ledger.check(bool(users), "stock", message)
    for batch in users:
        ledger.check(False, "stock", f"{message} for {batch.task} on {batch.unit}", batch)
