"""CP-SAT by itself, on plants whose best order can be reasoned out."""

import math

import numpy as np
import pytest
from support import TWO_MACHINES, job_shop, problem_of
from wearplan.bounds.relaxation import Relaxation
from wearplan.plant.jobs import Job
from wearplan.plant.solution import Sketch
from wearplan.search.sequencing import Sequencing


def sequenced(data, jobs=()):
    """From a plan of these (start, operation): the steps by which the last schedule is late, and what it costs."""
    problem = problem_of(data)
    counts = np.zeros(problem.matrices.counts.shape)
    first = problem.whole.complete(Sketch([Job(start, kind, 1) for start, kind in jobs], counts))
    problem.incumbent.offer(first)
    sequencing = Sequencing(problem, Relaxation(problem.matrices), 0, lambda plan: plan)
    *_, (found, late) = sequencing.schedules(20, lambda: False)
    return late, math.nan if late else problem.whole.complete(Sketch(found, counts)).cost


def one_machine(durations, period, **more):
    return job_shop([[("A", duration)] for duration in durations], period, **more)


@pytest.mark.parametrize(("period", "late"), [(24, 0), (23, 1), (30, 0)])
@pytest.mark.thorough(after=2)
def test_it_finds_the_least_makespan(period, late):
    data = job_shop(TWO_MACHINES, period)
    assert sequenced(data)[0] == late


@pytest.mark.parametrize(("period", "late"), [(25, 1), (26, 0)])
def test_it_makes_room_for_a_maintenance(period, late):
    """B can take three of its five jobs, and stops for 2 steps. With its 23 of work from step 1, that ends at 26."""
    data = job_shop(TWO_MACHINES, period)
    data["units"]["B"] |= {"wear": {"process": "wiener", "threshold": 30}, "maintenance": {"duration": 2, "cost": 0}}
    for operation in data["operations"]:
        operation |= {"wear_mean": 10, "wear_sd": 0} if operation["unit"] == "B" else {}
    assert sequenced(data)[0] == late


@pytest.mark.parametrize(("period", "late"), [(7, 1), (8, 0)])
def test_it_keeps_changeover_times(period, late):
    """Only the order 2, 1, 0 has waits as short as 1."""
    waits = {(2, 1): 1, (1, 0): 1, (2, 0): 1, (0, 1): 3, (0, 2): 3, (1, 2): 3}
    changeovers = [{"from": f"{one}.0", "to": f"{other}.0", "duration": wait} for (one, other), wait in waits.items()]
    assert sequenced(one_machine([2, 2, 2], period, changeovers=changeovers))[0] == late


@pytest.mark.parametrize(("period", "late"), [(5, 1), (6, 0)])
def test_it_shares_a_resource(period, late):
    """Two hands for three jobs of 3 steps, each on a machine of its own."""
    uses = [{"task": f"{number}.0", "amount": 1} for number in range(3)]
    resources = [{"name": "Hands", "capacity": 2, "uses": uses}]
    assert sequenced(job_shop([[(unit, 3)] for unit in "ABC"], period, resources=resources))[0] == late


@pytest.mark.parametrize(("start", "late"), [(2, 1), (3, 0)])
def test_it_works_around_a_pin(start, late):
    """The two free jobs take 3 steps each, so one fits before the pin only if that starts at 3."""
    fixed = [{"task": "0.0", "unit": "A", "start": start}]
    assert sequenced(one_machine([2, 3, 3], 9, fixed=fixed), [(start, 0)])[0] == late


def test_it_finds_the_cheapest_changeovers():
    costs = {(one, other): 1 if other == one - 1 else 10 for one in range(4) for other in range(4) if one != other}
    changeovers = [
        {"from": f"{one}.0", "to": f"{other}.0", "duration": 0, "cost": cost} for (one, other), cost in costs.items()
    ]
    data = one_machine([1] * 4, 4, changeovers=changeovers)
    assert sequenced(data, [(number, number) for number in range(4)]) == (0, pytest.approx(3))


def test_it_finds_the_least_lateness():
    """Smith's rule: by duration over cost, the order is 2, 1, 0, which ends at 2, 3 and 7."""
    orders = [{"state": f"{job}.0", "amount": 1, "due": 0, "late_cost": cost} for job, cost in enumerate([1, 1, 6])]
    data = one_machine([4, 1, 2], 7, orders=orders, demand={})
    assert sequenced(data, [(0, 0), (4, 1), (5, 2)]) == (0, pytest.approx(6 * 2 + 3 + 7))
