"""Read a span of the week as people write it, such as "Mon-Fri 06:00-22:00"."""

from __future__ import annotations

import re

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
GROUPS = {"": range(7), "daily": range(7), "weekdays": range(5), "weekend": range(5, 7), "weekends": range(5, 7)}
DAY = 86_400
WEEK = 604_800
CLOCK = r"(\d{1,2})[:.](\d\d)"
CURE = 'write it like "Mon-Fri 06:00-22:00", "Sat,Sun 08:00-12:00" or "Mon 06:00-Fri 22:00"'


def weekly_spans(text: str) -> list[tuple[int, int]]:
    """In seconds from Monday 00:00. A shift that ends no later than it starts ends on the next day."""
    plain = re.sub(r"\s*([-,])\s*", r"\1", re.sub(r"[\u2010-\u2015\u2212]|\bto\b", "-", text.lower())).strip()
    try:
        if found := re.fullmatch(rf"([a-z]+)\s+{CLOCK}-([a-z]+)\s+{CLOCK}", plain):
            start, end = (_day(found[k]) * DAY + _seconds(found[k + 1], found[k + 2]) for k in (1, 4))
            return [(start, start + ((end - start) % WEEK or WEEK))]
        if plain and (found := re.fullmatch(rf"([a-z,-]*)\s*(?:{CLOCK}-{CLOCK})?", plain)):
            start, end = (_seconds(found[k], found[k + 1]) for k in (2, 4)) if found[2] else (0, DAY)
            return [(day * DAY + start, day * DAY + end + DAY * (end <= start)) for day in _days(found[1])]
    except ValueError:
        pass
    raise ValueError(f'"{text[:60]}" is not a span of the week; {CURE}')


def _seconds(hours: str, minutes: str) -> int:
    if int(minutes) > 59 or (int(hours), int(minutes)) > (24, 0):
        raise ValueError
    return 3600 * int(hours) + 60 * int(minutes)


def _day(name: str) -> int:
    (day,) = (number for number, day in enumerate(DAYS) if day.startswith(name) and len(name) > 1)
    return day


def _days(text: str) -> list[int]:
    if text in GROUPS:
        return list(GROUPS[text])
    days = []
    for part in text.split(","):
        first, last = map(_day, part.split("-") if "-" in part else (part, part))
        days += [(first + k) % 7 for k in range((last - first) % 7 + 1)]
    return days
