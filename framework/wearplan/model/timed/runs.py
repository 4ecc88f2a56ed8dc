"""Runs step by step: when a unit is set up for a task, which batches open a run, and what a run still owes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from wearplan.model.algebra import Sum, along, first_of, terms
from wearplan.model.core import CoreModel
from wearplan.model.routes import Routes


class Readiness(NamedTuple):
    """A state of some `units` in which the `operations` of a route that take just those go on with a run.

    A batch of the `setters` brings it about. Those of the `kin`, which lack one of its tools, end it only if they open
    a run. Any other job on its units ends it.
    """

    route: int
    operations: list[int]
    units: frozenset[int]
    setters: list[int]
    kin: list[int]
    holds_at_first: bool


class Runs:
    """`opened` is, by operation, 1 just where a batch starts on units that are not set up for it."""

    def __init__(self, model: CoreModel, routes: Routes) -> None:
        self.model = model
        self.routes = routes
        self.states = [state for route, own in enumerate(routes.operations.values()) for state in self._of(route, own)]
        self.index = pd.RangeIndex(len(self.states), name="readiness")
        kin = {number for state in self.states for number in state.kin}
        self.may_open = pd.Index([*model.plant.with_setup, *sorted(kin - {*model.plant.with_setup})], name="operation")
        steps = model.arrays.steps
        self.set_up = terms(model.add_variables("set_up", [self.index, steps], upper=1))
        self.opened = terms(model.add_variables("opens_run", [self.may_open, steps], upper=1))
        at_first = along(self.index, (state.holds_at_first for state in self.states)) * first_of(steps)
        self.before = self.set_up.previous("step") + terms(model.one) * at_first

    def add_rules(self) -> None:
        self._add_set_up()
        self._add_openings()
        self._add_least_runs()

    def _of(self, route: int, operations: list[int]) -> Iterator[Readiness]:
        """Where modes differ in their tools, the run from before time 0 lasts only until any batch has started."""
        plant = self.model.plant
        alike = defaultdict[frozenset[int], list[int]](list)
        for number in operations:
            alike[frozenset(plant.kinds[number].taken)].append(number)
        for units, own in alike.items():
            setters = [number for number in operations if units.issubset(plant.kinds[number].taken)]
            kin = [number for number in operations if number not in setters]
            at_first = plant.is_set_up(plant.kinds[own[0]])
            yield Readiness(route, own, units, setters, kin, at_first and not kin)
            if at_first and kin:
                yield Readiness(route, own, units, [], [], True)

    def _add_set_up(self) -> None:
        model = self.model
        kinds = model.plant.kinds
        start = terms(model.batch_start)
        places = [(place, unit) for place, state in enumerate(self.states) for unit in sorted(state.units)]
        pairs = pd.RangeIndex(len(places), name="pair")
        state_of, unit_of = zip(*places, strict=True)
        states = [(self.states[place], unit) for place, unit in places]
        any_job = model.per_taken_unit(start) + model.taken_by_maintenance(model.maintenance_start)
        harmless = ([own for own in state.setters + state.kin if unit in kinds[own].taken] for state, unit in states)
        kin = (state.kin * (unit == kinds[state.operations[0]].unit) for state, unit in states)
        ends = any_job.combine("unit", pairs, pairs, unit_of) - _summed(start, "operation", pairs, harmless)
        ends += _summed(self.opened.onto(model.arrays.operations), "operation", pairs, kin)
        started = _summed(start, "operation", self.index, (state.setters for state in self.states))
        set_up = self.set_up
        model.add_constraints(set_up >= started, "set_up_by_batch")
        model.add_constraints(
            set_up - self.before + ends.combine("pair", self.index, state_of, pairs) >= 0, "set_up_stays"
        )
        model.add_constraints(set_up <= self.before + started, "set_up_only_by_batch")
        model.add_constraints(set_up.combine("readiness", pairs, pairs, state_of) + ends <= 1, "set_up_ends")

    def _add_openings(self) -> None:
        model = self.model
        places = defaultdict[int, list[int]](list)
        for place, state in enumerate(self.states):
            for number in state.operations:
                places[number].append(place)
        before = _summed(self.before, "readiness", self.may_open, (places[number] for number in self.may_open))
        start = terms(model.batch_start).onto(self.may_open)
        model.add_constraints(self.opened - start + before >= 0, "opens_run")
        model.add_constraints(self.opened <= start, "opens_run_by_batch")
        model.add_constraints(self.opened + before <= 1, "opens_run_only_once")

    def _add_least_runs(self) -> None:
        """What a run still owes of its `min_run` is made before the unit does anything else, within the schedule."""
        model = self.model
        arrays = model.arrays
        routes = self.routes
        least = arrays.by_operation(kind.setup.min_run if kind.setup else 0 for kind in model.plant.operation_kinds)
        if not least.any():
            return
        most = along(routes.index, (least.values[own].max() for own in routes.operations.values()))
        upper = most * (arrays.step < arrays.steps[-1])
        owed = terms(model.add_variables("run_owes", [routes.index, arrays.steps], upper=upper))
        opened = self.opened.onto(arrays.operations)
        added = routes.summed(opened * least - model.batch_size)
        set_up = self.set_up.combine("readiness", routes.index, [state.route for state in self.states], self.index)
        model.add_constraints(owed - owed.previous("step") - added >= 0, "min_run", where=most > 0)
        model.add_constraints(owed <= set_up * most, "min_run_unbroken", where=most > 0)
        with_kin = {state.route for state in self.states if state.kin}
        has_kin = along(routes.index, (route in with_kin for route in range(len(routes.index))), bool)
        is_paid = owed.previous("step") + routes.summed(opened) * most <= most
        model.add_constraints(is_paid, "min_run_before_tool_change", where=has_kin & (most > 0))


def _summed(sums: Sum, dim: str, index: pd.Index, members: Iterable[Sequence[int]]) -> Sum:
    """Each entry of `index` has the sum of its `members`, which are positions along `dim`."""
    pairs = [(row, member) for row, own in enumerate(members) for member in own]
    return sums.combine(dim, index, [row for row, _ in pairs], pd.Index([member for _, member in pairs], dtype=int))
