"""The spec one period on, from what period 1 of a plan leaves."""

from __future__ import annotations

from typing import Any

import numpy as np

from wearplan.failure.timeline import jobs_of
from wearplan.plugins.contracts import overrides
from wearplan.replay.replay import Replay
from wearplan.results.changes import within
from wearplan.results.plan import Plan
from wearplan.spec.regions import Regions
from wearplan.spec.scales import wear_tolerance
from wearplan.spec.schema import Spec


def first_period(replay: Replay) -> Replay:
    """As if only period 1 were scheduled, which is all that a component's `advance` need know."""
    if replay.spec.time.scheduled == 1:
        return replay
    return replay_first_period(replay.spec, replay._regions, replay.plan)


def replay_first_period(spec: Spec, regions: Regions, plan: Plan) -> Replay:
    work = within(plan, 0, spec.time.period)
    end = spec.time.period * (1 + 1e-12)
    first = Plan(
        objective=0,
        batches=work.batches,
        maintenance=work.maintenance,
        shortages=[row for row in plan.shortages if row.period == 1],
        shipments=[row for row in plan.shipments if row.time <= end],
    )
    return Replay(spec.model_copy(update={"time": spec.time.model_copy(update={"scheduled": 1})}), regions, first)


def carried_wear(replay: Replay, unit: str, worst: bool) -> tuple[float, float]:
    """The unit's worst-case or mean wear at period 1's end, and once the batch that is then under way is done."""
    spec = replay.spec
    region = replay._regions[unit]
    period = replay.spec.time.period
    health = spec.wearing[unit][0]
    operations = spec.operations_on(unit)
    level = health.initial
    done, rest = np.zeros((2, len(operations)))
    for start, end, operation in jobs_of(spec, replay.plan, unit):
        if start >= period * (1 - 1e-12):
            break
        if operation is None:
            level = health.reset
            done = done * 0
        else:
            done[operations.index(operation)] += (min(end, period) - max(start, 0)) / (end - start)
            rest[operations.index(operation)] += max(0, end - period) / (end - start)
    if worst:
        # Exactly what the next window will add back, so that rounding cannot push the unit over its threshold.
        whole = level + region.worst(done + rest)
        limit = max(health.threshold - region.margin, 0)
        whole = min(whole, limit) if whole <= limit + 1e4 * wear_tolerance(health.threshold) else whole
        return max(0, whole - region.worst(rest)), whole
    mean = np.array([operation.wear_mean for operation in operations])
    return level + mean @ done, level + mean @ (done + rest)


def planned_wear(replay: Replay) -> dict[str, float]:
    """What each unit starts the next period with, by the worst case that the plan was held to."""
    return {unit: carried_wear(replay, unit, worst=True)[0] for unit in replay.spec.wearing}


def next_window(replay: Replay, wear: dict[str, float]) -> dict[str, Any]:
    """The spec one period on: its stock, wear, work under way, demand, and each component's own keys."""
    data = replay.spec.to_dict()
    replay = first_period(replay)
    spec = replay.spec
    for state, level in stock_at_end(replay).items():
        data["states"][state]["initial"] = level
    for unit, level in wear.items():
        data["units"][unit]["wear"]["initial"] = float(spec.gauge(unit).read(level))
    data["demand"] = {state: need[1:] if isinstance(need, list) else need for state, need in data["demand"].items()}
    data["running"] = _under_way(replay)
    if start := spec.time.date(spec.time.period):
        data["time"]["start"] = start
    for component in spec._components:
        old, new = (own.model_dump(mode="json", exclude_none=True) for own in (component, component.advance(replay)))
        data |= {key: value for key, value in new.items() if value != old.get(key)}
    return data


def without_spent_rows(spec: Spec) -> dict[str, Any]:
    """A window as a user should see it."""
    data = spec.to_dict()
    for component in spec._components:
        if overrides(component, "without_spent_rows"):
            data |= component.without_spent_rows().model_dump(mode="json", exclude_none=True)
    return data


def lasting(data: dict[str, Any], periods: int) -> dict[str, Any]:
    """The spec with a horizon of so many periods, or of as many as its demand lasts."""
    periods = min([periods, *(len(need) for need in data["demand"].values() if isinstance(need, list))])
    return data | {"time": data["time"] | {"periods": periods, "scheduled": min(data["time"]["scheduled"], periods)}}


def stock_at_end(replay: Replay) -> dict[str, float]:
    """Of period 1, before any batch of period 2 takes its inputs."""
    replay = first_period(replay)
    return {state: max(0.0, replay.spec.round_amount(replay.end_stock[state, 1])) for state in replay.spec.stocked}


def _under_way(replay: Replay) -> list[dict[str, Any]]:
    time = replay.spec.time
    running = []

    def left(end: float) -> float:
        return time.at(time.steps(end) - time.steps_per_period)

    for batch in (batch for batch in replay.plan.batches if left(batch.end) > 0):
        running.append(batch.model_dump(include={"unit", "task", "mode", "size"}) | {"remaining": left(batch.end)})
    for job in (job for job in replay.plan.maintenance if left(job.end) > 0):
        running.append({"unit": job.unit, "maintenance": True, "remaining": left(job.end)})
    busy = {work["unit"] for work in running}
    for unit, free in replay.free_at.items():
        if unit not in busy and left(free) > 0:
            running.append({"unit": unit, "cleaning": True, "remaining": left(free)})
    return running
