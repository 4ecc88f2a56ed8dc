"""Timed batches through a roll, `advance`, `evaluate`, `explain`, the uncertainty sets and the report."""

import json

import pandas as pd
import pytest
import wearplan
from reference import check_plan
from support import optimum, pump, shortage
from timed_plants import CIDER, FERMENTER, MOULD_SHOP, TWO_LINES, timed_plant
from wearplan.reporting.gantt import gantt

# Three tanks ferment a batch each for day 12. One filler draws them, a day each, and none may wait long.
CELLAR = {
    "format": 1,
    "time": {"step": 1, "period": 4, "periods": 4},
    "states": {"Beer": {"capacity": 0}, "Cans": {"storage_cost": 1}},
    "tasks": {
        "Ferment": {"inputs": {}, "outputs": {"Beer": 1}},
        "Can": {"inputs": {"Beer": 1}, "outputs": {"Cans": 1}},
    },
    "units": {name: {"batch_min": 10, "batch_max": 10} for name in ("FV1", "FV2", "FV3", "Filler")},
    "operations": [{"task": "Ferment", "unit": f"FV{number}", "duration": 7, "hold": 1} for number in (1, 2, 3)]
    + [{"task": "Can", "unit": "Filler", "duration": 1}],
    "calendars": [{"units": ["Filler"], "every": 4, "open": [[1, 4]]}],
    "orders": [{"state": "Cans", "amount": 30, "due": 12}],
}


def faults_of(data, roll):
    return check_plan.check_roll(data, json.loads(roll.to_json()), len(roll.windows))


def saved(path, data):
    path.write_text(json.dumps(data))
    return wearplan.load(path)


@pytest.mark.rehearsed
def test_a_roll_staggers_long_batches_so_that_each_finds_the_filler_free():
    roll = wearplan.roll(wearplan.load(CELLAR), 3, time_limit=60)
    assert [batch.start for batch in roll.batches if batch.task == "Can"] == [9, 10, 11]
    assert roll.objective == 0 and not faults_of(CELLAR, roll)


@pytest.mark.rehearsed
def test_a_plan_promises_no_run_whose_setup_only_a_longer_schedule_could_hold():
    """The setup takes a whole period, so its batch could only start in the next."""
    keys = {"time": {"step": 1, "period": 4, "periods": 2}, "operations.0.setup": {"duration": 4}}
    plan = wearplan.solve(pump(demand__Product=[0, 10], **keys), time_limit=60)
    assert shortage(plan) == pytest.approx(10) and not plan.shortage_proved
    assert any("time.scheduled" in warning for warning in plan.warnings)
    assert not shortage(optimum(pump(demand__Product=[0, 10], **keys, time__scheduled=2)))


@pytest.mark.parametrize(("seed", "scheduled"), [(2, 1), (5, 1), (6, 2), (9, 1)])
@pytest.mark.thorough(after=1)
def test_a_roll_of_a_drawn_plant_is_one_valid_schedule(seed, scheduled):
    data = timed_plant(seed, planned=True)
    data["time"]["scheduled"] = scheduled
    roll = wearplan.roll(wearplan.load(data), 3, gap=0.5, time_limit=3)
    assert roll.batches and not faults_of(data, roll)


@pytest.mark.parametrize("with_log", [False, True])
def test_a_batch_that_waits_at_the_end_of_the_week_still_waits_in_the_next(tmp_path, with_log):
    """It ended at 3 and may wait for 5, so 4 are left at 4."""
    spec = saved(tmp_path / "one.json", CIDER | {"time": {"step": 1, "period": 4, "periods": 2}, "demand": {}})
    log = pd.DataFrame([{"unit": "Tank", "task": "Ferment", "start": 0, "end": 3, "size": 100}]) if with_log else None
    wearplan.advance(spec, optimum(spec), log=log, write_spec=tmp_path / "two.json")
    after = wearplan.load(tmp_path / "two.json")
    assert [(work.unit, work.waiting, work.remaining) for work in after.running] == [("Tank", True, 4)]
    assert after.states["Cider"].initial == 100 and not optimum(after).overflows


@pytest.mark.parametrize("with_log", [False, True])
def test_paused_work_and_goods_in_quarantine_are_carried_into_the_next_week(tmp_path, with_log):
    """The first batch ends at 3 and is released at 12. The second has had 1 of its 3 steps when the shift ends."""
    batches = [{"unit": "Pump", "task": "Run", "start": start, "size": 10} for start in (0, 3)]
    keys = {"operations.0.duration": 3, "operations.0.pauses": True, "states.Product.quarantine": 9}
    data = pump(time__periods=3, calendars=[{"every": 10, "open": [[0, 4]]}], fixed=batches, demand={}, **keys)
    spec = saved(tmp_path / "one.json", data.to_dict())
    log = pd.DataFrame(batches).assign(end=[3, 12]) if with_log else None
    wearplan.advance(spec, optimum(spec), log=log, write_spec=tmp_path / "two.json")
    after = wearplan.load(tmp_path / "two.json").to_dict()
    assert [work["remaining"] for work in after["running"]] == [2]
    assert [(row["time"], row["amount"]) for row in after["deliveries"]] == [(2, 10)]
    assert after["units"]["Pump"]["wear"]["initial"] == pytest.approx(10 + 10 / 3)


def test_a_setup_that_has_begun_is_finished_in_the_next_week_and_its_run_is_kept(tmp_path):
    """The line is closed until 3, so the setup has had 1 of its 3 steps when the period ends."""
    time = {"step": 1, "period": 4, "periods": 2, "scheduled": 2}
    closed = [{"unit": "East", "start": 0, "end": 3}, {"unit": "West", "start": 0, "end": 8}]
    spec = saved(tmp_path / "one.json", TWO_LINES | {"time": time, "downtime": closed})
    wearplan.advance(spec, optimum(spec), write_spec=tmp_path / "two.json")
    after = wearplan.load(tmp_path / "two.json")
    assert after.time.scheduled == 2
    assert [(work.task, work.setup, work.remaining) for work in after.running] == [("Large", True, 2)]
    assert next((batch.start, batch.setup_start) for batch in optimum(after).batches) == (2, None)


@pytest.mark.parametrize("data", [FERMENTER, MOULD_SHOP, timed_plant(4)], ids=["waits", "setups", "drawn"])
@pytest.mark.thorough(after=1)
def test_an_exported_schedule_evaluates_to_its_plan(tmp_path, data):
    spec = wearplan.load(data)
    plan = optimum(spec)
    wearplan.export(plan, tmp_path / "plan.xlsx")
    assert wearplan.evaluate(spec, tmp_path / "plan.xlsx").objective == pytest.approx(plan.objective)


def evaluated(data, *rows):
    return wearplan.evaluate(wearplan.load(data), pd.DataFrame(rows, columns=["unit", "task", "start"]))


def test_a_hand_made_schedule_gets_the_setups_that_it_leaves_room_for():
    found = evaluated(TWO_LINES, ("East", "Large", 3), ("West", "Large", 6))
    assert found.objective == pytest.approx(30) and [batch.setup_start for batch in found.plan.batches] == [0, 3]


@pytest.mark.parametrize(
    ("rows", "words"),
    [([("East", "Large", 2)], "setup"), ([("East", "Large", 3), ("West", "Large", 4)], "Fitter")],
)
def test_one_that_leaves_none_is_told_so(rows, words):
    assert any(words in fault.message for fault in evaluated(TWO_LINES, *rows).faults)


def test_explain_blames_the_quarantine_that_keeps_goods_from_shipping():
    plan = optimum(pump(states__Product__quarantine=9))
    (cause,) = wearplan.explain(plan, time_limit=60).causes
    assert cause.shortage_left == 0 and any("quarantine" in setting for setting in cause.cure)


@pytest.mark.parametrize(
    ("uncertainty", "formulation", "made"),
    [
        ({"alpha": 0.5}, None, 25),
        ({"alpha": 0.02}, "robust", 15),
        ({"set": "budget", "alpha": 0.02, "budget": 0.5}, None, 20),
        ({"set": "risk", "limit": 0.01}, None, 15),
    ],
)
@pytest.mark.thorough(after=2)
def test_every_set_charges_a_short_batch_its_share(uncertainty, formulation, made):
    """A step makes 5 and wears by 5 on average, 7.05 at worst or 6.03 halfway there. The pump has 26 left."""
    keys = {"operations.0.duration": 0, "operations.0.duration_per_size": 0.2, "units.Pump.wear.initial": 24}
    spec = pump(uncertainty=uncertainty, units__Pump__maintenance__duration=10, **keys)
    assert sum(batch.size for batch in optimum(spec, formulation=formulation).batches) == pytest.approx(made)


@pytest.mark.parametrize(("data", "names"), [(MOULD_SHOP, {"Setup", "Pause"}), (CIDER, {"Waits in the unit"})])
def test_the_chart_and_the_workbook_tell_setups_pauses_and_waits_apart(tmp_path, data, names):
    spec = wearplan.load(data)
    plan = optimum(spec)
    assert names <= {trace.name for trace in gantt(plan, spec, 1).data}
    wearplan.export(plan, tmp_path / "plan.xlsx")
    assert len(set(pd.read_excel(tmp_path / "plan.xlsx", "phases")["kind"])) == len(names)
