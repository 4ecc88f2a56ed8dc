"""CP-SAT on a model written for one kind of problem, as its own user would. It uses nothing of wearplan.

usage: rival.py KIND SPEC SECONDS. It prints the cost, the bound and the seconds as JSON.
"""

from __future__ import annotations

import itertools
import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from ortools.sat.python import cp_model

Data = dict[str, Any]


def shop(spec: Data, model: cp_model.CpModel) -> Any:
    """Each task runs once. The cost is the orders' weighted lateness or, with no orders, the makespan."""
    horizon = sum(operation["duration"] for operation in spec["operations"])
    starts = {task: model.new_int_var(0, horizon, "") for task in spec["tasks"]}
    ends = {task: model.new_int_var(0, horizon, "") for task in spec["tasks"]}
    on_unit = defaultdict(list)
    of_task = defaultdict(list)
    chosen = defaultdict(list)
    for operation in spec["operations"]:
        task = operation["task"]
        chosen[task].append(model.new_bool_var(""))
        interval = model.new_optional_interval_var(
            starts[task], operation["duration"], ends[task], chosen[task][-1], ""
        )
        on_unit[operation["unit"]].append(interval)
        of_task[task].append(interval)
    for own in chosen.values():
        model.add_exactly_one(own)
    for intervals in on_unit.values():
        model.add_no_overlap(intervals)
    for resource in spec.get("resources", []):
        held = [(interval, use["amount"]) for use in resource["uses"] for interval in of_task[use["task"]]]
        model.add_cumulative(*zip(*held, strict=True), resource["capacity"])
    made_at = {state: ends[name] for name, task in spec["tasks"].items() for state in task["outputs"]}
    for name, task in spec["tasks"].items():
        for state in task["inputs"].keys() & made_at.keys():
            model.add(starts[name] >= made_at[state])

    orders = spec.get("orders")
    late = [model.new_int_var(0, horizon, "") for _ in orders or [None]]
    if not orders:
        model.add_max_equality(late[0], ends.values())
        return late[0]
    for order, steps in zip(orders, late, strict=True):
        model.add(steps >= made_at[order["state"]] - order["due"])
    return sum(order["late_cost"] * steps for order, steps in zip(orders, late, strict=True))


def tour(spec: Data, model: cp_model.CpModel) -> Any:
    """Each task runs once, and the line ends with the task that it ran last."""
    node = {task: number for number, task in enumerate(spec["tasks"])}
    arcs = [(node[row["from"]], node[row["to"]], model.new_bool_var("")) for row in spec["changeovers"]]
    model.add_circuit(arcs)
    return sum(row["cost"] * arc[2] for row, arc in zip(spec["changeovers"], arcs, strict=True))


def pigments(spec: Data, model: cp_model.CpModel) -> Any:
    """Each amount that is demanded is a batch, and the batches lie on one path through time."""
    task_of = {state: name for name, task in spec["tasks"].items() for state in task["outputs"]}
    price = {(row["from"], row["to"]): row["cost"] for row in spec["changeovers"]}
    batches = [
        (state, due, model.new_int_var(0, due, ""))
        for state, amounts in spec["demand"].items()
        for due, amount in enumerate(amounts)
        for _ in range(amount)
    ]
    model.add_all_different(period for _, _, period in batches)
    for (one, _, first), (other, _, second) in itertools.pairwise(batches):
        if one == other:
            model.add(first < second)
    costs = [spec["states"][state]["storage_cost"] * (due - period) for state, due, period in batches]
    arcs = [(*ends, model.new_bool_var("")) for node in range(1, len(batches) + 1) for ends in ((0, node), (node, 0))]
    for (node, one), (following, other) in itertools.permutations(enumerate(batches, 1), 2):
        if one[0] != other[0] or following == node + 1:
            follows = model.new_bool_var("")
            model.add(one[2] < other[2]).only_enforce_if(follows)
            arcs.append((node, following, follows))
            costs.append(price.get((task_of[one[0]], task_of[other[0]]), 0) * follows)
    model.add_circuit(arcs)
    return sum(costs)


MODELS = {"shop": shop, "tour": tour, "pigments": pigments}

if __name__ == "__main__":
    kind, path, seconds = sys.argv[1:]
    model = cp_model.CpModel()
    model.minimize(MODELS[kind](json.loads(Path(path).read_text()), model))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = float(seconds)
    solver.parameters.num_workers = 8  # its full range of strategies, on whatever cores there are
    is_solved = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    cost = solver.objective_value if is_solved else None
    print(json.dumps({"objective": cost, "bound": solver.best_objective_bound, "seconds": solver.wall_time}))
