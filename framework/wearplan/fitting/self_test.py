"""A fit tests itself: each asset is left out, and its later wear is foretold from its earlier and from the others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from wearplan.fitting import forecast
from wearplan.fitting.choosing import Choice
from wearplan.fitting.increments import Increments
from wearplan.fitting.noisy import Noisy
from wearplan.fitting.shape import at_wide_spacing
from wearplan.results.learning import SelfTest
from wearplan.spec.wear import EvenScale

SHARES_SEEN = (0.3, 0.55)
MOST_LEFT_OUT = 20
LEAST_INCREMENTS = 4
USUAL_DOUBT = 0.25  # the scale of the half-normal prior for the doubt that is added
DOUBTS = np.linspace(0, 2, 81)
CONVINCING = 20  # odds on added doubt, against none, from which a result is poor
STRATA = (np.arange(40) + 0.5) / 40


@dataclass
class Trial:
    """The wear that `came`, against the `expected` times a factor, with a `variance` of its own.

    `factors` are equally likely, and the log of the factor has the further doubt of the `curve`.
    """

    came: float
    expected: float
    variance: float
    factors: np.ndarray
    curve: float

    def is_right(self) -> bool:
        """Whether the 95% interval held, with no doubt added."""
        means = self.expected * np.outer(self.factors, np.exp(self.curve * special.ndtri(STRATA)))
        return bool(0.025 <= special.ndtr((self.came - means) / np.sqrt(self.variance)).mean() <= 0.975)

    def log_likelihood(self) -> np.ndarray:
        """For each of DOUBTS. It is Student's t in the log of the factor, so that one odd asset does not decide."""
        logs = np.log(self.factors)
        middle = self.expected * np.exp(logs.mean())
        came = max(self.came, np.sqrt(self.variance), 0.05 * middle)
        variance = logs.var() + self.curve**2 + self.variance / (middle * came) + DOUBTS**2
        return -np.log(variance) / 2 - 4.5 * np.log1p(np.log(came / middle) ** 2 / variance / 8)


def self_test(choice: Choice, by_path: bool) -> SelfTest | None:
    """With `by_path`, each life between two maintenances stands for an asset. None if there is nothing to say.

    A curve is only ever an approximation, so it always gets the doubt that its trials leave room for.
    """
    fleet = _Fleet(choice, by_path)
    tried = [trials for asset in fleet.chosen() if (trials := list(fleet.trials(asset)))]
    is_curved = choice.structure.scale is not None
    if not (tried or is_curved):
        return None
    # One asset's trials share most of their error, so together they count as one.
    found = sum((np.mean([trial.log_likelihood() for trial in trials], axis=0) for trials in tried), 0 * DOUBTS)
    prior = special.log_softmax(-2.5 * np.log1p((DOUBTS / USUAL_DOUBT) ** 2 / 4))
    is_poor = special.logsumexp(found + prior) - found[0] > np.log(CONVINCING)
    doubt = np.interp(0.5, special.softmax(found + prior).cumsum(), DOUBTS + DOUBTS[1] / 2)
    return SelfTest(
        assets=len(tried),
        trials=sum(map(len, tried)),
        right=sum(trial.is_right() for trials in tried for trial in trials),
        poor=is_poor,
        forecast_doubt=round(doubt, 3) if is_poor or is_curved else 0,
    )


def about_the_test(test: SelfTest | None) -> str | None:
    """The warning, where one is due."""
    if not (test and test.poor):
        return None
    return (
        f"Tested on assets that it had not seen, the fit's 95% interval held in only {test.right} of {test.trials} "
        f"tries. Lives and risks now allow for a rate that is off by {test.forecast_doubt:.0%}, but trust them less."
    )


class _Fleet:
    """The variances are those of the whole fit. The power, the rates and their spread are found anew each time."""

    def __init__(self, choice: Choice, by_path: bool) -> None:
        self.structure = structure = choice.structure
        self.data = replace(choice.whole, asset=choice.whole.paths) if by_path else choice.whole
        self.paths = choice.whole.paths
        self.variances = structure.model.variances.copy()
        self.variances[:-1] *= (structure.lasting_share() or (1, 0))[0]
        self.floor = 2 * structure.model.sensor_sd
        self.levels = Noisy(structure.applied(self.data), self.variances).levels()

    def chosen(self) -> np.ndarray:
        """Those to leave out in turn, from all over the fleet."""
        counts = np.bincount(self.data.asset)
        assets = np.flatnonzero(counts >= LEAST_INCREMENTS)
        if np.count_nonzero(counts) < 2 or not len(assets):
            return assets[:0]
        return np.unique(assets[np.linspace(0, len(assets) - 1, MOST_LEFT_OUT).round().astype(int)])

    def trials(self, asset: int) -> Iterator[Trial]:
        is_own = self.data.asset == asset
        scale = self._scale_without(is_own)
        data = self.data.on_scale(scale, self.levels, self.floor) if scale else self.data
        others = data.where(~is_own)
        path = data.where(self.paths == np.bincount(self.paths[is_own]).argmax())
        if len(path) < LEAST_INCREMENTS or (path.exposure.any(axis=0) & ~others.exposure.any(axis=0)).any():
            return
        means = Noisy(others, self.variances).means
        variance = others.spread @ self.variances[:-1]
        seen = forecast.asset_spread(others.asset, others.values, others.exposure @ means, variance)
        spread = forecast.spread_of_a_newcomer(seen, len(np.unique(others.asset)))
        path = replace(path, exposure=(path.exposure @ means)[:, None])
        age = path.exposure[:, 0].cumsum()
        for share in SHARES_SEEN:
            count = int((age <= share * age[-1]).sum())
            if 0 < count < len(path) and 0 < age[count - 1] < age[-1]:
                yield self._trial(path, count, scale, spread)

    def _scale_without(self, is_own: np.ndarray) -> EvenScale | None:
        shape = self.structure.shape
        if shape is None:
            return self.structure.scale
        is_out = np.isin(shape.marks.steps.asset, self.paths[is_own])
        return self.structure.scale if is_out.all() else shape.scale(without=is_out)

    def _trial(self, path: Increments, count: int, scale: EvenScale | None, spread: float) -> Trial:
        is_seen = np.arange(len(path)) < count
        seen = path.where(is_seen)
        ahead = path.where(~is_seen)
        for_rate = Noisy(at_wide_spacing(seen) if scale else seen, self.variances)
        factors = forecast.likely_factors(forecast.normal_likelihood(for_rate), spread)
        now, now_variance = forecast.last_level(seen, self.variances, factors.mean())
        end, end_variance = forecast.last_level(ahead, self.variances, Noisy(ahead, self.variances).means[0])
        noise_before = (seen.ends[-1, 1] - now) * seen.gains[-1, 1]
        noise_after = (ahead.ends[-1, 1] - end) * ahead.gains[-1, 1]
        return Trial(
            came=ahead.values.sum() + noise_before - noise_after,
            expected=ahead.exposure.sum(),
            variance=(ahead.spread @ self.variances[:-1]).sum() + now_variance + end_variance,
            factors=np.quantile(factors, STRATA),
            curve=forecast.curve_doubt(scale, (seen.ends[0, 0], now, end), forecast.share_learnt(factors, spread)),
        )
