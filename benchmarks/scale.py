"""P1 at ten times its size, and how well the time limit holds."""

import argparse
import copy
import math
import time
from typing import Any

import numpy as np
import wearplan
from common import header, load_libraries, peak_memory, plant, row


def copies(count: int, shared: tuple[str, ...] = ()) -> wearplan.Spec:
    """So many P1s side by side, which pool the stock of the `shared` states and the demand for them."""
    one = plant("p1").to_dict()
    many: dict[str, Any] = copy.deepcopy(one) | {"states": {}, "tasks": {}, "units": {}, "operations": [], "demand": {}}
    for number in range(count):
        state = {name: name if name in shared else f"{name} #{number}" for name in one["states"]}
        for name, keys in one["states"].items():
            pooled = {"capacity": keys["capacity"] * count} if name in shared and "capacity" in keys else {}
            many["states"][state[name]] = keys | pooled
        for name, need in one["demand"].items():
            many["demand"][state[name]] = np.roll(need, number) + many["demand"].get(state[name], 0)
            many["demand"][state[name]][0] += need[0] - np.roll(need, number)[0]  # every copy starts as P1 does
        for name, task in one["tasks"].items():
            many["tasks"][f"{name} #{number}"] = {
                side: {state[s]: share for s, share in task[side].items()} for side in task
            }
        many["units"] |= {f"{name} #{number}": unit for name, unit in one["units"].items()}
        many["operations"] += [
            op | {key: f"{op[key]} #{number}" for key in ("task", "unit")} for op in one["operations"]
        ]
    return wearplan.load(many)


def hourly(periods: int) -> wearplan.Spec:
    demand = {state: np.resize(need, periods) for state, need in plant("p1").demand.items()}
    return plant("p1", set={"time.step": 1, "time.periods": periods, "demand": demand})


CASES = {
    "P1": lambda: plant("p1"),
    "ten-apart": lambda: copies(10),
    "ten-pooled-products": lambda: copies(10, ("Product 1", "Product 2")),
    "ten-pooled-stock": lambda: copies(10, tuple(plant("p1").states)),
    "hourly-52": lambda: hourly(52),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    load_libraries()
    header("Case", "Built", "No shortage from", "Cost", "Gap", "Took", "MB")
    for name in options.cases:
        spec = CASES[name]()
        began = time.monotonic()
        with peak_memory() as peak:
            plan = wearplan.solve(spec, time_limit=options.seconds, gap=0)
        # Within 25% of the final cost there is no room for the penalty of more than a trace of shortage.
        met = (
            math.nan if plan.shortages else min(p.seconds for p in plan.progress if p.objective < 1.25 * plan.objective)
        )
        gap = "none proved" if plan.gap is None else f"{plan.gap:.1%}"
        row(
            name,
            f"{plan.build_seconds:.1f} s",
            f"{met:.0f} s",
            f"{plan.objective:,.0f}",
            gap,
            f"{time.monotonic() - began:.1f} s",
            f"{peak[0]:.0f}",
        )


if __name__ == "__main__":
    main()
