"""The robust counterpart: wear as an affine rule in the uncertain wear per run, for any polytope."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearplan.model.algebra import Expression, Sum, along, first_of, terms
from wearplan.model.health.wearing import Followed, Host, Use, Wearing
from wearplan.plant.wear import NO_ENTRY
from wearplan.plugins.values import near_one


@dataclass(frozen=True)
class Affine:
    """`constant + Σ slope * wear`, with a constant for each unit and a slope for each entry of its region."""

    constant: Sum
    slope: Sum


class Polytope:
    """All units' regions side by side: `lower <= wear <= upper` and `matrix @ wear <= limit`, over all `entries`."""

    def __init__(self, health: Wearing) -> None:
        self.health = health
        limits = health.limits
        counts = [len(own) for own in limits.worst]
        self._first_entry = np.cumsum([0, *counts])
        self.entries = pd.RangeIndex(sum(counts), name="entry")
        self.unit_of_entry = along(self.entries, np.repeat(health.units, counts), object)
        self.shares = along(self.entries, np.concatenate(limits.shares))
        lower = np.zeros(len(self.entries))
        weights = []
        facets: list[tuple[str, float]] = []
        for unit, region in health.regions.items():
            own = np.flatnonzero(self.unit_of_entry.values == unit)
            scale = float(health.scale.loc[unit])
            lower[own] = region.lower / scale
            near, size = near_one(region)
            for row, slack in zip(near.matrix, (near.limit - near.matrix @ near.lower) * size, strict=True):
                weights += [(entry, len(facets), weight) for entry, weight in zip(own, row, strict=True)]
                facets.append((unit, slack / scale))
        self.facets = pd.RangeIndex(len(facets), name="facet")
        self.unit_of = along(self.facets, (unit for unit, _ in facets), object)
        self.slack = along(self.facets, (slack for _, slack in facets))
        self.lower = along(self.entries, lower)
        self.width = (along(self.entries, np.concatenate(limits.worst)) - self.lower).clip(min=0)
        self.weights = [np.array(column) for column in zip(*weights, strict=True)]

    def added_by(self, runs: Sum, aged: Sum | None) -> Affine:
        """The wear of these runs, which are by load. The bands of an operation share its entry."""
        health = self.health
        loads = health.limits.loads
        uncertain = [number for number, load in enumerate(loads) if load.entry != NO_ENTRY]
        entries = [self._first_entry[loads[number].unit] + loads[number].entry for number in uncertain]
        certain = health.per_unit(runs * along(health.loads, (load.certain for load in loads)))
        slope = runs.combine("load", self.entries, entries, np.array(uncertain, dtype=int))
        return Affine(certain if aged is None else certain + aged, slope)


def at_worst(host: Host, polytope: Polytope, rule: Affine, over: list[pd.Index], name: str) -> Sum:
    """An expression that can come down to the largest value of `rule` on the polytope, and no further.

    With wear = lower + x, LP duality gives

        max {slope·x : 0 <= x <= width, matrix x <= slack} = min {width·u + slack·v : u + matrixᵀv >= slope; u, v >= 0}

    so "at most c for every point of the set" becomes "at most c for some u and v".
    """
    health = polytope.health
    edge_price = terms(host.add_variables(f"{name}_edge_price", [polytope.entries, *over]))
    by_entry = rule.slope * polytope.lower + edge_price * polytope.width
    worst = rule.constant + by_entry.grouped(polytope.unit_of_entry, health.units)
    cover = edge_price - rule.slope
    if polytope.weights:
        facet_price = terms(host.add_variables(f"{name}_facet_price", [polytope.facets, *over]))
        worst += (facet_price * polytope.slack).grouped(polytope.unit_of, health.units)
        cover += facet_price.combine("facet", polytope.entries, *polytope.weights)
    host.add_constraints(cover >= 0, f"{name}_dual")
    return worst


def add_robust_wear(host: Host, health: Wearing, use: Use) -> Followed:
    """Wear stays within the threshold at every point of the set."""
    polytope = Polytope(health)
    final = terms(host.add_variables("final_wear", [health.units], upper=health.limit))
    scheduled, by_step = _scheduled_rule(host, polytope, use)
    if use.later:
        _planned_rules(host, polytope, scheduled, final, use)
    else:
        host.add_constraints(final >= at_worst(host, polytope, scheduled, [], "final_wear"), "final_wear")
    return Followed(by_step, final)


def _scheduled_rule(host: Host, polytope: Polytope, use: Use) -> tuple[Affine, Sum]:
    """One rule for each step, which is at least the one before plus what it adds. Returns the last, and their worst."""
    health = polytope.health
    maintained = health.renewals(use.maintenance)
    added = polytope.added_by(use.runs, use.aged)
    steps = use.maintenance.indexes["step"]
    first = use.one * first_of(steps)
    # Slopes and wear per run are never negative, so the floor after maintenance needs no duals.
    constant = terms(host.add_variables("wear", [health.units, steps]))
    slope = terms(host.add_variables("wear_slope", [polytope.entries, steps]))
    host.add_constraints(constant >= maintained * (health.reset / use.most), "wear_reset", where=health.reset > 0)
    grown = constant.previous("step") + added.constant + first * health.level
    shortfall = Affine(
        grown - maintained * (health.limit - health.reset) - constant,
        slope.previous("step") + added.slope - slope + first * polytope.shares,
    )
    host.add_constraints(at_worst(host, polytope, shortfall, [steps], "wear_growth") <= 0, "wear_growth")
    worst = at_worst(host, polytope, Affine(constant, slope), [steps], "wear_limit")
    host.add_constraints(worst <= health.limit, "wear_limit")
    return Affine(constant.last("step"), slope.last("step")), worst


def _planned_rules(host: Host, polytope: Polytope, scheduled: Affine, final: Sum, use: Use) -> None:
    """A planned maintenance takes wear down "to no less than reset", at some points of the set and not at others.

    So wear at a period's end is the largest of several affine rules: one for each earlier period in which it may
    last have stood at that floor, and one from the schedule. Each must stay within the threshold.
    """
    assert use.later
    runs, maintenance = use.later
    health = polytope.health
    added = polytope.added_by(runs, use.aged_later)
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

    floor = health.is_renewed_later(use).combine("period", spans, floored, since[floored] - 1)
    wear = Affine(
        scheduled.constant * from_schedule
        + floor * health.reset
        + over_span(added.constant)
        - over_span(health.renewals(maintenance)) * (health.limit - health.reset),
        scheduled.slope * from_schedule + over_span(added.slope),
    )
    worst = at_worst(host, polytope, wear, [spans], "end_wear")
    last = along(spans, until == until.max())
    host.add_constraints(worst - final * last <= health.limit * (1 - last), "end_wear_limit")
