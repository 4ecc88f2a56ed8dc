from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import Field
from wearplan import Component, Problem, Remedy, Spec

from wearplan_components.purchase_remedies import remedies_at
from wearplan_components.sources import Source

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, Replay

Row = dict[str, Any]
MOST_SOURCES = 10_000
SMALL_SALE = 0.01  # of a usual batch


class Purchases(Component):
    """Materials that the plan may buy."""

    name = "purchases"
    dimensions: ClassVar = {
        **{f"purchases.{key}": (1, 0) for key in ("min", "max", "multiple", "amount")},
        "purchases.price": (-1, 1),
        "purchases.fixed_cost": (0, 1),
        "purchases.cost": (0, 1),
    }
    gives_way = True

    purchases: list[Source] = Field(default_factory=list, max_length=MOST_SOURCES)
    """The sources. The plan chooses when each delivers, and how much."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        for index, source in enumerate(self.purchases):
            place = ("purchases", index)
            yield from Problem.unknown((*place, "state"), source.state, spec.states, "state")
            if (state := spec.states.get(source.state)) is None:
                continue
            if source.state not in spec.stocked:
                cure = f"give states.{source.state}.initial as a number"
                yield Problem((*place, "state"), f"is unlimited, so none would ever be bought; {cure}")
            elif source.pays_to_keep(spec) and source.max is None and state.capacity is None:
                worth = f"the {state.price:g} that {source.state} is worth at the end"
                cure = "give this source a `max`, or lower the state's price"
                yield Problem((*place, "price"), f"is below {worth}, so it pays to buy any amount; {cure}")
            if source.least > source.most:
                least = f"the least delivery, {source.least:g}" + " in whole packs" * bool(source.multiple)
                yield Problem((*place, "max"), f"is below {least}; raise it")

    def give_advice(self, spec: Spec) -> Iterator[str]:
        for index, source in enumerate(self.purchases):
            if "price" not in source.model_fields_set:
                yield f"purchases[{index}] has no price, so its {source.state} is free. If it is, write price = 0."
            if source.first_step(spec) > spec.time.periods * spec.time.steps_per_period:
                yield f"purchases[{index}] cannot deliver {source.state} within the horizon, so it is not used."

    def find_stakes(self, spec: Spec) -> Iterator[tuple[str | None, float, float]]:
        for source in self.purchases:
            waste = (spec.states[source.state].model_extra or {}).get("discard_cost")
            kept = spec.states[source.state].storage_cost * spec.time.periods
            price = source.price + kept + (waste if isinstance(waste, int | float) else 0)
            feeds = (
                spec.tasks[op.task].inputs.get(source.state, 0) * spec.batch_limits(op)[1] for op in spec.operations
            )
            if fed := max(feeds):
                yield None, 0, source.fixed_cost * math.ceil(max(1, fed / source.most)) + price * (fed + source.least)
            if source.state in spec.demand or not fed:
                sales = [spec.demand_in(source.state, period) for period in range(1, spec.time.periods + 1)]
                sold = min(source.most, min(filter(None, sales), default=SMALL_SALE * spec.typical_batch))
                yield source.state, sold, source.fixed_cost + price * (sold + source.least)

    def build_periods(self, model: PlanModel) -> None:
        from wearplan_components.purchase_model import add_purchases

        if self.purchases:
            add_purchases(model, self.purchases)

    def finish_rows(self, spec: Spec, tables: dict[str, list[Row]]) -> dict[str, list[Row]]:
        """A row for each delivery, in the period in which it must be ordered."""
        deliveries: list[tuple[int, int, float]] = []
        for row in (row for rows in tables.values() for row in rows if row["amount"] > 0):
            source = self.purchases[row["source"]]
            parts = [(spec.time.steps(row["time"]), row["amount"])]
            if row["period"] in spec.time.planned:
                count = max(1, round(row["deliveries"])) * source.calls_to_last(spec, row["period"])
                parts = list(source.spread(spec, row["period"], row["amount"], count))
            deliveries += [(step, row["source"], amount) for step, amount in parts if amount]
        rows = [self._row(spec, *delivery) for delivery in sorted(deliveries)]
        return {"purchases": sorted(rows, key=lambda row: row["order_by"])}

    def _row(self, spec: Spec, step: int, number: int, amount: float) -> Row:
        time = spec.time
        source = self.purchases[number]
        ordered = step - time.steps(source.lead_time)
        if source.multiple:
            amount = float(f"{round(amount / source.multiple) * source.multiple:.15g}")
        row: Row = {"period": min(time.period_of(ordered), time.period_ending(step)), "order_by": time.at(ordered)}
        row |= {"time": time.at(step), "state": source.state, "amount": amount}
        row |= {"cost": round(source.fixed_cost + source.price * amount, 9), "source": number}
        return row | ({"supplier": source.name} if source.name else {})

    def replay(self, replay: Replay) -> None:
        spec = replay.spec
        time = spec.time
        seen = set()
        for row in replay.rows("purchases"):
            source = self._source_of(row)
            amount = row["amount"]
            where = f"{amount:g} of {row['state']} at {time.show(row['time'])}"
            step = time.steps(row["time"])
            packs = amount / (source.multiple or math.inf)
            is_sold = source.least - replay.tolerance <= amount <= source.most + replay.tolerance
            replay.require(is_sold and abs(packs - round(packs)) < 1e-6, f"{where}: is not an amount that is sold")
            replay.require(step >= source.first_step(spec), f"{where}: cannot be delivered so soon")
            replay.require((row["source"], step) not in seen, f"{where}: is its source's second delivery at that time")
            seen.add((row["source"], step))
            replay.add_supply(source.state, row["time"], amount)
            replay.add_cost("purchases", source.fixed_cost + source.price * amount, row["period"])
            if row["period"] == 1 or row["order_by"] < replay.now:
                replay.add_on_order(source.state, row["time"], amount)
        replay.add_cost("purchases", 0)

    def _source_of(self, row: Row) -> Source:
        """The spec may have gained or lost sources since the plan was made. What was ordered still comes."""
        place = self.purchases[row["source"] : row["source"] + 1]
        known = (
            own for own in (*place, *self.purchases) if (own.state, own.name) == (row["state"], row.get("supplier"))
        )
        return next(known, Source(state=row["state"], fixed_cost=row["cost"]))

    def at_freeze(self, replay: Replay) -> Self:
        """Nothing more can be ordered in the past."""
        soonest = (max(own.not_before or 0, replay.now + own.lead_time) for own in self.purchases)
        sources = [own.model_copy(update={"not_before": at}) for own, at in zip(self.purchases, soonest, strict=True)]
        return self.model_copy(update={"purchases": sources})

    def advance(self, replay: Replay) -> Self:
        """A source that has delivered at the period's very end cannot do so again at the next one's start."""
        time = replay.spec.time
        just_now = [
            self._source_of(row) for row in replay.rows("purchases") if time.steps(row["time"]) == time.steps_per_period
        ]
        sources = []
        for source in self.purchases:
            steps = time.steps(source.not_before or 0) - time.steps_per_period
            steps = max(steps, not source.lead_time and any(own is source for own in just_now))
            sources.append(source.model_copy(update={"not_before": time.at(steps) if steps > 0 else None}))
        return self.model_copy(update={"purchases": sources})

    def without_passing_rows(self) -> Self:
        return self.model_copy(
            update={"purchases": [own.model_copy(update={"not_before": None}) for own in self.purchases]}
        )

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        for index, source in enumerate(self.purchases):
            yield from remedies_at(spec, index, source)
