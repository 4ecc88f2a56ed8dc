"""A plugin states rules of the plant as the built-in components do, and is then searched with no step-by-step model."""

from typing import Any

import pytest
import wearplan
from support import job_shop, optimum
from wearplan.model import building
from wearplan.planning import steps


def plant(declare, jobs=((("A", 2),), (("B", 3),)), period=6, **more):
    class House(wearplan.Component):
        name = "house"
        house: Any

        def declare(self, plant):
            declare(plant)

    return wearplan.load(job_shop(jobs, period, house=True, **more), plugins=[House])


def starts(plan):
    return {batch.task: batch.start for batch in plan.batches}


@pytest.mark.parametrize("method", ["search", "direct"])
def test_a_resource_and_a_pin(method):
    def declare(plant):
        first, second = plant.spec.operations
        plant.add_resource(1, [(first, 1, 0, None), (second, 1, 0, None)])
        plant.add_pinned_batch(first, start=1)

    assert starts(optimum(plant(declare), method=method)) == {"0.0": 1, "1.0": 3}


@pytest.mark.parametrize("method", ["search", "direct"])
def test_changeovers_count_from_a_past_batch(method):
    """Task 1 cannot start before 2, nor within 2 of another batch of task 0. So the two need 7."""

    def declare(plant):
        plant.add_past_batch("A", "0.0", ago=0)
        plant.add_changeover("A", "0.0", "1.0", duration=2, cost=7)

    plan = optimum(plant(declare, [[("A", 2)], [("A", 3)]], period=6), method=method)
    assert len(plan.shortages) == 1
    plan = optimum(plant(declare, [[("A", 2)], [("A", 3)]], period=7), method=method)
    assert not plan.shortages and plan.objective == pytest.approx(7)


@pytest.mark.parametrize("method", ["search", "direct"])
def test_an_order_that_is_late_is_paid_for(method):
    spec = plant(lambda plant: plant.add_order(1, "0.0", 1, due=0, late_cost=4), [[("A", 2)]], demand={})
    assert optimum(spec, method=method).costs["lateness"] == pytest.approx(8)


def models_built(monkeypatch):
    built = []
    build = building.build_model

    def noted(*arguments, by_step=True, **options):
        built.append(by_step)
        return build(*arguments, by_step=by_step, **options)

    monkeypatch.setattr(building, "build_model", noted)
    monkeypatch.setattr(steps, "build_model", noted)
    return built


class Reserve(wearplan.Component):
    name = "reserve"
    reserve: float

    def build_periods(self, model):
        model.add_constraints(model.end_stock.sel(state="0.0") >= self.reserve, "reserve")


def test_a_rule_on_period_ends_needs_only_the_outline(monkeypatch):
    built = models_built(monkeypatch)
    data = job_shop([[("A", 2)]], 6, reserve=2)
    data["operations"][0]["fixed_cost"] = 5
    plan = optimum(wearplan.load(data, plugins=[Reserve]))
    assert len(plan.batches) == 3 and plan.objective == pytest.approx(15)
    assert built[0] is False


class Buying(wearplan.Component):
    """One is bought for 1 at the end of each period in which nothing is made."""

    name = "buying"
    buying: bool

    def build_periods(self, model):
        bought = model.add_variables("bought", [model.plant.states, model.plant.periods], upper=1)
        model.add_flow(bought)
        model.add_cost("bought", bought * 1.0)

    def replay(self, replay):
        if not replay.plan.batches:
            replay.add_supply("0.0", 6, 1)


def test_a_flow_at_a_scheduled_periods_end_is_seen_by_the_search_and_its_bound():
    data = job_shop([[("A", 2)]], 6, buying=True)
    data["operations"][0]["fixed_cost"] = 5
    plan = optimum(wearplan.load(data, plugins=[Buying]))
    assert not plan.batches and plan.objective == pytest.approx(1)
