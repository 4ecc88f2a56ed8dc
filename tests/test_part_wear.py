"""The risk of tools, parts and wholes against a simulation, and their wear learnt from readings."""

import numpy as np
import pandas as pd
import pytest
import wearplan
from part_plants import shop, wearing
from support import write_json

PATHS = 20_000
SLICES = 16  # of a step
CAP = {"task": "Cap", "duration": 2, "uses": {"Mould": {"wear_mean": 30, "wear_sd": 7}}}
SHOP = shop(
    12,
    {
        "East": {"batch_max": 10} | wearing(1, 10, threshold=40, initial=12, ageing=1.5),
        "West": {"batch_max": 10},
        "Mould": wearing(1, 10, process="gamma"),
        "Screw": {"part_of": "East", "wear": {"reset": 30, "threshold": 10, "idle_sd": 0.5}},
    },
    [CAP | {"unit": "East", "wear_mean": 8, "wear_sd": 3}, CAP | {"unit": "West"}],
    {},
)
SHOP["operations"][0]["uses"] = CAP["uses"] | {"Screw": {"wear_mean": 4, "wear_sd": 1.5}}
SHOP["units"]["East"]["maintenance"]["wears"] = {"Screw": 5}
SHOP["units"]["Screw"]["maintenance"] = {"duration": 1, "cost": 10, "renews": ["Mould"]}
ROWS = [("East", "Cap", 0), ("West", "Cap", 2), ("East", "Cap", 4), ("East", "maintenance", 6)]
ROWS += [("Mould", "maintenance", 6), ("East", "Cap", 7), ("Screw", "maintenance", 10)]


def fails(rng, level, threshold, steps, is_gamma=False):
    """Each step is (mean, variance), a number for wear that comes at once, or None for a renewal."""
    wear = np.full(PATHS, float(level))
    failed = np.zeros(PATHS, dtype=bool)
    for step in steps:
        if not isinstance(step, tuple):
            wear = wear * 0 if step is None else wear + step
            failed |= wear > threshold
            continue
        mean, variance = np.array(step) / SLICES
        for _ in range(SLICES):
            if is_gamma:
                after = wear + rng.gamma(mean**2 / variance, variance / mean, PATHS)
            else:
                after = wear + rng.normal(mean, np.sqrt(variance), PATHS)
                gaps = (threshold - wear).clip(min=0) * (threshold - after).clip(min=0)
                failed |= rng.random(PATHS) < np.exp(-2 * gaps / max(variance, 1e-12))  # in between
            failed |= after > threshold
            wear = after
    return failed


@pytest.mark.parametrize("estimator", ["exact", "monte-carlo"])
def test_the_risks_are_those_of_a_simulation(estimator):
    rng = np.random.default_rng(0)
    east = fails(rng, 12, 40, [(11, 9), (3, 0), (11, 9), None, (11, 9), (4.5, 0)])
    mould = fails(rng, 0, 100, [(30, 49)] * 3 + [None, (30, 49)], is_gamma=True)
    screw = fails(rng, 0, 20, [(4, 2.25), (0, 0.5), (4, 2.25), 5, (4, 2.25), (0, 0.25), None, (0, 0.25)])
    schedule = pd.DataFrame(ROWS, columns=["unit", "task", "start"])
    found = wearplan.risk(wearplan.load(SHOP), schedule, estimator=estimator).units
    simulated = {"East": east | screw, "Mould": mould, "Screw": screw}
    assert min(own.mean() for own in (east, mould, screw)) > 0.1
    assert {name: own.probability for name, own in found.items()} == pytest.approx(
        {name: own.mean() for name, own in simulated.items()}, abs=0.012
    )
    assert found["East"].own_probability == pytest.approx(east.mean(), abs=0.012)


def history(seed):
    """The mould wears by 6 on East and 9 on West. The oil ages by 0.2 an hour, and a batch on East adds 1.

    The screw's flights are 30 when new, and lose 0.5 with a batch on East and 2 with each change of oil.
    """
    rng = np.random.default_rng(seed)
    level = {"Mould": 0.0, "Oil": 0.0, "Screw": 30.0}
    log = []
    readings = [(name, 0, own) for name, own in level.items()]
    time = 0
    while len(log) < 150:
        idle = int(rng.choice([0, 1, 9]))
        due = [name for name in ("Mould", "Oil") if level[name] > 85] + ["Screw"] * (level["Screw"] < 13)
        unit = due[0] if due else rng.choice(["East", "West"])
        log.append((unit, "maintenance" if due else "Cap", time + idle, time + idle + 2))
        level["Oil"] += 0.2 * (idle + 2) + rng.normal(1, 0.2) * (unit == "East")
        level["Mould"] += rng.normal(6 if unit == "East" else 9, 1) * (not due)
        level["Screw"] -= rng.normal(0.5, 0.1) * (unit == "East") + 2 * (unit == "Oil")
        level |= {unit: 30.0 * (unit == "Screw")} if due else {}
        time += idle + 2
        readings += [(name, time, own) for name, own in level.items()]
    columns = ["unit", "task", "start", "end"]
    return pd.DataFrame(readings, columns=["asset", "time", "reading"]), pd.DataFrame(log, columns=columns), level


def guessed(folder):
    guess = {"wear_mean": 4, "wear_sd": 2}
    units = {"East": {"batch_max": 10}, "West": {"batch_max": 10}, "Mould": wearing(2, 10)}
    units["Oil"] = {"part_of": "East"} | wearing(2, 10)
    units["Oil"]["maintenance"]["wears"] = {"Screw": 2}
    units["Screw"] = {"part_of": "East"} | wearing(2, 10, threshold=10, reset=30)
    uses = {"Mould": guess, "Oil": {"wear_mean": 2, "wear_sd": 1}, "Screw": {"wear_mean": 0.8, "wear_sd": 0.3}}
    operations = [CAP | {"unit": "East", "uses": uses}, CAP | {"unit": "West", "uses": {"Mould": guess}}]
    return wearplan.load(write_json(folder / "guess.json", shop(12, units, operations, {})))


def test_a_fit_gives_back_the_wear_of_a_tool_a_part_that_ages_and_a_gauge_that_falls(tmp_path):
    readings, log, _ = history(0)
    wearplan.fit(readings, log=log, spec=guessed(tmp_path), write_spec=tmp_path / "fitted.json")
    spec = wearplan.load(tmp_path / "fitted.json")
    east, west = (operation.uses for operation in spec.operations)
    means = [use.wear_mean for use in (east["Mould"], west["Mould"], east["Oil"], east["Screw"])]
    assert means == pytest.approx([6, 9, 1, 0.5], rel=0.08)
    assert east["Mould"].wear_sd == pytest.approx(1, rel=0.25)
    assert [spec.ageing(name) for name in ("Mould", "Oil", "Screw")] == pytest.approx([0, 0.2, 0], rel=0.05)
    assert (spec.gauge("Screw").reset, spec.gauge("Screw").threshold) == (30, 10)


def test_an_update_gives_each_part_s_level_in_its_own_units(tmp_path):
    readings, log, level = history(1)
    wearplan.update(guessed(tmp_path), readings, log, write_spec=tmp_path / "today.json")
    spec = wearplan.load(tmp_path / "today.json")
    assert {name: spec.gauge(name).initial for name in level} == pytest.approx(level, abs=0.3)
    assert spec.operations[1].uses["Mould"].wear_mean > 6 and spec.ageing("Oil") == pytest.approx(0.2, rel=0.1)
