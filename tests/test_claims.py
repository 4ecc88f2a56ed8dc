"""The plant is blamed only for what is proved of it, and planned periods promise just what a schedule can do."""

import pytest
import wearplan
from support import assert_valid, optimum
from true_claims import drawn_plant, judge, lacking
from wearplan.reporting.summaries import summarise

PRESS = {
    "format": 1,
    "time": {"step": 1, "period": 12, "periods": 3},
    "states": {"Blank": {"initial": "unlimited"}, "Lid": {}},
    "tasks": {"Stamp": {"inputs": {"Blank": 1}, "outputs": {"Lid": 1}}},
    "units": {"Press": {"batch_max": 20}},
    "operations": [{"task": "Stamp", "unit": "Press", "duration": 8}],
}


def press(**keys):
    """A key such as time__periods sets time.periods."""
    return wearplan.load(PRESS, set={key.replace("__", "."): value for key, value in keys.items()})


def worn(mean, sd=0, duration=2, **wear):
    return {
        "units__Press__wear": {"threshold": 100, **wear},
        "units__Press__maintenance": {"duration": 1, "cost": 10, "failure_cost": 1e6},
        "operations": [{"task": "Stamp", "unit": "Press", "duration": duration, "wear_mean": mean, "wear_sd": sd}],
    }


def pin(start, **keys):
    return {"unit": "Press", "task": "Stamp", "start": start, **keys}


def words(result):
    summary = summarise(result)
    return " ".join([*(part for fact in summary.facts for part in fact), *summary.notes])


MODES = [
    {"task": "Stamp", "unit": "Press", "mode": "Large", "duration": 7, "batch_max": 80},
    {"task": "Stamp", "unit": "Press", "mode": "Small", "duration": 5, "batch_max": 50},
]
STOPPED_AT_FIRST = [{"unit": "Press", "start": 0, "end": 12}]
YEAST = {
    "tasks__Stamp": {"inputs": {"Lid": 0.5}, "outputs": {"Lid": 1}},
    "units__Press__batch_max": 500,
    "operations__0__duration": 12,
    "demand__Lid": [0, 0, 100],
}
# Each with its least shortage, which the counts must reach by themselves.
COUNTED = {
    "work runs over a period's end": ({"demand__Lid": [0, 0, 60], "downtime": STOPPED_AT_FIRST}, 0),
    "but not into closed time": (
        {"demand__Lid": [0, 0, 60], "downtime": [*STOPPED_AT_FIRST, {"unit": "Press", "start": 24, "end": 25}]},
        20,
    ),
    "modes mix": ({"operations": MODES, "demand__Lid": [0, 130, 0], "downtime": STOPPED_AT_FIRST}, 0),
    "a period has several maintenances": (
        worn(90, duration=3) | {"demand__Lid": [0, 60, 0], "downtime": STOPPED_AT_FIRST},
        0,
    ),
    "an order ships inside a period": (
        {"orders": [{"state": "Lid", "amount": 20, "due": 21}], "downtime": STOPPED_AT_FIRST},
        0,
    ),
    "but not before its batch can end": (
        {"orders": [{"state": "Lid", "amount": 20, "due": 19}], "downtime": STOPPED_AT_FIRST},
        20,
    ),
    "an order waits for its part": (
        {
            "states__Blank__initial": 0,
            "deliveries": [{"state": "Blank", "time": 14, "amount": 20}],
            "orders": [{"state": "Lid", "amount": 20, "due": 22}],
        },
        0,
    ),
    "pins run over one after another": ({"fixed": [pin(12), pin(20), pin(28)], "demand__Lid": [0, 0, 60]}, 0),
    "a pin gives its output when it ends": (
        {"states__Blank": {"initial": 20}, "fixed": [pin(20, size=20)], "demand__Lid": [0, 20, 0]},
        20,
    ),
    "a culture doubles in each period": (YEAST | {"states__Lid__initial": 5}, 60),
    "and none grows from nothing": (YEAST, 100),
    "a unit below its reset can do what a maintained one cannot": (
        worn(70, reset=50) | {"demand__Lid": [40, 0, 0]},
        20,
    ),
}


@pytest.mark.parametrize("name", COUNTED)
@pytest.mark.thorough(after=6)
def test_counts_allow_just_what_a_schedule_can_do(name):
    keys, least = COUNTED[name]
    spec = press(**keys)
    plan = optimum(spec)
    assert_valid(spec.to_dict(), plan)
    assert lacking(plan) == pytest.approx(least, abs=1e-5) and plan.shortage_proved


def test_a_booked_maintenance_does_nothing_for_the_work_after_it():
    keys = {"downtime": STOPPED_AT_FIRST}
    keys |= {"fixed": [{"unit": "Press", "maintenance": True, "start": 12}], "demand__Lid": [0, 80, 0]}
    plan = optimum(press(**worn(30, 1), **keys))
    assert not plan.shortages and len(plan.planned_maintenance) == 2
    paper = optimum(press(**worn(30, 1), **keys, time__planning="totals"))
    assert len(paper.planned_maintenance) == 1 and paper.long_run["Press"].probability > 0.99


def test_a_pin_may_overfill_a_tank():
    plan = optimum(press(states__Lid__capacity=5, fixed=[pin(26, size=12)]))
    assert sum(row.amount for row in plan.overflows) == pytest.approx(7)


def test_a_shortage_of_the_totals_is_not_laid_on_the_plant():
    plan = optimum(press(**COUNTED["work runs over a period's end"][0], time__planning="totals"))
    assert lacking(plan) == pytest.approx(20) and not plan.shortage_proved
    assert "no plan" not in words(plan)


def test_the_lack_of_a_plan_is_laid_on_the_plant_only_if_no_schedule_exists():
    with pytest.raises(wearplan.NoPlanError, match=r"no plan was found with the later periods(.|\n)*scheduled=3"):
        wearplan.solve(press(fixed=[pin(12), pin(20)], time__planning="totals"))
    with pytest.raises(wearplan.NoPlanError, match="no plan exists"):
        wearplan.solve(press(states__Blank__initial=0, fixed=[pin(14, size=20)]))


@pytest.mark.rehearsed
def test_a_longer_schedule_finds_what_the_counts_forbid():
    """The large unit needs three of the small one's batches at once, so their tank must be overfilled."""
    keys = {
        "states__Blank": {"initial": 0, "capacity": 0},
        "tasks__Cut": {"outputs": {"Blank": 1}},
        "units__Saw": {"batch_max": 1},
    }
    keys |= {"tasks__Stamp__outputs__Lid": 20, "time__periods": 2, "downtime": STOPPED_AT_FIRST}
    keys |= {"operations": [*PRESS["operations"], {"task": "Cut", "unit": "Saw", "duration": 1}]}
    spec = press(**keys, demand__Lid=[0, 60], penalties={"shortage": 50, "overflow": 50})
    plan = wearplan.solve(spec, time_limit=60)
    assert_valid(spec.to_dict(), plan)
    assert not plan.shortages and plan.spec["time"]["scheduled"] == 1
    assert ["overfills the tank of Blank in period 2" in warning for warning in plan.warnings] == [True]


def test_where_none_is_tried_it_is_said_to_be_worth_trying():
    plan = optimum(press(orders=[{"state": "Lid", "amount": 20, "due": 22, "late_cost": 1}], states__Lid__price=0))
    assert not plan.warnings
    cheap = optimum(press(demand__Lid=[0, 20, 0], operations__0__fixed_cost=50, penalties__shortage=1))
    assert cheap.shortages and "time.scheduled=2" in cheap.warnings[0]


RISK = {"uncertainty": {"set": "risk", "limit": 0.01}}


def test_the_cycle_under_way_has_the_margin_of_its_own_batches():
    """8 are left, and the batch's mean of 5 is 3 standard deviations below that."""
    plan = optimum(press(**worn(5, 1, 12, initial=92), **RISK, time__periods=1, demand__Lid=20))
    assert not plan.shortages and not plan.maintenance and plan.risk["Press"] < 0.01


def test_a_cycle_is_not_charged_the_idle_noise_of_the_whole_horizon():
    plan = optimum(press(**worn(30, 1, idle_sd=2), **RISK, time__periods=40, demand__Lid=[20] + [0] * 39))
    assert not plan.shortages and plan.risk["Press"] < 0.01


def test_a_planned_cycle_is_charged_the_noise_of_the_time_that_it_stands_idle():
    """Three batches leave 16, and 10 periods of noise have a standard deviation of 11."""
    keys = {"time__periods": 10, "demand__Lid": [0] * 9 + [60], "states__Lid__storage_cost": 5}
    plan = optimum(press(**worn(28, idle_sd=1), **RISK, **keys))
    assert not plan.shortages and plan.planned_maintenance


@pytest.mark.thorough
def test_a_shortage_that_caution_chose_is_laid_on_the_price_of_failure():
    keys = worn(20, 5, duration=12, initial=75) | {"uncertainty": {"set": "cost"}}
    spec = press(**keys, time__periods=1, demand__Lid=20, penalties__shortage=10)
    plan = wearplan.solve(spec)
    assert lacking(plan) == pytest.approx(20) and not plan.shortage_proved and "no plan" not in words(plan)
    (cause,) = wearplan.explain(plan).causes
    assert (cause.kind, cause.name) == ("price", "the failure_cost of Press")


def test_a_given_schedule_and_a_freeze_are_causes(tmp_path):
    spec = press(time__periods=1, operations__0__duration=4, demand__Lid=40)
    (tmp_path / "own.csv").write_text("unit,task,start\nPress,Stamp,0\n")
    given = wearplan.evaluate(spec, tmp_path / "own.csv").plan
    frozen = wearplan.solve(spec, start=given, freeze=10)
    for plan, kind in [(given, "schedule"), (frozen, "freeze")]:
        assert lacking(plan) == pytest.approx(20) and not plan.shortage_proved and "no plan" not in words(plan)
        assert [(c.kind, c.cure, c.shortage_left) for c in wearplan.explain(plan).causes] == [(kind, [], 0)]


def test_each_product_has_its_own_cause():
    keys = {"states__Blank": {"initial": 8}, "states__Wire": {"initial": 1}, "states__Clip": {}}
    keys |= {"tasks__Bend": {"inputs": {"Wire": 1}, "outputs": {"Clip": 1}}, "time__periods": 1}
    keys |= {"operations": [{"task": task, "unit": "Press", "duration": 2} for task in ("Stamp", "Bend")]}
    causes = wearplan.explain(optimum(press(**keys, demand={"Lid": 20, "Clip": 5}))).causes
    assert sorted((c.state, round(c.amount, 3), c.name) for c in causes) == [("Clip", 4, "Wire"), ("Lid", 12, "Blank")]


@pytest.mark.rehearsed
def test_a_pin_is_a_cause_and_the_cure_holds_in_a_plain_solve():
    spec = press(**COUNTED["a pin gives its output when it ends"][0])
    (cause,) = wearplan.explain(optimum(spec)).causes
    assert cause.kind == "fixed" and cause.proved and "pinned Stamp on Press" in cause.advice
    key, value = cause.cure[0].split("=")
    assert lacking(optimum(wearplan.load(spec, set={key: float(value)}))) == cause.shortage_left == 0


def test_an_outage_comes_before_the_price_of_being_late():
    keys = {"time__periods": 1, "time__period": 30, "downtime": [{"unit": "Press", "start": 0, "end": 6}]}
    keys |= {"operations": [*PRESS["operations"], MODES[1] | {"duration": 2, "fixed_cost": 900}]}
    (cause,) = wearplan.explain(
        optimum(press(**keys, orders=[{"state": "Lid", "amount": 20, "due": 10, "late_cost": 1}]))
    ).causes
    assert cause.name == "downtime[0] of Press" and cause.advice.endswith("by 2")


def test_a_cure_is_said_in_a_planners_words():
    time = {"start": "2027-03-01T00:00:00", "unit": "h", "step": 2, "period": 168, "periods": 1}
    spec = press(time=time, calendars=[{"units": ["Press"], "open": ["Mon-Fri 06:00-14:00"]}], demand__Lid=120)
    explanation = wearplan.explain(optimum(spec))
    assert "leaves 0 short or late: open Saturday 06:00 to 14:00 on Press. --set" in words(explanation)


def test_an_unproved_shortage_is_not_laid_on_a_unit(monkeypatch):
    spec = press(time__periods=1, demand__Lid=30, operations__0__duration=12)
    assert [cause.kind for cause in wearplan.explain(optimum(spec)).causes] == ["unit"]
    monkeypatch.setattr("wearplan.planning.real_problem.OUTLINE_PER_SECOND", 0)  # as if it were too large to prove
    (cause,) = wearplan.explain(optimum(spec)).causes
    assert cause.kind == "search" and "Press may be the limit" in cause.name and not cause.proved


def test_a_start_that_no_longer_fits_is_set_aside():
    operations = [
        {"task": "Stamp", "unit": "Press", "mode": "Hard", "duration": 2, "wear_mean": 45, "wear_sd": 10},
        {"task": "Stamp", "unit": "Press", "mode": "Soft", "duration": 4, "fixed_cost": 30},
    ]
    keys = worn(0, initial=45, reset=45) | {"operations": operations, "time__periods": 1, "demand__Lid": 20}
    earlier = optimum(press(**keys))
    plan = optimum(press(**keys, uncertainty__alpha=0.01), start=earlier)
    assert [batch.mode for batch in earlier.batches + plan.batches] == ["Hard", "Soft"]


@pytest.mark.parametrize("method", ["search", "direct"])
def test_no_empty_batch_dodges_a_wash_and_nothing_is_made_for_nothing(method):
    tasks = {"Red": {"outputs": {"Scrap": 1}}, "Pink": {"inputs": {"Dye": 1}, "outputs": {"Scrap": 1}}}
    keys = {"tasks": PRESS["tasks"] | tasks, "states__Scrap": {}, "states__Dye": {}, "time__periods": 1}
    keys |= {"operations": [{"task": task, "unit": "Press", "duration": 2} for task in keys["tasks"]]}
    keys |= {"changeovers": [{"from": "Red", "to": "Stamp", "cost": 70}]}
    keys |= {"finished": [{"unit": "Press", "task": "Red", "ago": 0}], "demand__Lid": 7}
    plan = optimum(press(**keys), method=method)
    assert plan.objective == pytest.approx(70) and [batch.size for batch in plan.batches] == pytest.approx([7])


def test_a_rounded_share_is_named():
    keys = {"states__Blank__initial": 0, "tasks__Cut": {"outputs": {"Blank": 1}}, "units__Saw": {"batch_max": 20}}
    keys |= {"tasks__Stamp__inputs__Blank": 0.666667, "units__Press__batch_max": 30}
    keys |= {"operations": [*PRESS["operations"], {"task": "Cut", "unit": "Saw", "duration": 1}]}
    (warning,) = wearplan.check(press(**keys))
    assert "0.666667" in warning and "0.666666666666" in warning


def test_a_batch_max_that_stands_for_no_limit_does_not_mislead_the_direct_method():
    keys = {"units__Press__batch_max": 1e10, "operations__0__fixed_cost": 40, "states__Lid__storage_cost": 1}
    assert optimum(press(**keys, demand__Lid=100), method="direct").objective == pytest.approx(120)


@pytest.mark.rehearsed
@pytest.mark.parametrize("seed", [2, 4, 6, 8])
def test_on_drawn_plants_every_claim_is_true_of_the_full_schedule(seed):
    verdict = judge(drawn_plant(seed), rolls=seed == 4)
    assert not verdict.false_claims and verdict.announced <= verdict.full + 1e-3
    assert seed != 4 or (verdict.keeps_its_promise and verdict.is_as_good_as_full)
