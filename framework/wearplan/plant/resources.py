"""What jobs hold besides their unit: the declared resources, and the maintenance crews."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from wearplan.plant.jobs import Charge, Hold, JobKind
from wearplan.plant.open_time import NEVER
from wearplan.plant.rules import Declared, DeclaredResource, DeclaredTariff
from wearplan.spec.schema import Spec


@dataclass
class Resource:
    """`under_way` has, for each job that holds some at time 0, for how many steps and how much.

    What a job holds only after a pause is there once until its end, and once more, below 0, until the pause's. So is
    what a shift has less than the `capacity`.
    """

    capacity: float
    under_way: list[tuple[int, float]] = field(default_factory=list)

    def left(self, step: int) -> float:
        """For new jobs."""
        return self.capacity - sum(amount for steps, amount in self.under_way if step < steps)

    def left_between(self, begin: int, end: int) -> float:
        """The same, and never below 0, summed over these steps."""
        turns = sorted({begin, end, *(steps for steps, _ in self.under_way if begin < steps < end)})
        return sum(max(0, self.left(first)) * (last - first) for first, last in itertools.pairwise(turns))


def with_shifts(declared: DeclaredResource, steps: int) -> Resource:
    """With its capacities of the first so many steps."""
    capacities = [*declared.capacities[:steps]]
    capacities += [*capacities[-1:] * (steps - len(capacities)), declared.capacity]
    changes = np.diff(capacities)
    return Resource(declared.capacity, [(step + 1, float(changes[step])) for step in np.flatnonzero(changes).tolist()])


def with_holds(spec: Spec, declared: Declared, bare: list[JobKind]) -> list[JobKind]:
    """Resources and tariffs are numbered as they were declared, and the crews come last."""
    kinds = list(bare)
    for resource, own in enumerate(declared.resources):
        for number, *figures, in_setup in _uses(spec, bare, own):
            kind = kinds[number]
            hold = Hold._make([resource, *figures])
            if in_setup and kind.setup:
                kinds[number] = replace(kind, setup=kind.setup._replace(holds=(*kind.setup.holds, hold)))
            else:
                kinds[number] = replace(kind, holds=(*kind.holds, hold))
    for tariff, priced in enumerate(declared.tariffs):
        for number, *terms in _uses(spec, bare, priced):
            kinds[number] = replace(kinds[number], charges=(*kinds[number].charges, Charge._make([tariff, *terms])))
    for number, kind in enumerate(kinds):
        if kind.is_maintenance and declared.crews is not None:
            kinds[number] = replace(kind, holds=(Hold(len(declared.resources), 1, 0, kind.work_steps),))
    return kinds


def _uses(
    spec: Spec, kinds: list[JobKind], declared: DeclaredResource | DeclaredTariff
) -> Iterator[tuple[int, float, float, int, bool]]:
    """Each has a kind of job, its amount and that per size, its steps, and whether those are the setup's."""
    bands = defaultdict[tuple[str, str, str], list[int]](list)
    for number, operation in enumerate(spec.operations):
        bands[operation.key].append(number)
    for operation, amount, per_size, duration in declared.uses:
        steps = spec.time.steps(duration) if duration else NEVER
        yield from ((own, amount, per_size, min(steps, kinds[own].work_steps), False) for own in bands[operation.key])
    for operation, amount, duration in declared.setup_uses:
        steps = spec.time.steps(duration) if duration else NEVER
        yield from ((own, amount, 0, steps, True) for own in bands[operation.key] if kinds[own].setup)
