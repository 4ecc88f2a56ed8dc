"""Tiny plants with the keys for timing: some to reason out, and drawn ones."""

import random


def _plant(period, recipe, units, operations, **more):
    """`recipe` has each task's one input, or None, and its one output."""
    tasks = {task: {"inputs": {feed: 1} if feed else {}, "outputs": {made: 1}} for task, (feed, made) in recipe.items()}
    states = {state: {} for pair in recipe.values() for state in pair if state} | more.pop("states", {})
    time = {"step": 1, "period": period, "periods": 1}
    return {
        "format": 1,
        "time": time,
        "states": states,
        "tasks": tasks,
        "units": units,
        "operations": operations,
    } | more


EXACTLY_TEN = {"batch_min": 10, "batch_max": 10}
CIDER = _plant(
    9,
    {"Ferment": ("Must", "Cider"), "Bottle": ("Cider", "Bottles")},
    {"Tank": {"batch_max": 100}, "Bottler": {"batch_max": 100}},
    [
        {"task": "Ferment", "unit": "Tank", "duration": 3, "hold": 5},
        {"task": "Bottle", "unit": "Bottler", "duration": 1},
    ],
    states={"Must": {"initial": 200}, "Cider": {"capacity": 0}},
    calendars=[{"units": ["Bottler"], "every": 9, "open": [[5, 6], [8, 9]]}],
    fixed=[{"unit": "Tank", "task": "Ferment", "start": 0, "size": 100}],
    demand={"Bottles": 200},
)
FERMENTER = _plant(
    42,
    {"Ferment": (None, "Beer"), "Can": ("Beer", "Cans")},
    {"FV1": {"batch_max": 20}, "Canner": {"batch_max": 20}},
    [{"task": "Ferment", "unit": "FV1", "duration": 14, "hold": 10}, {"task": "Can", "unit": "Canner", "duration": 1}],
    states={"Beer": {"capacity": 0}},
    downtime=[{"unit": "Canner", "start": 0, "end": 20}],
    orders=[{"state": "Cans", "amount": 40, "due": 29, "late_cost": 1}],
)
EXTRUDER = _plant(
    6,
    {colour: (None, colour) for colour in ("Black", "Grey", "Clear")},
    {"Extruder": EXACTLY_TEN},
    [{"task": colour, "unit": "Extruder", "duration": 2, "setup": {}} for colour in ("Black", "Grey", "Clear")],
    demand={"Black": 10, "Grey": 10, "Clear": 10},
    changeovers=[{"from": "Black", "to": "Clear", "duration": 6}],
    finished=[{"unit": "Extruder", "task": "Black", "ago": 0}],
)
TWO_LINES = _plant(
    12,
    {"Small": (None, "Small"), "Large": (None, "Large")},
    {"East": EXACTLY_TEN, "West": EXACTLY_TEN},
    [
        {"task": task, "unit": unit, "duration": 2, "setup": {"duration": 3}}
        for unit in ("East", "West")
        for task in ("Small", "Large")
    ],
    finished=[{"unit": unit, "task": "Small", "ago": 0} for unit in ("East", "West")],
    resources=[{"name": "Fitter", "capacity": 1, "uses": [{"setup": True}]}],
    orders=[{"state": "Large", "amount": 20, "due": 5, "late_cost": 1}],
)
MOULD_SHOP = _plant(
    168,
    {"Cap": (None, "Cap"), "Lid": (None, "Lid")},
    {"Press": {"batch_max": 100}},
    [
        {"task": task, "unit": "Press", "duration": 8, "pauses": True, "setup": {"duration": 4}}
        for task in ("Cap", "Lid")
    ],
    time={"start": "2027-01-04T06:00", "unit": "h", "step": 2, "period": 168, "periods": 1},
    calendars=[{"open": ["Mon-Fri 06:00-14:00"]}],
    finished=[{"unit": "Press", "task": "Cap", "ago": 0}],
    orders=[
        {"state": "Cap", "amount": 100, "due": "2027-01-04T14:00"},
        {"state": "Lid", "amount": 100, "due": "2027-01-05T14:00", "late_cost": 0.01},
    ],
)


def timed_plant(seed, planned=False):
    """Two stages on two or three units. Every period is scheduled unless some are to be `planned`."""
    rng = random.Random(seed)
    step = rng.choice([1, 0.5, 2])
    steps = rng.randint(4, 6)
    periods = rng.randint(3, 4) if planned else rng.randint(2, 3)
    period = step * steps

    def time(least, most):
        return step * rng.randint(least, most)

    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    def operation(task, unit, mode="default"):
        keys = {"task": task, "unit": unit, "mode": mode, "duration": time(1, 2 + steps * (rng.random() < 0.15))}
        keys |= {"wear_mean": rng.randint(3, 9), "wear_sd": rng.choice([0, 1]), "fixed_cost": rng.choice([1, 5, 12])}
        keys |= sometimes(
            0.4, duration=rng.choice([0, 0.4, 1]) * step, duration_per_size=rng.choice([0.1, 0.23]) * step
        )
        keys |= sometimes(0.45, pauses=True) | sometimes(0.35, hold=time(1, 4)) | sometimes(0.3, cleaning=time(1, 2))
        setup = {"duration": time(0, 2), "cost": rng.choice([0, 8, 20])} | sometimes(0.3, min_run=rng.choice([7, 14]))
        keys |= sometimes(0.45, setup=setup)
        if task == "Make" and keys["duration"] >= step:
            keys |= sometimes(0.2, release={rng.choice(["Mid", "Side"]): step})
        return keys

    units = {}
    for name in ("U1", "U2", "U3")[: rng.randint(2, 3)]:
        units[name] = {"batch_min": rng.choice([0, 3]), "batch_max": rng.choice([8, 10])}
        wear = {"threshold": 20, "initial": rng.choice([0, 9, 15, 22]), "reset": rng.choice([0, 2])}
        units[name] |= sometimes(0.55, wear=wear, maintenance={"duration": time(1, 2), "cost": rng.choice([15, 60])})
    routes = [("Make", "U1"), ("Fill A", "U2"), ("Fill B", "U2")]
    routes += [(rng.choice(["Make", "Fill A"]), "U3")] if "U3" in units else [("Fill B", "U1")] * rng.randint(0, 1)
    operations = [operation(*route) for route in routes]
    operations += [operation(*rng.choice(routes), "Other") for _ in range(rng.random() < 0.25)]
    data = {
        "format": 1,
        "time": {"step": step, "period": period, "periods": periods, "scheduled": 1 if planned else periods},
        "states": {
            "Feed": {"initial": "unlimited"},
            "Mid": {"initial": 0, "storage_cost": 0.3} | sometimes(0.75, capacity=rng.choice([0, 0, 4])),
            "Side": {"storage_cost": 0.1},
            "A": {"storage_cost": 0.5} | sometimes(0.2, capacity=6),
            "B": {"storage_cost": 0.4, "price": rng.choice([0, 1])},
        },
        "tasks": {
            "Make": {"inputs": {"Feed": 1}, "outputs": {"Mid": 1, "Side": 0.1}},
            "Fill A": {"inputs": {"Mid": 1}, "outputs": {"A": 1}},
            "Fill B": {"inputs": {rng.choice(["Mid", "Feed"]): 1}, "outputs": {"B": 0.9}},
        },
        "units": units,
        "operations": operations,
        "demand": {"A": [rng.choice([0, 4, 9]) * (number > 0) for number in range(periods)]},
        "orders": [
            {"state": rng.choice("AB"), "amount": rng.randint(3, 11), "due": time(steps // 2, steps * periods)}
            | sometimes(0.7, late_cost=rng.choice([0.3, 2]))
            for _ in range(rng.randint(1, 3))
        ],
        "uncertainty": {"alpha": rng.choice([0.2, 0.5])},
        "penalties": {"shortage": rng.choice([40, 500]), "overflow": rng.choice([15, 2000])},
    }
    for state in ("Mid", "A", "B"):
        data["states"][state] |= sometimes(0.2, quarantine=time(1, 2 + steps * (rng.random() < 0.2)))

    holiday = time(2, steps * periods - 1)
    calendar = {"units": rng.sample(list(units), rng.randint(1, len(units)))}
    calendar |= sometimes(0.7, every=period, open=[[0, period - time(1, 2)]])
    calendar |= sometimes(0.3 if "open" in calendar else 1, closed=[[holiday, holiday + time(1, 3)]])
    data |= sometimes(0.8, calendars=[calendar])
    data |= sometimes(0.2, downtime=[{"unit": rng.choice(list(units)), "start": step, "end": time(2, 4)}])
    pairs = rng.sample([("Fill A", "Fill B"), ("Fill B", "Fill A"), ("Fill A", "Fill A")], rng.randint(1, 2))
    changeovers = [
        {"unit": "U2", "from": a, "to": b, "duration": time(0, 2), "cost": rng.choice([0, 6])} for a, b in pairs
    ]
    data |= sometimes(0.5, changeovers=changeovers)
    data |= sometimes(0.4, finished=[{"unit": "U2", "task": rng.choice(["Fill A", "Fill B"]), "ago": time(0, 2)}])
    uses = [{"setup": True}] * any("setup" in own for own in operations)
    uses += rng.choice([[{"unit": "U1", "duration": step}], [{"task": "Fill A", "per_size": 0.07}], [{"unit": "U2"}]])
    data |= sometimes(0.5, resources=[{"name": "Crew", "capacity": 1, "uses": uses}])
    return _with_room_for_each_task(data)


def _with_room_for_each_task(data):
    """A batch that would fit in no open span pauses, since the spec would otherwise be refused."""
    for calendar in (own for own in data.get("calendars", []) if "open" in own):
        for operation in (own for own in data["operations"] if own["unit"] in calendar["units"]):
            longest = operation["duration"] + 4 * operation.get("duration_per_size", 0) + operation.get("cleaning", 0)
            if longest + data["time"]["step"] > calendar["open"][0][1]:
                operation["pauses"] = True
    return data
