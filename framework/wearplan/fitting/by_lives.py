"""Wear per time unit, from ages at failure: a Gamma process that fails at 1, with a Weibull law beside it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wearplan.errors import InputError, require
from wearplan.fitting.by_condition import MOST_CONDITIONS
from wearplan.fitting.life_laws import Ages, GammaPassage, LawFit, Weibull
from wearplan.fitting.life_table import LifeTable
from wearplan.plugins.process import DegradationProcess
from wearplan.plugins.registry import Registry
from wearplan.results.learning import Condition
from wearplan.results.lives import LifeFit, Survival, WeibullFit

ENOUGH_FAILURES = 5  # to say anything of ageing
LEAST_TO_PLAN_WITH = 3
AGEING_GAIN = 1.92  # in log-likelihood over a constant rate of failure
CLEAR_AGEING = 2  # a Weibull shape. Data show no ageing only if they rule this out
LEAST_SHAPE = np.log(0.05)  # of a Gamma process whose mean wear says anything of its life
CHARTED_POINTS = 300


def fit_by_lives(registry: Registry, table: LifeTable, process: str) -> dict[str, Any]:
    """The fields of the result."""
    groups = table.rows.groupby("condition", sort=False)
    require(len(groups), f"{table.source}: holds no life longer than 0; check its ages")
    require(len(groups) <= MOST_CONDITIONS, f"{table.source}: has over {MOST_CONDITIONS} conditions; group them")
    name = gamma_process(registry, process)
    conditions = {}
    lives = {}
    warnings = []
    for condition, rows in groups:
        which = "" if condition == "all" else f' under the condition "{condition}"'
        if not rows.failed.any():
            seen = (rows.age - rows.entry) @ rows["count"]
            raise InputError(
                f"{table.source}: has no failure{which}, and so too few failures to tell how long a life is. "
                f"At a constant rate, the mean life is likely above {seen / 3:.4g}. Start from the maker's figures"
            )
        gamma, lives[condition] = fit_lives(rows)
        conditions[condition] = _rates(gamma)
        warnings += [f"{table.source}{which}: {text}" for text in filter(None, [about_lives(lives[condition])])]
    total = sum(own.log_likelihood for own in lives.values())
    return {
        "process": name,
        "log_likelihood": total,
        "aic": 4 * len(lives) - 2 * total,
        "conditions": conditions,
        "lives": lives,
        "time_unit": table.unit,
        "warnings": table.warnings + warnings,
    }


def gamma_process(registry: Registry, wanted: str) -> str:
    """Its name."""
    names = [
        own.name for own in registry.all(DegradationProcess) if own.family == "gamma" and wanted in ("auto", own.name)
    ]
    require(names, f'failures alone are fitted with Gamma wear, not "{wanted}"; leave out --process')
    return names[0]


def fit_lives(rows: pd.DataFrame) -> tuple[LawFit, LifeFit]:
    """From `entry`, `age`, `failed` and `count`, with at least one failure."""
    ages = [Ages.of(own, rows["count"]) for own in (rows.age[rows.failed], rows.age[~rows.failed], rows.entry)]
    gamma = LawFit(GammaPassage(), *ages)
    weibull = LawFit(Weibull(), *ages)
    beside = WeibullFit(
        shape=np.exp(weibull.shape),
        shape_interval=weibull.interval(lambda _, shape: np.exp(shape)),
        scale=np.exp(weibull.life),
        scale_interval=weibull.interval(lambda life, _: np.exp(life)),
        **_b10(weibull),
        log_likelihood=weibull.log_likelihood,
    )
    ageing = _ageing(weibull, beside)
    return gamma, LifeFit(
        lives=round(rows["count"].sum()),
        failures=round(gamma.failures),
        ageing=ageing,
        can_plan=ageing != "none" and gamma.failures >= LEAST_TO_PLAN_WITH and gamma.shape > LEAST_SHAPE,
        median=gamma.law.age_by_which(0.5, gamma.life, gamma.shape),
        **_b10(gamma),
        log_likelihood=gamma.log_likelihood,
        weibull=beside,
        survival=_survival(rows, gamma, weibull),
    )


def about_lives(found: LifeFit) -> str | None:
    """The warning, where one is due."""
    if found.ageing == "unknown":
        return f"there are too few failures, {found.failures}, to tell whether it ages. Take the figures as a guess."
    if found.ageing == "none":
        high = found.weibull.shape_interval[1]
        young = " Young ones even fail more often, which points to faults in fitting." * (high is not None and high < 1)
        return (
            f"the data show no ageing: old ones fail no more often than new, so early maintenance gains nothing.{young}"
        )
    return None


def _ageing(weibull: LawFit, found: WeibullFit) -> str:
    if weibull.failures < ENOUGH_FAILURES:
        return "unknown"
    if found.shape > 1 and weibull.log_likelihood - weibull.best_at(0)[1] > AGEING_GAIN:
        return "clear"
    return "none" if (found.shape_interval[1] or np.inf) < CLEAR_AGEING else "unknown"


def _b10(fit: LawFit) -> dict[str, Any]:
    def age(life: float, shape: float) -> float:
        return fit.law.age_by_which(0.1, life, shape)

    return {"b10": age(fit.life, fit.shape), "b10_interval": fit.interval(age)}


def _rates(gamma: LawFit) -> Condition:
    rates = GammaPassage().rates
    mean, sd = rates(gamma.life, gamma.shape)
    return Condition(
        mean_rate=mean,
        sd_rate=sd,
        mean_rate_interval=gamma.interval(lambda *point: rates(*point)[0]),
        sd_rate_interval=gamma.interval(lambda *point: rates(*point)[1]),
        log_likelihood=gamma.log_likelihood,
    )


def _survival(rows: pd.DataFrame, gamma: LawFit, weibull: LawFit) -> list[Survival]:
    """Kaplan and Meier's curve, in which an asset is at risk from its entry on, beside the two laws."""

    def count_before(column: str, ages: np.ndarray) -> np.ndarray:
        ordered = rows.sort_values(column)
        return np.append(0, ordered["count"].cumsum())[np.searchsorted(ordered[column], ages)]

    failures = rows[rows.failed].groupby("age")["count"].sum()
    at = failures.index.to_numpy()
    observed = np.cumprod(1 - failures.to_numpy() / (count_before("entry", at) - count_before("age", at)))
    even = np.linspace(1e-9, 1, CHARTED_POINTS // 3) * rows.age.max()
    ages = np.union1d(even, at[:: -(-len(at) // CHARTED_POINTS)])
    curves = [np.exp(fit.law.log_survival(ages, fit.life, fit.shape)) for fit in (gamma, weibull)]
    steps = np.append(1, observed)[np.searchsorted(at, ages, side="right")]
    return [
        Survival(age=age, observed=seen, gamma=by_gamma, weibull=by_weibull)
        for age, seen, by_gamma, by_weibull in zip(ages, steps, *curves, strict=True)
    ]
