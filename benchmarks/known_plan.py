"""Fill a drawn plant with lots, at random, and call what they make its demand. It uses nothing of wearplan."""

import itertools
import math
import random
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

Data = dict[str, Any]
MOST_MISSES = 40
CAUTION = 1.45  # above the worst case of any drawn wear, as a multiple of its mean


class Stage(NamedTuple):
    """A batch of a lot, as a `share` of the lot's size."""

    task: str
    share: float


class Job(NamedTuple):
    operation: Data
    start: int
    size: float


class KnownPlan:
    """No unit is busy for more than `load` of a period. Times are in steps."""

    def __init__(self, spec: Data, lots: dict[str, list[Stage]], rng: random.Random, load: float) -> None:
        self.spec = spec
        self.lots = lots
        self.rng = rng
        self.step = spec["time"]["step"]
        self.steps = spec["time"]["period"] // self.step
        periods = spec["time"]["periods"]
        self.most = load * self.steps
        self.demand = {product: [0] * periods for product in lots}
        self.plan: Data = {key: [] for key in ("batches", "maintenance", "planned_batches", "planned_maintenance")}
        self.operations = defaultdict(list)
        for operation in spec["operations"]:
            self.operations[operation["task"]].append(operation)
        self.waits = {
            (row["unit"], row["from"], row["to"]): row["duration"] // self.step for row in spec["changeovers"]
        }
        self.down = {unit: np.zeros((periods + 1) * self.steps, dtype=bool) for unit in spec["units"]}
        for row in spec["downtime"]:
            self.down[row["unit"]][row["start"] // self.step : row["end"] // self.step] = True
        for calendar, down in itertools.product(spec.get("calendars", []), self.down.values()):
            down.reshape(-1, self.steps)[:, calendar["open"][0][1] // self.step :] = True  # the weekend
        self.wear = {name: unit.get("wear", {}).get("initial", 0) for name, unit in spec["units"].items()}
        self._schedule()
        for period in range(1, periods):
            self._plan(period)

    def _lasts(self, operation: Data) -> int:
        return operation["duration"] // self.step

    def _busy(self, operation: Data) -> int:
        return (operation["duration"] + operation["cleaning"]) // self.step

    def _repair(self, unit: str) -> int:
        return self.spec["units"][unit]["maintenance"]["duration"] // self.step

    def _lot(self, used: dict[str, float], modes: dict[str, str]) -> tuple[str, int, list[tuple[Data, float]]] | None:
        """A product, an amount of it, and an operation and size for each stage. None if their limits do not meet."""
        rng = self.rng
        product = self.rng.choice(list(self.lots))
        chosen = []
        least = 0.0
        most = math.inf
        for stage in self.lots[product]:
            able = [o for o in self.operations[stage.task] if o["mode"] in ("default", modes[o["unit"]])]
            operation = min(able, key=lambda o: used[o["unit"]] + rng.uniform(0, self.steps / 4))
            limits = self.spec["units"][operation["unit"]] | operation
            least = max(least, limits["batch_min"] / stage.share)
            most = min(most, limits["batch_max"] / stage.share)
            chosen.append((operation, stage.share))
        size = math.floor(max(math.ceil(least), most * rng.uniform(0.8, 1)))
        return (product, size, [(operation, size * share) for operation, share in chosen]) if size <= most else None

    def _modes(self) -> dict[str, str]:
        return {unit: self.rng.choice(["Gentle", "Gentle", "Hard"]) for unit in self.spec["units"]}

    def _schedule(self) -> None:
        jobs: list[Job] = []
        misses = 0
        modes = self._modes()
        for unit in (unit for unit, wear in self.wear.items() if wear > 60):
            self.plan["maintenance"].append({"unit": unit, "start": 0, "end": self.step * self._repair(unit)})
            self.wear[unit] = 0
            self.down[unit][: self._repair(unit)] = True
        while misses < MOST_MISSES * len(self.lots):
            lot = self._lot(self._totals(jobs)[0], modes)
            more = lot and self._place(lot[2], jobs)
            if lot and more and self._allows(jobs + more):
                jobs += more
                self.demand[lot[0]][0] += lot[1]
            else:
                misses += 1
        for unit, wear in self._totals(jobs)[1].items():
            self.wear[unit] += wear
        for operation, start, size in jobs:
            times = {"start": self.step * start, "end": self.step * start + operation["duration"], "size": size}
            self.plan["batches"].append({key: operation[key] for key in ("unit", "task", "mode")} | times)

    def _totals(self, jobs: list[Job]) -> tuple[dict[str, float], dict[str, float]]:
        """Each unit's busy steps and its wear."""
        used = defaultdict[str, float](float)
        worn = defaultdict[str, float](float)
        for job in jobs:
            used[job.operation["unit"]] += self._busy(job.operation)
            worn[job.operation["unit"]] += CAUTION * job.operation["wear_mean"]
        return used, worn

    def _place(self, lot: list[tuple[Data, float]], jobs: list[Job]) -> list[Job] | None:
        """Each batch as early as it can go. One whose output would wait with no room for it is put off."""
        floor = [0] * len(lot)
        for _ in range(self.steps):
            placed: list[Job] = []
            made: dict[str, tuple[int, int]] = {}
            before = list(floor)
            for place, (operation, size) in enumerate(lot):
                task = self.spec["tasks"][operation["task"]]
                feeds = {state: made[state] for state in task["inputs"] if state in made}
                start = self._first_start(
                    operation, max([floor[place], *(end for end, _ in feeds.values())]), jobs + placed
                )
                if start is None:
                    return None
                for state, (end, maker) in feeds.items():
                    if self.spec["states"][state].get("capacity", math.inf) < size * task["inputs"][state]:
                        floor[maker] = placed[maker].start + start - end if start > end else floor[maker]
                made |= dict.fromkeys(task["outputs"], (start + self._lasts(operation), place))
                placed.append(Job(operation, start, size))
            if floor == before:
                return placed
        return None

    def _first_start(self, operation: Data, ready: int, jobs: list[Job]) -> int | None:
        unit = operation["unit"]
        busy = self._busy(operation)
        others = [job for job in jobs if job.operation["unit"] == unit]
        for start in range(ready, self.steps - busy + 1):
            apart = (
                start >= job.start + self._wait(job.operation, operation)
                or job.start >= start + self._wait(operation, job.operation)
                for job in others
            )
            if all(apart) and not self.down[unit][start : start + busy].any():
                return start
        return None

    def _wait(self, first: Data, second: Data) -> int:
        changeover = self.waits.get((first["unit"], first["task"], second["task"]), 0)
        return max(self._busy(first), self._lasts(first) + changeover)

    def _allows(self, jobs: list[Job]) -> bool:
        used, worn = self._totals(jobs)
        moves = defaultdict[str, np.ndarray](lambda: np.zeros(self.steps + 1))
        for operation, start, size in jobs:
            for side, sign, step in (("inputs", -1, start), ("outputs", 1, start + self._lasts(operation))):
                for state, share in self.spec["tasks"][operation["task"]][side].items():
                    moves[state][step] += sign * share * size
        del moves["Raw"]
        for name, by_step in moves.items():
            stock = self.spec["states"][name].get("initial", 0) + by_step.cumsum()
            if stock.min() < -1e-9 or stock.max() > self.spec["states"][name].get("capacity", math.inf) + 1e-9:
                return False
        return all(used[unit] <= self.most and self.wear[unit] + worn[unit] <= 100 for unit in used)

    def _plan(self, period: int) -> None:
        """Every unit that is half worn is maintained, so there is always life for the batches."""
        room = {
            unit: min(self.most, self.steps - down[period * self.steps :][: self.steps].sum())
            for unit, down in self.down.items()
        }
        life = {unit: 100 - wear for unit, wear in self.wear.items()}
        for unit in (unit for unit, wear in self.wear.items() if wear > 50):
            self.plan["planned_maintenance"].append({"unit": unit, "period": period + 1})
            room[unit] = min(room[unit], self.steps - self._repair(unit))
            life[unit] = life[unit] + 100
        jobs: list[Job] = []
        misses = 0
        modes = self._modes()
        while misses < len(self.lots):
            lot = self._lot(self._totals(jobs)[0], modes)
            more = [Job(operation, 0, size) for operation, size in lot[2]] if lot else []
            used, worn = self._totals(jobs + more)
            if lot and all(used[unit] <= room[unit] and worn[unit] <= life[unit] for unit in used):
                jobs += more
                self.demand[lot[0]][period] += lot[1]
            else:
                misses += 1
        worn = self._totals(jobs)[1]
        self.wear = {unit: max(0, 100 - life[unit] + worn[unit]) for unit in life}
        keys = [tuple(job.operation[key] for key in ("unit", "task", "mode")) for job in jobs]
        for key, count in Counter(keys).items():
            amount = sum(job.size for job, own in zip(jobs, keys, strict=True) if own == key)
            names = dict(zip(("unit", "task", "mode"), key, strict=True))
            self.plan["planned_batches"].append(names | {"period": period + 1, "count": count, "amount": amount})
