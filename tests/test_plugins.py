import json
from typing import ClassVar

import numpy as np
import pytest
import wearplan
from commands import run
from support import SPECS, optimum, pump
from wearplan.plugins.registry import installed
from wearplan_degradation.wiener import Wiener
from wearplan_estimators.markov import Markov

KEYS = {
    "empirical": {"samples": [1, 2, 2.5, 3, 7]},
    "budget": {"alpha": 0.1, "budget": 1},
    "risk": {"limit": 0.01},
    "polyhedral": {
        "alpha": 0.1,
        "constraints": [{"unit": "Reactor", "terms": [{"task": "React", "mode": "Fast", "coefficient": 1}], "max": 10}],
    },
    "downtime": {"downtime": [{"unit": "Reactor", "start": 20, "end": 30}]},
    "deliveries": {"deliveries": [{"state": "Mix", "time": 30, "amount": 20}]},
    "changeovers": {"changeovers": [{"unit": "Reactor", "from": "React", "to": "React", "duration": 2}]},
    "calendars": {"calendars": [{"every": 24, "open": [[0, 20]]}]},
    "resources": {"resources": [{"name": "Crew", "capacity": 1, "price": 2, "uses": [{"duration": 1}]}]},
    "orders": {"orders": [{"state": "Product", "amount": 50, "due": 1, "late_cost": 1}]},
    "fixed": {"fixed": [{"unit": "Reactor", "maintenance": True, "start": 3}]},
    "purchases": {"purchases": [{"state": "Product", "price": 0.1, "lead_time": 30, "multiple": 50, "fixed_cost": 3}]},
    "stores": {"stores": [{"name": "Shed", "capacity": 150, "states": {"Mix": 1, "Product": 0.5}}]},
    "crews": {"maintenance": {"crews": 1}},
}


@pytest.mark.parametrize("plugin", [entry.plugin for entry in installed().entries], ids=lambda plugin: plugin.name)
def test_every_built_in_keeps_its_contract(plugin):
    reserve = {"states.Product.safety_stock": 40, "states.Product.safety_cost": 0.01, "time.periods": 2}
    keys = {"safety-stock": reserve, "quarantine": {"states.Product.quarantine": 3, "time.periods": 2}}
    keys["shelf-life"] = {"states.Mix.initial": 900, "states.Mix.shelf_life": 5, "time.periods": 2}
    spec = wearplan.load(SPECS / "starter.toml", set=keys[plugin.name]) if plugin.name in keys else None
    assert wearplan.check_plugin(plugin.model_validate(KEYS.get(plugin.name, {})), spec) is None


class WrongTail(Wiener):
    def quantile(self, mean, sd, probability):
        return super().quantile(mean, sd, 1 - probability)


class OwnDice(Wiener):
    def sample(self, mean, sd, size, rng):
        return np.random.default_rng().normal(mean, sd, size)


class NoPeak(Wiener):
    peak = wearplan.DegradationProcess.peak


class Shifted(wearplan.UncertaintySet):
    name = "shifted"

    def region(self, unit):
        return wearplan.Region(unit.mean + 1, unit.mean + 2)


class Hopeful(wearplan.Estimator):
    name = "hopeful"

    def evaluate(self, process, cycle, samples, rng):
        return wearplan.CycleRisk(np.zeros(len(cycle.stretches)))


class Short(Markov):
    def draw(self, history, demand, count, classifier, rng):
        return super().draw(history, demand, 1, classifier, rng)


class Wanderer(wearplan.Tuner):
    name = "wanderer"

    def propose(self, bounds, points, values, budget, seed):
        return bounds[:, 1] + 1


class Fee(wearplan.Component):
    name = "fee"
    fee: float = 2

    def build(self, model):
        model.add_cost("fee", model.batch_start * self.fee + 0.01)


class TwoFaced(Fee):
    def replay(self, replay):
        replay.add_cost("fee", 0)


class Unitless(Fee):
    dimensions: ClassVar = {}

    def build(self, model):
        model.add_cost("fee", model.batch_start * self.fee)

    def replay(self, replay):
        replay.add_cost("fee", self.fee * len(replay.plan.batches))


class Quack(Fee):
    def find_remedies(self, spec, plan):
        yield wearplan.Remedy("fee", "the fee", lambda strength: {("fees",): 0})


class NeedsWork(Fee):
    def replay(self, replay):
        replay.require(replay.plan.batches[0].start >= 0, "too early")


class Forgetful(Fee):
    def without_spent_rows(self):
        return None


@pytest.mark.parametrize(
    ("plugin", "words"),
    [
        (WrongTail, "quantile disagrees with sample"),
        (OwnDice, "same seed"),
        (NoPeak, "crossings would be missed"),
        (Shifted, "nominal point"),
        (Hopeful, "is right"),
        (Short, "`count` futures"),
        (Wanderer, "not a point within the bounds"),
        (TwoFaced, "in the model, but 0 in the replay"),
        (Unitless, "`dimensions` are wrong"),
        (Quack, "gives no valid spec"),
        (NeedsWork, "IndexError"),
        (Forgetful, "must return a Forgetful"),
        (wearplan.Tuner, "needs a name"),
    ],
)
@pytest.mark.thorough(after=7)
def test_a_broken_plugin_is_told_what_is_wrong(monkeypatch, plugin, words):
    monkeypatch.delenv("WEARPLAN_STRICT")
    with pytest.raises(wearplan.PluginError, match=words):
        wearplan.check_plugin(plugin)


def test_a_plugin_from_a_notebook_and_its_result_without_it(tmp_path):
    plan = optimum(pump([Fee], fee=2))
    assert plan.costs["fee"] == pytest.approx(3 * 2 + 10 * 0.01) and "fee" in wearplan.schema([Fee])["properties"]
    assert wearplan.roll(pump([Fee], fee=2), 2).costs["fee"] == pytest.approx(2 * 6.1)
    plan.save(tmp_path / "plan.json")
    run("report", tmp_path / "plan.json")
    assert (
        json.loads(run("risk", tmp_path / "plan.json", "--json").stdout)["units"]["Pump"]["probability"]
        == plan.risk["Pump"]
    )


class Shifts(wearplan.Component):
    """A shift must be paid for before any batch can start in it, and the Reactor makes at most so much."""

    name = "shifts"
    most: float

    def build(self, model):
        shift = model.add_variables("shift", [model.plant.steps], upper=1, integer=True)
        model.add_constraints(model.batch_start <= shift, "needs_a_shift")
        model.add_cost("shifts", 3 * shift)
        made = model.per_unit(model.batch_size).sum("step")
        model.add_constraints(made <= self.most, "quota", where=model.plant.wears)


def test_the_search_honours_a_plugins_own_variables_and_constraints():
    plan = wearplan.solve(
        wearplan.load(SPECS / "starter.toml", set={"most": 300}, plugins=[Shifts]), time_limit=90, gap=1e-4
    )
    assert sum(batch.size for batch in plan.batches if batch.unit == "Reactor") == pytest.approx(300)
    assert plan.costs["shifts"] >= 3 * len({batch.start for batch in plan.batches}) - 1e-6
    with pytest.raises(wearplan.NoPlanError, match=r'the rule "quota" \(Reactor\)'):
        wearplan.solve(wearplan.load(SPECS / "starter.toml", set={"most": -1}, plugins=[Shifts]))


def package(folder, name, code):
    (folder / f"{name}-1.dist-info").mkdir()
    (folder / f"{name}-1.dist-info" / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
    (folder / f"{name}-1.dist-info" / "entry_points.txt").write_text(f"[wearplan]\n{name} = {name}\n")
    (folder / f"{name}.py").write_text(code)


def test_a_broken_or_clashing_package_is_named_and_spares_the_rest(tmp_path):
    package(tmp_path, "broken", "import no_such_module")
    package(
        tmp_path,
        "rival",
        "import wearplan, wearplan_degradation as d\n@wearplan.hookimpl\ndef wearplan_plugins():\n    return [d.Gamma]",
    )
    env = {"PYTHONPATH": str(tmp_path)}
    spec = SPECS / "starter.toml"
    assert "is valid" in run("check", spec, env=env).stdout
    assert "package broken failed to load" in run("plugins", env=env).stderr
    assert "no_such_module" in run("check", spec, "--set", "uncertainty.set=theirs", env=env, code=2).stderr
    clash = run("check", spec, "--set", "units.Reactor.wear.process=gamma", env=env, code=2).stderr
    assert "provided by both" in clash and "rival" in clash
