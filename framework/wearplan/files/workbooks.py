"""The sheets of an xlsx workbook, as text."""

from __future__ import annotations

import io
import re
import unicodedata
import warnings
import zipfile
from typing import Any, NamedTuple

from wearplan.errors import InputError
from wearplan.files.text import MEGABYTE

UNSAVED = "\0formula"  # stands for a formula whose value the file does not hold
MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=.([A-Z]+\d+:[A-Z]+\d+)")


class Sheet(NamedTuple):
    name: str
    hidden: bool
    rows: list[list[str]]


def in_words(row: Any) -> list[str]:
    return ["" if cell is None else unicodedata.normalize("NFC", str(cell)) for cell in row]


def sheets_of(data: bytes, source: str, limit: int) -> list[Sheet]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > limit:
            raise InputError(f"{source}: unpacks to more than the limit of {limit // MEGABYTE} MB")
        with warnings.catch_warnings(action="ignore"):
            has_formulas = any(b"f>" in archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            saved = _opened(data, values=True)
            typed = _opened(data, values=False) if has_formulas else {}
            return [
                Sheet(
                    sheet.title,
                    sheet.sheet_state != "visible",
                    _unmerged(_rows(sheet, typed.get(part)), MERGED.findall(archive.read(part))),
                )
                for part, sheet in saved.items()
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib and the XML parser through
        raise InputError(f"{source}: not a readable xlsx workbook ({error}); save it again") from None


def _opened(data: bytes, values: bool) -> dict[str, Any]:
    """The sheets, by their files in the archive. When it only reads, openpyxl does not tell of merged cells."""
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=values)
    reader.read()
    parts = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
    for sheet in reader.wb.worksheets:
        sheet.reset_dimensions()  # some programs record the wrong extent
    return {parts[sheet.title]: sheet for sheet in reader.wb.worksheets}


def _unmerged(rows: list[list[str]], ranges: list[bytes]) -> list[list[str]]:
    """A merged cell counts in each of its rows that holds anything else.

    Only a number counts in each of its columns too, since words across columns are a title or a heading.
    """
    from openpyxl.utils import range_boundaries

    width = max(map(len, rows), default=0)
    is_filled = [any(row) for row in rows]
    for left, top, right, bottom in (range_boundaries(cells.decode()) for cells in ranges):
        value = rows[top - 1][left - 1] if top <= len(rows) and left <= len(rows[top - 1]) else ""
        last = min(right, width) if re.fullmatch(r"[\d.:-]+", value) else left
        for place in range(top - 1, min(bottom, len(rows))) if value else ():
            if is_filled[place]:
                rows[place] += [""] * (last - len(rows[place]))
                rows[place][left - 1 : last] = [value] * (last - left + 1)
    return rows


def _rows(sheet: Any, formulas: Any) -> list[list[str]]:
    if formulas is None:
        return [in_words(row) for row in sheet.iter_rows(values_only=True)]
    # A formula that gave an empty text has a type, and one that was never worked out has that of a number.
    return [
        in_words(
            UNSAVED if typed.data_type == "f" and cell.value is None and cell.data_type == "n" else cell.value
            for cell, typed in zip(row, typed_row, strict=True)
        )
        for row, typed_row in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True)
    ]
