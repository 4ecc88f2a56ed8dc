"""What every summary is made of: facts, tables, and numbers in words."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import singledispatch

from wearplan.files.dates import date_at
from wearplan.results.files import Result
from wearplan.results.lives import Interval
from wearplan.spec.clock import Time

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


@dataclass
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    alert: bool = False
    long: bool = False  # the page shows it as a chart, and folds the table away
    first: bool = False  # the page shows it before the charts
    page_only: bool = False
    terminal_only: bool = False

    def is_numeric(self, column: int) -> bool:
        cells = {row[column] for row in self.rows} - {"-"}
        return bool(cells) and all(re.fullmatch(r"<?-?\d[\d.,]*(e[-+]\d+)?%?", cell) for cell in cells)


@dataclass
class Summary:
    """The answer first, as (label, value, detail), and then the tables."""

    facts: list[tuple[str, str, str]]
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # why something is wrong, or how to find out
    work_lists: list[Table] = field(default_factory=list)  # for the page alone


def amount(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{round(value, 10) + 0.0:.3g}"


def money(value: float) -> str:
    return f"{value:,.{2 if abs(value) < 1e6 else 0}f}"


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.5g}"


def percent(value: float) -> str:
    return "0%" if value < 1e-12 else "<0.01%" if value < 1e-4 else f"{value:.2%}" if value < 0.1 else f"{value:.1%}"


def between(interval: Interval) -> str:
    low, high = interval
    if high is None:
        return f"above {_short(low)}" if low else "-"
    return f"{_short(low or 0)} to {_short(high)}"


def _short(value: float) -> str:
    return f"{float(f'{value:.4g}'):,.0f}" if 9999 < abs(value) < 1e12 else f"{value:.4g}"


def with_weekday(time: Time, at: float) -> str:
    weekday = WEEKDAYS[date_at(time.start, time.unit, at).weekday()] if time.start and time.unit else ""
    return f"{weekday} {time.show(at)}".strip()


def scheduled(time: Time) -> str:
    return "period 1" if time.scheduled == 1 else f"periods 1-{time.scheduled}"


def runs_of(numbers: Sequence[int]) -> str:
    """1, 2, 3, 7 as "1-3, 7"."""
    starts, ends = ([n for n in sorted(set(numbers)) if n + side not in numbers] for side in (-1, 1))
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))


@singledispatch
def summarise(result: Result) -> Summary:
    raise NotImplementedError(result.kind)


def riskiest(risk: dict[str, float], detail: str) -> list[tuple[str, str, str]]:
    unit = max(risk, key=lambda name: risk[name], default=None)
    return (
        []
        if unit is None
        else [("Most at risk", unit if risk[unit] >= 1e-12 else "none", f"{percent(risk[unit])} {detail}")]
    )
