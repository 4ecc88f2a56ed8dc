"""The plant's kinds of job as the compiled annealer takes them."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from wearplan.model.planned import mode_groups
from wearplan.model.timed.totals import planned_rounding
from wearplan.plant.jobs import Hold, JobKind, Transfer
from wearplan.plant.open_time import NEVER
from wearplan.search import _native
from wearplan.search.decisions import Decisions
from wearplan.search.program import NONE, Program


class NativeJobs:
    """`tasks` has the annealer's number for each task that some unit runs. `wear` is by load.

    `calendars` gathers the open times that the operations need.
    """

    def __init__(
        self, decisions: Decisions, program: Program, tasks: dict[int, int], wear: dict[int, list[float]]
    ) -> None:
        self.decisions = decisions
        self.matrices = matrices = decisions.matrices
        self.plant = matrices.plant
        self.program = program
        self.tasks = tasks
        self.wear = wear
        self.calendars: list[list[int]] = [[]]
        self._calendar_numbers: dict[bytes, int] = {}
        self.mode_of = {
            kind: mode for mode, kinds in enumerate(mode_groups(self.plant.spec).values()) for kind in kinds
        }
        self.sizes = program.size_line_of[matrices.columns_of("batch_size")]
        self.amounts = program.variable_of[matrices.columns_of("batch_amount")]
        self.rounding = planned_rounding(matrices.model)

    def operation(self, number: int) -> _native.Operation:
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
            charges=[_native.Charge(*charge) for charge in kind.charges],
            setups=self._setups(kind, on_unit),
            windows=[_native.Window(*window) for window in self.decisions.windows[number]],
            changeover_steps=plant.changeovers[kind.unit].waits_after(kind, on_unit),
            changeover_costs=plant.changeovers[kind.unit].costs_of(kind, on_unit),
            wear=self.wear[number] if is_batch else [],
            claims=self._claims(number),
            band=_native.Band(plant.bands_of(number), plant.spec.operations[number].yield_share if is_batch else 1),
            time=self._time(kind),
            first_own_step=first_own_step,
            starts=self.program.decision_of[matrices.starts[number, places]].tolist(),
            sizes=self.sizes[number, places].tolist() if is_batch else [],
            counts=self.program.decision_of[matrices.counts[number]].tolist(),
            amounts=self.amounts[number].tolist() if is_batch else [],
        )

    def pins(self) -> list[_native.Pin]:
        return [
            _native.Pin(job.kind, job.start, *job[2:], self.plant.bands_for(job)) for job in self.decisions.required
        ]

    def leftovers(self) -> list[_native.Leftover]:
        return [
            _native.Leftover(own.kind, own.size, own.end, own.first, own.last, _releases(own.outputs))
            for own in self.plant.leftovers
        ]

    def _claims(self, number: int) -> list[_native.Claim]:
        """None for a job that has to do with the order of its own unit alone."""
        plant = self.plant
        kind = plant.kinds[number]
        if kind.unit not in plant.linked_units:
            return []
        role = _native.Role
        roles = dict.fromkeys(kind.taken, role.WEARS if kind.is_maintenance else role.WORKS)
        if kind.is_maintenance:
            roles |= dict.fromkeys((kind.unit, *kind.renews), role.RENEWS)
        if kind.stops is not None:
            roles.setdefault(kind.stops, role.STOPS)
        loads = {plant.wear.loads[load].unit: load for load in plant.wear.loads_of[number]}
        found = []
        for unit in roles | loads:
            wear, cap = (self.wear[loads[unit]], plant.wear.loads[loads[unit]].cap) if unit in loads else ([], math.inf)
            found.append(_native.Claim(unit, roles.get(unit, role.WATCHES), wear, cap))
        return found

    def _time(self, kind: JobKind) -> _native.JobTime:
        plant = self.plant
        calendar = 0
        if kind.open_time.is_ever_closed and (plant.timed or plant.with_setup):
            is_open = kind.open_time.is_open
            calendar = self._calendar_numbers.setdefault(is_open.tobytes(), len(self.calendars))
            if calendar == len(self.calendars):
                self.calendars.append(is_open.astype(int).tolist())
        return _native.JobTime(
            calendar=calendar,
            free_from=plant.at_start.first_step(kind),
            free_by=int(min(plant.done_by(kind), NEVER // 2)),
            is_set_up=plant.is_set_up(kind),
        )

    def _work(self, number: int) -> _native.Work:
        kind = self.plant.kinds[number]
        return _native.Work(
            full=kind.work_steps,
            least=kind.least_work,
            most=kind.most_work,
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
