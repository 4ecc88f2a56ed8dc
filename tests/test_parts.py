"""Tools, parts, ageing, bands of wear and falling gauges, on plants small enough to reason out."""

import pytest
import wearplan
from part_plants import COIL, ONE_MOULD, SCREW_AND_OIL, kiln, part_plant, shop, wearing
from support import assert_valid, optimum, shortage

METHODS = pytest.mark.parametrize("method", ["search", "direct"])


def checked(data, method="search", **settings):
    plan = optimum(wearplan.load(data, set=settings), method=method)
    assert_valid(plan.spec, plan)
    return plan


@METHODS
def test_a_mould_that_moves_is_mounted_again_and_takes_its_wear_along(method):
    """East is down from 5, so the second batch runs on West: two setups of 5, and 60% of the mould's life of 50."""
    downtime = [{"unit": "East", "start": 5, "end": 12}, {"unit": "West", "start": 0, "end": 3}]
    plan = checked(ONE_MOULD, method, downtime=downtime, **{"time.period": 10})
    assert [(own.unit, own.setup_start, own.start) for own in plan.batches] == [("East", 0, 2), ("West", 5, 7)]
    assert plan.objective == pytest.approx(2 * 5 + 30)


@METHODS
def test_two_presses_make_no_more_than_their_one_mould(method):
    assert shortage(checked(ONE_MOULD, method, **{"demand.Cap": 60})) == pytest.approx(30)


@METHODS
def test_two_parts_share_a_stop(method):
    """Four batches leave 3 of the 11 steps. The oil then ages for 6 more."""
    plan = checked(SCREW_AND_OIL, method)
    assert sorted((own.unit, own.start) for own in plan.maintenance) == [("Oil", 2), ("Screw", 2)]
    assert plan.objective == pytest.approx(110 + 75 + 3)


@METHODS
def test_with_one_crew_they_cannot(method):
    assert shortage(checked(SCREW_AND_OIL, method, maintenance={"crews": 1})) == pytest.approx(20)


@METHODS
def test_a_coil_is_replaced_once_it_bears_no_more_decoking(method):
    """Four cycles need two decokings and a new coil. With that last, the coil ends as new and the furnace full."""
    plan = checked(COIL, method)
    assert [own.unit for own in sorted(plan.maintenance, key=lambda own: own.start)] == ["Furnace", "Furnace", "Coil"]
    assert plan.objective == pytest.approx(10 + 10 + 200 + 10)


def test_a_gauge_that_falls_is_given_in_its_own_units():
    plan = checked(COIL, **{"demand.Gas": 40})
    assert plan.wear["Coil"][0].worst == 8 and plan.wear["Coil"][-1].worst == 6.5
    assert plan.costs["final_wear"] == pytest.approx(10 + 200 * 1.5 / 3)


@METHODS
def test_an_idle_unit_is_maintained_by_the_calendar(method):
    """It lasts for 10, so 25 need two maintenances of 1. They come as late as they can, which leaves 3 to age."""
    units = {"Idle": {"batch_max": 1} | wearing(1, 50, ageing=10)}
    plan = checked(shop(25, units, [{"task": "Job", "unit": "Idle", "duration": 1}], {}), method)
    assert [own.start for own in plan.maintenance] == [10, 21] and plan.objective == pytest.approx(100 + 15)


def test_ageing_that_no_crew_can_meet_is_named():
    closed = [{"governs": "maintenance", "units": ["Oil"], "closed": [[0, 11]]}]
    with pytest.raises(wearplan.WearplanError, match="Oil"):
        wearplan.solve(wearplan.load(SCREW_AND_OIL, set={"calendars": closed}), time_limit=30)


@METHODS
@pytest.mark.parametrize(("cost", "interval"), [(10, 2), (36, 3), (64, 4)])
@pytest.mark.thorough(after=2)
def test_a_kiln_is_cleaned_at_the_interval_that_pays_best(method, cost, interval):
    """A brick sells for 10, and each batch since a cleaning yields 8% less, which loses 8 more.

    In a cycle of n batches, a batch so costs 4 (n - 1) + cost / n. That is least at the root of cost / 4.
    The twelve batches are all that the clay allows. Soot left at the end is priced at under a cleaning.
    """
    worn = [{"above": 10 * band - 5, "yield": 1 - 0.08 * band} for band in range(1, 8)]
    data = kiln(18, 0, worn, cost, orders=[])
    data["states"] = {"Clay": {"initial": 120}, "Brick": {"price": 10}}
    data["tasks"]["Brick"]["inputs"] = {"Clay": 1}
    data["units"]["Kiln"]["batch_min"] = 10
    data["fixed"] = [{"unit": "Kiln", "maintenance": True, "start": 17}]
    plan = checked(data, method)
    assert [batch.band or 0 for batch in plan.batches] == [number % interval for number in range(12)]
    assert plan.objective == pytest.approx(12 * (4 * (interval - 1) + cost / interval) - 1200)


@METHODS
def test_a_worn_kiln_is_slower_dearer_or_barred(method):
    """Two batches run fresh, and a third takes 2 steps and costs 7. A fourth needs a cleaning."""
    worn = [{"above": 15, "duration": 2, "fixed_cost": 7}, {"above": 25, "barred": True}]
    plan = checked(kiln(4, 30, worn), method)
    assert [(own.band, own.end) for own in plan.batches] == [(None, 1), (None, 2), (1, 4)]
    assert plan.objective == pytest.approx(7 + 9)
    assert len(checked(kiln(5, 40, worn), method).maintenance) == 1


@pytest.mark.parametrize("formulation", ["worst-case", "robust"])
def test_a_band_goes_by_the_worst_case(formulation):
    """At alpha 0.05 a batch is charged 10 + 1.645 * 4, so the second starts above 15."""
    data = kiln(2, 20, [{"above": 15, "yield": 0.5}], uncertainty={"alpha": 0.05})
    data["operations"][0]["wear_sd"] = 4
    assert shortage(optimum(wearplan.load(data), formulation=formulation)) == pytest.approx(5)


@pytest.mark.parametrize("planning", ["tight", "totals"])
@pytest.mark.thorough(after=1)
def test_planned_periods_count_a_tool_a_stop_and_a_band(planning):
    def planned(data, demand):
        settings = {"time.periods": 2, "time.planning": planning, "demand": demand}
        return optimum(wearplan.load(data, set=settings))

    # Two periods of 12 hold at most 8 batches of 3, whichever press has the mould.
    assert shortage(planned(ONE_MOULD, {"Cap": [0, 100]})) >= 20
    plan = planned(COIL, {"Gas": [0, 80]})
    assert [own.unit for own in (*plan.maintenance, *plan.planned_maintenance)].count("Coil") == 1
    # With no cleaning, two batches run fresh and six at half their yield.
    data = kiln(4, 0, [{"above": 15, "yield": 0.5}], maintenance={"crews": 0})
    assert shortage(planned(data, {"Brick": [0, 80]})) == pytest.approx(30)


@pytest.mark.parametrize(
    "uncertainty",
    [
        {"set": "budget", "alpha": 0.01, "budget": 1},
        {"set": "risk", "limit": 0.01},
        {"set": "cost"},
        {
            "set": "polyhedral",
            "alpha": 0.001,
            "constraints": [{"unit": "Mould", "terms": [{"task": "Cap", "coefficient": 1}], "max": 80}],
        },
    ],
    ids=lambda own: own["set"],
)
@pytest.mark.thorough(after=2)
def test_every_set_maintains_a_mould_that_a_third_batch_might_break(uncertainty):
    """Three batches wear it by 90 with an sd of 10.4, so they break it one time in six."""
    settings = {"time.period": 16, "demand.Cap": 30, "units.Mould.maintenance.failure_cost": 5000}
    plan = wearplan.solve(wearplan.load(ONE_MOULD | {"uncertainty": uncertainty}, set=settings), time_limit=30)
    assert not shortage(plan) and [own.unit for own in plan.maintenance] == ["Mould"]
    assert wearplan.risk(plan).units["Mould"].probability < 0.01


def test_a_table_of_operations_has_columns_for_a_tool_and_a_band(tmp_path):
    path = tmp_path / "operations.csv"
    path.write_text(
        "Task;Unit;Duration;Uses;Uses wear mean;Worn unit;Worn above;Worn yield\nCap;East;3;Mould;30;Mould;50;0,9\n"
    )
    (operation,) = wearplan.load(ONE_MOULD, set={"operations": str(path), "units.West": {}}).operations
    assert operation.uses["Mould"].wear_mean == 30
    assert [band.model_dump(by_alias=True, exclude_defaults=True) for band in operation.worn] == [
        {"unit": "Mould", "above": 50, "yield": 0.9}
    ]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("operations.0.uses", {"Screew": {}}, r"operations\[0\].uses.*did you mean"),
        ("operations.0.uses", {"Press": {}}, r"operations\[0\].uses"),
        ("units.Oil.part_of", "Pres", r"units.Oil.part_of.*did you mean"),
        ("units.Oil.part_of", "Oil", r"units.Oil.part_of"),
        ("units.Oil.wear.ageing", -1, r"units.Oil.wear.ageing"),
        ("units.Oil.maintenance.renews", ["Scrw"], r"units.Oil.maintenance.renews"),
        ("units.Oil.maintenance.wears", {"Screw": -1}, r"units.Oil.maintenance.wears"),
        ("operations.0.worn", [{"above": 5}], r"operations\[0\].worn\[0\].*wear"),
        ("operations.0.worn", [{"unit": "Oil", "above": 5, "yield": 1.1}], r"worn\[0\].yield"),
        ("operations.0.worn", [{"unit": "Oil", "above": 5, "duration": 1}], r"worn\[0\].duration"),
        ("operations.0.worn", [{"unit": "Oil", "above": 9}, {"unit": "Oil", "above": 5}], r"worn\[1\].*above the 9"),
    ],
)
def test_a_key_that_makes_no_sense_is_named(key, value, words):
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.load(SCREW_AND_OIL, set={key: value})


@pytest.mark.parametrize("seed", [4, 8, 12, 17])
def test_the_search_and_the_direct_method_agree_on_a_drawn_plant(seed):
    searched, direct = (checked(part_plant(seed), method) for method in ("search", "direct"))
    assert searched.objective == pytest.approx(direct.objective, abs=1e-2)
