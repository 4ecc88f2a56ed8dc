"""What is wrong with a resource, or is probably not meant."""

from __future__ import annotations

import math
from collections.abc import Iterator

from wearplan import Problem, Spec

from wearplan_components.resource_uses import Resource

Place = tuple[str | int, ...]


def check_resource(spec: Spec, resource: Resource, place: Place) -> Iterator[Problem]:
    yield from _check_uses(spec, resource, (*place, "uses"))
    yield from _check_shifts(spec, resource, (*place, "shifts"))
    yield from _check_capacity(spec, resource, (*place, "capacity"))


def advice_on_shifts(spec: Spec, resource: Resource) -> Iterator[str]:
    """For a resource in numbers."""
    if resource.shifts is None:
        return
    time = spec.time
    steps = time.periods * time.steps_per_period
    shifts = resource.shifts
    current = (own for own in shifts if own.every or ((own.end or 0) > 0 and (own.start or 0) < time.at(steps)))
    if lost := sum(not any(own.covered_steps(spec, 3 * steps + time.steps(own.every or 0))) for own in current):
        cure = "Use a shorter time.step, or give prices with no ends, so that a step takes their mean"
        yield f"{lost} shift(s) of {resource.name} cover no whole step, and so count for nothing. {cure}."
    ends = [own.end or 0 for own in shifts if own.price is not None]
    is_listed_only = resource.price is None and not any(own.every for own in shifts)
    if is_listed_only and (ends or not resource.has("capacity")) and (end := max(ends, default=0)) < time.at(steps):
        yield f"The prices of {resource.name} end at {time.show(end)}, and it is free from then on. Give it a `price`."


def _check_uses(spec: Spec, resource: Resource, place: Place) -> Iterator[Problem]:
    known = {"task": [*spec.tasks], "unit": [*spec.units], "mode": sorted({op.mode for op in spec.operations})}
    for number, use in enumerate(resource.uses):
        named = [(key, name) for key in known if (name := getattr(use, key)) is not None]
        unknown = [own for key, name in named for own in Problem.unknown((*place, number, key), name, known[key], key)]
        yield from unknown
        if not unknown and not any(map(use.matches, spec.operations)):
            what = "operation with a setup" if use.setup else "operation"
            yield Problem((*place, number), f"matches no {what}; name a task, a unit and a mode that go together")
        if use.setup and use.per_size:
            yield Problem((*place, number, "per_size"), "is for batches, since a setup has no size; give `amount`")


def _check_shifts(spec: Spec, resource: Resource, place: Place) -> Iterator[Problem]:
    starts = set()
    for number, shift in enumerate(resource.shifts or ()):
        try:
            shift.in_numbers(spec)
        except ValueError as error:
            yield Problem((*place, number), str(error))
        if shift.start is not None and shift.end is None:
            if shift.start in starts:
                yield Problem((*place, number, "start"), "is given twice; keep one, or give the times with their zone")
            starts.add(shift.start)


def _check_capacity(spec: Spec, resource: Resource, place: Place) -> Iterator[Problem]:
    if resource.capacity is None and resource.price is None and resource.shifts is None:
        yield Problem(place, "is missing; give the most that may be in use at once, or a `price`")
    usual = math.inf if resource.capacity is None else resource.capacity
    most = max([usual, *(shift.capacity or 0 for shift in resource.shifts or ())])
    for op in spec.operations:
        least = sum(hold.of(spec.batch_limits(op)[0]) for hold in resource.holds(spec, op))
        least = max(least, sum(hold.amount for hold in resource.holds(spec, op, in_setup=True)))
        if least > most * (1 + 1e-9):
            need = f'{op.task} on {op.unit} needs {least:g} of "{resource.name}"'
            yield Problem(place, f"is {most:g}, but {need}; raise it or lower the use")
            return
