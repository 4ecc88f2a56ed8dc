"""A result's tables for a spreadsheet: a planner's first, with names beside the numbers of rows, and real dates."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from wearplan.files.dates import date_at
from wearplan.reporting.load import USES, loads_of
from wearplan.reporting.runs import orders_served, products_of
from wearplan.reporting.summaries.shop_floor import sources_of_orders
from wearplan.results.files import Result, stored_spec
from wearplan.results.learning import Tuning
from wearplan.results.loading import as_result
from wearplan.results.plan import Outcome, Plan
from wearplan.results.roll import Roll
from wearplan.results.stops import has_shared_stops, stops_of
from wearplan.results.week import Evaluation
from wearplan.spec.clock import Time
from wearplan.spec.schema import Spec

if TYPE_CHECKING:
    import pandas as pd

PLANNERS_TABLES = ("schedule", "orders", "maintenance", "purchases", "load")
TIME_COLUMNS = (
    *("start", "start_before", "end", "time", "order_by", "reset_at"),
    *("due", "shipped_by", "setup_start", "setup_end", "emptied"),
)


def tables_of(result: Result) -> dict[str, pd.DataFrame]:
    import pandas as pd

    summary = [(name, value) for name, value in result if isinstance(value, str | int | float)]
    summary += [("warning", text) for text in result.warnings]
    tables = {"summary": pd.DataFrame(summary, columns=["name", "value"])}
    tables |= {name: table for name, table in result.tables.items() if len(table.columns)}
    if isinstance(result, Outcome):
        tables["schedule"] = _schedule(result)
    if isinstance(result, Plan | Roll) and result.spec:
        _add_for_planners(tables, result, stored_spec(result))
    if isinstance(result, Tuning | Evaluation) and result.plan:
        tables |= {f"plan_{name}": table for name, table in tables_of(as_result(result, Plan)).items()}
    if result.spec and result.kind in ("plan", "roll", "risk", "estimate", "comparison"):
        time = stored_spec(result).time
        tables = {name: _dated(table, time) for name, table in tables.items()} if time.start and time.unit else tables
    return {name: tables[name] for name in PLANNERS_TABLES if name in tables} | tables


def _schedule(outcome: Outcome) -> pd.DataFrame:
    """Its index is each batch's place in the list."""
    import pandas as pd

    jobs = [row.model_dump() for row in outcome.batches]
    jobs += [row.model_dump() | {"task": "maintenance"} for row in outcome.maintenance]
    timing = [name for name in ("setup_start", "setup_end", "emptied", "band") if any(name in job for job in jobs)]
    schedule = pd.DataFrame(jobs, columns=["unit", "task", "mode", "start", "end", "size", *timing])
    return schedule.sort_values(["start", "unit"], kind="stable")


def _add_for_planners(tables: dict[str, pd.DataFrame], outcome: Plan | Roll, spec: Spec) -> None:
    """New columns go to the right, where they move none that a user's formula reads."""
    import pandas as pd

    products = products_of(outcome, spec)
    schedule = tables["schedule"]
    schedule["product"] = schedule.index.map(
        {place: products[own.task] for place, own in enumerate(outcome.batches)}.get
    )
    if served := orders_served(outcome):
        schedule["orders"] = [", ".join(served.get(place, ())) for place in schedule.index]
    titles = {order.order: order.title for order in outcome.orders}
    tables["orders"]["outcome"] = [order.fate for order in outcome.orders]
    tables["shipments"]["order_name"] = tables["shipments"].order.map(titles)
    for name in {"maintenance", "planned_maintenance"} & tables.keys():
        units = tables[name].unit
        tables[name]["cost"] = [spec.wearing[unit][1].cost for unit in units]
        if has_shared_stops(spec):
            tables[name]["also_stops"] = [", ".join(spec.stopped_to_maintain(unit)[1:]) for unit in units]
    if has_shared_stops(spec):
        stops = [(*stop[:3], "; ".join(job.unit for job in stop.jobs)) for stop in stops_of(spec, outcome)]
        tables.setdefault("stops", pd.DataFrame(stops, columns=["unit", "start", "end", "maintained"]))
    tables.setdefault("load", _load(outcome, spec))
    if isinstance(outcome, Plan):
        tables["orders"]["ships"] = tables["orders"].order.map(sources_of_orders(outcome, spec))
        pegs = tables["pegs"].assign(order_name=tables["pegs"].order.map(titles))
        tables["pegs"] = pegs.join(schedule[["unit", "task", "start"]].reindex(pegs.batch).set_axis(pegs.index))


def _load(outcome: Plan | Roll, spec: Spec) -> pd.DataFrame:
    import pandas as pd

    periods = len(outcome.windows) if isinstance(outcome, Roll) else spec.time.periods
    figures = ["open", *USES, "free"]
    rows = [
        [unit, period, round(100 * load.share, 1), *(round(getattr(load, name), 6) for name in figures)]
        for unit, own in loads_of(outcome, spec, periods).items()
        for period, load in enumerate(own, 1)
    ]
    return pd.DataFrame(rows, columns=["unit", "period", "load_percent", *figures])


def _dated(table: pd.DataFrame, time: Time) -> pd.DataFrame:
    import pandas as pd

    def dates(column: pd.Series) -> pd.Series:
        found: list[Any] = [
            None if pd.isna(value) else date_at(time.start or "", time.unit or "", value).replace(tzinfo=None)
            for value in column
        ]
        return pd.Series(found, table.index, object)

    table = table.assign(**{name: dates(table[name]) for name in TIME_COLUMNS if name in table})
    if "period" in table:
        table.insert(list(table).index("period") + 1, "period_start", dates((table.period - 1) * time.period))
    return table
