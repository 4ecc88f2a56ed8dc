"""One rolling run: carry out period 1 of each plan, and make the next window's spec from what that leaves."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from wearplan.errors import NoPlanError
from wearplan.failure.probability import stream
from wearplan.failure.real_wear import RealWear
from wearplan.failure.timeline import jobs_of
from wearplan.files.dates import date_at
from wearplan.files.text import write_text
from wearplan.replay.replay import Replay
from wearplan.results.files import Record
from wearplan.results.plan import Outcome, Plan, WearPoint
from wearplan.results.roll import Failure, Run, Window
from wearplan.spec.loading import load
from wearplan.spec.regions import wear_at_start
from wearplan.spec.schema import Spec
from wearplan.studies.order_book import carried_orders, missed_cost
from wearplan.studies.planning import Effort, find_plan_patiently


class Position(Record):
    """Where a run stands between two periods: all that is needed to go on."""

    run: Run
    window: dict[str, Any]
    plan: Plan | None = None
    real: dict[str, tuple[float, bool]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Course:
    """What all runs of a study share. `demand_lasts` is in periods, and None for demand without end."""

    spec: Spec
    periods: int
    wear: str
    effort: Effort
    demand_lasts: int | None
    folder: Path | None = None

    def begin(self, number: int) -> Position:
        real = {unit: (wear_at_start(self.spec, unit)[0], False) for unit in self.spec.wearing}
        return Position(run=Run(run=number, objective=0), window=self.spec.to_dict(), real=real)

    def __call__(self, number: int) -> Run:
        return self.finish(self.begin(number), lambda position: None)

    def finish(self, position: Position, on_period: Callable[[Position], None]) -> Run:
        while len(position.run.windows) < self.periods:
            position = self._advance(position)
            on_period(position)
        return position.run

    def _advance(self, position: Position) -> Position:
        run, done = position.run, len(position.run.windows)
        ahead = min(self.spec.time.periods, (self.demand_lasts or 10**9) - done)
        data = position.window | {"time": position.window["time"] | {"periods": ahead}}
        spec = load(data, plugins=self.spec._registry.passed_in())
        if self.folder:
            write_text(self.folder / f"run-{run.run}-period-{done + 1}.json", json.dumps(data, indent=1) + "\n")
        seed = int(np.random.default_rng([self.effort.seed, run.run, done]).integers(2**62))
        try:
            replay = find_plan_patiently(spec, replace(self.effort, seed=seed), position.plan, shift=1)
        except NoPlanError as error:
            raise NoPlanError(f"in period {done + 1} of run {run.run}: {error}") from None

        real = {unit: RealWear(*state) for unit, state in position.real.items()}
        if self.wear == "sampled":
            for unit, wear in real.items():
                rng = stream(self.effort.seed, unit, run.run, done)
                wear.follow(spec, unit, jobs_of(spec, replay.plan, unit), spec.time.steps_per_period, rng)
        levels = {unit: self._carried(replay, unit, real[unit]) for unit in real}
        return Position(
            run=self._extended(run, replay, real, levels),
            window=next_window(replay, {unit: carried for unit, (carried, _) in levels.items()}),
            plan=Plan(
                **{
                    name: getattr(replay.plan, name) for name in ("objective", "planned_batches", "planned_maintenance")
                },
                spec={"time": data["time"]},
            ),
            real={unit: (wear.level, wear.broken) for unit, wear in real.items()},
        )

    def _carried(self, replay: Replay, unit: str, real: RealWear) -> tuple[float, float]:
        """The unit's wear at the period's end, and once the batch that is then under way is done."""
        spec, region, period = replay.spec, replay._wear[unit].region, replay.spec.time.period
        health, operations = spec.wearing[unit][0], spec.operations_on(unit)
        level, (done, rest) = health.initial, np.zeros((2, len(operations)))
        for start, end, operation in jobs_of(spec, replay.plan, unit):
            if operation is None:
                level, done = health.reset, done * 0
            else:
                done[operations.index(operation)] += (min(end, period) - max(start, 0)) / (end - start)
                rest[operations.index(operation)] += max(0, end - period) / (end - start)
        mean = np.array([operation.wear_mean for operation in operations])
        if self.wear == "worst":
            # Exactly what the next window will add back, so that rounding cannot push the unit over its threshold.
            whole = min(level + region.worst(done + rest), max(health.threshold - region.margin, 0))
            return max(0, whole - region.worst(rest)), whole
        level = level + mean @ done if self.wear == "mean" else health.reset if real.broken else max(0, real.level)
        return level, level + (0 if real.broken else mean @ rest)

    def _extended(
        self, run: Run, replay: Replay, real: dict[str, RealWear], levels: dict[str, tuple[float, float]]
    ) -> Run:
        """The run with this window's first period added, on the run's clock."""
        spec, plan, done = replay.spec, replay.plan, len(run.windows)
        period, offset = spec.time.period, done * spec.time.period

        def moved(rows: list[Any], *fields: str) -> list[Any]:
            return [
                row.model_copy(update={name: round(getattr(row, name) + offset, 9) for name in fields}) for row in rows
            ]

        def of_first(rows: list[Any]) -> list[Any]:
            return [row.model_copy(update={"period": done + 1}) for row in rows if row.period == 1]

        def until_end(points: list[Any]) -> list[Any]:
            return [point for point in points if point.time <= period * (1 + 1e-12)]

        failures = [
            Failure(unit=unit, time=at, reset_at=reset) for unit, wear in real.items() for at, reset in wear.failures
        ]
        costs = {name: run.costs.get(name, 0) + by_period.get(1, 0) for name, by_period in replay._costs.items()}
        costs["failures"] = run.costs.get("failures", 0) + sum(
            spec.wearing[row.unit][1].failure_cost or 0 for row in failures
        )
        shipments, orders = carried_orders(run, plan, spec)
        costs = run.costs | costs
        costs["shortage"] += missed_cost(orders, spec) - missed_cost(run.orders, spec)
        costs["final_wear"] = sum(
            upkeep.cost * levels[unit][1] / wear.threshold for unit, (wear, upkeep) in spec.wearing.items()
        )
        costs["final_stock"] = (
            -sum(spec.states[state].price * level for state, level in _stock_at_end(plan, period).items()) + 0.0
        )
        wear = {unit: until_end(points) for unit, points in plan.wear.items()}
        if self.wear == "sampled":
            wear = {
                unit: points[: not done] + [WearPoint(time=at, mean=level, sd=0) for at, level in real[unit].path]
                for unit, points in wear.items()
            }
        outages = [row.model_copy(update={"end": min(row.end, period)}) for row in plan.outages if row.start < period]
        marks = [row for row in plan.marks if row.start < period]
        return Run(
            run=run.run,
            objective=sum(costs.values()),
            costs=costs,
            batches=run.batches + moved(plan.batches, "start", "end"),
            maintenance=run.maintenance + moved(plan.maintenance, "start", "end"),
            outages=run.outages + moved(outages, "start", "end"),
            marks=run.marks + moved(marks, "start", "end"),
            loads=run.loads + moved(plan.loads, "time"),
            levels=plan.levels,
            shipments=shipments,
            orders=orders,
            failures=run.failures + moved(sorted(failures, key=lambda row: row.time), "time", "reset_at"),
            shortages=run.shortages + of_first(plan.shortages),
            overflows=run.overflows + of_first(plan.overflows),
            stock={
                state: run.stock.get(state, []) + moved(until_end(points), "time")
                for state, points in plan.stock.items()
            },
            wear={unit: run.wear.get(unit, []) + moved(points, "time") for unit, points in wear.items()},
            windows=[
                *run.windows,
                Window(
                    period=done + 1,
                    periods=spec.time.periods,
                    objective=plan.objective,
                    gap=plan.gap,
                    seconds=plan.seconds,
                ),
            ],
        )


def next_window(replay: Replay, wear: dict[str, float]) -> dict[str, Any]:
    """The spec one period on: its stock, wear, work under way, demand, and each component's own keys."""
    spec, data = replay.spec, replay.spec.to_dict()
    for state, level in _stock_at_end(replay.plan, spec.time.period).items():
        data["states"][state]["initial"] = level
    for unit, level in wear.items():
        data["units"][unit]["wear"]["initial"] = float(level)
    data["demand"] = {state: need[1:] if isinstance(need, list) else need for state, need in data["demand"].items()}
    data["running"] = _under_way(replay)
    if spec.time.start and spec.time.unit:
        data["time"]["start"] = date_at(spec.time.start, spec.time.unit, spec.time.period).isoformat()
    for component in spec._components:
        data |= component.advance(replay).model_dump(mode="json", exclude_none=True)
    return data


def _stock_at_end(plan: Outcome, period: float) -> dict[str, float]:
    return {
        state: [p.value for p in points if p.time <= period * (1 + 1e-12)][-1] for state, points in plan.stock.items()
    }


def _under_way(replay: Replay) -> list[dict[str, Any]]:
    time, running = replay.spec.time, []

    def left(end: float) -> float:
        return time.at(time.steps(end) - time.steps_per_period)

    for batch in (batch for batch in replay.plan.batches if left(batch.end) > 0):
        running.append(batch.model_dump(include={"unit", "task", "mode", "size"}) | {"remaining": left(batch.end)})
    for job in (job for job in replay.plan.maintenance if left(job.end) > 0):
        running.append({"unit": job.unit, "maintenance": True, "remaining": left(job.end)})
    busy = {work["unit"] for work in running}
    for unit, free in replay.free_at.items():
        if unit not in busy and left(free) > 0:
            running.append({"unit": unit, "cleaning": True, "remaining": left(free)})
    return running
