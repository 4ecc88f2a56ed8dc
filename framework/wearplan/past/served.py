"""What left the plant, where the work went otherwise than planned. No log says so, so it follows from the stock."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from wearplan.past.until import Cut
from wearplan.plant.rules import DeclaredOrder, declared_by_components
from wearplan.plugins.values import OwnRows
from wearplan.replay.ledger import Ledger
from wearplan.results.plan import Excess, Plan, Shipment
from wearplan.spec.schema import Spec

NOTICEABLE = 1e-4  # of the scale of amounts


def with_nothing_served(spec: Spec, past: Plan, cut: Cut) -> Plan:
    periods = range(1, cut.periods_served(spec) + 1)
    unmet = [Excess(state=state, period=k, amount=spec.demand_in(state, k)) for state in spec.demand for k in periods]
    return past.model_copy(update={"shipments": [], "shortages": unmet})


def levels_of(ledger: Ledger, state: str) -> np.ndarray:
    """By step, up to its `now`."""
    steps, stock, _ = np.transpose(ledger.counts[state])
    return np.asarray(stock[np.searchsorted(steps, np.arange(ledger.now + 1), side="right") - 1])


class Serving:
    """`planned` is the earlier plan's past, and `unserved` what really ran, with nothing shipped or sold.

    What the plan sent out left as far as the goods were there. An order that may be late left when they came.
    Goods beyond the plan's serve what that left short.
    """

    def __init__(self, planned: Ledger, unserved: Ledger, cut: Cut) -> None:
        self.spec = spec = unserved.spec
        self.planned = planned
        self.unserved = unserved
        self.cut = cut
        self.trace = NOTICEABLE * spec.amount_scale
        self.levels = {state: levels_of(unserved, state) for state in spec.stocked}
        self.orders = {order.number: order for order in declared_by_components(spec).orders}
        self.shipments = defaultdict[tuple[int, int], float](float)  # by step and order
        self.shipped = defaultdict[int, float](float)
        self.sold = defaultdict[tuple[str, int], float](float)

    def outcome(self) -> dict[str, Any]:
        """The fields of the past."""
        spec = self.spec
        rows = self._rows_within_stock()
        demand = {
            (state, k): spec.demand_in(state, k)
            for k in range(1, self.cut.periods_served(spec) + 1)
            for state in spec.demand
        }
        self._as_planned(demand)
        meant = defaultdict[int, float](float)
        for row in self.planned.plan.shipments:
            meant[row.order] += row.amount
        in_turn = sorted(self.orders.values(), key=lambda order: order.due)
        for order in in_turn:
            self._ship(order, meant[order.number] - self.shipped[order.number])
        for (state, period), amount in demand.items():
            self._sell(state, period, min(amount - self.sold[state, period], self._surplus(state)))
        for order in in_turn:
            self._ship(order, min(order.amount - self.shipped[order.number], self._surplus(order.state)))
        lacking = ((*key, amount - self.sold[key]) for key, amount in demand.items())
        return {
            "rows": rows,
            "shipments": [
                Shipment(order=order, time=spec.time.at(step), amount=amount)
                for (step, order), amount in sorted(self.shipments.items())
            ],
            "shortages": [Excess(state=state, period=k, amount=own) for state, k, own in lacking if own > self.trace],
        }

    def _rows_within_stock(self) -> OwnRows:
        """A component's rows cannot have taken what was not there."""
        steps = self.spec.time.steps
        tables = {table: [dict(row) for row in rows] for table, rows in self.unserved.plan.rows.items()}
        taken = {supply for supply in self.unserved.supplies if supply[2] < 0}
        for row in (
            row for rows in tables.values() for row in reversed(rows) if {"state", "time", "amount"} <= row.keys()
        ):
            state, step, amount = str(row["state"]), steps(float(row["time"])), row["amount"]
            if (
                not isinstance(amount, str)
                and (state, step, -amount) in taken
                and step <= self.cut.step
                and state in self.levels
            ):
                lack = min(amount, -self.levels[state][step:].min())
                if lack > self.trace:
                    self.levels[state][step:] += lack
                    row |= {key: float(row[key]) * (1 - lack / amount) for key in ("amount", "cost") if key in row}
        return {table: [row for row in rows if row.get("amount") != 0] for table, rows in tables.items()}

    def _as_planned(self, demand: dict[tuple[str, int], float]) -> None:
        time = self.spec.time
        short = {(row.state, row.period): row.amount for row in self.planned.plan.shortages}
        turns: list[tuple[int, int, Any]] = [(key[1] * time.steps_per_period, 1, key) for key in demand]
        turns += [(time.steps(row.time), 0, row) for row in self.planned.plan.shipments if row.order in self.orders]
        for step, is_demand, what in sorted(turns, key=lambda turn: turn[:2]):
            if is_demand:
                self._sell(what[0], what[1], demand[what] - short.get(what, 0))
            else:
                self._ship_at(self.orders[what.order], step, what.amount)

    def _surplus(self, state: str) -> float:
        return self.levels[state][-1] - max(0, self.planned.stock_now(state)) if state in self.levels else 0

    def _take(self, state: str, step: int, wanted: float) -> float:
        """As much as is there, and is not needed by a later batch."""
        if state not in self.levels or wanted <= 0:
            return max(0, wanted)
        there = float(self.levels[state][step:].min())
        amount = wanted if there > wanted - self.trace else there * (there > self.trace)
        self.levels[state][step:] -= amount
        return amount

    def _sell(self, state: str, period: int, wanted: float) -> None:
        self.sold[state, period] += self._take(state, period * self.spec.time.steps_per_period, wanted)

    def _ship_at(self, order: DeclaredOrder, step: int, wanted: float) -> float:
        if amount := self._take(order.state, step, wanted):
            self.shipments[step, order.number] += amount
            self.shipped[order.number] += amount
        return amount

    def _ship(self, order: DeclaredOrder, wanted: float) -> None:
        """As soon as it can."""
        due = max(0, self.spec.time.whole_steps(order.due))
        last = self.cut.last_shipped if order.late_cost is not None else min(due, self.cut.last_shipped)
        for step in range(due, last + 1):
            if wanted <= self.trace:
                return
            wanted -= self._ship_at(order, step, wanted)
