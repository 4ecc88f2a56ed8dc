"""Tables of maintenance by stop, and of what wear costs in time and output."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable

from wearplan.reporting.summaries.base import Table, amount, money
from wearplan.results.plan import Outcome, Plan
from wearplan.results.stops import has_shared_stops, stops_by_unit, stops_of
from wearplan.spec.schema import Spec


def stops_table(outcome: Outcome, spec: Spec) -> Table:
    """Empty where each maintenance is a stop by itself, since the calendar by unit then says as much."""
    time = spec.time
    rows = []
    for stop in stops_of(spec, outcome):
        units = [job.unit for job in stop.jobs]
        rows.append([stop.unit, time.show(stop.start), time.show(stop.end), *_work_and_cost(spec, units)])
    planned = defaultdict[tuple[int, str], list[str]](list)
    for job in outcome.planned_maintenance if isinstance(outcome, Plan) else ():
        planned[job.period, spec.units[job.unit].part_of or job.unit].append(job.unit)
    rows += [
        [unit, f"in period {period}", "-", *_work_and_cost(spec, units)]
        for (period, unit), units in sorted(planned.items())
    ]
    return Table(
        "Maintenance by stop",
        ["Stop of", "From", "To", "Maintained", "Cost"],
        rows * has_shared_stops(spec),
        first=True,
    )


def _work_and_cost(spec: Spec, units: Iterable[str]) -> tuple[str, str]:
    names = []
    counts = Counter(units)
    for unit, count in counts.items():
        renews = ", ".join(spec.renewed_with(unit)[1:])
        names.append(unit + f" {count} times" * (count > 1) + f" (renews {renews})" * bool(renews))
    return "; ".join(names), money(sum(spec.wearing[unit][1].cost * count for unit, count in counts.items()))


def wear_cost_table(outcome: Outcome, spec: Spec) -> Table:
    """For the units that run batches, where the plant has parts or bands."""
    stopped = defaultdict[str, float](float)
    for unit, spans in stops_by_unit(spec, outcome).items():
        stopped[unit] = sum(end - start for start, end in spans)
    for job in outcome.planned_maintenance if isinstance(outcome, Plan) else ():
        for unit in spec.stopped_to_maintain(job.unit):
            stopped[unit] += spec.time.rounded(spec.wearing[job.unit][1].duration)
    rows = []
    for unit in filter(spec.operations_on, spec.units):
        worn = [row for row in outcome.worn_work if row.unit == unit]
        figures = (sum(getattr(row, name) for row in worn) for name in ("batches", "time", "output", "cost"))
        rows += [[unit, amount(stopped[unit]), *map(amount, figures)]] * bool(worn or stopped[unit])
    time = f" ({spec.time.unit})" * bool(spec.time.unit)
    columns = ["Unit", f"Stopped{time}", "Batches run worn", f"Slower by{time}", "Output lost", "Dearer by"]
    is_called_for = has_shared_stops(spec) or any(operation.worn for operation in spec.operations)
    return Table("What wear cost", columns, rows * is_called_for)
