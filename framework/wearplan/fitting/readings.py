"""Sensor readings from a table, long or wide, without those that the table itself marks as bad."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from wearplan.errors import InputError, did_you_mean, require
from wearplan.files.layout import is_total
from wearplan.files.names import fold, headers_for, list_rows, without_unit
from wearplan.files.tables import Table, TableSource, read_table
from wearplan.files.times import SERIALS, Clock
from wearplan.results.learning import LeftOut

COLUMNS = ("asset", "time", "reading", "condition")
GOOD = r"good.*|ok|valid|true|normal|gut"
BAD = r"(bad|uncertain|questionable|invalid|false|err|fail|fault|stale|suspect|offline|comm|no |nok|not |schlecht).*"
ACROSS = "\0across"
UNIX_TIME = r"(\d{9}|[12]\d{9}(\d{3})?)([.,]\d*)?|[\d.,]+[eE]\+?(0?9|12)"
MOST_LISTED = 1000


@dataclass(frozen=True)
class Overruled:
    """Rows that the user wants kept as they are, or left out."""

    keep: Collection[int] | Literal["all"] = ()
    drop: Collection[int] = ()

    def keeps(self, rows: pd.Index) -> np.ndarray:
        return np.full(len(rows), True) if isinstance(self.keep, str) else rows.isin(list(self.keep))


@dataclass
class Readings:
    """`rows` has `COLUMNS`, in order of asset and time. Its index is the row in the file.

    `latest` is the time of the last row, whether or not it can be used.
    """

    table: Table
    rows: pd.DataFrame
    overruled: Overruled
    latest: float = 0
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)

    def note(self, rows: pd.DataFrame, reason: str, sentence: str) -> None:
        if len(rows):
            self.warnings.append(f"{self.table.source}, {list_rows(rows.index.unique().sort_values())}: {sentence}")
            named = rows.asset.iloc[: max(0, MOST_LISTED - len(self.left_out))]
            self.left_out += [LeftOut(row=row, asset=asset, reason=reason) for row, asset in named.items()]


def read_readings(
    source: TableSource, columns: Mapping[str, str] | None, clock: Clock, overruled: Overruled | None = None
) -> Readings:
    for column in columns or {}:
        require(column in COLUMNS, f'unknown column "{column}"{did_you_mean(column, COLUMNS)}')
    named = {column: column for column in COLUMNS} | dict(columns or {})

    def headers(cells: list[str]) -> list[str]:
        rest = [cell.strip() for cell in cells[1:] if cell.strip()]
        across = len(rest) > 1 and headers_for(named["asset"], cells[:1]) and all(cell[0].isdigit() for cell in rest)
        return [f"{named['time']} ({ACROSS})", *cells[1:]] if across else cells

    table = read_table(source, [named["time"]], headers, sheet="readings")
    table = _turned(table, named) if table.unit(named["time"]) == ACROSS else table
    readings = Readings(table, pd.DataFrame(), overruled or Overruled())
    is_wide = not (
        table.header(named["asset"]) or table.header(named["reading"]) or {"asset", "reading"} & set(columns or ())
    )
    clock.unix_times = table.text(named["time"]).iloc[:1].str.fullmatch(UNIX_TIME).all() and not table.unit(
        named["time"]
    )
    rows = _wide(readings, named, clock) if is_wide else _long(table, named, clock, "condition" in (columns or {}))
    if (
        clock.kind == "numbers"
        and not table.unit(named["time"])
        and len(rows)
        and rows.time.between(*SERIALS[0][:2]).all()
    ):
        readings.warnings.append(
            f"{table.source}: if these times are a spreadsheet's day numbers, the rates are per day."
        )
    if clock.unix_times and clock.kind != "numbers" and len(rows):
        cure = 'if they are not, put their unit in the header, as in "time (cycles)"'
        readings.warnings.append(f"{table.source}: its times are read as Unix times, from {clock.origin}; {cure}.")
    readings.latest = float(rows.time.max())
    for unusable, reason, sentence in (
        (
            rows.reading.isna(),
            "no number",
            f"no reading, {rows.reading.isna().sum()} in all; left out, not taken as 0.",
        ),
        (rows.bad & ~readings.overruled.keeps(rows.index), "quality", "marked as bad, and left out."),
        (pd.Series(rows.index.isin(list(readings.overruled.drop)), rows.index), "asked", "left out, as asked."),
    ):
        if (left := unusable.to_numpy() & (rows.asset != "").to_numpy()).any():
            readings.note(rows[left], reason, sentence)
            rows = rows.assign(asset=rows.asset.mask(left, ""))
    rows = rows[rows.asset != ""].drop(columns="bad")
    if len(huge := rows.index[rows.time.abs() > 1e15]):
        raise table.refuse(huge[0], "holds a time past the limit of 1e15; rescale the column")
    readings.rows = in_order(table, rows)
    return readings


def _long(table: Table, named: Mapping[str, str], clock: Clock, has_condition: bool) -> pd.DataFrame:
    for column in ("reading", "asset", *["condition"] * has_condition):
        if table.header(named[column]) is None:
            hint = did_you_mean(named[column], table.cells.columns)
            raise InputError(f'{table.source}: has no column "{named[column]}" (--{column}-column names another){hint}')
    reading = table.numbers(named["reading"], blanks=True, words=True)
    if reading.isna().any():  # a row with neither a reading nor a time is a remark
        timed = reading.notna() | (table.text(named["time"]) != "")
        table = table.where(timed)
        reading = reading[timed]
    condition = table.labels(named["condition"])
    rows = pd.DataFrame(
        {"asset": table.labels(named["asset"]), "condition": condition if any(condition) else "all"}, dtype=object
    )
    for column in ("asset", "condition"):
        if (blank := (rows[column] == "") & reading.notna()).any():
            raise table.refuse(blank.idxmax(), f"{named[column]} is blank; fill it in")
        codes, names = pd.factorize(rows[column])
        first = {fold(name): name for name in reversed(names)}
        if len(first) < len(names):  # one name in two letter cases
            rows[column] = pd.Series(np.array([first[fold(name)] for name in names], dtype=object)[codes], rows.index)
    return rows.assign(time=clock.read(table, named["time"]), reading=reading, bad=_marked_bad(table, "quality"))


def _wide(readings: Readings, named: Mapping[str, str], clock: Clock) -> pd.DataFrame:
    """A column for each asset, in which a blank is no reading at all."""
    table = readings.table
    parts = []
    others = {table.header(name) for name in (named["time"], named["condition"], "quality")}
    flags = {
        h: re.sub(r"[ ._-]*(quality|status)$", "", fold(h))
        for h in table.cells.columns
        if re.search(r".(quality|status)$", fold(h))
    }
    common = {
        "time": clock.read(table, named["time"]),
        "condition": table.labels(named["condition"]).replace("", "all"),
    }
    for header in (h for h in table.cells.columns if h not in others and h not in flags and not is_total(h)):
        if any(re.match(r"[+-]?[.,]?\d", cell) for cell in table.text(header)):
            asset = without_unit(header)
            bad = _marked_bad(table, next((flag for flag, own in flags.items() if own == fold(asset)), "quality"))
            rows = pd.DataFrame(common).assign(
                asset=asset, reading=table.numbers(header, blanks=True, words=True), bad=bad
            )
            parts.append(rows[table.text(header) != ""])
    if not parts:
        raise InputError(f'{table.source}: has no column "reading", nor one of numbers for each asset; add one')
    if len(parts) > 1:
        names = ", ".join(part.asset.iloc[0] for part in parts[:8]) + ", ..." * (len(parts) > 8)
        readings.warnings.append(f"{table.source}: each column of numbers is read as an asset: {names}.")
    return pd.concat(parts).astype({"asset": object, "condition": object})


def _turned(table: Table, named: Mapping[str, str]) -> Table:
    """A row for each asset and a column for each time, as a long table."""
    assets = table.cells.iloc[:, 0]
    cells = table.cells.iloc[:, 1:].to_numpy()
    row, column = np.nonzero(cells != "")
    long = {
        named["asset"]: assets.to_numpy()[row],
        named["time"]: table.cells.columns[1:][column],
        named["reading"]: cells[row, column],
    }
    # Each cell needs a row of its own, so they are counted in reading order.
    return Table(
        f"{table.source} (cells counted as rows)",
        pd.DataFrame(long, range(1, len(row) + 1), dtype=object),
        table.separator,
    )


def _marked_bad(table: Table, column: str) -> pd.Series:
    """Where some rows say that they are good, all others are not. OPC's good codes are 192 to 219."""
    cells = table.text(column)
    counts = cells.value_counts().drop("", errors="ignore") if table.header(column) else pd.Series()
    words = {cell: fold(cell).removesuffix(".0") for cell in counts.index}
    good = {
        c for c, word in words.items() if re.fullmatch(GOOD, word) or (word.isdecimal() and 192 <= int(word) <= 219)
    }
    if not good and "quality" in fold(table.header(column)) and words and all(map(str.isdecimal, words.values())):
        good = {counts.idxmax()}
    return cells.isin([c for c, word in words.items() if (c not in good if good else re.fullmatch(BAD, word))])


def in_order(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Sorted, with a repeated reading counted once."""
    asset = pd.factorize(rows.asset, sort=True)[0]
    order = np.lexsort((rows.time, asset))
    rows = rows.iloc[order]
    repeated = np.append(False, (np.diff(asset[order]) == 0) & (np.diff(rows.time) == 0))[: len(rows)]
    for at in np.flatnonzero(repeated & (rows.reading.diff() != 0))[:1]:
        what = (
            f"{rows.asset.iloc[at]} reads {rows.reading.iloc[at]:g}, "
            f"but {rows.reading.iloc[at - 1]:g} in row {rows.index[at - 1]}"
        )
        raise table.refuse(
            rows.index[at], f"{what} at the same time; keep one, or give --timezone if the clocks changed"
        )
    return rows[~repeated]


def resolution_of(readings: np.ndarray) -> float | None:
    """The step to which the readings were rounded, if they lie on a grid."""
    gaps = np.diff(np.unique(readings[:100_000]))
    gaps = gaps[gaps > 1e-9 * np.abs(readings).max(initial=0)]
    for step in gaps.min() / np.array([1, 2, 3, 4, 5]) if len(gaps) else ():
        if np.abs(gaps / step - (gaps / step).round()).max() < 1e-3:
            return float(f"{step:.6g}")
    return None
