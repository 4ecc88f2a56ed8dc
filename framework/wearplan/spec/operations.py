"""The keys of a spec's `operations`, and of its work that is `running`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Protocol

from pydantic import Field

from wearplan.plugins.base import Moment, NonNegative, Number, Positive, Settings

Name = Annotated[str, Field(min_length=1, max_length=200)]
BAND_FIGURES = ("duration", "duration_per_size", "fixed_cost", "variable_cost")


class Setup(Settings):
    """The work before a batch, unless the unit's last job was a batch of the same task."""

    duration: NonNegative = 0
    """How long it takes, in open time. A `changeovers` row from the unit's last task replaces this and the cost."""
    cost: NonNegative = 0
    """What it costs."""
    min_run: NonNegative = 0
    """The least that the batches after one setup add up to."""


class Use(Settings):
    """How a batch wears a tool or a part that it takes."""

    wear_mean: NonNegative = 0
    """The mean wear of one full batch."""
    wear_sd: NonNegative = 0
    """The standard deviation of one full batch's wear."""


class Band(Settings):
    """How a batch runs when a unit is worn. A figure that is left out is the operation's."""

    unit: Name | None = None
    """The unit whose wear counts. By default, the operation's own."""
    above: NonNegative
    """A batch that starts with more worst-case wear than this is in this band, or in a later one."""
    duration: NonNegative | None = None
    """No shorter than the operation's."""
    duration_per_size: NonNegative | None = None
    """No shorter than the operation's."""
    yield_share: Annotated[float, Field(alias="yield", ge=1e-6, le=1)] = 1
    """What the outputs are multiplied by."""
    fixed_cost: Number | None = None
    """No lower than the operation's."""
    variable_cost: Number | None = None
    """No lower than the operation's."""
    barred: bool = False
    """True if no batch can be run on a unit that is so worn."""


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
    uses: dict[Name, Use] = Field(default_factory=dict)
    """The tools and parts that a batch takes too, from its setup until its cleaning ends, and how it wears each."""
    worn: Annotated[list[Band], Field(max_length=20)] = Field(default_factory=list)
    """Bands of wear in which a batch is slower, dearer or yields less, in rising order of `above`."""

    @property
    def key(self) -> tuple[str, str, str]:
        return self.unit, self.task, self.mode

    @property
    def taken(self) -> tuple[str, ...]:
        """Its own unit, and those that it uses."""
        return self.unit, *self.uses

    @property
    def band(self) -> int:
        """The band of wear whose figures it has, from 1, or 0 for its own."""
        return 0

    @property
    def yield_share(self) -> float:
        return self.worn[self.band - 1].yield_share if self.band else 1

    def wear_on(self, unit: str) -> Use:
        """One of the units that it takes."""
        return self.uses.get(unit) or Use(wear_mean=self.wear_mean, wear_sd=self.wear_sd)

    def in_band(self, band: int) -> Operation:
        """The operation as the spec states it, with the figures of one of its bands."""
        if not band:
            return self
        stated = ((name, getattr(self.worn[band - 1], name)) for name in BAND_FIGURES)
        figures = {name: figure for name, figure in stated if figure is not None}
        return _InBand.model_construct(**dict(self) | figures, number=band)

    def open_bands(self) -> list[int]:
        """Those in which it can be run, from 0."""
        return [0, *(band for band, row in enumerate(self.worn, 1) if not row.barred)]

    def wear_limits(self) -> Iterator[tuple[str, float]]:
        """Each is a unit, and a level that it may not be `above` when a batch starts in this band."""
        for band, row in enumerate(self.worn, 1):
            if band > self.band or row.barred:
                yield row.unit or self.unit, row.above


class _InBand(Operation):
    number: int

    @property
    def band(self) -> int:
        return self.number


class OfOperation(Protocol):
    """A row that names an operation, and perhaps its band."""

    @property
    def unit(self) -> str: ...
    @property
    def task(self) -> str | None: ...
    @property
    def mode(self) -> str: ...
    @property
    def band(self) -> int | None: ...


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
    band: Annotated[int, Field(ge=0)] | None = None
    """The band of its operation's `worn` in which a batch started, from 1."""
    end: Annotated[Moment, Field(ge=0)] | None = None
    """When it ends, if not simply after `remaining`: it may stand still first, or be slow. A wait counts from then."""

    @property
    def is_batch(self) -> bool:
        return self.task is not None and not self.setup
