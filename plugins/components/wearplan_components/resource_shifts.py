"""Times at which a resource has another capacity or price."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from wearplan import Moment, Settings, Spec

from wearplan_components.calendars import MOST_SPANS, Calendar
from wearplan_components.fields import NonNegative, Price

ROUNDING = 1e-9
Span = Annotated[list[NonNegative], Field(min_length=2, max_length=2)]


class Shift(Settings):
    """A resource's terms in spans that repeat, or from `start` to `end`."""

    other_headers: ClassVar = {"start": ("time", "hour", "from"), "end": ("to", "until"), "price": ("tariff", "rate")}

    every: Annotated[NonNegative, Field(gt=0)] | None = None
    """How often the spans repeat, from time 0. Leave it out for spans of the week."""
    open: Annotated[list[str | Span], Field(min_length=1)] | None = None
    """Spans `[start, end]`, or with `time.start`, such as "Mon-Fri 22:00-06:00"."""
    start: Moment | None = None
    """When it begins, if it does not repeat."""
    end: Moment | None = None
    """When it ends. In a list of prices with no ends, each holds until the next, and a step takes their mean."""
    capacity: NonNegative | None = None
    """By default the resource's own."""
    price: Price | None = None
    """By default the resource's own."""

    def in_numbers(self, spec: Spec) -> Shift:
        """Raises `ValueError` with what is wrong."""
        if self.capacity is None and self.price is None:
            raise ValueError("changes nothing; give a `price` or a `capacity`")
        if (self.open is None) == (self.start is None) or (self.every if self.open is None else self.end) is not None:
            raise ValueError("needs either the spans that are `open`, or a `start` and an `end`")
        if self.start is not None:
            if self.end is not None and self.end <= self.start:
                raise ValueError("must end after it starts")
            return self
        calendar = Calendar(every=self.every, open=self.open).in_numbers(spec)
        if (spec.time.periods + 2) * spec.time.period / (calendar.every or 1) * len(self.open or ()) > MOST_SPANS:
            raise ValueError(f"gives more than the limit of {MOST_SPANS:,} spans; use a longer `every`")
        return self.model_copy(update={"every": calendar.every, "open": calendar.open})

    def covered_steps(self, spec: Spec, steps: int) -> Iterator[tuple[int, int]]:
        """For a shift in numbers: the first and the one after the last, of each span that covers any of so many."""
        step = spec.time.step
        spans = [(self.start or 0, self.end or 0)]
        if self.every:
            repeats = range(-1, math.ceil(steps * step / self.every))
            once = Calendar(every=self.every, open=self.open).open_spans()
            spans = [(start + k * self.every, end + k * self.every) for k in repeats for start, end in once]
        for start, end in spans:
            first = max(0, math.ceil(start / step - ROUNDING))
            last = min(steps, math.floor(end / step + ROUNDING))
            if first < last:
                yield first, last

    def moved(self, spec: Spec) -> Shift:
        """On by a period."""
        if self.open:
            return self.model_copy(update={"open": Calendar(every=self.every, open=self.open).moved(spec).open})
        times = {key: round((getattr(self, key) or 0) - spec.time.period, 12) for key in ("start", "end")}
        return self.model_copy(update=times)


def with_ends(shifts: list[Shift], spec: Spec) -> list[Shift]:
    """Those that have only a start become one for each step that they cover, in the place of the first.

    The last is as long as the one before it. A step has their mean price, and their least capacity.
    """
    listed = sorted(
        (own for own in shifts if own.start is not None and own.end is None), key=lambda own: own.start or 0
    )
    if not listed:
        return shifts
    edges = np.array([own.start for own in listed]) / spec.time.step
    edges = np.append(edges, 2 * edges[-1] - edges[-2] if len(listed) > 1 else edges[-1] + 1)
    last = min(math.floor(edges[-1] + ROUNDING), MOST_SPANS)
    found = []
    for step in range(max(0, math.ceil(edges[0] - ROUNDING)), last):
        first = int(np.searchsorted(edges, step + ROUNDING)) - 1
        end = int(np.searchsorted(edges, step + 1 - ROUNDING))
        shares = np.diff(edges[first : end + 1].clip(step, step + 1))
        prices = [own.price for own in listed[first:end]]
        price = None if None in prices else float(f"{shares @ np.array(prices):.12g}")
        capacity = min((own.capacity for own in listed[first:end] if own.capacity is not None), default=None)
        found.append(Shift(start=spec.time.at(step), end=spec.time.at(step + 1), price=price, capacity=capacity))
    others = [own for own in shifts if own.start is None or own.end is not None]
    place = next(number for number, own in enumerate(shifts) if own.start is not None and own.end is None)
    return [*others[:place], *found, *others[place:]]
