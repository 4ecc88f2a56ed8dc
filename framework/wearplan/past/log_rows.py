"""A log's rows up to a moment, each job once. A row that cannot be true as it stands is named."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import pandas as pd

from wearplan.files.names import fold, list_rows
from wearplan.files.tables import Table
from wearplan.past.until import Cut
from wearplan.results.logs import statuses_in
from wearplan.results.schedules import MAINTENANCE, Log, units_taken
from wearplan.spec.schema import Spec

LOST = r"lost|scrapped|rejected"
MOST_YIELD = 1.5
LONGEST = 50_000  # steps


@dataclass
class LogRow:
    """`end`, `size` and `good`, the share that came out good, are NaN where the log has none."""

    line: int
    unit: str
    operation: int
    start: float
    end: float
    size: float
    count: int
    good: float
    taken: tuple[str, ...]

    @property
    def is_maintenance(self) -> bool:
        return self.operation == MAINTENANCE

    @property
    def is_open(self) -> bool:
        return math.isnan(self.end)


def rows_until(spec: Spec, log: Log, cut: Cut, warnings: list[str]) -> list[LogRow]:
    """In order of their starts: those that end after time 0, and start before the cut."""
    time = spec.time
    table = log.table
    rows = log.rows.assign(good=_good_shares(table), taken=units_taken(spec, log.rows)).round({"start": 6, "end": 6})
    rows = rows.sort_values(["start", "end"], kind="stable")
    if (too_long := rows.end.fillna(0) - rows.start.clip(upper=0) > LONGEST * time.step)[~(rows.end <= 0)].any():
        raise table.refuse(too_long[~(rows.end <= 0)].idxmax(), f"lasts for over {LONGEST:,} steps; check its dates")
    is_over = (rows.end <= 0) & (rows.start < 0)
    schedule_end = time.scheduled * time.period
    if len(rows) and (is_over | (rows.start >= schedule_end)).all():
        span = f"{time.show(0)} to {time.show(schedule_end)}"
        raise table.refuse(rows.index[0], f"no row of the log lies in this schedule, {span}; check its times")
    is_to_come = ~rows.start.map(cut.has_begun).astype(bool)
    for left_out, when in ((is_over, f"over by {time.show(0)}"), (is_to_come, f"not begun by {time.show(cut.time)}")):
        if left_out.any():
            warnings.append(f"{table.source}, {list_rows(rows.index[left_out].sort_values())}: {when}, and left out.")
    columns = ["unit", "operation", "start", "end", "size", "count", "good", "taken"]
    found = [LogRow(*row) for row in rows.loc[~(is_over | is_to_come), columns].itertuples()]
    return _one_at_a_time(spec, table, found, warnings)


def _good_shares(table: Table) -> pd.Series:
    column = next((name for name in ("yield", "yield_share") if table.header(name)), "yield")
    cells = table.text(column)
    in_percent = cells.str.endswith("%") | ("%" in (table.header(column) or ""))
    plain = Table(table.source, cells.str.removesuffix("%").str.strip().to_frame("yield"), table.separator)
    shares = plain.numbers("yield", blanks=True) / (1 + 99 * in_percent)
    if (odd := (shares < 0) | (shares > MOST_YIELD)).any():
        cure = "it is the share that came out good, so type 0.9 or 90%"
        raise table.refuse(odd.idxmax(), f'yield is "{cells[odd.idxmax()]}"; {cure}')
    is_lost = statuses_in(table).map(lambda word: bool(re.fullmatch(LOST, fold(word)))).astype(bool)
    return shares.mask(shares.isna() & is_lost, 0.0)


def _one_at_a_time(spec: Spec, table: Table, rows: list[LogRow], warnings: list[str]) -> list[LogRow]:
    found: dict[int, LogRow] = {}
    last: dict[str, int] = {}  # by unit, the line of its job
    for row in rows:
        before = [found[line] for line in dict.fromkeys(last[unit] for unit in row.taken if unit in last)]
        clashing = [own for own in before if own.is_open or row.start < own.end - 1e-6 * spec.time.step]
        if twin := next((own for own in clashing if _is_the_same(spec, own, row)), None):
            warnings.append(f"{table.source}, row {row.line}: is the job of row {twin.line} again, and counted once.")
            later = {key: getattr(row, key) for key in ("end", "size", "good") if not math.isnan(getattr(row, key))}
            found[twin.line] = replace(twin, **later, count=max(twin.count, row.count))
            continue
        for own in clashing:
            if row.start <= own.start or row.end < own.end:
                cause = f"overlaps row {own.line}, and {row.unit} cannot do both at once"
                raise table.refuse(row.line, f"{cause}; correct or remove one of them")
            what = "has no end" if own.is_open else f"overlaps row {row.line}"
            warnings.append(f"{table.source}, row {own.line}: {what}, so it is taken to end as row {row.line} starts.")
            found[own.line] = replace(own, end=row.start)
        found[row.line] = row
        last |= dict.fromkeys(row.taken, row.line)
    return list(found.values())


def _is_the_same(spec: Spec, first: LogRow, second: LogRow) -> bool:
    """The same work, for most of the same time."""
    if (first.unit, first.operation) != (second.unit, second.operation):
        return False
    lengths = [row.end - row.start for row in (first, second) if not row.is_open]
    if not first.is_open and not second.is_open:
        return min(first.end, second.end) - second.start > max(lengths) / 2
    return second.start - first.start < min(lengths, default=spec.time.step) / 2
