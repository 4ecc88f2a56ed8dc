"""Draw a plant from a seed: its shape, its figures, and the demand that a known plan meets.

So a shortage on a drawn plant is always the search's fault. Tune on seeds below 1000, and report on others.
"""

import argparse
import itertools
import json
import math
import random
from typing import Any

from known_plan import KnownPlan, Stage
from plant_rules import add_rules, weekend

Data = dict[str, Any]
SIZE = 100  # of a usual batch
# The tanks that a plant may have between its steps, in usual batches. None has no limit.
TANKS: list[list[float | None]] = [[None], [None, None, 1.5, 0.5], [None, 1, 0.5, 0], [1, 0, 0]]


class Shape:
    """`spec` is the plant without its demand, and `lots` has the stages of one lot of each product."""

    def __init__(self, rng: random.Random, units: int) -> None:
        self.rng = rng
        self.lots: dict[str, list[Stage]] = {}
        self.trunks: list[list[tuple[str, list[Stage]]]] = []  # the ways to each intermediate
        step = rng.choice([1, 2, 4])
        self.steps = rng.choice([24, 48, 60, 84])
        periods = rng.choice([4, 8, 12] if self.steps > 24 else [12, 30, 52])
        self.step = step
        self.periods = periods if units <= 20 else min(periods, 12)
        self.spec: Data = {
            "format": 1,
            "time": {"step": step, "period": step * self.steps, "periods": self.periods, "unit": "h"},
            "states": {"Raw": {"initial": "unlimited"}},
            "tasks": {},
            "units": {},
            "operations": [],
            "changeovers": [],
            "downtime": [],
            "uncertainty": {"alpha": rng.choice([0.1, 0.2, 0.3])},
        }
        self.longest = rng.randint(1, min(8, self.steps // 6))
        self.tanks = rng.choice(TANKS)
        self.least = rng.choice([0, 0.3, 0.6])
        self.modes = rng.choice([0, 0.5, 1])
        self.storage = rng.choice([0.3, 1, 2])
        self.setup = rng.choice([0, 20, 60])
        self.pools = self._pools(units)
        self.uses = [0.0] * len(self.pools)
        products = max(2, round(units * rng.uniform(2, 4) / (self.longest + 1)))
        for number in range(products):
            self._product(f"P{number + 1}")
        self._changeovers()

    def _pools(self, units: int) -> list[list[str]]:
        """Units that work in parallel."""
        rng = self.rng
        pools: list[list[str]] = []
        while (left := units - len(self.spec["units"])) > 0:
            pools.append([f"U{len(pools) + 1}.{k + 1}" for k in range(min(left, rng.randint(1, min(4, units - 1))))])
            for name in pools[-1]:
                size = rng.choice([0.8, 1, 1, 1.4]) * SIZE
                self.spec["units"][name] = {"batch_max": size, "batch_min": self.least * size} | self._health()
                if rng.random() < 0.1:
                    start = self.step * rng.randrange(2 * self.steps)
                    end = start + self.step * rng.randint(2, self.steps // 4)
                    self.spec["downtime"].append({"unit": name, "start": start, "end": end})
        return pools

    def _health(self) -> Data:
        rng = self.rng
        if rng.random() < 0.15:
            return {}
        cost = 100 * rng.randint(4, 20)
        duration = self.step * rng.randint(2, self.steps // 6)
        return {
            "wear": {"process": rng.choice(["wiener", "gamma"]), "threshold": 100, "initial": rng.randint(0, 85)},
            "maintenance": {"duration": duration, "cost": cost, "failure_cost": 8 * cost},
        }

    def _state(self, name: str, tank: float | None) -> str:
        cost = round(self.storage * self.rng.uniform(0.4, 1.6), 2)
        self.spec["states"][name] = {"storage_cost": cost} | ({} if tank is None else {"capacity": tank * SIZE})
        return name

    def _task(self, name: str, inputs: Data, outputs: Data, **limits: float) -> str:
        """It runs on some of the units of a pool, which other tasks share."""
        rng = self.rng
        self.spec["tasks"][name] = {"inputs": inputs, "outputs": outputs}
        pool = min(range(len(self.pools)), key=lambda k: self.uses[k] / len(self.pools[k]) + rng.random())
        self.uses[pool] += 1
        usual = rng.uniform(2, max(2.5, self.steps / (2 * self.longest + 5)))
        setup = rng.uniform(0.3, 1.5)
        harsh = rng.uniform(15, 60) / self.steps
        for unit in rng.sample(
            self.pools[pool], rng.randint(math.ceil(len(self.pools[pool]) / 2), len(self.pools[pool]))
        ):
            steps = round(usual * rng.uniform(0.8, 1.25))
            cleaning = self.step * (rng.random() < 0.15)
            wear = harsh * steps * rng.uniform(0.6, 1.5) * ("wear" in self.spec["units"][unit])
            two = wear and steps > 2 and rng.random() < self.modes
            for mode, speed, strain in [("Gentle", 1, 1), ("Hard", 0.6, 1.8)] if two else [("default", 1, 1)]:
                times = {"duration": self.step * round(steps * speed), "cleaning": cleaning}
                figures = {"wear_mean": round(wear * strain, 2), "wear_sd": round(0.3 * wear * strain, 2)}
                names = {"task": name, "unit": unit, "mode": mode, "fixed_cost": round(self.setup * setup)}
                self.spec["operations"].append(names | times | figures | limits)
        return name

    def _product(self, name: str) -> None:
        """A chain from raw material, or one that splits off an earlier product's."""
        rng = self.rng
        source = "Raw"
        chain = rng.choice(self.trunks) if self.trunks and rng.random() < 0.25 else []
        if chain:
            source = chain[-1][0]
        length = max(1, rng.randint(math.ceil(self.longest / 2), self.longest) - len(chain))
        for number in range(1, length + 1):
            last = number == length
            made = self._state(name if last else f"{name}.{number}", None if last else rng.choice(self.tanks))
            chain = [*chain, (made, self._step(source, made))]
            source = made
            self.trunks += [] if last else [chain]
        self.lots[name] = [stage for _, stages in chain for stage in stages]

    def _step(self, source: str, made: str) -> list[Stage]:
        """The task that makes a state, perhaps with a second maker, a premix, a by-product or a recycle."""
        rng = self.rng
        inputs = {source: 1.0}
        outputs = {made: 1.0}
        before = []
        after = []
        twist = rng.choices(["none", "maker", "premix", "by-product", "recycle"], [12, 1, 1, 1, 1])[0]
        if twist == "maker":
            self._task(f"Also make {made}", dict(inputs), dict(outputs))
        if twist == "premix":
            premix = self._state(f"{made} premix", rng.choice([None, 1.5]))
            inputs[premix] = 0.3
            before = [Stage(self._task(f"Make {premix}", {"Raw": 1}, {premix: 1}, batch_min=0), 0.3)]
        if twist == "by-product":
            waste = self._state(f"{made} waste", rng.choice([0.5, 1.5]))
            outputs[waste] = 0.2
            after = [Stage(self._task(f"Treat {waste}", {waste: 1}, {}, batch_min=0), 0.2)]
        if twist == "recycle":
            solvent = f"{made} solvent"
            spent = self._state(f"{made} spent", 2)
            self.spec["states"][solvent] = {"initial": 2 * SIZE, "capacity": 3 * SIZE}
            inputs[solvent] = outputs[spent] = 0.4
            after = [Stage(self._task(f"Recover {solvent}", {spent: 1}, {solvent: 1}, batch_min=0), 0.4)]
        return [*before, Stage(self._task(f"Make {made}", inputs, outputs), 1), *after]

    def _changeovers(self) -> None:
        share = self.rng.choice([0, 0, 0.3, 0.8])
        for unit in self.spec["units"]:
            tasks = sorted({operation["task"] for operation in self.spec["operations"] if operation["unit"] == unit})
            for first, second in itertools.permutations(tasks, 2) if self.rng.random() < share else ():
                if duration := self.step * self.rng.choice([0, 1, 1, 2]):
                    self.spec["changeovers"].append({"unit": unit, "from": first, "to": second, "duration": duration})


def draw(seed: int, units: int | None = None, rules: bool = False) -> tuple[Data, Data]:
    """A spec, and a plan for it with no shortage. The busiest unit is loaded to between 40 and 95%."""
    rng = random.Random(seed)
    shape = Shape(rng, units or round(3 * (40 / 3) ** (rng.random() ** 1.5)))
    shape.spec |= {"calendars": weekend(shape.spec)} if rules else {}
    known = KnownPlan(shape.spec, shape.lots, rng, load=rng.uniform(0.4, 0.95))
    spec = shape.spec | {"name": f"Drawn {seed}", "demand": known.demand}
    if rules:
        add_rules(spec, known.plan, rng)
    return spec, known.plan


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    parser.add_argument("--units", type=int, help="3 to 40; by default it is drawn too")
    parser.add_argument("--rules", action="store_true", help="add a calendar, resources, orders, pins and more")
    options = parser.parse_args()
    print(json.dumps(draw(options.seed, options.units, options.rules)[0], indent=1))
