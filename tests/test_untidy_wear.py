"""Wear from data as plants have them: a noisy gauge, uneven wear, bad readings, and a log with gaps."""

import numpy as np
import pandas as pd
import pytest
import wearplan
from scipy import optimize, stats
from support import optimum, pump, shared

SPEC = {"units__Pump__wear__threshold": 400, "time__unit": "h"}


def history(seed=0, batches=90, cycle=35, idle_rate=0.0, noise=0.0):
    """10 ± 2 a batch, one every 3 hours, with a reading after each. Also the true wear at the end."""
    rng = np.random.default_rng(seed)
    log = []
    readings = [("Pump", 0, 0.0)]
    level = 0.0
    time = 0
    for number in range(1, batches + 1):
        pause = int(rng.integers(3))
        log.append(("Pump", "Run", time + pause, time + pause + 2))
        level = level + rng.normal(10, 2) + idle_rate * pause
        time = time + pause + 2
        readings.append(("Pump", time, level + rng.normal(0, noise)))
        if number % cycle == 0:
            log.append(("Pump", "maintenance", time, time + 2))
            level = 0.0
            time = time + 2
    return (
        pd.DataFrame(readings, columns=["asset", "time", "reading"]),
        pd.DataFrame(log, columns=["unit", "task", "start", "end"]),
        level,
    )


def test_gauge_noise_is_the_maximum_of_the_likelihood_written_out_in_full():
    rng = np.random.default_rng(1)
    time = rng.uniform(0.5, 2, 121).cumsum()
    reading = np.append(0, rng.normal(np.diff(time), 0.5 * np.sqrt(np.diff(time)))).cumsum() + rng.normal(0, 1, 121)
    fit = wearplan.fit(pd.DataFrame({"asset": "A", "time": time, "reading": reading}))

    def cost(point):
        shared_noise = 2 * np.eye(120) - np.eye(120, k=1) - np.eye(120, k=-1)
        covariance = np.diag(np.diff(time)) * point[1] ** 2 + shared_noise * point[2] ** 2
        return -stats.multivariate_normal.logpdf(np.diff(reading), point[0] * np.diff(time), covariance)

    best = optimize.minimize(cost, [1, 0.5, 1], method="Nelder-Mead")
    rates = fit.conditions["all"]
    assert (rates.mean_rate, rates.sd_rate, fit.sensor_sd, -fit.log_likelihood) == pytest.approx(
        (*best.x, best.fun), rel=2e-3
    )


def test_todays_wear_is_filtered():
    errors = []
    for seed in range(8):
        readings, log, truth = history(seed, noise=8)
        (unit,) = wearplan.update(pump(**SPEC), readings, log).units
        errors.append((unit.wear - truth, readings.reading.iloc[-1] - truth))
        assert unit.sensor_sd == pytest.approx(8, rel=0.3)
    filtered, raw = np.abs(errors).mean(axis=0)
    assert filtered < 0.7 * raw


FAULTS = {
    "dropout": (slice(90, 90), 0),
    "dropouts": (slice(20, 26), 0),
    "sentinel": (slice(50, 51), -9999),
    "spike": (slice(45, 45), 333),
    "frozen": (slice(80, 90), None),
    "thawed": (slice(10, 18), None),
    "status": (slice(5, 6), "I/O Timeout"),
    "error": (slice(7, 7), "#DIV/0!"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_bad_readings_are_left_out_and_named(name):
    readings, log, truth = history()
    rows, value = FAULTS[name]
    spoilt = readings.astype({"reading": object})
    spoilt.loc[rows, "reading"] = readings.reading[rows.start - 1] if value is None else value
    result = wearplan.update(pump(**SPEC), spoilt, log)
    assert [row.row - 2 for row in result.left_out] == list(range(rows.start, rows.stop + 1))
    assert result.units[0].wear == pytest.approx(truth, abs=20) and result.units[0].factor == pytest.approx(1, abs=0.05)
    alone = wearplan.fit(spoilt).conditions["all"]
    assert alone.mean_rate == pytest.approx(wearplan.fit(readings).conditions["all"].mean_rate, rel=0.06)


def test_a_real_jump_is_wear_and_the_user_has_the_last_word():
    readings, log, truth = history()
    readings.loc[85:, "reading"] += 120
    result = wearplan.update(pump(**SPEC), readings, log)
    assert not result.left_out and result.units[0].wear == pytest.approx(truth + 120)
    assert "Large increments" in "".join(wearplan.fit(readings, log=log, spec=pump(**SPEC)).check.misfits)
    assert wearplan.update(pump(**SPEC), readings, log, drop_rows=range(87, 93)).units[0].wear == pytest.approx(
        truth, abs=15
    )
    readings.loc[90, "reading"] = 0
    assert wearplan.update(pump(**SPEC), readings, log, keep_rows=[92]).units[0].wear == 0


def test_a_quality_column_is_believed():
    readings, log, _ = history()
    readings["Quality"] = np.where(readings.index == 33, 0, 192)
    assert [row.row for row in wearplan.update(pump(**SPEC), readings, log).left_out] == [35]


def test_a_log_may_lack_a_maintenance_start_late_or_run_ahead():
    readings, log, truth = history()
    for partial in (log[log.task == "Run"], log.iloc[20:]):
        fit = wearplan.fit(readings, log=partial, spec=pump(**SPEC))
        assert (fit.operations[0].wear_mean, fit.operations[0].wear_sd) == pytest.approx((10, 2), rel=0.15)
        assert (fit.units[0].idle_sd or 0) < 1.5
    now = pd.Timestamp("2027-03-01")

    def dated(hours):
        return now + pd.to_timedelta(hours - readings.time.max(), unit="h")

    ahead = pd.concat(
        [log, pd.DataFrame([("Pump", "maintenance", log.end.max() + 5, log.end.max() + 7)], columns=log.columns)]
    )
    ahead = ahead.assign(start=dated(ahead.start), end=dated(ahead.end))
    spec = pump(**SPEC, time__start=now.isoformat())
    assert wearplan.update(spec, readings.assign(time=dated(readings.time)), ahead).units[0].wear == pytest.approx(
        truth
    )


def test_idle_wear_counts_in_the_remaining_life():
    readings, log, truth = history(idle_rate=4, cycle=25)
    result = wearplan.update(pump(**SPEC), readings, log)
    assert result.units[0].idle_rate == pytest.approx(4, rel=0.15) and "wear.ageing" in result.warnings[0]
    assert result.units[0].life == pytest.approx((400 - truth) / (14 / 3), rel=0.1)


def test_a_prior_in_another_time_unit_is_converted():
    fleet = pd.DataFrame({"asset": "A", "time (min)": [0, 60, 180, 240], "reading": [0, 5.5, 15, 20]})
    prior = wearplan.fit(fleet)
    readings, log, _ = history(batches=2)
    assert prior.time_unit == "min"
    spec = wearplan.update(pump(**SPEC), readings, log, prior=prior, spread=0.001).spec
    assert spec["operations"][0]["wear_mean"] == pytest.approx(10, rel=1e-3)


def cracks(seed, assets=12):
    """1 / √reading falls by 0.005 an hour, from a reading of 4."""
    walks = 0.5 - np.random.default_rng(seed).normal(0.01, 0.001, (assets, 36)).cumsum(axis=1)
    rows = [(f"A{a}", 2 * (k + 1), level**-2) for a, walk in enumerate(walks) for k, level in enumerate(walk)]
    return pd.DataFrame(rows, columns=["asset", "time", "reading"])


def test_wear_that_speeds_up_is_found_and_carries_into_lives_and_plans(tmp_path):
    prior = wearplan.fit(cracks(0))
    assert prior.power == pytest.approx(-0.5, abs=0.05) and not prior.check.misfits
    assert "speeds up" in wearplan.fit(cracks(0), process="wiener").check.misfits[0]
    own = cracks(1, 1).iloc[:20].assign(asset="Pump")
    log = pd.DataFrame({"unit": "Pump", "task": "Run", "start": own.time - 2, "end": own.time})
    spec = pump(
        units__Pump__wear={"threshold": 25, "reset": 4}, time__period=40, demand__Product=50, uncertainty__alpha=0.5
    )
    (unit,) = wearplan.update(spec, own, log, prior=prior, write_spec=tmp_path / "new.toml").units
    assert unit.wear == pytest.approx(own.reading.iloc[-1]) and unit.threshold == 25
    assert unit.life == pytest.approx((unit.wear**-0.5 - 0.2) / 0.005, rel=0.06)
    plan = optimum(wearplan.load(tmp_path / "new.toml"))
    assert not plan.maintenance and plan.wear["Pump"][-1].mean == pytest.approx(
        (unit.wear**-0.5 - 0.05) ** -2, rel=0.02
    )
    assert optimum(wearplan.load(tmp_path / "new.toml", set={"demand.Product": 130})).maintenance


def test_the_check_of_fit_names_spells_and_clean_data_raise_no_alarm():
    rng = np.random.default_rng(0)
    spells = np.repeat(rng.normal(1, 0.3, 60), 5) + rng.normal(0, 0.1, 300)
    assert (
        "spells"
        in wearplan.fit(pd.DataFrame({"asset": "A", "time": range(300), "reading": spells.cumsum()})).warnings[0]
    )
    fits = [wearplan.fit(history(seed, cycle=1000)[0].assign(time=range(91))) for seed in range(25)]
    assert sum(bool(fit.warnings or fit.sensor_sd or fit.power != 1) for fit in fits) <= 1


def test_the_measured_data():
    cracks, engines = (wearplan.fit(shared(f"readings/{name}.csv")) for name in ("virkler_cracks", "turbofan"))
    assert cracks.power == pytest.approx(-0.713, abs=1e-3) and cracks.log_likelihood == pytest.approx(165.1, abs=0.15)
    assert engines.sensor_sd == pytest.approx(0.1, rel=0.05) and engines.power < 0
