"""What is learnt from ages at failure."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from wearplan.results.files import Record

# A 95% interval. An end is None where the data set no limit.
Interval = tuple[float | None, float | None]


class WeibullFit(Record):
    """`b10` is the age by which 10% fail."""

    shape: float
    shape_interval: Interval
    scale: float
    scale_interval: Interval
    b10: float
    b10_interval: Interval
    log_likelihood: float


class Survival(Record):
    """The share that still works at an age: as `observed`, by Kaplan and Meier, and under each fit."""

    age: float
    observed: float
    gamma: float
    weibull: float


class LifeFit(Record):
    """Lives under a Gamma process. Unless it `can_plan`, its rates are not written to a spec."""

    lives: int
    failures: int
    ageing: Literal["clear", "none", "unknown"]
    can_plan: bool
    median: float
    b10: float
    b10_interval: Interval
    log_likelihood: float
    weibull: WeibullFit
    survival: list[Survival] = Field(repr=False)
