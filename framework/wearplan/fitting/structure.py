"""What the increments call for beyond even wear: noise in the gauge, and a scale on which the wear is even.

Each is kept only on strong evidence, so that clean data raise few false alarms in all.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from wearplan.fitting.increments import Increments
from wearplan.fitting.noisy import Noisy, fit_noisy
from wearplan.spec.wear import EvenScale

# Gains in log-likelihood that chance gives in about one file of 200, and the same for a normal score.
NOISE_GAIN = 3.3
POWER_GAIN = 4.5
SURE_SCORE = 3.1
LEAST_INCREMENTS = 8
ENOUGH_FOR_EACH = 25
LEAST_SPEED_UP = 1.2
STEEPEST = 8


@dataclass(frozen=True)
class Wanted:
    """None is for the data to decide. `lowest` is the lowest level that must lie on the even scale."""

    sensor_sd: float | None = None
    power: float | None = None
    lowest: float = np.inf


@dataclass
class Structure:
    """`model` is the normal fit on the even scale, with noise if that is called for."""

    scale: EvenScale | None
    model: Noisy
    noise_gain: float
    trend: float = 0  # the score for a rate that changes on that scale too

    @property
    def noisy(self) -> bool:
        return self.noise_gain > NOISE_GAIN

    def applied(self, data: Increments) -> Increments:
        """Any increments of the same readings, on the even scale."""
        if self.scale is None:
            return data
        if not self.noisy:
            return data.on_scale(self.scale)
        floor = 2 * self.model.sensor_sd
        rough = Noisy(data.on_scale(self.scale, _running_mean(data), floor), self.model.variances)
        return data.on_scale(self.scale, rough.levels(), floor)


def _running_mean(data: Increments) -> np.ndarray:
    run = np.append(0, np.cumsum(~data.chained))
    smooth = pd.DataFrame(data.ends).groupby(run).rolling(5, center=True, min_periods=1).mean()
    return np.where(data.gains > 0, smooth.to_numpy(), data.ends)


def trend_score(model: Noisy) -> float:
    """Normal, unless the rate changes over a life. Assets that merely differ from each other do not raise it."""
    data = model.data
    expected = model.data.exposure @ model.means
    life = np.append(
        0,
        np.cumsum(
            (data.places[1:, 0] != data.places[:-1, 1]) & (data.ends[1:, 0] < data.ends[:-1, 1])
            | (np.diff(data.asset) != 0)
        ),
    )
    age = pd.Series(expected).groupby(life).cumsum() - expected / 2
    weights = pd.Series(np.abs(expected) + 1e-300)
    centre = (age * weights).groupby(data.asset).transform("sum") / weights.groupby(data.asset).transform("sum")
    return model.score((expected * (age - centre)).to_numpy())


def pooled(data: Increments, known: np.ndarray) -> tuple[Increments, np.ndarray]:
    """With one variance for all batches, in proportion to their means squared, where each has few increments.

    Variances that rest on a few increments each can fall to 0 by chance, and a test would then trust those too much.
    """
    batches = data.exposure.shape[1]
    if len(data) >= ENOUGH_FOR_EACH * len(known) or not 1 < batches < len(known):
        return data, known
    means = np.abs(np.linalg.lstsq(data.exposure, data.values)[0])
    spread = np.column_stack([data.spread[:, :-1] @ (means + means.mean()) ** 2, data.spread[:, -1]])
    return replace(data, spread=spread), np.array([np.nan, known[-1]])


def with_noise_if_any(data: Increments, known: np.ndarray, sensor_sd: float | None) -> tuple[Noisy, float]:
    """The fit, and the gain in log-likelihood from noise, which is kept if that is above NOISE_GAIN."""
    if sensor_sd is not None:
        return fit_noisy(data, np.append(known, sensor_sd**2)), np.inf if sensor_sd else 0
    plain = fit_noisy(data, np.append(known, 0))
    if len(data) < LEAST_INCREMENTS + len(known):
        return plain, 0
    noisy = fit_noisy(data, np.append(known, np.nan))
    gain = noisy.log_likelihood - plain.log_likelihood
    return noisy if gain > NOISE_GAIN else plain, gain


def find_structure(data: Increments, known: np.ndarray, wanted: Wanted) -> Structure:
    few, its_known = pooled(data, known)
    found = _structure(few, its_known, wanted)
    found.trend = trend_score(found.model) if len(data) >= LEAST_INCREMENTS else 0
    if few is not data:
        gauge = np.nan if found.noisy and wanted.sensor_sd is None else found.model.variances[-1]
        found.model = fit_noisy(replace(found.model.data, spread=data.spread), np.append(known, gauge))
    return found


def _structure(data: Increments, known: np.ndarray, wanted: Wanted) -> Structure:
    even = Structure(None, *with_noise_if_any(data, known, wanted.sensor_sd))
    positive = data.ends[:, 1][data.ends[:, 1] > 0]
    called_for = wanted.power is not None or (
        len(data) >= LEAST_INCREMENTS and abs(trend_score(even.model)) > SURE_SCORE
    )
    if wanted.power == 1 or len(positive) < 0.8 * len(data) or not called_for:
        return even
    low, middle, high = np.quantile(positive, [0.02, 0.5, 0.98])
    search = _PowerSearch(data, known, float(f"{middle:.4g}"), max(np.log(high / low), 1e-4), wanted)
    found = search.best(None if not even.noisy else even.model)
    if not found.noisy and wanted.sensor_sd is None:  # a rising rate can hide the noise
        model, found.noise_gain = with_noise_if_any(found.model.data, known, None)
        found = search.best(model) if found.noisy else found
    assert found.scale
    gain = found.model.log_likelihood + found.model.data.log_slope - even.model.log_likelihood
    matters = abs(found.scale.power - 1) * search.span > np.log(LEAST_SPEED_UP)
    return found if wanted.power is not None or (gain > POWER_GAIN and matters) else even


@dataclass
class _PowerSearch:
    """`span` is the log of the ratio between high and low readings."""

    data: Increments
    known: np.ndarray
    reference: float
    span: float
    wanted: Wanted

    def best(self, noisy: Noisy | None) -> Structure:
        found = self._given(noisy)
        return found if noisy is None else self._given(found.model)

    def _given(self, noisy: Noisy | None) -> Structure:
        """With the true levels that this noisy fit gives."""
        from scipy.optimize import minimize_scalar

        gauge = 0 if noisy is None else np.nan if self.wanted.sensor_sd is None else self.wanted.sensor_sd**2
        levels, floor = (noisy.levels(), 2 * noisy.sensor_sd) if noisy else (None, 0)

        @cache
        def fitted(power: float) -> Noisy:
            data = self.data.on_scale(EvenScale(power=power, reference=self.reference), levels, floor)
            return fit_noisy(data, np.append(self.known, gauge), noisy.variances if noisy else None)

        def cost(power: float) -> float:
            return -fitted(float(power)).log_likelihood - fitted(float(power)).data.log_slope

        power = self.wanted.power
        reach = min(max(3, STEEPEST / self.span), 5000)
        if power is None:
            from_zero = min(self.wanted.lowest, self.data.ends.min()) <= 0
            grid = np.linspace(0.05 if from_zero else 1 - reach, 1 + reach, 9)
            at = int(np.argmin([cost(own) for own in grid]))
            bounds = grid[max(0, at - 1)], grid[min(at + 1, len(grid) - 1)]
            power = float(f"{minimize_scalar(cost, bounds=bounds, options={'xatol': 1e-4 * reach}).x:.4g}")
        return Structure(EvenScale(power=power, reference=self.reference), fitted(power), np.inf if noisy else 0)
