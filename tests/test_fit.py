import itertools

import numpy as np
import pandas as pd
import pytest
import wearplan
from support import FIXTURES, SPECS, optimum, pump, shared


def readings(times, values, asset="A"):
    return pd.DataFrame({"asset": asset, "time": times, "reading": values})


def simulated(spec, jobs, times, rng, factor=1):
    """Readings of each unit at `times` under a log's `jobs`, drawn here without wearplan's help."""
    tables = []
    for unit, (wear, _) in spec.wearing.items():
        own = jobs[jobs.unit == unit]
        cuts = np.unique([*times, *own.start, *own.end])
        level = wear.initial
        levels = [wear.initial]
        by_start = dict(zip(own.start, own.itertuples(), strict=True))
        job = None
        for begin, end in itertools.pairwise(cuts):
            job = by_start.get(begin) or (job if job and begin < job.end else None)
            if job is None:
                level += rng.normal(0, wear.idle_sd * np.sqrt(end - begin))
            elif job.task == "maintenance":
                level = wear.reset
            else:
                operation = spec.operation(unit, job.task, job.mode)
                share = (end - begin) / (job.end - job.start)
                mean = factor * operation.wear_mean * share
                variance = operation.wear_sd**2 * share
                level += (
                    rng.normal(mean, variance**0.5)
                    if wear.process == "wiener"
                    else rng.gamma(mean**2 / variance / factor**2, factor**2 * variance / mean)
                )
            levels.append(level)
        tables.append(readings(times, np.array(levels)[np.searchsorted(cuts, times)], unit))
    return pd.concat(tables)


def pump_log(batches, modes=("default",)):
    rows = [("Pump", "Run", modes[k % len(modes)], 3 * k, 3 * k + 2) for k in range(batches)]
    return pd.DataFrame(rows, columns=["unit", "task", "mode", "start", "end"])


@pytest.mark.parametrize(
    ("file", "process", "condition", "expected"),
    [
        ("gaas_laser", "wiener", "all", (0.0020372, 0.012657, 45.568)),
        ("gaas_laser", "gamma", "all", (0.0020372, 0.012014, 69.609)),
        ("metal_wear", "wiener", "10", (0.011325, 0.18891, -38.334)),
        ("metal_wear", "wiener", "50", (0.021869, 0.38988, -58.622)),
        ("metal_wear", "wiener", "100", (0.052264, 0.75224, -77.024)),
        ("nist_coating", "wiener", "all", (0.0035822, 0.0071670, 2537.0)),
    ],
)
def test_the_published_fits(file, process, condition, expected):
    fit = wearplan.fit(shared(f"readings/{file}.csv"), process=process)
    rates = fit.conditions[condition]
    assert (rates.mean_rate, rates.sd_rate, rates.log_likelihood) == pytest.approx(expected, rel=6e-5)
    assert fit.falling == (file == "nist_coating") == any("falls as the unit wears" in text for text in fit.warnings)


def test_auto_prefers_gamma_for_the_lasers_and_says_what_it_left_out():
    fit = wearplan.fit(shared("readings/gaas_laser.csv"))
    assert fit.process == "gamma" and fit.aic == pytest.approx(4 - 2 * 69.609, abs=0.002)
    assert [row.process for row in fit.candidates if row.left_out] == ["empirical"]


def test_one_unit_with_a_falling_row():
    table = readings([0, 1, 4, 10], [0, 1.2, 1.1, 5])
    assert wearplan.fit(table).conditions["all"].mean_rate == pytest.approx(0.5)
    with pytest.raises(wearplan.InputError, match=r"row 4 it falls by 0\.1; use wiener"):
        wearplan.fit(table, process="gamma")


def test_a_blank_reading_is_left_out_and_two_at_one_time_are_refused():
    fit = wearplan.fit(readings([0, 1, 4, 10, 12], [0, 1.2, 1.1, 5, None]))
    assert fit.conditions["all"].mean_rate == pytest.approx(0.5) and "row 6" in fit.warnings[0]
    with pytest.raises(wearplan.InputError, match=r"row 4: A reads 1\.3, but 1\.2 in row 3"):
        wearplan.fit(readings([0, 1, 1, 10], [0, 1.2, 1.3, 5]))


def test_rounded_readings_do_not_distort_a_gamma_fit():
    levels = np.random.default_rng(0).gamma(1, 0.3, 4000).cumsum()
    fit = wearplan.fit(readings(range(4000), (levels * 2).round() / 2), process="gamma")
    assert fit.resolution == 0.5 and "rounded" in fit.warnings[0]
    assert (fit.conditions["all"].mean_rate, fit.conditions["all"].sd_rate) == pytest.approx((0.3, 0.3), rel=0.06)


def test_the_check_of_fit_tells_a_wrong_process_from_a_right_one():
    table = readings(range(1500), np.random.default_rng(0).gamma(0.5, 1, 1500).cumsum())
    assert (
        wearplan.fit(table, process="wiener").check.p_value
        < 1e-6
        < 0.05
        < wearplan.fit(table, process="gamma").check.p_value
    )
    assert np.median(wearplan.fit(table, process="empirical").parameters["samples"]) < -0.3  # skewed, as the data are


@pytest.mark.thorough
def test_intervals_cover_the_truth_on_a_rolling_run_of_p1():
    # What one rolling run of 12 periods carried out. It is stored, since a new run's plans would depend on the clock.
    spec = wearplan.load(SPECS / "p1.toml")
    log = pd.read_csv(FIXTURES / "p1-rolling-log.csv")
    covered = {"wear_mean": [], "wear_sd": []}
    for seed in range(20):
        table = simulated(spec, log, np.arange(0, 2017, 12), np.random.default_rng(seed))
        for row in wearplan.fit(table, log=log, spec=spec, process="wiener").operations:
            for name, hits in covered.items() if row.fitted else ():
                low, high = getattr(row, f"{name}_interval")
                hits.append(low <= getattr(spec.operation(row.unit, row.task, row.mode), name) <= (high or np.inf))
    assert (
        len(covered["wear_mean"]) > 150
        and 0.92 < np.mean(covered["wear_mean"]) < 0.99
        and np.mean(covered["wear_sd"]) > 0.87
    )


def test_operations_that_cannot_be_told_apart_or_never_ran_keep_their_values():
    base = {"task": "Run", "unit": "Pump", "duration": 2, "wear_sd": 1}
    truth = pump(
        operations=[base | {"mode": mode, "wear_mean": mean} for mode, mean in zip("abcd", (3, 5, 8, 1), strict=True)]
    )
    guess = pump(operations=[base | {"mode": mode, "wear_mean": 2} for mode in "abcd"])
    log = pump_log(300, "abc")
    times = np.unique([*range(0, 901, 9), *range(6, 901, 9)])
    fit = wearplan.fit(simulated(truth, log, times, np.random.default_rng(0)), log=log, spec=guess)
    assert [row.wear_mean for row in fit.operations] == [2, 2, pytest.approx(8, abs=0.3), 2]
    assert "(a), Run on Pump (b): the data cannot tell them apart" in "".join(
        fit.warnings
    ) and "(d): never seen" in "".join(fit.warnings)


def test_idle_noise_is_fitted_and_the_written_spec_keeps_its_comments(tmp_path):
    spec = wearplan.load(SPECS / "starter.toml")
    truth = wearplan.load(spec, set={"operations.2.wear_mean": 12, "units.Reactor.wear.idle_sd": 0.2})
    log = pd.DataFrame(
        [("Reactor", *(("React", "Fast") if k % 6 else ("maintenance", "")), 5 * k, 5 * k + 3) for k in range(600)],
        columns=pump_log(0).columns,
    )
    wearplan.fit(
        simulated(truth, log, np.arange(3000), np.random.default_rng(0)),
        log=log,
        spec=spec,
        write_spec=tmp_path / "new.toml",
    )
    new = wearplan.load(tmp_path / "new.toml")
    old = (SPECS / "starter.toml").read_text()
    text = (tmp_path / "new.toml").read_text()
    assert (new.operations[2].wear_mean, new.operations[2].wear_sd, new.units["Reactor"].wear.idle_sd) == pytest.approx(
        (12, 2.4, 0.2), rel=0.08
    )
    assert [line.partition("#")[2] for line in text.split("\n")] == [line.partition("#")[2] for line in old.split("\n")]
    assert sum(a != b for a, b in zip(text.split("\n"), old.split("\n"), strict=True)) == 3


@pytest.mark.parametrize("process", ["wiener", "gamma"])
def test_a_fast_unit_is_found_out_and_maintained_earlier(tmp_path, process):
    spec = pump(
        time__periods=12, states__Product__storage_cost=5, units__Pump__wear={"process": process, "threshold": 500}
    )
    table = simulated(spec, pump_log(15), np.arange(0, 46, 3), np.random.default_rng(1), factor=1.5)
    (unit,) = wearplan.update(spec, table, pump_log(15), write_spec=tmp_path / "new.toml").units
    new = wearplan.load(tmp_path / "new.toml")
    left = (500 - table.reading.iloc[-1]) / 5  # 15 a batch, every 3 hours
    assert (
        1.3 < unit.factor_interval[0] < 1.5 < unit.factor_interval[1]
        and unit.life_interval[0] < left < unit.life_interval[1]
    )
    assert new.units["Pump"].wear.initial == pytest.approx(table.reading.iloc[-1], rel=1e-5)
    unaware = wearplan.load(spec, set={"units.Pump.wear.initial": unit.wear})
    assert optimum(new).planned_maintenance[0].period < optimum(unaware).planned_maintenance[0].period


def test_a_narrow_prior_gives_the_conjugate_posterior():
    # One batch of 12 against N(10 f, 2²), with f near N(1, 0.05²): the precisions are 400 and 25.
    (unit,) = wearplan.update(pump(), readings([0, 2], [0, 12], "Pump"), pump_log(1), spread=0.05).units
    assert unit.factor == pytest.approx((400 + 25 * 1.2) / 425, abs=1e-3)


def test_a_populations_fit_can_be_the_prior():
    fit = wearplan.fit(readings([0, 1, 4, 10], [0, 1.2, 1.1, 5]))
    update = wearplan.update(pump(), readings([0, 2], [0, 1], "Pump"), pump_log(1), prior=fit, spread=0.01)
    assert update.spec["operations"][0]["wear_mean"] == pytest.approx(2 * 0.5, abs=1e-3)


def test_a_lone_asset_and_day_numbers_are_warned_of():
    table = readings([46000, 46001, 46004, 46010], [0, 1.2, 1.1, 5], ["A1", "A1", "A!", "A1"])
    first, second = wearplan.fit(table).warnings
    assert "day numbers" in first and "row 4" in second
