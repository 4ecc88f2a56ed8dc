"""Rates, pauses, setups, waits, quarantine, holidays and long batches, on plants small enough to reason out."""

import pytest
import wearplan
from support import assert_valid, optimum, pump, shortage
from timed_plants import CIDER, EXTRUDER, FERMENTER, MOULD_SHOP, TWO_LINES, timed_plant

METHODS = pytest.mark.parametrize("method", ["search", "direct"])
SHIFTS = [{"every": 10, "open": [[0, 4]]}]


def checked(data, method="search", **settings):
    plan = optimum(wearplan.load(data, set=settings), method=method)
    assert_valid(plan.spec, plan)
    return plan


def spans(plan, kind):
    return [(row.start, row.end) for row in plan.phases if row.kind == kind]


@METHODS
def test_cider_waits_in_its_tank_until_the_bottler_opens(method):
    """The first ferment ends on day 3 and is bottled on day 5. The second then ends just as the bottler opens again."""
    plan = checked(CIDER, method)
    assert plan.objective == 0
    assert [(b.start, b.end, b.emptied) for b in plan.batches if b.unit == "Tank"] == [(0, 3, 5), (5, 8, None)]
    assert spans(plan, "wait") == [(3, 5)]


def test_cider_that_may_not_wait_so_long_overflows():
    assert checked(CIDER, **{"operations.0.hold": 1}).overflows


@METHODS
def test_a_fermenter_is_not_refilled_before_it_is_emptied(method):
    """It is emptied on day 20, so the second batch is canned on day 34 and 20 cans are 6 days late."""
    plan = checked(FERMENTER, method)
    assert [batch.start for batch in plan.batches if batch.unit == "FV1"][1] == 20
    assert plan.objective == pytest.approx(20 * 6)


@METHODS
def test_a_setup_depends_only_on_the_very_last_task(method):
    plan = checked(EXTRUDER, method)
    tasks = [batch.task for batch in plan.batches]
    assert not shortage(plan) and tasks in (["Black", "Grey", "Clear"], ["Grey", "Clear", "Black"])


@METHODS
def test_one_fitter_sets_up_one_line_after_the_other(method):
    """With one batch a line, the second is ready at 8, so 10 are 3 late. Two on one line would end at 7."""
    plan = checked(TWO_LINES, method)
    assert plan.objective == pytest.approx(20)
    plan = checked(TWO_LINES, method, downtime=[{"unit": "East", "start": 5, "end": 12}], fixed=[EAST_FIRST])
    assert plan.objective == pytest.approx(30) and sorted(spans(plan, "setup")) == [(0, 3), (3, 6)]


EAST_FIRST = {"unit": "East", "task": "Large", "start": 3}


@METHODS
def test_a_mould_is_changed_in_a_shift(method):
    """Monday goes to caps. The change takes half of Tuesday, so the lids end on Wednesday at 10:00, 20 h late."""
    plan = checked(MOULD_SHOP, method)
    assert spans(plan, "setup") == [(24, 28)] and spans(plan, "pause") == [(32, 48)]
    assert plan.objective == pytest.approx(100 * 20 * 0.01)


@METHODS
def test_a_batch_at_a_rate_takes_its_share_of_the_time_and_the_wear(method):
    """5 of 10 need 1 + 2 of the 5 steps of a full batch, so they wear by 6 of 10, which is 6/50 of a maintenance."""
    rate = {"operations.0.duration": 1, "operations.0.duration_per_size": 0.4, "operations.0.fixed_cost": 1}
    plan = checked(pump(demand__Product=5).to_dict(), method, **rate)
    assert [(batch.size, batch.end - batch.start) for batch in plan.batches] == [(5, 3)]
    assert plan.costs["final_wear"] == pytest.approx(12)


def test_a_short_batch_has_its_share_of_the_mean_and_the_variance_in_the_risk(tmp_path):
    (tmp_path / "half.csv").write_text("unit,task,start,size\nPump,Run,0,5\n")
    worn = {"units__Pump__wear__initial": 43}
    at_a_rate = pump(**worn, **{"operations.0.duration": 0, "operations.0.duration_per_size": 0.4})
    by_hand = pump(**worn, **{"operations.0.wear_mean": 5, "operations.0.wear_sd": 2 * 0.5**0.5})
    found, meant = (wearplan.risk(spec, tmp_path / "half.csv").units["Pump"] for spec in (at_a_rate, by_hand))
    assert found.probability == pytest.approx(meant.probability, rel=1e-6) and meant.probability > 0.05


@METHODS
def test_a_batch_longer_than_a_shift_goes_on_in_the_next(method):
    time = {"step": 1, "period": 10, "periods": 2, "scheduled": 2}
    spec = pump(time=time, calendars=SHIFTS, demand__Product=[0, 10], **{"operations.0": PAUSING})
    plan = checked(spec.to_dict(), method)
    assert [(batch.start, batch.end) for batch in plan.batches] == [(0, 14)] and spans(plan, "pause") == [(4, 10)]


PAUSING = {"task": "Run", "unit": "Pump", "duration": 8, "pauses": True, "wear_mean": 10}


@METHODS
def test_a_run_makes_its_least_amount(method):
    keys = {"operations.0.setup": {"duration": 1, "cost": 7, "min_run": 16}, "states.Product.storage_cost": 1}
    plan = checked(pump(demand__Product=5).to_dict(), method, **keys)
    assert sum(batch.size for batch in plan.batches) == pytest.approx(16) and plan.costs["changeovers"] == 7


@METHODS
@pytest.mark.parametrize(("quarantine", "short"), [(4, 0), (4.1, 10), (9, 30)])
def test_goods_in_quarantine_cannot_ship(method, quarantine, short):
    """Batches end at 2, 4 and 6, and the demand is taken at 10."""
    assert shortage(checked(pump(states__Product__quarantine=quarantine).to_dict(), method)) == pytest.approx(short)


@pytest.mark.parametrize(
    ("closed", "days"),
    [
        (["2027-01-05"], [0, 2, 3]),
        ([["2027-01-04", "2027-01-05"]], [2, 3]),
        (["2027-01-05 to 2027-01-06"], [0, 3]),
        ([[1, 2], ["2027-01-07T00:00", "2027-01-07T09:00"]], [0, 2]),
    ],
)
def test_nothing_runs_on_a_holiday(closed, days):
    time = {"step": 1, "period": 4, "periods": 1, "start": "2027-01-04T00:00", "unit": "d"}
    spec = pump(time=time, calendars=[{"closed": closed}], demand__Product=40, **{"operations.0.duration": 1})
    assert [batch.start for batch in optimum(spec).batches] == days


@METHODS
@pytest.mark.parametrize("scheduled", [1, 4])
def test_a_batch_may_last_for_several_periods(method, scheduled):
    """Only one of 25 can end by 40, and none by 20."""
    time = {"step": 5, "period": 10, "periods": 4, "scheduled": scheduled}
    spec = pump(time=time, demand__Product=[0, 10, 10, 10], **{"operations.0.duration": 25})
    plan = optimum(spec, method=method)
    assert shortage(plan) == pytest.approx(20) and 2 in [row.period for row in plan.shortages]


def test_the_keys_may_come_from_a_table_with_units(tmp_path):
    (tmp_path / "operations.csv").write_text(
        "Task;Unit;Duration per size (min/kg);Pauses;Hold (d);Setup duration (min);Setup cost;Min run\n"
        "Run;Pump;1,5;yes;2;90;40;5\n"
    )
    spec = pump(time__unit="h", operations=str(tmp_path / "operations.csv"), states__Product__capacity=0)
    meant = {"duration_per_size": 0.025, "pauses": True, "hold": 48}
    meant |= {"setup": {"duration": 1.5, "cost": 40, "min_run": 5}}
    assert spec.operations[0].model_dump(include=set(meant)) == meant


def test_holidays_may_come_from_a_table_with_a_title(tmp_path):
    path = tmp_path / "holidays.csv"
    keys = {"time__start": "2027-01-04T00:00", "time__unit": "d", "calendars": str(path)}
    path.write_text("Our holidays\n\nClosed\n2027-01-05\n")
    assert pump(**keys).to_dict()["calendars"][0]["closed"] == [[1, 2]]
    path.write_text("")
    with pytest.raises(wearplan.InputError, match=r"holidays\.csv: the header needs"):
        pump(**keys)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("operations.0.duration", 0, r"operations\[0\].*duration_per_size"),
        ("operations.0.hold", -1, r"operations\[0\].hold"),
        ("operations.0.setup", 3, r"operations\[0\].setup"),
        ("operations.0.setup", {"time": 3}, r"operations\[0\].setup.time"),
        ("states.Product.quarantine", "soon", "states.Product.quarantine"),
        ("calendars", [{"closed": ["2027-01-05"]}], r"calendars\[0\].closed.*time.start"),
        ("calendars", [{"closed": [[5, 3]]}], r"calendars\[0\].closed.*must be after"),
        ("calendars", [{"every": 10, "open": [[0, 1]]}], "pauses = true"),
        ("running", [{"unit": "Pump", "task": "Run", "size": 5, "waiting": True, "remaining": 1}], "hold"),
        ("running", [{"unit": "Pump", "task": "Run", "setup": True, "remaining": 1}], "setup"),
        ("resources", [{"name": "Setter", "capacity": 1, "uses": [{"setup": True}]}], r"uses\[0\].*setup"),
    ],
)
def test_a_key_that_makes_no_sense_is_named(key, value, words):
    with pytest.raises(wearplan.InputError, match=words):
        pump(**{key: value})


@pytest.mark.parametrize("seed", [2, 4, 6, 7])
def test_the_search_and_the_direct_method_agree_on_a_drawn_plant(seed):
    searched, direct = (checked(timed_plant(seed), method) for method in ("search", "direct"))
    assert searched.objective == pytest.approx(direct.objective, abs=1e-2)
