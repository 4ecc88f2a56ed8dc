"""The part of a plan that lies before a moment."""

from __future__ import annotations

from typing import NamedTuple

from wearplan.past.under_way import committed_batches
from wearplan.plugins.values import Row
from wearplan.replay.ledger import Ledger
from wearplan.replay.replay import replay_plan
from wearplan.results.plan import Excess, Plan
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec


class Cut(NamedTuple):
    """Between the past and the rest, at the `step` of that `time`. Goods have left up to the step `last_shipped`.

    At a period's end, what is due just then has left. At a freeze, that is still to decide.
    """

    time: float
    step: int
    last_shipped: int

    @classmethod
    def of_advance(cls, spec: Spec) -> Cut:
        return cls(spec.time.period, spec.time.steps_per_period, spec.time.steps_per_period)

    @classmethod
    def of_freeze(cls, spec: Spec, time: float) -> Cut:
        """New work starts on the grid, so it is rounded up."""
        step = spec.time.steps(time)
        return cls(spec.time.at(step), step, step - 1)

    @property
    def ends_the_period(self) -> bool:
        return self.last_shipped == self.step

    def has_begun(self, start: float) -> bool:
        return start < self.time * (1 - 1e-12)

    def periods_served(self, spec: Spec) -> int:
        return max(0, self.last_shipped) // spec.time.steps_per_period

    def has_settled(self, row: Row) -> bool:
        """For a component's own row."""
        if self.ends_the_period:
            return row.get("period") == 1
        return self.has_begun(row["order_by"] if "order_by" in row else row.get("time", self.time))


def part_before(spec: Spec, plan: Plan, cut: Cut) -> Plan:
    return Plan(
        objective=0,
        batches=[row for row in plan.batches if cut.has_begun(row.start)],
        maintenance=[row for row in plan.maintenance if cut.has_begun(row.start)],
        under_way=plan.under_way,
        running_ends=plan.running_ends,
        shortages=[row for row in plan.shortages if row.period <= cut.periods_served(spec)],
        shipments=[row for row in plan.shipments if spec.time.steps(row.time) <= cut.last_shipped],
        rows={table: [dict(row) for row in rows if cut.has_settled(row)] for table, rows in plan.rows.items()},
        frozen_until=plan.frozen_until,
        stock_corrections=[row for row in plan.stock_corrections if spec.time.steps(row.time) <= cut.step],
        wear_readings=[row for row in plan.wear_readings if spec.time.steps(row.time) <= cut.step],
    )


def replay_until(spec: Spec, regions: Regions, plan: Plan, cut: Cut) -> Ledger:
    """At a period's end, it is as if only that were scheduled, which is all that a component's `advance` need know."""
    past = part_before(spec, plan, cut)
    if cut.ends_the_period:
        spec = spec.model_copy(update={"time": spec.time.model_copy(update={"scheduled": 1})})
    elif (period := cut.periods_served(spec) + 1) * spec.time.steps_per_period == cut.step:
        untaken = [Excess(state=state, period=period, amount=spec.demand_in(state, period)) for state in spec.demand]
        past = past.model_copy(update={"shortages": past.shortages + untaken})
    ledger = replay_plan(spec, regions, past, now=cut.step)
    ledger.committed += committed_batches(spec, plan, cut.time)
    ledger.update_plan(
        phases=ledger.phases, shortages=[row for row in past.shortages if row.period <= cut.periods_served(spec)]
    )
    return ledger
