"""Plants and helpers that the tests share."""

import copy
import json
import random
from pathlib import Path
from time import monotonic

import pytest
import wearplan
from reference import check_plan
from wearplan.model.building import build_model
from wearplan.model.matrices import Matrices
from wearplan.search.incumbent import Incumbent
from wearplan.search.problem import SearchProblem
from wearplan.search.settings import SearchSettings
from wearplan.spec.overlay import parse_setting
from wearplan.spec.regions import regions_of

ROOT = Path(__file__).parents[1]
SPECS = ROOT / "specs"
PLANTS = ROOT / "tests" / "plants"  # invented ones
FIXTURES = ROOT / "tests" / "fixtures"

PUMP = {
    "format": 1,
    "time": {"step": 1, "period": 10, "periods": 1},
    "states": {"Feed": {"initial": "unlimited"}, "Product": {}},
    "tasks": {"Run": {"inputs": {"Feed": 1}, "outputs": {"Product": 1}}},
    "units": {
        "Pump": {
            "batch_max": 10,
            "wear": {"threshold": 50},
            "maintenance": {"duration": 2, "cost": 100, "failure_cost": 500},
        }
    },
    "operations": [{"task": "Run", "unit": "Pump", "duration": 2, "wear_mean": 10, "wear_sd": 2}],
    "demand": {"Product": 30},
}


def pump(plugins=(), **settings):
    """One pump. A key such as time__periods sets time.periods."""
    return wearplan.load(PUMP, set={key.replace("__", "."): value for key, value in settings.items()}, plugins=plugins)


def optimum(spec, **options):
    plan = wearplan.solve(spec, gap=0, time_limit=90, **options)
    assert plan.status == "optimal"
    return plan


def good(spec, gap=0.2, **options):
    """Stops on a proved gap, not on the clock, so that a busy machine gives as good a plan."""
    plan = wearplan.solve(spec, gap=gap, time_limit=120, **options)
    assert plan.status == "optimal"
    return plan


def problem_of(data, by_step=False, formulation="worst-case", plugins=()):
    spec = wearplan.load(data, plugins=plugins)

    def build(by_step):
        return Matrices(build_model(spec, regions_of(spec), formulation, by_step=by_step, tighten=True))

    return SearchProblem(
        build(by_step), lambda: build(True), formulation, Incumbent(0, monotonic() + 600, 0), SearchSettings()
    )


def shortage(plan):
    return sum(row.amount for row in plan.shortages)


def cured(data, cause):
    return wearplan.load(data, set=dict(map(parse_setting, cause.cure)))


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip("the folder of published cases is not beside this checkout")
    return path


def assert_valid(data, plan):
    """By a replay that shares no code with wearplan."""
    assert check_plan.check(copy.deepcopy(data), json.loads(plan.to_json()))[0] == []


def write_json(path, data):
    path.write_text(json.dumps(data))
    return path


def random_plant(seed, real=False):
    """A small two-stage plant with every awkward feature now and then. `real` adds those of a real plant."""
    rng = random.Random(seed)
    step = rng.choice([1, 0.3, 2])
    steps = rng.randint(5, 7)
    periods = rng.randint(1, 4)

    def time(most):
        return round(step * (rng.randint(1, most) - rng.choice([0, 0, 0.4])), 6)

    units = {}
    operations = []
    for name in ("U1", "U2"):
        units[name] = {"batch_min": rng.choice([0, 4]), "batch_max": rng.choice([10, 16])}
        if name == "U1" or rng.random() < 0.7:
            wear = {
                "process": rng.choice(["wiener", "gamma"]),
                "threshold": 20,
                "initial": rng.choice([0, 12, 23]),
                "reset": rng.choice([0, 3]),
            }
            units[name] |= {
                "wear": wear,
                "maintenance": {"duration": time(2), "cost": rng.choice([20, 90]), "failure_cost": 200},
            }
    for task, unit in [
        ("Make", "U1"),
        ("Finish", "U2"),
        *rng.sample([("Finish", "U1"), ("Make", "U2")], rng.randint(0, 1)),
    ]:
        for mode in rng.choice([["default"], ["Slow", "Fast"]]):
            operation = {
                "task": task,
                "unit": unit,
                "mode": mode,
                "duration": time(3),
                "wear_mean": rng.randint(2, 8),
                "wear_sd": rng.choice([0, 1, 2]),
            }
            operation |= rng.choice(
                [{}, {"cleaning": time(1)}, {"fixed_cost": 3, "variable_cost": 0.2}, {"batch_max": 12}]
            )
            if task == "Make" and rng.random() < 0.3:
                operation["release"] = {"Mid": operation["duration"] / 2}
            operations.append(operation)
    data = {
        "format": 1,
        "time": {"step": step, "period": round(step * steps, 6), "periods": periods},
        "states": {
            "Feed": {"initial": 25 if real else rng.choice(["unlimited", 90])},
            "Mid": {"initial": rng.choice([0, 6]), "storage_cost": 0.5} | rng.choice([{}, {"capacity": 5}]),
            "Product": {"storage_cost": 1, "price": rng.choice([0, 2])},
        },
        "tasks": {
            "Make": {"inputs": {"Feed": 1}, "outputs": {"Mid": 0.9}},
            "Finish": {"inputs": {"Mid": 1}, "outputs": {"Product": 1.1}},
        },
        "units": units,
        "operations": operations,
        "demand": {"Product": [rng.randint(0, 25) for _ in range(periods + 3)]},
        "uncertainty": {"alpha": rng.choice([0.1, 0.3, 0.5])},
        "penalties": {"shortage": rng.choice([30, 10000]), "overflow": 40},
    }
    if real:
        starts = [rng.uniform(0.4, 2.2) * step * steps for _ in range(3)]
        data["downtime"] = [
            {"unit": rng.choice(list(units)), "start": start, "end": start + time(4)} for start in starts
        ]
        data["deliveries"] = [{"state": "Feed", "time": time(3 * steps), "amount": 20} for _ in range(3)]
        pairs = [("Make", "Finish"), ("Finish", "Make"), ("Make", "Make"), ("Finish", "Finish")]
        data["changeovers"] = [
            {"unit": unit, "from": a, "to": b, "duration": time(4)} for unit in units for a, b in rng.sample(pairs, 2)
        ]
        data["finished"] = [{"unit": "U2", "task": "Finish", "ago": time(2)}]
        data["maintenance"] = {"crews": 1}
        first = {key: operations[0][key] for key in ("unit", "task", "mode")}
        data["running"] = rng.choice(
            [[], [first | {"size": 8, "remaining": step}], [{"unit": "U1", "maintenance": True, "remaining": step}]]
        )
    return data


def order(amount, due, **keys):
    return {"state": "Product", "amount": amount, "due": due} | keys


def plant_with_every_rule(seed):
    data = random_plant(seed, real=True)
    rng = random.Random(seed)
    step = data["time"]["step"]
    period = data["time"]["period"]
    data["calendars"] = [
        {"every": 2 * period, "open": [[step, 1.7 * period]], "units": ["U2"]},
        {"governs": rng.choice(["starts", "maintenance"]), "every": 3 * step, "open": [[0, 2.4 * step]]},
    ]
    uses = [{"unit": "U1", "duration": step}, {"task": "Finish", "per_size": 0.06, "amount": rng.choice([0, 0.2])}]
    data["resources"] = [{"name": "Crew", "capacity": rng.choice([1.5, 2]), "uses": uses}]
    data["orders"] = [
        order(rng.randint(3, 12), rng.uniform(-0.2, 2.5) * period, **rng.choice([{}, {"late_cost": 0.7}]))
        for _ in range(4)
    ]
    data["fixed"] = [{"unit": "U1", "maintenance": True, "start": 3 * step}] if seed % 2 else []
    for rule in data["changeovers"]:
        rule["cost"] = rng.choice([0, 4, 15])
    data["states"]["Product"] |= {"shortage_cost": 60, "safety_stock": 4} | rng.choice([{}, {"safety_cost": 2}])
    return data


def job_shop(jobs, period, **more):
    """Each job is a list of (machine, duration)."""
    data = {"format": 1, "time": {"step": 1, "period": period, "periods": 1}, "tasks": {}, "operations": []}
    data |= {"states": {"Blank": {"initial": "unlimited"}}, "demand": {}, "units": {}}
    for number, job in enumerate(jobs):
        source = "Blank"
        for place, (machine, duration) in enumerate(job):
            made = f"{number}.{place}"
            data["states"][made] = {}
            data["units"][machine] = {"batch_min": 1, "batch_max": 1}
            data["tasks"][made] = {"inputs": {source: 1}, "outputs": {made: 1}}
            source = made
            data["operations"].append({"task": made, "unit": machine, "duration": duration})
        data["demand"][source] = 1
    return data | more


# By Johnson's rule the least makespan is 24: B has 23 of work, and cannot start before 1.
TWO_MACHINES = [[("A", a), ("B", b)] for a, b in ((2, 6), (5, 2), (1, 2), (6, 6), (5, 7))]
