"""How large a spec may be, and how long its solve takes at the least."""

from __future__ import annotations

import math
from typing import NamedTuple

from wearplan.errors import InputError
from wearplan.spec.schema import Spec, context_of, with_bands

# About the terms in a model's arrays; a hundred times P1, step by step, uses a twentieth of it.
MAX_MODEL_SIZE = 50_000_000
TERMS_PER_STEP = 20
TERMS_PER_PERIOD = 50
TERMS_PER_EMPTY_STEP = 2  # closed time is still kept by step
# Open time is kept by the step through all periods, and these stay within about 2 GB.
MOST_STEPS = 25_000_000
MOST_UNIT_STEPS = 100_000_000
MOST_BATCH_RATIO = 5_000_000
# Measured on plain plants, for the work that no time limit cuts short: checking, building and the replay.
SECONDS_PER_THING = 0.0025  # a unit or an operation
SECONDS_PER_PERIOD = 0.0009
SECONDS_PER_UNIT_PERIOD = 0.0003
SECONDS_PER_STATE_PERIOD = 3e-5
SECONDS_PER_UNIT_STEP = 1.5e-7
LEEWAY = 2  # seconds


class Grid(NamedTuple):
    """`things` are the operations, states and units. `steps` are the schedule's, and the `longest_job` is in steps.

    `lengths` are those that batches at a rate can have, over all operations.
    """

    things: int
    steps: float
    longest_job: float
    periods: float
    lengths: int = 0

    @property
    def outline_size(self) -> float:
        running_over = TERMS_PER_STEP * self.longest_job * (self.periods > 1)
        return self.things * (TERMS_PER_EMPTY_STEP * self.steps + running_over + TERMS_PER_PERIOD * self.periods)

    @property
    def whole_size(self) -> float:
        plain = self.things * (self.steps * (self.longest_job + TERMS_PER_STEP) + TERMS_PER_PERIOD * self.periods)
        return plain + self.lengths * self.steps * TERMS_PER_STEP


def grid_of(spec: Spec) -> Grid:
    spec = with_bands(spec)
    jobs = [operation.duration + operation.cleaning for operation in spec.operations]
    jobs += [unit.maintenance.duration for unit in spec.units.values() if unit.maintenance]
    return Grid(
        things=len(spec.operations) + len(spec.states) + len(spec.units),
        steps=spec.time.scheduled_steps,
        longest_job=min(max(jobs), spec.time.period) / spec.time.step,
        periods=spec.time.periods,
        lengths=sum(own.full_work - own.least_work for own in map(spec.timing, spec.operations)),
    )


def past_the_limit(what: str, size: float) -> str:
    cure = "use a longer step, a shorter period, or fewer operations or scheduled periods"
    return f"{what} would have about {size:.2g} terms, past the limit of {MAX_MODEL_SIZE:,}; {cure}"


def require_room_for_steps(spec: Spec) -> None:
    if (size := grid_of(spec).whole_size) > MAX_MODEL_SIZE:
        needed = "this needs a model with every step (the direct method, an export, --keep and some plugins do)"
        raise InputError(f"{context_of(spec).name}: time: {needed}. {past_the_limit('It', size)}")


def require_room(spec: Spec) -> None:
    steps = spec.time.periods * spec.time.steps_per_period
    if steps > (most := min(MOST_STEPS, MOST_UNIT_STEPS // len(spec.units))):
        size = f"all periods together have {steps:,} steps, past the limit of {most:,} for a plant of this size"
        raise InputError(f"{context_of(spec).name}: time: {size}; use a longer step, or fewer periods")


def require_batches_in_proportion(spec: Spec) -> None:
    """Beside such batches, the amounts that matter would be lost in the search's rounding."""
    operations = sorted(spec.operations, key=lambda operation: spec.batch_limits(operation)[1])
    middle = operations[(len(operations) - 1) // 2]
    if (size := spec.batch_limits(middle)[1]) > MOST_BATCH_RATIO * spec.typical_batch:
        fault = f"is {size:g}, over {MOST_BATCH_RATIO:,} times the amounts that the plant deals in"
        cure = f"give the real size here and on the other units or, for no limit, about {1000 * spec.typical_batch:g}"
        raise InputError(f"{context_of(spec).name}: the batch_max of {middle.task} on {middle.unit} {fault}; {cure}")


def least_seconds(spec: Spec) -> float:
    time = spec.time
    each_unit = SECONDS_PER_UNIT_PERIOD + SECONDS_PER_UNIT_STEP * time.steps_per_period
    things = len(spec.units) + len(spec.operations)
    each_period = SECONDS_PER_PERIOD + len(spec.units) * each_unit + len(spec.states) * SECONDS_PER_STATE_PERIOD
    return SECONDS_PER_THING * things + time.periods * each_period


def require_time(spec: Spec, time_limit: float) -> None:
    """At once, where the limit would be overrun."""
    require_room(spec)
    if (seconds := least_seconds(spec)) > time_limit + LEEWAY:
        size = f"a plant of this size over {spec.time.periods:,} period(s)"
        cure = f"give --time-limit {math.ceil(3 * seconds)} or more, or plan fewer periods with a longer step"
        raise InputError(f"{context_of(spec).name}: {size} takes about {seconds:.0f} s before any search; {cure}")
