"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

SpecFile = Annotated[Path, Argument(metavar="SPEC", help="A TOML or JSON spec.")]
Scenario = Annotated[str | None, Option(metavar="NAME", help="Lay this scenario over the spec.")]
Alpha = Annotated[float | None, Option(metavar="A", help="Set the uncertainty set's alpha.")]
SetValues = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Set one key of the spec. May be repeated.")
]
Seed = Annotated[int, Option(metavar="N", help="The seed of every random draw.")]
Output = Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Save the result here.")]
Json = Annotated[bool, Option("--json", help="Print the result file, and nothing else.")]
Report = Annotated[Path | None, Option(metavar="FILE", help="Also write an HTML report.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="The time for each solve, building included.")]
Gap = Annotated[float, Option(metavar="SHARE", help="Stop once the plan is proved this close to the best.")]
Threads = Annotated[int | None, Option(metavar="N", help="Cores for each solve. By default, all that are free.")]
Formulation = Annotated[
    str | None, Option(metavar="NAME", help="worst-case or robust. By default, the cheapest exact one.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Local Dask workers. By default, one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use the Dask cluster of this scheduler.")]
Resume = Annotated[Path | None, Option(metavar="FILE", help="Continue the study that was saved here.")]
DateFormat = Annotated[str | None, Option(metavar="FORMAT", help="How a table's dates are written, such as %d/%m/%Y.")]
Timezone = Annotated[
    str | None, Option(metavar="ZONE", help="The zone of dates that name none, such as Europe/Berlin.")
]
Log = Annotated[Path | None, Option(metavar="TABLE", help="A batch log: unit, task, mode, start, end.")]
WorkLog = Annotated[
    Path | None,
    Option(metavar="TABLE", help="What really ran: unit, task, mode, start, end, and perhaps size and yield."),
]
Readings = Annotated[Path | None, Option(metavar="TABLE", help="Wear readings: asset, time, reading.")]
Stock = Annotated[
    Path | None, Option(metavar="TABLE", help="A count at the freeze, or at the period's end: state, amount.")
]
Demand = Annotated[Path | None, Option(metavar="TABLE", help="The demand in each period of a batch log.")]
Periods = Annotated[int | None, Option(metavar="N", help="How many periods to look at. By default, the spec's.")]
Sequences = Annotated[int, Option(metavar="N", help="How many schedules to draw for each unit.")]
LongRunEstimator = Annotated[str | None, Option(metavar="NAME", help="markov (the default) or frequency.")]
AssetColumn = Annotated[str | None, Option("--asset-column", "--asset", metavar="HEADER", help="The column of assets.")]
TimeColumn = Annotated[str | None, Option("--time-column", "--time", metavar="HEADER", help="The column of times.")]
ReadingColumn = Annotated[
    str | None, Option("--reading-column", "--reading", metavar="HEADER", help="The column of readings.")
]
ConditionColumn = Annotated[
    str | None, Option("--condition-column", "--condition", metavar="HEADER", help="The column of conditions.")
]
KeepRows = Annotated[
    str | None,
    Option(metavar="ROWS", help='Use these rows of the readings, whatever they look like: 7,20-24 or "all".'),
]
DropRows = Annotated[str | None, Option(metavar="ROWS", help="Leave out these rows of the readings.")]
