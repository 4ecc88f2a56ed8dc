"""Runs CP-SAT in a `Worker`, since its wheel carries a HiGHS that clashes with highspy's.

It imports nothing of wearplan. It answers a request with every better schedule that it finds, as a list of
(job, start), and then with "done" and whether that schedule is the best there is.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model


class Sequencer(cp_model.CpSolverSolutionCallback):
    """Chooses each batch's operation and start so that all end by `deadline`, or as soon after it as they can."""

    def __init__(self, request: dict[str, Any], send: Callable[..., None]) -> None:
        super().__init__()
        self.request, self.send, self.model = request, send, cp_model.CpModel()
        model, self.horizon = self.model, request["horizon"]
        self.finish = model.new_int_var(request["deadline"], self.horizon, "")
        self.starts = [model.new_int_var(0, self.horizon, "") for _ in request["batches"]]
        self.choices = [{job: model.new_bool_var("") for job in batch["operations"]} for batch in request["batches"]]
        for start, choice in zip(self.starts, self.choices, strict=True):
            model.add_exactly_one(choice.values())
            model.add(start + sum(request["lasts"][job] * chosen for job, chosen in choice.items()) <= self.finish)
        self.keep_apart()
        self.order_twins()
        for state in request["states"]:
            self.keep_in_stock(state)
        model.minimize(self.finish)

    def keep_apart(self) -> None:
        model, request, on_unit = self.model, self.request, defaultdict(list)
        for batch, (start, choice) in enumerate(zip(self.starts, self.choices, strict=True)):
            for job, chosen in choice.items():
                on_unit[request["unit_of"][job]].append((batch, job, chosen))
                allowed = cp_model.Domain.from_intervals(request["windows"][job])
                model.add_linear_expression_in_domain(start, allowed).only_enforce_if(chosen)
        for jobs in on_unit.values():
            model.add_no_overlap(
                model.new_optional_fixed_size_interval_var(self.starts[batch], request["busy"][job], chosen, "")
                for batch, job, chosen in jobs
            )
            for pair in itertools.combinations(jobs, 2):
                self.wait_between(*pair)

    def wait_between(self, one: tuple[int, int, Any], other: tuple[int, int, Any]) -> None:
        waits, busy = self.request["waits"], self.request["busy"]
        if one[0] == other[0] or (waits[one[1]][other[1]], waits[other[1]][one[1]]) == (busy[one[1]], busy[other[1]]):
            return
        in_order = self.model.new_bool_var("")
        for first, second, holds in ((one, other, in_order), (other, one, ~in_order)):
            gap = self.starts[second[0]] - self.starts[first[0]]
            self.model.add(gap >= waits[first[1]][second[1]]).only_enforce_if(holds, one[2], other[2])

    def order_twins(self) -> None:
        for (one, first), (other, second) in itertools.pairwise(zip(self.request["batches"], self.starts, strict=True)):
            if one == other:
                self.model.add(first <= second)

    def moment(self, batch: int, delays: dict[int, int] | None) -> Any:
        if delays is None:
            return self.starts[batch]
        if len(set(delays.values())) == 1:
            return self.starts[batch] + max(delays.values())
        moment = self.model.new_int_var(0, self.horizon, "")
        self.model.add(moment == self.starts[batch] + sum(delays[job] * x for job, x in self.choices[batch].items()))
        return moment

    def keep_in_stock(self, state: dict[str, Any]) -> None:
        """`flows` are (batch, amount, delay by operation); an input has a negative amount and no delays."""
        times = [self.moment(batch, delays) for batch, _, delays in state["flows"]]
        amounts = [amount for _, amount, _ in state["flows"]]
        if len(amounts) == 2 and not state["supplies"] and min(amounts) < 0 < max(amounts):
            made, used = times if amounts[0] > 0 else times[::-1]
            self.model.add(made <= used if max(amounts) <= state["capacity"] else made == used)
        else:
            times += [step for step, _ in state["supplies"]]
            amounts += [amount for _, amount in state["supplies"]]
            self.model.add_reservoir_constraint(times, amounts, -state["slack"], state["capacity"] + state["slack"])

    def on_solution_callback(self) -> None:
        chosen = [next(job for job, x in choice.items() if self.value(x)) for choice in self.choices]
        self.send("schedule", self.value(self.finish), list(zip(chosen, map(self.value, self.starts), strict=True)))


def run(request: dict[str, Any], send: Callable[..., None], offers: list[Any]) -> None:
    sequencer, solver = Sequencer(request, send), cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.catch_sigint_signal = 1, False
    solver.parameters.linearization_level = 0  # its LP slows a sequencing problem down many times over
    solver.parameters.random_seed, solver.parameters.max_deterministic_time = request["seed"], request["effort"]
    send("done", solver.solve(sequencer.model, sequencer) in (cp_model.OPTIMAL, cp_model.INFEASIBLE))
