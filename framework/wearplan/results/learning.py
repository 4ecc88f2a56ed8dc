"""What is learnt from readings, from past schedules and from trials."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from wearplan.results.files import Record, Result
from wearplan.results.lives import Interval, LifeFit
from wearplan.results.plan import Plan, Point

if TYPE_CHECKING:
    import pandas as pd


class Condition(Record):
    """The mean and standard deviation of wear over one time unit."""

    mean_rate: float
    sd_rate: float
    mean_rate_interval: Interval = (None, None)
    sd_rate_interval: Interval = (None, None)
    log_likelihood: float | None = None
    increments: int = 0


class OperationFit(Record):
    """One batch's wear. Where it is not `fitted`, the values are the spec's own and `note` says why.

    With a `tool`, it is the wear of that tool or part, which the operation uses.
    """

    unit: str
    task: str
    mode: str
    wear_mean: float
    wear_sd: float
    wear_mean_interval: Interval = (None, None)
    wear_sd_interval: Interval = (None, None)
    batches: float = 0
    fitted: bool = True
    note: str = ""
    tool: str | None = None


class SelfTest(Record):
    """In how many `trials` the 95% interval held, on assets that the fit had not seen, and the doubt that is added."""

    assets: int
    trials: int
    right: int
    poor: bool = False
    forecast_doubt: float = 0


class UnitFit(Record):
    """`idle_rate` is its ageing, busy or idle. A signal that falls has a `reading_when_new`."""

    unit: str
    process: str
    log_likelihood: float
    idle_sd: float | None = None
    idle_sd_interval: Interval = (None, None)
    idle_rate: float = 0
    sensor_sd: float = 0
    power: float = 1
    reference: float | None = None
    lowest_reading: float | None = None
    power_doubt: float | None = None
    reading_when_new: float | None = None
    self_test: SelfTest | None = None
    parameters: dict[str, Any] = Field(default_factory=dict, repr=False)


class Candidate(Record):
    """A process that was considered: its fit, or why it was left out."""

    process: str
    unit: str | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    left_out: str | None = None


class FitCheck(Record):
    """A Kolmogorov-Smirnov test, the correlation of consecutive residuals, and what any test finds wrong."""

    statistic: float
    p_value: float
    autocorrelation: float
    misfits: list[str] = Field(default_factory=list)


class LeftOut(Record):
    """A reading that was not used, or a reset that was found at one."""

    row: int
    asset: str
    reason: str


class Trace(Record):
    """An asset's readings, thinned for charts, beside the fit's mean and standard deviation since its first."""

    asset: str
    condition: str = "all"
    time: list[float]
    reading: list[float]
    mean: list[float]
    sd: list[float]


class Fit(Result):
    """Wear fitted to readings or to failures: by condition, or with a batch log, by operation.

    From failures it has `lives`: by condition, or with a log by unit, whose ages are then counted in average batches.
    Where `power` is not 1, rates are those at the `reference` reading. With several units, see each one's own.
    """

    described_as = "a fit"

    kind: Literal["fit"] = "fit"
    process: str
    log_likelihood: float
    aic: float
    conditions: dict[str, Condition]
    parameters: dict[str, Any] = Field(default_factory=dict, repr=False)
    sensor_sd: float = 0
    sensor_sd_interval: Interval = (None, None)
    power: float = 1
    reference: float | None = None
    lowest_reading: float | None = None
    power_doubt: float | None = None
    reading_when_new: float | None = None
    self_test: SelfTest | None = None
    assets: int | None = None
    left_out: list[LeftOut] = Field(default_factory=list, repr=False)
    falling: bool = False
    time_unit: str | None = None
    resolution: float | None = None
    asset_spread: float | None = None
    check: FitCheck | None = None
    candidates: list[Candidate] = Field(default_factory=list, repr=False)
    operations: list[OperationFit] = Field(default_factory=list, repr=False)
    units: list[UnitFit] = Field(default_factory=list, repr=False)
    traces: list[Trace] = Field(default_factory=list, repr=False)
    lives: dict[str, LifeFit] = Field(default_factory=dict, repr=False)

    def _other_tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        conditions = [{"condition": name, **row.model_dump()} for name, row in self.conditions.items()]
        traces = [pd.DataFrame(trace.model_dump()) for trace in self.traces]
        tables = {"conditions": pd.DataFrame(conditions), "traces": pd.concat(traces) if traces else pd.DataFrame()}
        if self.lives:
            lives = [{"name": name, **own.model_dump()} for name, own in self.lives.items()]
            tables["lives"] = pd.json_normalize(lives, sep="_").drop(columns="survival")
            tables["survival"] = pd.json_normalize(lives, "survival", "name")
        return tables


class UnitUpdate(Record):
    """`factor` is how fast this unit wears against the prior. `life` is the time left at its recent load.

    With no readings, today's wear has a `wear_interval`, and `wear_doubt` is its standard deviation.
    """

    unit: str
    factor: float
    factor_interval: Interval
    wear: float
    time: float
    threshold: float
    increments: int
    life: float | None
    life_interval: Interval
    sensor_sd: float = 0
    idle_rate: float = 0
    rate_doubt: float = 0
    wear_interval: Interval = (None, None)
    wear_doubt: float = 0
    readings: list[Point] = Field(default_factory=list, repr=False)


class Update(Result):
    """Units' own rates and today's wear. Its `spec` has them, ready to solve."""

    described_as = "an update"

    kind: Literal["update"] = "update"
    units: list[UnitUpdate]
    prior_spread: float
    left_out: list[LeftOut] = Field(default_factory=list, repr=False)


class PastBatch(Record):
    unit: str
    task: str
    mode: str = "default"
    start: float
    end: float


class Sample(Record):
    """One period's demand, and its batches, timed from the period's start."""

    number: int
    demand: dict[str, float]
    batches: list[PastBatch] = Field(repr=False)


class History(Result):
    """Schedules with the demands that they met, to estimate long-run risk from."""

    described_as = "a history"

    kind: Literal["history"] = "history"
    samples: list[Sample] = Field(repr=False)
    complete: bool = True
    settings: dict[str, Any] = Field(default_factory=dict, repr=False)

    def _other_tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        demand = [(row.number, *entry) for row in self.samples for entry in row.demand.items()]
        batches = [{"sample": row.number, **batch.model_dump()} for row in self.samples for batch in row.batches]
        return {
            "samples": pd.DataFrame(demand, columns=["sample", "state", "demand"]),
            "batches": pd.DataFrame(batches),
        }


class Trial(Record):
    """`value` is that of the tuned key, and `alpha` the alpha in force, where the set has one."""

    alpha: float | dict[str, float] | None = None
    value: float | dict[str, float]
    cost: float | None = None
    failure_cost: float | None = None
    total: float | None = None
    status: Literal["ok", "failed"] = "ok"
    risk: dict[str, float] = Field(default_factory=dict, repr=False)
    seconds: float = 0
    message: str = ""


class Tuning(Result):
    """The trials of a study, the best of them, and its plan."""

    described_as = "a tuning result"

    kind: Literal["tuning"] = "tuning"
    parameter: str = "alpha"
    best: Trial | None = None
    trials: list[Trial] = Field(repr=False)
    complete: bool = True
    settings: dict[str, Any] = Field(default_factory=dict, repr=False)
    plan: Plan | None = Field(None, repr=False)
    history: History | None = Field(None, repr=False)
