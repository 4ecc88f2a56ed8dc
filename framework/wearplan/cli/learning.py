"""The commands that learn from readings, histories and trials."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import wearplan
from wearplan.cli import options as o
from wearplan.cli.running import Outputs, columns, is_result, load, overruled, span
from wearplan.cli.terminal import say, status
from wearplan.errors import require
from wearplan.files.text import unused_name


def fit(
    readings: Annotated[
        Path, Argument(metavar="TABLE", help="Readings, lives, or a log with failures, as CSV or xlsx.")
    ],
    process: Annotated[str, Option(metavar="NAME", help="auto, wiener, gamma or empirical.")] = "auto",
    log: o.Log = None,
    spec: Annotated[Path | None, Option(metavar="FILE", help="The spec whose operations are fitted.")] = None,
    write_spec: Annotated[Path | None, Option(metavar="NEW", help="Save the spec with the fitted values here.")] = None,
    asset: o.AssetColumn = None,
    time: o.TimeColumn = None,
    reading: o.ReadingColumn = None,
    condition: o.ConditionColumn = None,
    age: Annotated[str | None, Option("--age-column", metavar="HEADER", help="For lives: the column of ages.")] = None,
    failed: Annotated[
        str | None, Option("--failed-column", metavar="HEADER", help="For lives: the column that says which failed.")
    ] = None,
    units: Annotated[
        list[str] | None,
        Option("--unit", metavar="NAME", help="For lives: the spec's unit that they are of. May be repeated."),
    ] = None,
    as_of: Annotated[str | None, Option(metavar="DATE", help="For lives as dates: the day of the export.")] = None,
    busy_share: Annotated[
        float | None, Option(metavar="SHARE", help="For lives: the share of their age for which the assets ran.")
    ] = None,
    resolution: Annotated[
        float | None, Option(metavar="STEP", help="The step to which the readings were rounded.")
    ] = None,
    sensor_sd: Annotated[
        float | None, Option(metavar="SD", help="The gauge's own noise. Under auto, it is found unless given.")
    ] = None,
    power: Annotated[
        float | None, Option(metavar="P", help="The power of the reading on which wear is even. The same.")
    ] = None,
    keep_rows: o.KeepRows = None,
    drop_rows: o.DropRows = None,
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="The unit to count dates in: s, min, h, d or week.")
    ] = None,
    date_format: o.DateFormat = None,
    timezone: o.Timezone = None,
    scenario: o.Scenario = None,
    settings: o.SetValues = None,
    output: o.Output = None,
    json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Fit wear to sensor readings, to ages at failure, or to a log with failures."""
    plant = load(spec, scenario, None, settings) if spec else None
    require(
        not write_spec or write_spec not in (output, report),
        f"{write_spec}: is named for two outputs; choose two names",
    )
    headers = columns(asset=asset, time=time, reading=reading, condition=condition, age=age, failed=failed)
    outputs = Outputs(output, json, report).check(readings, log, plant)
    outputs.deliver(
        lambda: wearplan.fit(
            readings,
            process=process,
            log=log,
            spec=plant,
            write_spec=write_spec,
            columns=headers,
            resolution=resolution,
            sensor_sd=sensor_sd,
            power=power,
            **overruled(keep_rows, drop_rows),
            time_unit=time_unit,
            units=units or (),
            as_of=as_of,
            busy_share=busy_share,
            date_format=date_format,
            timezone=timezone,
        )
    )
    if write_spec:
        say(f"saved {write_spec}")


def update(
    path: o.SpecFile,
    readings: Annotated[
        Path | None, Argument(metavar="[READINGS]", help="A table of asset, time and reading, if there is a sensor.")
    ] = None,
    log: o.Log = None,
    prior: Annotated[
        Path | None, Option(metavar="FIT", help="The population's fit. By default, the spec is the prior.")
    ] = None,
    spread: Annotated[
        float | None, Option(metavar="SHARE", help="How much units' rates differ. By default the fit's, or 0.3.")
    ] = None,
    unit: Annotated[str | None, Option(metavar="NAME", help="Update only this unit.")] = None,
    asset: o.AssetColumn = None,
    time: o.TimeColumn = None,
    reading: o.ReadingColumn = None,
    keep_rows: o.KeepRows = None,
    drop_rows: o.DropRows = None,
    date_format: o.DateFormat = None,
    timezone: o.Timezone = None,
    scenario: o.Scenario = None,
    settings: o.SetValues = None,
    seed: o.Seed = 0,
    output: Annotated[
        Path | None, Option("-o", "--output", "--write-spec", metavar="NEW", help="Save the updated spec here.")
    ] = None,
    json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Learn a unit's own rates and today's wear, and write a spec with them."""
    spec = load(path, scenario, None, settings)
    Outputs(output, json, report).check(spec, readings, log, prior)
    Outputs(None, json, report).deliver(
        lambda: wearplan.update(
            spec,
            readings,
            log,
            prior=prior,
            spread=spread,
            unit=unit,
            **overruled(keep_rows, drop_rows),
            write_spec=output,
            columns=columns(asset=asset, time=time, reading=reading),
            date_format=date_format,
            timezone=timezone,
            seed=seed,
        )
    )
    say(f"saved {output}" if output else "no spec was saved; -o NEW saves one")


def train(
    path: o.SpecFile,
    samples: Annotated[int, Option(metavar="N", help="How many demands to draw.")] = 200,
    ranges: Annotated[
        list[str] | None, Option("--range", metavar="STATE=LOW:HIGH", help="Draw a state's demand from this range.")
    ] = None,
    warm_up: Annotated[int, Option(metavar="N", help="Periods to run at each demand before the one that is kept.")] = 1,
    log: o.Log = None,
    demand: o.Demand = None,
    date_format: o.DateFormat = None,
    timezone: o.Timezone = None,
    time_limit: o.TimeLimit = 1.5,
    gap: o.Gap = 0.01,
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
    """Make a history of schedules, for estimate and tune."""
    spec = load(path, scenario, alpha, settings)
    spans = {text.rpartition("=")[0].strip('"'): span(text.rpartition("=")[2], "--range") for text in ranges or []}
    outputs = Outputs(
        output or resume or (None if json else unused_name(Path("wearplan-history.json"))), json, report
    ).check(spec, log, demand)
    with status() as line:
        outputs.deliver(
            lambda: wearplan.train(
                spec,
                samples=samples,
                ranges=spans,
                warm_up=warm_up,
                log=log,
                demand=demand,
                date_format=date_format,
                timezone=timezone,
                time_limit=time_limit,
                gap=gap,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                checkpoint=outputs.file,
                resume=resume,
                on_step=line.stepping,
            )
        )


def _history(spec: "wearplan.Spec", path: Path, demand: Path | None) -> "wearplan.History":
    """A history file, or a batch log that serves as one."""
    if path.suffix.lower() == ".json" or (path.suffix.lower() != ".xlsx" and is_result(path)):
        return wearplan.load_result(path)
    return wearplan.train(spec, log=path, demand=demand)


def estimate(
    path: o.SpecFile,
    history: Annotated[Path, Option(metavar="FILE", help="A history from train, or a batch log.")],
    demand: o.Demand = None,
    estimator: o.LongRunEstimator = None,
    periods: o.Periods = None,
    plan: Annotated[Path | None, Option(metavar="FILE", help="Use this plan's real first period.")] = None,
    sequences: o.Sequences = 100,
    classifier: Annotated[str, Option(metavar="NAME", help="logistic, forest, tree or neighbours.")] = "logistic",
    scenario: o.Scenario = None,
    alpha: o.Alpha = None,
    settings: o.SetValues = None,
    seed: o.Seed = 0,
    output: o.Output = None,
    json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Estimate long-run failure probabilities from a history."""
    spec = load(path, scenario, alpha, settings)
    outputs = Outputs(output, json, report).check(spec, history, demand, plan)
    outputs.deliver(
        lambda: wearplan.estimate(
            spec,
            _history(spec, history, demand),
            estimator=estimator,
            periods=periods,
            plan=plan,
            sequences=sequences,
            classifier=classifier,
            seed=seed,
        )
    )


def tune(
    context: Context,
    path: o.SpecFile,
    tuner: Annotated[
        str | None, Option(metavar="NAME", help="ax (the default if it is installed), grid or random.")
    ] = None,
    trials: Annotated[int, Option(metavar="N", help="How many values to try.")] = 20,
    per_unit: Annotated[
        bool, Option("--per-unit", help="In the second half of the trials, one alpha for each unit.")
    ] = False,
    parameter: Annotated[
        str | None, Option(metavar="KEY", help="The set's key to tune: alpha, budget or limit.")
    ] = None,
    bounds: Annotated[str | None, Option(metavar="LOW:HIGH", help="Its range. For alpha, 0.02:0.5 by default.")] = None,
    objective: Annotated[
        str,
        Option(
            metavar="NAME", help="Price the estimate of failures; their chance as in the paper, or its mean; or roll."
        ),
    ] = "estimate",
    history: Annotated[
        Path | None, Option(metavar="FILE", help="A history or a batch log, to draw the later periods from.")
    ] = None,
    demand: o.Demand = None,
    samples: Annotated[int, Option(metavar="N", help="Train a history of this size, if given or needed.")] = 200,
    estimator: o.LongRunEstimator = None,
    sequences: o.Sequences = 100,
    periods: o.Periods = None,
    runs: Annotated[int, Option(metavar="N", help="Closed-loop runs for each trial, with --objective roll.")] = 4,
    time_limit: o.TimeLimit = 10,
    gap: o.Gap = 0.001,
    threads: o.Threads = None,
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
    """Find the alpha of least planned cost plus expected failure cost."""
    spec = load(path, scenario, alpha, settings)
    outputs = Outputs(output or resume, json, report).check(spec, history, demand)
    with status() as line:
        past = _history(spec, history, demand) if history else None
        is_given = getattr(context.get_parameter_source("samples"), "name", None) != "DEFAULT"
        sized: dict[str, Any] = {"samples": samples} if is_given else {}
        outputs.deliver(
            lambda: wearplan.tune(
                spec,
                tuner=tuner,
                trials=trials,
                history=past,
                per_unit=per_unit,
                parameter=parameter,
                bounds=span(bounds, "--bounds") if bounds else None,
                objective=objective,
                **sized,
                estimator=estimator,
                sequences=sequences,
                periods=periods,
                runs=runs,
                time_limit=time_limit,
                gap=gap,
                threads=threads,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                checkpoint=outputs.file,
                resume=resume,
                on_step=line.stepping,
            )
        )
