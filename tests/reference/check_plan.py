"""Replay a plan against its spec, and work out its cost again. It exits with 1 if anything is wrong.

It covers the box set with Wiener or Gamma wear, times as numbers, and tables that are written out in the spec. It holds
planned periods to their totals only, loosely under `tight`, and takes their changeover cost from the plan. The keys in
SCHEDULED_ONLY, and batches longer than a period, are covered where every period is scheduled and no such batch is under
way at time 0. `check_roll` treats a rolling run as one such schedule.
"""

import argparse
import json
import math
import sys
import tomllib
from pathlib import Path

from reference.books import merged
from reference.materials import Materials
from reference.rules import Rules
from reference.schedule import Schedule


def load_spec(path, scenario=None, alpha=None):
    text = Path(path).read_text(encoding="utf-8")
    spec = tomllib.loads(text) if str(path).endswith(".toml") else json.loads(text)
    spec = merged(spec, spec["scenarios"][scenario]) if scenario else spec
    return spec if alpha is None else merged(spec, {"uncertainty": {"alpha": alpha}})


class Replay(Schedule, Rules, Materials):
    def __init__(self, spec, plan):
        super().__init__(spec, plan)
        self.names()
        if self.faults:
            return
        self.schedule()
        for unit in spec["units"]:
            self.planned_periods(unit, self.wear[unit], self.free[unit])
            self.changeover_costs(unit)
        if self.planned:
            self.costs["changeovers"] = max(self.costs["changeovers"], plan.get("costs", {}).get("changeovers", 0))
        self.crews()
        self.resources()
        self.fixed()
        self.orders()
        self.purchases()
        self.stock()


def check(spec, plan):
    """Return what is wrong with the plan, and its cost terms."""
    replay = Replay(spec, plan)
    total = sum(replay.costs.values())
    within = 0.01 + 1e-5 * abs(total)
    replay.require(
        abs(total - plan["objective"]) <= within, f"objective is {plan['objective']}, but the plan costs {total}"
    )
    for name in sorted(set(replay.costs) | set(plan["costs"])) if "costs" in plan else []:
        stated = plan["costs"].get(name, 0)
        real = replay.costs[name]
        replay.require(abs(stated - real) <= within, f"cost {name} is {stated}, but should be {real}")
    return replay.faults, dict(replay.costs)


def check_roll(spec, roll, periods):
    """What is wrong with a rolling run at worst-case wear, taken as one schedule. Costs are not compared."""
    jobs = roll["batches"] + roll["maintenance"]
    last = max(
        [periods, *(math.ceil((job.get("emptied") or job["end"]) / spec["time"]["period"] - 1e-9) for job in jobs)]
    )
    demand = {
        state: (amounts[:periods] if isinstance(amounts, list) else [amounts] * periods) + [0] * (last - periods)
        for state, amounts in spec.get("demand", {}).items()
    }
    replay = Replay(
        merged(spec, {"time": {"periods": last, "scheduled": last}, "demand": demand}), roll | {"costs": {}}
    )
    return [
        fault
        for fault in replay.faults
        if last == periods or not any(words in fault for words in ("ends the schedule", "shelf life", "fixed work"))
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for argument in ("spec", "plan", "--scenario"):
        parser.add_argument(argument)
    parser.add_argument("--alpha", type=float)
    args = parser.parse_args()
    faults, costs = check(
        load_spec(args.spec, args.scenario, args.alpha), json.loads(Path(args.plan).read_text(encoding="utf-8"))
    )
    print(
        "\n".join(faults)
        or f"valid, cost {sum(costs.values()):.2f} " + json.dumps({k: round(v, 2) for k, v in costs.items() if v})
    )
    sys.exit(bool(faults))
