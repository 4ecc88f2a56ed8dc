"""Save a spec that has moved on by a period, as its user wrote it: comments, order, dates and tables stay."""

from __future__ import annotations

import csv
import io
from collections.abc import MutableMapping
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import BaseModel

from wearplan.errors import InputError
from wearplan.files.dates import date_at
from wearplan.files.tables import as_text
from wearplan.files.text import PathLike, check_writable, write_text
from wearplan.files.toml_comments import SPENT, has_a_line_of_its_own
from wearplan.logs import quietly
from wearplan.plugins.contracts import Component
from wearplan.spec.demand import read_demand, without_first_period
from wearplan.spec.loading import load, load_like, read_document
from wearplan.spec.moved_scenarios import move_scenarios, start_moved
from wearplan.spec.rewriting import document_text, own_document, table_places
from wearplan.spec.row_kinds import inner_lists, moments, row_lists
from wearplan.spec.row_tables import headers_as_written, rows_as_written
from wearplan.spec.schema import Spec, context_of

Data = dict[str, Any]


def write_moved(spec: Spec, following: Data, path: PathLike) -> list[str]:
    """`following` is the resolved spec one period on. Returns warnings. A table that changes gets a new file."""
    document = own_document(spec, path)
    following = following | {"penalties": context_of(spec).stated_penalties}
    before = None
    with suppress(InputError):  # it may need its --set to be valid
        context = context_of(spec)
        own = document and context.path and load(context.path, plugins=context.registry.passed_in())
        before = own and own.to_dict() | {"penalties": context_of(own).stated_penalties}
    if not before:
        write_text(path, document_text(following, path))
        return []
    editor = _Editor(spec, Path(path), following)
    start = document["time"].get("start")
    for key in dict.fromkeys([*before, *following]):
        editor.update(document, key, before.get(key), following.get(key))
    if isinstance(start, str) and before["time"]["start"] == spec.time.start:
        document["time"]["start"] = start_moved(start, spec)
    timed = [key for key, kind in editor.lists.items() if moments(kind)]
    warnings = list(move_scenarios(document.get("scenarios", {}), spec, following, timed))
    text = document_text(document, path)
    warnings += _faults_of_scenarios(spec, text, Path(path), editor.tables)
    for file in editor.tables:
        check_writable(file, *context_of(spec).files)
    for file, table in editor.tables.items():
        write_text(file, table)
    write_text(path, text)
    return warnings


def _faults_of_scenarios(spec: Spec, text: str, path: Path, tables: dict[Path, str]) -> list[str]:
    """Loads the text before it is saved, and refuses it unless the spec itself is valid."""
    with TemporaryDirectory() as folder, quietly():
        for file, table in tables.items():
            write_text(Path(folder, file.name), table)
        write_text(trial := Path(folder, path.name), text)
        try:
            data = read_document(trial)[0]
            for holder, key in table_places(spec, data):
                is_new = path.parent / holder[key] in tables
                holder[key] = str(Path(folder if is_new else path.parent.resolve(), holder[key]))
            load_like(data, spec)
        except InputError as error:
            cure = "Nothing was saved. Name a .json file to save it without its comments"
            raise InputError(f"{path}: would not be a valid spec. {cure}.\n{error}") from None
        warnings = []
        for name in data.get("scenarios", {}):
            try:
                load(data, scenario=name, plugins=context_of(spec).registry.passed_in())
            except InputError as error:
                warnings.append(f'The scenario "{name}" no longer fits: {error}')
    return warnings


class _Editor:
    def __init__(self, spec: Spec, path: Path, following: Data) -> None:
        self.spec = spec
        self.path = path
        self.time = following["time"]
        self.tables: dict[Path, str] = {}
        self.lists = row_lists(*context_of(spec).registry.all(Component), Spec)

    def update(self, document: Any, key: str, old: Any, new: Any) -> None:
        written = document.get(key)
        if key in self.lists:
            self._update_list(document, key, old or [], new or [])
        elif key == "demand" and isinstance(written, str):
            document[key] = self._demand_table(written, new)
        else:
            _update(document, key, old, new)

    def _demand_table(self, written: str, new: Data) -> str:
        """In its own layout, unless that would not give the `new` demand, as when a scenario has changed it."""
        states = list(self.spec.states)
        with suppress(InputError), quietly():
            table = without_first_period(self.path.parent / written, states, self.spec.time.model_dump())
            if read_demand(table.cells, states, self.time) == new:
                return self._file(
                    "demand", [list(table.cells.columns), *table.cells.to_numpy().tolist()], table.separator
                )
        periods = range(max([self.time["periods"], *(len(need) for need in new.values() if isinstance(need, list))]))
        rows = [
            {"period": k + 1} | {state: own[k] if isinstance(own, list) else own for state, own in new.items()}
            for k in periods
        ]
        return self._table("demand", rows, {"period": "period"})

    def _update_list(self, document: Any, key: str, old: list[Data], new: list[Data]) -> None:
        kind = self.lists[key]
        written = document.get(key)
        old, new = (
            [kind.model_validate(row).model_dump(mode="json", exclude_none=True) for row in rows] for rows in (old, new)
        )
        if old == new:
            return
        if isinstance(written, str):
            table = self.path.parent / written, key, kind, self.spec.to_dict()
            rows = rows_as_written(*table)
            rows = self._moved(rows if len(rows) == len(old) else [], old, new, kind)
            nested = any(isinstance(value, list | dict) for row in rows for value in row.values())
            document[key] = rows if nested else self._table(key, rows, headers_as_written(*table))
        elif written and len(written) == len(old):
            self._moved(written, old, new, kind)
        elif not new:
            document.pop(key, None)
        else:
            document[key] = self._moved([], old, new, kind)

    def _moved(self, written: Any, old: list[Data], new: list[Data], kind: type[BaseModel]) -> Any:
        """Edits the rows as they are `written`, which go with the `old` ones if there are any."""
        timed = set(moments(kind))
        place = 0
        kept: set[int] = set()
        added = []
        for row in new:
            found = next((k for k in range(place, len(written)) if self._is_same(old[k], row, timed)), None)
            if found is None:
                added.append(self._new_row(row, kind))
                continue
            place = found + 1
            kept.add(found)
            for name in dict.fromkeys([*old[found], *row]):
                value = written[found].get(name)
                if value and name in inner_lists(kind):
                    self._update_inner(
                        written[found], name, inner_lists(kind)[name], old[found][name], row.get(name, [])
                    )
                    continue
                by_date = name in row and (isinstance(value, date) or (name in timed and isinstance(value, str)))
                in_words = isinstance(value, list) and value != old[found].get(name) and self.time.get("start")
                if not (by_date or in_words):
                    _update(written[found], name, old[found].get(name), row.get(name))
        for number in reversed([k for k in range(len(written)) if k not in kept]):
            _remove(written, number)
        for row in added:
            written.append(row)
        return written

    def _update_inner(self, row: Any, key: str, kind: type[BaseModel], old: list[Data], new: list[Data]) -> None:
        """A table that goes by dates stays as it is."""
        if not isinstance(row[key], str):
            row[key] = self._moved(row[key] if len(row[key]) == len(old) else [], old, new, kind)
            return
        rows = rows_as_written(self.path.parent / row[key], key, kind, self.spec.to_dict())
        in_numbers = any(
            own.get("every") or isinstance(own.get(name), int | float) for own in rows for name in moments(kind)
        )
        if in_numbers and old != new:
            new = [self._new_row(own, kind) for own in new]
            is_nested = any(isinstance(value, list) for own in new for value in own.values())
            row[key] = (
                new
                if is_nested
                else self._table(f"{key}-{len(self.tables) + 1}", new, {name: name for name in moments(kind)})
            )

    def _is_same(self, old: Data, new: Data, timed: set[str]) -> bool:
        """It has the same names, and its last moment is a period nearer."""
        time = self.spec.time
        names = {key for row in (old, new) for key in row if isinstance(row[key], str | bool)}
        last = [max(row[key] for key in timed if key in row) for row in (old, new) if timed & set(row)]
        in_time = len(last) < 2 or abs(last[0] - time.period - last[1]) < time.step * (1 - 1e-9)
        return in_time and all(old.get(key) == new.get(key) for key in names)

    def _new_row(self, row: Data, kind: type[BaseModel]) -> Data:
        defaults = {field.alias or name: field.default for name, field in kind.model_fields.items()}
        row = {key: _plain(value) for key, value in row.items() if value != defaults.get(key)}
        if self.time.get("start") and self.time.get("unit"):
            dates = {
                key: date_at(self.time["start"], self.time["unit"], row[key]) for key in moments(kind) if key in row
            }
            row |= dates
        return row

    def _table(self, key: str, rows: list[Data], headers: dict[str, str]) -> str:
        """`headers` are by key. Other keys of the rows come after them."""
        headers = headers | {name: name for row in rows for name in row if name not in headers}
        return self._file(
            key, [list(headers.values()), *([_plain(row.get(name, "")) for name in headers] for row in rows)]
        )

    def _file(self, key: str, lines: list[list[Any]], separator: str = "") -> str:
        path = self.path.with_name(f"{self.path.stem}-{key}.csv")
        text = io.StringIO()
        csv.writer(text, delimiter=separator or ",").writerows(map(as_text, line) for line in lines)
        self.tables[path] = text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"
        return path.name


def _remove(rows: Any, place: int) -> None:
    """With its comment."""
    from tomlkit.items import AoT, Array

    if isinstance(rows, AoT) or (
        isinstance(rows, Array) and has_a_line_of_its_own(rows[place].as_string(), rows.as_string())
    ):
        rows[place][SPENT] = True
    else:
        del rows[place]


def _update(table: MutableMapping[str, Any], key: str, old: Any, new: Any) -> None:
    """Only what differs between the resolved values is written."""
    written = table.get(key)
    if old == new:
        return
    if new is None:
        table.pop(key, None)
    elif isinstance(old, dict) and isinstance(new, dict):
        inner = {} if written is None else written
        for name in dict.fromkeys([*old, *new]):
            _update(inner, name, old.get(name), new.get(name))
        if written is None:
            table[key] = inner
    elif isinstance(written, list) and isinstance(old, list) and old[1:] == new:
        del written[0]
    else:
        table[key] = datetime.fromisoformat(new) if isinstance(written, date) else _plain(new)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(f"{value:.12g}")
    if isinstance(value, dict):
        return {key: _plain(own) for key, own in value.items()}
    return [_plain(own) for own in value] if isinstance(value, list) else value
