"""The robust counterpart: wear as an affine rule in the uncertain wear per batch, for any polytope."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearplan.model.algebra import Expression, Sum, first_of, terms
from wearplan.model.plan_model import PlanModel
from wearplan.model.plant import Plant, along
from wearplan.spec.regions import wear_at_start


@dataclass(frozen=True)
class Affine:
    """`constant + Σ slope * wear`, with a constant for each unit and a slope for each of its operations."""

    constant: Sum
    slope: Sum


class Polytope:
    """All units' regions side by side: `lower <= wear <= upper` and `matrix @ wear <= limit`."""

    def __init__(self, plant: Plant) -> None:
        lower, entries = np.zeros(len(plant.operations)), []
        facets: list[tuple[str, float]] = []
        for unit, region in plant.regions.items():
            own = np.flatnonzero(plant.unit_of.values == unit)
            scale = float(plant._health.scale.loc[unit])
            lower[own] = region.lower / scale
            for row, slack in zip(region.matrix, region.limit - region.matrix @ region.lower, strict=True):
                entries += [(operation, len(facets), weight) for operation, weight in zip(own, row, strict=True)]
                facets.append((unit, slack / scale))
        self.facets = pd.RangeIndex(len(facets), name="facet")
        self.unit_of = along(self.facets, (unit for unit, _ in facets), object)
        self.slack = along(self.facets, (slack for _, slack in facets))
        self.lower = plant.by_operation(lower)
        self.width = (plant._health.per_batch - self.lower).clip(min=0)
        self.entries = [np.array(column) for column in zip(*entries, strict=True)]


def at_worst(model: PlanModel, polytope: Polytope, rule: Affine, over: list[pd.Index], name: str) -> Sum:
    """An expression that can come down to the largest value of `rule` on the polytope, and no further.

    With wear = lower + x, LP duality gives

        max {slope·x : 0 <= x <= width, matrix x <= slack} = min {width·u + slack·v : u + matrixᵀv >= slope; u, v >= 0}

    so "at most c for every point of the set" becomes "at most c for some u and v".
    """
    plant = model.plant
    edge_price = terms(model.add_variables(f"{name}_edge_price", [plant.operations, *over]))
    worst = rule.constant + model._per_unit(rule.slope * polytope.lower + edge_price * polytope.width)
    cover = edge_price - rule.slope
    if len(polytope.facets):
        facet_price = terms(model.add_variables(f"{name}_facet_price", [polytope.facets, *over]))
        worst += (facet_price * polytope.slack).grouped(polytope.unit_of, plant.units)
        cover += facet_price.combine("facet", plant.operations, *polytope.entries)
    model.add_constraints(cover >= 0, f"{name}_dual")
    return worst


def add_robust_wear(model: PlanModel) -> None:
    """Wear stays within the threshold at every point of the set, and its last value is priced at its worst."""
    plant, polytope = model.plant, Polytope(model.plant)
    final = terms(model.add_variables("final_wear", [plant.units], upper=plant._health.limit))
    scheduled = _scheduled_rule(model, polytope)
    if len(plant.planned_periods):
        _planned_rules(model, polytope, scheduled, final)
    else:
        model.add_constraints(final >= at_worst(model, polytope, scheduled, [], "final_wear"), "final_wear")
    model.add_cost("final_wear", final * plant._health.price)


def _scheduled_rule(model: PlanModel, polytope: Polytope) -> Affine:
    """One rule for each step, which is at least the one before plus the batch that starts. Returns the last."""
    plant, first, maintained = (
        model.plant,
        terms(model._one) * first_of(model.plant.steps),
        terms(model.maintenance_start),
    )
    level, shares = plant.initial_wear.copy(), plant.by_operation(np.zeros(len(plant.operations)))
    for unit in plant.units[(plant.wears & ~plant.worn_out).values]:
        level.loc[unit], shares[plant.unit_of.values == unit] = wear_at_start(model.spec, unit)

    # Slopes and wear per batch are never negative, so the floor after maintenance needs no duals.
    constant = terms(model.add_variables("wear", [plant.units, plant.steps]))
    slope = terms(model.add_variables("wear_slope", [plant.operations, plant.steps]))
    model.add_constraints(constant >= maintained * plant._health.reset, "wear_reset", where=plant._health.reset > 0)
    shortfall = Affine(
        constant.previous("step")
        - maintained * (plant._health.limit - plant._health.reset)
        - constant
        + first * (level / plant._health.scale),
        slope.previous("step") + model.batch_start - slope + first * shares,
    )
    model.add_constraints(at_worst(model, polytope, shortfall, [plant.steps], "wear_growth") <= 0, "wear_growth")
    worst = at_worst(model, polytope, Affine(constant, slope), [plant.steps], "wear_limit")
    model.add_constraints(worst <= plant._health.limit, "wear_limit")
    return Affine(constant.last("step"), slope.last("step"))


def _planned_rules(model: PlanModel, polytope: Polytope, scheduled: Affine, final: Sum) -> None:
    """A planned maintenance takes wear down "to no less than reset", at some points of the set and not at others.

    So wear at a period's end is the largest of several affine rules: one for each earlier period in which it may
    last have stood at that floor, and one from the schedule. Each must stay within the threshold.
    """
    plant = model.plant
    since, until = np.triu_indices(len(plant.planned_periods) + 1)
    since, until = since[until > 0], until[until > 0]  # positions: 0 is the schedule
    spans = pd.RangeIndex(len(since), name="span")
    rows = np.repeat(spans, until - since)
    members = np.concatenate([np.arange(a, b) for a, b in zip(since, until, strict=True)])
    from_schedule, floored = along(spans, since == 0), np.flatnonzero(since > 0)

    def over_span(decision: Expression) -> Sum:
        return terms(decision).combine("period", spans, rows, members)

    floor = terms(model.planned_maintenance).combine("period", spans, floored, since[floored] - 1)
    wear = Affine(
        scheduled.constant * from_schedule
        + floor * plant._health.reset
        - over_span(model.planned_maintenance) * (plant._health.limit - plant._health.reset),
        scheduled.slope * from_schedule + over_span(model.batch_count),
    )
    worst, last = at_worst(model, polytope, wear, [spans], "end_wear"), along(spans, until == until.max())
    model.add_constraints(worst - final * last <= plant._health.limit * (1 - last), "end_wear_limit")
