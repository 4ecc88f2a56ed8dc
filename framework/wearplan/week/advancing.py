"""Next period's spec, from the plan or from what really happened."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from wearplan.errors import InputError, require
from wearplan.files.tables import Table, TableSource
from wearplan.files.text import PathLike
from wearplan.fitting.exposure import unit_records
from wearplan.fitting.own_rate import OwnRate
from wearplan.fitting.readings import read_readings
from wearplan.logs import warn
from wearplan.planning.caution import regions_held_to
from wearplan.planning.next_period import lasting, next_window, planned_wear, replay_first_period, without_spent_rows
from wearplan.replay.ledger import Ledger
from wearplan.replay.replay import replay_plan
from wearplan.results.changes import changes_between, time_between
from wearplan.results.files import Result, source_of, stored_spec, versions
from wearplan.results.loading import as_result
from wearplan.results.logs import read_log
from wearplan.results.plan import Plan
from wearplan.results.schedules import Log, clock_of
from wearplan.results.week import Advance
from wearplan.spec.arguments import check_spec
from wearplan.spec.loading import load_like
from wearplan.spec.moved import write_moved
from wearplan.spec.regions import regions_of
from wearplan.spec.rewriting import check_rewritable
from wearplan.spec.schema import Spec, context_of
from wearplan.week.as_logged import as_logged, counted_stock, log_of
from wearplan.week.comparing import Figures, differences


def advance(
    spec: Spec,
    plan: Result | PathLike,
    *,
    log: TableSource | None = None,
    readings: TableSource | None = None,
    stock: TableSource | None = None,
    write_spec: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
) -> Advance:
    """The spec one period on, once period 1 of the `plan` is done, or what the `log` says ran in its place.

    `readings` give the wear, and `stock` is a count at the period's end, with the columns state and amount.
    `write_spec` saves the spec's own file with these changes, and the tables that change beside it.
    """
    check_spec(spec)
    check_rewritable(spec, write_spec, plan, log, readings, stock, *context_of(spec).files)
    given = as_result(plan, Plan)
    warnings: list[str] = []
    clock = clock_of(spec, date_format, timezone)
    planned = real = _planned(spec, given, strictly=log is None)
    if log is not None:
        real = as_logged(planned, read_log(log, spec, clock, warnings, open_ends=True), warnings)
    wear = planned_wear(real)
    if readings is not None:
        table = read_readings(readings, columns, clock)
        done = Log(Table("the plan", table.table.cells), log_of(spec, real.plan))
        table.rows = table.rows[table.rows.time <= spec.time.period + 1e-6]
        measured = {}
        for record in unit_records(spec, table, done, span=(0, spec.time.period)):
            if record.readings.time.max() >= -1e-6:
                own = OwnRate(record, table.table.source)
                measured[record.unit] = own.level_at(spec.time.period)[0]
                table.warnings += [f"{record.unit}: {warning}" for warning in own.warnings]
        span = f"from {spec.time.show(0)} to {spec.time.show(spec.time.period)}"
        require(measured, f"{table.table.source}: has no reading {span}; check its times")
        wear = wear | measured
        warnings = warnings + table.warnings
    as_planned = _figures(planned, next_window(planned, planned_wear(planned)))
    for state, amount in {} if stock is None else counted_stock(stock, spec).items():
        real.end_stock[state, 1] = amount
    data = next_window(real, wear)
    data["time"]["scheduled"] = spec.time.scheduled
    following = load_like(_with_enough_demand(spec, data, warnings), spec)
    data = without_spent_rows(following)
    if write_spec is not None:
        warnings += write_moved(spec, data, write_spec)
    return Advance(
        changes=changes_between(planned.plan, real.plan, leeway=spec.time.step / 2),
        differences=list(differences(as_planned, _figures(real, data))),
        spec=data,
        warnings=warn(warnings),
        versions=versions(context_of(spec).registry),
    )


def _planned(spec: Spec, plan: Plan, strictly: bool) -> Ledger:
    """The plan's first period, in this spec. With no log to go by, it must be possible there."""
    before = stored_spec(plan).time
    cure = "solve this spec again, or give --log"
    if before.period != spec.time.period or time_between(before, spec.time):
        made = f"{before.show(0)} to {before.show(before.period)}"
        wanted = context_of(spec).path or "this spec"
        raise InputError(f"{source_of(plan)}: is the plan of another period, {made}; name the plan of {wanted}")
    known = {(*operation.key, band) for operation in spec.operations for band in operation.open_bands()}
    orders = _orders(spec)
    strangers = [
        f"{row.task} on {row.unit}"
        for row in plan.batches
        if (row.unit, row.task, row.mode, row.band or 0) not in known
    ]
    strangers += [f"maintenance of {row.unit}" for row in plan.maintenance if row.unit not in spec.wearing]
    require(
        not strangers, f"{source_of(plan)}: has {', '.join(strangers[:1])}, which this spec does not; name its own plan"
    )
    # The order book may have gained or lost rows since, so each order is found again by what it is.
    places = {o.order: orders[key].pop(0) for o in plan.orders if orders.get(key := (o.name, o.state, o.name or o.due))}
    shipments = [row.model_copy(update={"order": places[row.order]}) for row in plan.shipments if row.order in places]
    ledger = replay_first_period(spec, regions_held_to(spec, plan), plan.model_copy(update={"shipments": shipments}))
    faults = [fault.message for fault in ledger.faults if fault.job]
    faults += [f"{state} runs out" for state in spec.stocked if ledger.end_stock[state, 1] < -1e-3 * spec.amount_scale]
    require(not (strictly and faults), f"{source_of(plan)}: does not fit this spec ({'; '.join(faults[:3])}); {cure}")
    return ledger


def _orders(spec: Spec) -> dict[tuple[Any, ...], list[int]]:
    found: dict[tuple[Any, ...], list[int]] = {}
    for order in replay_plan(spec, regions_of(spec), Plan(objective=0)).orders:
        found.setdefault((order.name, order.state, order.name or order.due), []).append(order.order)
    return found


def _with_enough_demand(spec: Spec, data: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    data = lasting(data, spec.time.periods)
    where = context_of(spec).name
    periods = data["time"]["periods"]
    states = ", ".join(
        state for state, need in data["demand"].items() if isinstance(need, list) and len(need) == periods
    )
    require(periods, f"{where}: the demand for {states} runs out with this period; add the next ones, then advance")
    if periods < spec.time.periods:
        warnings.append(
            f"The demand for {states} runs out before the horizon, which is cut from {spec.time.periods} periods to "
            f"{periods}. Add more demand, and raise time.periods again."
        )
    return data


def _figures(ledger: Ledger, following: dict[str, Any]) -> Figures:
    figures = {("stock", state): following["states"][state]["initial"] for state in ledger.spec.stocked}
    figures |= {("wear", unit): following["units"][unit]["wear"]["initial"] for unit in ledger.spec.wearing}
    figures |= {("shortage", row.state): row.amount for row in ledger.plan.shortages}
    for order in ledger.orders:
        figures["shipped", order.title] = sum(row.amount for row in ledger.plan.shipments if row.order == order.order)
    return figures
