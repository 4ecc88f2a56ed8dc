"""The past is fact: replans and `advance`, from logs that stray from the plan."""

import pandas as pd
import pytest
import wearplan
from material_plants import bakery
from stray_logs import check_a_replan_with_no_news, check_a_stray_log, wear_when_done
from support import assert_valid, optimum, pump

RUSH = {"name": "Rush", "state": "Product", "amount": 10, "due": 7, "late_cost": 5}
FIRST = {"name": "First", "state": "Product", "amount": 10, "due": 3, "late_cost": 0.01}
TWO_WEEKS = {
    "time__periods": 2,
    "demand__Product": 0,
    "units__Pump__wear__threshold": 500,
    "states__Feed__initial": 100,
}


def log(*rows):
    """Each is a start, an end, a size and perhaps a yield."""
    return pd.DataFrame(list(rows), columns=["start", "end", "size", "yield"][: len(rows[0])]).assign(
        unit="Pump", task="Run"
    )


def plan_of(spec, *starts):
    schedule = pd.DataFrame({"unit": "Pump", "task": "Run", "start": list(starts), "size": 10})
    return wearplan.evaluate(spec, schedule).plan


def idle(spec):
    return wearplan.Plan(objective=0, spec=spec.to_dict())


def fates(plan):
    return {order.name: (order.on_time, order.late, order.missed) for order in plan.orders}


@pytest.mark.parametrize("book", [[FIRST, RUSH], [RUSH]], ids=["still in the book", "taken out"])
def test_goods_that_have_shipped_do_not_serve_a_rush_order(book):
    before = plan_of(pump(demand__Product=0, orders=[FIRST]), 0)
    after = optimum(pump(demand__Product=0, orders=book), start=before, freeze=6)
    assert fates(after)["Rush"] == (0, 10, 0) and [batch.start for batch in after.batches] == [0, 6]
    assert fates(after).get("First", (10, 0, 0)) == (10, 0, 0)
    assert after.costs["lateness"] == 50 and bool(after.stock_corrections) == (len(book) == 1)


def test_a_batch_waits_while_its_unit_is_down_and_the_week_goes_on_from_there():
    keys = {"operations.0.duration": 4, "orders": [FIRST | {"due": 5}]} | TWO_WEEKS
    before = plan_of(pump(**keys), 1)
    spec = pump(**keys, downtime=[{"unit": "Pump", "start": 2, "end": 12}])
    after = wearplan.solve(spec, keep=before, freeze=3, gap=0)
    assert [(batch.start, batch.end) for batch in after.batches] == [(1, 15)] and fates(after)["First"] == (0, 10, 0)
    assert wearplan.solve(spec, keep=after, freeze=8, gap=0).batches == after.batches
    following = wearplan.load(wearplan.advance(spec, after).spec)
    assert [(work.remaining, work.end) for work in following.running] == [(3, 5)] and wear_when_done(
        following, "Pump"
    ) == 10
    assert optimum(following, method="direct").orders[0].shipped_by == optimum(following).orders[0].shipped_by == 5


def test_a_lost_batch_wears_takes_its_feed_and_is_made_again():
    spec = pump(states__Feed__initial=100, demand__Product=20)
    after = wearplan.solve(
        spec, keep=plan_of(spec, 0, 2), freeze=3, log=log((0, 2, 10, "0%"), (2.2, None, 10, None)), gap=0
    )
    assert [batch.actual for batch in after.batches] == [True, True, None] and not after.shortages
    assert (after.stock["Feed"][-1].value, after.wear["Pump"][-1].mean, after.batches[2].start >= 5) == (70, 30, True)


def test_a_past_that_broke_every_rule_still_has_a_plan():
    pins = [{"unit": "Pump", "task": "Run", "start": 7, "size": 10}]
    spec = pump(states__Feed__initial=25, units__Pump__wear__initial=35, fixed=pins, demand__Product=10)
    ran = log((0, 0.5, 10.4), (0.5, 1.1, 1), (1.1, 2, 10), (2, 3, 10))
    after = wearplan.solve(spec, start=optimum(spec), freeze=4, log=ran)
    assert len(after.batches) == 4 and after.maintenance
    assert all(words in " ".join(after.warnings) for words in ("6.4 more of Feed", "fixed Run on Pump at 7"))


def test_a_count_and_a_reading_are_as_of_the_freeze():
    spec = pump(demand__Product=30)
    news = {
        "stock": pd.DataFrame({"state": ["Product"], "amount": [4]}),
        "readings": pd.DataFrame({"asset": "Pump", "time": [2], "reading": [45]}),
    }
    after = optimum(spec, start=plan_of(spec, 0, 2, 4), freeze=2, **news)
    assert [job.start for job in after.maintenance] == [2] and sum(
        batch.size for batch in after.batches
    ) == pytest.approx(36)
    assert wearplan.advance(spec, after).spec["units"]["Pump"]["wear"]["initial"] == 30


def test_a_later_log_may_hold_only_what_is_new():
    spec = pump(demand__Product=30)
    second = optimum(spec, start=plan_of(spec, 0, 2, 4), freeze=3, log=log((0.5, 2.5, 9)))
    third = optimum(spec, start=second, freeze=6, log=log((3.5, 5.5, 8)))
    assert [(batch.start, batch.size) for batch in third.batches if batch.actual] == [(0.5, 9), (3.5, 8)]
    with pytest.raises(wearplan.InputError, match="really happened until 6"):
        wearplan.solve(spec, keep=third, freeze=2)


def test_what_was_ordered_comes_and_nothing_is_ordered_in_the_past():
    source = {"state": "Flour", "price": 1, "lead_time": 4}
    before = optimum(wearplan.load(bakery({6: 10}, steps=12, flour={}, purchases=[source])))
    data = bakery({8: 15}, steps=12, flour={}, purchases=[source])
    after = optimum(wearplan.load(data), start=before, freeze=3)
    assert after.rows["purchases"] == before.rows["purchases"] and after.orders[0].missed == 5
    assert_valid(data, after)


def test_explain_names_the_freeze_or_a_cure_from_now_on():
    spec = pump(demand__Product=0, orders=[RUSH])
    late = optimum(spec, start=idle(pump(demand__Product=0)), freeze=6)
    assert [cause.kind for cause in wearplan.explain(late).causes] == ["freeze"]


def test_a_large_plan_is_pushed_back_in_its_order(monkeypatch):
    monkeypatch.setattr("wearplan.planning.keeping.MOST_STARTS_BY_STEP", 0)
    keys = {"time__period": 30, "demand__Product": 40}
    before = plan_of(pump(**keys), 0, 4, 6, 20)
    spec = pump(**keys, downtime=[{"unit": "Pump", "start": 3, "end": 8}])
    after = wearplan.solve(spec, keep=before, freeze=3, iterations=3000)
    assert [batch.start for batch in after.batches] == [0, 8, 10, 20] and after.kept_in_order == 1
    assert after.costs == pytest.approx(before.costs) and after.spec == spec.to_dict()
    assert_valid(spec.to_dict(), after)


RUNNING = [{"unit": "Pump", "task": "Run", "size": 10, "remaining": 1}]


@pytest.mark.parametrize(
    ("rows", "keys", "product", "wear", "remaining", "words"),
    [
        ([(9.5, None, 10)], {}, 0, 10, [2], ""),
        ([(1, 11, 10)], {}, 0, 10, [1], ""),
        ([(1, 19, 10)], {}, 0, 10, [2], ""),
        ([(-0.05, 2, 10), (2, 2.4, 10)], {}, 20, 20, [], ""),
        ([(0, 9, 45)], {}, 45, 50, [], "a run of 5"),
        ([(1, None, 10), (1, 3, 10), (1.1, 3, 10)], {}, 10, 10, [], "row 4: is the job of row 3 again"),
        ([(1, None, 10), (5, 7, 10)], {}, 20, 20, [], "row 2: has no end"),
        ([(-9, -7, 10), (1, 3, 10), (11, 13, 10)], {}, 10, 10, [], "row 2: over by 0"),
        ([(-1, 12, 10)], {"running": RUNNING, "units__Pump__wear__initial": 5}, 0, 10, [2], ""),
        ([(0, 1, 10)], {"running": RUNNING, "units__Pump__wear__initial": 5}, 10, 10, [], ""),
        ([(0.5, 3, 10)], {"running": RUNNING, "units__Pump__wear__initial": 5}, 20, 20, [], "taken to have ended"),
    ],
)
def test_each_batch_gives_its_output_and_its_wear_once(rows, keys, product, wear, remaining, words):
    spec = pump(**TWO_WEEKS, **keys)
    moved = wearplan.advance(spec, idle(spec), log=log(*rows))
    following = wearplan.load(moved.spec)
    assert (following.states["Product"].initial, wear_when_done(following, "Pump")) == pytest.approx((product, wear))
    assert [work.remaining for work in following.running] == remaining and words in " ".join(moved.warnings)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(0, 8, 10), (2, 3, 10)], "row 3: overlaps row 2"),
        ([(0, 2, 10, 90)], "row 2: yield is .* type 0.9 or 90%"),
        ([(50, 52, 10)], "no row of the log lies in this schedule"),
    ],
)
def test_a_row_that_cannot_be_true_is_named(rows, words):
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.advance(pump(), idle(pump()), log=log(*rows))


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_a_replan_with_no_news_changes_nothing(seed):
    check_a_replan_with_no_news(seed)


@pytest.mark.parametrize("seed", range(6))
def test_whatever_a_log_says_material_and_wear_are_conserved(seed):
    check_a_stray_log(seed)


def test_a_worn_out_unit_that_cannot_be_maintained_in_time_is_named():
    spec = pump(units__Pump__wear__initial=45, calendars=[{"governs": "maintenance", "every": 10, "open": [[0, 2]]}])
    after = wearplan.solve(spec, start=idle(spec), freeze=4, log=log((0, 2, 10)))
    assert len(after.batches) == 1 and "Pump may not be maintained" in " ".join(after.warnings)
