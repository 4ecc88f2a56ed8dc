"""The bands of batches that a user's table lists, which follow from the worst-case wear before each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from wearplan.replay.wear import ReplayedWear
from wearplan.results.plan import Batch, Maintenance
from wearplan.spec.operations import Operation
from wearplan.spec.regions import Regions, limits_to_start
from wearplan.spec.schema import Spec

Job = Batch | Maintenance


def in_their_bands(
    spec: Spec, regions: Regions, jobs: Sequence[Job], with_end: Callable[[int, Batch], Batch]
) -> list[Job]:
    """In the order given. `with_end` completes the batch at a place once its band is known.

    One that is too worn for any band gets the last that is not barred.
    """
    found = list(jobs)
    has_bands = any(operation.worn for operation in spec.operations)
    wear = {unit: ReplayedWear(spec, unit, regions[unit]) for unit in spec.wearing if has_bands}
    for place, job in sorted(enumerate(jobs), key=lambda entry: (entry[1].start, isinstance(entry[1], Maintenance))):
        if isinstance(job, Maintenance):
            _maintain(spec, wear, job)
            continue
        band = _freshest_band(spec, wear, spec.operation(job.unit, job.task, job.mode), job.start)
        found[place] = batch = with_end(place, job.model_copy(update={"band": band or None}))
        operation = spec.operation_of(batch)
        timing = spec.timing(operation)
        work = len(timing.working_steps(spec.time.steps(batch.start), spec.time.steps(batch.end)))
        work = work if batch.work is None else spec.time.steps(batch.work)
        share = min(1, work / timing.full_work) if operation.duration_per_size else 1
        for unit in wear.keys() & operation.taken:
            wear[unit].run(operation, batch.start, batch.end, share)
    return found


def _freshest_band(spec: Spec, wear: Mapping[str, ReplayedWear], operation: Operation, start: float) -> int:
    *bands, last = operation.open_bands()
    for band in bands:
        limits = limits_to_start(spec, operation.in_band(band))
        if not any(wear[unit].is_above(most, start) for unit, most in limits.items()):
            return band
    return last


def _maintain(spec: Spec, wear: Mapping[str, ReplayedWear], job: Maintenance) -> None:
    added = spec.wearing[job.unit][1].wears
    for unit in wear.keys() & spec.taken_to_maintain(job.unit):
        if unit in added:
            wear[unit].add_certain(added[unit], job.start)
        else:
            wear[unit].maintain(job.start, job.end)
