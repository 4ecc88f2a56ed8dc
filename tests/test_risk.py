import json
import math

import numpy as np
import pandas as pd
import pytest
import wearplan
from scipy import integrate, stats
from support import optimum, pump, shared

ESTIMATORS = ["exact", "bridge", "monte-carlo"]


def schedule(*starts, task="Run"):
    return pd.DataFrame({"unit": "Pump", "task": task, "start": list(starts)}, columns=["unit", "task", "start"])


def probability(spec, table, **options):
    return wearplan.risk(spec, table, **options).units["Pump"].probability


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("number", range(4))
def test_the_reference_cases(tmp_path, number, estimator):
    case = json.loads(shared("failure-cases.json").read_text())[number]
    (tmp_path / "s.csv").write_text("\n".join(case["schedule"]))
    spec = wearplan.load(case["spec"])
    if estimator == "bridge" and "gamma" in case["name"]:
        with pytest.raises(wearplan.InputError, match="does not cover"):
            wearplan.risk(spec, tmp_path / "s.csv", estimator=estimator)
        return
    risk = wearplan.risk(spec, tmp_path / "s.csv", estimator=estimator).units["Pump"]
    assert risk.probability == pytest.approx(case["probability"], abs=1e-5 if estimator == "exact" else 4 * risk.stderr)
    assert risk.probability == pytest.approx(1 - math.prod(1 - cycle.probability for cycle in risk.cycles))
    assert risk.over_time[-1].value == pytest.approx(risk.probability)


@pytest.mark.parametrize("sd", [0.001, 0.05, 0.5, 3, 20])
@pytest.mark.parametrize("threshold", [0.01, 25, 49.9, 50, 58])
def test_back_to_back_batches_follow_the_inverse_gaussian_law(sd, threshold):
    total = sd * math.sqrt(5)
    right = stats.norm.cdf((50 - threshold) / total) + math.exp(
        2 * 50 * threshold / total**2 + stats.norm.logcdf(-(50 + threshold) / total)
    )
    spec = pump(operations__0__wear_sd=sd, units__Pump__wear__threshold=threshold)
    assert probability(spec, schedule(0, 2, 4, 6, 8)) == pytest.approx(right, abs=1e-5)


@pytest.mark.parametrize(("sd", "idle_sd"), [(2, 0.02), (2, 1), (0.05, 0.5), (0, 0.5)])
def test_idle_noise_after_a_batch_matches_quadrature(sd, idle_sd):
    def survives(gap):
        ends_at = stats.norm.pdf(gap, 1, sd) * -math.expm1(-2 * 11 * gap / sd**2) if sd else 1
        return ends_at * math.erf(gap / (idle_sd * 4))

    right = 1 - (integrate.quad(survives, 0, 1 + 8 * sd, points=[0.1, 1], limit=200)[0] if sd else survives(1))
    spec = pump(operations__0__wear_sd=sd, units__Pump__wear={"threshold": 11, "idle_sd": idle_sd})
    assert probability(spec, schedule(0)) == pytest.approx(right, abs=1e-5)


@pytest.mark.parametrize(("mean", "sd"), [(10, 0.01), (10, 3), (1, 4)])
def test_gamma_batches_of_two_scales_match_quadrature(mean, sd):
    first = stats.gamma(25, scale=0.4)
    second = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    right = integrate.quad(lambda q: first.sf(19 - second.ppf(q)), 0, 1, limit=200)[0]
    operations = [
        {"task": "Run", "unit": "Pump", "mode": m, "duration": 2, "wear_mean": a, "wear_sd": b}
        for m, a, b in (("a", 10, 2), ("b", mean, sd))
    ]
    spec = pump(operations=operations, units__Pump__wear={"threshold": 19, "process": "gamma"})
    assert probability(spec, schedule(0, 2).assign(mode=["b", "a"])) == pytest.approx(right, abs=1e-5)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_certain_outcomes(estimator):
    exact = pump(operations__0__wear_sd=0)
    over = pump(units__Pump__wear__initial=51)
    assert (
        probability(exact, schedule(0, 2, 4, 6, 8), estimator=estimator) == 0
    )  # to reach the threshold is not to pass it
    assert probability(exact, schedule(0, 2, 4, 6, 8, 10), estimator=estimator) == 1
    assert probability(pump(), schedule(), estimator=estimator) == 0
    assert probability(over, schedule(1, task="maintenance"), estimator=estimator) == 1
    assert probability(over, schedule(0, task="maintenance"), estimator=estimator) == 0


def test_an_empty_schedule_has_one_period_of_idle_noise():
    spec = pump(units__Pump__wear={"initial": 48, "idle_sd": 0.5})
    assert probability(spec, schedule()) == pytest.approx(2 * stats.norm.sf(2 / (0.5 * math.sqrt(10))), abs=1e-6)


def test_sampling_repeats_under_a_seed():
    results = [
        probability(pump(), schedule(0, 2, 4, 6, 8), estimator="monte-carlo", samples=2000, seed=seed)
        for seed in (1, 1, 2)
    ]
    assert results[0] == results[1] != results[2]


def test_empirical_wear_keeps_its_shape():
    # One batch in ten wears far more than the rest, which a normal of the same spread would put at 0.6%.
    samples = [*np.linspace(0.99, 1.01, 90), *np.linspace(9.99, 10.01, 10)]
    spec = pump(
        units__Pump__wear={"process": "empirical", "samples": samples, "threshold": 15},
        demand__Product=10,
        uncertainty__alpha=0.2,
    )
    assert optimum(spec).risk["Pump"] == pytest.approx(0.1, abs=0.01)
    assert wearplan.roll(spec, 2, wear="sampled").complete


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Pump,Run,,0\nPump,Run,,1", "row 3: overlaps row 2"),
        ("Pmup,Run,,0", 'row 2: unknown unit "Pmup"; did you mean "Pump"'),
        ("Pump,Run,Fast,0", 'row 2: unknown mode "Fast"'),
        ("Pump,Run,,-1", "row 2: start must"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_row(tmp_path, rows, words):
    (tmp_path / "s.csv").write_text(f"unit,task,mode,start\n{rows}\n")
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.risk(pump(), tmp_path / "s.csv")
