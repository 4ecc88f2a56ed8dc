"""Wear per batch of each operation, from readings and a batch log."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import null_space

from wearplan.errors import InputError
from wearplan.fitting.ageing import about_ageing, ageing_in, by_time_alone, without_ageing
from wearplan.fitting.by_condition import reading_when_new, structure_of, trace
from wearplan.fitting.choosing import MOST_JUDGED, Choice, Question, choose
from wearplan.fitting.exposure import UnitRecord, unit_records
from wearplan.fitting.increments import Increments
from wearplan.fitting.misfit import check_of_fit
from wearplan.fitting.readings import Readings, resolution_of
from wearplan.fitting.self_test import about_the_test, self_test
from wearplan.fitting.structure import Wanted
from wearplan.results.learning import Condition, OperationFit, SelfTest, Trace, UnitFit
from wearplan.results.schedules import Log
from wearplan.spec.operations import Operation
from wearplan.spec.schema import Spec, context_of
from wearplan.spec.wear import Wear

LEAST_INCREMENTS = 3
# A spread whose interval spans more than this factor is no better than the spec's own.
VAGUEST = 30


def fit_by_operation(
    spec: Spec, readings: Readings, log: Log, process: str, resolution: float | None, wanted: Wanted
) -> dict[str, Any]:
    """The fields of the result. Each unit is fitted by itself."""
    fits = []
    for fit in map(_UnitFit, unit_records(spec, readings, log)):
        exposure = fit.data.exposure
        if exposure.any() and len(exposure) > np.linalg.matrix_rank(exposure.T @ exposure) + 1:
            fits.append(fit.run(readings.table.source, process, resolution, wanted))
        elif not exposure.size and len(fit.data) >= LEAST_INCREMENTS and fit.data.values.any():
            fits.append(fit.run_by_time(readings.table.source, resolution, wanted))
    if not fits:
        raise InputError(
            f"{readings.table.source}: no unit has enough readings in the time that the log covers; "
            "check that both use one clock"
        )
    operations = {(row.unit, row.task, row.mode, fit.unit): row for fit in fits for row in fit.operations()}
    rows = [
        operations.get((*op.key, unit)) or kept_operation(op, unit, "its unit has too few readings")
        for op in spec.operations
        for unit in op.taken
        if unit in spec.wearing
    ]
    notes: dict[str, list[str]] = {}
    for row in (row for row in rows if row.note):
        notes.setdefault(row.note, []).append(f"{row.task} on {row.unit} ({row.tool or row.mode})")
    choices = [fit.choice for fit in fits]
    return {
        "process": ", ".join(dict.fromkeys(choice.process.name for choice in choices)),
        "log_likelihood": sum(choice.log_likelihood for choice in choices),
        "aic": sum(choice.aic for choice in choices),
        "conditions": {fit.unit: fit.rates() for fit in fits},
        "falling": any(fit.sign < 0 or spec.gauge(fit.unit).falls for fit in fits),
        "sensor_sd_interval": max(choices, key=lambda choice: choice.structure.model.sensor_sd).sensor_sd_interval,
        **structure_of(max(choices, key=lambda choice: bool(choice.structure.scale))),
        "sensor_sd": max(choice.structure.model.sensor_sd for choice in choices),
        "check": check_of_fit(choices),
        "candidates": [row.model_copy(update={"unit": fit.unit}) for fit in fits for row in fit.choice.candidates],
        "operations": rows,
        "units": [fit.summary() for fit in fits],
        "traces": [fit.trace() for fit in fits],
        "warnings": [f"{fit.unit}: {warning}" for fit in fits for warning in fit.warnings + fit.choice.warnings]
        + [f"Old values are kept for {', '.join(names)}: {note}." for note, names in notes.items()],
    }


def kept_operation(operation: Operation, unit: str, note: str, **more: Any) -> OperationFit:
    return OperationFit(
        **names_of(operation, unit), **operation.wear_on(unit).model_dump(), fitted=False, note=note, **more
    )


def names_of(operation: Operation, unit: str) -> dict[str, Any]:
    return operation.model_dump(include={"unit", "task", "mode"}) | {"tool": None if unit == operation.unit else unit}


def oriented(record: UnitRecord) -> tuple[Increments, list[str]]:
    """A unit's increments as wear, and warnings."""
    data = record.increments()
    fresh = data.fresh
    if record.sign < 0:  # the spec's reset level says nothing about a signal that falls
        return data.turned().where(~fresh), []
    if fresh.any() and (~fresh).sum() > data.exposure.shape[1] + 5:
        means = np.linalg.lstsq(data.exposure[~fresh], data.values[~fresh])[0]
        missed = data.values - data.exposure @ means
        longer = max(1, data.exposure[fresh].sum(axis=1).mean() / max(data.exposure[~fresh].sum(axis=1).mean(), 1e-9))
        seen = data.exposure[~fresh].any(axis=0)[data.exposure[fresh].any(axis=0)].all()
        if (
            seen
            and abs(offset := missed[fresh].mean()) > 4.5 * longer * missed[~fresh].std() / np.sqrt(fresh.sum()) + 1e-9
        ):
            return data.where(~fresh), [
                f"after maintenance it reads {offset:+.3g} from the spec's `reset`; check that value."
            ]
    return data, []


class _UnitFit:
    choice: Choice
    test: SelfTest | None = None

    def __init__(self, record: UnitRecord) -> None:
        self.record = record
        self.unit = record.unit
        self.spec = record.spec
        self.data, self.warnings = oriented(record)
        self.sign = record.sign

    def run(self, source: str, process: str, resolution: float | None, wanted: Wanted) -> _UnitFit:
        data = self.data
        old = [operation.wear_on(self.unit) for operation in self.spec.operations_taking(self.unit)]
        self.seen = data.exposure.sum(axis=0) > 0
        self.rare = (data.exposure > 0).sum(axis=0) < LEAST_INCREMENTS
        self.tangled = self.seen & (np.abs(null_space(data.exposure.T @ data.exposure, 1e-10)) > 1e-6).any(axis=1)
        typical = data.values.var() / data.exposure.sum(axis=1).mean()
        known = np.where(self.rare, [use.wear_sd**2 or typical for use in old], np.nan)[self.seen]
        data = replace(data, exposure=data.exposure[:, self.seen], spread=data.spread[:, np.append(self.seen, True)])

        idle = ~data.busy
        shape = data.spread / data.spread.max(axis=0).clip(min=1e-300)
        idle_variance = np.nan
        if idle.any() and not data.values[idle].any():
            idle_variance = 0
        elif np.linalg.matrix_rank(shape.T @ shape) == np.linalg.matrix_rank(shape[:, :-1].T @ shape[:, :-1]):
            idle_variance = self.spec.wearing[self.unit][0].idle_sd ** 2
            self.warnings.append("idle noise cannot be told from the batches' own, so its idle_sd is kept.")
        self.idle_is_kept = idle_variance > 0 or (idle_variance == 0 and not idle.any())
        data = data.where(~idle) if idle_variance == 0 else data
        grid = resolution_of(self.record.readings.reading.to_numpy())
        known = np.append(known, idle_variance)
        stated = self.spec.ageing(self.unit)
        stands_still = idle.any() and not self.data.values[idle].any()
        self.ageing = 0 if stands_still else ageing_in(data.thinned(MOST_JUDGED), known, wanted.sensor_sd, stated)
        self.warnings += about_ageing(self.ageing, stated, self.spec.time.unit)
        data = without_ageing(data, self.ageing)
        # A power is of the readings, which hold the certain wear too.
        if self.ageing or len(self.record.added) or self.spec.gauge(self.unit).falls:
            wanted = replace(wanted, power=1)
        wanted = replace(wanted, lowest=self.record.gauge.reset if data.fresh.any() else np.inf)
        question = Question(f"{source}, {self.unit}", [data], grid, resolution, known, wanted)
        self.choice = choose(context_of(self.spec).registry, process, question)
        self.optimum = self.choice.lasting[0]
        self.test = self_test(self.choice, by_path=True)
        self.warnings += filter(None, [about_the_test(self.test)])
        return self

    def run_by_time(self, source: str, resolution: float | None, wanted: Wanted) -> _UnitFit:
        """Where no batch wears the unit, its drift is its ageing and its scatter its idle noise."""
        self.seen = np.zeros(0, dtype=bool)
        self.idle_is_kept = False
        grid = resolution_of(self.record.readings.reading.to_numpy())
        data = by_time_alone(self.data)
        question = Question(
            f"{source}, {self.unit}", [data], grid, resolution, np.array([np.nan]), replace(wanted, power=1)
        )
        self.choice = choose(context_of(self.spec).registry, Wear.model_fields["process"].default, question)
        self.optimum = self.choice.lasting[0]
        stated = self.spec.ageing(self.unit)
        self.ageing = float(self.optimum.means[0]) if stated or (self.optimum.mean_interval(0)[0] or 0) > 0 else 0
        self.ageing = max(0, self.ageing)
        self.warnings += about_ageing(self.ageing, stated, self.spec.time.unit)
        return self

    def operations(self) -> Iterator[OperationFit]:
        for index, operation in enumerate(self.spec.operations_taking(self.unit)):
            kept = partial(kept_operation, operation, self.unit)
            at = int(self.seen[:index].sum())
            batches = round(self.data.exposure[:, index].sum(), 2)
            if not self.seen[index]:
                yield kept("never seen between two readings")
            elif self.tangled[index]:
                yield kept("the data cannot tell them apart, since they always run together", batches=batches)
            elif self.rare[index]:
                yield kept(f"seen between fewer than {LEAST_INCREMENTS} pairs of readings", batches=batches)
            else:
                low, high = self.optimum.sd_interval(at)
                mean = max(0.0, self.optimum.means[at])
                vague = high is None or high > VAGUEST * (low or 0)
                sd = operation.wear_on(self.unit).wear_sd if vague else np.sqrt(self.optimum.variances[at])
                yield OperationFit(
                    **names_of(operation, self.unit),
                    wear_mean=mean,
                    wear_sd=sd if mean or not self.choice.process.monotone else 0,
                    wear_mean_interval=self.optimum.mean_interval(at),
                    wear_sd_interval=(low, high),
                    batches=batches,
                    note="the data give its mean, but not its spread" if vague else "",
                )

    def summary(self) -> UnitFit:
        process = self.choice.process
        low, high = self.optimum.sd_interval(len(self.optimum.variances) - 1)
        idle_sd = float(np.sqrt(self.optimum.variances[-1]))
        vague = self.idle_is_kept or (idle_sd and (high is None or high > VAGUEST * (low or 0)))
        noise = 0 if self.idle_is_kept else self.choice.structure.model.sensor_sd
        return UnitFit(
            unit=self.unit,
            process=process.name,
            parameters=process.model_dump(),
            log_likelihood=self.optimum.log_likelihood,
            idle_sd=0 if process.monotone or idle_sd < 1e-3 * noise else None if vague else idle_sd,
            idle_sd_interval=(low, high),
            idle_rate=self.ageing,
            reading_when_new=reading_when_new(self.record.readings.reading, self._cycles()) if self.sign < 0 else None,
            self_test=self.test,
            **structure_of(self.choice),
        )

    def rates(self) -> Condition:
        mean, sd = self.optimum.moments(self.choice.groups[0])
        span = np.ptp(self.record.readings.time) or 1
        return Condition(mean_rate=mean.sum() / span, sd_rate=np.sqrt((sd**2).sum() / span), increments=len(mean))

    def _cycles(self) -> np.ndarray:
        """For each reading, a number that rises with each maintenance."""
        rows = self.record.readings
        resets = self.record.last_reset(rows.time.to_numpy()).clip(min=-1e300)
        return np.cumsum((np.diff(resets, prepend=0) > 0) | rows.reset.to_numpy())

    def trace(self) -> Trace:
        """The fit is followed from the first reading of each maintenance cycle."""
        rows = self.record.as_read()
        record = self.record
        time = rows.time.to_numpy()
        _, first, cycle = np.unique(self._cycles(), return_index=True, return_inverse=True)
        work = record.work_until(time)[:, np.append(self.seen, True)]
        work = (work - work[first[cycle]]).clip(min=0)
        certain = record.certain_until(time, self.ageing)
        worn = work[:, :-1] @ self.optimum.means[: work.shape[1] - 1] + certain - certain[first[cycle]]
        start = rows.reading.to_numpy()[first[cycle]]
        variance = work @ self.optimum.variances
        sign = -self.sign if self.spec.gauge(self.unit).falls else self.sign
        return trace(rows.assign(condition=self.unit), start, worn, variance, sign, self.choice)
