"""What differs between two plans."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from wearplan.errors import require
from wearplan.files.text import PathLike
from wearplan.logs import warn
from wearplan.plugins.registry import installed
from wearplan.results.changes import changes_between, share_kept, time_between, within
from wearplan.results.files import Result, source_of, stored_spec, versions
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan
from wearplan.results.roll import Roll
from wearplan.results.week import Comparison, Difference

Figures = Mapping[tuple[str, str], float]


def compare(first: Result | PathLike, second: Result | PathLike) -> Comparison:
    """The differences in cost, service, risk, batches and maintenance between two plans or rolling runs."""
    a, b = (as_result(source, Plan, Roll) for source in (first, second))
    early = stored_spec(a).time
    late = stored_spec(b).time
    units = (
        f'{source_of(a)} counts time in "{early.unit}", but {source_of(b)} in "{late.unit}"; compare plans of one plant'
    )
    require(None in (early.unit, late.unit) or early.unit == late.unit, units)
    offset = time_between(early, late)
    warnings = []
    since = max(0, offset)
    until = min(_scheduled(a), offset + _scheduled(b))
    if offset or _horizon(a) != _horizon(b):
        warnings.append(
            "The two cover different spans of time, so their costs and totals are not like for like. "
            "Their schedules are compared only where they overlap."
        )
    if early.planning != late.planning:
        warnings.append(f'The first is planned under "{early.planning}", and the second under "{late.planning}".')
    before = within(a, since or -math.inf, until)  # a logged job may have begun before time 0
    after = within(b, since - offset or -math.inf, until - offset)
    return Comparison(
        names=(source_of(a), source_of(b)) if source_of(a) != source_of(b) else ("first", "second"),
        objectives=(a.objective, b.objective),
        kept=share_kept(before, after),
        differences=list(differences(_figures(a), _figures(b))),
        changes=changes_between(before, after),
        spec=(b if offset >= 0 else a).spec,
        warnings=warn(warnings),
        versions=versions(installed()),
    )


def differences(first: Figures, second: Figures) -> Iterator[Difference]:
    """A figure that one lacks is 0 there."""
    for topic, name in dict.fromkeys([*first, *second]):
        one = first.get((topic, name), 0)
        other = second.get((topic, name), 0)
        if abs(one - other) > 1e-4 * min(1, max(abs(one), abs(other))) + 1e-9:
            yield Difference(topic=topic, name=name, first=one, second=other)


def _scheduled(result: Plan | Roll) -> float:
    time = stored_spec(result).time
    return time.period * (len(result.windows) if isinstance(result, Roll) else time.scheduled)


def _horizon(result: Plan | Roll) -> float:
    time = stored_spec(result).time
    return _scheduled(result) if isinstance(result, Roll) else time.period * time.periods


def _figures(result: Plan | Roll) -> Figures:
    figures = defaultdict[tuple[str, str], float](float)
    for name, cost in result.costs.items():
        figures["cost", name.replace("_", " ")] = cost
    for what, rows in (("short", result.shortages), ("over capacity", result.overflows)):
        for row in rows:
            figures["service", f"{row.state} {what} in period {row.period}"] += row.amount
    for order in result.orders:
        figures["service", f"{order.title} late"] += order.late
        figures["service", f"{order.title} missed"] += order.missed
    for unit, probability in result.risk.items():
        figures["risk", f"{unit} under the schedule"] = probability
    for batch in result.batches:
        figures["batches", f"{batch.task} on {batch.unit}, scheduled"] += 1
    for job in result.maintenance:
        figures["maintenance", f"{job.unit}, scheduled"] += 1
    if isinstance(result, Plan):
        figures["cost", "expected failures, besides the total"] = result.failure_cost or 0
        for unit, own in result.long_run.items():
            figures["risk", f"{unit} over the horizon"] = own.probability
        for planned in result.planned_batches:
            figures["batches", f"{planned.task} on {planned.unit}, planned"] += planned.count
        for later in result.planned_maintenance:
            figures["maintenance", f"{later.unit} in period {later.period}"] += 1
    return figures
