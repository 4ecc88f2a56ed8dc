"""Numbers, times and summaries as a person reads them, for both the terminal and the page."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import singledispatch

from wearplan.results.files import Result
from wearplan.results.learning import Fit, History, Interval, Trial, Tuning, Update
from wearplan.results.plan import OrderFate, Outcome, Plan
from wearplan.results.risk import Estimate, Risk
from wearplan.results.roll import Roll
from wearplan.spec.schema import Time


@dataclass
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    alert: bool = False
    long: bool = False  # the page shows it as a chart, and folds the table away

    def is_numeric(self, column: int) -> bool:
        cells = {row[column] for row in self.rows} - {"-"}
        return bool(cells) and all(re.fullmatch(r"<?-?\d[\d.,]*(e[-+]\d+)?%?", cell) for cell in cells)


@dataclass
class Summary:
    """The answer first, as (label, value, detail), and then the tables."""

    facts: list[tuple[str, str, str]]
    tables: list[Table] = field(default_factory=list)


def amount(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{round(value, 6) + 0.0:.3g}"


def money(value: float) -> str:
    return f"{value:,.{2 if abs(value) < 1e6 else 0}f}"


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.5g}"


def percent(value: float) -> str:
    return "0%" if value < 1e-12 else "<0.01%" if value < 1e-4 else f"{value:.2%}" if value < 0.1 else f"{value:.1%}"


def between(interval: Interval) -> str:
    low, high = interval
    return "-" if high is None and not low else f"above {low:.4g}" if high is None else f"{low or 0:.4g} to {high:.4g}"


def scheduled(time: Time) -> str:
    return "period 1" if time.scheduled == 1 else f"periods 1-{time.scheduled}"


def runs_of(numbers: Sequence[int]) -> str:
    """1, 2, 3, 7 as "1-3, 7"."""
    starts, ends = ([n for n in sorted(set(numbers)) if n + side not in numbers] for side in (-1, 1))
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))


@singledispatch
def summarise(result: Result) -> Summary:
    raise NotImplementedError(result.kind)


def _riskiest(risk: dict[str, float], detail: str) -> list[tuple[str, str, str]]:
    unit = max(risk, key=lambda name: risk[name], default=None)
    return (
        []
        if unit is None
        else [("Most at risk", unit if risk[unit] >= 1e-12 else "none", f"{percent(risk[unit])} {detail}")]
    )


def _shortage_fact(outcome: Outcome) -> tuple[str, str, str]:
    periods, over = [row.period for row in outcome.shortages], "; stock overflows" if outcome.overflows else ""
    if not outcome._falls_short():
        return "Shortage", "none", f"all demand is met{over}"
    missed = [order.missed for order in outcome.orders if order.missed]
    where = [f"in period {runs_of(periods)}"] * bool(periods) + [f"in {len(missed)} of the orders"] * bool(missed)
    detail = " and ".join(where) + over
    if isinstance(outcome, Plan) and outcome.shortage_proved:
        detail += "; proved: no plan has less"
    elif isinstance(outcome, Plan) and outcome.status == "optimal":
        detail += "; not proved to be the least: a plan with less may cost more, or lie within the gap"
    elif isinstance(outcome, Plan):
        detail += "; not proved: the search may have missed a better plan, so try a longer time limit"
    return "Shortage", amount(outcome._shortfall()), detail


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


def _outcome_tables(
    outcome: Outcome, time: Time, planned: dict[str, list[int]], full: dict[str, list[int]] | None
) -> Iterator[Table]:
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
    yield Table("Costs by item", ["Item", "Cost"], [*costs, ["total", f"{outcome.objective:,.2f}"]], long=True)
    calendar = [
        [unit, ", ".join(time.show(row.start) for row in outcome.maintenance if row.unit == unit) or "-"]
        + [", ".join(map(str, planned.get(unit, []))) or "-"] * (full is not None)
        + [percent(outcome.risk[unit]) if unit in outcome.risk else "-"]
        for unit in outcome.wear
    ]
    headers = (
        ["Unit", "Maintained at", "Failure risk"]
        if full is None
        else ["Unit", "Scheduled at", "Planned in periods", f"Failure risk in {scheduled(time)}"]
    )
    yield Table("Maintenance calendar", headers, calendar)


@summarise.register
def _(plan: Plan) -> Summary:
    time, planned = plan._plant().time, dict[str, list[int]]()
    for row in plan.planned_maintenance:
        planned.setdefault(row.unit, []).append(row.period)
    upcoming = [(row.unit, f"at {time.show(row.start)}") for row in sorted(plan.maintenance, key=lambda row: row.start)]
    upcoming += [
        (row.unit, f"in period {row.period}") for row in sorted(plan.planned_maintenance, key=lambda row: row.period)
    ]
    proof = f"{'optimal within the gap' if plan.status == 'optimal' else 'feasible'}; " + (
        f"no plan costs under {money(plan.bound)}" if plan.bound is not None else "no bound proved"
    )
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
        *_riskiest(plan.risk, f"chance of failure in {scheduled(time)}"),
    ]
    jobs = [
        (b.unit, b.start, b.end, b.task, "" if b.mode == "default" else b.mode, amount(b.size)) for b in plan.batches
    ]
    jobs += [(row.unit, row.start, row.end, "maintenance", "", "") for row in plan.maintenance]
    schedule = [[job[0], time.show(job[1]), time.show(job[2]), *job[3:]] for job in sorted(jobs)]
    first = Table(
        f"Schedule of {scheduled(time)}", ["Unit", "Start", "End", "Task", "Mode", "Size"], schedule, long=True
    )
    return Summary(facts, [*_outcome_tables(plan, time, planned, plan.fully_used), first])


@summarise.register
def _(roll: Roll) -> Summary:
    time, which = roll._plant().time, f", in run {roll.run} of {len(roll.runs)}" if len(roll.runs) > 1 else ""
    gaps, first = (
        [window.gap for window in roll.windows if window.gap is not None],
        min(roll.maintenance, key=lambda row: row.start, default=None),
    )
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
        *_riskiest(roll.risk, "chance of failure under this schedule"),
    ]
    spread = [[name, *map(amount, (row.mean, row.sd, *row.quantiles.values()))] for name, row in roll.summary.items()]
    return Summary(
        facts,
        [
            Table(f"Over {len(roll.runs)} runs", ["", "Mean", "SD", "5%", "Median", "95%"], spread),
            Table("FAILURES", ["Unit", "Time"], [[row.unit, time.show(row.time)] for row in roll.failures], alert=True),
            *_outcome_tables(roll, time, {}, None),
        ],
    )


@summarise.register
def _(risk: Risk) -> Summary:
    time = risk._plant().time
    units = [
        [name, percent(u.probability), percent(u.stderr) if u.stderr else "-", u.estimator]
        for name, u in risk.units.items()
    ]
    cycles = [
        [name, time.show(c.start), time.show(c.end), percent(c.probability)]
        for name, u in risk.units.items()
        for c in u.cycles
    ]
    return Summary(
        _riskiest(
            {name: unit.probability for name, unit in risk.units.items()},
            f"chance of failure by {time.show(risk.span)}",
        )
        or [("Most at risk", "none", "no unit wears")],
        [
            Table("Failure probability", ["Unit", "Probability", "Standard error", "Estimator"], units),
            Table("By maintenance cycle", ["Unit", "From", "To", "Probability"], cycles),
        ],
    )


@summarise.register
def _(estimate: Estimate) -> Summary:
    rows = [
        [name, *map(percent, (u.probability, u.mean, *u.quantiles.values())), amount(u.maintenance)]
        for name, u in estimate.units.items()
    ]
    facts = _riskiest(
        {name: unit.probability for name, unit in estimate.units.items()}, f"at most, over {estimate.periods} periods"
    )
    facts.append(("Estimator", estimate.estimator, f"{estimate.sequences} sequences"))
    return Summary(
        facts, [Table("Failure probability", ["Unit", "Maximum", "Mean", "5%", "Median", "95%", "Maintenance"], rows)]
    )


@summarise.register
def _(fit: Fit) -> Summary:
    facts = [("Process", fit.process, f"log-likelihood {figure(fit.log_likelihood)}, AIC {figure(fit.aic)}")]
    if fit.check:
        detail = f"Kolmogorov-Smirnov p = {fit.check.p_value:.2g}, autocorrelation {fit.check.autocorrelation:.2f}"
        facts.append(("Check of fit", "doubtful" if fit.check.p_value < 0.05 else "no misfit found", detail))
    rates = [
        [name, figure(c.mean_rate), between(c.mean_rate_interval), figure(c.sd_rate), between(c.sd_rate_interval)]
        for name, c in fit.conditions.items()
    ]
    operations = [
        [
            o.unit,
            o.task,
            o.mode,
            f"{o.wear_mean:.4g}",
            between(o.wear_mean_interval),
            f"{o.wear_sd:.3g}",
            between(o.wear_sd_interval) if o.fitted else "kept",
        ]
        for o in fit.operations
    ]
    units = [
        [
            unit.unit,
            unit.process,
            "kept" if unit.idle_sd is None else figure(unit.idle_sd),
            between(unit.idle_sd_interval),
        ]
        for unit in fit.units
    ]
    tried = [[f"{c.unit}: " * bool(c.unit) + c.process, figure(c.aic), c.left_out or "-"] for c in fit.candidates]
    return Summary(
        facts,
        [
            Table(
                f"Wear per {fit.time_unit or 'time unit'}",
                ["Condition", "Mean", "95% interval", "SD", "95% interval"],
                [] if operations else rates,
            ),
            Table("Wear per batch", ["Unit", "Task", "Mode", "Mean", "95% interval", "SD", "95% interval"], operations),
            Table("Units", ["Unit", "Process", "Idle SD", "95% interval"], units),
            Table("Processes considered", ["Process", "AIC", "Left out because"], tried),
        ],
    )


@summarise.register
def _(update: Update) -> Summary:
    time, fastest = update._plant().time, max(update.units, key=lambda unit: unit.factor, default=None)
    rows = [
        [
            u.unit,
            f"{u.factor:.3g}",
            between(u.factor_interval),
            f"{u.wear:.4g} of {u.threshold:g}",
            "no load" if u.life is None else f"{u.life:.4g}",
            between(u.life_interval),
        ]
        for u in update.units
    ]
    life = f"Remaining life ({time.unit})" if time.unit else "Remaining life"
    facts = [("Wears fastest", fastest.unit, f"{fastest.factor:.3g} times the prior's rate")] if fastest else []
    return Summary(
        facts, [Table("Units", ["Unit", "Rate / prior", "95% interval", "Wear now", life, "95% interval"], rows)]
    )


@summarise.register
def _(history: History) -> Summary:
    demands = {
        state: [sample.demand.get(state, 0) for sample in history.samples]
        for sample in history.samples[:1]
        for state in sample.demand
    }
    batches = sum(len(sample.batches) for sample in history.samples)
    rows = [[state, amount(min(seen)), amount(max(seen))] for state, seen in demands.items()]
    return Summary(
        [("Samples", str(len(history.samples)), f"with {batches} batches")],
        [Table("Demand covered", ["State", "From", "To"], rows)],
    )


def tried(trial: Trial) -> str:
    if isinstance(trial.value, dict):
        return ", ".join(f"{unit} {value:.3g}" for unit, value in trial.value.items())
    return f"{trial.value:.4g}"


@summarise.register
def _(tuning: Tuning) -> Summary:
    best, facts = tuning.best, [("Trials", str(len(tuning.trials)), f"by {tuning.settings.get('tuner', 'a tuner')}")]
    if best:
        parts = f"{amount(best.cost)} planned and {amount(best.failure_cost)} for failures"
        facts[:0] = [
            (
                f"Best {tuning.parameter}",
                tried(best),
                f"trial {tuning.trials.index(best) + 1}" if best in tuning.trials else "",
            ),
            ("Total cost", amount(best.total), parts),
        ]
    rows = [
        [str(number), tried(t), *map(amount, (t.cost, t.failure_cost, t.total)), t.message or t.status]
        for number, t in enumerate(tuning.trials, 1)
    ]
    return Summary(
        facts, [Table("Trials", ["Trial", tuning.parameter, "Planned cost", "Failure cost", "Total", "Status"], rows)]
    )
