"""Follow which run each unit and tool was last in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wearplan import Spec


@dataclass(eq=False)
class Run:
    """The batches of one task in a row on one unit, from the `first`. It still `owes` so much of its least amount."""

    unit: str
    task: str
    first: Any = None
    owes: float = 0


class Runs:
    """`set_up_for` has the units' tasks at time 0. Such a run has whichever tools no other job has taken."""

    def __init__(self, spec: Spec, set_up_for: Mapping[str, str]) -> None:
        self.spec = spec
        self._opening = {unit: Run(unit, task) for unit, task in set_up_for.items()}
        self._last: dict[str, Run | None] = {}  # None after a maintenance
        self._lent = {unit: work.unit for work in spec.running if not work.cleaning for unit in spec.taken_by(work)}

    def follow(self, job: Any) -> Run | None:
        """The next batch or maintenance in the order of their starts. Returns a batch's run."""
        if not hasattr(job, "task"):
            self._last |= dict.fromkeys(self.spec.taken_to_maintain(job.unit))
            return None
        operation = self.spec.operation_of(job)
        run = self.goes_on(operation) or Run(job.unit, job.task, job)
        self._last |= dict.fromkeys(operation.taken, run)
        return run

    def goes_on(self, operation: Any) -> Run | None:
        """The run that a batch would now be in, if it needs no setup."""
        own = operation.unit
        is_untouched = all(unit not in self._last and self._lent.get(unit, own) == own for unit in operation.taken)
        run = self._opening.get(own) if is_untouched else self._last.get(own)
        is_unbroken = is_untouched or all(self._last.get(unit) is run for unit in operation.taken)
        return run if run and is_unbroken and (run.unit, run.task) == (own, operation.task) else None
