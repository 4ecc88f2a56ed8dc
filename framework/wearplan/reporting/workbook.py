"""Tables as an xlsx workbook, with filters and frozen headers."""

from __future__ import annotations

import re
from datetime import datetime
from typing import TYPE_CHECKING, Any

from wearplan.errors import InputError
from wearplan.files.text import PathLike, replacing
from wearplan.reporting.sheets import PLANNERS_TABLES

if TYPE_CHECKING:
    import pandas as pd

MOST_SHEET_ROWS = 1_048_575
DATE_FORMAT = "ddd yyyy-mm-dd hh:mm"


def spelled(cell: Any) -> str:
    """A mapping or a list."""
    return "; ".join(f"{key}: {value}" for key, value in cell.items()) if isinstance(cell, dict) else str(list(cell))


def write_workbook(tables: dict[str, pd.DataFrame], path: PathLike) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        if len(table) > MOST_SHEET_ROWS:
            raise InputError(f"{path}: {name} has more rows than a sheet holds; export to a folder instead")
        sheet = book.create_sheet(name)
        _fill(sheet, table)
        _set_up(sheet)
    with replacing(path) as scratch:
        book.save(scratch)


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    import pandas as pd
    from openpyxl.utils import get_column_letter

    widths = [10] * len(table.columns)
    for row, values in enumerate([table.columns, *table.itertuples(index=False)], 1):
        for column, value in enumerate(values):
            value = spelled(value) if isinstance(value, dict | tuple | list) else None if pd.isna(value) else value
            if isinstance(value, str):
                value = re.sub("[\x00-\x08\x0b-\x1f\ufffe\uffff]", "\ufffd", value)  # XML cannot hold these
            cell = sheet.cell(row, column + 1, value)
            if isinstance(value, str):
                cell.data_type = "s"  # or a name that begins with = would be a formula
            elif isinstance(value, datetime):
                cell.number_format = DATE_FORMAT + ":ss" * bool(value.second)
            widths[column] = max(widths[column], 0 if isinstance(value, float) else min(60, len(str(value)) + 4))
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width


def _set_up(sheet: Any) -> None:
    from openpyxl.styles import Font, PatternFill

    for cell in sheet[1]:
        cell.font = Font(bold=True)
        cell.fill = PatternFill("solid", fgColor="DDE6F2")
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = sheet.dimensions
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    if sheet.title in PLANNERS_TABLES:
        sheet.sheet_properties.tabColor = "1F5FA8"
