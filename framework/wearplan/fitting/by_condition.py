"""Wear per time unit, from readings alone."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wearplan.errors import InputError
from wearplan.fitting.choosing import Question, check_of_fit, choose
from wearplan.fitting.readings import Increments, Readings, list_rows, resolution_of
from wearplan.plugins.registry import Registry
from wearplan.results.learning import Condition, Trace

MOST_CONDITIONS = 200
CHARTED_ASSETS, CHARTED_POINTS = 60, 300


def fit_by_condition(registry: Registry, readings: Readings, process: str, resolution: float | None) -> dict[str, Any]:
    """The fields of the result. An increment belongs to the condition of the reading that ends it."""
    rows, source = readings.rows, readings.table.source
    asset = pd.factorize(rows.asset)[0]
    follows = np.flatnonzero(np.diff(asset) == 0) + 1
    change, elapsed = (
        rows[column].to_numpy()[follows] - rows[column].to_numpy()[follows - 1] for column in ("reading", "time")
    )
    sign = -1 if change.sum() < 0 else 1
    everything = Increments(sign * change + 0.0, elapsed[:, None], elapsed[:, None], rows.index.to_numpy()[follows])
    condition, names = pd.factorize(rows.condition.to_numpy()[follows])
    if len(names) > MOST_CONDITIONS:
        raise InputError(f"{source}: has {len(names)} conditions, past the limit of {MOST_CONDITIONS}; group them")
    groups = [everything.where(condition == number) for number in range(len(names))]
    if not groups:
        raise InputError(f"{source}: no asset has two readings, so there is no increment to fit")
    for name, group in zip(names, groups, strict=True):
        rates, which = group.values / group.exposure[:, 0], "" if name == "all" else f' for the condition "{name}"'
        if np.ptp(rates) <= 1e-9 * np.abs(rates).max():
            raise InputError(
                f"{source}: every increment{which} has the same rate, "
                f"{rates[0]:g}, so no spread can be fitted; add readings"
            )

    choice = choose(registry, process, Question(source, groups, resolution_of(rows.reading.to_numpy()), resolution))
    mean, variance = np.zeros((2, len(rows)))
    mean[follows] = elapsed * np.array([optimum.means[0] for optimum in choice.optima])[condition]
    variance[follows] = elapsed * np.array([optimum.variances[0] for optimum in choice.optima])[condition]
    conditions = {
        name: Condition(
            mean_rate=optimum.means[0],
            sd_rate=np.sqrt(optimum.variances[0]),
            mean_rate_interval=optimum.mean_interval(0),
            sd_rate_interval=optimum.sd_interval(0),
            log_likelihood=optimum.log_likelihood,
            increments=optimum.increments,
        )
        for name, optimum in zip(names, choice.optima, strict=True)
    }
    traces = []
    for number in range(min(asset.max() + 1, CHARTED_ASSETS)):
        own = slice(*np.searchsorted(asset, [number, number + 1]))
        expected = rows.reading.iloc[own.start] + sign * mean[own].cumsum()
        traces.append(trace(rows.iloc[own], expected, np.sqrt(variance[own].cumsum())))
    return {
        "process": choice.process.name,
        "parameters": choice.process.model_dump(),
        "log_likelihood": choice.log_likelihood,
        "aic": choice.aic,
        "conditions": conditions,
        "falling": sign < 0,
        "resolution": choice.resolution,
        "asset_spread": _asset_spread(asset[follows], everything.values, mean[follows], variance[follows]),
        "check": check_of_fit([choice]),
        "candidates": choice.candidates,
        "traces": traces,
        "warnings": choice.warnings + _lone_assets(rows, asset),
    }


def _lone_assets(rows: pd.DataFrame, asset: np.ndarray) -> list[str]:
    lone = rows.index[np.bincount(asset)[asset] == 1]
    return (
        [f"Only one reading has the asset of {list_rows(lone)}, so it is not used; is the name mistyped?"]
        if len(lone)
        else []
    )


def trace(rows: pd.DataFrame, mean: np.ndarray, sd: np.ndarray) -> Trace:
    shown = np.unique(np.linspace(0, len(rows) - 1, CHARTED_POINTS).round().astype(int))
    time, reading = (rows[column].to_numpy()[shown].tolist() for column in ("time", "reading"))
    names = {"asset": rows.asset.iloc[0], "condition": rows.condition.iloc[-1]}
    return Trace(**names, time=time, reading=reading, mean=mean[shown].tolist(), sd=sd[shown].tolist())


def _asset_spread(asset: np.ndarray, values: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> float | None:
    """How much the assets' own rates differ, as a share of the common one, beyond what chance explains."""
    seen, expected, noise = (np.bincount(asset, column) for column in (values, mean, variance))
    wore = expected > 0
    if wore.sum() < 3:
        return None
    return float(
        np.sqrt(max(0, (seen[wore] / expected[wore]).var(ddof=1) - (noise[wore] / expected[wore] ** 2).mean()))
    )
