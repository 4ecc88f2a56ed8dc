from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from wearplan import Component, Problem, Settings, Spec

from wearplan_components.fields import NonNegative

if TYPE_CHECKING:
    from wearplan import PlanModel, Replay


class Reserve(Settings):
    """Stock to keep in hand."""

    safety_stock: NonNegative | None = None
    """The level to have in stock at each period's end, after its demand."""
    safety_cost: NonNegative | None = None
    """The cost per amount below that level. By default, a hundredth of the state's shortage cost."""


class SafetyStock(Component):
    """A price on ending a period below a state's safety stock."""

    name = "safety-stock"
    dimensions: ClassVar = {"states.safety_stock": (1, 0), "states.safety_cost": (-1, 1)}
    gives_way = True
    state_keys = Reserve

    def _reserves(self, spec: Spec) -> dict[str, tuple[float, float]]:
        return {
            state: (own.safety_stock, spec.shortage_cost(state) / 100 if own.safety_cost is None else own.safety_cost)
            for state, own in self.of_states(spec).items()
            if own.safety_stock and state in spec.stocked
        }

    def check(self, spec: Spec) -> Iterator[Problem]:
        for state, own in self.of_states(spec).items():
            capacity = spec.states[state].capacity
            if own.safety_stock is None and own.safety_cost is not None:
                yield Problem(
                    ("states", state, "safety_stock"), "is missing; safety_cost is the cost of being below it"
                )
            elif own.safety_stock and capacity is not None and own.safety_stock > capacity:
                yield Problem(("states", state, "safety_stock"), f"is above the capacity of {capacity:g}; lower it")

    def find_stakes(self, spec: Spec) -> Iterator[tuple[str, float, float]]:
        for state, own in self.of_states(spec).items():
            if own.safety_stock and own.safety_cost:
                yield state, own.safety_stock, own.safety_stock * own.safety_cost * spec.time.periods

    def build_periods(self, model: PlanModel) -> None:
        import xarray as xr

        if reserves := self._reserves(model.spec):
            states = model.plant.states[model.plant.states.isin(reserves)]
            level, price = (xr.DataArray([reserves[state][k] for state in states], [states]) for k in (0, 1))
            below = model.add_variables("below_safety", [states, model.plant.periods], upper=level)
            model.add_constraints(below + model.end_stock.sel(state=states) >= level, "safety_stock")
            model.add_cost("safety_stock", below * price)

    def replay_stock(self, replay: Replay) -> None:
        for state, (level, price) in self._reserves(replay.spec).items():
            replay.add_level(state, level, "safety stock")
            for period in range(1, replay.spec.time.periods + 1):
                replay.add_cost("safety_stock", price * max(0, level - replay.end_stock[state, period]), period)
