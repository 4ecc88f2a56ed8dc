"""Times in a table, as numbers or as dates with zones and clock changes."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from wearplan.errors import InputError
from wearplan.files.dates import seconds_in
from wearplan.files.tables import Table

NUMBER = r"[+\-\u2212]?[\d\s']*([.,]\d{3})*[.,]?\d*([eE][+-]?\d+)?"
NUMERIC_DATE = r"^(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})(?!\d)"
OFFSET = r"\d:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$"


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f'unknown time zone "{name}"; use a name such as Europe/Berlin') from None


@dataclass
class Clock:
    """Puts the times of one or more tables on one axis. Dates count from `start`, or else from the first one read."""

    unit: str | None = None
    start: str | None = None
    date_format: str | None = None
    timezone: str | None = None
    origin: pd.Timestamp | None = None
    kind: str | None = None
    has_flags: bool = True  # whether the command has --date-format and --timezone to offer as cures

    def _cure(self, flag: str, otherwise: str = "write dates like 2027-01-04 06:00") -> str:
        return f"give {flag}" if self.has_flags else otherwise

    def read(self, table: Table, column: str) -> pd.Series:
        cells = table.text(column)
        if (cells == "").any():
            raise table.refuse((cells == "").idxmax(), f"{column} is blank; fill it in or remove the row")
        if cells.empty:
            return cells.astype(float)
        if self.date_format is None and re.fullmatch(NUMBER, cells.iloc[0][:40]):
            self._note("numbers", table, column)
            return table.numbers(column)
        moments = self._moments(table, column, cells.astype(str))
        self._note("dates" if moments.dt.tz is None else "dates with a zone", table, column)
        if self.origin is None:
            self.origin = pd.Timestamp(datetime.fromisoformat(self.start)) if self.start else moments.min()
            if moments.dt.tz is None:
                self.origin = self.origin.tz_localize(None)
            elif self.origin.tz is None:
                if self.timezone is None:
                    cure = self._cure("--timezone", "give time.start its offset")
                    raise InputError(f"{table.source}: {column} has zones but time.start has none; {cure}")
                self.origin = self.origin.tz_localize(zone_named(self.timezone), True, "shift_forward")
        return (moments - self.origin).dt.total_seconds() / seconds_in(self.unit or "h")

    def _note(self, kind: str, table: Table, column: str) -> None:
        anchored = self.start and "numbers" in (kind, self.kind)
        if self.kind not in (None, kind) and not anchored:
            cure = "set time.start in the spec" if "numbers" in (kind, self.kind) else "give --timezone"
            raise InputError(f"{table.source}: {column} holds {kind}, but other times are {self.kind}; {cure}")
        if self.kind in (None, "numbers"):
            self.kind = kind

    def _moments(self, table: Table, column: str, cells: pd.Series) -> pd.Series:
        codes, distinct = pd.factorize(cells)
        spelled = pd.Series(distinct, cells.index[np.unique(codes, return_index=True)[1]])
        zoned = spelled.str.contains(OFFSET)
        if zoned.any() and not zoned.all():
            raise table.refuse(zoned.idxmin(), f"{column} has no zone, but row {zoned.idxmax()} has; write all alike")
        if self.date_format:
            try:
                parsed = pd.to_datetime(spelled, format=self.date_format, errors="coerce", utc=zoned.any())
            except (ValueError, re.error) as error:
                raise InputError(f"--date-format {self.date_format}: {error}") from None
        else:
            parsed = _guess(
                table,
                column,
                spelled,
                bool(zoned.any()),
                self._cure('--date-format, such as "%d/%m/%Y" or "%m/%d/%Y %H:%M"'),
            )
        if parsed.isna().any():
            row = parsed.isna().idxmax()
            raise table.refuse(
                row, f'{column} "{spelled[row]}" is not a date or a number; {self._cure("--date-format")}'
            )
        moments = parsed.iloc[codes].set_axis(cells.index)
        if zoned.any() or self.timezone is None:
            return moments
        zone = zone_named(self.timezone)
        local = moments.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        if local.isna().any():
            try:  # the hour that comes twice can be told by the order of the rows
                local = moments.dt.tz_localize(zone, ambiguous="infer")
            except ValueError:
                row = local.isna().idxmax()
                cause = f"is skipped or comes twice at a clock change in {self.timezone}"
                raise table.refuse(row, f'{column} "{cells[row]}" {cause}; write times with their offset') from None
        return local.dt.tz_convert("UTC")


def _guess(table: Table, column: str, cells: pd.Series, utc: bool, cure: str) -> pd.Series:
    parts = cells.str.extract(NUMERIC_DATE).dropna().astype(int)
    if len(parts):
        day_first, month_first = parts[0] > 12, parts[1] > 12
        if day_first.any() and month_first.any():
            raise table.refuse(month_first.idxmax(), f"{column} mixes day-first and month-first dates; write all alike")
        dotted = cells.str.match(r"\d+\.\d+\.").all()  # nobody puts the month first with dots
        unclear = parts[0] != parts[1]
        if not (day_first.any() or month_first.any() or dotted) and unclear.any():
            row = unclear.idxmax()
            raise table.refuse(row, f'{column} "{cells[row]}" could have the day or the month first; {cure}')

        def iso(date: re.Match[str]) -> str:
            month, day = (date[1], date[2]) if month_first.any() else (date[2], date[1])
            return f"{date[3] if len(date[3]) == 4 else '20' + date[3]}-{month:0>2}-{day:0>2}"

        cells = cells.str.replace(NUMERIC_DATE, iso, regex=True)
    # Without a year, a parser would fill in today's date.
    cells = cells.where(cells.str.contains(r"\d{4}|[A-Za-z]{3}[ -]\d\d\b") & (cells.str.len() > 6), "")
    try:
        parsed = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=utc)
        return pd.to_datetime(cells, format="mixed", errors="coerce", utc=utc) if parsed.isna().any() else parsed
    except (ValueError, OverflowError):
        raise InputError(f"{table.source}: {column} mixes ways of writing dates; {cure}") from None
