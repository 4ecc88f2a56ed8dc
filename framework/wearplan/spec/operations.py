"""The keys of a spec's `operations`, and of its work that is `running`."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from wearplan.plugins.base import NonNegative, Number, Positive, Settings

Name = Annotated[str, Field(min_length=1, max_length=200)]


class Setup(Settings):
    """The work before a batch, unless the unit's last job was a batch of the same task."""

    duration: NonNegative = 0
    """How long it takes, in open time. A `changeovers` row from the unit's last task replaces this and the cost."""
    cost: NonNegative = 0
    """What it costs."""
    min_run: NonNegative = 0
    """The least that the batches after one setup add up to."""


class Operation(Settings):
    """One way to run a task on a unit."""

    task: Name
    """The task."""
    unit: Name
    """The unit."""
    mode: Name = "default"
    """The name of this way of running, such as Slow or Fast."""
    duration: NonNegative = 0
    """How long a batch takes. Give this, `duration_per_size` or both."""
    duration_per_size: NonNegative = 0
    """How much longer it takes for each amount, on a line that runs at a rate."""
    wear_mean: NonNegative = 0
    """The mean wear of one full batch."""
    wear_sd: NonNegative = 0
    """The standard deviation of one full batch's wear."""
    batch_min: NonNegative | None = None
    """Overrides the unit's."""
    batch_max: Positive | None = None
    """Overrides the unit's."""
    fixed_cost: Number = 0
    """The cost of each batch."""
    variable_cost: Number = 0
    """The cost per amount."""
    cleaning: NonNegative = 0
    """How long the unit stays busy after each batch."""
    release: dict[Name, Annotated[Positive, Field(ge=1e-6)]] = Field(default_factory=dict)
    """For an output that leaves before the batch ends, the time of work after the start."""
    pauses: bool = False
    """True if the batch, its setup and its cleaning stop in closed time and go on afterwards."""
    hold: NonNegative = 0
    """For up to this long, the last outputs may wait in the unit and be drawn from there."""
    setup: Setup | None = None
    """The work before a run of batches."""

    @property
    def key(self) -> tuple[str, str, str]:
        return self.unit, self.task, self.mode


class Running(Settings):
    """Work under way at time 0: a batch, a setup, maintenance or cleaning. Its costs are already paid."""

    unit: Name
    """The unit."""
    remaining: Annotated[Positive, Field(ge=1e-6)]
    """The work left, without pauses or the cleaning that follows a batch. If it is `waiting`, how long it still may."""
    task: Name | None = None
    """A batch's task."""
    mode: Name = "default"
    """A batch's mode."""
    size: NonNegative | None = None
    """A batch's size."""
    maintenance: bool = False
    """True for maintenance."""
    cleaning: bool = False
    """True for cleaning."""
    setup: bool = False
    """True for the setup before a batch of `task`."""
    waiting: bool = False
    """True for a batch that has ended and waits in the unit. Its outputs are part of their states' `initial`."""
    done: NonNegative | None = None
    """The work that a batch has had so far. By default, what its size needs less `remaining`."""

    @property
    def is_batch(self) -> bool:
        return self.task is not None and not self.setup
