from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field
from wearplan import Closure, Component, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative
from wearplan_components.overtime import Spans, added_time, with_extra_shifts, with_longer_shifts
from wearplan_components.shifts import WEEK, weekly_spans

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, Replay

MOST_SPANS = 200_000  # over the horizon and all of a calendar's units


class Calendar(Settings):
    """Open time that repeats."""

    units: list[str] | None = None
    """The units that keep to it. By default, all."""
    governs: Literal["batches", "starts", "maintenance"] = "batches"
    """What needs open time: a whole batch with its cleaning, a batch's start, or the start of a maintenance."""
    every: Annotated[NonNegative, Field(gt=0)] | None = None
    """How often the spans repeat, from time 0. Leave it out for spans of the week."""
    open: Annotated[list[str | Annotated[list[NonNegative], Field(min_length=2, max_length=2)]], Field(min_length=1)]
    """Spans `[start, end]`, or with `time.start`, such as "Mon-Fri 06:00-22:00". They are rounded inward."""

    def in_numbers(self, spec: Spec) -> Calendar:
        """Raises `ValueError` with what is wrong."""
        texts = [span for span in self.open if isinstance(span, str)]
        time = spec.time
        if not texts:
            if self.every is None:
                raise ValueError("spans in numbers need `every`, such as every = 24")
            for start, end in self.open_spans():
                if not start < end <= start + self.every * (1 + 1e-9) or start >= self.every:
                    raise ValueError(
                        f"[{start:g}, {end:g}] must start below {self.every:g}, and last above 0 and at most that"
                    )
            return self
        if len(texts) < len(self.open) or self.every is not None:
            raise ValueError("spans of the week repeat weekly; give no `every` and no span in numbers beside them")
        if not (time.start and time.unit):
            raise ValueError("spans of the week need time.start and time.unit; add both, or use numbers and `every`")
        origin = datetime.fromisoformat(time.start)
        monday = origin.replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=origin.weekday())
        now = (origin - monday).total_seconds()
        unit = time.seconds
        spans = [
            ((a - now) % WEEK / unit, ((a - now) % WEEK + b - a) / unit)
            for text in texts
            for a, b in weekly_spans(text)
        ]
        return self.model_copy(update={"every": WEEK / unit, "open": sorted(map(list, spans))})

    def open_spans(self) -> list[tuple[float, float]]:
        return [(span[0], span[1]) for span in self.open if not isinstance(span, str)]

    def closed(self, until: float) -> list[tuple[float, float]]:
        """For a calendar in numbers."""
        every = self.every or math.inf
        closed = []
        since = 0.0
        repeats = range(-1, math.ceil(until / every) + 1)
        for start, end in sorted((k * every + a, k * every + b) for k in repeats for a, b in self.open_spans()):
            if start > since + 1e-9 * every and since < until:
                closed.append((since, min(start, until)))
            since = max(since, end)
        return closed

    def moved(self, by: float) -> Calendar:
        every = self.every or math.inf
        starts = [(round((start - by) % every, 12) % every, end - start) for start, end in self.open_spans()]
        return self.model_copy(update={"open": sorted([start, round(start + length, 12)] for start, length in starts)})


def _horizon(spec: Spec) -> float:
    """With room for work that outlasts the last period."""
    return (spec.time.periods + 2) * spec.time.period


class Calendars(Component):
    """Shifts and weekends."""

    name = "calendars"
    dimensions: ClassVar = {}
    gives_way = True

    calendars: list[Calendar] = Field(default_factory=list)
    """When the units are open. A unit under several calendars is open when all of them are."""

    def _in_numbers(self, spec: Spec, calendar: Calendar) -> Calendar:
        found = calendar.in_numbers(spec)
        if _horizon(spec) / (found.every or 1) * len(found.open) * len(found.units or spec.units) > MOST_SPANS:
            raise ValueError(f"gives more than the limit of {MOST_SPANS:,} spans over all units; use a longer `every`")
        return found

    def check(self, spec: Spec) -> Iterator[Problem]:
        for index, calendar in enumerate(self.calendars):
            for unit in calendar.units or ():
                yield from Problem.unknown(("calendars", index, "units"), unit, spec.units, "unit")
            try:
                self._in_numbers(spec, calendar)
            except ValueError as error:
                yield Problem(("calendars", index, "open"), str(error))
        too_long = self._too_long(spec)
        for task in spec.tasks:
            own = [index for index, operation in enumerate(spec.operations) if operation.task == task]
            if own and all(index in too_long for index in own):
                cure = "open for longer, or let the calendar govern `starts`"
                yield Problem(
                    ("operations", own[0], "duration"), f"{too_long[own[0]]}, so {task} can never run; {cure}"
                )

    def give_advice(self, spec: Spec) -> Iterator[str]:
        return (f"{reason}, so it is never run." for reason in self._too_long(spec).values())

    def _too_long(self, spec: Spec) -> dict[int, str]:
        """For each operation that fits in no open span of its unit's calendars, why."""
        found = {}
        time = spec.time
        for unit in spec.units:
            own = [
                (k, c) for k, c in self._valid(spec) if c.governs == "batches" and (c.units is None or unit in c.units)
            ]
            if not own:
                continue
            until = _horizon(spec) + min(2 * max(c.every or 0 for _, c in own), 100 * time.period)
            closed = np.zeros(time.steps(until), dtype=bool)
            for start, end in (span for _, calendar in own for span in calendar.closed(until)):
                closed[math.floor(start / time.step + 1e-9) : time.steps(end)] = True
            longest = int(np.diff(np.flatnonzero(np.concatenate([[True], closed, [True]]))).max()) - 1
            names = " and ".join(f"calendars[{k}]" for k, _ in own)
            for index, op in enumerate(spec.operations):
                if op.unit == unit and (steps := time.steps(op.duration) + time.steps(op.cleaning)) > longest:
                    batch = f"{op.task} on {unit}" + f" ({op.mode})" * (op.mode != "default")
                    takes = f"takes {time.at(steps):g}" + " with its cleaning" * bool(op.cleaning)
                    found[index] = f"{batch} {takes}, but the longest open span of {names} is {time.at(longest):g}"
        return found

    def _valid(self, spec: Spec) -> Iterator[tuple[int, Calendar]]:
        for index, calendar in enumerate(self.calendars):
            try:
                yield index, self._in_numbers(spec, calendar)
            except ValueError:
                continue  # `check` reports it

    def resolve_keys(self, spec: Spec) -> Self:
        return self.model_copy(update={"calendars": [calendar for _, calendar in self._valid(spec)]})

    def find_closures(self, spec: Spec) -> Iterator[Closure]:
        for index, calendar in self._valid(spec):
            for start, end in calendar.closed(_horizon(spec)):
                for unit in spec.units if calendar.units is None else calendar.units:
                    yield Closure(unit, start, end, calendar.governs, "closed", f"calendars[{index}]")

    def build_periods(self, model: PlanModel) -> None:
        too_long = self._too_long(model.spec)
        never = model.plant.by_operation((index in too_long for index in model.plant.operations), bool)
        model.add_constraints(model.batch_count <= 0, "longer_than_open", where=never)

    def replay(self, replay: Replay) -> None:
        never = {replay.spec.operations[index].key: reason for index, reason in self._too_long(replay.spec).items()}
        for row in replay.plan.planned_batches:
            reason = never.get((row.unit, row.task, row.mode))
            replay.require(reason is None, f"in period {row.period}: {reason}")

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        """An extra shift on a day off comes before longer days."""
        for widen in (with_extra_shifts, with_longer_shifts):
            for index, calendar in enumerate(self.calendars):
                spans = partial(widen, calendar.open_spans(), calendar.every or 0, spec)
                if spans(1) != calendar.open_spans():
                    settings = partial(_open_in, index, calendar, spans)
                    words = partial(_open_in_words, calendar, spec, spans)
                    yield Remedy("calendar", f"calendars[{index}]", settings, words=words)

    def advance(self, replay: Replay) -> Self:
        return self.model_copy(update={"calendars": [own.moved(replay.spec.time.period) for own in self.calendars]})


def _open_in(index: int, calendar: Calendar, spans: Callable[[float], Spans], strength: float) -> dict[Any, object]:
    return {("calendars", index, "every"): calendar.every, ("calendars", index, "open"): [*map(list, spans(strength))]}


def _open_in_words(calendar: Calendar, spec: Spec, spans: Callable[[float], Spans], strength: float) -> str:
    added = added_time(calendar.open_spans(), spans(strength), calendar.every or 0, spec)
    return f"open {added} on {', '.join(calendar.units or ['every unit'])}"
