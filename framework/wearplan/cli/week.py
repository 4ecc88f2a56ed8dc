"""The commands of a planner's week."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import wearplan
from wearplan.cli import options as o
from wearplan.cli.running import Outputs, columns, load, time_left
from wearplan.cli.terminal import say


def evaluate(
    path: o.SpecFile,
    schedule: Annotated[Path, Option(metavar="TABLE", help="Your schedule: unit, task, mode, start and perhaps size.")],
    start: Annotated[Path | None, Option(metavar="PLAN", help="Begin from this plan's later periods.")] = None,
    time_limit: o.TimeLimit = 30,
    gap: o.Gap = 0,
    threads: o.Threads = None,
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
    """List the rules that a schedule breaks, or give its cost and risk."""
    spec = load(path, scenario, alpha, settings)
    judge = wearplan.evaluate
    outputs = Outputs(output, json, report).check(spec, schedule)
    result = outputs.deliver(
        lambda: judge(
            spec,
            schedule,
            start=start,
            time_limit=time_left(time_limit),
            gap=gap,
            threads=threads,
            seed=seed,
            date_format=date_format,
            timezone=timezone,
        )
    )
    if result.faults:
        say(f"error: {schedule} breaks the rules in {len(result.faults)} place(s)")
        raise SystemExit(3)


def explain(
    plan: Annotated[Path, Argument(metavar="PLAN", help="A plan that falls short or is late.")],
    time_limit: Annotated[float, Option(metavar="SECONDS", help="The time for all trials together.")] = 30,
    threads: o.Threads = None,
    seed: o.Seed = 0,
    output: o.Output = None,
    json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Find the cause of each shortage or late order, and the smallest cure."""
    outputs = Outputs(output, json, report).check(plan)
    inquire = wearplan.explain
    outputs.deliver(lambda: inquire(plan, time_limit=time_left(time_limit), threads=threads, seed=seed))


def compare(
    first: Annotated[Path, Argument(metavar="A", help="A plan or a rolling result.")],
    second: Annotated[Path, Argument(metavar="B", help="Another.")],
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Save the result here, or with .html, the page.")
    ] = None,
    json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Show what differs between two plans."""
    if output and output.suffix.lower() in (".html", ".htm") and not report:
        report = output
        output = None
    Outputs(output, json, report).check(first, second).deliver(lambda: wearplan.compare(first, second))


def advance(
    path: o.SpecFile,
    plan: Annotated[Path, Option("--plan", metavar="PLAN", help="The plan of the period that has ended.")],
    output: Annotated[Path, Option("-o", "--output", metavar="NEXT", help="Save the next period's spec here.")],
    log: o.WorkLog = None,
    readings: o.Readings = None,
    stock: o.Stock = None,
    asset: o.AssetColumn = None,
    time: o.TimeColumn = None,
    reading: o.ReadingColumn = None,
    date_format: o.DateFormat = None,
    timezone: o.Timezone = None,
    scenario: o.Scenario = None,
    alpha: o.Alpha = None,
    settings: o.SetValues = None,
    json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Write next period's spec, from the plan or from what really happened."""
    spec = load(path, scenario, alpha, settings)
    Outputs(output, json, report).check(spec, plan, log, readings, stock)
    Outputs(None, json, report).deliver(
        lambda: wearplan.advance(
            spec,
            plan,
            log=log,
            readings=readings,
            stock=stock,
            write_spec=output,
            columns=columns(asset=asset, time=time, reading=reading),
            date_format=date_format,
            timezone=timezone,
        )
    )
    say(f"saved {output}")
