"""Loops of stocks and tanks that can run dry, and the starter that a tight plan keeps in them."""

import pytest
import wearplan
from support import assert_valid, optimum, shortage

# Pressing empties the tank of whey, but needs curd. Curd comes only with more whey, which is the cheapest stock.
DAIRY = {
    "format": 1,
    "time": {"step": 1, "period": 12, "periods": 3},
    "states": {
        "Milk": {"initial": "unlimited"},
        "Whey": {"capacity": 20, "initial": 20},
        "Curd": {"initial": 10, "storage_cost": 1},
        "Base": {"storage_cost": 2},
        "Cheese": {"storage_cost": 5},
        "Spread": {"storage_cost": 5},
    },
    "tasks": {
        "Split": {"inputs": {"Milk": 1}, "outputs": {"Curd": 0.5, "Whey": 0.5}},
        "Ripen": {"inputs": {"Curd": 1}, "outputs": {"Base": 1}},
        "Press": {"inputs": {"Base": 0.2, "Whey": 0.8}, "outputs": {"Spread": 1}},
        "Pack": {"inputs": {"Curd": 1}, "outputs": {"Cheese": 1}},
    },
    "units": {unit: {"batch_min": 5, "batch_max": 20} for unit in ("Vat", "Cellar", "Press", "Packer")},
    "operations": [
        {"task": task, "unit": unit, "duration": 2}
        for task, unit in [("Split", "Vat"), ("Ripen", "Cellar"), ("Press", "Press"), ("Pack", "Packer")]
    ],
    "demand": {"Cheese": [10, 0, 5], "Spread": [0, 0, 20]},
}

# The culture doubles, from 5 or more, and is also sold.
CULTURE = {
    "format": 1,
    "time": {"step": 1, "period": 12, "periods": 2},
    "states": {"Culture": {"initial": 8, "storage_cost": 1}},
    "tasks": {"Grow": {"inputs": {"Culture": 0.5}, "outputs": {"Culture": 1}}},
    "units": {"Vat": {"batch_min": 10, "batch_max": 40}},
    "operations": [{"task": "Grow", "unit": "Vat", "duration": 2}],
    "demand": {"Culture": [8, 30]},
}


def rolled(data, periods):
    return wearplan.roll(wearplan.load(data), periods, gap=0, time_limit=60)


def with_states(data, **states):
    return data | {"states": data["states"] | states}


@pytest.mark.parametrize("method", ["search", "direct"])
def test_a_plan_leaves_a_way_out_of_a_full_tank(method):
    plan = wearplan.solve(wearplan.load(DAIRY), method=method, gap=0, time_limit=60)
    assert_valid(DAIRY, plan)
    assert not plan.shortages
    assert not rolled(DAIRY, 3).shortages


def test_the_totals_run_into_that_standstill():
    result = rolled(DAIRY | {"time": DAIRY["time"] | {"planning": "totals"}}, 3)
    assert shortage(result) == pytest.approx(25)


def test_a_plant_that_stands_still_is_promised_nothing():
    stuck = with_states(DAIRY, Curd={"storage_cost": 1})
    assert shortage(optimum(wearplan.load(stuck, set={"time.scheduled": 3}))) == pytest.approx(35)
    assert shortage(optimum(wearplan.load(stuck))) == pytest.approx(35)


def test_a_delivery_ends_a_standstill():
    relieved = with_states(DAIRY, Curd={"storage_cost": 1}) | {
        "deliveries": [{"state": "Base", "time": 25, "amount": 4}]
    }
    assert shortage(optimum(wearplan.load(relieved, set={"time.scheduled": 3}))) == pytest.approx(10)
    assert shortage(optimum(wearplan.load(relieved))) == pytest.approx(10)


def test_batches_that_hand_over_at_one_instant_need_no_starter():
    tasks = DAIRY["tasks"] | {"Press": {"inputs": {"Curd": 0.5, "Whey": 0.5}, "outputs": {"Spread": 1}}}
    data = with_states(DAIRY, Curd={"storage_cost": 1}) | {"tasks": tasks, "demand": {"Spread": [0, 0, 20]}}
    plan = optimum(wearplan.load(data))
    assert not plan.shortages and plan.costs["storage"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("initial", "short"), [(4.9, 33.1), (5, 0)])
def test_a_recipe_that_feeds_itself_needs_enough_for_its_smallest_batch(initial, short):
    data = with_states(CULTURE, Culture={"initial": initial, "storage_cost": 1})
    assert shortage(optimum(wearplan.load(data))) == pytest.approx(short)
