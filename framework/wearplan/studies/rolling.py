"""The rolling horizon: solve, carry out period 1, move on."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from wearplan.errors import InputError, did_you_mean, require
from wearplan.failure.probability import SAMPLES, work_risk
from wearplan.failure.risk import work_in
from wearplan.failure.wholes import risks_with_wholes
from wearplan.files.text import PathLike, check_writable, make_folder
from wearplan.logs import warn
from wearplan.planning.checking import check
from wearplan.planning.options import SolveOptions
from wearplan.results.files import source_of, versions
from wearplan.results.roll import Roll, Run, Spread, figures
from wearplan.solvers.cores import cores
from wearplan.spec.arguments import check_count, check_demand_lasts, check_failure_costs, check_spec
from wearplan.spec.schema import Spec, context_of
from wearplan.studies.journal import Journal, OnStep, check_same, continued
from wearplan.studies.parallel import Workers
from wearplan.studies.rolling_run import Position, RollingStudy

WEAR = ("worst", "mean", "sampled")
QUANTILES = (0.05, 0.5, 0.95)


def roll(
    spec: Spec,
    periods: int,
    *,
    wear: str = "worst",
    runs: int | None = None,
    time_limit: float = 10,
    gap: float = 0.005,
    threads: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    windows: PathLike | None = None,
    checkpoint: PathLike | None = None,
    resume: Roll | PathLike | None = None,
    on_step: OnStep | None = None,
) -> Roll:
    """Carry out `periods` periods, solving anew before each for up to `time_limit` seconds.

    `wear` is what each window starts from: the "worst" case, the "mean", or real wear that is "sampled".
    Each window's spec is saved in the folder `windows`, and the result so far in `checkpoint`.
    """
    check_spec(spec)
    check_count("periods", periods, 100_000)
    spec, earlier = continued(spec, resume, Roll)
    count = 1 if runs is None else runs
    pool = Workers(workers, scheduler)
    check_count("runs", count, 100_000)
    require(wear in WEAR, f'unknown wear "{wear}"{did_you_mean(wear, WEAR)}')
    if wear == "sampled":
        check_failure_costs(spec)
    threads = threads if threads is not None else 1 if scheduler else max(1, cores() // pool.local(count))
    options = SolveOptions(time_limit, gap, threads, seed=seed)
    check_demand_lasts(spec, periods)
    course = RollingStudy(spec, periods, wear, options, _folder(windows))
    settings = {"periods": periods, "wear": wear, "seed": seed}
    warnings = check(spec)
    done: dict[int, Run] = {}
    position: Position | None = None
    if earlier is not None:
        check_same(earlier, settings)
        finished = [run for run in earlier.runs or [_as_run(earlier)] if len(run.windows) == periods]
        done = {run.run: run for run in finished if run.run <= count}
        position = _position_in(earlier)
        require(
            runs is not None or len(finished) <= 1,
            f"{source_of(earlier)}: holds several runs; resume with the same --runs",
        )

    def snapshot() -> Roll | None:
        finished = [done[number] for number in sorted(done)]
        if not finished and position is None:
            return None
        first = dict(finished[0] if finished else position.run if position else {})
        if finished and wear == "sampled":
            first["risk"] = {unit: float(np.mean([run.risk[unit] for run in finished])) for unit in finished[0].risk}
        return Roll(
            **first,
            periods=periods,
            complete=len(done) == count,
            runs=finished if runs else [],
            summary=_summary(finished) if runs and finished else {},
            settings=settings,
            resume=position.model_dump(mode="json") if position else None,
            spec=spec.to_dict(),
            versions=versions(context_of(spec).registry, "highs"),
            warnings=warnings + _surprises(spec, finished),
        )

    def on_period(reached: Position) -> None:
        nonlocal position
        position = reached
        journal.note(len(done) * periods + len(reached.run.windows), count * periods)

    def on_run(number: int, run: Run) -> None:
        nonlocal position
        risks = work_risk(spec, work_in(Roll(**dict(run)), spec), samples=SAMPLES // 5, seed=seed)
        risks = risks_with_wholes(spec, risks)
        done[number] = run.model_copy(update={"risk": {unit: r.probability for unit, r in risks.items()}})
        position = None
        journal.note(len(done) * periods, count * periods)

    def here(number: int) -> Run:
        return course.finish(position if position and position.run.run == number else course.begin(number), on_period)

    journal = Journal(snapshot, checkpoint, on_step)
    todo = [number for number in range(1, count + 1) if number not in done]
    with journal.keeping():
        pool.run(here if pool.here(len(todo)) else course, todo, on_run)
    result = snapshot()
    assert result
    warn(_surprises(spec, [done[number] for number in sorted(done)]))
    return result


def _surprises(spec: Spec, runs: list[Run]) -> list[str]:
    """A shortage that no plan saw coming must not pass for a limit of the plant."""
    found = [(run, window) for run in runs for window in run.windows if window.unforeseen]
    if not found:
        return []
    run, window = found[0]
    where = f"Period {window.period}" + (f" of run {run.run}" if len(runs) > 1 else "")
    later = f" So it went in {len(found)} periods in all." if len(found) > 1 else ""
    cure = "a longer time limit" if spec.time.planning == "tight" else 'time.planning = "tight"'
    return [
        f"{where} fell short by {window.unforeseen:,.6g} more than the plan before it had said.{later} "
        f"The plant may well be able to do better. Try {cure}, or time.scheduled = {spec.time.scheduled + 1}."
    ]


def _as_run(result: Roll) -> Run:
    return Run(**{name: getattr(result, name) for name in Run.model_fields})


def _position_in(result: Roll) -> Position | None:
    try:
        return Position.model_validate(result.resume) if result.resume else None
    except ValueError:
        raise InputError(f"{source_of(result)}: its `resume` field is damaged; start the study again") from None


def _folder(windows: PathLike | None) -> Path | None:
    if windows is None:
        return None
    make_folder(windows)
    check_writable(Path(windows) / "run-1-period-1.json")
    return Path(windows).resolve()


def _summary(runs: list[Run]) -> dict[str, Spread]:
    summary = {}
    for name in figures(runs[0]):
        values = np.array([figures(run)[name] for run in runs], dtype=float)
        quantiles = {str(level): float(np.quantile(values, level)) for level in QUANTILES}
        summary[name] = Spread(mean=values.mean(), sd=values.std(ddof=1) if len(runs) > 1 else 0, quantiles=quantiles)
    return summary
