"""A check of fit that can fail, and says in plain words what is wrong."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import special

from wearplan.files.names import list_rows
from wearplan.fitting.choosing import Choice
from wearplan.fitting.increments import Increments
from wearplan.fitting.structure import LEAST_INCREMENTS, SURE_SCORE
from wearplan.plugins.contracts import overrides
from wearplan.results.learning import FitCheck

MOST_CHECKED = 20_000
# Less than these matters little to a plan, however sure it is.
LEAST_CORRELATION = 0.1
LEAST_KURTOSIS = 1
LEAST_DISTANCE = 0.03


def check_of_fit(choices: Sequence[Choice]) -> FitCheck | None:
    """Under a right model each increment's normal score is standard normal, and independent of the last."""
    parts = [part for choice in choices for part in _scores(choice)]
    if sum(len(scores) for _, scores in parts) < 5:
        return None
    scores = np.concatenate([own for _, own in parts])
    series = np.concatenate([data.asset + number / len(parts) for number, (data, _) in enumerate(parts)])
    count = len(scores)
    ordered = np.sort(special.ndtr(scores))
    distance = float((np.abs(ordered - (np.arange(count) + 0.5) / count)).max() + 0.5 / count)
    p_value = float(special.kolmogorov(distance * (np.sqrt(count) + 0.12 + 0.11 / np.sqrt(count))))
    misfits = [text for choice in choices for text in _changing_rate(choice)]
    correlation, score = _correlation(scores, series)
    if abs(score) > SURE_SCORE and abs(correlation) > LEAST_CORRELATION:
        misfits.append(_about_correlation(correlation, choices))
    if _has_heavy_tails(scores):
        rows = np.concatenate([data.rows for data, _ in parts])[np.argsort(-np.abs(scores))[:3]]
        misfits.append(
            f"Large increments are commoner than the fit allows, most of all at {list_rows(pd.Index(rows))}, so it "
            "understates the risk. If they are real, try --process empirical; if not, --drop-rows."
        )
    elif p_value < 0.01 and distance > LEAST_DISTANCE:
        misfits.append(f"The increments do not have the shape of the fit (p = {p_value:.2g}); try --process empirical.")
    return FitCheck(
        statistic=distance, p_value=p_value, autocorrelation=correlation, misfits=list(dict.fromkeys(misfits))
    )


def _scores(choice: Choice) -> Iterator[tuple[Increments, np.ndarray]]:
    if choice.structure.noisy:
        yield choice.structure.model.data, choice.structure.model.innovations
    elif overrides(choice.process, "cdf"):
        rng = np.random.default_rng(0)
        half = (choice.resolution or 0) / 2
        for group, optimum in zip(choice.groups, choice.optima, strict=True):
            part = group.thinned(MOST_CHECKED)
            low, high = (choice.process.cdf(part.values + side, *optimum.moments(part)) for side in (-half, half))
            yield part, special.ndtri((low + (high - low) * rng.random(len(low))).clip(1e-15, 1 - 1e-15))


def _correlation(scores: np.ndarray, series: np.ndarray) -> tuple[float, float]:
    """Within each asset, so that assets which differ in rate do not count; and its normal score."""
    groups = pd.Series(scores).groupby(series)
    centred = (scores - groups.transform("mean")).to_numpy()
    pairs = np.diff(series) == 0
    share = 1 / groups.transform("size").to_numpy()
    if pairs.sum() < LEAST_INCREMENTS or not centred.any():
        return 0.0, 0.0
    variance = centred @ centred / (1 - share).sum()
    correlation = float(((centred[1:] * centred[:-1] / variance + share[1:])[pairs]).mean())
    return max(-1.0, min(1.0, correlation)), correlation * np.sqrt(pairs.sum())


def _about_correlation(correlation: float, choices: Sequence[Choice]) -> str:
    if correlation > 0:
        cause = "so wear comes in spells, and a long run varies more than the fit says. Give a `condition` or a log"
        cure = "or read less often. If a historian interpolated them, export its raw values"
        return f"Fast increments follow fast ones (correlation {correlation:.2f}), {cause}, {cure}."
    cure = "read less often" if any(choice.structure.noisy for choice in choices) else "fit with --process auto"
    return f"A rise tends to be followed by a fall (correlation {correlation:.2f}), as a noisy gauge gives; {cure}."


def _has_heavy_tails(scores: np.ndarray) -> bool:
    from scipy.stats import kurtosis, kurtosistest

    return len(scores) >= 20 and kurtosis(scores) > LEAST_KURTOSIS and kurtosistest(scores).statistic > SURE_SCORE


def _changing_rate(choice: Choice) -> Iterator[str]:
    if abs(score := choice.structure.trend) > SURE_SCORE + 0.2:
        way, effect = ("speeds up", "too long") if score > 0 else ("slows down", "too short")
        cure = "fit with --process auto" if choice.is_named else "fit the late readings by themselves"
        yield f"Wear {way} over a life, beyond what the fit allows, so a remaining life may come out {effect}; {cure}."
