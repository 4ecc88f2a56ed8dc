"""Assemble the model from its components."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from functools import partial

import linopy
import numpy as np
import xarray as xr

from wearplan.errors import PluginError, WearplanError
from wearplan.model import closed, costs, orders, planned, scheduled, sequence, stock, tightening
from wearplan.model.health import cycles, upkeep
from wearplan.model.plan_model import PlanModel
from wearplan.model.plant import Plant
from wearplan.model.tight import lead_times, spans, tanks
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec

Rule = Callable[[PlanModel], None]

# linopy's semantics are one setting for the whole process, which is put back after each build.
_BUILDING = threading.Lock()
# xarray loads its optional libraries on first use. That is start-up, and must not come out of a time limit.
xr.DataArray([0], coords={"step": [0]}).clip(min=0)


def build_model(
    spec: Spec, regions: Regions, formulation: str, *, tighten: bool = False, extras: Iterable[Rule] = ()
) -> PlanModel:
    """`extras` are a study's own rules, which go before the components'."""
    with _BUILDING, linopy.options:
        linopy.options(semantics="v1")
        model = PlanModel(Plant(spec, regions))
        _add(model, [(True, extras)])
        _add_plugins(model)
        delivered = model._supply_by_step.sum(axis=1) + model._supply_by_period.sum(axis=1)
        model._firm_tanks = model._firm_tanks and not _forces_work(model)
        plans_ahead = bool(spec.time.planned)
        tight = plans_ahead and spec.time.planning == "tight"
        own_flows = model._flows or model._planned_flows  # they could stand in for any tank or delivery
        rules: list[tuple[object, list[Rule]]] = [
            (True, [scheduled.add_batch_limits, scheduled.add_running_outputs]),
            (True, [_add_upkeep, costs.add_work_costs]),
            (True, [closed.add_closed_time]),
            (model._orders, [orders.add_shipments]),
            (plans_ahead, [planned.add_amount_limits, planned.add_period_capacity]),
            (spec.stocked, [stock.add_stock_balance, stock.add_overflow, costs.add_stock_costs]),
            (tight, [spans.add_whole_batches]),
            (tight and not own_flows, [partial(tanks.add_tank_limits, delivered=delivered), lead_times.add_lead_times]),
        ]
        derived: list[tuple[object, list[Rule]]] = [
            (True, [scheduled.add_unit_allocation]),
            (plans_ahead, [planned.add_one_mode]),
            (model._sequence_costs, [sequence.add_sequence_costs]),
            (spec.wearing, [partial(_add_wear, formulation=formulation, whole=tight)]),
            (tighten, [tightening.add_totals, tightening.add_maintenance_by_mode]),
        ]
        _add(model, rules)
        decided = set(model.linopy.variables)
        _add(model, derived)
        model._derived = [name for name in model.linopy.variables if name not in decided]
        _set_objective(model)
    return model


def cost_terms(model: PlanModel, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The variable labels and coefficients of one named cost."""
    parts = model._costs[name]
    labels = np.concatenate([part.labels.ravel() for part in parts])
    coefficients = np.concatenate([part.coefficients.ravel() for part in parts])
    real = (labels >= 0) & (coefficients != 0)
    return labels[real], coefficients[real]


def _add(model: PlanModel, groups: Iterable[tuple[object, Iterable[Rule]]]) -> None:
    for applies, components in groups:
        for add in components if applies else ():
            add(model)


def _add_upkeep(model: PlanModel) -> None:
    upkeep.add_maintenance_first(model, model.plant._health, model._use)
    for cost in upkeep.maintenance_costs(model.plant._health, model._use):
        model.add_cost("maintenance", cost)


def _add_wear(model: PlanModel, formulation: str, whole: bool) -> None:
    model.add_cost("final_wear", upkeep.add_wear(model, model.plant._health, model._use, formulation))
    if whole:
        model._roundings = cycles.add_whole_cycles(model, model.plant._health, model._use)


def _add_plugins(model: PlanModel) -> None:
    for component in model.spec._components:
        before = set(model.linopy.constraints)
        try:
            component.build(model)
        except WearplanError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise PluginError(f'the model component "{component.name}" failed to build ({cause})') from error
        model._owners |= {name: component.name for name in model.linopy.constraints if name not in before}


def adds_flows(spec: Spec, regions: Regions) -> bool:
    """Whether a component lets the plan add to stock by other means than batches."""
    with _BUILDING, linopy.options:
        linopy.options(semantics="v1")
        _add_plugins(model := PlanModel(Plant(spec, regions)))
    return bool(model._flows or model._planned_flows)


def _forces_work(model: PlanModel) -> bool:
    """Whether a component has a rule that a plan with no batch and no stock breaks, and none of its own can mend."""
    core = model.batch_start, model.batch_size, model.batch_count, model.batch_amount, model.stock, model.end_stock
    forced = np.concatenate([variable.labels.values.ravel() for variable in core])
    for rule in (model.linopy.constraints[name] for name in model._owners):
        limit, sign = rule.rhs.values, rule.sign.values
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
