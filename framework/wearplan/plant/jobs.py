"""What one job does. States, units, tasks and resources go by their number in the plant."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class Transfer(NamedTuple):
    """A `share` of the batch's size joins a state, `delay` steps after the start. An input's share is negative."""

    state: int
    share: float
    delay: int


class Hold(NamedTuple):
    """A job holds `amount + per_size * size` of a resource, for so many `steps` from its start."""

    resource: int
    amount: float
    per_size: float
    steps: int

    def of(self, size: float) -> float:
        return self.amount + self.per_size * size


@dataclass(frozen=True)
class JobKind:
    """An operation or, with no `task`, a unit's maintenance.

    `busy_steps` are the `work_steps` and the cleaning. `wear` is the worst case, in the unit's scale of wear.
    """

    unit: int
    task: int | None
    work_steps: int
    busy_steps: int
    fixed_cost: float
    variable_cost: float = 0
    batch_min: float = 0
    batch_max: float = 0
    wear: float = 0
    transfers: tuple[Transfer, ...] = ()
    holds: tuple[Hold, ...] = ()

    @property
    def is_maintenance(self) -> bool:
        return self.task is None

    @cached_property
    def inputs(self) -> list[Transfer]:
        return [transfer for transfer in self.transfers if transfer.share < 0]

    @cached_property
    def outputs(self) -> list[Transfer]:
        return [transfer for transfer in self.transfers if transfer.share > 0]

    @cached_property
    def last_release(self) -> int:
        return max((output.delay for output in self.outputs), default=0)

    def end(self, start: int) -> int:
        return start + self.work_steps

    def free(self, start: int) -> int:
        """When its unit can take the next job."""
        return start + self.busy_steps

    def stock_changes(self, start: int, size: float) -> Iterator[tuple[int, int, float]]:
        """Each is a state, a step and an amount."""
        for state, share, delay in self.transfers:
            yield state, start + delay, share * size


class Job(NamedTuple):
    """A scheduled batch or maintenance. `kind` is its place in `Plant.kinds`."""

    start: int
    kind: int
    size: float = 0


class PinnedJob(NamedTuple):
    """A job that every plan has, with a size from `least` to `most`."""

    start: int
    kind: int
    least: float = 0
    most: float = 0
