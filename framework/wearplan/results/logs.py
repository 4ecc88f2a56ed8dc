"""A log of the work that really ran, from a table."""

from __future__ import annotations

import math
import re

import numpy as np
import pandas as pd

from wearplan.errors import InputError
from wearplan.files.names import fold, list_rows
from wearplan.files.tables import Table, TableSource, read_table
from wearplan.files.times import Clock, in_unit
from wearplan.results.schedules import (
    FAILURE,
    MAINTENANCE,
    TIMED,
    Log,
    named_rows,
    sizes_in,
    units_taken,
    without_overlaps,
)
from wearplan.results.timed_rows import work_of
from wearplan.spec.schema import Spec

OVERFULL = 0.05  # of a batch, by which one may be too large before it is taken as two
MOST_IN_A_ROW = 10_000
STATUS_COLUMNS = ("status", "state", "order status", "job status", "work order status")
NEVER_RAN = (
    r"cancel.*|void.*|delet.*|withdrawn|skipped|postponed|deferred|not (started|done|run|executed).*|planned|scheduled"
    r"|requested|draft|to ?do|storniert|geplant|annul.*"
)
RAN = (
    r"|done|comp(let.*)?|closed?|finished|ok|confirmed|executed|teco|erledigt|in ?progress|running|started|active"
    r"|aborted|scrapped|rejected|lost|failed"
)


def read_log(source: TableSource, spec: Spec, clock: Clock, warnings: list[str], open_ends: bool = False) -> Log:
    """Work as it really ran: on no grid, and with its own ends.

    With `open_ends`, a blank end is NaN, and rows may overlap.
    A failure becomes the maintenance that repairs it, with its time as `failed_at`.
    """
    table = _without_work_that_never_ran(
        read_table(source, ["unit", "task", "start", "end"], sheet="schedule"), warnings
    )
    rows = named_rows(table, spec, failures=True)
    is_failure = rows.operation == FAILURE
    clock.day_numbers = clock.day_numbers or _in_days(table, spec, rows)
    rows["start"] = clock.read(table, "start")
    rows["end"] = clock.read(table.where((table.text("end") != "") | ~(is_failure | open_ends)), "end")
    rows["end"] = rows.end.fillna(rows.start[is_failure])
    backwards = (rows.end < rows.start) | ((rows.end == rows.start) & (rows.operation >= 0))
    if backwards.any():
        raise table.refuse(backwards.idxmax(), "must end after it starts; correct its start or its end")
    rows = _with_failures_as_repairs(spec, _with_counts_and_shares(spec, table, rows))
    return Log(table, rows if open_ends else without_overlaps(spec, table, rows.assign(free=rows.end)))


def statuses_in(table: Table) -> pd.Series:
    return table.text(next((header for header in table.cells.columns if fold(header) in STATUS_COLUMNS), "\0"))


def _without_work_that_never_ran(table: Table, warnings: list[str]) -> Table:
    cells = statuses_in(table)
    never_ran = [cell for cell in cells.unique() if re.fullmatch(NEVER_RAN, fold(cell))]
    unknown = [cell for cell in cells.unique() if not re.fullmatch(f"{NEVER_RAN}|{RAN}", fold(cell))]
    for words, fate in ((never_ran, "left out"), (unknown, "counted as done. Remove any row that never ran")):
        if words:
            listed = " or ".join(f'"{word}"' for word in words[:4])
            warnings.append(
                f"{table.source}, {list_rows(cells.index[cells.isin(words)])}: marked {listed}, and {fate}."
            )
    return table.where(~cells.isin(never_ran))


def _with_failures_as_repairs(spec: Spec, rows: pd.DataFrame) -> pd.DataFrame:
    """The repair follows the batch in which the unit failed. If a maintenance is logged next, that is the repair."""
    rows = rows.assign(failed_at=math.nan).sort_values("start", kind="stable")
    failures = rows[rows.operation == FAILURE]
    if failures.empty:
        return rows
    jobs = rows.drop(failures.index)
    taken = units_taken(spec, jobs).explode()
    repaired = []
    for unit, own in failures.groupby("unit"):
        turns = jobs.loc[taken.index[taken == unit]]
        for row, start, end in own[["start", "end"]].itertuples():
            is_later = turns.start >= start
            free = max(start, turns.end[~is_later].fillna(start).to_numpy().max(initial=start))
            following = next(turns[is_later].itertuples(), None)
            if following and following.operation == MAINTENANCE and following.unit == unit:
                rows.loc[following.Index, "failed_at"] = start
                repaired.append(row)
            else:
                end = max(free, min(end, following.start if following else end))
                rows.loc[row, ["operation", "start", "end", "failed_at"]] = MAINTENANCE, free, end, start
    return rows.drop(repaired)


def _with_counts_and_shares(spec: Spec, table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """A row that is too large for one batch is a run of several. One at a rate goes by its size, or else its time."""
    sizes = sizes_in(table).where(rows.operation >= 0)
    if (sizes < 0).any():
        raise table.refuse(sizes.idxmin(), "size is negative; correct it")
    largest = rows.operation.map(dict(enumerate(spec.batch_limits(own)[1] for own in spec.operations)))
    counts = np.ceil(sizes / largest - OVERFULL).fillna(1).clip(lower=1)
    if (counts > MOST_IN_A_ROW).any():
        raise table.refuse(counts.idxmax(), f"size is that of over {MOST_IN_A_ROW:,} batches; check its unit")
    rows = rows.assign(size=sizes, count=counts.astype(int), share=counts)
    at_a_rate = rows[rows.operation.isin([k for k, own in enumerate(spec.operations) if own.duration_per_size])]
    for row, number, start, end, size, count in at_a_rate[[*TIMED, "count"]].itertuples():
        operation = spec.operations[number]
        work = work_of(spec, operation, start, end if math.isnan(size) else math.nan, size / count)
        rows.loc[row, "share"] = count * work / spec.timing(operation).full_work
    return rows


def _in_days(table: Table, spec: Spec, rows: pd.DataFrame) -> bool:
    """Whether its batches last about as long as the spec says only if its numbers count days."""
    batches = rows.operation[rows.operation >= 0].iloc[:200]
    day = in_unit("d", spec.time.unit or "h")
    try:
        start, end = (
            table.where(table.cells.index.isin(batches.index)).numbers(key, blanks=True) for key in ("start", "end")
        )
    except InputError:
        return False
    durations = [own.duration + own.duration_per_size * spec.batch_limits(own)[1] / 2 for own in spec.operations]
    shares = ((end - start) / [durations[number] for number in batches]).dropna()
    return bool(len(shares) and day > 1 and shares.median() < day**-0.5)
