"""Names and headers as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

# What other systems call a column, tried in this order where none has our own name for it.
ALIASES = {
    "time": ("timestamp", "time stamp", "datetime", "date time", "date/time", "date", "time date"),
    "start": ("start time", "start date", "starttime", "started", "begin"),
    "end": ("end time", "end date", "endtime", "ended", "finish", "finished"),
    "due": ("due date", "due time"),
    "asset": ("tag", "tag name", "tagname", "equipment", "machine", "unit"),
    "reading": ("value", "measurement"),
    "quality": ("status", "flag"),
    "state": ("item", "product", "material", "sku", "article"),
    "amount": ("quantity", "qty", "demand", "stock"),
    "period": ("week", "day", "month", "date", "due", "due date"),
}
IN_BRACKETS = r"\s*[(\[]([^(\[]*)[)\]]$"


def fold(name: object) -> str:
    """A name without its case, spacing and spreadsheet guard."""
    text = unicodedata.normalize("NFKC", str(name)).strip().lstrip("'").casefold()
    return re.sub(r"[\s_]+", " ", text)


def without_unit(header: str) -> str:
    return re.sub(IN_BRACKETS, "", header.strip())


def unit_in(header: str) -> str | None:
    """As in `Time (h)`."""
    found = re.search(IN_BRACKETS, header.strip())
    return found[1].strip() if found else None


def headers_for(column: str, headers: Iterable[str]) -> list[str]:
    headers = list(headers)
    if column in headers:
        return [header for header in headers if header == column]
    for wanted in (fold(column), *ALIASES.get(column, ())):
        for plain in (str, without_unit):
            if found := [header for header in headers if fold(plain(header)) == wanted]:
                return found
    return []


def list_rows(rows: Sequence[object]) -> str:
    more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:10]))}{more}"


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
