"""Pages in real Chromium, and exports read back."""

import csv
import datetime
import shutil

import openpyxl
import pandas as pd
import pytest
import wearplan
from commands import run
from playwright.sync_api import expect, sync_playwright
from shop import evaluated
from support import FIXTURES, PUMP, optimum, pump, write_json

NAMES = ["=1+1", "</script><b>x</b>", '[/b] "it\'s" %{x}', "Réacteur 反応器", "a\x1b[2Jb"]


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def show(browser, tmp_path):
    page = browser.new_page(viewport={"width": 1100, "height": 900})
    complaints = []
    page.on(
        "console", lambda message: complaints.append(message.text) if message.type in ("error", "warning") else None
    )
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on(
        "request",
        lambda request: None if request.url.startswith(("file:", "data:")) else complaints.append(request.url),
    )

    def show(result):
        wearplan.report(result, tmp_path / "page.html")
        page.goto((tmp_path / "page.html").as_uri())
        charts = page.locator("div[role=img]").count()
        expect(page.locator(".js-plotly-plot")).to_have_count(charts, timeout=60_000)
        assert charts or result.kind in ("advance", "comparison", "evaluation")
        return page

    yield show
    page.close()
    assert complaints == []


@pytest.fixture(scope="module")
def odd_plan():
    data = PUMP | {
        "name": NAMES[1],
        "states": {name: {"storage_cost": 1} for name in NAMES},
        "tasks": {name: {"outputs": {name: 1}} for name in NAMES},
        "units": dict.fromkeys(NAMES, PUMP["units"]["Pump"]),
        "operations": [PUMP["operations"][0] | {"task": name, "unit": name, "mode": name} for name in NAMES],
        "demand": dict.fromkeys(NAMES, 60),
    }
    return optimum(wearplan.load(data))


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format-*/*.json")), ids=lambda path: path.stem)
def test_every_kind_of_result_draws_without_errors_or_network(show, path):
    assert show(wearplan.load_result(path)).locator(".facts .value").first.inner_text()


def test_hovering_a_batch_gives_its_details(show):
    page = show(optimum(pump(time={"unit": "h", "start": "2027-01-04T06:00:00"}, demand__Product=50)))
    bar = page.locator("#schedule .bars .point path").first.bounding_box()
    page.mouse.move(bar["x"] + bar["width"] / 2, bar["y"] + bar["height"] / 2)
    text = page.locator("#schedule .hovertext").text_content()
    assert all(part in text for part in ("Run on Pump", "size 10", "2027-01-04 06:00 to 2027-01-04 08:00"))


def test_the_schedule_comes_first_and_an_order_lights_up_its_batches(show):
    page = show(evaluated().model_copy(update={"frozen_until": 6.0}))
    box = page.locator("#schedule").bounding_box()
    assert box["y"] < 120 and box["width"] > 1080
    text = page.locator("#schedule").text_content()
    assert all(part in text for part in ("Freeze", "Mon", "Tue", "Cook", "Setup", "Maintenance"))

    page.evaluate("Plotly.relayout('schedule', {'xaxis.range': ['2027-01-04 06:00', '2027-03-01']})")
    expect(page.locator("#schedule")).not_to_contain_text("Cook")

    def lit(order):
        page.select_option("#order", label=order)
        bars = page.locator("#schedule .bars .point path[style*='rgb(127, 179, 232)']")
        return sum(bar.evaluate("bar => getComputedStyle(bar).opacity") == "1" for bar in bars.all())

    assert [lit("A"), lit("B"), lit("all orders")] == [2, 4, 4]


def test_names_stay_text_in_the_page_and_its_charts(show, odd_plan):
    page = show(odd_plan)
    assert page.locator("h1").inner_text() == NAMES[1]
    for chart in ("schedule", "wear", "calendar", "stock"):
        assert all(name in page.locator(f"#{chart}").text_content() for name in NAMES[:4])


def test_names_stay_text_in_the_terminal_the_workbook_and_csv(tmp_path, odd_plan):
    odd_plan.save(tmp_path / "plan.json")
    text = run("risk", tmp_path / "plan.json").stdout
    assert all(name in text for name in NAMES[:4]) and "\x1b" not in text
    wearplan.export(odd_plan, tmp_path / "plan.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n", "b"} and set(NAMES[:4]) <= {cell.value for cell in cells}
    wearplan.export(odd_plan, tmp_path / "tables")
    with open(tmp_path / "tables" / "schedule.csv", encoding="utf-8-sig") as file:
        assert {row["unit"] for row in csv.DictReader(file)} == {"'=1+1", *NAMES[1:]}
    again = wearplan.risk(wearplan.load(odd_plan.spec), tmp_path / "tables" / "schedule.csv")
    assert {unit: risk.probability for unit, risk in again.units.items()} == odd_plan.risk


@pytest.mark.thorough
def test_names_stay_text_through_the_week(show, odd_plan, tmp_path):
    (tmp_path / "orders.csv").write_text("name,state,amount,due\n'=2+2,'=1+1,5,15\n")
    data = odd_plan.spec | {"orders": "orders.csv", "time": odd_plan.spec["time"] | {"periods": 2}}
    spec = wearplan.load(write_json(tmp_path / "plant.json", data))
    wearplan.export(odd_plan, tmp_path / "plan.xlsx")
    twice = pd.concat([odd_plan.tables["batches"]] * 2)
    results = [
        wearplan.evaluate(spec, twice),
        wearplan.explain(odd_plan, time_limit=1),
        wearplan.compare(odd_plan, odd_plan.model_copy(update={"batches": []})),
        wearplan.advance(spec, odd_plan, log=odd_plan.tables["batches"][:1], write_spec=tmp_path / "next.json"),
    ]
    for result in results:
        page = show(result)
        assert NAMES[1] in page.locator("body").text_content() and not page.locator("b:text-is('x')").count()
        wearplan.export(result, tmp_path / "result.xlsx")
        book = openpyxl.load_workbook(tmp_path / "result.xlsx")
        assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    assert "'=2+2" in (tmp_path / "next-orders.csv").read_text()
    assert wearplan.load(tmp_path / "next.json").to_dict()["orders"][0]["name"] == "=2+2"


@pytest.mark.parametrize("start", ["2027-01-04T06:00:00", "2027-01-04T06:00:00+01:00"])
@pytest.mark.thorough(after=1)
def test_an_exported_schedule_has_real_dates_and_comes_back_edited(tmp_path, start):
    spec = pump(time={"unit": "h", "start": start}, demand__Product=50)
    plan = optimum(spec)
    wearplan.export(plan, tmp_path / "plan.xlsx")
    assert wearplan.risk(spec, tmp_path / "plan.xlsx").units["Pump"].probability == plan.risk["Pump"] > 0.5
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book["schedule"]["D3"].value == datetime.datetime(2027, 1, 4, 8)
    book["schedule"]["B4"] = "maintenance"
    book["schedule"]["C4"] = None
    book.save(tmp_path / "plan.xlsx")
    edited = wearplan.risk(spec, tmp_path / "plan.xlsx").units["Pump"]
    assert [(cycle.start, cycle.end) for cycle in edited.cycles] == [(0, 4), (6, 10)] and edited.probability < 1e-9
