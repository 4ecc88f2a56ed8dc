"""Assemble the model from its components."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from functools import partial

import linopy
import numpy as np
import xarray as xr

from wearplan.errors import PluginError, WearplanError
from wearplan.model import changeovers, closed, costs, orders, pins, planned, resources, scheduled, stock, tightening
from wearplan.model.health import cycles, upkeep
from wearplan.model.plan_model import PlanModel
from wearplan.model.tight import lead_times, spans, tanks
from wearplan.plant.plant import Frozen, Plant
from wearplan.plugins.contracts import overrides
from wearplan.spec.limits import require_room_for_steps
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec

Rule = Callable[[PlanModel], None]
Rules = list[tuple[object, Iterable[Rule]]]  # each group with whether it applies

# linopy's semantics are one setting for the whole process, which is put back after each build.
_BUILDING = threading.Lock()
# xarray loads its optional libraries on first use. That is start-up, and must not come out of a time limit.
xr.DataArray([0], coords={"step": [0]}).clip(min=0)


def needs_steps(spec: Spec) -> bool:
    """Whether a component has a linear rule on single steps, which only the model that goes step by step can hold."""
    return any(overrides(component, "build") for component in spec._components)


def build_model(
    spec: Spec,
    regions: Regions,
    formulation: str,
    *,
    by_step: bool = True,
    tighten: bool = False,
    extras: Iterable[Rule] = (),
    frozen: Frozen | None = None,
) -> PlanModel:
    """The definition of a plan or, unless it goes `by_step`, its outline.

    An outline has the planned periods whole. Of the schedule it has the totals and what runs over, with no rule on
    time or stock. `extras` are a study's own rules, which go before the components'.
    """
    if by_step:
        require_room_for_steps(spec)
    with _BUILDING, linopy.options:
        linopy.options(semantics="v1")
        model = PlanModel(Plant(spec, regions, frozen), by_step)
        _add(model, [(True, extras)])
        _add_plugins(model)
        model._firm_tanks = model._firm_tanks and not _forces_work(model)
        plans_ahead = bool(spec.time.planned)
        tight = plans_ahead and spec.time.planning == "tight"
        own_flows = model._flows or model._planned_flows  # they could stand in for any tank or delivery
        on_jobs: Rules = [
            (True, [scheduled.add_batch_limits, _add_maintenance_first]),
            (by_step, [scheduled.add_unit_allocation, closed.add_closed_steps, pins.add_frozen_jobs]),
            (by_step, [_owned("changeovers", changeovers.add_changeover_waits)]),
            (by_step, [_owned("crews", resources.add_crews), _owned("pins", pins.add_pins)]),
        ]
        on_amounts_and_counts: Rules = [
            (True, [costs.add_work_costs]),
            (by_step, [_owned("resources", resources.add_resources)]),
            (model._description.orders, [orders.add_shipments]),
            (plans_ahead, [closed.add_closed_periods, planned.add_amount_limits, planned.add_period_capacity]),
            (spec.stocked and by_step, [stock.add_stock_balance]),
            (spec.stocked, [stock.add_period_balance, stock.add_overflow, costs.add_stock_costs]),
            (tight, [spans.add_whole_batches]),
            (tight and not own_flows, [tanks.add_tank_limits, lead_times.add_lead_times]),
        ]
        derived: Rules = [
            (plans_ahead, [planned.add_one_mode]),
            (by_step, [changeovers.add_changeover_costs]),
            (spec.wearing, [partial(_add_wear, formulation=formulation, whole=tight)]),
            (tighten, [tightening.add_totals, tightening.add_maintenance_by_mode]),
        ]
        slack, model._followed = _add(model, on_jobs)
        _add(model, on_amounts_and_counts)
        model._derived = slack + _add(model, derived)[0]
        _set_objective(model)
    return model


def cost_terms(model: PlanModel, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The variable labels and coefficients of one named cost."""
    parts = model._costs[name]
    labels = np.concatenate([part.labels.ravel() for part in parts])
    coefficients = np.concatenate([part.coefficients.ravel() for part in parts])
    real = (labels >= 0) & (coefficients != 0)
    return labels[real], coefficients[real]


def _add(model: PlanModel, groups: Rules) -> tuple[list[str], list[str]]:
    """Returns the names of the new variables, and of the new constraints."""
    variables = len(list(model.linopy.variables))
    constraints = len(list(model.linopy.constraints))
    for applies, rules in groups:
        for add in rules if applies else ():
            add(model)
    return list(model.linopy.variables)[variables:], list(model.linopy.constraints)[constraints:]


def _owned(kind: str, rule: Rule) -> Rule:
    """The rule, if a component declared any of this kind, with its constraints noted as that component's."""

    def add(model: PlanModel) -> None:
        if owner := model._description.declared.owners.get(kind):
            model._owners |= dict.fromkeys(_add(model, [(True, [rule])])[1], owner)

    return add


def _add_maintenance_first(model: PlanModel) -> None:
    upkeep.add_maintenance_first(model, model.plant._health, model._use)
    for cost in upkeep.maintenance_costs(model.plant._health, model._use):
        model.add_cost("maintenance", cost)


def _add_wear(model: PlanModel, formulation: str, whole: bool) -> None:
    model.add_cost("final_wear", upkeep.add_wear(model, model.plant._health, model._use, formulation))
    if whole:
        model._roundings = cycles.add_whole_cycles(model, model.plant._health, model._use)


def _add_plugins(model: PlanModel) -> None:
    for component in model.spec._components:
        try:
            variables, constraints = _add(
                model, [(model._by_step, [component.build]), (True, [component.build_periods])]
            )
        except WearplanError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise PluginError(f'the model component "{component.name}" failed to build ({cause})') from error
        model._owners |= dict.fromkeys(constraints, component.name)
        model._foreign |= {*variables, *constraints}


def adds_flows(spec: Spec, regions: Regions) -> bool:
    """Whether a component lets the plan add to stock by other means than batches."""
    with _BUILDING, linopy.options:
        linopy.options(semantics="v1")
        _add_plugins(model := PlanModel(Plant(spec, regions), needs_steps(spec)))
    return bool(model._flows or model._planned_flows)


def _forces_work(model: PlanModel) -> bool:
    """Whether a plan with no batch and no stock breaks a rule, which no variable of a component's own can mend."""
    description = model._description
    if any(not description.kinds[job.kind].is_maintenance for job in description.required_jobs):
        return True
    core = [model.batch_start, model.batch_size, model.batch_count, model.batch_amount, model.end_stock]
    core += [model.stock] if model._by_step else []
    forced = np.concatenate([variable.labels.values.ravel() for variable in core])
    for rule in (model.linopy.constraints[name] for name in model._owners):
        limit = rule.rhs.values
        sign = rule.sign.values
        broken = (rule.labels.values >= 0) & (((limit > 0) & (sign != "<=")) | ((limit < 0) & (sign != ">=")))
        labels = rule.vars.transpose(*rule.rhs.dims, ...).values[broken]
        if (np.isin(labels, forced) | (labels < 0)).all(axis=-1).any():
            return True
    return False


def _set_objective(model: PlanModel) -> None:
    # With no cost at all, linopy would find the objective empty.
    parts = [cost_terms(model, name) for name in model._costs] + [(model._one.labels.values.ravel(), np.zeros(1))]
    labels, coefficients = map(np.concatenate, zip(*parts, strict=True))
    objective = xr.Dataset({"vars": ("_term", labels), "coeffs": ("_term", coefficients)})
    model.linopy.add_objective(linopy.LinearExpression(objective, model.linopy))
