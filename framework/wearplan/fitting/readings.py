"""Sensor readings, and the increments between them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wearplan.errors import InputError, did_you_mean, require
from wearplan.files.tables import Table, TableSource, read_table
from wearplan.files.times import Clock

COLUMNS = ("asset", "time", "reading", "condition")


@dataclass
class Readings:
    """`rows` has `COLUMNS`, in order of asset and time. Its index is the row in the file."""

    table: Table
    rows: pd.DataFrame
    warnings: list[str] = field(default_factory=list)


@dataclass
class Increments:
    """The wear between pairs of readings, whose mean is `exposure @ means` and whose variance is `spread @
    variances`.
    """

    values: np.ndarray
    exposure: np.ndarray
    spread: np.ndarray
    rows: np.ndarray

    @property
    def busy(self) -> np.ndarray:
        """Whether any batch ran in each."""
        return np.asarray(self.exposure.any(axis=1))

    def where(self, keep: np.ndarray) -> Increments:
        return Increments(self.values[keep], self.exposure[keep], self.spread[keep], self.rows[keep])


def read_readings(source: TableSource, columns: Mapping[str, str] | None, clock: Clock) -> Readings:
    for column in columns or {}:
        require(column in COLUMNS, f'unknown column "{column}"{did_you_mean(column, COLUMNS)}')
    named = {column: column for column in COLUMNS} | dict(columns or {})
    table = read_table(source, [named["time"], named["reading"]])
    if "asset" not in (columns or {}) and table.header("asset") is None and table.header("unit"):
        named["asset"] = "unit"
    for column in ("asset", *(["condition"] if "condition" in (columns or {}) else [])):
        if table.header(named[column]) is None:
            hint = did_you_mean(named[column], table.cells.columns)
            raise InputError(f'{table.source}: has no column "{named[column]}" (--{column}-column names another){hint}')

    reading, warnings = table.numbers(named["reading"], blanks=True), []
    if reading.isna().any():
        warnings.append(
            f"{table.source}: no reading in {list_rows(reading.index[reading.isna()])}; left out, not taken as 0."
        )
        table.cells, reading = table.cells[reading.notna()], reading.dropna()
    condition = table.labels(named["condition"])
    if (condition == "").all():
        condition[:] = "all"
    rows = pd.DataFrame({"asset": table.labels(named["asset"]), "condition": condition}, dtype=object)
    for column in ("asset", "condition"):
        if (rows[column] == "").any():
            raise table.refuse((rows[column] == "").idxmax(), f"{named[column]} is blank; fill it in")
    rows = rows.assign(time=clock.read(table, named["time"]), reading=reading)
    if clock.kind == "numbers" and len(rows) and rows.time.between(36_526, 54_789).all():  # the years 2000 to 2049
        warnings.append(f"{table.source}: if these times are a spreadsheet's day numbers, the rates are per day.")
    huge = (rows[["time", "reading"]].abs() > 1e15).any(axis=1)
    if huge.any():
        raise table.refuse(huge.idxmax(), "holds a number past the limit of 1e15; rescale the column")
    return Readings(table, in_order(table, rows), warnings)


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


def list_rows(rows: pd.Index) -> str:
    more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:10]))}{more}"


def resolution_of(readings: np.ndarray) -> float | None:
    """The step to which the readings were rounded, if they lie on a grid."""
    gaps = np.diff(np.unique(readings[:100_000]))
    gaps = gaps[gaps > 1e-9 * np.abs(readings).max(initial=0)]
    for step in gaps.min() / np.array([1, 2, 3, 4, 5]) if len(gaps) else ():
        if np.abs(gaps / step - (gaps / step).round()).max() < 1e-3:
            return float(f"{step:.6g}")
    return None
