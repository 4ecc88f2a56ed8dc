from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import Field
from wearplan import Component, Moment, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative

if TYPE_CHECKING:
    from wearplan import Plan, PlantRules, Replay


class Delivery(Settings):
    """Material that arrives from outside."""

    state: str
    """The state."""
    time: Moment
    """When it arrives, rounded up to the grid. Past the schedule, it counts in the period that it falls in."""
    amount: NonNegative
    """How much arrives."""


class Deliveries(Component):
    """Feed that arrives at known times."""

    name = "deliveries"
    dimensions: ClassVar = {"deliveries.amount": (1, 0)}

    deliveries: list[Delivery] = Field(default_factory=list)
    """The deliveries that are due."""

    @classmethod
    def is_called_for(cls, spec: Spec) -> bool:
        """Goods that are in quarantine or on order at a period's end are deliveries to the next."""
        is_held_back = any("quarantine" in (state.model_extra or {}) for state in spec.states.values())
        return is_held_back or "purchases" in (spec.model_extra or {})

    def check(self, spec: Spec) -> Iterator[Problem]:
        for index, delivery in enumerate(self.deliveries):
            yield from Problem.unknown(("deliveries", index, "state"), delivery.state, spec.states, "state")
            if delivery.time < 0:
                yield Problem(("deliveries", index, "time"), "is before time 0; count what has arrived in `initial`")

    def declare(self, plant: PlantRules) -> None:
        for delivery in self.deliveries:
            plant.add_supply(delivery.state, delivery.time, delivery.amount)

    def replay(self, replay: Replay) -> None:
        for delivery in self.deliveries:
            replay.add_supply(delivery.state, delivery.time, delivery.amount)

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        def new_time(index: int, strength: float) -> float:
            time = self.deliveries[index].time
            return max(0, spec.time.rounded(time) - spec.time.rounded(strength * time))

        def sooner(index: int, strength: float) -> dict[Any, object]:
            return {("deliveries", index, "time"): new_time(index, strength)}

        def in_words(index: int, strength: float) -> str:
            own = self.deliveries[index]
            return f"have the {own.amount:g} of {own.state} delivered by {spec.time.show(new_time(index, strength))}"

        for index, delivery in enumerate(self.deliveries):
            if 0 < delivery.time <= spec.time.periods * spec.time.period:
                name = f"deliveries[{index}] of {delivery.state}"
                yield Remedy("lead time", name, partial(sooner, index), words=partial(in_words, index))

    def without_passing_rows(self) -> Self:
        return self.model_copy(update={"deliveries": []})

    def at_freeze(self, replay: Replay) -> Self:
        return self._to_come(replay, 0)

    def advance(self, replay: Replay) -> Self:
        return self._to_come(replay, replay.spec.time.steps_per_period)

    def _to_come(self, replay: Replay, steps_on: int) -> Self:
        time = replay.spec.time
        now = time.steps(replay.now)
        released = [own for own in replay.quarantined if time.steps(own.released) <= now]
        coming = [(delivery.state, delivery.time, delivery.amount) for delivery in self.deliveries]
        coming += [(own.state, own.arrives, own.amount) for own in released if own.amount]
        due = [
            Delivery(state=state, time=time.at(time.steps(arrives) - steps_on), amount=amount)
            for state, arrives, amount in (*coming, *replay.on_order)
            if time.steps(arrives) > now
        ]
        return self.model_copy(update={"deliveries": due})
