from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field
from wearplan import Component, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative
from wearplan_components.moments import earliness, later_periods

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, PlantRules, Replay

Row = dict[str, Any]
ROUNDING = 1e-9


class Age(Settings):
    """A part of the opening stock that is not new."""

    amount: NonNegative
    """How much."""
    age: NonNegative
    """How long ago it arrived or was made."""


class Keeping(Settings):
    """How long a state keeps, and what it costs to throw away."""

    shelf_life: Annotated[NonNegative, Field(gt=0)] | None = None
    """What arrives is used, shipped or discarded within this time, rounded down. The oldest goes first."""
    ages: list[Age] | None = None
    """The ages of the opening stock, which is otherwise new."""
    discard_cost: NonNegative | None = None
    """For each amount that is thrown away. Only a state with this key or a `shelf_life` may be discarded."""

    @property
    def spoilt(self) -> float:
        """At time 0."""
        return sum(lot.amount for lot in self.ages or () if lot.age > (self.shelf_life or 0) * (1 + ROUNDING))


class Lot(NamedTuple):
    """An amount that came at a time, and is in no count of stock from the step at which it `expires`."""

    time: float
    amount: float
    expires: int


class ShelfLife(Component):
    """Goods that spoil, and goods that may be thrown away."""

    name = "shelf-life"
    dimensions: ClassVar = {
        "states.ages.amount": (1, 0),
        "states.discard_cost": (-1, 1),
        "discards.amount": (1, 0),
        "discards.cost": (0, 1),
    }
    gives_way = True
    state_keys = Keeping

    def _discarded(self, spec: Spec) -> dict[str, Keeping]:
        kept = self.of_states(spec).items()
        return {state: own for state, own in kept if own.shelf_life or own.discard_cost is not None}

    def _perishable(self, spec: Spec) -> dict[str, Keeping]:
        return {state: own for state, own in self.of_states(spec).items() if own.shelf_life}

    def check(self, spec: Spec) -> Iterator[Problem]:
        for state, own in self.of_states(spec).items():
            dated = sum(lot.amount for lot in own.ages or ())
            if state not in spec.stocked:
                for key in own.model_dump(exclude_none=True):
                    yield Problem(("states", state, key), "is for stock that is counted; give `initial` as a number")
            elif own.ages and not own.shelf_life:
                yield Problem(("states", state, "shelf_life"), "is missing; `ages` mean nothing without it")
            elif dated > (initial := float(spec.states[state].initial)) * (1 + 1e-6):
                cure = "`initial` is the whole opening stock, and `ages` date parts of it"
                yield Problem(("states", state, "ages"), f"add up to {dated:g}, but `initial` is {initial:g}; {cure}")

    def give_advice(self, spec: Spec) -> Iterator[str]:
        for state, own in self._perishable(spec).items():
            if own.spoilt:
                yield f"{own.spoilt:g} of {state} is past its shelf life already, and is discarded at once."
            if not _steps_within(spec, own.shelf_life or 0):
                yield f"The shelf life of {state} is less than a step, so it must be used as soon as it arrives."

    def find_stakes(self, spec: Spec) -> Iterator[tuple[None, float, float]]:
        """A batch may leave outputs that go to waste."""
        costs = {state: own.discard_cost or 0 for state, own in self._perishable(spec).items()}
        wasted = (
            spec.batch_limits(op)[1]
            * sum(share * costs.get(state, 0) for state, share in spec.tasks[op.task].outputs.items())
            for op in spec.operations
        )
        yield None, 0, max(wasted)

    def declare(self, plant: PlantRules) -> None:
        for state, own in self._perishable(plant.spec).items():
            plant.add_shelf_life(state, own.shelf_life or 0, [(lot.amount, lot.age) for lot in own.ages or ()])

    def build(self, model: PlanModel) -> None:
        import xarray as xr

        if not (kept := self._discarded(model.spec)):
            return
        states = model.plant.states[model.plant.states.isin(kept)]
        cost = xr.DataArray([kept[state].discard_cost or 0 for state in states], [states])
        spoilt = [min(kept[state].spoilt, float(model.spec.states[state].initial)) for state in states]
        at_once = xr.DataArray(
            np.outer(spoilt, model.plant.steps == model.spec.time.steps(model.spec.now)), [states, model.plant.steps]
        )
        for name, times, least in (("discard", model.plant.steps, at_once), ("end_discard", later_periods(model), 0)):
            discarded = model.add_variables(name, [states, times], lower=least)
            model.add_flow(-discarded)
            model.add_cost("discards", discarded * cost)
            model.add_preference(discarded * earliness(model, times))
            model.add_rows(f"{name}s", amount=discarded)

    def finish_rows(self, spec: Spec, tables: dict[str, list[Row]]) -> dict[str, list[Row]]:
        kept = self._discarded(spec)
        rows = sorted(
            (row for rows in tables.values() for row in rows if row["amount"] > 0), key=lambda row: row["time"]
        )
        costs = (round(row["amount"] * (kept[row["state"]].discard_cost or 0), 9) for row in rows)
        return {"discards": [row | {"cost": cost} for row, cost in zip(rows, costs, strict=True)]}

    def replay(self, replay: Replay) -> None:
        kept = self._discarded(replay.spec)
        for row in replay.rows("discards"):
            replay.require(row["state"] in kept, f"{row['state']} may not be discarded")
            if own := kept.get(row["state"]):
                replay.add_supply(row["state"], row["time"], -row["amount"])
                replay.add_cost("discards", (own.discard_cost or 0) * row["amount"], row["period"])
        replay.add_cost("discards", 0)

    def replay_stock(self, replay: Replay) -> None:
        time = replay.spec.time
        spare = {state: _fresh_to_spare(replay, state, own) for state, own in self._perishable(replay.spec).items()}
        for state, (steps, amounts) in spare.items():
            worst = int(np.argmax(amounts < -10 * replay.tolerance))
            fault = f"{state} at {time.show(time.at(steps[worst]))}: {-amounts[worst]:.6g} is past its shelf life"
            replay.require(amounts[worst] >= -10 * replay.tolerance, fault)
        for row in replay.rows("discards"):
            steps, amounts = spare.get(row["state"], (np.zeros(0), np.zeros(0)))
            would_spoil = (amounts[steps >= time.steps(row["time"])] < row["amount"] - replay.tolerance).any()
            replay.describe(row, reason="spoils" if would_spoil else "surplus")

    def advance_states(self, replay: Replay) -> dict[str, dict[str, Any]]:
        """What is left is what came last."""
        spec = replay.spec
        found = {}
        for state, own in self._perishable(spec).items():
            left = spec.round_amount(max(0, replay.stock_now(state)))
            ages: dict[float, float] = {}
            for lot in reversed([lot for lot in _lots(replay, state, own) if lot.time <= replay.now * (1 + ROUNDING)]):
                amount = min(left, lot.amount)
                left -= amount
                age = float(f"{replay.now - lot.time:.12g}")
                if age > 0 and amount > replay.tolerance:
                    ages[age] = ages.get(age, 0) + amount
            dated = [{"amount": spec.round_amount(amount), "age": age} for age, amount in reversed(ages.items())]
            found[state] = {"ages": dated or None}
        return found

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        time = spec.time

        def longer(life: float, strength: float) -> float:
            return life + time.rounded(strength * time.periods * time.period)

        def settings(state: str, life: float, strength: float) -> dict[Any, object]:
            return {("states", state, "shelf_life"): longer(life, strength)}

        def in_words(state: str, life: float, strength: float) -> str:
            return f"have {state} keep for {longer(life, strength):g} {time.unit or ''}".strip()

        wasted = {row["state"] for row in plan.rows.get("discards", [])}
        for state, own in sorted(self._perishable(spec).items(), key=lambda entry: entry[0] not in wasted):
            life = own.shelf_life or 0
            yield Remedy("shelf life", state, partial(settings, state, life), words=partial(in_words, state, life))


def _steps_within(spec: Spec, duration: float) -> int:
    return max(0, math.floor(duration / spec.time.step + ROUNDING))


def _lots(replay: Replay, state: str, keeping: Keeping) -> list[Lot]:
    """The oldest first. What comes in a planned period may come as late as its end."""
    spec = replay.spec
    time = spec.time
    life = keeping.shelf_life or 0
    lasts = _steps_within(spec, life)
    now = time.steps(spec.now)
    lots = [
        Lot(spec.now - own.age, own.amount, now + _steps_within(spec, life - own.age)) for own in keeping.ages or ()
    ]
    undated = max(0, float(spec.states[state].initial) - sum(lot.amount for lot in lots))
    lots.append(Lot(spec.now, undated, now + lasts))
    for step, amount in replay.arrivals(state):
        latest = step if step <= time.scheduled_steps else time.period_ending(step) * time.steps_per_period
        lots.append(Lot(time.at(latest), amount, latest + lasts))
    return sorted(lots)


def _fresh_to_spare(replay: Replay, state: str, keeping: Keeping) -> tuple[np.ndarray, np.ndarray]:
    """The steps at which it is counted or some expires, and at each by how much the stock is below what is fresh."""
    time = replay.spec.time
    came, amounts, expires = np.transpose(_lots(replay, state, keeping))
    counted, stock, _ = np.transpose(replay.counts[state])
    steps = np.union1d(counted, expires[expires <= time.scheduled_steps])
    so_far = np.append(0, amounts.cumsum())
    fresh = so_far[np.searchsorted(came, (steps + 0.5) * time.step)] - so_far[np.searchsorted(expires, steps, "right")]
    return steps, fresh - stock[np.searchsorted(counted, steps, "right") - 1]
