"""Between a spec's own time unit and real dates."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from wearplan.errors import InputError, did_you_mean

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400, "week": 604800}
SPELLINGS = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d", "w": "week", "wk": "week"}
WITH_ZONE = r"(\d.{9,40}?)\s*(?:\[([\w/+-]+)\]|\s([A-Za-z][\w/+-]+))"
END_OF_DAY = r"(?<=[ T])24:00(?=(?::00(?:\.0+)?)?(?![:\d.]))"
NEEDS_CLOCK = "is a date, which needs time.start and time.unit; add both, or give a number"


def known_unit(unit: str | None) -> str | None:
    """The usual name of a unit of time, or None for anything else."""
    name = str(unit or "").strip().lower()
    name = SPELLINGS.get(name.removesuffix("s"), name if name == "s" else name.removesuffix("s"))
    return name if name in SECONDS else None


def seconds_in(unit: str) -> int:
    if (name := known_unit(unit)) is None:
        raise InputError(f'dates need a known time unit, not "{unit}"{did_you_mean(unit, SECONDS)}')
    return SECONDS[name]


def date_in(text: str) -> datetime:
    """From ISO form, in which 24:00 is the midnight that ends a day. Raises `ValueError`."""
    same_day, is_next = re.subn(END_OF_DAY, "00:00", text.strip())
    return datetime.fromisoformat(same_day) + timedelta(days=is_next)


def date_at(start: str, unit: str, time: float) -> datetime:
    """The date `time` units after `start`, to the millisecond."""
    try:
        return datetime.fromisoformat(start) + timedelta(seconds=round(time * seconds_in(unit), 3))
    except OverflowError:
        raise InputError(f"{time:g} {unit} after {start} is past the year 9999; check time.unit") from None


def check_clock(start: object, unit: object) -> tuple[datetime, int]:
    """The date of time 0 and the seconds in a time unit, from keys that may not be valid."""
    try:
        return datetime.fromisoformat(str(start)), seconds_in(str(unit))
    except (ValueError, InputError):
        raise InputError(NEEDS_CLOCK) from None


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f'unknown time zone "{name[:60]}"; use a name such as Europe/Berlin') from None


def on_the_wall(date: datetime, zone: object) -> datetime:
    """As the clocks of that zone show it, if one is named."""
    return date.astimezone(zone_named(str(zone))).replace(tzinfo=None) if zone and date.tzinfo else date


def with_zone_apart(time: Mapping[str, Any]) -> dict[str, Any]:
    """A spec's `time`, whose `start` may end in the name of a zone. Keys that are not valid are left to its checks."""
    found = dict(time)
    if named := re.fullmatch(WITH_ZONE, str(time.get("start")).strip()):
        found |= {"start": named[1], "timezone": named[2] or named[3]}
    if found.get("timezone"):
        with suppress(InputError, TypeError, ValueError):
            found["start"] = on_the_wall(datetime.fromisoformat(str(found.get("start"))), found["timezone"]).isoformat()
    return found


def time_of(date: datetime, start: object, unit: object, zone: object = None) -> float:
    """A date that names no zone is at the offset of `start`. In a named `zone`, time goes by the clocks there."""
    origin, seconds = check_clock(start, unit)
    date = on_the_wall(date, zone)
    if date.tzinfo and not origin.tzinfo:
        raise InputError("has a zone, but time.start has none; give both one, or neither")
    return round((date.replace(tzinfo=date.tzinfo or origin.tzinfo) - origin).total_seconds() / seconds, 9)
