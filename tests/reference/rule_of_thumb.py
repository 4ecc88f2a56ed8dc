"""A planner's rule of thumb, as a yardstick: make each period's demand lot for lot, pulling each through its recipe.

It draws the choices at random, again and again, and keeps the cheapest plan that the checker accepts. It knows tanks,
changeovers, downtime and crews, needs two periods or more, and takes one task as each state's maker.

usage: python -m reference.rule_of_thumb SPEC SECONDS PLAN.json
"""

import json
import math
import random
import sys
import time
from collections import defaultdict
from pathlib import Path

from reference.check_plan import Replay, load_spec
from reference.period_draft import PeriodDraft


class Greedy:
    def __init__(self, spec):
        self.spec = spec
        self.tool = Replay(spec, {})
        self.up = self.tool.up
        self.period = spec["time"]["period"]
        self.makers = {}
        self.on = defaultdict(list)
        for name, task in spec["tasks"].items():
            self.makers.setdefault(max(task["outputs"], key=task["outputs"].get), name)
        for op in spec["operations"]:
            limits = {"batch_min": 0} | spec["units"][op["unit"]] | op
            self.on[op["task"]].append(
                op
                | {
                    "least": limits["batch_min"],
                    "most": limits["batch_max"],
                    "wear": self.tool.worst_wear(op),
                    "takes": self.up(op["duration"]),
                    "busy": self.up(op["duration"]) + self.up(op.get("cleaning", 0)),
                }
            )
        self.change = defaultdict(list)
        for c in spec.get("changeovers", []):
            self.change[c["unit"], c["to"]].append((c["from"], self.up(c.get("duration", 0))))

    def recipe(self, state, amount, stock):
        """The tasks and amounts that make `amount` of `state`, suppliers first."""
        task = self.spec["tasks"][self.makers[state]]
        size = amount / task["outputs"][state]
        steps = []
        for feed, share in task["inputs"].items():
            if feed in self.makers and stock[feed] < share * size - 1e-9:
                steps += self.recipe(feed, share * size - stock[feed], stock)
        return [*steps, (self.makers[state], size)]

    def flows(self, name):
        task = self.spec["tasks"][name]
        return [
            (s, -x) for s, x in task["inputs"].items() if self.spec["states"][s].get("initial") != "unlimited"
        ] + list(task["outputs"].items())

    def lot(self, state, need, stock, free, wear, ended, repairs, rng, calm):
        """Place one lot at the end of its units' queues; None if it would be late."""
        steps = self.recipe(state, need, stock)
        ops = [
            min(
                self.on[name],
                key=lambda o: (
                    (
                        free[o["unit"]]
                        + o["busy"] * (1 - calm)
                        + calm * 2 * o["wear"]
                        + max(
                            [0]
                            + [
                                d
                                for a, d in self.change[o["unit"], name]
                                if ended.get((o["unit"], a)) == free[o["unit"]]
                            ]
                        )
                        + 8 * (wear[o["unit"]] + o["wear"] > self.limit(o["unit"]))
                    )
                    / o["most"] ** 0.3
                    + rng.random() * self.noise
                ),
            )
            for name, _ in steps
        ]
        for _ in range(8):  # shrink the lot until each step is one batch
            steps = dict(self.recipe(state, need, stock))
            excess = max(steps.get(o["task"], 0) / o["most"] for o in ops)
            if excess <= 1 + 1e-9:
                break
            need /= excess
        ops = [o for o in ops if o["task"] in steps]
        sizes = {o["task"]: min(o["most"], max(o["least"], steps[o["task"]])) for o in ops}
        for o in reversed(ops):  # a batch that was rounded up needs more feed
            for feed, share in self.spec["tasks"][o["task"]]["inputs"].items():
                if self.makers.get(feed) in sizes:
                    maker = self.makers[feed]
                    sizes[maker] = max(
                        sizes[maker],
                        (share * sizes[o["task"]] - stock[feed]) / self.spec["tasks"][maker]["outputs"][feed],
                    )
                elif feed in self.makers and stock[feed] < share * sizes[o["task"]] - 1e-9:
                    return None
        if any(sizes[o["task"]] > o["most"] + 1e-9 for o in ops):
            return None
        floor = defaultdict(float)
        for _ in range(40):
            f = dict(free)
            w = dict(wear)
            e = dict(ended)
            r = list(repairs)
            jobs = []
            made = {}
            again = False
            for o in ops:
                unit = o["unit"]
                task = self.spec["tasks"][o["task"]]
                if w[unit] + o["wear"] > self.limit(unit):
                    length = self.up(self.spec["units"][unit]["maintenance"]["duration"])
                    start = f[unit]
                    if self.spec.get("maintenance", {}).get("crews"):
                        for _, a, b in sorted(r, key=lambda x: x[1]):
                            start = b if start < b and start + length > a else start
                    r.append((unit, start, start + length))
                    f[unit] = start + length
                    w[unit] = 0
                start = max(
                    [f[unit], floor[o["task"]]]
                    + [made.get(s, self.ready[s]) for s in task["inputs"]]
                    + [e[unit, a] + d for a, d in self.change[unit, o["task"]] if (unit, a) in e]
                )
                for s in task["outputs"]:  # the tank is free once the last lot has left it
                    start = max(start, self.taken[s] - o["takes"]) if s in self.makers else start
                for a, b in self.tool.downtime(unit):
                    start = b if start < b and start + o["busy"] > a else start
                for s in task["inputs"]:
                    if (
                        s in made
                        and made[s] < start
                        and self.spec["states"][s].get("capacity", math.inf)
                        < sizes[o["task"]] * task["inputs"][s] + stock[s]
                    ):
                        floor[self.makers[s]] = start - next(x["takes"] for x in ops if x["task"] == self.makers[s])
                        again = True
                made |= {s: start + o["takes"] for s in task["outputs"] if s in self.makers}
                f[unit] = start + o["busy"]
                w[unit] = w[unit] + o["wear"]
                e[unit, o["task"]] = start + o["takes"]
                jobs.append(
                    {
                        "unit": unit,
                        "task": o["task"],
                        "mode": o.get("mode", "default"),
                        "start": start,
                        "end": start + o["takes"],
                        "size": sizes[o["task"]],
                    }
                )
            if not again:
                return (jobs, f, w, e, r, made) if max(j["end"] for j in jobs) <= self.period else None

    def limit(self, unit):
        return self.spec["units"][unit].get("wear", {}).get("threshold", math.inf)

    def draw(self, rng):
        spec = self.spec
        units = self.spec["units"]
        stock = defaultdict(
            float, {s: x.get("initial", 0) for s, x in spec["states"].items() if x.get("initial") != "unlimited"}
        )
        free = dict.fromkeys(units, 0)
        wear = {u: x.get("wear", {}).get("initial", 0) for u, x in units.items()}
        ended = {}
        repairs = []
        self.ready = defaultdict(float)
        self.taken = defaultdict(float)
        self.noise = rng.choice([0.2, 1, 3])
        calm = rng.choice([0, 0.3, 0.8])
        plan = {"batches": [], "planned_batches": [], "planned_maintenance": [], "shortages": []}
        due = {s: d[0] for s, d in spec["demand"].items()}
        ahead = rng.choice([0, 0, 0.2, 0.5])
        for share in (0, ahead):
            wanted = {s: due[s] + share * spec["demand"][s][1] for s in due}
            misses = defaultdict(int)
            state = None
            while todo := [s for s in due if stock[s] < wanted[s] - 1e-6 and misses[s] < 6]:
                state = state if state in todo and rng.random() < 0.6 else rng.choice(todo)
                placed = self.lot(state, wanted[state] - stock[state], stock, free, wear, ended, repairs, rng, calm)
                if not placed:
                    misses[state] += 1
                    continue
                jobs, free, wear, ended, repairs, made = placed
                self.ready |= made
                for job in jobs:
                    plan["batches"].append(job)
                    for s, x in self.flows(job["task"]):
                        stock[s] += x * job["size"]
                        self.taken[s] = max(self.taken[s], job["start"]) if x < 0 else self.taken[s]
        plan["maintenance"] = [{"unit": u, "start": a, "end": b} for u, a, b in repairs]
        for period in range(1, spec["time"]["periods"] + 1):
            if period > 1:
                wear = self.planned(period, plan, stock, wear, free, rng)
            for s, d in spec["demand"].items():
                if stock[s] < d[period - 1] - 1e-6:
                    plan["shortages"].append({"state": s, "period": period, "amount": d[period - 1] - stock[s]})
                stock[s] = max(0, stock[s] - d[period - 1])
        replay = Replay(spec, plan)
        return plan | {
            "objective": sum(replay.costs.values()) if not replay.faults else math.inf,
            "costs": dict(replay.costs),
            "faults": replay.faults,
        }

    def planned(self, period, plan, stock, wear, free, rng):
        """Adds the best of a few drafts to the plan, and returns the wear that it leaves."""
        best = None
        most_made = -1
        for haste in (0, 0.2, 0.5, 0.8, 1, 1, 1, 1):
            draft = PeriodDraft(self, period, stock, wear, free, haste, rng)
            made = draft.make_demand()
            has_feeds = all(made[state] for state in made if state not in self.spec["demand"])
            if has_feeds and sum(made.values()) > most_made:
                best = draft
                most_made = sum(made.values())
                if all(made.values()):
                    break
        if best is None:
            return wear
        stock.update(best.stock)
        for (unit, task, mode), sizes in best.sizes.items():
            row = {"unit": unit, "task": task, "mode": mode, "period": period}
            plan["planned_batches"].append(row | {"count": len(sizes), "amount": sum(sizes)})
        maintained = [unit for unit, level in best.wear.items() if level > self.limit(unit)]
        plan["planned_maintenance"] += [{"unit": unit, "period": period} for unit in maintained]
        return best.wear | {unit: best.wear[unit] - self.limit(unit) for unit in maintained}


def best_plan(spec, is_enough):
    """The cheapest that is drawn, until `is_enough` of the number of draws."""
    greedy = Greedy(spec)
    rng = random.Random(0)
    best = greedy.draw(rng)
    draws = 1
    while not is_enough(draws):
        best = min(best, greedy.draw(rng), key=lambda plan: plan["objective"])
        draws += 1
    return best


if __name__ == "__main__":
    until = time.monotonic() + float(sys.argv[2])
    found = best_plan(load_spec(sys.argv[1]), lambda _: time.monotonic() > until)
    if faults := found.pop("faults"):
        sys.exit(f"no valid plan was drawn: {faults[0]}")
    Path(sys.argv[3]).write_text(json.dumps({"format": 1, "kind": "plan"} | found))
