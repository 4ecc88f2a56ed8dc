"""Remaining lives and risks that allow for what a fit does not know, and readings that a historian has filled in."""

import numpy as np
import pandas as pd
import pytest
import wearplan
from remaining_life import filters, trials
from scipy import stats
from support import optimum, pump, shared


def jittery_fleet(seed=0):
    """The cube root of each reading grows evenly, and the gauge errs in spells."""
    rng = np.random.default_rng(seed)
    time = np.arange(1, 601) / 10
    tables = []
    for asset, rate in enumerate([0.09, 0.11, 0.12, 0.14]):
        level = (1 + rate * time + rng.normal(0, 0.01, 600).cumsum()) ** 3
        spells = np.interp(time, np.arange(61), rng.normal(0, 0.04, 61))
        tables.append(
            pd.DataFrame({"asset": asset, "time": time, "reading": level * (1 + spells) + rng.normal(0, 1, 600)})
        )
    return pd.concat(tables)


def back_to_back(count, length=2):
    return pd.DataFrame({"unit": "Pump", "task": "Run", "start": np.arange(count) * length}).assign(
        end=lambda log: log.start + length
    )


def test_the_power_does_not_go_by_the_spacing_and_is_counted_once():
    dense, sparse = (wearplan.fit(jittery_fleet().iloc[::every]) for every in (1, 20))
    assert (dense.power, sparse.power) == pytest.approx((1 / 3, 1 / 3), abs=0.04)
    assert dense.aic == pytest.approx(min(row.aic for row in dense.candidates if row.aic))
    assert dense.self_test.trials == 8 and dense.self_test.right >= 7 and not dense.self_test.poor


@pytest.mark.parametrize("every", [1, 10])
@pytest.mark.thorough(after=1)
def test_the_measured_filters(every):
    shared("readings/filter_clogging.csv")
    _, low, high = np.array([trial for fleet in filters(every) for trial in trials(fleet)]).T
    assert len(low) == 14 and np.mean((low <= 1) & (high >= 1)) >= 0.8 and (high / low).max() <= 5


def test_a_poor_self_test_widens_the_forecast_and_is_repeated():
    """Each asset takes to a rate of its own in mid-life, some faster and some slower."""
    rng = np.random.default_rng(0)
    rates = np.where(np.arange(30) < 17, 5, 5 * np.exp(np.linspace(-0.8, 0.6, 12))[:, None])
    walks = rng.normal(rates, 0.5).cumsum(axis=1)
    fleet = pd.DataFrame(walks.T).assign(time=range(1, 31)).melt("time", var_name="asset", value_name="reading")
    prior = wearplan.fit(fleet)
    assert prior.self_test.poor and prior.self_test.forecast_doubt > 0.15 and "held in only" in "".join(prior.warnings)
    own = fleet[(fleet.asset == 0) & (fleet.time <= 12)].assign(asset="Pump")
    result = wearplan.update(pump(units__Pump__wear__threshold=160), own, back_to_back(6), prior=prior)
    low, high = result.units[0].life_interval
    assert high / low > 2 and "held in only" in result.warnings[-1]
    assert "held in only" in wearplan.risk(wearplan.load(result.spec), back_to_back(2)).warnings[0]


@pytest.mark.parametrize("process", ["wiener", "gamma"])
@pytest.mark.parametrize("batches", [3, 5])
def test_the_risk_under_a_doubtful_rate_is_the_mean_over_that_rate(process, batches):
    factors = np.exp(0.25 * stats.norm.ppf((np.arange(4000) + 0.5) / 4000))
    mean = 10 * batches * factors
    if process == "gamma":
        risks = stats.gamma.sf(50, 25 * batches, scale=0.4 * factors)
    else:
        risks = stats.invgauss.cdf(1, 4 * batches / (50 * mean), scale=2500 / (4 * batches))
    spec = pump(units__Pump__wear={"threshold": 50, "process": process, "rate_doubt": 0.15, "forecast_doubt": 0.2})
    found = wearplan.risk(spec, back_to_back(batches)).units["Pump"].probability
    assert found == pytest.approx(risks.mean(), rel=0.1)


def steady(count=40, seed=0):
    wear = np.append(0, np.random.default_rng(seed).normal(1, 0.4, count)).cumsum().round(3)
    return pd.DataFrame({"asset": "Pump", "time": 2.0 * np.arange(count + 1), "reading": wear})


@pytest.mark.parametrize("how", ["held", "interpolated"])
def test_what_a_historian_filled_in_is_left_out(how):
    raw = steady()
    time = np.arange(0, 80.1, 0.5)
    filled = (
        raw.reading.to_numpy()[(time // 2).astype(int)] if how == "held" else np.interp(time, raw.time, raw.reading)
    )
    fit = wearplan.fit(
        pd.DataFrame({"asset": "Pump", "time": time, "reading": filled.round(4)}), log=back_to_back(40), spec=pump()
    )
    assert fit.operations[0].wear_sd == pytest.approx(np.diff(raw.reading).std(), rel=0.04)
    assert {row.reason for row in fit.left_out} == {how} and "historian" in fit.warnings[0]


def test_unix_times_are_dates_and_a_prior_of_another_order_is_refused():
    raw = steady()
    prior = wearplan.fit(raw.assign(time=(1.8e12 + 3.6e6 * raw.time).astype(int)))
    assert prior.time_unit == "h" and "Unix times" in prior.warnings[0]
    assert prior.conditions["all"].mean_rate == pytest.approx(raw.reading.iloc[-1] / 80, rel=1e-4)
    with pytest.raises(wearplan.InputError, match="spec's units of time"):
        wearplan.update(pump(), raw, back_to_back(40), prior=wearplan.fit(raw.assign(time=3600 * raw.time)))


def test_an_estimate_is_inside_its_interval_even_after_a_leap():
    raw = steady(60, seed=1)
    raw["reading"] = np.abs(raw.reading.diff().fillna(0)).cumsum() + 15 * (raw.index > 30)
    (row,) = wearplan.fit(raw, log=back_to_back(60), spec=pump()).operations
    assert row.wear_sd_interval[0] < row.wear_sd < row.wear_sd_interval[1]


def test_a_cancelled_job_never_ran():
    log = pd.concat([back_to_back(40), pd.DataFrame([{"unit": "Pump", "task": "maintenance", "start": 80, "end": 82}])])
    result = wearplan.update(
        pump(**{"operations.0.wear_mean": 1}), steady(), log.assign(Status=["Done"] * 40 + ["CANCELED"])
    )
    assert result.units[0].wear == pytest.approx(steady().reading.iloc[-1]) and "row 42" in result.warnings[0]


def test_a_falling_signal_goes_to_a_plan_in_its_own_units(tmp_path):
    thickness = steady(20).assign(reading=lambda own: 80 - own.reading)
    wearplan.fit(thickness, log=back_to_back(20), spec=pump(), write_spec=tmp_path / "fitted.toml")
    fitted = wearplan.load(tmp_path / "fitted.toml")
    assert (fitted.gauge("Pump").reset, fitted.gauge("Pump").initial, fitted.gauge("Pump").threshold) == (80, 80, 50)
    result = wearplan.update(fitted, thickness, back_to_back(20))
    now = thickness.reading.iloc[-1]
    assert result.units[0].wear == pytest.approx(now)
    assert optimum(wearplan.load(result.spec)).wear["Pump"][-1].mean == pytest.approx(
        now - 3 * (80 - now) / 20, abs=0.1
    )
