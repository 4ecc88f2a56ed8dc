"""From the grid below a header to its rows of data: without what is not data, and with split dates joined."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from wearplan.files.names import IN_BRACKETS, fold, unit_in, without_unit

# A spreadsheet would run a cell that begins with one of these, so exports put an apostrophe before it.
FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
TOTAL = (
    r"((grand|sub) ?)?(totals?|sum|summe|gesamt(summe)?|totaal|totale|somme|suma|summa|average|mean|合计|合計|итого):?"
)
UNITS = (
    r"|-+|%|#|units?|name|text|date|no\.?|pcs|pieces|ea|each|[kmµuμ]?[glmsav]|t|tonnes?|tons?|lbs?|hl|gal|cm|in|mils?|m[23²³]"
    r"|[km]?pa|m?bar|psi|ppm|°[cf]|k?wh?|h|hrs?|hours?|min|minutes?|sec|seconds?|d|days?|weeks?|wk|cycles?|eur|usd|gbp|[€$£]"
    r"|[ymdhs]{2,4}[-./: ][-./: ymdhs]+"
)
CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?"
MIDNIGHT = r"[ T]00:00(:00)?$"
NEXT_DAY = " +1 day"
LAST_ROWS = 4
SAMPLE = 50


def data_rows(grid: pd.DataFrame, headers: Callable[[list[str]], list[str]]) -> pd.DataFrame:
    """Trimmed, and without empty rows and columns, comments, repeats of the header, and rows of units or totals."""

    def trimmed(column: pd.Series) -> list[str]:
        cells = list(map(str.strip, column.tolist()))
        if "'" not in "".join(cells):
            return cells
        return [cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_START) else cell for cell in cells]

    values = np.array([trimmed(grid[key]) for key in grid], dtype=object)
    header = values[:, 0]
    cells = values[:, 1:]
    filled = (cells != "").sum(axis=0)
    keep = (filled > 0) & (cells != header[:, None]).any(axis=0)
    for row in np.flatnonzero(filled == 1) if len(header) > 1 else ():
        keep[row] &= not cells[0, row].startswith("#")
    names = headers(header.tolist())
    rows = np.flatnonzero(keep)
    for row in rows[-LAST_ROWS:]:
        keep[row] = not _is_total(cells[:, row].tolist())
    # A header that is merged over two rows stands in the row of units too.
    below = np.where(cells[:, rows[0]] == header, "", cells[:, rows[0]]).tolist() if len(rows) > 1 else []
    if below and all(map(_is_unit, below)) and any(cell[:1].isdigit() for cell in cells[:, rows[1]]):
        keep[rows[0]] = False
        units = [cell.strip("()[]-") for cell in below]
        names = [f"{n} ({u})" if n and u and not unit_in(n) else n for n, u in zip(names, units, strict=True)]
    header = np.array(names, dtype=object)
    named = header != ""
    return _with_dates_joined(pd.DataFrame(cells[named][:, keep].T, grid.index[1:][keep], header[named], object))


def is_total(name: str) -> bool:
    return bool(re.fullmatch(TOTAL, fold(without_unit(name))))


def _is_total(row: list[str]) -> bool:
    words = [cell for cell in row if re.search(r"[^\W\d]", cell) and not cell.startswith(("\0", "="))]
    return len(words) == 1 and is_total(words[0])


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(IN_BRACKETS, cell)) or all(
        re.fullmatch(UNITS, part.strip()) for part in fold(cell).split("/")
    )


def _with_dates_joined(cells: pd.DataFrame) -> pd.DataFrame:
    """`start date` and `start time` become `start`. A column of clock times with no date of its own takes `date`."""
    words = {header: fold(without_unit(header)).split() for header in cells.columns}
    dates = {" ".join(w for w in own if w != "date"): header for header, own in words.items() if "date" in own}
    if not dates or not cells.columns.is_unique:
        return cells
    shared: list[pd.Series] = []
    used = set()
    for header, own in words.items():
        stem = " ".join(word for word in own if word != "time")
        sample = [c for c in cells[header].iloc[:SAMPLE] if c]
        date = dates.get(stem) or dates.get("")
        if date and date != header and sample and all(re.fullmatch(CLOCK, cell) for cell in sample):
            days = cells[date].str.replace(MIDNIGHT, "", regex=True)
            clock = cells[header]
            joined = (days + " " + clock).where((clock != "") & (days != ""), "")
            if shared and stem not in dates:  # an end before its start is on the next day
                hours = [pd.to_datetime(own, format="mixed", errors="coerce") for own in (shared[0], clock)]
                joined = joined.where(~(hours[1] < hours[0]), joined + NEXT_DAY)
            name = stem or "time"
            cells = cells.assign(**{header: joined}).rename(columns={header: name})
            shared += [clock] * (stem not in dates)
            used.add(date)
    return cells.drop(columns=list(used))
