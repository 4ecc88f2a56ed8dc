"""Cool the plan from hot to cold, again and again, each time for longer.

Short cycles give a good plan early, and the long last one gives the best. Each thread has a run of its own, and all
begin each cycle from the best plan so far.
"""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass

import numpy as np

from wearplan.plant.solution import Sketch
from wearplan.search.annealing_run import AnnealingRun
from wearplan.search.incumbent import LEAST_GAIN
from wearplan.search.pace import Pace
from wearplan.search.pricing import Pricing

SHORTEST_CYCLE = 0.1
LONGEST_FIRST_CYCLE = 2
SPELLS_PER_CYCLE = 40
LONGEST_SPELL = 0.1
FAR_BEHIND = 10  # typical batches, by which a run is dearer than the best plan
CROWDED = 0.01  # of a spell's trials, refused for want of counts


@dataclass
class Lane:
    """One thread's run. `wish` is a plan for it to go on from, which need not be valid."""

    rng: np.random.Generator
    run: AnnealingRun | None = None
    wish: Sketch | None = None
    cycle: int = -1
    offered: float = math.inf
    offered_at: float = -math.inf
    trials: int = 0


class Annealing:
    """`first` is the run of the first thread. The others join once there is a plan."""

    def __init__(self, pricing: Pricing, first: AnnealingRun, threads: int, seed: int, pace: Pace) -> None:
        self.pricing = pricing
        self.problem = problem = pricing.problem
        self.incumbent = problem.incumbent
        self.settings = problem.settings
        self.pace = pace
        self.lanes = [Lane(np.random.default_rng([seed, number])) for number in range(threads)]
        self.lanes[0].run = first
        work = len(problem.plant.operations) * (problem.plant.spec.time.periods + 1)
        self.usual = max(self.settings.cycle_seconds * work, SHORTEST_CYCLE)
        self.length = min(self.usual, LONGEST_FIRST_CYCLE)
        self.cycle = 0
        self.began = pace.now()
        self._lock = threading.Lock()
        pace.grant(self.length)
        self._stretch_if_last()

    def take_over(self, wish: Sketch, everywhere: bool = True) -> None:
        """Go on from what fits of this plan: in every run, or in those that fall short."""
        for lane in self.lanes:
            if lane.run and (everywhere or lane.run.short):
                lane.wish = wish

    def spell(self, number: int) -> bool:
        """Anneal for a moment, in this thread's run. False once the time is up, or if it has no plan to start from."""
        with self._lock:
            if self.pace.now() >= self.began + self.length and self.pace.left() > 0:
                self.cycle += 1
                self.began = self.pace.now()
                self.length *= self.settings.growth
                self._stretch_if_last()
        lane = self.lanes[number]
        if (run := self._prepared(lane)) is None:
            return False
        self._anneal(lane, run)
        is_last = self.pace.left() <= 0
        if is_last or self.pace.now() > lane.offered_at + self.pace.between_offers():
            self._offer(lane, run)
        return not is_last

    def _stretch_if_last(self) -> None:
        if self.pace.left() < (1 + self.settings.growth / 1.5) * self.length:  # no longer cycle could follow
            self.length = max(self.pace.left(), 1e-9)

    def _prepared(self, lane: Lane) -> AnnealingRun | None:
        """The lane's run, begun anew from the best plan if that is better than any that it has seen."""
        is_new_cycle = lane.cycle != self.cycle
        lane.cycle = self.cycle
        wish = lane.wish
        lane.wish = None
        best = self.incumbent.best
        run = lane.run
        # Within a cycle a run is left to its own way, unless it is far behind.
        margin = LEAST_GAIN if is_new_cycle else FAR_BEHIND * self.pricing.typical.cost
        if best and (
            run is None
            or run.plant is not self.pricing.current()
            or best.cost < min(run.best_cost, lane.offered) - margin
        ):
            lane.run = run = self.pricing.begin(best.sketch, int(lane.rng.integers(2**62))) or run
            lane.offered = best.cost
            lane.trials = 0
        if run and (wish is not None or (is_new_cycle and self.cycle and run.short)):
            run.loosen()
        if run and wish is not None:
            run.adopt(wish)
        return run

    def _anneal(self, lane: Lane, run: AnnealingRun) -> None:
        settings = self.settings
        pace = self.pace
        typical = self.pricing.typical
        end = min(self.began + self.length, pace.now() + pace.left())
        done = min(max((pace.now() - self.began) / max(end - self.began, 1e-9), 0), 1)
        heat = min(settings.hot * (self.length / self.usual) ** settings.hotter, settings.hottest)
        order_cost = typical.order_cost(self.incumbent.best)
        hot = max(heat * typical.cost, settings.hot_order * order_cost)
        cold = settings.cold * max(typical.cost, settings.cold_order * order_cost)
        seconds = max(min(self.length / SPELLS_PER_CYCLE, LONGEST_SPELL, end - pace.now()), 1e-3)
        if done > settings.true_prices_from:
            run.tighten()
        made = run.run(*pace.trial_limits(seconds), hot * (cold / hot) ** done, done < settings.true_prices_from)
        pace.spend(made)
        lane.trials += made
        refused = run.annealer.crowded()
        if refused.sum() > CROWDED * max(lane.trials, 1 / CROWDED**2) and run.plant is self.pricing.native:
            self._offer(lane, run)
            self.pricing.widen(run.plant.balances.spare * np.where(refused > 0, 2, 1))

    def _offer(self, lane: Lane, run: AnnealingRun) -> None:
        if run.best_cost >= min(lane.offered, self.incumbent.cost) - LEAST_GAIN:
            return
        began = time.monotonic()
        lane.offered = run.best_cost
        self.incumbent.offer(self.pricing.checked(run, run.annealer.best()))
        self.problem.hand_in_seconds = time.monotonic() - began
        lane.offered_at = self.pace.now()
