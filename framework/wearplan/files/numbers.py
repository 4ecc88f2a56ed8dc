"""A column of numbers, with whatever marks for thousands and decimals it was saved with."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

WIDE_LETTERS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: " ", 0x2212: "-"}
GROUPED = {".": r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?", ",": r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"}
SAMPLE = 2000


class Doubt(ValueError):
    """With the row, and what follows the column's name in a message."""

    def __init__(self, row: Any, message: str) -> None:
        super().__init__(message)
        self.row = row


def as_numbers(cells: pd.Series, separator: str, decimal_mark: Callable[[], str | None]) -> pd.Series:
    """NaN for a cell that is none. `decimal_mark` gives the one that the table's other cells leave no doubt about."""
    try:
        if not separator or not _only_groups(cells.iloc[:SAMPLE].astype(str), "."):
            return cells.astype(float)
    except ValueError:
        pass
    text = cells.astype(str)
    if not all(map(str.isascii, cells)):
        text = text.str.translate(WIDE_LETTERS)
    text = text.str.replace("[\\s\u00a0\u202f'\u2019]", "", regex=True)
    text = text.where(text.str.fullmatch(r"[+-]?[\d.,]*\d[.,]?([eE][+-]?\d+)?"), "")
    marked = {mark: text[text.str.contains(mark, regex=False)] for mark in ".,"}
    thousands = _thousands_mark(text, marked, separator, decimal_mark)
    wrong = marked[thousands][~marked[thousands].str.fullmatch(GROUPED[thousands])]
    if len(wrong):
        other = marked[".,".replace(thousands, "")].index
        clash = (
            f"has a decimal mark other than that of row {other[0]}; use one"
            if len(other)
            else "is no number; retype it"
        )
        raise Doubt(wrong.index[0], f'"{wrong.iloc[0]}" {clash}')
    plain = text.str.replace(thousands, "", regex=False).str.replace(",", ".", regex=False)
    return pd.to_numeric(plain, errors="coerce").astype(float)


def _only_groups(text: pd.Series, mark: str) -> bool:
    marked = text[text.str.contains(mark, regex=False)]
    return bool(len(marked) and marked.str.fullmatch(GROUPED[mark]).all())


def _thousands_mark(
    text: pd.Series, marked: dict[str, pd.Series], separator: str, decimal_mark: Callable[[], str | None]
) -> str:
    points = marked["."]
    commas = marked[","]
    if len(points) and len(commas):
        return "," if _only_groups(commas, ",") else "."
    mark, other = (",", ".") if len(commas) else (".", ",")
    own = marked[mark]
    if not _only_groups(own, mark):
        return other
    if own.str.count(f"[{mark}]").max() > 1:
        return mark
    if settled := decimal_mark():
        return other if settled == mark else mark
    # Whoever writes 950 with no decimals does not write 1.200 for 1.2.
    padded = own.str.endswith("0").any() and text.str.fullmatch(r"[+-]?[1-9]\d*").any()
    if mark == "," and separator == ",":
        return mark
    if not padded and (separator == ";") == (mark == ","):
        return other
    raise Doubt(own.index[0], f'"{own.iloc[0]}" could be thousands or decimals; save it without a thousands mark')


def sure_decimal_mark(cells: pd.Series) -> str | None:
    """The one that some of these cells can only have as their decimal mark."""
    numbers = cells[cells.str.fullmatch(r"[+-]?\d+[.,]\d+")]
    marks = {
        mark for mark in ".," if (numbers.str.contains(mark, regex=False) & ~numbers.str.fullmatch(GROUPED[mark])).any()
    }
    return marks.pop() if len(marks) == 1 else None
