"""The plant's kinds of job as the compiled annealer takes them."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from wearplan.model.planned import mode_groups
from wearplan.model.timed.totals import planned_rounding
from wearplan.plant.jobs import Hold, JobKind, Transfer
from wearplan.search import _native
from wearplan.search.decisions import Decisions
from wearplan.search.program import NONE, Program


class NativeJobs:
    """`tasks` has the annealer's number for each task that some unit runs."""

    def __init__(self, decisions: Decisions, program: Program, tasks: dict[int, int]) -> None:
        self.decisions = decisions
        self.matrices = matrices = decisions.matrices
        self.plant = matrices.plant
        self.program = program
        self.tasks = tasks
        self.mode_of = {
            kind: mode for mode, kinds in enumerate(mode_groups(self.plant.spec).values()) for kind in kinds
        }
        self.sizes = program.size_line_of[matrices.columns_of("batch_size")]
        self.amounts = program.variable_of[matrices.columns_of("batch_amount")]
        self.rounding = planned_rounding(matrices.model)

    def operation(self, number: int, wear: list[float]) -> _native.Operation:
        """`wear` is that of a full batch, in each of its unit's measures."""
        plant = self.plant
        matrices = self.matrices
        kind = plant.kinds[number]
        on_unit = [plant.kinds[other] for other in plant.kinds_on[kind.unit]]
        first_own_step = matrices.first_own_step(number)
        places = np.append(0, np.arange(first_own_step - plant.steps, 0))
        is_batch = not kind.is_maintenance
        return _native.Operation(
            unit=kind.unit,
            task=NONE if kind.task is None else self.tasks[kind.task],
            mode=self.mode_of.get(number, NONE),
            work=self._work(number),
            cleaning=kind.cleaning,
            longest_wait=kind.longest_wait,
            is_timed=kind.is_timed,
            batch_min=kind.batch_min,
            batch_max=kind.batch_max,
            releases=_releases(kind.outputs),
            holds=_holds(kind.holds),
            setups=self._setups(kind, on_unit),
            windows=[_native.Window(*window) for window in self.decisions.windows[number]],
            changeover_steps=plant.changeovers[kind.unit].waits_after(kind, on_unit),
            changeover_costs=plant.changeovers[kind.unit].costs_of(kind, on_unit),
            wear=wear,
            first_own_step=first_own_step,
            starts=self.program.decision_of[matrices.starts[number, places]].tolist(),
            sizes=self.sizes[number, places].tolist() if is_batch else [],
            counts=self.program.decision_of[matrices.counts[number]].tolist(),
            amounts=self.amounts[number].tolist() if is_batch else [],
        )

    def pins(self) -> list[_native.Pin]:
        return [_native.Pin(job.kind, job.start, *job[2:]) for job in self.decisions.required]

    def leftovers(self) -> list[_native.Leftover]:
        return [
            _native.Leftover(own.kind, own.size, own.end, own.first, own.last, _releases(own.outputs))
            for own in self.plant.leftovers
        ]

    def _work(self, number: int) -> _native.Work:
        kind = self.plant.kinds[number]
        return _native.Work(
            full=kind.work_steps,
            least=kind.least_work,
            most=self.plant.wear.most_work(kind),
            base=kind.base_work,
            per_size=kind.work_per_size,
            rounding=self.rounding[number] if kind.has_rate else 0,
            pauses=kind.pauses,
            planned=self.program.decision_of[self.matrices.works[number]].tolist() if kind.has_rate else [],
        )

    def _setups(self, kind: JobKind, on_unit: list[JobKind]) -> _native.Setups:
        if not kind.setup:
            return _native.Setups(steps=[], costs=[], min_run=0, least_planned=0, holds=[])
        changeovers = self.plant.changeovers[kind.unit]
        steps, costs = zip(*(changeovers.setup_after(earlier.task, kind) for earlier in on_unit), strict=True)
        has_planned_runs = self.matrices.model.is_cautious and len(changeovers.tasks) > 1
        return _native.Setups(
            steps=steps,
            costs=costs,
            min_run=kind.setup.min_run,
            least_planned=math.ceil(kind.setup.min_run / kind.batch_max - 1e-9) * has_planned_runs,
            holds=_holds(kind.setup.holds),
        )


def _releases(outputs: Iterable[Transfer]) -> list[_native.Release]:
    return [_native.Release(output.delay, output.quarantine, output.is_held) for output in outputs]


def _holds(holds: Iterable[Hold]) -> list[_native.Hold]:
    return [_native.Hold(*hold) for hold in holds]
