"""Make a history: schedules with the demands that they met, from solves or from the user's own log."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearplan.errors import InputError, NoPlanError, PlanNotFound, did_you_mean, require
from wearplan.files.tables import TableSource
from wearplan.files.text import PathLike
from wearplan.logs import warn
from wearplan.planning.checking import check
from wearplan.planning.options import SolveOptions
from wearplan.results.files import versions
from wearplan.results.learning import History, PastBatch, Sample
from wearplan.results.logs import read_log
from wearplan.results.schedules import MAINTENANCE, clock_of
from wearplan.spec.accounts import Account
from wearplan.spec.arguments import check_count, check_spec
from wearplan.spec.demand import read_demand
from wearplan.spec.loading import load, load_like
from wearplan.spec.schema import Spec, context_of
from wearplan.studies.journal import Journal, OnStep, check_same, continued
from wearplan.studies.parallel import Workers
from wearplan.studies.rolling_run import RollingStudy

LOOK_AHEAD = 3


@dataclass(frozen=True)
class _Sampler:
    spec: Spec
    demands: list[dict[str, float]]
    warm_up: int
    options: SolveOptions

    def __call__(self, number: int) -> Sample | None:
        """The schedule of the period after the warm-up, at a steady demand. None if no plan was found."""
        demand = self.demands[number - 1]
        period = self.spec.time.period
        ahead = min(self.spec.time.periods, LOOK_AHEAD) if self.warm_up else 1
        spec = load(self.spec, set={"demand": demand, "time.periods": ahead, "time.scheduled": 1})
        try:
            run = RollingStudy(spec, self.warm_up + 1, "worst", self.options)(number)
        except PlanNotFound:
            return None
        begin = self.warm_up * period
        last = (batch for batch in run.batches if batch.start >= begin - 1e-9)
        batches = [
            PastBatch(unit=b.unit, task=b.task, mode=b.mode, start=b.start - begin, end=b.end - begin) for b in last
        ]
        return Sample(number=number, demand=demand, batches=batches)


def train(
    spec: Spec,
    *,
    samples: int = 200,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    warm_up: int = 1,
    log: TableSource | None = None,
    demand: TableSource | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    time_limit: float = 1.5,
    gap: float = 0.01,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    resume: History | PathLike | None = None,
    on_step: OnStep | None = None,
) -> History:
    """Schedule `samples` demands, drawn by Latin hypercube from `ranges`, each after `warm_up` periods at that demand.

    With a batch `log`, nothing is solved: its periods are the samples, beside those of the `demand` table or the spec.
    """
    check_spec(spec)
    require(demand is None or log is not None, "--demand goes with a batch log")
    spec, earlier = continued(spec, resume if log is None else None, History)
    stored: dict[str, Any] = {"spec": spec.to_dict(), "versions": versions(context_of(spec).registry)}
    if log is not None:
        return History(samples=_logged(spec, log, demand, date_format, timezone), **stored)
    from scipy.stats import qmc

    check_count("samples", samples, 100_000)
    check_count("the warm-up", warm_up, 20, least=0)
    options = SolveOptions(time_limit, gap, 1, seed=seed, rehearse=False)
    pool = Workers(workers, scheduler)
    spans = _ranges(spec, ranges or {})
    low, high = np.array(list(spans.values())).T
    points = low + (high - low) * qmc.LatinHypercube(len(spans), rng=seed).random(samples)
    sampler = _Sampler(
        _as_usual(spec), [dict(zip(spans, point.round(6).tolist(), strict=True)) for point in points], warm_up, options
    )
    settings = {"samples": samples, "ranges": spans, "warm_up": warm_up, "seed": seed}
    warnings = check(spec)
    done: dict[int, Sample | None] = {}
    if earlier is not None:
        check_same(earlier, settings)
        done = {sample.number: sample for sample in earlier.samples}

    def snapshot() -> History | None:
        found = [sample for number in sorted(done) if (sample := done[number])]
        return (
            History(samples=found, complete=len(done) == samples, settings=settings, warnings=warnings, **stored)
            if found
            else None
        )

    def on_sample(number: int, sample: Sample | None) -> None:
        done[number] = sample
        if sample is None:
            warnings.extend(warn([f"Sample {number} had no plan, and is left out."]))
        journal.note(len(done), samples)

    journal = Journal(snapshot, checkpoint, on_step)
    with journal.keeping():
        pool.run(sampler, [number for number in range(1, samples + 1) if number not in done], on_sample)
    if (history := snapshot()) is None:
        raise NoPlanError("no sample had a plan; `wearplan solve` says why, or raise the time limit")
    return history


def _as_usual(spec: Spec) -> Spec:
    """With feed as it is needed, no stock but what goes round a recycle, and nothing under way or tied to a date."""
    data = spec.to_dict()
    made_from = {state: set[str]() for state in spec.states}
    for task in (spec.tasks[operation.task] for operation in spec.operations):
        for state in (state for state, share in task.outputs.items() if share):
            made_from[state] |= {"", *task.inputs}
    for state in spec.stocked:
        upstream: set[str] = set()
        pending = [state]
        while pending:
            new = made_from[pending.pop()] - upstream - {""}
            upstream = upstream | new
            pending = [*pending, *new]
        if not made_from[state]:
            data["states"][state] = {"initial": "unlimited"}
        elif state not in upstream:
            data["states"][state]["initial"] = 0
    for wear in (data["units"][unit]["wear"] for unit in spec.wearing):
        wear["initial"] = wear["initial"] if wear["initial"] <= wear["threshold"] else wear["reset"]
    for component in context_of(spec).components:
        data |= component.without_passing_rows().model_dump(mode="json", exclude_none=True)
    return load_like(data | {"running": []}, spec)


def _ranges(spec: Spec, given: Mapping[str, tuple[float, float]]) -> dict[str, list[float]]:
    """By default, a little beyond the demands of the spec and its scenarios; half as much either way if those
    are all one.
    """
    seen: dict[str, list[float]] = {}
    for variant in (spec, *(load(spec, scenario=name) for name, keys in spec.scenarios.items() if "demand" in keys)):
        for state, need in variant.demand.items():
            seen.setdefault(state, []).extend(np.atleast_1d(need))
    spans = {
        state: [0.8 * min(v), 1.1 * max(v)] if min(v) < max(v) else [0.5 * v[0], 1.5 * v[0]]
        for state, v in seen.items()
    }
    for state, (low, high) in given.items():
        require(state in spec.states, f'--range: unknown state "{state}"{did_you_mean(state, spec.states)}')
        require(0 <= low <= high <= 1e12, f"--range: {state} needs 0 <= low <= high, not {low:g} to {high:g}")
        spans[state] = [low, high]
    require(spans, f"{context_of(spec).name}: has no demand to draw around; add some, or give --range STATE=LOW:HIGH")
    return {state: [float(end) for end in span] for state, span in spans.items() if state in spec.states}


def _logged(
    spec: Spec, log: TableSource, demand: TableSource | None, date_format: str | None, timezone: str | None
) -> list[Sample]:
    warnings: list[str] = []
    read = read_log(log, spec, clock_of(spec, date_format, timezone), warnings)
    warn(warnings)
    length = spec.time.period
    account = Account("", "demand")
    needs = spec.demand if demand is None else read_demand(demand, list(spec.states), spec.time.model_dump(), account)
    warn(account.warnings)
    rows = read.rows[read.rows.operation != MAINTENANCE]
    if rows.empty:
        raise InputError(f"{read.table.source}: holds no batch")
    period = (rows.start / length + 1e-9) // 1
    lasts = min((len(need) for need in needs.values() if isinstance(need, list)), default=100_000)
    if period.min() < 0 or period.max() >= lasts:
        row = period.idxmin() if period.min() < 0 else period.idxmax()
        raise read.table.refuse(
            row,
            f"starts in period {period[row] + 1:g}, but demand is given for periods 1 to {lasts}; "
            "--demand gives the log's own",
        )
    samples = {
        index: Sample(
            number=index + 1, demand={s: n[index] if isinstance(n, list) else n for s, n in needs.items()}, batches=[]
        )
        for index in range(int(period.min()), int(period.max()) + 1)
    }
    for row, index in zip(rows.itertuples(), period.astype(int), strict=True):
        unit, task, mode = spec.operations[row.operation].key
        samples[index].batches.append(
            PastBatch(unit=unit, task=task, mode=mode, start=row.start - index * length, end=row.end - index * length)
        )
    return list(samples.values())
