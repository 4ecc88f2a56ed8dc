"""The columns of a relaxation in which a state is made and delivered, from which cuts are written."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from wearplan.bounds.buckets import Buckets, Starts

# A span that does not begin with the plan has at most so many periods, and so many of them with demand.
LONGEST_SPAN = 60
MOST_DEMANDS = 5

Entries = dict[int, float]
Row = tuple[Entries, float]  # with its lower bound


class Deliveries:
    """Periods count from 0."""

    def __init__(self, buckets: Buckets) -> None:
        self.buckets = buckets
        self.plant = buckets.plant
        self.stock = buckets.stock
        self.scheduled = self.plant.spec.time.scheduled
        self.makers = defaultdict[int, list[int]](list)
        for number, kind in enumerate(self.plant.kinds):
            for output in kind.outputs:
                self.makers[output.state].append(number)
        self._arrivals: dict[int, list[tuple[Starts, int, float]]] = {}
        self._arriving: dict[int, defaultdict[int, set[int]]] = {}

    def share(self, maker: int, state: int) -> float:
        return sum(output.share for output in self.plant.kinds[maker].outputs if output.state == state)

    def supplied(self, state: int, first: int) -> float:
        """What no new batch makes, from this period on. The first has the opening stock too."""
        begin = first * self.plant.period_steps
        return sum(amount for step, amount in self.stock.arrivals[state].items() if step > begin or not first)

    def arriving(self, state: int) -> defaultdict[int, set[int]]:
        """By period, the columns that count the batches whose output arrives in it."""
        if state not in self._arriving:
            self._arriving[state] = defaultdict(set)
            for starts, step, _ in self._all_arrivals(state):
                self._arriving[state][max(0, step - 1) // self.plant.period_steps].add(starts.number)
        return self._arriving[state]

    def on_the_way(self, state: int, step: int, last_start: int) -> Entries:
        """What the batches up to that start bring to the state after this step."""
        found = defaultdict[int, float](float)
        for starts, arrival, share in self._all_arrivals(state):
            if starts.step <= last_start and arrival > step:
                found[starts.size] += share * starts.size_factor
        return found

    def timings(self, state: int, first: int) -> tuple[bool, ...]:
        """The values of `is_prompt` that give different rows for the spans from this period."""
        may_be_late = any(self.plant.orders[number].late_cost is not None for number in self.stock.orders[state])
        return (False, True) if may_be_late and first < self.scheduled - 1 else (False,)

    def orders(self, state: int, first: int, period: int, is_prompt: bool) -> Iterator[tuple[float, list[int]]]:
        """The span's orders that count in this scheduled period, each with the columns of what it ships by its end.

        One that may be late counts in the period in which it is due if it `is_prompt`, and otherwise in the last.
        """
        plant = self.plant
        if period >= self.scheduled:
            return
        shipped = defaultdict[int, list[int]](list)
        for delivery in self.buckets.checkpoints[state].deliveries:
            if delivery.step <= plant.period_ends[period]:
                shipped[delivery.order].append(delivery.column)
        for number, columns in shipped.items():
            order = plant.orders[number]
            due_in = max(0, order.step - 1) // plant.period_steps
            counts_in = due_in if is_prompt or order.late_cost is None else self.scheduled - 1
            if first <= due_in and period == counts_in:
                yield order.amount, columns

    def _all_arrivals(self, state: int) -> list[tuple[Starts, int, float]]:
        """Each with its step and its share of the batch."""
        if state not in self._arrivals:
            self._arrivals[state] = [
                (starts, int(self.plant.kinds[maker].arrival(output, starts.step, starts.work)), output.share)
                for maker in self.makers[state]
                for output in self.plant.kinds[maker].outputs
                if output.state == state
                for starts in self.buckets.starts[maker]
            ]
        return self._arrivals[state]
