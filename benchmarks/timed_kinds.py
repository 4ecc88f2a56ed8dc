"""Plants with the keys for timing, of three kinds. Each is drawn around a known schedule that ships every order."""

import math
import random
from dataclasses import dataclass
from typing import Any

Data = dict[str, Any]
BATCH = 100
THRESHOLD = 100
FULL_BATCH_WEAR = 8


@dataclass(frozen=True)
class Kind:
    """Lines run at a rate in open time, and draw each batch from one of the `vessels`, if any. Times are steps."""

    step: float
    unit: str
    period: int
    periods: int
    shifts: list[tuple[int, int]]
    lines: int
    products: int
    full_batch: int
    setup: int
    vessels: int = 0
    in_vessel: tuple[int, int] = (0, 0)
    hold: int = 0
    quarantine: int = 0


TWO_SHIFTS = [(12 * day + 3, 12 * day + 11) for day in range(5)]
KINDS = {
    "extrusion": Kind(2, "h", 84, 3, TWO_SHIFTS, lines=3, products=9, full_batch=10, setup=2),
    "paint": Kind(2, "h", 84, 3, TWO_SHIFTS, 2, 8, 4, 1, vessels=4, in_vessel=(4, 7), hold=12, quarantine=6),
    "cider": Kind(0.5, "d", 14, 10, [(0, 10)], 1, 5, 3, 1, vessels=7, in_vessel=(18, 34), hold=8, quarantine=4),
}


def draw(name: str, seed: int) -> tuple[Data, list[Data]]:
    """The spec, with every period scheduled, and the rows of its known schedule."""
    drawing = _Drawing(KINDS[name], random.Random(f"{name} {seed}"))
    return drawing.spec, drawing.schedule


class _Drawing:
    def __init__(self, kind: Kind, rng: random.Random) -> None:
        self.kind = kind
        self.rng = rng
        self.products = [f"Product {number}" for number in range(1, kind.products + 1)]
        self.lines = [f"Line {number}" for number in range(1, kind.lines + 1)]
        self.vessels = [f"Vessel {number}" for number in range(1, kind.vessels + 1)]
        self.lines_of = {product: rng.sample(self.lines, min(2, kind.lines)) for product in self.products}
        self.in_vessel = {product: rng.randint(*kind.in_vessel) for product in self.products}
        first_off = kind.period * rng.randrange(1, kind.periods)
        self.holiday = (first_off, first_off + kind.period // 7)
        self.free = dict.fromkeys([*self.lines, *self.vessels, "Setter"], 0)
        self.wear: dict[str, float] = {line: rng.randint(0, 70) for line in self.lines}
        self.set_up_for: dict[str, str] = {}
        self.schedule: list[Data] = []
        self.spec = self._plant()
        while self._add_order():
            pass

    def _plant(self) -> Data:
        kind = self.kind
        step = kind.step
        upkeep = {"duration": 2 * step, "cost": 500, "failure_cost": 4000}
        spec: Data = {
            "format": 1,
            "time": {"step": step, "period": kind.period * step, "periods": kind.periods, "unit": kind.unit},
            "states": {"Raw": {"initial": "unlimited"}},
            "tasks": {},
            "units": {vessel: {"batch_min": 30, "batch_max": BATCH} for vessel in self.vessels},
            "operations": [],
            "orders": [],
            "resources": [{"name": "Setter", "capacity": 1, "uses": [{"setup": True}]}],
            "penalties": {"shortage": 10000},
        }
        spec["time"]["scheduled"] = kind.periods
        for line in self.lines:
            wear = {"threshold": THRESHOLD, "initial": self.wear[line]}
            spec["units"][line] = {"batch_max": BATCH, "wear": wear, "maintenance": upkeep}
        calendar = {"units": self.lines, "every": kind.period * step, "closed": [[step * at for at in self.holiday]]}
        spec["calendars"] = [calendar | {"open": [[step * start, step * end] for start, end in kind.shifts]}]
        for product in self.products:
            self._add_product(spec, product)
        return spec

    def _add_product(self, spec: Data, product: str) -> None:
        kind = self.kind
        bulk = f"Bulk {product}" if self.vessels else "Raw"
        spec["states"][product] = {"storage_cost": 0.5, "quarantine": kind.quarantine * kind.step}
        spec["tasks"][f"Run {product}"] = {"inputs": {bulk: 1}, "outputs": {product: 1}}
        run = {"task": f"Run {product}", "duration": 0, "duration_per_size": kind.full_batch * kind.step / BATCH}
        run |= {"pauses": True, "wear_mean": FULL_BATCH_WEAR, "wear_sd": 2, "fixed_cost": 20}
        run |= {"setup": {"duration": kind.setup * kind.step, "cost": self.rng.choice([40, 120]), "min_run": 30}}
        spec["operations"] += [run | {"unit": line} for line in self.lines_of[product]]
        if self.vessels:
            spec["states"][bulk] = {"capacity": 0}
            spec["tasks"][f"Make {product}"] = {"inputs": {"Raw": 1}, "outputs": {bulk: 1}}
            make = {"task": f"Make {product}", "duration": self.in_vessel[product] * kind.step, "fixed_cost": 90}
            make |= {"hold": kind.hold * kind.step, "cleaning": kind.step}
            spec["operations"] += [make | {"unit": vessel} for vessel in self.vessels]

    def _add_order(self) -> bool:
        """With the work for it, on the line that is free first. False once the horizon is full."""
        kind = self.kind
        product = self.rng.choice(self.products)
        size = self.rng.choice([40, 60, 100, 100])
        work = math.ceil(kind.full_batch * size / BATCH)
        line = min(self.lines_of[product], key=self.free.__getitem__)
        vessel = min(self.vessels, key=self.free.__getitem__, default=None)
        rows = self._maintenance_before(line, work)
        ready = self.free[vessel] + self.in_vessel[product] if vessel else 0
        begins = self._next_open(max(self.free[line] + self.rng.randint(0, 2), self.free["Setter"], ready))
        is_set_up = self.set_up_for.get(line) == product
        start = begins if is_set_up else self._next_open(self._after(begins, kind.setup))
        end = self._after(start, work)
        due = end + kind.quarantine + self.rng.randint(0, kind.period // 3)
        if due > kind.period * kind.periods:
            return False
        run = {"unit": line, "task": f"Run {product}", "start": start * kind.step, "size": size}
        rows.append(run if is_set_up else run | {"setup_start": begins * kind.step})
        if vessel:
            made = start - self.in_vessel[product]
            rows.append({"unit": vessel, "task": f"Make {product}", "start": made * kind.step, "size": size})
            self.free[vessel] = start + 1
        self.free |= {line: end} | ({} if is_set_up else {"Setter": start})
        self.set_up_for[line] = product
        self.schedule += rows
        late_cost = 4 / (kind.period * kind.step) * 7
        self.spec["orders"].append({"state": product, "amount": size, "due": due * kind.step, "late_cost": late_cost})
        return True

    def _maintenance_before(self, line: str, work: int) -> list[Data]:
        added = FULL_BATCH_WEAR * work / self.kind.full_batch
        self.wear[line] += added
        if self.wear[line] <= THRESHOLD:
            return []
        start = self.free[line]
        self.wear[line] = added
        self.free[line] += 2
        self.set_up_for.pop(line, None)
        return [{"unit": line, "task": "maintenance", "start": start * self.kind.step}]

    def _next_open(self, step: int) -> int:
        while self.holiday[0] <= step < self.holiday[1] or not any(
            start <= step % self.kind.period < end for start, end in self.kind.shifts
        ):
            step += 1
        return step

    def _after(self, step: int, work: int) -> int:
        for _ in range(work):
            step = self._next_open(step) + 1
        return step
