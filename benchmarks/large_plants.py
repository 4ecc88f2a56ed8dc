"""Large plants of three kinds, drawn from a seed: an order book, a week on a fine grid, and a works of any size."""

from __future__ import annotations

import itertools
import random
from typing import Any

Data = dict[str, Any]


class Site:
    def __init__(self, rng: random.Random, **time: float) -> None:
        self.rng = rng
        self.spec: Data = {
            "format": 1,
            "time": time | {"unit": "h"},
            "states": {"Raw": {"initial": "unlimited"}},
            "tasks": {},
            "units": {},
            "operations": [],
            "demand": {},
            "changeovers": [],
            "uncertainty": {"alpha": 0.2},
        }

    def add_units(self, kind: str, count: int, sizes: list[int], maintenance: float = 0) -> list[str]:
        """They wear if `maintenance` has a duration."""
        rng = self.rng
        names = [f"{kind} {number + 1}" for number in range(count)]
        for name in names:
            size = rng.choice(sizes)
            self.spec["units"][name] = {"batch_max": size, "batch_min": 0.3 * size}
            if maintenance:
                upkeep = {"duration": maintenance, "cost": 100 * rng.randint(6, 20)}
                self.spec["units"][name] |= {
                    "wear": {"threshold": 100, "initial": rng.randint(0, 85)},
                    "maintenance": upkeep,
                }
        return names

    def add_task(
        self, source: str, made: str, units: list[str], durations: list[float], wear: float, **state: float
    ) -> None:
        """With two `durations`, it has a gentle mode and a hard one."""
        task = f"Make {made}"
        self.spec["states"][made] = state
        self.spec["tasks"][task] = {"inputs": {source: 1}, "outputs": {made: 1}}
        modes = [("Gentle", 1), ("Hard", 1.8)] if len(durations) == 2 else [("default", 1)]
        for unit in units:
            mean = wear * self.rng.uniform(0.6, 1.4)
            slower = self.spec["time"]["step"] * (self.rng.random() < 0.25)
            for (mode, strain), duration in zip(modes, durations, strict=True):
                figures = {"wear_mean": round(mean * strain, 2), "wear_sd": round(0.3 * mean * strain, 2)}
                names = {"task": task, "unit": unit, "mode": mode}
                self.spec["operations"].append(names | {"duration": duration + slower, "fixed_cost": 12} | figures)

    def add_changeovers(self, units: list[str], durations: list[float], cost_per_hour: float) -> None:
        tasks: dict[str, dict[str, None]] = {unit: {} for unit in units}
        for operation in self.spec["operations"]:
            tasks.get(operation["unit"], {})[operation["task"]] = None
        for unit in units:
            for first, second in itertools.permutations(tasks[unit], 2):
                if duration := self.rng.choice(durations):
                    row = {"unit": unit, "from": first, "to": second, "duration": duration}
                    self.spec["changeovers"].append(row | {"cost": cost_per_hour * duration})


def order_book(rng: random.Random, orders: int = 200) -> Data:
    """Two weeks of orders for 25 grades on six extruders."""
    site = Site(rng, step=1, period=168, periods=4, scheduled=2)
    extruders = site.add_units("Extruder", 6, [100], maintenance=8)
    grades = [f"Grade {number}" for number in range(25)]
    for grade in grades:
        site.add_task("Raw", grade, rng.sample(extruders, 3), [4], wear=1.9, storage_cost=0.3)
    site.add_changeovers(extruders, [1, 2, 4], cost_per_hour=50)
    site.spec["orders"] = [
        {
            "state": rng.choice(grades),
            "amount": rng.choice([50, 100, 150, 300]),
            "due": rng.randint(20, 336),
            "late_cost": rng.choice([0.02, 0.1, 0.5]),
        }
        for _ in range(orders)
    ]
    return site.spec


def fine_week(rng: random.Random, step: float = 0.25) -> Data:
    """Fryers that feed baggers through small tanks, for 60 products, in two shifts on five days."""
    site = Site(rng, step=0.25, period=168, periods=4)
    fryers = site.add_units("Fryer", 4, [400], maintenance=3)
    baggers = site.add_units("Bagger", 8, [200], maintenance=2)
    for number in range(8):
        site.add_task("Raw", f"Base {number}", rng.sample(fryers, 2), [2.75, 1.75], 2, capacity=600, storage_cost=2)
    for number in range(60):
        bag = f"Bag {number}"
        site.add_task(f"Base {number % 8}", bag, rng.sample(baggers, 2), [1.5], 0.4, storage_cost=0.3, initial=100)
        usual = rng.randint(200, 450)
        site.spec["demand"][bag] = [10 * round(usual * rng.uniform(0.08, 0.12)) for _ in range(4)]
    site.add_changeovers(fryers + baggers, [0.25, 0.5, 1], cost_per_hour=60)
    site.spec["calendars"] = [{"every": 168, "open": [[24 * day + 6, 24 * day + 22] for day in range(5)]}]
    site.spec["time"]["step"] = step
    return site.spec


def works(rng: random.Random, units: int = 120, periods: int = 12) -> Data:
    """Premixers, mills and fillers, with as many products as units."""
    site = Site(rng, step=2, period=120, periods=periods)
    sizes = [80, 100, 120]
    mixers = site.add_units("Premixer", units // 4, sizes)
    mills = site.add_units("Mill", units // 2, sizes, maintenance=12)
    fillers = site.add_units("Filler", units // 4, sizes, maintenance=12)
    for number in range(units):
        paste, base, paint = (f"{kind} {number}" for kind in ("Paste", "Base", "Paint"))
        site.add_task("Raw", paste, rng.sample(mixers, 2), [4], wear=0, capacity=120, storage_cost=1)
        site.add_task(paste, base, rng.sample(mills, 3), [10, 6], wear=2, capacity=200, storage_cost=1)
        site.add_task(base, paint, rng.sample(fillers, 2), [4], wear=0.4, storage_cost=0.6)
        usual = rng.randint(180, 420)
        site.spec["demand"][paint] = [
            round(usual * rng.uniform(0.7, 1.3) * (1 if period else 0.7)) for period in range(periods)
        ]
    site.add_changeovers(mills, [0, 2, 4], cost_per_hour=0)
    return site.spec
