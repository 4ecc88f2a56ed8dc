"""One unit against a prior: how fast it wears, and how worn it is today."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearplan.errors import InputError
from wearplan.files.names import list_rows
from wearplan.fitting.ageing import about_ageing, ageing_in, without_ageing
from wearplan.fitting.by_operation import oriented
from wearplan.fitting.choosing import MOST_JUDGED
from wearplan.fitting.exposure import UnitRecord
from wearplan.fitting.forecast import last_level, likely_factors, normal_likelihood
from wearplan.fitting.increments import Increments
from wearplan.fitting.likelihood import Density, normal_density, rounded_density
from wearplan.fitting.noisy import Noisy, fit_noisy
from wearplan.fitting.readings import resolution_of
from wearplan.fitting.shape import at_wide_spacing
from wearplan.fitting.structure import LEAST_INCREMENTS, SURE_SCORE, trend_score, with_noise_if_any
from wearplan.plugins.contracts import overrides
from wearplan.plugins.values import UnitWear
from wearplan.spec.regions import unit_wear

FAR_OFF = 20  # times the prior's rate
WIDER = 1.5  # times the prior's spread, from which the unit's own is believed instead


def scaled(wear: UnitWear, factor: float) -> tuple[np.ndarray, np.ndarray]:
    """A faster unit has a larger drift under Wiener wear, and a larger scale under wear that never falls."""
    return wear.mean * factor, wear.sd * (factor if wear.process.monotone else 1)


def variances_of(wear: UnitWear, factor: float = 1) -> np.ndarray:
    return np.append(scaled(wear, factor)[1], wear.idle_sd) ** 2


class OwnRate:
    """The record's spec is the prior. All wear here is as plans count it. `sensor_sd` is a population's, if known."""

    def __init__(self, record: UnitRecord, source: str, sensor_sd: float | None = None) -> None:
        self.record = record
        self.source = source
        self.gauge = record.gauge
        self.wear = wear = unit_wear(record.spec, record.unit)
        data, self.warnings = oriented(record)
        if record.sign < 0 and data.values.sum() > 3 * np.sqrt((data.spread @ variances_of(wear)).sum()):
            cure = "set its `reset` to the reading when new, and its `threshold` to the lowest that is safe"
            way = "falls"
            if record.spec.gauge(record.unit).falls:
                way, cure = "rises", "put its `threshold` above its `reset`"
            raise InputError(f"{source}: the signal of {record.unit} {way} as it wears; {cure}")
        data = record.increments() if record.sign < 0 else data
        self.data = data.on_scale(self.gauge.even_scale, floor=2 * (sensor_sd or 0)) if self.gauge.even_scale else data
        stated = record.spec.ageing(record.unit)
        self.ageing = self._learnt_ageing(stated) if len(data) >= LEAST_INCREMENTS else stated
        self.warnings += about_ageing(self.ageing, stated, record.spec.time.unit)
        self.data = without_ageing(self.data, self.ageing)
        self._check_against_the_prior()
        self.model = self._prior_model(sensor_sd)
        if len(data) >= LEAST_INCREMENTS:
            self._learn_from_the_readings(sensor_sd)

    def _check_against_the_prior(self) -> None:
        """Wear that is surely of another order than the prior's is more likely a slip in the units."""
        data = self.data
        expected = (data.exposure @ self.wear.mean).sum()
        if len(data) < LEAST_INCREMENTS or not expected:
            return
        seen = data.values.sum()
        error = SURE_SCORE * data.values.std() * np.sqrt(len(data))
        if seen - error > FAR_OFF * expected or 0 < seen + error < expected / FAR_OFF:
            what = f"its readings rose by {seen:.4g} where the prior expects {expected:.4g}"
            cure = "Check that the prior has the spec's units of time and wear; if it has, `fit` this unit by itself"
            raise InputError(f"{self.source}: {self.record.unit}: {what}. {cure}")

    def _in_two_parts(self) -> Increments:
        """With one mean, the prior's, and two variances: the batches' and that of idle time."""
        data = self.data
        wear = self.wear
        spread = np.column_stack(
            [
                data.exposure @ (wear.sd**2 if wear.sd.all() else wear.sd**2 + 0.01 * wear.mean**2 + 1e-12),
                data.spread[:, -1],
            ]
        )
        return replace(data, exposure=(data.exposure @ wear.mean)[:, None], spread=spread)

    def _prior_model(self, sensor_sd: float | None) -> Noisy | None:
        if not (sensor_sd and len(self.data) and len(self.wear.mean)):
            return None
        return Noisy(self._in_two_parts(), np.array([1, self.wear.idle_sd**2, sensor_sd**2]))

    def _steady_part(self) -> tuple[Increments, np.ndarray, np.ndarray, np.ndarray]:
        """The data in two parts, their known variances, and masks of those that are usable and that are no leaps."""
        data = self._in_two_parts()
        stands = self.data.values[~self.data.busy]
        known = np.array([np.nan, np.nan if stands.any() or (self.data.spread[:, -1].any() and not len(stands)) else 0])
        usable = data.spread @ np.isnan(known) > 0
        return data, known, usable, usable & ~np.isin(data.rows, self.record.readings.index[self.record.readings.jump])

    def _learnt_ageing(self, stated: float) -> float:
        data, known, _, steady = self._steady_part()
        if not known[1]:
            return 0 if (~self.data.busy).any() else stated
        if not data.exposure.any():
            data = replace(data, exposure=data.exposure[:, :0], spread=data.spread[:, 1:])
            known = known[1:]
        return ageing_in(data.where(steady).thinned(MOST_JUDGED), known, None, stated)

    def _learn_from_the_readings(self, sensor_sd: float | None) -> None:
        """The gauge's noise, and a spread that is wider than the prior's."""
        data, known, usable, steady = self._steady_part()
        if steady.sum() < LEAST_INCREMENTS or not data.exposure[steady].any():
            return
        sample = data.where(steady).thinned(MOST_JUDGED)
        model = with_noise_if_any(sample, known, None)[0]
        if not model.sensor_sd and (sensor_sd or (self.wear.process.monotone and (sample.values < 0).any())):
            model = fit_noisy(sample, np.append(known, sensor_sd**2 if sensor_sd else np.nan))
        least = [0.25, 0, 0]
        if self.gauge.even_scale:  # as in its fit, whole paths tell the spread that lasts
            sample = at_wide_spacing(sample)
            model = fit_noisy(sample, np.append(known, model.variances[-1]))
            least[0] = 1
        surely = 1 + SURE_SCORE * np.sqrt(2 / len(sample))
        wider = np.sqrt(model.variances[0]) / (max(1, model.means[0]) if self.wear.process.monotone else 1)
        if is_wider := wider > WIDER * surely:
            self.warnings.append(
                f"its wear varies {wider:.1f} times as much as the prior says; `fit --write-spec` corrects that."
            )
        if abs(score := trend_score(model)) > SURE_SCORE + 0.2:
            way = "speeds up" if score > 0 else "slows down"
            self.warnings.append(
                f"its wear {way} over a life more than the prior says, so its life is in doubt; fit it first."
            )
        if model.sensor_sd or is_wider or self.ageing:
            self.model = Noisy(data.where(usable), np.maximum(model.variances, least))

    @property
    def sensor_sd(self) -> float:
        return self.model.sensor_sd if self.model else 0

    def factors(self, spread: float) -> np.ndarray:
        """Equally likely values of the factor on the prior's rates."""
        return likely_factors(self._likelihood(), spread)

    def _likelihood(self) -> Callable[[float], float]:
        if self.model and self.model.covariance[0, 0]:
            data = at_wide_spacing(self.model.data) if self.gauge.even_scale else self.model.data
            return normal_likelihood(Noisy(data, self.model.variances))
        wear = self.wear
        process = self.wear.process
        if not wear.mean.any():  # the factor is on the batches' wear alone
            return lambda factor: 0.0
        data = self.data.where((self.data.spread @ variances_of(wear) > 0) & self.data.busy)
        if not len(data) and not wear.sd.any():
            raise InputError(
                f"{wear.name} has no wear_sd in the prior, so readings cannot be weighed against it; give one"
            )
        density: Density = process.log_density if overrides(process, "log_density") else normal_density
        if process.monotone and (data.values < 0).any():
            row = data.rows[data.values < 0].min()
            cure = f"give {wear.name} another process, or --drop-rows"
            raise InputError(
                f'{self.source}, row {row}: the reading falls, which "{process.name}" wear never does; {cure}'
            )
        if process.monotone and (data.values == 0).any() and overrides(process, "cdf"):
            density = rounded_density(process, resolution_of(data.ends[:, 1]) or 1e-3 * wear.threshold)
        mean = data.exposure @ wear.mean
        return lambda factor: density(
            data.values, mean * factor, np.sqrt(data.spread @ variances_of(wear, factor))
        ).sum()

    def level_at(self, today: float, factor: float = 1) -> tuple[float, float]:
        """The wear, and its variance: the filtered last reading, plus the expected wear of what came after it."""
        record = self.record
        wear = self.wear
        last = float(record.readings.time.iloc[-1])
        reading, variance = self._filtered(factor)
        if record.readings.jump.iloc[-1]:
            row = list_rows(record.readings.index[-1:])
            self.warnings.append(
                f"its last reading, in {row}, leaps. It is taken as real wear; if it is not, --drop-rows."
            )
        level = float(self.gauge.counted(reading))
        since = float(record.last_reset(np.array([today]))[0])
        level, since, variance = (wear.reset, min(since, today), 0) if since > last else (level, last, variance)
        times = np.array([since, today])
        then, now = record.work_until(times)
        certain = record.certain_until(times, self.ageing)
        added = factor * (now - then)[:-1] @ wear.mean + certain[1] - certain[0]
        return max(0.0, float(level + added)), float(variance + (now - then).clip(min=0) @ variances_of(wear, factor))

    def _filtered(self, factor: float) -> tuple[float, float]:
        """The last reading less its likely noise, from the readings since the last leap."""
        readings = self.record.readings
        model = self.model
        reading = float(readings.reading.iloc[-1])
        if model is None or not model.sensor_sd:
            return reading, 0
        since = np.flatnonzero(readings.jump).max(initial=-1)
        data = model.data.where(model.data.places[:, 1] > since)
        if not len(data) or data.places[-1, 1] != len(readings) - 1:
            return reading, model.variances[-1]
        return last_level(data, model.variances, factor)
