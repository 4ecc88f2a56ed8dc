"""What the increments call for beyond even wear: noise in the gauge, and a scale on which the wear is even.

Each is kept only on strong evidence, so that clean data raise few false alarms in all.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wearplan.fitting.increments import Increments
from wearplan.fitting.noisy import Noisy, fit_noisy
from wearplan.fitting.shape import Marks, Shape
from wearplan.spec.wear import EvenScale

# Gains in log-likelihood that chance gives in about one file of 200, and the same for a normal score.
NOISE_GAIN = 3.3
POWER_GAIN = 4.5
SURE_SCORE = 3.1
LIKELY_SCORE = 2.5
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
    """`model` is the normal fit on the even scale, with noise if that is called for. `shape` gave the scale."""

    scale: EvenScale | None
    model: Noisy
    noise_gain: float
    trend: float = 0  # the score for a rate that changes on that scale too
    shape: Shape | None = None

    @property
    def noisy(self) -> bool:
        return self.noise_gain > NOISE_GAIN

    def lasting_share(self) -> tuple[float, float] | None:
        """Where whole paths scatter otherwise than neighbours do: the ratio of the variances, and its log's error."""
        if not (self.shape and self.scale):
            return None
        data = self.model.data
        by_neighbours = (data.spread @ self.model.variances[:-1]).sum() / (data.exposure @ self.model.means).sum()
        variance, error = self.shape.variance(self.scale.power)
        if by_neighbours <= 0 or abs(np.log(variance / by_neighbours)) < 2 * error:
            return None
        return variance / by_neighbours, error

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


def find_structure(data: Increments, whole: Increments, known: np.ndarray, wanted: Wanted) -> Structure:
    """`data` may be a sample of the increments, and `whole` a coarser reading of all paths."""
    few, its_known = pooled(data, known)
    found = _structure(few, whole, its_known, wanted)
    found.trend = trend_score(found.model) if len(data) >= LEAST_INCREMENTS else 0
    if few is not data:
        gauge = np.nan if found.noisy and wanted.sensor_sd is None else found.model.variances[-1]
        found.model = fit_noisy(replace(found.model.data, spread=data.spread), np.append(known, gauge))
    return found


def _structure(data: Increments, whole: Increments, known: np.ndarray, wanted: Wanted) -> Structure:
    even = Structure(None, *with_noise_if_any(data, known, wanted.sensor_sd))
    positive = whole.ends[:, 1][whole.ends[:, 1] > 0]
    if wanted.power == 1 or len(positive) < 0.8 * len(whole):
        return even
    low, middle, high = np.quantile(positive, [0.02, 0.5, 0.98])
    reference = float(f"{middle:.4g}")
    if wanted.power is not None:
        return _on_scale(data, known, EvenScale(power=wanted.power, reference=reference), even, wanted)
    marks = Marks.of(whole, even.model.means)
    if len(marks.steps) < LEAST_INCREMENTS or not _seems_curved(even.model, marks):
        return even
    span = max(np.log(high / low), 1e-4)
    reach = min(max(3, STEEPEST / span), 5000)
    powers = 0.05 if min(wanted.lowest, whole.ends.min()) <= 0 else 1 - reach, 1 + reach
    floor = 2 * even.model.sensor_sd * np.median(marks.steps.gains[:, 1])
    shape = Shape(marks, reference, floor, *powers)
    if shape.gain() < POWER_GAIN or abs(shape.scale().power - 1) * span < np.log(LEAST_SPEED_UP):
        return even
    found = _on_scale(data, known, shape.scale(), even, wanted)
    if len(found.model.means) > 1:  # the curve distorted the rates by which the marks were placed
        shape = Shape(Marks.of(whole, found.model.means), reference, floor, *powers)
        found = _on_scale(data, known, shape.scale(), found, wanted)
    return replace(found, shape=shape)


def _seems_curved(even: Noisy, marks: Marks) -> bool:
    """A power also evens out a scatter that grows with the reading, which alone is no reason to bend the mean."""
    on_marks = fit_noisy(marks.steps, np.full(2, np.nan))
    return max(abs(trend_score(even)), abs(trend_score(on_marks))) > LIKELY_SCORE


def _on_scale(data: Increments, known: np.ndarray, scale: EvenScale, rough: Structure, wanted: Wanted) -> Structure:
    """Noise needs the true levels, for which each fit goes by the one before."""
    if not rough.noisy:  # a rising rate can hide the noise
        rough = Structure(scale, *with_noise_if_any(data.on_scale(scale), known, wanted.sensor_sd))
    model = rough.model
    gauge = np.nan if wanted.sensor_sd is None else wanted.sensor_sd**2
    for _ in range(2 * rough.noisy):
        even = data.on_scale(scale, model.levels(), 2 * model.sensor_sd)
        model = fit_noisy(even, np.append(known, gauge), model.variances)
    return Structure(scale, model, rough.noise_gain)
