"""A component decides something, and the decision is carried wherever a plan goes."""

import json
from typing import ClassVar

import openpyxl
import pandas as pd
import pytest
import wearplan
import xarray as xr
from commands import run
from support import optimum, pump, shortage
from wearplan.model.building import build_model
from wearplan.spec.regions import regions_of


class Supplier(wearplan.Component):
    """Feed at 2 an amount, at any scheduled step from the `lead_time` on, or in a planned period."""

    name = "supplier"
    dimensions: ClassVar = {"price": (-1, 1), "bought.amount": (1, 0), "bought_later.amount": (1, 0)}

    price: float = 2
    lead_time: int = 0

    def build(self, model):
        plant = model.plant
        feed = pd.Index(["Feed"], name="state")
        now = model.add_variables("now", [feed, plant.steps], upper=1e6 * (plant.step >= self.lead_time))
        later = model.add_variables("later", [feed, plant.planned_periods])
        for table, amount in (("bought", now), ("bought_later", later)):
            model.add_flow(amount)
            model.add_cost("buying", self.price * amount)
            model.add_rows(table, amount=amount)

    def replay(self, replay):
        for row in replay.rows("bought") + replay.rows("bought_later"):
            replay.require(row["time"] >= self.lead_time, "it is bought too soon")
            replay.add_supply(row["state"], row["time"], row["amount"])
            replay.add_cost("buying", self.price * row["amount"], row["period"])


def buying_pump(**settings):
    """Feed cannot be kept, and 30 of Product are due in each period."""
    keys = {"states__Feed": {"initial": 0, "capacity": 0}, "states__Product__storage_cost": 1, "price": 2}
    return pump([Supplier], **keys | settings)


def total(rows):
    return sum(row["amount"] for row in rows)


@pytest.mark.parametrize("method", ["search", "direct"])
def test_the_rows_say_what_arrives_for_each_batch(method):
    plan = optimum(buying_pump(lead_time=4, time__periods=2), method=method)
    assert [(row["time"], row["amount"]) for row in plan.rows["bought"]] == [(4, 10), (6, 10), (8, 10)]
    assert plan.rows["bought_later"] == [{"period": 2, "time": 20, "state": "Feed", "amount": 30}]
    assert plan.costs["buying"] == pytest.approx(120) and not plan.shortages


def test_the_component_keeps_its_contract():
    wearplan.check_plugin(Supplier(price=2), buying_pump(time__periods=2))


def test_rows_are_in_the_users_units_however_the_plant_is_solved():
    spec = buying_pump(units__Pump__batch_max=1e-3, demand__Product=3e-3, price=2e4)
    assert spec.amount_scale != 1
    plan = optimum(spec)
    assert total(plan.rows["bought"]) == pytest.approx(3e-3) and plan.costs["buying"] == pytest.approx(60)


@pytest.mark.rehearsed
@pytest.mark.parametrize("scheduled", [1, 2])
@pytest.mark.thorough(after=1)
def test_a_rolling_run_carries_them_on_its_clock(scheduled):
    rolled = wearplan.roll(buying_pump(time__periods=2, time__scheduled=scheduled), 3, gap=0, threads=1)
    bought = [(row["time"], row["amount"]) for row in rolled.rows["bought"] if row["time"] < 30]
    assert bought == [(batch.start, batch.size) for batch in rolled.batches] and rolled.rows["bought_later"] == []
    assert rolled.costs["buying"] == pytest.approx(2 * total(rolled.rows["bought"])) and not rolled.shortages
    assert all((row["period"] - 1) * 10 <= row["time"] <= row["period"] * 10 for row in rolled.rows["bought"])
    assert {row["period"] for row in rolled.rows["bought"]} == {1, 2, 3}


@pytest.mark.parametrize("logged", [False, True])
def test_advance_counts_what_was_bought(logged):
    spec = buying_pump(states__Feed={"initial": 0, "price": 3, "capacity": 25})  # a full tank is worth buying
    plan = optimum(spec)
    log = pd.DataFrame([batch.model_dump() for batch in plan.batches]) if logged else None
    moved = wearplan.advance(spec, plan, log=log)
    assert moved.spec["states"]["Feed"]["initial"] == pytest.approx(25) and not moved.warnings


def test_evaluate_buys_for_a_schedule_and_blames_a_batch_that_comes_too_soon():
    def judged(*starts):
        rows = [{"unit": "Pump", "task": "Run", "start": start, "size": 10} for start in starts]
        return wearplan.evaluate(buying_pump(lead_time=4), pd.DataFrame(rows))

    assert total(judged(4, 6, 8).plan.rows["bought"]) == pytest.approx(30)
    assert {fault.rule for fault in judged(2, 6, 8).faults} == {"stock"}


def test_files_reports_and_exports_have_them_without_the_plugin(tmp_path):
    plan = optimum(buying_pump(lead_time=4, time__start="2027-01-04T06:00", time__unit="h"))
    plan.save(tmp_path / "plan.json")
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert stored["row_tables"] == ["bought", "bought_later"] and total(stored["bought"]) == 30
    assert wearplan.load_result(tmp_path / "plan.json") == plan

    run("export", "plan.json", "-o", "plan.xlsx", cwd=tmp_path)
    header, first, *_ = openpyxl.load_workbook(tmp_path / "plan.xlsx")["bought"].values
    assert str(dict(zip(header, first, strict=True))["time"]) == "2027-01-04 10:00:00"
    wearplan.export(plan, tmp_path / "tables")
    assert pd.read_csv(tmp_path / "tables" / "bought.csv").amount.sum() == 30
    wearplan.report(tmp_path / "plan.json", tmp_path / "plan.html")
    assert "Bought" in (tmp_path / "plan.html").read_text()


def test_a_table_in_a_file_cannot_name_a_path(tmp_path):
    edited = {"kind": "plan", "objective": 0, "row_tables": ["../away"], "../away": [{"period": 1}]}
    (tmp_path / "plan.json").write_text(json.dumps(edited))
    with pytest.raises(wearplan.InputError, match="away"):
        wearplan.load_result(tmp_path / "plan.json")


class Overtime(wearplan.Component):
    """A batch of the first operation in a planned period needs a whole shift of overtime for every two."""

    name = "overtime"
    overtime: float

    def build_periods(self, model):
        coords = [model.plant.operations, model.plant.planned_periods]
        shifts = model.add_variables("shifts", coords, upper=5, integer=True)
        model.add_constraints(model.batch_count <= 2 * shifts, "overtime")
        model.add_cost("overtime", self.overtime * shifts)
        model.add_rows("overtime", shifts=shifts)


def test_whole_numbers_by_operation_in_the_planned_periods():
    plan = optimum(pump([Overtime], overtime=7, time__periods=2, demand__Product=[50, 30]))
    row = {"period": 2, "time": 20, "unit": "Pump", "task": "Run", "mode": "default", "shifts": 2}
    assert plan.rows["overtime"] == [row] and plan.costs["overtime"] == pytest.approx(14)


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (lambda model: model.add_rows("batches", size=model.batch_size), 'a result has "batches"'),
        (lambda model: model.add_rows("My rows", size=model.batch_size), "small letters"),
        (lambda model: model.add_rows("mine", a=model.batch_size, b=model.end_stock), "differ in their dimensions"),
        (lambda model: model.add_rows("mine", time=model.batch_size), "has a column time"),
        (lambda model: model.add_rows("mine", size=2 * model.batch_size), "needs one variable"),
        (lambda model: [model.add_rows("mine", size=model.batch_size) for _ in range(2)], "already that of"),
        (lambda model: model.add_flow(model.batch_size), "needs the dimension state"),
        (lambda model: model.add_flow(model.end_stock.assign_coords(state=["Prodcut"])), 'did you mean "Product"'),
    ],
)
def test_a_slip_is_named(add, words):
    class Slip(wearplan.Component):
        name = "slip"
        slip: bool

        def build(self, model):
            add(model)

    with pytest.raises(wearplan.PluginError, match=words):
        wearplan.solve(pump([Slip], slip=True))


def two_lines(flow_to=None):
    """Mid has no tank, and Pack takes 4 at most, so 5 batches a period pass 20 of the 50 that are wanted."""

    class Inflow(wearplan.Component):
        name = "inflow"
        inflow: str

        def build_periods(self, model):
            states = pd.Index([self.inflow], name="state")
            sources = pd.Index(["near", "far"], name="source")
            amount = model.add_variables("inflow", [states, sources, model.plant.planned_periods], upper=20)
            model.add_flow(amount)
            model.add_cost("inflow", amount * xr.DataArray([1, 2], [sources]))
            model.add_rows("inflows", amount=amount)

        def replay(self, replay):
            for row in replay.rows("inflows"):
                replay.add_supply(row["state"], row["time"], row["amount"])

    data = {
        "format": 1,
        "time": {"step": 1, "period": 10, "periods": 2},
        "states": {"Feed": {"initial": "unlimited"}, "Mid": {"capacity": 0}, "Product": {}, "Label": {}},
        "tasks": {
            "Make": {"inputs": {"Feed": 1}, "outputs": {"Mid": 1}},
            "Pack": {"inputs": {"Mid": 1}, "outputs": {"Product": 1}},
        },
        "units": {"Maker": {"batch_max": 4}, "Packer": {"batch_max": 100}},
        "operations": [
            {"task": "Make", "unit": "Maker", "duration": 1},
            {"task": "Pack", "unit": "Packer", "duration": 2},
        ],
        "demand": {"Product": [0, 50], "Label": [0, 30]},
    }
    return wearplan.load(data | ({"inflow": flow_to} if flow_to else {}), plugins=[Inflow])


def test_a_flow_leaves_the_tank_and_lead_time_rules_of_other_states_in_force():
    def rules(spec):
        return set(build_model(spec, regions_of(spec), "worst-case").constraints)

    def product_short(plan):
        return sum(row.amount for row in plan.shortages if row.state == "Product")

    assert {"amount_through_tank", "lead_time"} <= rules(two_lines()) <= rules(two_lines("Label"))
    plain = optimum(two_lines())
    with_labels = optimum(two_lines("Label"))
    assert product_short(with_labels) == pytest.approx(product_short(plain)) == shortage(with_labels) > 0
    assert with_labels.costs["inflow"] == pytest.approx(20 + 2 * 10)
    assert not product_short(optimum(two_lines("Mid")))


def test_only_a_state_with_no_flow_is_said_to_be_certain_to_fall_short():
    def doomed(spec):
        return {warning.split()[0] for warning in wearplan.check(spec) if "certain to fall short" in warning}

    assert doomed(two_lines()) == {"Product", "Label"}
    assert doomed(two_lines("Label")) == {"Product"}
    assert doomed(two_lines("Mid")) == {"Label"}
