from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import Field
from wearplan import Component, Moment, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative

if TYPE_CHECKING:
    from wearplan import Plan, PlantRules, Replay

MOST_SHIPMENTS = 2_000_000  # orders times the moments at which goods can ship


class Order(Settings):
    """An amount that is due at a time of its own, besides `demand`."""

    deadlines: ClassVar = ("due",)

    name: str | None = None
    """Its name in reports."""
    state: str
    """The state."""
    amount: NonNegative
    """How much. What never ships is a shortage."""
    due: Moment
    """It ships then, or at once if it is overdue. Past the schedule, `totals` ships it at the period's end before."""
    late_cost: NonNegative | None = None
    """The cost per amount and time after `due`. Without it, nothing ships late."""


def _last_moment(spec: Spec, step: int) -> int:
    """The last step up to this one at which goods can ship."""
    steps = spec.time.steps_per_period
    return step if step < spec.time.scheduled_steps else min(step - step % steps, steps * spec.time.periods)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + f" and {len(names) - 8} more" * (len(names) > 8)


class Orders(Component):
    """An order book."""

    name = "orders"
    dimensions: ClassVar = {"orders.amount": (1, 0), "orders.late_cost": (-1, 1)}
    gives_way = True

    orders: list[Order] = Field(default_factory=list)
    """The open orders. One that is due after the horizon is left out."""

    def _due(self, spec: Spec) -> list[tuple[int, Order]]:
        end = spec.time.periods * spec.time.period + 1e-9
        return [(number, order) for number, order in enumerate(self.orders) if order.amount and order.due <= end]

    def check(self, spec: Spec) -> Iterator[Problem]:
        for index, order in enumerate(self.orders):
            yield from Problem.unknown(("orders", index, "state"), order.state, spec.states, "state")
        if (count := len(self._due(spec))) > (
            most := MOST_SHIPMENTS // (spec.time.scheduled_steps + spec.time.periods)
        ):
            yield Problem(
                ("orders",), f"has {count:,} orders due, past the limit of {most:,} for this many steps; merge some"
            )

    def give_advice(self, spec: Spec) -> Iterator[str]:
        due = dict(self._due(spec))
        if later := [o.name or f"orders[{k}]" for k, o in enumerate(self.orders) if o.amount and k not in due]:
            yield f"Orders that are due after the last period are left out: {_listed(later)}."

    def find_stakes(self, spec: Spec) -> Iterator[tuple[str, float, float]]:
        for _, order in self._due(spec):
            latest = spec.time.periods * spec.time.period - order.due
            yield order.state, order.amount, order.amount * (order.late_cost or 0) * latest

    def declare(self, plant: PlantRules) -> None:
        for number, order in self._due(plant.spec):
            plant.add_order(number, order.state, order.amount, order.due, order.late_cost)

    def replay(self, replay: Replay) -> None:
        time = replay.spec.time
        due = dict(self._due(replay.spec))
        if due:
            replay.add_cost("lateness", 0)
        left = {number: order.amount for number, order in due.items()}
        for row in replay.plan.shipments:
            if (order := due.get(row.order)) is None:
                continue
            step = time.steps(row.time)
            when_due = max(0, time.whole_steps(order.due))
            on_time = _last_moment(replay.spec, when_due)
            is_in_time = step == on_time or (step > on_time and order.late_cost is not None)
            allowed = (is_in_time and step == _last_moment(replay.spec, step)) or (time.is_tight and step == when_due)
            left[row.order] -= row.amount
            replay.require(
                allowed and left[row.order] >= -replay.tolerance,
                f"order {row.order} cannot ship {row.amount:g} at {row.time:g}",
            )
            replay.add_supply(order.state, row.time, -row.amount)
            period = max(1, math.ceil(step / time.steps_per_period))
            replay.add_cost("lateness", (order.late_cost or 0) * row.amount * max(0, row.time - order.due), period)
        for number, order in due.items():
            replay.add_order(number, order.name, order.state, order.amount, order.due)

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        def dearer(index: int, strength: float) -> dict[Any, object]:
            order = self.orders[index]
            most = spec.shortage_cost(order.state) / max(
                spec.time.periods * spec.time.period - order.due, spec.time.step
            )
            return {("orders", index, "late_cost"): (order.late_cost or 0) + strength * most}

        def in_words(title: str, strength: float) -> str:
            return f"put a higher price on being late with {title}, which now costs less than being on time"

        for fate in (fate for fate in plan.orders if fate.late and fate.due >= 0):
            name = f"the late_cost of {fate.title}"
            yield Remedy("price", name, partial(dearer, fate.order), words=partial(in_words, fate.title))

    def without_spent_rows(self) -> Self:
        return self.model_copy(update={"orders": [order for order in self.orders if order.amount]})

    def without_passing_rows(self) -> Self:
        return self.model_copy(update={"orders": []})

    def at_freeze(self, replay: Replay) -> Self:
        time = replay.spec.time
        return self.model_copy(update={"orders": self._left(replay, replay.now * (1 - 1e-12) - 1e-9 * time.step)})

    def advance(self, replay: Replay) -> Self:
        period = replay.spec.time.period
        left = self._left(replay, period + 1e-9)
        return self.model_copy(
            update={"orders": [own.model_copy(update={"due": round(own.due - period, 12)}) for own in left]}
        )

    def _left(self, replay: Replay, until: float) -> list[Order]:
        """Each order keeps its place in the list, with the amount that can still ship after that time."""
        shipped = defaultdict[int, float](float)
        orders = []
        for row in replay.plan.shipments:
            shipped[row.order] += row.amount * (row.time <= until)
        for number, order in enumerate(self.orders):
            left = replay.spec.round_amount(order.amount - shipped[number])
            lost = order.late_cost is None and max(0, order.due) <= until
            orders.append(order.model_copy(update={"amount": 0 if lost or left <= replay.tolerance else left}))
        return orders
