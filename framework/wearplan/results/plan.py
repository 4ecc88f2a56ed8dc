"""A plan and its rows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from wearplan.plugins.values import TABLE_NAME
from wearplan.results.files import Record, Result, stored_spec

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

LEAST_SHORTAGE = 1e-6
ROW_TABLES = "row_tables"
TableName = Annotated[str, Field(pattern=TABLE_NAME)]
Cell = int | float | str


class Span(Record):
    """Something that takes a unit's time."""

    moments: ClassVar[tuple[str, ...]] = ("start", "end")

    def moved(self, by: float) -> Self:
        """On a clock whose time 0 is so much earlier."""
        times = {name: getattr(self, name) for name in self.moments}
        return self.model_copy(update={name: round(at + by, 9) for name, at in times.items() if at is not None})


class _Sparse(Record):
    """A field that does not apply is left out of the file."""

    @model_serializer(mode="wrap")
    def _where_they_apply(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {name: value for name, value in serialize(self).items() if value is not None}


class Batch(Span, _Sparse):
    """The setup's times are there if the batch needs one, and `emptied` if it waits in its unit after its `end`.

    `band` is that of its operation's `worn` in which it runs, from 1. One that is `actual` is as a log has it, with the
    `yield_share` that came out good. A past batch at a rate counts for so much `work`, however long it took.
    """

    moments = ("start", "end", "setup_start", "setup_end", "emptied")

    unit: str
    task: str
    mode: str = "default"
    start: float
    end: float
    size: float = 0
    setup_start: float | None = None
    setup_end: float | None = None
    emptied: float | None = None
    band: int | None = Field(None, ge=0)
    actual: bool | None = None
    yield_share: float | None = None
    work: float | None = None


class Maintenance(Span, _Sparse):
    unit: str
    start: float
    end: float
    actual: bool | None = None


class Phase(Span):
    """A part of a batch's time on its unit in which it does no work."""

    unit: str
    task: str
    kind: Literal["setup", "pause", "wait", "cleaning"]
    start: float
    end: float


class Emptying(Record):
    """When a batch that was under way at time 0 leaves its unit."""

    unit: str
    emptied: float


class RunningEnd(Record):
    """Work that was under way at time 0 ends otherwise than its spec says. A batch's `size` is what came out good."""

    unit: str
    end: float
    size: float | None = None


class StockCorrection(Record):
    """What is added to stock: for a "count", a "lack" that cannot be, or goods "shipped" to an order that is gone."""

    state: str
    time: float
    amount: float
    reason: Literal["count", "lack", "shipped"]


class WearReading(Record):
    """A unit's wear at a time, in its gauge's units."""

    unit: str
    time: float
    wear: float


class PlannedBatch(_Sparse):
    """`work` is the time that batches at a rate take together. Without it, each takes as long as a full one."""

    unit: str
    task: str
    mode: str = "default"
    period: int
    count: int
    amount: float
    work: float | None = None
    band: int | None = Field(None, ge=0)


class PlannedMaintenance(Record):
    unit: str
    period: int


class Excess(Record):
    """A shortage or an overflow."""

    state: str
    period: int
    amount: float


class Progress(Record):
    seconds: float
    objective: float


class Point(Record):
    """A level at a time."""

    time: float
    value: float


class WearPoint(Record):
    """A unit's wear at a time: its mean and spread, and the worst case that the plan was held to."""

    time: float
    mean: float
    sd: float
    worst: float | None = None


class Outage(Span):
    """A span in which a unit cannot run batches."""

    unit: str
    start: float
    end: float
    reason: str


class Mark(Span):
    """A span of a unit's time that the schedule's chart points out."""

    unit: str
    start: float
    end: float
    label: str


class Load(Record):
    """How much of a shared resource is in use from this time on. One with no limit has no `capacity`."""

    resource: str
    time: float
    used: float
    capacity: float | None = None


class Level(Record):
    """A line in a state's chart."""

    state: str
    amount: float
    label: str


class Shipment(Record):
    """`order` is the order's place in the spec's list, from 0."""

    order: int
    time: float
    amount: float


class Peg(Record):
    """So much of a `state` that a batch makes serves an order. Both go by their places in their lists, from 0.

    With no `batch`, it is from other stock. What is `upstream` does not ship, but feeds a batch that serves.
    """

    order: int
    batch: int | None
    amount: float
    state: str = ""
    upstream: bool = False


class OrderFate(Record):
    """How much of an order ships on time, late or never, and when the last of it ships."""

    order: int
    name: str | None = None
    state: str
    amount: float
    due: float
    on_time: float = 0
    late: float = 0
    missed: float = 0
    shipped_by: float | None = None

    @property
    def title(self) -> str:
        return self.name or f"orders[{self.order}]"

    @property
    def fate(self) -> str:
        """Only in a rolling run can an order be still open."""
        is_open = self.amount - self.on_time > 1e-5
        return "missed" if self.missed else "late" if self.late else "open" if is_open else "on time"

    def given(self, shipments: list[Shipment], closed: bool = True) -> OrderFate:
        """Until it is `closed`, what has not shipped is not missed."""
        own = [row for row in shipments if row.order == self.order]
        on_time, late = (
            sum(row.amount for row in own if (row.time > self.due + 1e-9) == side) for side in (False, True)
        )
        left = self.amount - on_time - late
        last = max((row.time for row in own), default=None)
        missed = left if closed and left > max(LEAST_SHORTAGE * min(1, self.amount), 1e-9 * self.amount) else 0
        return self.model_copy(update={"on_time": on_time, "late": late, "missed": missed, "shipped_by": last})


class WornWork(Record):
    """The batches of a task on a unit that run in bands of wear, and the `time`, `output` and `cost` of that."""

    unit: str
    task: str
    batches: int
    time: float
    output: float
    cost: float


class LongRun(Record):
    """A unit's failures over the whole horizon."""

    probability: float
    expected_failures: float


class Caution(Record):
    """What a set that prices failure chose for a unit: the wear charged to each of its operations, and the margin."""

    per_batch: list[float]
    margin: float


class Change(Record):
    """A scheduled job that differs between two plans. A maintenance has that as its `task`, and no size."""

    change: Literal["added", "removed", "moved", "resized"]
    unit: str
    task: str
    mode: str = "default"
    start: float
    size: float | None = None
    unit_before: str | None = None
    mode_before: str | None = None
    start_before: float | None = None
    size_before: float | None = None


class Work(Record):
    """What to run and when to maintain."""

    batches: list[Batch] = Field(default_factory=list, repr=False)
    maintenance: list[Maintenance] = Field(default_factory=list, repr=False)
    shortages: list[Excess] = Field(default_factory=list)
    under_way: list[Emptying] = Field(default_factory=list, repr=False)
    phases: list[Phase] = Field(default_factory=list, repr=False)
    running_ends: list[RunningEnd] = Field(default_factory=list, repr=False)


class Outcome(Work):
    """Work, and what comes of it."""

    objective: float
    costs: dict[str, float] = Field(default_factory=dict)
    overflows: list[Excess] = Field(default_factory=list)
    shipments: list[Shipment] = Field(default_factory=list, repr=False)
    orders: list[OrderFate] = Field(default_factory=list, repr=False)
    loads: list[Load] = Field(default_factory=list, repr=False)
    marks: list[Mark] = Field(default_factory=list, repr=False)
    levels: list[Level] = Field(default_factory=list, repr=False)
    outages: list[Outage] = Field(default_factory=list, repr=False)
    stock: dict[str, list[Point]] = Field(default_factory=dict, repr=False)
    wear: dict[str, list[WearPoint]] = Field(default_factory=dict, repr=False)
    worn_work: list[WornWork] = Field(default_factory=list, repr=False)
    risk: dict[str, float] = Field(default_factory=dict)
    rows: dict[TableName, list[dict[str, Cell]]] = Field(default_factory=dict, repr=False)
    """The components' own, by table. In a file, each table is a field, and `row_tables` names them."""

    @model_validator(mode="before")
    @classmethod
    def _gather_rows(cls, data: Any) -> Any:
        """A table that the file names as a component's stays that, even if a later release has a field of its name."""
        names = data.get(ROW_TABLES) if isinstance(data, dict) else None
        if not isinstance(names, list):
            return data
        rows = {str(name): data.get(str(name), []) for name in names}
        return {key: value for key, value in data.items() if key not in rows} | {"rows": rows}

    @model_serializer(mode="wrap")
    def _spread_rows(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        data = serialize(self)
        rows = data.pop("rows", None)
        return data | {ROW_TABLES: list(rows)} | rows if rows else data

    def _outcome_tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        stock = [(state, point.time, point.value) for state, points in self.stock.items() for point in points]
        wear = [{"unit": unit, **point.model_dump()} for unit, points in self.wear.items() for point in points]
        return {
            "costs": pd.DataFrame(list(self.costs.items()), columns=["name", "cost"]),
            "stock": pd.DataFrame(stock, columns=["state", "time", "stock"]),
            "wear": pd.DataFrame(wear, columns=["unit", *WearPoint.model_fields]),
            **{name: pd.DataFrame(rows, columns=None if rows else ["period"]) for name, rows in self.rows.items()},
        }


def falls_short(outcome: Outcome) -> bool:
    return bool(outcome.shortages) or any(order.missed for order in outcome.orders)


def shortfall(outcome: Outcome) -> float:
    """All the demand that is not met, and all that orders lack."""
    return sum(row.amount for row in outcome.shortages) + sum(order.missed for order in outcome.orders)


def late_amount(outcome: Outcome) -> float:
    return sum(order.late for order in outcome.orders)


class Plan(Outcome, Result):
    """What to run and when to maintain: a schedule, and counts of batches for the later periods."""

    described_as = "a plan"

    kind: Literal["plan"] = "plan"
    status: Literal["optimal", "feasible"] = "feasible"
    bound: float | None = None
    gap: float | None = None
    shortage_proved: bool = Field(False, repr=False)
    seconds: float = 0
    build_seconds: float = Field(0, repr=False)
    method: str = Field("search", repr=False)
    formulation: str = Field("worst-case", repr=False)
    planned_batches: list[PlannedBatch] = Field(default_factory=list, repr=False)
    planned_maintenance: list[PlannedMaintenance] = Field(default_factory=list, repr=False)
    pegs: list[Peg] = Field(default_factory=list, repr=False)
    fully_used: dict[str, list[int]] = Field(default_factory=dict, repr=False)
    utilisation: dict[str, list[float]] = Field(default_factory=dict, repr=False)
    progress: list[Progress] = Field(default_factory=list, repr=False)
    long_run: dict[str, LongRun] = Field(default_factory=dict)
    failure_cost: float | None = None
    caution: dict[str, Caution] = Field(default_factory=dict, repr=False)
    kept: float | None = Field(None, repr=False)
    kept_in_order: float | None = Field(None, repr=False)
    changes: list[Change] = Field(default_factory=list, repr=False)
    frozen_until: float | None = Field(None, repr=False)
    stock_corrections: list[StockCorrection] = Field(default_factory=list, repr=False)
    wear_readings: list[WearReading] = Field(default_factory=list, repr=False)
    is_evaluated: bool = Field(False, repr=False)

    def _other_tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        rows = [{"unit": unit, **row.model_dump()} for unit, row in self.long_run.items()]
        return self._outcome_tables() | {"long_run": pd.DataFrame(rows, columns=["unit", *LongRun.model_fields])}

    @property
    def data(self) -> xr.Dataset:
        """Stock, demand, shortage, wear, maintenance and utilisation at each period's end, by state or unit."""
        import numpy as np
        import xarray as xr

        spec = stored_spec(self)
        periods = range(1, spec.time.periods + 1)
        states = list(spec.stocked)
        units = list(spec.units)
        ends = np.array(periods) * spec.time.period * (1 + 1e-12)

        def at_ends(points: list[Point] | list[WearPoint] | None, field: str) -> np.ndarray:
            if not points:
                return np.zeros(len(ends))
            values = np.array([getattr(point, field) for point in points], dtype=float)
            return values[np.searchsorted([point.time for point in points], ends, side="right") - 1]

        short = {(row.state, row.period): row.amount for row in self.shortages}
        maintained = [(row.unit, spec.time.period_of(spec.time.steps(row.start))) for row in self.maintenance]
        maintained += [(row.unit, row.period) for row in self.planned_maintenance]
        by_state: dict[str, list[Any]] = {
            "stock": [at_ends(self.stock.get(state), "value") for state in states],
            "demand": [[spec.demand_in(state, period) for period in periods] for state in states],
            "shortage": [[short.get((state, period), 0.0) for period in periods] for state in states],
        }
        by_unit: dict[str, list[Any]] = {
            "worst_case_wear": [at_ends(self.wear.get(unit), "worst") for unit in units],
            "mean_wear": [at_ends(self.wear.get(unit), "mean") for unit in units],
            "maintenance": [[maintained.count((unit, period)) for period in periods] for unit in units],
            "utilisation": [self.utilisation.get(unit, np.full(len(ends), np.nan)) for unit in units],
        }
        arrays = {
            name: ((dim, "period"), np.reshape(values, (-1, len(ends))))
            for dim, group in (("state", by_state), ("unit", by_unit))
            for name, values in group.items()
        }
        return xr.Dataset(arrays, coords={"state": states, "unit": units, "period": list(periods)})
