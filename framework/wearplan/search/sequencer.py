"""Runs CP-SAT in a `Worker`, since its wheel carries a HiGHS that clashes with highspy's.

It imports nothing of wearplan. It answers a request with every better schedule that it finds, as a list of
(job, start), and then with "done" and whether that schedule is the best there is.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from ortools.sat.python import cp_model


class Entry(NamedTuple):
    """A job that runs if it is `chosen`. A batch has one for each of its operations."""

    job: int
    start: Any
    chosen: Any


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
        self.on_unit: dict[int, list[Entry]] = defaultdict(list)
        for start, choice in zip(self.starts, self.choices, strict=True):
            for job, chosen in choice.items():
                self.on_unit[request["unit_of"][job]].append(Entry(job, start, chosen))
        for unit, life in request["lives"].items():
            self.maintain(self.on_unit[unit], life)
        for entries in self.on_unit.values():
            self.keep_apart(entries)
        self.order_twins()
        for state in request["states"]:
            self.keep_in_stock(state)
        model.minimize(self.finish)

    def maintain(self, entries: list[Entry], life: dict[str, Any]) -> None:
        """Each batch lies in one cycle between maintenances. One that is not needed can wait until after the period."""
        model, busy, job = self.model, self.request["busy"], life["job"]
        repairs = [model.new_int_var(0, self.horizon, "") for _ in life["cycles"][1:]]
        cycles = [[model.new_bool_var("") for _ in life["cycles"]] for _ in entries]
        for entry, within in zip(entries, cycles, strict=True):
            model.add(sum(within) == entry.chosen)
            for repair, before, after in zip(repairs, within, within[1:], strict=False):
                model.add(entry.start + busy[entry.job] <= repair).only_enforce_if(before)
                model.add(entry.start >= repair + busy[job]).only_enforce_if(after)
        for most, inside in zip(life["cycles"], zip(*cycles, strict=True), strict=True):
            model.add(sum(life["wear"][entry.job] * x for entry, x in zip(entries, inside, strict=True)) <= most)
        for first, second in itertools.pairwise(repairs):
            model.add(first + busy[job] <= second)
        entries += [Entry(job, repair, model.new_constant(1)) for repair in repairs]

    def keep_apart(self, entries: list[Entry]) -> None:
        model, busy = self.model, self.request["busy"]
        for job, start, chosen in entries:
            allowed = cp_model.Domain.from_intervals(self.request["windows"][job])
            model.add_linear_expression_in_domain(start, allowed).only_enforce_if(chosen)
        model.add_no_overlap(
            model.new_optional_fixed_size_interval_var(start, busy[job], chosen, "") for job, start, chosen in entries
        )
        for one, other in itertools.combinations(entries, 2):
            self.wait_between(one, other)

    def wait_between(self, one: Entry, other: Entry) -> None:
        waits, busy = self.request["waits"], self.request["busy"]
        plain = (waits[one.job][other.job], waits[other.job][one.job]) == (busy[one.job], busy[other.job])
        if plain or one.start is other.start:
            return
        in_order = self.model.new_bool_var("")
        for first, second, holds in ((one, other, in_order), (other, one, ~in_order)):
            apart = second.start - first.start >= waits[first.job][second.job]
            self.model.add(apart).only_enforce_if(holds, one.chosen, other.chosen)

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
        entries = itertools.chain(*self.on_unit.values())
        jobs = [(job, self.value(start)) for job, start, chosen in entries if self.value(chosen)]
        self.send("schedule", self.value(self.finish), jobs)


def run(request: dict[str, Any], send: Callable[..., None], offers: list[Any]) -> None:
    sequencer, solver = Sequencer(request, send), cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.catch_sigint_signal = 1, False
    solver.parameters.linearization_level = 0  # its LP slows a sequencing problem down many times over
    solver.parameters.random_seed, solver.parameters.max_deterministic_time = request["seed"], request["effort"]
    send("done", solver.solve(sequencer.model, sequencer) in (cp_model.OPTIMAL, cp_model.INFEASIBLE))
