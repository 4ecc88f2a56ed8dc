"""Orders, purchases and stock."""

import math
from collections import defaultdict

from reference.books import SLACK, Books


class Materials(Books):
    def orders(self):
        moments = [k * self.step for k in range(round(self.span / self.step) + 1)] + [
            period * self.period for period in self.planned
        ]
        for index, order in enumerate(self.spec.get("orders", [])):
            if order["due"] > moments[-1] + 1e-9:
                continue
            on_time = max([0] + [m for m in moments if m <= order["due"] + 1e-9])
            left = order["amount"]
            for shipment in (s for s in self.plan.get("shipments", []) if s["order"] == index):
                time = shipment["time"]
                amount = shipment["amount"]
                allowed = [m for m in moments if m >= on_time] if "late_cost" in order else [on_time]
                inside = (
                    not self.totals_only
                    and max(self.span, on_time) < time <= (moments[-1] if "late_cost" in order else order["due"]) + 1e-9
                )
                self.require(
                    amount >= -SLACK and (inside or any(abs(time - m) < 1e-9 for m in allowed)),
                    f"order {index} cannot ship {amount} at {time}",
                )
                self.transfer(order["state"], time, -amount)
                self.costs["lateness"] += order.get("late_cost", 0) * amount * max(0, time - order["due"])
                left -= amount
            self.require(left >= -SLACK, f"order {index} ships more than its amount")
            self.costs["shortage"] += self.shortage_cost(order["state"]) * (left if left > 1e-6 else 0)

    def purchases(self):
        for row in self.plan.get("purchases") or []:
            offer = self.spec["purchases"][row["source"]]
            amount = row["amount"]
            where = f"the purchase {row}"
            packs = amount / offer["multiple"] if offer.get("multiple") else 0
            self.require(
                self.on_grid(row["time"]) and self.up(offer.get("lead_time", 0)) - 1e-9 <= row["time"] <= self.span,
                f"{where} cannot arrive then",
            )
            self.require(
                offer.get("min", 0) - SLACK <= amount <= (offer.get("max") or math.inf) + SLACK
                and abs(packs - round(packs)) < SLACK,
                f"{where} is not an amount that is sold",
            )
            self.transfer(offer["state"], row["time"], amount)
            self.costs["purchases"] += offer.get("fixed_cost", 0) + offer.get("price", 0) * amount
        arrivals = [(row["source"], row["time"]) for row in self.plan.get("purchases") or []]
        self.require(len(set(arrivals)) == len(arrivals), "two purchases from one source arrive at once")
        for row in self.plan.get("discards") or []:
            state = self.spec["states"][row["state"]]
            allowed = state.get("shelf_life") or state.get("discard_cost") is not None
            self.require(
                allowed and row["amount"] >= 0 and self.on_grid(row["time"]) and 0 <= row["time"] <= self.span,
                f"{row} may not be discarded",
            )
            self.transfer(row["state"], row["time"], -row["amount"])
            self.costs["discards"] += (state.get("discard_cost") or 0) * row["amount"]

    def fresh(self, name, step):
        """The most that may be left after the transfers of this step: what has not yet reached its shelf life."""
        state = self.spec["states"][name]
        life = self.down(state["shelf_life"])
        ages = state.get("ages") or []
        lots = [*ages, {"age": 0, "amount": state.get("initial", 0) - sum(lot["amount"] for lot in ages)}]
        opening = sum(
            lot["amount"] for lot in lots if self.down(state["shelf_life"] - lot["age"]) > step * self.step + 1e-9
        )
        return opening + sum(
            self.arrived.get((name, k), 0) for k in range(max(0, step - self.steps(life) + 1), step + 1)
        )

    def stock(self):
        short = {(s["state"], s["period"]): s["amount"] for s in self.plan.get("shortages", [])}
        steps = round(self.period / self.step)
        for delivery in self.spec.get("deliveries", []):
            self.transfer(delivery["state"], self.up(delivery["time"]), delivery["amount"])
        stored = defaultdict(float)
        for name, state in self.spec["states"].items():
            if state.get("initial") == "unlimited":
                continue
            level = state.get("initial", 0) + self.by_step[name, 0]
            capacity = state.get("capacity", math.inf)
            demand = self.spec.get("demand", {}).get(name, 0)
            levels = [("time 0", level)]
            for period in range(1, self.periods + 1):
                for k in range((period - 1) * steps + 1, period * steps) if period <= self.scheduled else ():
                    level += self.by_step[name, k]
                    levels.append((f"time {k * self.step}", level))
                need = demand[period - 1] if isinstance(demand, list) else demand
                missed = short.get((name, period), 0)
                self.require(
                    -SLACK <= missed <= need + SLACK, f"{name} in period {period}: shortage {missed} of demand {need}"
                )
                level += (
                    (self.by_step[name, period * steps] if period <= self.scheduled else self.by_period[name, period])
                    - need
                    + missed
                )
                levels.append((f"the end of period {period}", level))
                self.costs["shortage"] += self.shortage_cost(name) * missed
                self.costs["storage"] += state.get("storage_cost", 0) * level
                if "safety_stock" in state:
                    self.costs["safety_stock"] += state.get("safety_cost", self.shortage_cost(name) / 100) * max(
                        0, state["safety_stock"] - level
                    )
            for step, (when, value) in enumerate(levels):
                self.require(value >= -10 * SLACK, f"{name} at {when}: stock {value:.4f} is negative")
                self.require(
                    not state.get("shelf_life") or value <= self.fresh(name, step) + 10 * SLACK,
                    f"{name} at {when}: some stock is past its shelf life",
                )
                value -= self.room.get((name, step), 0)
                self.costs["overflow"] += self.penalty["overflow"] * (
                    value - capacity if value > capacity + SLACK else 0
                )
                for at, store in enumerate(self.spec.get("stores") or []):
                    stored[at, step] += store["states"].get(name, 0) * max(0, value)
            self.costs["final_stock"] -= state.get("price", 0) * level
        for (at, _), value in stored.items():
            over = value - self.spec["stores"][at]["capacity"]
            self.costs["overflow"] += self.penalty["overflow"] * (over if over > SLACK else 0)
