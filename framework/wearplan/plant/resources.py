"""What jobs hold besides their unit: the declared resources, and the maintenance crews."""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass, field, replace

from wearplan.plant.jobs import Hold, JobKind
from wearplan.plant.open_time import NEVER
from wearplan.plant.rules import Declared
from wearplan.spec.schema import Spec


@dataclass
class Resource:
    """`under_way` has, for each job that holds some at time 0, for how many steps and how much.

    What a job holds only after a pause is there once until its end, and once more, below 0, until the pause's.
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


def with_holds(spec: Spec, declared: Declared, bare: list[JobKind]) -> list[JobKind]:
    """Resources are numbered as they were declared, and the crews come last."""
    time = spec.time
    kinds = list(bare)
    bands = defaultdict[tuple[str, str, str], list[int]](list)
    for number, operation in enumerate(spec.operations):
        bands[operation.key].append(number)
    for resource, (_, uses, setup_uses) in enumerate(declared.resources):
        for number, amount, per_size, duration in ((own, *use[1:]) for use in uses for own in bands[use[0].key]):
            kind = kinds[number]
            steps = min(time.steps(duration), kind.work_steps) if duration else kind.work_steps
            kinds[number] = replace(kind, holds=(*kind.holds, Hold(resource, amount, per_size, steps)))
        for number, amount, duration in ((own, *use[1:]) for use in setup_uses for own in bands[use[0].key]):
            kind = kinds[number]
            if kind.setup:
                hold = Hold(resource, amount, 0, time.steps(duration) if duration else NEVER)
                kinds[number] = replace(kind, setup=kind.setup._replace(holds=(*kind.setup.holds, hold)))
    for number, kind in enumerate(kinds):
        if kind.is_maintenance and declared.crews is not None:
            kinds[number] = replace(kind, holds=(Hold(len(declared.resources), 1, 0, kind.work_steps),))
    return kinds
