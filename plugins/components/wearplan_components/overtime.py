"""More open time for a calendar, and how to say what was added. A `strength` of 1 gives the most."""

from __future__ import annotations

import math
from datetime import datetime, timedelta

from wearplan import Spec

from wearplan_components.shifts import DAY, DAYS, WEEK

Spans = list[tuple[float, float]]
DAY_NAMES = [day.title() for day in DAYS]
MOST_NAMED = 7


def with_extra_shifts(spans: Spans, every: float, spec: Spec, strength: float) -> Spans:
    """A day off gets the shifts of the day before."""
    if not (spec.time.start and spec.time.unit):
        return spans
    day = DAY / spec.time.seconds
    extra: Spans = []
    for start, end in sorted(spans):
        for days in range(1, int(every // day)):
            begins = (start + days * day) % every
            if end - start > day or any(_overlap((begins, begins + end - start), own, every) for own in spans + extra):
                break
            extra.append((begins, begins + end - start))
    return sorted(spans + sorted(extra)[: math.ceil(strength * len(extra))]) if extra else spans


def with_longer_shifts(spans: Spans, every: float, spec: Spec, strength: float) -> Spans:
    starts = sorted(start for start, _ in spans)
    longer = []
    for start, end in spans:
        following = next((other for other in starts if other > start), starts[0] + every)
        longer.append((start, max(end, min(following, spec.time.rounded(end + strength * (following - end))))))
    return longer


def added_time(before: Spans, after: Spans, every: float, spec: Spec) -> str:
    ends = dict(before)
    added = [(ends.get(start, start), end) for start, end in after if end > ends.get(start, start)]
    is_weekly = bool(spec.time.start and spec.time.unit) and math.isclose(every * spec.time.seconds, WEEK)
    named = [_of_the_week(*span, spec) if is_weekly else f"from {span[0]:g} to {span[1]:g}" for span in added]
    more = f" and {len(named) - MOST_NAMED} more spans" if len(named) > MOST_NAMED else ""
    repeats = "" if is_weekly else f" in every {every:g} {spec.time.unit or ''}".rstrip()
    return ", ".join(named[:MOST_NAMED]) + more + repeats


def _overlap(one: tuple[float, float], other: tuple[float, float], every: float) -> bool:
    return any(one[0] < other[1] + shift and other[0] + shift < one[1] for shift in (-every, 0, every))


def _of_the_week(start: float, end: float, spec: Spec) -> str:
    origin = datetime.fromisoformat(spec.time.start or "")
    first = origin + timedelta(seconds=start * spec.time.seconds)
    last = origin + timedelta(seconds=end * spec.time.seconds)
    last_day = f"{DAY_NAMES[last.weekday()]} " if last.date() != first.date() else ""
    return f"{DAY_NAMES[first.weekday()]} {first:%H:%M} to {last_day}{last:%H:%M}"
