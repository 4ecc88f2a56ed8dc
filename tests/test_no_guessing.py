"""Nothing follows from a name, no false bound is hidden, and no plugin's exception is lost."""

import ast

import pandas as pd
import pytest
import wearplan
from support import ROOT, optimum, pump
from wearplan.plugins.registry import installed
from wearplan.search.incumbent import Incumbent
from wearplan.search.proof import Proof


def standing_cost(name):
    class StandingCost(wearplan.Component):
        name = "standing-cost"
        standing_cost: float

        def build(self, model):
            busy = model.per_unit(model.occupancy(model.batch_start, model.plant.busy_steps))
            idle = model.add_variables(name, [model.plant.units, model.plant.steps], upper=1)
            model.add_constraints(busy + idle == 1, name)
            model.add_cost("changes", self.standing_cost * idle)

    return StandingCost


@pytest.mark.parametrize("name", ["standing", "idle", "wear", "shortage", "unit_allocation", "stock_balance"])
def test_a_plugin_gives_the_same_plan_under_any_name(name):
    """Three batches wear 30 of 50, which costs 60, and leave 4 steps idle."""
    plan = optimum(pump([standing_cost(name)], standing_cost=0.5))
    assert plan.objective == pytest.approx(62) == pytest.approx(plan.bound, abs=1e-3)


def test_a_cost_named_like_the_price_of_a_change_is_still_paid():
    spec = pump([standing_cost("idle")], standing_cost=0.5)
    assert wearplan.solve(spec, keep=optimum(spec), time_limit=10).costs["changes"] == pytest.approx(2)


class Discount(wearplan.Component):
    """Its replay forgets what its model charges."""

    name = "discount"
    discount: bool

    def build_periods(self, model):
        model.add_cost("fee", 5 * model.batch_start)

    def replay(self, replay):
        replay.add_cost("fee", 0)


def test_a_bound_above_a_valid_plan_is_an_error_here_and_a_warning_for_a_user(monkeypatch):
    spec = pump([Discount], discount=True)
    with pytest.raises(AssertionError, match="a valid plan costs 60"):
        wearplan.solve(spec)
    monkeypatch.delenv("WEARPLAN_STRICT")
    plan = wearplan.solve(spec)
    assert (plan.status, plan.bound, plan.gap, plan.objective) == ("feasible", None, None, pytest.approx(60))
    assert "A bound of 75" in plan.warnings[-1]


def test_a_false_bound_does_not_end_the_search(monkeypatch):
    relax = Proof.relax

    def overstated(self, seconds):
        relax(self, seconds)
        self.incumbent.raise_bound(1e9)

    ended_at_a_plan = []
    offer = Incumbent.offer

    def watched(self, solution):
        offer(self, solution)
        ended_at_a_plan.append(self.ended.is_set())

    monkeypatch.setattr(Proof, "relax", overstated)
    monkeypatch.setattr(Incumbent, "offer", watched)
    monkeypatch.delenv("WEARPLAN_STRICT")
    plan = wearplan.solve(pump(), iterations=100)
    assert plan.objective == pytest.approx(60) and plan.bound is None and not any(ended_at_a_plan)


class Brittle(wearplan.Component):
    name = "brittle"
    brittle: str

    def replay(self, replay):
        if self.brittle == "replay":
            raise KeyError("Pumpp")

    def advance(self, replay):
        raise ValueError("no next week")


@pytest.mark.rehearsed
def test_a_plugins_exception_is_named_even_where_the_plan_can_do_without():
    with pytest.raises(wearplan.PluginError, match=r'"brittle" failed to replay a plan \(KeyError'):
        wearplan.solve(pump([Brittle], brittle="replay"))
    plan = wearplan.solve(pump([Brittle], brittle="advance", time__periods=2))
    assert (
        not plan.shortages and '"brittle" failed to move on by a period (ValueError: no next week)' in plan.warnings[-1]
    )


def test_explain_says_which_cure_a_plugin_failed_on():
    class Quota(wearplan.Component):
        name = "quota"
        quota: int

        def build(self, model):
            limits = pd.Series({1: 1})
            model.add_constraints(model.batch_start.sum() <= limits[self.quota], "quota")

    plan = optimum(pump([Quota], quota=1))
    warnings = wearplan.explain(plan, plugins=[Quota], time_limit=10).warnings
    assert any('"quota" failed to build (KeyError' in warning for warning in warnings)


def test_the_framework_compares_nothing_with_a_built_in_components_name():
    names = {plugin.name for plugin in installed().all(wearplan.Component)}
    found = []
    for path in (ROOT / "framework").rglob("*.py"):
        for comparison in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Compare)):
            texts = {node.value for node in ast.walk(comparison) if isinstance(node, ast.Constant)}
            found += [f"{path.name}:{comparison.lineno}"] if texts & names else []
    assert "fixed" in names and found == []
