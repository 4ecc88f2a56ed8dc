"""What one job does. States, units, tasks and resources go by their number in the plant."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wearplan.plant.open_time import NEVER, OpenTime
from wearplan.plant.windows import Windows


class Transfer(NamedTuple):
    """A `share` of the batch's size leaves it after `delay` steps of work, and joins a state after its `quarantine`.

    An input's share is negative. An output that `is_held` has room in the unit for as long as the batch waits there.
    """

    state: int
    share: float
    delay: int
    quarantine: int = 0
    is_held: bool = False


class Hold(NamedTuple):
    """A job holds `amount + per_size * size` of a resource, for its first so many `steps` of work."""

    resource: int
    amount: float
    per_size: float
    steps: int

    def of(self, size: float) -> float:
        return self.amount + self.per_size * size


class Charge(NamedTuple):
    """For its first so many `steps` of work, or of its setup, a job pays for `amount + per_size * size` at a tariff."""

    tariff: int
    amount: float
    per_size: float
    steps: int
    in_setup: bool


class Setup(NamedTuple):
    """The work before a run. Its `holds` are on resources."""

    steps: int
    cost: float
    min_run: float = 0
    holds: tuple[Hold, ...] = ()


@dataclass(frozen=True)
class JobKind:
    """An operation or, with no `task`, a unit's maintenance.

    `work_steps`, `busy_steps`, which add the cleaning, and `wear`, which is the worst case in the unit's scale, are a
    full batch's. A batch at a rate needs `base_work + work_per_size * size`. A kind `is_timed` if not all that it does
    comes at a fixed time after its start, within a period. Where `work` is 0, it is a full batch's. The methods on
    times take arrays as well.

    Besides its `unit` it takes the `others`, and a maintenance `renews` some of those and `stops` its whole. Each
    `band` of an operation is a kind of its own.
    """

    unit: int
    task: int | None
    work_steps: int
    busy_steps: int
    fixed_cost: float
    open_time: OpenTime = field(compare=False)
    variable_cost: float = 0
    batch_min: float = 0
    batch_max: float = 0
    wear: float = 0
    transfers: tuple[Transfer, ...] = ()
    holds: tuple[Hold, ...] = ()
    charges: tuple[Charge, ...] = ()
    is_timed: bool = False
    base_work: float = 0
    work_per_size: float = 0
    pauses: bool = False
    longest_wait: int = 0
    periods_before: int = 0  # that a planned batch takes its inputs
    setup: Setup | None = None
    others: tuple[int, ...] = ()
    renews: tuple[int, ...] = ()
    stops: int | None = None
    band: int = 0
    bearable_share: float = 1  # of a full batch, by fresh units

    @property
    def taken(self) -> tuple[int, ...]:
        return self.unit, *self.others

    @property
    def stopped(self) -> tuple[int, ...]:
        """The units that can have no other batch meanwhile."""
        return self.taken if self.stops is None else (*self.taken, self.stops)

    @property
    def is_maintenance(self) -> bool:
        return self.task is None

    @cached_property
    def inputs(self) -> list[Transfer]:
        return [transfer for transfer in self.transfers if transfer.share < 0]

    @cached_property
    def outputs(self) -> list[Transfer]:
        return [transfer for transfer in self.transfers if transfer.share > 0]

    @property
    def cleaning(self) -> int:
        return self.busy_steps - self.work_steps

    @cached_property
    def least_work(self) -> int:
        return min(self.work_steps, max(self.work_for(self.batch_min), math.floor(self.base_work + 1e-9) + 1))

    @property
    def most_work(self) -> int:
        """Of a batch that fresh units can run."""
        return max(self.least_work, min(self.work_steps, math.floor(self.bearable_share * self.work_steps + 1e-9)))

    @property
    def least_busy(self) -> int:
        return self.least_work + self.cleaning

    @property
    def unbroken_steps(self) -> int:
        """For so many from its start, its unit must be open."""
        return 1 if self.pauses else self.least_work if self.longest_wait else self.least_busy

    @property
    def has_rate(self) -> bool:
        return self.least_work < self.work_steps

    def work_for(self, size: float) -> int:
        """The least in which so much is made."""
        if not self.work_per_size:
            return self.work_steps
        return min(self.work_steps, max(1, math.ceil(self.base_work + self.work_per_size * size - 1e-7)))

    def most_size(self, work: int) -> float:
        if not 0 < work < self.work_steps:
            return self.batch_max
        return max(self.batch_min, (work - self.base_work) / self.work_per_size)

    def share_of(self, work: int) -> float:
        """Of a full batch's wear."""
        return (work or self.work_steps) / self.work_steps

    def after(self, start: Any, steps: Any) -> Any:
        """When so much of its work, setup or cleaning is done."""
        return self.open_time.after(start, steps) if self.pauses else start + steps

    def last_begin(self, end: int, steps: int) -> int:
        """The last step from which that is done by `end`. It may be below 0."""
        return self.open_time.last_begin(end, steps) if self.pauses and steps else end - steps

    def spans(self, start: int, steps: int) -> Windows:
        """The steps in which that is."""
        if self.pauses:
            return self.open_time.spans(start, int(self.after(start, steps)))
        return [(start, start + steps - 1)] if steps else []

    def end(self, start: Any, work: int = 0) -> Any:
        return self.after(start, work or self.work_steps)

    def may_clean(self, emptied: Any) -> Any:
        return self.pauses | self.open_time.is_open_for(emptied, self.cleaning)

    def first_emptied(self, end: Any) -> Any:
        """A cleaning that cannot pause may have to wait for open time. NEVER if the batch cannot wait so long."""
        if self.pauses or not (self.is_timed and self.cleaning and self.open_time.is_ever_closed):
            return end
        steps = np.arange(np.min(end), np.max(end) + self.longest_wait + 1)
        possible = np.append(steps[self.may_clean(steps)], NEVER)
        found = possible[np.searchsorted(possible, end)]
        return np.where(found <= end + self.longest_wait, found, NEVER)

    def free(self, start: Any, work: int = 0) -> Any:
        """When its unit can take the next job, at the earliest."""
        return self.after(self.first_emptied(self.end(start, work)), self.cleaning)

    def arrival(self, transfer: Transfer, start: Any, work: int = 0) -> Any:
        return self.after(start, min(transfer.delay, work or self.work_steps)) + transfer.quarantine

    def soonest(self, output: Transfer) -> int:
        """The least steps from its start to this arrival."""
        return min(output.delay, self.least_work) + output.quarantine

    def last_arrival(self, start: int, work: int = 0) -> int:
        return int(max((self.arrival(output, start, work) for output in self.outputs), default=start))

    def last_start(self, arrival: int, work: int = 0) -> int:
        """At which its last output arrives by then."""
        work = work or self.work_steps
        starts = (self.last_begin(arrival - own.quarantine, min(own.delay, work)) for own in self.outputs)
        return min(starts, default=arrival)

    def stock_changes(self, job: Job) -> Iterator[tuple[int, int, float]]:
        """Each is a state, a step and an amount."""
        for transfer in self.transfers:
            yield transfer.state, int(self.arrival(transfer, job.start, job.work)), transfer.share * job.size


class Job(NamedTuple):
    """A scheduled batch or maintenance. `kind` is its place in `Plant.kinds`.

    It has so many steps of `work`, or for 0 a full batch's. Its setup, if it needs one, begins `lead` steps before its
    start. It is emptied `wait` steps after its end.
    """

    start: int
    kind: int
    size: float = 0
    work: int = 0
    lead: int = 0
    wait: int = 0


class PinnedJob(NamedTuple):
    """A job that every plan has, with a size from `least` to `most`. A `work` or a `lead` of 0 is left to the plan.

    So is its band: its `kind` is the operation as the spec states it.
    """

    start: int
    kind: int
    least: float = 0
    most: float = 0
    work: int = 0
    lead: int = 0


class Leftover(NamedTuple):
    """A batch that is under way at time 0, and that the plan empties at a step from `first` to `last`.

    The quarantines of its `outputs` are what is left of them after its `end`.
    """

    kind: int
    size: float
    end: int
    first: int
    last: int
    outputs: tuple[Transfer, ...]
