"""A plant for each kind of cause."""

import pytest
import wearplan
from support import PUMP, optimum, pump
from wearplan.spec.overlay import parse_setting

CHAIN = {
    "states__Mid": {},
    "tasks__Run__outputs": {"Product": 0, "Mid": 1},
    "tasks__Pack": {"inputs": {"Mid": 1}, "outputs": {"Product": 1}},
    "units__Packer": {"batch_max": 10},
    "operations": [*PUMP["operations"], {"task": "Pack", "unit": "Packer", "duration": 2}],
}
CAUSES = {
    ("material", "Feed"): {"states__Feed__initial": 22},
    ("unit", "Pump"): {"demand__Product": 64, "units__Pump__wear__threshold": 500},
    ("wear", "Pump"): {"units__Pump__wear__threshold": 15, "units__Pump__maintenance__duration": 9},
    ("tank", "Product"): {"states__Product__capacity": 5},
    ("calendar", "calendars[0]"): {"calendars": [{"every": 10, "open": [[0, 4]]}]},
    ("calendar", "downtime[0] of Pump"): {"downtime": [{"unit": "Pump", "start": 3, "end": 9}]},
    ("resource", "Steam"): {"resources": [{"name": "Steam", "capacity": 4, "uses": [{"per_size": 1}]}]},
    ("lead time", "deliveries[0] of Feed"): {
        "states__Feed__initial": 0,
        "deliveries": [{"state": "Feed", "time": 7, "amount": 50}],
    },
    ("lead time", None): CHAIN
    | {"demand__Product": 0, "orders": [{"state": "Product", "amount": 10, "due": 3, "late_cost": 9}]},
    ("price", "the shortage cost of Product"): {"penalties__shortage": 1},
    ("changeovers", "Pump"): {"changeovers": [{"from": "Run", "to": "Run", "duration": 5}]},
}


def lacking(plan):
    return sum(row.amount for row in plan.shortages) + sum(order.late + order.missed for order in plan.orders)


@pytest.mark.parametrize("kind, name", CAUSES)
@pytest.mark.thorough(after=4)
def test_the_right_cause_is_named_and_its_cure_works(kind, name):
    spec = pump(**CAUSES[kind, name])
    plan = optimum(spec)
    (cause,) = wearplan.explain(plan).causes
    assert (cause.kind, cause.name) == (kind, name or cause.name)
    assert cause.amount == pytest.approx(lacking(plan)) and cause.shortage_left == 0
    assert lacking(optimum(wearplan.load(spec, set=dict(map(parse_setting, cause.cure))))) == pytest.approx(0, abs=1e-4)


def test_the_cure_is_the_smallest():
    (cause,) = wearplan.explain(optimum(pump(states__Feed__initial=22))).causes
    assert parse_setting(*cause.cure) == ("states.Feed.initial", pytest.approx(30, rel=0.01))


def test_a_shortage_that_more_search_mends_is_said_to_be_that():
    idle = optimum(pump(states__Feed__initial=0))
    weak = idle.model_copy(update={"spec": pump().to_dict(), "shortage_proved": False, "status": "feasible"})
    assert [(cause.kind, cause.cure) for cause in wearplan.explain(weak).causes] == [("search", [])]


@pytest.mark.thorough
def test_two_causes_that_bind_together_are_both_named():
    causes = wearplan.explain(optimum(pump(states__Feed__initial=15, states__Product__capacity=5))).causes
    assert [(cause.kind, cause.name) for cause in causes] == [("material", "Feed and Product (tank)")] and causes[
        -1
    ].shortage_left == 0


class Quota(wearplan.Component):
    """It names no remedy."""

    name = "quota"
    quota: int

    def build(self, model):
        model.add_constraints(model.batch_start.sum() <= self.quota, "quota")


def test_a_plugins_rule_is_found_by_its_keys():
    (cause,) = wearplan.explain(optimum(pump(plugins=[Quota], quota=1)), plugins=[Quota]).causes
    assert (cause.kind, cause.cure) == ("quota", ["quota=3"])


def test_a_plan_that_meets_its_demand_has_nothing_to_explain():
    result = wearplan.explain(optimum(pump()))
    assert (result.causes, result.unexplained, result.trials) == ([], [], 0)
