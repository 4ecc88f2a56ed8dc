"""Fresh-food plants. Each is drawn around a known schedule that ships every order."""

import random
from collections import defaultdict
from typing import Any

Data = dict[str, Any]

KINDS = ("fresh-food",)
STEP = 2
DAYS = 7
END = DAYS * 24 // STEP
FILLING = 2  # steps
MILK = {"state": "Milk", "price": 0.5, "lead_time": 24, "fixed_cost": 150}
CUPS = {"state": "Cups", "price": 0.03, "lead_time": 48, "multiple": 10_000, "fixed_cost": 200}
NIGHTS = [[0, 6], [22, 24]]


def draw(kind: str, seed: int) -> tuple[Data, list[Data]]:
    """The spec, and the rows of its known schedule. It uses nothing of wearplan."""
    rng = random.Random(f"{kind} {seed}")
    spec = _plant(rng)
    rows = _dispatched(spec, rng)
    for source, task, share in ((MILK, "Set", 1), (CUPS, "Fill", 2)):
        early = (row for row in rows if row["task"].startswith(task) and row["start"] < source["lead_time"])
        spec["states"][source["state"]]["initial"] = share * sum(row["size"] for row in early) + rng.choice([0, 500])
    return spec, rows


def _plant(rng: random.Random) -> Data:
    """Vats set a base that keeps for hours, and fillers put it in cups. The pots share a cold store."""
    vats = [f"Vat {number}" for number in range(1, rng.randint(3, 4) + 1)]
    fillers = ["Filler 1", "Filler 2"]
    states: Data = {"Milk": {"shelf_life": 36, "discard_cost": 0.05}, "Cups": {"storage_cost": 0.002}}
    tasks: Data = {}
    operations = []
    for number in range(1, rng.randint(6, 10) + 1):
        base = f"Base {number}"
        states[base] = {"capacity": 1000, "shelf_life": 8, "discard_cost": 0.2}
        states[f"Pot {number}"] = {"shelf_life": rng.choice([36, 72]), "discard_cost": 0.3, "storage_cost": 0.02}
        tasks[f"Set {number}"] = {"inputs": {"Milk": 1}, "outputs": {base: 1}}
        tasks[f"Fill {number}"] = {"inputs": {base: 1, "Cups": 2}, "outputs": {f"Pot {number}": 1}}
        setting = {"duration": rng.choice([6, 8]), "cleaning": 2, "wear_mean": 12, "wear_sd": 3, "fixed_cost": 40}
        filling = {"duration": FILLING * STEP, "wear_mean": 6, "wear_sd": 2, "fixed_cost": 30}
        operations += [{"task": f"Set {number}", "unit": vat} | setting for vat in rng.sample(vats, 2)]
        operations += [{"task": f"Fill {number}", "unit": filler} | filling for filler in fillers]

    def unit(least: float, cost: float) -> Data:
        wear = {"threshold": 100, "initial": rng.randint(0, 70)}
        return {"batch_min": least, "batch_max": 1000, "wear": wear, "maintenance": {"duration": 4, "cost": cost}}

    power = {"name": "Power", "price": 0.1, "shifts": [{"every": 24, "open": [[16, 20]], "price": 0.4}]}
    packers = {"name": "Packers", "capacity": 2, "price": 20, "uses": [{"unit": filler} for filler in fillers]}
    return {
        "format": 1,
        "time": {"step": STEP, "period": 24, "periods": DAYS, "scheduled": DAYS, "unit": "h"},
        "states": states,
        "tasks": tasks,
        "units": {vat: unit(300, 250) for vat in vats} | {filler: unit(0, 500) for filler in fillers},
        "operations": operations,
        "orders": [],
        "uncertainty": {"alpha": 0.2},
        "penalties": {"shortage": 10_000},
        "stores": [{"name": "Cold store", "capacity": 5000, "states": {name: 1 for name in states if "Pot" in name}}],
        "resources": [
            power | {"uses": [{"unit": vat, "per_size": 0.08} for vat in vats]},
            packers | {"shifts": [{"every": 24, "open": NIGHTS, "capacity": 1, "price": 35}]},
        ],
        "purchases": [MILK, CUPS],
    }


def _dispatched(spec: Data, rng: random.Random) -> list[Data]:
    """Lot after lot, each for an order of its own. One filler works at a time, right after the vat."""
    rows: list[Data] = []
    free = defaultdict[str, int](int)
    wear = {name: unit["wear"]["initial"] for name, unit in spec["units"].items()}
    filled_until = 0
    while True:
        setting = min(
            rng.sample([own for own in spec["operations"] if "Set" in own["task"]], 3),
            key=lambda own: free[own["unit"]],
        )
        number = setting["task"].removeprefix("Set ")
        filler = rng.choice(["Filler 1", "Filler 2"])
        for unit, added in ((setting["unit"], 15), (filler, 8)):
            if wear[unit] + added > 100:
                rows.append({"unit": unit, "task": "maintenance", "start": free[unit] * STEP})
                free[unit] += 4 // STEP
                wear[unit] = 0
            wear[unit] += added
        lasts = setting["duration"] // STEP
        filled = max(free[setting["unit"]] + lasts, free[filler], filled_until)
        filled_until = free[filler] = filled + FILLING
        free[setting["unit"]] = filled + 1
        if filled_until > END:
            return [row for row in rows if row["start"] < END * STEP]
        size = rng.choice([500, 800, 1000])
        rows.append({"unit": setting["unit"], "task": setting["task"], "start": (filled - lasts) * STEP, "size": size})
        rows.append({"unit": filler, "task": f"Fill {number}", "start": filled * STEP, "size": size})
        due = min(END, filled_until + rng.randint(0, 6)) * STEP
        spec["orders"].append({"state": f"Pot {number}", "amount": size, "due": due, "late_cost": 0.05})
