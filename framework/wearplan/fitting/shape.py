"""The power on which wear is even, judged on whole paths.

Neighbouring readings mostly tell how the gauge jitters. So each path is averaged to a few marks, whose number does not
depend on how often it was read. Between marks, wear on the even scale is a Wiener process with a rate for each path.
The likelihood is taken at its best over the gauge's noise and over how much those rates differ.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from wearplan.fitting.increments import EXACT, Increments
from wearplan.fitting.noisy import factorised, noise_terms, solved
from wearplan.spec.wear import EvenScale

MARKS = 15
MOST_PATHS = 200
NOISE_SHARES = (0, 0.05, 0.2, 0.5, 0.8, 0.95, 0.995)  # of the variance between marks
RATE_VARIANCES = np.array([0, 0.3, 1, 3, 10, 30, 100, 300, 1e3, 1e4])  # over the squared error of one path's rate
POWERS = 17  # that are tried in each of three passes
UNLIKELY = 10  # in log-likelihood


@dataclass
class Marks:
    """`steps` lead from mark to mark, with the expected wear as their exposure and their path as their asset.

    `paths` numbers those anew, from 0. Averaging takes `smoothing` off the variance of the steps on both sides of a
    mark, and adds it to their covariance.
    """

    steps: Increments
    paths: np.ndarray
    smoothing: np.ndarray

    @property
    def are_readings(self) -> bool:
        return not self.smoothing.any()

    @classmethod
    def of(cls, data: Increments, means: np.ndarray) -> Marks:
        marks = _averaged(_points(data, means))
        after = np.flatnonzero(np.diff(marks.path) == 0) + 1
        pairs = np.column_stack([after - 1, after])
        worn = np.diff(marks.age.to_numpy()[pairs])
        places = np.where(marks.is_exact.to_numpy()[pairs], EXACT, pairs)
        places[:, 1] = after
        path = marks.path.to_numpy()[after]
        steps = Increments.between(marks.reading.to_numpy()[pairs], places, worn, worn, after, path)
        steps = replace(steps, gains=steps.gains / np.sqrt(marks["count"].to_numpy()[pairs]))
        return cls(steps, pd.factorize(path)[0], marks.smoothing.to_numpy()[pairs])


def at_wide_spacing(data: Increments) -> Increments:
    """With no more readings on a path than it has marks. A gauge may err in spells, which neighbours would share."""
    return data.coarsened(MARKS * (data.paths[-1] + 1))


def _points(data: Increments, means: np.ndarray) -> pd.DataFrame:
    """Each reading with its path and its age: the wear that is expected since that path began."""
    paths = data.paths
    age = pd.Series((data.exposure @ means).clip(min=0)).groupby(paths).cumsum()
    ends = pd.DataFrame({"path": paths, "age": age, "reading": data.ends[:, 1], "is_exact": False})
    starts = ends.assign(age=0.0, reading=data.ends[:, 0], is_exact=data.fresh).drop_duplicates("path")
    points = pd.concat([starts, ends]).sort_values("path", kind="stable", ignore_index=True)
    return points[points.path % -(-(paths[-1] + 1) // MOST_PATHS) == 0]


def _averaged(points: pd.DataFrame) -> pd.DataFrame:
    ages = points.groupby("path").age
    share = (points.age / ages.transform("max").clip(lower=1e-300)).round(9)
    slot = share.where(ages.transform("size") <= MARKS, np.minimum(share * MARKS // 1, MARKS - 1))
    mark = ((slot.diff() != 0) | (points.path.diff() != 0)).cumsum()
    ages = points.age.groupby(mark)
    count = ages.transform("size")
    # Half the mean distance between two of a mark's ages.
    points = points.assign(smoothing=points.age * (2 * ages.cumcount() + 1 - count) / count, count=count)
    how = dict.fromkeys(("path", "count"), "first") | dict.fromkeys(("age", "reading", "smoothing"), "mean")
    return points.groupby(mark).agg(how | {"is_exact": "all"})


class Shape:
    """How likely each power from `low` to `high` is. Below `floor` noise hides the level, and a scale is straight."""

    def __init__(self, marks: Marks, reference: float, floor: float, low: float, high: float) -> None:
        self.marks = marks
        self.reference = reference
        self.floor = floor
        self._sums: dict[float, np.ndarray] = {}
        for _ in range(3):  # each pass closes in on where the last one found the mass
            powers = np.linspace(low, high, POWERS).round(7)
            found = np.array([_log_likelihood(self._sums_at(power).sum(axis=-1)) for power in powers])
            likely = np.flatnonzero(found >= found.max() - UNLIKELY)
            low, high = powers[max(likely[0] - 1, 0)], powers[min(likely[-1] + 1, POWERS - 1)]
        self._powers = np.unique(list(self._sums))

    def scale(self, without: np.ndarray | None = None) -> EvenScale:
        """With the mean power and its doubt. `without` marks the steps of paths to leave out."""
        kept = np.ones(self.marks.paths[-1] + 1, dtype=bool)
        if without is not None:
            kept[self.marks.paths[without]] = False
        found = _log_likelihood(self._stacked @ kept)
        weights = np.exp(found - found.max()) * np.gradient(self._powers)
        power = np.average(self._powers, weights=weights)
        doubt = np.sqrt(np.average((self._powers - power) ** 2, weights=weights))
        if self.marks.are_readings:  # then the fit can be the maximum of its own likelihood, which has one rate for all
            with_one_rate = _peak(self._powers, _log_likelihood(self._stacked[:, :, :1] @ kept))
            power = np.clip(with_one_rate, power - 2 * doubt, power + 2 * doubt)
        return EvenScale(power=float(f"{power:.4g}"), reference=self.reference, power_doubt=float(f"{doubt:.2g}"))

    def gain(self) -> float:
        """In log-likelihood, of the best power over straight paths."""
        best = _log_likelihood(self._stacked.sum(axis=-1)).max()
        return float(best - _log_likelihood(self._sums_at(1).sum(axis=-1)))

    def variance(self, power: float) -> tuple[float, float]:
        """That which lasts, per amount of expected wear, and the standard error of its log."""
        with_one_rate = self._sums_at(power).sum(axis=-1)[:, :1]
        found = _log_likelihood(with_one_rate[:, None])
        weight, moment, squares, _, count = with_one_rate[:, 0].T
        shares = (1 - np.array(NOISE_SHARES)) / np.median(self.marks.steps.exposure)
        variances = shares * np.maximum(squares - moment**2 / weight, 1e-13 * squares) / count
        weights = np.exp(found - found.max()) * np.gradient(NOISE_SHARES)
        mean = np.average(variances, weights=weights)
        return float(mean), float(np.sqrt(2 / count[0] + np.average((variances / mean - 1) ** 2, weights=weights)))

    @cached_property
    def _stacked(self) -> np.ndarray:
        return np.array([self._sums[power] for power in self._powers])

    def _sums_at(self, power: float) -> np.ndarray:
        """By share of noise, variance of the rates, term of `_log_likelihood`, and path."""
        if power not in self._sums:
            steps = self.marks.steps.on_scale(EvenScale(power=power, reference=self.reference), None, self.floor)
            self._sums[power] = np.array([self._terms(steps, share) for share in NOISE_SHARES])
        return self._sums[power]

    def _terms(self, steps: Increments, noise_share: float) -> np.ndarray:
        smoothing = self.marks.smoothing
        worn = steps.exposure[:, 0]
        own, shared = noise_terms(steps)
        by_wear = (1 - noise_share) / np.median(worn)
        by_noise = noise_share / np.median(own)
        diagonal = by_wear * (worn - smoothing.sum(axis=1)) + by_noise * own
        factors = factorised(diagonal, by_wear * smoothing[:, 1] * np.append(steps.chained, 0) + by_noise * shared)
        weighted = solved(factors, np.column_stack([worn, steps.values])).T
        spent = np.log(factors[0][:-1]) - 2 * np.log(steps.gains[:, 1])
        columns = worn * weighted[0], worn * weighted[1], steps.values * weighted[1], spent, None
        precision, moment, squares, spent, count = (np.bincount(self.marks.paths, own) for own in columns)
        rate = moment / precision
        differing = RATE_VARIANCES[:, None] / np.median(precision)
        weight = 1 / (1 / precision + differing)
        squares = squares - rate * moment + weight * rate**2
        terms = weight, weight * rate, squares, spent + np.log1p(differing * precision), count
        return np.stack(np.broadcast_arrays(*terms), axis=1)


def _peak(points: np.ndarray, values: np.ndarray) -> float:
    """Of the parabola through the highest value and its neighbours."""
    at = int(values.argmax())
    if not 0 < at < len(points) - 1:
        return float(points[at])
    bend, slope, _ = np.polyfit(points[at - 1 : at + 2] - points[at], values[at - 1 : at + 2], 2)
    return float(points[at] - slope / (2 * bend) if bend < 0 else points[at])


def _log_likelihood(sums: np.ndarray) -> np.ndarray:
    """From the terms summed over paths, with the common rate and the scale of all variances at their best."""
    weight, moment, squares, spent, count = np.moveaxis(sums, -1, 0)
    with np.errstate(all="ignore"):
        left = np.maximum(squares - moment**2 / weight, 1e-13 * squares)
        found = np.nan_to_num(-(count * np.log(left / count) + spent) / 2, nan=-1e300, posinf=-1e300, neginf=-1e300)
    return np.asarray(found.max(axis=(-1, -2)))
