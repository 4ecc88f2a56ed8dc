"""Read a holiday as people write it: a day, a run of days, or a span between two times."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from wearplan import Spec

CURE = "write a day as 2027-12-24, several as [2027-12-24, 2027-12-26], or two times as [start, end]"


def closed_span(entry: str | Sequence[str | float], spec: Spec) -> tuple[float, float]:
    """A day with no time counts whole, at either end. Raises `ValueError` with what is wrong."""
    ends = re.split(r"\s+(?:to|[-\u2013])\s+|\s*\.\.\s*", entry.strip()) if isinstance(entry, str) else entry
    if len(ends) == 1:  # a spreadsheet's day
        ends = [re.sub(r"[T ]00:00(:00)?$", "", str(ends[0]))]
    if len(ends) > 2 or (len(ends) == 1 and not _is_day(ends[0])):
        raise ValueError(f'"{str(entry)[:60]}" is not a day or a span; {CURE}')
    start = _time_of(ends[0], spec, days_on=0)
    end = _time_of(ends[-1], spec, days_on=int(_is_day(ends[-1])))
    if end <= start:
        raise ValueError(f"{ends[-1]} must be after {ends[0]}; {CURE}")
    return start, end


def _is_day(moment: str | float) -> bool:
    try:
        date.fromisoformat(str(moment).strip() if isinstance(moment, str) else "")
    except ValueError:
        return False
    return True


def _time_of(moment: str | float, spec: Spec, days_on: int) -> float:
    if not isinstance(moment, str):
        return moment
    try:
        then = datetime.fromisoformat(moment.strip())
    except ValueError:
        raise ValueError(f'"{moment[:60]}" is not a date; {CURE}') from None
    if not (spec.time.start and spec.time.unit):
        raise ValueError("dates need time.start and time.unit; add both, or use spans in numbers")
    if then.tzinfo and not (spec.time.timezone or datetime.fromisoformat(spec.time.start).tzinfo):
        raise ValueError(f'"{moment[:60]}" has a time zone, but time.start has none; give one to both, or to neither')
    return spec.time.of(then + timedelta(days=days_on))
