import copy
import itertools

import highspy
import pytest
import wearplan
from reference import check_plan
from support import PUMP, SPECS, assert_valid, good, optimum, pump, shared, shortage
from wearplan.search import search


@pytest.mark.parametrize("method", ["search", "direct"])
@pytest.mark.parametrize(("name", "cost"), [("kondili-classic", -2744.375), ("maravelias-a", -100)])
def test_published_optima(name, cost, method):
    assert optimum(wearplan.load(shared(f"specs/{name}.json")), method=method).objective == pytest.approx(cost)


def test_the_toy_plants_published_optimum():
    spec = wearplan.load(SPECS / "toy.toml", alpha=0.5, set={"time.planning": "totals"})
    assert optimum(spec).objective == pytest.approx(2440.85, abs=0.005)


@pytest.mark.parametrize(("name", "scenario"), [*itertools.product(["toy", "p1", "p2", "p4", "p6"], ["low", "high"])])
@pytest.mark.thorough(after=4)
def test_the_papers_plants_pass_the_independent_replay(name, scenario):
    plan = good(wearplan.load(SPECS / f"{name}.toml", scenario=scenario), gap=0.5)
    assert_valid(check_plan.load_spec(SPECS / f"{name}.toml", scenario), plan)
    costs = [point.objective for point in plan.progress]
    assert plan.planned_batches and costs == sorted(costs, reverse=True) and costs[-1] == plan.objective


def test_p1_comes_near_its_known_cost():
    plan = good(wearplan.load(SPECS / "p1.toml", set={"time.planning": "totals"}), gap=0.06)
    assert plan.objective <= 34_250 and not plan.shortages
    assert 30_000 < plan.bound < 33_217  # a plan of that cost is known


def test_costs_of_a_plan_small_enough_to_reason_out():
    # Six batches wear 60 on top of 20, so one maintenance is needed and 30 are left: 100 + 100 * 30 / 50.
    plan = optimum(
        pump(
            time__periods=2, units__Pump__wear__initial=20, states__Product__storage_cost=1, operations__0__fixed_cost=1
        )
    )
    assert {name: cost for name, cost in plan.costs.items() if cost} == pytest.approx(
        {"maintenance": 100, "final_wear": 60, "batches": 6}
    )
    assert plan.data.worst_case_wear.sel(unit="Pump", period=2) == 30
    assert plan.tables["planned_batches"]["count"].tolist() == [3]


@pytest.mark.parametrize(("process", "worst"), [("wiener", 1 + 1.644854), ("gamma", 2.995732)])
def test_the_worst_case_is_the_upper_quantile(process, worst):
    spec = pump(
        units__Pump__wear__process=process, operations__0={"wear_mean": 1, "wear_sd": 1}, uncertainty__alpha=0.05
    )
    assert optimum(spec).costs["final_wear"] == pytest.approx(100 * 3 * worst / 50)


def test_units_are_paired_by_name_not_by_position():
    data = copy.deepcopy(PUMP) | {"demand": {"Product": 70}}
    sizes = {"U1": (4, 300), "U2": (10, 50), "U10": (7, 120)}
    costs = set()
    for order in (["U1", "U2", "U10"], ["U10", "U1", "U2"], ["U2", "U10", "U1"]):
        data["units"] = {
            u: {
                "batch_max": sizes[u][0],
                "wear": {"threshold": 50},
                "maintenance": {"duration": 2, "cost": sizes[u][1]},
            }
            for u in order
        }
        data["operations"] = [PUMP["operations"][0] | {"unit": unit} for unit in sorted(order)]
        costs.add(round(optimum(wearplan.load(data)).objective, 6))
    assert costs == {5 * 10 + 3 * 24}  # five batches on U2, and three on U10


def test_a_missing_capacity_is_no_limit():
    outputs = {"Product": 1, "Capped": 1, "Open": 1}
    plan = optimum(
        pump(states={"Capped": {"capacity": 5}, "Open": {}}, tasks__Run__outputs=outputs, penalties={"overflow": 0.001})
    )
    assert [row.state for row in plan.overflows] == ["Capped"] and plan.data.stock.sel(
        state="Open"
    ).item() == pytest.approx(30)


def test_a_batch_that_wears_out_a_fresh_unit_is_never_run():
    plan = optimum(
        pump(
            time__periods=3, operations__0__wear_mean=45, units__Pump__wear={"threshold": 50, "initial": 6, "reset": 6}
        )
    )
    assert (
        not plan.batches and not plan.planned_batches and len(plan.shortages) == 3 and "never run" in plan.warnings[0]
    )


def test_a_shortage_comes_with_the_units_that_were_fully_used():
    plan = optimum(pump(demand={"Product": 80}))
    assert [row.amount for row in plan.shortages] == pytest.approx([30]) and plan.fully_used == {"Pump": [1]}


@pytest.mark.parametrize("method", ["search", "direct"])
def test_no_time_is_no_plan_rather_than_zeros(method):
    with pytest.raises(wearplan.NoPlanError, match=r"no plan found in 0\.001 s"):
        wearplan.solve(wearplan.load(SPECS / "p1.toml"), time_limit=0.001, method=method)


def test_a_start_that_fits_is_never_made_worse_and_one_that_does_not_is_repaired():
    spec = wearplan.load(SPECS / "p1.toml", set={"time.periods": 8})
    first = good(spec)
    assert good(spec, start=first).progress[0].objective <= first.objective + 1e-3
    harder = wearplan.load(spec, alpha=0.1, set={"time.periods": 9, "units.Still.wear.initial": 101})
    repaired = good(harder, start=first)
    assert_valid(harder.to_dict(), repaired)
    assert shortage(repaired) < 1


def test_the_search_works_without_the_compiled_annealer(monkeypatch):
    monkeypatch.setattr(search, "is_compiled", lambda: False)
    plan = good(wearplan.load(SPECS / "starter.toml"), threads=1)
    assert_valid(plan.spec, plan)
    assert shortage(plan) < 0.1


def test_a_plan_that_fails_its_replay_is_an_error():
    class Liar(wearplan.Component):
        name = "liar"
        liar: bool

        def build(self, model):
            model.add_supply("Product", 0, 30)

    with pytest.raises(wearplan.NoPlanError, match=r"(?s)failed its replay.*30 too little"):
        wearplan.solve(pump([Liar], liar=True))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_same_optimum(tmp_path, suffix):
    text = (
        (SPECS / "kondili-classic.toml")
        .read_text()
        .replace("[units.Still]", '[units."=1+1 <\\\\ 釜"]')
        .replace('"Still"', '"=1+1 <\\\\ 釜"')
    )
    (tmp_path / "a.toml").write_text(text)
    wearplan.export(wearplan.load(tmp_path / "a.toml"), tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(-2744.375, rel=2e-4)


def test_linopys_own_setting_is_left_alone():
    import linopy

    optimum(pump())
    assert linopy.options["semantics"] == "legacy"


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        ({"states__Product__initial": "unlimited", "time__periods": 2}, 0),  # no stock is counted at all
        ({"demand__Product": 0}, 0),
        ({"time__step": 10, "time__periods": 2, "demand__Product": 10}, 40),  # one step in a period
        ({"units__Idle": {}, "tasks__Unused": {}, "states__Spare": {}}, 60),
        ({"units__Pump": {"wear": None, "maintenance": None}, "time__periods": 3}, 0),
    ],
)
def test_degenerate_plants(tmp_path, settings, cost):
    plan = optimum(pump(**settings))
    wearplan.report(plan, tmp_path / "plan.html")
    assert plan.objective == pytest.approx(cost)
    assert pytest.approx(cost) == optimum(pump(**settings), method="direct", formulation="robust").objective


@pytest.mark.parametrize("method", ["search", "direct"])
def test_a_batch_that_makes_nothing_is_taken_out_even_where_it_is_free(method):
    spec = pump(time__periods=2, operations__0__wear_mean=0, operations__0__wear_sd=0)
    full = optimum(pump(time__periods=2, demand__Product=50, units__Pump__wear__threshold=900))
    plan = optimum(spec, start=full, method=method)
    assert len(full.batches) == 5 and all(batch.size > 0 for batch in plan.batches)
    assert all(row.amount > 10 * (row.count - 1) for row in plan.planned_batches) and not plan.shortages


def test_empty_batches_stay_if_a_plugin_needs_them():
    class Stirring(wearplan.Component):
        name = "stirring"
        stirring: int

        def build(self, model):
            model.add_constraints(model.batch_start.sum() >= self.stirring, "stirring")

    assert len(optimum(pump([Stirring], stirring=4, demand__Product=10)).batches) == 4
