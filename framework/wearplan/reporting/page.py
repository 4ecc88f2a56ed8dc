"""A result as one HTML file that needs no network."""

from __future__ import annotations

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

from wearplan.files.text import PathLike, check_writable, write_text
from wearplan.reporting.charts import charts
from wearplan.reporting.drawing import Axis
from wearplan.reporting.summaries import summarise
from wearplan.reporting.summaries.base import amount, with_weekday
from wearplan.reporting.summaries.shop_floor import sources_of_orders
from wearplan.results.files import Result, stored_spec
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan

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
HEADLINE = ("Cost", "Orders on time", "Shortage")  # the facts that stand above the schedule
CAPTIONS = {
    "schedule": (
        "Schedule",
        "Each bar is a batch, in its product's colour. Hover for details, drag to zoom, double-click to go back.",
    ),
    "loads": ("Shared resources", "What the scheduled batches hold of each."),
    "orders": ("Orders", "An upright line marks when each is due."),
    "wear": (
        "Wear",
        "A unit fails when its wear passes the threshold. Each jump back is a maintenance; "
        "after the schedule, only its period is certain.",
    ),
    "calendar": (
        "Maintenance and load",
        "M marks a maintenance. The load is the share of a unit's open time that is in use.",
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
        headline=HEADLINE,
        opens_on_schedule=result.kind in ("plan", "roll", "evaluation") and "schedule" in figures,
        orders=_orders_to_choose(getattr(result, "plan", result)),
        plotly=get_plotlyjs(),
    )
    write_text(path, page)


def _orders_to_choose(plan: object) -> list[dict[str, Any]]:
    """Each with the places of its batches, when it is due on the chart's axis, and its fate in words."""
    if not (isinstance(plan, Plan) and plan.pegs):
        return []
    spec = stored_spec(plan)
    axis = Axis(spec.time)
    sources = sources_of_orders(plan, spec)
    batches = defaultdict[int, list[int]](list)
    for peg in plan.pegs:
        batches[peg.order] += [] if peg.batch is None else [peg.batch]
    return [
        {
            "name": order.title + f" ({order.fate})" * (order.fate != "on time"),
            "batches": batches[order.order],
            "due": axis(order.due),
            "words": f"{amount(order.amount)} {order.state}, due {with_weekday(spec.time, order.due)}, {order.fate}: "
            + sources.get(order.order, "nothing ships"),
        }
        for order in sorted(plan.orders, key=lambda order: order.due)
    ]
