"""A plant costs the same in whatever units it is written."""

import pytest
import wearplan
from support import PUMP, optimum, random_plant

# The power of each kind of unit in each key.
POWERS = {
    "wear": dict.fromkeys(("threshold", "wear.initial", "reset", "wear_mean", "wear_sd"), 1),
    "amount": dict.fromkeys(("initial", "capacity", "batch_min", "batch_max", "size", "amount", "demand"), 1)
    | dict.fromkeys(("storage_cost", "price", "variable_cost", "shortage", "overflow", "late_cost"), -1),
    "cost": dict.fromkeys(("cost", "failure_cost", "fixed_cost", "storage_cost", "price", "variable_cost"), 1)
    | dict.fromkeys(("shortage", "overflow", "late_cost"), 1),
    "time": dict.fromkeys(("step", "period", "duration", "cleaning", "release", "start", "end", "time", "ago"), 1)
    | {"remaining": 1, "due": 1, "late_cost": -1},
}


def scaled(data, factors, key="", parent=""):
    if isinstance(data, list):
        return [scaled(item, factors, key, parent) for item in data]
    if isinstance(data, dict):
        by_name = key in ("demand", "release")
        return {name: scaled(item, factors, key if by_name else name, key) for name, item in data.items()}
    key = "wear.initial" if (parent, key) == ("wear", "initial") else key
    for kind, factor in factors.items():
        if key in POWERS[kind] and not isinstance(data, str):
            data = float(f"{data * factor ** POWERS[kind][key]:.12g}")
    return data


def plant(seed):
    data = random_plant(seed, real=seed % 2 == 1)
    data = scaled(data, {"time": 20})  # no duration may be below 1e-6
    sets = [{"alpha": 0.3}, {"set": "budget", "alpha": 0.1, "budget": 0.5}, {"set": "risk", "limit": 0.05}]
    data["uncertainty"] = sets[seed // 2 % 3]
    if seed % 3 == 0:
        data["orders"] = [{"state": "Product", "amount": 7, "due": data["time"]["period"], "late_cost": 0.5}]
    return data


@pytest.mark.parametrize("seed", [0, 4])
def test_units_change_no_cost(seed):
    data = plant(seed)
    cost = optimum(wearplan.load(data)).objective
    for kind in POWERS:
        for factor in (1e-6, 1e6):
            plan = optimum(wearplan.load(scaled(data, {kind: factor})))
            assert plan.objective / (factor if kind == "cost" else 1) == pytest.approx(cost, 1e-5), (kind, factor)


def unlimited_pump(batch_max, **keys):
    return wearplan.load(PUMP | {"units": {"Pump": PUMP["units"]["Pump"] | {"batch_max": batch_max}}} | keys)


@pytest.mark.parametrize("method", ["search", "direct"])
@pytest.mark.parametrize("wanted", ["demand", "orders"])
def test_a_batch_max_that_means_no_limit_hides_no_demand(method, wanted):
    [state] = PUMP["demand"]
    keys = {"demand": {state: 30}} if wanted == "demand" else {"demand": {}}
    keys |= {"orders": [{"state": state, "amount": 30, "due": PUMP["time"]["period"]}]} if wanted == "orders" else {}
    plan = wearplan.solve(unlimited_pump(1e8, **keys), method=method, gap=0, time_limit=60)
    assert plan.objective == pytest.approx(optimum(unlimited_pump(1000, **keys)).objective)
    assert sum(batch.size for batch in plan.batches) >= 30 - 1e-6


@pytest.mark.parametrize("command", [wearplan.solve, lambda spec: wearplan.roll(spec, 1)])
def test_the_search_refuses_a_batch_max_out_of_all_proportion(command):
    with pytest.raises(wearplan.InputError, match=r"batch_max of Run on Pump is 1e\+09, over 5,000,000 times"):
        command(unlimited_pump(1e9))
