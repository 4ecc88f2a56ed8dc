"""`advance` keeps what the user wrote, and dates keep to the clocks of their zone."""

import pandas as pd
import pytest
import wearplan
from support import optimum, pump

PLANT = """format = 1
operations = [{{ task = "Make", unit = "Line", duration = 8, batch_max = 100 }}]
{top}
[time]
start = {start}
unit = "h"
step = 1
period = 168
periods = 2
scheduled = 2
[states."Cr\\u00e8me"]
storage_cost = 1
[tasks.Make]
outputs = {{ "Crème" = 1 }}
[units]
Line = {{ wear.threshold = 100, maintenance = {{ duration = 1, cost = 1 }} }}
{bottom}"""


def advanced(folder, top="", bottom="", start="2027-03-22T06:00:00", log=None, **tables):
    """The text of the next spec, that spec, and the warnings."""
    (folder / "now.toml").write_text(PLANT.format(top=top, bottom=bottom, start=start), encoding="utf-8")
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    spec = wearplan.load(folder / "now.toml")
    unmet = [{"state": state, "period": 1, "amount": spec.demand_in(state, 1)} for state in spec.demand]
    idle = wearplan.Plan(objective=0, spec=spec.to_dict(), shortages=unmet)
    result = wearplan.advance(spec, idle, log=log, write_spec=folder / "next.toml")
    return (folder / "next.toml").read_text(encoding="utf-8"), wearplan.load(folder / "next.toml"), result.warnings


def ran(start, end):
    return pd.DataFrame([{"unit": "Line", "task": "Make", "start": start, "end": end, "size": 70}])


def test_comments_go_with_their_rows_and_all_else_stays(tmp_path):
    top = """deliveries = [
    # spent above
    { state = "Crème", time = 5, amount = 1 },  # spent beside
    # stays above
    { state = "Crème", time = 200, amount = 2 },  # stays beside
]"""
    bottom = """
# Outages

# spent outage
[[downtime]]
unit = "Line"
start = 2
end = 3

# the gearbox
[[downtime]]
unit = "Line"
start = 2027-03-30T06:00:00
end = 2027-03-30T09:00:00

# from sales
[demand]
"Crème" = [0, 5, 6]
"""
    text, following, _ = advanced(tmp_path, top, bottom, log=ran(10, 18))
    assert (
        "spent" not in text and "# Outages\n\n# the gearbox\n[[downtime]]" in text and "# from sales\n[demand]" in text
    )
    assert (
        "# stays above\n" in text and "amount = 2 },  # stays beside" in text and "start = 2027-03-30T06:00:00" in text
    )
    assert (following.time.scheduled, following.states["Crème"].initial, text.count("[states")) == (2, 71, 1)


def test_an_order_table_that_empties_keeps_its_columns(tmp_path):
    advanced(tmp_path, 'orders = "book.csv"', book="Customer,Item,Qty,Due date,Remark\nA,Crème,5,2027-03-23 10:00,x\n")
    assert (tmp_path / "next-orders.csv").read_text().splitlines() == ["Customer,Item,Qty,Due date,Remark"]


@pytest.mark.parametrize(
    ("table", "lines"),
    [
        ("Date;Crème;Note\n22.03.2027;1;a\n29.03.2027;2,5;b\n05.04.2027;3;c\n", ["29.03.2027;2,5;b", "05.04.2027;3;c"]),
        ("Item,Week 1,Week 2,Week 3\nCrème,1,2.5,3\n", ["Crème,2.5,3"]),
        ("period,item,qty,Who\n1,Crème,1,a\n2,Crème,2.5,b\n3,Crème,3,c\n", ["1,Crème,2.5,b", "2,Crème,3,c"]),
    ],
)
def test_a_demand_table_keeps_its_layout(tmp_path, table, lines):
    _, following, _ = advanced(tmp_path, 'demand = "sales.csv"', sales=table)
    assert (tmp_path / "next-demand.csv").read_text(encoding="utf-8-sig").splitlines()[1:] == lines
    assert following.demand == {"Crème": [2.5, 3]}


def test_scenarios_move_on_stay_valid_and_are_warned_of(tmp_path):
    bottom = """[demand]
"Crème" = [1, 2, 3]
[scenarios.short]
demand."Crème" = [10, 20]
states."Crème".initial = 7
time.start = 2027-03-22T08:00:00
"""
    *_, warnings = advanced(tmp_path, bottom=bottom)
    short = wearplan.load(tmp_path / "next.toml", scenario="short")
    assert short.demand == {"Crème": [20, 3]} and short.time.start == "2027-03-29T08:00:00"
    assert "ran out" in warnings[0] and "old stock of Crème" in warnings[1]


@pytest.mark.parametrize("start", ['"2027-03-22T06:00:00[Europe/Berlin]"', '"2027-03-22 05:00Z Europe/Berlin"'])
def test_shifts_stay_at_six_when_the_clocks_change(tmp_path, start):
    top = 'calendars = [{ open = ["Mon-Fri 06:00-14:00"] }]\n'
    top += 'downtime = [{ unit = "Line", start = 2027-03-30T04:00:00Z, end = 2027-03-30T06:00:00Z }]'
    text, following, _ = advanced(
        tmp_path, top, start=start, log=ran("2027-03-29 01:00+00:00", "2027-03-29 09:00+00:00")
    )
    assert (following.time.start, following.time.timezone) == ("2027-03-29T06:00:00", "Europe/Berlin")
    assert following.running[0].remaining == 5 and following.to_dict()["downtime"][0]["start"] == 24
    assert following.to_dict()["calendars"][0]["open"][0] == [0, 8] and "Europe/Berlin" in text
    assert "clocks change" in " ".join(wearplan.check(wearplan.load(tmp_path / "now.toml")))


def test_an_unknown_zone_is_named():
    with pytest.raises(wearplan.InputError, match='unknown time zone "Europe/Atlantis"'):
        pump(time__start="2027-03-22T06:00 Europe/Atlantis", time__unit="h")


def test_a_due_date_with_no_time_is_warned_of():
    order = {"name": "A", "state": "Product", "amount": 1, "due": "2027-01-05"}
    spec = pump(time__start="2027-01-04T20:00", time__unit="h", orders=[order])
    assert "orders[0]: a due date with no time means 00:00, as that day begins." in " ".join(wearplan.check(spec))


def test_an_edited_end_is_not_passed_over_in_silence():
    schedule = pd.DataFrame([row.model_dump() for row in optimum(pump()).batches])
    schedule.loc[1, "end"] += 3
    assert "row 3: the `end` is not used" in wearplan.evaluate(pump(), schedule).warnings[0]
