"""The one reader for every table that wearplan takes, CSV or xlsx, however it was saved."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wearplan.errors import InputError, did_you_mean
from wearplan.files.text import MEGABYTE, PathLike, decode, read_bytes

MAX_TABLE_BYTES = 500 * MEGABYTE
MAX_COLUMNS = 1000
TITLE_ROWS = 50
MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-"]
# A spreadsheet would run a cell that begins with one of these, so exports put an apostrophe before it.
FORMULA_START = ("=", "+", "-", "@", "\t", "\r")

TableSource: TypeAlias = PathLike | pd.DataFrame
Headers: TypeAlias = Callable[[list[str]], list[str]]


def as_text(cell: Any) -> Any:
    """For a CSV file that a spreadsheet may open."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_START) else cell


def fold(name: object) -> str:
    """A name without its case, spacing and spreadsheet guard."""
    text = unicodedata.normalize("NFKC", str(name)).strip().lstrip("'").casefold()
    return re.sub(r"[\s_]+", " ", text)


@dataclass
class Table:
    """Cells as trimmed text. The index is the row number that the user sees in the file."""

    source: str
    cells: pd.DataFrame
    separator: str = ","

    def refuse(self, row: Any, message: str) -> InputError:
        return InputError(f"{self.source}, row {row}: {message}")

    def where(self, keep: pd.Series) -> Table:
        return replace(self, cells=self.cells[keep])

    def header(self, column: str) -> str | None:
        """The header that means `column`, which may carry a unit, as in `Time (h)`."""
        found = _headers_for(column, self.cells.columns)
        if len(found) > 1:
            raise InputError(f'{self.source}: more than one column is called "{column}"; rename all but one')
        return found[0] if found else None

    def text(self, column: str) -> pd.Series:
        header = self.header(column)
        return pd.Series("", self.cells.index, dtype=object) if header is None else self.cells[header]

    def labels(self, column: str) -> pd.Series:
        """Names, in which 101.0 from a spreadsheet is 101."""
        return _each_distinct(self.text(column), lambda cell: re.sub(r"^(\d+)[.,]0$", r"\1", cell))

    def names(self, column: str, known: Iterable[str], rows: pd.Series | None = None) -> pd.Series:
        """Each cell as the one of `known` that it means."""
        cells, choices = self.text(column) if rows is None else self.text(column)[rows], list(known)

        def meant(cell: str) -> str:
            name = match_name(cell, choices)
            if name is None:
                raise self.refuse((cells == cell).idxmax(), f'unknown {column} "{cell}"{did_you_mean(cell, choices)}')
            return name

        return _each_distinct(cells, meant)

    def numbers(self, column: str, *, blanks: bool = False) -> pd.Series:
        """Finite numbers, with NaN for a blank where `blanks` allows it."""
        cells = self.text(column)
        try:
            values = cells.astype(float)
        except ValueError:
            spelled = self._with_decimal_points(cells, column)
            values = pd.to_numeric(spelled, errors="coerce").astype(float)
        bad = cells[~np.isfinite(values)]
        if blanks:
            bad = bad[~bad.map(str.lower).isin(MISSING)]
        if len(bad):
            found = f'"{bad.iloc[0]}" is not a finite number' if bad.iloc[0] else "is blank"
            raise self.refuse(bad.index[0], f"{column} {found}; type a plain number")
        return values

    def _with_decimal_points(self, cells: pd.Series, column: str) -> pd.Series:
        cells = cells.astype(str).str.replace("[\\s\u00a0\u202f'\u2019]", "", regex=True).str.replace("\u2212", "-")
        commas = cells[cells.str.contains(",", regex=False)]
        if commas.empty:
            return cells
        grouped = commas.str.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
        has_points = cells.str.contains(".", regex=False)
        if grouped.all() and (has_points.any() or commas.str.count(",").max() > 1 or self.separator == ","):
            return cells.str.replace(",", "")
        if grouped.all() and self.separator != ";":
            message = f'{column} "{commas.iloc[0]}" could be thousands or decimals; save it without a thousands mark'
            raise self.refuse(commas.index[0], message)
        mixed = cells[has_points & ~cells.str.fullmatch(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?")]
        if len(mixed):
            message = f'{column} "{mixed.iloc[0]}" has a decimal point, but row {commas.index[0]} has a comma; use one'
            raise self.refuse(mixed.index[0], message)
        return cells.str.replace(".", "", regex=False).str.replace(",", ".")


def match_name(cell: str, known: Sequence[str]) -> str | None:
    """The known name that a cell means: exactly, but for case and spacing, or as the same number."""
    if cell in known:
        return cell

    def as_number(name: str) -> str:
        whole = re.fullmatch(r"0*(\d+)([.,]0+)?", name)
        return whole[1] if whole else name

    for same in (fold, as_number):
        found = [name for name in known if same(name) == same(cell)]
        if len(found) == 1:
            return found[0]
    return None


def read_table(source: TableSource, required: Sequence[str], headers: Headers = list, sheet: str = "") -> Table:
    """Find the header that has the `required` columns, and read the rows below it. `headers` may rename its cells."""
    if isinstance(source, pd.DataFrame):
        rows = source.astype(object).where(source.notna(), "").to_numpy().tolist()
        return _from_sheets("the table", [[list(source.columns), *rows]], required, headers)
    data = read_bytes(source, MAX_TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: an old or password-protected workbook; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _from_sheets(str(source), _sheets(data, str(source)), required, headers)
    return _from_csv(str(source), decode(data, source), required, headers)


def _headers_for(column: str, headers: Iterable[str]) -> list[str]:
    headers, wanted = list(headers), fold(column)
    return (
        [header for header in headers if header == column]
        or [header for header in headers if fold(header) == wanted]
        or [header for header in headers if re.sub(r" ?[(\[][^(\[]*[)\]]$", "", fold(header)) == wanted]
    )


def _find_header(source: str, candidates: Iterable[tuple[Any, list[str]]], required: Sequence[str]) -> Any:
    """The key of the first candidate row that has every required column."""
    nearest: tuple[int, list[str], list[str]] = (-1, [], list(required))
    for key, cells in candidates:
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"{source}: has more than the limit of {MAX_COLUMNS} columns")
        missing = [column for column in required if not _headers_for(column, cells)]
        if not missing:
            return key
        score = 2 * (len(required) - len(missing)) + (len(cells) > 1)
        nearest = max(nearest, (score, cells, missing), key=lambda entry: entry[0])
    _, cells, missing = nearest
    hint = did_you_mean(missing[0], [cell.strip()[:40] for cell in cells if cell.strip()])
    raise InputError(f'{source}: the header needs {", ".join(required)}, but has no column "{missing[0]}"{hint}')


def _from_csv(source: str, text: str, required: Sequence[str], headers: Headers) -> Table:
    def candidates() -> Iterator[tuple[Any, list[str]]]:
        for number, line in enumerate(text.split("\n", TITLE_ROWS)[:TITLE_ROWS]):
            for separator in sorted(",;\t|", key=line.count, reverse=True):
                cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
                yield (number, separator, len(cells)), headers(cells)

    skip, separator, width = _find_header(source, candidates(), required)
    try:
        grid = _cells_of(text.split("\n", skip)[-1].rstrip("\n"), separator, width)
    except ValueError as error:
        raise InputError(f"{source}: not a valid table ({str(error).strip()}); check its quotes") from None
    grid.index = pd.RangeIndex(skip + 1, skip + 1 + len(grid))
    table = _tidy(source, grid, separator, headers)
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


def _sheets(data: bytes, source: str) -> list[list[Any]]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_TABLE_BYTES:
            raise InputError(f"{source}: unpacks to more than the limit of {MAX_TABLE_BYTES // MEGABYTE} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record the wrong extent
            return [list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib and the XML parser through
        raise InputError(f"{source}: not a readable xlsx workbook ({error}); save it again") from None


def _from_sheets(source: str, sheets: list[list[Any]], required: Sequence[str], headers: Headers) -> Table:
    def in_words(row: Iterable[Any]) -> list[str]:
        return ["" if cell is None else unicodedata.normalize("NFC", str(cell)) for cell in row]

    candidates = (
        ((rows, skip), headers(in_words(row))) for rows in sheets for skip, row in enumerate(rows[:TITLE_ROWS])
    )
    rows, skip = _find_header(source, candidates, required)
    width = max(map(len, rows[skip:]))
    cells = [in_words(row) + [""] * (width - len(row)) for row in rows[skip:]]
    return _tidy(source, pd.DataFrame(cells, index=range(skip + 1, len(rows) + 1), dtype=object), "", headers)


def _tidy(source: str, grid: pd.DataFrame, separator: str, headers: Headers) -> Table:
    """Trim every cell, and drop empty rows and columns, comment lines and repeats of the header."""

    def trimmed(column: pd.Series) -> list[str]:
        cells = list(map(str.strip, column.tolist()))
        if "'" not in "".join(cells):
            return cells
        return [cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_START) else cell for cell in cells]

    values = np.array([trimmed(grid[key]) for key in grid], dtype=object)
    header, cells = values[:, 0], values[:, 1:]
    filled = (cells != "").sum(axis=0)
    keep = (filled > 0) & (cells != header[:, None]).any(axis=0)
    for row in np.flatnonzero(filled == 1) if len(header) > 1 else ():
        keep[row] &= not cells[0, row].startswith("#")
    header = np.array(headers(header.tolist()), dtype=object)
    named = header != ""
    return Table(source, pd.DataFrame(cells[named][:, keep].T, grid.index[1:][keep], header[named], object), separator)


def _each_distinct(cells: pd.Series, change: Callable[[str], str]) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    return pd.Series(np.array([change(cell) for cell in distinct], dtype=object)[codes], cells.index, dtype=object)
