"""Runs CP-SAT in a `Worker`, since its wheel carries a HiGHS that clashes with highspy's.

It imports nothing of wearplan. It answers a request with every better schedule that it finds, as the steps by which
that is late and a list of (start, kind, size), and then with "done" and whether that schedule is the best there is.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from ortools.sat.python import cp_model


class Entry(NamedTuple):
    """A job of this kind that runs if it is `chosen`. A batch has one for each of its operations."""

    kind: int
    start: Any
    chosen: Any
    size: float = 0
    is_free: bool = False


class Sequencer(cp_model.CpSolverSolutionCallback):
    """Chooses each batch's operation and start.

    If the request is `priced`, lateness, changeovers and batches cost the least. If it `may_slip`, the schedule's end
    and every firm due date slip together, by as little as they can. With neither, any schedule that is on time will do.
    """

    def __init__(self, request: dict[str, Any], send: Callable[..., None]) -> None:
        super().__init__()
        self.request = request
        self.send = send
        self.kinds = request["kinds"]
        self.horizon = request["horizon"]
        self.model = cp_model.CpModel()
        self.slip = self.model.new_int_var(0, self.horizon - request["deadline"] if request["may_slip"] else 0, "")
        self.costs: list[Any] = []
        self.on_unit: dict[int, list[Entry]] = defaultdict(list)
        self.batches = [self.add_batch(batch) for batch in request["batches"]]
        self.order_twins()
        for unit, changeovers in request["changeovers"].items():
            self.price_changeovers(self.on_unit[unit], changeovers)
        for unit, life in request["lives"].items():
            self.maintain(self.on_unit[unit], life)
        for entries in self.on_unit.values():
            self.keep_apart(entries)
            self.limit_load(entries)
        for number, resource in enumerate(request["resources"]):
            self.share(number, resource)
        for state in request["states"]:
            self.keep_in_stock(state)
        self.model.minimize(sum(self.costs) if request["priced"] else self.slip)

    def add_batch(self, batch: dict[str, Any]) -> list[Entry]:
        """A pinned maintenance comes as a batch too."""
        model = self.model
        is_free = batch["pinned_at"] is None
        start = model.new_int_var(0, self.horizon, "") if is_free else model.new_constant(batch["pinned_at"])
        entries = [Entry(kind, start, model.new_bool_var(""), batch["size"], is_free) for kind in batch["kinds"]]
        model.add_exactly_one(entry.chosen for entry in entries)
        for entry in entries:
            self.on_unit[self.kinds[entry.kind]["unit"]].append(entry)
            self.costs.append(batch["costs"][entry.kind] * entry.chosen)
            if is_free:
                self.start_when_open(entry)
            if batch["hint"] is not None:
                model.add_hint(entry.chosen, entry.kind == batch["hint"][1])
        if is_free:
            work = sum(self.kinds[entry.kind]["work"] * entry.chosen for entry in entries)
            model.add(start + work <= self.request["deadline"] + self.slip)
            if batch["hint"] is not None:
                model.add_hint(start, batch["hint"][0])
        return entries

    def start_when_open(self, entry: Entry) -> None:
        allowed = cp_model.Domain.from_intervals(self.kinds[entry.kind]["windows"])
        self.model.add_linear_expression_in_domain(entry.start, allowed).only_enforce_if(entry.chosen)

    def order_twins(self) -> None:
        described = [(own["kinds"], own["size"], own["pinned_at"]) for own in self.request["batches"]]
        for (one, first), (other, second) in itertools.pairwise(zip(described, self.batches, strict=True)):
            if one == other:
                self.model.add(first[0].start <= second[0].start)

    def price_changeovers(self, entries: list[Entry], costs: dict[tuple[int | None, int], int]) -> None:
        """The unit's batches lie on one round trip from its state at time 0."""
        model = self.model
        batches = [entry for entry in entries if (None, entry.kind) in costs]
        arcs = [(0, 0, model.new_bool_var(""))]
        for node, entry in enumerate(batches, 1):
            is_first = model.new_bool_var("")
            arcs += [(node, node, ~entry.chosen), (0, node, is_first), (node, 0, model.new_bool_var(""))]
            model.add_implication(entry.chosen, ~arcs[0][2])
            self.costs.append(costs[None, entry.kind] * is_first)
        for (node, one), (following, other) in itertools.permutations(enumerate(batches, 1), 2):
            follows = model.new_bool_var("")
            arcs.append((node, following, follows))
            model.add(other.start >= one.start + self.wait(one, other)).only_enforce_if(follows)
            self.costs.append(costs[one.kind, other.kind] * follows)
        model.add_circuit(arcs)

    def maintain(self, entries: list[Entry], life: dict[str, Any]) -> None:
        """Each batch lies in one cycle between maintenances. One that is not needed can wait until afterwards."""
        model = self.model
        steps = self.kinds[life["kind"]]["busy"]
        batches = [entry for entry in entries if entry.kind != life["kind"]]
        repairs = [model.new_int_var(0, life["latest"], "") for _ in life["cycles"][1:]]
        cycles = [[model.new_bool_var("") for _ in life["cycles"]] for _ in batches]
        for entry, within in zip(batches, cycles, strict=True):
            model.add(sum(within) == entry.chosen)
            for repair, before, after in zip(repairs, within, within[1:], strict=False):
                model.add(entry.start + self.kinds[entry.kind]["busy"] <= repair).only_enforce_if(before)
                model.add(entry.start >= repair + steps).only_enforce_if(after)
        for most, inside in zip(life["cycles"], zip(*cycles, strict=True), strict=True):
            model.add(sum(life["wear"][entry.kind] * own for entry, own in zip(batches, inside, strict=True)) <= most)
        for first, second in itertools.pairwise(repairs):
            model.add(first + steps <= second)
        # One that is pinned may serve as any of them.
        pinned = [entry for entry in entries if entry.kind == life["kind"]]
        for repair in repairs:
            is_new = model.new_bool_var("")
            same = [model.new_bool_var("") for _ in pinned]
            model.add_exactly_one(is_new, *same)
            for entry, is_same in zip(pinned, same, strict=True):
                model.add(repair == entry.start).only_enforce_if(is_same)
            entries.append(Entry(life["kind"], repair, is_new))
            self.start_when_open(entries[-1])

    def interval(self, entry: Entry, steps: int) -> Any:
        return self.model.new_optional_fixed_size_interval_var(entry.start, steps, entry.chosen, "")

    def wait(self, first: Entry, second: Entry) -> int:
        return self.kinds[first.kind]["waits"].get(second.kind, self.kinds[first.kind]["busy"])

    def keep_apart(self, entries: list[Entry]) -> None:
        self.model.add_no_overlap(self.interval(entry, self.kinds[entry.kind]["busy"]) for entry in entries)
        if not any(self.kinds[entry.kind]["waits"] for entry in entries):
            return
        for one, other in itertools.combinations(entries, 2):
            must_wait = other.kind in self.kinds[one.kind]["waits"] or one.kind in self.kinds[other.kind]["waits"]
            if must_wait and one.start is not other.start:
                in_order = self.model.new_bool_var("")
                for first, second, holds in ((one, other, in_order), (other, one, ~in_order)):
                    apart = second.start - first.start >= self.wait(first, second)
                    self.model.add(apart).only_enforce_if(holds, one.chosen, other.chosen)

    def limit_load(self, entries: list[Entry]) -> None:
        """It follows from the rest, but CP-SAT's intervals see it only once each batch has its unit."""
        load = sum(self.kinds[entry.kind]["work"] * entry.chosen for entry in entries if entry.is_free)
        self.model.add(load <= self.request["deadline"] + self.slip)

    def share(self, number: int, resource: dict[str, Any]) -> None:
        """`taken` are the spans that work under way holds, each as its start, its steps and its amount."""
        intervals = [self.model.new_fixed_size_interval_var(start, steps, "") for start, steps, _ in resource["taken"]]
        amounts = [amount for _, _, amount in resource["taken"]]
        for entry in itertools.chain(*self.on_unit.values()):
            for held, amount, per_size, steps in self.kinds[entry.kind]["holds"]:
                if held == number:
                    intervals.append(self.interval(entry, steps))
                    amounts.append(int((amount + per_size * entry.size) * resource["scale"] + 1e-6))
        self.model.add_cumulative(intervals, amounts, resource["capacity"])

    def keep_in_stock(self, state: dict[str, Any]) -> None:
        """`flows` are (batch, amount, delay by kind), and `orders` (due step, amount, cost of a step late or None)."""
        times = [self.moment(batch, delays) for batch, _, delays in state["flows"]]
        times += [self.shipping_time(due, late_cost) for due, _, late_cost in state["orders"]]
        amounts = [amount for _, amount, _ in state["flows"]] + [-amount for _, amount, _ in state["orders"]]
        times += [step for step, _ in state["supplies"]]
        amounts += [amount for _, amount in state["supplies"]]
        if len(amounts) == 2 and min(amounts) < 0 < max(amounts):
            made, used = times if amounts[0] > 0 else times[::-1]
            self.model.add(made <= used if max(amounts) <= state["capacity"] else made == used)
        else:
            self.model.add_reservoir_constraint(times, amounts, -state["slack"], state["capacity"] + state["slack"])

    def moment(self, batch: int, delays: dict[int, int]) -> Any:
        entries = self.batches[batch]
        if len(set(delays.values())) == 1:
            return entries[0].start + max(delays.values())
        moment = self.model.new_int_var(0, self.horizon, "")
        self.model.add(moment == entries[0].start + sum(delays[entry.kind] * entry.chosen for entry in entries))
        return moment

    def shipping_time(self, due: int, late_cost: int | None) -> Any:
        if late_cost is None:
            return due + self.slip
        time = self.model.new_int_var(due, self.horizon, "")
        self.costs.append(late_cost * (time - due))
        return time

    def on_solution_callback(self) -> None:
        entries = itertools.chain(*self.on_unit.values())
        jobs = [(self.value(entry.start), entry.kind, entry.size) for entry in entries if self.value(entry.chosen)]
        self.send("schedule", self.value(self.slip), jobs)


def run(request: dict[str, Any], send: Callable[..., None], offers: list[Any]) -> None:
    sequencer = Sequencer(request, send)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False
    # Its LP slows the descent to a short schedule many times over. But it fills units to the brim, and a round trip
    # needs one.
    is_descent = request["may_slip"] or request["priced"]
    solver.parameters.linearization_level = 2 if request["changeovers"] else 0 if is_descent else 1
    if request["changeovers"]:  # the LP all but knows the round trip, which a search on start times does not find
        solver.parameters.search_branching = cp_model.LP_SEARCH
    solver.parameters.random_seed = request["seed"]
    solver.parameters.max_deterministic_time = request["effort"]
    send("done", solver.solve(sequencer.model, sequencer) in (cp_model.OPTIMAL, cp_model.INFEASIBLE))
