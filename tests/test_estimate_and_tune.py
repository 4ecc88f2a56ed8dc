import math

import numpy as np
import pandas as pd
import pytest
import wearplan
from scipy import stats
from sklearn.naive_bayes import GaussianNB
from support import FIXTURES, PUMP, SPECS, optimum, pump
from wearplan_tuners.bayesian import Ax

FULL = {"demand__Product": 50, "units__Pump__wear__threshold": 104, "time__periods": 4}


def logged(spec, counts, demand=None):
    """A history from a log with so many batches in each period."""
    rows = [
        (unit, "Run", 10 * period + 2 * k, 10 * period + 2 * k + 2)
        for unit in spec.units
        for period, count in enumerate(counts)
        for k in range(count)
    ]
    table = pd.DataFrame({"period": range(1, len(counts) + 1), "Product": demand or [10 * count for count in counts]})
    return wearplan.train(spec, log=pd.DataFrame(rows, columns=["unit", "task", "start", "end"]), demand=table)


@pytest.mark.parametrize("estimator", ["markov", "frequency"])
def test_a_count_that_never_varies_gives_the_closed_form(estimator):
    """Twenty batches are two cycles of ten, and a second mode never occurs."""
    spec = pump(**FULL, operations=[PUMP["operations"][0], PUMP["operations"][0] | {"mode": "Unused"}])
    sd = 2 * math.sqrt(10)
    cycle = stats.norm.cdf(-4 / sd) + math.exp(2 * 100 * 104 / sd**2 + stats.norm.logcdf(-204 / sd))
    unit = wearplan.estimate(spec, logged(spec, [5] * 6), estimator=estimator, sequences=5).units["Pump"]
    assert (unit.probability, unit.mean, unit.maintenance) == pytest.approx(
        (1 - (1 - cycle) ** 2,) * 2 + (1,), abs=1e-5
    )


@pytest.mark.parametrize("estimator", ["markov", "frequency"])
@pytest.mark.parametrize("classifier", ["logistic", "forest", GaussianNB()])
def test_more_demand_means_more_maintenance(estimator, classifier):
    history = logged(pump(), [1, 2, 3, 4] * 10)
    low, high = (
        wearplan.estimate(
            pump(demand__Product=need), history, periods=20, estimator=estimator, classifier=classifier, sequences=20
        ).units["Pump"]
        for need in (10, 40)
    )
    assert low.maintenance == pytest.approx(20 / 5 - 1, abs=1.5) and high.maintenance == pytest.approx(
        80 / 5 - 1, abs=2
    )
    assert low.mean < high.mean <= high.quantiles["0.95"] <= high.probability


def test_a_plans_first_period_is_used_as_it_is():
    spec = pump(demand__Product=50)
    plan = optimum(spec)
    assert wearplan.estimate(spec, logged(spec, [1, 1]), plan=plan).units["Pump"].probability == pytest.approx(
        plan.risk["Pump"]
    )


def test_other_demand_or_another_plant_is_warned_of():
    history = logged(pump(), [1, 2, 3])
    assert wearplan.estimate(pump(), history).warnings == []
    assert "outside the trained range" in wearplan.estimate(pump(demand__Product=90), history).warnings[0]
    assert "another plant" in wearplan.estimate(pump(operations__0__duration=1), history).warnings[0]


def test_a_demand_table_with_no_rows_is_refused_by_its_name(tmp_path):
    (tmp_path / "demand.csv").write_text("period,Product\n")
    log = pd.DataFrame([("Pump", "Run", 0, 2)], columns=["unit", "task", "start", "end"])
    with pytest.raises(wearplan.InputError, match=r"demand\.csv: has no row"):
        wearplan.train(pump(), log=log, demand=tmp_path / "demand.csv")


@pytest.mark.thorough
def test_training_covers_each_slice_of_the_range_once_and_resumes(tmp_path):
    def stop(done, steps):
        if done == 2:
            raise KeyboardInterrupt

    spec = pump(units__Pump__wear__threshold=900)
    options = {"samples": 5, "ranges": {"Product": (0, 50)}, "time_limit": 2}
    with pytest.raises(wearplan.Interrupted):
        wearplan.train(spec, workers=1, checkpoint=tmp_path / "h.json", on_step=stop, **options)
    history = wearplan.train(spec, workers=2, resume=tmp_path / "h.json", **options)
    assert sorted(math.ceil(sample.demand["Product"] / 10) for sample in history.samples) == [1, 2, 3, 4, 5]
    assert all(abs(len(sample.batches) - sample.demand["Product"] / 10) < 1 for sample in history.samples)


def tuned(spec=None, **options):
    spec = spec or pump(**FULL | {"demand__Product": 30})
    return wearplan.tune(spec, history=logged(spec, [3] * 4), sequences=5, **options)


def test_the_grid_finds_the_least_total_and_keeps_its_plan():
    result = tuned(tuner="grid", trials=4)
    assert sorted(trial.alpha for trial in result.trials) == pytest.approx([0.02, 0.18, 0.34, 0.5])
    assert all(
        t.total == t.cost + t.failure_cost and t.failure_cost == pytest.approx(500 * t.risk["Pump"])
        for t in result.trials
    )
    assert result.best.total == min(trial.total for trial in result.trials)
    assert (result.plan.objective, result.plan.spec["uncertainty"]["alpha"]) == (result.best.cost, result.best.alpha)


def test_a_tuning_result_stands_for_its_best_plan(tmp_path):
    """With one period, nothing can be made ahead, so every optimum makes exactly the demand of 30."""
    spec = pump(units__Pump__wear__threshold=45)
    result = tuned(spec, tuner="grid", trials=2)
    file = tmp_path / "t.json"
    result.save(file)
    first = pytest.approx(result.plan.risk["Pump"], rel=1e-6, abs=0)
    assert wearplan.risk(wearplan.load_result(file)).units["Pump"].probability == first
    assert wearplan.estimate(spec, logged(spec, [1, 1]), plan=file, periods=1).units["Pump"].mean == first
    assert wearplan.solve(spec, start=file).objective == pytest.approx(optimum(spec).objective, rel=0.005)
    wearplan.export(result, tmp_path / "tables")
    assert pd.read_csv(tmp_path / "tables" / "plan_schedule.csv")["size"].sum() == pytest.approx(30)
    with pytest.raises(wearplan.InputError, match="no trial has found one"):
        wearplan.risk(result.model_copy(update={"plan": None}))


@pytest.mark.parametrize("kind", ["estimate", "fit", "history", "risk", "update"])
def test_the_risk_of_a_result_with_no_schedule_is_refused_by_its_file(kind):
    with pytest.raises(wearplan.InputError, match=f"{kind}.json: is .*, but a plan or .* is needed"):
        wearplan.risk(wearplan.load_result(FIXTURES / "format-1" / f"{kind}.json"))


@pytest.mark.thorough
def test_ax_starts_evenly_and_resumes_to_the_same_proposals(tmp_path):
    whole = tuned(trials=6, seed=3, checkpoint=tmp_path / "t.json")
    saved = wearplan.load_result(tmp_path / "t.json")
    saved.model_copy(update={"trials": saved.trials[:5]}).save(tmp_path / "t.json")
    again = tuned(trials=6, seed=3, resume=tmp_path / "t.json")
    assert whole.settings["tuner"] == "ax" and [trial.alpha for trial in whole.trials[:4]] == pytest.approx(
        [0.02, 0.18, 0.34, 0.5]
    )
    assert [trial.alpha for trial in again.trials] == pytest.approx([trial.alpha for trial in whole.trials], abs=1e-4)


def test_ax_closes_in_on_a_minimum():
    points = np.zeros((0, 1))
    for _ in range(9):
        points = np.vstack([points, Ax().propose(np.array([[0.02, 0.5]]), points, (points[:, 0] - 0.27) ** 2, 9, 0)])
    assert np.abs(points - 0.27).min() < 0.01


def test_without_ax_the_default_is_grid(monkeypatch):
    monkeypatch.setattr("wearplan_tuners.bayesian.find_spec", lambda name: None)
    result = tuned(trials=1)
    assert result.settings["tuner"] == "grid" and "[ax]" in result.warnings[0]


def test_a_failed_trial_is_recorded_and_never_chosen():
    # With no crew, the running batch's worst case must stay within the threshold, which it does only for a large alpha.
    running = [{"unit": "Pump", "task": "Run", "size": 10, "remaining": 2}]
    result = tuned(
        pump(units__Pump__wear__initial=39, running=running, maintenance={"crews": 0}), tuner="grid", trials=2
    )
    assert (
        [trial.status for trial in result.trials] == ["failed", "ok"]
        and result.best.alpha == 0.5
        and "crews" in result.trials[0].message
    )


def test_per_unit_starts_from_the_best_single_alpha():
    spec = pump(
        units__Spare=PUMP["units"]["Pump"],
        operations=[PUMP["operations"][0] | {"unit": unit} for unit in ("Pump", "Spare")],
    )
    trials = tuned(spec, tuner="grid", trials=4, per_unit=True).trials
    assert (
        set(trials[2].alpha) == {"Pump", "Spare"}
        and min(trials[:2], key=lambda trial: trial.total).alpha in trials[2].alpha.values()
    )


@pytest.mark.thorough
def test_another_key_and_the_closed_loop():
    spec = pump(uncertainty={"set": "risk", "limit": 0.1})
    result = wearplan.tune(spec, tuner="random", trials=2, objective="roll", periods=2, runs=2, workers=1)
    assert result.parameter == "limit" and result.best.alpha is None and 0.001 <= result.best.value <= 0.3


def test_tuning_trains_its_own_history_and_needs_failure_costs():
    assert len(wearplan.tune(pump(), tuner="grid", trials=1, samples=2, workers=1).history.samples) == 2
    with pytest.raises(wearplan.InputError, match="Reactor has no failure_cost"):
        wearplan.tune(wearplan.load(SPECS / "starter.toml", set={"units.Reactor.maintenance.failure_cost": None}))
