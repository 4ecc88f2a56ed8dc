"""A matrix from one task to another, as rows: it has a row for each `from`, and a column for each `to`."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from wearplan.errors import InputError
from wearplan.files.measures import durations_in, time_unit_named
from wearplan.files.names import fold, match_name, unit_in, without_unit
from wearplan.files.tables import Table
from wearplan.spec.accounts import Account

OF_COST = r"\b(costs?|kosten|eur|usd|gbp|chf)\b|[€$£]"
OF_TIME = r"\b(times?|durations?)\b"


class Matrix:
    """`keys` are those that a cell can be: a duration, and perhaps a cost."""

    def __init__(self, keys: Sequence[str], tasks: Sequence[str], units: Sequence[str]) -> None:
        self.keys = keys
        self.tasks = tasks
        self.units = units

    def headers(self, cells: list[str]) -> list[str]:
        """The corner is the last cell before the first task's. It may say anything, which is kept in brackets."""
        first = next((k for k, cell in enumerate(cells) if self._task(cell)), 0)
        others = [k for k in range(first) if fold(cells[k]) not in ("unit", "value")]
        names = {fold(without_unit(cell)) for cell in cells}
        if not others or {"from", "to"} & names or match_name(cells[0].strip(), self.units):
            return cells
        corner = re.sub(r"[()\[\]]", " ", cells[others[-1]]).strip()
        return [*cells[: others[-1]], f"from ({corner})" if corner else "from", *cells[others[-1] + 1 :]]

    def rows(self, found: Table, unit: str | None, account: Account) -> list[tuple[int, dict[str, Any]]]:
        """With their lines. The corner or the title may say what the cells are, and a column `value` for each row."""
        units = self._names(found, "unit", self.units)
        firsts = self._names(found, "from", self.tasks)
        keys, own_units = self._meanings(found)
        entries: dict[tuple[Any, ...], tuple[int, dict[str, Any]]] = {}
        account.columns |= {key: key for key in ("unit", "from", "value") if found.header(key)}
        labels = [found.header(key) for key in account.columns]
        for header in (own for own in found.cells.columns if own not in labels):
            if (second := self._task(header)) is None:
                cure = 'a matrix has a column for each task, and a list has a column "to"'
                raise InputError(f'{found.source}: the column "{header}" is not a task; {cure}')
            account.columns[header] = second
            is_time = keys == self.keys[0]
            stated = time_unit_named(f"({unit_in(header)})") if header != second else None
            times = durations_in(found.where(is_time), header, stated or own_units[is_time], unit)
            values = pd.concat([times, found.where(~is_time).numbers(header, blanks=True)]).reindex(keys.index)
            for line, own, first, key, value in zip(keys.index, units, firsts, keys, values, strict=True):
                if not math.isnan(value):
                    names = {name: cell for name, cell in (("unit", own), ("from", first), ("to", second)) if cell}
                    row = entries.setdefault((own, first, second), (line, names))[1]
                    if row.setdefault(key, value) != value:
                        raise found.refuse(line, f'gives a second {key} from "{first}" to "{second}"; keep one')
        for key, own in dict.fromkeys(zip(keys, own_units, strict=True)):
            measure = f" in {own or unit}" if key == self.keys[0] and (own or unit) else ""
            account.remarks.append(f"A cell is the {key}{measure} from its row's task to its column's.")
            account.warnings += account.unconverted(own, unit) if key == self.keys[0] else []
        return sorted(entries.values(), key=lambda entry: entry[0])

    def _meanings(self, found: Table) -> tuple[pd.Series, pd.Series]:
        """For each row, the key of its cells and the unit of time that is named for them."""
        corner = found.unit("from") or ""
        own_unit = time_unit_named(corner) or time_unit_named(found.title) or ""
        if found.header("value"):
            cells = found.text("value")
            keys = Table(found.source, cells.map(without_unit).to_frame("value")).names("value", self.keys)
            return keys, cells.map(lambda cell: time_unit_named(cell) or own_unit)
        said = fold(f"{corner} {found.title}")
        is_cost = "cost" in self.keys and re.search(OF_COST, said) and not (own_unit or re.search(OF_TIME, said))
        rows = found.cells.index
        return pd.Series("cost" if is_cost else self.keys[0], rows, object), pd.Series(own_unit, rows, object)

    def _task(self, header: str) -> str | None:
        return match_name(header.strip(), self.tasks) or match_name(without_unit(header), self.tasks)

    def _names(self, found: Table, key: str, known: Sequence[str]) -> list[str]:
        """A name that matches none is kept, for the spec's checks to report."""
        return [match_name(cell, known) or cell for cell in found.labels(key)]
