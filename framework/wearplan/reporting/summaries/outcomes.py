"""Summaries of plans and rolling runs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from wearplan.plugins.values import ROW_MOMENTS, Row
from wearplan.reporting.spans import setups_and_waits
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
from wearplan.reporting.summaries.upkeep import stops_table, wear_cost_table
from wearplan.results.files import stored_spec
from wearplan.results.plan import Batch, Change, OrderFate, Outcome, Plan, falls_short, shortfall
from wearplan.results.roll import Roll
from wearplan.spec.clock import Time
from wearplan.spec.schema import Spec


def _shortage_fact(outcome: Outcome) -> tuple[str, str, str]:
    periods = [row.period for row in outcome.shortages]
    over = "; stock overflows" if outcome.overflows else ""
    if not falls_short(outcome):
        return "Shortage", "none", f"all demand is met{over}"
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


def _fate(order: OrderFate) -> str:
    """Only in a rolling run can an order be still open."""
    unshipped = order.amount - order.on_time > 1e-5
    return "missed" if order.missed else "late" if order.late else "open" if unshipped else "on time"


def _order_facts(outcome: Outcome) -> list[tuple[str, str, str]]:
    fates = Counter(map(_fate, outcome.orders))
    others = ", ".join(f"{fates[fate]} {fate}" for fate in ("late", "missed", "open") if fates[fate])
    return [
        ("Orders on time", f"{fates['on time']} of {len(outcome.orders)}", others or "none is late or missed")
    ] * bool(fates)


def _order_tables(outcome: Outcome, time: Time) -> Iterator[Table]:
    columns = ["Order", "State", "Amount", "Due", "On time", "Late", "Missed", "Shipped by"]
    rows = [
        (
            bool(o.late or o.missed),
            [
                o.title,
                o.state,
                amount(o.amount),
                time.show(o.due),
                *map(amount, (o.on_time, o.late, o.missed)),
                "-" if o.shipped_by is None else time.show(o.shipped_by),
            ],
        )
        for o in sorted(outcome.orders, key=lambda order: order.due)
    ]
    yield Table("LATE AND MISSED ORDERS", columns, [row for troubled, row in rows if troubled], alert=True)
    yield Table("Orders", columns, [row for _, row in rows], long=True)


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


def _way(batch: Batch) -> str:
    return ", ".join([batch.mode] * (batch.mode != "default") + [f"band {batch.band}"] * bool(batch.band))


def _jobs(outcome: Outcome, time: Time) -> dict[str, list[list[str]]]:
    """By unit and in order: start, end, task, mode and size."""
    jobs = [(b.start, b.unit, b.end, b.task, _way(b), amount(b.size)) for b in outcome.batches]
    jobs += [(row.start, row.unit, row.end, "maintenance", "", "-") for row in outcome.maintenance]
    jobs += [(row.start, row.unit, row.end, words, "", "-") for row, words in setups_and_waits(outcome)]
    by_unit: dict[str, list[list[str]]] = {}
    for start, unit, end, *rest in sorted(jobs):
        by_unit.setdefault(unit, []).append([time.show(start), time.show(end), *rest])
    return by_unit


def _risk_facts(plan: Plan, spec: Spec) -> list[tuple[str, str, str]]:
    time = spec.time
    if not plan.long_run:
        return riskiest(plan.risk, f"chance of failure in {scheduled(time)}")
    worst = max(plan.long_run, key=lambda unit: plan.long_run[unit].expected_failures)
    own = plan.long_run[worst]
    expected = sum(row.expected_failures for unit, row in plan.long_run.items() if not spec.units[unit].part_of)
    detail = f"chance of failure over the horizon, and {percent(plan.risk.get(worst, 0))} in {scheduled(time)}"
    return riskiest(
        {worst: own.probability}, f"{detail}; {expected:.2g} failures expected in all" if expected >= 0.005 else detail
    )


def _bound_in_words(plan: Plan) -> str:
    """A bound speaks of the model that was solved, so it names what that model took as given."""
    if plan.bound is None:
        return "no bound proved"
    spec = stored_spec(plan)
    given = {
        "this schedule": plan.is_evaluated,
        "the frozen work": plan.frozen_until is not None,
        "this caution": spec.wearing and (plan.caution or spec.uncertainty.set == "risk"),
        "later periods in counts": spec.time.planned,
    }
    held = " and ".join(name for name, applies in given.items() if applies)
    return (
        f"with {held}, the cost is at least {money(plan.bound)}" if held else f"no plan costs under {money(plan.bound)}"
    )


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

    columns = ["Period", "State", "Amount"]
    short = [[str(row.period), row.state, amount(row.amount), *used(row.period)] for row in outcome.shortages]
    yield Table("SHORTAGES", columns + ["Units fully used"] * (limiting is not None), short, alert=True)
    yield Table(
        "OVERFLOW", columns, [[str(row.period), row.state, amount(row.amount)] for row in outcome.overflows], alert=True
    )
    yield from _order_tables(outcome, time)
    costs = [[name.replace("_", " "), f"{cost:,.2f}"] for name, cost in outcome.costs.items() if abs(cost) >= 0.005]
    costs.append(["total", f"{outcome.objective:,.2f}"])
    if isinstance(outcome, Plan) and outcome.failure_cost is not None:
        costs.append(["expected failures", f"{outcome.failure_cost:,.2f}"])
        costs.append(["total with failures", f"{outcome.objective + outcome.failure_cost:,.2f}"])
    yield Table("Costs by item", ["Item", "Cost"], costs, long=True)
    later = outcome.long_run if isinstance(outcome, Plan) else {}
    wholes = {unit.part_of for unit in spec.units.values()} & outcome.risk.keys()
    calendar = [
        [
            unit + ", with its parts" * (unit in wholes),
            ", ".join(time.show(row.start) for row in outcome.maintenance if row.unit == unit) or "-",
        ]
        + [_periods(time, planned.get(unit, []))] * (full is not None)
        + ([percent(later[unit].probability), f"{later[unit].expected_failures:.2f}"] if later else [])
        + [percent(outcome.risk[unit]) if unit in outcome.risk else "-"]
        for unit in spec.units
        if unit in outcome.wear or unit in wholes
    ]
    headers = (
        ["Unit", "Maintained at", "Failure risk"]
        if full is None
        else [
            "Unit",
            "Scheduled at",
            "Planned in periods",
            *["Risk over the horizon", "Failures expected"] * bool(later),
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
    upcoming = [(row.unit, f"at {time.show(row.start)}") for row in sorted(plan.maintenance, key=lambda row: row.start)]
    upcoming += [
        (row.unit, f"in period {row.period}") for row in sorted(plan.planned_maintenance, key=lambda row: row.period)
    ]
    proof = f"{'optimal within the gap' if plan.status == 'optimal' else 'feasible'}; " + (_bound_in_words(plan))
    facts = [
        (
            "Cost",
            money(plan.objective),
            f"over {time.periods} period{'s' * (time.periods > 1)}, found in {plan.seconds:.1f} s"
            + "; later periods are checked in totals only" * (time.planning == "totals" and bool(time.planned)),
        ),
        ("Gap", "unknown" if plan.gap is None else f"{plan.gap:.2%}", proof),
        _shortage_fact(plan),
        *_order_facts(plan),
        ("Next maintenance", *(upcoming[0] if upcoming else ("none", "within the horizon"))),
        *_risk_facts(plan, spec),
    ]
    if plan.failure_cost is not None:
        facts[0] = (*facts[0][:2], f"{facts[0][2]}; failures are expected to add {money(plan.failure_cost)}")
    if plan.kept is not None:
        in_order = "" if plan.kept_in_order is None else f", and {plan.kept_in_order:.0%} of the jobs in their order"
        detail = f"on their unit at their time{in_order}; {len(plan.changes)} changes"
        facts.insert(2, ("Batches kept", f"{plan.kept:.0%}", detail))
    jobs = _jobs(plan, time)
    columns = ["Start", "End", "Task", "Mode", "Size"]
    schedule = [[unit, *job] for unit in sorted(jobs) for job in jobs[unit]]
    tables = [
        change_table("Changes", plan.changes, time),
        Table(
            "Run next", ["Unit", *columns], [[unit, *own[0]] for unit, own in jobs.items()], first=True, page_only=True
        ),
        *_outcome_tables(plan, spec, planned, plan.fully_used),
        Table(f"Schedule of {scheduled(time)}", ["Unit", *columns], schedule, long=True),
    ]
    tables.sort(key=lambda table: not table.alert)
    lists = [Table(unit, [*columns, "Done"], [[*job, ""] for job in jobs[unit]]) for unit in spec.units if unit in jobs]
    return Summary(facts, tables, _why(plan), lists)


@summarise.register
def _(roll: Roll) -> Summary:
    spec = stored_spec(roll)
    time = spec.time
    which = f", in run {roll.run} of {len(roll.runs)}" if len(roll.runs) > 1 else ""
    gaps = [window.gap for window in roll.windows if window.gap is not None]
    first = min(roll.maintenance, key=lambda row: row.start, default=None)
    facts = [
        ("Cost", money(roll.objective), f"over {len(roll.windows)} of {roll.periods} periods{which}"),
        ("Gap", f"{max(gaps):.2%}" if gaps else "unknown", "the widest of any window"),
        _shortage_fact(roll),
        *_order_facts(roll),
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
