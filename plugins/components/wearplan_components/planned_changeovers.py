"""The changeovers that a planned period must have, in whatever order its batches run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from wearplan import Spec

from wearplan_components.least_changeovers import Bound, between_periods, families, within_a_period

if TYPE_CHECKING:
    from wearplan import PlanModel, Replay

Rule = tuple[str, str, str, float, float]  # unit, from, to, duration and cost
MOST_FAMILIES = 60
HAS_TIME = "a planned period has time for its changeovers"


class PlannedChangeovers:
    """`families` are (unit, tasks), and `waits` and `costs` are by unit, from one of its families to another."""

    def __init__(self, spec: Spec, rules: list[Rule]) -> None:
        self.spec = spec
        self.families: list[tuple[str, set[str]]] = []
        self.waits: dict[str, np.ndarray] = {}
        self.costs: dict[str, np.ndarray] = {}
        self.repeats: dict[tuple[str, str], int] = defaultdict(int)  # the steps between two batches of one task
        by_unit = defaultdict[str, list[Rule]](list)
        for rule in rules:
            by_unit[rule[0]].append(rule)
        for unit, own in by_unit.items():
            # The time of a period is not that of its batches, where one can fill several.
            has_long_batches = any(spec.timing(op).periods_before for op in spec.operations_on(unit))
            self._read(unit, [(*rule[:3], 0, rule[4]) for rule in own] if has_long_batches else own)

    def _read(self, unit: str, rules: list[Rule]) -> None:
        time = self.spec.time
        cleaning = defaultdict[str, int](int)
        for op in self.spec.operations_on(unit):
            cleaning[op.task] = max(cleaning[op.task], time.steps(op.cleaning))
        place = {task: number for number, task in enumerate(cleaning)}
        waits, costs = np.zeros((2, len(place), len(place)))
        for _, first, second, duration, cost in (rule for rule in rules if rule[1] in place and rule[2] in place):
            if first == second:
                self.repeats[unit, first] = max(self.repeats[unit, first], time.steps(duration))
            else:
                at = place[first], place[second]
                waits[at] = max(waits[at], time.steps(duration) - cleaning[first])  # the wait begins with the cleaning
                costs[at] += cost
        if 1 < len(alike := families(waits, costs)) <= MOST_FAMILIES:
            self.families += [(unit, {[*place][task] for task in tasks}) for tasks in alike]
            leaders = np.ix_(*[[tasks[0] for tasks in alike]] * 2)
            self.waits[unit] = waits[leaders]
            self.costs[unit] = costs[leaders]

    def _cost_bounds(self) -> Iterator[tuple[str, Bound]]:
        for unit, costs in self.costs.items():
            yield from ((unit, bound) for bound in within_a_period(costs) + between_periods(costs))

    def charge(self, replay: Replay) -> None:
        time = self.spec.time
        runs = defaultdict[tuple[str, int], set[str]](set)
        for batch in replay.plan.batches:
            runs[batch.unit, time.scheduled].add(batch.task)
        for row in (row for row in replay.plan.planned_batches if row.count):
            runs[row.unit, row.period].add(row.task)
        periods = range(time.scheduled, time.periods + 1)
        least = defaultdict[str, Any](float)
        ran = {
            unit: np.array(
                [[bool(tasks & runs[unit, p]) for on, tasks in self.families if on == unit] for p in periods]
            )
            for unit in self.costs
        }
        for unit, bound in self._cost_bounds():
            least[unit] = np.maximum(
                least[unit], ran[unit][1:] @ bound.now + ran[unit][:-1] @ bound.before - bound.less
            )
        for by_period in least.values():
            for period, cost in zip(time.planned, by_period.tolist(), strict=True):
                replay.add_cost("changeovers", cost, period)

    def build(self, model: PlanModel) -> None:
        import xarray as xr

        self._add_repeats(model)
        self._add_waits_after_the_schedule(model)
        plant = model.plant
        costs = [*self._cost_bounds()]
        within, between = (
            [(unit, bound) for unit, waits in self.waits.items() for bound in bounds(waits)]
            for bounds in (within_a_period, between_periods)
        )
        if not (costs or within or between):
            return
        members = self._members
        coords = {"family": np.arange(len(members)), "operation": plant.operations}
        runs = model.add_indicators("family_runs", xr.DataArray(members, coords))
        periods = runs.indexes["period"]

        def lagged(expression: Any, lag: int) -> Any:
            """By planned period, its value so many periods before."""
            return expression.sel(period=plant.planned_periods - lag).assign_coords(period=plant.planned_periods)

        def parts(bounds: list[tuple[str, Bound]]) -> tuple[Any, xr.DataArray, xr.DataArray]:
            """The bounds less their constants; those; and whose each bound is."""
            index = {"bound": np.arange(len(bounds))}
            weights = np.zeros((2, len(bounds), len(members)))
            for number, (unit, bound) in enumerate(bounds):
                weights[:, number, [on == unit for on, _ in self.families]] = bound.now, bound.before
            now, before = (
                model.weighted_sum(runs, xr.DataArray(x, index | {"family": coords["family"]})) for x in weights
            )
            owner = xr.DataArray([(plant.units == unit) * 1.0 for unit, _ in bounds], index | {"unit": plant.units})
            return lagged(now, 0) + lagged(before, 1), xr.DataArray([b.less for _, b in bounds], index), owner

        if costs:
            least, less, owner = parts(costs)
            paid = model.add_variables("planned_changeover_cost", [plant.units, plant.planned_periods])
            model.add_constraints(least - model.weighted_sum(paid, owner) <= less, "planned_changeover_cost")
            model.add_cost("changeovers", paid)
        if within:
            least, less, owner = parts(within)
            longest = xr.DataArray([self.waits[unit].max() for unit, _ in within], less.coords)
            room, upkeep = _room(model, owner, longest)
            used = model.weighted_sum(model.planned_steps(), owner)
            used += model.weighted_sum(model.planned_maintenance, owner) * upkeep
            model.add_constraints(used + least <= room + less, "changeover_time", meaning=HAS_TIME)
        if between and len(periods) > 2:
            least, less, owner = parts(between)
            used = model.weighted_sum(model.per_unit(model.batch_count * plant.least_busy_steps), owner)
            earlier = xr.DataArray(np.eye(len(periods) - 1, k=-1), {"next": periods[1:].values, "period": periods[1:]})
            used += model.weighted_sum(used, earlier).rename(next="period")
            later = xr.DataArray(np.arange(len(periods) - 1) > 0, [plant.planned_periods])
            model.add_constraints(used + least <= 2 * plant.period_steps + less, "changeover_time_between", later)

    @cached_property
    def _members(self) -> np.ndarray:
        """By family and operation."""
        operations = self.spec.operations
        units = np.array([operation.unit for operation in operations], dtype=object)
        members = np.zeros((len(self.families), len(operations)), dtype=bool)
        for family, (unit, tasks) in enumerate(self.families):
            members[family, [k for k in np.flatnonzero(units == unit) if operations[k].task in tasks]] = True
        return members

    def _add_waits_after_the_schedule(self, model: PlanModel) -> None:
        """A family's batches in the first planned period wait for the one batch that takes the schedule's last step."""
        import xarray as xr

        plant = model.plant
        rows = []
        for unit, waits in self.waits.items():
            member = self._members[[on == unit for on, _ in self.families]]
            rows += [(member[to], waits[:, to] @ member) for to in np.flatnonzero(waits.any(axis=0))]
        if rows:
            coords = {"wait": np.arange(len(rows)), "operation": plant.operations}
            members, waits = (xr.DataArray(np.array(column) * 1.0, coords) for column in zip(*rows, strict=True))
            over = (plant.step + plant.busy_steps - plant.scheduled_steps).where(~plant.is_timed, -1)
            last, late = ((model.batch_start * weight).sum("step") for weight in (over >= 0, over.clip(min=0)))
            counts = model.batch_count.isel(period=0, drop=True)
            used = model.weighted_sum(counts, members * plant.least_busy_steps)
            longest = plant.period_steps - (waits > 0) * plant.busy_steps  # so that a wait alone breaks no rule
            used += model.weighted_sum(last, np.minimum(waits, longest).clip(min=0))
            used += model.weighted_sum(late, (waits > 0) * 1.0)
            cleaning = (members * (plant.busy_steps - plant.batch_steps)).max("operation")
            model.add_constraints(used <= plant.period_steps + cleaning, "changeover_time_after_schedule")

    def _add_repeats(self, model: PlanModel) -> None:
        """Batches of a task that must wait for itself, whatever runs between them."""
        import xarray as xr

        plant = model.plant
        waits = {route: wait for route, wait in self.repeats.items() if wait}
        if waits:
            wait = xr.DataArray([*waits.values()], {"repeat": np.arange(len(waits))})
            own = [[(op.unit, op.task) == route for op in self.spec.operations] for route in waits]
            own = xr.DataArray(own, {"repeat": wait["repeat"], "operation": plant.operations})
            least_work = plant.least_busy_steps - (plant.busy_steps - plant.batch_steps)
            spaced = model.weighted_sum(model.batch_count, own * (wait + least_work))
            model.add_constraints(spaced <= plant.period_steps + wait, "changeover_time_repeated")


def _room(model: PlanModel, owner: Any, longest: Any) -> tuple[Any, Any]:
    """The steps for batches and waits, and those that a maintenance takes of them.

    A wait goes on through closed time and maintenance, so each can hide one.
    """
    units = model.plant.units[owner.values.argmax(axis=1)]
    closed = model.closed_steps().sel(unit=units).values
    upkeep = model.plant.maintenance_steps.sel(unit=units).values
    spans = (np.diff(closed, prepend=True) & ~closed).sum(axis=2)
    shut = closed.sum(axis=2)
    wait = longest.values[:, None]
    room = model.plant.period_steps - shut + np.minimum(shut, np.maximum(spans - 1, 0) * wait)
    template = longest.expand_dims(period=model.plant.planned_periods, axis=1)
    return template.copy(data=room), template.copy(data=np.maximum(upkeep[:, None] - wait - shut, 0))
