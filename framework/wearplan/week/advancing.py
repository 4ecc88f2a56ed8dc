"""Next period's spec, from the plan or from what really happened."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from wearplan.errors import InputError, require
from wearplan.files.tables import TableSource
from wearplan.files.text import PathLike
from wearplan.logs import warn
from wearplan.past.earlier_plan import check_names, with_todays_orders
from wearplan.past.reckoning import Reports, reckon
from wearplan.past.state import PlantState, lasting, without_spent_rows
from wearplan.past.under_way import lacks_now
from wearplan.past.until import Cut, replay_until
from wearplan.planning.caution import regions_held_to
from wearplan.replay.ledger import Ledger
from wearplan.results.changes import changes_between, time_between
from wearplan.results.files import Result, source_of, stored_spec, versions
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan
from wearplan.results.week import Advance
from wearplan.spec.arguments import check_spec
from wearplan.spec.loading import load_like
from wearplan.spec.moved import write_moved
from wearplan.spec.rewriting import check_rewritable
from wearplan.spec.schema import Spec, context_of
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
    warnings: list[str] = []
    given = _in_todays_terms(spec, as_result(plan, Plan), warnings)
    regions = regions_held_to(spec, given)
    cut = Cut.of_advance(spec)
    if log is None:
        _check_possible(replay_until(spec, regions, given, cut), source_of(given))
    reports = Reports(log, stock, readings, columns, date_format, timezone)
    planned, real = map(PlantState, reckon(spec, regions, given, cut, reports, warnings)[:2])
    data = real.next_window(real.worst_case_wear(), spec.time.scheduled)
    data = without_spent_rows(load_like(_with_enough_demand(spec, data, warnings), spec))
    warnings += real.ledger.warnings
    if write_spec is not None:
        warnings += write_moved(spec, data, write_spec)
    return Advance(
        changes=changes_between(planned.ledger.plan, real.ledger.plan, leeway=spec.time.step / 2),
        differences=list(differences(_figures(planned), _figures(real))),
        spec=data,
        warnings=warn(warnings),
        versions=versions(context_of(spec).registry),
    )


def _in_todays_terms(spec: Spec, plan: Plan, warnings: list[str]) -> Plan:
    before = stored_spec(plan).time
    if before.period != spec.time.period or time_between(before, spec.time):
        made = f"{before.show(0)} to {before.show(before.period)}"
        wanted = context_of(spec).path or "this spec"
        raise InputError(f"{source_of(plan)}: is the plan of another period, {made}; name the plan of {wanted}")
    check_names(spec, plan, math.inf)
    return with_todays_orders(spec, plan, plan.frozen_until or 0, warnings)


def _check_possible(ledger: Ledger, source: str) -> None:
    """With no log to go by, the plan must fit the spec. After a freeze, stock and wear have been judged from there."""
    spec = ledger.spec
    is_replan = ledger.plan.frozen_until is not None
    faults = [own.message for own in ledger.faults if own.job and (own.rule == "closed time" or not is_replan)]
    faults += [f"{state} runs out" for state, lack in lacks_now(ledger).items() if lack > 1e-3 * spec.amount_scale]
    require(
        not faults, f"{source}: does not fit this spec ({'; '.join(faults[:3])}); solve this spec again, or give --log"
    )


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


def _figures(state: PlantState) -> Figures:
    ledger = state.ledger
    figures = {("stock", name): level for name, level in state.stock.items()}
    figures |= {("wear", unit): state.spec.gauge(unit).read(level) for unit, level in state.worst_case_wear().items()}
    figures |= {("shortage", row.state): row.amount for row in ledger.plan.shortages}
    for order in ledger.orders:
        figures["shipped", order.title] = sum(row.amount for row in ledger.plan.shipments if row.order == order.order)
    return figures
