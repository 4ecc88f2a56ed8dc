"""Lists of rows in a spec: read from a table where the spec names one, and with their dates turned into times."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from wearplan.errors import InputError
from wearplan.files.dates import date_in, time_of
from wearplan.files.documents import Place, show_place
from wearplan.plugins.base import earliest
from wearplan.plugins.contracts import Component
from wearplan.plugins.registry import Registry
from wearplan.plugins.values import Problem
from wearplan.spec.accounts import Account, dated_at_midnight, dated_long_ago, is_day_alone, listed, long_ago
from wearplan.spec.raw import rows, table
from wearplan.spec.row_kinds import deadlines, inner_lists, moments, row_lists
from wearplan.spec.schema import Spec

Data = dict[str, Any]


class Rows:
    """`origins` has the file and row of each entry that came from a table, and `accounts` what was made of each."""

    def __init__(self, registry: Registry, folder: Path) -> None:
        self.lists = row_lists(*registry.all(Component), Spec)
        self.folder = folder
        self.origins: dict[Place, str] = {}
        self.problems: list[Problem] = []
        self.accounts: list[Account] = []
        self.doubts = defaultdict[tuple[Callable[[str, str], str], str], list[str]](
            list
        )  # by wording and key, the rows

    def warnings(self) -> list[str]:
        found = [warning for account in self.accounts for warning in account.warnings]
        return list(dict.fromkeys(found + [say(listed(places), key) for (say, key), places in self.doubts.items()]))

    def with_demand(self, data: Data) -> Data:
        if not isinstance(data.get("demand"), str):
            return data
        from wearplan.spec.demand import read_demand

        account = Account(str(self.folder / data["demand"].replace("\0", "")), "demand")
        self.accounts.append(account)
        return data | {
            "demand": read_demand(Path(account.source), list(table(data, "states")), table(data, "time"), account)
        }

    def files(self, keys: Data) -> Iterator[Path]:
        yield from (self.folder / keys[key] for key in ("demand", *self.lists) if isinstance(keys.get(key), str))
        yield from (self.folder / row[inner] for _, row, inner, _ in self._inner_tables(keys))

    def with_tables(self, data: Data, only: str | None = None) -> Data:
        """Operations come first, since they name the modes."""
        for key in sorted(self.lists, key=lambda key: key != "operations"):
            if isinstance(data.get(key), str) and only in (None, key):
                data = data | {key: self._read((key,), data[key], self.lists[key], data)}
        for (key, index), _, inner, kind in list(self._inner_tables(data)):
            if only in (None, key):
                listed = list(data[key])
                listed[index] = listed[index] | {
                    inner: self._read((key, index, inner), listed[index][inner], kind, data)
                }
                data = data | {key: listed}
        return data

    def with_times(self, data: Data) -> Data:
        time = table(data, "time")
        for key, kind in self.lists.items():
            if isinstance(data.get(key), list) and (moments(kind) or inner_lists(kind)):
                data = data | {key: [self._timed(row, kind, time, (key, i)) for i, row in enumerate(data[key])]}
        return data

    def _inner_tables(self, data: Data) -> Iterator[tuple[tuple[str, int], Data, str, type[BaseModel]]]:
        """Each row that names a table, with its place, the key and the kind of the table's rows."""
        for key, kind in self.lists.items():
            for inner, inner_kind in inner_lists(kind).items():
                named = ((index, row) for index, row in rows(data, key) if isinstance(row.get(inner), str))
                yield from (((key, index), row, inner, inner_kind) for index, row in named)

    def _read(self, place: Place, name: str, kind: type[BaseModel], data: Data) -> list[Data]:
        from wearplan.spec.row_tables import read_rows

        path = self.folder / name.replace("\0", "")
        entries, account = read_rows(path, str(place[-1]), kind, data)
        self.accounts.append(account)
        self.origins |= {(*place, index): f"{path.name}, row {line}" for index, (line, _) in enumerate(entries)}
        return [row for _, row in entries]

    def _timed(self, row: Any, kind: type[BaseModel], time: Data, place: Place) -> Any:
        for key in moments(kind) if isinstance(row, dict) else ():
            at = row.get(key)
            if isinstance(at, str):
                if key in deadlines(kind) and is_day_alone(at, time):
                    self.doubts[dated_at_midnight, key].append(show_place(place))
                try:
                    at = _time_at(at, time)
                    row = row | {key: max(at, earliest(moments(kind)[key]))}
                except InputError as error:
                    self.problems.append(Problem((*place, key), str(error)))
            if isinstance(at, int | float) and at < 0 and at < long_ago(time) and place not in self.origins:
                self.doubts[dated_long_ago, key].append(show_place(place))
        for key, inner in inner_lists(kind).items() if isinstance(row, dict) else ():
            if isinstance(row.get(key), list):
                row = row | {key: [self._timed(own, inner, time, (*place, key, i)) for i, own in enumerate(row[key])]}
        return row


def _time_at(text: str, time: Data) -> float:
    try:
        date = date_in(text)
    except (ValueError, OverflowError):
        raise InputError(f'must be a number, or a date such as 2027-01-04T06:00, not "{text[:60]}"') from None
    return time_of(date, time.get("start"), time.get("unit"), time.get("timezone"))
