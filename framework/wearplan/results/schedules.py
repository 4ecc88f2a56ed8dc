"""A user's own schedule or batch log, from a table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearplan.errors import InputError, did_you_mean
from wearplan.files.names import fold, match_name
from wearplan.files.tables import Table, TableSource, read_table
from wearplan.files.times import Clock, in_unit
from wearplan.results.plan import Batch, Maintenance, Work
from wearplan.spec.schema import Spec

MAINTENANCE = -1
NO_OPERATION = -2
MOST_PERIODS = 100_000


def clock_of(spec: Spec, date_format: str | None = None, timezone: str | None = None) -> Clock:
    return Clock(spec.time.unit, spec.time.start, date_format, timezone)


@dataclass
class Log:
    """Rows in order of time, with `unit`, `start`, `end` and `operation`: its place in the spec, or MAINTENANCE."""

    table: Table
    rows: pd.DataFrame


def read_log(source: TableSource, spec: Spec, clock: Clock, open_ends: bool = False) -> Log:
    """Work as it really ran: on no grid, and with its own ends. With `open_ends`, a blank end is NaN."""
    table = read_table(source, ["unit", "task", "start", "end"], sheet="schedule")
    rows = _named_rows(table, spec)
    clock.day_numbers = clock.day_numbers or _in_days(table, spec, rows)
    rows["start"] = clock.read(table, "start")
    rows["end"] = clock.read(table.where(table.text("end") != "") if open_ends else table, "end")
    backwards = (rows.end < rows.start) | ((rows.end == rows.start) & (rows.operation != MAINTENANCE))
    if backwards.any():
        raise table.refuse(backwards.idxmax(), "must end after it starts; correct its start or its end")
    return Log(table, _without_overlaps(table, rows.assign(free=rows.end)))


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
    shares = ((end - start) / [spec.operations[number].duration for number in batches]).dropna()
    return bool(len(shares) and day > 1 and shares.median() < day**-0.5)


def read_jobs(source: TableSource, spec: Spec, clock: Clock, lenient: bool = False) -> Log:
    """With `start` and `operation`, in the file's order. If `lenient`, names that do not go together are kept."""
    table = read_table(source, ["unit", "task", "start"], sheet="schedule")
    rows = _named_rows(table, spec, lenient).assign(start=clock.read(table, "start"))
    if clock.kind not in (None, "numbers") and not spec.time.start:
        raise table.refuse(rows.index[0], "start is a date, so set time.start and time.unit in the spec")
    return Log(table, rows)


def sizes_in(table: Table) -> pd.Series:
    """NaN where none is given."""
    return table.numbers("size", blanks=True)


def read_schedule(source: TableSource, spec: Spec, clock: Clock) -> Work:
    """Each job lasts its rounded duration, so an `end` column is not read."""
    read = read_jobs(source, spec, clock)
    time = spec.time
    table = read.table
    rows = read.rows
    outside = (rows.start < 0) | (rows.start > MOST_PERIODS * time.period)
    if outside.any():
        raise table.refuse(outside.idxmax(), f"start must lie between time 0 and {MOST_PERIODS:,} periods after it")
    jobs = [spec.operations[index] if index != MAINTENANCE else None for index in rows.operation]
    lasts = [job.duration if job else spec.wearing[unit][1].duration for job, unit in zip(jobs, rows.unit, strict=True)]
    rows["end"] = rows.start + np.array([time.rounded(duration) for duration in lasts])
    rows["free"] = rows.end + np.array([time.rounded(job.cleaning) if job else 0 for job in jobs])
    for work in spec.running:
        early = (rows.unit == work.unit) & (rows.start < time.at(spec.busy_until(work)) - 1e-9)
        if early.any():
            raise table.refuse(
                early.idxmax(),
                f"overlaps the work under way on {work.unit} until {time.at(spec.busy_until(work)):g}; start it later",
            )
    batches = []
    maintenance = []
    for row in _without_overlaps(table, rows).itertuples():
        if row.operation == MAINTENANCE:
            maintenance.append(Maintenance(unit=row.unit, start=row.start, end=row.end))
        else:
            _, task, mode = spec.operations[row.operation].key
            batches.append(Batch(unit=row.unit, task=task, mode=mode, start=row.start, end=row.end))
    return Work(batches=batches, maintenance=maintenance)


def _named_rows(table: Table, spec: Spec, lenient: bool = False) -> pd.DataFrame:
    cells = pd.DataFrame(
        {"unit": table.names("unit", spec.units), "task": table.text("task"), "mode": table.text("mode")}
    )
    found = {}
    tasks = [*spec.tasks, "maintenance"]
    modes = list({operation.mode for operation in spec.operations})
    for row, unit, task, mode in cells.drop_duplicates().itertuples():
        try:
            found[unit, task, mode] = _operation(spec, unit, task, mode)
        except LookupError as error:
            if not (lenient and match_name(task, tasks) and (not mode or match_name(mode, modes))):
                raise table.refuse(row, error.args[0]) from None
            found[unit, task, mode] = NO_OPERATION
    operation = np.array([found[key] for key in cells.itertuples(index=False, name=None)], dtype=int)
    return pd.DataFrame({"unit": cells.unit, "operation": operation}, index=cells.index)


def _operation(spec: Spec, unit: str, task: str, mode: str) -> int:
    operations = spec.operations_on(unit)
    tasks = list(dict.fromkeys(operation.task for operation in operations))
    named = match_name(task, tasks)
    if fold(task) == "maintenance" and (named is None or not mode):
        if unit not in spec.wearing:
            raise LookupError(f"{unit} has no `wear` in the spec, so it is never maintained; remove the row")
        return MAINTENANCE
    if named is None:
        raise LookupError(f'unknown task "{task}" on {unit}{did_you_mean(task, [*tasks, "maintenance"])}')
    modes = [operation.mode for operation in operations if operation.task == named]
    chosen = match_name(mode or (modes[0] if len(modes) == 1 else "default"), modes)
    if chosen is None:
        raise LookupError(f'unknown mode "{mode}" of {named} on {unit}{did_you_mean(mode, modes)}')
    return spec.operations.index(spec.operation(unit, named, chosen))


def _without_overlaps(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values(["start", "end"], kind="stable")
    before = rows.assign(row=rows.index).groupby("unit").shift()
    clash = rows.start < before.free - 1e-9 * (1 + rows.start.abs())
    if clash.any():
        row = clash.idxmax()
        other = f"row {int(before.row[row])}, which keeps {rows.unit[row]} busy until {before.free[row]:g}"
        raise table.refuse(row, f"overlaps {other}; move or remove one of them")
    return rows
