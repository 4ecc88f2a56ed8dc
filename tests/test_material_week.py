"""Purchases, shelf lives and tariffs through a roll, `advance`, `evaluate`, `explain` and the report."""

import json

import pandas as pd
import pytest
import wearplan
from material_plants import bakery, material_plant, plant_with_every_key
from reference import check_plan
from support import assert_valid, cured, good, optimum, write_json
from wearplan.replay.replay import replay_plan
from wearplan.results.plan import Batch

MILL = {"state": "Flour", "price": 1, "lead_time": 6, "fixed_cost": 2}
SPEC = """format = 1
purchases = [{ state = "Flour", price = 1, lead_time = 10 }]   # the mill
orders = [{ state = "Bread", amount = 4, due = 2027-01-04T03:00:00 }, { state = "Bread", amount = 12, due = 16 }]
time = { step = 1, period = 8, periods = 2, unit = "h", start = 2027-01-04T00:00:00 }
tasks.Bake = { inputs = { Flour = 1 }, outputs = { Bread = 1 } }
units.Oven = { batch_max = 10 }
operations = [{ task = "Bake", unit = "Oven", duration = 2, fixed_cost = 5 }]

[states]
Flour = {}
Bread = { initial = 10, shelf_life = 30, ages = [{ amount = 7, age = 2 }] }

[[resources]]
name = "Power"
price = 0.1
uses = [{}]
shifts = SHIFTS
"""


def faults_of(data, roll):
    return check_plan.check_roll(data, json.loads(roll.to_json()), len(roll.windows))


def advanced(folder, shifts="[]", **more):
    (folder / "one.toml").write_text(SPEC.replace("SHIFTS", shifts))
    spec = wearplan.load(folder / "one.toml")
    wearplan.advance(spec, optimum(spec), write_spec=folder / "two.toml", **more)
    return wearplan.load(folder / "two.toml").to_dict()


def test_next_week_has_what_was_ordered_and_older_stock(tmp_path):
    after = advanced(tmp_path)
    assert after["deliveries"] == [{"state": "Flour", "time": 2, "amount": 6}]
    assert after["states"]["Bread"]["ages"] == [{"amount": 3, "age": 10}, {"amount": 3, "age": 8}]
    assert "# the mill" in (tmp_path / "two.toml").read_text()


def test_a_lower_count_of_stock_is_short_of_its_oldest(tmp_path):
    after = advanced(tmp_path, stock=pd.DataFrame({"state": ["Bread"], "amount": [4]}))
    assert after["states"]["Bread"]["ages"] == [{"amount": 1, "age": 10}, {"amount": 3, "age": 8}]


@pytest.mark.parametrize(
    ("shifts", "table"),
    [
        ("[{ start = 2, end = 4, price = 9 }, { start = 9, end = 11, price = 3 }]", ""),
        ("[{ start = 2027-01-04T09:00:00, end = 2027-01-04T11:00:00, price = 3 }]", ""),
        ("[{ start = 9, price = 3 }, { start = 10, price = 3 }]", ""),
        ("[{ every = 24, open = [[9, 11]], price = 3 }]", ""),
        ('[{ open = ["09:00-11:00"], price = 3 }]', ""),
        ('"prices.csv"', "start,end,price\n9,11,3\n"),
        ('"prices.csv"', "time,price\n2027-01-04 09:00,3\n2027-01-04 10:00,3\n"),
    ],
)
@pytest.mark.thorough(after=3)
def test_next_week_has_its_dear_hours_at_the_same_time_of_day(tmp_path, shifts, table):
    (tmp_path / "prices.csv").write_text(table)
    after = advanced(tmp_path, shifts)
    spec = wearplan.load(after)
    batches = (Batch(unit="Oven", task="Bake", start=start, end=start + 2, size=10) for start in range(4))
    costs = [replay_plan(spec, {}, wearplan.Plan(objective=0, batches=[own])).costs["resources"][1] for own in batches]
    assert costs == pytest.approx([3.1, 6, 3.1, 0.2])


def test_a_spec_in_another_folder_still_finds_its_prices(tmp_path):
    (tmp_path / "prices.csv").write_text("time,price\n2027-01-04 09:00,3\n")
    (tmp_path / "one.toml").write_text(SPEC.replace("SHIFTS", '"prices.csv"'))
    (tmp_path / "next").mkdir()
    spec = wearplan.load(tmp_path / "one.toml")
    wearplan.advance(spec, optimum(spec), write_spec=tmp_path / "next" / "two.toml")
    (power,) = wearplan.load(tmp_path / "next" / "two.toml").to_dict()["resources"]
    assert power["shifts"] == [{"start": 1, "end": 2, "price": 3}]


def test_a_roll_orders_in_time_for_a_lead_time_longer_than_a_period():
    data = bakery({}, steps=4, periods=4, flour={"initial": 10, "shelf_life": 9}, purchases=[MILL], demand={"Bread": 5})
    roll = wearplan.roll(wearplan.load(data), 5, gap=0)
    assert not roll.shortages and not faults_of(data, roll)
    assert all(row["time"] > 20 for row in roll.rows["purchases_due"])
    assert roll.costs["purchases"] == pytest.approx(sum(row["cost"] for rows in roll.rows.values() for row in rows))


def test_a_source_does_not_deliver_twice_where_two_periods_meet():
    source = {"state": "Flour", "price": 1, "max": 10}
    data = bakery({}, steps=2, periods=2, flour={}, purchases=[source], demand={"Flour": 20, "Bread": 10})
    assert not faults_of(data, wearplan.roll(wearplan.load(data), 3, gap=0))


@pytest.mark.parametrize(("seed", "scheduled"), [(0, 1), (6, 2)])
def test_a_roll_of_a_drawn_plant_is_one_valid_schedule(seed, scheduled):
    data = material_plant(seed, planned=True)
    data["time"]["scheduled"] = scheduled
    assert not faults_of(data, wearplan.roll(wearplan.load(data), 3, gap=0.9, time_limit=3))


def test_a_plant_with_every_key_is_solved_rolled_and_advanced(tmp_path):
    data = plant_with_every_key(0)
    scheduled = wearplan.load(data, set={"time.scheduled": 3})
    whole = good(scheduled, gap=0.6)
    assert_valid(whole.spec, whole)
    roll = wearplan.roll(scheduled, 3, gap=0.6, time_limit=120)
    assert not faults_of(data, roll) and not any(order.missed for order in (*whole.orders, *roll.orders))
    spec = wearplan.load(write_json(tmp_path / "one.json", data))
    plan = good(spec, gap=0.3)
    wearplan.advance(spec, plan, write_spec=tmp_path / "two.json")
    after = wearplan.load(tmp_path / "two.json")
    on_their_way = [row["amount"] for row in plan.rows["purchases"] if row["order_by"] < 8 < row["time"]]
    assert [row["amount"] for row in after.to_dict().get("deliveries", [])] == on_their_way
    assert after.gauge("Lining").initial != 6.5
    assert not any(order.missed for order in good(after, gap=0.3).orders)


def test_a_given_schedule_gets_its_purchases_or_is_told_that_they_come_too_late():
    spec = wearplan.load(bakery({10: 10}, steps=10, flour={}, bread={"shelf_life": 1}, purchases=[MILL]))

    def evaluated(start):
        return wearplan.evaluate(spec, pd.DataFrame([{"unit": "Oven", "task": "Bake", "start": start, "size": 10}]))

    assert evaluated(7).objective == pytest.approx(5 + 12)
    assert evaluated(6).plan.rows["discards"][0]["amount"] == 10
    assert "Flour" in evaluated(5).faults[0].message


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (bakery({5: 10}, flour={}, purchases=[MILL]), ("lead time", "Flour from purchases[0]")),
        (bakery({8: 30}, bread={"shelf_life": 2}), ("shelf life", "Bread")),
        (bakery({8: 30}, stores=[{"name": "Shed", "capacity": 5, "states": {"Bread": 1}}]), ("tank", "Shed")),
    ],
)
@pytest.mark.thorough(after=1)
def test_a_missed_order_is_explained_with_a_cure_that_works(data, cause):
    (found,) = wearplan.explain(optimum(wearplan.load(data)), time_limit=60).causes
    assert (found.kind, found.name) == cause
    assert not optimum(cured(data, found)).orders[0].missed


def test_the_report_and_the_workbook_say_by_when_to_order_and_what_spoils(tmp_path):
    time = {"step": 1, "period": 10, "periods": 1, "unit": "d", "start": "2027-01-04"}
    source = MILL | {"min": 12, "name": "=Mill"}
    plan = optimum(wearplan.load(bakery({8: 10}, flour={"shelf_life": 2}, purchases=[source], time=time)))
    wearplan.export(plan, tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None)
    bought = sheets["purchases"].iloc[0]
    assert (bought.order_by, bought.time, bought.supplier) == (
        pd.Timestamp("2027-01-04"),
        pd.Timestamp("2027-01-10"),
        "=Mill",
    )
    assert sheets["discards"][["amount", "reason"]].values.tolist() == [[2, "spoils"]]
    wearplan.report(plan, tmp_path / "plan.html")
    assert all(words in (tmp_path / "plan.html").read_text() for words in ("Order by", "spoils"))
