"""Where a material can be bought, and on what terms."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field
from wearplan import Moment, Settings, Spec

from wearplan_components.fields import NonNegative

ROUNDING = 1e-9


class Source(Settings):
    """A supplier's terms for one material."""

    state: str
    """What it sells."""
    name: str | None = None
    """The supplier, for the purchase list."""
    price: NonNegative = 0
    """For each amount."""
    lead_time: NonNegative = 0
    """From the order to the arrival, rounded up to the grid."""
    min: NonNegative = 0
    """The least amount of a delivery."""
    max: Annotated[NonNegative, Field(gt=0)] | None = None
    """The most in one delivery. At most one arrives at each step."""
    multiple: Annotated[NonNegative, Field(gt=0)] | None = None
    """It comes only in whole packs of this amount."""
    fixed_cost: NonNegative = 0
    """For each delivery."""
    not_before: Moment | None = None
    """No delivery arrives before this time, however short the `lead_time`."""

    @property
    def least(self) -> float:
        """Of a delivery, in whole packs."""
        return max(1, math.ceil(self.min / self.multiple - ROUNDING)) * self.multiple if self.multiple else self.min

    @property
    def most(self) -> float:
        if self.max is None:
            return math.inf
        return math.floor(self.max / self.multiple + ROUNDING) * self.multiple if self.multiple else self.max

    @property
    def counts_deliveries(self) -> bool:
        """Whether it matters how many there are, beyond their packs."""
        return bool(self.fixed_cost) or self.least > (self.multiple or 0)

    def pays_to_keep(self, spec: Spec) -> bool:
        """Whether what arrives at the horizon's end is worth more than it costs."""
        state = spec.states[self.state]
        return state.price - state.storage_cost > self.price

    def first_step(self, spec: Spec) -> int:
        return spec.time.steps(max(self.lead_time, self.not_before or 0))

    def open_steps(self, spec: Spec, period: int) -> range:
        """At which deliveries can arrive in a planned period."""
        end = period * spec.time.steps_per_period
        return range(max(self.first_step(spec), end - spec.time.steps_per_period + 1), end + 1)

    def calls_to_last(self, spec: Spec, period: int) -> int:
        """The deliveries that keep a perishable in stock throughout a planned period, where they can be of any size."""
        life = (spec.states[self.state].model_extra or {}).get("shelf_life")
        steps = len(self.open_steps(spec, period))
        if self.least or not isinstance(life, int | float) or not steps:
            return 1
        return math.ceil(steps / max(1, math.floor(life / spec.time.step + ROUNDING)))

    def spread(self, spec: Spec, period: int, amount: float, count: int) -> Iterator[tuple[int, float]]:
        """A planned period's amount as so many deliveries or more, evenly from its first step, with their steps."""
        steps = self.open_steps(spec, period)
        count = min(len(steps), max(1, count, math.ceil(amount / self.most - 1e-6)))
        packs = round(amount / self.multiple) if self.multiple else 0
        for number in range(count):
            own = (packs // count + (number < packs % count)) * self.multiple if self.multiple else amount / count
            yield steps[number * len(steps) // count], own
