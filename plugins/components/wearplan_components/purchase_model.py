"""The variables and rules of purchases: at each scheduled step, at the schedule's end, and in each planned period."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from wearplan_components.moments import earliness, later_periods
from wearplan_components.sources import Source

if TYPE_CHECKING:
    from wearplan import PlanModel

LATER = "purchases_later"  # a table that never reaches a plan


def add_purchases(model: PlanModel, sources: list[Source]) -> None:
    spec = model.spec
    steps = model.plant.steps.values
    periods = later_periods(model)
    worth = [_most_worth_buying(model, source) for source in sources]

    is_open = np.array([steps >= source.first_step(spec) for source in sources])
    at_steps = np.array([own[steps] for own in worth])
    _Offers(model, sources, model.plant.steps, "", is_open * 1, 1, at_steps).add("purchases")

    spans = [[source.open_steps(spec, period) for period in periods] for source in sources]
    slots = np.array([[len(span) for span in own] for own in spans])
    calls = np.array([[source.calls_to_last(spec, period) for period in periods] for source in sources])
    slots[:, 0] = slots[:, 0] > 0  # the schedule's end is one moment
    calls[:, 0] = 1
    most = [[own[span.start : span.stop].max(initial=0) for span in row] for own, row in zip(worth, spans, strict=True)]
    _Offers(model, sources, periods, "end_", slots, calls, np.array(most)).add(LATER)


def _most_worth_buying(model: PlanModel, source: Source) -> np.ndarray:
    """In one delivery, by step: what can be used, and what it may pay to have left."""
    state = model.spec.states[source.state]
    reserve = (state.model_extra or {}).get("safety_stock")
    most = model.most_usable(source.state) + (reserve if isinstance(reserve, int | float) else 0)
    if source.pays_to_keep(model.spec):
        most += math.inf if state.capacity is None else state.capacity + _in_units(model, source)
    if not (source.counts_deliveries or source.multiple):  # no rule needs a limit
        return np.full(len(most), source.most)
    if source.multiple:
        most = np.ceil(most / source.multiple - 1e-9) * source.multiple
    return np.minimum(np.where(most > 0, np.maximum(most, source.least), 0), source.most)


def _in_units(model: PlanModel, source: Source) -> float:
    """The most room that batches which wait in their units can add to its tank."""
    spec = model.spec
    waiting = (operation for operation in spec.operations if operation.hold)
    return sum(spec.tasks[own.task].outputs.get(source.state, 0) * spec.batch_limits(own)[1] for own in waiting)


class _Offers:
    """By source and time: at most so many `slots` for a delivery, which come in groups of `calls`, of `most` each."""

    def __init__(
        self,
        model: PlanModel,
        sources: list[Source],
        times: pd.Index,
        prefix: str,
        slots: np.ndarray,
        calls: np.ndarray | int,
        most: np.ndarray,
    ) -> None:
        self.model = model
        self.sources = sources
        self.prefix = prefix
        self.coords = [pd.RangeIndex(len(sources), name="source"), times]
        self.calls = xr.DataArray(np.broadcast_to(calls, slots.shape), self.coords)
        self.groups = xr.DataArray(slots * (most > 0), self.coords) // self.calls
        self.is_limited = xr.DataArray(np.isfinite(most), self.coords)
        self.most = xr.DataArray(most, self.coords).where(self.is_limited, 0)

    def add(self, table: str) -> None:
        model = self.model
        is_counted = self._each(lambda source: source.counts_deliveries)
        pack = self._each(lambda source: source.multiple or 0)
        in_all = self.groups * self.calls * self.most
        upper = in_all.where(self.is_limited, math.inf).where(self.groups > 0, 0)
        amount = model.add_variables(f"{self.prefix}purchase", self.coords, upper=upper)
        groups = model.add_variables(
            f"{self.prefix}deliveries", self.coords, upper=self.groups * is_counted, integer=True
        )
        size = pack.where(pack > 0, 1)
        packs = model.add_variables(
            f"{self.prefix}packs", self.coords, upper=(in_all / size).round() * (pack > 0), integer=True
        )
        model.add_constraints(amount == packs * pack, f"{self.prefix}whole_packs", (pack > 0) & (in_all > 0))

        # With packs, these rules hold whole numbers alone, which the search changes together.
        ordered = packs * pack + amount * (pack == 0)
        where = is_counted & (in_all > 0)
        least = self._each(lambda source: source.least)
        model.add_constraints(ordered <= groups * (self.calls * self.most), f"{self.prefix}delivery_max", where)
        model.add_constraints(ordered >= groups * least, f"{self.prefix}delivery_min", where & (least > 0))

        model.add_cost("purchases", amount * self._each(lambda source: source.price))
        model.add_cost("purchases", groups * (self.calls * self._each(lambda source: source.fixed_cost)))
        bought = [[state == source.state for source in self.sources] for state in model.plant.states]
        states = xr.DataArray(np.array(bought) * 1, [model.plant.states, self.coords[0]])
        model.add_flow(model.weighted_sum(amount * (self.groups > 0), states))
        model.add_preference(amount * earliness(model, self.coords[1]))
        model.add_rows(table, amount=amount, deliveries=groups)

    def _each(self, figure: Callable[[Source], float | bool]) -> xr.DataArray:
        """By source and time."""
        return xr.DataArray([figure(source) for source in self.sources], self.coords[:1]).broadcast_like(self.most)
