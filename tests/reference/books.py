"""What every part of the checker shares: the grid, closed time, the faults and the costs."""

import math
from collections import defaultdict
from functools import cache

from scipy import stats

SLACK = 1e-4
OPERATION_KEYS = {"duration_per_size", "pauses", "hold", "setup", "uses", "worn"}
SCHEDULED_ONLY = OPERATION_KEYS | {
    "part_of",
    "ageing",
    "renews",
    "wears",
    "quarantine",
    "shelf_life",
    "discard_cost",
    "purchases",
    "stores",
}


def counted_up(unit):
    """A unit whose gauge falls, as one whose wear rises from 0."""
    wear = unit.get("wear") or {}
    if wear.get("reset", 0) <= wear.get("threshold", math.inf):
        return unit
    return merged(
        unit,
        {
            "wear": {"reset": 0}
            | {key: wear["reset"] - wear.get(key, wear["reset"]) for key in ("threshold", "initial")}
        },
    )


def merged(base, over):
    if not (isinstance(base, dict) and isinstance(over, dict)):
        return over
    return base | {key: merged(base.get(key), value) for key, value in over.items()}


@cache
def worst_case(process, mean, sd, alpha):
    if sd == 0 or alpha == 0.5:
        return mean
    if process == "gamma":
        return max(mean, stats.gamma.isf(alpha, (mean / sd) ** 2, scale=sd**2 / mean))
    return mean + stats.norm.isf(alpha) * sd


class Books:
    def __init__(self, spec, plan):
        spec = spec | {"units": {name: counted_up(unit) for name, unit in spec["units"].items()}}
        self.spec = spec
        self.plan = plan
        self.faults = []
        self.costs = defaultdict(float)
        self.step, self.period, self.periods = (spec["time"][k] for k in ("step", "period", "periods"))
        self.scheduled = spec["time"].get("scheduled", 1)
        self.span = self.scheduled * self.period
        self.planned = range(self.scheduled + 1, self.periods + 1)
        self.operations = {self.key(o): o for o in spec["operations"]}
        self.penalty = {"shortage": 10000, "overflow": 10000}
        for source in (plan.get("spec") or {}, spec):
            self.penalty |= {
                name: value for name, value in (source.get("penalties") or {}).items() if value is not None
            }
        self.closed_spans = {}
        self.by_step = defaultdict(float)  # (state, scheduled step) -> net transfer
        self.by_period = defaultdict(float)  # (state, later period) -> net transfer
        self.arrived = defaultdict(float)  # (state, step) -> what came in
        self.room = defaultdict(float)  # (state, step) -> what units hold
        self.repairs = []  # (start, end) of each maintenance
        self.worked = []  # (row, its working steps) of each batch
        self.set_up = []  # (row, the steps of its setup)
        self.runs = []  # [operation, total size] of each run that was set up
        self.totals_only = "totals" in (
            source.get("time", {}).get("planning") for source in (spec, plan.get("spec") or {})
        )

    @staticmethod
    def key(row):
        return row["task"], row["unit"], row.get("mode", "default")

    def up(self, time):
        return math.ceil(time / self.step - 1e-9) * self.step

    def down(self, time):
        return math.floor(time / self.step + 1e-9) * self.step

    def steps(self, time):
        return math.ceil(time / self.step - 1e-9)

    def on_grid(self, time):
        return abs(self.up(time) - time) < 1e-9

    def require(self, holds, fault):
        if not holds:
            self.faults.append(fault)

    def names(self):
        processes = {u["wear"].get("process", "wiener") for u in self.spec["units"].values() if "wear" in u}
        if self.spec.get("uncertainty", {}).get("set", "box") != "box" or processes - {"wiener", "gamma"}:
            raise NotImplementedError("only the box set, with Wiener or Gamma wear, is covered")
        units = self.spec["units"].values()
        tables = [
            self.spec,
            *self.spec["operations"],
            *self.spec["states"].values(),
            *units,
            *(u.get(k) or {} for u in units for k in ("wear", "maintenance")),
        ]
        under_way = [self.operations[self.key(work)] for work in self.spec.get("running", []) if work.get("task")]
        priced = any(resource.get("price") or resource.get("shifts") for resource in self.spec.get("resources", []))
        lengthy = any(self.up(op.get("duration", 0)) > self.period + 1e-9 for op in self.spec["operations"])
        if (self.planned and (priced or lengthy or any(t.get(key) for t in tables for key in SCHEDULED_ONLY))) or any(
            op.get(key) for op in under_way for key in OPERATION_KEYS
        ):
            raise NotImplementedError(
                "these keys are covered only where every period is scheduled, with no such batch under way"
            )
        for row in self.plan.get("batches", []) + self.plan.get("planned_batches", []):
            self.require(self.key(row) in self.operations, f"{self.key(row)} is not an operation")
        for row in self.plan.get("maintenance", []) + self.plan.get("planned_maintenance", []):
            self.require("wear" in self.spec["units"].get(row["unit"], {}), f"{row['unit']} is not a unit that wears")
        for row in self.plan.get("shortages", []):
            self.require(
                row["state"] in self.spec["states"] and 1 <= row["period"] <= self.periods,
                f"shortage {row} is of no known state and period",
            )

    def rows(self, source, name, unit):
        return [row for row in source.get(name, []) if (row.get("unit") or unit) == unit]

    def worst_wear(self, op):
        mean = op.get("wear_mean", 0)
        sd = op.get("wear_sd", 0)
        wear = self.spec["units"][op["unit"]].get("wear")
        alpha = self.spec.get("uncertainty", {}).get("alpha", 0.5)
        if not wear:
            return 0
        alpha = alpha[op["unit"]] if isinstance(alpha, dict) else alpha
        return worst_case(wear.get("process", "wiener"), mean, sd, alpha)

    def transfer(self, state, time, amount):
        if time <= self.span + 1e-9:
            self.by_step[state, round(time / self.step)] += amount
            self.arrived[state, round(time / self.step)] += max(0, amount)
        else:
            self.by_period[state, math.ceil(time / self.period - 1e-9)] += amount

    def releases(self, op):
        outputs = self.spec["tasks"][op["task"]]["outputs"]
        return [(s, share, self.up(op.get("release", {}).get(s, op["duration"]))) for s, share in outputs.items()]

    def charge(self, op, count, amount, where):
        limits = {"batch_min": 0} | self.spec["units"][op["unit"]] | op
        self.require(
            count * limits["batch_min"] - SLACK <= amount <= count * limits["batch_max"] + SLACK,
            f"{where}: amount {amount} is outside the batch limits",
        )
        self.costs["batches"] += count * op.get("fixed_cost", 0) + amount * op.get("variable_cost", 0)

    def closed(self, unit, governs):
        """The spans, rounded outward, in which one of the unit's calendars of this kind is not open."""
        if (unit, governs) not in self.closed_spans:
            spans = []
            end = (self.periods + 2) * self.period
            for calendar in self.spec.get("calendars", []):
                if calendar.get("governs", "batches") == governs and unit in calendar.get("units", [unit]):
                    spans += [(self.down(a), self.up(b)) for a, b in calendar.get("closed") or []]
                    if not calendar.get("open"):
                        continue
                    every = calendar["every"]
                    since = 0
                    for a, b in sorted(
                        (k * every + a, k * every + b)
                        for k in range(-1, math.ceil(end / every) + 2)
                        for a, b in calendar["open"]
                    ):
                        if a > since + 1e-9:
                            spans.append((self.down(since), self.up(a)))
                        since = max(since, b)
            self.closed_spans[unit, governs] = spans
        return self.closed_spans[unit, governs]

    def downtime(self, unit):
        return sorted(
            [(self.down(d["start"]), self.up(d["end"])) for d in self.rows(self.spec, "downtime", unit)]
            + self.closed(unit, "batches")
        )

    def is_closed(self, unit, governs, step):
        if (unit, governs, "steps") not in self.closed_spans:
            spans = self.downtime(unit) if governs == "batches" else self.closed(unit, governs)
            self.closed_spans[unit, governs, "steps"] = {
                k
                for a, b in spans
                for k in range(self.steps(a), min(self.steps(b), self.steps((self.periods + 2) * self.period)))
            }
        return step in self.closed_spans[unit, governs, "steps"]

    def health(self, unit):
        return self.spec["units"][unit].get("wear") or {}

    def quarantine(self, state):
        return self.up(self.spec["states"][state].get("quarantine") or 0)

    def shortage_cost(self, state):
        return self.spec["states"][state].get("shortage_cost", self.penalty["shortage"])
