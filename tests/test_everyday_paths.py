"""Features that a planner or a plugin's author meets, each on a case small enough to reason out."""

import itertools
import json

import pandas as pd
import pytest
import wearplan
import xarray as xr
from commands import run
from support import PUMP, SPECS, TWO_MACHINES, job_shop, optimum, order, pump, shortage, write_json
from wearplan.model import scheduled
from wearplan.planning import caution, steps
from wearplan.search.search import Search

DATED = {"time__start": "2027-01-04T06:00", "time__unit": "h"}
RUN = {"unit": "Pump", "task": "Run"}


def traces(figure):
    return {trace.name for trace in figure.data}


def test_a_report_shows_closed_time_resources_safety_stock_and_work_under_way():
    under_way = [{"unit": "Filler", "task": "Fill pesto", "size": 100, "remaining": 1}]
    plan = wearplan.solve(wearplan.load(SPECS / "week.toml", set={"running": under_way}), iterations=0, gap=0.5)
    charts = wearplan.charts(plan)
    assert {"Closed", "Changeover", "Fixed"} <= traces(charts["schedule"])
    assert max(max(trace.y) for trace in charts["loads"].data) == 2
    assert "Safety stock" in traces(charts["stock_by_period"])


def test_a_rolling_run_shows_its_failures():
    spec = pump(operations__0__wear_sd=30, time__periods=2)
    rolled = wearplan.roll(spec, 6, wear="sampled", threads=1)
    assert rolled.failures and "Failure" in traces(wearplan.charts(rolled)["schedule"])


def test_a_sampled_run_with_two_scheduled_periods_wears_only_the_first():
    spec = pump(operations__0__wear_sd=0, states__Product__storage_cost=1, time__periods=2, time__scheduled=2)
    rolled = wearplan.roll(wearplan.load(spec, set={"demand.Product": 20}), 2, wear="sampled", gap=0, threads=1)
    steps_run = sum(min(batch.end, 10) - batch.start for batch in rolled.batches if batch.start < 10)
    assert rolled.windows[1].wear == {"Pump": pytest.approx(5 * steps_run)}


def test_plans_of_two_weeks_are_compared_where_they_overlap(tmp_path):
    keys = DATED | {"time__periods": 3, "orders": [order(5, 1, late_cost=1)], "demand__Product": 20}
    first = optimum(pump(**keys))
    later = optimum(pump(**keys | {"time__start": "2027-01-04T11:00", "time__planning": "totals", "orders": []}))
    compared = wearplan.compare(first, later)
    assert "different spans of time" in compared.warnings[0] and '"totals"' in compared.warnings[1]
    late = next(row for row in compared.differences if row.name == "orders[0] late")
    assert (late.first, late.second) == (5, 0) and "cost_change" in wearplan.charts(compared)


def test_a_freeze_by_date_keeps_the_planned_periods_while_sizes_settle():
    keys = DATED | {"time__periods": 3, "states__Product__storage_cost": 1}
    before = optimum(pump(**keys, demand__Product=[25, 30, 30]))
    after = wearplan.solve(pump(**keys, demand__Product=[22, 30, 30]), keep=before, freeze="2027-01-04T07:00")
    assert after.kept == 1 and {change.change for change in after.changes} == {"resized"}
    assert after.planned_maintenance and not after.shortages


def test_advance_warns_of_what_it_had_to_guess_or_leave_out():
    spec = pump(states__Feed={"initial": 30}, time__periods=2, demand__Product=[20, 0])
    log = pd.DataFrame([RUN | {"start": start, "end": start + 2} for start in (0, 2, 4, 6, 12)])
    warnings = " ".join(wearplan.advance(spec, optimum(spec), log=log).warnings)
    assert all(words in warnings for words in ("not begun by 10", "taken as full", "10 more of Feed"))


def test_advance_reads_the_wear_of_work_that_was_under_way():
    spec = pump(running=[RUN | {"size": 10, "remaining": 1}], time__periods=2, demand__Product=10)
    readings = pd.DataFrame({"asset": "Pump", "time": [0, 10], "reading": [0, 7]})
    assert wearplan.advance(spec, optimum(spec), readings=readings).spec["units"]["Pump"]["wear"]["initial"] == 7


def test_advance_writes_a_spec_that_had_no_file(tmp_path):
    spec = pump(time__periods=2, demand__Product=[10, 20, 30])
    wearplan.advance(spec, optimum(spec), write_spec=tmp_path / "next.toml")
    assert wearplan.load(tmp_path / "next.toml").demand == {"Product": [20, 30]}


def test_advance_moves_a_demand_table_on(tmp_path):
    (tmp_path / "demand.csv").write_text("period,Product\n1,10\n2,20\n3,30\n")
    spec = wearplan.load(write_json(tmp_path / "pump.json", PUMP | {"demand": "demand.csv"}))
    (tmp_path / "later").mkdir()
    wearplan.advance(spec, optimum(spec), write_spec=tmp_path / "later" / "next.json")
    assert wearplan.load(tmp_path / "later" / "next.json").demand == {"Product": [20, 30]}


def test_evaluate_names_a_row_that_is_no_operation_and_reports_a_good_schedule(tmp_path):
    (fault,) = wearplan.evaluate(pump(tasks__Rinse={}), pd.DataFrame([RUN | {"task": "Rinse", "start": 0}])).faults
    assert fault.rule == "operation" and '"Rinse"' in fault.message
    judged = wearplan.evaluate(pump(), pd.DataFrame([RUN | {"start": start} for start in (0, 2, 4)]))
    wearplan.report(judged, tmp_path / "judged.html")
    assert "60.00" in (tmp_path / "judged.html").read_text()


def test_evaluate_gives_back_an_exported_plan_under_its_own_caution(tmp_path):
    spec = pump(uncertainty={"set": "cost"}, time__periods=2, demand__Product=10)
    plan = wearplan.solve(spec)
    wearplan.export(plan, tmp_path / "plan.xlsx")
    assert wearplan.evaluate(spec, tmp_path / "plan.xlsx").plan.batches == plan.batches
    assert wearplan.evaluate(spec, tmp_path / "plan.xlsx", start=plan).objective == pytest.approx(plan.objective)


def test_a_bolder_plan_is_taken_where_caution_leaves_demand_unmet(monkeypatch):
    """With 16 of headroom left and no time to maintain, the one batch of 10 ± 3 is worth its risk."""
    monkeypatch.setattr(caution, "LEARNING_ROUNDS", 0)
    keys = {"time__period": 2, "demand__Product": 10, "units__Pump__wear__initial": 34, "operations__0__wear_sd": 3}
    plan = wearplan.solve(pump(uncertainty={"set": "cost"}, units__Pump__maintenance__failure_cost=5000, **keys))
    assert len(plan.batches) == 1 and not plan.shortages


@pytest.mark.parametrize("wear", [{"process": "gamma"}, {"process": "empirical", "samples": [1, 2, 2.5, 3, 7]}])
def test_dearer_failures_make_any_process_more_cautious(wear):
    def charged(failure_cost):
        keys = {"units__Pump__wear": wear | {"threshold": 50}, "units__Pump__maintenance__failure_cost": failure_cost}
        own = wearplan.solve(pump(uncertainty={"set": "cost"}, demand__Product=10, **keys)).caution["Pump"]
        return (50 - own.margin) / own.per_batch[0]

    assert charged(1e7) < charged(100)


def test_the_compact_rule_for_a_unit_gives_johnsons_makespan(monkeypatch):
    monkeypatch.setattr(scheduled, "MOST_TERMS", 0)
    short = [shortage(optimum(wearplan.load(job_shop(TWO_MACHINES, period)), method="direct")) for period in (23, 24)]
    assert short == pytest.approx([1, 0])


class InTheModel(wearplan.Component):
    """What `declare` would say, said to the model."""

    name = "in-the-model"
    in_the_model: bool

    def build(self, model):
        model.add_order(0, "Feed", 5, 3)
        model.add_changeover_cost("Pump", "Run", "Run", 7)
        model.add_crew_limit(0)
        second = model.delayed(model.batch_start, xr.ones_like(model.plant.busy_steps) * 2)
        model.add_constraints(second + model.batch_start <= 1, "rest")
        model.add_constraints(model.batch_start.isel(step=1) >= 1, "early")

    def replay(self, replay):
        replay.add_order(0, "Sample", "Feed", 5, 3)
        replay.add_outage("Pump", 0, 1, "warming up")


def test_a_component_can_state_orders_costs_and_crews_in_the_model():
    plan = optimum(pump([InTheModel], in_the_model=True))
    starts = [batch.start for batch in plan.batches]
    assert starts[0] == 1 and all(later - earlier > 2 for earlier, later in itertools.pairwise(starts))
    assert plan.costs["changeovers"] == 14 and plan.orders[0].on_time == 5 and plan.outages[0].reason == "warming up"


def test_an_order_of_an_unlimited_state_ships_on_time():
    (fate,) = optimum(pump(orders=[order(5, 3, state="Feed")])).orders
    assert (fate.on_time, fate.shipped_by) == (5, 3)


def test_a_fault_in_a_thread_of_the_search_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(Search, "_begin", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        wearplan.solve(pump())


def test_ctrl_c_while_a_plan_is_tidied_keeps_it(monkeypatch):
    finish = Search.finish
    presses = [KeyboardInterrupt()]

    def pressed(self, solution, stop):
        if presses and self.incumbent.ended.is_set():
            raise presses.pop()
        return finish(self, solution, stop)

    monkeypatch.setattr(steps.Search, "finish", pressed)
    with pytest.raises(wearplan.Interrupted) as stopped:
        wearplan.solve(pump())
    assert stopped.value.result.objective == pytest.approx(60)


def test_the_small_commands(tmp_path):
    assert run("--version").stdout.strip() == f"wearplan {wearplan.__version__}"
    assert json.loads(run("schema").stdout) == wearplan.schema()
    optimum(pump(demand__Product=60)).save(tmp_path / "plan.json")
    explained = json.loads(run("explain", "plan.json", "--json", cwd=tmp_path).stdout)
    assert explained["causes"][0]["name"] == "Pump"
