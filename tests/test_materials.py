"""Purchases, shelf lives, tariffs and stores, on plants small enough to reason out."""

import random
from typing import ClassVar

import pytest
import wearplan
from material_plants import bakery, material_plant, store_room
from support import assert_valid, optimum, shortage

METHODS = pytest.mark.parametrize("method", ["search", "direct"])
POWER = {"name": "Power", "uses": [{"per_size": 1}]}


def checked(data, method="search", **settings):
    plan = optimum(wearplan.load(data, set=settings), method=method)
    assert_valid(plan.spec, plan)
    return plan


def missed(plan):
    return sum(order.missed for order in plan.orders) + shortage(plan)


def listed(plan, table, *columns):
    return [tuple(row[column] for column in columns) for row in plan.rows[table]]


def wagner_whitin(demand, setup, holding):
    least = [0]
    for last in range(len(demand)):
        kept = (sum(holding * (k - first) * demand[k] for k in range(first, last + 1)) for first in range(last + 1))
        least.append(min(before + setup + cost for before, cost in zip(least, kept, strict=True)))
    return least[-1]


@pytest.mark.parametrize(("method", "scheduled"), [("search", 20), ("direct", 20), ("search", 1)])
def test_a_plant_that_only_buys_reaches_the_optimum_of_wagner_and_whitin(method, scheduled):
    rng = random.Random(scheduled)
    demand = [rng.randint(5, 90) for _ in range(20)]
    data = store_room(demand, {"price": 2, "fixed_cost": 120}, storage_cost=0.7)
    plan = optimum(wearplan.load(data, set={"time.scheduled": scheduled}), method=method)
    assert plan.objective == pytest.approx(wagner_whitin(demand, 120, 0.7) + 2 * sum(demand))


@METHODS
@pytest.mark.parametrize(
    ("terms", "bought"),
    [
        ({"multiple": 25}, [(1, 50), (3, 25)]),
        ({"min": 70}, [(1, 70)]),
        ({"max": 15}, [(0, 15), (1, 15), (2, 15), (3, 15)]),
        ({"lead_time": 1.5}, [(2, 10), (3, 20)]),
    ],
)
@pytest.mark.thorough(after=4)
def test_a_source_sells_only_on_its_terms(method, terms, bought):
    plan = checked(store_room([30, 10, 20], {"price": 1} | terms, storage_cost=0.1), method)
    assert listed(plan, "purchases", "time", "amount") == bought


def test_the_dearer_source_serves_only_until_the_cheaper_can():
    data = store_room([10, 10, 10], {"price": 1, "lead_time": 2, "name": "Mill"})
    plan = checked(data | {"purchases": [*data["purchases"], {"state": "Flour", "price": 4}]})
    assert listed(plan, "purchases", "order_by", "time", "source") == [(0, 2, 0), (1, 1, 1), (1, 3, 0)]
    assert plan.costs["purchases"] == pytest.approx(60)


@METHODS
def test_bread_that_keeps_for_less_needs_another_batch(method):
    orders = {2: 4, 7: 4}
    assert checked(bakery(orders, bread={"shelf_life": 5}), method).objective == pytest.approx(5)
    assert checked(bakery(orders, bread={"shelf_life": 4.9}), method).objective == pytest.approx(10)


@METHODS
def test_old_stock_serves_first_and_the_rest_of_it_spoils(method):
    bread = {"initial": 12, "shelf_life": 6, "ages": [{"amount": 7, "age": 3}], "discard_cost": 2}
    plan = checked(bakery({2: 4, 5: 5}, bread=bread), method)
    assert listed(plan, "discards", "time", "amount", "reason") == [(3, 3, "spoils")]
    assert plan.objective == pytest.approx(6)


def test_stock_that_is_spoilt_already_serves_no_order():
    bread = {"initial": 5, "shelf_life": 2, "ages": [{"amount": 5, "age": 3}]}
    plan = checked(bakery({0: 5}, bread=bread))
    assert missed(plan) == 5 and any("past its shelf life already" in warning for warning in plan.warnings)


@METHODS
def test_nothing_is_thrown_away_for_no_gain(method):
    data = bakery({}, bread={"initial": 9, "discard_cost": 0})
    assert checked(data, method).rows["discards"] == []
    plan = checked(data, method, **{"states.Bread.storage_cost": 1})
    assert listed(plan, "discards", "time", "amount", "reason") == [(8, 9, "surplus")]


@pytest.mark.parametrize("planning", ["tight", "totals"])
def test_a_planned_period_is_not_served_from_stock_that_spoils_before_its_end(planning):
    """The oven is down in period 2. Bread from the end of period 1 is 8 old when it is wanted."""
    data = bakery({}, periods=2, demand={"Bread": [0, 10]}, downtime=[{"unit": "Oven", "start": 8, "end": 16}])
    for life, short in ((8, 0), (7, 10)):
        plan = optimum(wearplan.load(data, set={"states.Bread.shelf_life": life, "time.planning": planning}))
        assert shortage(plan) == pytest.approx(short)


def test_flour_is_ordered_for_the_part_of_a_planned_period_after_the_old_has_spoilt():
    """The oven is down in period 1, and the flour lasts until the middle of period 2."""
    keys = {"purchases": [{"state": "Flour", "price": 1, "lead_time": 8}], "demand": {"Bread": [0, 20]}}
    keys["downtime"] = [{"unit": "Oven", "start": 0, "end": 8}]
    plan = optimum(wearplan.load(bakery({}, periods=2, flour={"initial": 20, "shelf_life": 12}, **keys)))
    assert plan.costs["purchases"] == pytest.approx(10)


def test_a_perishable_comes_several_times_in_a_long_planned_period():
    source = {"state": "Flour", "price": 1, "fixed_cost": 2, "lead_time": 9}
    plan = optimum(wearplan.load(bakery({16: 30}, periods=2, flour={"shelf_life": 3}, purchases=[source])))
    assert listed(plan, "purchases", "period", "order_by", "time", "amount") == [
        (1, 0, 9, 10),
        (1, 2, 11, 10),
        (1, 5, 14, 10),
    ]


@METHODS
def test_a_batch_waits_for_the_cheapest_power_even_below_zero(method):
    shifts = [{"start": hour, "end": hour + 1, "price": price} for hour, price in enumerate([3, 3, 2, -1, -2, 4, 1, 1])]
    plan = checked(bakery({8: 10}, bread={"storage_cost": 9}, resources=[POWER | {"shifts": shifts}]), method)
    assert [batch.start for batch in plan.batches] == [3] and plan.costs["resources"] == pytest.approx(-30)


@METHODS
def test_a_batch_at_a_rate_and_its_setup_pay_for_the_steps_that_they_work(method):
    """The last three steps cost 1 and the others 10. The setup and two steps of work just fit."""
    crew = {"name": "Crew", "price": 10, "uses": [{}, {"setup": True}], "shifts": [{"start": 5, "end": 8, "price": 1}]}
    operation = {"task": "Bake", "unit": "Oven", "duration_per_size": 0.4, "batch_min": 5, "setup": {"duration": 1}}
    plan = checked(bakery({8: 5}, resources=[crew], operations=[operation]), method)
    assert [(own.setup_start, own.end) for own in plan.batches] == [(5, 8)] and plan.objective == pytest.approx(3)


@METHODS
@pytest.mark.parametrize("use", [{}, {"per_size": 0.1}])
def test_a_thin_night_crew_runs_one_oven(method, use):
    crew = {"name": "Bakers", "capacity": 2, "uses": [use], "shifts": [{"every": 8, "open": [[2, 8]], "capacity": 1}]}
    data = bakery({8: 80}, resources=[crew])
    data["units"]["Spare"] = {"batch_max": 10}
    data["operations"].append(data["operations"][0] | {"unit": "Spare"})
    assert missed(checked(data, method)) == pytest.approx(30)


@METHODS
def test_a_worn_and_slower_batch_holds_and_pays_for_all_of_its_time(method):
    data = bakery({8: 10}, resources=[POWER | {"price": 1, "capacity": 10}])
    data["units"]["Oven"] |= {"wear": {"threshold": 10, "initial": 5}, "maintenance": {"duration": 8, "cost": 0}}
    data["operations"][0]["worn"] = [{"above": 1, "duration": 5}]
    assert checked(data, method).costs["resources"] == pytest.approx(10 * 5)


def test_a_planned_period_pays_the_mean_price_and_has_its_shifts():
    shifts = [{"every": 8, "open": [[0, 2]], "price": 5, "capacity": 0}]
    crew = {"name": "Bakers", "price": 1, "capacity": 1, "uses": [{}], "shifts": shifts}
    data = bakery({16: 40}, periods=2, resources=[crew], downtime=[{"unit": "Oven", "start": 0, "end": 8}])
    plan = optimum(wearplan.load(data))
    assert missed(plan) == pytest.approx(10) and plan.costs["resources"] == pytest.approx(3 * 2 * 2)


@METHODS
def test_two_states_share_a_store(method):
    """Flour takes 12 of the 20, until it is baked. Bread takes 2 each, so 10 can be kept, and 10 come just in time."""
    stores = [{"name": "Shed", "capacity": 20, "states": {"Flour": 0.3, "Bread": 2}}]
    plan = checked(bakery({8: 40}, flour={"initial": 40}, stores=stores), method)
    assert missed(plan) == pytest.approx(40 - 10 - (20 - 9) / 1.7) and not plan.overflows


def test_a_store_that_begins_too_full_is_reported():
    stores = [{"name": "Shed", "capacity": 20, "states": {"Bread": 2}}]
    plan = checked(bakery({3: 4}, bread={"initial": 12}, stores=stores), **{"penalties.overflow": 7})
    assert [(row.state, row.amount) for row in plan.overflows] == [("Shed", 4)] and plan.objective == 3 * 4 * 7


@pytest.mark.parametrize(
    "text",
    [
        "start,end,price\n0,2,3\n2,4,-1.5\n",
        "Day-ahead prices\n\nTime;Price (EUR/MWh)\n04.01.2027 00:00;2\n04.01.2027 01:00;4\n04.01.2027 02:00;-1\n"
        "04.01.2027 03:00;-2\n31.12.2026 23:00;9\n",
    ],
)
def test_a_tariff_comes_from_a_table(tmp_path, text):
    (tmp_path / "prices.csv").write_text(text)
    time = {"step": 2, "period": 4, "periods": 1, "unit": "h", "start": "2027-01-04T00:00"}
    spec = wearplan.load(bakery({}, time=time, resources=[POWER | {"shifts": str(tmp_path / "prices.csv")}]))
    assert [tuple(own.values()) for own in spec.to_dict()["resources"][0]["shifts"]] == [(0, 2, 3), (2, 4, -1.5)]


def test_shifts_of_the_week_go_by_the_start():
    time = {"step": 1, "period": 8, "periods": 1, "unit": "h", "start": "2027-01-04T18:00"}
    power = POWER | {"price": 2, "shifts": [{"open": ["Mon-Fri 22:00-06:00"], "price": 1}]}
    plan = checked(bakery({6: 10}, time=time, resources=[power]))
    assert [batch.start for batch in plan.batches] == [4] and plan.costs["resources"] == pytest.approx(20)


def test_a_shift_that_covers_no_step_is_warned_of():
    spec = wearplan.load(
        bakery({}, resources=[POWER | {"price": 1, "shifts": [{"start": 0.2, "end": 0.9, "price": 5}]}])
    )
    assert any("cover no whole step" in warning for warning in wearplan.check(spec))


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("purchases", [{"state": "Flower"}], r"purchases\[0\].state.*did you mean"),
        ("purchases", [{"state": "Flour"}], r"purchases\[0\].state.*unlimited"),
        ("purchases", [{"state": "Bread", "min": 7, "multiple": 5, "max": 9}], r"purchases\[0\].max.*10 in whole"),
        ("purchases", [{"state": "Bread", "price": 1}], r"purchases\[0\].price.*any amount"),
        ("states.Flour.shelf_life", 3, r"states.Flour.shelf_life.*counted"),
        ("states.Bread.shelf_life", 0, r"states.Bread.shelf_life"),
        ("states.Bread.ages", [{"amount": 1, "age": 1}], r"states.Bread.shelf_life.*missing"),
        ("states.Bread", {"shelf_life": 3, "ages": [{"amount": 1, "age": 1}]}, r"states.Bread.ages.*add up to 1"),
        ("stores", [{"name": "Shed", "capacity": 1, "states": {"Bred": 1}}], r"stores\[0\].states.*did you mean"),
        ("resources", [POWER], r"resources\[0\].capacity.*`price`"),
        ("resources", [POWER | {"shifts": [{"start": 1, "end": 2}]}], r"shifts\[0\].*changes nothing"),
        ("resources", [POWER | {"shifts": [{"start": 2, "end": 1, "price": 1}]}], r"shifts\[0\].*end after"),
        ("resources", [POWER | {"shifts": [{"open": [[0, 1]], "price": 1}]}], r"shifts\[0\].*`every`"),
        ("resources", [POWER | {"shifts": [{"price": 1}]}], r"shifts\[0\].*`start`"),
        ("resources", [POWER | {"shifts": "no-such.csv"}], r"no-such.csv"),
    ],
)
def test_a_key_that_makes_no_sense_is_named(key, value, words):
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.load(bakery({}, bread={"price": 2}), set={key: value})


def test_another_plugin_keeps_a_key_that_it_had():
    class Shopping(wearplan.Component):
        name = "shopping"
        dimensions: ClassVar = {}
        purchases: int

    plan = optimum(wearplan.load(bakery({4: 5}, purchases=3, bread={"shelf_life": 1}), plugins=[Shopping]))
    assert plan.spec["purchases"] == 3 and list(plan.rows) == ["discards"]


@pytest.mark.parametrize("seed", [3, 4, 12])
def test_the_search_and_the_direct_method_agree_on_a_drawn_plant(seed):
    searched, direct = (checked(material_plant(seed), method) for method in ("search", "direct"))
    assert searched.objective == pytest.approx(direct.objective, abs=1e-2)
