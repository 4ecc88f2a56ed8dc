import pytest
import wearplan
from support import FIXTURES, PUMP, SPECS, assert_valid, good, optimum, pump, shortage


def two_pumps(initial, **more):
    unit = PUMP["units"]["Pump"] | {
        "wear": {"threshold": 50, "initial": initial},
        "maintenance": {"duration": 6, "cost": 100},
    }
    return wearplan.load(PUMP | {"units": {"Pump": unit, "Spare": unit, "Third": {"batch_max": 1}}} | more)


def test_downtime_is_rounded_outward_and_maintenance_may_use_it():
    plan = optimum(pump(units__Pump__wear__initial=40, downtime=[{"unit": "Pump", "start": 2.5, "end": 5.5}]))
    assert [batch.start for batch in plan.batches] == [0, 6, 8] and 2 <= plan.maintenance[0].start <= 4


def test_downtime_takes_time_from_a_planned_period():
    plan = optimum(
        pump(
            time__periods=2,
            demand__Product=[0, 90],
            units__Pump__wear__threshold=500,
            downtime=[{"unit": "Pump", "start": 9, "end": 16}],
        )
    )
    assert sum(row.amount for row in plan.shortages) == pytest.approx(30)  # four batches before it and two after


def test_a_delivery_arrives_at_the_next_step():
    plan = optimum(pump(states__Feed__initial=0, deliveries=[{"state": "Feed", "time": 4.2, "amount": 100}]))
    assert len(plan.batches) == 2 and plan.batches[0].start >= 5


def test_a_changeover_counts_from_a_finished_batch():
    rule = {"unit": "Pump", "from": "Run", "to": "Run", "duration": 3}
    plan = optimum(pump(changeovers=[rule], finished=[{"unit": "Pump", "task": "Run", "ago": 0}]))
    assert [batch.start for batch in plan.batches] == [3, 8]


def test_a_running_batch_gives_its_output_and_its_share_of_wear():
    plan = optimum(
        pump(running=[{"unit": "Pump", "task": "Run", "size": 10, "remaining": 1}], operations__0__fixed_cost=7)
    )
    assert len(plan.batches) == 2 and (plan.costs["batches"], plan.costs["final_wear"]) == (
        14,
        pytest.approx(100 * 25 / 50),
    )


@pytest.mark.parametrize(
    ("initial", "more", "words"),
    [
        (60, {"maintenance": {"crews": 0}}, ["crews", "already worn out", "Spare"]),
        (0, {"running": [{"unit": "Spare", "cleaning": True, "remaining": 2}] * 2}, ["one thing at a time", "Spare"]),
        (
            0,
            {
                "maintenance": {"crews": 1},
                "running": [{"unit": unit, "maintenance": True, "remaining": 2} for unit in ("Pump", "Spare")],
            },
            ["crews", "Pump, Spare"],
        ),
    ],
)
@pytest.mark.parametrize("method", ["search", "direct"])
def test_no_plan_names_the_rules_and_the_units(initial, more, words, method):
    with pytest.raises(wearplan.NoPlanError) as caught:
        wearplan.solve(two_pumps(initial, **more), method=method)
    assert all(word in str(caught.value) for word in words) and "what is in stock" not in str(caught.value)


def test_one_crew_takes_the_units_in_turn():
    first, second = optimum(two_pumps(60, maintenance={"crews": 1})).maintenance
    assert second.start >= first.end


def test_a_packaging_hall_meets_its_demand():
    plan = good(wearplan.load(FIXTURES / "format-1" / "real-plant.toml"))
    assert_valid(plan.spec, plan)
    assert shortage(plan) < 1


def test_the_brewery_meets_its_demand_and_its_orders():
    """The checker does not know timed batches that are under way."""
    plan = good(wearplan.load(SPECS / "brewery.toml"))
    assert shortage(plan) < 1 and not plan.overflows and not any(order.missed for order in plan.orders)
    assert {phase.kind for phase in plan.phases} >= {"setup", "wait", "cleaning"}
