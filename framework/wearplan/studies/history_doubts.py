"""Where a history cannot speak for the plant or the demand that it is asked about."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wearplan.replay.replay import replay_plan
from wearplan.results.files import source_of, stored_spec
from wearplan.results.learning import History
from wearplan.results.plan import Plan
from wearplan.spec.regions import regions_of
from wearplan.spec.schema import Spec

NEAREST = 5  # samples
ENOUGH = 0.7  # the share of their demand that full batches must make


def mismatches(spec: Spec, history: History) -> Iterator[str]:
    other = stored_spec(history)
    ours, theirs = (
        {op.key: (op.duration, op.duration_per_size, plant.batch_limits(op)) for op in plant.operations}
        for plant in (spec, other)
    )
    if not ours.keys() & theirs.keys():
        yield (
            f"{source_of(history)} is the history of another plant, "
            "with no operation in common: every unit is taken as idle."
        )
    elif ours != theirs or spec.tasks != other.tasks or spec.time.period != other.time.period:
        yield (
            f"{source_of(history)} is the history of another plant: its operations, "
            "tasks or period differ. Train on this one."
        )


def extrapolations(spec: Spec, states: list[str], seen: np.ndarray, demand: np.ndarray) -> Iterator[str]:
    for state, past, coming in zip(states, seen.T, demand.T, strict=True):
        slack = np.ptp(past) / len(past) + 1e-9
        if coming.min() < past.min() - slack or coming.max() > past.max() + slack:
            ranges = (
                f"({coming.min():g} to {coming.max():g}) lies outside the "
                f"trained range ({past.min():.4g} to {past.max():.4g})"
            )
            yield f"Demand for {state} {ranges}, so the estimate is an extrapolation."
    for state in (state for state in spec.demand if state not in states and np.any(spec.demand[state])):
        yield f"Demand for {state} lies outside the history, which has none, so the estimate ignores it."


def unmet(spec: Spec, history: History, states: list[str], seen: np.ndarray, demand: np.ndarray) -> Iterator[str]:
    """The samples nearest to the demand may not have made it, and no history knows the orders."""
    most = {op.key: spec.batch_limits(op)[1] for op in spec.operations}
    for column, state in enumerate(states):
        nearest = np.argsort(np.abs(seen[:, column] - demand[:, column].mean()))[:NEAREST]
        batches = [b for at in nearest for b in history.samples[at].batches if (b.unit, b.task, b.mode) in most]
        made = sum(most[b.unit, b.task, b.mode] * spec.tasks[b.task].outputs.get(state, 0) for b in batches)
        if demand[:, column].any() and made < ENOUGH * (wanted := seen[nearest, column].sum()):
            yield (
                f"Near this demand for {state}, the history's batches make at most {made / wanted:.0%} of it, so the "
                "estimate is too low unless the plant falls that short. Train again, with a longer --time-limit."
            )
    if orders := len(replay_plan(spec, regions_of(spec), Plan(objective=0)).orders):
        yield f"The history knows only `demand`, so the estimate lacks {orders} order(s); a plan's `long_run` has them."
