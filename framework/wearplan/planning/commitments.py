"""What a scheduled batch commits later periods to, which counts cannot see.

Beer that is put in a fermenter today must find a free filler in three weeks, within the days that it may wait.
"""

from __future__ import annotations

import math
from functools import partial

from wearplan.model.building import Rule
from wearplan.model.timed.setups import add_setups_within_periods
from wearplan.spec.schema import Spec

MOST_STARTS = 100_000  # places for a job to start, in a schedule that is worth most of a time limit
FEWEST_STARTS = 300  # in one where the search is as good as a proof


def starts_in_a_period(spec: Spec) -> int:
    return (len(spec.operations) + len(spec.wearing)) * spec.time.steps_per_period


def committed_reach(spec: Spec) -> int:
    """The periods to schedule so as to see the end of every scheduled batch, and what then becomes of its outputs.

    0 where no batch with its wait outlasts a period, or where so long a schedule cannot be searched.
    """
    time = spec.time
    longest = max(timing.full_work + timing.longest_wait for timing in map(spec.timing, spec.operations))
    reach = min(time.periods, time.scheduled + math.ceil(longest / time.steps_per_period) + 1)
    is_called_for = time.is_tight and longest > time.steps_per_period
    return reach if is_called_for and reach * starts_in_a_period(spec) <= MOST_STARTS else 0


def starts_across_period_ends(spec: Spec, reach: int) -> list[tuple[int, int]]:
    """Each with its operation's number. A schedule without them can be cut at any period's end, and overfills no tank.

    Where a schedule ends, what has just been made must fit in its tank, or wait in its unit, before any is taken.
    """
    time = spec.time
    ends = [period * time.steps_per_period for period in range(time.scheduled, reach)]
    tanks = {state for state, own in spec.stocked.items() if own.capacity is not None}
    cannot_wait = set()
    found = []
    for number, operation in enumerate(spec.operations):
        timing = spec.timing(operation)
        filled = tanks.intersection(spec.tasks[operation.task].outputs)
        if not timing.longest_wait or operation.pauses or operation.duration_per_size or operation.release:
            cannot_wait |= filled
        elif filled:
            found += [(number, end - timing.longest_wait - timing.full_work) for end in ends]
    for number, operation in enumerate(spec.operations):
        if cannot_wait.intersection(spec.tasks[operation.task].inputs):
            found += [(number, end) for end in ends]
    return [(number, step) for number, step in found if step >= 0]


def rules_on_setups(spec: Spec, periods: range) -> list[Rule]:
    """For a trial schedule, whose periods will each be scheduled alone. Then no setup can reach into the next.

    They need the model with every step. On a larger plant that is too slow, and a setup is a small part of a period.
    """
    is_small = starts_in_a_period(spec) * periods.stop <= FEWEST_STARTS
    is_called_for = periods and is_small and any(operation.setup for operation in spec.operations)
    return [partial(add_setups_within_periods, periods=periods)] if is_called_for else []


def unscheduled_ends(reach: int) -> str:
    return (
        f"Batches of this plan last into later periods, and no trial schedule up to period {reach} was found in time. "
        f"To be certain that their outputs find room, raise the time limit or set time.scheduled = {reach}."
    )
