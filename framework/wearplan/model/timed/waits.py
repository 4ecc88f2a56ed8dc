"""A batch that waits in its unit, step by step: when it is emptied, and the room that it gives until then."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Entries, Sum, along, terms
from wearplan.model.core import CoreModel
from wearplan.model.timed.lengths import lengths_of
from wearplan.plant.jobs import Leftover
from wearplan.plant.plant import Plant


class Waiter(NamedTuple):
    """The new batches of the operation `number`, or its one `leftover`."""

    number: int
    leftover: Leftover | None = None


class Emptying(NamedTuple):
    """The variables of the batches of the operation `number` that are emptied at each of the `moments`."""

    number: int
    moments: np.ndarray
    labels: np.ndarray


def waiters(plant: Plant) -> list[Waiter]:
    """The leftovers come last."""
    new = [Waiter(number) for number in plant.timed if plant.kinds[number].longest_wait]
    return new + [Waiter(leftover.kind, leftover) for leftover in plant.leftovers]


def emptyings(model: CoreModel) -> Iterator[Emptying]:
    """Of every timed batch. One that cannot wait is emptied as it ends."""
    for length in lengths_of(model):
        if not length.kind.longest_wait:
            yield Emptying(length.number, length.kind.end(model.arrays.steps.values, length.work), length.starts)
    for place, waiter in enumerate(waiters(model.plant)):
        labels = model.variables["emptied"].labels.values[place]
        yield Emptying(waiter.number, np.arange(len(labels)), labels)


def add_waits(model: CoreModel) -> None:
    """A batch that has ended waits until it is emptied, for no longer than it may."""
    plant = model.plant
    own = waiters(plant)
    if not own:
        return
    coords = [pd.RangeIndex(len(own), name="waiter"), pd.RangeIndex(plant.last_moment + 1, name="moment")]
    moments = coords[1].values
    possible = xr.DataArray([_may_empty(plant, waiter, moments) * 1 for waiter in own], coords)
    emptied = terms(model.add_variables("emptied", coords, upper=possible, integer=True))
    is_over = xr.DataArray(np.tile(moments == moments[-1], (len(own), 1)), coords)
    waiting = terms(model.add_variables("waiting", coords, upper=~is_over * 1))
    ended, ended_size = _ends(model, own, coords)
    model.add_constraints(waiting - waiting.previous("moment") - ended + emptied == 0, "waiting")
    longest = along(coords[0], (_longest_wait(plant, waiter) for waiter in own), int)
    model.add_constraints(waiting <= ended.lasting(longest, "moment"), "longest_wait")

    content = terms(model.add_variables("waiting_size", coords))
    most = along(coords[0], (w.leftover.size if w.leftover else plant.kinds[w.number].batch_max for w in own))
    model.add_constraints(content <= waiting * most, "waiting_size_max")
    model.add_constraints(content <= content.previous("moment") + ended_size, "waiting_size")
    _add_room(model, own, content.labels[..., 0])


def _longest_wait(plant: Plant, waiter: Waiter) -> int:
    return waiter.leftover.last - waiter.leftover.end if waiter.leftover else plant.kinds[waiter.number].longest_wait


def _may_empty(plant: Plant, waiter: Waiter, moments: np.ndarray) -> np.ndarray:
    possible = plant.may_empty(plant.kinds[waiter.number], moments)
    if leftover := waiter.leftover:
        return (moments == leftover.first) | (possible & (leftover.first < moments) & (moments <= leftover.last))
    return possible


def _ends(model: CoreModel, own: list[Waiter], coords: list[pd.Index]) -> tuple[Sum, Sum]:
    """The batches that end at each moment, and their sizes."""
    ended = Entries(model.linopy, *coords)
    sizes = Entries(model.linopy, *coords)
    for length in lengths_of(model):
        if length.kind.longest_wait:
            place = own.index(Waiter(length.number))
            ends = length.kind.end(model.arrays.steps.values, length.work)
            ended.add(place, ends, length.starts)
            sizes.add(place, ends, length.sizes)
    for place, (_, leftover) in enumerate(own):
        if leftover:
            ended.add(place, leftover.end, model.one.labels.values)
            sizes.add(place, leftover.end, model.one.labels.values, leftover.size)
    return ended.sum(), sizes.sum()


def _add_room(model: CoreModel, own: list[Waiter], content: np.ndarray) -> None:
    """An output has room from when it arrives: its batch has then been waiting throughout its quarantine."""
    plant = model.plant
    all_outputs = ((waiter.leftover or plant.kinds[waiter.number]).outputs for waiter in own)
    held = [(place, output) for place, outputs in enumerate(all_outputs) for output in outputs if output.is_held]
    if not held:
        return
    moments = model.variables["room"].indexes["moment"]
    steps = moments.values
    index = pd.RangeIndex(len(held), name="output")
    rooms = model.add_variables("output_room", [index, moments]).labels.values
    lags = [(number, lag) for number, (_, output) in enumerate(held) for lag in range(output.quarantine + 1)]
    excess = Entries(model.linopy, pd.RangeIndex(len(lags), name="lag"), moments)
    for row, (number, lag) in enumerate(lags):
        place, output = held[number]
        excess.add(row, steps, rooms[number])
        excess.add(row, steps + lag, content[place, steps], -output.share)
    model.add_constraints(excess.sum() <= 0, "output_room")
    state = along(index, (model.arrays.states[output.state] for _, output in held), object)
    room = terms(model.variables["room"])
    model.add_constraints(room <= terms(model.variables["output_room"]).grouped(state, room.indexes["state"]), "room")
