"""The spec one period on, from what period 1 of a plan leaves."""

from __future__ import annotations

from typing import Any

from wearplan.failure.wear_walk import WearWalk, jobs_of
from wearplan.planning.under_way import committed_batches, still_under_way
from wearplan.plugins.contracts import blaming, overrides
from wearplan.replay.ledger import Ledger
from wearplan.replay.replay import ComponentReplay, replay_plan
from wearplan.results.changes import within
from wearplan.results.own_rows import of_first_period
from wearplan.results.plan import Plan
from wearplan.spec.regions import Regions
from wearplan.spec.scales import wear_tolerance
from wearplan.spec.schema import Spec, context_of


def first_period(ledger: Ledger) -> Ledger:
    """As if only period 1 were scheduled, which is all that a component's `advance` need know."""
    if ledger.spec.time.scheduled == 1:
        return ledger
    return replay_first_period(ledger.spec, ledger.regions, ledger.plan)


def replay_first_period(spec: Spec, regions: Regions, plan: Plan) -> Ledger:
    work = within(plan, 0, spec.time.period)
    end = spec.time.period * (1 + 1e-12)
    first = Plan(
        objective=0,
        batches=work.batches,
        maintenance=work.maintenance,
        under_way=plan.under_way,
        shortages=[row for row in plan.shortages if row.period == 1],
        shipments=[row for row in plan.shipments if row.time <= end],
        rows=of_first_period(plan.rows),
    )
    ledger = replay_plan(
        spec.model_copy(update={"time": spec.time.model_copy(update={"scheduled": 1})}), regions, first
    )
    ledger.committed += committed_batches(spec, plan)
    ledger.update_plan(phases=ledger.phases)
    return ledger


def carried_wear(ledger: Ledger, unit: str, worst: bool) -> tuple[float, float]:
    """The unit's worst-case or mean wear at period 1's end, and once the batch that is then under way is done."""
    spec = ledger.spec
    jobs = [job for job in jobs_of(spec, ledger.plan, unit) if job.whole[0] < spec.time.period * (1 - 1e-12)]
    at_end = WearWalk(spec, unit)
    at_end.follow(jobs, until=spec.time.period)
    when_done = WearWalk(spec, unit)
    when_done.follow(jobs)
    when_done.level = at_end.level  # the next window has the ageing
    if not worst:
        return max(0, at_end.mean()), when_done.mean()
    # Less exactly what the next window will add back, so that rounding cannot push the unit over its threshold.
    region = ledger.regions[unit]
    whole = when_done.worst(region)
    limit = max(at_end.wear.threshold - region.margin, 0)
    if whole <= limit + 1e4 * wear_tolerance(at_end.wear.threshold):
        whole = min(whole, limit)
    return max(0, whole - region.worst(when_done.batches - at_end.batches)), whole


def planned_wear(ledger: Ledger) -> dict[str, float]:
    """What each unit starts the next period with, by the worst case that the plan was held to."""
    return {unit: carried_wear(ledger, unit, worst=True)[0] for unit in ledger.spec.wearing}


def next_window(ledger: Ledger, wear: dict[str, float]) -> dict[str, Any]:
    """The spec one period on: its stock, wear, work under way, demand, and each component's own keys."""
    data = ledger.spec.to_dict()
    ledger = first_period(ledger)
    spec = ledger.spec
    for state, level in stock_at_end(ledger).items():
        data["states"][state]["initial"] = level
    for unit, level in wear.items():
        data["units"][unit]["wear"]["initial"] = float(spec.gauge(unit).read(level))
    data["demand"] = {state: need[1:] if isinstance(need, list) else need for state, need in data["demand"].items()}
    data["running"] = still_under_way(ledger)
    if start := spec.time.date(spec.time.period):
        data["time"]["start"] = start
    for component in context_of(spec).components:
        with blaming(component, "move on by a period"):
            new = component.advance(ComponentReplay(ledger, component)).model_dump(mode="json", exclude_none=True)
            states = component.advance_states(ComponentReplay(ledger, component))
        for state, keys in states.items():
            data["states"][state] = {
                key: own for key, own in (data["states"][state] | dict(keys)).items() if own is not None
            }
        old = component.model_dump(mode="json", exclude_none=True)
        data |= {key: value for key, value in new.items() if value != old.get(key)}
    return data


def without_spent_rows(spec: Spec) -> dict[str, Any]:
    """A window as a user should see it."""
    data = spec.to_dict()
    for component in context_of(spec).components:
        if overrides(component, "without_spent_rows"):
            data |= component.without_spent_rows().model_dump(mode="json", exclude_none=True)
    return data


def lasting(data: dict[str, Any], periods: int) -> dict[str, Any]:
    """The spec with a horizon of so many periods, or of as many as its demand lasts."""
    periods = min([periods, *(len(need) for need in data["demand"].values() if isinstance(need, list))])
    return data | {"time": data["time"] | {"periods": periods, "scheduled": min(data["time"]["scheduled"], periods)}}


def stock_at_end(ledger: Ledger) -> dict[str, float]:
    """Of period 1, before any batch of period 2 takes its inputs."""
    ledger = first_period(ledger)
    return {state: max(0.0, ledger.spec.round_amount(ledger.end_stock[state, 1])) for state in ledger.spec.stocked}
