"""A spec's `time`, and the way between its steps, times and dates."""

from __future__ import annotations

import math
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from wearplan.files.dates import date_at, seconds_in, time_of
from wearplan.plugins.base import Positive, Settings


class Time(Settings):
    """The clock. Every time and duration is in one unit of your choice."""

    step: Annotated[Positive, Field(ge=1e-6)]
    """The grid on which work starts. Durations are rounded up to it."""
    period: Positive
    """The length of a period: a whole number of steps."""
    periods: Annotated[int, Field(ge=1, le=10_000)]
    """How many periods to look ahead."""
    scheduled: Annotated[int, Field(ge=1, le=10_000)] = 1
    """So many periods are scheduled step by step. The others are planned in counts of batches."""
    planning: Literal["tight", "totals"] = "tight"
    """The rules of the planned periods: the paper's `totals`, or those and more against what no schedule can do."""
    unit: str | None = None
    """The name of the time unit. Dates need one of s, min, h, d and week."""
    start: str | None = None
    """The date and time of time 0, such as 2027-01-04T06:00:00, so that any moment can be given and shown as a date."""
    timezone: str | None = None
    """A name such as Europe/Berlin, which may also end `start`. Time then goes by the clocks there."""

    def steps(self, duration: float) -> int:
        """A duration in steps, rounded up."""
        return max(math.ceil(duration / self.step - 1e-9), int(duration > 1e-9 * self.step))

    def at(self, steps: float) -> float:
        """The time after so many steps."""
        return float(f"{steps * self.step:.15g}")

    def whole_steps(self, duration: float) -> int:
        """Rounded down. Of a moment, it is the step that it lies in."""
        return math.floor(duration / self.step + 1e-9)

    def rounded(self, duration: float) -> float:
        """A duration rounded up to the grid."""
        return self.at(self.steps(duration))

    def show(self, at: float) -> str:
        """A moment as a person reads it."""
        if self.start and self.unit:
            return f"{date_at(self.start, self.unit, at):%Y-%m-%d %H:%M}"
        return f"{at:.10g} {self.unit or ''}".strip()

    def of(self, date: datetime) -> float:
        """The time of a date."""
        return time_of(date, self.start, self.unit, self.timezone)

    def date(self, at: float) -> str | None:
        """A moment in ISO form, where the spec has dates."""
        return date_at(self.start, self.unit, at).isoformat() if self.start and self.unit else None

    @property
    def seconds(self) -> int:
        """In one time unit, for a spec with dates."""
        return seconds_in(self.unit or "h")

    @property
    def steps_per_period(self) -> int:
        return round(self.period / self.step)

    @property
    def scheduled_steps(self) -> int:
        return self.scheduled * self.steps_per_period

    @property
    def planned(self) -> range:
        """The numbers of the planned periods."""
        return range(self.scheduled + 1, self.periods + 1)

    @property
    def is_tight(self) -> bool:
        """Whether there are planned periods, under the tight rules."""
        return self.planning == "tight" and self.scheduled < self.periods

    def period_ending(self, step: int) -> int:
        """The period, from 1, in which what ends or is due at this step counts."""
        return max(1, -(-step // self.steps_per_period))

    def period_of(self, step: int) -> int:
        """The period, from 1, in which work that starts at this step counts."""
        return step // self.steps_per_period + 1
