"""What a unit did between its readings, from a batch log."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearplan.errors import InputError, did_you_mean
from wearplan.files.names import list_rows, match_name
from wearplan.fitting.filled import without_filling
from wearplan.fitting.increments import EXACT, Increments
from wearplan.fitting.readings import Readings, in_order
from wearplan.fitting.screening import Screen, without_sentinels
from wearplan.results.schedules import MAINTENANCE, Log
from wearplan.spec.schema import Spec
from wearplan.spec.wear import Wear


class Between(NamedTuple):
    """For each reading: whether a maintenance came before it, whether the log covers that time, and what it says."""

    fresh: np.ndarray
    covered: np.ndarray
    work: np.ndarray
    aged: np.ndarray
    added: np.ndarray


@dataclass
class UnitRecord:
    """One unit's readings and log. Its increments' `spread` has one more column than their `exposure`: idle time.

    `jobs` are the batches that took it and the maintenances that renewed it, and `added` has the `start` and the `wear`
    of each that wore it. The log says what the unit did over the `span`. The readings of a gauge that the spec says
    falls are counted up from its reset. `sign` is -1 for a signal that still falls as the unit wears.
    """

    spec: Spec
    unit: str
    readings: pd.DataFrame
    jobs: pd.DataFrame
    added: pd.DataFrame
    span: tuple[float, float]
    sign: int = 1

    @property
    def gauge(self) -> Wear:
        """That of the `readings`."""
        gauge = self.spec.gauge(self.unit)
        return gauge.as_counted() if gauge.falls else gauge

    def as_read(self) -> pd.DataFrame:
        """The readings in the units of the spec's gauge."""
        gauge = self.spec.gauge(self.unit)
        return self.readings.assign(reading=gauge.read(self.readings.reading)) if gauge.falls else self.readings

    def work_until(self, times: np.ndarray) -> np.ndarray:
        """For each time: the batches of each operation so far, in fractions, and then the idle time."""
        batches = [self.jobs[self.jobs.operation == index] for index in _numbers_taking(self.spec, self.unit)]
        busy = _so_far(times, self.jobs, self.jobs.end - self.jobs.start)
        return np.column_stack([*(_so_far(times, jobs, jobs.share) for jobs in batches), times - busy])

    def aged_until(self, times: np.ndarray) -> np.ndarray:
        """The time so far, less that of its renewals."""
        repairs = self.jobs[self.jobs.operation == MAINTENANCE]
        return times - _so_far(times, repairs, repairs.end - repairs.start)

    def added_until(self, times: np.ndarray) -> np.ndarray:
        """By the maintenance of other units."""
        return np.append(0, self.added.wear.cumsum())[np.searchsorted(self.added.start, times)]

    def certain_until(self, times: np.ndarray, ageing: float) -> np.ndarray:
        """The wear that no batch causes."""
        return ageing * self.aged_until(times) + self.added_until(times)

    def last_reset(self, times: np.ndarray) -> np.ndarray:
        """The end of the last maintenance that began before each time, or minus infinity."""
        repairs = self.jobs[self.jobs.operation == MAINTENANCE]
        return np.append(-np.inf, repairs.end)[np.searchsorted(repairs.start, times, side="left")]

    def _between(self) -> Between:
        time = self.readings.time.to_numpy()
        reset = self.last_reset(time)
        before = np.append(-np.inf, time[:-1])
        # A reading that was taken during maintenance may be from before the reset or after it, so none starts there.
        fresh = (reset > before) | (reset > np.append(-np.inf, reset[:-1]))
        since = np.where(fresh, reset, before)
        covered = (time > since) & (since >= self.span[0] - 1e-9) & (time <= self.span[1] + 1e-9)
        since = np.where(covered, since, time)
        totals = (self.work_until, self.aged_until, self.added_until)
        return Between(fresh, covered, *((until(time) - until(since)).round(9).clip(min=0) for until in totals))

    def screen(self, readings: Readings) -> None:
        """Leave out the readings that are not wear, and find the resets that the log lacks."""
        self.readings = without_filling(readings, self.readings, busy=self._between().work[:, :-1].sum(axis=1) > 0)
        fresh, covered, work, aged, added = self._between()
        operations = self.spec.operations_taking(self.unit)
        uses = [operation.wear_on(self.unit) for operation in operations]
        expected = work[:, :-1] @ [use.wear_mean for use in uses] + aged * self.spec.ageing(self.unit) + added
        if not (all(use.wear_mean for use in uses) or self.spec.ageing(self.unit)):
            expected = work[:, :-1] @ [
                op.duration + op.duration_per_size * self.spec.batch_limits(op)[1] for op in operations
            ]
        expected = expected if operations or expected.any() else aged
        sd = np.sqrt(work[:, :-1] @ [use.wear_sd**2 for use in uses])
        guessed = expected[covered].mean() if covered.any() else 0
        expected = np.where(fresh | (np.arange(len(fresh)) == 0), np.nan, np.where(covered, expected, guessed))
        screen = Screen(readings, self.readings, expected, sd if sd.any() else None, logged=True)
        self.readings = screen.run()
        self.sign = screen.sign

    def increments(self) -> Increments:
        """In the gauge's own units, less what other units' maintenance added."""
        fresh, covered, work, aged, added = self._between()
        reading = self.readings.reading.to_numpy()
        place = np.arange(len(self.readings))
        ends = np.column_stack([np.where(fresh, self.gauge.reset, np.roll(reading, 1)) + self.sign * added, reading])
        places = np.column_stack([np.where(fresh, EXACT, place - 1), place])
        found = Increments.between(ends, places, work[:, :-1], work, self.readings.index.to_numpy(), place * 0)
        return replace(found, aged=aged).where(covered & work.any(axis=1) & (fresh | ~self.readings.reset.to_numpy()))


def unit_records(spec: Spec, readings: Readings, log: Log, span: tuple[float, float] | None = None) -> list[UnitRecord]:
    """A record for each wearing unit that has readings, screened. `span` is what the log covers, if that is known."""
    rows = without_sentinels(readings, readings.rows)
    meant = {asset: match_name(asset, list(spec.wearing)) for asset in rows.asset.unique()}
    strangers = [asset for asset, unit in meant.items() if unit is None]
    if strangers:
        message = f'"{strangers[0]}" is not a unit that wears in the spec{did_you_mean(strangers[0], spec.wearing)}'
        if len(strangers) == len(meant):
            raise readings.table.refuse(rows.index[rows.asset == strangers[0]].min(), message)
        readings.warnings.append(
            f"{readings.table.source}: the readings of {len(strangers)} asset(s) are left out: {message}"
        )
    rows = in_order(readings.table, rows.assign(asset=rows.asset.map(meant)).dropna(subset="asset"))
    records = []
    for unit, own in rows.groupby("asset"):
        records.append(record := record_of(spec, str(unit), log, own, span))
        record.screen(readings)
        outside = own.index[
            (own.time < record.span[0] - spec.time.period) | (own.time > record.span[1] + spec.time.period)
        ]
        if len(outside) and not span:
            where = f"{readings.table.source}, {list_rows(outside)}: outside the time that the log covers for {unit}"
            readings.warnings.append(f"{where}, and not fitted.")
    return records


def record_of(
    spec: Spec, unit: str, log: Log, readings: pd.DataFrame | None = None, span: tuple[float, float] | None = None
) -> UnitRecord:
    readings = pd.DataFrame(columns=["time", "reading"], dtype=float) if readings is None else readings
    rows = log.rows
    repairs = rows[rows.operation == MAINTENANCE]
    renewers = [other for other in spec.wearing if unit in spec.renewed_with(other)]
    wears = {other: upkeep.wears[unit] for other, (_, upkeep) in spec.wearing.items() if unit in upkeep.wears}
    renews = (rows.operation == MAINTENANCE) & rows.unit.isin(renewers)
    jobs = rows[rows.operation.isin(_numbers_taking(spec, unit)) | renews]
    added = repairs.assign(wear=repairs.unit.map(wears).astype(float) * repairs.share).dropna(subset="wear")
    gauge = spec.gauge(unit)
    readings = readings.assign(reading=gauge.counted(readings.reading)) if gauge.falls else readings
    return UnitRecord(spec, unit, readings, jobs, added, span or _span(log, jobs if spec.operations_on(unit) else rows))


def _numbers_taking(spec: Spec, unit: str) -> list[int]:
    return [number for number, operation in enumerate(spec.operations) if unit in operation.taken]


def _so_far(times: np.ndarray, jobs: pd.DataFrame, amounts: pd.Series) -> np.ndarray:
    """Each job's amount comes evenly over its time."""
    if jobs.empty:
        return times * 0.0
    totals = np.column_stack([amounts.cumsum() - amounts, amounts.cumsum()]).ravel()
    return np.interp(times, jobs[["start", "end"]].to_numpy().ravel(), totals)


def _span(log: Log, jobs: pd.DataFrame) -> tuple[float, float]:
    """From the unit's first job to the log's last, and as much beyond as could be idle but could not hide a batch."""
    if log.rows.empty:
        raise InputError(f"{log.table.source}: has no rows below its header")
    if jobs.empty:
        return float(log.rows.start.min()), float(log.rows.end.max())
    gaps = jobs.start.to_numpy()[1:] - jobs.end.to_numpy()[:-1]
    slack = min(gaps.max(initial=0), (jobs.end - jobs.start).median())
    return float(jobs.start.min() - slack), float(log.rows.end.max() + slack)


def until_today(spec: Spec, log: Log, latest: float, dated: bool, warnings: list[str]) -> tuple[Log, float]:
    """The log without what is still to come, and today's time: the spec's start, unless the `latest` news is later."""
    end = float(log.rows.end.max()) if len(log.rows) else latest
    known = bool(dated and spec.time.start and latest <= 1e-9)
    today = max(latest, min(end, 0) if known else end)
    future = log.rows.start >= today - 1e-9 * known
    if known and future.any():
        rows = list_rows(log.rows.index[future])
        warnings.append(f"{log.table.source}, {rows}: after time.start, so still to come and not counted.")
        return Log(log.table, log.rows[~future]), today
    repairs = log.rows.index[
        (log.rows.start >= latest) & (log.rows.operation == MAINTENANCE) & log.rows.failed_at.isna()
    ]
    if len(repairs):
        cure = "If it is still to come, remove it, or set time.start to today."
        what = f"the maintenance in {list_rows(repairs)} follows the last reading, and is taken as done"
        warnings.append(f"{log.table.source}: {what}. {cure}")
    return log, today
