"""Give any linopy model wear, maintenance and risk."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from wearplan.attaching.guest import Guest
from wearplan.attaching.reading import TASK, Runs, spec_of
from wearplan.attaching.warm_start import good_solution, solution_text
from wearplan.errors import NoPlanError, require
from wearplan.failure.probability import SAMPLES
from wearplan.failure.risk import risk
from wearplan.failure.wear_walk import WearWalk, jobs_of
from wearplan.files.text import PathLike, write_text
from wearplan.logs import warn
from wearplan.model.advice import advice
from wearplan.model.algebra import Sum
from wearplan.model.health import upkeep
from wearplan.model.health.ageing import ageing_by_step
from wearplan.model.health.cycles import add_whole_cycles
from wearplan.model.health.tightening import add_early_wear, in_blocks
from wearplan.model.health.wearing import Use, Wearing
from wearplan.plant.rules import declared_by_components
from wearplan.plant.wear import WearLimits
from wearplan.plugins.base import Plugin
from wearplan.plugins.contracts import Estimator
from wearplan.results.plan import Batch, Maintenance, Plan
from wearplan.results.risk import Risk
from wearplan.spec.arguments import check_seed, check_time_limit
from wearplan.spec.regions import regions_of


def attach(
    model: linopy.Model, wear: PathLike | Mapping[str, Any], runs: Any, *, plugins: Iterable[type[Plugin]] = ()
) -> Health:
    """Add maintenance to `model`, stop each unit while it is maintained, and keep its wear within its threshold.

    `runs` is a variable or an expression by unit, perhaps mode, and time, which is 1 where the unit runs. `wear` has
    `units`, `uncertainty` and `maintenance` as in a spec, with durations in steps, and `modes` with one step's wear.
    """
    require(isinstance(model, linopy.Model), f"attach needs a linopy model, not a {type(model).__name__}")
    return Health(model, wear, Runs(model, runs), list(plugins))


class Health:
    """What `attach` added. `maintenance` is its starts, by unit and time. Add `cost` to the objective."""

    def __init__(
        self, model: linopy.Model, wear: PathLike | Mapping[str, Any], runs: Runs, plugins: list[type[Plugin]]
    ) -> None:
        self._spec = spec = spec_of(wear, len(runs.time), plugins)
        self._regions = regions_of(spec)
        self._plugins = plugins
        self._wearing = health = Wearing(spec, self._regions, WearLimits(spec, self._regions))
        runs.by_operation(spec, Sum(model, np.array([-1]), np.zeros(1), {}))  # refuses before anything is added
        warn(runs.warnings + advice(spec, self._regions))
        self._guest = guest = Guest(model, runs, health.units)
        steps = pd.RangeIndex(len(runs.time), name="step")
        one = guest.add_variables("one", lower=1, upper=1)
        starts = guest.add_variables("maintenance", [health.units, steps], upper=health.wears * 1, integer=True)
        self._runs = runs.by_operation(spec, one)
        self._use = use = Use(one, health.runs(self._runs, starts), starts)
        guest.add_constraints(
            health.per_unit(use.runs) + starts.lasting(health.maintenance_steps) <= 1, "stop", health.wears
        )
        guest.add_constraints(self._runs <= 0, "too_harsh", ~health.can_start)
        upkeep.add_maintenance_first(guest, health, use)
        if (crews := declared_by_components(spec).crews) is not None:
            upkeep.add_crew_limit(guest, health, use, crews)
        self._crews = math.inf if crews is None else crews
        inner = guest.with_own_steps()
        if health.ageing.any():
            use = use._replace(aged=ageing_by_step(guest, health, use))
        blocks = in_blocks(health, use)
        followed = upkeep.add_wear(inner, health, blocks, upkeep.choose_formulation(self._regions, None))
        left = upkeep.final_wear_cost(health, use, followed)
        add_whole_cycles(inner, health, blocks, only_few=True)
        add_early_wear(guest, health, use)
        self.maintenance = guest.added["maintenance"]
        self.cost = (upkeep.maintenance_costs(health, use)[0].sum("step") + left).sum("unit").to_linopy()

    def warm_start(
        self, path: PathLike, *, time_limit: float = 25, seed: int = 0, explicit_coordinate_names: bool = False
    ) -> Path | None:
        """Search for a good solution of the finished model, and save it as a `.sol` file.

        Returns the path, or None if it found none. Either is what linopy's `solve` takes as `warmstart_fn` for HiGHS.
        HiGHS reads the file by the variables' names, so give `explicit_coordinate_names` here as you do there.
        """
        path = Path(path)
        durations = self._wearing.maintenance_steps.values
        require(path.suffix == ".sol", f"{path}: linopy takes a warm start only from a file that ends in .sol")
        check_time_limit(time_limit)
        check_seed(seed)
        starts = self._use.maintenance.labels[..., 0]
        model = self._guest.model
        if (solution := good_solution(model, starts, durations, self._crews, time_limit, seed)) is None:
            warn([f"No warm start was found in {time_limit:g} s. The model may have no solution, or need more time."])
            return None
        write_text(path, solution_text(model, *solution, explicit_coordinate_names))
        return path

    @property
    def data(self) -> xr.Dataset:
        """Of the solved model, by unit and time: `maintenance` starts, `under_maintenance`, and at each step's end the
        worst-case `wear` and the `mean_wear`."""
        health = self._wearing
        runs, starts = self._solved()
        plan = self._as_plan(runs, starts)
        wear, mean = np.zeros((2, *starts.shape))
        for unit in self._spec.wearing:
            place = health.units.get_loc(unit)
            read = self._spec.gauge(unit).read
            walk = WearWalk(self._spec, unit)
            jobs = {round(job.start): job for job in jobs_of(self._spec, plan, unit)}
            worst = 0.0
            for step in range(starts.shape[1]):
                if step in jobs:
                    walk.do(jobs[step])
                    worst = self._regions[unit].worst(walk.batches)
                walk.follow([], until=step + 1)
                wear[place, step] = read(walk.level + worst)
                mean[place, step] = read(walk.mean())
        lasting = [
            np.convolve(own, np.ones(n))[: len(own)]
            for own, n in zip(starts, health.maintenance_steps.values, strict=True)
        ]
        arrays = {"maintenance": starts, "under_maintenance": np.array(lasting) > 0, "wear": wear, "mean_wear": mean}
        return self._guest.outward(xr.Dataset({name: (("unit", "step"), array) for name, array in arrays.items()}))

    def risk(self, *, estimator: str | Estimator | None = None, samples: int = SAMPLES, seed: int = 0) -> Risk:
        """Each unit's failure probability under the solved model. Its times are steps from the first."""
        plan = self._as_plan(*self._solved())
        return risk(plan, estimator=estimator, samples=samples, seed=seed, plugins=self._plugins)

    def _as_plan(self, runs: np.ndarray, starts: np.ndarray) -> Plan:
        spec = self._spec
        health = self._wearing
        batches = [
            Batch(
                unit=spec.operations[number].unit,
                task=TASK,
                mode=spec.operations[number].mode,
                start=step,
                end=step + 1,
            )
            for step, number in np.argwhere(runs.T).tolist()
        ]
        repairs = [
            Maintenance(unit=health.units[at], start=step, end=step + health.maintenance_steps.values[at])
            for step, at in np.argwhere(starts.T).tolist()
        ]
        return Plan(objective=0, batches=batches, maintenance=repairs, spec=spec.to_dict())

    def _solved(self) -> tuple[np.ndarray, np.ndarray]:
        """The runs by operation and step, and the maintenance starts by unit and step."""
        variables = [variable for _, variable in self._guest.model.variables.items()]
        values = np.zeros(max(int(variable.labels.max()) for variable in variables) + 2)
        for variable in (variable for variable in variables if "solution" in variable.data):
            values[variable.labels.values] = np.nan_to_num(
                variable.data["solution"].transpose(*variable.labels.dims).values
            )
        values[-1] = 0
        one, runs, starts = (
            (own.coefficients * values[own.labels]).sum(axis=-1)
            for own in (self._use.one, self._runs, self._use.maintenance)
        )
        if not abs(one - 1) < 1e-3:
            raise NoPlanError("the model has no solution yet; call its `solve` first, and check that it found one")
        require(
            np.allclose(runs, runs.round().clip(0, 1), 0, 1e-3),
            "runs is not 0 or 1 everywhere in the solution; make it binary",
        )
        return runs.round(), starts.round()
