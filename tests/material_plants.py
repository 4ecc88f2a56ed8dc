"""Tiny plants with purchases, shelf lives, tariffs and stores: some to reason out, and drawn ones."""

import random

from part_plants import part_plant, shop, wearing
from timed_plants import timed_plant


def store_room(demand, source, **flour):
    """It buys Flour for a demand in each period of one step. Its one unit has nothing to do."""
    data = shop(1, {"Idle": {"batch_max": 100}}, [{"task": "Idle", "unit": "Idle", "duration": 1}], {"Flour": demand})
    data["time"] |= {"periods": len(demand), "scheduled": len(demand)}
    data["states"]["Flour"] = flour
    return data | {"purchases": [{"state": "Flour"} | source], "penalties": {"shortage": 1000}}


def bakery(orders, steps=8, periods=1, flour=None, bread=None, **more):
    """An oven bakes up to 10 in 2 steps, for 5. `orders` are amounts by their due time."""
    return {
        "format": 1,
        "time": {"step": 1, "period": steps, "periods": periods},
        "states": {"Flour": {"initial": "unlimited"} if flour is None else flour, "Bread": bread or {}},
        "tasks": {"Bake": {"inputs": {"Flour": 1}, "outputs": {"Bread": 1}}},
        "units": {"Oven": {"batch_max": 10}},
        "operations": [{"task": "Bake", "unit": "Oven", "duration": 2, "fixed_cost": 5}],
        "orders": [{"state": "Bread", "amount": amount, "due": due} for due, amount in orders.items()],
        "penalties": {"shortage": 100},
    } | more


def material_plant(seed, planned=False):
    """Every period is scheduled unless some are to be `planned`. Two in five have keys for timing or parts too."""
    rng = random.Random(f"materials {seed}")
    base = rng.choice([_dairy, _dairy, _dairy, timed_plant, part_plant])(seed, planned)
    if not planned:
        base["time"] |= {"periods": 2, "scheduled": 2}
    return with_materials(base, rng)


def with_materials(data, rng):
    draw = _Draw(rng, data)
    draw.purchases()
    draw.shelf_lives()
    draw.tariffs()
    draw.stores()
    return data


def plant_with_every_key(seed):
    """Of timing, parts and materials. A tank ferments bought juice, and two fillers share a mould."""
    rng = random.Random(f"every key {seed}")
    filling = {"task": "Fill", "duration": 0, "duration_per_size": 0.2, "pauses": True, "fixed_cost": 2}
    filling["setup"] = {"duration": 1, "cost": rng.randint(2, 6), "min_run": 5}
    filling["uses"] = {"Mould": {"wear_mean": rng.randint(20, 35), "wear_sd": 4}}
    filling["worn"] = [{"unit": "Mould", "above": 40, "yield": 0.9}, {"unit": "Mould", "above": 80, "barred": True}]
    tank = {"batch_min": 4, "batch_max": 10} | wearing(1, 8, initial=rng.randint(30, 70))
    tank["maintenance"]["wears"] = {"Lining": 1}
    lining = {"part_of": "Tank"} | wearing(2, 30, reset=8, threshold=5, initial=6.5, ageing=0.02)
    lining["maintenance"]["renews"] = ["Tank"]
    source = {"state": "Juice", "price": 1, "lead_time": rng.randint(5, 9), "min": 8, "max": 24, "multiple": 4}
    nights = {"every": 8, "open": [[6, 8]], "capacity": 1, "price": 2}
    return {
        "format": 1,
        "time": {"step": 1, "period": 8, "periods": 3},
        "states": {
            "Juice": {"initial": 14, "shelf_life": 10, "ages": [{"amount": 6, "age": 7}], "discard_cost": 0.1},
            "Cider": {"capacity": 0},
            "Bottles": {"quarantine": 1, "shelf_life": 12, "storage_cost": 0.1},
        },
        "tasks": {
            "Ferment": {"inputs": {"Juice": 1}, "outputs": {"Cider": 1}},
            "Fill": {"inputs": {"Cider": 1}, "outputs": {"Bottles": 1}},
        },
        "units": {"Tank": tank, "Lining": lining, "Mould": wearing(2, 12)} | {name: {"batch_max": 10} for name in "AB"},
        "operations": [{"task": "Ferment", "unit": "Tank", "duration": 3, "hold": 2, "wear_mean": 25, "wear_sd": 5}]
        + [filling | {"unit": name} for name in "AB"],
        "calendars": [{"units": ["A", "B"], "every": 8, "open": [[0, 7]], "closed": [[10, 11]]}],
        "resources": [
            {"name": "Crew", "capacity": 2, "price": 1, "shifts": [nights], "uses": [{"task": "Fill"}, {"setup": True}]}
        ],
        "purchases": [source | {"fixed_cost": rng.randint(2, 9)}],
        "stores": [{"name": "Cellar", "capacity": 30, "states": {"Juice": 1, "Cider": 1, "Bottles": 1.5}}],
        "orders": [
            {"state": "Bottles", "amount": rng.randint(6, 9), "due": due, "late_cost": 0.3} for due in (8, 15, 22)
        ],
        "uncertainty": {"alpha": 0.2},
    }


def _dairy(seed, planned):
    rng = random.Random(f"dairy {seed}")
    step = rng.choice([1, 0.5, 2])
    steps = rng.randint(4, 6)
    periods = rng.randint(3, 4) if planned else 2
    vat = {"batch_min": rng.choice([0, 4]), "batch_max": 10}
    if rng.random() < 0.5:
        vat |= {"wear": {"threshold": 20, "initial": rng.choice([0, 13])}, "maintenance": {"duration": step, "cost": 9}}
    setting = {"task": "Set", "unit": "Vat", "duration": step * rng.randint(1, 3), "fixed_cost": 3}
    filling = {"task": "Fill", "unit": "Filler", "duration": step * rng.randint(1, 2), "fixed_cost": 2}
    orders = [
        {"state": "Pots", "amount": rng.randint(4, 12), "due": step * rng.randint(3, steps * periods)} for _ in "ab"
    ]
    return {
        "format": 1,
        "time": {"step": step, "period": step * steps, "periods": periods, "scheduled": 1 if planned else periods},
        "states": {
            "Feed": {"initial": "unlimited"},
            "Base": rng.choice([{}, {"capacity": 10}]),
            "Pots": {"initial": rng.choice([0, 6]), "storage_cost": rng.choice([0, 0.2])},
        },
        "tasks": {
            "Set": {"inputs": {"Feed": 1}, "outputs": {"Base": 1}},
            "Fill": {"inputs": {"Base": 1}, "outputs": {"Pots": 0.9}},
        },
        "units": {"Vat": vat, "Filler": {"batch_max": 10}},
        "operations": [setting | ({"wear_mean": 6} if "wear" in vat else {}), filling],
        "demand": {"Pots": [rng.choice([0, 5, 9]) for _ in range(periods)]},
        "orders": [order | rng.choice([{}, {"late_cost": 0.5}]) for order in orders],
        "penalties": {"shortage": rng.choice([20, 200]), "overflow": rng.choice([3, 2000])},
    }


class _Draw:
    def __init__(self, rng, data):
        self.rng = rng
        self.data = data
        self.states = data["states"]
        self.step = data["time"]["step"]

    def sometimes(self, chance, **keys):
        return keys if self.rng.random() < chance else {}

    def stocked(self):
        return [name for name, state in self.states.items() if state.get("initial") != "unlimited"]

    def purchases(self):
        rng = self.rng
        if rng.random() < 0.25:
            return
        feed = next(iter(self.states))
        self.states[feed] = {"initial": rng.choice([0, 8, 15]), "storage_cost": rng.choice([0, 0.1])}
        self.states[feed] |= self.sometimes(0.2, capacity=16)
        self.data["purchases"] = []
        for state in [feed, *rng.choice([[], [feed], [rng.choice(self.stocked())]])]:
            source = {"state": state, "price": self.states[state].get("price", 0) + rng.choice([0.2, 1, 3])}
            source |= self.sometimes(0.6, lead_time=self.step * rng.choice([1, 2.5, 5]))
            source |= self.sometimes(0.5, fixed_cost=rng.choice([2, 9])) | self.sometimes(0.3, min=rng.choice([5, 11]))
            source |= self.sometimes(0.3, max=rng.choice([12, 15])) | self.sometimes(0.3, multiple=rng.choice([3, 4]))
            self.data["purchases"].append(source)

    def shelf_lives(self):
        rng = self.rng
        for state in (self.states[name] for name in self.stocked()):
            state |= self.sometimes(0.4, shelf_life=self.step * rng.choice([1, 2, 3.5, 7]))
            state |= self.sometimes(0.35, discard_cost=rng.choice([0, 0.3, 2]))
            if "shelf_life" in state and state.get("initial"):
                state |= self.sometimes(
                    0.6, ages=[{"amount": state["initial"] / 2, "age": self.step * rng.choice([0.5, 1])}]
                )

    def tariffs(self):
        rng = self.rng
        step = self.step
        for name in ("Power", "Packers")[: rng.choice([0, 1, 1, 2])]:
            use = rng.choice([{}, {"per_size": 0.1}, {"amount": 0.5, "per_size": 0.05, "duration": step}])
            uses = [use | self.sometimes(0.5, unit=self.data["operations"][0]["unit"])]
            uses += [{"setup": True}] * any("setup" in own for own in self.data["operations"]) * (rng.random() < 0.5)
            terms = {"price": rng.choice([-1, 0.1, 3]) / step} | self.sometimes(0.5, capacity=rng.choice([0, 1, 3]))
            shifts = [{"every": step * rng.randint(3, 5), "open": [[step * rng.choice([0, 1.5]), 3 * step]]} | terms]
            shifts += [{"start": 2 * step, "end": 5 * step, "price": 2 / step}] * (rng.random() < 0.3)
            resource = {"name": name, "price": 0.5 / step, "uses": uses} | self.sometimes(0.5, capacity=2)
            self.data["resources"] = [*self.data.get("resources", []), resource | self.sometimes(0.85, shifts=shifts)]

    def stores(self):
        rng = self.rng
        if rng.random() < 0.4:
            shared = {name: rng.choice([1, 0.5, 2]) for name in rng.sample(self.stocked(), 2)}
            self.data["stores"] = [{"name": "Cold store", "capacity": rng.choice([6, 12, 20]), "states": shared}]
