"""The failure probabilities of a schedule, and of the long run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from wearplan.results.files import Record, Result
from wearplan.results.plan import Point

if TYPE_CHECKING:
    import pandas as pd

Probability = Annotated[float, Field(ge=0, le=1)]


class CycleRow(Record):
    start: float
    end: float
    probability: Probability
    stderr: float = 0
    new_batches: int = 0


class UnitRisk(Record):
    """For a whole, `probability` is that it or any of its `parts` fails. Its `cycles` are its own."""

    probability: Probability
    stderr: float = 0
    estimator: str = ""
    cycles: list[CycleRow] = Field(default_factory=list, repr=False)
    over_time: list[Point] = Field(default_factory=list, repr=False)
    parts: list[str] = Field(default_factory=list, repr=False)
    own_probability: Probability | None = Field(None, repr=False)


class UnitEstimate(Record):
    """`probability` is the largest among the drawn sequences, and `stderr` is that of their `mean`."""

    probability: Probability
    stderr: float = 0
    mean: Probability
    quantiles: dict[str, Probability] = Field(default_factory=dict)
    maintenance: float = 0
    expected_failures: float | None = None
    over_time: list[Point] = Field(default_factory=list, repr=False)


def _over_time(units: dict[str, UnitRisk] | dict[str, UnitEstimate]) -> pd.DataFrame:
    import pandas as pd

    rows = [(name, point.time, point.value) for name, unit in units.items() for point in unit.over_time]
    return pd.DataFrame(rows, columns=["unit", "time", "probability"])


class Risk(Result):
    """How likely each unit is to fail under one schedule: in all, per maintenance cycle and over time."""

    described_as = "a risk result"

    kind: Literal["risk"] = "risk"
    units: dict[str, UnitRisk]
    span: float = 0

    def _other_tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        units = [(name, unit.probability, unit.stderr, unit.estimator) for name, unit in self.units.items()]
        cycles = [{"unit": name, **cycle.model_dump()} for name, unit in self.units.items() for cycle in unit.cycles]
        return {
            "units": pd.DataFrame(units, columns=["unit", "probability", "stderr", "estimator"]),
            "cycles": pd.DataFrame(cycles, columns=["unit", *CycleRow.model_fields]),
            "over_time": _over_time(self.units),
        }


class Estimate(Result):
    """How likely each unit is to fail over many periods, from sequences drawn from a history."""

    described_as = "an estimate"

    kind: Literal["estimate"] = "estimate"
    units: dict[str, UnitEstimate]
    estimator: str = ""
    periods: int = 0
    sequences: int = 0
    seed: int = 0

    def _other_tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        rows = [
            {"unit": name, **unit.model_dump(exclude={"over_time", "quantiles"})}
            | {f"quantile {level}": value for level, value in unit.quantiles.items()}
            for name, unit in self.units.items()
        ]
        return {"units": pd.DataFrame(rows), "over_time": _over_time(self.units)}
