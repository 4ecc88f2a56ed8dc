"""Wear on a user's own linopy model."""

import json
import runpy

import linopy
import numpy as np
import pandas as pd
import pytest
import wearplan
import xarray as xr
from support import ROOT, pump
from wearplan.attaching.steps import check_steps

HOURS = pd.date_range("2027-01-04", periods=8, freq="h", name="hour")
UNIT = {"wear": {"threshold": 30}, "maintenance": {"duration": 2, "cost": 6, "failure_cost": 60}}
WEAR = {"units": {"A": UNIT}, "modes": [{"unit": "A", "wear_mean": 10, "wear_sd": 2}]}


def running(units=("A",), modes=None, time=HOURS, model=None, name="on"):
    model = model or linopy.Model()
    coords = [time, pd.Index(units, name="unit")] + ([pd.Index(modes, name="mode")] if modes else [])
    return model, model.add_variables(binary=True, coords=coords, name=name)


def best(model, objective):
    model.add_objective(objective)
    model.solve("highs", log_to_console=False, mip_rel_gap=0)
    return model.objective.value


@pytest.mark.parametrize("as_expression", [False, True])
def test_one_unit_that_earns_by_the_hour(as_expression):
    """Three hours, a maintenance of two, and three more: 60 earned, 6 for it and 6 for the wear that is left."""
    model, variable = running()
    health = wearplan.attach(model, WEAR, 1 - variable if as_expression else variable)
    assert best(model, (10 if as_expression else -10) * variable.sum() + health.cost) == pytest.approx(
        80 * as_expression - 48
    )
    data = health.data.sel(unit="A")
    assert data.wear.values.tolist() == [10, 20, 30, 0, 0, 10, 20, 30] and data.maintenance.idxmax() == HOURS[3]
    assert health.maintenance.solution.sel(unit="A", hour=HOURS[3]).item() == pytest.approx(1)
    schedule = pd.DataFrame({"unit": "Pump", "task": ["Run"] * 6 + ["maintenance"], "start": [0, 1, 2, 5, 6, 7, 3]})
    same = wearplan.risk(pump(units__Pump__wear__threshold=30, operations__0__duration=1), schedule)
    assert health.risk().units["A"].probability == pytest.approx(same.units["Pump"].probability)


@pytest.mark.parametrize("as_expression", [False, True])
def test_modes_and_units_are_matched_by_name(as_expression):
    """With no crew, A's 30 go to 7 slow hours and a fast one. B does not wear."""
    model, on = running(["B", "A"], ["fast", "slow"])
    modes = [{"unit": "A", "mode": "slow", "wear_mean": 3}, {"unit": "A", "mode": "fast", "wear_mean": 9}]
    wear = {"units": {"A": UNIT, "B": {}}, "modes": modes, "maintenance": {"crews": 0}}
    health = wearplan.attach(model, wear, 1 * on if as_expression else on)
    earned = (on * xr.DataArray([15, 10], [on.indexes["mode"]])).sel(unit="A").sum()
    assert best(model, health.cost - earned) == pytest.approx(6 - 85)
    assert health.data.indexes["unit"].tolist() == ["B", "A"] and health.data.wear.sel(unit="A")[-1] == 30


@pytest.mark.parametrize("gauge", [{"threshold": 30}, {"reset": 40, "threshold": 10}])
def test_a_unit_that_ages_runs_less_whichever_way_its_gauge_goes(gauge):
    """An hour of work adds 10 and any hour 4, so two hours fill a cycle. Two such cycles and two stops fill the day."""
    model, on = running()
    health = wearplan.attach(model, WEAR | {"units": {"A": UNIT | {"wear": gauge | {"ageing": 4}}}}, on)
    assert best(model, health.cost - 10 * on.sum()) == pytest.approx(2 * 6 - 40)
    assert health.data.wear.sel(unit="A")[1] == (12 if "reset" in gauge else 28)


def test_one_crew_serves_one_unit_at_a_time():
    worn = UNIT | {"wear": {"threshold": 30, "initial": 31}}
    wear = {"units": dict.fromkeys("AB", worn), "modes": [{"unit": unit, "wear_mean": 1} for unit in "AB"]}
    model, on = running(["A", "B"])
    health = wearplan.attach(model, wear | {"maintenance": {"crews": 1}}, on)
    assert best(model, health.cost - on.sum()) == pytest.approx(12 + (6 + 4) * (0.2 - 1))
    assert health.data.under_maintenance.sum("unit").values.tolist() == [1] * 4 + [0] * 4


class Half(wearplan.UncertaintySet):
    name = "half"

    def region(self, unit):
        return wearplan.Region(unit.mean, 1.5 * unit.mean)


@pytest.mark.parametrize(
    "uncertainty, process, hours",
    [
        ({"alpha": 0.2}, "gamma", 2),
        ({"set": "budget", "alpha": 0.01, "budget": 0}, "wiener", 3),
        (
            {
                "set": "polyhedral",
                "alpha": 0.01,
                "constraints": [{"unit": "A", "terms": [{"coefficient": 1}], "max": 10}],
            },
            "wiener",
            3,
        ),
        ({"set": "risk", "limit": 0.01}, "wiener", 2),
        ({"set": "cost"}, "wiener", 2),
        ({"set": "half"}, "wiener", 2),
    ],
)
def test_every_set_and_process(uncertainty, process, hours):
    model, on = running(time=pd.RangeIndex(3, name="step"))
    units = {
        "A": UNIT
        | {"wear": {"threshold": 30, "process": process}, "maintenance": UNIT["maintenance"] | {"duration": 3}}
    }
    health = wearplan.attach(model, WEAR | {"units": units, "uncertainty": uncertainty}, on, plugins=[Half])
    best(model, health.cost - 100 * on.sum())
    assert on.solution.round().sum() == hours and 0 <= health.risk().units["A"].probability < 0.6


def test_a_budget_over_two_modes_uses_the_robust_rule():
    """Each mode wears 10, or at its worst 14.65, but only one at a time: two of each come to 49.3."""
    model, on = running(modes=["x", "y"], time=pd.RangeIndex(4, name="t"))
    modes = [{"unit": "A", "mode": mode, "wear_mean": 10, "wear_sd": 2} for mode in "xy"]
    wear = {"units": {"A": UNIT | {"wear": {"threshold": 50}}}, "modes": modes}
    health = wearplan.attach(model, wear | {"uncertainty": {"set": "budget", "alpha": 0.01, "budget": 1}}, on)
    assert best(model, health.cost - 100 * on.sum()) == pytest.approx(6 * (40 + 4 * 2.326348) / 50 - 400)


def by_listing(earnings, wear, unit, duration):
    """The least cost, by following every wear that a unit can have at each step."""
    threshold = unit["threshold"]
    reset = unit["reset"]
    best_at = [{unit["initial"]: 0}] + [{} for _ in range(earnings.shape[1] + duration)]
    for step, earned in enumerate(earnings.T):
        for level, cost in best_at[step].items():
            choices = [(1, level, 0), (duration, reset, 6)]
            choices += [(1, level + w, -e) for w, e in zip(wear, earned, strict=True) if level + w <= threshold]
            for takes, then, price in choices:
                ends = best_at[min(step + takes, earnings.shape[1])]
                ends[then] = min(ends.get(then, np.inf), cost + price)
    return min(cost + 6 * level / threshold for level, cost in best_at[earnings.shape[1]].items())


@pytest.mark.parametrize("seed", range(6))
def test_blocks_and_cuts_keep_the_optimum(seed):
    rng = np.random.default_rng(seed)
    modes = ["x", "y"][: 1 + seed % 2]
    steps = int(rng.integers(12, 30))
    duration = int(rng.integers(1, 6))
    wear = rng.integers(3, 12, len(modes)).tolist()
    unit = {"threshold": 30, "initial": int(rng.integers(30)), "reset": int(rng.choice([0, 7]))}
    model, on = running(modes=modes, time=pd.RangeIndex(steps, name="t"))
    table = {
        "units": {"A": {"wear": unit, "maintenance": {"duration": duration, "cost": 6}}},
        "modes": [{"unit": "A", "mode": mode, "wear_mean": w} for mode, w in zip(modes, wear, strict=True)],
    }
    earnings = xr.DataArray(rng.uniform(1, 10, (len(modes), steps)), [on.indexes["mode"], on.indexes["t"]])
    health = wearplan.attach(model, table, on)
    found = best(model, health.cost - (on * earnings).sum())
    assert found == pytest.approx(by_listing(earnings.values, wear, unit, duration))


def test_the_robust_rule_holds_in_blocks():
    """Four runs fit in a cycle only as two of each mode, as above. Then come a maintenance and four more."""
    model, on = running(modes=["x", "y"], time=pd.RangeIndex(11, name="t"))
    modes = [{"unit": "A", "mode": mode, "wear_mean": 10, "wear_sd": 2} for mode in "xy"]
    wear = {"units": {"A": {"wear": {"threshold": 50}, "maintenance": {"duration": 3, "cost": 6}}}, "modes": modes}
    health = wearplan.attach(model, wear | {"uncertainty": {"set": "budget", "alpha": 0.01, "budget": 1}}, on)
    assert best(model, health.cost - 100 * on.sum()) == pytest.approx(6 + 6 * (40 + 4 * 2.326348) / 50 - 800)


@pytest.mark.parametrize("named", [{}, {"explicit_coordinate_names": True}])
@pytest.mark.parametrize("sense, io_api", [("min", "lp"), ("max", "direct")])
def test_highs_takes_the_warm_start(sense, io_api, named, tmp_path):
    """With no time of its own, HiGHS has only the start: three hours, a maintenance, and three more."""
    time = pd.RangeIndex(8, name="hour") if named else HOURS  # an LP file cannot have the colons of a time in a name
    model, on = running(["B", "A"], time=time)
    health = wearplan.attach(model, WEAR | {"units": {"A": UNIT, "B": {}}}, on)
    sign = -1 if sense == "max" else 1
    with pytest.raises(wearplan.InputError, match="no objective"):
        health.warm_start(tmp_path / "start.sol")
    model.add_objective(sign * (health.cost - 10 * on.sum()), sense=sense)
    start = health.warm_start(tmp_path / "start.sol", **named)
    model.solve("highs", io_api=io_api, warmstart_fn=start, time_limit=0, log_to_console=False, **named)
    assert sign * model.objective.value == pytest.approx(-48 - 80)
    assert health.data.maintenance.sel(unit="A").idxmax() == time[3]


def test_a_model_with_no_solution_has_no_warm_start(tmp_path):
    model, on = running()
    health = wearplan.attach(model, WEAR, on)
    model.add_constraints(on.sum() >= 7)
    model.add_objective(health.cost)
    assert health.warm_start(tmp_path / "start.sol", time_limit=1) is None and not [*tmp_path.iterdir()]


def test_it_is_a_good_guest(tmp_path):
    model, on = running()
    _, other = running(["P", "Q"], time=pd.RangeIndex(5, name="day"), model=model, name="health_wear")
    before = repr(linopy.options)
    path = tmp_path / "wear.json"
    path.write_text(
        json.dumps({"units": dict.fromkeys("QP", UNIT), "modes": [{"unit": u, "wear_mean": 10} for u in "PQ"]})
    )
    first = wearplan.attach(model, WEAR, on)
    second = wearplan.attach(model, path, other)
    assert repr(linopy.options) == before
    with pytest.raises(wearplan.NoPlanError, match="solve"):
        first.risk()
    assert best(model, first.cost + second.cost - 10 * (on.sum() + other.sum())) == pytest.approx(-48 - 2 * 24)
    wearplan.report(first.risk(), tmp_path / "risk.html")
    assert "Most at risk" in (tmp_path / "risk.html").read_text()


@pytest.mark.parametrize(
    "keys, wear, words",
    [
        ({"units": ["a1"]}, {}, '"A" is in the table of wear, but not in runs'),
        ({"units": ["A", "Z"]}, {}, '"Z" is in runs'),
        ({"modes": ["default", "turbo"]}, {}, 'mode "turbo"'),
        ({"time": HOURS.delete(3)}, {}, "uneven.*02:00:00 to .*04:00"),
        ({"time": pd.Index(["x"], name="mode")}, {}, "needs the dimensions"),
        ({}, {"modes": [{"unit": "A", "wear_mean": -1}]}, r"modes\[0\].wear_mean"),
        ({}, {"demand": {}}, 'unknown key "demand"'),
    ],
)
def test_what_does_not_fit_is_refused_before_anything_is_added(keys, wear, words):
    model, on = running(**keys)
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.attach(model, WEAR | wear, on)
    assert list(model.variables) == ["on"]


def test_the_pumps_example():
    names = runpy.run_path(str(ROOT / "examples" / "pumps.py"), run_name="__main__")
    health = names["health"]
    runs = names["model"].variables["runs"].solution.sum("mode")
    assert health.data.maintenance.sum() >= 1 and not (runs * health.data.under_maintenance).round().any()
    assert max(unit.probability for unit in health.risk().units.values()) < 0.05


def test_the_pypsa_example():
    names = runpy.run_path(str(ROOT / "examples" / "generators.py"), run_name="__main__")
    down = names["down"]
    made = names["network"].generators_t.p
    assert down.sum() == 8 and np.allclose(made.Coal[down], 0) and made.Coal.sum() > made.Gas.sum() > 0


def test_a_runs_that_can_exceed_one_is_refused_until_the_model_limits_it():
    model, on = running(modes=["x", "y"])
    count = model.add_variables(0, coords=on.sel(mode="x", drop=True).coords, integer=True, name="count")
    for runs in (on.sum("mode"), count, 2 * on.sel(mode="x", drop=True)):
        with pytest.raises(wearplan.InputError, match="runs can exceed 1 at hour 2027-01-04 00:00:00, unit A"):
            wearplan.attach(model, WEAR, runs)
    model.add_constraints(-3 * on.sum("mode") >= -3)
    model.add_constraints(count <= on.sel(mode="x", drop=True))
    wearplan.attach(model, WEAR, count)
    health = wearplan.attach(model, WEAR, on.sum("mode"))
    assert best(model, health.cost - 10 * on.sum()) == pytest.approx(-48)


def network(snapshots=HOURS, weightings=1, periods=(), **keys):
    import pypsa

    found = pypsa.Network()
    found.set_snapshots(snapshots)
    found.snapshot_weightings.loc[:, :] = np.broadcast_to(weightings, len(snapshots))[:, None]
    if periods:
        found.set_investment_periods(periods)
    found.add("Bus", "Town")
    found.add("Generator", "A", bus="Town", p_nom=300, marginal_cost=1, committable=True, **keys)
    model = found.optimize.create_model(include_objective_constant=False, multi_investment_periods=bool(periods))
    return wearplan.attach(model, WEAR, model.variables["Generator-status"].rename(name="unit"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"p_nom_mod": 100}, "runs can exceed 1"),
        ({"weightings": [1, 1, 1, 1, 5, 5, 1, 1]}, "snapshot_weightings go from 1 to 5"),
        ({"weightings": 3}, "snapshot_weightings are 3, but its snapshots are 1 h apart"),
        ({"periods": [2030, 2040]}, "uneven or falling steps"),
    ],
)
@pytest.mark.thorough(after=2)
def test_a_network_whose_steps_or_machines_are_not_alike_is_refused(keys, words):
    with pytest.raises(wearplan.InputError, match=words):
        network(**keys)


def test_weightings_that_are_the_length_of_a_step_are_taken(caplog):
    network(pd.date_range("2027-01-04", periods=8, freq="3h"), 3, p_nom_mod=300)
    assert "make a step 3 h" in caplog.text


@pytest.mark.parametrize(("days", "hours"), [([1, 2], [0, 1, 5]), ([1, 2, 9], [0, 1])])
def test_uneven_steps_in_a_multi_index_are_refused(days, hours):
    check_steps(linopy.Model(), pd.MultiIndex.from_product([[1, 2, 3], [0, 6, 12]]), "time")
    with pytest.raises(wearplan.InputError, match="uneven or falling steps"):
        check_steps(linopy.Model(), pd.MultiIndex.from_product([days, hours]), "time")
