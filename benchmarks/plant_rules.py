"""Give a drawn plant a real plant's rules, each drawn so that its known plan keeps to it."""

import math
import random
from collections import defaultdict
from typing import Any

Data = dict[str, Any]


def weekend(spec: Data) -> list[Data]:
    """It shapes the known plan, so it is drawn before it."""
    step = spec["time"]["step"]
    period = spec["time"]["period"]
    return [{"every": period, "open": [[0, step * math.ceil(0.8 * period / step)]]}]


def add_rules(spec: Data, plan: Data, rng: random.Random) -> None:
    """To the spec, and their shipments to the plan."""
    spec["resources"] = [_loaders(spec, plan), *[_steam(spec, plan)] * (rng.random() < 0.3)]
    spec["fixed"] = [
        {key: batch[key] for key in ("unit", "task", "mode", "start", *["size"] * (rng.random() < 0.3))}
        for batch in sorted(plan["batches"], key=lambda batch: batch["start"])[:3]
    ]
    spec["fixed"] += [
        {"unit": row["unit"], "maintenance": True, "start": row["start"]} for row in plan["maintenance"][:1]
    ]
    for rule in spec["changeovers"]:
        rule["cost"] = 5 * rule["duration"]
    _orders(spec, plan, rng)
    for state in spec["demand"]:
        spec["states"][state] |= rng.choice([{}, {}, {"shortage_cost": 3000}, {"safety_stock": 30, "safety_cost": 3}])


def _loaders(spec: Data, plan: Data) -> Data:
    """As many as the plan ever needs to start its batches."""
    step = spec["time"]["step"]
    at_once = defaultdict[float, int](int)
    by_period = defaultdict[int, float](float)
    for batch in plan["batches"]:
        at_once[batch["start"]] += 1
    for row in plan["planned_batches"]:
        by_period[row["period"]] += row["count"] * step / spec["time"]["period"]
    return {
        "name": "Loaders",
        "capacity": math.ceil(max(1, *at_once.values(), *by_period.values(), 1)),
        "uses": [{"duration": step}],
    }


def _steam(spec: Data, plan: Data) -> Data:
    """The first pool's units draw it by the size of their batches."""
    units = [unit for unit in spec["units"] if unit.startswith("U1.")]
    durations = {}
    for operation in spec["operations"]:
        durations[operation["unit"], operation["task"], operation["mode"]] = operation["duration"]
    own = [batch for batch in plan["batches"] if batch["unit"] in units]
    by_period = defaultdict[int, float](float)
    peaks = [sum(b["size"] for b in own if b["start"] <= batch["start"] < b["end"]) for batch in own]
    for row in (row for row in plan["planned_batches"] if row["unit"] in units):
        by_period[row["period"]] += (
            row["amount"] * durations[row["unit"], row["task"], row["mode"]] / spec["time"]["period"]
        )
    capacity = math.ceil(max([*peaks, *by_period.values(), *(spec["units"][unit]["batch_max"] for unit in units)]))
    return {"name": "Steam", "capacity": capacity, "uses": [{"unit": unit, "per_size": 1} for unit in units]}


def _orders(spec: Data, plan: Data, rng: random.Random) -> None:
    """They take the place of the first period's demand. Each is due soon after the plan has made it."""
    step = spec["time"]["step"]
    period = spec["time"]["period"]
    spec["orders"] = []
    plan["shipments"] = []
    for batch in plan["batches"]:
        for state in spec["tasks"][batch["task"]]["outputs"].keys() & spec["demand"].keys():
            due = min(period, batch["end"] + step * rng.randint(0, period // step // 6))
            plan["shipments"].append({"order": len(spec["orders"]), "time": due, "amount": batch["size"]})
            spec["orders"].append(
                {"state": state, "amount": batch["size"], "due": due} | rng.choice([{}, {"late_cost": 2}])
            )
    for demand in spec["demand"].values():
        demand[0] = 0
