from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field
from wearplan import Closure, Component, Moment, Problem, Remedy, Settings, Spec

if TYPE_CHECKING:
    from wearplan import Plan, Replay


class Span(Settings):
    """A span with no batch or cleaning on a unit. Maintenance may use it."""

    unit: str
    """The unit."""
    start: Annotated[Moment, Field(ge=0)]
    """When it begins, rounded down to the grid."""
    end: Moment
    """When it ends, rounded up to the grid. A span that ended before time 0 is passed over."""


class Downtime(Component):
    """Outages and holidays."""

    name = "downtime"
    dimensions: ClassVar = {}

    downtime: list[Span] = Field(default_factory=list)
    """The spans in which a unit cannot run."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        for index, span in enumerate(self.downtime):
            yield from Problem.unknown(("downtime", index, "unit"), span.unit, spec.units, "unit")
            if 0 <= span.end <= span.start:
                yield Problem(("downtime", index, "end"), f"must be after the start of {spec.time.show(span.start)}")

    def give_advice(self, spec: Spec) -> Iterator[str]:
        if over := [f"downtime[{index}]" for index, span in enumerate(self.downtime) if span.end < -spec.time.period]:
            more = f" and {len(over) - 8} more" * (len(over) > 8)
            yield f"Downtime that ended long before the plan begins has no effect: {', '.join(over[:8])}{more}."

    def find_closures(self, spec: Spec) -> Iterator[Closure]:
        for index, span in enumerate(self.downtime):
            yield Closure(span.unit, span.start, span.end, source=f"downtime[{index}]")

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        def new_end(span: Span, strength: float) -> float:
            return span.end - spec.time.rounded(strength * (span.end - span.start))

        def shortened(index: int, strength: float) -> dict[Any, object]:
            end = new_end(self.downtime[index], strength)
            return {("downtime", index, "end"): end if end > self.downtime[index].start else -1}

        def in_words(span: Span, strength: float) -> str:
            outage = f"the outage of {span.unit} that begins at {spec.time.show(span.start)}"
            end = new_end(span, strength)
            return f"end {outage} by {spec.time.show(end)}" if end > span.start else f"do without {outage}"

        for index, span in enumerate(self.downtime):
            if span.end > 0 and span.start < spec.time.periods * spec.time.period:
                name = f"downtime[{index}] of {span.unit}"
                yield Remedy(
                    "calendar", name, partial(shortened, index), words=partial(in_words, span), is_passing=True
                )

    def without_passing_rows(self) -> Self:
        return self.model_copy(update={"downtime": []})

    def advance(self, replay: Replay) -> Self:
        period = replay.spec.time.period
        spans = [
            Span(unit=span.unit, start=max(0, round(span.start - period, 12)), end=round(span.end - period, 12))
            for span in self.downtime
            if span.end > period + 1e-9
        ]
        return self.model_copy(update={"downtime": spans})
