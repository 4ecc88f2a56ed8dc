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
from wearplan.failure.wear_walk import jobs_of
from wearplan.files.text import write_text
from wearplan.past.state import PlantState, lasting, without_spent_rows
from wearplan.planning.finding import find_plan_patiently
from wearplan.planning.options import Request, SolveOptions
from wearplan.plant.ageing import ageing_reserves
from wearplan.plant.plant import Plant
from wearplan.replay.ledger import Ledger
from wearplan.replay.worn_work import worn_work
from wearplan.results.files import Record, as_it_was_solved
from wearplan.results.own_rows import carried_on
from wearplan.results.plan import Plan, WearPoint, Work
from wearplan.results.roll import Failure, Run, Window
from wearplan.spec.loading import load_like
from wearplan.spec.regions import wear_at_start
from wearplan.spec.schema import Spec
from wearplan.studies.carried_work import carried_batches, carried_phases
from wearplan.studies.order_book import carried_orders, missed_cost

WHOLE_RUN = 2**31  # in place of a period, for a draw that lasts
TRACE = 1e-3  # of a batch


class Position(Record):
    """Where a run stands between two periods: all that is needed to go on.

    `foreseen` is what the last plan leaves short in the period that comes next.
    """

    run: Run
    window: dict[str, Any]
    plan: Plan | None = None
    foreseen: float | None = None
    real: dict[str, tuple[float, bool]] = Field(default_factory=dict)


@dataclass(frozen=True)
class RollingStudy:
    """What all runs of a study share."""

    spec: Spec
    periods: int
    wear: str
    options: SolveOptions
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
        run = position.run
        done = len(position.run.windows)
        data = lasting(as_it_was_solved(position.window), self.spec.time.periods)
        spec = load_like(data, self.spec)
        if self.folder:
            text = json.dumps(without_spent_rows(spec), indent=1)
            write_text(self.folder / f"run-{run.run}-period-{done + 1}.json", text + "\n")
        seed = int(np.random.default_rng([self.options.seed, run.run, done]).integers(2**62))
        try:
            request = Request(position.plan, shift=1, looks_for_blame=False)
            solved = find_plan_patiently(spec, replace(self.options, seed=seed), request)
        except NoPlanError as error:
            raise type(error)(f"in period {done + 1} of run {run.run}: {error}") from None

        ledger = solved.ledger
        real = {unit: RealWear(*state) for unit, state in position.real.items()}
        if self.wear == "sampled":
            for unit, wear in real.items():
                rng = stream(self.options.seed, unit, run.run, done)
                pace = stream(self.options.seed, unit, run.run, WHOLE_RUN).lognormal(0, ledger.spec.doubt(unit).rate)
                wear.follow(spec, unit, jobs_of(spec, ledger.plan, unit), spec.time.period, rng, pace)
        state = PlantState.after_first_period(ledger)
        levels = {unit: self._carried(state, unit, real[unit]) for unit in real}
        carried = _in_time_to_maintain(ledger, state, {unit: level for unit, (level, _) in levels.items()})
        return Position(
            run=self._extended(position, ledger, state, real, levels),
            window=state.next_window(carried, spec.time.scheduled),
            plan=_work_of(solved.ahead or solved.plan),
            foreseen=_short_in(ledger, period=2) if spec.time.periods > 1 else None,
            real={unit: (wear.level, wear.broken) for unit, wear in real.items()},
        )

    def _carried(self, state: PlantState, unit: str, real: RealWear) -> tuple[float, float]:
        """The unit's wear at the period's end, and once the batch that is then under way is done."""
        now, later = state.wear(unit, worst=self.wear == "worst")
        if self.wear != "sampled":
            return now, later
        level = state.spec.wearing[unit][0].reset if real.broken else max(0, real.level)
        return level, level + (0 if real.broken else later - now)

    def _extended(
        self,
        position: Position,
        ledger: Ledger,
        state: PlantState,
        real: dict[str, RealWear],
        levels: dict[str, tuple[float, float]],
    ) -> Run:
        """The run with this window's first period added, on the run's clock."""
        run = position.run
        spec = ledger.spec
        plan = ledger.plan
        done = len(run.windows)
        period = spec.time.period
        offset = done * spec.time.period

        def moved(rows: list[Any], *fields: str) -> list[Any]:
            return [
                row.model_copy(update={name: round(getattr(row, name) + offset, 9) for name in fields}) for row in rows
            ]

        def begun(rows: list[Any]) -> list[Any]:
            return [row.moved(offset) for row in rows if row.start < period * (1 - 1e-12)]

        def of_first(rows: list[Any]) -> list[Any]:
            return [row.model_copy(update={"period": done + 1}) for row in rows if row.period == 1]

        def until_end(points: list[Any]) -> list[Any]:
            return [point for point in points if point.time <= period * (1 + 1e-12)]

        failures = [
            Failure(unit=unit, time=at, reset_at=reset) for unit, wear in real.items() for at, reset in wear.failures
        ]
        costs = {name: run.costs.get(name, 0) + by_period.get(1, 0) for name, by_period in ledger.costs.items()}
        costs["failures"] = run.costs.get("failures", 0) + sum(
            spec.wearing[row.unit][1].failure_cost or 0 for row in failures
        )
        shipments, orders = carried_orders(run, plan, spec)
        costs = run.costs | costs
        costs["shortage"] += missed_cost(orders, spec) - missed_cost(run.orders, spec)
        costs["final_wear"] = sum(
            upkeep.cost * levels[unit][1] / wear.threshold for unit, (wear, upkeep) in spec.wearing.items()
        )
        costs["final_stock"] = -sum(spec.states[name].price * level for name, level in state.stock.items()) + 0.0
        wear = {unit: until_end(points) for unit, points in plan.wear.items()}
        if self.wear == "sampled":
            wear = {
                unit: points[: not done]
                + [WearPoint(time=at, mean=spec.gauge(unit).read(level), sd=0) for at, level in real[unit].path]
                for unit, points in wear.items()
            }
        outages = [row.model_copy(update={"end": min(row.end, period)}) for row in plan.outages]
        phases = carried_phases(run, ledger)
        batches = carried_batches(run, ledger, phases)
        return Run(
            run=run.run,
            objective=sum(costs.values()),
            costs=costs,
            batches=batches,
            worn_work=worn_work(spec, Work(batches=batches)),
            phases=phases,
            maintenance=run.maintenance + begun(plan.maintenance),
            outages=run.outages + begun(outages),
            marks=run.marks + begun(plan.marks),
            loads=run.loads + moved(until_end(plan.loads), "time"),
            levels=plan.levels,
            shipments=shipments,
            rows=carried_on(run.rows, plan.rows, done, period),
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
                    unforeseen=_unforeseen(ledger, position.foreseen),
                    wear={unit: spec.gauge(unit).initial for unit in real if self.wear == "sampled"},
                ),
            ],
        )


def _short_in(ledger: Ledger, period: int) -> float:
    """Of the period's demand, and of the orders that are due in it."""
    time = ledger.spec.time
    due = (own for own in ledger.plan.orders if own.due > 0 and time.period_ending(time.steps(own.due)) == period)
    return sum(row.amount for row in ledger.plan.shortages if row.period == period) + sum(own.missed for own in due)


def _unforeseen(ledger: Ledger, foreseen: float | None) -> float:
    more = 0 if foreseen is None else _short_in(ledger, period=1) - foreseen
    return ledger.spec.round_amount(more) if more > TRACE * ledger.spec.typical_batch else 0


def _in_time_to_maintain(ledger: Ledger, state: PlantState, levels: dict[str, float]) -> dict[str, float]:
    """A unit that is so near its threshold that it might age past it before it can be maintained leaves no plan.

    So it is planned for as if it had just that time left. A drawn wear goes on from where it really is, and may fail.
    """
    spec = ledger.spec
    if not any(map(spec.ageing, levels)):
        return levels
    plant = Plant(spec, ledger.regions)
    reserves = dict(zip(plant.units, ageing_reserves(plant) * plant.wear.scale, strict=True))
    found = dict(levels)
    for unit in (
        unit for unit, level in levels.items() if spec.ageing(unit) and level <= spec.wearing[unit][0].threshold
    ):
        planned = state.wear(unit)[0] if spec.time.periods > 1 else 0
        latest = spec.wearing[unit][0].threshold - ledger.regions[unit].margin - reserves[unit]
        found[unit] = min(levels[unit], max(planned, latest))
    return found


def _work_of(plan: Plan) -> Plan:
    """What the next window needs to start from."""
    names = ("objective", "shortages", "batches", "maintenance", "planned_batches", "planned_maintenance")
    return Plan(**{name: getattr(plan, name) for name in names}, spec={"time": (plan.spec or {})["time"]})
