"""Save a spec that has moved on by a period, as its user wrote it: comments, order, dates and tables stay."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, MutableMapping
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from wearplan.errors import InputError
from wearplan.files.dates import date_at
from wearplan.files.tables import as_text
from wearplan.files.text import PathLike, check_writable, write_text
from wearplan.plugins.contracts import Component
from wearplan.spec.loading import load
from wearplan.spec.rewriting import document_text, own_document
from wearplan.spec.row_kinds import inner_lists, moments, row_lists
from wearplan.spec.row_tables import rows_as_written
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
    editor = _Editor(spec, Path(path), following["time"])
    for key in dict.fromkeys([*before, *following]):
        editor.update(document, key, before.get(key), following.get(key))
    warnings = list(editor.move_scenarios(document.get("scenarios", {})))
    for file in editor.tables:
        check_writable(file, *context_of(spec).files)
    for file, text in editor.tables.items():
        write_text(file, text)
    write_text(path, document_text(document, path))
    return warnings


class _Editor:
    def __init__(self, spec: Spec, path: Path, time: Data) -> None:
        self.spec = spec
        self.path = path
        self.time = time
        self.tables: dict[Path, str] = {}
        self.lists = row_lists(*context_of(spec).registry.all(Component), Spec)

    def update(self, document: Any, key: str, old: Any, new: Any) -> None:
        written = document.get(key)
        if key in self.lists:
            self._update_list(document, key, old or [], new or [])
        elif key == "demand" and isinstance(written, str):
            periods = range(max([self.time["periods"], *(len(n) for n in new.values() if isinstance(n, list))]))
            rows = [
                {"period": p + 1} | {s: n[p] if isinstance(n, list) else n for s, n in new.items()} for p in periods
            ]
            document[key] = self._table(key, rows, ["period"])
        else:
            _update(document, key, old, new)

    def move_scenarios(self, scenarios: Any) -> Iterator[str]:
        for name, keys in scenarios.items():
            for need in keys["demand"].values() if isinstance(keys.get("demand"), dict) else ():
                if isinstance(need, list) and need:
                    del need[0]
            timed = [key for key in keys if key in self.lists and moments(self.lists[key])]
            if timed := timed + ["demand"] * isinstance(keys.get("demand"), str):
                yield f'The {" and ".join(timed)} of the scenario "{name}" did not move on; check their times.'

    def _update_list(self, document: Any, key: str, old: list[Data], new: list[Data]) -> None:
        kind = self.lists[key]
        written = document.get(key)
        old, new = (
            [kind.model_validate(row).model_dump(mode="json", exclude_none=True) for row in rows] for rows in (old, new)
        )
        if old == new:
            return
        if not new and not isinstance(written, str):
            document.pop(key, None)
        elif isinstance(written, str):
            rows = rows_as_written(self.path.parent / written, key, kind, self.spec.to_dict())
            rows = self._moved(rows if len(rows) == len(old) else [], old, new, kind)
            required = [field.alias or name for name, field in kind.model_fields.items() if field.is_required()]
            nested = any(isinstance(value, list | dict) for row in rows for value in row.values())
            document[key] = rows if nested else self._table(key, rows, required)
        elif written and len(written) == len(old):
            self._moved(written, old, new, kind)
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
                by_date = isinstance(value, date) or (name in timed and isinstance(value, str))
                in_words = isinstance(value, list) and value != old[found].get(name) and self.time.get("start")
                if not (by_date or in_words):
                    _update(written[found], name, old[found].get(name), row.get(name))
        for number in reversed([k for k in range(len(written)) if k not in kept]):
            del written[number]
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
            row[key] = new if is_nested else self._table(f"{key}-{len(self.tables) + 1}", new, list(moments(kind)))

    def _is_same(self, old: Data, new: Data, timed: set[str]) -> bool:
        """It has the same names, and its last moment is a period nearer."""
        time = self.spec.time
        names = {key for row in (old, new) for key in row if isinstance(row[key], str | bool)}
        last = [max(row[key] for key in timed if key in row) for row in (old, new) if timed & set(row)]
        in_time = len(last) < 2 or abs(last[0] - time.period - last[1]) < time.step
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

    def _table(self, key: str, rows: list[Data], required: list[str]) -> str:
        path = self.path.with_name(f"{self.path.stem}-{key}.csv")
        text = io.StringIO()
        columns = list(dict.fromkeys([*(name for row in rows for name in row), *required]))
        csv.writer(text).writerows(
            [map(as_text, columns), *([as_text(_plain(row.get(c, ""))) for c in columns] for row in rows)]
        )
        self.tables[path] = text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"
        return path.name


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
