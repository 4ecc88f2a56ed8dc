"""Take a model component through a solve, a rolling step, `evaluate` and `explain`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from wearplan.errors import InputError
from wearplan.past.state import PlantState
from wearplan.planning.finding import find_plan
from wearplan.planning.options import SolveOptions
from wearplan.plugins.contracts import Component
from wearplan.plugins.values import Remedy
from wearplan.replay.ledger import Ledger
from wearplan.replay.replay import replay_plan
from wearplan.results.own_rows import rescaled
from wearplan.results.plan import Plan
from wearplan.spec.loading import load, load_like
from wearplan.spec.overlay import parse_setting
from wearplan.spec.scales import Scales
from wearplan.spec.schema import Spec, context_of
from wearplan.spec.working_units import in_units
from wearplan.week.cures import cure_of
from wearplan.week.evaluating import evaluate


def component_faults(component: Component, keys: dict[str, Any], base: Spec) -> Iterator[str]:
    if taken := set(component.spec_keys()) & set(Spec.model_fields):
        yield f"its keys {sorted(taken)} belong to the spec itself"
        return
    if not (keys or component.state_keys):
        yield "it needs a key, since a spec turns it on by giving one"
        return
    spec = load(base.to_dict() | keys, plugins=[*context_of(base).registry.passed_in(), type(component)])
    loaded = next((own for own in context_of(spec).components if type(own) is type(component)), None)
    if loaded is None:
        yield "no state of the test plant has its keys; pass a spec in which one does"
        return
    solved = find_plan(spec, SolveOptions(time_limit=10, gap=0.02, rehearse=False))  # the search, and then the replay
    ledger = solved.ledger
    for name, modelled in solved.modelled_costs.items():
        if abs(ledger.plan.costs[name] - modelled) > 0.01 + 1e-4 * abs(modelled):
            yield f'the cost "{name}" is {modelled:g} in the model, but {ledger.plan.costs[name]:g} in the replay'
    for check in (_moving_on, _evaluating, _explaining, _in_other_units):
        yield from check(loaded, ledger)


def _moving_on(component: Component, ledger: Ledger) -> Iterator[str]:
    spec = ledger.spec
    window = PlantState.after_first_period(ledger).next_window({}, 1)
    window["time"] |= {"periods": max(1, spec.time.periods - 1), "scheduled": 1}
    load_like(window, spec)
    for name in ("without_spent_rows", "without_passing_rows"):
        if type(getattr(component, name)()) is not type(component):
            yield f"`{name}` must return a {type(component).__name__}"


def _evaluating(component: Component, ledger: Ledger) -> Iterator[str]:
    """`evaluate` replays a schedule with no later periods and no shipments, and parts of one."""
    import pandas as pd

    plan = ledger.plan
    columns = ["unit", "task", "mode", "start", "size"]
    replay_plan(ledger.spec, ledger.regions, Plan(objective=0))
    rows = [job.model_dump() for job in plan.batches]
    rows += [job.model_dump() | {"task": "maintenance"} for job in plan.maintenance]
    if rows:
        judged = evaluate(ledger.spec, pd.DataFrame(rows, columns=columns), start=plan, time_limit=10, gap=1)
        yield from (f"`evaluate` rejects a schedule that `solve` made: {fault.message}" for fault in judged.faults)


def _explaining(component: Component, ledger: Ledger) -> Iterator[str]:
    for remedy in (Remedy(*found) for found in component.find_remedies(ledger.spec, ledger.plan)):
        for strength in (0.1, 1):
            try:
                load(ledger.spec, set=dict(map(parse_setting, cure_of([remedy], strength))))
            except InputError as error:
                yield f'the remedy "{remedy.name}" gives no valid spec at a strength of {strength}: {error}'


def _in_other_units(component: Component, ledger: Ledger) -> Iterator[str]:
    """With amounts halved and costs a quarter, the same plan is valid and costs a quarter."""
    if component.dimensions is None or any(own.dimensions is None for own in context_of(ledger.spec).components):
        return
    plan = ledger.plan
    halved: dict[str, Any] = {}
    for name, key in (
        ("batches", "size"),
        *((rows, "amount") for rows in ("planned_batches", "shortages", "shipments")),
    ):
        halved[name] = [row.model_copy(update={key: getattr(row, key) / 2}) for row in getattr(plan, name)]
    halved["rows"] = rescaled(plan.rows, ledger.spec, Scales(1 / 2, 1 / 4))
    other = replay_plan(in_units(ledger.spec, Scales(2, 4)), ledger.regions, plan.model_copy(update=halved))
    costs = other.outcome()["costs"]
    if other.faults or any(
        abs(4 * costs[name] - plan.costs[name]) > 1e-3 * (1 + abs(4 * costs[name])) for name in costs
    ):
        yield "its `dimensions` are wrong: in other units, the same plan is not valid or costs something else"
