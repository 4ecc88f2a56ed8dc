"""A user's own schedule, from a table. A log of what ran shares its names."""

from __future__ import annotations

import math
from contextlib import nullcontext, suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearplan.errors import InputError, did_you_mean
from wearplan.files.names import fold, match_name
from wearplan.files.tables import Table, TableSource, read_table
from wearplan.files.times import Clock
from wearplan.results.plan import Batch, Maintenance, Work
from wearplan.results.timed_rows import end_of, with_pauses, work_of
from wearplan.spec.schema import Spec

MAINTENANCE = -1
NO_OPERATION = -2
FAILURE = -3
MOST_PERIODS = 100_000
TIMED = ("operation", "start", "end", "size")


def clock_of(spec: Spec, date_format: str | None = None, timezone: str | None = None) -> Clock:
    return Clock(spec.time.unit, spec.time.start, date_format, timezone, spec.time.timezone)


@dataclass
class Log:
    """Rows in order of time, with `unit`, `start`, `end` and `operation`: its place in the spec, or MAINTENANCE.

    A log of what ran also has each row's `size`, its `count` of batches and their `share` of a full one's work,
    and each repair's `failed_at`.
    """

    table: Table
    rows: pd.DataFrame


def _sizes_at_a_rate(spec: Spec, table: Table) -> pd.Series | float:
    """A plant with no rate has no need of them."""
    return sizes_in(table) if any(operation.duration_per_size for operation in spec.operations) else math.nan


def read_jobs(source: TableSource, spec: Spec, clock: Clock, lenient: bool = False) -> Log:
    """With `start` and `operation`, in the file's order. If `lenient`, names that do not go together are kept.

    `end` and `setup_start` are NaN unless the table gives them. A plant with no use for them passes over any
    that cannot be read.
    """
    table = read_table(source, ["unit", "task", "start"], sheet="schedule")
    rows = named_rows(table, spec, lenient).assign(start=clock.read(table, "start"))
    if clock.kind not in (None, "numbers") and not spec.time.start:
        raise table.refuse(rows.index[0], "start is a date, so set time.start and time.unit in the spec")
    for key, needs_it in (("end", "duration_per_size"), ("setup_start", "setup")):
        rows[key] = math.nan
        filled = table.where(table.text(key) != "")
        with nullcontext() if any(getattr(own, needs_it) for own in spec.operations) else suppress(InputError):
            rows[key] = clock.read(filled, key)
    return Log(table, rows)


def sizes_in(table: Table) -> pd.Series:
    """NaN where none is given."""
    return table.numbers("size", blanks=True)


def read_schedule(source: TableSource, spec: Spec, clock: Clock) -> Work:
    """Each job lasts its rounded duration, and its pauses. A batch at a rate goes by its `size` and its `end`."""
    read = read_jobs(source, spec, clock)
    time = spec.time
    table = read.table
    rows = read.rows
    outside = (rows.start < 0) | (rows.start > MOST_PERIODS * time.period)
    if outside.any():
        raise table.refuse(outside.idxmax(), f"start must lie between time 0 and {MOST_PERIODS:,} periods after it")
    rows["size"] = _sizes_at_a_rate(spec, table)
    times = [_end_and_free(spec, unit, *job) for unit, *job in rows[["unit", *TIMED]].itertuples(index=False)]
    rows[["end", "free"]] = np.reshape(times, (-1, 2))
    for work in spec.running:
        in_the_way = set(spec.taken_by(work)).intersection
        early = units_taken(spec, rows).map(in_the_way).astype(bool) & (
            rows.start < time.at(spec.busy_until(work)) - 1e-9
        )
        if early.any():
            raise table.refuse(
                early.idxmax(),
                f"overlaps the work under way on {work.unit} until {time.at(spec.busy_until(work)):g}; start it later",
            )
    batches = []
    maintenance = []
    for row in without_overlaps(spec, table, rows).itertuples():
        if row.operation == MAINTENANCE:
            maintenance.append(Maintenance(unit=row.unit, start=row.start, end=row.end))
        else:
            _, task, mode = spec.operations[row.operation].key
            batches.append(Batch(unit=row.unit, task=task, mode=mode, start=row.start, end=row.end))
    return with_pauses(spec, Work(batches=batches, maintenance=maintenance))


def _end_and_free(spec: Spec, unit: str, number: int, start: float, end: float, size: float) -> tuple[float, float]:
    if number == MAINTENANCE:
        return (start + spec.time.rounded(spec.wearing[unit][1].duration),) * 2
    operation = spec.operations[number]
    end = end_of(spec, operation, start, work_of(spec, operation, start, end, size))
    return end, end_of(spec, operation, end, spec.timing(operation).cleaning)


def named_rows(table: Table, spec: Spec, lenient: bool = False, failures: bool = False) -> pd.DataFrame:
    cells = pd.DataFrame(
        {"unit": table.names("unit", spec.units), "task": table.text("task"), "mode": table.text("mode")}
    )
    found = {}
    tasks = [*spec.tasks, "maintenance"]
    modes = list({operation.mode for operation in spec.operations})
    for row, unit, task, mode in cells.drop_duplicates().itertuples():
        try:
            found[unit, task, mode] = _operation(spec, unit, task, mode, failures)
        except LookupError as error:
            if not (lenient and match_name(task, tasks) and (not mode or match_name(mode, modes))):
                raise table.refuse(row, error.args[0]) from None
            found[unit, task, mode] = NO_OPERATION
    operation = np.array([found[key] for key in cells.itertuples(index=False, name=None)], dtype=int)
    return pd.DataFrame({"unit": cells.unit, "operation": operation}, index=cells.index)


def _operation(spec: Spec, unit: str, task: str, mode: str, failures: bool) -> int:
    operations = spec.operations_on(unit)
    tasks = list(dict.fromkeys(operation.task for operation in operations))
    named = match_name(task, tasks)
    events = {"maintenance": MAINTENANCE} | ({"failure": FAILURE} if failures and named is None else {})
    if fold(task) in events and (named is None or not mode):
        if unit not in spec.wearing:
            raise LookupError(f"{unit} has no `wear` in the spec, so it is never maintained; remove the row")
        return events[fold(task)]
    if named is None:
        raise LookupError(f'unknown task "{task}" on {unit}{did_you_mean(task, [*tasks, *events])}')
    modes = [operation.mode for operation in operations if operation.task == named]
    chosen = match_name(mode or (modes[0] if len(modes) == 1 else "default"), modes)
    if chosen is None:
        raise LookupError(f'unknown mode "{mode}" of {named} on {unit}{did_you_mean(mode, modes)}')
    return spec.operations.index(spec.operation(unit, named, chosen))


def units_taken(spec: Spec, rows: pd.DataFrame) -> pd.Series:
    """The units of each row."""
    of_batches = [operation.taken for operation in spec.operations]
    of_repairs = {unit: spec.taken_to_maintain(unit) for unit in spec.wearing}
    jobs = zip(rows.unit, rows.operation, strict=True)
    taken = [of_repairs[unit] if number == MAINTENANCE else of_batches[number] for unit, number in jobs]
    return pd.Series(taken, rows.index, dtype=object)


def without_overlaps(spec: Spec, table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values(["start", "end"], kind="stable")
    turns = rows.assign(row=rows.index, unit=units_taken(spec, rows)).explode("unit", ignore_index=True)
    before = turns.groupby("unit").shift()
    clash = turns.start < before.free - 1e-9 * (1 + turns.start.abs())
    if clash.any():
        turn = clash.idxmax()
        other = f"row {int(before.row[turn])}, which keeps {turns.unit[turn]} busy until {before.free[turn]:g}"
        raise table.refuse(turns.row[turn], f"overlaps {other}; move or remove one of them")
    return rows
