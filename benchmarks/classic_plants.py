"""Classic problems of sequencing and lot sizing, drawn from a seed and written as specs."""

from __future__ import annotations

import itertools
import random
from typing import Any

Data = dict[str, Any]
ONE = {"batch_min": 1, "batch_max": 1}


def blank(period: float, periods: int = 1) -> Data:
    """Every period is scheduled."""
    time = {"step": 1, "period": period, "periods": periods, "scheduled": periods}
    return {
        "format": 1,
        "time": time,
        "states": {"Feed": {"initial": "unlimited"}},
        "tasks": {},
        "units": {},
        "operations": [],
    }


def add_task(spec: Data, name: str, inputs: list[str], outputs: list[str], durations: dict[str, int]) -> None:
    """Batches of one, with a duration for each unit that can run them."""
    spec["tasks"][name] = {"inputs": dict.fromkeys(inputs, 1), "outputs": dict.fromkeys(outputs, 1)}
    for state in inputs + outputs:
        spec["states"].setdefault(state, {})
    for unit, duration in durations.items():
        spec["units"].setdefault(unit, dict(ONE))
        spec["operations"].append({"task": name, "unit": unit, "duration": duration})


def tardiness(rng: random.Random, jobs: int = 40) -> Data:
    """Weighted tardiness on one machine, with due dates drawn as Potts and Van Wassenhove do."""
    durations = [rng.randint(1, 100) for _ in range(jobs)]
    total = sum(durations)
    tardy = rng.choice([0.6, 0.8])
    spread = rng.choice([0.2, 0.4, 0.6])
    spec: Data = blank(total) | {"orders": []}
    for number, duration in enumerate(durations):
        add_task(spec, f"Make {number}", ["Feed"], [f"Job {number}"], {"Machine": duration})
        due = max(0, round(total * (1 - tardy + spread * rng.uniform(-0.5, 0.5))))
        spec["orders"].append({"state": f"Job {number}", "amount": 1, "due": due, "late_cost": rng.randint(1, 10)})
    return spec


def shop(rng: random.Random, jobs: int, machines: int, longest: int, choices: int = 1, is_flow: bool = False) -> Data:
    """Each job visits so many machines, and may take any of up to `choices` at each step. It is due by the end."""
    names = [f"Machine {number}" for number in range(machines)]
    spec: Data = blank(jobs * machines * longest // 3) | {"demand": {}}
    for job in range(jobs):
        source = "Feed"
        for step, usual in enumerate(names if is_flow else rng.sample(names, machines)):
            able = dict.fromkeys([usual, *rng.sample(names, rng.randint(1, choices) - 1)])
            made = f"Job {job} after {step}"
            add_task(spec, f"Job {job} step {step}", [source], [made], {unit: rng.randint(1, longest) for unit in able})
            source = made
        spec["demand"][source] = 1
    return spec


def with_makespan_as_cost(spec: Data) -> Data:
    """One last task takes all that was demanded, and its output is overdue."""
    add_task(spec, "Close", list(spec.pop("demand")), ["Done"], {"Desk": 1})
    return spec | {"orders": [{"state": "Done", "amount": 1, "due": 1, "late_cost": 1}]}


def project(rng: random.Random, jobs: int = 30) -> Data:
    """Jobs that follow up to three others, and share four scarce resources."""
    before = [sorted(rng.sample(range(job), min(job, rng.choice([0, 1, 1, 2, 3])))) for job in range(jobs)]
    spec: Data = blank(5 * jobs) | {"demand": {}}
    for job in range(jobs):
        outputs = [f"{job}>{later}" for later in range(jobs) if job in before[later]] or [f"{job} done"]
        add_task(
            spec,
            f"Job {job}",
            [f"{own}>{job}" for own in before[job]] or ["Feed"],
            outputs,
            {f"Team {job}": rng.randint(1, 10)},
        )
        spec["demand"] |= {state: 1 for state in outputs if state.endswith("done")}
    spec["resources"] = [
        {
            "name": f"Resource {number}",
            "capacity": rng.randint(14, 22),
            "uses": [{"task": f"Job {job}", "amount": rng.randint(1, 10)} for job in range(jobs)],
        }
        for number in range(4)
    ]
    return with_makespan_as_cost(spec)


def tour(rng: random.Random, products: int = 34) -> Data:
    """One batch of each product, with changeover costs like lopsided distances. The line ends as it began."""
    places = [(rng.uniform(0, 200), rng.uniform(0, 200)) for _ in range(products)]
    spec: Data = blank(products) | {"demand": {}, "changeovers": []}
    for number in range(products):
        add_task(spec, f"Make {number}", ["Last feed" if number == 0 else "Feed"], [f"Product {number}"], {"Line": 1})
        spec["demand"][f"Product {number}"] = 1
    for (first, (x, y)), (second, (u, v)) in itertools.permutations(enumerate(places), 2):
        cost = round(abs(x - u) + abs(y - v) + rng.uniform(0, 60))
        spec["changeovers"].append({"unit": "Line", "from": f"Make {first}", "to": f"Make {second}", "cost": cost})
    spec["deliveries"] = [{"state": "Last feed", "time": products - 1, "amount": 1}]
    return spec | {"finished": [{"unit": "Line", "task": "Make 0", "ago": 0}]}


def pigments(rng: random.Random, products: int = 10, periods: int = 100) -> Data:
    """One batch a period at most, with changeovers against storage. The line is nearly full."""
    spec: Data = blank(1, periods) | {"demand": {f"Product {number}": [0] * periods for number in range(products)}}
    for number in range(products):
        add_task(spec, f"Make {number}", ["Feed"], [f"Product {number}"], {"Line": 1})
        spec["states"][f"Product {number}"] = {"storage_cost": 10}
    for period in rng.sample(range(periods), round(0.93 * periods)):
        due = min(periods - 1, period + round(rng.expovariate(0.15)))
        spec["demand"][f"Product {rng.randrange(products)}"][due] += 1
    pairs = itertools.permutations(spec["tasks"], 2)
    return spec | {
        "changeovers": [{"unit": "Line", "from": a, "to": b, "cost": rng.randint(100, 200)} for a, b in pairs]
    }


def lots(rng: random.Random, products: int = 12, periods: int = 15) -> Data:
    """Lot sizing on one machine, with setup times and costs, after Trigeiro, Thomas and McClain."""
    spec: Data = blank(1, periods) | {"demand": {}}
    uses: list[Data] = []
    for number in range(products):
        task = f"Make {number}"
        add_task(spec, task, ["Feed"], [f"Product {number}"], {f"Tool {number}": 1})
        spec["operations"][-1]["fixed_cost"] = 200 * rng.randint(1, 5)
        spec["states"][f"Product {number}"] = {"storage_cost": rng.randint(1, 5)}
        amounts = [rng.randint(75, 125) * (period > 3 or rng.random() > 0.25) for period in range(periods)]
        spec["demand"][f"Product {number}"] = amounts
        uses.append({"task": task, "amount": 10 * rng.randint(1, 5), "per_size": 1})
    capacity = 100 * products + round(0.85 * sum(use["amount"] for use in uses))
    spec["units"] = {
        unit: {"batch_max": capacity - use["amount"]} for unit, use in zip(spec["units"], uses, strict=True)
    }
    return spec | {"resources": [{"name": "Machine", "capacity": capacity, "uses": uses}]}
