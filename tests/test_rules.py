"""Calendars, resources, orders, pins, changeover costs and stock levels, on plants small enough to reason out.

The pump makes 10 in 2 hours of a period of 10. Each batch wears it by 10, which costs 20.
"""

import json

import pytest
import wearplan
from generator import draw
from reference import check_plan
from support import PUMP, assert_valid, optimum, order, plant_with_every_rule, pump, shortage
from wearplan.search.construction import Construction
from wearplan.search.search import Search

PLAIN = {"batch_max": 10}
TWO = {
    "units": {"A": PLAIN, "B": PLAIN},
    "operations": [{"task": "Run", "unit": unit, "duration": 2, "fixed_cost": 1} for unit in "AB"],
    "penalties": {"shortage": 100},
}
COLOURS = {
    "states": {"Feed": {"initial": "unlimited"}, "Red": {}, "White": {}, "Blue": {}},
    "tasks": {colour: {"inputs": {"Feed": 1}, "outputs": {colour: 1}} for colour in ("Red", "White", "Blue")},
    "units": {"Mixer": PLAIN},
    "operations": [
        {"task": colour, "unit": "Mixer", "duration": 2, "fixed_cost": 100 * (colour == "Blue")}
        for colour in ("Red", "White", "Blue")
    ],
    "demand": {"Red": 10, "White": 20},
}
CHEAP = {"penalties": {"shortage": 100}}


def periods(count):
    return {"time": PUMP["time"] | {"periods": count}}


def wearing(initial):
    return {"units": {"Pump": PUMP["units"]["Pump"] | {"wear": {"threshold": 50, "initial": initial}}}}


def change(first, second, **keys):
    return {"unit": "Mixer", "from": first, "to": second} | keys


def product(**keys):
    return {"states": PUMP["states"] | {"Product": keys}}


# Each plant, and its least cost.
CASES = {
    # Each span of 3 holds one batch.
    "shifts": (CHEAP | {"calendars": [{"every": 5, "open": [[0, 3]]}]}, 40 + 1000),
    "spans that touch are one": (CHEAP | {"calendars": [{"every": 10, "open": [[0, 2.5], [2.5, 6]]}]}, 60),
    "a span over midnight": (CHEAP | {"calendars": [{"every": 10, "open": [[7, 14]]}]}, 60),
    "starts only": (CHEAP | {"calendars": [{"governs": "starts", "every": 5, "open": [[0, 1]]}]}, 40 + 1000),
    # Two batches in each period's 4 open hours, of which downtime takes nothing more.
    "closed time in a planned period": (
        CHEAP
        | periods(2)
        | {"calendars": [{"every": 10, "open": [[0, 4]]}], "downtime": [{"unit": "Pump", "start": 14, "end": 20}]},
        80 + 2000,
    ),
    # It is worn, and cannot be maintained until 5, so one batch fits after that.
    "maintenance hours": (
        CHEAP | wearing(50) | {"calendars": [{"governs": "maintenance", "every": 10, "open": [[5, 8]]}]},
        100 + 20 + 2000,
    ),
    "one operator for two units": (
        TWO | {"demand": {"Product": 80}, "resources": [{"name": "Crew", "capacity": 1, "uses": [{}]}]},
        5 + 3000,
    ),
    # They start in turn at 0 to 8.
    "an operator to load": (
        TWO | {"demand": {"Product": 100}, "resources": [{"name": "Crew", "capacity": 1, "uses": [{"duration": 1}]}]},
        9 + 1000,
    ),
    "steam by size": (
        TWO
        | {"demand": {"Product": 100}, "resources": [{"name": "Steam", "capacity": 3, "uses": [{"per_size": 0.2}]}]},
        10 + 2500,
    ),
    # The running batch holds the crew until 1, which leaves it time for four more.
    "a running batch holds its share": (
        TWO
        | {"demand": {"Product": 80}, "running": [{"unit": "A", "task": "Run", "size": 10, "remaining": 1}]}
        | {"resources": [{"name": "Crew", "capacity": 1, "uses": [{}]}]},
        4 + 3000,
    ),
    "a resource in a planned period": (
        TWO
        | {"time": periods(2)["time"] | {"planning": "totals"}}
        | product(capacity=0)
        | {"demand": {"Product": [0, 200]}, "resources": [{"name": "Crew", "capacity": 1, "uses": [{}]}]},
        6 + 14000,  # five planned batches, and one that runs over
    ),
    "a hard order": (CHEAP | {"demand": {}, "orders": [order(30, 5.5)]}, 40 + 1000),
    "a late order": (CHEAP | {"demand": {}, "orders": [order(30, 5.5, late_cost=4)]}, 60 + 10 * 0.5 * 4),
    "an overdue order": (
        CHEAP | product(initial=5) | {"demand": {}, "orders": [order(15, -3, late_cost=1)]},
        20 + 5 * 3 + 10 * 5,
    ),
    # Due at 15, it has six batches by then.
    "an order in a planned period": (
        CHEAP | periods(2) | {"demand": {}, "orders": [order(60, 15), order(9, 21)]},
        120,
    ),
    # Under the totals it must ship at the end of period 1.
    "and under the totals": (
        CHEAP
        | {"time": periods(2)["time"] | {"planning": "totals"}, "demand": {}, "orders": [order(60, 15), order(9, 21)]},
        100 + 1000,
    ),
    "a pinned batch": ({"fixed": [{"unit": "Pump", "task": "Run", "start": 3.7, "size": 4}]}, 80),
    "a pinned batch that nothing needs": ({"demand": {}, "fixed": [{"unit": "Pump", "task": "Run", "start": 1}]}, 20),
    "a booked maintenance": ({"fixed": [{"unit": "Pump", "maintenance": True, "start": 2}]}, 100 + 40),
    "one in a planned period": (
        periods(2) | {"demand": {}, "fixed": [{"unit": "Pump", "maintenance": True, "start": 12}]},
        100,
    ),
    "changeover costs": (
        COLOURS | {"changeovers": [change("Red", "White", cost=50), change("White", "Red", cost=7)]},
        7,
    ),
    "from the last batch before": (
        COLOURS
        | {
            "changeovers": [
                change("Red", "White", cost=50),
                change("White", "Red", cost=7),
                change("Red", "Blue", cost=60),
            ]
        }
        | {"finished": [{"unit": "Mixer", "task": "Red", "ago": 30}, {"unit": "Mixer", "task": "White", "ago": 40}]},
        50,
    ),
    # The fast mode's cleaning does not stand between the end of a slow batch and that of a fast one.
    "a wait with unlike cleaning": (
        COLOURS
        | {
            "demand": {"Red": 20, "White": 10},
            "changeovers": [change("Red", "White", duration=4), change("White", "Red", duration=9)],
        }
        | {
            "operations": [
                {"task": "Red", "unit": "Mixer", "mode": "Slow", "duration": 3},
                {"task": "Red", "unit": "Mixer", "mode": "Fast", "duration": 1, "cleaning": 4},
                {"task": "White", "unit": "Mixer", "duration": 2},
            ]
        },
        0,
    ),
    "a state's own shortage cost": (product(shortage_cost=1.5), 45),
    "safety stock": (product(safety_stock=15, safety_cost=3), 80 + 15),
    "its default cost": (product(safety_stock=15, shortage_cost=100), 60 + 15),
}


@pytest.mark.parametrize("method", ["search", "direct"])
@pytest.mark.parametrize("name", CASES)
def test_each_rule_gives_the_cost_that_was_reasoned_out(name, method):
    data = PUMP | CASES[name][0]
    plan = optimum(wearplan.load(data), method=method)
    assert plan.objective == pytest.approx(CASES[name][1])
    assert_valid(data, plan)
    assert_valid(plan.spec, plan)


def test_a_changeover_that_an_empty_batch_would_dodge_is_warned_of():
    cheap, dear = (
        wearplan.load(PUMP | COLOURS | {"changeovers": [change("Red", "White", cost=cost)]}) for cost in (99, 101)
    )
    assert wearplan.check(cheap) == [] and "a tiny batch of Blue" in wearplan.check(dear)[0]


@pytest.mark.parametrize("seed", range(100, 104))
@pytest.mark.thorough(after=1)
def test_with_all_rules_the_two_methods_agree_on_a_valid_optimum(seed):
    data = plant_with_every_rule(seed)
    searched, direct = (optimum(wearplan.load(data), method=method) for method in ("search", "direct"))
    assert_valid(data, searched)
    assert_valid(data, direct)
    assert searched.objective == pytest.approx(direct.objective, rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("seed", [1, 13])
@pytest.mark.thorough
def test_annealing_alone_beats_the_known_plan_of_a_drawn_plant_with_rules(seed, monkeypatch):
    monkeypatch.delattr("wearplan.search.whole_model.WholeModel.rework")
    data, known = draw(seed, rules=True)
    replay = check_plan.Replay(data, known)
    assert replay.faults == [] and not replay.costs["shortage"]
    plan = wearplan.solve(wearplan.load(data), iterations=150_000, gap=0.05)
    assert_valid(data, plan)
    assert plan.objective <= sum(replay.costs.values())


@pytest.mark.thorough
def test_pins_that_the_first_plan_cannot_feed_are_fed_by_annealing(monkeypatch):
    monkeypatch.setattr(Construction, "_feed_pinned", lambda self, stop: 0 * self.priority)
    monkeypatch.setattr(Construction, "_meet", lambda self, target, *_: 0 * target)
    monkeypatch.setattr(Search, "_find_any_plan", lambda self: None)
    data, known = draw(13, rules=True)
    data["fixed"] = [
        {key: batch[key] for key in ("unit", "task", "mode", "start", "size")} for batch in known["batches"][1::4]
    ]
    assert_valid(data, wearplan.solve(wearplan.load(data), iterations=50_000))


def test_a_batch_pinned_in_a_planned_period_is_counted_there():
    plan = optimum(
        pump(time__periods=3, demand__Product=0, fixed=[{"unit": "Pump", "task": "Run", "start": 23, "size": 7}])
    )
    assert [(row.period, row.count, row.amount) for row in plan.planned_batches] == [(3, 1, pytest.approx(7))]


def test_work_does_not_run_over_into_next_periods_pin():
    """A sixth batch of 3 hours fits only if the fourth runs from 9 to 12."""
    data = (
        PUMP
        | CHEAP
        | periods(2)
        | {"operations": [PUMP["operations"][0] | {"duration": 3}], "demand": {"Product": [0, 60]}}
    )
    for start, short in ((11, 10), (12, 0)):
        spec = wearplan.load(data | {"fixed": [{"unit": "Pump", "maintenance": True, "start": start}]})
        assert shortage(optimum(spec)) == pytest.approx(short)
        assert [row.start for row in wearplan.roll(spec, 2).maintenance] == [start]


def test_a_spec_of_release_1_is_stored_as_it_was_given():
    """A study that was saved then is resumed only if its spec is still the same."""
    data = (
        PUMP
        | COLOURS
        | {"changeovers": [change("Red", "White", duration=2)], "downtime": [{"unit": "Mixer", "start": 1, "end": 2}]}
    )
    assert wearplan.load(data).to_dict()["changeovers"] == data["changeovers"]
    assert wearplan.load(data) == wearplan.load(data)


def test_a_missed_order_is_reported_and_proved():
    plan = optimum(pump(demand__Product=0, orders=[order(30, 5, name="Rush"), order(10, 5, late_cost=1)]))
    assert [(o.title, o.on_time, o.late, o.missed) for o in plan.orders] == [
        ("Rush", 20, 0, 10),
        ("orders[1]", 0, 10, 0),
    ]
    assert plan.shortage_proved and not plan.shortages


def test_every_rule_carries_over_in_a_rolling_run():
    """The run is one valid schedule under the same rules, as the independent replay sees it."""
    data = PUMP | COLOURS | periods(2) | {"demand": {}, "penalties": {"shortage": 100}}
    data["units"] = {"Mixer": PLAIN | {"wear": {"threshold": 9}, "maintenance": {"duration": 1, "cost": 3}}}
    data |= {
        "calendars": [{"every": 7, "open": [[0, 5]]}],
        "resources": [{"name": "Steam", "capacity": 8, "uses": [{"per_size": 1}]}],
        "changeovers": [change(a, b, cost=5) for a in data["tasks"] for b in data["tasks"] if a != b],
        "fixed": [
            {"unit": "Mixer", "task": "Blue", "start": 22, "size": 3},
            {"unit": "Mixer", "maintenance": True, "start": 14},
        ],
        "orders": [
            {"state": "Red", "amount": 24, "due": 4},
            {"state": "White", "amount": 24, "due": 9, "late_cost": 1},
            {"state": "Red", "amount": 8, "due": 28},
            {"state": "Red", "amount": 8, "due": 35},
        ],
    }
    rolled = wearplan.roll(wearplan.load(data), 3, gap=0)
    assert [(o.order, o.missed, o.on_time + o.late) for o in rolled.orders[:3]] == [(0, 8, 16), (1, 0, 24), (2, 0, 8)]
    whole = json.loads(rolled.to_json()) | {"shipments": []}
    replay = check_plan.Replay(
        data | {"time": {"step": 1, "period": 30, "periods": 2}, "orders": []}, whole | {"costs": {}}
    )
    assert replay.faults == [] and replay.costs["changeovers"] == rolled.costs["changeovers"] > 0
    late = sum(row.amount * max(0, row.time - 9) for row in rolled.shipments if row.order == 1)
    assert (rolled.costs["shortage"], rolled.costs["lateness"]) == (pytest.approx(800), pytest.approx(late)) and late


PIN = {"unit": "Pump", "task": "Run", "start": 3}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"fixed": [PIN], "calendars": [{"every": 10, "open": [[0, 4]]}]},
            ["fixed[0]", "calendars[0]", "from 4 to 10"],
        ),
        ({"fixed": [PIN], "downtime": [{"unit": "Pump", "start": 4.5, "end": 6}]}, ["fixed[0]", "downtime[0]"]),
        ({"fixed": [PIN, PIN | {"start": 4}]}, ["fixed[1]", "overlaps fixed[0]", "until 5"]),
        ({"fixed": [PIN], "running": [{"unit": "Pump", "cleaning": True, "remaining": 4}]}, ["fixed[0]", "running[0]"]),
        ({"fixed": [PIN | {"size": 11}]}, ["fixed[0].size", "from 0 to 10"]),
        ({"fixed": [PIN | {"task": "run"}]}, ["fixed[0].task", 'did you mean "Run"']),
        ({"fixed": [PIN | {"start": 9}]}, ["ends after the last period"]),
        ({"calendars": [{"every": 5, "open": [[0.5, 2.5]]}]}, ["Run on Pump takes 2", "calendars[0] is 1"]),
        ({"calendars": [{"open": ["Mon-Fri 06:00-22:00"]}]}, ["calendars[0].open", "time.start"]),
        ({"calendars": [{"open": [[0, 5]]}]}, ["need `every`"]),
        ({"calendars": [{"every": 1e-5, "open": [[0, 1e-6]]}]}, ["limit of 200,000"]),
        (
            {"resources": [{"name": "Crew", "capacity": 1, "uses": [{"amount": 2}]}]},
            ["resources[0].capacity", "Run on Pump needs 2"],
        ),
        ({"orders": [order(1, 2) | {"state": "Produce"}]}, ["orders[0].state", 'did you mean "Product"']),
        ({"orders": [order(1, "2027-01-04")]}, ["orders[0].due", "needs time.start"]),
        (product(safety_stok=3), ["states.Product.safety_stok", 'did you mean "safety_stock"']),
        (product(safety_stock=-3), ["states.Product.safety_stock", "greater than or equal to 0"]),
    ],
)
def test_rules_that_contradict_each_other_are_named(keys, words):
    with pytest.raises(wearplan.InputError) as caught:
        wearplan.load(PUMP | keys)
    assert all(word in str(caught.value) for word in words), caught.value


def test_a_mode_that_fits_in_no_shift_is_never_planned():
    slow = PUMP["operations"][0] | {"mode": "Slow", "duration": 4, "wear_mean": 0}
    data = (
        PUMP | periods(2) | {"operations": [*PUMP["operations"], slow], "calendars": [{"every": 5, "open": [[0, 3]]}]}
    )
    plan = optimum(wearplan.load(data))
    assert {row.mode for row in plan.planned_batches} == {"default"} and "(Slow) takes 4" in plan.warnings[0]


@pytest.mark.parametrize("method", ["search", "direct"])
def test_pins_that_need_too_much_of_a_resource_are_named_by_the_solve(method):
    pins = [{"unit": unit, "task": "Run", "start": 0} for unit in "AB"]
    with pytest.raises(wearplan.NoPlanError, match=r"(?s)`fixed`.*A, B.*resource|resource.*`fixed`.*A, B"):
        wearplan.solve(
            wearplan.load(PUMP | TWO | {"fixed": pins, "resources": [{"name": "Crew", "capacity": 1, "uses": [{}]}]}),
            method=method,
        )


def test_a_third_party_keeps_its_key_and_its_name():
    class Orders(wearplan.Component):
        name = "most-batches"
        orders: int

        def build(self, model):
            model.add_constraints(model.batch_start.sum() <= self.orders, "orders")

    class Fixed(wearplan.Component):
        name = "fixed"
        overhead: float

        def build(self, model):
            model.add_cost("overhead", model.batch_start * self.overhead)

    plan = optimum(pump([Orders, Fixed], orders=2, overhead=3, fixed=[PIN]))
    assert len(plan.batches) == 2 and plan.costs["overhead"] == 6 and 3 in [batch.start for batch in plan.batches]
    assert wearplan.schema([Orders])["properties"]["orders"]["type"] == "integer"
