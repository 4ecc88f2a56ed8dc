"""Assemble the model from its components."""

from __future__ import annotations

import threading

import linopy
import numpy as np
import xarray as xr

from wearplan.errors import InputError, PluginError, WearplanError, did_you_mean
from wearplan.model import costs, planned, scheduled, stock, tightening
from wearplan.model.plan_model import PlanModel
from wearplan.model.plant import Plant
from wearplan.model.regions import Regions, has_worst_corner
from wearplan.model.robust import add_robust_wear
from wearplan.model.worst_case import add_worst_case_wear
from wearplan.spec.schema import Spec

FORMULATIONS = {"worst-case": add_worst_case_wear, "robust": add_robust_wear}

# linopy's semantics are one setting for the whole process, which is put back after each build.
_BUILDING = threading.Lock()


def choose_formulation(regions: Regions, wanted: str | None) -> str:
    """The one asked for, or else the cheapest that is exact for the set."""
    if wanted is not None and wanted not in FORMULATIONS:
        raise InputError(f'unknown formulation "{wanted}"{did_you_mean(wanted, FORMULATIONS)}')
    return wanted or ("worst-case" if all(map(has_worst_corner, regions.values())) else "robust")


def build_model(spec: Spec, regions: Regions, formulation: str, *, tighten: bool = False) -> PlanModel:
    with _BUILDING, linopy.options:
        linopy.options(semantics="v1")
        model = PlanModel(Plant(spec, regions))
        _add_plugins(model)
        components = [scheduled.add_unit_allocation, scheduled.add_batch_limits, scheduled.add_running_outputs]
        if spec.time.periods > 1:
            components += [planned.add_amount_limits, planned.add_period_capacity, planned.add_one_mode]
        if spec.stocked:
            components += [stock.add_stock_balance, stock.add_overflow, costs.add_stock_costs]
        if spec.wearing:
            components += [scheduled.add_maintenance_first, FORMULATIONS[formulation]]
        if tighten:
            components += [tightening.add_totals, tightening.add_maintenance_by_mode]
        for add in (*components, costs.add_work_costs):
            add(model)
        _set_objective(model)
    return model


def cost_terms(model: PlanModel, name: str) -> tuple[np.ndarray, np.ndarray, float]:
    """The variable labels, coefficients and constant of one named cost."""
    parts = model._costs[name]
    labels = np.concatenate([part.vars.values.ravel() for part in parts])
    coefficients = np.concatenate([part.coeffs.transpose(*part.vars.dims).values.ravel() for part in parts])
    real = (labels >= 0) & (coefficients != 0)
    return labels[real], coefficients[real], sum(float(np.nansum(part.const.values)) for part in parts)


def _add_plugins(model: PlanModel) -> None:
    for component in model.spec._components:
        try:
            component.build(model)
        except WearplanError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise PluginError(f'the model component "{component.name}" failed to build ({cause})') from error


def _set_objective(model: PlanModel) -> None:
    labels, coefficients, constants = zip(*(cost_terms(model, name) for name in model._costs), strict=True)
    # linopy's objective takes no constant and must not be empty, so a variable fixed at 1 carries one.
    one = model.add_variables("one", lower=1, upper=1)
    terms = {
        "vars": ("_term", np.append(np.concatenate(labels), one.labels.item())),
        "coeffs": ("_term", np.append(np.concatenate(coefficients), sum(constants))),
    }
    model.linopy.add_objective(linopy.LinearExpression(xr.Dataset(terms), model.linopy))
