"""The state that the plant is in at a moment. A replan, `advance` and `roll` all ask here."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np

from wearplan.failure.wear_walk import WearWalk, jobs_of
from wearplan.past.under_way import Unfinished, still_under_way
from wearplan.past.until import Cut, replay_until
from wearplan.plugins.contracts import blaming, overrides
from wearplan.replay.ledger import Ledger
from wearplan.replay.replay import ComponentReplay
from wearplan.spec.loading import load_like
from wearplan.spec.operations import Running
from wearplan.spec.regions import places_of_operations
from wearplan.spec.scales import wear_tolerance
from wearplan.spec.schema import Spec, context_of, with_context

Data = dict[str, Any]
HOOKS = {"advance": "move on by a period", "at_freeze": "go on from the freeze"}


class PlantState:
    """The ledger is of a plan that has been carried out until its `now`."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.spec = ledger.spec
        self.now = ledger.spec.time.at(ledger.now)

    @classmethod
    def after_first_period(cls, ledger: Ledger) -> PlantState:
        """From the replay of a whole plan."""
        if ledger.spec.time.scheduled == 1:
            return cls(ledger)
        return cls(replay_until(ledger.spec, ledger.regions, ledger.plan, Cut.of_advance(ledger.spec)))

    @cached_property
    def stock(self) -> dict[str, float]:
        """Before any later batch takes its inputs."""
        return {state: max(0.0, self.spec.round_amount(self.ledger.stock_now(state))) for state in self.spec.stocked}

    @cached_property
    def unfinished(self) -> list[Unfinished]:
        return still_under_way(self.ledger)

    def wear(self, unit: str, worst: bool = True) -> tuple[float, float]:
        """The worst-case or mean wear now, and once the batch that is under way is done.

        They differ by just what that batch's row of `running` will add, so it wears once, however long it takes.
        """
        spec = self.spec
        region = self.ledger.regions[unit]
        jobs = [job for job in jobs_of(spec, self.ledger.plan, unit) if job.whole[0] < self.now * (1 - 1e-12)]
        until_now, when_done = WearWalk(spec, unit), WearWalk(spec, unit)
        for row in (row for row in self.ledger.plan.wear_readings if row.unit == unit):
            for walk in (until_now, when_done):
                walk.see(row.time, spec.gauge(unit).counted(row.wear))
        until_now.follow(jobs, until=self.now)
        when_done.follow(jobs)
        when_done.level = until_now.level  # the ageing from now on is still to come
        shares = self._shares_to_come(unit)
        to_come = region.worst(shares) if worst else float(when_done.wear.mean @ shares)
        if until_now.seen_at == self.now > 0:
            return until_now.level, until_now.level + to_come
        whole = when_done.worst(region) if worst else when_done.mean()
        limit = max(when_done.wear.threshold - region.margin, 0)
        if worst and whole <= limit + 1e4 * wear_tolerance(when_done.wear.threshold):
            whole = min(whole, limit)  # so that rounding cannot push the unit over its threshold
        return max(0, whole - to_come), whole

    def worst_case_wear(self) -> dict[str, float]:
        return {unit: self.wear(unit)[0] for unit in self.spec.wearing}

    def next_window(self, wear: Mapping[str, float], scheduled: int) -> Data:
        """The spec one period on."""
        time = self.spec.time
        data = self._keys(wear, "advance")
        data["demand"] = {state: need[1:] if isinstance(need, list) else need for state, need in data["demand"].items()}
        data["running"] = [
            own.row if own.is_as_usual else own.row | {"end": time.at(own.end - self.ledger.now)}
            for own in self.unfinished
        ]
        data["time"]["scheduled"] = scheduled
        if start := time.date(time.period):
            data["time"]["start"] = start
        return data

    def rest(self, wear: Mapping[str, float]) -> Data:
        """The spec of what is left of the horizon, on the same clock. Load it with `load_rest`."""
        time = self.spec.time
        data = self._keys(wear, "at_freeze")
        periods = range(1, time.periods + 1)
        data["demand"] = {
            state: [self.spec.demand_in(state, k) * (k * time.steps_per_period >= self.ledger.now) for k in periods]
            for state in data["demand"]
        }
        data["running"] = [own.row | {"end": time.at(own.end)} for own in self.unfinished]
        return data

    def load_rest(self, data: Data) -> Spec:
        return with_context(load_like(data, self.spec), now=self.ledger.now, path=context_of(self.spec).path)

    def _shares_to_come(self, unit: str) -> np.ndarray:
        """Of a batch of each operation that wears the unit."""
        spec = self.spec
        places = places_of_operations(spec, unit)
        shares = np.zeros(len(places))
        for work in self._running_batches:
            if (place := places.get((work.unit, work.task, work.mode))) is not None:
                shares[place] += spec.time.steps(work.remaining) / spec.timing(spec.operation_of(work)).full_work
        return shares

    @cached_property
    def _running_batches(self) -> list[Running]:
        running = (Running.model_validate(own.row) for own in self.unfinished)
        return [work for work in running if work.is_batch and not work.waiting]

    def _keys(self, wear: Mapping[str, float], hook: Literal["advance", "at_freeze"]) -> Data:
        """With its stock, its wear, and each component's own keys."""
        spec = self.spec
        data = spec.to_dict()
        for state, level in self.stock.items():
            data["states"][state]["initial"] = level
        for unit, level in wear.items():
            data["units"][unit]["wear"]["initial"] = max(0, float(spec.gauge(unit).read(level)))
            if spec.doubt(unit).initial and self._is_known(unit):
                del data["units"][unit]["wear"]["initial_doubt"]
        for component in context_of(spec).components:
            with blaming(component, HOOKS[hook]):
                moved = getattr(component, hook)(ComponentReplay(self.ledger, component))
                new = moved.model_dump(mode="json", exclude_none=True)
                states = component.advance_states(ComponentReplay(self.ledger, component))
            for state, keys in states.items():
                own = data["states"][state] | dict(keys)
                data["states"][state] = {key: value for key, value in own.items() if value is not None}
            old = component.model_dump(mode="json", exclude_none=True)
            data |= {key: value for key, value in new.items() if value != old.get(key)}
        return data

    def _is_known(self, unit: str) -> bool:
        """Whether it has been renewed or read."""
        plan = self.ledger.plan
        renewed = (own for job in plan.maintenance for own in self.spec.renewed_with(job.unit))
        return unit in renewed or any(row.unit == unit for row in plan.wear_readings)


def without_spent_rows(spec: Spec) -> Data:
    """A window as a user should see it."""
    data = spec.to_dict()
    for component in context_of(spec).components:
        if overrides(component, "without_spent_rows"):
            data |= component.without_spent_rows().model_dump(mode="json", exclude_none=True)
    return data


def lasting(data: Data, periods: int) -> Data:
    """The spec with a horizon of so many periods, or of as many as its demand lasts."""
    periods = min([periods, *(len(need) for need in data["demand"].values() if isinstance(need, list))])
    return data | {"time": data["time"] | {"periods": periods, "scheduled": min(data["time"]["scheduled"], periods)}}
