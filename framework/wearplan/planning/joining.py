"""One plan from a past and the plan of the rest."""

from __future__ import annotations

from typing import Any

from wearplan.planning.risks import note_long_run, scheduled_risks
from wearplan.planning.solved import Solved
from wearplan.plant.rules import declared_by_components
from wearplan.replay.ledger import Ledger
from wearplan.replay.replay import replay_plan
from wearplan.results.facts import course_of
from wearplan.results.plan import Batch, Emptying, Plan, Progress, falls_short
from wearplan.search.incumbent import relative_gap
from wearplan.spec.schema import Spec

KEPT_AS_THEY_ARE = ("running_ends", "stock_corrections", "wear_readings", "frozen_until")


def joined(spec: Spec, past: Ledger, rest_spec: Spec, rest: Plan) -> Plan:
    """The rest has passed its own replay. That of the whole only adds up its stock and its costs."""
    done = past.plan
    batches, under_way = _emptied_as_planned(past, rest_spec, rest)
    rows = {
        "batches": [_plain(spec, done, batch) for batch in batches] + _with_their_setups(past, rest.batches),
        "under_way": under_way,
        "rows": {table: done.rows.get(table, []) + rest.rows.get(table, []) for table in done.rows | rest.rows},
        **{name: getattr(done, name) + getattr(rest, name) for name in ("maintenance", "shipments", "shortages")},
        **{name: getattr(done, name) for name in KEPT_AS_THEY_ARE},
    }
    ledger = replay_plan(spec, past.regions, rest.model_copy(update=rows | {"spec": spec.to_dict()}))
    for name, cost in rest.costs.items():
        if name == "final_wear" or name not in ledger.costs:
            ledger.costs[name] = {1: cost}
    outcome = ledger.outcome()
    for row in done.wear_readings:
        before = [point for point in outcome["wear"][row.unit] if point.time < rest_spec.now]
        outcome["wear"][row.unit] = before + [point for point in rest.wear[row.unit] if point.time >= rest_spec.now]
    ledger.update_plan(
        **outcome, **_claims(spec, rest, outcome["objective"]), warnings=[*rest.warnings, *dict.fromkeys(past.warnings)]
    )
    solved = Solved(ledger)
    scheduled_risks(solved, seed=0)
    note_long_run(solved, seed=0)
    return solved.plan.model_copy(update={"caution": rest.caution, "shortage_proved": not falls_short(solved.plan)})


def _emptied_as_planned(past: Ledger, rest_spec: Spec, rest: Plan) -> tuple[list[Batch], list[Emptying]]:
    """The plan of the rest says when each batch that is still in its unit leaves it."""
    batches = list(past.plan.batches)
    places = {batch.unit: place for place, batch in enumerate(batches)}
    under_way = {row.unit: row for row in past.plan.under_way}
    chosen = {row.unit: row.emptied for row in rest.under_way}
    for work in (work for work in rest_spec.running if work.is_batch and rest_spec.operation_of(work).hold):
        times = rest_spec.timing(rest_spec.operation_of(work)).under_way(work)
        emptied = chosen.get(work.unit, rest_spec.time.at(times.first_emptied))
        if work.unit in places:
            batch = batches[places[work.unit]]
            waits = emptied > rest_spec.time.rounded(batch.end)
            batches[places[work.unit]] = batch.model_copy(update={"emptied": emptied if waits else None})
        else:
            under_way[work.unit] = Emptying(unit=work.unit, emptied=emptied)
    return batches, list(under_way.values())


def _plain(spec: Spec, past: Plan, batch: Batch) -> Batch:
    """Without a `work` that goes without saying."""
    plain = batch.model_copy(update={"work": None})
    is_implied = batch.work is not None and not batch.actual and batch.end - batch.start == batch.work
    return plain if is_implied and course_of(spec, past, plain) == course_of(spec, past, batch) else batch


def _with_their_setups(past: Ledger, batches: list[Batch]) -> list[Batch]:
    """A unit's first batch of the rest may have had its setup in the past."""
    begun = {(row.unit, row.task): row for row in past.committed if row.setup_start is not None}
    seen = set()
    found = []
    for batch in batches:
        earlier = None if batch.unit in seen or batch.setup_start is not None else begun.get((batch.unit, batch.task))
        seen.add(batch.unit)
        found.append(
            batch.model_copy(update=earlier.model_dump(include={"setup_start", "setup_end"})) if earlier else batch
        )
    return found


def _claims(spec: Spec, rest: Plan, objective: float) -> dict[str, Any]:
    """The past adds the same to every plan of the rest, unless it saves a planned period a changeover."""
    added = objective - rest.objective
    progress = [Progress(seconds=row.seconds, objective=row.objective + added) for row in rest.progress]
    if rest.bound is None or (spec.time.is_tight and _has_changeovers(spec)):
        return {"progress": progress, "bound": None, "gap": None, "status": "feasible"}
    gap = relative_gap(objective, rest.bound + added)
    is_as_close = gap <= (rest.gap or 0) + 1e-9 or gap < 1e-6
    return {
        "progress": progress,
        "bound": rest.bound + added,
        "gap": gap,
        "status": rest.status if is_as_close else "feasible",
    }


def _has_changeovers(spec: Spec) -> bool:
    return bool(declared_by_components(spec).first_changeovers) or any(operation.setup for operation in spec.operations)
