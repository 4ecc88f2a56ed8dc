"""Wear from failures alone: from a table of lives, and from a log."""

import numpy as np
import pandas as pd
import pytest
import wearplan
from scipy import integrate, special, stats
from support import optimum, pump, shared

AGES = [210, 340, 395, 420, 480, 515, 560, 610, 300, 450, 500, 640]
FAILED = [1] * 8 + [0] * 4
GAMMA = {"process": "gamma", "threshold": 50}


def lives():
    return pd.DataFrame({"age": AGES, "failed": FAILED})


def rates(fit):
    return fit.conditions["all"].mean_rate, fit.conditions["all"].sd_rate


@pytest.fixture(scope="module")
def clean():
    return wearplan.fit(lives())


@pytest.mark.parametrize(
    ("name", "wear", "likelihood", "weibull", "ageing"),
    [
        ("power_transformer", (0.014161, 0.046105), -1699.817, (3.4660, 81.443, -1698.243), "clear"),
        ("shock_absorbers", (4.2712e-5, 0.0027057), -124.153, (3.1605, 27_719, -123.995), "clear"),
        ("fans", None, -135.177, (1.0585, 26_297, -135.153), "none"),
    ],
)
def test_the_measured_lives(name, wear, likelihood, weibull, ageing):
    fit = wearplan.fit(shared(f"lives/{name}.csv"))
    found = fit.lives["all"]
    assert fit.log_likelihood == pytest.approx(likelihood, abs=5e-3) and found.ageing == ageing
    assert (found.weibull.shape, found.weibull.scale, found.weibull.log_likelihood) == pytest.approx(weibull, rel=1e-4)
    assert rates(fit) == pytest.approx(wear, rel=1e-4) if wear else "no ageing" in fit.warnings[0]


def test_the_weibull_the_tenth_and_the_curve_agree_with_scipy(clean):
    data = stats.CensoredData(AGES[:8], right=AGES[8:])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    found = clean.lives["all"]
    assert (found.weibull.shape, found.weibull.scale) == pytest.approx((shape, scale), rel=1e-3)
    assert found.weibull.b10 == pytest.approx(stats.weibull_min.ppf(0.1, shape, scale=scale), rel=1e-3)
    mean, sd = rates(clean)
    assert stats.gamma.sf(1, found.b10 * (mean / sd) ** 2, scale=sd**2 / mean) == pytest.approx(0.1)
    assert found.b10_interval[0] < found.b10 < found.b10_interval[1]
    curve = stats.ecdf(data).sf.evaluate([point.age for point in found.survival])
    assert [point.observed for point in found.survival] == pytest.approx(curve)
    assert list(wearplan.charts(clean)) == ["survival"] and len(clean.tables["survival"]) == len(curve)


def test_records_that_begin_in_mid_life_do_not_flatter():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"age": 100 * rng.weibull(2, 1500), "entry": rng.uniform(0, 150, 1500), "failed": 1})
    found = wearplan.fit(table[table.age > table.entry].round(1)).lives["all"]
    assert (found.weibull.shape, found.weibull.scale) == pytest.approx((2, 100), rel=0.07)


def dated(style):
    end = pd.Timestamp("2026-03-28")
    removed = [end - pd.Timedelta(days=3 * k + 1) for k in range(10)] + [None, None]
    fitted = [(own or end) - pd.Timedelta(days=age) for own, age in zip(removed, AGES, strict=True)]
    reasons = ["Breakdown"] * 8 + ["Preventive"] * 2 + [""] * 2
    rows = zip(fitted, removed, reasons, strict=True)
    return "Equipment No.;InstallDate;Date removed;Removal reason\n" + "".join(
        f"P{k};{first:{style}};{f'{last:{style}}' if last else ''};{why}\n" for k, (first, last, why) in enumerate(rows)
    )


def worded(header, yes, no):
    return f"{header}\n" + "".join(f"{age},{yes if end else no}\n" for age, end in zip(AGES, FAILED, strict=True))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (worded("Running Hours,Failed?", "Yes", "no"), {}),
        (worded("Time,F/S", "F", "S"), {}),
        (worded("age,failed", "T", "F"), {}),
        (worded("Age at removal,Censored", "FALSE", "TRUE"), {}),
        (worded("Pump lives\n\nLifetime,Failure", "x", ""), {}),
        (worded("Standzeit,Kaputt", "ja", "nein"), {"columns": {"age": "Standzeit", "failed": "Kaputt"}}),
        (dated("%d/%m/%Y"), {"time_unit": "d", "as_of": "2026-03-28"}),
    ],
)
def test_lives_as_they_are_exported(tmp_path, clean, text, options):
    (tmp_path / "lives.csv").write_text(text)
    assert rates(wearplan.fit(tmp_path / "lives.csv", **options)) == pytest.approx(rates(clean), rel=1e-6)


def test_a_count_stands_for_so_many_rows():
    twice = wearplan.fit(pd.concat([lives(), lives()]))
    assert wearplan.fit(lives().assign(Qty=2)).log_likelihood == pytest.approx(twice.log_likelihood)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,failed\n5,maybe\n", 'row 2: cannot tell from "maybe"'),
        ("age,failed\n5,1\n6,0\n7,\n", "row 4: cannot tell"),
        ("age,failed\n-5,1\n", "row 2: its life is below 0"),
        ("age,failed,entry\n5,1,6\n", "row 2: its record begins after"),
        ("asset,age\nA,5\n", 'has no column "failed"'),
        ("age,failed\n30,0\n60,0\n", "too few failures.*above 30"),
        ("fitted,removed,failed\n2025-01-01,soon,1\n", 'row 2, removed: date "soon"'),
    ],
)
def test_lives_that_make_no_sense_are_named(tmp_path, text, words):
    (tmp_path / "lives.csv").write_text(text)
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.fit(tmp_path / "lives.csv")


def test_lives_go_into_a_spec_whose_risk_is_theirs(tmp_path, clean):
    in_minutes = lives().assign(age=np.array(AGES) * 3).rename(columns={"age": "age (min)"})
    wearplan.fit(in_minutes, spec=pump(time__unit="h"), write_spec=tmp_path / "new.toml")
    schedule = pd.DataFrame({"unit": "Pump", "task": "Run", "start": range(0, 20, 2)})
    mean, sd = rates(clean)
    risk = wearplan.risk(wearplan.load(tmp_path / "new.toml"), schedule).units["Pump"].probability
    assert risk == pytest.approx(special.gammaincc(400 * (mean / sd) ** 2, mean / sd**2), rel=1e-3)


@pytest.mark.parametrize(
    ("ages", "words"), [(stats.expon.ppf(np.arange(0.01, 1, 0.02)), "no ageing"), ([90, 100], "too few failures")]
)
def test_lives_that_give_no_ground_to_plan_on_leave_the_spec_as_it_is_and_say_so(ages, words):
    fit = wearplan.fit(pd.DataFrame({"age": ages, "failed": 1}), spec=pump())
    assert words in fit.warnings[0] and fit.spec["operations"] == pump().to_dict()["operations"]
    assert words in wearplan.check(wearplan.load(fit.spec))[0]


def two_modes():
    operations = [{"task": "Run", "unit": "Pump", "mode": mode, "duration": 2} for mode in ("Slow", "Fast")]
    return pump(operations=operations)


def failure_log(seed, mixes):
    """Slow wears 1 and Fast 3, with a scale of 1, up to 50. A failure is logged within its batch, and then repaired."""
    rng = np.random.default_rng(seed)
    rows = []
    time = 0
    for mix in mixes:
        is_fast = np.arange(1, 201) * mix // 1 > np.arange(200) * mix // 1
        for fast in is_fast[: np.argmax(rng.gamma(np.where(is_fast, 3, 1)).cumsum() > 50) + 1]:
            rows.append(("Pump", "Run", "Fast" if fast else "Slow", time, time + 2))
            time += 2
        rows += [("Pump", "Failure", "", time - 1, None), ("Pump", "maintenance", "", time, time + 3)]
        time += 3
    return pd.DataFrame(rows, columns=["unit", "task", "mode", "start", "end"])


def test_a_log_with_failures_gives_each_operations_wear():
    fit = wearplan.fit(failure_log(0, np.linspace(0, 1, 80)), spec=two_modes())
    for row, mean in zip(fit.operations, (1, 3), strict=True):
        assert row.wear_mean == pytest.approx(mean, rel=0.08) and row.wear_sd == pytest.approx(mean**0.5, rel=0.2)
        assert row.wear_mean_interval[0] < mean < row.wear_mean_interval[1]
    assert fit.spec["units"]["Pump"]["wear"]["process"] == "gamma" and fit.lives["Pump"].failures == 79
    assert not fit.warnings


def test_a_few_failures_give_only_the_level_of_all_operations():
    fit = wearplan.fit(failure_log(0, [0.5] * 5), spec=two_modes())
    assert "cannot tell its operations apart" in fit.warnings[0]
    assert [row.wear_mean for row in fit.operations] == pytest.approx([2, 2], rel=0.15)


def since_a_failure(batches):
    rows = [("Pump", "Run", 0, 2), ("Pump", "failure", 2, 4)] + [
        ("Pump", "Run", 4 + 2 * k, 6 + 2 * k) for k in range(batches)
    ]
    return pd.DataFrame(rows, columns=["unit", "task", "start", "end"])


def test_todays_wear_and_the_risk_to_come_are_given_that_it_has_not_failed():
    """A batch has the shape 1 and the scale 10."""
    spec = pump(units__Pump__wear=GAMMA, **{"operations.0.wear_sd": 10})
    result = wearplan.update(spec, since_a_failure(6))
    assert result.units[0].wear == pytest.approx(60 * special.gammainc(7, 5) / special.gammainc(6, 5), rel=1e-3)
    median = special.gdtrib(1, special.gammainc(6, 5) / 2, 5) - 6
    assert result.units[0].life == pytest.approx(median * 16 / 7, rel=0.06)
    risk = wearplan.risk(wearplan.load(result.spec), pd.DataFrame([{"unit": "Pump", "task": "Run", "start": 0}]))
    assert risk.units["Pump"].probability == pytest.approx(
        1 - special.gammainc(7, 5) / special.gammainc(6, 5), rel=0.03
    )


def test_wear_that_may_fall_never_crossed_on_its_way():
    def density(level):
        return stats.norm.pdf(level, 50, 20**0.5) * -np.expm1(-2 * 50 * (50 - level) / 20)

    mean = integrate.quad(lambda level: level * density(level), 0, 50)[0] / integrate.quad(density, 0, 50)[0]
    assert wearplan.update(pump(), log=since_a_failure(5)).units[0].wear == pytest.approx(mean, rel=1e-3)
    assert "would have failed by now" in wearplan.update(pump(), log=since_a_failure(9)).warnings[0]


def test_a_limit_on_risk_holds_through_the_doubt():
    wear = GAMMA | {"initial": 25, "initial_doubt": 8, "rate_doubt": 0.2}
    settings = {"uncertainty": {"set": "risk", "limit": 0.02}, "demand__Product": 10}
    assert not optimum(pump(units__Pump__wear=GAMMA | {"initial": 25}, **settings)).maintenance
    plan = optimum(pump(units__Pump__wear=wear, **settings))
    assert plan.maintenance[0].end <= plan.batches[0].start and plan.risk["Pump"] < 0.02


@pytest.mark.parametrize("c", [0.25, 0.5])
def test_the_manuals_recipe_gives_the_makers_mean_life_and_spread(c):
    s = c**2 / (1 - c**2)
    mean = 100 * (1 + s / 2) * 8 / 4000
    scale = (100 * s * mean) / mean
    hours = np.arange(0.5, 40_000)
    works = special.gammainc(hours / 8 * mean / scale, 100 / scale)
    assert (works.sum(), (2 * hours @ works - works.sum() ** 2) ** 0.5) == pytest.approx((4000, 4000 * c), rel=0.03)
