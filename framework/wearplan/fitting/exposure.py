"""What a unit did between its readings, from a batch log."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearplan.errors import InputError, did_you_mean
from wearplan.files.tables import match_name
from wearplan.fitting.readings import Increments, Readings, in_order, list_rows
from wearplan.results.schedules import MAINTENANCE, Log
from wearplan.spec.schema import Spec


@dataclass
class UnitRecord:
    """One unit's readings and log. Its increments' `spread` has one more column than their `exposure`: idle time."""

    spec: Spec
    unit: str
    readings: pd.DataFrame
    jobs: pd.DataFrame

    def work_until(self, times: np.ndarray) -> np.ndarray:
        """For each time: the batches of each operation so far, in fractions, and then the idle time."""
        own = [index for index, operation in enumerate(self.spec.operations) if operation.unit == self.unit]

        def so_far(jobs: pd.DataFrame, amounts: np.ndarray) -> np.ndarray:
            totals = np.column_stack([amounts.cumsum() - amounts, amounts.cumsum()]).ravel()
            return np.interp(times, jobs[["start", "end"]].to_numpy().ravel(), totals) if len(jobs) else times * 0.0

        batches = [self.jobs[self.jobs.operation == index] for index in own]
        busy = so_far(self.jobs, (self.jobs.end - self.jobs.start).to_numpy())
        return np.column_stack([*(so_far(jobs, np.ones(len(jobs))) for jobs in batches), times - busy])

    def last_reset(self, times: np.ndarray) -> np.ndarray:
        """The end of the last maintenance that began before each time, or minus infinity."""
        repairs = self.jobs[self.jobs.operation == MAINTENANCE]
        return np.append(-np.inf, repairs.end)[np.searchsorted(repairs.start, times, side="left")]

    def wear_at(self, time: float) -> float | None:
        """The last reading by then, plus the mean wear of what ran after it. None if there is none since time 0."""
        seen = self.readings[self.readings.time.between(-1e-6, time + 1e-6)]
        if seen.empty:
            return None
        level, since = float(seen.reading.iloc[-1]), float(seen.time.iloc[-1])
        if (reset := float(self.last_reset(np.array([time]))[0])) > since:
            level, since = self.spec.wearing[self.unit][0].reset, min(reset, time)
        then, now = self.work_until(np.array([since, time]))[:, :-1]
        return max(0.0, float(level + (now - then) @ [op.wear_mean for op in self.spec.operations_on(self.unit)]))

    def increments(self, covered: tuple[float, float]) -> tuple[Increments, np.ndarray]:
        """Those that the log covers, and which of them start from a maintenance rather than from a reading."""
        time, reading = self.readings.time.to_numpy(), self.readings.reading.to_numpy()
        reset, before = self.last_reset(time), np.append(-np.inf, time[:-1])
        # A reading that was taken during maintenance may be from before the reset or after it, so none starts there.
        fresh = (reset > before) | (reset > np.append(-np.inf, reset[:-1]))
        since = np.where(fresh, reset, before)
        values = reading - np.where(fresh, self.spec.wearing[self.unit][0].reset, np.append(0, reading[:-1]))
        keep = np.isfinite(since) & (time > since) & (time > covered[0]) & (since < covered[1])
        work = (self.work_until(time[keep]) - self.work_until(since[keep])).round(9).clip(min=0)
        useful = work.any(axis=1)
        found = Increments(values[keep], work[:, :-1], work, self.readings.index.to_numpy()[keep])
        return found.where(useful), fresh[keep][useful]


def span_of_log(log: Log) -> tuple[float, float]:
    if log.rows.empty:
        raise InputError(f"{log.table.source}: has no rows below its header")
    return float(log.rows.start.min()), float(log.rows.end.max())


def unit_records(spec: Spec, readings: Readings, log: Log, span: tuple[float, float]) -> list[UnitRecord]:
    """A record for each wearing unit that has readings. `span` is the time that the log covers."""
    rows, covered = readings.rows, span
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
    outside = rows.index[(rows.time < covered[0] - spec.time.period) | (rows.time > covered[1] + spec.time.period)]
    if len(outside):
        readings.warnings.append(
            f"{readings.table.source}: {list_rows(outside)} lie outside the time that the log covers, "
            "and are not fitted."
        )
    return [UnitRecord(spec, str(unit), own, log.rows[log.rows.unit == unit]) for unit, own in rows.groupby("asset")]
