"""Choose the caution that minimises planned cost plus the expected cost of failures."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wearplan.errors import InputError, Interrupted, NoPlanError, PluginError, did_you_mean, require
from wearplan.files.text import PathLike
from wearplan.logs import quietly, warn
from wearplan.planning.checking import check
from wearplan.planning.finding import find_plan_patiently
from wearplan.planning.options import Request, SolveOptions
from wearplan.plugins.contracts import SequenceEstimator, Tuner
from wearplan.results.files import versions
from wearplan.results.learning import History, Trial, Tuning
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan
from wearplan.solvers.cores import cores
from wearplan.spec.arguments import Usual, check_count, check_failure_costs, check_spec
from wearplan.spec.loading import load
from wearplan.spec.schema import Spec, context_of
from wearplan.studies.estimating import Forecast
from wearplan.studies.journal import Journal, OnStep, check_same, continued
from wearplan.studies.training import train
from wearplan.studies.trial_costs import Pricing, by_estimate, by_long_run, by_rolling

OBJECTIVES = ("estimate", "paper", "mean", "roll")
USUAL_SAMPLES = Usual(200)
Value = float | dict[str, float]
# From a trial's spec and plan: its cost, its expected cost of failures, and each unit's risk.


def tune(
    spec: Spec,
    *,
    tuner: str | Tuner | None = None,
    trials: int = 20,
    per_unit: bool = False,
    parameter: str | None = None,
    bounds: tuple[float, float] | None = None,
    objective: str = "estimate",
    history: History | PathLike | None = None,
    samples: int = USUAL_SAMPLES,
    estimator: str | SequenceEstimator | None = None,
    sequences: int = 100,
    periods: int | None = None,
    runs: int = 4,
    time_limit: float = 10,
    gap: float = 0.001,
    threads: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    resume: Tuning | PathLike | None = None,
    on_step: OnStep | None = None,
) -> Tuning:
    """Try `trials` values of one key of the uncertainty set, by default alpha, each solved for `time_limit` seconds.

    The objective "estimate" prices the failures that are expected over the plan's horizon: by its own `long_run` or,
    given a `history` or `samples` to train one, by drawn sequences. "paper" prices the largest probability of a failure
    among those, "mean" its mean, and "roll" takes `runs` closed-loop runs. `periods` sets the horizon of both costs.
    With `per_unit`, the second half of the trials gives each unit a value of its own.
    """
    check_spec(spec)
    check_failure_costs(spec)
    earlier = None if resume is None else as_result(resume, Tuning)
    is_release_1 = earlier is not None and "drawn" not in earlier.settings  # it goes on as it began
    if periods is not None and not is_release_1:
        check_count("periods", periods, 10_000)
        spec = load(spec, set={"time.periods": periods, "time.scheduled": min(spec.time.scheduled, periods)})
    spec, earlier = continued(spec, earlier, Tuning)
    require(spec.wearing, f"{context_of(spec).name}: no unit wears, so there is nothing to tune")
    check_count("trials", trials, 10_000)
    check_count("sequences", sequences, 100_000)
    require(objective in OBJECTIVES, f'unknown objective "{objective}"{did_you_mean(objective, OBJECTIVES)}')
    options = SolveOptions(time_limit, gap, cores() if threads is None else threads, seed=seed)
    warnings = check(spec)
    chosen = _choose_tuner(spec, tuner, warnings)
    space = _space(spec, parameter, bounds, per_unit)
    settings: dict[str, Any] = {"tuner": chosen.name, "parameter": space.parameter, "bounds": list(space.bounds)}
    settings |= {"objective": objective, "periods": periods, "seed": seed}
    drawn = objective != "estimate" or is_release_1 or history or estimator or samples is not USUAL_SAMPLES
    settings |= {} if is_release_1 else {"drawn": bool(drawn or (earlier and earlier.settings["drawn"]))}
    study = _Study(spec, space, trials, settings, warnings)
    study.take_up(earlier, history)
    journal = Journal(study.snapshot, checkpoint, on_step)
    pool: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "seed": seed}
    with journal.keeping():
        if objective == "roll":
            price = by_rolling(periods or spec.time.periods, runs=runs, time_limit=time_limit, **pool)
        elif not settings.get("drawn", True):
            price = by_long_run
        else:
            past = study.trained(samples=samples, on_step=on_step, **pool)
            forecast = Forecast(spec, past, estimator, periods, sequences, "logistic", seed)
            warnings += warn(forecast.warnings)
            price = by_estimate(forecast, "paper" if is_release_1 and objective == "estimate" else objective)
        study.run(chosen, options, price, journal)
    return study.result()


def _choose_tuner(spec: Spec, wanted: str | Tuner | None, warnings: list[str]) -> Tuner:
    chosen: Tuner = context_of(spec).registry.choose(Tuner, wanted)
    if wanted is None:
        better = [
            plugin.unavailable() for plugin in context_of(spec).registry.all(Tuner) if plugin.priority > chosen.priority
        ]
        warnings += warn([f'Tuning with "{chosen.name}", since {reason}.' for reason in better])
    return chosen


@dataclass
class _Study:
    """A tuning so far. `plans` goes by the trial's place in `done`."""

    spec: Spec
    space: _Space
    trials: int
    settings: dict[str, Any]
    warnings: list[str]
    done: list[Trial] = field(default_factory=list)
    plans: dict[int, Plan] = field(default_factory=dict)
    history: History | None = None
    trains: bool = True

    def take_up(self, earlier: Tuning | None, history: History | PathLike | None) -> None:
        if earlier is not None:
            check_same(earlier, self.settings)
            self.done = list(earlier.trials)
            self.history = earlier.history
            if earlier.best in self.done and earlier.plan:
                self.plans[self.done.index(earlier.best)] = earlier.plan
        if history is not None:
            self.history = as_result(history, History)
            self.trains = False

    def trained(self, **options: Any) -> History:
        if self.history is None or (self.trains and not self.history.complete):
            try:
                with quietly():
                    self.history = train(self.spec, resume=self.history, **options)
            except Interrupted as stopped:
                self.history = stopped.result
                raise
        return self.history

    def run(self, tuner: Tuner, options: SolveOptions, price: Pricing, journal: Journal) -> None:
        space = self.space
        done = self.done
        plans = self.plans
        while len(done) < self.trials:
            journal.note(len(done), self.trials)
            value = space.propose(tuner, done, self.trials, options.seed)
            nearest = min(plans, key=lambda number: space.distance(done[number].value, value), default=-1)
            trial, plan = _attempt(self.spec, space.parameter, value, options, plans.get(nearest), price)
            if plan:
                plans[len(done)] = plan
            done.append(trial)
            journal.save()

    def snapshot(self) -> Tuning | None:
        if not self.done and not self.history:
            return None
        priced = [number for number, trial in enumerate(self.done) if trial.total is not None]
        best = min(priced, key=lambda number: self.done[number].total or 0, default=None)
        return Tuning(
            parameter=self.space.parameter,
            trials=self.done,
            best=None if best is None else self.done[best],
            plan=None if best is None else self.plans.get(best),
            complete=len(self.done) >= self.trials,
            settings=self.settings,
            warnings=self.warnings,
            spec=self.spec.to_dict(),
            versions=versions(context_of(self.spec).registry, "highs"),
            history=self.history if self.trains else None,
        )

    def result(self) -> Tuning:
        result = self.snapshot()
        if result is None or result.best is None:
            raise NoPlanError(f"every trial failed; the last: {self.done[-1].message}")
        return result


@dataclass(frozen=True)
class _Space:
    """`units` is empty unless each is to get a value of its own."""

    parameter: str
    bounds: tuple[float, float]
    units: list[str]

    def point(self, value: Value, width: int) -> list[float]:
        return [value[unit] for unit in self.units] if isinstance(value, dict) else [value] * width

    def distance(self, one: Value, other: Value) -> float:
        first, second = (np.array([*value.values()] if isinstance(value, dict) else value) for value in (one, other))
        return float(np.abs(first - second).mean())

    def propose(self, tuner: Tuner, done: list[Trial], trials: int, seed: int) -> Value:
        shared = (trials + 1) // 2 if len(self.units) > 1 else trials
        width = 1 if len(done) < shared else len(self.units)
        known = [trial for trial in done if width > 1 or not isinstance(trial.value, dict)]
        points = np.reshape([self.point(trial.value, width) for trial in known], (len(known), width))
        totals = np.array([np.nan if trial.total is None else trial.total for trial in known])
        point = np.asarray(
            tuner.propose(np.tile(self.bounds, (width, 1)), points, totals, shared if width == 1 else trials, seed),
            float,
        )
        if point.shape != (width,) or not ((point >= self.bounds[0] - 1e-9) & (point <= self.bounds[1] + 1e-9)).all():
            raise PluginError(f'the tuner "{tuner.name}" proposed {point.tolist()}, which is not within {self.bounds}')
        values = np.clip([float(f"{value:.6g}") for value in point], *self.bounds).tolist()
        return values[0] if width == 1 else dict(zip(self.units, values, strict=True))


def _space(spec: Spec, parameter: str | None, bounds: tuple[float, float] | None, per_unit: bool) -> _Space:
    tunable = context_of(spec).uncertainty_set.tunable
    name = spec.uncertainty.set
    require(tunable, f'the set "{name}" has nothing to tune; `solve` alone finds its plan')
    parameter = parameter or next(iter(tunable), "")
    require(
        parameter in tunable, f'the set "{name}" has no key "{parameter}" to tune{did_you_mean(parameter, tunable)}'
    )
    low, high = map(float, bounds or tunable[parameter])
    require(low < high, f"the bounds must be two numbers, the lower first, not {low:g} and {high:g}")
    for end in (low, high):
        load(spec, set={f"uncertainty.{parameter}": dict.fromkeys(spec.wearing, end) if per_unit else end})
    return _Space(parameter, (low, high), list(spec.wearing) if per_unit else [])


def _attempt(
    spec: Spec, parameter: str, value: Value, options: SolveOptions, start: Plan | None, price: Pricing
) -> tuple[Trial, Plan | None]:
    began = time.monotonic()
    spec = load(spec, set={f"uncertainty.{parameter}": value})
    tried: dict[str, Any] = {"alpha": getattr(context_of(spec).uncertainty_set, "alpha", None), "value": value}
    try:
        plan = find_plan_patiently(spec, options, Request(start)).plan
        cost, failure_cost, risk = price(spec, plan)
    except (NoPlanError, InputError) as error:
        return Trial(**tried, status="failed", message=str(error), seconds=time.monotonic() - began), None
    return Trial(
        **tried,
        cost=cost,
        failure_cost=failure_cost,
        total=cost + failure_cost,
        risk=risk,
        seconds=time.monotonic() - began,
    ), plan
