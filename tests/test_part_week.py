"""Tools, parts and bands through a roll, `advance`, `evaluate`, `explain` and the report."""

import json

import pandas as pd
import pytest
import wearplan
from part_plants import COIL, ONE_MOULD, SCREW_AND_OIL, kiln, part_plant
from reference import check_plan
from support import cured, optimum, shortage, write_json

HALF_WHEN_WORN = [{"above": 15, "yield": 0.5}]


def schedule(*rows):
    return pd.DataFrame(rows, columns=["unit", "task", "start"])


def advanced(folder, data, log=None, **settings):
    data = wearplan.load(data, set={"time.periods": 2} | settings).to_dict()
    spec = wearplan.load(write_json(folder / "one.json", data))
    plan = optimum(spec)
    wearplan.advance(spec, plan, log=log, write_spec=folder / "two.json")
    return wearplan.load(folder / "two.json")


@pytest.mark.parametrize("seed", [1, 9])
def test_a_roll_of_a_drawn_plant_is_one_valid_schedule(seed):
    data = part_plant(seed, planned=True)
    roll = wearplan.roll(wearplan.load(data), 3, gap=0.5, time_limit=3)
    assert roll.batches and not check_plan.check_roll(data, json.loads(roll.to_json()), 3)


def test_a_mould_that_breaks_in_a_roll_is_the_unit_that_fails():
    """Three batches wear it by 99 on average, so about half of the cycles end in a failure."""
    settings = {"time.periods": 2, "demand.Cap": 30, "units.Mould.maintenance.failure_cost": 7}
    settings |= {f"operations.{number}.uses.Mould.wear_mean": 33 for number in (0, 1)}
    roll = wearplan.roll(wearplan.load(ONE_MOULD, set=settings), 6, wear="sampled", gap=0.5, time_limit=3, seed=1)
    assert {own.unit for own in roll.failures} == {"Mould"} and roll.costs["failures"] == 7 * len(roll.failures)


def test_next_week_has_the_tool_s_wear_and_the_oil_s_age(tmp_path):
    after = advanced(tmp_path, SCREW_AND_OIL, demand={"Cap": [40, 0]})
    assert after.units["Screw"].wear.initial == 75 and after.units["Oil"].wear.initial == 30


def test_next_week_has_the_wall_that_a_logged_decoking_left(tmp_path):
    log = schedule(("Furnace", "Gas", 0), ("Furnace", "maintenance", 1), ("Furnace", "Gas", 2)).assign(size=10)
    after = advanced(tmp_path, COIL, log.assign(end=log.start + 1), demand={"Gas": [10, 0]})
    assert after.gauge("Coil").initial == 6.5 and after.gauge("Furnace").initial == 50


def test_a_logged_batch_on_a_worn_kiln_yields_what_its_band_does(tmp_path):
    log = schedule(*[("Kiln", "Brick", start) for start in range(3)]).assign(size=10)
    after = advanced(tmp_path, kiln(4, 0, HALF_WHEN_WORN), log.assign(end=log.start + 1))
    assert after.states["Brick"].initial == 25


def test_a_given_schedule_runs_in_the_bands_that_its_wear_leads_to():
    rows = schedule(*[("Kiln", "Brick", start) for start in range(3)])
    plan = wearplan.evaluate(wearplan.load(kiln(3, 30, HALF_WHEN_WORN)), rows).plan
    assert [own.band for own in plan.batches] == [None, None, 1] and shortage(plan) == pytest.approx(5)


@pytest.mark.parametrize(
    ("data", "rows", "named"),
    [
        (ONE_MOULD, [("East", "Cap", 2), ("West", "Cap", 3)], "Mould"),
        (ONE_MOULD, [("East", "Cap", 2), ("West", "Cap", 5)], "setup"),
        (SCREW_AND_OIL, [("Press", "Cap", 0), ("Oil", "maintenance", 1)], "Oil"),
        (SCREW_AND_OIL, [("Press", "Cap", 0)], "Oil"),
        (SCREW_AND_OIL, [("Press", "Cap", 0), ("Press", "Cap", 2), ("Oil", "maintenance", 4)], "Screw"),
        (COIL, [("Furnace", "maintenance", start) for start in range(3)], "Coil"),
        (kiln(3, 0, [{"above": 5, "barred": True}]), [("Kiln", "Brick", 0), ("Kiln", "Brick", 1)], "Kiln"),
    ],
)
def test_a_given_schedule_that_breaks_a_rule_is_told_which(data, rows, named):
    faults = wearplan.evaluate(wearplan.load(data), schedule(*rows)).faults
    assert any(named in fault.message for fault in faults), faults


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (kiln(3, 30, HALF_WHEN_WORN), "Kiln"),
        (SCREW_AND_OIL | {"demand": {"Cap": 50}}, "Screw and Oil"),
    ],
)
@pytest.mark.thorough(after=1)
def test_a_shortage_is_explained_with_a_cure_that_works(data, cause):
    found = wearplan.explain(optimum(wearplan.load(data)), time_limit=60).causes
    assert [(own.kind, own.name) for own in found] == [("wear", cause)]
    for own in found:
        assert shortage(optimum(cured(data, own))) == pytest.approx(own.shortage_left, abs=1e-3)


def test_the_report_lists_a_shared_stop_once(tmp_path):
    wearplan.export(optimum(wearplan.load(SCREW_AND_OIL)), tmp_path / "plan.xlsx")
    stops = pd.read_excel(tmp_path / "plan.xlsx", sheet_name="stops")
    assert len(stops) == 1 and (stops.start[0], stops.end[0]) == (2, 5)


def test_the_report_says_what_wear_cost(tmp_path):
    plan = optimum(wearplan.load(kiln(4, 25, [{"above": 15, "yield": 0.5, "duration": 2}], cost=1000)))
    (work,) = plan.worn_work
    assert (work.unit, work.batches, work.time, work.output) == ("Kiln", 1, 1, pytest.approx(5))
    wearplan.report(plan, tmp_path / "plan.html")
    assert "What wear cost" in (tmp_path / "plan.html").read_text()
