from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field
from wearplan import Component, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative

if TYPE_CHECKING:
    from wearplan import Plan, PlantRules, Replay

MOST_TIMES = 10  # as much room, in a cure


class Store(Settings):
    """Room that several states share, such as a cold store."""

    name: str
    """Its name in reports."""
    capacity: NonNegative
    """How much room there is. More is overflow."""
    states: Annotated[dict[str, NonNegative], Field(min_length=1)]
    """The room that one amount of each state takes."""


class Stores(Component):
    """Shared room."""

    name = "stores"
    dimensions: ClassVar = {"stores.capacity": (1, 0)}
    gives_way = True

    stores: list[Store] = Field(default_factory=list)
    """The room that states share, besides any `capacity` of their own."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        for index, store in enumerate(self.stores):
            if any(other.name == store.name for other in self.stores[:index]):
                cure = "give it one capacity and all its states"
                yield Problem(("stores", index, "name"), f'"{store.name}" is given twice; {cure}')
            for state in store.states:
                place = ("stores", index, "states", state)
                yield from Problem.unknown(place, state, spec.states, "state")
                if state in spec.states and state not in spec.stocked:
                    yield Problem(place, "is unlimited, so no store can hold it; remove it, or count its stock")

    def give_advice(self, spec: Spec) -> Iterator[str]:
        for store in self.stores:
            opening = sum(room * float(spec.states[state].initial) for state, room in store.states.items())
            if opening > store.capacity * (1 + 1e-9):
                yield f"The opening stock takes {opening:g} of {store.name}, which has room for {store.capacity:g}."

    def declare(self, plant: PlantRules) -> None:
        for store in self.stores:
            plant.add_store(store.capacity, store.states)

    def replay_stock(self, replay: Replay) -> None:
        time = replay.spec.time
        for store in self.stores:
            counts = {state: np.transpose(replay.counts[state]) for state in store.states}
            steps = np.unique(np.concatenate([own[0] for own in counts.values()])).astype(int)
            taken = np.zeros(len(steps))
            for state, (counted, stock, in_units) in counts.items():
                stored = (stock - in_units).clip(min=0)
                taken += store.states[state] * stored[np.searchsorted(counted, steps, "right") - 1]
            lasts = np.where(steps < time.scheduled_steps, np.diff(steps, append=0), 1)
            over = defaultdict[int, list[tuple[float, int]]](list)
            for step, excess, count in zip(
                steps.tolist(), (taken - store.capacity).tolist(), lasts.tolist(), strict=True
            ):
                if excess > 2 * replay.tolerance * max(1, sum(store.states.values())):
                    over[time.period_ending(step)].append((excess, count))
            for period, amounts in over.items():
                replay.add_overflow(store.name, period, amounts)
            by_step = taken[np.searchsorted(steps, np.arange(time.scheduled_steps), "right") - 1]
            replay.add_load(store.name, store.capacity, by_step.tolist())

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        def capacity(store: Store, strength: float) -> float:
            wanted = (
                max(spec.demand_in(state, period + 1) for period in range(spec.time.periods)) for state in store.states
            )
            most = max(
                spec.typical_batch, *wanted, *(order.amount for order in plan.orders if order.state in store.states)
            )
            more = MOST_TIMES * max(store.capacity, most * max(store.states.values()))
            return float(f"{store.capacity + strength * more:.3g}")

        def settings(index: int, strength: float) -> dict[Any, object]:
            return {("stores", index, "capacity"): capacity(self.stores[index], strength)}

        def in_words(store: Store, strength: float) -> str:
            return f"have room for {capacity(store, strength):g} in {store.name}"

        for index, store in enumerate(self.stores):
            yield Remedy("tank", store.name, partial(settings, index), words=partial(in_words, store))
