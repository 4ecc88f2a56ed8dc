"""What was made of each table of a spec: what was understood, what was passed over, and what is probably a slip."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from wearplan.files.dates import known_unit, seconds_in
from wearplan.files.names import fold, list_rows
from wearplan.spec.raw import number

LONG_AGO = 180  # days


@dataclass
class Account:
    """`columns` has the key that each header stands for, and `left_out` the rows that do not count, by the reason."""

    source: str
    key: str
    rows: int = 0
    columns: dict[str, str] = field(default_factory=dict)
    unused_columns: list[str] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note_layout(self, title: str, skipped: Sequence[int]) -> None:
        if title:
            self.remarks.append(f'Passed over: the title "{title[:60]}".')
        if skipped:
            self.left_out["a comment, a total, a repeated header or units"] = list(skipped)

    def unconverted(self, own_unit: str | None, unit: str | None) -> list[str]:
        """A warning, where the unit that a table names for its durations cannot be turned into the spec's."""
        if not own_unit or fold(own_unit) == fold(unit or "") or (known_unit(own_unit) and known_unit(unit)):
            return []
        cure = 'Give time.unit, such as "h"' if known_unit(own_unit) else "Name one of s, min, h, d and week"
        return [f'{self.source}: durations in "{own_unit}" are not converted, but taken as they stand. {cure}.']

    def lines(self) -> Iterator[str]:
        columns = (
            header if fold(header) == fold(key) else f'"{header}" as {key}' for header, key in self.columns.items()
        )
        rows = f"{self.rows:,} row{'s' * (self.rows != 1)}"
        yield f"{self.source}: {rows} of {self.key}. Columns: {listed([*columns], 20)}."
        yield from (f"  {remark}" for remark in dict.fromkeys(self.remarks))
        if names := [f'"{header}"' for header in self.unused_columns]:
            yield f"  Passed over: the column{'s' * (len(names) > 1)} {listed(names, 20)}."
        yield from (f"  Passed over: {list_rows(rows)} ({reason})." for reason, rows in self.left_out.items())


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def long_ago(time: Mapping[str, Any]) -> float:
    """The time before which a row's year is probably mistyped."""
    unit = known_unit(str(time.get("unit")))
    return -LONG_AGO * seconds_in("d") / seconds_in(unit) if unit else float("-inf")


def dated_long_ago(where: str, key: str) -> str:
    return f"{where}: {key} is more than {LONG_AGO} days before the plan begins. Is the year right?"


def is_day_alone(cell: str, time: Mapping[str, Any]) -> bool:
    """Whether a date has no time of day, where steps are short enough for that to matter."""
    unit = known_unit(str(time.get("unit")))
    is_fine = unit and number(dict(time), "step") * seconds_in(unit) < seconds_in("d")
    return bool(is_fine) and (":" not in cell or cell.endswith(" 00:00:00"))  # the latter from a workbook


def dated_at_midnight(where: str, key: str) -> str:
    cure = "If later that day will do, add a time, such as 16:00"
    return f"{where}: a {key} date with no time means 00:00, as that day begins. {cure}."
