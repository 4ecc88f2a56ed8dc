"""The tuned path: threads that improve one shared plan, one of which first proves how good it is."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from wearplan.plant.solution import Sketch, Solution
from wearplan.search.first_plan import construct, rounded
from wearplan.search.incumbent import LEAST_GAIN
from wearplan.search.pace import ByClock, ByTrials, Pace
from wearplan.search.problem import SearchProblem
from wearplan.search.proof import Proof
from wearplan.search.sequencing import Sequencing

if TYPE_CHECKING:
    from wearplan.search.annealing import Annealing
    from wearplan.search.pricing import Pricing

FIRST_GAP = 0.05  # within which a plugin's own whole numbers are chosen for a first plan
NOTHING = Sketch([], np.zeros(0))


def is_compiled() -> bool:
    """False where wearplan was installed without a C++ compiler."""
    return find_spec("wearplan.search._native") is not None


class Search:
    """`start` is an earlier plan. With `iterations`, one thread does all in turn, and never looks at the clock."""

    def __init__(self, problem: SearchProblem, seed: int, start: Sketch | None, iterations: int | None) -> None:
        self.problem = problem
        self.incumbent = problem.incumbent
        self.settings = problem.settings
        self.seed = seed
        self.start = start
        self.pace: Pace = ByClock(problem) if iterations is None else ByTrials(problem, iterations)
        self.proof = Proof(problem, self.pace)
        self.annealing: Annealing | None = None
        self.ready = threading.Event()

    def threads(self, count: int) -> list[Callable[[], None]]:
        count = count if isinstance(self.pace, ByClock) else 1
        return [partial(self._work, number, count) for number in range(count)]

    def try_start(self) -> None:
        """An earlier plan that still fits is the first plan, and so the worst that can come back. Or its schedule."""
        # The last window of a rolling run may say nothing about this one's schedule.
        if self.start is not None and self.start.jobs is not None:
            self.incumbent.offer(self._price(self.start) or self._price(self._alone(self.start)))

    def finish(self, solution: Solution, stop: Callable[[], bool]) -> Solution:
        """The same plan with no needless batch, at no more cost."""
        solution = self._without_needless_batches(solution, stop)
        matrices = self.problem.matrices
        if matrices.foreign.any() and solution.cost > self.incumbent.bound + LEAST_GAIN:
            chosen_anew = self.problem.whole.complete(solution.sketch._replace(foreign=None), stop)
            solution = chosen_anew if chosen_anew and chosen_anew.cost < solution.cost - LEAST_GAIN else solution
        return self.problem.whole.with_preferences(solution, stop) if matrices.model.preferences else solution

    def _without_needless_batches(self, solution: Solution, stop: Callable[[], bool]) -> Solution:
        if self._pricing:
            return self._pricing.finish(solution, stop)
        plant = self.problem.plant
        pinned = {(job.start, number) for job in self.problem.decisions.required for number in plant.bands_of(job.kind)}
        kinds = plant.kinds
        jobs = [job for job in solution.jobs if job.size or job[:2] in pinned or kinds[job.kind].is_maintenance]
        counts = solution.counts.copy()
        largest = self.problem.matrices.model.largest_planned.values[:, None].clip(min=1e-9)
        counts[: len(largest)] = np.minimum(counts[: len(largest)], np.ceil(solution.amounts / largest - 1e-7))
        fewer = self.problem.whole.complete(Sketch(jobs, counts, solution.works), stop)
        return fewer if fewer and fewer.cost <= solution.cost + 1e-6 else solution

    @cached_property
    def _pricing(self) -> Pricing | None:
        if not is_compiled():
            return None
        from wearplan.search.pricing import Pricing

        return Pricing(self.problem)

    def _work(self, number: int, threads: int) -> None:
        incumbent = self.incumbent
        settings = self.settings
        proves = number == min(1, threads - 1)
        if proves:
            self.proof.relax(self.pace.real_seconds(settings.first_bound / (1 if threads > 1 else 2)))
        if number == 0 and not incumbent.over():
            self._begin(threads)
        while not incumbent.over() and not self.ready.wait(0.02):
            pass
        if proves and self.proof.is_quick():
            self.proof.settle(settings.quick_proof * self.pace.left(), may_go_on=threads > 1)
        if threads == 1 and not incumbent.over():
            self._improve(number, settings.alone_first * self.pace.left())
        if proves and not incumbent.over():
            self._prove(1 if threads > 1 else settings.alone_share)
        if self.ready.is_set():
            self._improve(number, math.inf)

    def _begin(self, threads: int) -> None:
        """Offers a first plan, and sets the annealer going."""
        incumbent = self.incumbent
        self.try_start()
        is_served = incumbent.best is not None and not incumbent.best.shortages.round(6).any()
        wish = None if is_served else self._construct()
        # Where pinned work lacks its feed there is no plan yet, but a schedule that annealing can mend.
        for sketch in (wish, NOTHING):
            if self.annealing is None and sketch is not None:
                self._start_annealing(incumbent.best.sketch if incumbent.best else self._alone(sketch), threads)
        if self.annealing is None and incumbent.best is None:
            self._find_any_plan()
            if incumbent.best is not None:
                self._start_annealing(incumbent.best.sketch, threads)
        if self.annealing and wish is not None:
            self.annealing.take_over(wish)
        self.ready.set()

    def _start_annealing(self, sketch: Sketch, threads: int) -> None:
        if self._pricing and (run := self._pricing.begin(sketch, self.seed)):
            from wearplan.search.annealing import Annealing

            self.annealing = Annealing(self._pricing, run, threads, self.seed, self.pace)

    def _construct(self) -> Sketch:
        """Offers a plan that is built lot by lot. Returns one for annealing to mend, with the relaxation's counts."""
        self.proof.relaxed.wait(self.pace.real_seconds(self.settings.wait_for_bound))
        relaxed = self.proof.values
        until = time.monotonic() + self.pace.real_seconds(self.settings.construction)
        built = construct(self.problem, relaxed, self.seed, self._draws(), lambda: time.monotonic() > until)
        self.incumbent.offer(self._price(built) or self._price(self._alone(built)) or self._price(self._alone(NOTHING)))
        wish = built if relaxed is None else rounded(self.problem, relaxed)._replace(jobs=built.jobs)
        return wish if self.start is None else self.start.filled_from(wish)

    def _draws(self) -> Iterator[int]:
        is_hurried = is_compiled() and isinstance(self.pace, ByClock)
        until = time.monotonic() + (self.settings.drawing_seconds if is_hurried else math.inf)
        for draw in range(self.settings.draws):
            yield draw
            if time.monotonic() > until:
                return

    def _find_any_plan(self) -> None:
        """Where the rules call for work that construction does not know of. It also proves that no plan exists."""
        incumbent = self.incumbent
        if not incumbent.over():
            self.problem.whole.solve(lambda: incumbent.over() or incumbent.best is not None)

    def _price(self, sketch: Sketch) -> Solution | None:
        problem = self.problem
        if self._pricing is None or problem.matrices.by_step:
            found = problem.whole.complete(sketch, gap=FIRST_GAP if problem.matrices.foreign.any() else 0)
            if found or self._pricing is None:
                return found
        return self._pricing.price(sketch)

    def _alone(self, sketch: Sketch) -> Sketch:
        """Its schedule, with no planned work but what is pinned."""
        return Sketch(sketch.jobs, self.problem.decisions.lower[self.problem.matrices.counts])

    def _prove(self, portion: float) -> None:
        """`portion` is of the time that each step gets beside a thread that anneals."""
        share = portion * self.settings.proof
        seconds = share * self.pace.left()
        self.proof.count_stops(seconds / 2)
        cutting = share if self.problem.matrices.by_step else portion * self.settings.cuts
        self.proof.cut(self.pace.real_seconds(cutting))
        if self.incumbent.best is None:
            self._find_any_plan()
        self._sequence(portion)
        self.proof.round(seconds / 2)
        self.proof.branch(seconds)

    def _sequence(self, portion: float) -> None:
        sequencing = Sequencing(
            self.problem, self.proof.plain, self.seed, partial(self._without_needless_batches, stop=self.incumbent.over)
        )
        share = portion * sequencing.share_of_time()
        until = time.monotonic() + self.pace.real_seconds(share)
        for jobs, is_late in sequencing.schedules(self.pace.effort(share), lambda: time.monotonic() > until):
            assert self.incumbent.best is not None
            sketch = Sketch(jobs, self.incumbent.best.counts)
            found = None if is_late else self._price(sketch) or self._price(self._alone(sketch))
            self.incumbent.offer(found)
            if self.annealing and self.problem.misses_first_period():
                self.annealing.take_over(sketch, everywhere=found is not None)

    def _improve(self, number: int, seconds: float) -> None:
        """A plugin's own whole numbers may be tied too closely for annealing, so HiGHS's moves step in if it stalls.

        Those are slow, and come ever less often for as long as they find nothing.
        """
        incumbent = self.incumbent
        pace = self.pace
        until = pace.now() + seconds
        rng = np.random.default_rng([self.seed, number, int(pace.now() > 0)])
        needs_highs = self.annealing is None or self.problem.matrices.foreign.any()
        turn_seconds = self.settings.turn_seconds
        while (incumbent.best or self.annealing) and not incumbent.ended.is_set() and pace.now() <= until:
            turn = min(pace.now() + turn_seconds, until)
            cost = incumbent.cost
            while self.annealing and pace.now() <= turn and not incumbent.ended.is_set():
                if not self.annealing.spell(number):
                    return
            if incumbent.over() or pace.left() <= 0:
                return
            if needs_highs and incumbent.cost >= cost:
                has_helped = self.problem.whole.rework(rng, *pace.highs_limits(1))
                turn_seconds = self.settings.turn_seconds if has_helped else 2 * turn_seconds
                pace.spend(ByTrials.TRIALS_PER_SECOND // 2)
