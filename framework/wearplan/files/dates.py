"""Between a spec's own time unit and real dates."""

from datetime import datetime, timedelta

from wearplan.errors import InputError, did_you_mean

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400, "week": 604800}
SPELLINGS = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d", "w": "week", "wk": "week"}


def seconds_in(unit: str) -> int:
    name = unit.strip().lower()
    name = SPELLINGS.get(name.removesuffix("s"), name if name == "s" else name.removesuffix("s"))
    if name not in SECONDS:
        raise InputError(f'dates need a known time unit, not "{unit}"{did_you_mean(unit, SECONDS)}')
    return SECONDS[name]


def date_at(start: str, unit: str, time: float) -> datetime:
    """The date `time` units after `start`, to the millisecond."""
    try:
        return datetime.fromisoformat(start) + timedelta(seconds=round(time * seconds_in(unit), 3))
    except OverflowError:
        raise InputError(f"{time:g} {unit} after {start} is past the year 9999; check time.unit") from None
