"""Fits of simulated wear: how often the intervals hold the truth, and how often clean data raise an alarm."""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import wearplan
from common import header, row

MEANS = np.array([3.0, 5, 8, 4])
SDS = np.array([0.7, 1.3, 2.2, 1])
# Batches between two readings, readings, and the gauge's noise.
DESIGNS = {"every batch": (1, 150, 0), "sparse": (5, 30, 0), "noisy gauge": (1, 150, 3), "sparse and noisy": (3, 60, 3)}


def plant(threshold: float = 1e4) -> dict[str, Any]:
    return {
        "format": 1,
        "time": {"step": 1, "period": 20, "periods": 1},
        "states": {"Product": {}},
        "tasks": {"Run": {"outputs": {"Product": 1}}},
        "units": {
            "Unit": {
                "batch_max": 1,
                "wear": {"threshold": threshold},
                "maintenance": {"duration": 1, "cost": 1},
            }
        },
        "operations": [
            {"task": "Run", "unit": "Unit", "mode": f"{k}", "duration": 2, "wear_mean": 5, "wear_sd": 1}
            for k in range(4)
        ],
    }


def logged(design: str, seed: int) -> dict[str, Any]:
    every, count, noise = DESIGNS[design]
    rng = np.random.default_rng(seed)
    modes = rng.integers(4, size=every * count)
    is_gamma = seed % 3 == 0
    wear = (
        rng.gamma((MEANS / SDS)[modes] ** 2, (SDS**2 / MEANS)[modes])
        if is_gamma
        else rng.normal(MEANS[modes], SDS[modes])
    )
    ends = np.cumsum(2 + rng.integers(3, size=len(modes)))
    log = pd.DataFrame({"unit": "Unit", "task": "Run", "mode": modes, "start": ends - 2, "end": ends})
    readings = pd.DataFrame({"asset": "Unit", "time": ends, "reading": 20 + wear.cumsum()}).iloc[every - 1 :: every]
    readings["reading"] += rng.normal(0, noise, count)
    fit = wearplan.fit(readings, log=log, spec=wearplan.load(plant()))
    fitted = [(own, int(own.mode)) for own in fit.operations if own.fitted]
    return {
        "mean": [_holds(own.wear_mean_interval, MEANS[k]) for own, k in fitted],
        "sd": [_holds(own.wear_sd_interval, SDS[k]) for own, k in fitted],
        "alarm": _alarms(fit, noise),
    }


def alone(noise: float, seed: int) -> dict[str, Any]:
    """A few assets, with readings at uneven times."""
    rng = np.random.default_rng(seed)
    tables = []
    sd = rng.choice([0.2, 0.5, 1])
    count = rng.choice([15, 40, 200])
    for asset in range(rng.choice([1, 3, 8])):
        gaps = rng.uniform(0.5, 2, count)
        wear = rng.gamma(gaps / sd**2, sd**2) if seed % 3 == 0 else rng.normal(gaps, sd * np.sqrt(gaps))
        readings = 5 + wear.cumsum() + rng.normal(0, noise * sd, count)
        tables.append(pd.DataFrame({"asset": asset, "time": gaps.cumsum(), "reading": readings}))
    fit = wearplan.fit(pd.concat(tables))
    own = fit.conditions["all"]
    return {
        "mean": [_holds(own.mean_rate_interval, 1)],
        "sd": [_holds(own.sd_rate_interval, sd)],
        "alarm": _alarms(fit, noise),
    }


def _holds(interval: tuple[float | None, float | None], truth: float) -> bool:
    return bool((interval[0] or 0) <= truth <= (interval[1] or np.inf))


def _alarms(fit: wearplan.Fit, noise: float) -> list[str]:
    found: dict[str, object] = {"noise": fit.sensor_sd and not noise, "power": fit.power != 1, "rows": fit.left_out}
    found |= {"idle": any(unit.idle_rate for unit in fit.units), "misfit": fit.check and fit.check.misfits}
    return [name for name, raised in found.items() if raised]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=300)
    parser.add_argument("--first", type=int, default=10_000, help="the first seed")
    parser.add_argument("--only", default="", help="a part of the titles to run")
    options = parser.parse_args()
    tasks = {f"With a log, {design}": partial(logged, design) for design in DESIGNS}
    tasks |= {"Readings alone": partial(alone, 0), "Readings alone, noisy gauge": partial(alone, 2)}
    header("Data", "Means covered", "Spreads covered", "Files with a false alarm", "Of which")
    for title, task in (entry for entry in tasks.items() if options.only in entry[0]):
        results = [task(options.first + number) for number in range(options.files)]
        covered = (np.mean([hit for result in results for hit in result[name]]) for name in ("mean", "sd"))
        alarms = pd.Series([name for result in results for name in result["alarm"]]).value_counts().to_dict()
        row(
            title, *(f"{share:.1%}" for share in covered), f"{np.mean([bool(r['alarm']) for r in results]):.1%}", alarms
        )
