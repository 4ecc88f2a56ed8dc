"""Tables for those who run the plan: what comes next, each unit's work list, the load, and each order's batches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from wearplan.reporting.load import USES, loads_of, total
from wearplan.reporting.runs import Run, freeze_of, orders_served, runs_in
from wearplan.reporting.spans import repairs_of, setups_and_waits, under_way
from wearplan.reporting.summaries.base import Table, amount, scheduled, with_weekday
from wearplan.results.plan import Batch, Plan
from wearplan.spec.accounts import listed
from wearplan.spec.schema import Spec


class Entry(NamedTuple):
    """A row of a work list. One that is `idle` asks nothing of the unit's crew."""

    start: float
    end: float
    unit: str
    work: str
    sizes: str = ""
    orders: str = ""
    is_idle: bool = False


class WorkLists:
    """From the freeze on, with what is under way then."""

    def __init__(self, plan: Plan, spec: Spec) -> None:
        self.plan = plan
        self.spec = spec
        self.freeze = freeze_of(plan) - 1e-9
        self.served = orders_served(plan)
        self.columns = ["Start", "End", "Work", "Amount", *["Orders"] * bool(self.served)]
        self.entries: dict[str, list[Entry]] = {unit: [] for unit in spec.units}
        for entry in sorted(entry for entry in self._entries() if entry.end > self.freeze + 2e-9):
            self.entries[entry.unit].append(entry)

    def by_unit(self) -> list[Table]:
        rows = {unit: [[*self._cells(entry), ""] for entry in own] for unit, own in self.entries.items() if own}
        return [Table(unit, [*self.columns, "Done"], own) for unit, own in rows.items()]

    def all_units(self) -> Table:
        rows = [[unit, *self._cells(entry)] for unit, own in self.entries.items() for entry in own]
        title = f"Schedule of {scheduled(self.spec.time)}" + ", from the freeze" * (self.freeze > 0)
        return Table(title, ["Unit", *self.columns], rows, terminal_only=True)

    def run_next(self) -> Table:
        to_come = (
            [entry for entry in own if entry.start >= self.freeze and not entry.is_idle]
            for own in self.entries.values()
        )
        rows = [
            [entry.unit, *self._cells(entry)]
            for entry in sorted(own[0] for own in to_come if own)
            if self.spec.operations_on(entry.unit)
        ]
        return Table("Run next", ["Unit", *self.columns], rows, first=True, page_only=True)

    def _cells(self, entry: Entry) -> list[str]:
        start, end = (with_weekday(self.spec.time, at) for at in (entry.start, entry.end))
        work = entry.work + " (under way)" * (entry.start < self.freeze)
        return [start, end, work, entry.sizes, entry.orders][: len(self.columns)]

    def _entries(self) -> Iterator[Entry]:
        plan = self.plan
        yield from map(self._of_run, runs_in(plan, self.spec))
        for batch in under_way(plan, self.spec):
            work = self._work(batch) + " (under way)" * (self.freeze < 0)
            yield Entry(batch.start, batch.end, batch.unit, work, amount(batch.size), is_idle=True)
        for phase, words in setups_and_waits(plan):
            yield Entry(phase.start, phase.end, phase.unit, words, is_idle=phase.kind == "wait")
        for job in repairs_of(plan, self.spec):
            yield Entry(job.start, job.end, job.unit, "maintenance")
            for other in self.spec.stopped_to_maintain(job.unit)[1:]:
                yield Entry(job.start, job.end, other, f"stopped for maintenance of {job.unit}", is_idle=True)

    def _of_run(self, run: Run) -> Entry:
        sizes = [amount(batch.size) for batch in run.batches.values()]
        orders = dict.fromkeys(name for place in run.batches for name in self.served.get(place, ()))
        in_all = f" = {amount(sum(batch.size for batch in run.batches.values()))}" * (len(sizes) > 1)
        return Entry(
            run.first.start,
            run.last.end,
            run.first.unit,
            self._work(run.first),
            _counted(sizes) + in_all,
            listed([*orders], 12),
        )

    def _work(self, batch: Batch) -> str:
        operation = self.spec.operation_of(batch)
        tools = [tool for tool in operation.uses if self.spec.units[tool].part_of != batch.unit]
        words = batch.task + f" ({batch.mode})" * (batch.mode != "default")
        return words + f" with {', '.join(tools)}" * bool(tools) + ", cleaning after each" * bool(operation.cleaning)


def _counted(sizes: list[str]) -> str:
    """500, 500, 500, 120 as "3 x 500 + 120"."""
    counts = ((size, len(list(alike))) for size, alike in groupby(sizes))
    return " + ".join(f"{count} \N{MULTIPLICATION SIGN} " * (count > 1) + size for size, count in counts)


def load_table(plan: Plan, spec: Spec) -> Table:
    time = spec.time
    loads = {unit: total(own[: time.scheduled]) for unit, own in loads_of(plan, spec, time.periods).items()}
    uses = [use for use in USES if use == "batches" or any(getattr(load, use) for load in loads.values())]
    figures = ["open", *uses, "free"]
    rows = [
        [unit, f"{load.share:.0%}", *(amount(round(getattr(load, name), 6)) for name in figures)]
        for unit, load in loads.items()
        if spec.operations_on(unit) or (load.used and not spec.units[unit].part_of)
    ]
    title = f"Load in {scheduled(time)}" + f" ({time.unit})" * bool(time.unit)
    return Table(title, ["Unit", "Load", *(name.replace("_", " ").capitalize() for name in figures)], rows, first=True)


def sources_of_orders(plan: Plan, spec: Spec) -> dict[int, str]:
    """By order, the batches that it ships from, in words."""
    parts = defaultdict[int, dict[str, list[tuple[float, float]]]](lambda: defaultdict(list))
    for peg in (peg for peg in plan.pegs if not peg.upstream):
        batch = None if peg.batch is None else plan.batches[peg.batch]
        parts[peg.order][batch.unit if batch else ""].append((batch.start if batch else 0, peg.amount))
    return {order: "; ".join(_source(spec, *own) for own in by_unit.items()) for order, by_unit in parts.items()}


def _source(spec: Spec, unit: str, pegs: list[tuple[float, float]]) -> str:
    """Each peg is a start and an amount. With no unit, they are of other stock."""
    in_all = amount(sum(own for _, own in pegs))
    if not unit:
        return f"{in_all} from stock" + " or a later period" * bool(spec.time.planned)
    batches = f"{len(pegs)} batches on {unit}, the first at" if len(pegs) > 1 else f"the batch on {unit} at"
    return f"{in_all} from {batches} {with_weekday(spec.time, min(pegs)[0])}"
