"""Planned periods that can be carried out, several scheduled periods, safe penalties, and the safer of two plans."""

import pytest
import wearplan
from support import PUMP, assert_valid, optimum, pump, random_plant, shortage
from wearplan.planning.look_ahead import looks_ahead
from wearplan.planning.options import Request, SolveOptions

pytestmark = pytest.mark.rehearsed

MILL = {
    "format": 1,
    "time": {"step": 1, "period": 20, "periods": 3},
    "states": {"Feed": {"initial": "unlimited"}, "Mid": {}, "Flour": {"storage_cost": 1}, "Bran": {"storage_cost": 1}},
    "tasks": {
        "Grind": {"inputs": {"Feed": 1}, "outputs": {"Flour": 1}},
        "Husk": {"inputs": {"Feed": 1}, "outputs": {"Bran": 1}},
        "Soak": {"inputs": {"Feed": 1}, "outputs": {"Mid": 1}},
        "Dry": {"inputs": {"Mid": 1}, "outputs": {"Flour": 1}},
    },
    "units": {"Mill": {"batch_max": 10}, "Oven": {"batch_max": 50}},
    "operations": [{"task": "Grind", "unit": "Mill", "duration": 4}],
}
CHAIN = [{"task": "Soak", "unit": "Mill", "duration": 4}, {"task": "Dry", "unit": "Oven", "duration": 10}]
WORN = {"batch_max": 10, "wear": {"threshold": 10}, "maintenance": {"duration": 6, "cost": 5}}

# Each with the shortage that the totals promise, and the least that any schedule has.
CASES = {
    "two shifts hold one batch each": (
        {"calendars": [{"every": 10, "open": [[0, 7]]}], "demand": {"Flour": [0, 0, 80]}},
        (0, 20),
    ),
    "a period needs its changeovers": (
        {
            "operations": [{"task": task, "unit": "Mill", "duration": 5} for task in ("Grind", "Husk")],
            "changeovers": [{"from": a, "to": b, "duration": 5} for a, b in [("Grind", "Husk"), ("Husk", "Grind")]],
            "time": {"step": 1, "period": 20, "periods": 2},
            "demand": {"Flour": [40, 20], "Bran": [0, 20]},
        },
        (0, 10),
    ),
    "no tank between a small unit and a large one": (
        {"operations": CHAIN, "states": MILL["states"] | {"Mid": {"capacity": 0}}, "demand": {"Flour": [0, 0, 90]}},
        (0, 40),
    ),
    "feed that comes too late for the chain": (
        {
            "operations": CHAIN,
            "states": MILL["states"] | {"Feed": {}},
            "deliveries": [{"state": "Feed", "time": 42, "amount": 100}],
            "demand": {"Flour": [0, 0, 40]},
        },
        (0, 20),
    ),
    "a tank below the demand": (
        {"states": MILL["states"] | {"Flour": {"capacity": 15}}, "demand": {"Flour": [0, 40, 40]}},
        (0, 30),
    ),
    "three operators run one batch that needs two": (
        {
            "operations": [{"task": "Grind", "unit": unit, "duration": 10, "batch_max": 10} for unit in MILL["units"]],
            "resources": [{"name": "Operators", "capacity": 3, "uses": [{"amount": 2}]}],
            "demand": {"Flour": [0, 0, 80]},
        },
        (0, 20),
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.thorough(after=3)
def test_a_tight_plan_announces_what_its_periods_will_do(name):
    keys, (promised, least) = CASES[name]
    spec = wearplan.load(MILL | keys)
    assert shortage(optimum(wearplan.load(spec, set={"time.planning": "totals"}))) == pytest.approx(promised)
    assert shortage(optimum(wearplan.load(spec, set={"time.scheduled": spec.time.periods}))) == pytest.approx(least)
    plan = wearplan.solve(spec, gap=0, time_limit=90)
    assert_valid(spec.to_dict(), plan)
    assert shortage(plan) == pytest.approx(least, abs=1e-5) and plan.shortage_proved


@pytest.mark.thorough
def test_a_cycle_holds_whole_batches():
    operations = [{"task": "Grind", "unit": "Mill", "duration": 2, "wear_mean": 6}]
    keys = {"units": {"Mill": WORN}, "operations": operations, "demand": {"Flour": 100}}
    plan = optimum(wearplan.load(MILL | keys))
    # Two batches of 6 never share a cycle of 10.
    batches = len(plan.batches) + sum(row.count for row in plan.planned_batches)
    assert batches == len(plan.maintenance) + len(plan.planned_maintenance) + 1 == 8


def test_a_changeover_that_a_period_must_have_is_charged():
    operations = [{"task": task, "unit": "Mill", "duration": 2, "batch_min": 10} for task in ("Grind", "Husk")]
    rules = [{"from": a, "to": b, "cost": 3} for a, b in [("Grind", "Husk"), ("Husk", "Grind")]]
    keys = {"operations": operations, "changeovers": rules, "demand": {"Flour": [0, 0, 10], "Bran": [0, 0, 10]}}
    assert optimum(wearplan.load(MILL | keys)).costs["changeovers"] == pytest.approx(3)


def test_a_changeover_is_not_cut_off_where_modes_differ_in_cleaning():
    operations = [
        {"task": "Grind", "unit": "Mill", "mode": "Fine", "duration": 1, "cleaning": 4, "batch_max": 30},
        {"task": "Grind", "unit": "Mill", "mode": "Coarse", "duration": 2, "cleaning": 0},
        {"task": "Husk", "unit": "Mill", "duration": 1},
    ]
    keys = {"operations": operations, "changeovers": [{"from": "Grind", "to": "Husk", "duration": 6}]}
    keys |= {"time": {"step": 1, "period": 10, "periods": 1}, "demand": {"Flour": 40, "Bran": 10}}
    keys |= {
        "fixed": [{"unit": "Mill", "task": "Grind", "mode": m, "start": t} for m, t in [("Coarse", 0), ("Fine", 2)]]
    }
    assert optimum(wearplan.load(MILL | keys)).objective == 0


@pytest.mark.parametrize("seed", range(3))
def test_several_scheduled_periods_pass_an_independent_replay_and_roll(seed):
    data = random_plant(seed, real=seed % 2)
    data["time"] |= {"periods": 3, "scheduled": 2 + seed % 3 // 2}
    data["demand"]["Product"] += [5] * 3
    spec = wearplan.load(data)
    assert_valid(data, wearplan.solve(spec, iterations=5000))
    rolled = wearplan.roll(spec, 2, time_limit=2, gap=0.2, workers=1)
    assert all(batch.start < 2 * spec.time.period for batch in rolled.batches)
    assert rolled.objective == pytest.approx(sum(rolled.costs.values())) and len(rolled.windows) == 2


def test_stock_that_is_worth_more_than_the_usual_penalty_is_still_delivered():
    assert shortage(optimum(pump(states__Product__price=70_000))) == 0
    assert shortage(optimum(pump(states__Product__price=70_000, penalties__shortage=10_000))) == 30


def test_no_tank_is_overfilled_to_save_a_shortage_unless_the_spec_prices_it():
    keys = {"states__Waste": {"capacity": 1}, "tasks__Run__outputs__Waste": 0.0001, "units__Pump__batch_max": 1e4}
    keys |= {"demand__Product": 3e4}
    plan = optimum(pump(**keys))
    assert not plan.overflows and shortage(plan) == pytest.approx(2e4)
    assert optimum(pump(**keys, penalties__overflow=10_000)).overflows
    assert optimum(pump(states__Product={"capacity": 5, "initial": 50})).overflows  # nothing avoids this one


@pytest.mark.parametrize("method", ["search", "direct"])
def test_a_worn_out_unit_is_maintained_at_once(method):
    plan = optimum(pump(units__Pump__wear__initial=60, demand__Product=10, time__period=40), method=method)
    assert [row.start for row in plan.maintenance] == [0] and plan.risk["Pump"] < 1e-9


def test_maintenance_goes_where_it_evens_out_the_cycles_if_that_costs_nothing():
    plan = optimum(pump(demand__Product=60, time__period=14, units__Pump__maintenance__cost=0))
    assert [row.start for row in plan.maintenance] == [6]


@pytest.mark.parametrize(
    "name, words",
    [
        ("two shifts hold one batch each", ["period 3", "at most 60", "Mill"]),
        ("no tank between a small unit and a large one", ["tank of Mid", "capacity"]),
        ("a tank below the demand", ["by 15 or more", "only at a period's end", "capacity to 30"]),
    ],
)
def test_a_certain_shortage_is_warned_of(name, words):
    (warning,) = wearplan.check(wearplan.load(MILL | CASES[name][0]))
    assert all(word in warning for word in words), warning


def test_a_delivery_that_covers_the_demand_brings_no_warning():
    keys = {"states__Bought": {}, "demand__Bought": 5, "deliveries": [{"state": "Bought", "time": 3, "amount": 5}]}
    assert wearplan.check(pump(**keys)) == []


def test_a_result_with_no_planning_key_was_made_under_the_totals():
    stored = optimum(wearplan.load(PUMP)).model_dump(mode="json")
    del stored["spec"]["time"]["planning"]
    assert wearplan.Plan.model_validate(stored).spec["time"]["planning"] == "totals"


@pytest.mark.parametrize(("scheduled", "due", "is_tried"), [(2, 20, False), (2, 21, True), (1, 10, True)])
def test_time_is_kept_for_a_longer_schedule_only_where_that_could_serve_anything(scheduled, due, is_tried):
    order = {"state": "Product", "amount": 10, "due": due}
    spec = pump(time__periods=3, time__scheduled=scheduled, demand__Product=0, orders=[order])
    assert looks_ahead(spec, SolveOptions(), Request()) is is_tried
