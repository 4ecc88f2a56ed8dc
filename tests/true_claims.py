"""Small drawn plants, and whether what wearplan says of each is true of its full schedule, solved exactly."""

import json
import random
from dataclasses import dataclass, field

import wearplan
from reference import check_plan

TRACE = 1e-3
SETS = [
    {"set": "box", "alpha": 0.5},
    {"set": "box", "alpha": 0.1},
    {"set": "budget", "alpha": 0.05, "budget": 1},
    {"set": "polyhedral", "alpha": 0.05},
    {"set": "risk", "limit": 0.02},
    {"set": "cost"},
]


def drawn_plant(seed):
    """A chain of two tasks, and a second product on one of its units."""
    rng = random.Random(seed)
    period = rng.randint(5, 9)
    periods = rng.randint(2, 4)
    data = {
        "format": 1,
        "time": {"step": 1, "period": period, "periods": periods},
        "states": {
            "Feed": {"initial": "unlimited"},
            "Mid": rng.choice([{}, {}, {"capacity": 10}, {"capacity": 0}]),
            "Goods": {"storage_cost": rng.choice([0, 1])},
            "Extra": {"storage_cost": 1},
        },
        "tasks": {
            "First": {"inputs": {"Feed": 1}, "outputs": {"Mid": 1}},
            "Second": {"inputs": {"Mid": 1}, "outputs": {"Goods": rng.choice([1, 1, 2])}},
            "Other": {"inputs": {"Feed": 1}, "outputs": {"Extra": 1}},
        },
        "units": {"A": {"batch_max": rng.choice([5, 10])}, "B": {"batch_max": 10}},
        "operations": [
            {"task": task, "unit": unit, "duration": rng.randint(1, 4), "fixed_cost": rng.randint(0, 5)}
            for task, unit in [("First", "A"), ("Second", "B"), ("Other", rng.choice("AB"))]
        ],
        "demand": {"Goods": [rng.choice([0, 0, 5, 10, 20]) for _ in range(periods)]},
    }
    for chance, add in [
        (0.7, _orders),
        (0.3, _calendar),
        (0.25, _recycle),
        (0.6, _wear),
        (0.3, _pin),
        (0.2, _penalties),
    ]:
        if rng.random() < chance:
            add(data, rng)
    return data


def _horizon(data):
    return data["time"]["period"] * data["time"]["periods"]


def _orders(data, rng):
    data["orders"] = [
        {
            "state": rng.choice(["Goods", "Extra"]),
            "amount": rng.choice([5, 10, 15]),
            "due": rng.randint(3, _horizon(data)),
        }
        | rng.choice([{}, {"late_cost": 2}])
        for _ in range(rng.randint(1, 3))
    ]


def _calendar(data, rng):
    every = rng.randint(6, 10)
    start = rng.randint(0, 2)
    data["calendars"] = [
        {"units": [rng.choice("AB")], "every": every, "open": [[start, start + rng.randint(4, every - 1)]]}
    ]


def _recycle(data, rng):
    """The feed is a culture that grows from itself, or comes late."""
    data["states"]["Feed"] = {"initial": rng.choice([0, 2, 5, 10])}
    data["tasks"]["Grow"] = {"inputs": {"Feed": 0.5}, "outputs": {"Feed": 1}}
    data["units"]["C"] = {"batch_max": 30}
    data["operations"].append({"task": "Grow", "unit": "C", "duration": rng.randint(2, 4), "fixed_cost": 1})
    if rng.random() < 0.5:
        data["deliveries"] = [{"state": "Feed", "time": rng.randint(1, _horizon(data) - 1), "amount": 10}]


def _wear(data, rng):
    unit = rng.choice("AB")
    wear = {"threshold": 100, "initial": rng.choice([0, 40, 80]), "reset": rng.choice([0, 0, 20])}
    data["units"][unit] |= {
        "wear": wear,
        "maintenance": {"duration": rng.randint(1, 3), "cost": 20, "failure_cost": 500},
    }
    own = [operation for operation in data["operations"] if operation["unit"] == unit]
    for operation in own:
        operation |= {"wear_mean": rng.choice([10, 25, 40]), "wear_sd": rng.choice([1, 4])}
    terms = [{"task": operation["task"], "coefficient": 1} for operation in own]
    cut = {"unit": unit, "terms": terms, "max": sum(operation["wear_mean"] for operation in own) + 3}
    data["uncertainty"] = dict(rng.choice(SETS))
    if data["uncertainty"]["set"] == "polyhedral":
        data["uncertainty"]["constraints"] = [cut]


def _pin(data, rng):
    start = rng.randint(0, _horizon(data) - 4)
    other = next(operation for operation in data["operations"] if operation["task"] == "Other")
    pins = [{"unit": other["unit"], "task": "Other", "start": start, "size": 5}]
    pins += [
        {"unit": unit, "maintenance": True, "start": start} for unit, own in data["units"].items() if "wear" in own
    ]
    data["fixed"] = [rng.choice(pins)]


def _penalties(data, rng):
    data["penalties"] = rng.choice(
        [{"shortage": 100}, {"shortage": 100, "overflow": 100}, {"shortage": 1000, "overflow": 5000}]
    )


@dataclass
class Verdict:
    """Shortages: that the plan `announced`, that its `full` schedule has, and that came when it was `rolled`."""

    false_claims: list = field(default_factory=list)
    announced: float | None = None
    full: float | None = None
    rolled: float | None = None
    overflows: bool = False  # in the rolled run, though the plan announced none

    @property
    def is_as_good_as_full(self):
        if self.full is None or self.rolled is None:
            return self.full is None
        return max(self.announced, self.rolled) <= self.full + TRACE

    @property
    def keeps_its_promise(self):
        return self.announced is None or (
            self.rolled is not None and self.rolled <= self.announced + TRACE and not self.overflows
        )


def lacking(outcome):
    return sum(row.amount for row in outcome.shortages) + sum(order.missed for order in outcome.orders)


def judge(data, rolls=True, threads=1, is_timed=False):
    """The checker knows timed batches only where every period is scheduled."""
    spec = wearplan.load(data)
    least = min(map(lacking, _witnesses(spec)), default=None)
    full = _exactly(spec)
    verdict = Verdict(full=full and lacking(full))
    try:
        plan = wearplan.solve(spec, time_limit=20, gap=0, threads=threads)
    except wearplan.NoPlanError as error:
        if "no plan exists" in str(error) and least is not None:
            verdict.false_claims.append(str(error))
        return verdict
    verdict.announced = lacking(plan)
    if plan.shortage_proved and least is not None and least < verdict.announced - TRACE:
        verdict.false_claims.append(f"{verdict.announced:g} short is called proved, but a schedule has {least:g}")
    if least is not None and least < TRACE:
        verdict.false_claims += [warning for warning in plan.warnings if "certain to fall short" in warning]
    if spec.uncertainty.set == "box" and not is_timed:
        verdict.false_claims += check_plan.check(data, json.loads(plan.to_json()))[0]
    if rolls:
        _roll(spec, plan, verdict, threads)
    return verdict


def _roll(spec, plan, verdict, threads):
    try:
        run = wearplan.roll(spec, spec.time.periods, time_limit=20, gap=0, workers=1, threads=threads)
    except wearplan.NoPlanError:
        return
    verdict.rolled = sum(row.amount for row in run.shortages)
    verdict.rolled += sum(order.amount - order.on_time - order.late for order in run.orders)
    verdict.overflows = bool(run.overflows) and not (
        plan.overflows or any("overfills" in text for text in plan.warnings)
    )


def _exactly(spec, **keys):
    data = spec.to_dict() | keys
    data["time"]["scheduled"] = spec.time.periods
    try:
        return wearplan.solve(wearplan.load(data), method="direct", gap=0, time_limit=60, threads=1)
    except wearplan.NoPlanError:
        return None


def _witnesses(spec):
    """Full schedules that keep the user's rule of risk, with the least shortage whatever that costs."""
    rule = spec.to_dict()["uncertainty"]
    boxes = {"cost": [0.5], "risk": [0.5, 0.2, 0.02]}.get(rule["set"])
    penalties = spec.to_dict()["penalties"] | {"shortage": 1e6}
    for uncertainty in [{"set": "box", "alpha": alpha} for alpha in boxes] if boxes else [rule]:
        plan = _exactly(spec, uncertainty=uncertainty, penalties=penalties)
        if plan and (rule["set"] != "risk" or _riskiest_cycle(plan) <= rule["limit"]):
            yield plan
            return


def _riskiest_cycle(plan):
    units = wearplan.risk(plan).units.values()
    return max(cycle.probability for unit in units for cycle in unit.cycles)
