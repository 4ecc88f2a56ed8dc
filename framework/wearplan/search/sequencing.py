"""Have CP-SAT put the schedule's batches in order, where their sizes are given.

If the schedule falls short, the batches are those that the relaxation needs. By turns they must be on time, or may be
late by as little as can be, which closes in where shortage alone is a plateau. Where lateness and changeovers decide
the cost, they are the best plan's, at the least cost. A plan of one period also tries the relaxation's, which are the
cheapest if they fit.
"""

from __future__ import annotations

import math
import queue
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path

from wearplan.errors import WearplanError
from wearplan.model.extended import Extended
from wearplan.plant.jobs import Job
from wearplan.plant.solution import Solution
from wearplan.search.problem import SearchProblem
from wearplan.search.sequencer_request import SequencerRequest
from wearplan.search.workload import WAYS, Workload, workload_for_demand, workload_of
from wearplan.solvers.process import Worker

SCRIPT = Path(__file__).with_name("sequencer.py")
MOST_BATCHES = 600
MOST_PRICED_BATCHES = 80
FIRST_TURN = 0.3  # in CP-SAT's deterministic seconds, which are longer than real ones
LONGER_TURN = 2
LEAST_SHARE_OF_COST = 0.5  # that the order of the batches must decide

Schedule = tuple[list[Job], int]  # the jobs that start in time, and by how many steps all of them together are late


@dataclass(eq=False)
class Attempt:
    workload: Workload
    may_slip: bool


class Sequencing:
    """`tidied` takes the needless batches out of a plan. Where they cost nothing, annealing leaves many."""

    def __init__(
        self, problem: SearchProblem, relaxation: Extended, seed: int, tidied: Callable[[Solution], Solution]
    ) -> None:
        self.problem = problem
        self.relaxation = relaxation
        self.seed = seed
        self.is_short = problem.misses_first_period()
        self.plan: Solution | None = None  # whose jobs are to be ordered at the least cost
        best = problem.incumbent.best
        if best and not self.is_short and self._order_decides_cost(best):
            plan = tidied(best)
            self.plan = plan if 0 < len(plan.jobs) <= MOST_PRICED_BATCHES else None

    def share_of_time(self) -> float:
        """Where even the relaxation falls short, its batches leave no idle time and seldom fit, so that gets less."""
        settings = self.problem.settings
        plant = self.problem.plant
        if plant.timed or plant.with_setup or plant.linked_units:  # CP-SAT's jobs have a fixed length and one unit
            return 0
        if self.is_short:
            return settings.sequencing_when_short if self.problem.unavoidable > 1e-3 else settings.sequencing
        if self.plan:
            return settings.priced_sequencing
        return settings.cheapest_sequencing if self.problem.plant.spec.time.periods == 1 else 0

    def schedules(self, effort: float, is_time_up: Callable[[], bool]) -> Iterator[Schedule]:
        """The attempts take ever longer turns, until `effort` is spent."""

        def stop() -> bool:
            is_mended = (
                self.problem.plant.spec.time.periods > 1 and self.is_short and not self.problem.misses_first_period()
            )
            return self.problem.incumbent.over() or is_time_up() or is_mended

        if not self.share_of_time() or stop():
            return
        worker = Worker(SCRIPT)
        try:
            ways = (True, False) if self.is_short else (False,)
            attempts = [Attempt(workload, may_slip) for workload in self._workloads(stop) for may_slip in ways]
            turn = FIRST_TURN
            least = math.inf
            while attempts and effort > 0 and not stop():
                for attempt in list(attempts):
                    if attempt not in attempts:
                        continue
                    allowed = effort if len(attempts) == 1 else min(turn, effort)
                    effort -= allowed
                    found, is_settled = yield from self._solve(worker, attempt, allowed, stop)
                    if (found and not found[1]) or (is_settled and attempt.may_slip):
                        attempts = [other for other in attempts if other.workload is not attempt.workload]
                    elif is_settled:
                        attempts.remove(attempt)
                    if found and 0 < found[1] <= least:
                        least = found[1]
                        yield found
                turn *= LONGER_TURN
        finally:
            worker.end()

    def _order_decides_cost(self, best: Solution) -> bool:
        plant = self.problem.plant
        if len(best.jobs) > MOST_BATCHES:
            return False
        late = sum(plant.lateness_cost(shipment.order, shipment.step) * shipment.amount for shipment in best.shipments)
        return late + sum(plant.changeover_costs(best.jobs)) > LEAST_SHARE_OF_COST * abs(best.cost)

    def _workloads(self, stop: Callable[[], bool]) -> list[Workload]:
        problem = self.problem
        if self.plan:
            return [workload_of(problem, self.plan)]
        sizes = {
            size for kind in problem.plant.kinds if not kind.is_maintenance for size in (kind.batch_min, kind.batch_max)
        }
        has_no_choice = len(sizes) == 1 and all(len(makers) < 2 for makers in problem.recipes.makers)
        found: list[Workload] = []
        for way in range(1 if has_no_choice else WAYS):
            workload = workload_for_demand(problem, self.relaxation, way, stop)
            if workload and 0 < len(workload.free) <= MOST_BATCHES and all(own.free != workload.free for own in found):
                found.append(workload)
        return found

    def _solve(
        self, worker: Worker, attempt: Attempt, effort: float, stop: Callable[[], bool]
    ) -> Generator[Schedule, None, tuple[Schedule | None, bool]]:
        """Yields each schedule that is on time. Returns the last of all, and whether CP-SAT has no more to say."""
        found = None
        if effort <= 0 or stop():
            return found, False
        self.seed = (self.seed + 1) % 2**31
        request = SequencerRequest(self.problem, attempt.workload, priced=self.plan is not None).as_data()
        worker.send(request | {"may_slip": attempt.may_slip, "effort": effort, "seed": self.seed})
        while not stop():
            try:
                kind, *content = worker.answers.get(timeout=0.02)
            except queue.Empty:
                continue
            if kind == "failed":
                raise WearplanError(f"the CP-SAT process failed ({content[0]}); check that ortools can be imported")
            if kind == "gone":
                worker.answers.put((kind,))  # a crash inside CP-SAT: the annealer and HiGHS go on without it
            if kind != "schedule":
                return found, all(content)
            late, jobs = content
            found = sorted(Job(*job) for job in jobs if job[0] < self.problem.plant.steps), late
            if not late:
                yield found
        return found, False
