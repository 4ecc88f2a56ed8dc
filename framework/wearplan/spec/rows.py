"""Lists of rows in a spec: read from a table where the spec names one, and with their dates turned into times."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from wearplan.errors import InputError
from wearplan.files.dates import time_of
from wearplan.files.documents import Place
from wearplan.plugins.base import earliest
from wearplan.plugins.contracts import Component
from wearplan.plugins.registry import Registry
from wearplan.plugins.values import Problem
from wearplan.spec.raw import table
from wearplan.spec.row_kinds import moments, row_lists
from wearplan.spec.schema import Spec

Data = dict[str, Any]


class Rows:
    """`origins` has the file and row of each entry that came from a table."""

    def __init__(self, registry: Registry, folder: Path) -> None:
        self.lists = row_lists(*registry.all(Component), Spec)
        self.folder = folder
        self.origins: dict[Place, str] = {}
        self.problems: list[Problem] = []

    def files(self, keys: Data) -> Iterator[Path]:
        return (self.folder / keys[key] for key in ("demand", *self.lists) if isinstance(keys.get(key), str))

    def with_tables(self, data: Data, only: str | None = None) -> Data:
        """Operations come first, since they name the modes."""
        for key in sorted(self.lists, key=lambda key: key != "operations"):
            if isinstance(data.get(key), str) and only in (None, key):
                from wearplan.spec.row_tables import read_rows

                path = self.folder / data[key].replace("\0", "")
                numbers, found = read_rows(path, key, self.lists[key], data)
                self.origins |= {(key, index): f"{path.name}, row {row}" for index, row in enumerate(numbers)}
                data = data | {key: found}
        return data

    def with_times(self, data: Data) -> Data:
        time = table(data, "time")
        for key, kind in self.lists.items():
            if isinstance(data.get(key), list) and moments(kind):
                data = data | {key: [self._timed(row, kind, time, (key, i)) for i, row in enumerate(data[key])]}
        return data

    def _timed(self, row: Any, kind: type[BaseModel], time: Data, place: Place) -> Any:
        for key in moments(kind) if isinstance(row, dict) else ():
            if isinstance(row.get(key), str):
                try:
                    row = row | {key: max(_time_at(row[key], time), earliest(moments(kind)[key]))}
                except InputError as error:
                    self.problems.append(Problem((*place, key), str(error)))
        return row


def _time_at(text: str, time: Data) -> float:
    try:
        date = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f'must be a number, or a date such as 2027-01-04T06:00, not "{text[:60]}"') from None
    return time_of(date, time.get("start"), time.get("unit"))
