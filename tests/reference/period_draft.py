"""One draw of a planned period, for the rule of thumb."""

import math
from collections import defaultdict


class PeriodDraft:
    """Each unit runs hard with the chance `haste`. `sizes` has the batches, by unit, task and mode."""

    def __init__(self, greedy, period, stock, wear, free, haste, rng):
        self.greedy = greedy
        self.spec = greedy.spec
        self.period = period
        self.rng = rng
        self.mode = {unit: "Hard" if rng.random() < haste else "Gentle" for unit in self.spec["units"]}
        self.time_left = {unit: self.open_time(unit, free[unit]) for unit in self.spec["units"]}
        self.stock = defaultdict(float, stock)
        self.wear = dict(wear)
        self.sizes = defaultdict(list)

    def open_time(self, unit, free):
        end = self.period * self.greedy.period
        begin = end - self.greedy.period
        down = sum(max(0, min(last, end) - max(first, begin)) for first, last in self.greedy.tool.downtime(unit))
        return self.greedy.period - max(0, free - begin) - down

    def make_demand(self):
        """Products first, and then what they lack. Returns, by state, whether there is enough."""
        wanted = {state: amounts[self.period - 1] for state, amounts in self.spec["demand"].items()}
        order = []
        for state in self.rng.sample(list(wanted), len(wanted)):
            self.list_after_its_feeds(state, order)
        return {state: self.make(state, wanted.get(state, 0)) for state in sorted(order, key=self.depth, reverse=True)}

    def feeds(self, state):
        inputs = self.spec["tasks"][self.greedy.makers[state]]["inputs"]
        return [feed for feed in inputs if feed in self.greedy.makers]

    def list_after_its_feeds(self, state, order):
        if state in self.greedy.makers and state not in order:
            for feed in self.feeds(state):
                self.list_after_its_feeds(feed, order)
            order.append(state)

    def depth(self, state):
        return 1 + max(map(self.depth, self.feeds(state)), default=0)

    def make(self, state, target):
        task = self.greedy.makers[state]
        while self.stock[state] < target - 1e-6:
            need = (target - self.stock[state]) / self.spec["tasks"][task]["outputs"][state]
            able = [operation for operation in self.greedy.on[task] if self.can_run(operation)]
            if not able:
                return False
            merits = [self.merit(operation, need) for operation in able]
            self.add(able[merits.index(max(merits))], need)
        return True

    def time_after(self, operation):
        unit = operation["unit"]
        left = self.time_left[unit] - operation["busy"]
        if self.wear[unit] + operation["wear"] > self.greedy.limit(unit):
            left -= self.greedy.up(self.spec["units"][unit]["maintenance"]["duration"])
        return left

    def can_run(self, operation):
        unit = operation["unit"]
        is_in_mode = operation.get("mode", "default") in ("default", self.mode[unit])
        needs_one_maintenance = self.wear[unit] + operation["wear"] <= 2 * self.greedy.limit(unit)
        return is_in_mode and needs_one_maintenance and self.time_after(operation) >= 0

    def merit(self, operation, need):
        output = (self.time_after(operation) + 10) * min(need, operation["most"])
        return output / operation["busy"] * self.rng.uniform(0.8, 1.2)

    def add(self, operation, need):
        unit = operation["unit"]
        size = operation["most"]
        if operation["least"] < size:
            size = max(operation["least"], need / math.ceil(need / size - 1e-9))
        self.time_left[unit] -= operation["busy"]
        self.wear[unit] += operation["wear"]
        self.sizes[unit, operation["task"], operation.get("mode", "default")].append(size)
        for state, share in self.greedy.flows(operation["task"]):
            self.stock[state] += share * size
