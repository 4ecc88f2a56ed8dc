"""The conformance kit finds each way of breaking a contract."""

from typing import ClassVar

import numpy as np
import pytest
import wearplan
from wearplan import Region
from wearplan_degradation.gamma import Gamma
from wearplan_degradation.wiener import Wiener
from wearplan_estimators.exact import Exact
from wearplan_estimators.markov import Markov
from wearplan_tuners.grid import Grid


def broken(base, **changes):
    """The plugin with these methods or class variables in place of its own."""
    fixed = {key: ClassVar for key, value in changes.items() if not callable(value)}
    return type("Broken", (base,), {"__module__": __name__, "__annotations__": fixed, **changes})


class Mean(wearplan.UncertaintySet):
    name = "mean"

    def region(self, unit):
        return Region(unit.mean, unit.mean)


class Bare(wearplan.Component):
    name = "bare"


class Taken(Bare):
    units: int = 1


class Extra(wearplan.Settings):
    colour: str | None = None


def drawing(sequence):
    return lambda self, history, demand, count, classifier, rng: [[sequence] * 2] * count


@pytest.mark.parametrize(
    ("plugin", "words"),
    [
        (broken(Wiener, sample=lambda self, mean, sd, size, rng: np.zeros(3)), "`size` finite numbers"),
        (broken(Wiener, sample=lambda self, mean, sd, size, rng: rng.normal(mean, 2 * sd, size)), "they must match"),
        (broken(Wiener, monotone=True), "samples go below 0"),
        (broken(Gamma, cdf=lambda self, increments, mean, sd: 0 * mean), "cdf is not the inverse"),
        (broken(Gamma, log_density=lambda self, increments, mean, sd: 0 * mean), "where 0.4 is right"),
        (broken(Mean, region=lambda self, unit: Region([1], [1])), "one lower and one upper"),
        (broken(Mean, region=lambda self, unit: Region(2 * unit.mean, unit.mean)), "is empty"),
        (broken(Mean, region=lambda self, unit: Region(-unit.mean, unit.mean)), "lower edge must be 0 or more"),
        (broken(Mean, tighten=lambda self, unit, region, risk: Region(0 * unit.mean, unit.mean / 2)), "as strict"),
        (broken(Mean, tighten=lambda self, unit, region, risk: region), "a cycle that cannot fail"),
        (broken(Mean, tunable={"alpha": (0, 1)}), 'tunable names "alpha"'),
        (broken(Exact, supports=lambda self, process: False), "supports none"),
        (broken(Exact, evaluate=lambda *_: wearplan.CycleRisk(np.array([0.5, 0.2, 0.1]))), "never falling"),
        (broken(Markov, draw=drawing([2])), "never occurred"),
        (broken(Markov, draw=drawing([1])), "the history suggests 5"),
        (broken(Grid, propose=lambda self, bounds, *_: bounds[:, 0]), "the same point"),
        (broken(Grid, propose=lambda self, bounds, *_: bounds[:, 1] + 1), "not a point within the bounds"),
        (Bare, "it needs a key"),
        (Taken, "belong to the spec itself"),
        (broken(wearplan.Tuner, name="lazy"), "must define propose"),
        (dict, "is not a subclass"),
    ],
)
def test_each_breach_is_named(plugin, words):
    with pytest.raises(wearplan.PluginError, match=words):
        wearplan.check_plugin(plugin)


def test_a_component_of_states_needs_a_plant_that_has_its_keys():
    class Coloured(Bare):
        state_keys = Extra

    with pytest.raises(wearplan.PluginError, match="no state of the test plant has its keys"):
        wearplan.check_plugin(Coloured)
