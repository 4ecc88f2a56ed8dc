"""The planned periods, and the rules that several jobs share."""

import itertools
import math
from collections import defaultdict

from reference.books import SLACK, Books


class Rules(Books):
    def planned_periods(self, unit, wear, free):
        health, repair = (self.spec["units"][unit].get(k, {}) for k in ("wear", "maintenance"))
        tasks = [task for task, on, _ in self.operations if on == unit]
        batches = self.rows(self.plan, "planned_batches", unit)
        repairs = [m["period"] for m in self.rows(self.plan, "planned_maintenance", unit)]
        self.require(
            all(p in self.planned for p in repairs + [b["period"] for b in batches]),
            f"{unit}: planned work outside the planned periods",
        )
        self.require(
            len(set(repairs)) == len(repairs) or not self.totals_only, f"{unit}: two maintenances in one planned period"
        )
        downtime = self.downtime(unit)
        spare = 0  # time left in the period before, in which a job of this one may start
        for period in self.planned:
            begin = (period - 1) * self.period
            where = f"{unit} in period {period}"
            modes = set()
            busy = max(0, free - begin)
            longest = self.up(repair["duration"]) if period in repairs else 0
            headroom = health.get("threshold", math.inf) - min(
                health.get("reset", 0), math.inf if self.totals_only else wear
            )
            for row in (b for b in batches if b["period"] == period):
                op = self.operations[self.key(row)]
                count = row["count"]
                self.require(count == int(count) >= 0, f"{where}: count {count} is not whole")
                self.require(
                    not count or self.worst_wear(op) <= headroom + SLACK,
                    f"{where}: one batch of {op['task']} wears out a fresh unit",
                )
                self.charge(op, count, row["amount"], where)
                length = self.up(op["duration"]) + self.up(op.get("cleaning", 0))
                busy = busy + count * length
                longest = max(longest, length if count else 0)
                wear += count * self.worst_wear(op)
                if count and tasks.count(op["task"]) > 1:
                    modes.add(row["mode"])
                for side, sign in (("inputs", -1), ("outputs", 1)):
                    for state, share in self.spec["tasks"][op["task"]][side].items():
                        self.by_period[state, period] += sign * share * row["amount"]
            grid = [begin + k * self.step for k in range(round(self.period / self.step))]
            near = [(a, b) for a, b in downtime if b > begin and a < begin + self.period]
            lost = self.step * sum(any(a - 1e-9 <= t < b - 1e-9 for a, b in near) for t in grid if t >= free - 1e-9)
            if count := repairs.count(period):
                lost = max(lost, count * self.up(repair["duration"]))
                wear = max(health.get("reset", 0), wear - count * (health["threshold"] - health.get("reset", 0)))
                self.costs["maintenance"] += count * repair["cost"]
            room = self.period + (
                0
                if self.totals_only
                else min(spare, longest) + (longest if period == self.periods and self.ends_open(unit) else 0)
            )
            self.require(busy + lost <= room + 1e-9, f"{where}: needs {busy + lost} of {room}")
            spare = self.period + min(spare, longest) - busy - lost
            self.require(len(modes) <= 1 or not self.totals_only, f"{where}: modes {sorted(modes)} are mixed")
            self.require(
                wear <= health.get("threshold", math.inf) + SLACK, f"{where}: wear {wear:.4f} passes the threshold"
            )
        if health:
            self.costs["final_wear"] += repair["cost"] * wear / health["threshold"]

    def ends_open(self, unit):
        """Whether work may run past the horizon: a pin, or the last batch's cleaning."""
        return bool(self.rows(self.spec, "fixed", unit)) or any(
            op.get("cleaning") for op in self.rows(self.spec, "operations", unit)
        )

    def changeover_costs(self, unit):
        before = [
            w["task"]
            for w in sorted(self.rows(self.spec, "finished", unit), key=lambda w: -w["ago"])
            + self.rows(self.spec, "running", unit)
            if w.get("task")
        ]
        tasks = before[-1:] + [
            b["task"] for b in sorted(self.rows(self.plan, "batches", unit), key=lambda b: b["start"])
        ]
        with_setup = {task for (task, on, _), op in self.operations.items() if on == unit and op.get("setup")}
        for pair in (pair for pair in itertools.pairwise(tasks) if pair[1] not in with_setup):
            self.costs["changeovers"] += sum(
                c.get("cost", 0) for c in self.rows(self.spec, "changeovers", unit) if (c["from"], c["to"]) == pair
            )

    def terms(self, resource, step):
        """Its capacity and price in a step: those of the last shift that covers the whole step."""
        terms = resource
        a = step * self.step
        b = (step + 1) * self.step
        for shift in resource.get("shifts") or []:
            every = shift.get("every")
            spans = (
                [(x + k * every, y + k * every) for k in (a // every - 1, a // every) for x, y in shift["open"]]
                if every
                else [(shift["start"], shift["end"])]
            )
            if any(x - 1e-9 <= a and b <= y + 1e-9 for x, y in spans):
                terms = resource | {key: value for key, value in shift.items() if value is not None}
        return math.inf if terms.get("capacity") is None else terms["capacity"], terms.get("price") or 0

    def resources(self):
        for resource in self.spec.get("resources", []):

            def uses(row, longest=None, setup=False, resource=resource):
                op = {"mode": "default"} | self.operations[self.key(row)]
                for use in resource["uses"]:
                    if (
                        all(use.get(key, op[key]) == op[key] for key in ("task", "unit", "mode"))
                        and bool(use.get("setup")) == setup
                    ):
                        yield (
                            use.get("amount", 0 if "per_size" in use else 1),
                            use.get("per_size", 0),
                            self.up(min(use.get("duration", math.inf), longest or op["duration"])),
                        )

            used = defaultdict(float)
            new = defaultdict(float)
            for row, work, setup in [(*job, False) for job in self.worked] + [(*job, True) for job in self.set_up]:
                for amount, per_size, length in uses(row, len(work) * self.step, setup):
                    for step in work[: self.steps(length)]:
                        used[step] += amount + per_size * row["size"]
                        new[step] += (amount + per_size * row["size"]) * ("remaining" not in row)
            for step in (step for step in sorted(used) if new[step]):
                capacity, price = self.terms(resource, step)
                self.require(
                    used[step] <= capacity + SLACK, f"at {step * self.step}: {used[step]} of {resource['name']} in use"
                )
                self.costs["resources"] += price * new[step] * self.step
            for period in self.planned:
                used = sum(
                    (amount * row["count"] + per_size * row["amount"]) * length
                    for row in self.plan.get("planned_batches", [])
                    if row["period"] == period
                    for amount, per_size, length in uses(row)
                )
                self.require(
                    used <= self.terms(resource, 0)[0] * self.period + SLACK,
                    f"period {period}: needs more of {resource['name']} than there is",
                )

    def fixed(self):
        for pin in self.spec.get("fixed", []):
            start = self.down(pin["start"])
            period = math.floor(start / self.period + 1e-9) + 1
            if not pin.get("maintenance") and start >= self.span:
                last = math.ceil((start + self.up(self.operations[self.key(pin)]["duration"])) / self.period - 1e-9)
                kept = last > self.periods or any(
                    self.key(b) == self.key(pin) and period <= b["period"] <= last and b["count"]
                    for b in self.plan.get("planned_batches", [])
                )
            elif not pin.get("maintenance"):
                kept = any(
                    self.key(b) == self.key(pin)
                    and abs(b["start"] - start) < 1e-9
                    and abs(b["size"] - pin.get("size", b["size"])) <= SLACK
                    for b in self.plan.get("batches", [])
                )
            elif start < self.span:
                kept = any(abs(m["start"] - start) < 1e-9 for m in self.rows(self.plan, "maintenance", pin["unit"]))
            else:
                kept = period > self.periods or any(
                    period <= m["period"] <= period + (not self.totals_only)
                    for m in self.rows(self.plan, "planned_maintenance", pin["unit"])
                )
            self.require(kept, f"the fixed work {pin} is not in the plan")

    def crews(self):
        crews = self.spec.get("maintenance", {}).get("crews", math.inf)
        for start, _ in self.repairs:
            self.require(
                sum(a - 1e-9 <= start < b - 1e-9 for a, b in self.repairs) <= crews,
                f"at {start}: more maintenance than crews",
            )
        for period in self.planned:
            units = [m["unit"] for m in self.plan.get("planned_maintenance", []) if m["period"] == period]
            needed = sum(self.up(self.spec["units"][u]["maintenance"]["duration"]) for u in units)
            needed += sum(max(0, end - (period - 1) * self.period) for _, end in self.repairs)
            self.require(
                needed <= crews * self.period + 1e-9, f"period {period}: more maintenance than the crews can do"
            )
