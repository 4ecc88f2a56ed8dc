"""Assemble the model from its components."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import linopy
import numpy as np
import xarray as xr

from wearplan.model import (
    bands,
    changeovers,
    closed,
    costs,
    orders,
    overflow,
    pins,
    planned,
    resources,
    scheduled,
    shelf_lives,
    stock,
    tightening,
    tools,
)
from wearplan.model.algebra import Sum
from wearplan.model.core import CoreModel
from wearplan.model.health import ageing, cycles, upkeep
from wearplan.model.own_rows import has_rows_by_step
from wearplan.model.plan_model import PlanModel
from wearplan.model.tight import bookings, lead_times, recycles, spans, starters, tanks
from wearplan.model.timed import lengths, planned_setups, setups, totals, waits
from wearplan.plant.plant import Frozen, Plant
from wearplan.plugins.contracts import Component, blaming, overrides
from wearplan.spec.limits import require_room_for_steps
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec, context_of

Rule = Callable[[CoreModel], None]
Rules = list[tuple[object, Iterable[Rule]]]  # each group with whether it applies

# linopy's semantics are one setting for the whole process, which is put back after each build.
_BUILDING = threading.Lock()
# xarray loads its optional libraries on first use. That is start-up, and must not come out of a time limit.
xr.DataArray([0], coords={"step": [0]}).clip(min=0)


class Added(NamedTuple):
    """By their names in linopy."""

    variables: list[str]
    constraints: list[str]


def build_least_model(
    spec: Spec,
    regions: Regions,
    formulation: str,
    *,
    tighten: bool = False,
    frozen: Frozen | None = None,
    may_overflow: bool = False,
    is_cautious: bool = True,
) -> CoreModel:
    """The outline, unless a component has a rule that only the model with every step can hold."""
    build = partial(
        build_model,
        spec,
        regions,
        formulation,
        tighten=tighten,
        frozen=frozen,
        may_overflow=may_overflow,
        is_cautious=is_cautious,
    )
    if has_rule_on_steps(spec):
        return build(by_step=True)
    outline = build(by_step=False)
    # An outline has no balance within the schedule, nor at its end.
    declared = outline.plant.declared
    needs_balances = outline.flow_states or declared.shelf_lives or declared.stores
    return build(by_step=True) if needs_balances or has_rows_by_step(outline) else outline


def build_model(
    spec: Spec,
    regions: Regions,
    formulation: str,
    *,
    by_step: bool = True,
    tighten: bool = False,
    extras: Iterable[Rule] = (),
    frozen: Frozen | None = None,
    may_overflow: bool = False,
    is_cautious: bool = True,
) -> CoreModel:
    """The definition of a plan or, unless it goes `by_step`, its outline.

    An outline has the planned periods whole. Of the schedule it has the totals and what runs over, with no rule on
    time or stock. `extras` are a study's own rules, which see every decision. With `may_overflow`, even firm
    tanks can be overfilled, at their penalty. Counts that a schedule is known for need no model that `is_cautious`.
    """
    if by_step:
        require_room_for_steps(spec)
    with _strict_labels():
        model = CoreModel(Plant(spec, regions, frozen), by_step, is_cautious)
        _add(model, _rules_before_components(model))
        _add_components(model)
        model.firm_tanks = model.firm_tanks and not may_overflow and not _forces_work(model)
        on_jobs = _add(model, _rules_on_jobs(model))
        _add(model, _rules_on_amounts_and_counts(model))
        _add(model, [(True, extras)])
        derived = _add(model, _derived_rules(model, formulation, tighten))
        model.followed += on_jobs.constraints
        model.derived = on_jobs.variables + derived.variables + ["scheduled_work"] * bool(model.plant.at_a_rate)
        _set_objective(model)
    return model


def flow_states(spec: Spec, regions: Regions) -> set[str]:
    """Those that a component lets the plan add to, or take from, by other means than batches."""
    with _strict_labels():
        model = CoreModel(Plant(spec, regions), has_rule_on_steps(spec))
        _add_components(model)
    return model.flow_states


def cost_terms(parts: list[Sum]) -> tuple[np.ndarray, np.ndarray]:
    """The variable labels and coefficients of a cost."""
    labels = np.concatenate([part.labels.ravel() for part in parts])
    coefficients = np.concatenate([part.coefficients.ravel() for part in parts])
    real = (labels >= 0) & (coefficients != 0)
    return labels[real], coefficients[real]


def _rules_before_components(model: CoreModel) -> Rules:
    """Later rules build on their variables."""
    return [
        (model.plant.with_setup and model.spec.time.is_tight, [planned_setups.add_planned_setups]),
        (model.plant.held_states, [overflow.add_room]),
    ]


def _rules_on_jobs(model: CoreModel) -> Rules:
    """The search keeps these by itself."""
    return [
        (True, [scheduled.add_batch_limits, _add_maintenance_first]),
        (model.plant.timed, [totals.add_scheduled_totals]),
        (model.by_step and model.plant.timed, [lengths.add_lengths, waits.add_waits]),
        (model.by_step and model.plant.with_setup, [setups.add_setups]),
        (model.by_step, [scheduled.add_unit_allocation, closed.add_closed_steps, pins.add_frozen_jobs]),
        (model.by_step, [_owned("changeovers", changeovers.add_changeover_waits)]),
        (model.by_step, [_owned("crews", resources.add_crews), _owned("pins", pins.add_pins)]),
    ]


def _rules_on_amounts_and_counts(model: CoreModel) -> Rules:
    """The search takes these from the model."""
    spec = model.spec
    return [
        (True, [costs.add_work_costs]),
        (model.by_step, [_owned("resources", resources.add_resources)]),
        (model.plant.orders, [orders.add_shipments]),
        (spec.time.planned, [planned.add_head_starts, planned.add_period_capacity]),
        (spec.time.planned, [closed.add_closed_periods, planned.add_amount_limits, totals.add_planned_work]),
        (spec.time.planned, [tools.add_tool_capacity]),
        (spec.stocked and model.by_step, [stock.add_stock_balance]),
        (spec.stocked, [stock.add_period_balance, overflow.add_overflow, costs.add_stock_costs]),
        (model.by_step, [_owned("shelf lives", shelf_lives.add_shelf_lives), _owned("stores", overflow.add_stores)]),
        (model.plant.held_states and spec.time.planned, [overflow.add_planned_room]),
        (model.is_cautious, [spans.add_whole_batches, tanks.add_tank_limits]),
        (model.is_cautious, [lead_times.add_lead_times, recycles.add_recycles, starters.add_starters]),
    ]


def _derived_rules(model: CoreModel, formulation: str, tighten: bool) -> Rules:
    """Their variables only follow the decisions, so the search works them out by itself."""
    return [
        (model.spec.time.planned and not model.spec.time.is_tight, [planned.add_one_mode]),
        (model.by_step, [changeovers.add_changeover_costs]),
        (model.plant.declared.tariffs, [resources.add_tariffs]),
        (model.spec.wearing, [planned.add_whether_maintained, partial(_add_wear, formulation=formulation)]),
        (model.is_cautious, [bookings.add_bookings]),
        (tighten, [tightening.add_totals, tightening.add_maintenance_by_mode]),
    ]


@contextmanager
def _strict_labels() -> Iterator[None]:
    with _BUILDING, linopy.options:
        linopy.options(semantics="v1")
        yield


def has_rule_on_steps(spec: Spec) -> bool:
    return any(overrides(component, "build") for component in context_of(spec).components)


def _add(model: CoreModel, groups: Rules) -> Added:
    variables = len(list(model.linopy.variables))
    constraints = len(list(model.linopy.constraints))
    for applies, rules in groups:
        for add in rules if applies else ():
            add(model)
    return Added(list(model.linopy.variables)[variables:], list(model.linopy.constraints)[constraints:])


def _owned(kind: str, rule: Rule) -> Rule:
    """The rule, if a component declared any of this kind, with its constraints noted as that component's."""

    def add(model: CoreModel) -> None:
        if owner := model.plant.declared.owners.get(kind):
            model.owners |= dict.fromkeys(_add(model, [(True, [rule])]).constraints, owner)

    return add


def _add_maintenance_first(model: CoreModel) -> None:
    upkeep.add_maintenance_first(model, model.health, model.use)
    for cost in upkeep.maintenance_costs(model.health, model.use):
        model.add_cost("maintenance", cost)


def _add_wear(model: CoreModel, formulation: str) -> None:
    health = model.health
    if health.ageing.any():
        _add_ageing(model)
    wear = upkeep.add_wear(model, health, model.use, formulation)
    model.add_cost("final_wear", upkeep.final_wear_cost(health, model.use, wear))
    if model.ageing_reserves.any():
        reserve = model.arrays.by_unit(model.ageing_reserves)
        model.add_constraints(wear.by_step.last("step") <= health.limit - reserve, "ageing_reserve", reserve > 0)
    if model.is_cautious:
        model.roundings = cycles.add_whole_cycles(model, health, model.use)
    linked = (unit for unit in model.spec.wearing if model.plant.units[unit] in model.plant.linked_units)
    cycles.add_wasted_life(model, health, model.use, wear.by_step.last("step"), linked)
    if model.by_step:
        bands.add_band_limits(model, wear.by_step)
    bands.add_band_allowances(model)


def _add_ageing(model: CoreModel) -> None:
    health = model.health
    use = model.use
    aged = (
        ageing.ageing_by_step(model, health, use)
        if model.by_step
        else ageing.ageing_in_outline(health, use, model.plant.steps)
    )
    model.use = use._replace(aged=aged, aged_later=ageing.ageing_by_period(health, use, model.plant.period_steps))


def _add_components(model: CoreModel) -> None:
    for component in context_of(model.spec).components:
        added = _add(model, [(True, [partial(_add_component, component=component)])])
        model.owners |= dict.fromkeys(added.constraints, component.name)


def _add_component(model: CoreModel, component: Component) -> None:
    own_view = PlanModel(model, component.name)
    with blaming(component, "build"):
        if model.by_step:
            component.build(own_view)
        component.build_periods(own_view)


def _forces_work(model: CoreModel) -> bool:
    """Whether a plan with no batch and no stock breaks a rule, which no variable of a component's own can mend."""
    plant = model.plant
    if any(not plant.kinds[job.kind].is_maintenance for job in plant.required_jobs):
        return True
    core = [model.batch_start, model.batch_size, model.batch_count, model.batch_amount, model.end_stock]
    core += [model.stock] if model.by_step else []
    forced = np.concatenate([variable.labels.values.ravel() for variable in core])
    for rule in (model.linopy.constraints[name] for name in model.owners):
        limit = rule.rhs.values
        sign = rule.sign.values
        broken = (rule.labels.values >= 0) & (((limit > 0) & (sign != "<=")) | ((limit < 0) & (sign != ">=")))
        labels = rule.vars.transpose(*rule.rhs.dims, ...).values[broken]
        if (np.isin(labels, forced) | (labels < 0)).all(axis=-1).any():
            return True
    return False


def _set_objective(model: CoreModel) -> None:
    labels, coefficients = cost_terms([*model.steering, *(part for parts in model.costs.values() for part in parts)])
    # With no cost at all, linopy would find the objective empty.
    labels = np.append(labels, model.one.labels.values)
    objective = xr.Dataset({"vars": ("_term", labels), "coeffs": ("_term", np.append(coefficients, 0))})
    model.linopy.add_objective(linopy.LinearExpression(objective, model.linopy))
