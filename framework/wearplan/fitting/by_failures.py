"""Wear per batch of each operation, from a log with failures and no readings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from wearplan.errors import InputError
from wearplan.files.names import list_rows
from wearplan.fitting.by_lives import about_lives, fit_lives, gamma_process
from wearplan.fitting.by_operation import kept_operation, names_of
from wearplan.fitting.exposure import UnitRecord, record_of
from wearplan.fitting.failure_odds import FailureFit, LoggedLives
from wearplan.results.learning import Condition, OperationFit, UnitFit
from wearplan.results.lives import Interval
from wearplan.results.schedules import MAINTENANCE, Log
from wearplan.spec.schema import Spec, context_of

LEAST_ROOM = 1e-3
SPARE_FAILURES = 3  # beyond one for each operation, to try to tell them apart


def fit_by_failures(spec: Spec, log: Log, process: str) -> dict[str, Any]:
    """The fields of the result. Each unit is fitted by itself."""
    name = gamma_process(context_of(spec).registry, process)
    warnings: list[str] = []
    fits = {}
    for unit in spec.wearing:
        record = record_of(spec, unit, log)
        lives = _lives_of(record, log.table.source, warnings)
        if lives.failed.any():
            fits[unit] = _UnitFailures(record, lives)
            warnings += [f"{unit}: {warning}" for warning in fits[unit].warnings]
        else:
            warnings.append(
                f"{unit}: has no failure after a logged maintenance or failure, so its old values are kept."
            )
    if not fits:
        cure = 'add rows with the task "failure", or fit readings with this as their --log'
        raise InputError(
            f"{log.table.source}: has too few failures to tell: none ends a life that began in the log; {cure}"
        )
    found = {(row.unit, row.task, row.mode, unit): row for unit, fit in fits.items() for row in fit.operations()}
    total = sum(fit.best.log_likelihood for fit in fits.values())
    return {
        "process": name,
        "log_likelihood": total,
        "aic": sum(2 * (fit.best.count + 1) for fit in fits.values()) - 2 * total,
        "conditions": {unit: fit.rates() for unit, fit in fits.items()},
        "lives": {unit: fit.life for unit, fit in fits.items()},
        "operations": [
            found.get((*operation.key, unit)) or kept_operation(operation, unit, "the failures say nothing of it")
            for operation in spec.operations
            for unit in operation.taken
            if unit in spec.wearing
        ],
        "units": [
            UnitFit(
                unit=unit, process=name, log_likelihood=fit.best.log_likelihood, idle_sd=0, idle_rate=spec.ageing(unit)
            )
            for unit, fit in fits.items()
        ],
        "time_unit": spec.time.unit,
        "warnings": warnings,
    }


def _lives_of(record: UnitRecord, source: str, warnings: list[str]) -> LoggedLives:
    """The life that is under way when the log begins is of an unknown age, and so is not among them."""
    jobs = record.jobs
    repairs = jobs[jobs.operation == MAINTENANCE]
    born = repairs.end.to_numpy()
    ended = np.append(repairs.start, record.span[1])[1:]
    failed_at = np.append(repairs.failed_at.where(repairs.unit == record.unit), np.nan)[1:]
    starts = np.append(-np.inf, jobs.start[jobs.operation != MAINTENANCE])
    last_start = starts[np.searchsorted(starts, ended) - 1]
    has_work = last_start >= born
    failed = ~np.isnan(failed_at)
    if (idle := repairs.index[1:][(failed & ~has_work)[:-1]]).size:
        warnings.append(f"{source}, {list_rows(idle)}: {record.unit} failed with no batch since its repair; left out.")
    wear = record.spec.wearing[record.unit][0]
    ageing = record.spec.ageing(record.unit)

    def since_birth(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        certain = record.certain_until(times[has_work], ageing) - record.certain_until(born[has_work], ageing)
        work = record.work_until(times[has_work]) - record.work_until(born[has_work])
        return work[:, :-1].clip(min=0), (1 - certain / (wear.threshold - wear.reset)).clip(min=LEAST_ROOM)

    before, room_before = since_birth(last_start)
    after, room_after = since_birth(ended)
    return LoggedLives(before, after, room_before, room_after, failed[has_work])


class _UnitFailures:
    """Operations get figures of their own where the failures tell them apart. Otherwise the spec's ratios stand."""

    def __init__(self, record: UnitRecord, lives: LoggedLives) -> None:
        self.record = record
        wear = record.spec.wearing[record.unit][0]
        self.room = wear.threshold - wear.reset
        self.seen = np.flatnonzero(lives.after.any(axis=0))
        self.lives = lives.combined(np.eye(lives.after.shape[1])[:, self.seen])
        self.warnings: list[str] = []
        unknown: list[Interval] = [(None, None)] * len(self.seen)
        self.intervals = unknown, unknown
        ratios = self._stated_ratios()
        self.best = FailureFit(self.lives.combined(ratios[:, None]))
        mean, sd = self.best.wear()
        self.mean = mean * ratios
        self.sd = sd * np.sqrt(ratios)
        if not self._tell_apart(ratios):
            self.warnings.append(
                "the failures cannot tell its operations apart, so only their common level is fitted. "
                "That needs more failures, and lives with different mixes of work."
            )
        in_batches = self.mean / np.average(self.mean, weights=self.lives.after.sum(axis=0))
        ages = (
            np.where(lives.failed[:, None], (self.lives.before + self.lives.after) / 2, self.lives.after) @ in_batches
        )
        self.life = fit_lives(pd.DataFrame({"entry": 0.0, "age": ages, "failed": lives.failed, "count": 1.0}))[1]
        self.warnings += filter(None, [about_lives(self.life)])

    def _stated_ratios(self) -> np.ndarray:
        """Those of the spec's wear, or where it lacks some, of the durations."""
        spec = self.record.spec
        operations = [spec.operations_taking(self.record.unit)[index] for index in self.seen]
        means = np.array([operation.wear_on(self.record.unit).wear_mean for operation in operations])
        ratios = means if means.all() else np.array([spec.timing(operation).full_work for operation in operations])
        return np.asarray(ratios / ratios.mean())

    def _tell_apart(self, ratios: np.ndarray) -> bool:
        count = len(ratios)
        if count == 1:
            self.intervals = self.best.intervals()
            return True
        if self.lives.failed.sum() < count + SPARE_FAILURES or np.linalg.matrix_rank(self.lives.after) < count:
            return False
        free = FailureFit(self.lives, np.append(self.best.point[0] * ratios, self.best.point[-1]))
        self.intervals = free.intervals()
        differ = special.chdtrc(count - 1, max(0, 2 * (free.log_likelihood - self.best.log_likelihood))) < 0.05
        if is_told := differ or all(low for low, _ in self.intervals[0]):
            self.best = free
            self.mean, self.sd = free.wear()
        return bool(is_told)

    def operations(self) -> Iterator[OperationFit]:
        unit = self.record.unit
        for at, index in enumerate(self.seen if self.life.can_plan else ()):
            yield OperationFit(
                **names_of(self.record.spec.operations_taking(unit)[index], unit),
                wear_mean=self.room * self.mean[at],
                wear_sd=self.room * self.sd[at],
                wear_mean_interval=self._around(self.intervals[0][at], self.mean[at]),
                wear_sd_interval=self._around(self.intervals[1][at], self.sd[at]),
                batches=round(self.lives.after[:, at].sum(), 2),
            )

    def _around(self, interval: Interval, estimate: float) -> Interval:
        low, high = interval
        if low is None or high is None:
            return interval
        return self.room * min(low, estimate), self.room * max(high, estimate)

    def rates(self) -> Condition:
        span = np.array(self.record.span)
        load = np.diff(self.record.work_until(span), axis=0)[0, self.seen] / np.ptp(span)
        return Condition(mean_rate=self.room * load @ self.mean, sd_rate=self.room * np.sqrt(load @ self.sd**2))
