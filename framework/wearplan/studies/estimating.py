"""Long-run failure probabilities, from schedules that are drawn instead of solved."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wearplan.errors import InputError, did_you_mean, require
from wearplan.failure.probability import estimator_for, life_risk, stream
from wearplan.failure.risk import work_in
from wearplan.failure.timeline import lives
from wearplan.failure.wear_walk import Job, WearWalk, jobs_of
from wearplan.files.text import PathLike
from wearplan.logs import warn
from wearplan.planning.caution import regions_held_to
from wearplan.plugins.contracts import SequenceEstimator
from wearplan.plugins.values import Region, UnitHistory
from wearplan.results.files import source_of, versions
from wearplan.results.learning import History, Sample, Tuning
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan, Point, Work
from wearplan.results.risk import Estimate, UnitEstimate
from wearplan.spec.arguments import check_count, check_demand_lasts, check_seed, check_spec
from wearplan.spec.regions import regions_of
from wearplan.spec.scales import wear_tolerance
from wearplan.spec.schema import Spec, context_of
from wearplan.studies.history_doubts import extrapolations, mismatches, unmet

IDLE = -1
QUANTILES = (0.05, 0.5, 0.95)
SAMPLES_PER_CYCLE = 4000  # only for a process that the exact estimator does not cover
CLASSIFIERS = {
    "logistic": ("linear_model", "LogisticRegression", {"max_iter": 200, "C": 10}),
    "forest": ("ensemble", "RandomForestClassifier", {"n_estimators": 50, "min_samples_leaf": 3, "random_state": 0}),
    "tree": ("tree", "DecisionTreeClassifier", {"min_samples_leaf": 5, "random_state": 0}),
    "neighbours": ("neighbors", "KNeighborsClassifier", {}),
}


def estimate(
    spec: Spec,
    history: History | PathLike,
    *,
    estimator: str | SequenceEstimator | None = None,
    periods: int | None = None,
    plan: Plan | Tuning | PathLike | None = None,
    sequences: int = 100,
    classifier: Any = "logistic",
    seed: int = 0,
) -> Estimate:
    """Each unit's failure probability over `periods`, by default the spec's, from `sequences` drawn schedules.

    With a `plan`, its schedule comes first. `classifier` is "logistic", "forest", "tree", "neighbours", or any
    scikit-learn classifier with `predict_proba`.
    """
    forecast = Forecast(spec, as_result(history, History), estimator, periods, sequences, classifier, seed)
    warn(forecast.warnings)
    return forecast.under(spec, None if plan is None else as_result(plan, Plan))


class Forecast:
    """Drawn sequences do not depend on the uncertainty set, so one draw serves every trial of a tuning study."""

    def __init__(
        self,
        spec: Spec,
        history: History,
        estimator: Any,
        periods: int | None,
        sequences: int,
        classifier: Any,
        seed: int,
    ) -> None:
        check_spec(spec)
        check_seed(seed)
        self.periods = spec.time.periods if periods is None else periods
        self.count = sequences
        self.seed = seed
        check_count("periods", self.periods, 10_000)
        check_count("sequences", sequences, 100_000)
        check_demand_lasts(spec, self.periods)
        _check_maintenance_follows_batches(spec)
        require(history.samples, f"{source_of(history)}: holds no samples; run `wearplan train` again")
        self.estimator: SequenceEstimator = context_of(spec).registry.choose(SequenceEstimator, estimator)
        states = [state for state in history.samples[0].demand if state in spec.states]
        seen = np.array([[sample.demand.get(state, 0) for state in states] for sample in history.samples])
        demand = np.array([[spec.demand_in(state, period + 1) for state in states] for period in range(self.periods)])
        self.warnings = [*mismatches(spec, history), *extrapolations(spec, states, seen, demand)]
        self.warnings += unmet(spec, history, states, seen, demand)
        self.futures = {}
        model = _classifier(classifier)
        for unit in spec.wearing:
            lengths = [own.full_work + own.cleaning for own in map(spec.timing, spec.operations_taking(unit))]
            past = [_sequence(spec, unit, sample, lengths) for sample in history.samples]
            record = UnitHistory(seen, past, lengths, spec.time.steps_per_period)
            self.futures[unit] = self.estimator.draw(record, demand, sequences, model, stream(seed, unit))

    def under(self, spec: Spec, plan: Plan | None) -> Estimate:
        work, regions = (
            (Work(), regions_of(spec)) if plan is None else (work_in(plan, spec), regions_held_to(spec, plan))
        )
        known = 0 if plan is None else (plan.spec or {}).get("time", {}).get("scheduled", 1)
        units = {unit: self._unit(spec, unit, regions[unit], jobs_of(spec, work, unit), known) for unit in spec.wearing}
        return Estimate(
            units=units,
            estimator=self.estimator.name,
            periods=self.periods,
            sequences=self.count,
            seed=self.seed,
            warnings=self.warnings,
            spec=spec.to_dict(),
            versions=versions(context_of(spec).registry),
        )

    def _unit(self, spec: Spec, unit: str, region: Region, known: list[Job], skipped: int) -> UnitEstimate:
        estimator = estimator_for(spec, unit)
        rng = stream(self.seed, unit, 1)
        upkeep = _LatestMaintenance(spec, unit, region)
        ends = spec.time.period * np.arange(self.periods + 1.0)
        ends[-1] = math.inf
        curves = []
        repairs = 0
        risks = {}
        failures = 0.0
        for future in self.futures[unit]:
            jobs = list(
                upkeep.inserted(known, _timed(spec, unit, future, skipped, max((job.end for job in known), default=0)))
            )
            repairs += sum(job.operation is None and job.start >= 0 for job in jobs)
            survival = np.ones(len(ends))
            for life in lives(spec, unit, jobs, self.periods * spec.time.period):
                if (key := (life.initial, *(stretch[2:] for stretch in life.stretches))) not in risks:
                    risks[key] = np.append(
                        0, life_risk(spec, unit, life, estimator, SAMPLES_PER_CYCLE, rng).probability
                    )
                failures += risks[key][-1]
                survival *= 1 - risks[key][np.searchsorted([stretch.end for stretch in life.stretches], ends + 1e-9)]
            curves.append(1 - survival)
        final = np.array(curves)[:, -1]
        return UnitEstimate(
            probability=final.max(),
            mean=min(final.mean(), final.max()),
            stderr=final.std(ddof=1) / math.sqrt(len(final)) if len(final) > 1 else 0,
            quantiles={str(level): float(np.quantile(final, level)) for level in QUANTILES},
            maintenance=repairs / len(final),
            expected_failures=failures / len(final),
            over_time=[
                Point(time=at * spec.time.period, value=value) for at, value in enumerate(np.mean(curves, axis=0))
            ],
        )


def _check_maintenance_follows_batches(spec: Spec) -> None:
    """A history has each unit's batches alone, so it cannot say when these keys call for maintenance."""
    keys = {
        "wear.ageing": any(map(spec.ageing, spec.wearing)),
        "maintenance.renews": any(upkeep.renews for _, upkeep in spec.wearing.values()),
        "maintenance.wears": any(upkeep.wears for _, upkeep in spec.wearing.values()),
        "worn": any(operation.worn for operation in spec.operations),
    }
    if used := [key for key, is_used in keys.items() if is_used]:
        cure = "go by a plan's own risk over the horizon, or by `roll --wear sampled`"
        raise InputError(f"{context_of(spec).name}: an estimate from a history cannot allow for {used[0]}; {cure}")


class _LatestMaintenance:
    """Puts maintenance at the last point that the uncertainty set allows. It takes no time from the batches."""

    def __init__(self, spec: Spec, unit: str, region: Region) -> None:
        threshold = spec.wearing[unit][0].threshold
        self.spec = spec
        self.unit = unit
        self.region = region
        self.limit = threshold - region.margin + wear_tolerance(threshold)
        self.worst_cases: dict[bytes, float] = {}

    def inserted(self, known: Sequence[Job], drawn: Iterator[Job]) -> Iterator[Job]:
        walk = WearWalk(self.spec, self.unit)
        walk.follow(known)
        yield from known
        if self._is_over(walk.level, walk.batches):
            now = max((job.end for job in known), default=0)
            yield self._maintenance(walk, now)
        one_of_each = np.eye(len(walk.batches))
        for job in drawn:
            assert job.operation
            alone = one_of_each[walk.place_of(job.operation)]
            if self._is_over(walk.level, walk.batches + alone):
                if self._is_over(walk.wear.reset, alone):  # no plan would run it
                    continue
                yield self._maintenance(walk, job.start)
            walk.do(job)
            yield job

    def _maintenance(self, walk: WearWalk, time: float) -> Job:
        job = Job(time, time, None)
        walk.do(job)
        return job

    def _is_over(self, level: float, batches: np.ndarray) -> bool:
        if level + batches @ self.region.upper <= self.limit:
            return False
        key = batches.tobytes()
        if key not in self.worst_cases:
            self.worst_cases[key] = self.region.worst(batches)
        return level + self.worst_cases[key] > self.limit


def _timed(spec: Spec, unit: str, future: list[list[int]], skipped: int, now: float) -> Iterator[Job]:
    """A drawn period that holds more than fits is squeezed into its time."""
    time = spec.time
    operations = spec.operations_taking(unit)
    runs = [spec.timing(operation).full_work for operation in operations] + [1]
    lengths = [run + time.steps(operation.cleaning) for run, operation in zip(runs, operations, strict=False)] + [1]
    for period, sequence in list(enumerate(future))[skipped:]:
        now = max(now, period * time.period)
        room = max((period + 1) * time.period - now, time.step)
        step = min(time.step, room / max(1, sum(lengths[state] for state in sequence)))
        for state in sequence:
            if state != IDLE:
                yield Job(now, now + runs[state] * step, operations[state])
            now += lengths[state] * step


def _sequence(spec: Spec, unit: str, sample: Sample, lengths: list[int]) -> list[int]:
    """Whatever runs over the period's end is taken off its idle start, so that it is one period long."""
    index = {operation.key: at for at, operation in enumerate(spec.operations_taking(unit))}
    sequence: list[int] = []
    step = 0
    for batch in sorted(sample.batches, key=lambda batch: batch.start):
        if (at := index.get((batch.unit, batch.task, batch.mode))) is not None:
            idle = max(0, min(round(batch.start / spec.time.step), spec.time.steps_per_period) - step)
            sequence = [*sequence, *[IDLE] * idle, at]
            step = step + idle + lengths[at]
    while step > spec.time.steps_per_period and IDLE in sequence:
        sequence.remove(IDLE)
        step -= 1
    return sequence + [IDLE] * (spec.time.steps_per_period - step)


def _classifier(choice: Any) -> Any:
    if not isinstance(choice, str):
        require(hasattr(choice, "fit") and hasattr(choice, "predict_proba"), "a classifier needs fit and predict_proba")
        return choice
    if choice not in CLASSIFIERS:
        raise InputError(f'unknown classifier "{choice}"{did_you_mean(choice, CLASSIFIERS)}')
    import sklearn

    module, name, settings = CLASSIFIERS[choice]
    return getattr(getattr(sklearn, module), name)(**settings)
