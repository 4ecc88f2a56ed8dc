"""For a tight first period: choose its batches from the totals, and have CP-SAT put them in order.

A batch may be late, and the lateness is what CP-SAT minimises, so it closes in where shortage alone is a plateau.
"""

from __future__ import annotations

import math
import queue
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wearplan.search.lots import Batch
from wearplan.search.workspace import Workspace
from wearplan.solvers.highs import run_highs
from wearplan.solvers.process import Worker

SCRIPT = Path(__file__).with_name("sequencer.py")
MOST_BATCHES, MOST_MAINTENANCES, WAYS = 600, 6, 4
FIRST_TURN = 0.3  # in CP-SAT's deterministic seconds, which are longer than real ones
PRECISION = 1e6  # CP-SAT counts in whole numbers: so many stand for a state's largest transfer


class Sequencing:
    """Use it in a `with` block, which ends CP-SAT's process."""

    def __init__(self, space: Workspace, seed: int) -> None:
        self.space, self.seed, self.worker = space, seed, Worker(SCRIPT)

    def __enter__(self) -> Sequencing:
        return self

    def __exit__(self, *_: object) -> None:
        self.worker.end()

    def schedules(self, effort: float, stop: Callable[[], bool]) -> Iterator[tuple[np.ndarray, int]]:
        """Each schedule's starts, without those past the period, and by how many steps it is late.

        The batches are chosen in several ways, which take ever longer turns until `effort` is spent.
        """
        choices: list[list[Batch]] = []
        recipes = self.space.recipes
        forced = recipes.batch_min == recipes.batch_max and all(len(makers) < 2 for makers in recipes.makers)
        for way in range(1 if forced and len(set(recipes.batch_max)) == 1 else WAYS):
            batches = self._batches(way, stop)
            if 0 < len(batches) <= MOST_BATCHES and batches not in choices:
                choices.append(batches)
        turn, least = FIRST_TURN, math.inf
        while choices and effort > 0 and not stop():
            for batches in list(choices):
                allowed = effort if len(choices) == 1 else min(turn, effort)
                found, settled = self._solve(batches, allowed, stop)
                effort -= allowed
                if settled or (found and not found[1]):
                    choices.remove(batches)
                if found and found[1] <= least:
                    least = found[1]
                    yield found
            turn *= 4

    def _solve(
        self, batches: list[Batch], effort: float, stop: Callable[[], bool]
    ) -> tuple[tuple[np.ndarray, int] | None, bool]:
        """The best schedule found, and whether CP-SAT has no more to say of these batches."""
        if effort <= 0 or stop():
            return None, False
        self.seed = (self.seed + 1) % 2**31
        self.worker.send(self._request(batches) | {"effort": effort, "seed": self.seed})
        starts, found = self.space.rules.starts, None
        while not stop():
            try:
                kind, *content = self.worker.answers.get(timeout=0.02)
            except queue.Empty:
                continue
            if kind in ("gone", "failed"):
                self.worker.answers.put((kind, *content))  # the annealer and HiGHS go on without it
            if kind != "schedule":
                return found, all(content)
            values = np.zeros(len(self.space.rules.lower))
            values[[starts[job, start] for job, start in content[1] if start < starts.shape[1]]] = 1
            found = values, content[0] - starts.shape[1]
        return found, False

    def _batches(self, way: int, stop: Callable[[], bool]) -> list[Batch]:
        """The cheapest that meet the first period's demand as far as the totals allow, or else the quickest."""
        space, totals, recipes = self.space, self.space.totals, self.space.recipes
        milp, columns = totals.milp, space.matrices.columns
        later = np.zeros(len(milp.cost), dtype=bool)
        later[totals.column_of[(columns.stage > 1) & (totals.column_of >= 0)]] = True
        on_time = totals.columns_of("batch_start")[:, 0]
        busy = space.rules.busy_steps[: len(on_time)] / len(space.matrices.plant.steps)
        if way >= 2:
            busy *= np.random.default_rng(way).uniform(1, 1.3, len(busy)) * space.matrices.plant.spec.penalties.shortage
        # Time always has a price, or a batch that costs nothing might run for no reason.
        milp = replace(milp, cost=milp.cost + np.bincount(on_time + 1, busy, len(milp.cost) + 1)[1:])
        first = milp.with_rows(abs(milp.matrix) @ later == 0).with_columns(~later, np.zeros(len(later)))
        answer = run_highs(first, space.board.left(), stop, options={"mip_max_nodes": 200, "mip_rel_gap": 1e-3})
        if answer.values is None:
            return []
        values = np.zeros(len(later))
        values[~later] = answer.values
        batches = []
        for task, operations in enumerate(recipes.operations):
            amounts = totals.on_time(values, "batch_size")[operations]
            for limits in {(recipes.batch_min[o], recipes.batch_max[o]) for o in operations}:
                alike = [(recipes.batch_min[o], recipes.batch_max[o]) == limits for o in operations]
                batches += [Batch(task, size) for size in _sizes(amounts[alike].sum(), *limits, way % 2 == 1)]
        return sorted(batches)

    def _request(self, batches: list[Batch]) -> dict[str, Any]:
        rules, recipes = self.space.rules, self.space.recipes
        steps, options = rules.starts.shape[1], [recipes.fitting(*batch) for batch in batches]
        lasts = self.space.matrices.plant.batch_steps.values.tolist() + [1] * len(rules.jobs_on)
        flows: list[list[tuple[int, float, dict[int, int] | None]]] = [[] for _ in recipes.demand]
        for place, ((task, size), jobs) in enumerate(zip(batches, options, strict=True)):
            for state, share in recipes.inputs[task].items():
                flows[state].append((place, -share * size, None))
            for state, share in recipes.outputs[task].items():
                flows[state].append((place, share * size, {job: recipes.releases[job][state] for job in jobs}))
        return {
            "deadline": steps,
            "horizon": 3 * steps,
            "batches": [
                {"batch": tuple(batch), "operations": jobs} for batch, jobs in zip(batches, options, strict=True)
            ],
            "unit_of": rules.unit_of.tolist(),
            "busy": rules.busy_steps.tolist(),
            "lasts": lasts,
            "waits": rules.waits,
            "windows": [
                _windows(allowed, steps - n, 3 * steps) for allowed, n in zip(rules.allowed, lasts, strict=True)
            ],
            "lives": {unit: life for unit in range(len(rules.jobs_on)) if (life := self._life(unit, options))},
            "states": [self._state(state, own) for state, own in enumerate(flows) if own],
        }

    def _life(self, unit: int, options: list[list[int]]) -> dict[str, Any] | None:
        """The wear that each of the unit's maintenance cycles can take. None if the batches cannot use up the first."""
        plant, (*jobs, maintenance) = self.space.matrices.plant, self.space.rules.jobs_on[unit].tolist()
        wear = dict(zip(jobs, plant.worst_case_wear.values[jobs], strict=True))
        left, fresh = plant.wear_limit.values[unit] - plant.initial_wear.values[unit], plant.headroom.values[unit]
        most = sum(max(wear.get(job, 0) for job in own) for own in options)
        if most <= left or fresh <= 0:
            return None
        cycles = [left, *[fresh] * min(math.ceil((most - left) / fresh), MOST_MAINTENANCES)]
        return {
            "job": maintenance,
            "wear": {job: round(PRECISION * amount / fresh) for job, amount in wear.items()},
            "cycles": [round(PRECISION * amount / fresh) for amount in cycles],
        }

    def _state(self, state: int, flows: list[tuple[int, float, dict[int, int] | None]]) -> dict[str, Any]:
        recipes = self.space.recipes
        supply, scale = recipes.supply[state, :-1], PRECISION / max(abs(amount) for _, amount, _ in flows)
        turnover = sum(abs(amount) for _, amount, _ in flows)
        supply = np.minimum(supply, 1e6 * turnover)
        for order in (order for own, order in recipes.orders if own == state and order.late_cost is None):
            supply[order.step] -= order.amount
        # A tank that must overflow, or that only demand empties, is left to the annealer.
        unavoidable = supply.sum() + sum(amount for _, amount, _ in flows)
        capacity = min(max(recipes.capacity[state], unavoidable), supply.clip(min=0).sum() + turnover)
        return {
            "flows": [(batch, round(amount * scale), delays) for batch, amount, delays in flows],
            "supplies": [(step, round(supply[step] * scale)) for step in np.flatnonzero(supply).tolist()],
            "capacity": round(capacity * scale),
            "slack": len(flows) + len(np.flatnonzero(supply)),  # for rounding
        }


def _sizes(amount: float, least: float, most: float, full_first: bool) -> list[float]:
    """The fewest batches that make the amount: all alike, or as many as can be full."""
    count, sizes = math.ceil(amount / most - 1e-6), list[float]()
    for left in range(count, 0, -1):
        sizes.append(min(most, max(least, amount - (left - 1) * least if full_first else amount / left)))
        amount -= sizes[-1]
    return [round(size, 9) for size in sizes]


def _windows(allowed: np.ndarray, latest: int, horizon: int) -> list[list[int]]:
    """The spans of allowed starts. Any start after the `latest` that is on time is allowed too, and is late."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], allowed[: latest + 1], [False]]))).reshape(-1, 2)
    return [*(edges - [0, 1]).tolist(), [latest + 1, horizon]]
