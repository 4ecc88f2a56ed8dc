"""Replay a plan against its spec, apart from the solver: find what is wrong with it, and what it costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from wearplan.plugins.contracts import Component, blaming
from wearplan.replay.closed import replay_closed_time
from wearplan.replay.ledger import Ledger, Supply
from wearplan.replay.periods import replay_periods
from wearplan.replay.schedule import replay_schedule
from wearplan.replay.stock import replay_stock
from wearplan.results.plan import Batch, Excess, Level, Load, Maintenance, Mark, OrderFate, Outage, Plan
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec, context_of


def replay_plan(spec: Spec, regions: Regions, plan: Plan, now: int | None = None) -> Ledger:
    ledger = Ledger(spec, regions, plan)
    ledger.now = ledger.now if now is None else now
    components = context_of(spec).components
    replay_periods(ledger, replay_schedule(ledger))
    replay_closed_time(ledger)
    for row in plan.stock_corrections:
        ledger.add_supply(row.state, row.time, row.amount)
    for component in components:
        with blaming(component, "replay a plan"):
            component.replay(ComponentReplay(ledger, component))
    for state in spec.stocked:
        replay_stock(ledger, state)
    for component in components:
        with blaming(component, "replay a plan's stock"):
            component.replay_stock(ComponentReplay(ledger, component))
    return ledger


class Replay:
    """A plan on its way through the rules. A model component checks and prices its own part through this.

    `spec` and `plan` are what is replayed. `free_at[unit]` is when the scheduled work ends, and
    `busy[unit, period]` is the time that batches, cleaning and run-over take in a period. For `replay_stock`,
    `end_stock[state, period]` is what is left after demand, and `counts[state]` has the `stock` from each `step` at
    which it changes or a period ends, with what of it may be waiting `in_units`. `quarantined` has the `state`,
    `amount` and the times `released` and `arrives` of each output that waits for that. An amount may miss a limit by
    the `tolerance`.

    For `advance` and `at_freeze`, the plan has been carried out until `now`. `committed` has the later batches of the
    runs whose setups have begun, as far as those need them, and `on_order` the `state`, `time` and `amount` of what has
    been ordered. Unless it `keeps_pins`, no plan could keep the work that is pinned in the rest of the schedule.
    """

    def __init__(self, spec: Spec, regions: Regions, plan: Plan) -> None:
        self._open(replay_plan(spec, regions, plan), "plan")

    def _open(self, ledger: Ledger, rule: str) -> None:
        self._ledger = ledger
        self._rule = rule
        self.spec = ledger.spec
        self.plan = ledger.plan
        self.free_at = ledger.free_at
        self.busy = ledger.busy
        self.end_stock = ledger.end_stock
        self.committed = ledger.committed
        self.quarantined = ledger.quarantined
        self.counts = ledger.counts
        self.on_order = ledger.on_order
        self.tolerance = ledger.tolerance
        self.now = ledger.spec.time.at(ledger.now)
        self.keeps_pins = ledger.keeps_pins

    def stock_now(self, state: str) -> float:
        """For `advance` and `at_freeze`."""
        return self._ledger.stock_now(state)

    def warn(self, warning: str) -> None:
        """For `advance` and `at_freeze`: tell the user of something that could not be carried over."""
        self._ledger.warnings.append(warning)

    def rows(self, table: str) -> list[dict[str, Any]]:
        """The plan's rows of a table that `PlanModel.add_rows` made. A hand-made schedule has none."""
        return self.plan.rows.get(table, [])

    def describe(self, row: dict[str, Any], **columns: str | float) -> None:
        """Give one of those rows more columns for reports, unless it has them."""
        row.update(columns | row)

    def require(self, holds: bool, fault: str, job: Batch | Maintenance | None = None) -> None:
        """Reject the plan unless this holds. `job` is the row of the schedule to blame, if there is one."""
        self._ledger.check(holds, self._rule, fault, job)

    def add_cost(self, name: str, amount: float, period: int = 1) -> None:
        """Price something that happens in `period`."""
        self._ledger.add_cost(name, amount, period)

    def add_supply(self, state: str, time: float, amount: float) -> None:
        """Add to stock at `time`, rounded up to the grid; past the schedule, it counts at its period's end."""
        self._ledger.add_supply(state, time, amount)

    def add_on_order(self, state: str, time: float, amount: float) -> None:
        """Note a supply that is settled by `now`. If it arrives later, it is a delivery in the next spec."""
        self._ledger.on_order.append(Supply(state, time, amount))

    def arrivals(self, state: str) -> list[tuple[int, float]]:
        """For `replay_stock`: the step and the amount of all that is added to the opening stock, in order."""
        return sorted((step, amount) for own, step, amount in self._ledger.supplies if own == state and amount > 0)

    def add_overflow(self, name: str, period: int, amounts: Sequence[tuple[float, int]]) -> None:
        """Price and report that something is too full in this period: by each amount, at so many counts."""
        self.add_cost("overflow", self.spec.penalties.overflow * sum(own * count for own, count in amounts), period)
        self._ledger.overflows.append(Excess(state=name, period=period, amount=max(amounts)[0]))

    def add_outage(self, unit: str, start: float, end: float, reason: str) -> None:
        """Show in reports that a unit cannot run batches in this span."""
        self._ledger.outages.append(Outage(unit=unit, start=start, end=end, reason=reason))

    def add_mark(self, unit: str, start: float, end: float, label: str) -> None:
        """Point out a span of a unit's time in reports."""
        self._ledger.marks.append(Mark(unit=unit, start=start, end=end, label=label))

    def add_load(self, resource: str, capacity: float | Sequence[float], used: list[float]) -> None:
        """Show in reports how much of a shared resource is `used` at each scheduled step. Its capacity may vary."""
        loads = list(zip(used, capacity if isinstance(capacity, Sequence) else [capacity] * len(used), strict=False))
        for step, (amount, most) in enumerate([*loads, loads[-1]]):
            if step in (0, len(loads)) or (amount, most) != loads[step - 1]:
                figures = {"used": round(amount, 6), "capacity": None if math.isinf(most) else most}
                self._ledger.loads.append(Load(resource=resource, time=self.spec.time.at(step), **figures))

    def add_level(self, state: str, amount: float, label: str) -> None:
        """Draw a line in a state's chart."""
        self._ledger.levels.append(Level(state=state, amount=amount, label=label))

    def add_order(self, number: int, name: str | None, state: str, amount: float, due: float) -> None:
        """Report what the plan's shipments make of an order, and price what never ships."""
        fate = OrderFate(order=number, name=name, state=state, amount=amount, due=due).given(self.plan.shipments)
        self._ledger.orders.append(fate)
        self.add_cost("shortage", fate.missed * self.spec.shortage_cost(state), period=0)  # a rolling run has its own


class ComponentReplay(Replay):
    """One component's way into a ledger. The faults that it finds bear its name."""

    def __init__(self, ledger: Ledger, component: Component) -> None:
        self._open(ledger, component.name)
