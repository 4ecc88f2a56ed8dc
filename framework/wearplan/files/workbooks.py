"""The sheets of an xlsx workbook, as text."""

from __future__ import annotations

import io
import unicodedata
import warnings
import zipfile
from typing import Any, NamedTuple

from wearplan.errors import InputError
from wearplan.files.text import MEGABYTE

UNSAVED = "\0formula"  # stands for a formula whose value the file does not hold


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
            typed = _opened(data, values=False) if has_formulas else [None] * len(saved)
            return [
                Sheet(sheet.title, sheet.sheet_state != "visible", _rows(sheet, formulas))
                for sheet, formulas in zip(saved, typed, strict=True)
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib and the XML parser through
        raise InputError(f"{source}: not a readable xlsx workbook ({error}); save it again") from None


def _opened(data: bytes, values: bool) -> list[Any]:
    import openpyxl

    sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs record the wrong extent
    return list(sheets)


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
