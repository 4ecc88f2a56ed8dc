"""A CSV or xlsx table as the rows of a spec: a column for each key, or a matrix from one task to another."""

from __future__ import annotations

import difflib
import math
import re
from functools import partial
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from wearplan.errors import InputError
from wearplan.files.dates import NEEDS_CLOCK, date_at
from wearplan.files.names import fold, headers_for, match_name, unit_in
from wearplan.files.tables import MISSING, Table, read_table
from wearplan.files.times import NUMBER, clock_in, in_unit, known_unit
from wearplan.plugins.base import earliest
from wearplan.spec.operations import Band, Use
from wearplan.spec.raw import rows, table
from wearplan.spec.row_kinds import inner_lists, is_moment, kind_of_row

Data = dict[str, Any]
MOST_ROWS = 100_000
# Their headers may name another unit of time, as in "hold (d)" or "duration_per_size (min/kg)".
DURATIONS = ("duration", "duration_per_size", "cleaning", "hold", "remaining", "done", "ago", "every")
TRUTHS = dict.fromkeys(("true", "yes", "y", "x", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "0.0"), False
)


def read_rows(path: Path, key: str, kind: type[BaseModel], spec: Data) -> tuple[list[int], list[Data]]:
    """Each row's line in the file, and its keys. `spec` gives the names and the clock."""
    entries = _read(path, key, kind, spec)[1]
    return [line for line, _ in entries], [row for _, row in entries]


def rows_as_written(path: Path, name: str, kind: type[BaseModel], spec: Data) -> list[Data]:
    """The same rows to save again: with dates where the table has them, and with its columns of remarks."""
    found, entries = _read(path, name, kind, spec)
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


def _read(path: Path, name: str, kind: type[BaseModel], spec: Data) -> tuple[Table, list[tuple[int, Data]]]:
    reader = _Reader(spec)
    matrix = getattr(kind, "matrix", None)
    required = [key for key, field in _fields(kind).items() if field.is_required() and not kind_of_row(field)]
    if matrix:
        required.remove("to")
    required = required or [" or ".join(_fields(kind))]  # or else a title would pass for the header
    headers = reader.matrix_headers if matrix else partial(_with_usual_headers, kind)
    found = read_table(path, required, headers=headers, sheet=name)
    if len(found.cells) > MOST_ROWS:
        raise InputError(f"{path}: has more than the limit of {MOST_ROWS:,} rows")
    if matrix and not found.header("to"):
        return found, reader.matrix(found, matrix)
    _refuse_misspelt(found, kind)
    return found, reader.grouped(found, kind)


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


def _refuse_misspelt(found: Table, kind: type[BaseModel]) -> None:
    """A column of remarks is passed over, but not one that looks like a key."""
    keys = list(_fields(kind))
    for name, field in _fields(kind).items():
        if inner := _kind_of_part(field):
            keys += [f"{name}_{key}" for key in _fields(inner)]
        elif inner := kind_of_row(field):
            keys += _fields(inner)
        if inner := _kind_of_table(field):
            keys += [header for key in _fields(inner) for header in _headers_within(name, key)]
    used = {found.header(key) for key in keys}
    absent = {fold(key): key for key in keys if not found.header(key)}
    for header in (header for header in found.cells.columns if header not in used):
        if close := difflib.get_close_matches(fold(header), absent, n=1, cutoff=0.75):
            raise InputError(f'{found.source}: unknown column "{header}"; did you mean "{absent[close[0]]}"?')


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
    def __init__(self, spec: Data) -> None:
        tasks = list(table(spec, "tasks"))
        units = list(table(spec, "units"))
        modes = list({str(row.get("mode", "default")) for _, row in rows(spec, "operations")})
        self.names = dict.fromkeys(("task", "from", "to"), tasks) | dict.fromkeys(
            ("unit", "units", "uses", "worn_unit"), units
        )
        self.names |= {"state": list(table(spec, "states")), "mode": modes}
        self.time = table(spec, "time")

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

    def matrix_headers(self, cells: list[str]) -> list[str]:
        """A matrix's corner may be blank or say anything. It is the last cell before the first task's."""
        first = next((k for k, cell in enumerate(cells) if match_name(cell.strip(), self.names["to"])), 0)
        others = [k for k in range(first) if fold(cells[k]) not in ("unit", "value")]
        if not others or {"from", "to"} & set(map(fold, cells)) or match_name(cells[0].strip(), self.names["unit"]):
            return cells
        return [*cells[: others[-1]], "from", *cells[others[-1] + 1 :]]

    def matrix(self, found: Table, values: tuple[str, ...]) -> list[tuple[int, Data]]:
        """A row for each `from`, and a column for each `to`. A column `value` says which key a row's cells are."""
        units, firsts = (self._names(found, key) for key in ("unit", "from"))
        keys = found.names("value", values).tolist() if found.header("value") else [values[0]] * len(units)
        entries: dict[tuple[Any, ...], tuple[int, Data]] = {}
        for header in (h for h in found.cells.columns if h not in map(found.header, ("unit", "from", "value"))):
            if (second := match_name(header, self.names["to"])) is None:
                cure = 'a matrix has a column for each task, and a list has a column "to"'
                raise InputError(f'{found.source}: the column "{header}" is not a task; {cure}')
            cells = zip(found.cells.index, units, firsts, keys, found.numbers(header, blanks=True), strict=True)
            for line, unit, first, key, value in (cell for cell in cells if not math.isnan(cell[-1])):
                names = {"unit": unit, "from": first, "to": second}
                row = entries.setdefault((unit, first, second), (line, {k: v for k, v in names.items() if v}))[1]
                if row.setdefault(key, value) != value:
                    raise found.refuse(line, f'gives a second {key} from "{first}" to "{second}"; keep one')
        return sorted(entries.values(), key=lambda entry: entry[0])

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
        values = self._moments(found, key, field) if is_moment(field) else found.numbers(key, blanks=True)
        if (meaning or key) == "duration_per_size":
            values = self._per_size(found, key, values)
        elif (meaning or key) in DURATIONS:
            values = (values * in_unit(found.unit(key), self.time.get("unit"))).round(9)
        return [None if math.isnan(value) else int(value) if value.is_integer() else value for value in values]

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
        return times if clock.kind == "numbers" else times.clip(lower=earliest(field))
