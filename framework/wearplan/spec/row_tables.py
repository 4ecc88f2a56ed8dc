"""A CSV or xlsx table as the rows of a spec: a column for each key."""

from __future__ import annotations

import difflib
import math
import re
from functools import partial
from pathlib import Path
from typing import Any, get_args, get_origin

import pandas as pd
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from wearplan.errors import InputError
from wearplan.files.dates import NEEDS_CLOCK, date_at
from wearplan.files.measures import check_measures, durations_in, measure_header
from wearplan.files.names import fold, headers_for, list_rows, match_name, unit_in
from wearplan.files.tables import MISSING, Table, read_table
from wearplan.files.times import NUMBER, clock_in, in_unit, known_unit
from wearplan.plugins.base import earliest
from wearplan.spec.accounts import Account, dated_at_midnight, dated_long_ago, is_day_alone, long_ago
from wearplan.spec.operations import Band, Use
from wearplan.spec.raw import rows, table
from wearplan.spec.row_kinds import deadlines, inner_lists, is_moment, kind_of_row
from wearplan.spec.row_matrix import Matrix
from wearplan.spec.row_statuses import without_closed_rows

Data = dict[str, Any]
MOST_ROWS = 100_000
# Their headers may name another unit of time, as in "hold (d)" or "duration_per_size (min/kg)".
DURATIONS = ("duration", "duration_per_size", "cleaning", "hold", "remaining", "done", "ago", "every", "lead_time")
# Columns whose numbers only name something.
LABELS = r"\b(no|nr|number|id|code|line|pos|position|row|ref|order|customer|item|zip|year|week)\b|#"
TRUTHS = dict.fromkeys(("true", "yes", "y", "x", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "0.0"), False
)


def read_rows(path: Path, key: str, kind: type[BaseModel], spec: Data) -> tuple[list[tuple[int, Data]], Account]:
    """Each row's line in the file with its keys, and the table's account. `spec` gives the names and the clock."""
    return _read(path, key, kind, spec)[1:]


def rows_as_written(path: Path, name: str, kind: type[BaseModel], spec: Data) -> list[Data]:
    """The same rows to save again: with dates where the table has them, and with its columns of remarks."""
    found, entries, _ = _read(path, name, kind, spec)
    keys = {found.header(key): key for key in _fields(kind)}
    time = table(spec, "time")
    timed = [key for key, field in _fields(kind).items() if is_moment(field)]
    rows = []
    for line, row in entries:
        for key in (key for key in timed if key in row and not re.fullmatch(NUMBER, found.text(key)[line][:40])):
            row[key] = date_at(time["start"], time["unit"], row[key])
        cells = {
            keys.get(header, header): "" if header in keys else cell for header, cell in found.cells.loc[line].items()
        }
        rows.append(row if any(map(kind_of_row, _fields(kind).values())) else cells | row)
    return rows


def headers_as_written(path: Path, name: str, kind: type[BaseModel], spec: Data) -> dict[str, str]:
    """By key, in the table's order. One that names a unit of time goes by its key, as its figures are converted."""
    found = _read(path, name, kind, spec)[0]
    keys = {found.header(key): key for key in _fields(kind)}
    is_converted = {header: header in keys and keys[header] != "amount" and unit_in(header) for header in found.cells}
    return {keys.get(header, header): keys[header] if is_converted[header] else header for header in found.cells}


def _read(path: Path, name: str, kind: type[BaseModel], spec: Data) -> tuple[Table, list[tuple[int, Data]], Account]:
    account = Account(str(path), name)
    reader = _Reader(spec, account)
    keys = getattr(kind, "matrix", None)
    matrix = Matrix(keys, reader.names["task"], reader.names["unit"]) if keys else None
    required = [key for key, field in _fields(kind).items() if field.is_required() and not kind_of_row(field)]
    if matrix:
        required.remove("to")
    required = required or [" or ".join(_fields(kind))]  # or else a title would pass for the header
    found = read_table(path, required, matrix.headers if matrix else partial(_with_usual_headers, kind), sheet=name)
    if len(found.cells) > MOST_ROWS:
        raise InputError(f"{path}: has more than the limit of {MOST_ROWS:,} rows")
    account.note_layout(found.title, found.skipped)
    if matrix and not found.header("to"):
        entries = matrix.rows(found, reader.time.get("unit"), account)
    else:
        found = reader.what_counts(found, kind)
        entries = reader.grouped(found, kind)
    account.rows = len(entries)
    return found, entries, account


def _with_usual_headers(kind: type[BaseModel], cells: list[str]) -> list[str]:
    """A kind of row may list `other_headers` for a key, which stand for it in a table that has no other."""
    for key, others in getattr(kind, "other_headers", {}).items():
        found = [header for name in (key, *others) for header in headers_for(name, cells)]
        if found and not headers_for(key, cells):
            cells = [key if cell == found[0] else cell for cell in cells]
    return cells


def _fields(kind: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in kind.model_fields.items()}


def _kind_of_table(field: FieldInfo) -> type[BaseModel] | None:
    kinds = (kind for kind in _types(field.annotation) if isinstance(kind, type) and issubclass(kind, BaseModel))
    return None if _types(field.annotation) & {list, dict} else next(kinds, None)


def _kind_of_part(field: FieldInfo) -> type[BaseModel] | None:
    """An operation's tools and bands have keys of the same names as its own, so their columns begin with theirs."""
    return next((kind for kind in (Use, Band) if kind in _types(field.annotation)), None)


def _headers_within(name: str, key: str) -> list[str]:
    """Such as "setup cost". The table's name alone is its duration, and a key that is found nowhere else needs none."""
    short = {"duration": [name, f"{name} time"], "cost": []}.get(key, [key])
    return [f"{name}_{key}", f"{name}.{key}", *short]


def _types(annotation: Any) -> set[Any]:
    return {get_origin(annotation) or annotation}.union(*map(_types, get_args(annotation)))


def _columns_of(kind: type[BaseModel]) -> list[str]:
    keys = list(_fields(kind))
    for name, field in _fields(kind).items():
        if inner := _kind_of_part(field):
            keys += [f"{name}_{key}" for key in _fields(inner)]
        elif inner := kind_of_row(field):
            keys += _fields(inner)
        if inner := _kind_of_table(field):
            keys += [header for key in _fields(inner) for header in _headers_within(name, key)]
    return keys


def _note_unused_columns(found: Table, kind: type[BaseModel], account: Account) -> None:
    """One that looks like a key is refused, and one that holds figures gets a warning."""
    absent = {fold(key): key for key in _columns_of(kind) if not found.header(key)}
    figures = [key for key, field in _fields(kind).items() if fold(key) in absent and float in _types(field.annotation)]
    for place, header in enumerate(found.cells.columns):
        if header in account.columns:
            continue
        if close := difflib.get_close_matches(fold(header), absent, n=1, cutoff=0.75):
            raise InputError(f'{found.source}: unknown column "{header}"; did you mean "{absent[close[0]]}"?')
        account.unused_columns.append(header)
        cells = [cell for cell in found.cells.iloc[:200, place] if cell]
        if cells and all(re.fullmatch(NUMBER, cell[:40]) for cell in cells) and not re.search(LABELS, fold(header)):
            cure = f" To use it, name it {' or '.join(figures[:6])}." * bool(figures)
            account.warnings.append(f'{found.source}: the figures in the column "{header}" have no effect.{cure}')


def _with_parts(entries: list[tuple[int, Data]], parts: dict[str, list[Any]]) -> list[tuple[int, Data]]:
    """Rows that agree on all else are one operation, with each tool and each band that any of them has."""
    groups: dict[str, tuple[int, Data]] = {}
    for place, (line, row) in enumerate(entries):
        joined = groups.setdefault(repr(row), (line, dict(row)))[1]
        for key, part in ((key, cells[place]) for key, cells in parts.items() if cells[place]):
            known = joined.get(key, type(part)())
            joined[key] = known | part if isinstance(part, dict) else known + part * (part[0] not in known)
    return list(groups.values())


class _Reader:
    def __init__(self, spec: Data, account: Account) -> None:
        self.account = account
        self.measures: str | None = None
        tasks = list(table(spec, "tasks"))
        units = list(table(spec, "units"))
        modes = list({str(row.get("mode", "default")) for _, row in rows(spec, "operations")})
        self.names = dict.fromkeys(("task", "from", "to"), tasks) | dict.fromkeys(
            ("unit", "units", "uses", "worn_unit"), units
        )
        self.names |= {"state": list(table(spec, "states")), "mode": modes}
        self.time = table(spec, "time")

    def what_counts(self, found: Table, kind: type[BaseModel]) -> Table:
        """The table less the rows that their status takes out. The account gets each column's meaning."""
        account = self.account
        keys = _columns_of(kind)
        meanings = {found.header(key): key for key in reversed(keys)}
        account.columns = {header: meanings[header] for header in found.cells.columns if header in meanings}
        has_goods = {"state", "amount"} <= set(_fields(kind))
        if "status" not in keys:
            found = without_closed_rows(found, account, has_goods)
        header = measure_header(found, has_equipment=bool({"unit", "units"} & set(keys)))
        if header and header not in meanings and (has_goods or all(map(known_unit, filter(None, found.text(header))))):
            self.measures = header
            account.columns[header] = "unit of measure"
        if has_goods:
            account.warnings += check_measures(
                found, self.measures, pd.Series(self._names(found, "state"), found.cells.index)
            )
        _note_unused_columns(found, kind, account)
        return found

    def grouped(self, found: Table, kind: type[BaseModel]) -> list[tuple[int, Data]]:
        """Where a row holds a list of rows itself, the table's rows that agree on the rest are one."""
        fields = _fields(kind)
        columns = {
            key: self._tables(found, key, inner)
            if (inner := _kind_of_table(field))
            else self._column(found, key, field)
            for key, field in fields.items()
            if not (kind_of_row(field) or _kind_of_part(field) or key in inner_lists(kind))
        }
        columns |= {key: [path or None for path in found.text(key)] for key in inner_lists(kind)}
        entries = [
            (line, {key: cells[place] for key, cells in columns.items() if cells[place] is not None})
            for place, line in enumerate(found.cells.index)
        ]
        for key in deadlines(kind):
            cells = found.text(key).items()
            if days := [
                line for line, cell in cells if not re.fullmatch(NUMBER, cell[:40]) and is_day_alone(cell, self.time)
            ]:
                self.account.warnings.append(dated_at_midnight(f"{found.source}, {list_rows(days)}", key))
        parts = {key: self._parts(found, key, inner) for key, own in fields.items() if (inner := _kind_of_part(own))}
        if any(map(any, parts.values())):
            return _with_parts(entries, parts)
        for key, field in fields.items():
            if key not in parts and (inner := kind_of_row(field)):
                groups: dict[str, tuple[int, Data]] = {}
                for (line, row), (_, part) in zip(entries, self.grouped(found, inner), strict=True):
                    groups.setdefault(repr(row), (line, row | {key: []}))[1][key].append(part)
                entries = list(groups.values())
        return entries

    def _parts(self, found: Table, name: str, kind: type[BaseModel]) -> list[Any]:
        """For each row, a list of one band, a table of one tool, or None."""
        columns = {key: self._column(found, f"{name}_{key}", field, key) for key, field in _fields(kind).items()}
        lines = range(len(found.cells))
        figures = [{key: cells[line] for key, cells in columns.items() if cells[line] is not None} for line in lines]
        if kind is Band:
            return [[row] if row else None for row in figures]
        tools = self._names(found, name)
        for line, tool, row in zip(found.cells.index, tools, figures, strict=True):
            if row and not tool:
                raise found.refuse(line, f'gives the wear of a tool, but not its name; fill in the column "{name}"')
        return [{tool: row} if tool else None for tool, row in zip(tools, figures, strict=True)]

    def _tables(self, found: Table, name: str, kind: type[BaseModel]) -> list[Any]:
        """A key that is a table itself has a column for each of its own keys. None stands for a row with none."""
        columns = {
            key: self._column(found, header, field, key)
            for key, field in _fields(kind).items()
            if (header := next(filter(found.header, _headers_within(name, key)), None))
        }
        rows = (
            {key: cells[place] for key, cells in columns.items() if cells[place] is not None}
            for place in range(len(found.cells))
        )
        return [row or None for row in rows]

    def _column(self, found: Table, key: str, field: FieldInfo, meaning: str | None = None) -> list[Any]:
        """None stands for a blank. `meaning` is the key, where the column has another name."""
        cells = found.text(key)
        types = _types(field.annotation)
        if not (cells != "").any():
            return [None] * len(cells)
        if dict in types:
            raise InputError(f"{found.source}: {key} does not fit in a cell; write these rows in the spec itself")
        if list in types:
            return [self._list(key, cell) if cell else None for cell in cells]
        if bool in types:
            for line, cell in cells.items():
                if cell and fold(cell) not in TRUTHS:
                    raise found.refuse(line, f'{key} "{cell}" is neither yes nor no')
            return [TRUTHS.get(fold(cell)) for cell in cells]
        if str in types:
            return self._names(found, key)
        if is_moment(field):
            values = self._moments(found, key, field)
        elif (meaning or key) == "duration_per_size":
            values = self._per_size(found, key, found.numbers(key, blanks=True))
        elif (meaning or key) in DURATIONS:
            values = self._durations(found, key)
        else:
            values = found.numbers(key, blanks=True)
        return [None if math.isnan(value) else int(value) if value.is_integer() else value for value in values]

    def _durations(self, found: Table, key: str) -> pd.Series:
        unit = self.time.get("unit")
        own_unit = found.unit(key)
        if found.text(key).str.contains(":").any():
            self.account.remarks.append(f"A {key} such as 1:30 is in hours and minutes.")
        else:
            self.account.warnings += self.account.unconverted(own_unit, unit)
        return durations_in(found, key, own_unit or (found.text(self.measures) if self.measures else None), unit)

    def _per_size(self, found: Table, key: str, values: Any) -> Any:
        """Its header may give the time for so many, as in "s/1000 caps". A speed, such as "kg/h", is refused."""
        unit = found.unit(key) or ""
        above, below = [*re.split(r"\s*/\s*|\s+per\s+", unit, maxsplit=1), ""][:2]
        if known_unit(below) and not known_unit(above):
            cure = f'give the time for one amount, as in "{key} ({below}/{above})"'
            raise InputError(f'{found.source}: the column "{found.header(key)}" is a speed; {cure}')
        count = re.match(r"[1-9]\d*", re.sub(r"(?<=\d)[ ,.](?=\d{3})", "", below))
        factor = in_unit(above, self.time.get("unit")) / (int(count[0]) if count else 1)
        return values.map(lambda value: float(f"{value * factor:.12g}"))

    def _names(self, found: Table, key: str) -> list[str | None]:
        """A name that matches none is kept, for the spec's checks to report."""
        cells = found.labels(key)
        known = self.names.get(key, [])
        meant = {cell: match_name(cell, known) or cell or None for cell in set(cells)}
        return [meant[cell] for cell in cells]

    def _list(self, key: str, cell: str) -> list[Any]:
        if name := match_name(cell, self.names.get(key, [])):
            return [name]
        parts = [part.strip() for part in re.split("[;,\n]" if key in self.names else "[;\n]", cell) if part.strip()]
        spans = [re.fullmatch(r"(\d+(?:\.\d+)?)\s*-\s*(\d+(?:\.\d+)?)", part) for part in parts]
        return [
            match_name(part, self.names.get(key, [])) or ([float(span[1]), float(span[2])] if span else part)
            for part, span in zip(parts, spans, strict=True)
        ]

    def _moments(self, found: Table, key: str, field: FieldInfo) -> Any:
        filled = found.where(~found.text(key).str.lower().isin(MISSING))
        clock = clock_in(self.time)
        times = clock.read(filled, key).round(9).reindex(found.cells.index)
        if clock.kind not in (None, "numbers") and not (self.time.get("start") and self.time.get("unit")):
            raise filled.refuse(filled.cells.index[0], f"{key} {NEEDS_CLOCK}")
        if len(stale := times.index[times < long_ago(self.time)]):
            self.account.warnings.append(dated_long_ago(f"{found.source}, {list_rows(stale)}", key))
        return times if clock.kind == "numbers" else times.clip(lower=earliest(field))
