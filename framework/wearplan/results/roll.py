"""What a rolling run carried out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from wearplan.results.files import Record, Result
from wearplan.results.plan import Outcome

if TYPE_CHECKING:
    import pandas as pd


class Failure(Record):
    """`time` is the end of the step in which real wear passed the threshold. The unit was reset at `reset_at`."""

    unit: str
    time: float
    reset_at: float | None = None


class Window(Record):
    """One period's solve. In a sampled run, `wear` is what was seen at its start.

    `unforeseen` is how much more the period fell short than the plan before it had said.
    """

    period: int
    periods: int
    objective: float
    gap: float | None = None
    seconds: float = 0
    unforeseen: float = 0
    wear: dict[str, float] = Field(default_factory=dict, repr=False)


class Run(Outcome):
    """One run, on one clock."""

    run: int = 1
    failures: list[Failure] = Field(default_factory=list)
    windows: list[Window] = Field(default_factory=list, repr=False)


class Spread(Record):
    """How one figure is distributed over the runs."""

    mean: float
    sd: float
    quantiles: dict[str, float]


class Roll(Run, Result):
    """A rolling run. With several `runs`, the rows and costs at the top are those of the first.

    The `risk` of sampled runs is their mean.
    """

    described_as = "a rolling result"

    kind: Literal["roll"] = "roll"
    periods: int = 0
    complete: bool = True
    runs: list[Run] = Field(default_factory=list, repr=False)
    summary: dict[str, Spread] = Field(default_factory=dict, repr=False)
    settings: dict[str, Any] = Field(default_factory=dict, repr=False)
    resume: dict[str, Any] | None = Field(None, repr=False)

    def _other_tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        runs = [{"run": run.run, **figures(run)} for run in self.runs]
        return self._outcome_tables() | {"runs": pd.DataFrame(runs, columns=["run", *figures(self)])}


def figures(run: Run) -> dict[str, float]:
    return {
        "objective": run.objective,
        "failures": len(run.failures),
        "shortage": sum(row.amount for row in run.shortages),
        "maintenance": len(run.maintenance),
    }
