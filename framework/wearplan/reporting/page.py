"""A result as one HTML file that needs no network."""

from __future__ import annotations

import json
from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from wearplan.files.text import PathLike, check_writable, write_text
from wearplan.reporting.charts import charts
from wearplan.reporting.summaries import summarise
from wearplan.results.files import Result
from wearplan.results.loading import as_result

TITLES = {
    "plan": "Production and maintenance plan",
    "roll": "Rolling run",
    "evaluation": "A schedule, judged",
    "explanation": "Why the plan falls short",
    "comparison": "Two plans compared",
    "advance": "From one period to the next",
    "risk": "Failure risk",
    "estimate": "Long-run failure risk",
    "fit": "Fitted wear",
    "update": "Today's wear",
    "history": "History of schedules",
    "tuning": "Tuning study",
}
CAPTIONS = {
    "schedule": (
        "Schedule",
        "Each bar is a batch; darker modes are faster. A dashed line ends each period. Hover for details.",
    ),
    "loads": ("Shared resources", "What the scheduled batches hold of each."),
    "orders": ("Orders", "A bar marks when each is due. Past the schedule, goods ship at a period's end."),
    "wear": (
        "Wear",
        "A unit fails when its wear passes the threshold. Each jump back is a maintenance; "
        "in a planned period, its time is indicative.",
    ),
    "calendar": (
        "Maintenance and load",
        "M marks a maintenance. The shade is the share of the period in which the unit is in use.",
    ),
    "stock": ("Stock under the schedule", "Demand is taken at the end of each period."),
    "stock_by_period": ("Stock and demand by period", "What is left at each period's end, after its demand."),
    "costs": ("Costs", ""),
    "cost_change": ("Change in cost", "The second plan's, less the first's."),
    "changes": ("Jobs that differ", "Each is marked at its start. A dotted line comes from where a moved one was."),
    "runs": ("Cost over the runs", ""),
    "risk_by_unit": ("Failure probability by unit", ""),
    "risk_over_time": ("Failure probability over time", ""),
    "readings": ("Readings and fit", "About 19 readings in 20 should lie within the band."),
    "survival": ("Lives and fit", "The steps are what was seen. They are least sure at the right, where few are left."),
    "remaining_life": ("Remaining life", "If each unit goes on at the load that the log shows."),
    "batches": ("Batches against demand", ""),
    "tuning": ("Cost against caution", "The distance between the two lines is the expected cost of failures."),
}


def report(result: Result | PathLike, path: PathLike) -> None:
    """Write a result of any kind as a self-contained HTML page."""
    result = as_result(result)
    check_writable(path)
    figures = {name: json.loads(figure.to_json()) for name, figure in charts(result).items()}
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    page = templates.get_template("page.html").render(
        title=TITLES[result.kind],
        plant=(result.spec or {}).get("name"),
        result=result,
        summary=summarise(result),
        figures=figures,
        captions=CAPTIONS,
        plotly=get_plotlyjs(),
    )
    write_text(path, page)
