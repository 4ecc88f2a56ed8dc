"""The robust counterpart: wear as an affine rule in the uncertain wear per run, for any polytope."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearplan.model.algebra import Expression, Sum, along, first_of, terms
from wearplan.model.health.wearing import Host, Use, Wearing
from wearplan.plugins.values import near_one


@dataclass(frozen=True)
class Affine:
    """`constant + Σ slope * wear`, with a constant for each unit and a slope for each of its operations."""

    constant: Sum
    slope: Sum


class Polytope:
    """All units' regions side by side: `lower <= wear <= upper` and `matrix @ wear <= limit`."""

    def __init__(self, health: Wearing) -> None:
        self.health = health
        lower = np.zeros(len(health.operations))
        entries = []
        facets: list[tuple[str, float]] = []
        for unit, region in health.regions.items():
            own = np.flatnonzero(health.unit_of.values == unit)
            scale = float(health.scale.loc[unit])
            lower[own] = region.lower / scale
            near, size = near_one(region)
            for row, slack in zip(near.matrix, (near.limit - near.matrix @ near.lower) * size, strict=True):
                entries += [(operation, len(facets), weight) for operation, weight in zip(own, row, strict=True)]
                facets.append((unit, slack / scale))
        self.facets = pd.RangeIndex(len(facets), name="facet")
        self.unit_of = along(self.facets, (unit for unit, _ in facets), object)
        self.slack = along(self.facets, (slack for _, slack in facets))
        self.lower = along(health.operations, lower)
        self.width = (health.per_run - self.lower).clip(min=0)
        self.entries = [np.array(column) for column in zip(*entries, strict=True)]


def at_worst(host: Host, polytope: Polytope, rule: Affine, over: list[pd.Index], name: str) -> Sum:
    """An expression that can come down to the largest value of `rule` on the polytope, and no further.

    With wear = lower + x, LP duality gives

        max {slope·x : 0 <= x <= width, matrix x <= slack} = min {width·u + slack·v : u + matrixᵀv >= slope; u, v >= 0}

    so "at most c for every point of the set" becomes "at most c for some u and v".
    """
    health = polytope.health
    edge_price = terms(host.add_variables(f"{name}_edge_price", [health.operations, *over]))
    worst = rule.constant + health.per_unit(rule.slope * polytope.lower + edge_price * polytope.width)
    cover = edge_price - rule.slope
    if len(polytope.facets):
        facet_price = terms(host.add_variables(f"{name}_facet_price", [polytope.facets, *over]))
        worst += (facet_price * polytope.slack).grouped(polytope.unit_of, health.units)
        cover += facet_price.combine("facet", health.operations, *polytope.entries)
    host.add_constraints(cover >= 0, f"{name}_dual")
    return worst


def add_robust_wear(host: Host, health: Wearing, use: Use) -> Sum:
    """Wear stays within the threshold at every point of the set. Returns each unit's last wear, at its worst."""
    polytope = Polytope(health)
    final = terms(host.add_variables("final_wear", [health.units], upper=health.limit))
    scheduled = _scheduled_rule(host, polytope, use)
    if use.later:
        _planned_rules(host, polytope, scheduled, final, use)
    else:
        host.add_constraints(final >= at_worst(host, polytope, scheduled, [], "final_wear"), "final_wear")
    return final


def _scheduled_rule(host: Host, polytope: Polytope, use: Use) -> Affine:
    """One rule for each step, which is at least the one before plus the run that starts. Returns the last."""
    health = polytope.health
    maintained = use.maintenance
    steps = use.maintenance.indexes["step"]
    first = use.one * first_of(steps)
    # Slopes and wear per run are never negative, so the floor after maintenance needs no duals.
    constant = terms(host.add_variables("wear", [health.units, steps]))
    slope = terms(host.add_variables("wear_slope", [health.operations, steps]))
    host.add_constraints(constant >= maintained * (health.reset / use.most), "wear_reset", where=health.reset > 0)
    shortfall = Affine(
        constant.previous("step") - maintained * (health.limit - health.reset) - constant + first * health.level,
        slope.previous("step") + use.runs - slope + first * health.shares,
    )
    host.add_constraints(at_worst(host, polytope, shortfall, [steps], "wear_growth") <= 0, "wear_growth")
    worst = at_worst(host, polytope, Affine(constant, slope), [steps], "wear_limit")
    host.add_constraints(worst <= health.limit, "wear_limit")
    return Affine(constant.last("step"), slope.last("step"))


def _planned_rules(host: Host, polytope: Polytope, scheduled: Affine, final: Sum, use: Use) -> None:
    """A planned maintenance takes wear down "to no less than reset", at some points of the set and not at others.

    So wear at a period's end is the largest of several affine rules: one for each earlier period in which it may
    last have stood at that floor, and one from the schedule. Each must stay within the threshold.
    """
    assert use.later
    runs, maintenance = use.later
    health = polytope.health
    since, until = np.triu_indices(len(runs.indexes["period"]) + 1)
    since = since[until > 0]
    until = until[until > 0]  # positions: 0 is the schedule
    spans = pd.RangeIndex(len(since), name="span")
    rows = np.repeat(spans, until - since)
    members = np.concatenate([np.arange(a, b) for a, b in zip(since, until, strict=True)])
    from_schedule = along(spans, since == 0)
    floored = np.flatnonzero(since > 0)

    def over_span(decision: Expression) -> Sum:
        return terms(decision).combine("period", spans, rows, members)

    floor = use.is_maintained_later().combine("period", spans, floored, since[floored] - 1)
    wear = Affine(
        scheduled.constant * from_schedule
        + floor * health.reset
        - over_span(maintenance) * (health.limit - health.reset),
        scheduled.slope * from_schedule + over_span(runs),
    )
    worst = at_worst(host, polytope, wear, [spans], "end_wear")
    last = along(spans, until == until.max())
    host.add_constraints(worst - final * last <= health.limit * (1 - last), "end_wear_limit")
