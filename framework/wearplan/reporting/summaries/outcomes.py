"""Summaries of plans and rolling runs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from wearplan.plugins.values import ROW_MOMENTS, Row
from wearplan.reporting.runs import freeze_of
from wearplan.reporting.summaries.base import (
    Summary,
    Table,
    amount,
    money,
    percent,
    riskiest,
    runs_of,
    scheduled,
    summarise,
)
from wearplan.reporting.summaries.shop_floor import WorkLists, load_table, sources_of_orders
from wearplan.reporting.summaries.upkeep import stops_table, wear_cost_table
from wearplan.results.files import stored_spec
from wearplan.results.plan import Change, Outcome, Plan, falls_short, shortfall
from wearplan.results.roll import Roll
from wearplan.spec.clock import Time
from wearplan.spec.schema import Spec

WIDE_GAP = 0.5  # past which a gap tells more of the bound than of the plan


def _shortage_fact(outcome: Outcome) -> tuple[str, str, str]:
    periods = [row.period for row in outcome.shortages]
    over = "; more is in stock than there is room for" if outcome.overflows else ""
    if not falls_short(outcome):
        late = sum(bool(order.late) for order in outcome.orders)
        delivered = (
            f"all is delivered, but {late} {'orders are' if late > 1 else 'order is'} late"
            if late
            else "all demand is met"
        )
        return "Never delivered" if late else "Shortage", "nothing" if late else "none", delivered + over
    missed = [order.missed for order in outcome.orders if order.missed]
    where = [f"in period {runs_of(periods)}"] * bool(periods) + [f"in {len(missed)} of the orders"] * bool(missed)
    detail = " and ".join(where) + over
    if isinstance(outcome, Plan) and outcome.shortage_proved:
        detail += "; proved: no plan has less"
    elif isinstance(outcome, Plan) and (outcome.is_evaluated or outcome.frozen_until is not None):
        detail += (
            f"; a plan that is not held to {'this schedule' if outcome.is_evaluated else 'the freeze'} may have less"
        )
    elif isinstance(outcome, Plan) and outcome.status == "optimal":
        detail += "; none better was found, but it is not proved to be the least: a plan with less may cost more"
    elif isinstance(outcome, Plan):
        detail += "; not proved: the search may have missed a better plan, so try a longer time limit"
    return "Shortage", amount(shortfall(outcome)), detail


def _order_facts(outcome: Outcome) -> list[tuple[str, str, str]]:
    fates = Counter(order.fate for order in outcome.orders)
    others = ", ".join(f"{fates[fate]} {fate}" for fate in ("late", "missed", "open") if fates[fate])
    return [
        ("Orders on time", f"{fates['on time']} of {len(outcome.orders)}", others or "none is late or missed")
    ] * bool(fates)


def _order_tables(outcome: Outcome, spec: Spec) -> Iterator[Table]:
    time = spec.time
    columns = ["Order", "Product", "Amount", "Due", "On time", "Late", "Missed", "Shipped by"]
    sources = sources_of_orders(outcome, spec) if isinstance(outcome, Plan) else {}
    troubled = []
    rows = []
    for order in sorted(outcome.orders, key=lambda order: order.due):
        shipped = "-" if order.shipped_by is None else time.show(order.shipped_by)
        amounts = map(amount, (order.on_time, order.late, order.missed))
        row = [order.title, order.state, amount(order.amount), time.show(order.due), *amounts, shipped]
        troubled += [row] * bool(order.late or order.missed)
        rows.append(row)
    yield Table("LATE AND MISSED ORDERS", columns, troubled, alert=True)
    yield Table("Orders", columns, rows, long=True)
    served = [[order.title, sources[order.order]] for order in outcome.orders if order.order in sources]
    yield Table("Where each order comes from", ["Order", "Ships"], served, long=True, page_only=True)


def _periods(time: Time, periods: list[int]) -> str:
    """The first with its date, where there are dates."""
    dated = periods and time.start and time.unit
    first = f" (from {time.show((periods[0] - 1) * time.period)[:10]})" if dated else ""
    return ", ".join(f"{period}{first * (place == 0)}" for place, period in enumerate(periods)) or "-"


def change_table(title: str, changes: Sequence[Change], time: Time) -> Table:
    rows = []
    for row in changes:
        was = [
            f"on {row.unit_before}" * (row.unit_before not in (None, row.unit)),
            f"{row.mode_before}" * (row.mode_before not in (None, row.mode)),
            f"at {time.show(row.start_before or 0)}" * (row.start_before not in (None, row.start)),
            f"size {amount(row.size_before)}" * (amount(row.size_before) not in ("-", amount(row.size))),
        ]
        task = row.task + f" ({row.mode})" * (row.mode != "default")
        rows.append([row.change, row.unit, task, time.show(row.start), amount(row.size), ", ".join(filter(None, was))])
    return Table(title, ["Change", "Unit", "Task", "Start", "Size", "Was"], rows, first=True)


def _risk_facts(plan: Plan, spec: Spec) -> list[tuple[str, str, str]]:
    time = spec.time
    if not plan.long_run:
        return riskiest(plan.risk, f"chance of failure in {scheduled(time)}")
    worst = max(plan.long_run, key=lambda unit: plan.long_run[unit].expected_failures)
    own = plan.long_run[worst]
    expected = sum(row.expected_failures for unit, row in plan.long_run.items() if not spec.units[unit].part_of)
    soon = f", and {percent(plan.risk.get(worst, 0))} in {scheduled(time)}" * bool(time.planned)
    detail = f"chance of failure over all periods{soon}"
    return riskiest(
        {worst: own.probability}, f"{detail}; {expected:.2g} failures expected in all" if expected >= 0.005 else detail
    )


def _saving_fact(plan: Plan, spec: Spec) -> tuple[str, str, str]:
    """The gap, in words. A bound speaks of the model that was solved, so it names what that model took as given."""
    if plan.bound is None or plan.gap is None:
        is_kept = plan.kept is not None
        return (
            "Could save",
            "not known",
            "it was kept close to the earlier plan" if is_kept else "no limit was proved in time",
        )
    given = {
        "this schedule": plan.is_evaluated,
        "the frozen work": plan.frozen_until is not None,
        "this margin for wear": spec.wearing and (plan.caution or spec.uncertainty.set == "risk"),
        "later periods planned roughly": spec.time.planned,
    }
    held = " and ".join(name for name, applies in given.items() if applies)
    floor = (
        f"with {held}, the cost is at least {money(plan.bound)}" if held else f"no plan costs under {money(plan.bound)}"
    )
    if plan.gap > WIDE_GAP:
        return "Could save", "not known", f"a longer time limit may help; so far it is only proved that {floor}"
    if plan.objective - plan.bound < 0.005:
        return "Could save", "nothing", f"proved: {floor}"
    return "Could save", f"at most {max(plan.gap, 0.0001):.2%}", f"proved: {floor}"


def _why(plan: Plan) -> list[str]:
    if not (falls_short(plan) or any(order.late for order in plan.orders)):
        return []
    certain = [warning for warning in plan.warnings if "certain to fall short" in warning]
    return [*certain, "`wearplan explain` on this plan tests each cause, and gives the smallest cure."]


def _outcome_tables(
    outcome: Outcome, spec: Spec, planned: dict[str, list[int]], full: dict[str, list[int]] | None
) -> Iterator[Table]:
    time = spec.time
    # Full units explain a shortage only if no plan avoids it.
    limiting = full if isinstance(outcome, Plan) and outcome.shortage_proved else None

    def used(period: int) -> list[str]:
        if limiting is None:
            return []
        return [
            ", ".join(unit for unit, periods in limiting.items() if period in periods)
            or "none: lead time or inputs are the limit"
        ]

    columns = ["Period", "Material", "Amount"]
    short = [[str(row.period), row.state, amount(row.amount), *used(row.period)] for row in outcome.shortages]
    yield Table("SHORTAGES", columns + ["Units fully used"] * (limiting is not None), short, alert=True)
    yield Table(
        "OVERFLOW", columns, [[str(row.period), row.state, amount(row.amount)] for row in outcome.overflows], alert=True
    )
    yield from _order_tables(outcome, spec)
    costs = [[name.replace("_", " "), f"{cost:,.2f}"] for name, cost in outcome.costs.items() if abs(cost) >= 0.005]
    costs.append(["total", f"{outcome.objective:,.2f}"])
    if isinstance(outcome, Plan) and outcome.failure_cost is not None:
        costs.append(["expected failures", f"{outcome.failure_cost:,.2f}"])
        costs.append(["total with failures", f"{outcome.objective + outcome.failure_cost:,.2f}"])
    yield Table("Costs by item", ["Item", "Cost"], costs, long=True)
    has_later = isinstance(outcome, Plan) and bool(time.planned)
    later = outcome.long_run if isinstance(outcome, Plan) and has_later else {}
    wholes = {unit.part_of for unit in spec.units.values()} & outcome.risk.keys()
    calendar = [
        [
            unit + ", with its parts" * (unit in wholes),
            ", ".join(time.show(row.start) for row in outcome.maintenance if row.unit == unit) or "-",
        ]
        + [_periods(time, planned.get(unit, []))] * has_later
        + ([percent(later[unit].probability), f"{later[unit].expected_failures:.2f}"] if later else [])
        + [percent(outcome.risk[unit]) if unit in outcome.risk else "-"]
        for unit in spec.units
        if unit in outcome.wear or unit in wholes
    ]
    headers = (
        ["Unit", "Maintained at", "Failure risk"]
        if not has_later
        else [
            "Unit",
            "Scheduled at",
            "Planned in periods",
            *["Risk over all periods", "Failures expected"] * bool(later),
            f"Risk in {scheduled(time)}",
        ]
    )
    yield stops_table(outcome, spec)
    yield Table("Maintenance calendar", headers, calendar, first=True)
    yield wear_cost_table(outcome, spec)
    yield from (_own_table(name, rows, time) for name, rows in outcome.rows.items())


def _own_table(name: str, rows: list[Row], time: Time) -> Table:
    """A component's rows."""

    def shown(column: str, cell: object) -> str:
        if not isinstance(cell, int | float):
            return str(cell)
        return time.show(cell) if column in ROW_MOMENTS else amount(cell)

    def title(name: str) -> str:
        return name.replace("_", " ").capitalize()

    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = [[shown(column, row.get(column, "-")) for column in columns] for row in rows]
    return Table(title(name), [*map(title, columns)], cells)


@summarise.register
def _(plan: Plan) -> Summary:
    spec = stored_spec(plan)
    time = spec.time
    planned: dict[str, list[int]] = {}
    for row in plan.planned_maintenance:
        planned.setdefault(row.unit, []).append(row.period)
    to_come = sorted((row for row in plan.maintenance if row.start >= freeze_of(plan)), key=lambda row: row.start)
    upcoming = [(row.unit, f"at {time.show(row.start)}") for row in to_come]
    upcoming += [
        (row.unit, f"in period {row.period}") for row in sorted(plan.planned_maintenance, key=lambda row: row.period)
    ]
    facts = [
        (
            "Cost",
            money(plan.objective),
            f"over {time.periods} period{'s' * (time.periods > 1)}, found in {plan.seconds:.1f} s"
            + "; later periods are checked in totals only" * (time.planning == "totals" and bool(time.planned)),
        ),
        _saving_fact(plan, spec),
        *_order_facts(plan),
        _shortage_fact(plan),
        ("Next maintenance", *(upcoming[0] if upcoming else ("none", "in these periods"))),
        *_risk_facts(plan, spec),
    ]
    if plan.failure_cost is not None:
        facts[0] = (*facts[0][:2], f"{facts[0][2]}; failures are expected to add {money(plan.failure_cost)}")
    if plan.kept is not None:
        in_order = "" if plan.kept_in_order is None else f", and {plan.kept_in_order:.0%} of the jobs in their order"
        detail = f"on their unit at their time{in_order}; {len(plan.changes)} changes"
        facts.insert(2, ("Batches kept", f"{plan.kept:.0%}", detail))
    lists = WorkLists(plan, spec)
    tables = [
        change_table("Changes", plan.changes, time),
        lists.run_next(),
        load_table(plan, spec),
        *_outcome_tables(plan, spec, planned, plan.fully_used),
        lists.all_units(),
    ]
    tables.sort(key=lambda table: not table.alert)
    return Summary(facts, tables, _why(plan), lists.by_unit())


@summarise.register
def _(roll: Roll) -> Summary:
    spec = stored_spec(roll)
    time = spec.time
    which = f", in run {roll.run} of {len(roll.runs)}" if len(roll.runs) > 1 else ""
    gaps = [window.gap for window in roll.windows if window.gap is not None]
    is_proved = len(gaps) == len(roll.windows) and max(gaps, default=1) <= WIDE_GAP
    first = min(roll.maintenance, key=lambda row: row.start, default=None)
    facts = [
        ("Cost", money(roll.objective), f"over {len(roll.windows)} of {roll.periods} periods{which}"),
        ("Could save", f"at most {max(gaps):.2%}" if is_proved else "not known", "on any one period's plan"),
        *_order_facts(roll),
        _shortage_fact(roll),
        (
            "Next maintenance",
            first.unit if first else "none",
            f"at {time.show(first.start)}; {len(roll.maintenance)} in all" if first else "in this run",
        ),
        *riskiest(roll.risk, "chance of failure " + ("in a run" if which else "under this schedule")),
    ]
    spread = [[name, *map(amount, (row.mean, row.sd, *row.quantiles.values()))] for name, row in roll.summary.items()]
    return Summary(
        facts,
        [
            Table(f"Over {len(roll.runs)} runs", ["", "Mean", "SD", "5%", "Median", "95%"], spread),
            Table("FAILURES", ["Unit", "Time"], [[row.unit, time.show(row.time)] for row in roll.failures], alert=True),
            *_outcome_tables(roll, spec, {}, None),
        ],
    )
