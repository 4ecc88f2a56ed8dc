from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import islice, permutations
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field
from wearplan import Closure, Component, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative
from wearplan_components.holidays import closed_span
from wearplan_components.overtime import Spans, added_time, with_extra_shifts, with_longer_shifts
from wearplan_components.shifts import WEEK, weekly_spans

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, Replay

MOST_SPANS = 200_000  # over the horizon and all of a calendar's units


class Calendar(Settings):
    """Open time that repeats, and holidays."""

    units: list[str] | None = None
    """The units that keep to it. By default, all."""
    governs: Literal["batches", "starts", "maintenance"] = "batches"
    """What needs open time: a whole batch with its cleaning, a batch's start, or the start of a maintenance."""
    every: Annotated[NonNegative, Field(gt=0)] | None = None
    """How often the spans repeat, from time 0. Leave it out for spans of the week."""
    open: (
        Annotated[list[str | Annotated[list[NonNegative], Field(min_length=2, max_length=2)]], Field(min_length=1)]
        | None
    ) = None
    """Spans `[start, end]`, or with `time.start`, such as "Mon-Fri 06:00-22:00". They are rounded inward."""
    closed: list[str | Annotated[list[str | float], Field(min_length=2, max_length=2)]] | None = None
    """What is closed whatever `open` says: spans `[start, end]`, or with `time.start` days and `[first, last]` days."""

    def holidays(self, spec: Spec) -> list[tuple[float, float]]:
        """Those that are not over by time 0. Raises `ValueError` with what is wrong."""
        spans = (closed_span(entry, spec) for entry in self.closed or ())
        return [(max(0.0, start), end) for start, end in spans if end > 0]

    def in_numbers(self, spec: Spec) -> Calendar:
        """Its open time. Raises `ValueError` with what is wrong."""
        if self.open is None:
            if self.closed is None or self.every is not None:
                raise ValueError("is missing; give the spans that are open, or only `closed` and no `every`")
            return self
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
        return [(span[0], span[1]) for span in self.open or () if not isinstance(span, str)]

    def between_shifts(self, until: float) -> list[tuple[float, float]]:
        """For a calendar in numbers."""
        if self.open is None:
            return []
        every = self.every or math.inf
        closed = []
        since = 0.0
        repeats = range(-1, math.ceil(until / every) + 1)
        for start, end in sorted((k * every + a, k * every + b) for k in repeats for a, b in self.open_spans()):
            if start > since + 1e-9 * every and since < until:
                closed.append((since, min(start, until)))
            since = max(since, end)
        return closed

    def moved(self, spec: Spec) -> Calendar:
        """On by a period."""
        by = spec.time.period
        closed = [
            [max(0.0, round(start - by, 12)), round(end - by, 12)] for start, end in self.holidays(spec) if end > by
        ]
        moved = self if self.closed is None else self.model_copy(update={"closed": closed})
        if self.open is None:
            return moved
        every = self.every or math.inf
        starts = [(round((start - by) % every, 12) % every, end - start) for start, end in self.open_spans()]
        return moved.model_copy(update={"open": sorted([start, round(start + length, 12)] for start, length in starts)})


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
        spans = _horizon(spec) / (found.every or 1) * len(found.open or ()) + len(found.closed or ())
        if spans * len(found.units or spec.units) > MOST_SPANS:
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
            try:
                calendar.holidays(spec)
            except ValueError as error:
                yield Problem(("calendars", index, "closed"), str(error))
        too_long = self._too_long(spec)
        ways = defaultdict[str, list[int]](list)
        for index, operation in enumerate(spec.operations):
            ways[operation.task].append(index)
        for task, own in ways.items():
            if all(index in too_long for index in own):
                cure = "open for longer, give it pauses = true, or let the calendar govern `starts`"
                yield Problem(
                    ("operations", own[0], "duration"), f"{too_long[own[0]]}, so {task} can never run; {cure}"
                )

    def give_advice(self, spec: Spec) -> Iterator[str]:
        yield from (f"{reason}, so it is never run." for reason in self._too_long(spec).values())
        yield from islice(self._meant_to_open(spec), 5)

    def _meant_to_open(self, spec: Spec) -> Iterator[str]:
        """A calendar for some units that has all the open time of a wider one, or none of it, was meant to add some."""
        shifts = [(index, calendar) for index, calendar in self._valid(spec) if calendar.open][:50]
        until = min(2 * max((own.every or 0 for _, own in shifts), default=0), _horizon(spec) + 100 * spec.time.period)
        is_open = {index: ~_closed_steps(spec, [calendar], until) for index, calendar in shifts}
        for (index, own), (other, wider) in permutations(shifts, 2):
            units = set(own.units or spec.units)
            is_within = (
                units <= set(wider.units or spec.units) and own.units and (wider.units != own.units or other < index)
            )
            shared = is_open[index] & is_open[other]
            in_vain = np.flatnonzero(is_open[index] & ~shared)
            if (
                is_within
                and own.governs == wider.governs
                and len(in_vain)
                and shared.sum() in (0, is_open[other].sum())
            ):
                names = ", ".join(own.units or ())
                yield (
                    f"calendars[{index}] cannot open {names} at {spec.time.show(spec.time.at(in_vain[0]))}, since "
                    f"calendars[{other}] is closed then, and a unit keeps to all its calendars. To add a shift, leave "
                    f"{names} out of the `units` of calendars[{other}], and give all its shifts in calendars[{index}]."
                )

    def _too_long(self, spec: Spec) -> dict[int, str]:
        """For each operation that fits in no open span of its unit's calendars, why."""
        time = spec.time
        shifts = {index: own for index, own in self._valid(spec) if own.governs == "batches" and own.open}
        of_unit = defaultdict[str, tuple[int, ...]](tuple)
        for index, calendar in shifts.items():
            for unit in spec.units if calendar.units is None else dict.fromkeys(calendar.units):
                of_unit[unit] += (index,)
        longest = {own: _longest_open(spec, [shifts[index] for index in own]) for own in set(of_unit.values())}
        found = {}
        for index, op in enumerate(spec.operations):
            if (own := of_unit[op.unit]) and (steps := _unbroken_steps(spec, op)) > longest[own]:
                names = " and ".join(f"calendars[{k}]" for k in own)
                batch = f"{op.task} on {op.unit}" + f" ({op.mode})" * (op.mode != "default")
                takes = f"takes {time.at(steps):g}" + " with its cleaning" * bool(op.cleaning and not op.hold)
                found[index] = f"{batch} {takes}, but the longest open span of {names} is {time.at(longest[own]):g}"
                if not longest[own] and len(own) > 1:
                    found[index] = (
                        f"{batch} has no open time: a unit keeps to all its calendars, and {names} share none"
                    )
        return found

    def _valid(self, spec: Spec) -> Iterator[tuple[int, Calendar]]:
        for index, calendar in enumerate(self.calendars):
            try:
                closed = calendar.closed and [[start, end] for start, end in calendar.holidays(spec)]
                yield index, self._in_numbers(spec, calendar).model_copy(update={"closed": closed})
            except ValueError:
                continue  # `check` reports it

    def resolve_keys(self, spec: Spec) -> Self:
        return self.model_copy(update={"calendars": [calendar for _, calendar in self._valid(spec)]})

    def find_closures(self, spec: Spec) -> Iterator[Closure]:
        for index, calendar in self._valid(spec):
            spans = [(*span, "closed") for span in calendar.between_shifts(_horizon(spec))]
            spans += [(start, min(end, _horizon(spec)), "holiday") for start, end in calendar.holidays(spec)]
            for start, end, reason in (span for span in spans if span[0] < span[1]):
                for unit in spec.units if calendar.units is None else calendar.units:
                    yield Closure(unit, start, end, calendar.governs, reason, f"calendars[{index}]")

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
        """Work on a holiday comes before an extra shift on a day off, and that before longer days."""
        for index, calendar in enumerate(self.calendars):
            for place, (start, end) in enumerate(calendar.holidays(spec)):
                if start < spec.time.periods * spec.time.period:
                    name = f"the holiday from {spec.time.show(start)} of calendars[{index}]"
                    settings = partial(_shorter_holiday, spec, index, calendar, place)
                    words = partial(_shorter_holiday_in_words, spec, start, end)
                    yield Remedy("calendar", name, settings, words=words, is_passing=True)
        for widen in (with_extra_shifts, with_longer_shifts):
            for index, calendar in enumerate(self.calendars):
                spans = partial(widen, calendar.open_spans(), calendar.every or 0, spec)
                if calendar.open and spans(1) != calendar.open_spans():
                    settings = partial(_open_in, index, calendar, spans)
                    words = partial(_open_in_words, calendar, spec, spans)
                    yield Remedy("calendar", f"calendars[{index}]", settings, words=words)

    def without_passing_rows(self) -> Self:
        usual = [own if own.closed is None else own.model_copy(update={"closed": []}) for own in self.calendars]
        return self.model_copy(update={"calendars": usual})

    def advance(self, replay: Replay) -> Self:
        return self.model_copy(update={"calendars": [own.moved(replay.spec) for own in self.calendars]})


def _closed_steps(spec: Spec, calendars: list[Calendar], until: float) -> np.ndarray:
    time = spec.time
    closed = np.zeros(time.steps(until), dtype=bool)
    for start, end in (span for calendar in calendars for span in calendar.between_shifts(until)):
        closed[time.whole_steps(start) : time.steps(end)] = True
    return closed


def _longest_open(spec: Spec, calendars: list[Calendar]) -> int:
    """The most steps on end in which all of them are open."""
    until = _horizon(spec) + min(2 * max(own.every or 0 for own in calendars), 100 * spec.time.period)
    edges = np.flatnonzero(np.diff(np.concatenate([[True], _closed_steps(spec, calendars, until), [True]])))
    return int((edges[1::2] - edges[::2]).max(initial=0))


def _unbroken_steps(spec: Spec, operation: Any) -> int:
    """The longest that even its shortest batch needs the unit to stay open."""
    timing = spec.timing(operation)
    if operation.pauses:
        return 1
    return max(timing.least_work, timing.cleaning) if operation.hold else timing.least_work + timing.cleaning


def _holiday_end(spec: Spec, start: float, end: float, strength: float) -> float:
    return end - spec.time.rounded(strength * (end - start))


def _shorter_holiday(spec: Spec, index: int, calendar: Calendar, place: int, strength: float) -> dict[Any, object]:
    """A span that has ended by time 0 is passed over."""
    start, end = calendar.holidays(spec)[place]
    end = _holiday_end(spec, start, end, strength)
    return {("calendars", index, "closed", place): [start, end] if end > start else [-1, 0]}


def _shorter_holiday_in_words(spec: Spec, start: float, end: float, strength: float) -> str:
    holiday = f"the holiday that begins at {spec.time.show(start)}"
    end = _holiday_end(spec, start, end, strength)
    return f"end {holiday} by {spec.time.show(end)}" if end > start else f"work through {holiday}"


def _open_in(index: int, calendar: Calendar, spans: Callable[[float], Spans], strength: float) -> dict[Any, object]:
    return {("calendars", index, "every"): calendar.every, ("calendars", index, "open"): [*map(list, spans(strength))]}


def _open_in_words(calendar: Calendar, spec: Spec, spans: Callable[[float], Spans], strength: float) -> str:
    added = added_time(calendar.open_spans(), spans(strength), calendar.every or 0, spec)
    return f"open {added} on {', '.join(calendar.units or ['every unit'])}"
