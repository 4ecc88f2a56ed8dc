"""A unit's `wear` and `maintenance`, and the way between its gauge and the wear that plans count."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from wearplan.plugins.base import NonNegative, Positive, Settings
from wearplan.spec.operations import Name


class EvenScale(Settings):
    """For wear that speeds up or slows down as it grows. `fit` finds it."""

    power: Annotated[float, Field(ge=-1e4, le=1e4)]
    """Wear is even on this power of the reading, or at 0 on its logarithm. Below 1, wear speeds up."""
    reference: Positive
    """The operations' `wear_mean` and `wear_sd`, and `idle_sd`, are those at this reading."""
    power_doubt: NonNegative | None = None
    """The standard error of the power. `update` carries it into the remaining life, and into `rate_doubt`."""

    def even(self, reading: Any) -> Any:
        """On the even scale, whose 0 is the reference and whose steps are the gauge's there."""
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log(np.maximum(reading, 0) / self.reference)
            return self.reference * (np.expm1(self.power * logs) / self.power if abs(self.power) > 1e-9 else logs)

    def reading(self, even: Any) -> Any:
        """The way back. Wear that speeds up can run away, and then reads a thousand times the reference."""
        with np.errstate(divide="ignore", over="ignore"):
            share = np.maximum(self.power * even / self.reference, -1)
            logs = np.log1p(share) / self.power if abs(self.power) > 1e-9 else even / self.reference
            return self.reference * np.minimum(np.exp(logs), 1000)

    def slope(self, reading: Any) -> Any:
        """Of the even scale, for a reading above 0."""
        return (reading / self.reference) ** (self.power - 1)


class Doubt(NamedTuple):
    """What is not known of a unit, as standard deviations: of the log of its `rate`, and of its `initial` wear."""

    rate: float = 0
    initial: float = 0
    forecast: float = 0  # the part of `rate` that no reading removes
    warning: str = ""


class Wear(Settings):
    """How a unit wears."""

    model_config = ConfigDict(extra="allow")

    process: str = "wiener"
    """The degradation process."""
    threshold: NonNegative
    """The unit fails when its wear passes this. If it is below `reset`, the gauge falls, as a thickness does."""
    initial: NonNegative = 0
    """The wear at time 0. For a gauge that falls, it is `reset` by default."""
    reset: NonNegative = 0
    """The wear after maintenance."""
    idle_sd: NonNegative = 0
    """The standard deviation of wear over one idle time unit, for a process that can fall."""
    ageing: NonNegative | None = None
    """Certain wear for each unit of time, busy or idle, from the end of one maintenance to the start of the next."""
    even_scale: EvenScale | None = None
    """Where wear speeds up or slows down. The threshold, `initial` and `reset` stay in the gauge's own units."""
    rate_doubt: Annotated[float, Field(ge=0, le=3)] | None = None
    """By what share all its rates may be off, as a standard deviation. Risks allow for it. `update` writes it."""
    forecast_doubt: Annotated[float, Field(ge=0, le=3)] | None = None
    """The same for what no reading can tell, since the rate may change later in a life. `fit` writes it."""
    initial_doubt: NonNegative | None = None
    """The standard deviation of `initial`, where no sensor tells it. Risks allow for it. `update` writes it."""
    fit_warning: Annotated[str, Field(max_length=1000)] | None = None
    """Why these figures deserve less trust. `fit` writes it, and `update`, `risk` and `solve` repeat it."""

    @model_validator(mode="before")
    @classmethod
    def _new_unless_stated(cls, data: Any) -> Any:
        levels = [data.get(key) for key in ("threshold", "reset")] if isinstance(data, dict) else [None]
        falls = all(isinstance(level, int | float) for level in levels) and data["threshold"] < data["reset"]
        return {"initial": data["reset"]} | data if falls else data

    @property
    def falls(self) -> bool:
        return self.threshold < self.reset

    def counted(self, reading: Any) -> Any:
        """A reading as plans count wear. On an even scale, or a gauge that falls, that is from the reset level."""
        if self.falls:
            return self.reset - reading
        scale = self.even_scale
        return scale.even(np.maximum(reading, self.reset)) - scale.even(self.reset) if scale else reading

    def read(self, wear: Any) -> Any:
        """The way back, to the gauge's own units."""
        if self.falls:
            return self.reset - wear
        scale = self.even_scale
        return scale.reading(wear + scale.even(self.reset)) if scale else wear

    def counted_band(self, above: float) -> float:
        """A band's `above` as plans count wear. For a gauge that falls, it is stated so."""
        return above if self.falls else float(self.counted(above))

    def as_counted(self) -> Wear:
        if self.even_scale is None and not self.falls:
            return self
        levels = {name: float(self.counted(getattr(self, name))) for name in ("threshold", "initial", "reset")}
        return self.model_copy(update=levels | {"even_scale": None})


class Maintenance(Settings):
    """What it takes to maintain a unit."""

    duration: Positive
    """How long the unit is out of use."""
    cost: NonNegative
    """The cost of one maintenance."""
    failure_cost: NonNegative | None = None
    """The cost of one failure. Needed by `tune` and by sampled rolling runs."""
    renews: list[Name] = Field(default_factory=list)
    """Other units that it takes, and whose wear it resets at no further cost."""
    wears: dict[Name, NonNegative] = Field(default_factory=dict)
    """Other units that it takes, each with the wear that it adds to that one."""
