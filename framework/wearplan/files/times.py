"""Times in a table, as numbers or as dates with zones and clock changes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from wearplan.errors import InputError
from wearplan.files.dates import END_OF_DAY, check_clock, known_unit, seconds_in, zone_named
from wearplan.files.layout import NEXT_DAY
from wearplan.files.names import fold
from wearplan.files.numbers import WIDE_LETTERS
from wearplan.files.tables import Table

NUMBER = r"[+\-\u2212]?[\d\s']*([.,]\d{3})*[.,]?\d*([eE][+-]?\d+)?"
NUMERIC_DATE = r"^(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})(?!\d)"
OFFSET = r"\d:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$"
DAY_NUMBER = r"[3-5]\d{4}(?:[.,]\d+)?"  # as a spreadsheet counts the days of 1982 to 2064
COMPACT = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])[0-5]\d([0-5]\d)?)?(\.0)?"
WEEK = r"(?:[CK]?W|week|wk) ?(?P<week>\d{1,2})"
YEAR = r"(?P<year>(?:19|20)\d\d)"
ISO_WEEKS = (rf"(?i)^{YEAR}[-/ ]?{WEEK}(?:-(?P<day>[1-7]))?(?![\d-])", rf"(?i)^{WEEK}[-/ .,]+{YEAR}$")
# Numbers that stand for the years 1990 to 2060: their least and most, the seconds in one, and the date of 0.
SERIALS = [
    (32_874, 58_440, 86_400, "1899-12-30"),
    (6.3e8, 2.9e9, 1, "1970-01-01"),
    (6.3e11, 2.9e12, 1e-3, "1970-01-01"),
]
# Those that mean one offset everywhere.
ZONES = {
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
    "JST": 9,
    "KST": 9,
}
ZONES |= {"AEST": 10, "AEDT": 11, "EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}


@dataclass
class Clock:
    """Puts the times of one or more tables on one axis. Dates count from `start`, or else from the first one read."""

    unit: str | None = None
    start: str | None = None
    date_format: str | None = None
    timezone: str | None = None
    wall_zone: str | None = None  # whose clocks the axis goes by
    origin: pd.Timestamp | None = None
    kind: str | None = None
    day_numbers: bool = False  # whether it is known that numbers which could be a spreadsheet's dates are
    unix_times: bool = False  # the same for numbers that could be Unix times
    has_flags: bool = True  # whether the command has --date-format and --timezone to offer as cures

    def _cure(self, flag: str, otherwise: str = "write dates like 2027-01-04 06:00") -> str:
        return f"give {flag}" if self.has_flags else otherwise

    def read(self, table: Table, column: str) -> pd.Series:
        cells = table.text(column)
        if (cells == "").any():
            raise table.refuse((cells == "").idxmax(), f"{column} is blank; fill it in or remove the row")
        if cells.empty:
            return cells.astype(float)
        first = cells.iloc[0][:40].translate(WIDE_LETTERS)
        if re.fullmatch(DAY_NUMBER, first):
            _refuse_day_numbers_among_dates(table, column, cells)
        own_unit = known_unit(table.unit(column))
        compact = not own_unit and re.fullmatch(COMPACT, first) and cells.str.fullmatch(COMPACT).all()
        if self.date_format is None and re.fullmatch(NUMBER, first) and not compact:
            numbers = table.numbers(column)
            dates = None if own_unit else self._as_dates(numbers, table.header(column) or "")
            if dates is None:
                self._note("numbers", table, column)
                self.unit = self.unit or own_unit
                return numbers * in_unit(own_unit, self.unit)
            cells = dates
        elif compact and not self.date_format:
            cells = cells.str.removesuffix(".0").str.ljust(14, "0").str.replace(r"^(\d{8})", r"\1T", regex=True)
        moments = self._moments(table, column, cells.astype(str))
        if self.wall_zone and moments.dt.tz is not None:
            moments = moments.dt.tz_convert(zone_named(self.wall_zone)).dt.tz_localize(None)
        self._note("dates" if moments.dt.tz is None else "dates with a zone", table, column)
        if self.origin is None:
            self.origin = pd.Timestamp(datetime.fromisoformat(self.start)) if self.start else moments.min()
            if moments.dt.tz is None:
                self.origin = self.origin.tz_localize(None)
            elif self.origin.tz is None:
                if self.timezone is None:
                    cure = self._cure("--timezone", "name the zone in time.start")
                    raise InputError(f"{table.source}: {column} has zones but time.start has none; {cure}")
                self.origin = self.origin.tz_localize(zone_named(self.timezone), True, "shift_forward")
        return (moments - self.origin).dt.total_seconds() / seconds_in(self.unit or "h")

    def _as_dates(self, numbers: pd.Series, header: str) -> pd.Series | None:
        """A spreadsheet's day numbers or Unix times, if something says that they are no plain count of time."""
        for least, most, seconds, zero in SERIALS:
            if numbers.between(least, most).all():
                dates = pd.Timestamp(zero) + pd.to_timedelta((numbers * seconds).round(), unit="s")
                near = self.start and abs(dates.iloc[0].year - int(self.start[:4])) <= 3
                named = re.search("date|stamp", fold(header)) or (
                    seconds <= 1 and (self.unix_times or self.unit not in (None, "s"))
                )
                if self.kind != "numbers" and (self.kind or self.day_numbers or near or named):
                    return dates.astype(str)
        return None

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
        _refuse_day_numbers_among_dates(table, column, spelled)
        is_later = spelled.str.endswith(NEXT_DAY) | spelled.str.contains(END_OF_DAY)
        later = pd.to_timedelta(is_later.astype(int), unit="D")
        spelled = spelled.str.removesuffix(NEXT_DAY).str.replace(END_OF_DAY, "00:00", regex=True)
        spelled = spelled if self.date_format else _with_plain_offsets(table, column, _with_weeks_as_days(spelled))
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
        moments = (parsed + later).iloc[codes].set_axis(cells.index)
        if zoned.any() or self.timezone in (None, self.wall_zone):
            return moments
        zone = zone_named(self.timezone or "")
        local = moments.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        if local.isna().any():
            try:  # the hour that comes twice can be told by the order of the rows
                local = moments.dt.tz_localize(zone, ambiguous="infer")
            except ValueError:
                row = local.isna().idxmax()
                cause = f"is skipped or comes twice at a clock change in {self.timezone}"
                raise table.refuse(row, f'{column} "{cells[row]}" {cause}; write times with their offset') from None
        return local.dt.tz_convert("UTC")


def clock_in(time: Mapping[str, Any]) -> Clock:
    """For a table of a spec, whose `time` keys have not been checked yet."""
    try:
        check_clock(time.get("start"), time.get("unit"))
    except InputError:
        return Clock(known_unit(str(time.get("unit"))), has_flags=False)
    return Clock(time["unit"], time["start"], wall_zone=str(time.get("timezone") or ""), has_flags=False)


def in_unit(unit: str | None, wanted: str | None) -> float:
    """How many of the `wanted` unit one of the other is. 1 if either is not known."""
    unit = known_unit(unit)
    wanted = known_unit(wanted)
    return seconds_in(unit) / seconds_in(wanted) if unit and wanted else 1


def _refuse_day_numbers_among_dates(table: Table, column: str, cells: pd.Series) -> None:
    """A spreadsheet that took only some cells as dates may have swapped their days and months, so none is guessed."""
    numbers = cells[cells.str.fullmatch(DAY_NUMBER)]
    if len(numbers) and cells.str.contains(r"\d[-/.]\w+[-/.]\d").any():
        day = pd.Timestamp(SERIALS[0][3]) + pd.Timedelta(days=int(numbers.iloc[0][:5]))
        what = (
            f"{column} {numbers.iloc[0]} stands among dates, and looks like a spreadsheet's number for {day:%Y-%m-%d}"
        )
        raise table.refuse(numbers.index[0], f"{what}; format that cell as a date, or type the date")


def _with_weeks_as_days(cells: pd.Series) -> pd.Series:
    """A week such as 2027-W02 is its Monday. One that its year does not have is left, and so refused."""

    def day(found: re.Match[str]) -> str:
        with suppress(ValueError):
            return str(
                date.fromisocalendar(int(found["year"]), int(found["week"]), int(found.groupdict().get("day") or 1))
            )
        return found[0]

    for spelling in ISO_WEEKS if cells.str.contains("[Ww]").any() else ():
        cells = cells.str.replace(spelling, day, regex=True)
    return cells


def _with_plain_offsets(table: Table, column: str, cells: pd.Series) -> pd.Series:
    """`UTC+1` and `CET` as `+01:00`. Python's own parsers take the first to be an hour behind."""
    if not cells.str.contains(r"[^\d\-:. /TZ+]").any():
        return cells
    cells = cells.str.translate(WIDE_LETTERS).str.replace(r"\s*\([A-Za-z ]+\)$", "", regex=True)
    cells = cells.str.replace(r"(\d+)年(\d+)月(\d+)日\s*", r"\1/\2/\3 ", regex=True).str.strip()
    offset = r"\s*\(?(?:UTC|GMT) ?([+-])(\d{1,2}):?(\d\d)?\)?$"
    cells = cells.str.replace(offset, lambda found: f"{found[1]}{found[2]:0>2}:{found[3] or '00'}", regex=True)
    names = cells.str.extract(r"\d:\d\d(?:\.\d+)? ?(?:[AP]M )?(?!UTC|GMT|[AP]M)([A-Z]{3,4})$")[0].dropna()
    if len(unknown := names[~names.isin(ZONES)]):
        doubt = f'the zone "{unknown.iloc[0]}" of {column} is not one offset everywhere; write it like +01:00'
        raise table.refuse(unknown.index[0], doubt)
    return cells.str.replace(rf" ?({'|'.join(ZONES)})$", lambda found: f"{ZONES[found[1]]:+03d}:00", regex=True)


def _guess(table: Table, column: str, cells: pd.Series, utc: bool, cure: str) -> pd.Series:
    parts = cells.str.extract(NUMERIC_DATE).dropna().astype(int)
    if len(parts):
        dashed = cells.str.match(r"\d\d-\d\d-\d\d(?!\d)").all()
        if dashed and (parts[1].between(1, 12) & parts[2].between(1, 31)).all() and (parts[0] != parts[2]).any():
            row = (parts[0] != parts[2]).idxmax()
            raise table.refuse(row, f'{column} "{cells[row]}" could have the year first or last; {cure}')
        day_first = parts[0] > 12
        month_first = parts[1] > 12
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
