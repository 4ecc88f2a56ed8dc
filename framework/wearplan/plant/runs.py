"""Which batches go on with a run, and so need no setup."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from wearplan.plant.jobs import JobKind


def opens_run(kinds: Iterable[JobKind], is_set_up: Callable[[JobKind], bool]) -> Iterator[bool]:
    """For jobs of these kinds, in order. A batch goes on only if the last job of all its units was of one run.

    `is_set_up` says whether a batch would go on with the run from before time 0.
    """
    last_run: dict[int, tuple[int, int | None, int]] = {}  # by unit: the run's own unit, its task, and a number
    for place, kind in enumerate(kinds):
        earlier = {last_run.get(unit) for unit in kind.taken}
        run = earlier.pop()
        goes_on = not earlier and (is_set_up(kind) if run is None else run[:2] == (kind.unit, kind.task))
        last_run |= dict.fromkeys(kind.taken, run if goes_on and run else (kind.unit, kind.task, place))
        yield not goes_on
