"""Summaries of what a planner's checks give."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from dataclasses import replace

from wearplan.reporting.summaries.base import Summary, Table, amount, money, percent, summarise
from wearplan.reporting.summaries.outcomes import change_table
from wearplan.results.files import stored_spec
from wearplan.results.week import Advance, Cause, Comparison, Difference, Evaluation, Explanation

TOPICS = {
    "cost": "Cost",
    "service": "Service",
    "risk": "Failure risk",
    "batches": "Batches",
    "maintenance": "Maintenance",
}


@summarise.register
def _(evaluation: Evaluation) -> Summary:
    if evaluation.plan:
        summary = summarise(evaluation.plan)
        return replace(summary, facts=[("Faults", "none", "the schedule keeps every rule"), *summary.facts])
    rows = [["-" if fault.row is None else str(fault.row), fault.rule, fault.message] for fault in evaluation.faults]
    facts = [("Faults", str(len(rows)), "so the schedule has no cost")]
    return Summary(facts, [Table("FAULTS", ["Row", "Rule", "What is wrong"], rows, alert=True)])


@summarise.register
def _(explanation: Explanation) -> Summary:
    causes = explanation.causes
    left = explanation.unexplained
    plan = summarise(explanation.plan)
    cures = {(cause.advice, *cause.cure): cause for cause in causes}
    numbers = {cure: number for number, cure in enumerate(cures, 1)}
    rows = [
        [c.order or c.state, str(c.period), amount(c.amount), c.kind, c.name, str(numbers[c.advice, *c.cure])]
        for c in causes
    ]
    notes = [_cure_in_words(numbers[cure], cause) for cure, cause in cures.items()]
    kinds = ", ".join(dict.fromkeys(cause.kind for cause in causes))
    fact = (
        "Cause",
        kinds or ("not found" if left else "none"),
        f"{explanation.trials} trials in {explanation.seconds:.1f} s" if causes or left else "nothing is short or late",
    )
    tables = [
        Table("WHY", ["Short or late", "Period", "Amount", "Cause", "In", "Cure"], rows, alert=True),
        Table(
            "NOT EXPLAINED",
            ["Short or late", "Period", "Amount"],
            [[r.order or r.state, str(r.period), amount(r.amount)] for r in left],
            alert=True,
        ),
    ]
    return Summary(
        [fact, *plan.facts[2:]], tables + [replace(t, page_only=True) for t in plan.tables], notes, plan.work_lists
    )


def _cure_in_words(number: int, cause: Cause) -> str:
    settings = " ".join(f"--set {shlex.quote(setting)}" for setting in cause.cure)
    said = ". ".join(filter(None, [cause.advice, settings])) or "solve again with a longer --time-limit"
    return f"Cure {number} leaves {amount(cause.shortage_left)} short or late: {said}"


def _differences(title: str, rows: Sequence[Difference], names: Sequence[str], topics: bool = False) -> Table:
    def shown(row: Difference) -> list[str]:
        show = percent if row.topic == "risk" else amount
        change = (row.second or 0) - (row.first or 0)
        return [show(row.first or 0), show(row.second or 0), "-" * (change < 0) + show(abs(change))]

    cells = [[f"{row.name}: {row.topic}" if topics else row.name, *shown(row)] for row in rows]
    return Table(title, ["", *names, "Change"], cells, first=True)


@summarise.register
def _(comparison: Comparison) -> Summary:
    first, second = comparison.objectives
    rows = comparison.differences
    by_topic = {topic: [row for row in rows if row.topic == topic] for topic in TOPICS}
    service = sum((row.second or 0) - (row.first or 0) for row in by_topic["service"])
    facts = [
        ("Cost", "+" * (second > first) + money(second - first), f"from {money(first)} to {money(second)}"),
        (
            "Short or late",
            "+" * (service > 0) + amount(service),
            "" if by_topic["service"] else "the service is the same",
        ),
        ("Batches kept", f"{comparison.kept:.0%}", f"on their unit at their time; {len(comparison.changes)} changes"),
    ]
    tables = [_differences(title, by_topic[topic], comparison.names) for topic, title in TOPICS.items()]
    changes = change_table("Changes to the schedule", comparison.changes, stored_spec(comparison).time)
    return Summary(facts, [replace(table, first=table in tables[:3]) for table in [*tables, changes]])


@summarise.register
def _(advance: Advance) -> Summary:
    spec = stored_spec(advance)
    count = len(advance.changes) + len(advance.differences)
    time = spec.time
    before = time.model_copy(update={"start": time.date(-time.period)})
    facts = [
        ("Next period", f"from {time.show(0)}" if time.date(0) else "from time 0", f"{time.periods} periods ahead"),
        ("Under way", str(len(spec.running)), ", ".join(work.unit for work in spec.running)),
        ("Against the plan", f"{count} differences" if count else "as planned", ""),
    ]
    figures = _differences("At the period's end", advance.differences, ["Planned", "Real"], topics=True)
    return Summary(facts, [change_table("Where reality left the plan", advance.changes, before), figures])
