"""No false optimum: every schedule of a tiny plant is listed, and judged by the replay alone."""

import itertools
import math
import random

import pytest
import wearplan
from support import optimum, problem_of
from wearplan.replay.replay import replay_plan
from wearplan.results.extraction import sketch_of
from wearplan.results.plan import Batch, Excess, Maintenance, Plan, PlannedBatch, PlannedMaintenance, Shipment
from wearplan.spec.regions import regions_of

MOST_PLANS = 900


def tiny_plant(seed, steps, periods, scheduled):
    """Each batch has one size, so the plans can be counted. Every rule comes up now and then."""
    rng = random.Random(seed)
    horizon = steps * periods

    def often(keys, share=0.35):
        return keys if rng.random() < share else {}

    wear = {"threshold": 10, "initial": rng.choice([0, 5, 11]), "reset": rng.choice([0, 1])}
    health = {"wear": wear, "maintenance": {"duration": rng.randint(1, 2), "cost": 7}}
    routes = [("Make", "A"), ("Finish", rng.choice("AB")), rng.choice([("Make", "A"), ("Other", "A")])]
    operations = [
        {
            "task": task,
            "unit": unit,
            "mode": f"m{number}",
            "duration": rng.randint(1, 3),
            "cleaning": rng.choice([0, 0, 1]),
        }
        | {"fixed_cost": rng.randint(0, 3), "wear_mean": rng.choice([3, 4, 6]), "wear_sd": rng.choice([0, 1])}
        for number, (task, unit) in enumerate(routes)
    ]
    tasks = sorted({task for task, unit in routes if unit == "A"})
    changeovers = [
        {"unit": "A", "from": first, "to": second, "duration": rng.randint(0, 3), "cost": rng.choice([0, 4])}
        for first, second in itertools.product(tasks, tasks)
        if rng.random() < 0.6
    ]
    calendar = {"every": 4, "open": [[0, 3]], "governs": rng.choice(["batches", "starts", "maintenance"])}
    start = rng.randrange(horizon)
    data = {
        "format": 1,
        "time": {"step": 1, "period": steps, "periods": periods, "scheduled": scheduled, "planning": "totals"},
        "states": {
            "Feed": {"initial": rng.choice(["unlimited", 10, 20])},
            "Mid": {"initial": rng.choice([0, 0, 10]), "storage_cost": 0.1} | often({"capacity": rng.choice([0, 10])}),
            "Product": {"storage_cost": 0.2} | often({"capacity": 10}) | often({"safety_stock": 5, "safety_cost": 1}),
            "Extra": {"price": 0.5},
        },
        "tasks": {
            "Make": {"inputs": {"Feed": 1}, "outputs": {"Mid": 1}},
            "Finish": {"inputs": {"Mid": 1}, "outputs": {"Product": 1}},
            "Other": {"outputs": {"Extra": 1}},
        },
        "units": {
            "A": {"batch_min": 10, "batch_max": 10} | often(health, 0.6),
            "B": {"batch_min": 10, "batch_max": 10},
        },
        "operations": operations,
        "demand": {"Product": [rng.choice([0, 10, 15, 30]) for _ in range(periods)]},
        "uncertainty": rng.choice([{"alpha": 0.3}, {"set": "budget", "alpha": 0.1, "budget": 1}]),
        "penalties": {"shortage": 100, "overflow": 1000},
    }
    for keys in (
        {"changeovers": changeovers},
        {"changeovers": changeovers, "finished": [{"unit": "A", "task": "Make", "ago": 0}]},
        {"calendars": [calendar | {"open": [[0, 3]], "units": ["A"]}]}
        if max(o["duration"] + o["cleaning"] for o in operations) < 4
        else {},
        {"downtime": [{"unit": rng.choice("AB"), "start": start, "end": start + 1}]},
        {"deliveries": [{"state": "Feed", "time": rng.randint(1, horizon), "amount": 20}]},
        {"resources": [{"name": "Crew", "capacity": 3, "uses": [{"amount": 2, "duration": rng.randint(1, 3)}]}]},
        {"orders": [{"state": "Extra", "amount": 10, "due": rng.randint(1, steps)}]},
    ):
        data |= often(keys)
    return data


def sequences(spec, unit, free=0):
    """Every way to fill the unit's scheduled steps from `free` on."""
    yield []
    jobs = spec.operations_on(unit) + [None] * (unit in spec.wearing)
    for start, job in itertools.product(range(free, spec.time.scheduled_steps), jobs):
        if job:
            row = Batch(unit=unit, task=job.task, mode=job.mode, start=start, end=start + job.duration, size=10)
        else:
            row = Maintenance(unit=unit, start=start, end=start + spec.wearing[unit][1].duration)
        for rest in sequences(spec, unit, int(row.end + (job.cleaning if job else 0))):
            yield [row, *rest]


def counts(spec, unit, period):
    own = spec.operations_on(unit)
    steps = spec.time.steps_per_period
    for numbers in itertools.product(*(range(int(steps // op.duration) + 1) for op in own)):
        if sum(n * (op.duration + op.cleaning) for n, op in zip(numbers, own, strict=True)) <= steps:
            rows = [
                PlannedBatch(unit=unit, task=op.task, mode=op.mode, period=period, count=n, amount=10 * n)
                for n, op in zip(numbers, own, strict=True)
                if n
            ]
            yield from [rows] + [[*rows, PlannedMaintenance(unit=unit, period=period)]] * (unit in spec.wearing)


def choices(spec):
    scheduled = [list(itertools.islice(sequences(spec, unit), 20 * MOST_PLANS)) for unit in spec.units]
    return scheduled + [list(counts(spec, unit, period)) for unit in spec.units for period in spec.time.planned]


def valid_plans(spec, drawn):
    """Each with what it cannot deliver as its shortage, and its cost."""
    regions = regions_of(spec)
    kinds = (Batch, Maintenance, PlannedBatch, PlannedMaintenance)
    names = "batches", "maintenance", "planned_batches", "planned_maintenance"
    for parts in drawn:
        rows = {n: [r for part in parts for r in part if type(r) is kind] for n, kind in zip(names, kinds, strict=True)}
        made = [(r.task, r.end, 10) for r in rows["batches"]]
        made += [(r.task, r.period * spec.time.period, r.amount) for r in rows["planned_batches"]]
        served = 0
        shortages = []
        for period, demand in enumerate(spec.demand["Product"], 1):
            stock = sum(size for task, end, size in made if task == "Finish" and end <= period * spec.time.period)
            shortages += [Excess(state="Product", period=period, amount=max(0, demand - stock + served))]
            served += demand - shortages[-1].amount
        due = [order["due"] for order in spec.model_extra.get("orders", [])]
        ready = [at for at in due if any(task == "Other" and end <= at for task, end, _ in made)]
        plan = Plan(
            objective=0, **rows, shortages=shortages, shipments=[Shipment(order=0, time=t, amount=10) for t in ready]
        )
        if not (ledger := replay_plan(spec, regions, plan)).faults:
            yield plan.model_copy(update=ledger.outcome())


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.thorough(after=1)
def test_the_optimum_and_the_bound_are_those_of_the_best_schedule(seed):
    shape = [(6, 1, 1), (3, 2, 2), (3, 2, 1)][seed % 3]
    specs = (wearplan.load(tiny_plant(1000 * seed + draw, *shape)) for draw in itertools.count())
    spec = next(spec for spec in specs if 50 < math.prod(map(len, choices(spec))) <= MOST_PLANS)
    best = min(plan.objective for plan in valid_plans(spec, itertools.product(*choices(spec))))
    for method in ("search", "direct"):
        plan = optimum(spec, method=method)
        assert (plan.objective, plan.bound) == pytest.approx((best, best), abs=1e-3)


def in_counts(plan, spec):
    later = [row for row in plan.batches if row.start >= spec.time.period]
    keys = [(row.unit, row.task, row.mode, math.ceil(row.end / spec.time.period)) for row in later]
    planned = [
        PlannedBatch(**dict(zip(("unit", "task", "mode", "period"), key, strict=True)), count=n, amount=10 * n)
        for key, n in ((key, keys.count(key)) for key in set(keys))
    ]
    return plan.model_copy(
        update={"batches": [row for row in plan.batches if row not in later], "planned_batches": planned}
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.thorough(after=1)
def test_a_tight_rule_removes_nothing_that_a_schedule_carries_out(seed):
    rng = random.Random(seed)
    shape = [(8, 2), (5, 3)][seed % 2]
    data = tiny_plant(seed, *shape, shape[1])
    spec = wearplan.load(data)
    ways = [[busy_sequence(spec, unit, rng) for unit in spec.units] for _ in range(500)]
    real = [plan for plan in valid_plans(spec, ways) if not plan.overflows]
    loose, tight = (
        problem_of(data | {"time": data["time"] | {"scheduled": 1, "planning": p}}) for p in ("totals", "tight")
    )
    for plan in sorted(real, key=lambda plan: -len(plan.batches))[:12]:
        found = [own.whole.complete(sketch_of(own.plant.spec, in_counts(plan, spec))) for own in (loose, tight)]
        costs = [solution and solution.cost for solution in found]
        if costs[0] is not None:
            assert costs[1] is not None, plan.batches
            assert costs[1] <= max(costs[0], plan.objective) + plan.costs.get("changeovers", 0) + 1e-6


def busy_sequence(spec, unit, rng):
    rows = []
    start = 0
    jobs = spec.operations_on(unit) + [None] * (unit in spec.wearing)
    while jobs and (start := start + rng.choice([0, 0, 1, 3])) < spec.time.scheduled_steps:
        job = rng.choice(jobs)
        end = start + (job.duration if job else spec.wearing[unit][1].duration)
        if job is None:
            rows.append(Maintenance(unit=unit, start=start, end=end))
        elif end <= spec.time.scheduled_steps and not spec.closure_in(unit, start, end + job.cleaning):
            rows.append(Batch(unit=unit, task=job.task, mode=job.mode, start=start, end=end, size=10))
        start = end + (job.cleaning if job else 0)
    return rows
