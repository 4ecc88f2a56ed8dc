"""How much of each period each unit has left."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from wearplan.results.plan import Outage, Plan
from wearplan.results.stops import stops_by_unit
from wearplan.spec.schema import Spec, wear_of

Times = dict[tuple[str, int], float]  # by unit and period


def utilisation(spec: Spec, plan: Plan, busy: Times, lent: Times, outages: list[Outage]) -> dict[str, Any]:
    """A plan's `utilisation`, and the periods that are `fully_used`: those with no room for another batch."""
    time = spec.time
    shares = {}
    full = {}
    at_work = defaultdict(
        float, {place: busy.get(place, 0) + lent.get(place, 0) for place in busy.keys() | lent.keys()}
    )
    for unit, taken in _time_taken(spec, plan, at_work, outages).items():
        lengths = (time.at(own.least_work + own.cleaning) for own in map(spec.timing, spec.operations_taking(unit)))
        room = max(min(lengths, default=0), time.period / 20)
        shares[unit] = [round(min(1, own / time.period), 4) for own in taken]
        full[unit] = [period for period, own in enumerate(taken, 1) if time.period - own < room]
    return {"utilisation": shares, "fully_used": full}


def spread(spec: Spec, times: Times, unit: str, start: int, end: int) -> None:
    """Count these steps in the scheduled periods that they fall in."""
    steps = spec.time.steps_per_period
    for period in range(start // steps, math.ceil(min(end, spec.time.scheduled_steps) / steps)):
        times[unit, period + 1] += spec.time.at(min(end, (period + 1) * steps) - max(start, period * steps))


def _time_taken(spec: Spec, plan: Plan, busy: Times, outages: list[Outage]) -> dict[str, list[float]]:
    """By batches, cleaning, maintenance and outages."""
    time = spec.time
    lost = defaultdict[tuple[str, int], float](float)
    down = defaultdict[tuple[str, int], float](float)
    for unit, spans in stops_by_unit(spec, plan).items():
        for start, end in spans:
            spread(spec, lost, unit, time.steps(start), time.steps(end))
    for planned in plan.planned_maintenance:
        for unit in spec.stopped_to_maintain(planned.unit):
            lost[unit, planned.period] += time.rounded(wear_of(spec, planned.unit)[1].duration)
    closed: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(time.periods * time.steps_per_period, dtype=bool))
    for outage in outages:
        closed[outage.unit][max(0, round(outage.start / time.step)) : time.steps(outage.end)] = True
    for unit, steps in closed.items():
        down |= {(unit, p): time.at(n) for p, n in enumerate(steps.reshape(time.periods, -1).sum(axis=1), 1)}
    periods = range(1, time.periods + 1)
    return {unit: [busy[unit, p] + max(lost[unit, p], down[unit, p]) for p in periods] for unit in spec.units}
