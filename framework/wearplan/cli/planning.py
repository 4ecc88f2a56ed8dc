"""The commands that make plans and judge them."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import wearplan
from wearplan.cli import options as o
from wearplan.cli.running import Outputs, columns, load, load_either, time_left
from wearplan.cli.terminal import status


def solve(
    context: Context,
    path: o.SpecFile,
    time_limit: o.TimeLimit = 30,
    gap: o.Gap = 0.005,
    threads: o.Threads = None,
    solver: Annotated[str, Option(metavar="NAME", help="Any solver that linopy knows.")] = "highs",
    method: Annotated[str | None, Option(metavar="NAME", help="search (the default on HiGHS) or direct.")] = None,
    formulation: o.Formulation = None,
    start: Annotated[Path | None, Option(metavar="PLAN", help="Start from this plan, repaired if need be.")] = None,
    keep: Annotated[Path | None, Option(metavar="PLAN", help="Change this plan as little as will do.")] = None,
    freeze: Annotated[str | None, Option(metavar="TIME", help="Take all before this time or date as fact.")] = None,
    log: o.WorkLog = None,
    stock: o.Stock = None,
    readings: o.Readings = None,
    asset: o.AssetColumn = None,
    time: o.TimeColumn = None,
    reading: o.ReadingColumn = None,
    date_format: o.DateFormat = None,
    timezone: o.Timezone = None,
    iterations: Annotated[
        int | None, Option(metavar="N", help="Stop after so many trials, not by the clock: a seed then fixes the plan.")
    ] = None,
    scenario: o.Scenario = None,
    alpha: o.Alpha = None,
    settings: o.SetValues = None,
    seed: o.Seed = 0,
    output: o.Output = None,
    json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Plan production and maintenance."""
    from wearplan.spec.schema import context_of

    spec = load(path, scenario, alpha, settings)
    if set(context_of(spec).registry.versions()) == {"wearplan"}:
        # xarray loads Dask whenever it is installed, which takes a third of the start-up. A plugin might need it.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    outputs = Outputs(output, json, report).check(spec, log, stock, readings)
    find = wearplan.solve
    source = context.get_parameter_source("time_limit")
    has_own_default = iterations is not None or (keep and freeze is not None)
    is_left_to_it = has_own_default and source is not None and source.name == "DEFAULT"
    limit: dict[str, Any] = {} if is_left_to_it else {"time_limit": time_left(time_limit)}
    with status() as line:
        outputs.deliver(
            lambda: find(
                spec,
                **limit,
                iterations=iterations,
                start=start,
                keep=keep,
                freeze=freeze,
                log=log,
                stock=stock,
                readings=readings,
                columns=columns(asset=asset, time=time, reading=reading),
                date_format=date_format,
                timezone=timezone,
                on_progress=line.solving,
                gap=gap,
                threads=threads,
                solver=solver,
                method=method,
                formulation=formulation,
                seed=seed,
            )
        )


def roll(
    path: o.SpecFile,
    periods: Annotated[int, Option(metavar="N", help="How many periods to carry out.")],
    wear: Annotated[str, Option(metavar="NAME", help="The wear that carries over: worst, mean or sampled.")] = "worst",
    runs: Annotated[int | None, Option(metavar="N", help="Repeat so many times, for a distribution.")] = None,
    time_limit: o.TimeLimit = 10,
    gap: o.Gap = 0.005,
    threads: o.Threads = None,
    windows: Annotated[Path | None, Option(metavar="FOLDER", help="Save each window's spec here.")] = None,
    scenario: o.Scenario = None,
    alpha: o.Alpha = None,
    settings: o.SetValues = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    resume: o.Resume = None,
    output: o.Output = None,
    json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Solve, carry out one period, and move on."""
    spec = load(path, scenario, alpha, settings)
    outputs = Outputs(output or resume, json, report).check(spec)
    with status() as line:
        outputs.deliver(
            lambda: wearplan.roll(
                spec,
                periods,
                wear=wear,
                runs=runs,
                time_limit=time_limit,
                gap=gap,
                threads=threads,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                windows=windows,
                checkpoint=outputs.file,
                resume=resume,
                on_step=line.stepping,
            )
        )


def risk(
    path: Annotated[Path, Argument(metavar="FILE", help="A plan or a rolling result; or a spec, with --schedule.")],
    schedule: Annotated[
        Path | None, Option(metavar="TABLE", help="Your own schedule: unit, task, mode, start.")
    ] = None,
    estimator: Annotated[
        str | None,
        Option(metavar="NAME", help="exact (the default where it applies), bridge, monte-carlo or chernoff."),
    ] = None,
    samples: Annotated[int, Option(metavar="N", help="Paths for an estimator that samples.")] = 100_000,
    date_format: o.DateFormat = None,
    timezone: o.Timezone = None,
    scenario: o.Scenario = None,
    alpha: o.Alpha = None,
    settings: o.SetValues = None,
    seed: o.Seed = 0,
    output: o.Output = None,
    json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Give each unit's failure probability under a schedule."""
    source = load_either(path, scenario, alpha, settings)
    outputs = Outputs(output, json, report).check(path, schedule)
    outputs.deliver(
        lambda: wearplan.risk(
            source,
            schedule,
            estimator=estimator,
            samples=samples,
            seed=seed,
            date_format=date_format,
            timezone=timezone,
        )
    )
