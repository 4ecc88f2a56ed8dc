"""Moulding shops and furnace plants. Each is drawn around a known schedule that ships every order."""

import math
import random
from collections.abc import Callable
from typing import Any

Data = dict[str, Any]

THRESHOLD = 100
CAUTION = 1.26  # the worst case of any drawn wear, at most, as a multiple of its mean
MOST_MISSES = 30


def _wearing(rng: random.Random, duration: float, cost: float, **wear: float) -> Data:
    return {
        "wear": {"threshold": THRESHOLD, "initial": rng.randint(0, 70), **wear},
        "maintenance": {"duration": duration, "cost": cost, "failure_cost": 8 * cost},
    }


def _plant(time: Data, products: list[str], storage_cost: float, units: Data, operations: list[Data]) -> Data:
    return {
        "format": 1,
        "time": time | {"scheduled": time["periods"]},
        "states": {"Raw": {"initial": "unlimited"}} | {name: {"storage_cost": storage_cost} for name in products},
        "tasks": {f"Make {name}": {"inputs": {"Raw": 1}, "outputs": {name: 1}} for name in products},
        "units": units,
        "operations": operations,
        "orders": [],
        "uncertainty": {"alpha": 0.2},
        "penalties": {"shortage": 10_000},
    }


def moulding_shop(rng: random.Random) -> Data:
    """Presses with a screw and oil, and moulds that move between them, on two shifts."""
    presses = [f"Press {number}" for number in range(1, rng.randint(4, 6) + 1)]
    products = [f"Part {number}" for number in range(1, rng.randint(9, 14) + 1)]
    units: Data = {}
    for press in presses:
        units[press] = {"batch_max": 4000}
        units[f"{press} screw"] = {"part_of": press} | _wearing(rng, 8, rng.choice([1200, 1500]))
        units[f"{press} oil"] = {"part_of": press} | _wearing(rng, 4, 200, ageing=rng.choice([0.1, 0.12, 0.16]))
    operations = []
    setup = {"duration": 2, "cost": rng.choice([90, 120, 140])}
    for product in products:
        units[f"Mould for {product}"] = _wearing(rng, 12, rng.choice([500, 600, 800]))
        wear = rng.randint(14, 26)
        for press in rng.sample(presses, 3):
            uses = {f"Mould for {product}": {"wear_mean": wear, "wear_sd": wear / 4}}
            uses |= {f"{press} screw": {"wear_mean": 6.5, "wear_sd": 2}, f"{press} oil": {"wear_mean": 2.5}}
            times = {"duration": 1, "duration_per_size": 0.005, "pauses": True, "setup": setup}
            operations.append({"task": f"Make {product}", "unit": press, "uses": uses, "fixed_cost": 20} | times)
    return _plant({"step": 2, "period": 168, "periods": 2, "unit": "h"}, products, 0.01, units, operations) | {
        "calendars": [{"every": 168, "open": [[24 * day + 6, 24 * day + 22] for day in range(5)]}],
        "maintenance": {"crews": 2},
        "resources": [{"name": "Setter", "capacity": 1, "uses": [{"setup": True}]}],
    }


def furnace_plant(rng: random.Random) -> Data:
    """Furnaces that coke up and yield less, and whose coils wear with each decoking."""
    furnaces = [f"Furnace {number}" for number in range(1, rng.randint(4, 6) + 1)]
    products = [f"Grade {number}" for number in range(1, rng.randint(3, 5) + 1)]
    units: Data = {}
    decoking = rng.choice([18, 22, 26])
    for furnace in furnaces:
        units[furnace] = {"batch_min": 50, "batch_max": 100} | _wearing(rng, 2, 500)
        units[furnace]["maintenance"]["wears"] = {f"{furnace} coil": decoking}
        units[f"{furnace} coil"] = {"part_of": furnace} | _wearing(rng, 6, 4000)
        units[f"{furnace} coil"]["maintenance"]["renews"] = [furnace]
    operations = []
    for product in products:
        wear = rng.randint(7, 11)
        worn = [
            {"above": 40, "yield": 0.94, "variable_cost": 1.2},
            {"above": 70, "yield": 0.85, "variable_cost": 1.5, "duration": 3, "barred": rng.random() < 0.3},
        ]
        figures = {"duration": 2, "wear_mean": wear, "wear_sd": wear / 4, "variable_cost": 1, "worn": worn}
        operations += [{"task": f"Make {product}", "unit": unit} | figures for unit in rng.sample(furnaces, 4)]
    plant = _plant({"step": 1, "period": 30, "periods": 3, "unit": "d"}, products, 0.5, units, operations)
    return plant | {"maintenance": {"crews": 1}}


# Each with the sizes of its batches, the cost of lateness, and the most steps by which an order is due after its batch.
KINDS: dict[str, tuple[Callable[[random.Random], Data], list[int], float, int]] = {
    "moulding": (moulding_shop, [1000, 2500, 4000], 0.02, 12),
    "furnaces": (furnace_plant, [100], 1, 4),
}


def draw(kind: str, seed: int) -> tuple[Data, list[Data]]:
    """The spec, and the rows of its known schedule."""
    rng = random.Random(f"{kind} {seed}")
    plant, sizes, late_cost, slack = KINDS[kind]
    dispatcher = _Dispatcher(plant(rng), rng)
    misses = 0
    while misses < MOST_MISSES:
        misses += not dispatcher.add_batch(sizes, late_cost, slack)
    dispatcher.maintain_what_ages()
    return dispatcher.spec, dispatcher.rows


class _Dispatcher:
    """Adds batches at random, each after all earlier jobs of its units, and maintains a unit when it must.

    Times are in steps. One crew and one setter do all the work. It uses nothing of wearplan.
    """

    def __init__(self, spec: Data, rng: random.Random) -> None:
        self.spec = spec
        self.rng = rng
        self.units = spec["units"]
        self.step = spec["time"]["step"]
        self.end = spec["time"]["periods"] * spec["time"]["period"] // self.step
        self.rows: list[Data] = []
        self.free = dict.fromkeys(self.units, 0)
        self.wear = {name: unit["wear"]["initial"] for name, unit in self.units.items() if "wear" in unit}
        self.aged_from = dict.fromkeys(self.wear, 0)
        self.booked: set[tuple[str, int]] = set()

    def add_batch(self, sizes: list[int], late_cost: float, slack: int) -> bool:
        rng = self.rng
        operation = min(rng.sample(self.spec["operations"], 2), key=lambda own: self.free[own["unit"]])
        if self.free[operation["unit"]] >= self.end - 4:
            return False
        worn = {operation["unit"]: operation} | operation.get("uses", {})
        added = {name: CAUTION * use["wear_mean"] for name, use in worn.items() if name in self.wear}
        for name, wear in added.items():
            is_barred = any(band.get("barred") and self.wear[name] > 55 for band in operation.get("worn", []))
            if (is_barred or self._level(name, self.free[name] + 100) + wear > THRESHOLD) and not self._maintain(name):
                return False
        bands = [band for band in operation.get("worn", []) if self.wear[operation["unit"]] > band["above"]]
        figures = operation | (bands[-1] if bands else {})
        size = rng.choice(sizes)
        work = math.ceil((figures["duration"] + figures.get("duration_per_size", 0) * size) / self.step)
        begin = self._open(max(self.free[name] for name in worn) + (rng.random() < 0.3))
        while "setup" in operation and ("setter", begin) in self.booked:
            begin = self._open(begin + 1)
        start = end = self._open(begin + ("setup" in operation))
        for _ in range(work):
            end = self._open(end) + 1
        if end > self.end:
            return False
        self.booked.add(("setter", begin))
        self.free |= dict.fromkeys(worn, end)
        self.wear |= {name: self.wear[name] + wear for name, wear in added.items()}
        self.rows.append(
            {"unit": operation["unit"], "task": operation["task"], "start": start * self.step, "size": size}
        )
        self.rows[-1] |= {"setup_start": begin * self.step} if "setup" in operation else {}
        due = min(self.end, end + rng.randint(0, slack)) * self.step
        order = {"state": operation["task"].removeprefix("Make "), "amount": size * figures.get("yield", 1)}
        self.spec["orders"].append(order | {"due": due, "late_cost": late_cost})
        return True

    def maintain_what_ages(self) -> None:
        for name in (name for name in self.wear if self._level(name, self.end) > THRESHOLD):
            self._maintain(name)

    def _level(self, name: str, step: int) -> float:
        aged = max(0, min(step, self.end) - self.aged_from[name]) * self.step
        return self.wear[name] + self.units[name]["wear"].get("ageing", 0) * aged

    def _maintain(self, name: str) -> bool:
        """Or the part that this would wear out, which renews it too."""
        wears = self.units[name]["maintenance"].get("wears", {})
        name = next((part for part, wear in wears.items() if self.wear[part] + wear > THRESHOLD), name)
        upkeep = self.units[name]["maintenance"]
        stopped = [name, self.units[name].get("part_of", name), *upkeep.get("renews", []), *upkeep.get("wears", {})]
        steps = upkeep["duration"] // self.step
        start = max(self.free[unit] for unit in stopped)
        while any(("crew", step) in self.booked for step in range(start, start + steps)):
            start += 1
        if start >= self.end:
            return False
        self.booked |= {("crew", step) for step in range(start, start + steps)}
        self.free |= dict.fromkeys(stopped, start + steps)
        self.wear |= {part: self.wear[part] + wear for part, wear in upkeep.get("wears", {}).items()}
        for unit in (name, *upkeep.get("renews", [])):
            self.wear[unit] = 0
            self.aged_from[unit] = start + steps
        self.rows.append({"unit": name, "task": "maintenance", "start": start * self.step})
        return True

    def _open(self, step: int) -> int:
        """The first open step from this one on."""
        for calendar in self.spec.get("calendars", []):
            while not any(begin <= step * self.step % calendar["every"] < end for begin, end in calendar["open"]):
                step += 1
        return step
