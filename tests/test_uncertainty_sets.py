from statistics import NormalDist

import numpy as np
import pytest
import wearplan
from support import PUMP, SPECS, good, optimum, pump, shortage
from wearplan.spec.schema import context_of

ALPHA = 1 - NormalDist().cdf(1)  # so that the box's edge is one standard deviation out


def two_tasks(periods=1, **uncertainty):
    """Two batches each of A and B fill the period; each wears 10, and at the box's edge 13."""
    data = PUMP | {
        "time": {"step": 1, "period": 4, "periods": periods},
        "states": {"A": {}, "B": {}},
        "tasks": {name: {"outputs": {name: 1}} for name in "AB"},
        "operations": [{"task": name, "unit": "Pump", "duration": 1, "wear_mean": 10, "wear_sd": 3} for name in "AB"],
        "demand": {name: [20] + [0] * (periods - 1) for name in "AB"},
        "uncertainty": {"alpha": ALPHA, **uncertainty},
    }
    return wearplan.load(data)


def cut(a, b, most):
    return {"unit": "Pump", "terms": [{"task": "A", "coefficient": a}, {"task": "B", "coefficient": b}], "max": most}


@pytest.mark.parametrize("method", ["search", "direct"])
@pytest.mark.parametrize(
    ("uncertainty", "worst"),
    [
        ({"set": "budget", "budget": 1}, 46),
        ({"set": "budget", "budget": 1.5}, 49),
        ({"set": "polyhedral", "constraints": [cut(1, 1, 22)]}, 44),
        ({"set": "polyhedral", "constraints": [cut(1, -1, -2)]}, 48),  # A is 11 when B is 13
        ({"set": "polyhedral", "constraints": [cut(2, -1, 9), cut(1, 3, 44)]}, 2 * (71 + 79) / 7),
    ],
)
def test_a_set_does_not_act_as_its_bounding_box(uncertainty, worst, method):
    plan = optimum(two_tasks(**uncertainty), method=method)
    assert len(plan.batches) == 4 and plan.objective == pytest.approx(100 * worst / 50)


def test_the_box_does_not_allow_all_four():
    assert len(optimum(two_tasks()).batches) == 3
    assert len(optimum(two_tasks(set="budget", budget=1), formulation="worst-case").batches) == 3


def test_a_planned_maintenance_is_exact_where_only_part_of_the_set_reaches_the_floor():
    # Period 1 ends at 2a + 2b. Period 2 adds one A and a maintenance: max(0, 3a + 2b - 50), which is 9 at worst.
    # Period 3 adds two B: at a = 13 that is 9 + 20, and at b = 13 it is 6 + 26.
    spec = wearplan.load(
        two_tasks(3, set="budget", budget=1),
        set={"demand": {"A": [20, 10, 0], "B": [20, 0, 20]}, "states.B.storage_cost": 50},
    )
    assert optimum(spec).objective == pytest.approx(100 + 100 * 32 / 50)


def test_the_cheapest_exact_formulation_is_chosen():
    assert [optimum(two_tasks(set="budget", budget=budget)).formulation for budget in (0, 1, 2)] == [
        "worst-case",
        "robust",
        "worst-case",
    ]


def test_an_empty_or_unbounded_set_or_an_unknown_operation_is_refused():
    with pytest.raises(wearplan.InputError, match='"Pump" is empty'):
        wearplan.check(two_tasks(set="polyhedral", constraints=[cut(1, 1, 5)]))
    with pytest.raises(wearplan.InputError, match=r'terms\[0\]: unknown operation on Pump: "C / default"'):
        two_tasks(
            set="polyhedral", constraints=[{"unit": "Pump", "terms": [{"task": "C", "coefficient": 1}], "max": 1}]
        )

    class Endless(wearplan.UncertaintySet):
        name = "endless"

        def region(self, unit):
            return wearplan.Region(unit.mean, unit.mean + np.inf)

    with pytest.raises(wearplan.InputError, match="is unbounded"):
        wearplan.solve(pump([Endless], uncertainty={"set": "endless"}))


@pytest.mark.parametrize("process", ["wiener", "gamma"])
@pytest.mark.parametrize(("limit", "sd", "initial"), [(0.01, 2, 0), (0.001, 6, 0), (0.05, 8, 20), (0.01, 3, 35)])
@pytest.mark.thorough(after=4)
def test_the_risk_limit_holds_for_every_scheduled_cycle(process, limit, sd, initial):
    wear = {"process": process, "initial": initial, "idle_sd": 0.3}
    spec = pump(
        time__period=20,
        demand__Product=70,
        operations__0__wear_sd=sd,
        units__Pump__wear=wear,
        uncertainty={"set": "risk", "limit": limit},
    )
    plan = wearplan.solve(spec)
    cycles = wearplan.risk(plan, estimator="monte-carlo").units["Pump"].cycles
    assert len(plan.batches) >= 4 and all(c.probability <= limit + 4 * c.stderr for c in cycles if c.new_batches)


def test_the_rule_is_tightened_where_it_falls_short():
    """One rare and violent batch has a far longer tail than the unit's average mix, to which the rule is fitted."""
    mild = {"task": "Run", "unit": "Pump", "mode": "Mild", "duration": 10, "wear_mean": 20, "wear_sd": 0.5}
    violent = mild | {"mode": "Violent", "duration": 1, "wear_mean": 1, "wear_sd": 4}
    spec = pump(
        operations=[mild, violent],
        units__Pump__wear={"process": "gamma", "initial": 15},
        demand__Product=40,
        uncertainty={"set": "risk", "limit": 0.01},
    )
    rule = context_of(spec).uncertainty_set.region(wearplan.spec.regions.unit_wear(spec, "Pump"))
    plan = wearplan.solve(spec)
    assert 15 + 4 * rule.upper[1] + rule.margin <= 50  # the first rule allows all four in one cycle
    assert plan.maintenance and all(cycle.probability <= 0.01 for cycle in wearplan.risk(plan).units["Pump"].cycles)


def test_the_search_handles_a_budget_on_a_real_size():
    spec = wearplan.load(SPECS / "p1.toml", set={"time.periods": 8, "uncertainty": {"set": "budget", "budget": 1.5}})
    plan = good(spec)
    assert plan.formulation == "robust" and shortage(plan) < 1
