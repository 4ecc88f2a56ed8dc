"""Failures over the whole horizon: in a plan, in its price, in tuning and training, and in a closed loop."""

import math

import numpy as np
import pandas as pd
import pytest
import wearplan
from scipy import stats
from support import PUMP, good, optimum, pump


def crossing(mean, sd, headroom):
    return stats.norm.cdf((mean - headroom) / sd) + math.exp(
        2 * mean * headroom / sd**2 + stats.norm.logcdf(-(headroom + mean) / sd)
    )


def steady(periods=30, **keys):
    """Three batches a period, of 10 ± 2 each."""
    return pump(time__periods=periods, states__Product__storage_cost=5, **keys)


def test_whole_cycles_give_the_closed_form():
    plan = optimum(steady(20))
    each = crossing(50, 2 * 5**0.5, 50)
    own = plan.long_run["Pump"]
    assert (own.expected_failures, own.probability) == pytest.approx((12 * each, 1 - (1 - each) ** 12), rel=1e-4)
    assert plan.failure_cost == pytest.approx(500 * 12 * each, rel=1e-4) and plan.risk["Pump"] < 1e-6


@pytest.mark.parametrize("process", ["wiener", "gamma"])
def test_the_long_run_agrees_with_a_simulation_of_the_plan(process):
    other = {"task": "Other", "unit": "Pump", "duration": 1, "wear_mean": 3, "wear_sd": 2}
    keys = {"states__Extra": {"storage_cost": 5}, "tasks__Other": {"outputs": {"Extra": 1}}, "demand__Extra": 20}
    spec = steady(
        6,
        **keys,
        operations=[*PUMP["operations"], other],
        units__Pump__wear={"process": process, "threshold": 76, "initial": 20},
    )
    plan = good(spec, 0.05)
    rng = np.random.default_rng(0)
    paths = 20_000
    wear = {"Run": (10, 2), "Other": (3, 2)}
    jobs = [getattr(job, "task", None) for job in sorted([*plan.batches, *plan.maintenance], key=lambda job: job.start)]
    for period in range(2, 7):
        rows = [row for row in plan.planned_batches if row.period == period]
        due = any(row.period == period for row in plan.planned_maintenance)
        for _, _, task in sorted(((k + 0.5) / r.count, r.task != "Run", r.task) for r in rows for k in range(r.count)):
            since = jobs[len(jobs) - jobs[::-1].index(None) :] if None in jobs else jobs
            if due and 20 * (None not in jobs) + sum(wear[own][0] for own in [*since, task]) > 76:
                jobs = [*jobs, None]
                due = False
            jobs.append(task)
        jobs += [None] * due
    level = np.full(paths, 20.0)
    failed = np.zeros(paths, dtype=bool)
    failures = np.zeros(paths)
    for task in [*jobs, None]:
        if task is None:
            level = level * 0
            failures = failures + failed
            failed = failed & False
            continue
        mean, sd = wear[task]
        added = rng.normal(mean, sd, paths) if process == "wiener" else rng.gamma((mean / sd) ** 2, sd**2 / mean, paths)
        between = np.exp(-2 * (76 - level) * (76 - level - added) / sd**2 * (level < 76)) if process == "wiener" else 0
        failed |= (level + added > 76) | (rng.random(paths) < between)
        level += added
    own = plan.long_run["Pump"]
    assert (
        own.expected_failures == pytest.approx(failures.mean(), abs=4 * failures.std() / paths**0.5)
        and failures.mean() > 0.1
    )
    assert own.probability == pytest.approx((failures > 0).mean(), abs=0.015)


@pytest.mark.parametrize("failure_cost", [20, 300, 1e6])
@pytest.mark.parametrize("planning", ["tight", "totals"])
@pytest.mark.thorough(after=2)
def test_the_cost_set_finds_the_cycle_of_the_renewal_argument(failure_cost, planning):
    best = min(range(1, 11), key=lambda n: (100 + failure_cost * crossing(10 * n, 2 * n**0.5, 100)) / n)
    keys = {"units__Pump__wear__threshold": 100, "units__Pump__maintenance__failure_cost": failure_cost}
    plan = good(steady(40, **keys, uncertainty__set="cost", time__planning=planning), 0.01)
    assert len(plan.maintenance) + len(plan.planned_maintenance) == math.ceil(120 / best) - 1
    assert best == {20: 10, 300: 8, 1e6: 7}[failure_cost]


def test_the_cost_set_gives_up_caution_before_it_falls_short():
    keys = {"demand__Product": 40, "units__Pump__wear__threshold": 41, "units__Pump__maintenance__failure_cost": 5000}
    assert not good(steady(6, **keys, uncertainty__set="cost"), 0.01).shortages


def test_a_plan_under_the_cost_set_can_be_evaluated_and_advanced():
    spec = steady(4, uncertainty__set="cost", units__Pump__wear__initial=15)
    plan = good(spec, 0.01)
    bold = pd.DataFrame({"unit": "Pump", "task": "Run", "start": [0, 2, 4]})
    assert wearplan.evaluate(spec, bold).plan.risk["Pump"] == pytest.approx(crossing(30, 2 * 3**0.5, 35), rel=1e-3)
    assert wearplan.advance(spec, plan).spec["units"]["Pump"]["wear"]["initial"] == pytest.approx(
        [point.worst for point in plan.wear["Pump"] if point.time <= 10][-1]
    )


def test_the_cost_set_needs_every_failure_cost():
    with pytest.raises(wearplan.InputError, match="Pump has no failure_cost"):
        pump(uncertainty__set="cost", units__Pump__maintenance__failure_cost=None)


@pytest.mark.thorough
def test_tuning_counts_every_failure_over_the_horizon_of_the_cost():
    spec = steady(3, units__Pump__maintenance__failure_cost=200)
    result = wearplan.tune(spec, tuner="grid", trials=3, periods=20, gap=0)
    boldest = max(result.trials, key=lambda trial: trial.alpha)
    assert (boldest.cost, boldest.failure_cost) == pytest.approx(
        (1200, 200 * 12 * crossing(50, 2 * 5**0.5, 50)), rel=1e-4
    )
    assert result.best.alpha < 0.5 and result.history is None
    paper = wearplan.tune(
        spec, tuner="grid", trials=2, periods=20, objective="paper", samples=3, sequences=3, workers=1
    )
    assert paper.best.alpha == 0.5 and paper.best.failure_cost <= 200


def test_training_passes_over_the_opening_stock_and_an_outage():
    spec = steady(10, states__Product__initial=500, downtime=[{"unit": "Pump", "start": 10, "end": 20}])
    history = wearplan.train(spec, samples=4, workers=1, time_limit=2)
    assert all(len(sample.batches) >= sample.demand["Product"] / 10 - 1 for sample in history.samples)
    idle = history.model_copy(update={"samples": [s.model_copy(update={"batches": []}) for s in history.samples]})
    assert wearplan.estimate(spec, history).units["Pump"].mean > 0.9
    assert "make at most 0%" in wearplan.estimate(spec, idle).warnings[0]


def test_a_sampled_runs_risk_starts_each_window_from_the_wear_that_was_seen():
    run = wearplan.roll(steady(2, units__Pump__wear__threshold=65), 2, wear="sampled", gap=0, workers=1, seed=1)
    seen = run.windows[1].wear["Pump"]
    later = [batch for batch in run.batches if batch.start >= 10]
    assert not run.maintenance and len(later) == 3 and abs(seen - 30) > 0.1
    assert run.risk["Pump"] == pytest.approx(crossing(30, 2 * 3**0.5, 65 - seen), rel=1e-3)
    assert wearplan.risk(run).units["Pump"].probability == pytest.approx(run.risk["Pump"])


@pytest.mark.parametrize("process", ["wiener", "gamma"])
def test_chernoffs_bound_has_its_closed_form_and_lies_above_the_truth(process):
    spec = pump(units__Pump__wear__process=process)
    schedule = pd.DataFrame({"unit": "Pump", "task": "Run", "start": [0, 2, 4, 6]})
    bound, exact = (
        wearplan.risk(spec, schedule, estimator=name).units["Pump"].probability for name in ("chernoff", "exact")
    )
    expected = math.exp(-(10**2) / (2 * 16)) if process == "wiener" else (1.25 * math.exp(-0.25)) ** 100
    assert bound == pytest.approx(expected, rel=1e-3) and bound > 3 * exact
