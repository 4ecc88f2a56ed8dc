"""Tell readings, lives and a log apart by their headers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from wearplan.files.names import headers_for
from wearplan.files.tables import TableSource, top_rows
from wearplan.fitting.life_table import is_header_of_lives


def kind_of(source: TableSource, columns: Mapping[str, str]) -> Literal["readings", "lives", "log"]:
    """`columns` are the headers that the user named. What is none of the three is refused as readings."""
    if columns.keys() & {"age", "failed"}:
        return "lives"
    for cells in () if columns.keys() & {"time", "reading"} else top_rows(source):
        if all(headers_for(column, cells) for column in ("time", "reading")):
            break
        if all(headers_for(column, cells) for column in ("unit", "task", "start")):
            return "log"
        if is_header_of_lives(cells) and sum(bool(cell.strip()) for cell in cells) > 1:
            return "lives"
    return "readings"
