"""What a planner's checks give: a schedule judged, a shortage explained, two plans compared, a spec moved on."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from wearplan.results.files import Record, Result
from wearplan.results.plan import Change, Plan


class Fault(Record):
    """`row` is the line in the schedule's file, or None for what the schedule lacks."""

    row: int | None
    rule: str
    message: str


class Evaluation(Result):
    """The rules that a schedule breaks or, where there is none, the plan that goes with it."""

    described_as = "an evaluation"

    kind: Literal["evaluation"] = "evaluation"
    faults: list[Fault] = Field(default_factory=list)
    objective: float | None = None
    plan: Plan | None = Field(None, repr=False)


class Shortfall(Record):
    """Demand that is not met in a period, or the part of an `order`, due in that period, that is late or missed."""

    state: str
    period: int
    amount: float
    order: str | None = None


class Cause(Shortfall):
    """`amount` is what the `cure` mends. With it, a solve left `shortage_left` short or late in the whole plan.

    `advice` says the cure in words. It is `proved` if no schedule of the plant does better without it.
    """

    kind: str
    name: str
    cure: list[str]
    shortage_left: float
    advice: str = ""
    proved: bool = False


class Explanation(Result):
    """Why a plan falls short. What no tested cure mends is `unexplained`."""

    described_as = "an explanation"

    kind: Literal["explanation"] = "explanation"
    causes: list[Cause] = Field(default_factory=list)
    unexplained: list[Shortfall] = Field(default_factory=list)
    trials: int = 0
    seconds: float = 0
    plan: Plan = Field(repr=False)


class Difference(Record):
    """One figure of two plans, or as planned and as it really was. None is where one has no such figure."""

    topic: str
    name: str
    first: float | None
    second: float | None


class Comparison(Result):
    """What differs between two plans. `kept` is the share of the first's batches that stay on their unit and time."""

    described_as = "a comparison"

    kind: Literal["comparison"] = "comparison"
    names: tuple[str, str]
    objectives: tuple[float, float]
    kept: float
    differences: list[Difference] = Field(default_factory=list, repr=False)
    changes: list[Change] = Field(default_factory=list, repr=False)


class Advance(Result):
    """Its `spec` is the next period's. `changes` and `differences` are where reality left the plan."""

    described_as = "an advance"

    kind: Literal["advance"] = "advance"
    changes: list[Change] = Field(default_factory=list, repr=False)
    differences: list[Difference] = Field(default_factory=list, repr=False)
