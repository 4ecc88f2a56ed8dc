"""Plan the rest of a horizon from the state that its past has left, and join the two on one clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from wearplan.errors import Interrupted, OutOfTime, PlanNotFound
from wearplan.past.reckoning import Reckoning
from wearplan.past.state import PlantState
from wearplan.planning.joining import joined
from wearplan.planning.options import FixedWork, Request
from wearplan.results.plan import Batch, Plan, Work
from wearplan.spec.operations import Running
from wearplan.spec.schema import Spec

Solve = Callable[[Spec, Request], Plan]


def resumed(spec: Spec, past: Reckoning, request: Request, solve: Solve) -> Plan:
    """The request's `start` is the earlier plan. Pins and due maintenance give way if the past rules them out."""
    assert request.start
    state = PlantState(past.real)
    start = _still_to_do(request.start, past, state.now)
    request = replace(request, start=start, fixed=FixedWork(Work(), state.now), looks_for_blame=False)
    tried = []
    for data in _ever_looser(state):
        if data not in tried:
            tried.append(data)
            rest = state.load_rest(data)
            try:
                return joined(spec, past.real, rest, solve(rest, replace(request, explains_no_plan=False)))
            except Interrupted as stopped:
                raise Interrupted(stopped.result and joined(spec, past.real, rest, stopped.result)) from None
            except OutOfTime:
                raise
            except PlanNotFound:
                continue
    return joined(spec, past.real, rest, solve(rest, request))  # which says why there is none


def _ever_looser(state: PlantState) -> Iterator[dict[str, Any]]:
    """The spec of the rest; then without its pins; then with no maintenance that it must have."""
    yield state.rest(state.worst_case_wear())
    state.ledger.keeps_pins = False
    yield state.rest(state.worst_case_wear())
    yield _without_due_maintenance(state)


def _still_to_do(earlier: Plan, past: Reckoning, now: float) -> Plan:
    """A task that has run less often than planned has those batches still to come, and one that is ahead has fewer."""
    behind = Counter(row.task for row in past.planned.plan.batches)
    behind.subtract(row.task for row in past.real.plan.batches)
    batches: list[Batch] = []
    for row in reversed(past.planned.plan.batches):
        if behind[row.task] > 0:
            behind[row.task] -= 1
            batches.insert(0, row.moved(now - row.start).model_copy(update={"actual": None}))
    for row in (row for row in earlier.batches if row.start >= now - 1e-9):
        behind[row.task] += 1
        batches += [row] * (behind[row.task] > 0)
    begun = {"setup_start": None, "setup_end": None}
    batches = [
        row if row.setup_start is None or row.setup_start >= now else row.model_copy(update=begun) for row in batches
    ]
    maintenance = [row for row in earlier.maintenance if row.start >= now - 1e-9]
    return earlier.model_copy(update={"batches": batches, "maintenance": maintenance, "frozen_until": None})


def _without_due_maintenance(state: PlantState) -> dict[str, Any]:
    """With no limit on the maintenance that is under way, and no unit that must be maintained in time."""
    spec = state.spec
    ledger = state.ledger
    time_left = spec.time.scheduled * spec.time.period - state.now
    wear = {}
    overdue = []
    for unit, (levels, _) in spec.wearing.items():
        wear[unit], when_done = state.wear(unit)
        room = levels.threshold - ledger.regions[unit].margin - when_done
        if room < spec.ageing(unit) * time_left:
            overdue.append(unit)
            wear[unit] = max(0, wear[unit] + room)
    data = state.rest(wear)
    for unit in overdue:
        data["units"][unit]["wear"] |= {"ageing": 0} if spec.ageing(unit) else {}
        ledger.warnings.append(
            f"{unit} may not be maintained before it passes its threshold; see to it as soon as you can."
        )
    data["running"] = _with_maintenance_as_standstill(spec, data["running"])
    return data


def _with_maintenance_as_standstill(spec: Spec, running: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """It keeps its units and their whole busy, and the wear is reset already."""
    found = [row for row in running if not row.get("maintenance")]
    busy = {unit for row in found for unit in spec.taken_by(Running.model_validate(row))}
    for row in sorted((row for row in running if row.get("maintenance")), key=lambda row: -row["end"]):
        for unit in filter(None, (*spec.taken_to_maintain(row["unit"]), spec.units[row["unit"]].part_of)):
            if unit not in busy:
                busy.add(unit)
                found.append({"unit": unit, "cleaning": True, "remaining": row["remaining"], "end": row["end"]})
    return found
