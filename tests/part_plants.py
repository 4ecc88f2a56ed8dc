"""Tiny plants with tools, parts and bands of wear: some to reason out, and drawn ones."""

import random

from timed_plants import timed_plant


def wearing(duration, cost, threshold=100, **wear):
    return {"wear": {"threshold": threshold, **wear}, "maintenance": {"duration": duration, "cost": cost}}


def shop(steps, units, operations, demand, periods=1, **more):
    """Each task makes the state of its own name, from nothing."""
    names = sorted({operation["task"] for operation in operations})
    return {
        "format": 1,
        "time": {"step": 1, "period": steps, "periods": periods},
        "states": {name: {} for name in names},
        "tasks": {name: {"inputs": {}, "outputs": {name: 1}} for name in names},
        "units": units,
        "operations": operations,
        "demand": demand,
        "penalties": {"shortage": 100},
    } | more


def kiln(steps, demand, worn, cost=30, periods=1, **more):
    """A batch of 10 takes a step and adds 10 of soot. So does a cleaning take a step."""
    operation = {"task": "Brick", "unit": "Kiln", "duration": 1, "wear_mean": 10, "worn": worn}
    return shop(steps, {"Kiln": {"batch_max": 10} | wearing(1, cost)}, [operation], {"Brick": demand}, periods, **more)


MOULDED = {"task": "Cap", "duration": 3, "setup": {"duration": 2, "cost": 5}}
MOULDED["uses"] = {"Mould": {"wear_mean": 30, "wear_sd": 6}}
# Two presses share a mould, which lasts for three batches.
ONE_MOULD = shop(
    12,
    {"East": {"batch_max": 10}, "West": {"batch_max": 10}, "Mould": wearing(1, 50)},
    [MOULDED | {"unit": "East"}, MOULDED | {"unit": "West"}],
    {"Cap": 20},
)
# The screw has one batch left in it, and the oil is due at 8. Each takes 3 to renew.
SCREW_AND_OIL = shop(
    11,
    {
        "Press": {"batch_max": 10},
        "Screw": {"part_of": "Press"} | wearing(3, 100, initial=70),
        "Oil": {"part_of": "Press"} | wearing(3, 10, initial=60, ageing=5),
    },
    [{"task": "Cap", "unit": "Press", "duration": 2, "uses": {"Screw": {"wear_mean": 25, "wear_sd": 4}}}],
    {"Cap": 40},
)
# A furnace runs two batches between decokings. Its coil's wall is 8 when new, and bears two decokings down to 5.
COIL = shop(
    14,
    {
        "Furnace": {"batch_max": 10, "wear": {"threshold": 100}},
        "Coil": {"part_of": "Furnace", "wear": {"reset": 8, "threshold": 5}},
    },
    [{"task": "Gas", "unit": "Furnace", "duration": 1, "wear_mean": 50}],
    {"Gas": 80},
)
COIL["units"]["Furnace"]["maintenance"] = {"duration": 1, "cost": 10, "wears": {"Coil": 1.5}}
COIL["units"]["Coil"]["maintenance"] = {"duration": 2, "cost": 200, "renews": ["Furnace"]}


def part_plant(seed, planned=False):
    """Every period is scheduled unless some are to be `planned`. One in three has the keys for timing too."""
    rng = random.Random(f"parts {seed}")
    data = timed_plant(seed, planned) if rng.random() < 0.35 else _two_presses(rng, planned)
    draw = _Draw(rng, data)
    draw.tools()
    draw.parts()
    draw.ageing()
    draw.bands()
    draw.work_under_way()
    draw.falling_gauges()
    return data | draw.sometimes(0.5, maintenance={"crews": rng.choice([1, 1, 2])})


def _two_presses(rng, planned):
    step = rng.choice([1, 0.5, 2])
    steps = rng.randint(4, 6)
    periods = rng.randint(3, 4) if planned else 2
    units = {}
    for name in ("U1", "U2")[: rng.randint(1, 2)]:
        units[name] = {"batch_min": rng.choice([0, 4]), "batch_max": 10}
        if rng.random() < 0.7:
            units[name]["wear"] = {"threshold": 20, "initial": rng.choice([0, 6, 15]), "reset": rng.choice([0, 0, 2])}
            units[name]["maintenance"] = {"duration": step * rng.randint(1, 2), "cost": rng.choice([6, 25])}
    routes = [(task, unit) for task in "AB" for unit in units if unit == "U1" or rng.random() < 0.7]
    operations = []
    for task, unit, mode in [(*route, "default") for route in routes] + [(*routes[0], "Other")] * (rng.random() < 0.3):
        operation = {"task": task, "unit": unit, "mode": mode, "duration": step * rng.randint(1, 2)}
        operation |= {"wear_mean": rng.randint(2, 7), "wear_sd": rng.choice([0, 1]), "fixed_cost": rng.choice([1, 4])}
        operations.append(operation | {"cleaning": step * (rng.random() < 0.15)})
    if rng.random() < 0.5:
        for operation in operations:
            setup = {"duration": step * rng.randint(0, 1), "cost": rng.choice([3, 12])}
            operation["setup"] = setup | {"min_run": rng.choice([0, 0, 0, 14])}
    return {
        "format": 1,
        "time": {"step": step, "period": step * steps, "periods": periods, "scheduled": 1 if planned else periods},
        "states": {"Feed": {"initial": "unlimited"}, "A": {"storage_cost": 0.2}, "B": {"storage_cost": 0.1}},
        "tasks": {name: {"inputs": {"Feed": 1}, "outputs": {name: 1}} for name in "AB"},
        "units": units,
        "operations": operations,
        "demand": {"A": [rng.choice([0, 9, 18]) for _ in range(periods)]},
        "orders": [
            {
                "state": "B",
                "amount": rng.randint(5, 19),
                "due": step * rng.randint(2, steps * periods),
                "late_cost": 0.5,
            }
            for _ in range(rng.randint(1, 2))
        ],
        "finished": [{"unit": "U1", "task": "A", "ago": 0}] * (rng.random() < 0.4),
        "uncertainty": {"alpha": rng.choice([0.2, 0.5])},
        "penalties": {"shortage": rng.choice([20, 200]), "overflow": 2000},
    }


class _Draw:
    def __init__(self, rng, data):
        self.rng = rng
        self.data = data
        self.units = data["units"]
        self.machines = list(data["units"])
        self.step = data["time"]["step"]

    def sometimes(self, chance, **keys):
        return keys if self.rng.random() < chance else {}

    def wearing(self):
        return [name for name, unit in self.units.items() if "wear" in unit]

    def add(self, name, **keys):
        rng = self.rng
        wear = {"threshold": 20, "initial": rng.choice([0, 8, 14, 17, 21]), "reset": rng.choice([0, 0, 3])}
        maintenance = {"duration": self.step * rng.randint(1, 3), "cost": rng.choice([5, 18, 40])}
        self.units[name] = {"wear": wear, "maintenance": maintenance} | keys

    def use(self, name, operations):
        for operation in operations:
            wear = {"wear_mean": self.rng.randint(0, 8), "wear_sd": self.rng.choice([0, 1])}
            operation.setdefault("uses", {})[name] = wear

    def tools(self):
        rng = self.rng
        for name in ("T1", "T2")[: rng.choice([0, 1, 1, 2])]:
            self.add(name)
            task = rng.choice(self.data["operations"])["task"]
            is_mixed = rng.random() < 0.4
            self.use(
                name,
                [own for own in self.data["operations"] if (rng.random() < 0.5 if is_mixed else own["task"] == task)],
            )
            if rng.random() < 0.15:
                self.units[name] = {}
            if rng.random() < 0.2:
                closed = {"unit": name, "start": 2 * self.step, "end": rng.randint(3, 5) * self.step}
                self.data["downtime"] = [*self.data.get("downtime", []), closed]

    def parts(self):
        rng = self.rng
        whole = rng.choice(self.machines)
        for name in ("P1", "P2")[: rng.choice([0, 1, 1, 2])]:
            self.add(name, **self.sometimes(0.85, part_of=whole))
            if rng.random() < 0.6:
                self.use(name, [own for own in self.data["operations"] if own["unit"] == whole])
            self.units[name]["maintenance"] |= self.sometimes(0.35, renews=[whole])
            if "wear" in self.units[whole] and rng.random() < 0.5:
                upkeep = self.units[whole]["maintenance"]
                if rng.random() < 0.75:
                    upkeep.setdefault("wears", {})[name] = rng.choice([5, 9])
                else:
                    upkeep.setdefault("renews", []).append(name)

    def ageing(self):
        for name in self.wearing():
            self.units[name]["wear"] |= self.sometimes(0.3, ageing=self.rng.choice([0.3, 0.7, 1.5]) / self.step)

    def bands(self):
        rng = self.rng
        for operation in (own for own in self.data["operations"] if self.wearing() and rng.random() < 0.45):
            near = [name for name in self.wearing() if name in (operation["unit"], *operation.get("uses", {}))]
            operation["worn"] = []
            for above in sorted(rng.sample([1, 4, 7, 10, 13], rng.randint(1, 2))):
                band = {"above": above, "unit": rng.choice(near if near and rng.random() < 0.8 else self.wearing())}
                band |= self.sometimes(0.6, **{"yield": rng.choice([0.9, 0.5])}) | self.sometimes(0.15, barred=True)
                band |= self.sometimes(0.35, duration=operation["duration"] + self.step)
                band |= self.sometimes(0.1, duration_per_size=operation.get("duration_per_size", 0) + 0.1 * self.step)
                band |= self.sometimes(0.3, fixed_cost=operation["fixed_cost"] + 6) | self.sometimes(
                    0.3, variable_cost=0.7
                )
                operation["worn"].append(band)

    def work_under_way(self):
        if self.wearing() and self.rng.random() < 0.2:
            unit = self.rng.choice(self.wearing())
            self.data["running"] = [{"unit": unit, "maintenance": True, "remaining": self.step}]

    def falling_gauges(self):
        """Wear from 0 to 20 becomes a thickness from 30 to 10, which may begin thicker than a maintained one."""
        for name in self.wearing():
            wear = self.units[name]["wear"]
            if not wear["reset"] and self.rng.random() < 0.25:
                wear |= {"reset": 30, "threshold": 10, "initial": 30 - (wear["initial"] or self.rng.choice([0, -2]))}
