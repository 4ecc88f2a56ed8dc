"""Wear per time unit, from readings alone."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wearplan.errors import InputError, require
from wearplan.files.names import list_rows
from wearplan.fitting.choosing import Choice, Question, choose
from wearplan.fitting.filled import without_filling
from wearplan.fitting.forecast import asset_spread
from wearplan.fitting.increments import Increments
from wearplan.fitting.misfit import check_of_fit
from wearplan.fitting.readings import Readings, resolution_of
from wearplan.fitting.screening import Screen, without_sentinels
from wearplan.fitting.self_test import about_the_test, self_test
from wearplan.fitting.structure import Wanted
from wearplan.plugins.registry import Registry
from wearplan.results.learning import Condition, Trace

MOST_CONDITIONS = 200
CHARTED_ASSETS = 60
CHARTED_POINTS = 300


def fit_by_condition(
    registry: Registry, readings: Readings, process: str, resolution: float | None, wanted: Wanted
) -> dict[str, Any]:
    """The fields of the result. An increment belongs to the condition of the reading that ends it."""
    rows = without_filling(readings, without_sentinels(readings, readings.rows))
    source = readings.table.source
    require(len(rows), f"{source}: holds no reading that can be used; check its column of readings")
    screen = Screen(readings, rows, rows.groupby("asset", sort=False).time.diff().to_numpy(), None, logged=False)
    rows = screen.run()
    sign = screen.sign
    asset = pd.factorize(rows.asset)[0]
    life = np.cumsum((np.diff(asset, prepend=-1) != 0) | rows.reset.to_numpy()) - 1
    follows = np.flatnonzero(np.diff(life) == 0) + 1
    places = np.column_stack([follows - 1, follows])
    elapsed = np.diff(rows.time.to_numpy()[places])
    ends = sign * rows.reading.to_numpy()[places]
    everything = Increments.between(ends, places, elapsed, elapsed, rows.index.to_numpy()[follows], asset[follows])
    condition, names = pd.factorize(rows.condition.to_numpy()[follows])
    if len(names) > MOST_CONDITIONS:
        raise InputError(f"{source}: has {len(names)} conditions, past the limit of {MOST_CONDITIONS}; group them")
    groups = [everything.where(condition == number) for number in range(len(names))]
    if not groups:
        raise InputError(f"{source}: no asset has two readings, so there is no increment to fit")
    for name, group in zip(names, groups, strict=True):
        rates = group.values / group.exposure[:, 0]
        which = "" if name == "all" else f' for the condition "{name}"'
        if np.ptp(rates) <= 1e-9 * np.abs(rates).max():
            raise InputError(
                f"{source}: every increment{which} has the same rate, "
                f"{rates[0]:g}, so no spread can be fitted; add readings"
            )

    grid = resolution_of(rows.reading.to_numpy())
    choice = choose(registry, process, Question(source, groups, grid, resolution, wanted=wanted))
    scale = choice.structure.scale
    elapsed = elapsed[:, 0]
    mean, variance = np.zeros((2, len(rows)))
    mean[follows] = elapsed * np.array([optimum.means[0] for optimum in choice.lasting])[condition]
    variance[follows] = elapsed * np.array([optimum.variances[0] for optimum in choice.lasting])[condition]
    conditions = {
        name: Condition(
            mean_rate=optimum.means[0],
            sd_rate=np.sqrt(optimum.variances[0]),
            mean_rate_interval=optimum.mean_interval(0),
            sd_rate_interval=optimum.sd_interval(0),
            log_likelihood=optimum.log_likelihood,
            increments=optimum.increments,
        )
        for name, optimum in zip(names, choice.lasting, strict=True)
    }
    traces = []
    for number in range(min(life.max() + 1, CHARTED_ASSETS)):
        own = slice(*np.searchsorted(life, [number, number + 1]))
        first = np.full(own.stop - own.start, rows.reading.iloc[own.start])
        traces.append(trace(rows.iloc[own], first, mean[own].cumsum(), variance[own].cumsum(), sign, choice))
    values = everything.on_scale(scale).values if scale else everything.values
    test = self_test(choice, by_path=False)
    return {
        "process": choice.process.name,
        "parameters": choice.process.model_dump(),
        "log_likelihood": choice.log_likelihood,
        "aic": choice.aic,
        "conditions": conditions,
        "falling": sign < 0,
        "resolution": choice.resolution,
        "reading_when_new": reading_when_new(rows.reading, life) if sign < 0 else None,
        "assets": len(np.unique(asset[follows])),
        "self_test": test,
        "asset_spread": asset_spread(asset[follows], values, mean[follows], variance[follows]),
        "sensor_sd_interval": choice.sensor_sd_interval,
        **structure_of(choice),
        "check": check_of_fit([choice]),
        "candidates": choice.candidates,
        "traces": traces,
        "warnings": [*choice.warnings, *_lone_assets(rows, asset), *filter(None, [about_the_test(test)])],
    }


def _lone_assets(rows: pd.DataFrame, asset: np.ndarray) -> list[str]:
    lone = rows.index[np.bincount(asset)[asset] == 1]
    return (
        [f"Only one reading has the asset of {list_rows(lone)}, so it is not used; is the name mistyped?"]
        if len(lone)
        else []
    )


def reading_when_new(readings: pd.Series, life: np.ndarray) -> float:
    """Of a signal that falls: the usual first reading of a life, where those that began in mid-life do not count."""
    firsts = readings.groupby(life).first()
    return float(f"{firsts[firsts >= firsts.median()].median():.4g}")


def structure_of(choice: Choice) -> dict[str, Any]:
    """The fields of a result that say what was found beyond even wear."""
    scale = choice.structure.scale
    model = choice.structure.model
    found = {"sensor_sd": model.sensor_sd}
    if scale:
        levels = model.levels()
        found |= scale.model_dump() | {"lowest_reading": levels[levels > 0].min()}
    return found


def trace(
    rows: pd.DataFrame, first: np.ndarray, worn: np.ndarray, variance: np.ndarray, sign: int, choice: Choice
) -> Trace:
    """For each row: the reading that its life began with, and the fit's mean and variance since."""
    mean = first + sign * worn
    sd = np.sqrt(variance)
    if scale := choice.structure.scale:
        even = scale.even((sign * first).clip(min=1e-12)) + worn
        most = 2 * rows.reading.abs().max()
        low, mean, high = (np.minimum(scale.reading(even + side * sd), most) for side in (-1, 0, 1))
        mean = sign * mean
        sd = (high - low) / 2
    sd = np.hypot(sd, np.sqrt(2) * choice.structure.model.sensor_sd)
    shown = np.unique(np.linspace(0, len(rows) - 1, CHARTED_POINTS).round().astype(int))
    time, reading = (rows[column].to_numpy()[shown].tolist() for column in ("time", "reading"))
    names = {"asset": rows.asset.iloc[0], "condition": rows.condition.iloc[-1]}
    return Trace(**names, time=time, reading=reading, mean=mean[shown].tolist(), sd=sd[shown].tolist())
