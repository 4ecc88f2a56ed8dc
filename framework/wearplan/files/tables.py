"""The one reader for every table that wearplan takes, CSV or xlsx, however it was saved."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wearplan.errors import InputError, did_you_mean
from wearplan.files.layout import FORMULA_START, data_rows
from wearplan.files.names import fold, headers_for, match_name, unit_in
from wearplan.files.numbers import Doubt, as_numbers, sure_decimal_mark
from wearplan.files.text import MEGABYTE, PathLike, decode, read_bytes
from wearplan.files.workbooks import UNSAVED, Sheet, in_words, sheets_of

MAX_TABLE_BYTES = 500 * MEGABYTE
MAX_COLUMNS = 1000
TITLE_ROWS = 50
MISSING = ["", "na", "n/a", "nan", "null", "none", "-"]

TableSource: TypeAlias = PathLike | pd.DataFrame
Headers: TypeAlias = Callable[[list[str]], list[str]]


def as_text(cell: Any) -> Any:
    """For a CSV file that a spreadsheet may open."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_START) else cell


@dataclass
class Table:
    """Cells as trimmed text. The index is the row number that the user sees in the file.

    The `title` is what stands above the header. The rows that are `skipped` stand below it, and hold no data.
    """

    source: str
    cells: pd.DataFrame
    separator: str = ","
    title: str = ""
    skipped: Sequence[int] = ()

    def refuse(self, row: Any, message: str) -> InputError:
        return InputError(f"{self.source}, row {row}: {message}")

    def where(self, keep: pd.Series) -> Table:
        return replace(self, cells=self.cells[keep])

    def header(self, column: str) -> str | None:
        """The header that means `column`, which may carry a unit, as in `Time (h)`."""
        found = headers_for(column, self.cells.columns)
        if len(found) > 1:
            raise InputError(f'{self.source}: more than one column is called "{column}"; rename all but one')
        return found[0] if found else None

    def text(self, column: str) -> pd.Series:
        header = self.header(column)
        cells = pd.Series("", self.cells.index, dtype=object) if header is None else self.cells[header]
        if not self.separator and (unsaved := cells == UNSAVED).any():
            cure = "open the workbook in a spreadsheet program and save it, or paste the values"
            raise self.refuse(unsaved.idxmax(), f"{column} is a formula with no saved value; {cure}")
        return cells

    def unit(self, column: str) -> str | None:
        return unit_in(self.header(column) or "")

    def labels(self, column: str) -> pd.Series:
        """Names, in which 101.0 from a spreadsheet is 101."""
        return _each_distinct(self.text(column), lambda cell: re.sub(r"^(\d+)[.,]0$", r"\1", cell))

    def names(self, column: str, known: Iterable[str], rows: pd.Series | None = None) -> pd.Series:
        """Each cell as the one of `known` that it means."""
        cells = self.text(column) if rows is None else self.text(column)[rows]
        choices = list(known)

        def meant(cell: str) -> str:
            name = match_name(cell, choices)
            if name is None:
                raise self.refuse((cells == cell).idxmax(), f'unknown {column} "{cell}"{did_you_mean(cell, choices)}')
            return name

        return _each_distinct(cells, meant)

    def numbers(self, column: str, *, blanks: bool = False, words: bool = False) -> pd.Series:
        """Finite numbers. NaN is a blank where `blanks` allows it, and with `words` a status or an error too."""
        cells = self.text(column)
        try:
            values = as_numbers(cells, self.separator, self._decimal_mark)
        except Doubt as doubt:
            raise self.refuse(doubt.row, f"{column} {doubt}") from None
        bad = cells[~np.isfinite(values)]
        if blanks and len(bad):
            bad = bad[~bad.map(str.lower).isin(MISSING)]
        if words and len(bad):
            bad = bad[bad.str.match(r"[<>~+\-]?\s*[.,]?\d")]
        if len(bad):
            found = f'"{bad.iloc[0]}" is not a finite number' if bad.iloc[0] else "is blank"
            raise self.refuse(bad.index[0], f"{column} {found}; type a plain number")
        return values.where(np.isfinite(values))

    def _decimal_mark(self) -> str | None:
        return (
            sure_decimal_mark(pd.Series(self.cells.iloc[:500].to_numpy().ravel()).astype(str))
            if self.separator
            else "."
        )


def read_table(source: TableSource, required: Sequence[str], headers: Headers = list, sheet: str = "") -> Table:
    """Find the header that has the `required` columns, and read the rows below it. `headers` may rename its cells.

    A required column may be a choice, as in "open or closed".
    Of several sheets that would do, it reads the one after `#` in the path, or else the one called `sheet`.
    """
    name, content = _content(source)
    if isinstance(content, str):
        return _from_csv(name, content, required, headers)
    return _from_sheets(name, content, required, headers, sheet)


def top_rows(source: TableSource) -> Iterator[list[str]]:
    """Each row that could be a header, for a command that takes several kinds of table."""
    content = _content(source.iloc[:0] if isinstance(source, pd.DataFrame) else source)[1]
    if isinstance(content, str):
        return (cells for _, _, cells in _top_lines(content))
    return (row for sheet in content for row in sheet.rows[:TITLE_ROWS])


def _content(source: TableSource) -> tuple[str, str | list[Sheet]]:
    """Its name in messages, and its text or its sheets."""
    if isinstance(source, pd.DataFrame):
        rows = [source.columns, *source.astype(object).where(source.notna(), "").to_numpy().tolist()]
        return "the table", [Sheet("", False, list(map(in_words, rows)))]
    path, _, chosen = (str(source), "", "") if os.path.exists(source) else str(source).partition(".xlsx#")
    data = read_bytes(f"{path}.xlsx" if chosen else source, MAX_TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: an old or password-protected workbook; save it as plain xlsx or CSV")
    if not data.startswith(b"PK\x03\x04"):
        return str(source), decode(data, source)
    sheets = sheets_of(data, str(source), MAX_TABLE_BYTES)
    if chosen and (name := match_name(chosen, [own.name for own in sheets])) is None:
        raise InputError(f'{source}: has no sheet "{chosen}"{did_you_mean(chosen, [own.name for own in sheets])}')
    return str(source), [own for own in sheets if (own.name == name if chosen else not own.hidden)]


def _top_lines(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each line's number, and its cells under each separator."""
    for number, line in enumerate(text.split("\n", TITLE_ROWS)[:TITLE_ROWS]):
        for separator in sorted(",;\t|", key=line.count, reverse=True):
            yield number, separator, next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _lacking(required: Sequence[str], cells: list[str]) -> list[str]:
    return [column for column in required if not any(headers_for(name, cells) for name in column.split(" or "))]


def _find_header(source: str, candidates: Iterable[tuple[Any, list[str]]], required: Sequence[str]) -> Any:
    """The key of the first candidate row that has every required column."""
    nearest: tuple[int, list[str], list[str]] = (-1, [], list(required))
    for key, cells in candidates:
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"{source}: has more than the limit of {MAX_COLUMNS} columns")
        missing = _lacking(required, cells)
        if not missing:
            return key
        score = 2 * (len(required) - len(missing)) + (len(cells) > 1)
        nearest = max(nearest, (score, cells, missing), key=lambda entry: entry[0])
    _, cells, missing = nearest
    hint = did_you_mean(missing[0], [cell.strip()[:40] for cell in cells if cell.strip()])
    raise InputError(f'{source}: the header needs {", ".join(required)}, but has no column "{missing[0]}"{hint}')


def _from_csv(source: str, text: str, required: Sequence[str], headers: Headers) -> Table:
    candidates = (((number, separator, len(cells)), headers(cells)) for number, separator, cells in _top_lines(text))
    skip, separator, width = _find_header(source, candidates, required)
    try:
        grid = _cells_of(text.split("\n", skip)[-1].rstrip("\n"), separator, width)
    except ValueError as error:
        raise InputError(f"{source}: not a valid table ({str(error).strip()}); check its quotes") from None
    grid.index = pd.RangeIndex(skip + 1, skip + 1 + len(grid))
    table = _table_of(source, grid, headers, separator, " ".join(text.split("\n", skip)[:skip]).replace(separator, " "))
    spare = grid.iloc[:, width:].map(str.strip).reindex(table.cells.index)
    spilled = (spare != "").any(axis=1)
    if spilled.any():
        cure = "quote cells that hold the separator, or save with semicolons"
        raise table.refuse(spilled.idxmax(), f"has more cells than the header; {cure}")
    return table


def _cells_of(body: str, separator: str, width: int) -> pd.DataFrame:
    widths = {count + 1 for count in set(map(methodcaller("count", separator), body.split("\n")))}
    if widths == {width} and '"' not in body:  # a machine's export, which plain splitting reads three times as fast
        cells = np.array(body.replace("\n", separator).split(separator), dtype=object)
        return pd.DataFrame(cells.reshape(-1, width), dtype=object)
    # Spare columns catch the rows that have more cells than the header.
    names = range(max(width, min(max(widths), width + 8)))
    options = {"dtype": object, "na_filter": False, "skip_blank_lines": False, "skipinitialspace": True}
    return pd.read_csv(io.BytesIO(body.encode()), sep=separator, header=None, names=names, **options)


def _from_sheets(source: str, sheets: list[Sheet], required: Sequence[str], headers: Headers, name: str) -> Table:
    def candidates(own: list[Sheet]) -> Iterator[tuple[int, list[str]]]:
        return ((skip, headers(row)) for sheet in own for skip, row in enumerate(sheet.rows[:TITLE_ROWS]))

    def read(sheet: Sheet) -> Table:
        skip = _find_header(source, candidates([sheet]), required)
        width = max(map(len, sheet.rows[skip:]))
        cells = [row + [""] * (width - len(row)) for row in sheet.rows[skip:]]
        grid = pd.DataFrame(cells, range(skip + 1, len(sheet.rows) + 1), dtype=object)
        return _table_of(source, grid, headers, "", " ".join(cell for row in sheet.rows[:skip] for cell in row))

    _find_header(source, candidates(sheets), required)
    fitting = [sheet for sheet in sheets if any(not _lacking(required, cells) for _, cells in candidates([sheet]))]
    tables = {sheet.name: read(sheet) for sheet in [own for own in fitting if fold(own.name) == fold(name)] or fitting}
    filled = [title for title, table in tables.items() if len(table.cells)] or list(tables)[:1]
    if len(filled) > 1:
        names = " and ".join(f'"{title}"' for title in filled[:2])
        raise InputError(
            f"{source}: the sheets {names} both hold such a table; join them, or name one: {source}#{filled[0]}"
        )
    return tables[filled[0]]


def _table_of(source: str, grid: pd.DataFrame, headers: Headers, separator: str, title: str) -> Table:
    cells = data_rows(grid, headers)
    others = grid.iloc[1:].drop(cells.index)
    skipped = [row for row, *own in others.itertuples() if any(map(str.strip, own))]
    return Table(source, cells, separator, " ".join(title.split()), skipped)


def _each_distinct(cells: pd.Series, change: Callable[[str], str]) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    return pd.Series(np.array([change(cell) for cell in distinct], dtype=object)[codes], cells.index, dtype=object)
