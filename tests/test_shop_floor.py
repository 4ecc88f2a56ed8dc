"""Which batch serves which order, the work lists, the load and the planner's sheets."""

import copy
import datetime

import openpyxl
import pandas as pd
import pytest
import wearplan
from shop import SAUCES, evaluated
from support import FIXTURES, good, plant_with_every_rule
from wearplan.reporting.summaries import summarise


@pytest.fixture(scope="module")
def plan():
    return evaluated()


def test_orders_are_pegged_oldest_first_and_back_through_the_recipe(plan):
    """A takes the 20 in stock and 130 of the first filling's 160 jars. That is 65 of sauce, all from the first pot.

    B takes the other 30, and 120 of the second filling's 140. That one took 20 of the first pot and 50 of the second.
    """
    names = {None: "stock"} | {place: f"{own.task} {own.start:g}" for place, own in enumerate(plan.batches)}
    found = {(plan.orders[peg.order].name, names[peg.batch], peg.upstream): peg.amount for peg in plan.pegs}
    assert found == pytest.approx(
        {
            ("A", "stock", False): 20,
            ("A", "Fill 5", False): 130,
            ("A", "Cook 1", True): 65,
            ("B", "Fill 5", False): 30,
            ("B", "Fill 25", False): 120,
            ("B", "Cook 1", True): 15 + 20 * 120 / 140,
            ("B", "Cook 3", True): 50 * 120 / 140,
        }
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_pegs_add_up_to_what_ships_and_to_no_more_than_is_made(seed):
    data = plant_with_every_rule(seed)
    plan = good(wearplan.load(data, set={"time.periods": 3, "time.scheduled": 2}), gap=0.3)
    assert plan.shipments
    for order in plan.orders:
        pegged = sum(peg.amount for peg in plan.pegs if peg.order == order.order and not peg.upstream)
        assert pegged == pytest.approx(order.on_time + order.late, abs=1e-4)
    for place, batch in enumerate(plan.batches):
        made = batch.size * sum(data["tasks"][batch.task]["outputs"].values())
        assert sum(peg.amount for peg in plan.pegs if peg.batch == place) <= made + 1e-4


def tables(plan):
    summary = summarise(plan)
    return {table.title: table.rows for table in (*summary.tables, *summary.work_lists)}


def test_a_work_list_has_runs_setups_maintenance_and_orders(plan):
    found = tables(plan)
    assert found["Pot"] == [
        ["Mon 2027-01-04 06:00", "Mon 2027-01-04 07:00", "setup for Cook", "", "", ""],
        ["Mon 2027-01-04 07:00", "Mon 2027-01-04 11:00", "Cook", "2 \N{MULTIPLICATION SIGN} 100 = 200", "A, B", ""],
        ["Mon 2027-01-04 13:00", "Mon 2027-01-04 16:00", "maintenance", "", "", ""],
    ]
    assert [row[3:5] for row in found["Line"]] == [["80", "A, B"], ["70", "B"]]


def test_load_is_the_share_of_open_time(plan):
    """Of two shifts of 8 h, the pot has 4 h of batches, 1 of setup, and the 1 h of its maintenance before closing."""
    assert tables(plan)["Load in period 1 (h)"][0] == ["Pot", "38%", "16", "4", "1", "1", "10"]


def test_run_next_starts_from_the_freeze(plan):
    found = tables(plan.model_copy(update={"frozen_until": 6.0}))
    assert [row[:2] for row in found["Run next"]] == [["Pot", "Mon 2027-01-04 13:00"], ["Line", "Tue 2027-01-05 07:00"]]
    assert [row[2] for row in found["Line"]] == ["Fill (under way)", "Fill"]


def test_late_orders_are_not_called_demand_that_is_met_nor_a_weak_bound_a_gap():
    data = copy.deepcopy(SAUCES)
    data["orders"][1] |= {"due": 10, "late_cost": 0.1}
    plan = evaluated(data).model_copy(update={"bound": -5000.0, "gap": 1.41})
    facts = {name: rest for name, *rest in summarise(plan).facts}
    assert facts["Never delivered"] == ["nothing", "all is delivered, but 1 order is late"] and "Shortage" not in facts
    assert facts["Could save"][0] == "not known"


def test_the_workbook_opens_on_a_planners_sheets(plan, tmp_path):
    wearplan.export(plan, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames[:4] == ["schedule", "orders", "maintenance", "load"]
    assert all(sheet.freeze_panes == "A2" and sheet.auto_filter.ref == sheet.dimensions for sheet in book)
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None)
    first = sheets["schedule"].iloc[0]
    assert (first.start, first["product"], first.orders) == (datetime.datetime(2027, 1, 4, 7), "Jars", "A, B")
    assert list(sheets["shipments"].order_name) == ["A", "B"] and list(sheets["orders"].outcome) == ["on time"] * 2
    assert set(sheets["pegs"].dropna().unit) == {"Pot", "Line"} and sheets["load"].load_percent[0] == 37.5


def test_every_sheet_and_column_of_release_2_stays_in_its_place(tmp_path):
    wearplan.export(wearplan.load_result(FIXTURES / "format-1" / "plan-with-long-run.json"), tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None)
    for line in (FIXTURES / "surfaces" / "workbook-2.txt").read_text().splitlines():
        name, *columns = line.split()
        assert list(sheets[name].columns[: len(columns)]) == columns
